"""What requests, counts, time and admissions do to the belief about all slices."""

import math

import numpy as np
from numpy.typing import NDArray

from netsim.inference.beliefs.counting import MOST_CLOSED_MASS, absorb, gather, raise_doubt, up_to, weigh
from netsim.inference.beliefs.records import Belief
from netsim.inference.beliefs.states import FORGOTTEN, age, join
from netsim.inference.compiling import inlined, kernel

MOST_DOUBT_OWED = 0.1  # as a share of the risk: requests may put off adding their doubt until it comes to this


@inlined
def advance(belief: Belief, time: float) -> float:
    """Move the clock on to `time`, but not the belief. Returns the exposure to doubt that `catch_up` is owed."""
    clock = belief.clock[0]
    if not clock.has_begun:  # a network starts at time 0, or just before it is first heard of if that is earlier
        clock.has_begun, clock.now = True, min(time, 0.0)
    if time > clock.now:
        clock.lag += time - clock.now
        clock.now = time
    return clock.requests / len(belief.slices) + min(clock.lag / belief.model[0].longest_duration, FORGOTTEN)


@inlined
def take_request(belief: Belief, time: float) -> None:
    """Bring the belief up to the time of a new request, unless too little has happened to matter."""
    model, clock = belief.model[0], belief.clock[0]
    is_first = not clock.has_begun
    clock.requests += 1
    exposure = advance(belief, time)
    is_due = is_first or clock.lag >= 0.5 * model.harmless_lag  # the other half is left for measuring
    for k in range(len(belief.slices)):
        is_due |= belief.slices[k].suspicion * exposure > MOST_DOUBT_OWED * model.risk
    if is_due:
        clock.requests = 0
        catch_up(belief, exposure)


@inlined
def shuffle_allowed(belief: Belief, class_index: int, order: NDArray[np.int64]) -> int:
    """List the slices that a class may use in random order, so that their numbers break no tie. Returns how many."""
    allowed = 0
    for k in range(len(belief.slices)):
        if belief.classes[k][class_index].allowed:
            position = int(belief.rng.random() * (allowed + 1))
            order[allowed] = order[position]
            order[position] = k
            allowed += 1
    return allowed


@inlined
def take_count(belief: Belief, k: int, count: float) -> bool:
    """Take one slot's count on slice k. Returns whether its cells have changed, so that a new look is worthwhile."""
    model, clock, own = belief.model[0], belief.clock[0], belief.slices[k]
    clock.now += model.slot
    clock.lag += model.slot
    own.slots += 1.0 / model.dispersion
    own.packets += count / model.dispersion
    own.unweighed += 1
    if own.unweighed < model.slots_per_look:
        return False
    if weigh(belief, k) > MOST_CLOSED_MASS:
        absorb(belief, k)
        gather(own, belief.states[k], belief.cells[k])
    return True


@kernel
def catch_up(belief: Belief, exposure: float) -> None:
    """Let the time pass by which the belief lags. Requests bring an `exposure` to doubt, and measuring brings none."""
    model, clock, slices = belief.model[0], belief.clock[0], belief.slices
    left, clock.lag = min(clock.lag, FORGOTTEN * model.longest_duration), 0.0
    for k in range(len(slices)):
        absorb(belief, k)
        if exposure:
            raise_doubt(belief, k, exposure)
    while True:
        # What happened long ago matters least, so the steps halve, and a long silence costs only its logarithm.
        step = left if left <= model.tenant_step else 0.5 * left
        if model.tenant_step < math.inf:
            _share_out_tenants(belief)
        for k in range(len(slices)):
            if step:
                age(belief, k, step)
            gather(slices[k], belief.states[k], belief.cells[k])
        left -= step
        if left <= 0.0:
            return


@kernel
def admit(belief: Belief, k: int, class_index: int) -> None:
    own, ring = belief.slices[k], belief.admissions[k]
    absorb(belief, k)
    join(belief, k, class_index)
    gather(own, belief.states[k], belief.cells[k])
    latest = ring[own.admitted % len(ring)]
    latest.time, latest.class_index = belief.clock[0].now, class_index
    own.admitted += 1


@inlined
def share(rivals: float, squares: float) -> float:
    """Return the mean of 1 / (1 + X), where X counts independent events, from the sums of their chances and squares.

    X is taken for binomial, which is exact where the chances are equal, or each is 0 or 1.

    >>> share(2.0, 2.0) == 1 / 3, share(0.5, 0.25), share(0.0, 0.0)
    (True, 0.75, 1.0)
    """
    if rivals < 1e-6:
        return 1.0
    chance = min(max(squares / rivals, 1e-9), 1.0)
    return (1.0 - math.pow(1.0 - chance, rivals / chance + 1.0)) / (rivals + chance)


@inlined
def _share_out_tenants(belief: Belief) -> None:
    """Another tenant's flow picks evenly among the slices where it fits, so a slice gets more as the others fill."""
    slices, slack = belief.slices, belief.model[0].slack
    for class_index in range(len(belief.classes[0])):
        fitting = squares = 0.0
        for k in range(len(slices)):
            here = belief.classes[k][class_index]
            if here.background:
                here.fits = up_to(slices[k], belief.cells[k], slices[k].limit - slack - here.rate)[0]
                fitting += here.fits
                squares += here.fits * here.fits
        for k in range(len(slices)):
            here = belief.classes[k][class_index]
            if here.background:
                here.inflow = here.background * share(fitting - here.fits, squares - here.fits * here.fits)
