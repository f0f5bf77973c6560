"""Numbers and dates as people spell them."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

from netsim.errors import InputError
from netsim.traces.options import NANOSECONDS, DateOrder, DecimalMark, how_to_set

MAX_COUNT = 10**9
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
DATE = re.compile(
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{4}}/\d{{3}}"
    rf"|{_MONTH} +\d\d?,? \d{{4}}|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}",
    re.IGNORECASE,
)
# Without a date the seconds are required, as 19:03 could be hours or minutes.
MOMENT = re.compile(
    rf"(?:(?P<date>{DATE.pattern})(?:T|,? +)|(?=\d\d?:\d\d:))"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60)(?:[.,](?P<fraction>\d+))?)?"
    r"(?:\s*(?P<half>[AP]M)\b)?\s*(?P<zone>[^\W\d_](?:[^\W\d_]|[ .]){0,40})?(?P<offset>[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_SPACERS = "'\u2019_ \xa0\u202f"
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}{_SPACERS}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,3})?"
    )
    for mark, grouping in (".,", ",.")
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", grouping + _SPACERS) for mark, grouping in (".,", ",.")}
_DAY = 86400
_EPOCH = date(1970, 1, 1)


def number(cell: str, mark: DecimalMark) -> Decimal | None:
    """The exact value, which a float would not keep of a time since 1970.

    >>> number("1.234,5", ","), number("1e5", "."), number("1,5", ".")
    (Decimal('1234.5'), Decimal('1E+5'), None)
    """
    return Decimal(cell.translate(_TO_PLAIN[mark])) if _NUMBERS[mark].fullmatch(cell) else None


def is_value(cell: str) -> bool:
    """Whether the cell is data and not a label."""
    return any(pattern.fullmatch(cell) for pattern in (*_NUMBERS.values(), MOMENT))


def decimal_mark(cells: Iterable[str]) -> DecimalMark:
    """The mark of the first cell that can be read in only one way."""
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            with_point, with_comma = number(cell, ".") is not None, number(cell, ",") is not None
            if with_point != with_comma:
                return "." if with_point else ","
            if with_point:
                doubtful = doubtful or cell
    if doubtful:
        raise InputError(f"{doubtful!r} could have decimals or thousands; {how_to_set('decimal', '.', ',')}")
    return "."


def date_order(cells: Iterable[str]) -> DateOrder:
    """The order of the first date that can be read in only one way."""
    doubtful = None
    for cell in cells:
        if not (match := re.match(r"(\d\d?)([-/.])(\d\d?)\2\d+", cell)):
            break
        if int(match[1]) > 12 or match[2] == ".":
            return "dmy"
        if int(match[3]) > 12:
            return "mdy"
        doubtful = doubtful or match[0]
    if doubtful:
        raise InputError(f"{doubtful!r} could be day or month first; {how_to_set('dates', 'dmy', 'mdy')}")
    return "dmy"


def parse_count(cell: str, mark: DecimalMark) -> int:
    value = number(cell, mark)
    if value is None or not 0 <= value <= MAX_COUNT or value != int(value):
        raise InputError(f"is not a count; write a whole number from 0 to {MAX_COUNT:,}")
    return int(value)


def parse_time(cell: str, mark: DecimalMark, unit: int) -> int:
    """Nanoseconds, from a number of units of `unit` nanoseconds."""
    value = number(cell, mark)
    if value is None:
        raise InputError(f"is not a time; write a number such as 0{mark}02, or remove the row")
    return round(value * unit)


class MomentParser:
    """Turns a column's dates or times of day, in order, into nanoseconds."""

    def __init__(self, order: DateOrder) -> None:
        self.order = order
        self.midnights = 0
        self._previous: int | None = None
        self._form: tuple[bool, bool, str | None] | None = None

    def __call__(self, cell: str) -> int:
        if not (match := MOMENT.fullmatch(cell)):
            raise InputError("is not a time; write it like 2024-01-31 13:45:00.02, or remove the row")
        day, hour, minute, second, fraction, half, zone, offset = match.groups()
        # A zone's name does not tell its offset, which matters only if the name changes.
        form = (bool(day), bool(offset), None if offset else zone)
        self._form = self._form or form
        if form != self._form:
            raise InputError("differs from the first row in its time zone or form; export the times in UTC")
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
        if offset:
            minutes = offset[3:].lstrip(":") or "0"
            seconds -= 3600 * int(offset[:3]) + 60 * int(offset[0] + minutes)
        seconds += _DAY * (_days_since_epoch(day, self.order) if day else self._count_midnights(seconds))
        return seconds * NANOSECONDS["s"] + int((fraction or "")[:9].ljust(9, "0"))

    def _count_midnights(self, seconds: int) -> int:
        """A time of day that falls by more than 12 hours has passed midnight."""
        fall = 0 if self._previous is None else self._previous - seconds
        self._previous = seconds
        if fall > _DAY / 2:
            self.midnights += 1
        elif fall < -_DAY / 2 and self.midnights:  # a late packet from the day before
            self.midnights -= 1
        return self.midnights


@lru_cache(maxsize=16)
def _days_since_epoch(text: str, order: DateOrder) -> int:
    fields = re.findall(r"\d+|[a-z]+", text.lower())
    if len(fields) == 2:
        layout = "%Y %j"
    elif len(fields[0]) == 4 and fields[0].isdigit():
        layout = "%Y %m %d"
    else:
        month_first = fields[0].isalpha() or (order == "mdy" and fields[1].isdigit())
        layout = ("%m %d " if month_first else "%d %m ") + ("%y" if len(fields[2]) == 2 else "%Y")
    try:
        # strptime's own month names depend on the locale.
        digits = " ".join(str(_MONTHS.index(field[:3]) + 1) if field.isalpha() else field for field in fields)
        return (datetime.strptime(digits, layout).date() - _EPOCH).days
    except ValueError:
        raise InputError(f"has no such date; mend it, or {how_to_set('dates', 'dmy', 'mdy')}") from None
