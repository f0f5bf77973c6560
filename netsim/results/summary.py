"""From a point's tallies to its rows in the tables.

A tally becomes a mapping of named sums, and each metric's declaration says which of them it is made from.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

from netsim.controllers.declaration import DISPERSION
from netsim.results.episodes import episodes_in_step, episodes_of, relative_rewards
from netsim.results.exact_blocking import class_blocking, exact_blocking
from netsim.results.histograms import pooled, quantile
from netsim.results.intervals import PointSums, estimate, per_arrival
from netsim.results.metrics import (
    METRICS,
    NOTE_PREFIX,
    OVER_TIME,
    SUMMARY,
    Estimate,
    Metric,
    Statistic,
    metric_named,
    metrics_in,
)
from netsim.results.points import PointResult, Row
from netsim.results.variance_reduction import Sharpening
from netsim.scenario.building import Point
from netsim.simulation.companion import Companions
from netsim.simulation.delays import delay_quantile
from netsim.simulation.setup import Cycle, FlowSetup, Setup
from netsim.simulation.tally import SliceTally, Span, Tally

Sums = dict[str, Any]  # each is a number, or has one for every class, note or step

LONG_WAIT = 1 / 20  # of the mean duration
_BY_CLASS = ("arrivals", "blocked", "admitted", "first_attempts", "unserved", "interrupted")  # fields of a tally


def summarise(point: Point, tallies: list[Tally], companions: Companions | None = None) -> PointResult:
    setup, first = point.setup, tallies[0]
    flows = setup if isinstance(setup, FlowSetup) else None
    sums, exact = point_sums(setup, tallies, companions), exact_blocking(setup)
    noted = sorted({name for row in sums.replications for name in row["notes"]})
    notes = [metric_named(NOTE_PREFIX + name) for name in noted]
    columns = _row("summary", sums, _derived(point, tallies, exact), notes)
    return PointResult(
        values=point.values,
        labels=point.labels,
        settings=point.in_effect,
        network=point.network,
        units=point.units,
        columns={name: columns[name] for name in SUMMARY} | columns,
        classes=list(_classes(flows, sums)) if flows else [],
        slices=list(_slices(setup, tallies, sums)),
        over_time=list(_over_time(flows, flows.cycle, tallies, sums, companions)) if flows and flows.cycle else [],
        replications=[
            {"replication": number, **its}
            | _row("replications", PointSums([its]), _derived(point, [tally], exact), notes)
            for number, (its, tally) in enumerate(zip(sums.replications, tallies, strict=True))
        ],
        log=first.log,
        timeline=first.timeline,
        beliefs=first.beliefs,
        criterion=point.settings.controller.criterion,
        policy=point.policy,
        limits=[float(one.full_load) for one in flows.slices] if flows else [],
        max_delays=(point.max_delays or [None] * len(flows.slices)) if flows else [],
        has_flows=flows is not None,
        starts_from_scratch=setup.controller.starts_from_scratch,
        is_yardstick=setup.controller.sees_true_state,
        follows_criterion=setup.controller.follows_criterion,
        rewards_differ=flows is not None and len({each.reward for each in flows.classes if each.share}) > 1,
        waits_long=flows is not None and _waits_long(flows, columns["wait"]),
        slots_histogram=pooled(tally.slots_histogram for tally in tallies),
        outside_timeline=first.outside_timeline,
        episodes=dict(sums.episodes),
        long_run=dict(sums.long_run),
    )


def estimate_at(
    point: Point, tallies: list[Tally], column: str, confidence: float = 0.95, companions: Companions | None = None
) -> Estimate:
    """Estimate one column without summing up the rest. Its ends are NaN unless its metric `has_interval`."""
    metric = metric_named(column)
    if metric.statistic is Statistic.DERIVED:
        return Estimate(_derived(point, tallies, exact_blocking(point.setup))[metric.name])
    return estimate(metric, point_sums(point.setup, tallies, companions), _tail(confidence))


def per_arrival_at(point: Point, tallies: list[Tally], column: str, confidence: float = 0.95) -> Estimate:
    """Estimate a count, such as `abandoned`, as a share of the arrivals."""
    return per_arrival(metric_named(column), point_sums(point.setup, tallies), _tail(confidence))


def _tail(confidence: float) -> float:
    return 1 - (1 + confidence) / 2


def point_sums(setup: Setup, tallies: list[Tally], companions: Companions | None = None) -> PointSums:
    """Return what a point's intervals are made from. `tallies` are its first replications, in order."""
    sums = PointSums([sums_of(setup, tally) for tally in tallies], episodes_of(setup, tallies))
    if companions and isinstance(setup, FlowSetup):
        return Sharpening(setup, tallies, companions).applied(sums)
    return sums


