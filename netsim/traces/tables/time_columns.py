"""The column that says when each row happened: finding it, reading it, and checking its unit."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.errors import InputError, warn
from netsim.traces.options import NANOSECONDS, TIMESTAMP_UNITS, UnclearError
from netsim.traces.tables.columns import Column
from netsim.traces.tables.dates import unknown_word
from netsim.traces.tables.headings import Role, unknown_unit
from netsim.traces.tables.table import Table

_MAX_PORTS = 512
_SMALL_UNIT = re.compile(r"(\bin |[(\[_]|units? ?[:=] ?)([mnuµ]s|(milli|micro|nano)seconds)\b", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"\d+:\d\d([.,]\d+)?")
_HOUR, _DAY = NANOSECONDS["h"], NANOSECONDS["d"]


def find_time_column(table: Table) -> Column | None:
    """Return the column of times or slot numbers in a table with a row for each stretch of time."""
    if (wanted := table.options.time) is not None:
        return None if table.is_none(wanted) else table.named("time", wanted)
    found = [c for c in table.values if c.role in (Role.TIME, Role.SLOT) or c.form != "number"]
    found = [column for column in found if column.role not in (Role.DURATION, Role.GAP) or column.form == "datetime"]
    found += [column for column in table.columns if column.form == "date" and len(set(column.sample)) > 1]
    found += [column for column in table.values if table.series]  # the index of a Series
    for first in table.values[:1] if len(table.values) > 1 and isinstance(table.source, Path) else []:
        if first.role is Role.UNKNOWN and (beat(first.outline) if first.is_whole else not lacks_trend(first.outline)):
            found.append(first)
    return next((column for column in found if column not in table.series), None)


def read_times(table: Table, column: Column, unit: str, leading_unit: str | None = None) -> NDArray[np.int64]:
    """Return nanoseconds. Times of day gain a day at each midnight, if that puts them roughly in order."""
    times = read_as_written(table, column, unit, leading_unit)
    if column.form != "clock" or not np.any(np.diff(times) < -_DAY // 2):
        return times
    continued = np.unwrap(times, period=_DAY).astype(np.int64)
    in_order = np.all(np.diff(continued) > -_HOUR)
    reading = "pass midnight" if in_order else "be of one day, out of order"
    warn(f"{table.source}: the times of day have no dates; took them to {reading}")
    return continued if in_order else times


def read_as_written(table: Table, column: Column, unit: str, leading_unit: str | None = None) -> NDArray[np.int64]:
    """Return the times in nanoseconds, with no guess about midnight."""
    times = column.nanoseconds(unit, leading_unit)
    if column.form == "number":
        return _with_dates(table, column, times)
    _check_twelve_hour_clock(table, column, times)
    return times


def _with_dates(table: Table, column: Column, times: NDArray[np.int64]) -> NDArray[np.int64]:
    """Add the dates to numbers that start again on each date, such as the hours of the day."""
    dates = [other for other in table.columns if other.form == "date"]
    if len(dates) != 1 or times.min() < 0 or times.max() > _DAY:
        return times
    (date,) = table.read(dates[0])
    date = date.only(np.isin(date.lines, column.lines))
    if len(date.cells) != len(times) or date.lacks_value().any() or _run_on(date, times):
        return times
    if not column.unit:
        cause = f"column {column} starts again on each date of column {date}, and its unit is unclear"
        raise UnclearError(cause, "unit", "h", "min", "s")
    return times + date.nanoseconds("s")


def _run_on(date: Column, times: NDArray[np.int64]) -> bool:
    """Return whether the times go on rising from one date to the next."""
    try:
        days = date.nanoseconds("s")
    except InputError:  # The dates' order is unclear, but it still shows whether their times overlap.
        days = np.unique(date.cells, return_inverse=True)[1]
        return bool(np.count_nonzero(np.diff(days[np.lexsort((days, times))])) <= days.max())
    steps = np.diff(days[np.lexsort((days, times))])
    return bool(np.all(steps >= 0))


def _check_twelve_hour_clock(table: Table, column: Column, times: NDArray[np.int64]) -> None:
    """Without AM and PM, 12:59 would come twelve hours after the 1:00 that follows it."""
    first = column.first_time
    if not first or first["half"] or first["offset"]:
        return
    hours, word = times // _HOUR % 24, unknown_word(first)
    could_be_twelve = 1 <= hours.min() < hours.max() == 12
    if word and could_be_twelve:
        raise column.refusal(0, f"ends in {word!r}, which may mean AM or PM; export the times on a 24-hour clock")
    if word:
        warn(f"{table.source}: took the {word!r} after each time in column {column} for the name of a time zone")
    turns_back = (hours[:-1] == 12) & (np.diff(times // _HOUR) < 0) & (np.diff(times) < -6 * _HOUR)
    if could_be_twelve and turns_back.any():
        row = int(turns_back.argmax())
        warn(
            f"{table.source}: {describe_step(column, row, row + 1)}, as a 12-hour clock would, but has no AM or PM; "
            "read it as a 24-hour clock, so if that is wrong, export the times on one"
        )


def from_gaps(table: Table, kept: Column) -> NDArray[np.int64]:
    """Add up the gaps before each row. The gap before a row that was left out has passed all the same."""
    column = table.with_rows_left_out(kept) if table.filtered or table.options.missing else kept
    gaps = column.nanoseconds(column.unit or "s", column.leading_unit)
    if gaps.min() < 0:
        raise column.refusal(int(np.argmax(gaps < 0)), "is negative, so it is no gap; correct it")
    if gaps.sum(dtype=float) > 9e18:
        raise InputError(f"the gaps in column {column} add up to over 292 years; check their unit")
    return gaps.cumsum()[np.isin(column.lines, kept.lines)]


def check_unit_is_clear(table: Table, column: Column, remedy: str = "") -> None:
    """Refuse times that may not be in the unit that they seem to have."""
    check_clock_is_clear(column, "unit")
    if not column.unit:
        check_not_days(column)
        if all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d{7}", cell) for cell in column.sample):
            cause = f"{column.sample[0]} in column {column} could be a date and a time, or a number"
            raise UnclearError(cause, "dates", "ymd", remedy="if it is a number, set unit, and if not, ")
        if abs(column.outline[0]) > 9e9 or _SMALL_UNIT.search(table.preamble):
            raise unclear_unit(column, remedy)
        warn_of_unknown_unit(table, column, "unit")


def check_clock_is_clear(column: Column, option: str) -> None:
    """Refuse a time such as 3:20, unless it is known what its first number counts."""
    if column.form != "clock" or column.leading_unit:
        return
    short = (row for row, cell in enumerate(column.cells) if _TWO_NUMBERS.fullmatch(cell))
    if (row := 0 if column.lacks_seconds else next(short, None)) is not None:
        cause = f"{column.describe_cell(row)} could be hours and minutes, or minutes and seconds"
        raise UnclearError(cause, option, "h", "min", remedy="for the unit of its first number, ")


def warn_of_unknown_unit(table: Table, column: Column, option: str) -> None:
    if not column.unit and (word := unknown_unit(column.heading)):
        warn(f"{table.source}: {word!r} in the heading of column {column} is not a known unit; if it is, set {option}")


def check_not_days(column: Column) -> None:
    recent = 36_526 <= column.outline.min() <= column.outline.max() < 54_789  # the years 2000 to 2049
    if recent and not column.unit and np.any(column.outline % 1):
        cause = f"{column.sample[0]} in column {column} could be a spreadsheet's date, in days"
        raise UnclearError(cause, "unit", "d", *TIMESTAMP_UNITS)


def unclear_unit(column: Column, remedy: str = "") -> UnclearError:
    cause = f"the unit of column {column} is unclear from times such as {column.sample[-1]!r}"
    return UnclearError(cause, "unit", *TIMESTAMP_UNITS, remedy=remedy)


def epoch_unit(column: Column) -> str | None:
    """Return the unit in which its first number is a recent time since 1970."""
    return next((unit for unit in TIMESTAMP_UNITS if 1.2e18 < column.outline[0] * NANOSECONDS[unit] < 2.2e18), None)


def describe_step(column: Column, before: int, after: int) -> str:
    return f"{column.place(after)}: column {column} goes from {column.cells[before]!r} to {column.cells[after]!r}"


def lacks_trend(values: NDArray[np.int64] | NDArray[np.float64]) -> bool:
    """Return whether values hover, as counts and gaps do, where even disordered timestamps would advance."""
    rises, falls = np.count_nonzero(values[1:] > values[:-1]), np.count_nonzero(values[1:] < values[:-1])
    if min(rises, falls) >= max(2, (rises + falls) / 4):
        return True
    half = len(values) // 2
    early, late = values[:half], values[len(values) - half :]
    return half > 1 and max(float(np.mean(late > early)), float(np.mean(late < early))) < 0.75


def beat(times: NDArray[np.float64]) -> float:
    """Return the period that most times keep, despite jitter, lost polls or several rows to a poll, or else 0."""
    for ports in range(1, min(_MAX_PORTS, max(len(times) // 3, len(times) > 2)) + 1):
        periods = np.abs(times[ports:] - times[:-ports])
        usual = float(np.median(periods))
        # Random arrivals spread by usual / √ports, so few of them come this close.
        if np.mean(np.abs(periods - usual) < usual / 4 / ports**0.7) > 0.6:
            return usual
    return 0
