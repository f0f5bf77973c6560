"""When to stop: the levels of the stopping rules, and the test that is made on every answer in every slot."""

import functools
import math

import numpy as np

from netsim.inference.choices import Stopping
from netsim.inference.compiling import inlined, kernel
from netsim.inference.criteria.rivals import is_rival, rival_certificate
from netsim.inference.evidence import part_evidence, parts, weakest_evidence, weigh_part
from netsim.inference.mixtures import BELOW, log_mixture, not_clear_certificate
from netsim.inference.records import Table
from netsim.inference.state import DecisionState, Mixture, Problem, Slice
from netsim.model.problem import NO_ANSWER

_UNKNOWN = "this stopping rule has no level"


def base_level(stopping: int, slices: int, delta: float) -> float:
    """Return the part of the stopping level that does not depend on time."""
    if stopping == Stopping.CERTIFIED:
        return math.log(slices) - math.log(delta)
    if stopping == Stopping.THEOREM:
        return theorem_log_constant(slices) - math.log(delta)
    if stopping == Stopping.HEURISTIC:
        return -math.log(delta)
    raise ValueError(_UNKNOWN)


@inlined
def stopping_level(stopping: int, base: float, slots: int) -> float:
    """Return the level that the evidence must exceed after so many slots. It never falls as they grow."""
    if stopping == Stopping.CERTIFIED:
        return base
    log_t = math.log(max(slots, 1))
    if stopping == Stopping.THEOREM:
        return base + 2.0 * log_t
    if stopping == Stopping.HEURISTIC:
        return base + math.log1p(log_t)
    raise ValueError(_UNKNOWN)


@functools.cache
def theorem_log_constant(slices: int) -> float:
    """Return log C for the least C above e with C ≥ e·Σ_t (e/K)^K·(log(C·t²)·log t)^K / t².

    >>> [round(theorem_log_constant(slices), 2) for slices in (2, 3, 8)]
    [7.59, 11.54, 35.13]
    """
    from scipy.optimize import brentq  # slow to import, and only this rule needs it
    from scipy.special import logsumexp

    # The terms peak near log t = 2K: sum the first ones, and integrate the rest over u = log t.
    summed = 2000
    edges = np.linspace(math.log(summed + 0.5), 80.0 + 8.0 * slices, 40_001)
    head, tail = np.log(np.arange(2, summed + 1)), 0.5 * (edges[1:] + edges[:-1])
    u = np.concatenate([head, tail])
    log_measure = np.concatenate([-2.0 * head, math.log(edges[1] - edges[0]) - tail])

    def excess(log_c: float) -> float:
        terms = slices * np.log(math.e / slices * (log_c + 2.0 * u) * u) + log_measure
        return 1.0 + float(logsumexp(terms)) - log_c

    return float(brentq(excess, 1.0, 20.0 * slices))


@kernel
def part_certificate(
    problem: Problem, mixtures: Table[Mixture], slices: Table[Slice], answer: int, part: int, level: float
) -> float:
    """Return the log of one part of an answer's certificate, exact as to whether it reaches the level."""
    other = slices[part]
    if answer == len(slices):
        return not_clear_certificate(problem.traffic, mixtures, other)
    if part == answer:
        # Counts that a full slice cannot produce, such as an idle slot at a Bernoulli load of 1, are proof outright.
        if part_evidence(problem, slices, answer, part) == math.inf:
            return math.inf
        return log_mixture(problem.traffic, mixtures, other, other.threshold, BELOW)[0]
    if not is_rival(problem.criterion, slices[answer], other):
        return math.inf
    return rival_certificate(problem.criterion, problem.traffic, mixtures, slices[answer], other, level)


@kernel
def examine(state: DecisionState, answer: int) -> float:
    """Find the part that holds an answer back. Returns its evidence if nothing does, else 0."""
    problem, rules, progress, slices, answers, mixtures = state
    record = answers[answer]
    evidence, record.weakest = weakest_evidence(problem, slices, answer)
    record.gated = False
    if evidence > progress.level:
        progress.level = stopping_level(rules.stopping, rules.base_level, progress.slots)
    if evidence > progress.level and rules.stopping == Stopping.CERTIFIED:
        record.strength = progress.level
        for part in parts(problem, len(slices), answer):
            strength = part_certificate(problem, mixtures, slices, answer, part, record.strength)
            if strength < record.strength:
                record.weakest, record.strength = part, strength
                record.gated = progress.any_gated = True
    record.wanted = weigh_part(problem, slices, answer, record.weakest)[1]
    return 0.0 if record.gated or evidence <= progress.level else evidence


@inlined
def _still_held_back(state: DecisionState, answer: int) -> bool:
    problem, _, progress, slices, answers, mixtures = state
    record = answers[answer]
    evidence, record.wanted = weigh_part(problem, slices, answer, record.weakest)
    if evidence <= progress.level:
        record.gated = False
        return True
    return record.gated and (
        part_certificate(problem, mixtures, slices, answer, record.weakest, progress.level) < progress.level
    )


@inlined
def passing_answer(state: DecisionState, measured: int) -> int:
    """Return the answer that passes now that one slice has a new count, or NO_ANSWER. Most evidence breaks a tie.

    Each answer remembers one part of its evidence that was too weak. Only a count on one of that part's slices
    can change it, so most answers need no arithmetic, and the others need it for one part.
    """
    best, most = NO_ANSWER, 0.0
    for answer in range(len(state.answers)):
        touched = answer == measured or state.answers[answer].weakest == measured
        if touched and not _still_held_back(state, answer):
            evidence = examine(state, answer)
            if evidence > most:
                best, most = answer, evidence
    return best
