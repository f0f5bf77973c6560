"""Warnings about what a study found: one line for each kind, however many points it covers."""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from netsim.results.metrics import with_ends
from netsim.results.intervals import Estimate
from netsim.results.points import PointResult
from netsim.controllers.declaration import undecided_warning
from netsim.scenario.building import Point
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Tally
from netsim.results import precision
from netsim.results.drift import drift_in
from netsim.results.episodes import shortage_of_episodes
from netsim.results.sums import counted_time

FALSE_ALARMS = 0.005  # of drift, in a whole study
LEAST_GROWTH = 20  # requests; a short queue changes by less all the time


class Outcome(NamedTuple):
    point: Point
    tallies: list[Tally]
    result: PointResult


def findings(outcomes: list[Outcome]) -> Iterator[str]:
    """What the reader of these results must know."""
    flows = [(outcome, outcome.point.setup) for outcome in outcomes if isinstance(outcome.point.setup, FlowSetup)]
    yield from _undecided(outcomes)
    yield from _swamped([outcome for outcome, _ in flows])
    yield from _unsettled(flows)
    yield from _few_episodes(flows)
    yield from _imprecise(outcomes)


def _undecided(outcomes: list[Outcome]) -> Iterator[str]:
    by_cause: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        if undecided := outcome.result.columns["undecided"]:
            setup, starving = outcome.point.setup, 2 * sum(tally.starved for tally in outcome.tallies) > undecided
            cause = setup.controller.undecided_cause(setup.problems, setup.max_slots, starving)
            by_cause.setdefault(cause, []).append(outcome)
    if by_cause:
        stuck = [outcome for same in by_cause.values() for outcome in same]
        first, *others = by_cause
        causes = "".join([first, *(f". At {by_cause[cause][0].point.name}: {cause}" for cause in others[:2])])
        yield _where(stuck) + undecided_warning(_total(stuck, "undecided"), _total(stuck, "decisions"), causes)


def _demand(outcome: Outcome) -> float:
    """The share of the controller's time that requests ask for. One that measures between them keeps none waiting."""
    setup, columns = outcome.point.setup, outcome.result.columns
    assert isinstance(setup, FlowSetup)
    demand = setup.workload.arrival_rate * min(setup.slot * columns["slots"], columns["wait"])
    return 0.0 if math.isnan(demand) else float(demand)


def _swamped(outcomes: list[Outcome]) -> Iterator[str]:
    swamped = [outcome for outcome in outcomes if _demand(outcome) >= 1 or outcome.result.columns["dropped"]]
    if swamped:
        yield (
            f"{_where(swamped)}the controller cannot keep up: its measurements ask for up to "
            f"{max(map(_demand, swamped)):.0%} of its time, and {_total(swamped, 'dropped'):,} arrivals were dropped "
            "at max_queue; a cheaper criterion, a larger tolerance or fewer arrivals would help"
        )


class _Unsettled(NamedTuple):
    sign: str
    more_time: float  # for the warm-up


def _unsettled(flows: list[tuple[Outcome, FlowSetup]]) -> Iterator[str]:
    # The figures of a profile or a replay are meant to change.
    steady = [(outcome, setup) for outcome, setup in flows if not (setup.workload.profile or setup.workload.replay)]
    found, warmup = [], 0.0
    for outcome, setup in steady:
        if unsettled := _growing_queue(outcome, setup) or _drifting(outcome, setup, FALSE_ALARMS / len(steady)):
            found.append((outcome, unsettled.sign))
            longest = max(flow_class.mean_duration for flow_class in setup.classes)
            warmup = max(warmup, (setup.warmup + unsettled.more_time) / longest)
    if found:
        yield (
            f"{_where([outcome for outcome, _ in found])}the run has not settled: {found[0][1]}. The figures depend on "
            f"the run's length, which no interval shows; raise run.warmup, to {_rounded_up(warmup)} for a start"
        )


def _growing_queue(outcome: Outcome, setup: FlowSetup) -> _Unsettled | None:
    start = fmean(tally.queue_start for tally in outcome.tallies)
    end = fmean(tally.queue_end for tally in outcome.tallies)
    if _demand(outcome) < 1 or end - start < max(LEAST_GROWTH, start / 4):
        return None
    time_to_fill = fmean(map(counted_time, outcome.tallies)) * (setup.max_queue - start) / (end - start)
    sign = f"the queue of requests is still growing, from {start:,.0f} to {end:,.0f} in a replication"
    return _Unsettled(sign, 2 * time_to_fill)


def _drifting(outcome: Outcome, setup: FlowSetup, false_alarms: float) -> _Unsettled | None:
    drift = drift_in(setup, outcome.tallies, false_alarms)
    if drift is None:
        return None
    sign = f"{drift.column} drifts from {drift.early:.3g} early in a replication to {drift.late:.3g} late in it"
    return _Unsettled(sign, max(fmean(map(counted_time, outcome.tallies)), 5 * setup.mean_duration))


def _few_episodes(flows: list[tuple[Outcome, FlowSetup]]) -> Iterator[str]:
    short = [
        (outcome, found)
        for outcome, setup in flows
        if (found := shortage_of_episodes(setup, outcome.tallies, outcome.result.columns["blocking_high"]))
    ]
    if short:
        (_, first), most = short[0], max(found.times_longer for _, found in short)
        rough = "about" if all(found.episodes for _, found in short) else "at least"
        key = "run.duration" if short[0][0].point.settings.run.duration else "run.arrivals"
        yield (
            f"{_where([outcome for outcome, _ in short])}blocking is rare and comes in bursts, and its interval rests "
            f"on too few separate episodes ({first.episodes}), so it may be too low; run {rough} {_rounded_up(most)} "
            f"times longer, by {key} or run.replications"
        )


def _imprecise(outcomes: list[Outcome]) -> Iterator[str]:
    missed = []
    for outcome in outcomes:
        columns, goal = outcome.result.columns, outcome.point.settings.run.precision
        margin, name = max(
            (precision.relative_margin(Estimate(*(columns[end] for end in with_ends(name)))), name)
            for name in precision.COLUMNS
        )
        if goal and margin > goal:
            missed.append((outcome, name, margin, goal))
    if not missed:
        return
    outcome, name, margin, goal = missed[0]
    count = len(outcome.tallies)
    if count < 2:
        why = "one replication gives no interval; raise it"
    elif math.isinf(margin):
        why = f"{name} is 0, which no interval can be a share of; raise run.arrivals, or take the interval as it is"
    else:
        needed = _rounded_up(count * (margin / goal) ** 2)
        why = f"{name} is within {100 * margin:.3g}%, not {100 * goal:g}%; raise it to about {needed}, or run.arrivals"
    where = _where([outcome for outcome, *_ in missed])
    yield f"{where}run.max_replications ({count:,}) was reached before run.precision: {why}"


def _total(outcomes: list[Outcome], column: str) -> int:
    return sum(outcome.result.columns[column] for outcome in outcomes)


def _rounded_up(number: float) -> int:
    """To two digits.

    >>> _rounded_up(2.1), _rounded_up(1234.0)
    (3, 1300)
    """
    step: int = 10 ** max(len(str(math.ceil(number))) - 2, 0)
    return math.ceil(number / step) * step


def _where(outcomes: list[Outcome]) -> str:
    first, more = outcomes[0].point, len(outcomes) - 1
    if not first.values:
        return ""
    return f"at {first.name}" + (f" and {more:,} more point{'s' * (more > 1)}: " if more else ": ")
