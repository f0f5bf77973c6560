"""A log of arrivals to replay, from a table and back."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.common.encoding import garblings
from netsim.common.frames import Data
from netsim.common.text import describe_span, printable
from netsim.errors import InputError, warn
from netsim.traces.options import NANOSECONDS, NO_COLUMN, NO_OPTIONS, TableOptions, TimeUnit, UnclearError
from netsim.traces.tables import dates, missing_rows, time_columns
from netsim.traces.tables.columns import Column, with_values
from netsim.traces.tables.headings import TIME_WORDS, Role, fold, words
from netsim.traces.tables.table import Table, scenario_table

MAX_LOG_LINES = 5_000_000
_SECOND, _DAY = NANOSECONDS["s"], NANOSECONDS["d"]
_DECADES = 15 * 365 * _DAY
_SINCE_1970 = 6e17, 4.2e18  # in nanoseconds, from 1989 to 2103
_CLASS_HEADINGS = [words(heading) for heading in ("name", "class", "class name", "flow class")]
_START_HEADING = re.compile(r"calldate|start(time|date)|arriv(al|ed)|begin|(date)?firstseen")
_OTHER_DURATIONS = words("ring ringing wait waiting queue setup hold idle ivr wrap")
_NO_CLASS = ("", "-", "(empty)", "null", "\\n", "na", "n/a", "#n/a", "nan", "none")
_WRONG_UNIT = 1000  # a flow that outlasts the log this many times over suggests a wrong unit


@dataclass(frozen=True, eq=False)
class ArrivalLog:
    """When each flow arrives, how long it lasts, and its class."""

    times: NDArray[np.float64]  # sorted, and counted from the first
    durations: NDArray[np.float64]
    class_indices: NDArray[np.int64]  # each arrival's place in `class_names`
    class_names: tuple[str, ...]
    in_seconds: bool  # whether the table has dates or units; otherwise its numbers are in the scenario's unit of time
    description: str
    names_classes: bool = True  # a table with no column of classes fits any scenario with one class

    def as_csv(self) -> bytes:
        """Return a table that reads back to the same arrivals with no options, for any classes that this one fits."""
        header = ("time_s,duration_s" if self.in_seconds else "time,duration") + ",name" * self.names_classes
        names = map(_spelling, self.class_names if self.names_classes else ())
        ends = ["," + (name if name.isidentifier() else '"' + name.replace('"', '""') + '"') for name in names] or [""]
        rows = zip(self.times.tolist(), self.durations.tolist(), self.class_indices.tolist(), strict=True)
        return "".join([f"{header}\n", *(f"{time!r},{length!r}{ends[k]}\n" for time, length, k in rows)]).encode()


def read_arrivals(source: Path | Data, class_names: Sequence[str], options: TableOptions = NO_OPTIONS) -> ArrivalLog:
    """Read a table with a row for each flow, and sort it by time. With one class, the table need not name it."""
    with scenario_table(source, options, MAX_LOG_LINES, class_names) as table:
        options.check_for("logs of arrivals", "timestamps", "gaps")
        options.check_choice("missing", ("skip",), "for a log, ")
        time, length = _time_column(table), _length_column(table)
        if time.index == length.index:
            cause = f"column {time} cannot hold both the times and the durations"
            raise UnclearError(cause, "column", "NAME", "NUMBER", remedy="to name the times, ")
        columns = table.read(time, length, *_class_columns(table, class_names))
        lacking = [column.lacks_value() for column in columns[:2]]
        lacking += [_lacks_class(column, class_names) for column in columns[2:]]
        (time, length, *named), skipped = missing_rows.drop_rows(table, columns, np.array(lacking))
        time, length = _with_units(options, time, length)
        times = _read_times(table, time)
        durations = _read_durations(table, length) if options.end is None else _until_ends(table, time, length, times)
        stray = _strays(time, times)
        skipped += _skip(time, stray, "lies decades from the other starts", "that began decades from the others")
        negative, cause = (durations < 0) & ~stray, "is before the flow's start" if options.end else "is negative"
        if not (kept := ~stray & ~negative).any():
            raise length.refusal(
                int(negative.argmax()), f"{cause}, as in every row; check that this is the right column"
            )
        skipped += _skip(length, negative, cause, "with a negative duration")
        class_indices = _class_indices(named[0].only(kept), class_names) if named else np.zeros(kept.sum(), np.int64)
        times, durations = times[kept], durations[kept]
        order = times.argsort(kind="stable")
        starts, lengths = _seconds(times[order], int(times.min())), _seconds(durations[order], 0)
        if options.end is None:
            _check_durations_fit(table, time, length, starts[-1], lengths)
    in_seconds = bool(time.unit or length.unit)
    description = f"{len(times):,} arrival{'s' * (len(times) > 1)}"
    description += ", sorted by time" if np.any(times[1:] < times[:-1]) else ""
    description += f": {'gaps' if options.kind == 'gaps' else 'times'} from {_source(time, in_seconds)}"
    description += f", {'durations' if options.end is None else 'ends'} from {_source(length, in_seconds)}"
    description += (f", classes from {named[0]}" if named else "") + skipped
    describe = describe_span if in_seconds else "{:.6g}".format
    description += f"; they span {describe(starts[-1])} and last {describe(lengths.mean())} on average"
    description += f", and at most {describe(lengths.max())}"
    return ArrivalLog(starts, lengths, class_indices[order], tuple(class_names), in_seconds, description, bool(named))


def _skip(column: Column, rows: NDArray[np.bool_], cause: str, remark: str) -> str:
    """Refuse these rows, unless the option `missing` leaves them out. Return a remark on how many they are."""
    if rows.any() and not column.options.missing:
        cause = f"{column.describe_cell(int(rows.argmax()))} {cause}"
        raise UnclearError(cause, "missing", "skip", remedy="to leave out such rows, ")
    return f"; skipped {rows.sum():,} {remark}" if rows.any() else ""


def _strays(time: Column, times: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the starts that lie decades from the others, as where a tool writes 0 or 1970 for "never"."""
    distinct = np.unique(times)
    gaps = np.diff(distinct.astype(float))
    is_dated = time.options.kind != "gaps" and (time.form != "number" or _SINCE_1970[0] < distinct[-1] < _SINCE_1970[1])
    is_kept_copy = time.name in ("time", "time_s") and time.cells[0] == "0.0"  # as `as_csv` writes it
    if not is_dated or is_kept_copy or gaps.max(initial=0) < max(_DECADES, 0.8 * gaps.sum()):
        return np.zeros(len(times), bool)
    early: NDArray[np.bool_] = times <= distinct[gaps.argmax()]
    return early if early.mean() <= 0.5 or (gaps.argmax() == 0 and distinct[0] < _SINCE_1970[0]) else ~early


