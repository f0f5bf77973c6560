"""Which baseline point each other point differs from in one key alone."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from netsim.results.points import PointResult
from netsim.common.text import label

CASE = "case"


class Pairing(NamedTuple):
    pairs: list[tuple[PointResult, PointResult]]  # a point and its baseline
    ambiguous: list[PointResult]  # points that several different baseline points would suit


def value_of(point: PointResult, key: str) -> Any:
    """Swept, or set by a case. None if the point has no use for the key."""
    swept = point.values.get(key)
    return point.settings.get(key) if swept is None else swept


def label_of(point: PointResult, key: str) -> str:
    """It tells a swept value better than the number does, since "2%" or "1 Mbit/s" moves with other keys."""
    return label(value_of(point, key)) if point.values.get(key) is None else point.labels[key]


def pair_up(points: Sequence[PointResult], key: str, is_baseline: Callable[[PointResult], bool]) -> Pairing:
    shared = [
        name
        for name in points[0].values
        if name not in (key, CASE) and all(point.values[name] is not None for point in points)
    ]

    def place(point: PointResult) -> str:
        return repr([point.labels[name] for name in shared])

    baselines: dict[str, list[PointResult]] = {}
    for point in filter(is_baseline, points):
        baselines.setdefault(place(point), []).append(point)

    pairing = Pairing([], [])
    for point in points:
        if is_baseline(point) or value_of(point, key) is None:
            continue
        suited = [baseline for baseline in baselines.get(place(point), []) if _is_alike(point, baseline, key)]
        suited = [baseline for baseline in suited if baseline.values.get(CASE) == point.values.get(CASE)] or suited
        if any(baseline.settings != suited[0].settings for baseline in suited):
            pairing.ambiguous.append(point)
        elif suited:
            pairing.pairs.append((point, suited[0]))
    return pairing


def _is_alike(point: PointResult, baseline: PointResult, key: str) -> bool:
    """A key that one of the two ignores is no difference, so `fixed` with any budget can be compared with `tas`."""
    if key == CASE:
        # What two cases set is the difference that is asked about, and so is a controller's own sweep.
        names = {name for name, value in baseline.values.items() if value is not None}
        names |= {
            name for name, value in point.values.items() if value is not None and not name.startswith("controller.")
        }
    else:
        names = {*point.values, *point.settings}
    return all(
        label_of(point, name) == label_of(baseline, name) or value_of(point, name) == value_of(baseline, name)
        for name in names - {key, CASE}
        if _has(point, name) and _has(baseline, name)
    )


def _has(point: PointResult, key: str) -> bool:
    """A setting of None counts: no buffer differs from a buffer."""
    return key in point.settings or point.values.get(key) is not None
