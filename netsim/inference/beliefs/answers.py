"""How likely each answer of `memory` is to be right, and which slice to measure to find out.

Slices count as independent.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.inference.beliefs.counting import next_cell, up_to
from netsim.inference.beliefs.records import Belief, Cell, SliceBelief, SliceClass, Tables
from netsim.inference.beliefs.updating import shuffle_allowed
from netsim.inference.compiling import inlined, kernel
from netsim.inference.criteria.rivals import rival_headrooms
from netsim.inference.distributions import highest_load, variance
from netsim.inference.records import Table
from netsim.model.problem import BLOCK, NO_ANSWER

CHALLENGERS = 8  # in a slot; with more slices than that they take turns, so a slot's work grows only as the slices


class Rule:
    """What `memory` decides by."""

    criterion: int
    preference: int
    has_rivals: bool
    is_ordered: bool
    slack: float  # the belief's
    longest_lag: float  # while it measures, the belief lags the clock by less than this


class OpenDecision:
    """How far the decision on the current request has come."""

    class_index: int
    slices: int  # that it may use
    leader: int  # the slice most likely to be a right answer
    turn: int  # in `order`, the last slice to have challenged it
    row: int  # which table of `candidates` is the leader's
    candidates: int  # how many it has
    next_slice: int
    stay: float  # slots left on that slice before another may be chosen
    clear: float  # the probability, at the last review, that some slice makes it wrong to block
    clear_weight: float  # the part of it that counts


class Faults:
    """The two ways for an admission on a slice to be wrong, with their probabilities at the last review."""

    unfit: float
    outranked: float
    unfit_weight: float  # the part of each that counts, which is 1 unless loads move while they are measured
    outranked_weight: float


class Candidate:
    """A load that the slice of an answer may have."""

    load: float
    right: float  # the probability that it has, and that the answer is right


class Inquiry(NamedTuple):
    rule: Table[Rule]
    request: Table[OpenDecision]
    order: NDArray[np.int64]  # the allowed slices, shuffled
    faults: Table[Faults]  # of each slice
    candidates: Tables[Candidate]  # the leader's, and a challenger's


@inlined
def _clear(rule: Rule, own: SliceBelief, cells: Table[Cell], terms: SliceClass) -> tuple[float, float]:
    """Return the probability that a slice makes "block" wrong, and its moment."""
    return up_to(own, cells, terms.threshold - terms.tolerance + rule.slack)


@inlined
def _better(
    rule: Rule, own: SliceClass, load: float, rival: SliceClass, belief: SliceBelief, cells: Table[Cell]
) -> tuple[float, float]:
    """Return the probability that a rival makes it wrong to admit on a slice with this load, and its moment."""
    if rule.is_ordered and rival.rank > own.rank:
        return 0.0, 0.0
    gap = max(own.tolerance, rival.tolerance)
    least, most = rival_headrooms(rule.criterion, own.threshold - load, gap, rival.tolerance)
    if least > most + 2.0 * rule.slack:
        return 0.0, 0.0
    mass, moment = up_to(belief, cells, rival.threshold - least + rule.slack)
    if most > rival.threshold:
        return mass, moment
    lower_mass, lower_moment = up_to(belief, cells, rival.threshold - most - rule.slack)
    return mass - lower_mass, moment - lower_moment


@inlined
def chance_to_fit(belief: Belief, k: int, class_index: int) -> float:
    return up_to(belief.slices[k], belief.cells[k], belief.classes[k][class_index].threshold - belief.model[0].slack)[0]


@inlined
def chance_of_block(belief: Belief, inquiry: Inquiry) -> float:
    """Return the probability that blocking is right."""
    rule, request, right = inquiry.rule[0], inquiry.request[0], 1.0
    for turn in range(request.slices):
        k = inquiry.order[turn]
        right *= 1.0 - _clear(rule, belief.slices[k], belief.cells[k], belief.classes[k][request.class_index])[0]
    return right


@kernel
def chance_of_admission(
    belief: Belief, inquiry: Inquiry, k: int, candidates: Table[Candidate], to_beat: float
) -> tuple[float, int]:
    """Return the probability that admitting on k is right, and the number of candidates. Gives up under `to_beat`."""
    rule, request = inquiry.rule[0], inquiry.request[0]
    own, cells, terms = belief.slices[k], belief.cells[k], belief.classes[k][request.class_index]
    right, count, negligible, c = 0.0, 0, belief.model[0].least_mass / own.cells, 0
    while c < own.cells and cells[c].load <= terms.threshold - rule.slack:
        if cells[c].mass > negligible:
            candidates[count].load, candidates[count].right = cells[c].load, cells[c].mass
            right += cells[c].mass
            count += 1
        c = next_cell(own, c)
    # The leader goes first: it is the likeliest to put a challenger out.
    for turn in range(-1, request.slices if rule.has_rivals else -1):
        j = request.leader if turn < 0 else inquiry.order[turn]
        if right <= to_beat:
            break
        if j != k and (turn < 0 or j != request.leader):
            rival, rival_belief, rival_cells = belief.classes[j][request.class_index], belief.slices[j], belief.cells[j]
            right = 0.0
            for i in range(count):
                candidate = candidates[i]
                candidate.right *= 1.0 - _better(rule, terms, candidate.load, rival, rival_belief, rival_cells)[0]
                right += candidate.right
    return right, count


@inlined
def open_request(belief: Belief, inquiry: Inquiry, class_index: int) -> None:
    """Let the slice lead that the criterion prefers by its mean load."""
    request, order, rule = inquiry.request[0], inquiry.order, inquiry.rule[0]
    request.class_index, request.slices = class_index, shuffle_allowed(belief, class_index, order)
    request.leader, request.turn, request.stay, request.clear_weight = order[0], 0, 0.0, 1.0
    best = -math.inf
    for turn in range(request.slices):
        k = order[turn]
        inquiry.faults[k].unfit_weight = inquiry.faults[k].outranked_weight = 1.0
        terms = belief.classes[k][class_index]
        headroom = terms.threshold - belief.slices[k].mean
        merit = -float(terms.rank) if rule.is_ordered else rule.preference * headroom
        if headroom > 0.0 and merit > best:
            request.leader, best = k, merit


@kernel
def likeliest(belief: Belief, inquiry: Inquiry) -> int:
    """Return the likeliest answer if it is likely enough. Otherwise choose a slice to measure, and return NO_ANSWER."""
    model, request = belief.model[0], inquiry.request[0]
    block, admit, k = chance_of_block(belief, inquiry), -1.0, request.leader
    for challengers in range(min(request.slices, CHALLENGERS) + 1):
        if challengers:
            request.turn = request.turn + 1 if request.turn + 1 < request.slices else 0
            k = inquiry.order[request.turn]
            if k == request.leader:
                continue
        right, count = chance_of_admission(belief, inquiry, k, inquiry.candidates[1 - request.row], max(admit, block))
        if right > admit and (right > block or not challengers):
            admit, request.leader, request.candidates, request.row = right, k, count, 1 - request.row
        if admit > block:
            faults, fits = inquiry.faults[request.leader], chance_to_fit(belief, request.leader, request.class_index)
            if faults.unfit_weight * (1.0 - fits) + faults.outranked_weight * (fits - admit) <= model.risk:
                return request.leader
        elif request.clear_weight * (1.0 - block) <= model.risk:
            return BLOCK
    # Counts that keep denying the departures that it expects can hold an admission just short of likely enough.
    if request.clear_weight <= model.risk * model.risk:
        return BLOCK
    # Bursts last. Leaving a slice whenever its counts run high would miss the rest of each, and make it look emptier.
    request.stay -= model.slots_per_look
    if request.stay < 0.5:
        request.stay = model.dispersion
        _choose(belief, inquiry, admit > block, max(admit, block))
    return NO_ANSWER


@inlined
def _choose(belief: Belief, inquiry: Inquiry, admits: bool, right: float) -> None:
    """Pick the slice whose counts differ most between the likeliest answer's being right and its being wrong."""
    rule, request, traffic = inquiry.rule[0], inquiry.request[0], belief.model[0].traffic
    candidates, leading = inquiry.candidates[request.row], belief.classes[request.leader][request.class_index]
    request.next_slice, best = inquiry.order[int(belief.rng.random() * request.slices)], 0.0
    for turn in range(request.slices):
        k = inquiry.order[turn]
        own, cells, terms = belief.slices[k], belief.cells[k], belief.classes[k][request.class_index]
        moment = 0.0  # its load, summed over all that makes the answer right
        if not admits:
            mass, excluded = _clear(rule, own, cells, terms)
            moment = right * (own.mean - excluded) / max(1.0 - mass, 1e-12)
        elif k == request.leader:
            for i in range(request.candidates):
                moment += candidates[i].right * candidates[i].load
        elif rule.has_rivals:
            for i in range(request.candidates):
                mass, excluded = _better(rule, leading, candidates[i].load, terms, own, cells)
                moment += candidates[i].right * (own.mean - excluded) / max(1.0 - mass, 1e-12)
        else:
            # On a large slice, a load near the threshold takes thousands of slots to prove. Another slice that may
            # have plenty of room is then the quicker way to an answer, although it is less likely to be one.
            mass, moment = _clear(rule, own, cells, terms)
            contrast = mass * _contrast(traffic, own.mean, mass, moment) if own.block > 1 and mass < 1.0 else 0.0
            if contrast > best:
                request.next_slice, best = k, contrast
            continue
        contrast = _contrast(traffic, own.mean, right, moment)
        if contrast > best:
            request.next_slice, best = k, contrast


@inlined
def _contrast(traffic: int, mean: float, chance: float, moment: float) -> float:
    """Return how well one count tells an event from its opposite, from its chance and the load summed over it."""
    if_so, if_not = moment / max(chance, 1e-300), (mean - moment) / (1.0 - chance)
    between = min(max(0.5 * (if_so + if_not), 1e-9), highest_load(traffic) - 1e-3)
    return (if_so - if_not) ** 2 / variance(traffic, between)
