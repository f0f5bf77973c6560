"""The processes of controllers that measure whether a request is open or not."""

import math
from collections.abc import Callable

import simpy
from simpy.events import ProcessGenerator

from netsim.controllers.protocol import BaseController
from netsim.simulation.engine import Engine

JUST_BEFORE = 1e-3  # of a slot; a sample taken then cannot be rounded into the next one


def sample_all_slices(
    env: simpy.Environment, engine: Engine, controller: BaseController, slot: float
) -> ProcessGenerator:
    """Give the controller every slice's packets once in `sample_slots` slots."""
    start, taken, slots = env.now, 0, controller.sample_slots
    engine.sent()
    while True:
        yield env.timeout(max(start + ((taken + 1) * slots + 1 - JUST_BEFORE) * slot - env.now, 0.0))
        # Nothing can tell whether the samples that end before the next event are taken early.
        samples = [engine.sent(), *engine.send_ahead(slots, (env.peek() - env.now) / (slots * slot))]
        for packets in samples:
            controller.sample(packets)
        taken += len(samples)


def poll(
    env: simpy.Environment, engine: Engine, controller: BaseController, charge: Callable[[int], None]
) -> ProcessGenerator:
    """Measure one slot whenever the controller asks for it, and `charge` those slots to the run."""
    next_poll, counted, count = controller.next_poll, controller.counted, engine.count
    wanted = next_poll()
    while wanted:
        yield simpy.Timeout(env, max(wanted[0] - env.now, 0.0))
        # Nothing can tell whether the polls that are due before the next event are made early.
        now, next_event, polls = env.now, env.peek(), 0
        while wanted and (not polls or wanted[0] < next_event < math.inf):
            time, k = wanted
            counted(k, count(k, time - now), time, 1)
            wanted, polls = next_poll(), polls + 1
        charge(polls)
