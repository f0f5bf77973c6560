"""Quantities as engineers write them, read exactly.

This is a short table rather than Pint, which reads `Mb` as a megabarn, takes a hertz for a bit rate, and needs
longer to load than a refusal may take.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache


class Kind(Enum):
    """What a unit measures. The comments give the base units."""

    BIT_RATE = auto()  # bits per second
    PACKET_RATE = auto()  # packets per second
    ARRIVAL_RATE = auto()  # flows per second
    TIME = auto()  # seconds
    SIZE = auto()  # bits
    SHARE = auto()  # the whole


@dataclass(frozen=True)
class Unit:
    symbol: str
    kind: Kind
    size: Fraction  # in the base unit of its kind


@dataclass(frozen=True)
class Quantity:
    amount: Fraction  # in the base unit of its kind
    unit: Unit


class AmbiguousError(ValueError):
    """Text with two readings. The message says how to write each."""


_SECONDS = {
    name: Fraction(seconds)
    for names, seconds in {
        "ns nanosecond": "1e-9",
        "us µs μs usec microsecond": "1e-6",
        "ms msec millisecond": "1e-3",
        "s sec second": "1",
        "min minute": "60",
        "h hr hour": "3600",
        "d day": "86400",
    }.items()
    for name in names.split()
}
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_PREFIXES |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_QUANTITY = re.compile(r"([+-]?)([\d.,_ ]{0,40}[\d.])([eE][+-]?\d{1,2})? ?([^\d.,].{0,30})")


def parse_quantity(text: str) -> Quantity | None:
    """Read a number with its unit. Return None if the text is no number with a known unit.

    >>> parse_quantity("2,5 MB/s").amount, parse_quantity("120/h").amount, parse_quantity("3 parsecs")
    (Fraction(20000000, 1), Fraction(1, 30), None)
    """
    parts = _QUANTITY.fullmatch(" ".join(text.replace("−", "-").split()))
    if parts is None or (unit := parse_unit(parts[4].strip())) is None or (digits := _decimal(parts[2])) is None:
        return None
    return Quantity(Fraction(parts[1] + digits + (parts[3] or "")) * unit.size, unit)


def _decimal(digits: str) -> str | None:
    """Return the digits with a decimal point and no separators."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise AmbiguousError(f"write {digits.replace(',', '')} or {digits.replace(',', '.')}")
    if plain := re.fullmatch(r"\d+[.,]\d+|\d+\.?|\.\d+", digits):
        return plain[0].replace(",", ".")
    grouped = re.fullmatch(r"([1-9]\d{0,2}([., _])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", digits)
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}" if grouped else None


@lru_cache(maxsize=256)
def parse_unit(symbol: str) -> Unit | None:
    if symbol == "%":
        return Unit(symbol, Kind.SHARE, Fraction(1, 100))
    if seconds := _seconds(symbol):
        return Unit(symbol, Kind.TIME, seconds)
    if bits := _bits(symbol, per=""):
        return Unit(symbol, Kind.SIZE, Fraction(bits))
    rate = re.fullmatch(r"(.*?) ?(?:/|\bper )(.+)", re.sub(r"(?i)(?<=\w)ps$", "/s", symbol))
    if rate is None or (seconds := _seconds(rate[2].strip())) is None:
        return None
    if re.fullmatch(r"(?i)((flow|call|arrival|request|req|session)s?)?", rate[1]):
        return Unit(symbol, Kind.ARRIVAL_RATE, 1 / seconds)
    if packets := re.fullmatch(r"(?i)([kmg]?)(?:p|pkts?|packets?)", rate[1]):
        return Unit(symbol, Kind.PACKET_RATE, _PREFIXES[packets[1].lower()] / seconds)
    bits = _bits(rate[1], per=f"/{rate[2].strip()}", shouted=symbol.isupper())
    return Unit(symbol, Kind.BIT_RATE, bits / seconds) if bits else None


def conversion(symbol: str, to: str) -> Fraction:
    """Return the factor from one unit to another. Raises a ValueError, whose text follows a value, if there is none."""
    try:
        old, new = parse_unit(symbol), parse_unit(to)
    except AmbiguousError as error:
        raise ValueError(f"is ambiguous; {error}") from None
    if not old or not new or old.kind is not new.kind:
        raise ValueError(f"cannot be converted to {to}; give all values one unit")
    return old.size / new.size


def is_rate_or_share(symbol: str) -> bool:
    """Return whether traffic can be measured in this unit, and it is not ambiguous as mbps is."""
    try:
        unit = parse_unit(symbol)
    except AmbiguousError:
        return False
    return unit is not None and unit.kind in (Kind.BIT_RATE, Kind.PACKET_RATE, Kind.SHARE)


def _seconds(symbol: str) -> Fraction | None:
    if symbol.lower() == "m":
        raise AmbiguousError("write min or ms")
    name = symbol.lower()
    return _SECONDS.get(name.removesuffix("s") if len(name) > 2 else name)


def _bits(symbol: str, per: str, shouted: bool = False) -> int | None:
    parts = re.fullmatch(r"(?i)((?:[kmgt]i?)?)(b|bits?|bytes?|octets?)", symbol)
    if parts is None or (len(parts[1]) == 2 and not per):  # dashboards write rates in MiB/s, but no packet is in MiB
        return None
    prefix, name = parts.groups()
    # Who writes mbps or MBPS pays no heed to case, which is all that tells a bit from a byte.
    if len(name) == 1 and (shouted or prefix in ("m", "g", "t")):
        proper = prefix.upper().replace("K", "k")
        raise AmbiguousError(f"write {proper}bit{per} for bits or {proper}B{per} for bytes")
    return _PREFIXES[prefix.lower()] * (1 if name == "b" or name.lower().startswith("bit") else 8)
