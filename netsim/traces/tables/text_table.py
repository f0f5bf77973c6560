"""A table saved as text: its delimiter, its header and its columns."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from netsim.errors import InputError, warn
from netsim.traces.files import first_bytes, has_more_lines
from netsim.traces.options import NO_COLUMN, TableOptions, UnclearError
from netsim.traces.tables.columns import Column, Form, form_of, usual_form
from netsim.traces.tables.dates import AM_OR_PM, DATE_TIME
from netsim.traces.tables.headings import Role, are_units, role
from netsim.traces.tables.lines import SAMPLE_LINES, Lines
from netsim.traces.tables.numbers import number

_ONE_COLUMN = "\n"
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average)\b", re.IGNORECASE)
# "Time (ms)" is one name, and "1:00 p. m." is one time.
_SPACES = re.compile(r"\s+(?![\s(\[]|[AP]M\b|(?<=:\d\d\s)(?i:[ap]\.?\s?m\b)|(?<=\b[aApP]\.\s)[mM]\b)")
_AM_PM_HEADING = re.compile(r"a\.?m\.?[/_-]?p\.?m\.?|meridie[mn]|half|period", re.IGNORECASE)
_MAIN_ROLES = {Role.TIME, Role.SLOT, Role.COUNT}
_BATCH = 1000

_Rows = dict[int, list[str]]  # by their lines


class TextTable:
    """What the first lines show. `read` then fetches whole columns.

    A column of times of day is read together with any columns that hold its dates and its AM or PM.
    """

    def __init__(self, path: Path, options: TableOptions) -> None:
        self.path, self.options, self._lines = path, options, Lines(path, options.dates == "ymd")
        self.summary_lines: set[int] = set()
        sample = dict(islice(self._lines, SAMPLE_LINES))
        self._delimiter = _delimiter(list(sample.values()), options)
        rows = {line: _split(content, self._delimiter) for line, content in sample.items()}
        shapes = {line: shape for line, row in rows.items() if (shape := _shape(row))}
        if not shapes:
            raise InputError("has no rows of times or numbers; export it as CSV, with one row a line")
        usual, _ = max(Counter(shapes.values()).items(), key=lambda item: (item[1], len(item[0])))
        start, self._forms = next(line for line, shape in shapes.items() if usual <= shape), dict(usual)
        labels = {line: content for line, content in sample.items() if line < start and line not in shapes}
        comments = {line: content for line, content in self._lines.comments.items() if line < start}
        header, self._names, units = self._header(labels, comments, rows[start])
        self._preamble_end = header[-1] if header and header[-1] in labels else max(labels, default=0)
        self.preamble = "\n".join(content for line, content in (comments | labels).items() if line not in header)
        data = {line: row + [""] * len(self._names) for line, row in rows.items() if line > self._preamble_end}
        self._half_of = self._find_am_or_pm(data)
        self._date_of = self._find_dates()
        self.columns = [self._column(index, units[index], data) for index in range(len(self._names))]
        self.values = [column for column in self.columns if column.form not in (None, "date")]

    def named(self, option: str, wanted: str, labels: bool = False) -> Column:
        """The column that an option names. With `labels`, it need not hold numbers or times."""
        found = [self.columns[index] for index in self._indices(wanted)]
        if len(found) > 1 and not labels:
            found = [column for column in found if column in self.values] or found
        if len(found) != 1:
            usable = self.describe(self.columns if labels else self.values)
            which = "columns" if labels else "columns of numbers or times"
            cause = f"{str(wanted)!r} is not exactly one of its {which}, which are {usable}"
            raise UnclearError(cause, option, "NAME", "NUMBER")
        if labels:
            return found[0]
        timed = [self.columns[index] for index, date in self._date_of.items() if date == found[0].index]
        return timed[0] if len(timed) == 1 else with_values(found[0])

    def is_none(self, wanted: str | None) -> bool:
        """Whether an option says that the table has no such column."""
        return wanted is not None and str(wanted).casefold() == NO_COLUMN and not self._indices(wanted)

    def share_date(self, first: Column, second: Column) -> bool:
        """Whether two columns of times of day take their dates from the same column."""
        return first.index in self._date_of and self._date_of[first.index] == self._date_of.get(second.index)

    def choose(self, candidates: Sequence[Column], wanted: str | None) -> Column:
        """The column that the option `column` names, or else the only candidate."""
        if wanted is not None:
            return self.named("column", wanted)
        found = candidates or self.values or self.columns
        if len(found) != 1:
            cause = f"columns {self.describe(found)} could each be the one to read"
            raise UnclearError(cause, "column", "NAME", "NUMBER")
        return found[0]

    @staticmethod
    def describe(columns: Sequence[Column]) -> str:
        """Their names, or without a header their numbers and first values."""
        listed = (str(c) if c.name else f"{c} ({c.sample[0][:30]!r})" for c in columns[:20])
        return ", ".join(listed) + f" and {len(columns) - 20:,} more" * (len(columns) > 20)

    def read(self, *wanted: Column) -> list[Column]:
        """The columns in full, from one pass. NumPy holds their text in a fourth of a list's memory."""
        lines, batches = array("q"), []
        rest = ((line, content) for line, content in self._lines if line > self._preamble_end)
        while batch := list(islice(rest, _BATCH)):
            rows = {line: row for line, content in batch if (row := self._row(line, content))}
            lines.extend(rows)
            batches.append(np.array([self._cells(column.index, rows) for column in wanted], np.dtypes.StringDType()))
        if self._lines.cut_off:
            warn(f"{self.path}: cut off; using the {len(lines):,} whole rows before the cut")
        if not lines:
            raise InputError("has no rows except summaries of other rows; export the rows themselves")
        cells = np.concatenate(batches, axis=1)
        return [replace(column, lines=lines, cells=cells[place]) for place, column in enumerate(wanted)]

    def _indices(self, wanted: str) -> list[int]:
        text = " ".join(str(wanted).casefold().split())
        by_name = [index for index, name in enumerate(self._names) if " ".join(name.casefold().split()) == text]
        return by_name or [index for index in range(len(self._names)) if str(index + 1) == text]

    def _column(self, index: int, unit_label: str, rows: _Rows) -> Column:
        cells = self._cells(index, rows)
        form = "datetime" if index in self._date_of else self._forms.get(index)
        has_points = self._delimiter == "," and not self.options.decimal and "," not in "".join(cells)
        options = replace(self.options, decimal=".") if has_points else self.options
        return Column(index, self._names[index], unit_label, form, options, list(rows), cells)

    def _cells(self, index: int, rows: _Rows) -> list[str]:
        cells = [row[index] for row in rows.values()]
        if (half := self._half_of.get(index)) is not None:
            pairs = zip(cells, rows.values(), strict=True)
            cells = [cell and f"{cell}{':00' * cell.isdecimal()} {row[half]}".rstrip() for cell, row in pairs]
        if (date := self._date_of.get(index)) is not None:
            cells = [cell and f"{row[date]} {cell}" for cell, row in zip(cells, rows.values(), strict=True)]
        return cells

    def _times(self, *forms: Form) -> list[int]:
        """The columns of these forms that are not known to hold durations."""
        durations = [] if self.options.duration is None else self._indices(self.options.duration)
        indices = (index for index, form in sorted(self._forms.items()) if form in forms and index not in durations)
        return [index for index in indices if role(self._names[index]) is not Role.DURATION]

    def _find_dates(self) -> dict[int, int]:
        """For each column of times of day, that of its dates: the nearest on the left, or else on the right."""
        dates = [index for index, form in self._forms.items() if form == "date"]
        clocks = self._times("clock") if dates else []
        return {index: min(dates, key=lambda date: (date > index, abs(date - index))) for index in clocks}

    def _find_am_or_pm(self, rows: _Rows) -> dict[int, int]:
        """Each column of AM and PM, by the column of times or whole hours that is nearest to it."""
        hours = [index for index in self._times("number") if index == 0 or role(self._names[index]) is Role.TIME]
        times, found = self._times("clock", "datetime") or hours, {}
        for half in range(len(self._names)) if times else ():
            filled = [row for row in rows.values() if row[half]]
            if 2 * sum(bool(AM_OR_PM.fullmatch(row[half])) for row in filled) > len(filled):
                index = min(times, key=lambda index: (abs(index - half), index > half))
                if all(_needs_am_or_pm(row[index]) for row in filled if form_of(row[index])):
                    found[index] = half
                    self._forms[index] = "datetime" if self._forms[index] == "datetime" else "clock"
        return found

    def _row(self, line: int, content: str) -> list[str] | None:
        """None for a row of totals, which is left out if the option `missing` is set."""
        row, width = _split(content, self._delimiter), len(self._names)
        if len(row) > width and self._delimiter != " " and any(row[width:]):
            raise InputError(
                f"line {line} has more cells than the table has columns; "
                f"quote the cells that contain {self._delimiter!r}, or export with tabs"
            )
        if "\n" in content:
            self._warn_of_swallowed_rows(line, content)
        if row[0][:1].isalpha() and _TOTAL.match(row[0]) and "datetime" not in map(form_of, row):
            if not self.options.missing:
                raise UnclearError(
                    f"line {line} is a summary of other rows", "missing", "skip", remedy="to leave it out, "
                )
            self.summary_lines.add(line)
            return None
        return row if len(row) >= width else row + [""] * width

    def _warn_of_swallowed_rows(self, line: int, content: str) -> None:
        first, *others = (_shape(_split(part, self._delimiter)) for part in content.split("\n"))
        if len(first) > 1 and first in others:
            warn(f"{self.path}: a quoted cell in line {line} runs on over lines that look like rows; check its quotes")

    def _header(
        self, labels: dict[int, str], comments: dict[int, str], row: list[str]
    ) -> tuple[list[int], list[str], list[str]]:
        """The header's lines, the columns' names and their units. All are empty if there is no header."""
        width, filled = len(row), sorted(self._forms)
        found: list[tuple[bool, bool, list[int], list[str], list[str]]] = [(False, False, [], [""] * width, [])]
        for line, content in sorted((labels | comments).items()):
            names = _split(content, self._delimiter)
            if self._delimiter == " " and len(names) != width:
                names = _line_up(names, row) or (re.split(r"\s\s+", content.strip()) if len(names) > width else names)
            elif line in comments and len(names) != width:
                names = _split(content, " ")
            is_label, is_known, lines, above, units = found[-1]
            if lines and not units and self._are_units(names, above, width):
                found[-1] = (is_label or line in labels, is_known, [*lines, line], above, names)
                continue
            roles = set(map(role, names))
            is_prose = len(names) != width or not roles & _MAIN_ROLES or re.search(r"\b\d", content)
            # A title has one cell. The header names every column, except perhaps an index.
            if len(names) > filled[-1] and all(names[k] for k in filled[1:]) and not (line in comments and is_prose):
                # Preferring known names keeps a bad first value from passing for the header.
                found.append((line in labels, roles != {Role.UNKNOWN}, [line], names, []))
        *_, lines, names, units = max(found)
        return lines, names, units + [""] * len(names)

    def _are_units(self, cells: list[str], names: list[str], width: int) -> bool:
        filled = sorted(self._forms)
        if self._delimiter == " " and len(cells) <= filled[-1]:
            return False  # spaces cannot show which columns have no unit
        if set(cells) <= {"", "-"}:  # no column has a unit; without times, it could be a row that lacks its values
            return len(filled) > 1 and any(role(names[k]) is Role.TIME for k in filled)
        return are_units([(cells + [""] * width)[k] for k in filled], [names[k] for k in filled])


