"""Reads a table's column of timestamps or counts."""

from array import array
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.errors import InputError, warn
from netsim.traces.options import NANOSECONDS, DecimalMark, Kind, TableOptions, Unit, how_to_set
from netsim.traces.tables import cells, headings
from netsim.traces.tables.columns import choose_column, choose_kind, lacks_trend, slot_clock
from netsim.traces.tables.headings import Role
from netsim.traces.tables.layout import Table, find_table

# Seconds since 1970 lie between these; gaps between packets lie below, and finer units above.
_MIN_EPOCH, _MAX_EPOCH = 10**8, 9 * 10**9
_SPREADSHEET_DAYS = range(36_526, 54_789)  # the years 2000 to 2049


def read_table(path: Path, slot: float, options: TableOptions) -> tuple[Kind, NDArray[np.int64]]:
    """Either a count for each slot, or a time in nanoseconds for each packet."""
    table = find_table(path, options)
    column = choose_column(table, options)
    kind = choose_kind(table, column, options)
    if kind == "counts":
        values = _parse(table, column, partial(cells.parse_count, mark=_mark(table, column, options)))
        if (clock := slot_clock(table, column)) is not None:
            _check_step(table, clock, slot, options)
    else:
        values = _times(table, column, options)
        if not options.kind and values.min() < _MIN_EPOCH * NANOSECONDS["s"] and lacks_trend(values):
            raise InputError(
                f"column {table.label(column)} does not advance, so it may hold the gaps between packets; "
                f"export their times, or if these are times, {how_to_set('kind', 'timestamps')}"
            )
    if table.lines.cut_off:
        warn(f"{path}: cut off; using the {len(values):,} whole rows before the cut")
    return kind, values


def _times(table: Table, column: int, options: TableOptions, unit: Unit | None = None) -> NDArray[np.int64]:
    if not _holds_moments(table, column):
        mark = _mark(table, column, options)
        unit = unit or options.unit or headings.named_unit(table.names[column]) or _unit(table, column, mark)
        return _parse(table, column, partial(cells.parse_time, mark=mark, unit=NANOSECONDS[unit]))
    parser = cells.MomentParser(options.dates or cells.date_order(_texts(table, column)))
    times = _parse(table, column, parser)
    if parser.midnights:
        warn(f"{table.lines.path}: the times of day have no dates; took them to pass midnight")
    return times


def _unit(table: Table, column: int, mark: DecimalMark) -> Unit:
    """Seconds, which is what capture tools write with a fraction, unless there is reason to doubt it."""
    numbers = (cells.number(text, mark) for text in _texts(table, column))
    fractional = next((value for value in numbers if value and value != int(value)), None)
    name = table.names[column]
    if name.startswith("frame.time"):
        return "s"
    if fractional and int(fractional) in _SPREADSHEET_DAYS:
        raise InputError(
            f"{fractional} in column {table.label(column)} could be a spreadsheet's date, in days; "
            f"format the column as dates with milliseconds, or {how_to_set('unit', *NANOSECONDS)}"
        )
    if fractional and fractional < _MAX_EPOCH and not headings.names_long_unit(name):
        return "s"
    raise InputError(
        f"the unit of column {table.label(column)} is unclear from times such as "
        f"{table.samples[column][-1]!r}; {how_to_set('unit', *NANOSECONDS)}"
    )


def _check_step(table: Table, clock: int, slot: float, options: TableOptions) -> None:
    """Refuses counts whose own times or slot numbers say that the rows are not consecutive slots."""
    name = table.names[clock]
    unit = "s" if _holds_moments(table, clock) else options.unit or headings.named_unit(name)
    steps = [slot * NANOSECONDS["s"]]
    if not unit and all(text.isdecimal() for text in table.samples[clock]):
        # Bare whole numbers may be in any unit, except that 0, 1, 2 are seconds or slot numbers.
        in_each_unit = (steps[0] / length for length in NANOSECONDS.values())
        unit, steps = "ns", [slot, *(step for step in in_each_unit if round(step) > 1)]
        if headings.role(name) is Role.SLOT:
            steps.append(1)
    times = _times(table, clock, options, unit)
    on_time = max(_rows_on_time(times - times[0], step) for step in steps)
    if on_time < len(times):
        rows = enumerate(table.cells(clock))
        (_, before), (line, text) = (cell for row, cell in rows if row in (on_time - 1, on_time))
        raise InputError(
            f"line {line}: column {table.label(clock)} goes from {before!r} to {text!r}, but counts need "
            f"a row for every slot of {slot:g} s; set --slot (in a scenario, network.slot) to the table's "
            f"step, add the missing rows, or if each row is a packet, {how_to_set('kind', 'timestamps')}"
        )


def _rows_on_time(elapsed: NDArray[np.int64], step: float) -> int:
    """How many rows come before the first that is a quarter of a step off."""
    off = np.abs(elapsed / step - np.arange(len(elapsed))) > 0.25
    return int(off.argmax()) if off.any() else len(elapsed)


def _holds_moments(table: Table, column: int) -> bool:
    return bool(cells.MOMENT.fullmatch(table.samples[column][0]))


def _mark(table: Table, column: int, options: TableOptions) -> DecimalMark:
    if not options.decimal and table.delimiter == "," and "," not in "".join(table.samples[column]):
        return "."
    return options.decimal or cells.decimal_mark(_texts(table, column))


def _texts(table: Table, column: int) -> Iterator[str]:
    return (text for _, text in table.cells(column))


def _parse(table: Table, column: int, parse: Callable[[str], int]) -> NDArray[np.int64]:
    values = array("q")
    for line, text in table.cells(column):
        try:
            values.append(parse(text))
        except (InputError, OverflowError) as error:
            cause = error if isinstance(error, InputError) else "is over 292 years from 0; check its unit"
            raise InputError(f"line {line}, column {table.label(column)}: {text[:50]!r} {cause}") from None
    return np.frombuffer(values, np.int64)
