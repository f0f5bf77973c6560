"""Comparisons: which baseline point each other point differs from in one key alone, and by how much."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from netsim.common.text import label
from netsim.results.metrics import Estimate, metric_named, with_ends
from netsim.results.points import PointResult, Row

CASE = "case"
CONTROLLER = "controller."


class Comparison(NamedTuple):
    point: PointResult
    baseline: PointResult
    differences: dict[str, Estimate]  # point − baseline, by column

    @classmethod
    def of(cls, point: PointResult, baseline: PointResult, columns: Sequence[str]) -> "Comparison":
        """Compare two points over the replications that both have."""
        from netsim.results.intervals import PointSums, difference  # loads SciPy

        shared = min(len(point.replications), len(baseline.replications))
        ours, theirs = (PointSums(it.replications[:shared], it.episodes, it.long_run) for it in (point, baseline))
        return cls(point, baseline, {name: difference(metric_named(name), ours, theirs) for name in columns})

    @property
    def row(self) -> Row:
        row = dict(self.point.values)
        for name, found in self.differences.items():
            row |= zip(with_ends(f"{name}_difference"), found, strict=True)
        return row


def value_of(point: PointResult, key: str) -> Any:
    """Return the value that a sweep or a case gives a key, or None if the point has no use for the key."""
    swept = point.values.get(key)
    return point.settings.get(key) if swept is None else swept


def label_of(point: PointResult, key: str) -> str:
    """Return a key's value as it was typed. The number behind "2%" or "1 Mbit/s" moves with other keys."""
    return label(value_of(point, key)) if point.values.get(key) is None else point.labels[key]


def first_namesake(points: Sequence[PointResult]) -> PointResult | None:
    """Find a point with the same labels as a different one. Earlier releases labelled two files by one name."""
    seen: dict[str, str] = {}
    for point in points:
        identity = repr((point.network, point.columns))
        if seen.setdefault(repr(point.labels), identity) != identity:
            return point
    return None


def pair_up(
    points: Sequence[PointResult], key: str, is_baseline: Callable[[PointResult], bool]
) -> tuple[list[tuple[PointResult, PointResult]], list[PointResult]]:
    """Return each point with its baseline, and then the points that several different baselines would suit."""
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

    pairs, ambiguous = [], []
    for point in points:
        if is_baseline(point) or value_of(point, key) is None:
            continue
        suited = [baseline for baseline in baselines.get(place(point), []) if _is_alike(point, baseline, key)]
        suited = [baseline for baseline in suited if baseline.values.get(CASE) == point.values.get(CASE)] or suited
        if any((baseline.settings, baseline.network) != (suited[0].settings, suited[0].network) for baseline in suited):
            ambiguous.append(point)
        elif suited:
            pairs.append((point, suited[0]))
    return pairs, ambiguous


def _is_alike(point: PointResult, baseline: PointResult, key: str) -> bool:
    """Tell whether two points differ only in `key`. A key that one of them ignores is no difference."""
    if key == CASE:
        # What two cases set is the difference that is asked about, and so is a controller's own sweep.
        names = {name for name, value in baseline.values.items() if value is not None}
        names |= {name for name, value in point.values.items() if value is not None and not name.startswith(CONTROLLER)}
    elif key.startswith(CONTROLLER) and point.network != baseline.network and not _one_ignores_a_key(point, baseline):
        return False  # whatever the labels say
    else:
        names = {*point.values, *point.settings}
    return all(
        label_of(point, name) == label_of(baseline, name) or value_of(point, name) == value_of(baseline, name)
        for name in names - {key, CASE}
        if _has(point, name) and _has(baseline, name)
    )


def _one_ignores_a_key(point: PointResult, baseline: PointResult) -> bool:
    """Tell whether only one point uses some key of the network, so that alike networks are recorded as different."""
    return any(not name.startswith(CONTROLLER) for name in point.settings.keys() ^ baseline.settings.keys())


def _has(point: PointResult, key: str) -> bool:
    """Tell whether a point uses a key. A setting of None counts, since no buffer differs from a buffer."""
    return key in point.settings or point.values.get(key) is not None
