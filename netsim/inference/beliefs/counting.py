"""One slice's probabilities by cell, what counts do to them, and how they recover from wrong assumptions.

Every request, and the time since the last, moves a little of a slice's probability to its doubt. Counts that the states
explain wear this doubt down, and counts that they cannot explain make it take over. On a slice that is never measured
it grows until the controller has to look. Where doubt has proved right, it then grows faster. So it does on a slice
that was nearly full when it was first measured: nothing has shown yet that such load will leave as flows do.

The states of a large slice lie close together. The cells far from them hold nothing but doubt, and are *closed*: the
first cell of each block stands for all of it. So the work grows with the uncertainty, and not with the capacity.
"""

import math

from netsim.inference.beliefs.records import Belief, Cell, SliceBelief, State
from netsim.inference.beliefs.states import cell_of, drawn, from_start, place, states_of
from netsim.inference.compiling import inlined, kernel
from netsim.inference.distributions import divergence, highest_load
from netsim.inference.records import Table

LEAST_DOUBT = 1e-30  # in a cell, so that no counts leave every load impossible
LEAST_SUSPICION = 0.05  # the doubt that a slice gains in a mean duration, as a share of the risk
SURPRISES = 10.0  # one full surprise raises that gain by the inverse of this
FIRST_SURPRISE, NEARLY_FULL = 0.5, 0.85  # it is this much of a surprise to find a slice so full at the first look
MOST_UNMOVED = 0.5  # of the doubt on a slice under suspicion; the rest is spread evenly over all loads
MOST_CLOSED_MASS = 0.1  # blocks are too coarse to decide on, so they are opened once they hold this much


@inlined
def next_cell(own: SliceBelief, c: int) -> int:
    """Return the next cell that acts. Adding the cell's span would make a loop wait for that to come from memory."""
    return from_start(c + (1 if own.open_from <= c < own.open_to else own.block))


@inlined
def up_to(own: SliceBelief, cells: Table[Cell], load: float) -> tuple[float, float]:
    """Return the probability of a load no higher than this, and the sum of those loads times their probabilities."""
    c = cell_of(own, max(load, 0.0))
    if own.block > 1 and not cells[c].span:
        c &= -own.block
    cell = cells[c]
    mass = cell.mass if cell.load <= load else 0.0
    return cell.below + mass, cell.moment + mass * cell.load


@inlined
def _accumulate(own: SliceBelief, cells: Table[Cell], total: float) -> None:
    scale, below, moment, c = 1.0 / total, 0.0, 0.0, 0
    while c < own.cells:
        cell = cells[c]
        cell.weight *= scale
        cell.mass = (cell.known + cell.doubt) * cell.weight
        cell.below, cell.moment = below, moment
        below += cell.mass
        moment += cell.mass * cell.load
        c = next_cell(own, c)
    own.mean = moment


