"""Ranges in sweeps, such as "0.1..1 step 0.1" and "1e-5..0.1 times 10". They are exact, so 0.3 is 0.3."""

import re
import sys
from decimal import Context, Decimal, Inexact
from fractions import Fraction
from typing import NamedTuple

from netsim.common.text import quoted
from netsim.common.units import Unit, parse_quantity
from netsim.model import limits

_START = r"[+−-]?\.?\d"
_RANGE = re.compile(
    rf"({_START}.{{0,60}}?) ?(?:\.\.\.?|…) ?({_START}.{{0,60}}?)(?: (step|times) (.{{1,60}}))?", re.IGNORECASE
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_EXAMPLES = '"0.1..1 step 0.1", "100 Mbit/s..1 Gbit/s step 100 Mbit/s" or "1e-5..0.1 times 10"'


class _Amount(NamedTuple):
    value: Fraction  # in the base unit, if it has a unit
    unit: Unit | None


def expand_range(text: str, strict: bool = True) -> list[object] | None:
    """Return the values of a range with both ends included, or None if the text is no range.

    Unless `strict`, text that lacks its step is no range, where it would otherwise be a ValueError.

    >>> expand_range("0.1..0.3 step 0.1"), expand_range("1..100 times 10"), expand_range("../day.csv")
    ([0.1, 0.2, 0.3], [1, 10, 100], None)
    >>> expand_range("500 Mbit/s..1 Gbit/s step 250 Mbit/s")
    ['500 Mbit/s', '750 Mbit/s', '1000 Mbit/s']
    """
    parts = _RANGE.fullmatch(" ".join(text.split()))
    if parts is None:
        return None
    first, last = _amount(parts[1]), _amount(parts[2])
    if not parts[3] and not (strict and first and last):
        return None
    step = _amount(parts[4]) if parts[3] else None
    if not (first and last and step):
        raise ValueError(f"must be a range such as {_EXAMPLES}, not {quoted(text)}")
    adds = parts[3].lower() == "step"
    with_units = [first, last, step] if adds else [first, last]
    if len({each.unit and each.unit.kind for each in with_units}) > 1 or (step.unit and not adds):
        needs = "both ends and the step a unit of the same kind, or none of them" if adds else "the factor no unit"
        raise ValueError(f"mixes units in {quoted(text)}; give {needs}, as in {_EXAMPLES}")
    if max(abs(first.value), abs(last.value)) > sys.float_info.max:
        raise ValueError(f"has an end that is too large in {quoted(text)}; numbers go up to {limits.LARGEST:g}")
    values = (_added if adds else _multiplied)(first.value, last.value, step.value)
    units = [each.unit for each in with_units if each.unit]
    whole = all(re.fullmatch(r"[+-]?\d+", part) for part in parts.group(1, 2, 4))
    written = (
        _in_a_unit(values, units)
        if units
        else [int(value) if whole and value % 1 == 0 else float(value) for value in values]
    )
    if values[-1] != last.value:
        raise ValueError(f"never lands on the end of {quoted(text)}; end it at {written[-1]}, or change the step")
    return list(written)


def _amount(text: str) -> _Amount | None:
    if _NUMBER.fullmatch(text := text.replace("−", "-")):
        return _Amount(Fraction(text), None)
    quantity = parse_quantity(text)
    return _Amount(quantity.amount, quantity.unit) if quantity else None


def _added(first: Fraction, last: Fraction, step: Fraction) -> list[Fraction]:
    if not step:
        raise ValueError("has a step of 0; give one above 0")
    steps = abs(last - first) // abs(step)
    _check_count(steps + 1)
    step = abs(step) if last >= first else -abs(step)
    return [first + step * number for number in range(steps + 1)]


def _multiplied(first: Fraction, last: Fraction, factor: Fraction) -> list[Fraction]:
    if first <= 0 or last <= 0 or factor <= 0 or factor == 1:
        raise ValueError('needs ends above 0 and a factor other than 1 with "times", as in "1e-5..0.1 times 10"')
    if (factor > 1) != (last > first):
        factor = 1 / factor
    _check_count(round(_log(last / first) / _log(factor)) + 1)
    values, (low, high) = [first], sorted([first, last])
    while low <= (following := values[-1] * factor) <= high:
        values.append(following)
    return values


def _log(value: Fraction) -> Decimal:
    """Return the logarithm, with digits to spare for a factor that is all but 1."""
    exact = Context(prec=200)
    return exact.ln(exact.divide(value.numerator, value.denominator))


def _check_count(count: int) -> None:
    if count > limits.POINTS:
        many = f"{count:,}" if count < limits.MANY else f"over {limits.MANY:,}"
        raise ValueError(f"has {many} values, over the limit of {limits.POINTS:,} points; use a larger step")


def _in_a_unit(values: list[Fraction], units: list[Unit]) -> list[str]:
    """Write the values in the first unit in which all are finite decimals, which 70 s is not in minutes."""
    exact = Context(prec=35, traps=[Inexact])
    for unit in units:
        try:
            numbers = [exact.divide(*(value / unit.size).as_integer_ratio()) for value in values]
        except Inexact:
            continue
        return [f"{number:f} {unit.symbol}".replace(" %", "%").replace(" /", "/") for number in numbers]
    raise ValueError("has values that no decimal gives exactly; write its ends and its step in one unit")
