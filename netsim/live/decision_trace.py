"""The course of one decision, for people to look at. No controller reads it."""

import math
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from netsim.controllers.sequential import SequentialConfig
from netsim.model.problem import NO_ANSWER
from netsim.simulation.setup import SnapshotSetup
from netsim.simulation.tally import Moment

if TYPE_CHECKING:
    from netsim.inference.evidence import Scales


class DecisionTrace:
    def __init__(self, setup: SnapshotSetup, dispersion: float) -> None:
        self._setup, self._dispersion = setup, dispersion
        self.slots, self._packets = np.zeros((2, setup.problem.slices))

    def add(self, k: int, packets: int) -> None:
        self.slots[k] += 1
        self._packets[k] += packets

    @property
    def estimates(self) -> NDArray[np.float64]:
        return np.where(self.slots > 0, self._packets / np.maximum(self.slots, 1), np.nan)

    @property
    def evidence(self) -> list[float]:
        """For an admission on each slice, then for blocking."""
        return self._scales.evidence(self.slots, self._packets)

    @property
    def level(self) -> float:
        from netsim.inference.stopping.levels import base_level, stopping_level

        config = self._setup.controller
        if not isinstance(config, SequentialConfig):
            return math.nan
        base = base_level(config.stopping, len(self.slots), config.delta)
        return float(stopping_level(config.stopping, base, int(self.slots.sum())))

    @cached_property
    def _scales(self) -> "Scales":
        from netsim.inference.evidence import Scales

        return Scales(self._setup.problem, self._dispersion)


def follow_decision(setup: SnapshotSetup, dispersion: float) -> tuple[int, list[Moment]]:
    """The first decision's answer, and its course slot by slot; a long one is thinned."""
    from netsim.simulation.snapshots import probe_of

    controller, probe = setup.controller.start(setup.context(replication=0)), probe_of(setup, replication=0)
    probe.draw_at([float(load) for load in setup.loads or ()])
    course, moments = DecisionTrace(setup, dispersion), []
    answer = controller.begin(0, 0.0)
    for time in count():
        finished = answer != NO_ANSWER or time == setup.max_slots
        if finished or time % (1 + time // 500) == 0:
            moments.append(Moment(time, course.slots.copy(), course.estimates, max(course.evidence), course.level))
        if finished:
            break
        k = controller.choose()
        packets = probe.count(k)
        course.add(k, packets)
        answer = controller.observe(k, packets)
    return answer, moments
