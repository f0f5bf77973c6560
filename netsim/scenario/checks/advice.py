"""Warnings about scenarios that will run, but perhaps not as their author meant. Each kind gets one line."""

import operator
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from netsim.common.text import listed, quoted
from netsim.keys.members import map_rows
from netsim.model.network import FlowClass, SliceSetup
from netsim.scenario.checking import CheckedPoints
from netsim.scenario.checks.default_tolerance import doubtful_tolerance, floored_tolerance
from netsim.scenario.checks.settling import unsettled
from netsim.scenario.checks.sizes import counted_time
from netsim.scenario.checks.unused_keys import never_used
from netsim.scenario.classes import dispersion_of
from netsim.scenario.memo import Memo
from netsim.scenario.methods import Wiring
from netsim.scenario.point import Point
from netsim.simulation.setup import FlowSetup
from netsim.traces import advised

_ESTIMATE_ERROR = 1.01  # a trace's dispersion is only roughly known


class Subject(NamedTuple):
    point: Point
    setup: FlowSetup
    wiring: Wiring

    @property
    def proves_answers(self) -> bool:
        """Whether it measures until it is sure, and so for longer the finer the tolerance."""
        return "delta" in self.wiring.reads


def doubts(checked: CheckedPoints, points: list[Point]) -> Iterator[str]:
    yield from never_used(checked.plain, _keys_to_watch(checked))
    yield from _stretched_profile(checked.plain)
    pairs = _wired(checked, points)
    subjects, once = _subjects(pairs), Memo()
    yield from _burstier([point for point, wiring in pairs if "dispersion" in wiring.reads], once)
    for kind in (_always_blocked, _part_of_a_period):
        yield from kind(subjects, once)
    yield from doubtful_tolerance([subject.point for subject in subjects if subject.proves_answers], once)
    yield from unsettled([subject.setup for subject in subjects])


def assumptions(checked: CheckedPoints, points: list[Point]) -> Iterator[str]:
    """Worth a note, and no warning."""
    return floored_tolerance([each.point for each in _subjects(_wired(checked, points)) if each.proves_answers])


def _wired(checked: CheckedPoints, points: list[Point]) -> list[tuple[Point, Wiring]]:
    return [(point, plain["wiring"]) for point, plain in zip(points, checked.plain, strict=True)]


def _subjects(pairs: list[tuple[Point, Wiring]]) -> list[Subject]:
    return [Subject(point, point.setup, wiring) for point, wiring in pairs if isinstance(point.setup, FlowSetup)]


def _keys_to_watch(checked: CheckedPoints) -> list[str]:
    """The keys that are given, less those that act on other keys even where the simulation ignores them."""
    acting = set(checked.conversion.scales)
    if any(isinstance(point["network.capacity"], list | dict) for point in checked.plain):
        acting.add("network.capacity")  # it numbers the slices
    return list(dict.fromkeys(key for key, _ in checked.grid.given() if key not in acting))


def _stretched_profile(points: list[dict[str, Any]]) -> Iterator[str]:
    for point in points:
        spanned, period = point["profile"] and point["profile"].period, point["flows.period"]
        if spanned and point["uses_units"] and abs(spanned / period - 1) > 0.01:
            yield f"the profile's own times span {spanned:g} s, and it is stretched to the flows.period of {period:g} s"
            return


def _burstier(points: list[Point], once: Memo) -> Iterator[str]:
    found = []
    for point in points:
        found.append((float(point.setup.batch), point.dispersion, f"batches of {point.setup.batch} are"))
        if isinstance(point.setup, FlowSetup):
            needed, name = once(_burstiest, point.setup.classes)
            found.append((needed, point.dispersion, f"the traffic of class {quoted(name)} is"))
    short = [each for each in found if each[0] > _ESTIMATE_ERROR * each[1]]
    if short:
        needed, assumed, what = max(short, key=lambda each: each[0])
        yield (
            f"{what} burstier than controller.dispersion = {assumed:g} assumes, so more than a share δ of "
            f'answers may be wrong; set controller.dispersion = {advised(needed)}, or "auto"'
        )


def _burstiest(classes: tuple[FlowClass, ...]) -> tuple[float, str]:
    return max((dispersion_of(each), each.name) for each in classes)


def _always_blocked(subjects: list[Subject], once: Memo) -> Iterator[str]:
    too_large: dict[str, None] = {}
    too_close: dict[str, None] = {}
    for subject in subjects:
        large, close = once(_misfits, subject.setup.slices, subject.setup.classes)
        too_large |= large
        too_close |= close if subject.proves_answers else {}
    if too_large:
        yield (
            f"class{'es' * (len(too_large) > 1)} {listed(too_large)} can never fit, and will always be blocked: "
            "the rate is not under the limit of any allowed slice"
        )
    if too_close:
        yield (
            f"class{'es' * (len(too_close) > 1)} {listed(too_close)} may always be blocked: even an empty slice "
            "leaves less headroom than controller.tolerance; lower that"
        )


def _misfits(slices: tuple[SliceSetup, ...], classes: tuple[FlowClass, ...]) -> tuple[dict[str, None], dict[str, None]]:
    """The classes that fit on no empty slice, and those that fit by less than the tolerance."""
    limits = [each.limit for each in slices]
    clear = map_rows(operator.sub, limits, classes[0].problem.tolerances)
    once, large, close = Memo(), dict[str, None](), dict[str, None]()
    for each in classes:
        if each.rate >= once(_highest, limits, each.problem.allowed):
            large[each.name] = None
        elif each.rate > once(_highest, clear, each.problem.allowed):
            close[each.name] = None
    return large, close


def _highest(values: list[Fraction], allowed: tuple[int, ...]) -> Fraction:
    return max({id(values[k]): values[k] for k in allowed}.values())


def _part_of_a_period(subjects: list[Subject], _: Memo) -> Iterator[str]:
    for _point, setup, _wiring in subjects:
        if (profile := setup.workload.profile) and (share := counted_time(setup) / profile.period) < 0.99:
            yield (
                f"a replication counts only about {share:.0%} of flows.period, so it misses part of the profile; "
                f"set run.duration = {profile.period!r}, or a multiple, in place of any run.arrivals"
            )
            return
