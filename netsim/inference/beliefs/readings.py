"""What a belief learns from a *reading*: a count that no request asked for, over a window of any number of slots.

A reading shows the mean load of its window, during which flows came and went. It is taken as a measurement of the load
in the middle of the window, or at the belief's own time if that is later. It is corrected for the controller's own
admissions, and counts as fewer slots the more the load may have moved.
"""

import math
from typing import Protocol

from netsim.inference.beliefs.counting import absorb, gather, open_every_block, weigh
from netsim.inference.beliefs.records import Belief
from netsim.inference.beliefs.updating import advance, catch_up
from netsim.inference.compiling import entry, inlined
from netsim.inference.distributions import highest_load, variance
from netsim.inference.records import Handle

# A flow that leaves within the window puts the mean between two loads. So that this does not refute both, a reading's
# standard deviation is at least this share of the largest flow.
LEAST_BLUR = 1 / 6


class HoldsBelief(Protocol):
    @property
    def belief(self) -> Belief: ...


@entry
def take_reading(handle: Handle[HoldsBelief], k: int, packets: float, time: float, slots: float) -> None:
    """Take the packets of slice k in a window of slots that ends at `time`. With no slots, only let time pass."""
    belief = handle.storage.belief
    model, clock, own = belief.model[0], belief.clock[0], belief.slices[k]
    window = slots * model.slot
    clock.requests += slots > 0.0  # a reading tests the assumptions as a request does, and wears suspicion down too
    catch_up(belief, advance(belief, time - 0.5 * window))
    clock.requests, clock.has_new_reading = 0, True
    if not slots:
        return
    load = min(packets / slots + _missed_admissions(belief, k, time, window), highest_load(model.traffic))
    own.slots = 1.0 / (model.dispersion / slots + _blur(belief, k, load, time, window))
    own.packets = load * own.slots
    open_every_block(own, belief.states[k], belief.cells[k])
    weigh(belief, k)
    absorb(belief, k)
    gather(own, belief.states[k], belief.cells[k])


@inlined
def _missed_admissions(belief: Belief, k: int, end: float, window: float) -> float:
    """Return how much more the flows that were admitted during the window add to the load now than to its mean."""
    ring, admitted, now, missed = belief.admissions[k], belief.slices[k].admitted, belief.clock[0].now, 0.0
    for back in range(1, min(admitted, len(ring)) + 1 if window else 0):
        admission = ring[(admitted - back) % len(ring)]
        if admission.time <= end - window:
            break
        flow_class = belief.classes[k][admission.class_index]
        time_sending = -flow_class.duration * math.expm1(-max(end - admission.time, 0.0) / flow_class.duration)
        missed += flow_class.rate * (math.exp((admission.time - now) / flow_class.duration) - time_sending / window)
    return max(missed, 0.0)


@inlined
def _blur(belief: Belief, k: int, load: float, end: float, window: float) -> float:
    """Return the mean squared difference between the window's mean load and the load now, in variances of a slot."""
    if not window:
        return 0.0
    own, traffic = belief.slices[k], belief.model[0].traffic
    load = min(max(load, own.width), 0.99 * highest_load(traffic))
    fullness, late = load / own.limit, max(belief.clock[0].now - (end - 0.5 * window), 0.0)
    wandering, drift = fullness * own.jitter * (window / 12.0 + late), fullness * own.turnover * late
    between_loads = (LEAST_BLUR * own.largest_rate) ** 2 * max(1.0 - belief.model[0].slot / window, 0.0)
    return (wandering + drift * drift + between_loads) / variance(traffic, load)
