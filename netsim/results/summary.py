"""From a point's tallies to its rows in the tables.

A tally becomes a mapping of named sums, and each metric's declaration says which of them it is made from.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

from netsim.results.exact_blocking import exact_blocking
from netsim.results.intervals import estimate
from netsim.results.metrics import METRICS, SUMMARY, Estimate, Statistic, metric_named, metrics_in
from netsim.results.points import PointResult, Row
from netsim.scenario.building import Point
from netsim.simulation.delays import delay_quantile
from netsim.simulation.setup import FlowSetup, Setup
from netsim.simulation.tally import SliceTally, Span, Tally

Sums = dict[str, Any]  # each is a number, or has one for every class or step

LONG_WAIT = 1 / 20  # of the mean duration


def summarise(point: Point, tallies: list[Tally]) -> PointResult:
    setup, first = point.setup, tallies[0]
    flows = setup if isinstance(setup, FlowSetup) else None
    sums, exact = [sums_of(setup, tally) for tally in tallies], exact_blocking(setup)
    columns = _row("summary", sums, _derived(point, tallies, exact))
    return PointResult(
        values=point.values,
        labels=point.labels,
        settings=point.in_effect,
        network=point.network,
        units=point.units,
        columns={name: columns[name] for name in SUMMARY},
        classes=list(_classes(flows, tallies)) if flows else [],
        slices=list(_slices(setup, tallies)),
        over_time=list(_over_time(flows, tallies)) if flows and _varies_over_time(flows) else [],
        replications=[
            {"replication": number} | its | _row("replications", [its], _derived(point, [tally], exact))
            for number, (its, tally) in enumerate(zip(sums, tallies, strict=True))
        ],
        log=first.log,
        timeline=first.timeline,
        beliefs=first.beliefs,
        criterion=point.settings.controller.criterion,
        policy=point.policy,
        limits=[float(one.limit) for one in flows.slices] if flows else [],
        max_delays=(point.max_delays or [None] * len(flows.slices)) if flows else [],
        has_flows=flows is not None,
        starts_from_scratch=setup.controller.starts_from_scratch,
        is_yardstick=setup.controller.sees_true_state,
        follows_criterion=setup.controller.follows_criterion,
        rewards_differ=len(set(_rewards(setup)) - {None}) > 1,
        waits_long=flows is not None and _waits_long(flows, columns["wait"]),
    )


def estimate_at(point: Point, tallies: list[Tally], column: str, confidence: float = 0.95) -> Estimate:
    """One metric or `blocking.NAME`, without summing up the rest. Its ends are NaN unless it `has_interval`."""
    metric = metric_named(column)
    if metric.statistic is Statistic.DERIVED:
        return Estimate(_derived(point, tallies, exact_blocking(point.setup))[metric.name])
    tail = 1 - (1 + confidence) / 2
    return estimate(metric, [sums_of(point.setup, tally) for tally in tallies], tail)


def sums_of(setup: Setup, tally: Tally) -> Sums:
    """Of a whole replication."""
    flows = setup if isinstance(setup, FlowSetup) else None
    arrivals, time, rewards = sum(tally.arrivals), counted_time(tally), [each or 0.0 for each in _rewards(setup)]
    names = [flow_class.name for flow_class in flows.classes] if flows else [""]
    capacity = total_capacity(flows) if flows else 0.0
    steps = tally.spans if flows and _varies_over_time(flows) else []
    slices = [_slice_sums(one) for one in tally.slices]
    sums: Sums = {name: sum(one[name] for one in slices) for name in slices[0]} | {
        "arrivals": arrivals,
        "admitted": sum(tally.admitted),
        "blocked": sum(tally.blocked),
        "decisions": _decisions(tally),
        "wrong": tally.wrong,
        "overloads": tally.overloads,
        "undecided": tally.undecided,
        "dropped": tally.dropped,
        "total_slots": tally.slots,
        "total_wait": tally.wait if flows else math.nan,  # snapshots have no time
        "total_overload_time": tally.sums["overload_time"],
        "time": time,
        "capacity_time": capacity * time,
        "offered_reward": sum(reward * count for reward, count in zip(rewards, tally.arrivals, strict=True)),
        "blocked_reward": sum(reward * count for reward, count in zip(rewards, tally.blocked, strict=True)),
        "class_arrivals": dict(zip(names, tally.arrivals, strict=True)),
        "class_blocked": dict(zip(names, tally.blocked, strict=True)),
        "step_arrivals": [step.arrivals for step in steps],
        "step_blocked": [step.blocked for step in steps],
        "step_utilisation": [round(step.carried / (capacity * step.time or 1), 4) for step in steps],
    }
    declared = (name for metric in METRICS.values() for name in metric.sums)
    return {name: tally.sums[name] for name in declared if name not in sums} | sums


def span_sums(setup: FlowSetup, spans: Sequence[Span]) -> Sums:
    """Of some of a replication's spans together."""
    sums: Sums = _added(spans) | {
        name: [sum(counts) for counts in zip(*(getattr(span, name) for span in spans), strict=True)]
        for name in ("class_arrivals", "class_blocked")
    }
    renamed = {"total_slots": sums["slots"], "total_wait": sums["wait"]}
    return sums | renamed | {"capacity_time": total_capacity(setup) * sums["time"]}


