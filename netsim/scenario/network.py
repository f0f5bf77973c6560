"""A point's slices and classes, and the admission problem that each class puts to the controller.

This is the costly part of building a point, so points that differ only in their demand or effort share one.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsim.common.exact import common_step, midway_past, room
from netsim.inference import criteria
from netsim.keys.members import map_rows
from netsim.keys.quantities import exact
from netsim.model.conditions import Condition
from netsim.model.count_distributions import COUNT_DISTRIBUTIONS, CountDistribution
from netsim.model.network import FlowClass, OnOff, SliceSetup, full_load_rate
from netsim.model.problem import AdmissionProblem
from netsim.model.workload import Replay
from netsim.scenario.conditions import build_conditions
from netsim.scenario.settings import CONTROLLERS_OWN_KEYS, KEYS, NetworkKeys, RunKeys, Settings, condition_of
from netsim.theory import highest_load_for_delay

TOLERANCE_FLOOR = Fraction(2, 100)  # of a slice's capacity, unless loads lie on one coarse lattice in plain numbers

# A key shapes the network unless it is listed here, so that a new key is never left out by mistake.
_LEAVING_IT_ALONE = {
    *("flows.load", "flows.arrival_rate", "flows.background"),
    *(key.name for key in (*RunKeys.declared_keys, *CONTROLLERS_OWN_KEYS) if key is not RunKeys.engine),
}
NETWORK_KEYS = {*KEYS, "conditions"} - _LEAVING_IT_ALONE


class SliceKind(NamedTuple):
    """What the slices with one capacity and one delay target have in common."""

    capacity: Fraction
    full_load: Fraction
    limit: Fraction
    thresholds: list[Fraction]  # for each class, the load under which one more of its flows is available
    least_headroom: Fraction  # that any flow can find under its threshold


@dataclass(frozen=True, eq=False)
class FlowNetwork:
    slices: tuple[SliceSetup, ...]
    classes: tuple[FlowClass, ...]
    step: Fraction  # every class's rate is a whole number of these
    load_step: Fraction  # every true load is
    conditions: tuple[Condition, ...]
    kinds: tuple[SliceKind, ...]  # of each slice
    has_tolerance_floor: bool
    replay: Replay | None

    @cached_property
    def full_load_rate(self) -> float:
        return full_load_rate(self.slices, self.classes)

    @cached_property
    def burstiest(self) -> tuple[float, str]:
        """The highest ratio of variance to mean in a class's counts over many slots, and that class."""
        return max((_dispersion_of(each), each.name) for each in self.classes)

    @cached_property
    def longest_duration(self) -> float:
        return max(each.mean_duration for each in self.classes)

    @cached_property
    def extremes(self) -> tuple[float, float, float, float]:
        """The most flows that fit, their mean duration, the most switches of one in a slot, and the highest peak."""
        classes = self.classes
        fitting = math.fsum(map_rows(lambda each: float(each.limit), self.slices)) / float(
            min(one.rate for one in classes)
        )
        duration = math.fsum(each.share * each.mean_duration for each in classes)
        switching = max((2 / (each.on_off.on + each.on_off.off) for each in classes if each.on_off), default=0.0)
        return fitting, duration, switching, max(float(each.peak) for each in classes)


def build_network(settings: Settings) -> FlowNetwork:
    flows, traces, log = settings.flows, settings.inputs.traces, settings.inputs.replay
    if traces:
        rates = [Fraction(trace.packets, trace.slots) for trace in traces.values()]
    else:
        rates = [exact(rate or 0.0) for rate in flows.rates]
    declared = [None if rate is None else exact(rate) for rate in flows.declared]
    step, load_step, conditions = common_step(rates), _load_step(settings, rates), build_conditions(settings)
    announced = [told or rate for told, rate in zip(declared, rates, strict=True)]
    kinds, order = _slice_kinds(settings, announced, load_step)
    is_off_lattice = bool(conditions) or any(flows.rate_cv)
    floor = settings.uses_units or is_off_lattice or len({(kind.capacity, kind.limit) for kind in kinds}) > 1
    defaults = [_default_tolerance(kind, min(rates), floor) for kind in kinds]
    tolerances = exact_or(settings.controller.tolerance, [defaults[number] for number in order])
    shares, durations = _mix(settings)
    every, on_off = tuple(range(len(order))), _on_off(settings)
    is_ordered = criteria.named(settings.controller.criterion).is_ordered

    def flow_class(index: int, name: str) -> FlowClass:
        thresholds, reserve = [kind.thresholds[index] for kind in kinds], settings.controller.reserve[index]
        as_written = tuple(dict.fromkeys(map(settings.slices.index, flows.allowed[index] or ()))) or every
        allowed = as_written if is_ordered or as_written is every else tuple(sorted(as_written))
        terms = tuple(map(thresholds.__getitem__, order)), tolerances, allowed
        return FlowClass(
            name=name,
            rate=rates[index],
            share=shares[index],
            mean_duration=durations[index],
            problem=AdmissionProblem(
                *terms, settings.controller.criterion, count_distribution(settings.network.traffic)
            ),
            trace=traces[name] if traces else None,
            on_off=on_off[index],
            declared=declared[index],
            has_reserve=any(reserve) if isinstance(reserve, list) else bool(reserve),
            reward=flows.reward[index],
            patience=float(flows.patience[index] or math.inf),
            priority=flows.priority[index],
            preempts_on=as_written if name in (flows.preempts or ()) else (),
            retry=flows.retry[index],
            retry_after=float(flows.retry_after[index] or 0.0) if flows.retry[index] else 0.0,
            rate_cv=flows.rate_cv[index],
        )

    def slice_setup(name: str | None, kind: int, buffer: int | None) -> SliceSetup:
        return SliceSetup(name, *kinds[kind][:3], buffer, settings.network.inclusive)

    return FlowNetwork(
        slices=tuple(
            map_rows(slice_setup, settings.slices.names or [None] * len(order), order, settings.network.buffer)
        ),
        classes=tuple(flow_class(index, name) for index, name in enumerate(settings.classes.names)),
        step=step,
        load_step=load_step,
        conditions=conditions,
        kinds=tuple(map(kinds.__getitem__, order)),
        has_tolerance_floor=floor,
        replay=Replay(log.times, log.durations, log.class_indices) if log else None,
    )


