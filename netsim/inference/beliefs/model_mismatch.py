"""How a belief recovers when the traffic is not as assumed.

Every request, and the time since the last, moves a little of a slice's probability to "any load at all". Counts that
the states explain wear this doubt down, and counts that they cannot explain make it take over. On a slice that is
never measured it grows until the controller has to look. Where doubt has proved right, it then grows faster.
"""

import math

from netsim.inference.beliefs.records import Belief
from netsim.inference.beliefs.states import drawn, place, states_of
from netsim.inference.compiling import inlined, kernel

LEAST_SUSPICION = 0.05  # the doubt that a slice gains in a mean duration, as a share of the risk
PATIENCE = 10.0  # one full surprise raises that gain by its inverse


@inlined
def raise_doubt(belief: Belief, k: int, exposure: float) -> None:
    own = belief.slices[k]
    lost = -math.expm1(-own.suspicion * exposure)
    own.doubt += (1.0 - own.doubt) * lost
    for i in range(own.used):
        belief.states[k][i].mass *= 1.0 - lost
    for c in range(own.cells):
        belief.cells[k][c].doubt = own.doubt / own.cells


@kernel
def absorb(belief: Belief, k: int) -> None:
    """The states of slice k take in its counts. Doubt that the counts leave standing becomes states of its own."""
    model, own, states, cells = belief.model[0], belief.slices[k], belief.states[k], belief.cells[k]
    if not own.slots:
        return
    doubt, luck = 0.0, belief.rng.random()
    for c in range(own.cells):
        cells[c].doubt *= cells[c].weight
        doubt += cells[c].doubt
        for i in range(c * own.variety, (c + 1) * own.variety):
            states[i].mass *= cells[c].weight
            if 0.0 < states[i].mass < model.faint:
                kept, luck = drawn(luck, states[i].mass / model.faint)
                states[i].mass = model.faint if kept else 0.0
    own.suspicion = max(own.suspicion + (doubt - own.doubt) / PATIENCE, LEAST_SUSPICION * model.risk)
    own.doubt, own.slots, own.packets = doubt, 0.0, 0.0
    if doubt > model.risk:
        _widen(belief, k)


@inlined
def _widen(belief: Belief, k: int) -> None:
    """Make up flows, in about their usual mix, for every cell that holds some doubt."""
    states, cells, luck = states_of(belief, k), belief.cells[k], belief.rng.random()
    own, classes, spare = states.own, states.classes, len(states.flows) - 1
    for c in range(own.cells):
        for _ in range(own.variety):
            load, tag = 0.0, 0
            for rank in range(len(classes)):
                kind = classes[rank].by_size
                fitting = max(cells[c].load - load + belief.model[0].slack, 0.0) / classes[kind].rate
                count = int(min(fitting * classes[kind].portion + belief.rng.random(), fitting))
                states.flows[spare, kind] = count
                load += count * classes[kind].rate
                tag += count * classes[kind].tag
            luck = place(states, cells[c].doubt / own.variety, load, tag, spare, -1, 0, luck)
        cells[c].doubt = 0.0
    own.doubt = 0.0
