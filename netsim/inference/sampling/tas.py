"""`tas`, Track-and-Stop: track the weights of the estimates, with forced exploration."""

import math

from numpy.random import Generator

from netsim.inference.bounds.weights import easiest_answer
from netsim.inference.choices import Exploration
from netsim.inference.compiling import inlined
from netsim.inference.sampling.shared import least_measured, refresh_is_due
from netsim.inference.state import Search
from netsim.inference.stopping.rules import examine
from netsim.model.problem import NO_ANSWER

TRACKING = 3e-3  # relative precision of the time; the estimates are far noisier


@inlined
def _starved_slice(search: Search) -> int:
    """The least measured slice if exploration forces it, else −1."""
    progress = search.progress
    if progress.slots + 1 <= progress.fed_until:
        return -1
    least, fewest = least_measured(search.slices)
    slack = 0.0 if search.rules.exploration == Exploration.PAPER else 0.5 * len(search.slices)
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
def next_slice(search: Search, rng: Generator) -> int:
    problem, _, progress, slices, answers, _ = search
    starved = _starved_slice(search)
    if starved >= 0:
        return starved
    nearest = _nearest_certified(search)
    if refresh_is_due(search):
        progress.leader = easiest_answer(problem, slices, answers, progress.leader, TRACKING)[0]
        if nearest != NO_ANSWER:
            examine(search, nearest)
    if nearest == NO_ANSWER:
        return _most_behind(search)
    return answers[nearest].wanted
