"""A condition's levels of capacity or traffic, from a table and back."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.common.frames import Data
from netsim.common.text import describe_span
from netsim.common.units import is_rate_or_share
from netsim.errors import InputError
from netsim.traces.options import NANOSECONDS, NO_OPTIONS, PER_SLOT, TableOptions, UnclearError
from netsim.traces.tables import missing_rows, time_columns
from netsim.traces.tables.columns import Column, with_values
from netsim.traces.tables.headings import Role, counts_bytes, words
from netsim.traces.tables.table import Table, scenario_table

MAX_LEVEL_LINES = 1_000_000
_SECOND = NANOSECONDS["s"]
_HAVE_UNITS = words("pct percent util utilisation utilization bitrate throughput bandwidth bw speed")


@dataclass(frozen=True, eq=False)
class LevelTable:
    """A sequence of rates or shares, and how long each of them holds."""

    values: NDArray[np.float64]
    unit: str
    """Such as "Mbit/s" or "%". It is empty for packets per slot."""
    times: NDArray[np.int64] | None
    """When each value begins, in nanoseconds from 0. It is None if the table has no times, or only one."""
    description: str

    @property
    def durations(self) -> NDArray[np.float64] | None:
        """The seconds for which each value holds: until the next one begins, and the last for the median step."""
        return None if self.times is None else _durations(self.times)

    def as_csv(self) -> bytes:
        """Return a table that reads back to the same levels with no options."""
        starts = range(len(self.values)) if self.times is None else self.times.tolist()
        rows = (f"{start},{value!r} {self.unit}\n" for start, value in zip(starts, self.values.tolist(), strict=True))
        return "".join([f"{'step' if self.times is None else 'time_ns'},level\n", *rows]).encode()


def read_levels(source: Path | Data, options: TableOptions = NO_OPTIONS) -> LevelTable:
    """Read a table with a row for each level, in the order of its times if it has any."""
    with scenario_table(source, options, MAX_LEVEL_LINES) as table:
        options.check_for("levels", "rates")
        time = time_columns.find_time_column(table)
        others = [
            with_values(column) for column in table.series or table.columns if not time or column.index != time.index
        ]
        chosen = table.choose([column for column in others if column.form in ("number", "amount")], options.column)
        column, known, time, _, remarks = missing_rows.read_steps(table, chosen)
        values = np.zeros(len(known))
        values[known], unit = column.only(known).amounts((options.rate_unit or "").replace(PER_SLOT, ""))
        _check_unit(column.only(known), unit)
        times = _read_times(table, time) if time else np.arange(len(values))
        rows = _one_row_for_each_time(table, time, times, values, known) if time else times
    if repeats := len(values) - len(rows):
        remarks += f"; left out {repeats:,} row{'s' * (repeats > 1)} whose time comes again"
    values, known, times = values[rows], known[rows], times[rows] - times[rows[0]]
    if options.missing == "fill":
        values[~known] = np.interp(times[~known], times[known], values[known])
    remarks += missing_rows.describe_filling(int((~known).sum()), options.missing)
    has_times = time is not None and len(times) > 1 and not _numbers_rows(time, times)
    lengths = _durations(times) if has_times else np.ones(len(values))
    timing = "in order, with no times"
    if has_times:
        timing = f"over {describe_span(lengths.sum())} by column {time}"
        timing += f", each for at most {describe_span(lengths.max())}"
    description = (
        f"{len(values):,} level{'s' * (len(values) > 1)} from column {column}, {timing}{remarks}; "
        f"they run from {values.min():.4g} to {values.max():.4g} {unit or 'packets per slot'}, "
        f"with a mean of {np.average(values, weights=lengths):.4g}"
    )
    return LevelTable(values, unit, times if has_times else None, description)


def _durations(times: NDArray[np.int64]) -> NDArray[np.float64]:
    steps = np.diff(times)
    return np.append(steps / _SECOND, np.median(steps) / _SECOND)


def _check_unit(column: Column, unit: str) -> None:
    """Plain numbers are packets per slot, which a heading such as in_mbps contradicts."""
    heading = column.heading
    if unit and not is_rate_or_share(unit):
        raise InputError(f"column {column} is in {unit}, which is no clear unit of rate; write one such as Mbit/s or %")
    has_unit = column.role is Role.RATE or counts_bytes(heading) or "%" in heading or words(heading) & _HAVE_UNITS
    if has_unit and not unit and not column.options.rate_unit:
        cause = f"the heading of column {column} suggests a unit that its cells do not have"
        raise UnclearError(cause, "rate_unit", "Mbit/s", "kbit/s", "bit/s", "packets/s", "%", PER_SLOT)


def _read_times(table: Table, time: Column) -> NDArray[np.int64]:
    unit = time.unit or time_columns.epoch_unit(time)
    if not unit or time.form == "clock":
        time_columns.check_unit_is_clear(table, time)
    times = time_columns.read_times(table, time, unit or "s", time.leading_unit)
    if int(times.max()) - int(times.min()) >= 2**63:
        raise InputError(f"the times in column {time} span more than 292 years; remove the stray ones")
    return times


def _numbers_rows(time: Column, times: NDArray[np.int64]) -> bool:
    if time.unit or time.options.time or time.role is Role.TIME or time_columns.epoch_unit(time):
        return False
    return time.role is Role.SLOT or bool(np.all(np.diff(times) == _SECOND))


def _one_row_for_each_time(
    table: Table, time: Column, times: NDArray[np.int64], values: NDArray[np.float64], known: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """Sort the rows. A logger may write a second twice, but rows that often disagree are several series."""
    order = np.lexsort((known, times))
    repeats = np.diff(times[order]) == 0
    disagree = repeats & (np.diff(values[order]) != 0) & known[order[:-1]]
    if disagree.any() and (3 * repeats.sum() >= len(times) or np.abs(np.diff(order)[disagree]).max() > 1):
        raise missing_rows.repeated_time(table, time, times, *order[disagree.argmax() :][:2])
    return np.append(order[:-1][~repeats], order[-1])
