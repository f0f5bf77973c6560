"""One point's replications, summed up as the rows of the tables."""

import math
from collections.abc import Iterable, Iterator, Sequence

from netsim.results import metrics
from netsim.results.points import PointResult, Row
from netsim.controllers.sequential import SequentialConfig
from netsim.inference.bounds import lower_bound
from netsim.scenario.building import Point
from netsim.simulation.delays import delay_quantile
from netsim.simulation.setup import FlowSetup, Setup
from netsim.simulation.tally import SliceTally, Tally
from netsim.results.exact_blocking import exact_blocking
from netsim.results.sums import Sums, added, counted_time, estimate, slice_sums, span_sums, sums_of

# For the two that have no δ it is no bound, but shows what a guarantee would cost on the loads that they meet.


def summarise(point: Point, tallies: list[Tally]) -> PointResult:
    setup, first = point.setup, tallies[0]
    flows = setup if isinstance(setup, FlowSetup) else None
    exact = exact_blocking(setup)
    sums = [sums_of(tally, total_capacity(flows) if flows else 0.0) for tally in tallies]

    def figures(names: list[str], its_sums: list[Sums], its_tallies: list[Tally]) -> Row:
        others = {
            "lower_bound": _lower_bound(point, its_sums),
            "exact_blocking": math.nan if exact is None else exact,
            "packet_delay_p99": _p99(one for tally in its_tallies for one in tally.slices),
            "replications": len(its_tallies),
        }
        return _row(names, its_sums, others)

    return PointResult(
        values=point.values,
        labels=point.labels,
        settings=point.in_effect,
        network=point.network,
        units=point.units,
        columns=figures(metrics.SUMMARY, sums, tallies),
        classes=list(_classes(flows, tallies)) if flows else [],
        slices=list(_slices(setup, tallies)),
        over_time=list(_over_time(flows, tallies)) if flows else [],
        replications=[
            {"replication": number} | its_sums | figures(metrics.FIGURES, [its_sums], [tally])
            for number, (its_sums, tally) in enumerate(zip(sums, tallies, strict=True))
        ],
        log=first.log,
        timeline=first.timeline,
        beliefs=first.beliefs,
        criterion=point.settings.controller.criterion,
        policy=point.policy,
        limits=[float(one.limit) for one in flows.slices] if flows else [],
        max_delays=(point.max_delays or [None] * len(flows.slices)) if flows else [],
        has_flows=flows is not None,
        afresh=setup.controller.starts_from_scratch,
    )


def total_capacity(setup: FlowSetup) -> float:
    return sum(one.capacity for one in setup.slices)


def _row(names: list[str], replications: Sequence[Sums], others: Row) -> Row:
    """Each column is a ratio of two sums, an end of its interval, a sum, or one of the `others`."""
    known = added(replications) | others
    for name in names:
        if name in metrics.RATIOS:
            known |= zip(metrics.with_ends(name), estimate(name, replications), strict=True)
    return {name: known[name] for name in names}


def _lower_bound(point: Point, replications: list[Sums]) -> float:
    sums = added(replications)
    if not sums["decisions"] or not point.setup.controller.has_lower_bound:
        return math.nan
    return lower_bound(sums["characteristic_time"] / sums["decisions"], point.delta, point.dispersion)


def _p99(tallies: Iterable[SliceTally]) -> float:
    return delay_quantile((tally.delays for tally in tallies), 0.99)


def _classes(setup: FlowSetup, tallies: list[Tally]) -> Iterator[Row]:
    for class_index, flow_class in enumerate(setup.classes):
        sums: list[Sums] = [{"arrivals": tally.arrivals[class_index], "blocked": tally.blocked[class_index]} for tally in tallies]
        yield _row(metrics.CLASSES, sums, {"name": flow_class.name, "rate": float(flow_class.rate)})


def _slices(setup: Setup, tallies: list[Tally]) -> Iterator[Row]:
    times = [counted_time(tally) for tally in tallies]
    for k, its in enumerate(zip(*(tally.slices for tally in tallies), strict=True)):
        name, capacity = (
            (setup.slices[k].name, setup.slices[k].capacity) if isinstance(setup, FlowSetup) else (None, math.nan)
        )
        sums = [slice_sums(one, capacity * time) for one, time in zip(its, times, strict=True)]
        yield _row(
            metrics.SLICES, sums, {"slice": k, "name": name, "capacity": capacity, "packet_delay_p99": _p99(its)}
        )


def _over_time(setup: FlowSetup, tallies: list[Tally]) -> Iterator[Row]:
    profile, capacity = setup.workload.profile, total_capacity(setup)
    if not (profile or setup.workload.replay):
        return
    whole, steps = profile.period if profile else counted_time(tallies[0]), len(tallies[0].spans)
    for step, spans in enumerate(zip(*(tally.spans for tally in tallies), strict=True)):
        yield _row(metrics.OVER_TIME, [span_sums(span, capacity) for span in spans], {"start": whole * step / steps})