def count_distribution(traffic: str) -> CountDistribution:
    """Return the distribution that a controller assumes, which is Poisson for traces and on/off traffic."""
    return COUNT_DISTRIBUTIONS.get(traffic, CountDistribution.POISSON)


def exact_or(values: Sequence[float | None], defaults: Sequence[Fraction] | None = None) -> tuple[Fraction, ...]:
    """Return a key's exact value on each slice, or where it has none, the default or 0."""
    defaults = defaults or [Fraction(0)] * len(values)
    return tuple(map_rows(lambda value, default: default if value is None else exact(value), values, defaults))


def load_limit(capacity: float, max_delay: float | None, network: NetworkKeys) -> Fraction:
    """Return the load at which a slice is full, or misses its delay target."""
    if max_delay is None:
        return exact(capacity)
    return highest_load_for_delay(exact(capacity), exact(max_delay), exact(network.packet_size_cv), network.batch)


def distinct_slices(network: NetworkKeys) -> dict[tuple[float, float | None], int]:
    """Return each pair of a capacity and a delay target, with the first slice that has it."""
    pairs = map_rows(lambda capacity, delay: (capacity or 0.0, delay), network.capacity, network.max_delay)
    if pairs.count(pairs[0]) == len(pairs):
        pairs = pairs[:1]
    firsts: dict[tuple[float, float | None], int] = {}
    for k, pair in enumerate(pairs):
        firsts.setdefault(pair, k)
    return {pair: k for pair, k in firsts.items() if pair[0]}


def _slice_kinds(settings: Settings, declared: list[Fraction], step: Fraction) -> tuple[list[SliceKind], list[int]]:
    """Return the kinds of slice, and the number of each slice's kind."""
    network, kinds, numbers = settings.network, list[SliceKind](), dict[tuple[float | None, float | None], int]()
    for (capacity, delay), k in distinct_slices(network).items():
        reserves = (reserve[k] if isinstance(reserve, list) else reserve for reserve in settings.controller.reserve)
        asked = [rate + exact(reserve) if reserve else rate for rate, reserve in zip(declared, reserves, strict=True)]
        limit = full_load = load_limit(capacity, delay, network)
        if network.inclusive:
            limit = midway_past(limit, common_step([step, *declared, *asked]))
        thresholds = [limit - each for each in asked]
        numbers[capacity, delay] = len(kinds)
        kinds.append(SliceKind(exact(capacity), full_load, limit, thresholds, _least_headroom(limit, asked, step)))
    return kinds, map_rows(lambda capacity, delay: numbers[capacity, delay], network.capacity, network.max_delay)


def _load_step(settings: Settings, rates: list[Fraction]) -> Fraction:
    """Return the step of the true loads, which with conditions or unknown rates lie on no coarse lattice."""
    step = common_step(rates)
    if any(settings.flows.rate_cv) or any(map(condition_of, settings.given)):
        capacity = min(exact(capacity) for capacity, _ in distinct_slices(settings.network))
        while step > min(capacity / 10**6, min(rates) / 10**3):
            step /= 10
    return step


def _least_headroom(limit: Fraction, asked: Iterable[Fraction], step: Fraction) -> Fraction:
    return min(room(limit - rest, step) for rest in {each % step for each in asked})


def _default_tolerance(kind: SliceKind, least_rate: Fraction, floor: bool) -> Fraction:
    """Return the least headroom that a flow can find, which gives nothing up, unless that would cost too many slots."""
    return max(kind.least_headroom, least_rate / 10, TOLERANCE_FLOOR * kind.capacity * floor)


def _mix(settings: Settings) -> tuple[list[float], list[float]]:
    """Return each class's share of the arrivals, and its mean duration."""
    log, count = settings.inputs.replay, settings.classes.count
    shares, durations = [1.0 if share is None else share for share in settings.flows.shares], [1.0] * count
    if log:
        shares = np.bincount(log.class_indices, minlength=count).tolist()
        totals, overall = np.bincount(log.class_indices, log.durations, count).tolist(), float(log.durations.mean())
        durations = [total / flows if total else overall or 1.0 for total, flows in zip(totals, shares, strict=True)]
    total, given = math.fsum(shares), zip(settings.flows.mean_duration, durations, strict=True)
    return [share / total for share in shares], [float(time or default) for time, default in given]


def _on_off(settings: Settings) -> list[OnOff | None]:
    slot = exact(settings.network.slot)
    return [
        OnOff(float(exact(on) / slot), float(exact(off) / slot)) if on and off else None
        for on, off in zip(settings.flows.on, settings.flows.off, strict=True)
    ]


def _dispersion_of(flow_class: FlowClass) -> float:
    spread = 1 + flow_class.rate_cv**2  # a flow's variance goes with the square of its rate
    if flow_class.trace and flow_class.trace.suggested_dispersion > 1:
        return spread * flow_class.trace.suggested_dispersion
    if flow_class.on_off:
        on, off = flow_class.on_off.on, flow_class.on_off.off
        return max(1.0, spread * 2 * float(flow_class.peak) * off / (on + off) * on * off / (on + off))
    return 1.0
