"""The stopping rules, tested in every slot on every answer."""

import math

from netsim.inference.choices import Stopping
from netsim.inference.compiling import inlined, kernel
from netsim.inference.criteria.rivals import is_rival, rival_certificate
from netsim.inference.evidence import part_evidence, parts, weakest_evidence, weigh_part
from netsim.inference.records import Table
from netsim.inference.state import Grid, Problem, Search, Slice
from netsim.inference.stopping.levels import stopping_level
from netsim.inference.stopping.mixtures import ABOVE, BELOW, log_mixture
from netsim.model.problem import NO_ANSWER


@kernel
def part_certificate(
    problem: Problem, grids: Table[Grid], slices: Table[Slice], answer: int, part: int, level: float
) -> float:
    """The log of one part of an answer's certificate, exact as to whether it reaches the level."""
    other = slices[part]
    if answer == len(slices) or part == answer:
        # Counts that the wrong loads cannot produce, such as a packet at load 0, are proof outright.
        if part_evidence(problem, slices, answer, part) == math.inf:
            return math.inf
        load, side = (other.threshold, BELOW) if part == answer else (other.clearance, ABOVE)
        return log_mixture(problem.traffic, grids, other, load, side)[0]
    if not is_rival(problem.criterion, slices[answer], other):
        return math.inf
    return rival_certificate(problem.criterion, problem.traffic, grids, slices[answer], other, level)


@kernel
def examine(search: Search, answer: int) -> float:
    """Find the part that holds an answer back. Returns its evidence if nothing does, else 0."""
    problem, rules, progress, slices, answers, grids = search
    record = answers[answer]
    evidence, record.weakest = weakest_evidence(problem, slices, answer)
    record.gated = False
    if evidence > progress.level:
        progress.level = stopping_level(rules.stopping, rules.base_level, progress.slots)
    if evidence > progress.level and rules.stopping == Stopping.CERTIFIED:
        record.strength = progress.level
        for part in parts(problem, len(slices), answer):
            strength = part_certificate(problem, grids, slices, answer, part, record.strength)
            if strength < record.strength:
                record.weakest, record.strength = part, strength
                record.gated = progress.any_gated = True
    record.wanted = weigh_part(problem, slices, answer, record.weakest)[1]
    return 0.0 if record.gated or evidence <= progress.level else evidence


@inlined
def _still_held_back(search: Search, answer: int) -> bool:
    problem, _, progress, slices, answers, grids = search
    record = answers[answer]
    evidence, record.wanted = weigh_part(problem, slices, answer, record.weakest)
    if evidence <= progress.level:
        record.gated = False
        return True
    return record.gated and (
        part_certificate(problem, grids, slices, answer, record.weakest, progress.level) < progress.level
    )


@inlined
def passing_answer(search: Search, measured: int) -> int:
    """The answer that passes now that one slice has a new count; of several, the one with most evidence.

    Every answer keeps one part that is known to fail. A count on a slice outside that part leaves it
    failing, so most answers cost a comparison, and the others one part.
    """
    best, most = NO_ANSWER, 0.0
    for answer in range(len(search.answers)):
        touched = answer == measured or search.answers[answer].weakest == measured
        if touched and not _still_held_back(search, answer):
            evidence = examine(search, answer)
            if evidence > most:
                best, most = answer, evidence
    return best
