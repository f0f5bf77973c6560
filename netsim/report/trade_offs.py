"""Controllers that compete on one network: a curve for each along its own knob, the yardsticks, and the frontier."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from netsim.report.palette import Look, Palette
from netsim.report.quantities import of_column, of_key, read, shortened
from netsim.report.series import arrange
from netsim.report.sweep import (
    CASE,
    POLICY,
    YARDSTICK,
    axis_key,
    controller_name,
    describe,
    group_by,
    is_number,
    levels,
    setting,
    split_by,
    varied_keys,
)
from netsim.results.frontier import clear_frontier
from netsim.results.highlights import main_column
from netsim.results.points import PointResult

# Without a limit, the frontier would belong to whichever controller overloads most.
MOST_OVERLOADS = 0.01
MOST_CURVES = 30  # in a chart
WAITING_NAME = "waits long, which lowers its blocking"


@dataclass(frozen=True)
class Curve:
    name: str
    knob: str | None  # the key that changes along it
    points: list[PointResult]
    look: Look

    @property
    def is_yardstick(self) -> bool:
        return self.points[0].is_yardstick

    @property
    def label(self) -> str:
        return shortened(self.name) + YARDSTICK * self.is_yardstick

    @property
    def knob_settings(self) -> list[str]:
        return [(self.knob and setting(point, self.knob)) or "" for point in self.points]

    @property
    def moves(self) -> bool:
        """Whether the curve's points differ. They do not if the controller ignores the knob."""
        return any(repr(point.columns) != repr(self.points[0].columns) for point in self.points)  # NaN equals NaN here

    @property
    def knob_range(self) -> str:
        """The knob and its first and last setting in words; empty if the controller ignores it."""
        first, last = self.knob_settings[0], self.knob_settings[-1]
        return f"{of_key(self.knob).name} {first} to {last}" if self.knob and self.moves else ""


class Level(NamedTuple):
    """A yardstick, as a line to hold the curves against."""

    name: str
    point: PointResult
    look: Look

    @property
    def label(self) -> str:
        """A level has no place among the overloads, so its label owns up to them."""
        share = self.point.columns["overload_share"]
        overloads = f" that overloads {of_column('overload_share').text(share)}" if share > 0 else ""
        return f"{self.name} (yardstick{overloads})"


@dataclass(frozen=True)
class TradeOff:
    title: str
    curves: list[Curve]
    column: str  # that is traded against the cost: blocking, or lost reward where rewards differ

    @property
    def points(self) -> list[PointResult]:
        return [point for curve in self.curves for point in curve.points]

    @property
    def is_one_network(self) -> bool:
        return len({point.network for point in self.points}) == 1

    @property
    def drawn_curves(self) -> list[Curve]:
        """On one network the yardsticks are levels, if there is anything to hold against them."""
        rivals = [curve for curve in self.curves if not curve.is_yardstick]
        return rivals if rivals and self.is_one_network else self.curves

    @property
    def levels(self) -> list[Level]:
        """Each yardstick at its best setting. The best comes first, and one that overloads comes last."""
        found = []
        for curve in self.curves if len(self.drawn_curves) < len(self.curves) else []:
            if curve.is_yardstick and math.isfinite(self._rank(best := min(curve.points, key=self._rank))[1]):
                its_setting = describe(best, [curve.knob]) if curve.knob and curve.moves else ""
                found.append(Level(shortened(", ".join(filter(None, [curve.name, its_setting]))), best, curve.look))
        return sorted(found, key=lambda level: self._rank(level.point))

    def _rank(self, point: PointResult) -> tuple[bool, float]:
        return overloads_more(point), read(point, self.column).value

    def frontier(self, most_overloads: float | None = MOST_OVERLOADS) -> list[PointResult]:
        """Return the unbeaten points of each network that has rivals, from the cheapest on.

        Yardsticks take no part: they cost nothing and cannot be built, so they would hide every real choice.
        """
        limits = {} if most_overloads is None else {"overload_share": most_overloads}
        networks = group_by((point for point in self.points if not point.is_yardstick), lambda point: point.network)
        return [its[row] for its in networks if its[1:] for row in clear_frontier(its, "slots", self.column, limits)]


def overloads_more(point: PointResult, limit: float = MOST_OVERLOADS) -> bool:
    return bool(point.columns["overload_share"] > limit)


def trade_offs(points: list[PointResult], x: str | None = None) -> list[TradeOff]:
    """Return a trade-off for each network. Where that would show little, curves run along the swept number instead."""
    keys = varied_keys(points)
    own = [key for key in keys if key == CASE or key.startswith("controller.")]
    knobs = [key for key in own if is_number(points, key)]
    networks = group_by(points, lambda point: point.network)
    if len(networks) == len(points) or not (knobs or CASE in own or own[1:]):
        along = x if x and is_number(points, x) else axis_key(points)
        knobs = [along] if along else []
        own += knobs
        networks = split_by(points, [key for key in keys if key not in own])
    found = [(_title(its, keys, own), list(_controllers(its, own, knobs, x))) for its in networks]
    named = {name: its[0] for _, controllers in found for name, _, its in controllers}
    looks = dict(zip(named, Palette(points).of_series(list(named.values()), own), strict=True))
    column = main_column(points)
    return [
        TradeOff(title, [Curve(name, knob, _along(its, knob), looks[name]) for name, knob, its in controllers], column)
        for title, controllers in found
    ]


def joined_sweep(points: list[PointResult], by: str | None, column: str) -> list[TradeOff]:
    """Join the points along the swept number, with a curve for each setting of `by` or of the key that suits best.

    Where the cases sweep no number in common, each curve follows its own case's knob.
    """
    along = axis_key(points, taken=by)
    if along is None and by is None:
        return trade_offs(points)
    found = []
    for panel in arrange(points, along, by, most_panels=None).panels:
        curves = [Curve(one.name.removesuffix(YARDSTICK), along, one.points, one.look) for one in panel.series]
        found.append(TradeOff(panel.title, curves, column))
    return found


def _title(network: list[PointResult], keys: list[str], own: list[str]) -> str:
    """Name a network by its settings, and by its case if that sets more than the controller."""
    named = [key for key in keys if key not in own or (key == CASE and len(levels(network, CASE)) == 1)]
    return describe(network[0], named)


def _controllers(
    network: list[PointResult], own: list[str], knobs: list[str], x: str | None
) -> Iterator[tuple[str, str | None, list[PointResult]]]:
    """Yield each curve's name, knob and points. Of several knobs, the one with most settings runs along the curves."""
    for family in split_by(network, [key for key in own if key in (CASE, POLICY)]):
        turns = {key: count for key in knobs if (count := len(levels(family, key))) > 1}
        knob = x if x in turns else max(turns, key=turns.__getitem__, default=None)
        others = [key for key in own if key != knob]
        for its in split_by(family, others):
            yield describe(its[0], others) or controller_name(its[0]), knob, its


def _along(points: list[PointResult], knob: str | None) -> list[PointResult]:
    return sorted(points, key=lambda point: point.values[knob]) if knob else points


def headline(every_trade_off: list[TradeOff]) -> TradeOff | None:
    """Return the middle one of the networks on which controllers compete along knobs, if there are any."""
    suited = [
        one
        for one in every_trade_off
        if one.is_one_network and one.drawn_curves[1:] and any(c.moves and not c.is_yardstick for c in one.curves)
    ]
    return suited[(len(suited) - 1) // 2] if suited else None
