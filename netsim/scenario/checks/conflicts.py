"""Mistakes that lie between keys: one that is missing, and two that cannot go together.

A rule yields the key to change and what is wrong with it. It is passed over where it meets a value that is itself
a mistake, so that nothing is reported twice.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from netsim.common.exact import as_typed
from netsim.common.text import listed, quoted
from netsim.controllers.declaration import DISPERSION
from netsim.keys.declaration import Key, UnreadableError
from netsim.keys.quantities import exact, items_of
from netsim.model import limits
from netsim.model.count_distributions import COUNT_DISTRIBUTIONS
from netsim.model.workload import DURATIONS
from netsim.scenario.conditions import condition_mistakes
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.network import NETWORK_KEYS, count_distribution, distinct_slices, load_limit
from netsim.scenario.plan import StudyPlan
from netsim.scenario.settings import (
    SOURCE_TRAFFIC,
    ControllerKeys,
    FlowKeys,
    NetworkKeys,
    RunKeys,
    Settings,
    SnapshotKeys,
    condition_of,
    key_named,
)

Found = Iterator[tuple[Key[object], str]]
Rule = Callable[[Settings], Found]

_RULES: list[tuple[Rule, str | None, bool]] = []


def _rule(only_with: str | None = None, *, of_network: bool = False) -> Callable[[Rule], Rule]:
    """Register a rule. One `of_network` reads only keys that shape the network, so each network is tested once."""

    def register(rule: Rule) -> Rule:
        _RULES.append((rule, only_with, of_network))
        return rule

    return register


def check_conflicts(plan: StudyPlan, points: list[Settings], mistakes: Mistakes) -> None:
    every, networks = range(len(points)), [group[0] for group in plan.alike(NETWORK_KEYS)]
    for rule, only_with, of_network in _RULES:
        if only_with not in (None, plan.kind):
            continue
        tested, found = networks if of_network else every, dict[tuple[str, str], list[int]]()
        for number in tested:
            for key, message in broken(rule, points[number]):
                found.setdefault((key.name, message), []).append(number)
        for (name, message), numbers in found.items():
            mistakes.add(name, message, plan.points[numbers[0]].case if len(numbers) < len(tested) else None)


def broken(rule: Rule, point: Settings) -> Found:
    with suppress(UnreadableError):
        yield from rule(point)


def _required(point: Settings, key: Key[object], how: str) -> Found:
    if not point.has(key):
        yield key, f"is required{how}"


def _exactly_one(point: Settings, first: Key[object], second: Key[object]) -> Found:
    if not point.has(second):
        yield from _required(point, first, f"; set it, or {second.name}")
    elif point.has(first):
        yield first, f"cannot go with {second.name}; remove one of them from the scenario, or with --unset"


@_rule("flows")
def _flows_need_a_capacity(point: Settings) -> Found:
    return _required(point, NetworkKeys.capacity, "; add it under [network]")


@_rule("flows")
def _one_source_of_arrivals(point: Settings) -> Found:
    if not point.has(FlowKeys.replay):
        yield from _exactly_one(point, FlowKeys.load, FlowKeys.arrival_rate)
        return
    for key in (FlowKeys.load, FlowKeys.arrival_rate, FlowKeys.profile, RunKeys.duration):
        if point.has(key):
            yield key, "cannot go with flows.replay, whose log gives every arrival, once through; keep one of them"
    if point.run.start == "steady":
        yield RunKeys.start, 'cannot be "steady" with flows.replay, whose log gives every flow; keep one of them'


@_rule("flows")
def _a_profile_needs_a_period(point: Settings) -> Found:
    if point.flows.profile:
        yield from _required(point, FlowKeys.period, ' with flows.profile; set it, as in "24 h"')


@_rule("flows")
def _durations_have_a_mean(point: Settings) -> Found:
    if mistake := DURATIONS[point.flows.durations](point.flows.duration_shape).shape_mistake():
        yield FlowKeys.duration_shape, mistake


@_rule("flows", of_network=True)
def _traffic_has_what_it_needs(point: Settings) -> Found:
    traffic = point.network.traffic
    if traffic != "trace":
        yield from _required(point, FlowKeys.rates, '; set it, or set network.traffic = "trace" to use flows.traces')
    else:
        if point.has(FlowKeys.rates):
            yield FlowKeys.rates, 'cannot go with traffic = "trace", where a trace sets the rate; remove it'
        yield from _required(point, FlowKeys.traces, ' with traffic = "trace"; set it, as in { voice = "call.pcap" }')
    for key in (FlowKeys.on, FlowKeys.off) if traffic == "on-off" else ():
        yield from _required(point, key, ' with traffic = "on-off"; set the mean time, as in "0.35 s"')


@_rule("snapshots")
def _snapshots_have_loads_and_a_threshold(point: Settings) -> Found:
    yield from _required(point, SnapshotKeys.threshold, "; add it under [snapshots]")
    yield from _exactly_one(point, SnapshotKeys.mean_load, SnapshotKeys.loads)
    mean_load, loads, slices = point.snapshots.mean_load, point.snapshots.loads, point.slices.count
    if mean_load and (as_typed(mean_load) * slices).denominator != 1:
        whole = f"must be a whole number of unit loads, not {mean_load * slices:g}"
        yield SnapshotKeys.mean_load, f"times network.slices {whole}"
    if loads and len(loads) != slices:
        yield SnapshotKeys.loads, f"has {len(loads)} values for {slices} slices; give one for each slice"


@_rule("snapshots")
def _snapshots_have_no_flows(point: Settings) -> Found:
    if point.has(RunKeys.duration):
        yield RunKeys.duration, "needs [flows], as no time passes between snapshots; use run.arrivals"
    yield from traffic_without_flows(point)
    if key := key_named(next(filter(condition_of, point.given), "")):
        yield key, "needs [flows], as no time passes between snapshots; add it to snapshots.loads instead"
    if (
        point.has(SnapshotKeys.mean_load)
        and (counts := count_distribution(point.network.traffic)).highest_count < math.inf
    ):
        bound = f"{counts.name.title()} loads are at most {counts.highest_count:g}"
        yield SnapshotKeys.mean_load, f"draws whole loads, but {bound}; use snapshots.loads"


def traffic_without_flows(point: Settings) -> Found:
    if point.network.traffic in SOURCE_TRAFFIC:
        yield (
            NetworkKeys.traffic,
            f'"{point.network.traffic}" needs [flows]; use {" or ".join(COUNT_DISTRIBUTIONS)} here',
        )


@_rule("snapshots")
def policy_without_flows(point: Settings) -> Found:
    if point.config.needs_flows:
        yield (
            ControllerKeys.policy,
            f"{point.config.name} {point.config.needs_flows}; use it in a scenario with [flows]",
        )


@_rule()
def counts_allow_the_loads(point: Settings) -> Found:
    counts = count_distribution(point.network.traffic)
    loads = [NetworkKeys.capacity] if point.has_flows else [SnapshotKeys.loads, SnapshotKeys.threshold]
    bounds: dict[Key[object], float] = dict.fromkeys(
        loads if counts.highest_count < math.inf else (), counts.highest_count
    )
    bounds |= dict.fromkeys(() if counts.has_batches else (NetworkKeys.batch, DISPERSION), 1)
    for key, most in bounds.items():
        numbers = [item for item in items_of(point.plain(key.name)) if isinstance(item, int | float)]
        if (largest := max(numbers, default=0)) > most:
            traffic = f"{counts.name.title()} traffic"
            yield key, f"must be at most {most:g} with {traffic}, not {largest:g}; lower it, or use poisson"


@_rule(of_network=True)
def _packets_need_slots(point: Settings) -> Found:
    if point.run.engine == "packet" and point.network.slot == 0:
        yield NetworkKeys.slot, 'must be above 0 on the packet engine; set it, or use run.engine = "flow"'
    elif point.has_flows and point.network.traffic in SOURCE_TRAFFIC and point.network.slot == 0:
        yield NetworkKeys.slot, f'must be above 0 with traffic = "{point.network.traffic}"; set it, as in "20 ms"'


@_rule()
def _precision_may_add_replications(point: Settings) -> Found:
    run = point.run
    if run.precision and run.max_replications < run.replications:
        yield (
            RunKeys.max_replications,
            f"is {run.max_replications:,}, under the {run.replications:,} of run.replications that run.precision "
            "starts from; raise it",
        )


@_rule("flows", of_network=True)
def _some_class_arrives_and_earns(point: Settings) -> Found:
    arriving = [share != 0 or point.has(FlowKeys.replay) for share in point.flows.shares]
    if not any(arriving):
        yield FlowKeys.shares, "are all 0; give some class a share above 0"
    elif not any(reward and arrives for reward, arrives in zip(point.flows.reward, arriving, strict=True)):
        yield FlowKeys.reward, "is 0 for every class that arrives, so nothing can be lost; give one a reward above 0"


@_rule("flows", of_network=True)
def _allowed_slices_exist(point: Settings) -> Found:
    for name, allowed in zip(point.classes.names, point.flows.allowed, strict=True):
        try:
            list(map(point.slices.index, allowed or ()))
        except ValueError as error:
            yield FlowKeys.allowed, f"for {quoted(name)}, {error}"
            return


_rule("flows", of_network=True)(condition_mistakes)


@_rule("flows", of_network=True)
def _preempting_classes_exist(point: Settings) -> Found:
    try:
        list(map(point.classes.index, point.flows.preempts or ()))
    except ValueError as error:
        yield FlowKeys.preempts, str(error)


@_rule("flows", of_network=True)
def _retries_have_a_time(point: Settings) -> Found:
    terms = zip(point.classes.names, point.flows.retry, point.flows.retry_after, strict=True)
    if lacking := [name for name, retry, after in terms if retry and not after]:
        yield FlowKeys.retry_after, f'is required for {listed(lacking)}, which may try again; set it, as in "20 s"'


@_rule("flows", of_network=True)
def _delays_can_be_met(point: Settings) -> Found:
    network, distinct = point.network, distinct_slices(point.network)
    for (capacity, delay), k in distinct.items():
        if delay and not load_limit(capacity, delay, network):
            which = f" on slice {quoted(point.slices.name(k))}" * (len(distinct) > 1)
            least = float((network.batch + 1) / (2 * exact(capacity)))
            message = f"cannot be met at any load{which}; it must exceed {least:g} slots, and is {delay:g}"
            yield NetworkKeys.max_delay, message
            return


@_rule("flows", of_network=True)
def _the_network_fits_in_memory(point: Settings) -> Found:
    network, distinct = point.network, distinct_slices(point.network)
    if point.run.engine == "packet" and max(filter(None, network.capacity), default=0) > limits.PACKET_CAPACITY:
        most = f"{limits.PACKET_CAPACITY:g} packets a slot"
        yield NetworkKeys.capacity, f"is limited to {most} on the packet engine; shorten the slot"
    if (packets := sum(filter(None, network.buffer))) > limits.BUFFERED_PACKETS:
        most = f"the limit of {limits.BUFFERED_PACKETS:,}"
        yield NetworkKeys.buffer, f"comes to {packets:,} packets in all, over {most}; lower it"
    if len(distinct) * point.classes.count > limits.THRESHOLDS:
        yield (
            NetworkKeys.capacity,
            f"gives {len(distinct):,} different slices, which times {point.classes.count:,} classes is over the limit "
            f"of {limits.THRESHOLDS:,}; merge some",
        )
