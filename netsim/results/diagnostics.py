"""Warnings about what a study found: one for each kind of problem, however many points have it."""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from netsim.controllers.declaration import DELTA, DISPERSION, undecided_warning
from netsim.results.drift import drift_in
from netsim.results.episodes import ENOUGH_EPISODES
from netsim.results.highlights import where
from netsim.results.intervals import PointSums, Ratio, least_share
from netsim.results.metrics import METRICS, metric_named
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

RARE = 0.02  # as a share of the arrivals
ADVISED_EPISODES = 30  # so that following the advice is enough though the count is rough
BURSTY = 3.0  # blocks that come together


class Outcome(NamedTuple):
    point: Point
    tallies: list[Tally]
    result: PointResult


Flows = list[tuple[Outcome, FlowSetup]]


def findings(outcomes: list[Outcome]) -> Iterator[str]:
    """Yield the warnings that the reader of these results needs."""
    flows = [(outcome, outcome.point.setup) for outcome in outcomes if isinstance(outcome.point.setup, FlowSetup)]
    yield from _broken_promises(outcomes)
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
    """Return the share of the controller's time that requests ask for. Measuring between them does not count."""
    columns = outcome.result.columns
    attempts = columns["arrivals"] / (columns["arrivals"] - columns["retries"] or 1)  # of each flow
    demand = attempts * setup.workload.arrival_rate * min(setup.slot * columns["slots"], columns["wait"])
    return 0.0 if math.isnan(demand) else float(demand)


def _is_saturated(outcome: Outcome, setup: FlowSetup) -> bool:
    return _demand(outcome, setup) >= (SATURATED if outcome.result.columns["abandoned"] else 1)


def _swamped(flows: Flows) -> Iterator[str]:
    found = [(each, setup) for each, setup in flows if each.result.columns["dropped"] or _is_saturated(each, setup)]
    if not found:
        return
    swamped, most = [outcome for outcome, _ in found], max(_demand(*each) for each in found)
    losses = {"dropped": "arrivals were dropped at max_queue", "abandoned": "requests gave up waiting"}
    lost = "".join(f", and {count:,} {text}" for name, text in losses.items() if (count := _total(swamped, name)))
    growth = next(filter(None, (_growing_queue(*each) for each in found)), "")
    yield (
        f"{_where(swamped)}the controller cannot keep up: its measurements ask for up to {most:.0%} of its time{lost}. "
        f"{growth}"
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
    # The figures of a cycle are meant to change. Where the controller cannot keep up, more warm-up is no cure.
    steady = [
        (outcome, setup)
        for outcome, setup in flows
        if not (setup.cycle or _is_saturated(outcome, setup))
        and outcome.result.columns["arrivals"] >= LEAST_ARRIVALS * len(outcome.tallies)
    ]
    found, signs, warmup, filling = [], [], 0.0, False
    for outcome, setup in steady:
        if unsettled := _drifting(outcome, setup, FALSE_ALARMS / len(steady)):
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


def _growing_queue(outcome: Outcome, setup: FlowSetup) -> str:
    """Return a sentence about a queue of requests that grows throughout a replication, or nothing."""
    start = fmean(tally.queue_start for tally in outcome.tallies)
    end = fmean(tally.queue_end for tally in outcome.tallies)
    if not _is_saturated(outcome, setup) or end - start < max(LEAST_GROWTH, start / 4):
        return ""
    return (
        f"The queue of requests grows from {start:,.0f} to {end:,.0f} in a replication, so the figures depend on the "
        "run's length. "
    )


def _drifting(outcome: Outcome, setup: FlowSetup, false_alarms: float) -> tuple[str, float] | None:
    """Return the sign of a drift, and how much more warm-up it needs."""
    drift = drift_in(setup, outcome.tallies, false_alarms)
    if drift is None:
        return None
    sign = f"{drift.column} drifts from {drift.early:.3g} early in a replication to {drift.late:.3g} late in it"
    return sign, max(fmean(map(counted_time, outcome.tallies)), 5 * setup.mean_duration)


def _few_episodes(flows: Flows) -> Iterator[str]:
    """Warn where rare blocks come in bursts and few bursts were seen, so that the figure itself is rough."""
    short = [(outcome, *scarce) for outcome, _ in flows if (scarce := _scarcest_blocking(outcome.result))]
    if not short:
        return
    (first, episodes, column), fewest = short[0], min(count for _, count, _ in short)
    longer = f"{'about' if fewest >= 1 else 'at least'} {_rounded_up(ADVISED_EPISODES / max(fewest, 1))} times longer"
    key = "run.duration" if first.point.settings.run.duration else "run.arrivals"
    yield (
        f"{_where([outcome for outcome, *_ in short])}{column} is rare and comes in bursts, and the run met too few "
        f"separate episodes of it (about {math.ceil(episodes)}), so go by its interval and not by its value; "
        f"run {longer}, by raising {key} or run.replications"
    )


def _scarcest_blocking(point: PointResult) -> tuple[float, str] | None:
    """Return the number of episodes and the column, for the whole or else for a class whose episodes are too few."""
    sums = PointSums(point.replications, point.episodes)
    for column in ["blocking", *point.class_columns]:
        ratio = Ratio.of(metric_named(column), sums)
        if ratio.episodes and ratio.episodes.unseen >= BURSTY and 0 < ratio.value < RARE:
            # Short bursts that were seen say nothing of the long ones that theory expects.
            episodes = sum(ratio.totals) / math.sqrt(ratio.episodes.seen * ratio.episodes.unseen)
            if episodes < ENOUGH_EPISODES:
                return episodes, column
    return None


def _broken_promises(outcomes: list[Outcome]) -> Iterator[str]:
    broken = [outcome for outcome in outcomes if _is_clearly_over_delta(outcome)]
    if not broken:
        return
    point, _, result = broken[0]
    remedy = f"a lower {DELTA.name}"
    if point.settings.inputs.user_code and not point.setup.controller.is_reliable:
        remedy = "a stricter rule for when it answers"
    elif DISPERSION.name not in point.unused:
        remedy = f"a higher {DISPERSION.name} if the counts are bursty, or else {remedy}"
    yield (
        f"{_where(broken)}{point.policy} is wrong in {100 * result.columns['wrong_share']:.3g}% of its decisions, "
        f"clearly more often than its δ of {100 * point.delta:.3g}%, so do not rely on δ here; try {remedy}"
    )


def _is_clearly_over_delta(outcome: Outcome) -> bool:
    point, _, result = outcome
    controller, settings = point.setup.controller, point.settings
    # A user's own way to decide is told δ, but is held to it only where the scenario sets it.
    is_bound = controller.is_reliable or not settings.inputs.user_code or settings.has(DELTA)
    if not (DELTA in controller.keys and is_bound and result.columns["wrong_share"] > point.delta):
        return False
    # One or two replications give no useful interval, but many separate episodes are evidence enough.
    wrong = Ratio.of(METRICS["wrong_share"], PointSums(result.replications, result.episodes))
    return bool(result.columns["wrong_share_low"] > point.delta or least_share(wrong, FALSE_ALARMS / 10) > point.delta)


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
    """Round up to two digits.

    >>> _rounded_up(2.1), _rounded_up(1234.0)
    (3, 1300)
    """
    step: int = 10 ** max(len(str(math.ceil(number))) - 2, 0)
    return math.ceil(number / step) * step
