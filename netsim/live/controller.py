"""The admission controller on its own, for counts from a real network or another simulator."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netsim.errors import InputError
from netsim.live.asking import OpenRequest
from netsim.live.decision_trace import DecisionTrace
from netsim.scenario.single_decision import ControllerOptions, read_keywords


@dataclass(frozen=True)
class Evidence:
    """How strongly the counts so far speak for each answer, as a log-likelihood ratio.

    Attributes:
        admit: The evidence for an admission on each slice.
        block: The evidence for blocking.
        level: What the evidence must exceed for the controller to stop. The `certified` rule asks for a little more.
            It is NaN for a controller that has no stopping rule.

    Examples:
        >>> controller = Controller(slices=2, threshold=10, tolerance=1)
        >>> controller.tell(0, 2)
        >>> controller.evidence.block
        0.0
    """

    admit: tuple[float, ...]
    block: float
    level: float


class Controller(OpenRequest):
    """Makes one admission decision from counts that you measure, in a real network or in another simulator.

    Ask it which slice to measure, and tell it the count, until `decision` is set.

    Args:
        slices: The number of slices.
        threshold: The load under which a slice can take the flow, in packets per slot: its capacity less the flow's
            rate. Give one value for all slices, or one for each.
        traffic: The distribution of the counts, `poisson` or `bernoulli`.
        seed: It fixes the controller's own random choices.
        **controller: The keywords of `netsim.decide`. Give a `tolerance`, or a tie is never settled.

    Raises:
        InputError: If an argument is wrong, or the policy needs flows or the true loads.

    Examples:
        >>> controller = Controller(slices=2, threshold=10.5, tolerance=1, criterion="any")
        >>> while controller.decision is None:
        ...     k = controller.ask()
        ...     controller.tell(k, 14 if k == 0 else 3)  # the packets that slice k carried in one slot
        >>> controller.decision.outcome, controller.decision.slice
        ('admit', 1)
    """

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
        decision = read_keywords(arguments, controller)
        setup = decision.setup
        if setup.controller.sees_true_state:
            raise InputError(f"policy: the {setup.controller.name} needs the true loads; choose one that measures")
        started = setup.controller.start(setup.context(replication=0))
        super().__init__(started, setup.controller, setup.problem, setup.max_slots, started.begin(0, 0.0))
        self._trace = DecisionTrace(decision)

    @property
    def estimates(self) -> NDArray[np.float64]:
        """Each slice's mean count so far, in packets per slot. It is NaN for a slice that has not been measured."""
        return self._trace.estimates

    @property
    def evidence(self) -> Evidence:
        """How strongly the counts so far speak for each answer."""
        *admit, block = self._trace.evidence
        return Evidence(tuple(admit), block, self._trace.level)

    def _observe(self, k: int, packets: int) -> None:
        super()._observe(k, packets)
        self._trace.add(k, packets)
