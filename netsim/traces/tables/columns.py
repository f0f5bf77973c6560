"""A column's cells, and the values that they spell."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from netsim.common.text import as_toml
from netsim.common.units import conversion
from netsim.errors import InputError
from netsim.traces.options import NANOSECONDS, DecimalMark, TableOptions, UnclearError
from netsim.traces.tables import dates, headings, numbers
from netsim.traces.tables.lines import SAMPLE_LINES

Form = Literal["number", "date", "clock", "datetime", "amount"]
"""A clock is a time of day, or a length of time that is written like one. An amount has a unit of traffic."""

# No digit at all, a spreadsheet's error, or the date that MySQL writes for "never".
_NO_VALUE = re.compile(r"\D*|#.*|0000-00-00.*", re.DOTALL)


def form_of(cell: str) -> Form | None:
    """Return what a cell spells, or None for a label."""
    if match := dates.DATE_TIME.fullmatch(cell):
        return "clock" if not match["date"] else "datetime" if match["hour"] else "date"
    if any(numbers.number(numbers.without_unit(cell), mark) is not None for mark in get_args(DecimalMark)):
        return "amount" if cell[-1].isalpha() else "number"
    return "number" if numbers.QUANTITIES.fullmatch(cell) else None


def shape(row: list[str]) -> frozenset[tuple[int, Form]]:
    """Return which of a row's cells are values, and of what form."""
    return frozenset((index, form) for index, cell in enumerate(row) if (form := form_of(cell)))


def usual_forms(rows: Iterable[list[str]]) -> dict[int, Form]:
    """Return the commonest shape among the rows."""
    if not (shapes := Counter(filter(None, map(shape, rows)))):
        raise InputError("has no rows of times or numbers; export it as CSV, with one row a line")
    return dict(max(shapes, key=lambda each: (shapes[each], len(each))))


