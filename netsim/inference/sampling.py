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
from netsim.inference.state import Search, Slice
from netsim.inference.stopping import examine
from netsim.model.problem import NO_ANSWER

TRACKING = 3e-3  # the relative precision to which `tas` solves for its weights; the estimates are far noisier

# Sampling never affects the error guarantee, so `top-two` is tuned for cost alone, on the cases of benchmarks/costs.py.
UNSEEN_OPTIMISM = 1.55  # an unseen slice counts as this many standard deviations under the threshold
DRAW_SPREAD = 0.35  # of the posterior's standard deviation; the weakest part explores enough besides
LEADER_BONUS = 0.15  # in tolerances, so that ties do not split the effort
NEGLECT = 25.0  # a slice is neglected below √(t / NEGLECT) − K/2 slots


@inlined
def _refresh_is_due(search: Search) -> bool:
    progress = search.progress
    if progress.slots < progress.next_refresh:
        return False
    progress.next_refresh = progress.slots * (1.0 + search.rules.refresh)
    return True


@inlined
def _least_measured(slices: Table[Slice]) -> tuple[int, float]:
    least, fewest = 0, slices[0].slots
    for k in range(1, len(slices)):
        if slices[k].slots < fewest:
            least, fewest = k, slices[k].slots
    return least, fewest


@inlined
def _starved_slice(search: Search) -> int:
    """The least measured slice if exploration forces it, else −1."""
    progress = search.progress
    if progress.slots + 1 <= progress.fed_until:
        return -1
    least, fewest = _least_measured(search.slices)
    if search.rules.exploration == Exploration.LIGHT:
        slack = 0.5 * len(search.slices)
    elif search.rules.exploration == Exploration.PAPER:
        slack = 0.0
    else:
        raise ValueError("this kind of exploration has no rule")
    progress.fed_until = (fewest + slack) ** 2 if fewest > 0.0 else 0.0
    return least if progress.fed_until < progress.slots + 1 else -1


@inlined
def _most_behind(search: Search) -> int:
    """The slice furthest behind its weight."""
    slices, t = search.slices, search.progress.slots + 1.0
    chosen, largest = 0, -math.inf
    for k in range(len(slices)):
        deficit = t * slices[k].weight - slices[k].slots
        if deficit > largest:
            chosen, largest = k, deficit
    return chosen


@inlined
def _nearest_certified(search: Search) -> int:
    """Of the answers that lack only their certificate, the one that lacks least."""
    nearest, strength = int(NO_ANSWER), -math.inf  # as a literal, its users would compile twice
    for answer in range(len(search.answers) if search.progress.any_gated else 0):
        record = search.answers[answer]
        if record.gated and record.strength > strength:
            nearest, strength = answer, record.strength
    return nearest


@inlined
def _track_and_stop(search: Search, rng: Generator) -> int:
    """Track the weights that would be best if the estimates were exact, with forced exploration."""
    problem, _, progress, slices, answers, _ = search
    starved = _starved_slice(search)
    if starved >= 0:
        return starved
    nearest = _nearest_certified(search)
    if _refresh_is_due(search):
        progress.leader = easiest_answer(problem, slices, answers, progress.leader, TRACKING)[0]
        if nearest != NO_ANSWER:
            examine(search, nearest)
    if nearest == NO_ANSWER:
        return _most_behind(search)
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
def _draw_leader(search: Search, rng: Generator) -> int:
    """The answer that looks cheapest to prove on loads drawn from a Gaussian stand-in for the posterior."""
    problem, _, progress, slices, _, _ = search
    leader, lowest = len(slices), math.inf
    for k in range(len(slices)):
        row = slices[k]
        if not row.can_be_clear:  # blocking needs nothing from it
            continue
        load = _drawn_load(problem.traffic, row, rng)
        # Between the clearance and the threshold both admitting and blocking are right: take the wider margin.
        if load >= 0.5 * (row.clearance + row.threshold):
            continue
        if problem.has_rivals:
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
def _top_two(search: Search, rng: Generator) -> int:
    """Lead with the answer of a posterior draw, and measure for its weakest part."""
    _, _, progress, slices, answers, _ = search
    if _refresh_is_due(search):
        progress.leader = _draw_leader(search, rng)
        examine(search, progress.leader)
        # One unlucky count must not hide the easy answer for ever.
        least, fewest = _least_measured(slices)
        if NEGLECT * (fewest + 0.5 * len(slices)) ** 2 < progress.slots:
            return least
    return answers[progress.leader].wanted


@inlined
def _round_robin(search: Search, rng: Generator) -> int:
    return search.progress.next_in_turn


SAMPLING_RULES = {"tas": _track_and_stop, "top-two": _top_two, "uniform": _round_robin}
