"""A point's slices: what each may carry, and how finely its load must be told."""

from fractions import Fraction
from functools import cache
from typing import Any

from netsim.common.exact import room
from netsim.keys.members import Members, map_rows
from netsim.keys.quantities import exact
from netsim.model.network import SliceSetup
from netsim.theory import highest_load_for_delay

TOLERANCE_FLOOR = Fraction(2, 100)  # of a slice's capacity, where the slices differ or the scenario has units


def load_limit(capacity: float, max_delay: float | None, size_cv: float, batch: int) -> Fraction:
    if max_delay is None:
        return exact(capacity)
    return highest_load_for_delay(exact(capacity), exact(max_delay), exact(size_cv), batch)


def slice_setups(
    slices: Members, capacities: Any, delays: Any, buffers: Any, size_cv: float, batch: int
) -> tuple[SliceSetup, ...]:
    limit = cache(load_limit)  # equal slices then share one limit, and all that follows from it

    def one(name: str | None, capacity: float, delay: float | None, buffer: int | None) -> SliceSetup:
        return SliceSetup(name, float(capacity), limit(capacity, delay, size_cv, batch), buffer)

    keys = list(slices.names) or None, capacities, delays, buffers
    return tuple(map_rows(one, *(slices.spread(key, missing=None) for key in keys)))


def has_tolerance_floor(slices: tuple[SliceSetup, ...], uses_units: bool) -> bool:
    first = slices[0]
    return uses_units or any(map_rows(lambda one: (one.capacity, one.limit) != (first.capacity, first.limit), slices))


def default_tolerances(
    slices: tuple[SliceSetup, ...], capacities: list[float], rates: tuple[Fraction, ...], step: Fraction, floor: bool
) -> list[Fraction]:
    """The headroom on the fullest possible slice, which gives nothing up, unless that would cost too many slots."""
    least = min(rates) / 10

    def default(one: SliceSetup, capacity: float) -> Fraction:
        return max(room(one.limit, step), max(least, TOLERANCE_FLOOR * exact(capacity)) if floor else least)

    return map_rows(default, slices, capacities)


def exact_per_slice(slices: Members, given: Any, defaults: list[Fraction] | None = None) -> tuple[Fraction, ...]:
    """A key's value on each slice. Where it has none, the default, or 0."""
    columns = slices.spread(given, missing=None), defaults or [Fraction(0)] * slices.count
    return tuple(map_rows(lambda value, default: default if value is None else exact(value), *columns))
