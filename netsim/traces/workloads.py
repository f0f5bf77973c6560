"""A profile of the arrival rate, and a log of arrivals to replay, from tables and back."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.common.encoding import garblings
from netsim.common.text import printable
from netsim.errors import InputError
from netsim.traces.files import first_bytes, has_more_lines
from netsim.traces.options import NANOSECONDS, NO_OPTIONS, TableOptions, UnclearError
from netsim.traces.tables import clocks
from netsim.traces.tables.columns import Column
from netsim.traces.tables.headings import Role, named_unit, words
from netsim.traces.tables.layout import Table
from netsim.traces.tables.numbers import number

MAX_PROFILE_LINES = 100_000
MAX_LOG_LINES = 5_000_000
_SECOND = NANOSECONDS["s"]
_CLASS_HEADINGS = [words(heading) for heading in ("name", "class", "class name", "flow class")]


@dataclass(frozen=True)
class ProfileTable:
    steps: tuple[float, ...]
    """As written, not yet scaled."""
    period: float | None
    """The seconds that the table's own times span, if it tells."""
    description: str

    def as_csv(self) -> bytes:
        """A table that reads back to the same steps."""
        return "".join(["step,rate\n", *(f"{step},{rate!r}\n" for step, rate in enumerate(self.steps))]).encode()


@dataclass(frozen=True, eq=False)
class ArrivalLog:
    times: NDArray[np.float64]
    """In order, from 0."""
    durations: NDArray[np.float64]
    class_indices: NDArray[np.int64]
    """Each arrival's place in `class_names`."""
    class_names: tuple[str, ...]
    in_seconds: bool
    """Whether the table has dates or units. Otherwise its numbers are in the scenario's unit of time."""
    description: str

    def as_csv(self) -> bytes:
        """A table that reads back to the same arrivals."""
        names = [_quoted(_spelling(name)) for name in self.class_names]
        header = "time_s,duration_s,name\n" if self.in_seconds else "time,duration,name\n"
        rows = zip(self.times.tolist(), self.durations.tolist(), self.class_indices.tolist(), strict=True)
        return (header + "".join(f"{time!r},{duration!r},{names[kind]}\n" for time, duration, kind in rows)).encode()


def read_profile(path: Path, options: TableOptions = NO_OPTIONS) -> ProfileTable:
    """Reads a row for each step, in the order of the table's times if it has any."""
    with _opened(path, options, MAX_PROFILE_LINES) as table:
        clock = clocks.find_clock(table)
        numeric = [column for column in table.values if column.form == "number" and column is not clock]
        if not numeric and options.column is None:
            raise InputError("has no column of rates; give each step a number")
        measured = [column for column in numeric if column.role not in (Role.TIME, Role.SLOT, Role.DETAIL)]
        chosen = table.choose(measured or numeric)
        rates, *timed = table.read(chosen, *([clock] if clock and clock is not chosen else []))
        steps, period, order = rates.parse(partial(_rate, rates), "d"), None, "the file"
        for clock in timed:
            unit = clock.unit or ("s" if clock.outline.max() < 9e9 else "ns")
            rows, length = clocks.even_order(clock, clock.nanoseconds(unit), jitter=0.02, hint="")
            steps, order = steps[rows], f"column {clock}"
            period = length * len(rows) / _SECOND if clock.unit and len(rows) > 1 else None
        if not steps.any():
            raise InputError(f"column {rates} is 0 throughout; give at least one step a rate above 0")
    description = f"{len(steps):,} steps from column {rates}, in the order of {order}"
    return ProfileTable(tuple(steps.tolist()), period, description)