def _time_column(table: Table) -> Column:
    if (wanted := table.options.time_column) is not None:
        return table.named("column" if table.options.time is None else "time", wanted)
    if table.options.kind == "gaps":
        found = [column for column in table.values if column.role is Role.GAP]
    else:
        found = [column for column in table.values if column.role is Role.TIME]
        if any(column.first_time for column in table.values if column.role is not Role.DURATION):
            # Beside real times, a column called "seconds" or "hour" could be anything.
            found = [
                column
                for column in found
                if column.first_time or words(column.name) & TIME_WORDS or time_columns.epoch_unit(column)
            ]
        found = found or [c for c in table.values if _START_HEADING.fullmatch(re.sub(r"[\W_]", "", c.name.lower()))]
        if not any(column.form == "datetime" for column in table.values):
            found = found or [column for column in table.columns if column.role is Role.TIME and column.form]
        found = [column for column in found if column.name.casefold() == "time"] or found
    if len(found) != 1:
        gaps = any(column.role is Role.GAP for column in table.values) and not table.options.kind
        remedy = 'if it has the gaps between arrivals, set kind to "gaps", or else ' * gaps
        remedy += (
            ""
            if any(column.name for column in table.columns) or table.options.duration
            else "set duration to the durations' column, and "
        )
        raise _unclear_column(table, "column", "the times of arrival", found or table.values, remedy)
    return found[0]


