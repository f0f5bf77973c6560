"""The least that a decision can cost, and the weights that reach it."""

import math


def lower_bound(characteristic_time: float, delta: float, dispersion: float = 1.0) -> float:
    """Return the least mean cost of a controller that starts from scratch, and is wrong with probability at most δ."""
    # d(δ, 1 − δ), in a form that survives a δ too small to subtract from 1
    confidence = (1 - 2 * delta) * (math.log1p(-delta) - math.log(delta))
    return characteristic_time * dispersion * confidence if confidence else 0.0