def _slice_sums(tally: SliceTally) -> Sums:
    sums = _added([tally])
    renamed = {"total_delay": sums.pop("delay"), "total_overload_time": sums.pop("overload_time")}
    return sums | renamed | {"served": tally.packets - tally.lost}


def _added(tallies: Sequence[Span] | Sequence[SliceTally]) -> Sums:
    """Every field that is a number is a sum, under its own name."""
    names = [field.name for field in fields(tallies[0]) if isinstance(getattr(tallies[0], field.name), int | float)]
    return {name: sum(getattr(tally, name) for tally in tallies) for name in names}


def counted_time(tally: Tally) -> float:
    return sum(span.time for span in tally.spans)


def total_capacity(setup: FlowSetup) -> float:
    return sum(one.capacity for one in setup.slices)


def _rewards(setup: Setup) -> list[float | None]:
    """As shares of the highest, so that an interval allows for the flows that are lost being the most valuable.

    A class that never arrives has None.
    """
    if not isinstance(setup, FlowSetup):
        return [1.0]
    highest = max(flow_class.reward for flow_class in setup.classes if flow_class.share) or 1.0
    return [flow_class.reward / highest if flow_class.share else None for flow_class in setup.classes]


def _varies_over_time(setup: FlowSetup) -> bool:
    return bool(setup.workload.profile or setup.workload.replay)


def _waits_long(setup: FlowSetup, wait: float) -> bool:
    waits_for_ever = any(flow_class.share and math.isinf(flow_class.patience) for flow_class in setup.classes)
    return waits_for_ever and wait > LONG_WAIT * setup.mean_duration


def _row(table: str, replications: Sequence[Sums], derived: Row) -> Row:
    row: Row = {}
    for metric in metrics_in(table):
        if metric.statistic is Statistic.DERIVED:
            row[metric.name] = derived[metric.name]
        else:
            row |= zip(metric.columns(table), estimate(metric, replications), strict=False)
    return row


def _derived(point: Point, tallies: list[Tally], exact: float | None) -> Row:
    return {
        "lower_bound": _lower_bound(point, tallies),
        "exact_blocking": math.nan if exact is None else exact,
        "packet_delay_p99": _p99(one for tally in tallies for one in tally.slices),
        "replications": len(tallies),
    }


def _lower_bound(point: Point, tallies: list[Tally]) -> float:
    decisions = sum(map(_decisions, tallies))
    if not decisions or not point.setup.controller.has_lower_bound:
        return math.nan

    from netsim.inference.bounds import lower_bound  # loads Numba

    return lower_bound(sum(tally.characteristic_time for tally in tallies) / decisions, point.delta, point.dispersion)


def _decisions(tally: Tally) -> int:
    return sum(tally.arrivals) - tally.dropped - int(tally.sums["abandoned_in_queue"])


def _p99(tallies: Iterable[SliceTally]) -> float:
    return delay_quantile((tally.delays for tally in tallies), 0.99)


def _classes(setup: FlowSetup, tallies: list[Tally]) -> Iterator[Row]:
    for index, flow_class in enumerate(setup.classes):
        sums = [{"arrivals": tally.arrivals[index], "blocked": tally.blocked[index]} for tally in tallies]
        yield {"name": flow_class.name, "rate": float(flow_class.rate)} | _row("classes", sums, {})


def _slices(setup: Setup, tallies: list[Tally]) -> Iterator[Row]:
    wholes = [(counted_time(tally), sum(tally.arrivals)) for tally in tallies]
    for k, its in enumerate(zip(*(tally.slices for tally in tallies), strict=True)):
        name, capacity = (
            (setup.slices[k].name, setup.slices[k].capacity) if isinstance(setup, FlowSetup) else (None, math.nan)
        )
        sums = [
            _slice_sums(one) | {"time": time, "capacity_time": capacity * time, "arrivals": arrivals}
            for one, (time, arrivals) in zip(its, wholes, strict=True)
        ]
        yield {"slice": k, "name": name, "capacity": capacity} | _row("slices", sums, {"packet_delay_p99": _p99(its)})


def _over_time(setup: FlowSetup, tallies: list[Tally]) -> Iterator[Row]:
    profile = setup.workload.profile
    whole, steps = profile.period if profile else counted_time(tallies[0]), len(tallies[0].spans)
    for step, spans in enumerate(zip(*(tally.spans for tally in tallies), strict=True)):
        yield {"start": whole * step / steps} | _row("over_time", [span_sums(setup, [span]) for span in spans], {})
