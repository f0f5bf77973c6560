"""The colours and markers of a study, which its figures and its page share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.controllers.registry import CONTROLLERS
from netsim.report.sweep import CASE, CRITERION, POLICY, group_by
from netsim.results.points import PointResult


class Look(NamedTuple):
    colour: str
    marker: str  # as Matplotlib names it


# Okabe and Ito's colours and Paul Tol's, which colour-blind readers can tell apart. Controllers declare their own.
_CRITERIA = {
    "any": Look("#E69F00", "o"),
    "packing": Look("#0072B2", "s"),
    "least-loaded": Look("#009E73", "^"),
    "first-fit": Look("#A50F15", "v"),
}
SPARE_COLOURS = ("#4477AA", "#EE3377", "#DDAA33", "#009988", "#7755DD", "#663333", "#66CCEE", "#666633")
_RAMP = ("#440154", "#3B528B", "#21918C", "#5EC962", "#B5C42B")  # after viridis, without its palest yellow
MARKERS = ("o", "s", "^", "D", "v", "<", ">", "P", "X", "*", "p", "h")  # first those that show when they are hollow
INK, GREY, PALE, FRONTIER = "#1f2430", "#555555", "#e6e6e6", "#F0E442"
CAPACITY = "#999999"
WRONG, CUT = Look("#000000", "o"), Look("#CC3311", "v")
# Refusals differ by their markers, since any colour would be some controller's.
REFUSALS = {
    "block": Look(INK, "x"),
    "undecided": Look(INK, "D"),
    "dropped": Look(INK, "|"),
    "abandoned": Look(INK, "v"),
}


class Palette:
    """Gives each controller, case and criterion of a study one look, and no two of them the same.

    A case takes the look of its controller. Where several cases share a controller, the one that is named after it
    takes the look, or else the first. The others, and users' controllers, take spare looks.
    """

    def __init__(self, points: Sequence[PointResult]) -> None:
        policies = list(dict.fromkeys(point.policy for point in points))
        criteria = list(dict.fromkeys(point.criterion for point in points))
        self._policies = {name: look for name in policies if (look := _declared(name))}
        self._taken = [*self._policies.values(), *(_CRITERIA.values() if criteria[1:] else ())]
        self._policies |= {name: self._spare() for name in policies if name not in self._policies}
        self._cases: dict[str | None, Look] = {}
        cases = group_by(points, _case)
        for its in sorted(cases, key=lambda its: _case(its[0]) != its[0].policy):
            look, *others = {self._policies[point.policy] for point in its}
            is_free = not others and look not in self._cases.values()
            self._cases[_case(its[0])] = look if is_free or not cases[1:] else self._spare()
        self._mixed_cases = {_case(its[0]) for its in cases if len({point.policy for point in its}) > 1}
        self._criteria = {name: _CRITERIA.get(name) or self._spare() for name in criteria}
        self._only_criteria_differ = len(criteria) > 1 == len(policies) == len(cases)

    def of_controller(self, point: PointResult) -> Look:
        return self._policies[point.policy]

    def of_point(self, point: PointResult) -> Look:
        """Return the look of a point in a chart that shows nothing else."""
        if self._only_criteria_differ:
            return self._criteria[point.criterion]
        return self._policies[point.policy] if _case(point) in self._mixed_cases else self._cases[_case(point)]

    def of_series(self, members: Sequence[PointResult], keys: Sequence[str]) -> list[Look]:
        """Return the looks of one legend's series, given a point of each and the swept keys that tell them apart."""
        if len(members) == 1 or not keys:
            return [self.of_point(point) for point in members]
        bases = [self._base(point, keys) for point in members]
        looks: dict[int, Look] = {}
        for places in group_by(range(len(members)), bases.__getitem__):
            looks |= dict(zip(places, _variants(bases[places[0]], len(places)), strict=True))
        return [looks[place] for place in range(len(members))]

    def _base(self, point: PointResult, keys: Sequence[str]) -> Look | None:
        if POLICY in keys and point.values[POLICY] is not None:
            return self._policies[point.policy]
        if CASE in keys:
            return self._cases[_case(point)]
        return self._criteria[point.criterion] if CRITERION in keys else None

    def _spare(self) -> Look:
        """Take the spare colour least like those in use, with the marker that is used least."""
        colours, markers = [look.colour for look in self._taken], [look.marker for look in self._taken]

        def likeness(colour: str) -> tuple[int, float]:
            return colours.count(colour), -min((math.dist(_rgb(colour), _rgb(one)) for one in {*colours}), default=0)

        self._taken.append(Look(min(SPARE_COLOURS, key=likeness), min(MARKERS, key=markers.count)))
        return self._taken[-1]


def _case(point: PointResult) -> str | None:
    return point.values.get(CASE)


def _declared(policy: str) -> Look | None:
    config = CONTROLLERS.get(policy)
    return Look(config.colour, config.marker or MARKERS[0]) if config and config.colour else None


def _variants(base: Look | None, count: int) -> list[Look]:
    """Return shades of one look, starting with itself. Settings that belong to no controller run along a ramp."""
    if base is None:
        return ramp(count)
    markers = [base.marker, *(marker for marker in MARKERS if marker != base.marker)]
    towards = "#000000" if sum(_rgb(base.colour)) > 400 else "#FFFFFF"
    shares = np.linspace(0, 0.55, count) if count > 2 else (0, 0.4)[:count]
    return [Look(mixed(base.colour, towards, share), markers[n % len(markers)]) for n, share in enumerate(shares)]


def ramp(count: int) -> list[Look]:
    """Return looks for things in an order, from dark to light."""
    places = np.linspace(0, len(_RAMP) - (1 if count > 3 else 2), count)
    colours = [mixed(_RAMP[int(place)], _RAMP[math.ceil(place)], place % 1) for place in places]
    return [Look(colour, MARKERS[n % len(MARKERS)]) for n, colour in enumerate(colours)]


def mixed(colour: str, other: str, share: float) -> str:
    """
    >>> mixed("#000000", "#FF8000", 0.5)
    '#804000'
    """
    parts = (round(one + share * (two - one)) for one, two in zip(_rgb(colour), _rgb(other), strict=True))
    return f"#{bytes(parts).hex().upper()}"


def _rgb(colour: str) -> bytes:
    return bytes.fromhex(colour[1:])
