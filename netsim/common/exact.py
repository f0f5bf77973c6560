"""Numbers as the decimals they were typed as, so that rounding decides nothing."""

import math
from collections.abc import Iterable
from fractions import Fraction


def as_typed(number: float) -> Fraction:
    """Return the shortest decimal that gives this float.

    >>> as_typed(0.1) + as_typed(0.2) == as_typed(0.3)
    True
    """
    return Fraction(repr(float(number)))


def common_step(numbers: Iterable[Fraction]) -> Fraction:
    """Return the largest step of which every number is a whole multiple; 1 if all are 0.

    >>> common_step([Fraction("0.5"), Fraction("1.25")])
    Fraction(1, 4)
    """
    numerator, denominator = 0, 1
    for number in numbers:
        numerator = math.gcd(numerator, number.numerator)
        denominator = math.lcm(denominator, number.denominator)
    return Fraction(numerator or 1, denominator)


def from_steps(counts: Iterable[int], step: Fraction) -> list[float]:
    """Return whole numbers of a step as floats, each rounded once.

    >>> from_steps([0, 3], Fraction("0.1"))
    [0.0, 0.3]
    """
    numerator, denominator = step.as_integer_ratio()
    return [count * numerator / denominator for count in counts]


def steps_under(limit: Fraction, step: Fraction) -> int:
    """Return the most whole steps that stay strictly under the limit.

    >>> steps_under(Fraction("0.3"), Fraction("0.1"))
    2
    """
    return math.ceil(limit / step) - 1


def midway_past(limit: Fraction, step: Fraction) -> Fraction:
    """Return a strict limit that lets in the same multiples of the step as this one would if a load could equal it.

    >>> midway_past(Fraction(100), Fraction(10)), midway_past(Fraction(109), Fraction(10))
    (Fraction(105, 1), Fraction(105, 1))
    """
    return (limit // step + Fraction(1, 2)) * step


def room(limit: Fraction, step: Fraction) -> Fraction:
    """Return what is left under the limit on the fullest possible slice.

    >>> room(Fraction("15.5"), Fraction(1))
    Fraction(1, 2)
    """
    return limit - step * steps_under(limit, step)
