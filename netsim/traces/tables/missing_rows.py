"""Rows that are incomplete, absent or unevenly spaced, and what the option `missing` does about them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.errors import InputError
from netsim.traces.options import NO_COLUMN, UnclearError
from netsim.traces.tables.columns import Column, form_of
from netsim.traces.tables.text_table import TextTable
from netsim.traces.tables.time_columns import describe_step

_ONE_SERIES = "if it has several series (such as ports), keep the rows of one; "


class Spacing(NamedTuple):
    """Where the rows lie among equal steps of time."""

    order: NDArray[np.intp]
    """The rows, earliest first."""
    places: NDArray[np.intp]
    """The step that each of those is in, from 0."""
    step: float
    """In nanoseconds."""

    @classmethod
    def of_file(cls, rows: int) -> "Spacing":
        return cls(np.arange(rows), np.arange(rows), 1.0)

    @property
    def steps(self) -> int:
        return int(self.places[-1]) + 1


def drop_rows(table: TextTable, columns: list[Column], lacking: NDArray[np.bool_]) -> tuple[list[Column], str]:
    """The columns without their incomplete rows, and what to add to a description of the reading.

    `lacking` has a row for each of the first columns, which marks the cells that have no value.
    """
    dropped = np.asarray(lacking.any(axis=0))
    if dropped.all():
        column = columns[int(lacking.sum(axis=1).argmax())]
        raise InputError(f"no row is complete, as {column.describe_cell(0)} shows; check that this is the right column")
    if dropped.any() and not table.options.missing:
        row = int(dropped.argmax())
        cause = f"{columns[int(lacking[:, row].argmax())].describe_cell(row)} is not a time or a number"
        raise UnclearError(cause, "missing", "skip", remedy="to leave out the rows that lack a value, ")
    lines = sorted([*np.asarray(columns[0].lines)[dropped].tolist(), *table.summary_lines])
    rows = f"{len(lines):,} incomplete rows, the first" if len(lines) > 1 else "1 incomplete row"
    return [column.only(~dropped) for column in columns], f"; skipped {rows} in line {lines[0]}" if lines else ""


def read_steps(table: TextTable, values: Column, time: Column | None, *others: Column) -> tuple[list[Column], str]:
    """The whole columns of a table with a row for each step, less rows such as a footer, which are no steps.

    Where the option `missing` fills a step in, a row with a time and no value stays.
    """
    columns = table.read(values, *([time] if time else []), *others)
    lacking = np.array([column.lacks_value() for column in columns[: 2 if time else 1]])
    if lacking[0].any() and table.options.missing != "skip":
        footers = [bool(time) and not form_of(columns[1].cells[row]) for row in np.flatnonzero(lacking[0])]
        if not table.options.missing and not footers[0]:
            cause = f"{columns[0].describe_cell(int(lacking[0].argmax()))} is not a number"
            raise UnclearError(
                cause, "missing", "fill", "zero", remedy="to interpolate such values or count them as 0, "
            )
        if not lacking.any(axis=0).all():  # otherwise there is nothing to fill in from
            lacking[0, lacking[0].copy()] = footers
    return drop_rows(table, columns, lacking)


def space_evenly(column: Column, times: NDArray[np.int64], jitter: float, max_steps: int, remedy: str = "") -> Spacing:
    """`jitter` is the share by which a step may be off. Rows may be absent if the option `missing` fills them in."""
    order = times.argsort(kind="stable")
    if len(times) == 1:
        return Spacing.of_file(1)
    gaps = np.diff(times[order].view(np.uint64)).astype(float)

    def refusal(odd: NDArray[np.bool_], cause: str, option: str, *values: str, fix: str) -> UnclearError:
        where = describe_step(column, *order[odd.argmax() :][:2])
        return UnclearError(f"{where}, {cause}", option, *values, remedy=remedy + _ONE_SERIES + fix)

    def is_off(step: float, multiples: NDArray[np.float64] | int) -> NDArray[np.bool_]:
        return np.asarray(np.abs(gaps - multiples * step) >= jitter * step)

    other_column = "to take the rows in the order of the file or of another column, "
    if not gaps.all():
        raise refusal(gaps == 0, "but each row needs a time of its own", "time", NO_COLUMN, "NAME", fix=other_column)
    if not (odd := is_off(np.quantile(gaps, 0.5, method="lower"), 1)).any():
        return Spacing(order, np.arange(len(order)), float(gaps.mean()))
    multiples = np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))
    step = float(gaps.sum() / multiples.sum())
    if is_off(step, multiples).any() or multiples.max() == 1:
        raise refusal(odd, "but the rows must be evenly spaced", "time", NO_COLUMN, "NAME", fix=other_column)
    if column.options.missing not in ("fill", "zero"):
        fix = "to interpolate the missing rows or count them as 0, "
        raise refusal(multiples > 1, "but the rows must be evenly spaced", "missing", "fill", "zero", fix=fix)
    if multiples.sum() >= max_steps:
        where = describe_step(column, *order[multiples.argmax() :][:2])
        raise InputError(f"{where}, so filling in the missing rows gives over {max_steps:,} steps; keep a part of it")
    return Spacing(order, np.concatenate([[0], multiples.cumsum()]).astype(np.intp), step)


def fill_in(values: NDArray[np.float64], places: NDArray[np.intp], steps: int, how: str | None) -> NDArray[np.float64]:
    """A value for every step, from those at some places: 0 in between, or with "fill" a straight line."""
    filled = np.interp(np.arange(steps), places, values) if how == "fill" else np.zeros(steps)
    filled[places] = values
    return filled


def describe_filling(filled: int, how: str | None) -> str:
    steps = f"{filled:,} missing step{'s' * (filled > 1)}"
    return "" if not filled else f"; interpolated {steps}" if how == "fill" else f"; counted {steps} as 0"
