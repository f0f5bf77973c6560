"""Whether an interval on blocking rests on too few separate episodes.

Rare blocks come in bursts. Replications that happen to miss the long ones agree with each other, and so give an
interval that is both too low and too narrow. Blocks that come singly are as good as independent trials, however few.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from scipy import special

from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Tally
from netsim.results.sums import counted_time

RARE = 0.05  # an interval that reaches above this claims little, and holds
ENOUGH = 10
AIM = 30  # what advice aims at, so that following it is enough though the count is rough
BURSTY = 3.0  # blocks that come together


class Shortage(NamedTuple):
    episodes: int
    times_longer: float  # a lower limit if no episode was seen


class _Outlook(NamedTuple):
    """What the mean loads suggest for the flows of some class."""

    blocking: float
    burst: float


def shortage_of_episodes(setup: FlowSetup, tallies: list[Tally], blocking_high: float) -> Shortage | None:
    time = sum(map(counted_time, tallies))
    if not blocking_high < RARE or setup.workload.replay or not time:  # a replay's is about those very arrivals
        return None
    arrivals, blocked = sum(sum(tally.arrivals) for tally in tallies), sum(sum(tally.blocked) for tally in tallies)
    squares = sum(tally.blocked_squares for tally in tallies)
    # Episodes of unequal size are worth fewer equal ones, by Kish's formula.
    episodes, burst_seen = (blocked**2 / squares, squares / blocked) if blocked else (0.0, 0.0)
    if episodes >= ENOUGH:
        return None
    within_reach = [outlook.burst for outlook in _outlooks(setup, tallies, time) if outlook.blocking * arrivals >= 1]
    if max([burst_seen, *within_reach]) < BURSTY:
        return None
    return Shortage(math.floor(episodes), AIM / max(episodes, 1.0))


def _outlooks(setup: FlowSetup, tallies: list[Tally], time: float) -> Iterator[_Outlook]:
    """A run may have missed every long burst. These rough figures say whether it could have.

    The load is taken as normal. Once slices that run at a share ρ of their limit are full, a geometric number of
    flows is blocked before they clear, whose weighted mean is (1 + ρ) / (1 − ρ).
    """
    loads = [sum(tally.slices[k].carried for tally in tallies) / time for k in range(len(setup.slices))]
    largest = float(max(flow_class.rate for flow_class in setup.classes))
    for allowed in {flow_class.problem.allowed for flow_class in setup.classes}:
        load, limit = sum(loads[k] for k in allowed), sum(float(setup.slices[k].limit) for k in allowed)
        if load:
            spare, busy = limit - len(allowed) * largest - load, min(load / limit, 0.99)
            yield _Outlook(float(special.ndtr(-spare / math.sqrt(load * largest))), (1 + busy) / (1 - busy))
