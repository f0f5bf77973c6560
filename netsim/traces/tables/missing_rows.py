"""Rows that are incomplete, absent or unevenly spaced, and what the option `missing` does about them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.errors import InputError
from netsim.traces.options import NO_COLUMN, UnclearError
from netsim.traces.tables.columns import Column, form_of
from netsim.traces.tables.headings import words
from netsim.traces.tables.table import Table
from netsim.traces.tables.time_columns import describe_step, epoch_unit, find_time_column

_ONE_SERIES = "if it has several series (such as ports), keep one with the option where; otherwise "
_DAY_WORDS = words("day days weekday dow date week")


class Steps(NamedTuple):
    """The whole columns of a table with a row for each step of time."""

    values: Column
    known: NDArray[np.bool_]  # which rows have a value
    time: Column | None
    others: list[Column]
    remarks: str


class Spacing(NamedTuple):
    """Where the rows lie among equal steps of time."""

    order: NDArray[np.intp]  # the rows, earliest first
    places: NDArray[np.intp]  # the step that each of those is in, from 0
    step: float  # in nanoseconds

    @classmethod
    def of_file(cls, rows: int) -> "Spacing":
        return cls(np.arange(rows), np.arange(rows), 1.0)

    @property
    def steps(self) -> int:
        return int(self.places[-1]) + 1


def drop_rows(table: Table, columns: list[Column], lacking: NDArray[np.bool_]) -> tuple[list[Column], str]:
    """Return the columns without their incomplete rows, and what to add to a description of the reading.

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
    lines = sorted([*np.asarray(columns[0].lines)[dropped].tolist(), *table.skipped_lines])
    rows = f"{len(lines):,} incomplete rows, the first" if len(lines) > 1 else "1 incomplete row"
    remarks = f"; where left out {table.filtered:,} row{'s' * (table.filtered != 1)}" * bool(table.options.where)
    remarks += f"; skipped {rows} in {table.row_word} {lines[0]}" if lines else ""
    return [column.only(~dropped) for column in columns], remarks


def read_steps(table: Table, values: Column, *others: Column) -> Steps:
    """Leave out rows such as a footer. Where the option `missing` fills a step in, a row with only its time stays."""
    time = time if (time := find_time_column(table)) and time.index != values.index else None
    columns = table.read(values, *([time] if time else []), *others)
    lacking = np.array([column.lacks_value() for column in columns[: 2 if time else 1]])
    if lacking[0].any() and table.options.missing != "skip":
        footers = [bool(time) and not form_of(columns[1].cells[row]) for row in np.flatnonzero(lacking[0])]
        if not table.options.missing and not footers[0]:
            cause = f"{columns[0].describe_cell(int(lacking[0].argmax()))} is not a number"
            raise UnclearError(cause, "missing", "fill", "zero", remedy="to interpolate it or count it as 0, ")
        if not lacking.any(axis=0).all():  # otherwise there is nothing to fill in from
            lacking[0, lacking[0].copy()] = footers
    (values, *rest), remarks = drop_rows(table, columns, lacking)
    return Steps(values, ~values.lacks_value(), rest.pop(0) if time else None, rest, remarks)


def repeated_time(table: Table, time: Column, times: NDArray[np.int64], *rows: int, remedy: str = "") -> InputError:
    """Return the refusal of two `rows` that have one time, with the option that suits this table."""
    cause = f"{describe_step(time, *rows)}, but each row needs a time of its own"
    if {time.lines[row] for row in rows} & set(table.short_ends):
        return UnclearError(cause, "missing", "skip", remedy=f"{remedy}to leave out the row that lacks cells, ")
    is_one_time, has_dates = np.ptp(times) == 0, time.form in ("date", "datetime") or epoch_unit(time)
    can_be_joined = bool(is_one_time or (not has_dates and 2 * np.sum(np.diff(times) > 0) >= len(times)))
    others = sorted((c for c in table.columns if c.index != time.index), key=lambda column: bool(column.form))
    for other in table.read(*others[:20]) if others and not is_one_time else ():
        labels = other.only(np.isin(other.lines, time.lines)).cells
        if len(set(zip(labels, times, strict=False))) == len(times) >= 2 * len(set(labels)):
            if can_be_joined and words(other.name) & _DAY_WORDS:
                break
            return InputError(f"{cause}; column {other} names several series, so {other.how_to_keep(labels[0])}")
    remedy += f"{_ONE_SERIES}to go by another column{' or by the order of the file' * can_be_joined}, "
    return UnclearError(cause, "time", *[NO_COLUMN] * can_be_joined, "NAME", remedy=remedy)


def space_evenly(
    table: Table, column: Column, times: NDArray[np.int64], jitter: float, max_steps: int, remedy: str = ""
) -> Spacing:
    """Place the rows in steps that are each off by less than the share `jitter`. The option `missing` allows holes."""
    order = times.argsort(kind="stable")
    if len(times) == 1:
        return Spacing.of_file(1)
    gaps = np.diff(times[order].view(np.uint64)).astype(float)

    def is_off(step: float, multiples: NDArray[np.float64] | int) -> NDArray[np.bool_]:
        return np.asarray(np.abs(gaps - multiples * step) >= jitter * step)

    if not gaps.all():
        raise repeated_time(table, column, times, *order[gaps.argmin() :][:2], remedy=remedy)
    if not (odd := is_off(np.quantile(gaps, 0.5, method="lower"), 1)).any():
        return Spacing(order, np.arange(len(order)), float(gaps.mean()))
    multiples = np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))
    step = float(gaps.sum() / multiples.sum())
    is_uneven = is_off(step, multiples).any() or multiples.max() == 1
    where = describe_step(column, *order[(odd if is_uneven else multiples).argmax() :][:2])
    cause, remedy = f"{where}, but the rows must be evenly spaced", remedy + _ONE_SERIES
    if is_uneven:
        in_order = bool(np.all(np.diff(order) == 1))  # otherwise, the order of the file is no help
        remedy += f"resample it in pandas, or to go by another column{' or take the rows as equal steps' * in_order}, "
        raise UnclearError(cause, "time", *[NO_COLUMN] * in_order, "NAME", remedy=remedy)
    if multiples.sum() >= max_steps:
        raise InputError(f"{where}, a hole that gives over {max_steps:,} steps; {remedy}correct that time")
    if column.options.missing not in ("fill", "zero"):
        remedy += "to interpolate the missing rows or count them as 0, "
        raise UnclearError(cause, "missing", "fill", "zero", remedy=remedy)
    return Spacing(order, np.concatenate([[0], multiples.cumsum()]).astype(np.intp), step)


def fill_in(values: NDArray[np.float64], places: NDArray[np.intp], steps: int, how: str | None) -> NDArray[np.float64]:
    """Return a value for every step, from those at some places: 0 in between, or with "fill" a straight line."""
    filled = np.interp(np.arange(steps), places, values) if how == "fill" else np.zeros(steps)
    filled[places] = values
    return filled


def describe_filling(filled: int, how: str | None) -> str:
    steps = f"{filled:,} missing step{'s' * (filled > 1)}"
    return "" if not filled else f"; interpolated {steps}" if how == "fill" else f"; counted {steps} as 0"