def sums_of(setup: Setup, tally: Tally) -> Sums:
    """Return the sums of a whole replication."""
    flows = setup if isinstance(setup, FlowSetup) else None
    time, rewards = counted_time(tally), relative_rewards(setup)
    names = [flow_class.name for flow_class in flows.classes] if flows else [""]
    capacity = total_capacity(flows) if flows else 0.0
    steps = tally.spans if flows and flows.cycle else []
    slices = [_slice_sums(one) for one in tally.slices]
    notes = [name.removeprefix(NOTE_PREFIX) for name in tally.sums if name.startswith(NOTE_PREFIX)]

    def reward_of(counts: list[int]) -> float:
        return math.fsum(reward * count for reward, count in zip(rewards, counts, strict=True))

    sums: Sums = {name: _total(one[name] for one in slices) for name in slices[0]} | {
        "arrivals": sum(tally.arrivals),
        "admitted": sum(tally.admitted),
        "blocked": sum(tally.blocked),
        "first_attempts": sum(tally.first_attempts),
        "unserved_flows": sum(tally.unserved),
        "interrupted": sum(tally.interrupted),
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
        "offered_reward": reward_of(tally.first_attempts),
        "blocked_reward": reward_of(tally.unserved) + reward_of(tally.interrupted),
        **{f"class_{field}": dict(zip(names, getattr(tally, field), strict=True)) for field in _BY_CLASS},
        "step_arrivals": [step.arrivals for step in steps],
        "step_blocked": [step.blocked for step in steps],
        "step_utilisation": [round(step.carried / (capacity * step.time or 1), 4) for step in steps],
        "notes": {name: tally.sums[NOTE_PREFIX + name] for name in notes},
        "noted": {name: tally.sums[f"noted.{name}"] for name in notes},
    }
    declared = (name for metric in METRICS.values() for name in metric.sums)
    return {name: tally.sums[name] for name in declared if name not in sums} | sums


def span_sums(setup: FlowSetup, spans: Sequence[Span]) -> Sums:
    """Return the sums of some of a replication's spans together."""
    sums = _added(spans)
    for name in ("class_arrivals", "class_blocked"):
        by_class = zip(setup.classes, *(getattr(span, name) for span in spans), strict=True)
        sums[name] = {flow_class.name: sum(counts) for flow_class, *counts in by_class}
    renamed = {"total_slots": sums["slots"], "total_wait": sums["wait"]}
    return sums | renamed | {"capacity_time": total_capacity(setup) * sums["time"]}


def _slice_sums(tally: SliceTally) -> Sums:
    sums = _added([tally])
    renamed = {"total_delay": sums.pop("delay"), "total_overload_time": sums.pop("overload_time")}
    return sums | renamed | {"served": tally.packets - tally.lost}


def _added(tallies: Sequence[Span] | Sequence[SliceTally]) -> Sums:
    """Add up every field that is a number, as a sum of the same name."""
    names = [field.name for field in fields(tallies[0]) if isinstance(getattr(tallies[0], field.name), int | float)]
    return {name: _total(getattr(tally, name) for tally in tallies) for name in names}


def _total(numbers: Iterable[float]) -> float:
    """Add up numbers. Whole ones stay whole, and floats give the same in every release of Python."""
    first, *others = numbers
    return first + sum(others) if isinstance(first, int) else math.fsum([first, *others])


def counted_time(tally: Tally) -> float:
    return math.fsum(span.time for span in tally.spans)


def total_capacity(setup: FlowSetup) -> float:
    return math.fsum(one.capacity for one in setup.slices)


