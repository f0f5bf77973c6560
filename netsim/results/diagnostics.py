"""Warnings about what a study found: one for each kind of problem, however many points have it."""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from scipy import special

from netsim.controllers.declaration import undecided_warning
from netsim.results.drift import drift_in
from netsim.results.highlights import where
from netsim.results.points import PointResult
from netsim.results.precision import least_precise
from netsim.results.summary import counted_time
from netsim.scenario.building import Point
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Tally

FALSE_ALARMS = 0.005  # of drift, in a whole study
LEAST_ARRIVALS = 100  # in a replication; fewer have no early and late part to compare
LEAST_GROWTH = 20  # requests; a short queue changes by less all the time
SATURATED = 0.9  # of the controller's time; where requests give up, they never ask for much more than all of it

RARE = 0.05  # an interval on blocking that reaches above this claims little, and holds
ENOUGH_EPISODES = 10
ADVISED_EPISODES = 30  # so that following the advice is enough though the count is rough
BURSTY = 3.0  # blocks that come together


class Outcome(NamedTuple):
    point: Point
    tallies: list[Tally]
    result: PointResult


Flows = list[tuple[Outcome, FlowSetup]]


def findings(outcomes: list[Outcome]) -> Iterator[str]:
    """What the reader of these results must know."""
    flows = [(outcome, outcome.point.setup) for outcome in outcomes if isinstance(outcome.point.setup, FlowSetup)]
    yield from _undecided(outcomes)
    yield from _swamped(flows)
    yield from _long_waits(flows)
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


def _demand(outcome: Outcome, setup: FlowSetup) -> float:
    """The share of the controller's time that requests ask for. One that measures between them keeps none waiting."""
    columns = outcome.result.columns
    demand = setup.workload.arrival_rate * min(setup.slot * columns["slots"], columns["wait"])
    return 0.0 if math.isnan(demand) else float(demand)


def _swamped(flows: Flows) -> Iterator[str]:
    swamped, most = [], 0.0
    for outcome, setup in flows:
        demand, columns = _demand(outcome, setup), outcome.result.columns
        if columns["dropped"] or demand >= (SATURATED if columns["abandoned"] else 1):
            swamped.append(outcome)
            most = max(most, demand)
    if not swamped:
        return
    losses = {"dropped": "arrivals were dropped at max_queue", "abandoned": "requests gave up waiting"}
    lost = "".join(f", and {count:,} {text}" for name, text in losses.items() if (count := _total(swamped, name)))
    yield (
        f"{_where(swamped)}the controller cannot keep up: its measurements ask for up to {most:.0%} of its time{lost}. "
        "A cheaper criterion, a larger tolerance or fewer arrivals would help"
    )


def _long_waits(flows: Flows) -> Iterator[str]:
    slow = [(outcome, setup) for outcome, setup in flows if outcome.result.waits_long]
    if slow:
        share = slow[0][0].result.columns["wait"] / slow[0][1].mean_duration
        yield (
            f"{_where([outcome for outcome, _ in slow])}the mean wait for a decision is {share:,.0%} of a flow's mean "
            "duration. Other flows leave while a request waits, so low blocking may be bought with waiting. "
            "Set flows.patience to the longest wait that a request accepts"
        )


def _unsettled(flows: Flows) -> Iterator[str]:
    # The figures of a profile or a replay are meant to change.
    steady = [
        (outcome, setup)
        for outcome, setup in flows
        if not (setup.workload.profile or setup.workload.replay)
        and outcome.result.columns["arrivals"] >= LEAST_ARRIVALS * len(outcome.tallies)
    ]
    found, signs, warmup, filling = [], [], 0.0, False
    for outcome, setup in steady:
        if unsettled := _growing_queue(outcome, setup) or _drifting(outcome, setup, FALSE_ALARMS / len(steady)):
            sign, more_time = unsettled
            found.append(outcome)
            signs.append(sign)
            longest = max(flow_class.mean_duration for flow_class in setup.classes)
            warmup = max(warmup, (setup.warmup + more_time) / longest)
            filling |= not setup.steady_start and sign.startswith("utilisation")
    if found:
        other_cure = ', or set run.start = "steady"' if filling else ""
        yield (
            f"{_where(found)}the run has not settled: {signs[0]}. The figures depend on the run's length, which no "
            f"interval shows; raise run.warmup, to {_rounded_up(warmup)} for a start{other_cure}"
        )


def _growing_queue(outcome: Outcome, setup: FlowSetup) -> tuple[str, float] | None:
    """What shows it, and how much more warm-up it needs."""
    start = fmean(tally.queue_start for tally in outcome.tallies)
    end = fmean(tally.queue_end for tally in outcome.tallies)
    # Requests that give up leave the queue, so it holds at most those that arrive within their patience.
    patience = sum(flow_class.share * flow_class.patience for flow_class in setup.classes if flow_class.share)
    longest = min(setup.max_queue, setup.workload.arrival_rate * patience)
    if _demand(outcome, setup) < 1 or end - start < max(LEAST_GROWTH, start / 4) or start >= longest:
        return None
    time_to_fill = fmean(map(counted_time, outcome.tallies)) * (longest - start) / (end - start)
    return f"the queue of requests is still growing, from {start:,.0f} to {end:,.0f} in a replication", 2 * time_to_fill


