"""The distributions that a slot's packet count can follow.

A new one is a member of `CountDistribution`, and its formulas in `inference/distributions.py`.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any, Self

from numpy.random import Generator

DrawTotals = Callable[[Generator, float, int, int, int | None], Any]


def _poisson_totals(rng: Generator, load: float, slots: int, batch: int, size: int | None) -> Any:
    return batch * rng.poisson(slots * load / batch, size)


def _bernoulli_totals(rng: Generator, load: float, slots: int, batch: int, size: int | None) -> Any:
    return rng.binomial(slots, min(load, 1.0), size)


class CountDistribution(IntEnum):
    """A distribution of one slot's count. It is an integer, so that compiled code can compare it.

    Attributes:
        highest_count: The most packets that a slot can show. No load or threshold is higher.
        has_batches: Whether packets may come in batches, so that a batch size and a dispersion apply.
        draw_totals: Takes (rng, load, slots, batch, size), and draws the packets of so many slots at a steady load.
            It returns one total if `size` is None, and otherwise an array of them.
    """

    POISSON = 0, math.inf, True, _poisson_totals
    BERNOULLI = 1, 1.0, False, _bernoulli_totals

    highest_count: float
    has_batches: bool
    draw_totals: DrawTotals

    def __new__(cls, number: int, *declaration: Any) -> Self:
        member = int.__new__(cls, number)
        member._value_ = number
        member.highest_count, member.has_batches, member.draw_totals = declaration
        return member


COUNT_DISTRIBUTIONS = {member.name.lower(): member for member in CountDistribution}  # by the names that users write
