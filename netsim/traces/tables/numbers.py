"""Numbers as people spell them, with or without a unit of time."""

import re
from collections.abc import Iterable
from decimal import Decimal

from netsim.errors import InputError
from netsim.traces.options import NANOSECONDS, DecimalMark, UnclearError
from netsim.traces.tables.headings import UNITS

_MAX_DIGITS = 1000
_SECOND = NANOSECONDS["s"]
_SPACERS = "'\u2019_ \xa0\u202f"
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}{_SPACERS}]\d{{3}})+)(?:[{mark}]\d+|\.)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,3})?"
    )
    for mark, grouping in (".,", ",.")
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", grouping + _SPACERS) for mark, grouping in (".,", ",.")}
_QUANTITY = re.compile(rf"(\d[\d.,]{{0,30}})\s*({'|'.join(UNITS)})(?![^\W\d])\s*", re.IGNORECASE)
QUANTITIES = re.compile(f"-?(?:{_QUANTITY.pattern})+", re.IGNORECASE)
# A number, and a unit of traffic such as %, kB, Mb/s, pps or calls/h.
_AMOUNT = re.compile(rf"(.*?\d)\s*(%|(?<=\s)[kKMGT]?i?B|(?i:[a-z]* ?(?:(?:/ ?|per )(?:{'|'.join(UNITS)})|[bp]ps)))")


def without_unit(cell: str) -> str:
    return match[1] if not cell[-1:].isdigit() and (match := _AMOUNT.fullmatch(cell)) else cell


def number(cell: str, mark: DecimalMark) -> Decimal | None:
    """Return the exact value, which a float would not keep of a time since 1970.

    >>> number("1.234,5", ","), number("1e5", "."), number("1,5", ".")
    (Decimal('1234.5'), Decimal('1E+5'), None)
    """
    if cell.isdecimal() or (mark == "." and cell.replace(".", "", 1).isdecimal()):
        return Decimal(cell)
    return Decimal(cell.translate(_TO_PLAIN[mark])) if _NUMBERS[mark].fullmatch(cell) else None


def decimal_mark(cells: Iterable[str]) -> DecimalMark:
    """Return the mark of the first cell that can be read in only one way."""
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            digits = _QUANTITY.sub(r"\1", without_unit(cell))
            with_point, with_comma = number(digits, ".") is not None, number(digits, ",") is not None
            if with_point != with_comma:
                return "." if with_point else ","
            if with_point:
                doubtful = doubtful or cell
    if doubtful:
        raise UnclearError(f"{doubtful!r} could have decimals or thousands", "decimal", ".", ",")
    return "."


def nanoseconds(cell: str, mark: DecimalMark, unit: int) -> int:
    """Convert a number of units of `unit` nanoseconds, or a cell with units of its own, such as 3m 20s."""
    whole, _, fraction = cell.partition(mark)
    if unit == _SECOND and len(fraction) <= 9 and 0 < len(whole) < 20 and (whole + fraction).isdecimal():
        return int(whole + fraction.ljust(9, "0"))  # the usual case, at a third of the cost
    if (value := number(cell, mark)) is not None:
        if value.adjusted() > _MAX_DIGITS and value:  # rounding a huge number would take seconds
            raise OverflowError
        return round(value * unit)
    if not QUANTITIES.fullmatch(cell):
        raise InputError(f"is not a time; write a number such as 0{mark}02")
    parts = _QUANTITY.findall(cell.casefold())
    return (-1 if cell[0] == "-" else 1) * sum(nanoseconds(n, mark, NANOSECONDS[UNITS[word]]) for n, word in parts)
