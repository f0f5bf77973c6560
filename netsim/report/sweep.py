"""A study's points by their swept keys: which keys vary, and what each point is called."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from netsim.report.quantities import legible, of_key
from netsim.results.points import PointResult

CASE, POLICY, CRITERION, DELTA = "case", "controller.policy", "controller.criterion", "controller.delta"
YARDSTICK = " (yardstick)"  # after the name of a controller that sees the true state
_BEST_AXES = ("flows.load", "flows.arrival_rate", DELTA, "snapshots.mean_load")
_BEST_SERIES = (POLICY, CASE, CRITERION)
_SELF_EVIDENT = (*_BEST_SERIES, "controller.stopping")

Item = TypeVar("Item")


def setting(point: PointResult, key: str) -> str | None:
    """Return a swept value as the user typed it, or None if the point's case does not sweep the key."""
    if point.values[key] is None:
        return None
    return legible(point.policy if key == POLICY else point.labels[key])


def settings(point: PointResult, keys: Sequence[str]) -> tuple[str | None, ...]:
    return tuple(setting(point, key) for key in keys)


def levels(points: Sequence[PointResult], key: str) -> list[str]:
    """Return the settings of a key, in the order of the sweep."""
    return [text for text in dict.fromkeys(setting(point, key) for point in points) if text is not None]


def varied_keys(points: Sequence[PointResult]) -> list[str]:
    return [key for key in points[0].values if len({setting(point, key) for point in points}) > 1]


def key_names(points: Sequence[PointResult]) -> dict[str, str]:
    """Return each swept key in words, or as it is typed where two would read the same."""
    words = {key: of_key(key).name for key in points[0].values}
    return {key: legible(name if [*words.values()].count(name) == 1 else key) for key, name in words.items()}


def is_shared(points: Sequence[PointResult], key: str) -> bool:
    """Return whether every case sweeps the key."""
    return all(point.values[key] is not None for point in points)


def is_number(points: Sequence[PointResult], key: str) -> bool:
    return all(type(point.values[key]) in (int, float, type(None)) for point in points)


def axis_key(points: Sequence[PointResult], taken: str | None = None) -> str | None:
    """Return the swept number that figures run along, unless the user chooses another."""
    numbers = [key for key in varied_keys(points) if key != taken and is_shared(points, key) and is_number(points, key)]
    return min(numbers, key=lambda key: (key not in _BEST_AXES, key.startswith("run.")), default=None)


def series_key(keys: Sequence[str]) -> str | None:
    """Return the key whose values a reader most wants side by side."""
    return next((key for key in (*_BEST_SERIES, *keys) if key in keys), None)


def describe(point: PointResult, keys: Iterable[str]) -> str:
    """Name a point by its settings of some keys. Names speak for themselves, and other values get their key."""
    return ", ".join(
        text if key in _SELF_EVIDENT else f"{of_key(key).name} {text}"
        for key in keys
        if (text := setting(point, key)) is not None
    )


def controller_name(point: PointResult) -> str:
    """Name a series by its controller, where no swept key names it."""
    return legible(point.policy) + f", {point.criterion}" * point.follows_criterion


def series_names(every_series: Iterable[Sequence[PointResult]], keys: Sequence[str], has_rivals: bool) -> list[str]:
    """Name each series by its settings of the keys. Among rivals, a yardstick is called one."""
    return [
        (describe(its[0], keys) or controller_name(its[0]))
        + YARDSTICK * (has_rivals and all(point.is_yardstick for point in its))
        for its in every_series
    ]


def yardstick_note(points: Sequence[PointResult]) -> str:
    """Return one sentence that labels all the yardsticks, if nothing else is drawn."""
    if not all(point.is_yardstick for point in points):
        return ""
    return "All controllers here are yardsticks, which see the true state."


def group_by(items: Iterable[Item], mark: Callable[[Item], Hashable]) -> list[list[Item]]:
    """Group the items that have equal marks, in the order in which they come."""
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(mark(item), []).append(item)
    return list(groups.values())


def split_by(points: Iterable[PointResult], keys: Sequence[str]) -> list[list[PointResult]]:
    """Group the points that agree on all the keys."""
    return group_by(points, lambda point: settings(point, keys))


def comparable(points: Sequence[PointResult]) -> list[PointResult]:
    """Return the points with units and names that let them share an axis and a legend."""
    return _told_apart(_without_repeated_settings(_in_common_units(points)))


def _in_common_units(points: Sequence[PointResult]) -> Sequence[PointResult]:
    """Drop any unit that only some points can give, as a delay in ms needs a slot length."""

    def is_common(kind: str) -> bool:
        concerned = (point for point in points if point.values.get(kind, kind) is not None)
        return len({point.units.get(kind, ("",))[0] for point in concerned}) == 1

    kinds = {kind for point in points for kind in point.units}
    if not (odd := {kind for kind in kinds if not is_common(kind)}):
        return points
    return [replace(point, units={kind: point.units[kind] for kind in point.units.keys() - odd}) for point in points]


def _without_repeated_settings(points: Sequence[PointResult]) -> Sequence[PointResult]:
    """Take the swept settings out of the names of one-point cases, such as a search's, so that they join curves."""
    if len({point.values.get(CASE) for point in points}) < max(len(points), 2):
        return points
    names = list(map(_rest_of_name, points))
    shorter = [_in_case(point, name) for point, name in zip(points, names, strict=True)]
    is_shorter = all(name != point.labels[CASE] for point, name in zip(points, names, strict=True))
    are_distinct = len({settings(point, list(point.values)) for point in shorter}) == len(points)
    return shorter if is_shorter and are_distinct and len(set(map(bool, names))) == 1 else points


def _in_case(point: PointResult, name: str) -> PointResult:
    """Return the point in the case of this name, or in no case if the name is empty."""
    values, labels = point.values | {CASE: name}, point.labels | {CASE: name}
    if not name:
        del values[CASE], labels[CASE]
    return replace(point, values=values, labels=labels)


def _rest_of_name(point: PointResult) -> str:
    """Return the name of the point's case, less the swept settings that it ends in."""
    name = f", {point.labels[CASE]}"
    own = [f", {point.labels[key]}" for key, value in point.values.items() if key != CASE and value is not None]
    while ending := next(filter(name.endswith, own), None):
        name = name.removesuffix(ending)
        own.remove(ending)
    return name.removeprefix(", ")


def _told_apart(points: Sequence[PointResult]) -> list[PointResult]:
    """Number the policies that share a name, as they may in a folder of format 1, so that each has its own curve."""
    if POLICY not in points[0].values:
        return list(points)
    seen: Counter[tuple[str | None, ...]] = Counter()
    distinct = []
    for point in points:
        seen[place := settings(point, list(point.values))] += 1
        distinct.append(replace(point, policy=f"{point.policy} ({seen[place]})") if seen[place] > 1 else point)
    return distinct
