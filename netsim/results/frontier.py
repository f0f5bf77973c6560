"""The points that nothing beats on both of two columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from netsim.results.metrics import metric_named, with_ends
from netsim.results.points import PointResult, Row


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
        if not any(map(math.isnan, costs)) and all(point.estimate(name).value <= limits[name] for name in limits):
            rivals[point.network].append((*costs, row))
    return [
        Unbeaten(row, _is_borderline(points[row], limits)) for network in rivals.values() for row in _unbeaten(network)
    ]


def marks(points: Sequence[PointResult], found: Sequence[Unbeaten], columns: Sequence[str]) -> list[Row]:
    """What the frontier adds to the summary's rows. `columns` are those that were asked about."""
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
    """A count has no interval, and is what it is. The undefined interval of one replication shows nothing."""
    with_interval = [name for name in limits if (metric := metric_named(name)).has_interval and metric.name == name]
    return not all(point.estimate(name).high <= limits[name] for name in with_interval)
