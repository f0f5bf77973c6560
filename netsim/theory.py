"""Exact results from queueing theory."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray


def erlang_b(servers: int, erlangs: float) -> float:
    """Return the blocking of a loss system with one class, by the recursion that never overflows.

    >>> erlang_b(2, 2.0)
    0.4
    """
    blocking = 1.0
    for server in range(1, servers + 1):
        blocking = erlangs * blocking / (server + erlangs * blocking)
    return blocking


def kaufman_roberts(units: int, sizes: Sequence[int], erlangs: Sequence[float]) -> list[float]:
    """Return each class's blocking when classes of the given sizes share some units.

    >>> [round(blocking, 4) for blocking in kaufman_roberts(2, [1, 2], [1.0, 1.0])]
    [0.4286, 0.7143]
    """
    logarithms = log_occupancy(units, sizes, erlangs)
    occupancy = np.exp(logarithms - logarithms.max())
    return [float(occupancy[max(units - size + 1, 0) :].sum() / occupancy.sum()) for size in sizes]


def log_occupancy(units: int, sizes: Sequence[int], erlangs: Sequence[float]) -> NDArray[np.float64]:
    """Return the log of how likely 0 to `units` busy units are, relative to none, by Kaufman–Roberts.

    They are logarithms because the ratios span far more than a float does. An impossible number gets −∞.

    >>> np.exp(log_occupancy(3, [2], [5.0])).round(6).tolist()
    [1.0, 0.0, 5.0, 0.0]
    """
    fitting = [(size, offered) for size, offered in zip(sizes, erlangs, strict=True) if size <= units and offered]
    steps = np.array([size for size, _ in fitting], dtype=np.int64)
    log_work = np.log([size * offered for size, offered in fitting])
    # A negative index wraps into the padding, where no state is.
    logarithms = np.full(2 * units + 1, -np.inf)
    logarithms[0] = 0.0
    for busy in range(1, units + 1):
        logarithms[busy] = np.logaddexp.reduce(log_work + logarithms[busy - steps]) - np.log(busy)
    return logarithms[: units + 1]


def highest_load_for_delay(capacity: Fraction, delay: Fraction, size_cv: Fraction, batch: int) -> Fraction:
    """Return the load at which a slice's mean packet delay meets a target, by Pollaczek–Khinchine; 0 if none does.

    >>> highest_load_for_delay(Fraction(10), Fraction(2), size_cv=Fraction(1), batch=1)
    Fraction(19, 2)
    """
    spare = 2 * (delay * capacity - 1)
    if spare <= batch - 1:
        return Fraction(0)
    return capacity * (spare - (batch - 1)) / (1 + size_cv**2 + spare)