def _length_column(table: Table) -> Column:
    """Return the column of durations, or of the times at which the flows end."""
    options = table.options
    if options.end is not None:
        if options.duration is not None or options.duration_unit or options.kind == "gaps":
            raise InputError('end cannot be combined with duration, duration_unit or kind = "gaps"; remove one')
        return table.named("end", options.end)
    if options.duration is not None:
        column = table.named("duration", options.duration)
        if column.form in ("datetime", "date"):
            cause = f"column {column} holds dates, not durations"
            raise UnclearError(
                cause, "end", column.name or str(column), remedy="if flows end then, remove duration and "
            )
        return column
    found = [column for column in table.columns if column.role is Role.DURATION and column.form != "datetime"]
    found = [column for column in found if not words(column.name) & _OTHER_DURATIONS]
    found = [column for column in found if column in table.values] or found
    found = [column for column in found if column.name.casefold() == "duration"] or found or table.series
    if len(found) != 1:
        remedy = "set end to a column of the times at which flows end, or "
        raise _unclear_column(table, "duration", "the durations", found or table.values, remedy)
    return with_values(found[0])


def _class_columns(table: Table, class_names: Sequence[str]) -> list[Column]:
    """Return the column of classes in a list, which is empty if there is none."""
    wanted = table.options.name
    if wanted is not None and not table.is_none(wanted):
        return [table.named("name", wanted, labels=True)]
    found = [column for heading in _CLASS_HEADINGS for column in table.columns if words(column.name) == heading]
    found = found[:1] if wanted is None else []
    if not found and len(class_names) > 1:
        raise _unclear_column(table, "name", "the flows' classes", table.columns, "give the scenario one class, or ")
    return found


def _unclear_column(table: Table, option: str, held: str, candidates: list[Column], remedy: str) -> UnclearError:
    cause = f"which of the columns {table.describe(candidates)} holds {held}"
    has_header = any(column.name for column in table.columns)
    cause = f"its header does not say {cause}" if has_header else f"it has no header to say {cause}"
    return UnclearError(cause, option, "NAME", "NUMBER", remedy=remedy)


def _with_units(options: TableOptions, time: Column, length: Column) -> tuple[Column, Column]:
    """The option `unit` is for numbers whose heading names no unit, as the two columns may differ."""

    def with_unit(column: Column, unit: TimeUnit | None) -> Column:
        return replace(column, options=replace(column.options, unit=unit))

    time = with_unit(time, None if time.named_unit and time.form == "number" else options.unit)
    # In 9:15, hours are only the unit of the first number, which says nothing about the durations.
    only_for_times = time.lacks_seconds and options.unit in ("h", "min") and options.end is None
    only_for_times |= options.end is None and time.form == "number" and length.form == "clock"
    shared = None if length.named_unit or only_for_times else options.unit
    return time, with_unit(length, options.duration_unit or shared)


def _read_times(table: Table, time: Column) -> NDArray[np.int64]:
    time_columns.check_unit_is_clear(table, time, "set duration_unit if the durations have another unit, and ")
    if table.options.kind == "gaps":
        return time_columns.from_gaps(table, time)
    times = time_columns.read_times(table, time, time.unit or "s", time.leading_unit)
    if time.role is Role.GAP and not table.options.kind and np.any(times[1:] <= times[:-1]):
        raise UnclearError(f"column {time} seems to hold the gaps between arrivals", "kind", "gaps", "timestamps")
    if time.form == "date" and table.options.time_column is None:
        warn(
            f"{table.source}: column {time} has only dates, so every flow arrives at midnight; "
            "if another column has the times, name it with the option column"
        )
    return times


def _read_durations(table: Table, duration: Column) -> NDArray[np.int64]:
    time_columns.check_clock_is_clear(duration, "duration_unit")
    time_columns.warn_of_unknown_unit(table, duration, "duration_unit")
    if (first := duration.first_time) and (first["half"] or first["date"]):
        cause = f"column {duration} holds times of day, not durations"
        raise UnclearError(cause, "end", "NAME", "NUMBER", remedy="if flows end then, remove any duration and ")
    return duration.nanoseconds(duration.unit or "s", duration.leading_unit)