@dataclass(frozen=True, eq=False)
class Column:
    """A column with the table's first rows, or with all of them if it comes from `Table.read`."""

    index: int
    name: str
    unit_label: str
    """Its cell in the row of units under the header, if there is one."""
    role: headings.Role
    form: Form | None
    options: TableOptions
    lines: Sequence[int] | NDArray[np.int64]
    cells: list[str] | NDArray[Any]
    row_word: str  # "line" in a file

    def __str__(self) -> str:
        return repr(self.name) if self.name else str(self.index + 1)

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit_label})" if self.unit_label else self.name

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are values."""
        first = list(self.cells[:SAMPLE_LINES])
        return [cell for cell in first if form_of(cell) == self.form] or first

    @cached_property
    def first_time(self) -> re.Match[str] | None:
        """The parts of its first value, if that is a date or a time of day."""
        return dates.DATE_TIME.fullmatch(self.sample[0])

    @cached_property
    def mark(self) -> DecimalMark:
        return self.options.decimal or numbers.decimal_mark(self.cells)

    @cached_property
    def outline(self) -> NDArray[np.float64]:
        """The sample's values, good enough for their shape before the decimal mark and the dates are settled."""
        return rough_values(self.sample)

    @property
    def is_whole(self) -> bool:
        """Whether the values are whole numbers, allowing for a few bad ones."""
        return self.is_plain and bool(4 * np.count_nonzero(self.outline % 1) <= np.count_nonzero(self.outline))

    @cached_property
    def is_plain(self) -> bool:
        """Whether its cells are numbers with no units."""
        return self.form == "number" and not any(map(numbers.QUANTITIES.fullmatch, self.sample))

    @property
    def named_unit(self) -> str | None:
        return headings.named_unit(self.unit_label) or headings.named_unit(self.name)

    @property
    def unit(self) -> str | None:
        """The unit of time that an option, the heading or the cells state."""
        stated = self.options.unit or self.named_unit if self.form == "number" else None
        return stated or (None if self.is_plain else "s")

    @property
    def lacks_seconds(self) -> bool:
        """Whether its times are like 19:03, which could be hours and minutes, or minutes and seconds."""
        first = self.first_time
        return bool(first and self.form == "clock" and not first["second"] and not first["half"])

    @property
    def leading_unit(self) -> str | None:
        """Whether an option or the heading says that 19:03 begins with hours, "h", or with minutes, "min"."""
        stated = (self.options.unit, headings.clock_unit(self.heading))
        return next((unit for unit in stated if unit in ("h", "min") and self.form == "clock"), None)

    def lacks_value(self) -> NDArray[np.bool_]:
        """Mark each row whose cell is empty or holds a placeholder such as -, NaN or NULL."""
        starts = np.asarray(self.cells).astype("U2")
        lacking: NDArray[np.bool_] = ~np.strings.isdigit(starts.astype("U1")) | (starts == "00")  # a quick first sieve
        lacking[lacking] = [bool(_NO_VALUE.fullmatch(cell)) for cell in np.asarray(self.cells)[lacking]]
        return lacking

    def is_malformed(self, cell: str) -> bool:
        """Return whether a cell has digits, but is no value such as the column holds."""
        is_time = bool(dates.DATE_TIME.fullmatch(cell))
        return not _NO_VALUE.fullmatch(cell) and not (is_time if self.first_time else form_of(cell) and not is_time)

    def only(self, rows: NDArray[np.bool_]) -> "Column":
        """Return the column with just these rows."""
        if rows.all():
            return self
        return with_values(replace(self, lines=np.asarray(self.lines)[rows], cells=np.asarray(self.cells)[rows]))

    def nanoseconds(self, unit: str, leading_unit: str | None = None) -> NDArray[np.int64]:
        """Return the times or durations in nanoseconds. `unit` is that of plain numbers."""
        if first := self.first_time:
            order = self.options.dates or dates.date_order(self.cells)
            return self.parse(lambda cell: dates.nanoseconds(cell, first, order, leading_unit))
        mark, length = self.mark, NANOSECONDS[unit]
        return self.parse(lambda cell: numbers.nanoseconds(cell, mark, length))

    def amounts(self, stated: str = "") -> tuple[NDArray[np.float64], str]:
        """Return the values and their unit: the `stated` one of plain numbers, or else the first in the cells."""
        mark, unit = self.mark, stated

        def amount(cell: str) -> float:
            nonlocal unit
            digits = numbers.without_unit(cell)
            if (value := numbers.number(digits, mark)) is None or value < 0 or not math.isfinite(value):
                raise InputError("is not a rate; write a number that is 0 or more")
            own = cell[len(digits) :].strip()
            unit = unit or own
            return abs(float(value if own in ("", unit) else Fraction(value) * conversion(own, unit)))

        values = self.parse(amount, "d")
        for row in np.flatnonzero(values) if unit and not stated else ():
            if self.cells[row][-1].isdigit():
                if unit != "%" or values[row] > 1:
                    raise self.refusal(int(row), "has no unit, but other cells have one; add it")
                values[row] *= 100
        return values, unit

    def parse(self, parse: Callable[[str], Any], typecode: str = "q") -> NDArray[Any]:
        values = array(typecode)
        try:
            values.extend(map(parse, self.cells))
        except UnclearError as error:
            cause = f"{self.describe_cell(len(values))} {error.cause}"
            raise UnclearError(cause, error.option, *error.values, remedy=error.remedy) from None
        except ValueError as error:
            raise self.refusal(len(values), str(error)) from None
        except OverflowError:
            raise self.refusal(len(values), "is over 292 years from 0; check its unit") from None
        return np.frombuffer(values, typecode)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def describe_cell(self, row: int) -> str:
        return f"{self.place(row)}, column {self}: {self.cells[row][:50]!r}"

    def how_to_keep(self, cell: str) -> str:
        key = self.name if re.fullmatch(r"[\w-]+", self.name, re.ASCII) else as_toml(self.name or self.index + 1)
        return f"to keep one, set where = {{ {key} = {as_toml(cell)} }}"

    def refusal(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.describe_cell(row)} {cause}")


def with_values(column: Column) -> Column:
    """Give a column that most rows leave empty, and that therefore has no form, the form of the values that it has."""
    forms = Counter(filter(None, map(form_of, () if column.form else column.cells[:SAMPLE_LINES])))
    return replace(column, form=forms.most_common(1)[0][0]) if forms else column


def rough_values(cells: Iterable[str]) -> NDArray[np.float64]:
    values = []
    for cell in cells:
        mark: DecimalMark = "," if numbers.number(cell, ".") is None and "," in cell else "."
        with suppress(InputError, OverflowError):
            first = dates.DATE_TIME.fullmatch(cell)
            value = dates.nanoseconds(cell, first, "dmy") if first else numbers.nanoseconds(cell, mark, 10**9)
            values.append(value / 10**9)
    return np.array(values or [0.0]).clip(-1e30, 1e30)
