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
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from netsim.common.units import AmbiguousError, Unit, parse_unit
from netsim.errors import InputError
from netsim.traces.options import NANOSECONDS, DecimalMark, TableOptions, UnclearError
from netsim.traces.tables import dates, headings, numbers
from netsim.traces.tables.lines import SAMPLE_LINES

Form = Literal["number", "date", "clock", "datetime"]
"""What a cell spells. A clock is a time of day, or a length of time that is written like one."""

# No digit at all, a spreadsheet's error, or the date that MySQL writes for "never".
_NO_VALUE = re.compile(r"\D*|#.*|0000-00-00.*", re.DOTALL)


def form_of(cell: str) -> Form | None:
    """None for a label."""
    if match := dates.DATE_TIME.fullmatch(cell):
        return "clock" if not match["date"] else "datetime" if match["hour"] else "date"
    is_number = any(numbers.number(numbers.without_unit(cell), mark) is not None for mark in get_args(DecimalMark))
    return "number" if is_number or numbers.QUANTITIES.fullmatch(cell) else None


def usual_form(cells: Iterable[str]) -> Form | None:
    forms = Counter(filter(None, map(form_of, cells)))
    return max(forms, key=forms.__getitem__, default=None)


@dataclass(frozen=True, eq=False)
class Column:
    """It holds the table's first rows, or all of them if it comes from `TextTable.read`."""

    index: int
    name: str
    unit_label: str
    """Its cell in the row of units under the header, if there is one."""
    form: Form | None
    options: TableOptions
    lines: Sequence[int] | NDArray[np.int64]
    cells: list[str] | NDArray[Any]

    def __str__(self) -> str:
        return repr(self.name) if self.name else str(self.index + 1)

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit_label})" if self.unit_label else self.name

    @cached_property
    def role(self) -> headings.Role:
        is_rate = headings.role(self.unit_label) is headings.Role.RATE
        return headings.Role.RATE if is_rate else headings.role(self.name)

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
        """True of counts, even with a bad one among them."""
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
        """What an option, the heading or the cells say."""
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
        """For each row, whether its cell is empty or holds a placeholder such as -, NaN or NULL."""
        starts = np.asarray(self.cells).astype("U2")
        lacking: NDArray[np.bool_] = ~np.strings.isdigit(starts.astype("U1")) | (starts == "00")  # a quick first sieve
        lacking[lacking] = [bool(_NO_VALUE.fullmatch(cell)) for cell in np.asarray(self.cells)[lacking]]
        return lacking

    def only(self, rows: NDArray[np.bool_]) -> Self:
        """The column without its other rows."""
        if rows.all():
            return self
        cells = np.asarray(self.cells)[rows]
        form = self.form or usual_form(cells[:SAMPLE_LINES])
        return replace(self, form=form, lines=np.asarray(self.lines)[rows], cells=cells)

    def nanoseconds(self, unit: str, leading_unit: str | None = None) -> NDArray[np.int64]:
        """`unit` is that of plain numbers."""
        if first := self.first_time:
            order = self.options.dates or dates.date_order(self.cells)
            return self.parse(lambda cell: dates.nanoseconds(cell, first, order, leading_unit))
        mark, length = self.mark, NANOSECONDS[unit]
        return self.parse(lambda cell: numbers.nanoseconds(cell, mark, length))

    def amounts(self, stated: Unit | None = None) -> tuple[NDArray[np.float64], Unit | None]:
        """The values and their unit: the stated one, which plain numbers have too, or else the first in the cells."""
        mark, unit = self.mark, stated

        def amount(cell: str) -> float:
            nonlocal unit
            digits = numbers.without_unit(cell)
            if (value := numbers.number(digits, mark)) is None or value < 0 or not math.isfinite(value):
                raise InputError("is not a rate; write a number that is 0 or more")
            if digits == cell:
                return abs(float(value))
            own = _unit(cell[len(digits) :].strip())
            if own.kind is not (unit := unit or own).kind:
                raise InputError(f"cannot be converted to {unit.symbol}; give all cells one kind of unit")
            return abs(float(value if own is unit else Fraction(value) * own.size / unit.size))

        values = self.parse(amount, "d")
        for row in np.flatnonzero(values) if unit and not stated else ():
            if self.cells[row][-1].isdigit():
                raise self.refusal(row, "has no unit, but other cells have one; add it")
        return values, unit

    def parse(self, parse: Callable[[str], Any], typecode: str = "q") -> NDArray[Any]:
        values = array(typecode)
        try:
            values.extend(map(parse, self.cells))
        except UnclearError as error:
            cause = f"{self.describe_cell(len(values))} {error.cause}"
            raise UnclearError(cause, error.option, *error.values, remedy=error.remedy) from None
        except InputError as error:
            raise self.refusal(len(values), str(error)) from None
        except OverflowError:
            raise self.refusal(len(values), "is over 292 years from 0; check its unit") from None
        return np.frombuffer(values, typecode)

    def describe_cell(self, row: int) -> str:
        return f"line {self.lines[row]}, column {self}: {self.cells[row][:50]!r}"

    def refusal(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.describe_cell(row)} {cause}")


def _unit(symbol: str) -> Unit:
    try:
        if unit := parse_unit(symbol):
            return unit
    except AmbiguousError as error:
        raise InputError(f"is ambiguous; {error}") from None
    raise InputError("has an unknown unit; write one such as Mbit/s, or remove the units")


def rough_values(cells: Iterable[str]) -> NDArray[np.float64]:
    values = []
    for cell in cells:
        mark: DecimalMark = "," if numbers.number(cell, ".") is None and "," in cell else "."
        with suppress(InputError, OverflowError):
            first = dates.DATE_TIME.fullmatch(cell)
            value = dates.nanoseconds(cell, first, "dmy") if first else numbers.nanoseconds(cell, mark, 10**9)
            values.append(value / 10**9)
    return np.array(values or [0.0]).clip(-1e30, 1e30)