def _until_ends(table: Table, time: Column, end: Column, times: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the durations. An end with no date of its own may be past midnight."""
    if (time.form == "number") != (end.form == "number") or (time.form, end.form) == ("clock", "datetime"):
        raise InputError(f"columns {time} and {end} write times in different ways; name two that are alike")
    if time.first_time and end.first_time and not dates.can_be_subtracted(time.first_time, end.first_time):
        raise InputError(
            f"columns {time} and {end} differ in their time zones, as {time.sample[0]!r} and {end.sample[0]!r} show; "
            "export both in UTC, or remove end and set duration to a column of durations"
        )
    time_columns.check_unit_is_clear(table, end)
    ends = time_columns.read_as_written(table, end, end.unit or time.unit or "s", end.leading_unit)
    if np.abs(ends.astype(float) - times).max() > 9e18:
        raise InputError(f"columns {time} and {end} are over 292 years apart; check their units")
    durations = ends - times
    if end.form == "clock":
        durations %= _DAY
        return np.where((durations > _DAY // 2) & (ends < times % _DAY), -1, durations)
    return np.where(durations < -_DAY // 2, durations + _DAY, durations) if table.share_date(time, end) else durations


def _check_durations_fit(
    table: Table, time: Column, duration: Column, span: float, lengths: NDArray[np.float64]
) -> None:
    """Flows that outlast the whole log a thousandfold are usually in a wrong unit."""
    time_is_stated = not time.is_plain or time.named_unit
    duration_is_stated = not duration.is_plain or duration.named_unit or table.options.duration_unit
    if not span or lengths.max() < _WRONG_UNIT * span or (time_is_stated and duration_is_stated):
        return
    describe = describe_span if time.unit or duration.unit else "{:g}".format
    cause = (
        f"flows in column {duration} last up to {describe(lengths.max())} in a log that spans only {describe(span)}, "
        "which suggests a wrong unit"
    )
    option = "unit" if duration_is_stated or time_is_stated else "duration_unit"
    error = UnclearError(cause, option, *(("s", "ms", "us") if duration_is_stated else ("us", "ms", "ns", "s")))
    if time_is_stated and not duration.unit and np.median(lengths) >= _WRONG_UNIT * span:
        raise error
    if not (time_is_stated and duration.unit):
        warn(f"{table.source}: {error.for_scenario(table.source)}")


def _lacks_class(names: Column, class_names: Sequence[str]) -> NDArray[np.bool_]:
    """Return whether a cell names no class. Without the option `missing`, a placeholder is refused later as unknown."""
    if not names.options.missing:
        return np.zeros(len(names.cells), bool)
    placeholders = set(_NO_CLASS) - set(map(fold, class_names))
    return names.parse(cache(lambda cell: fold(cell) in placeholders), "B").astype(bool)


def _class_indices(names: Column, class_names: Sequence[str]) -> NDArray[np.int64]:
    exact = {spell(name): index for spell in (str, _spelling) for index, name in enumerate(class_names)}

    @cache
    def index_of(cell: str) -> int:
        if cell in exact:
            return exact[cell]
        found = [index for index, name in enumerate(class_names) if fold(cell) in map(fold, (name, _spelling(name)))]
        found = found or [index for index, name in enumerate(class_names) if cell in garblings(name)]
        if len(found) == 1:
            return found[0]
        known = ", ".join(map(repr, class_names[:10])) + ", …" * (len(class_names) > 10)
        cause = f"is not among the classes ({known})"
        if fold(cell) in _NO_CLASS:
            raise UnclearError(cause, "missing", "skip", remedy="to leave out the rows that have no class, ")
        remedy = "" if cell.isascii() else "if it looks garbled, save the table as UTF-8; otherwise "
        remedy += "add the class to the scenario, or if this column does not hold the classes, "
        raise UnclearError(cause, "name", *[NO_COLUMN] * (len(class_names) == 1), "NAME", "NUMBER", remedy=remedy)

    return names.parse(index_of)


def _spelling(name: str) -> str:
    """Spell a name so that it survives trimming, stays on its line, and is no formula to a spreadsheet."""
    text = printable(name.replace("\\", "\\\\"))
    text = text.removesuffix(" ") + r"\x20" * text.endswith(" ")
    return "'" * text.startswith(tuple("=+-@' ")) + text


def _seconds(nanoseconds: NDArray[np.int64], start: int) -> NDArray[np.float64]:
    """Python divides whole numbers with a single rounding, so writing a value and reading it back changes nothing."""
    return np.array([(value - start) / _SECOND for value in nanoseconds.tolist()])


def _source(column: Column, in_seconds: bool) -> str:
    if column.form != "number" or all(cell[-1].isalpha() for cell in column.sample):
        return f"column {column}"
    return f"column {column} in {column.unit or ('s' if in_seconds else 'the unit of the scenario')}"