def read_arrivals(path: Path, class_names: Sequence[str], options: TableOptions = NO_OPTIONS) -> ArrivalLog:
    """Reads the columns time, duration and name. Rows of one time keep their order."""
    with _opened(path, options, MAX_LOG_LINES) as table:
        names = [column for heading in _CLASS_HEADINGS for column in table.columns if words(column.name) == heading]
        if not names and len(class_names) > 1:
            raise _lacks(table, "name")
        time, duration, *named = table.read(table.choose(_times(table)), _duration(table), *names[:1])
        # The option is for numbers whose heading names no unit, as the two columns may differ.
        time, duration = (
            replace(column, options=replace(column.options, unit=None)) if named_unit(column.name) else column
            for column in (time, duration)
        )
        for column in time, duration:
            clocks.check_unambiguous(table, column)
        times = clocks.read_times(table, time, time.unit or "s")
        durations = duration.nanoseconds(duration.unit or "s")
        if durations.min() < 0:
            raise duration.refusal(int(np.argmax(durations < 0)), "is negative; mend it, or remove the row")
        class_indices = _kinds(named[0], class_names) if named else np.zeros(len(times), np.int64)
    order = times.argsort(kind="stable")
    classes = f", classes from {named[0]}" if named else ""
    moved = ", sorted by time" if np.any(times[1:] < times[:-1]) else ""
    return ArrivalLog(
        _seconds(times[order], int(times.min())),
        _seconds(durations[order], 0),
        class_indices[order],
        tuple(class_names),
        bool(time.unit or duration.unit),
        f"{len(times):,} arrivals{moved}: times from {_source(time)}, durations from {_source(duration)}{classes}",
    )


@contextmanager
def _opened(path: Path, options: TableOptions, max_lines: int) -> Iterator[Table]:
    try:
        if options.kind:
            raise InputError("kind is an option for traces; remove it")
        first_bytes(path)
        if has_more_lines(path, max_lines):
            raise InputError(f"has more than {max_lines:,} lines, which is the limit; keep a part of it")
        yield Table(path, options)
    except InputError as error:
        message = error.for_scenario(path.name) if isinstance(error, UnclearError) else error
        raise InputError(f"{path}: {message}") from None


def _rate(column: Column, cell: str) -> float:
    value = number(cell.removesuffix("%").rstrip(), column.mark)
    if value is None or value < 0 or not math.isfinite(value):
        raise InputError("is not a rate; write a number that is 0 or more")
    return abs(float(value / 100 if cell.endswith("%") else value))


def _times(table: Table) -> list[Column]:
    times = [column for column in table.columns if column.role is Role.TIME and column.form]
    times = [column for column in times if column.form != "date"] or times
    if not times and table.options.column is None:
        raise _lacks(table, "time")
    return [column for column in times if column.name.casefold() == "time"] or times


def _duration(table: Table) -> Column:
    found = [column for column in table.values if column.role is Role.DURATION and column.form != "moment"]
    found = [column for column in found if column.name.casefold() == "duration"] or found
    if len(found) != 1:
        raise _lacks(table, "duration")
    return found[0]


def _lacks(table: Table, wanted: str) -> InputError:
    headings = [repr(column.name) for column in table.columns if column.name]
    found = f"its header has {', '.join(headings[:20])}" if headings else "it has no header"
    return InputError(f"needs one filled column called {wanted}, and {found}; the columns are time, duration and name")


def _kinds(names: Column, class_names: Sequence[str]) -> NDArray[np.int64]:
    exact = {spell(name): kind for spell in (str, _spelling) for kind, name in enumerate(class_names)}

    @cache
    def kind_of(cell: str) -> int:
        if cell in exact:
            return exact[cell]
        class_indices = [kind for kind, name in enumerate(class_names) if _fold(name) == _fold(cell)]
        class_indices = class_indices or [kind for kind, name in enumerate(class_names) if cell in garblings(name)]
        if len(class_indices) != 1:
            known = ", ".join(map(repr, class_names[:10])) + ", …" * (len(class_names) > 10)
            encoding = "" if cell.isascii() else ", or if it looks garbled, save the table as UTF-8"
            raise InputError(f"is not among the classes ({known}); rename it or add the class{encoding}")
        return class_indices[0]

    return names.parse(kind_of)


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _spelling(name: str) -> str:
    """A name that survives trimming, stays on its line, and is no formula to a spreadsheet."""
    text = printable(name.replace("\\", "\\\\"))
    text = text.removesuffix(" ") + r"\x20" * text.endswith(" ")
    return "'" * text.startswith(tuple("=+-@' ")) + text


def _quoted(text: str) -> str:
    return text if text.isidentifier() else '"' + text.replace('"', '""') + '"'


def _seconds(nanoseconds: NDArray[np.int64], start: int) -> NDArray[np.float64]:
    """Python divides whole numbers with a single rounding, so writing a value and reading it back changes nothing."""
    return np.array([(value - start) / _SECOND for value in nanoseconds.tolist()])


def _source(column: Column) -> str:
    if column.form != "number":
        return f"column {column}"
    return f"column {column} in {column.unit or 'the unit of the scenario'}"
