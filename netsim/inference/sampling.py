"""The sampling rules, which choose the slice to measure next. Each is one kernel, and its name in `SAMPLING_RULES`.

The slices' rows are shuffled for each decision, so a rule may take the first of equals.
"""

import math

from numpy.random import Generator

from netsim.inference.bounds.weights import easiest_answer
from netsim.inference.choices import Exploration
from netsim.inference.compiling import inlined, kernel
from netsim.inference.distributions import cost_to_raise, highest_load, largest_variance, variance
from netsim.inference.evidence import part_evidence
from netsim.inference.records import Table
from netsim.inference.state import DecisionState, Slice
from netsim.inference.stopping import examine
from netsim.model.problem import NO_ANSWER

TRACKING = 3e-3  # the relative precision to which `tas` solves for its weights; the estimates are far noisier

# Sampling never affects the error guarantee, so `top-two` is tuned for cost alone, on the cases of benchmarks/costs.py.
UNSEEN_OPTIMISM = 1.55  # an unseen slice counts as this many standard deviations under the threshold
DRAW_SPREAD = 0.35  # of the posterior's standard deviation; the weakest part explores enough besides
LEADER_BONUS = 0.15  # in tolerances, so that ties do not split the effort
NEGLECT = 25.0  # a slice is neglected below √(t / NEGLECT) − K/2 slots


@inlined
def _refresh_is_due(state: DecisionState) -> bool:
    progress = state.progress
    if progress.slots < progress.next_refresh:
        return False
    progress.next_refresh = progress.slots * (1.0 + state.rules.refresh)
    return True


@inlined
def _least_measured(slices: Table[Slice]) -> tuple[int, float]:
    least, fewest = 0, slices[0].slots
    for k in range(1, len(slices)):
        if slices[k].slots < fewest:
            least, fewest = k, slices[k].slots
    return least, fewest


@inlined
def _starved_slice(state: DecisionState) -> int:
    """Return the least measured slice if the rule of exploration forces it, and otherwise −1."""
    progress = state.progress
    if progress.slots + 1 <= progress.fed_until:
        return -1
    least, fewest = _least_measured(state.slices)
    if state.rules.exploration == Exploration.LIGHT:
        slack = 0.5 * len(state.slices)
    elif state.rules.exploration == Exploration.PAPER:
        slack = 0.0
    else:
        raise ValueError("this kind of exploration has no rule")
    progress.fed_until = (fewest + slack) ** 2 if fewest > 0.0 else 0.0
    return least if progress.fed_until < progress.slots + 1 else -1


@inlined
def _most_behind(state: DecisionState) -> int:
    """Return the slice whose slots are furthest behind its weight."""
    slices, t = state.slices, state.progress.slots + 1.0
    chosen, largest = 0, -math.inf
    for k in range(len(slices)):
        deficit = t * slices[k].weight - slices[k].slots
        if deficit > largest:
            chosen, largest = k, deficit
    return chosen


@inlined
def _nearest_certified(state: DecisionState) -> int:
    """Return the answer that is closest to being certified, among those with enough evidence."""
    nearest, strength = int(NO_ANSWER), -math.inf  # as a literal, its callers would compile twice
    for answer in range(len(state.answers) if state.progress.any_gated else 0):
        record = state.answers[answer]
        if record.gated and record.strength > strength:
            nearest, strength = answer, record.strength
    return nearest


@inlined
def _track_and_stop(state: DecisionState, rng: Generator) -> int:
    """Track the weights that would be best if the estimates were exact, with forced exploration."""
    problem, _, progress, slices, answers, _ = state
    starved = _starved_slice(state)
    if starved >= 0:
        return starved
    nearest = _nearest_certified(state)
    if _refresh_is_due(state):
        progress.leader = easiest_answer(problem, slices, answers, progress.leader, TRACKING)[0]
        if nearest != NO_ANSWER:
            examine(state, nearest)
    if nearest == NO_ANSWER:
        return _most_behind(state)
    return answers[nearest].wanted


@inlined
def _drawn_load(traffic: int, row: Slice, rng: Generator) -> float:
    if row.slots == 0.0:
        return max(row.threshold - UNSEEN_OPTIMISM * math.sqrt(largest_variance(traffic, row.threshold)), 0.0)
    # Half a packet keeps some doubt about a slice that has always shown the same count.
    doubt = variance(traffic, row.estimate) + 0.5 / row.slots
    load = row.estimate + DRAW_SPREAD * math.sqrt(doubt / row.slots) * rng.standard_normal()
    return min(max(load, 0.0), highest_load(traffic))


@kernel
def _draw_leader(state: DecisionState, rng: Generator) -> int:
    """Return the answer that looks cheapest to prove on loads drawn from a Gaussian stand-in for the posterior."""
    problem, _, progress, slices, _, _ = state
    leader, lowest = len(slices), math.inf
    for k in range(len(slices)):
        row = slices[k]
        if not row.can_be_clear:  # blocking needs nothing from it
            continue
        load = _drawn_load(problem.traffic, row, rng)
        # Between the clearance and the threshold both admitting and blocking are right: take the wider margin.
        if load >= 0.5 * (row.clearance + row.threshold):
            continue
        if problem.is_ordered:
            score = float(row.rank)
        elif problem.has_rivals:
            score = problem.preference * (load - row.threshold)
            if k == progress.leader:
                score -= LEADER_BONUS * row.tolerance
        else:  # the slots still to go
            missing = max(progress.level - part_evidence(problem, slices, k, k), 0.0) + 1.0
            score = missing / cost_to_raise(problem.traffic, load, row.threshold)
        if score < lowest:
            leader, lowest = k, score
    return leader


@inlined
def _top_two(state: DecisionState, rng: Generator) -> int:
    """Lead with the answer of a posterior draw, and measure for its weakest part."""
    _, _, progress, slices, answers, _ = state
    if _refresh_is_due(state):
        progress.leader = _draw_leader(state, rng)
        examine(state, progress.leader)
        # One unlucky count must not hide the easy answer for ever.
        least, fewest = _least_measured(slices)
        if NEGLECT * (fewest + 0.5 * len(slices)) ** 2 < progress.slots:
            return least
    return answers[progress.leader].wanted


@inlined
def _round_robin(state: DecisionState, rng: Generator) -> int:
    return state.progress.next_in_turn


SAMPLING_RULES = {"tas": _track_and_stop, "top-two": _top_two, "uniform": _round_robin}
