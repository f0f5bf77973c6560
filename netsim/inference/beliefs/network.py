"""What time and admissions do to the belief about all slices."""

import math

from netsim.inference.beliefs.ageing import FORGOTTEN, age, join
from netsim.inference.beliefs.counting import gather, up_to
from netsim.inference.beliefs.model_mismatch import absorb, raise_doubt
from netsim.inference.beliefs.records import Belief
from netsim.inference.compiling import inlined


@inlined
def advance(belief: Belief, time: float, exposure: float) -> None:
    """Let `time` pass. A new request brings an `exposure` to doubt; time spent measuring brings none."""
    model, slices = belief.model[0], belief.slices
    left = min(time, FORGOTTEN * model.longest)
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


@inlined
def admit(belief: Belief, k: int, kind: int) -> None:
    absorb(belief, k)
    join(belief, k, kind)
    gather(belief.slices[k], belief.states[k], belief.cells[k])


@inlined
def share(rivals: float, squares: float) -> float:
    """The mean of 1 / (1 + X), where X counts independent events, from the sums of their chances and of their squares.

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
    for kind in range(len(belief.classes[0])):
        fitting = squares = 0.0
        for k in range(len(slices)):
            here = belief.classes[k][kind]
            if here.background:
                here.fits = up_to(slices[k], belief.cells[k], slices[k].limit - slack - here.rate)[0]
                fitting += here.fits
                squares += here.fits * here.fits
        for k in range(len(slices)):
            here = belief.classes[k][kind]
            if here.background:
                here.inflow = here.background * share(fitting - here.fits, squares - here.fits * here.fits)
