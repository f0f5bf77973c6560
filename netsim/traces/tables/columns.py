"""Decides which column to read, and whether it holds timestamps or counts."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netsim.errors import InputError
from netsim.traces.options import Kind, TableOptions, how_to_set
from netsim.traces.tables.cells import MOMENT, number
from netsim.traces.tables.headings import Role, role
from netsim.traces.tables.layout import Table

_CAPTURE_TIME = re.compile(r"\d+[.,]\d{6,9}")
_WHOLE = re.compile(r"[-+]?\d+([.,]0*)?([eE]\+?\d+)?")
# Larger bare numbers could be timestamps in no order.
_MAX_UNNAMED_COUNT = 10**6


def with_role(table: Table, *roles: Role) -> list[int]:
    return [column for column in table.samples if role(table.names[column]) in roles]


def choose_column(table: Table, options: TableOptions) -> int:
    if options.column is not None:
        return _find_column(table, str(options.column).strip())
    named_counts = [column for column, name in enumerate(table.names) if role(name) is Role.COUNT]
    counts = named_counts if options.kind != "timestamps" else []
    if blank := [column for column in counts if column not in table.samples]:
        raise InputError(
            f"column {table.label(blank[0])} lacks its counts; write 0 for an empty slot, "
            f"or if each row is a packet, {how_to_set('kind', 'timestamps')}"
        )
    if options.kind == "counts":
        candidates = counts or with_role(table, Role.UNKNOWN)
    else:
        candidates = counts or with_role(table, Role.TIME) or _unnamed_capture_times(table)
    candidates = candidates or list(table.samples)
    # tshark's time fields are the same instants in different forms.
    if len(candidates) == 1 or all(table.names[column].startswith("frame.time") for column in candidates):
        return candidates[0]
    raise InputError(
        f"columns {', '.join(map(table.label, candidates))} could each be the one to read; "
        + how_to_set("column", "NAME", "NUMBER")
    )


def choose_kind(table: Table, column: int, options: TableOptions) -> Kind:
    name, sample = table.names[column], table.samples[column]
    if role(name) is Role.DELTA:
        raise InputError(
            f"column {name!r} holds the gaps between packets; export their times, as frame.time_epoch does"
        )
    if options.kind:
        return options.kind
    if role(name) is Role.COUNT:
        return "counts"
    if role(name) is Role.TIME or options.unit or not _is_whole(sample):
        if options.column is None and (rival := _counts_beside(table, column)) is not None:
            raise InputError(
                f"the times are evenly spaced, so column {table.label(rival)} could hold counts per slot; "
                + how_to_set("kind", "counts", "timestamps")
            )
        return "timestamps"
    values = _approximate(sample)
    if not name and values.max(initial=0) < _MAX_UNNAMED_COUNT and lacks_trend(values):
        return "counts"
    raise InputError(
        f"column {table.label(column)} could hold counts per slot or timestamps; "
        + how_to_set("kind", "counts", "timestamps")
    )


def lacks_trend(values: NDArray[np.int64] | NDArray[np.float64]) -> bool:
    """Whether values hover, as counts and gaps do, where even disordered timestamps would advance."""
    rises, falls = np.count_nonzero(values[1:] > values[:-1]), np.count_nonzero(values[1:] < values[:-1])
    if min(rises, falls) >= max(2, (rises + falls) / 4):
        return True
    half = len(values) // 2
    early, late = values[:half], values[len(values) - half :]
    return half > 1 and max(float(np.mean(late > early)), float(np.mean(late < early))) < 0.75


def slot_clock(table: Table, counts_column: int) -> int | None:
    """The column that says where each row of counts belongs in time."""
    columns = with_role(table, Role.TIME, Role.SLOT)
    if 0 in with_role(table, Role.UNKNOWN) and not columns and not _is_whole(table.samples[0]):
        columns = [0]
    return next((column for column in columns if column != counts_column), None)


def _find_column(table: Table, wanted: str) -> int:
    found = [column for column, name in enumerate(table.names) if name.casefold() == wanted.casefold()]
    if not found and wanted.isdecimal():
        found = [int(wanted) - 1]
    if len(found) == 1 and found[0] in table.samples:
        return found[0]
    raise InputError(
        f"{wanted!r} is not exactly one of its columns of numbers or times, which are "
        f"{', '.join(map(table.label, table.samples))}; {how_to_set('column', 'NAME', 'NUMBER')}"
    )


def _unnamed_capture_times(table: Table) -> list[int]:
    return [
        column
        for column in with_role(table, Role.UNKNOWN)
        if all(_CAPTURE_TIME.fullmatch(cell) or MOMENT.fullmatch(cell) for cell in table.samples[column])
    ]


def _counts_beside(table: Table, time_column: int) -> int | None:
    """A column that could hold counts, if the times are as regular as the starts of slots."""
    steps = np.diff(_approximate(table.samples[time_column]))
    if steps.size < 2 or np.ptp(steps) > steps.min() / 1000:
        return None
    others = (column for column in with_role(table, Role.UNKNOWN) if column != time_column)
    return next((c for c in others if _is_whole(table.samples[c]) and not _is_row_number(table, c)), None)


def _is_row_number(table: Table, column: int) -> bool:
    return bool(np.all(np.diff(_approximate(table.samples[column])) == 1))


def _is_whole(sample: Sequence[str]) -> bool:
    """True of counts, even with a bad one among them."""
    return 4 * sum(bool(_WHOLE.fullmatch(cell)) for cell in sample) >= 3 * len(sample)


def _approximate(sample: Sequence[str]) -> NDArray[np.float64]:
    """Good enough for the shape of a column, before its decimal mark and dates are settled."""

    def value(cell: str) -> float:
        if moment := MOMENT.fullmatch(cell):
            seconds = float(f"{moment['second'] or 0}.{moment['fraction'] or 0}")
            return 3600 * int(moment["hour"]) + 60 * int(moment["minute"]) + seconds
        return float(number(cell, ".") or number(cell, ",") or 0)

    return np.array([value(cell) for cell in sample]).clip(-1e30, 1e30)
