"""How likely each answer is to be right, and which slice to measure to find out. Slices count as independent."""

import math

from netsim.inference.beliefs.counting import up_to
from netsim.inference.beliefs.records import Belief, Case, Cell, Class, Inquiry, Model, SliceBelief
from netsim.inference.compiling import inlined, kernel
from netsim.inference.criteria.rivals import rival_headrooms
from netsim.inference.laws import highest_load, variance
from netsim.inference.records import Table
from netsim.model.problem import BLOCK, NO_ANSWER

CHALLENGERS = 8  # in a slot; with more slices than that they take turns, so a slot's work grows only as the slices


@inlined
def _clear(model: Model, belief: SliceBelief, cells: Table[Cell], terms: Class) -> tuple[float, float]:
    """The probability that a slice makes "block" wrong, and its moment."""
    return up_to(belief, cells, terms.threshold - terms.tolerance + model.slack)


@inlined
def _better(
    model: Model, own: Class, load: float, rival: Class, belief: SliceBelief, cells: Table[Cell]
) -> tuple[float, float]:
    """The probability that a rival makes it wrong to admit on a slice with this load, and its moment."""
    gap = max(own.tolerance, rival.tolerance)
    least, most = rival_headrooms(model.criterion, own.threshold - load, gap, rival.tolerance)
    if least > most + 2.0 * model.slack:
        return 0.0, 0.0
    mass, moment = up_to(belief, cells, rival.threshold - least + model.slack)
    if most > rival.threshold:
        return mass, moment
    lower_mass, lower_moment = up_to(belief, cells, rival.threshold - most - model.slack)
    return mass - lower_mass, moment - lower_moment


@inlined
def chance_to_fit(belief: Belief, k: int, kind: int) -> float:
    return up_to(belief.slices[k], belief.cells[k], belief.classes[k][kind].threshold - belief.model[0].slack)[0]


@inlined
def chance_of_block(belief: Belief, inquiry: Inquiry) -> float:
    """The probability that blocking is right."""
    model, request, right = belief.model[0], inquiry.request[0], 1.0
    for turn in range(request.slices):
        k = inquiry.order[turn]
        right *= 1.0 - _clear(model, belief.slices[k], belief.cells[k], belief.classes[k][request.kind])[0]
    return right


@kernel
def chance_of_admission(
    belief: Belief, inquiry: Inquiry, k: int, cases: Table[Case], to_beat: float
) -> tuple[float, int]:
    """The probability that admitting on k is right, and the number of cases. It gives up once under `to_beat`."""
    model, request = belief.model[0], inquiry.request[0]
    own, cells, terms = belief.slices[k], belief.cells[k], belief.classes[k][request.kind]
    right, count, negligible = 0.0, 0, model.faint / own.cells
    for c in range(own.cells):
        if cells[c].load > terms.threshold - model.slack:
            break
        if cells[c].mass > negligible:
            cases[count].load, cases[count].right = cells[c].load, cells[c].mass
            right += cells[c].mass
            count += 1
    # The leader goes first: it is the likeliest to put a challenger out.
    for turn in range(-1, request.slices if model.has_rivals else -1):
        j = request.leader if turn < 0 else inquiry.order[turn]
        if right <= to_beat:
            break
        if j != k and (turn < 0 or j != request.leader):
            rival, rival_belief, rival_cells = belief.classes[j][request.kind], belief.slices[j], belief.cells[j]
            right = 0.0
            for i in range(count):
                cases[i].right *= 1.0 - _better(model, terms, cases[i].load, rival, rival_belief, rival_cells)[0]
                right += cases[i].right
    return right, count


@inlined
def open_request(belief: Belief, inquiry: Inquiry) -> None:
    """Shuffle the allowed slices, and let the one that the criterion prefers by its mean load lead."""
    request, order = inquiry.request[0], inquiry.order
    request.slices, request.turn, request.stay = 0, 0, 0.0
    request.clear_counts = 1.0
    for k in range(len(belief.slices)):
        belief.slices[k].unfit_counts = belief.slices[k].outranked_counts = 1.0
        if belief.classes[k][request.kind].allowed:
            place = int(belief.rng.random() * (request.slices + 1))
            order[request.slices] = order[place]
            order[place] = k
            request.slices += 1
    request.leader, best = order[0], -math.inf
    for turn in range(request.slices):
        k = order[turn]
        headroom = belief.classes[k][request.kind].threshold - belief.slices[k].mean
        if headroom > 0.0 and belief.model[0].preference * headroom > best:
            request.leader, best = k, belief.model[0].preference * headroom


@kernel
def likeliest(belief: Belief, inquiry: Inquiry) -> int:
    """The likeliest answer if it is likely enough. Otherwise NO_ANSWER, with the next slice to measure chosen."""
    model, request = belief.model[0], inquiry.request[0]
    block, admit, k = chance_of_block(belief, inquiry), -1.0, request.leader
    for challengers in range(min(request.slices, CHALLENGERS) + 1):
        if challengers:
            request.turn = request.turn + 1 if request.turn + 1 < request.slices else 0
            k = inquiry.order[request.turn]
            if k == request.leader:
                continue
        right, cases = chance_of_admission(belief, inquiry, k, inquiry.cases[1 - request.row], max(admit, block))
        if right > admit and (right > block or not challengers):
            admit, request.leader, request.cases, request.row = right, k, cases, 1 - request.row
        if admit > block:
            own, fits = belief.slices[request.leader], chance_to_fit(belief, request.leader, request.kind)
            if own.unfit_counts * (1.0 - fits) + own.outranked_counts * (fits - admit) <= model.risk:
                return request.leader
        elif request.clear_counts * (1.0 - block) <= model.risk:
            return BLOCK
    # Bursts last. Leaving a slice whenever its counts run high would miss the rest of each, and make it look emptier.
    request.stay -= 1.0
    if request.stay < 0.5:
        request.stay = model.dispersion
        _choose(belief, inquiry, admit > block, max(admit, block))
    return NO_ANSWER


@inlined
def _choose(belief: Belief, inquiry: Inquiry, admits: bool, right: float) -> None:
    """Pick the slice whose counts differ most between the likeliest answer's being right and its being wrong."""
    model, request = belief.model[0], inquiry.request[0]
    cases, leading = inquiry.cases[request.row], belief.classes[request.leader][request.kind]
    request.next_slice, best = inquiry.order[int(belief.rng.random() * request.slices)], 0.0
    for turn in range(request.slices):
        k = inquiry.order[turn]
        own, cells, terms = belief.slices[k], belief.cells[k], belief.classes[k][request.kind]
        moment = 0.0  # its load, summed over all that makes the answer right
        if not admits:
            mass, excluded = _clear(model, own, cells, terms)
            moment = right * (own.mean - excluded) / max(1.0 - mass, 1e-12)
        elif k == request.leader:
            for i in range(request.cases):
                moment += cases[i].right * cases[i].load
        elif model.has_rivals:
            for i in range(request.cases):
                mass, excluded = _better(model, leading, cases[i].load, terms, own, cells)
                moment += cases[i].right * (own.mean - excluded) / max(1.0 - mass, 1e-12)
        else:
            continue
        if_right, if_wrong = moment / max(right, 1e-300), (own.mean - moment) / (1.0 - right)
        between = min(max(0.5 * (if_right + if_wrong), 1e-9), highest_load(model.traffic) - 1e-3)
        contrast = (if_right - if_wrong) ** 2 / variance(model.traffic, between)
        if contrast > best:
            request.next_slice, best = k, contrast