@contextmanager
def scenario_table(path: Path, options: TableOptions, max_lines: int) -> Iterator[TextTable]:
    """A profile or a log. A refusal inside the block names the file, and spells options as a scenario does."""
    try:
        first_bytes(path)
        if has_more_lines(path, max_lines):
            raise InputError(f"has more than {max_lines:,} lines, which is the limit; keep a part of it")
        yield TextTable(path, options)
    except InputError as error:
        message = error.for_scenario(path.name) if isinstance(error, UnclearError) else error
        raise InputError(f"{path}: {message}") from None


def with_values(column: Column) -> Column:
    """A column that most rows leave empty has no form. This gives it that of the values it does have."""
    return column if column.form else replace(column, form=usual_form(column.cells))


def _line_up(names: list[str], row: list[str]) -> list[str] | None:
    """Between spaces, a time with its PM is one cell and a time with its date is two, whatever the header says."""
    if len(kept := [name for name in names if not _AM_PM_HEADING.fullmatch(name)]) == len(row):
        return kept
    forms = list(map(form_of, row))
    for index, name in enumerate(names if len(names) + 1 == len(row) else []):
        if role(name) is Role.TIME and forms[index : index + 2] == ["date", "clock"]:
            return [*names[:index], "date", *names[index:]]
    return None


