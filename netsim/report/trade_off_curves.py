"""Controllers that compete on one network: a curve for each along its own knob, and the frontier."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from netsim.report.palette import COLOURS, Look, criterion_looks, nth_look
from netsim.report.quantities import of_key
from netsim.report.sweep import (
    CASE,
    POLICY,
    axis_key,
    controller_name,
    describe,
    gathered,
    grouped,
    is_number,
    levels,
    setting,
    settings,
    shortened,
    varied_keys,
)
from netsim.results.frontier import frontier
from netsim.results.points import PointResult

# Without a limit, the frontier would belong to whichever controller overloads most.
MOST_OVERLOADS = 0.01


@dataclass(frozen=True)
class Curve:
    name: str
    knob: str | None  # the key that changes along it
    points: list[PointResult]
    look: Look

    @property
    def tags(self) -> list[str]:
        """The knob's setting at each point."""
        return [(self.knob and setting(point, self.knob)) or "" for point in self.points]

    @property
    def moves(self) -> bool:
        """Not if the controller ignores the knob."""
        return any(repr(point.columns) != repr(self.points[0].columns) for point in self.points)  # NaN equals NaN here

    @property
    def caption(self) -> str:
        name, tags = shortened(self.name), self.tags
        return f"{name}: {of_key(self.knob).name} {tags[0]} to {tags[-1]}" if self.knob and self.moves else name


@dataclass(frozen=True)
class Contest:
    title: str
    curves: list[Curve]

    @property
    def points(self) -> list[PointResult]:
        return [point for curve in self.curves for point in curve.points]

    @property
    def reference(self) -> PointResult | None:
        """The oracle, where it is one level of blocking on one network to hold the others against."""
        points = self.points
        oracles = {level: point for point in points if is_oracle(point) and (level := point.columns["blocking"]) >= 0}
        is_level = len(oracles) == len({point.network for point in points}) == 1
        return oracles.popitem()[1] if is_level and not all(map(is_oracle, points)) else None

    @property
    def rivals(self) -> list[Curve]:
        """The curves but the reference."""
        return [curve for curve in self.curves if not is_oracle(curve.points[0])] if self.reference else self.curves


def is_oracle(point: PointResult) -> bool:
    return point.policy == "oracle"


def overloads_more(point: PointResult, limit: float = MOST_OVERLOADS) -> bool:
    return bool(point.columns["overload_share"] > limit)


def contests(points: list[PointResult], x: str | None = None) -> list[Contest]:
    """One for each network. Where that would show little, the curves run across networks, along the swept number."""
    keys = varied_keys(points)
    own = [key for key in keys if key == CASE or key.startswith("controller.")]
    knobs = [key for key in own if is_number(points, key)]
    networks = gathered(points, lambda point: point.network)
    if len(networks) == len(points) or not (knobs or CASE in own or own[1:]):
        along = x if x and is_number(points, x) else axis_key(points)
        knobs = [along] if along else []
        own += knobs
        networks = grouped(points, [key for key in keys if key not in own])
    found = [(_title(its, keys, own), list(_controllers(its, own, knobs, x))) for its in networks]
    named = {name: its[0] for _, controllers in found for name, _, its in controllers}
    looks, criteria = _looks(named, own), criterion_looks(points)
    if len({point.criterion for point in named.values()}) == len(named):
        looks = {name: criteria[point.criterion] for name, point in named.items()}
    return [
        Contest(title, [Curve(name, knob, _along(its, knob), looks[name]) for name, knob, its in controllers])
        for title, controllers in found
    ]


def _families(own: list[str]) -> list[str]:
    return [key for key in own if key in (CASE, POLICY)]


def _looks(named: dict[str, PointResult], own: list[str]) -> dict[str, Look]:
    """A colour for each case or policy, and a marker for each of its variants."""
    families = gathered(named, lambda name: settings(named[name], _families(own)))
    if len(families) in (1, len(named)):
        return {name: nth_look(index) for index, name in enumerate(named)}
    return {
        name: Look(nth_look(family).colour, nth_look(variant + family // len(COLOURS)).marker)
        for family, names in enumerate(families)
        for variant, name in enumerate(names)
    }


def _title(network: list[PointResult], keys: list[str], own: list[str]) -> str:
    """A case that sets more than the controller has a network to itself, which it then names."""
    named = [key for key in keys if key not in own or (key == CASE and len(levels(network, CASE)) == 1)]
    return describe(network[0], named)


def _controllers(
    network: list[PointResult], own: list[str], knobs: list[str], x: str | None
) -> Iterator[tuple[str, str | None, list[PointResult]]]:
    """Each curve's name, knob and points. Of several knobs, the one with most settings runs along the curves."""
    for family in grouped(network, _families(own)):
        turns = {key: count for key in knobs if (count := len(levels(family, key))) > 1}
        knob = x if x in turns else max(turns, key=turns.__getitem__, default=None)
        others = [key for key in own if key != knob]
        for its in grouped(family, others):
            yield describe(its[0], others) or controller_name(its[0]), knob, its


def _along(points: list[PointResult], knob: str | None) -> list[PointResult]:
    return sorted(points, key=lambda point: point.values[knob]) if knob else points


def unbeaten(contest: Contest, most_overloads: float | None = MOST_OVERLOADS) -> list[list[PointResult]]:
    """The frontier of cost and blocking on each network with rivals, from the cheapest point on.

    The oracle takes no part: it costs nothing and cannot be built, so it would hide every real choice.
    """
    limits = {} if most_overloads is None else {"overload_share": most_overloads}
    networks = gathered((point for point in contest.points if not is_oracle(point)), lambda point: point.network)
    return [found for rivals in networks if rivals[1:] and (found := _frontier(rivals, limits))]


def _frontier(rivals: Sequence[PointResult], limits: dict[str, float]) -> list[PointResult]:
    return [rivals[entry.row] for entry in frontier(rivals, "slots", "blocking", limits)]
