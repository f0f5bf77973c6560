"""The criteria, which say what available slice is the right one.

A *rival* is another slice that can make an admission on an available one wrong. A criterion that has rivals also has
compiled formulas, in `rivals.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass


def _no_rival_headrooms(headroom: float, gap: float, rival_tolerance: float) -> tuple[float, float]:
    return math.inf, -math.inf


def packing_headrooms(headroom: float, gap: float, rival_tolerance: float) -> tuple[float, float]:
    """A rival is better if it has at least the gap less headroom, but still its own tolerance."""
    return rival_tolerance, headroom - gap


def least_loaded_headrooms(headroom: float, gap: float, rival_tolerance: float) -> tuple[float, float]:
    """A rival is better if it has at least the gap more headroom."""
    return headroom + gap, math.inf


def first_fit_headrooms(headroom: float, gap: float, rival_tolerance: float) -> tuple[float, float]:
    """A rival, which is an earlier slice, is better if it has at least its own tolerance as headroom."""
    return rival_tolerance, math.inf


@dataclass(frozen=True)
class Criterion:
    number: int  # for compiled code
    name: str
    preference: int  # +1 if a controller that must pick takes the most headroom, −1 if the least, and 0 if ordered
    # The least and the most headroom with which a rival is better than a slice of some headroom.
    rival_headrooms: Callable[[float, float, float], tuple[float, float]] = _no_rival_headrooms
    # Whether the order of the allowed slices counts: a slice's only rivals are then those before it.
    is_ordered: bool = False

    @property
    def has_rivals(self) -> bool:
        return self.rival_headrooms is not _no_rival_headrooms


ANY = Criterion(0, "any", +1)
PACKING = Criterion(1, "packing", -1, packing_headrooms)
LEAST_LOADED = Criterion(2, "least-loaded", +1, least_loaded_headrooms)
FIRST_FIT = Criterion(3, "first-fit", 0, first_fit_headrooms, is_ordered=True)

_BY_NAME = {criterion.name: criterion for criterion in (ANY, PACKING, LEAST_LOADED, FIRST_FIT)}
NAMES = tuple(_BY_NAME)


def named(name: str) -> Criterion:
    return _BY_NAME[name]