def _needs_am_or_pm(cell: str) -> bool:
    if time := DATE_TIME.fullmatch(cell):
        return 1 <= int(time["hour"] or 0) <= 12 and not (time["half"] or time["zone"] or time["offset"])
    return cell.isdecimal() and len(cell) <= 2 and 1 <= int(cell) <= 12


def _shape(row: list[str]) -> frozenset[tuple[int, Form]]:
    """Which cells are values, and of what form."""
    return frozenset((index, form) for index, cell in enumerate(row) if (form := form_of(cell)))


def _delimiter(sample: list[str], options: TableOptions) -> str:
    def values(delimiter: str) -> int:
        return sum(bool(form_of(cell)) for content in sample for cell in _split(content, delimiter))

    # Semicolons and tabs are never part of a value; commas and spaces may be.
    rows, unsplit = sum(bool(re.search(r"\d", content)) for content in sample), values(_ONE_COLUMN)
    unquoted = "".join(re.sub(r'"[^"]*"', "", content) for content in sample)
    in_use = [delimiter for delimiter in "\t;|" if delimiter in unquoted or "," not in unquoted]
    count, delimiter = max(((values(delimiter), delimiter) for delimiter in in_use), default=(0, ""))
    if count > unsplit and 2 * count >= rows:
        return delimiter
    if values(",") > unsplit and not _has_commas_in_values([content.strip() for content in sample], options):
        return ","
    return _ONE_COLUMN if 2 * unsplit >= rows else " "


def _has_commas_in_values(sample: list[str], options: TableOptions) -> bool:
    """Whether lines such as 0,25 are one value each."""
    start = next((index for index, content in enumerate(sample) if form_of(content)), len(sample))
    heading, body = sample[start - 1] if start else "", sample[start:]
    split_values = [content for content in body if "," in content and form_of(content)]
    if not split_values or 2 * sum(map(bool, map(form_of, body))) < len(body) or len(_split(heading, ",")) > 1:
        return False
    if options.decimal or options.column == "2":
        return options.decimal == ","
    if role(heading) is not Role.UNKNOWN or not all("," in content for content in body):
        return True
    if all(number(content, ",") is None for content in split_values):
        return False
    raise UnclearError(f"{split_values[0]!r} could be one number or two columns", "decimal", ",", ".")


def _split(content: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _SPACES.split(content.strip())
    if delimiter == _ONE_COLUMN:
        return [content.strip().strip('"').strip()]
    if '"' not in content:
        return list(map(str.strip, content.split(delimiter)))
    row = next(csv.reader([content.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True))
    return list(map(str.strip, row))
