"""Conditions: the cross traffic, fades and outages that take capacity from a slice."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from netsim.common.exact import as_typed


@dataclass(frozen=True, eq=False)
class Condition:
    """A sequence of levels that repeats, on slices that change together. The arrays have an item for each level."""

    name: str
    slices: tuple[int, ...]
    is_capacity: bool  # its levels are the capacity that is left; otherwise they are cross traffic
    amounts: NDArray[np.float64]  # a share of the slice's capacity, or else a multiple of `unit`
    are_shares: NDArray[np.bool_]
    unit: Fraction  # in packets per slot
    times: NDArray[np.float64]  # for which each level holds; infinite for a single level
    is_random: bool  # the times are then the means of exponential distributions

    @cached_property
    def period(self) -> float:
        """The time that it takes to go through all levels; its mean, if the times are random."""
        return math.fsum(self.times)

    @property
    def is_stepped(self) -> bool:
        return len(self.times) > 1 and not self.is_random

    @property
    def switching_rate(self) -> float:
        """The mean number of changes of level in a unit of time."""
        return len(self.times) / self.period

    def rate(self, level: int, capacity: Fraction) -> Fraction:
        """Return a level in packets per slot, on a slice of this capacity."""
        return as_typed(self.amounts[level]) * (capacity if self.are_shares[level] else self.unit)

    def fingerprint(self) -> str:
        terms = repr((self.name, self.slices, self.is_capacity, self.unit, self.is_random)).encode()
        arrays = self.amounts, self.are_shares, self.times
        return hashlib.sha256(terms + b"".join(array.tobytes() for array in arrays)).hexdigest()


def outside_load(levels: Iterable[tuple[Condition, int]], capacity: Fraction) -> tuple[Fraction, Fraction]:
    """Return a slice's cross traffic and the capacity that it has lost, with its conditions at these levels.

    Traffic adds up, and shares of the capacity multiply.
    """
    traffic, left = Fraction(0), capacity
    for condition, level in levels:
        if condition.is_capacity:
            left *= min(condition.rate(level, capacity) / capacity, Fraction(1))
        else:
            traffic += condition.rate(level, capacity)
    return traffic, capacity - left