def _drifting(outcome: Outcome, setup: FlowSetup, false_alarms: float) -> tuple[str, float] | None:
    """What shows it, and how much more warm-up it needs."""
    drift = drift_in(setup, outcome.tallies, false_alarms)
    if drift is None:
        return None
    sign = f"{drift.column} drifts from {drift.early:.3g} early in a replication to {drift.late:.3g} late in it"
    return sign, max(fmean(map(counted_time, outcome.tallies)), 5 * setup.mean_duration)


def _few_episodes(flows: Flows) -> Iterator[str]:
    """Rare blocks come in bursts. Replications that happen to miss the long bursts agree with each other, and so give
    an interval that is both too low and too narrow. Blocks that come singly are as good as independent trials.
    """
    short = [(outcome, count) for outcome, setup in flows if (count := _scarce_episodes(outcome, setup)) is not None]
    if not short:
        return
    (first, episodes), fewest = short[0], min(count for _, count in short)
    longer = f"{'about' if fewest >= 1 else 'at least'} {_rounded_up(ADVISED_EPISODES / max(fewest, 1))} times longer"
    key = "run.duration" if first.point.settings.run.duration else "run.arrivals"
    yield (
        f"{_where([outcome for outcome, _ in short])}blocking is rare and comes in bursts, and its interval rests on "
        f"too few separate episodes ({math.floor(episodes)}), so it may be too low; run {longer}, "
        f"by raising {key} or run.replications"
    )


def _scarce_episodes(outcome: Outcome, setup: FlowSetup) -> float | None:
    """The number of separate episodes of blocking, if there are too few."""
    columns, time = outcome.result.columns, sum(map(counted_time, outcome.tallies))
    # A replay's interval is about those very arrivals.
    if not columns["blocking_high"] < RARE or setup.workload.replay or not time:
        return None
    blocked, squares = columns["blocked"], sum(tally.squares["blocked"] for tally in outcome.tallies)
    # Episodes of unequal size are worth fewer equal ones, by Kish's formula.
    episodes, burst_seen = (blocked**2 / squares, squares / blocked) if blocked else (0.0, 0.0)
    if episodes >= ENOUGH_EPISODES:
        return None
    outlooks = _outlooks(setup, outcome.tallies, time)
    within_reach = [burst for blocking, burst in outlooks if blocking * columns["arrivals"] >= 1]
    return episodes if max([burst_seen, *within_reach]) >= BURSTY else None


def _outlooks(setup: FlowSetup, tallies: list[Tally], time: float) -> Iterator[tuple[float, float]]:
    """The blocking and the size of a burst that the mean loads suggest, since a run may have missed every long burst.

    The load is taken as normal. Once slices that run at a share ρ of their limit are full, a geometric number of
    flows is blocked before they clear, whose weighted mean is (1 + ρ) / (1 − ρ).
    """
    loads = [sum(tally.slices[k].carried for tally in tallies) / time for k in range(len(setup.slices))]
    largest = float(max(flow_class.rate for flow_class in setup.classes))
    for allowed in {flow_class.problem.allowed for flow_class in setup.classes}:
        load, limit = sum(loads[k] for k in allowed), sum(float(setup.slices[k].limit) for k in allowed)
        if load:
            spare, busy = limit - len(allowed) * largest - load, min(load / limit, 0.99)
            yield float(special.ndtr(-spare / math.sqrt(load * largest))), (1 + busy) / (1 - busy)


def _imprecise(outcomes: list[Outcome]) -> Iterator[str]:
    missed = []
    for outcome in outcomes:
        goal, (name, margin) = outcome.point.settings.run.precision, least_precise(outcome.result.estimate)
        if goal and margin > goal:
            missed.append((outcome, name, margin, goal))
    if not missed:
        return
    outcome, name, margin, goal = missed[0]
    count = len(outcome.tallies)
    if count < 2:
        why = "one replication gives no interval; raise it"
    elif math.isinf(margin):
        why = f"{name} is 0, so no interval can be within a share of it; raise run.arrivals, or accept the interval"
    else:
        needed = _rounded_up(count * (margin / goal) ** 2)
        why = (
            f"{name} is within {100 * margin:.3g}%, not {100 * goal:g}%; raise it to about {needed}, "
            "or raise run.arrivals"
        )
    place = _where([outcome for outcome, *_ in missed])
    yield f"{place}run.max_replications ({count:,}) was reached before run.precision: {why}"


def _total(outcomes: list[Outcome], column: str) -> int:
    return sum(outcome.result.columns[column] for outcome in outcomes)


def _where(outcomes: list[Outcome]) -> str:
    return where([outcome.result for outcome in outcomes])


def _rounded_up(number: float) -> int:
    """To two digits.

    >>> _rounded_up(2.1), _rounded_up(1234.0)
    (3, 1300)
    """
    step: int = 10 ** max(len(str(math.ceil(number))) - 2, 0)
    return math.ceil(number / step) * step
