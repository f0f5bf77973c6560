"""One slice's states: how they stay few, and what departures, other tenants and admissions do to them.

Each state has a *place*, fixed by its cell and its tag. States that meet in a place pool their probability, and one of
them is drawn in proportion to its own. That changes no state's expected probability, and no cell's actual one.

Time acts on one class after another. Each state hands parts of its probability to the states with fewer, or more,
flows of the class. They are visited so that those have already had their turn, and the work is done in place.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.inference.beliefs.records import Belief, SliceBelief, SliceClass, State
from netsim.inference.compiling import inlined, kernel, pasted
from netsim.inference.records import Table

TAG_BITS = 20  # the lowest bits of a tag, which are too regular to choose a place
STIR = 8191.618  # the fraction of a uniform number times this is as good as a new one
FORGOTTEN = 25.0  # mean durations after which no flow is left


class States(NamedTuple):
    """One slice's part of a belief."""

    own: SliceBelief
    classes: Table[SliceClass]
    places: Table[State]
    flows: NDArray[np.int32]  # by place and class; a last row is for making up a state
    least_mass: float


@pasted
def states_of(belief: Belief, k: int) -> States:
    return States(belief.slices[k], belief.classes[k], belief.states[k], belief.flows[k], belief.model[0].least_mass)


@inlined
def from_start(index: int) -> int:
    """Mark an index as never negative, so that the compiler drops its test for one that counts from the end."""
    return index & 0x7FFFFFFF


@inlined
def cell_of(own: SliceBelief, load: float) -> int:
    return from_start(int(min(load * own.density + 0.5, own.cells - 1.0)))


@inlined
def drawn(luck: float, chance: float) -> tuple[bool, float]:
    """Make one of many draws from a single uniform number, `luck`. Returns whether it won, and the next luck."""
    luck += chance
    return (True, luck - 1.0) if luck >= 1.0 else (False, luck)


@inlined
def place(
    states: States, mass: float, load: float, tag: int, like: int, class_index: int, count: int, luck: float
) -> float:
    """Add a state whose flows are those of row `like`, but for `count` of one class. Returns the next luck."""
    own, flows = states.own, states.flows
    cell = cell_of(own, load)
    where = cell * own.places_per_cell + ((tag >> TAG_BITS) & (own.places_per_cell - 1) if cell < own.cells - 1 else 0)
    where = from_start(where)
    state = states.places[where]
    if state.mass > 0.0:
        state.mass += mass
        if own.block > 1:
            # Many states meet in a wide cell, and systematic draws in a row would favour those that come late.
            luck = luck * STIR - np.floor(luck * STIR)
        wins, luck = drawn(luck, mass / state.mass if state.tag != tag else 0.0)
    else:
        wins, luck = drawn(luck, min(mass / states.least_mass, 1.0))
        state.mass = max(mass, states.least_mass) if wins else 0.0
        own.used_from, own.used_to = min(own.used_from, where), max(own.used_to, where + 1)
    if wins:
        load = 0.0  # summed anew, so that rounding cannot build up
        for other in range(len(states.classes)):
            flows[where, other] = count if other == class_index else flows[like, other]
            load += flows[where, other] * states.classes[other].rate
        state.load, state.tag = load, tag
    return luck


@inlined
def _fewest(mean: float, variance: float) -> int:
    """Return a number that a Poisson or binomial count with these moments almost never falls under."""
    return int(max(mean - 8.0 * math.sqrt(variance) - 4.0, 0.0)) if mean > 5.0 else 0


