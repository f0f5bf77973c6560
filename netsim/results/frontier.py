"""The points that nothing beats on both of two columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from netsim.results.metrics import metric_named, with_ends
from netsim.results.points import PointResult, Row

NEGLIGIBLE = 0.25  # a difference under this share of the intervals' half-widths is noise


class Unbeaten(NamedTuple):
    row: int  # in the summary
    borderline: bool  # it meets the limits, but its interval does not show that it does


def frontier(
    points: Sequence[PointResult], x: str = "slots", y: str = "blocking", at_most: Mapping[str, float] | None = None
) -> list[Unbeaten]:
    """Return each network's points within the limits that no other betters on one column and matches on both.

    Networks come in the order of the summary, and the points of each from the best x to the worst.
    """
    limits = at_most or {}
    rivals: dict[str, list[tuple[float, float, int]]] = {point.network: [] for point in points}
    for row, point in enumerate(points):
        costs = _cost(point, x), _cost(point, y)
        if not any(map(math.isnan, costs)) and _is_within(point, limits):
            rivals[point.network].append((*costs, row))
    return [
        Unbeaten(row, _is_borderline(points[row], limits)) for network in rivals.values() for row in _unbeaten(network)
    ]


def clear_frontier(points: Sequence[PointResult], x: str, y: str, at_most: Mapping[str, float]) -> list[int]:
    """Return the rows of one network's frontier from the best x on, taking a negligible difference for none.

    A point that is ahead only negligibly in one column, and behind in the other, is left out. A point that differs
    only negligibly from one on the frontier is on it too.
    """

    def ties(one: int, other: int, column: str) -> bool:
        first, second = points[one].estimate(column), points[other].estimate(column)
        half_width = min(first.high - first.low, second.high - second.low) / 2
        return first.value == second.value or abs(first.value - second.value) < NEGLIGIBLE * half_width

    kept: list[int] = []
    for row, _ in frontier(points, x, y, at_most):
        # Each is held against the last that was kept, so that many small gains still add up to a clear one.
        if not (kept and ties(kept[-1], row, y)):
            kept = [*(earlier for earlier in kept if not ties(earlier, row, x)), row]
    allowed = [row for row, point in enumerate(points) if _is_within(point, at_most)]
    found = [row for row in allowed if any(ties(row, other, x) and ties(row, other, y) for other in kept)]
    return sorted(found, key=lambda row: _cost(points[row], x))


def _is_within(point: PointResult, limits: Mapping[str, float]) -> bool:
    return all(point.estimate(name).value <= most for name, most in limits.items())


def marks(points: Sequence[PointResult], found: Sequence[Unbeaten], columns: Sequence[str]) -> list[Row]:
    """Return what the frontier adds to the summary's rows. `columns` are those that were asked about."""
    rows: list[Row] = [{"borderline": unbeaten.borderline} for unbeaten in found]
    some_wait_long = any(point.waits_long for point in points)
    of_classes = [name for name in columns if metric_named(name).class_name is not None]
    for row, unbeaten in zip(rows, found, strict=True):
        point = points[unbeaten.row]
        if some_wait_long:
            row["waits_long"] = point.waits_long
        for name in of_classes:
            row |= zip(with_ends(name), point.estimate(name), strict=True)
    return rows


def _cost(point: PointResult, column: str) -> float:
    value = float(point.estimate(column).value)
    return -value if metric_named(column).more_is_better else value


def _unbeaten(costs: list[tuple[float, float, int]]) -> Iterator[int]:
    best = None
    for (_, y), equals in groupby(sorted(costs), key=lambda entry: entry[:2]):
        if best is None or y < best:
            best = y
            yield from (row for *_, row in equals)


def _is_borderline(point: PointResult, limits: Mapping[str, float]) -> bool:
    """Return whether some interval reaches past its limit, as that of one replication does. Counts have none."""
    with_interval = [name for name in limits if (metric := metric_named(name)).has_interval and metric.name == name]
    return not all(point.estimate(name).high <= limits[name] for name in with_interval)