@inlined
def _open_around_states(own: SliceBelief, states: Table[State], cells: Table[Cell]) -> None:
    """Open the blocks from the lowest state to the highest, and close all others."""
    while own.used_from < own.used_to and states[own.used_from].mass == 0.0:
        own.used_from += 1
    while own.used_from < own.used_to and states[own.used_to - 1].mass == 0.0:
        own.used_to -= 1
    low = own.used_from // own.places_per_cell & -own.block
    _open(own, cells, low, ((own.used_to - 1) // own.places_per_cell & -own.block) + own.block)


@inlined
def _open(own: SliceBelief, cells: Table[Cell], low: int, high: int) -> None:
    """Open the blocks from cell `low` up to cell `high`, and close all others."""
    if own.block == 1:
        return
    for first in range(min(low, own.open_from), max(high, own.open_to), own.block):
        span = 1 if low <= first < high else own.block
        if cells[first].span != span:
            doubt = 0.0
            for c in range(first, first + own.block):
                doubt += cells[c].doubt
                cells[c].span, cells[c].doubt, cells[c].mass, cells[c].below = 0, 0.0, 0.0, 0.0
            for c in range(first, first + own.block, span):
                cells[c].span, cells[c].doubt = span, doubt * span / own.block
    own.open_from, own.open_to = low, high


@kernel
def gather(own: SliceBelief, states: Table[State], cells: Table[Cell]) -> None:
    """Fill in the cells from states that have taken in every count."""
    _open_around_states(own, states, cells)
    _fill(own, states, cells)


@inlined
def open_every_block(own: SliceBelief, states: Table[State], cells: Table[Cell]) -> None:
    """Let every cell act on its own until the next `gather`, for a count that is sharper than a block."""
    _open(own, cells, 0, own.cells)
    _fill(own, states, cells)


@inlined
def _fill(own: SliceBelief, states: Table[State], cells: Table[Cell]) -> None:
    total, c = 0.0, 0
    while c < own.cells:
        cell, known, moment = cells[c], 0.0, 0.0
        for i in range(max(c * own.places_per_cell, own.used_from), min((c + 1) * own.places_per_cell, own.used_to)):
            known += states[i].mass
            moment += states[i].mass * states[i].load
        cell.known, cell.load = known, moment / known if known > 0.0 else (c + 0.5 * (cell.span - 1)) * own.width
        cell.doubt, cell.weight = max(cell.doubt, LEAST_DOUBT), 1.0
        total += cell.known + cell.doubt
        c = next_cell(own, c)
    _accumulate(own, cells, total)


@kernel
def weigh(belief: Belief, k: int) -> float:
    """Apply Bayes' rule to the cells alone. The states follow in `absorb`. Returns the mass in closed blocks."""
    model, own, cells = belief.model[0], belief.slices[k], belief.cells[k]
    own.unweighed, least, c = 0, math.inf, 0
    while c < own.cells:
        cell = cells[c]
        if abs(cell.load - cell.rated_at) > model.slack:
            # A load at the end of its range would make some counts impossible.
            load = min(max(cell.load, 1e-40), highest_load(model.traffic) - 1e-12)
            cell.silent, cell.single = divergence(model.traffic, 0.0, load), divergence(model.traffic, 1.0, load)
            cell.rated_at = cell.load
        # d(mean, load) is linear in the mean, up to a term that is the same for all loads.
        cell.weight = (own.slots - own.packets) * cell.silent + own.packets * cell.single
        least = min(least, cell.weight)
        c = next_cell(own, c)
    total, closed, c = 0.0, 0.0, 0
    while c < own.cells:
        cell = cells[c]
        cell.weight = math.exp(least - cell.weight) if cell.weight - least < 100.0 else 0.0
        total += (cell.known + cell.doubt) * cell.weight
        closed += cell.doubt * cell.weight if cell.span > 1 else 0.0
        c = next_cell(own, c)
    _accumulate(own, cells, total)
    return closed / total


@inlined
def raise_doubt(belief: Belief, k: int, exposure: float) -> None:
    """Move some of a slice's probability to its doubt, before time acts on the states."""
    own, cells, c = belief.slices[k], belief.cells[k], 0
    # Once the assumptions have failed, the likeliest other story is that the load is still what it was.
    unmoved = MOST_UNMOVED * (1.0 - LEAST_SUSPICION * belief.model[0].risk / own.suspicion)
    lost = -math.expm1(-own.suspicion * exposure)
    own.doubt += (1.0 - own.doubt) * lost
    for i in range(own.used_from, own.used_to):
        belief.states[k][i].mass *= 1.0 - lost
    while c < own.cells:
        cells[c].doubt = own.doubt * ((1.0 - unmoved) * cells[c].span / own.cells + unmoved * cells[c].mass)
        c = next_cell(own, c)


@kernel
def absorb(belief: Belief, k: int) -> None:
    """Make the states of slice k take in its counts. Doubt that the counts leave standing becomes states of its own."""
    model, own, states, cells = belief.model[0], belief.slices[k], belief.states[k], belief.cells[k]
    if not own.slots:
        return
    if own.unweighed:
        weigh(belief, k)
    doubt, luck, c = 0.0, belief.rng.random(), 0
    while c < own.cells:
        cells[c].doubt *= cells[c].weight
        doubt += cells[c].doubt
        for i in range(max(c * own.places_per_cell, own.used_from), min((c + 1) * own.places_per_cell, own.used_to)):
            states[i].mass *= cells[c].weight
            if 0.0 < states[i].mass < model.least_mass:
                kept, luck = drawn(luck, states[i].mass / model.least_mass)
                states[i].mass = model.least_mass if kept else 0.0
        c = next_cell(own, c)
    surprise = doubt - own.doubt
    if own.doubt == 1.0 and own.mean + own.largest_rate > NEARLY_FULL * own.limit:  # nothing was known of it
        surprise = FIRST_SURPRISE
    own.suspicion = max(own.suspicion + surprise / SURPRISES, LEAST_SUSPICION * model.risk)
    own.doubt, own.slots, own.packets = doubt, 0.0, 0.0
    if doubt > model.risk:
        _turn_doubt_into_states(belief, k)


@inlined
def _turn_doubt_into_states(belief: Belief, k: int) -> None:
    """Make up flows, in about their usual mix, for every cell that holds some doubt."""
    states, cells, luck = states_of(belief, k), belief.cells[k], belief.rng.random()
    own, classes, spare, c = states.own, states.classes, len(states.flows) - 1, 0
    while c < own.cells:
        cell = cells[c]
        made_up = cell.span * own.places_per_cell if cell.span == 1 or cell.doubt > states.least_mass else 0
        for turn in range(made_up):
            wanted = cell.load + (turn % cell.span - 0.5 * (cell.span - 1)) * own.width
            load, tag = 0.0, 0
            for rank in range(len(classes)):
                class_index = classes[rank].by_size
                flow_class = classes[class_index]
                fitting = max(wanted - load + belief.model[0].slack, 0.0) / flow_class.rate
                count = int(min(fitting * flow_class.portion + belief.rng.random(), fitting))
                states.flows[spare, class_index] = count
                load += count * flow_class.rate
                tag += count * flow_class.tag
            luck = place(states, cell.doubt / made_up, load, tag, spare, -1, 0, luck)
        cell.doubt = 0.0
        c = next_cell(own, c)
    own.doubt = 0.0