@inlined
def _departures(states: States, class_index: int, lifetimes: float, odds: float, luck: float) -> float:
    """Let a binomial number of a class's flows leave each state. A flow stays with probability exp(−lifetimes)."""
    flow_class, own, stays = states.classes[class_index], states.own, 1.0 / (1.0 + odds)
    # Listed first, without a branch: the processor cannot guess which states hold the class.
    holders = 0
    for i in range(max(cell_of(own, flow_class.rate) * own.places_per_cell, own.used_from), own.used_to):
        states.places[holders].holder = i
        holders += (states.places[i].mass > 0.0) & (states.flows[i, class_index] > 0)
    for holder in range(holders):
        i = from_start(states.places[holder].holder)
        state, count = states.places[i], states.flows[i, class_index]
        mean = count * odds * stays
        gone = _fewest(mean, mean * stays)
        if gone:
            ways = math.lgamma(count + 1.0) - math.lgamma(gone + 1.0) - math.lgamma(count - gone + 1.0)
            chance = math.exp(ways + gone * math.log(odds) - count * lifetimes)
        else:
            chance = stays if count == 1 else math.exp(-count * lifetimes)
        left, load, tag = state.mass, state.load, state.tag
        mass = left * chance
        state.mass = 0.0 if gone else mass
        while True:
            is_last = gone == count or (gone > mean and mass < states.least_mass)
            if gone:
                lower, tagged = load - gone * flow_class.rate, tag - gone * flow_class.tag
                moved = max(left, 0.0) if is_last else mass
                luck = place(states, moved, lower, tagged, i, class_index, count - gone, luck)
            if is_last:
                break
            left -= mass
            mass *= odds * (count - gone) / (gone + 1)
            gone += 1
    return luck


@inlined
def _arrivals(states: States, class_index: int, mean: float, fullest: float, luck: float) -> float:
    """Offer each state a Poisson number of a class's flows, and let as many join as fit."""
    flow_class, fewest = states.classes[class_index], _fewest(mean, mean)
    chance = math.exp(fewest * math.log(mean) - mean - math.lgamma(fewest + 1.0)) if fewest else math.exp(-mean)
    for i in range(states.own.used_to - 1, states.own.used_from - 1, -1):
        state = states.places[i]
        if state.mass == 0.0 or state.load + flow_class.rate > fullest:
            continue
        left, load, tag, count = state.mass, state.load, state.tag, states.flows[i, class_index]
        joined = min(fewest, int((fullest - load) / flow_class.rate)) if fewest else 0
        mass = left * chance
        state.mass = 0.0 if joined else mass
        while True:
            higher = load + joined * flow_class.rate
            is_last = higher + flow_class.rate > fullest or (joined > mean and mass < states.least_mass)
            if joined:
                moved, tagged = max(left, 0.0) if is_last else mass, tag + joined * flow_class.tag
                luck = place(states, moved, higher, tagged, i, class_index, count + joined, luck)
            if is_last:
                break
            left -= mass
            joined += 1
            mass *= mean / joined
    return luck


@kernel
def age(belief: Belief, k: int, time: float) -> None:
    """Let `time` pass on slice k. Other tenants' flows join after the departures, so with them it must be short."""
    states, luck = states_of(belief, k), belief.rng.random()
    classes, fullest = len(states.classes), states.own.limit - belief.model[0].slack
    duration = lifetimes = odds = 0.0
    for class_index in range(classes):
        if states.classes[class_index].duration != duration:
            duration = states.classes[class_index].duration
            lifetimes = min(time / duration, FORGOTTEN)
            odds = math.expm1(lifetimes)
        luck = _departures(states, class_index, lifetimes, odds, luck)
    if belief.model[0].tenant_step == math.inf:
        return
    # A class that joins first finds more room, so the order is random.
    start = int(2 * classes * belief.rng.random())
    for turn in range(classes):
        class_index = (start + turn if start < classes else start - turn) % classes
        flow_class = states.classes[class_index]
        still_there = -flow_class.inflow * flow_class.duration * math.expm1(-time / flow_class.duration)
        if still_there > 0.0:
            luck = _arrivals(states, class_index, min(still_there, 1e10), fullest, luck)


@kernel
def join(belief: Belief, k: int, class_index: int) -> None:
    """Add one flow to every state of slice k, whether or not it fits."""
    states, luck = states_of(belief, k), belief.rng.random()
    flow_class = states.classes[class_index]
    for i in range(states.own.used_to - 1, states.own.used_from - 1, -1):
        state = states.places[i]
        mass, state.mass = state.mass, 0.0
        if mass > 0.0:
            load, tag = state.load + flow_class.rate, state.tag + flow_class.tag
            luck = place(states, mass, load, tag, i, class_index, states.flows[i, class_index] + 1, luck)