def _waits_long(setup: FlowSetup, wait: float) -> bool:
    waits_for_ever = any(flow_class.share and math.isinf(flow_class.patience) for flow_class in setup.classes)
    return waits_for_ever and wait > LONG_WAIT * setup.mean_duration


def _row(table: str, sums: PointSums, derived: Row, notes: Sequence[Metric] = (), suffix: str = "") -> Row:
    """Return a row of a table. With a `suffix` such as ".video", its shares are those of that class."""
    row: Row = {}
    for metric in [*metrics_in(table), *notes]:
        if metric.name in derived:
            row[metric.name] = derived[metric.name]
        else:
            found = estimate(metric_named(metric.name + suffix) if suffix else metric, sums)
            row |= zip(metric.columns(table), found, strict=False)
    return row


def _derived(point: Point, tallies: list[Tally], exact: float | None) -> Row:
    has_time = isinstance(point.setup, FlowSetup)
    return {
        "lower_bound": _lower_bound(point, tallies),
        "exact_blocking": math.nan if exact is None else exact,
        "packet_delay_p99": _p99(one for tally in tallies for one in tally.slices),
        "replications": len(tallies),
        "slots_p95": quantile(pooled(tally.slots_histogram for tally in tallies), 0.95),
        "wait_p95": quantile(pooled(tally.wait_histogram for tally in tallies), 0.95) if has_time else math.nan,
        "dispersion": math.nan if DISPERSION.name in point.unused else point.dispersion,
    }


def _lower_bound(point: Point, tallies: list[Tally]) -> float:
    decisions = sum(map(_decisions, tallies))
    if not decisions or not point.setup.controller.has_lower_bound:
        return math.nan

    from netsim.inference.bounds import lower_bound  # loads Numba

    return lower_bound(
        math.fsum(tally.characteristic_time for tally in tallies) / decisions, point.delta, point.dispersion
    )


def _decisions(tally: Tally) -> int:
    return sum(tally.arrivals) - tally.dropped - int(tally.sums["abandoned_in_queue"])


def _p99(tallies: Iterable[SliceTally]) -> float:
    return delay_quantile((tally.delays for tally in tallies), 0.99)


def _classes(setup: FlowSetup, sums: PointSums) -> Iterator[Row]:
    for flow_class, exact in zip(setup.classes, class_blocking(setup), strict=True):
        arrivals = sum(row["class_arrivals"][flow_class.name] for row in sums.replications)
        known = {"arrivals": arrivals, "exact_blocking": math.nan if exact is None else exact}
        row = _row("classes", sums, known, suffix=f".{flow_class.name}")
        yield {"name": flow_class.name, "rate": float(flow_class.rate)} | row


def _slices(setup: Setup, tallies: list[Tally], whole: PointSums) -> Iterator[Row]:
    for k, its in enumerate(zip(*(tally.slices for tally in tallies), strict=True)):
        name, capacity = (
            (setup.slices[k].name, setup.slices[k].capacity) if isinstance(setup, FlowSetup) else (None, math.nan)
        )
        rows = [
            _slice_sums(one)
            | {"time": row["time"], "capacity_time": capacity * row["time"], "arrivals": row["arrivals"]}
            for one, row in zip(its, whole.replications, strict=True)
        ]
        row = _row("slices", PointSums(rows, whole.episodes), {"packet_delay_p99": _p99(its)})
        yield {"slice": k, "name": name, "capacity": capacity} | row


def _over_time(
    setup: FlowSetup, cycle: Cycle, tallies: list[Tally], whole: PointSums, companions: Companions | None
) -> Iterator[Row]:
    sharpening = companions and Sharpening(setup, tallies, companions)
    for step, spans in enumerate(zip(*(tally.spans for tally in tallies), strict=True)):
        episodes = episodes_in_step(whole.episodes, step)
        sums = PointSums([span_sums(setup, [span]) for span in spans], episodes)
        yield (
            dict.fromkeys(OVER_TIME)
            | {"start": step * cycle.step}
            | _row("over_time", sharpening.applied(sums, step) if sharpening else sums, {})
        )
