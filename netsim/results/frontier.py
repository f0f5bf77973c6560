"""The points that nothing beats on both of two columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from netsim.results.points import PointResult

HIGHER_IS_BETTER = ("utilisation", "admitted")


class Unbeaten(NamedTuple):
    row: int  # in the summary
    borderline: bool  # it meets the limits, but its interval does not show that it does


def frontier(
    points: Sequence[PointResult], x: str = "slots", y: str = "blocking", at_most: Mapping[str, float] | None = None
) -> list[Unbeaten]:
    """Of each network's points within the limits, those that no other betters on one column and matches on both.

    Networks come in the order of the summary, and the points of each from the best x to the worst.
    """
    limits = at_most or {}
    rivals: dict[str, list[tuple[float, float, int]]] = {point.network: [] for point in points}
    for row, point in enumerate(points):
        costs = _cost(point, x), _cost(point, y)
        if not any(map(math.isnan, costs)) and all(point.columns[name] <= most for name, most in limits.items()):
            rivals[point.network].append((*costs, row))
    return [
        Unbeaten(row, _is_borderline(points[row], limits)) for network in rivals.values() for row in _unbeaten(network)
    ]


def _cost(point: PointResult, column: str) -> float:
    return float(-point.columns[column] if column in HIGHER_IS_BETTER else point.columns[column])


def _unbeaten(costs: list[tuple[float, float, int]]) -> Iterator[int]:
    best = None
    for (_, y), equals in groupby(sorted(costs), key=lambda entry: entry[:2]):
        if best is None or y < best:
            best = y
            yield from (row for *_, row in equals)


def _is_borderline(point: PointResult, limits: Mapping[str, float]) -> bool:
    """A count has no interval, and is what it is. The undefined interval of one replication shows nothing."""
    return not all(point.columns.get(f"{name}_high", most) <= most for name, most in limits.items())
