"""A table's rows and columns, whether it is a file or comes from Python."""

import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from netsim.common.frames import Data
from netsim.common.text import listed
from netsim.errors import InputError, warn
from netsim.traces.files import first_bytes, has_more_lines
from netsim.traces.options import NO_COLUMN, TableOptions, UnclearError
from netsim.traces.tables.columns import Column, Form, form_of, usual_forms, with_values
from netsim.traces.tables.dates import AM_OR_PM, DATE_TIME
from netsim.traces.tables.headings import Role, fold, role
from netsim.traces.tables.lines import SAMPLE_LINES
from netsim.traces.tables.text_layout import TextLayout

_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average)\b", re.IGNORECASE)
_BATCH = 1000

_Rows = dict[int, list[str]]  # by their lines


class Table:
    """The columns as the first rows show them. `read` then fetches whole columns.

    A column of times of day is read together with any columns that hold its dates and its AM or PM.
    A row that begins with one of the `labels`, such as a class called "average", is never taken for a row of totals.
    """

    def __init__(self, source: Path | Data, options: TableOptions, labels: Collection[str] = ()) -> None:
        self.source, self.options = source, options
        self._layout = layout = source if isinstance(source, Data) else TextLayout(source, options)
        self._names, self._text = layout.names, layout if isinstance(layout, TextLayout) else None
        self.preamble, self.row_word = (self._text.preamble, "line") if self._text else ("", "row")
        self._kinds = source.kinds if isinstance(source, Data) else ["O"] * len(self._names)
        self.skipped_lines: set[int] = set()
        self.short_ends: list[int] = []  # the first and last lines, if only they lack the last two values or more
        self.filtered, self._unwanted = 0, dict[str, int]()  # how many rows `where` left out, and some of their cells
        self._where = {self._filter_column(name): cells for name, cells in options.wanted_cells.items()}
        for index, cells in self._where.items():  # a column of floats writes 1.0 as 1
            cells.update([cell.removesuffix(".0") for cell in cells if self._kinds[index] == "f"])
        rows = {line: row + [""] * len(self._names) for line, row in islice(self._rows(), SAMPLE_LINES)}
        self._forms = usual_forms(rows.values())
        self._labels = {fold(label) for label in (*labels, *self._where.get(0, ()))}
        self._half_of = self._find_am_or_pm(rows)
        self._date_of = self._find_dates()
        self.columns = [self._column(index, rows) for index in range(len(self._names))]
        self.values = [column for column in self.columns if column.form not in (None, "date", "amount")]
        self.series = self.columns[:1] if isinstance(source, Data) and source.is_series and self.columns[1:] else []

    def named(self, option: str, wanted: str, labels: bool = False) -> Column:
        """Return the column that an option names. With `labels`, it need not hold numbers or times."""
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
        """Return whether an option says that the table has no such column."""
        return wanted is not None and str(wanted).casefold() == NO_COLUMN and not self._indices(wanted)

    def share_date(self, first: Column, second: Column) -> bool:
        """Return whether two columns of times of day take their dates from the same column."""
        return first.index in self._date_of and self._date_of[first.index] == self._date_of.get(second.index)

    def choose(self, candidates: Sequence[Column], wanted: str | None) -> Column:
        """Return the column that the option `column` names, or else the only candidate."""
        if wanted is not None:
            return self.named("column", wanted)
        found = candidates or self.values or self.columns
        if len(found) != 1:
            cause = f"columns {self.describe(found)} could each be the one to read"
            raise UnclearError(cause, "column", "NAME", "NUMBER")
        return found[0]

    @staticmethod
    def describe(columns: Sequence[Column]) -> str:
        """List the columns by name, or without a header by number and first value."""
        names = (str(c) if c.name else f"{c} ({c.sample[0][:30]!r})" for c in columns[:20])
        return ", ".join(names) + f" and {len(columns) - 20:,} more" * (len(columns) > 20)

    def read(self, *wanted: Column) -> list[Column]:
        """Read the columns in full, in one pass. NumPy holds their text in a fourth of a list's memory."""
        lines, short, batches = array("q"), [], []
        rest, too_few = self._rows(), max(sorted(self._forms)[:-1], default=0)
        while batch := list(islice(rest, _BATCH)):
            rows = {line: row for line, cells in batch if (row := self._checked(line, cells, wanted))}
            short += [line for line, cells in batch if len(cells) <= too_few and line in rows]
            lines.extend(rows)
            batches.append(np.array([self._cells(column.index, rows) for column in wanted], np.dtypes.StringDType()))
        for doubt in self._doubts(len(lines)):
            warn(f"{self.source}: {doubt}")
        if not lines:
            raise InputError("has no rows except summaries of other rows; export the rows themselves")
        cells, is_full = np.concatenate(batches, axis=1), ~np.isin(lines, short)
        self.short_ends = short if np.count_nonzero(np.diff(is_full, prepend=False, append=False)) == 2 else []
        columns = [replace(column, lines=lines, cells=cells[place]) for place, column in enumerate(wanted)]
        if self.short_ends and self.options.missing == "skip":
            self.skipped_lines.update(short)
            return [column.only(is_full) for column in columns]
        return columns

    def with_rows_left_out(self, column: Column) -> Column:
        """Return a column that was read, with the values that it has in the rows that were filtered or skipped."""
        cells = {
            line: _cell(row, column.index)
            for line, row in takewhile(lambda numbered: numbered[0] <= column.lines[-1], self._layout.rows())
            if (column.index == 0 if self._is_too_long(row) else line not in self.skipped_lines)  # cell 1 cannot slip
        }
        column = replace(column, lines=list(cells), cells=np.array([*cells.values()], np.dtypes.StringDType()))
        return column.only(~column.lacks_value())

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that the option `where` keeps, and those whose cells may have slipped."""
        self.filtered, is_empty = 0, True
        for line, row in self._layout.rows():
            unwanted = self._where and [k for k, cells in self._where.items() if _cell(row, k) not in cells]
            if not unwanted or self._is_too_long(row):
                is_empty = False
                yield line, row
                continue
            self.filtered += 1
            if len(self._unwanted) < _BATCH:
                self._unwanted[_cell(row, unwanted[0])] = unwanted[0]
        if is_empty:
            raise InputError(f"no row has the values in where; it has {listed(self._unwanted)} in their place")

    def _doubts(self, rows: int) -> Iterator[str]:
        yield from self._text.doubts(rows) if self._text else ()
        if alike := [cell for cell, k in self._unwanted.items() if fold(cell).rstrip(".") in map(fold, self._where[k])]:
            yield f"where leaves out {listed(alike)}, which it spells otherwise; to keep such rows, list each spelling"

    def _is_too_long(self, row: list[str]) -> bool:
        return any(row[len(self._names) :]) and self._text is not None and self._text.delimiter != " "

    def _checked(self, line: int, row: list[str], wanted: Sequence[Column]) -> list[str] | None:
        """Return the row at full width, or None if it is not like the others and the option `missing` leaves it out."""
        width, remedy = len(self._names), ""
        if len(row) == width and not row[0][:1].isalpha():
            return row
        full = row + [""] * width
        if self._text and self._is_too_long(row):
            cause = "has more cells than the table has columns"
            remedy = f"quote the cells that contain {self._text.delimiter!r}, or export with tabs, or "
        elif _TOTAL.match(row[0]) and fold(row[0]) not in self._labels and "datetime" not in map(form_of, row):
            cause = "is a summary of other rows"
        elif (len(row) != width or (0 in self._forms and not form_of(row[0]))) and any(
            column.form and column.is_malformed(self._cells(column.index, {line: full})[0]) for column in wanted
        ):
            cause = "does not have the shape of the other rows"
        else:
            return full
        if not self.options.missing:
            cause = f"{self.row_word} {line} {cause}"
            raise UnclearError(cause, "missing", "skip", remedy=f"{remedy}to leave it out, ")
        self.skipped_lines.add(line)
        return None

    def _indices(self, wanted: str) -> list[int]:
        text = " ".join(str(wanted).casefold().split())
        by_name = [index for index, name in enumerate(self._names) if " ".join(name.casefold().split()) == text]
        return by_name or [index for index in range(len(self._names)) if str(index + 1) == text]

    def _filter_column(self, wanted: str) -> int:
        if len(found := self._indices(wanted)) != 1:
            known = listed((name or index + 1 for index, name in enumerate(self._names)), 20)
            raise InputError(f"{wanted!r} in where is not exactly one of its columns, which are {known}")
        return found[0]

    def _column(self, index: int, rows: _Rows) -> Column:
        cells, name, options = self._cells(index, rows), self._names[index], self.options
        form = "datetime" if index in self._date_of else self._forms.get(index)
        has_points = (not self._text or self._text.delimiter == ",") and "," not in "".join(cells)
        if self._kinds[index] != "O" or (has_points and not options.decimal):
            options = replace(options, decimal=".")
        unit_label = self._text.units[index] if self._text else ""
        meaning = Role.RATE if role(unit_label) is Role.RATE else role(name)
        if isinstance(self.source, Data) and meaning is not Role.GAP:
            meaning = Role.DURATION if index == self.source.durations and meaning is not Role.TIME else meaning
            meaning = Role.TIME if index == self.source.times else meaning
        return Column(index, name, unit_label, meaning, form, options, list(rows), cells, self.row_word)

    def _cells(self, index: int, rows: _Rows) -> list[str]:
        cells = [row[index] for row in rows.values()]
        if (half := self._half_of.get(index)) is not None:
            pairs = zip(cells, rows.values(), strict=True)
            cells = [cell and f"{cell}{':00' * cell.isdecimal()} {row[half]}".rstrip() for cell, row in pairs]
        if (date := self._date_of.get(index)) is not None:
            cells = [cell and f"{row[date]} {cell}" for cell, row in zip(cells, rows.values(), strict=True)]
        return cells

    def _times(self, *forms: Form) -> list[int]:
        """Return the columns of these forms that are not known to hold durations."""
        durations = [] if self.options.duration is None else self._indices(self.options.duration)
        indices = (index for index, form in sorted(self._forms.items()) if form in forms and index not in durations)
        return [index for index in indices if role(self._names[index]) is not Role.DURATION]

    def _find_dates(self) -> dict[int, int]:
        """Map each column of times of day to that of its dates: the nearest on the left, or else on the right."""
        dates = [index for index, form in self._forms.items() if form == "date"]
        clocks = self._times("clock") if dates else []
        return {index: min(dates, key=lambda date: (date > index, abs(date - index))) for index in clocks}

    def _find_am_or_pm(self, rows: _Rows) -> dict[int, int]:
        """Find each column of AM and PM, and return it by the nearest column of times or whole hours."""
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


@contextmanager
def scenario_table(
    source: Path | Data, options: TableOptions, max_lines: int, labels: Collection[str] = ()
) -> Iterator[Table]:
    """Open a table that only a scenario can name. A refusal inside the block spells options as a scenario does."""
    try:
        if isinstance(source, Path):
            first_bytes(source)
        if len(source.frame) > max_lines if isinstance(source, Data) else has_more_lines(source, max_lines):
            raise InputError(f"has more than {max_lines:,} lines, which is the limit; keep a part of it")
        yield Table(source, options, labels)
    except InputError as error:
        message = error.for_scenario(source) if isinstance(error, UnclearError) else error
        raise InputError(f"{source}: {message}") from None


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _needs_am_or_pm(cell: str) -> bool:
    if time := DATE_TIME.fullmatch(cell):
        return 1 <= int(time["hour"] or 0) <= 12 and not (time["half"] or time["zone"] or time["offset"])
    return cell.isdecimal() and len(cell) <= 2 and 1 <= int(cell) <= 12
