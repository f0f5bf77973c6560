"""The admission controller on its own, for counts from a real network or another simulator."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netsim.controllers.oracle import OracleConfig
from netsim.errors import InputError
from netsim.live.asking import Decision, OpenRequest
from netsim.live.decision_trace import DecisionTrace
from netsim.scenario.single_decision import ControllerOptions, read_keywords

__all__ = ["Controller", "Decision", "Evidence"]


@dataclass(frozen=True)
class Evidence:
    """The evidence for each answer, and the level that it must exceed. `certified` asks a little more.

    The level is NaN for a controller with no stopping rule.
    """

    admit: tuple[float, ...]
    block: float
    level: float


class Controller(OpenRequest):
    """Makes one decision: ask it which slice to measure, and tell it the count, until `decision` is set."""

    _NEXT_FLOW = "make a new Controller"

    def __init__(
        self,
        slices: int,
        threshold: ArrayLike,
        *,
        traffic: str = "poisson",
        seed: int = 0,
        **controller: Unpack[ControllerOptions],
    ) -> None:
        arguments = {"slices": slices, "threshold": threshold, "traffic": traffic, "seed": seed}
        setup, _, dispersion = read_keywords(arguments, controller)
        if isinstance(setup.controller, OracleConfig):
            raise InputError("policy: the oracle needs the true loads; use tas, top-two, uniform, fixed or your own")
        started = setup.controller.start(setup.context(replication=0))
        super().__init__(started, setup.controller, setup.problem, setup.max_slots, started.begin(0, 0.0))
        self._course = DecisionTrace(setup, dispersion)

    @property
    def estimates(self) -> NDArray[np.float64]:
        """Each slice's mean count so far; NaN for one not yet measured."""
        return self._course.estimates

    @property
    def evidence(self) -> Evidence:
        *admit, block = self._course.evidence
        return Evidence(tuple(admit), block, self._course.level)

    def _observe(self, k: int, packets: int) -> None:
        super()._observe(k, packets)
        self._course.add(k, packets)
