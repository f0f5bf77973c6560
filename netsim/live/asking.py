"""One request, decided by asking the caller for each count."""

from dataclasses import dataclass

from netsim.controllers.declaration import ControllerConfig, undecided_warning
from netsim.controllers.protocol import BaseController
from netsim.errors import InputError, warn
from netsim.inference.choices import Traffic
from netsim.keys.readers import whole_argument
from netsim.model.limits import MANY
from netsim.model.problem import NO_ANSWER, AdmissionProblem, outcome_of


@dataclass(frozen=True)
class Decision:
    outcome: str  # "admit", "block" or "undecided"
    slice: int | None
    slots: int


class OpenRequest:
    """Ask it which slice to measure, and tell it the count, until `decision` is set."""

    _NEXT_FLOW = "make a new request"

    def __init__(
        self,
        controller: BaseController,
        config: ControllerConfig,
        problem: AdmissionProblem,
        max_slots: int,
        answer: int,
    ) -> None:
        """`answer` is what the controller's `begin` gave."""
        self._controller, self._config, self._question, self._max_slots = controller, config, problem, max_slots
        self._answer, self._slots = answer, 0
        self._asked: int | None = None

    @property
    def decision(self) -> Decision | None:
        if self._answer == NO_ANSWER and self._slots < self._max_slots:
            return None
        return Decision(*outcome_of(self._answer), self._slots)

    def ask(self) -> int:
        """The slice to measure next. It stays the same until a count is told."""
        self._check_open()
        if self._asked is None:
            self._asked = int(self._controller.choose())
        return self._asked

    def tell(self, slice: int, count: float) -> None:
        """One slot's packets on any slice, asked for or not. A refused count changes nothing."""
        self._check_open()
        k = whole_argument("slice", slice, 0, self._question.slices - 1)
        packets = whole_argument("count", count, 0, 1 if self._question.traffic == Traffic.BERNOULLI else MANY)
        self._observe(k, packets)
        self._slots += 1
        self._asked = None
        if self._answer == NO_ANSWER and self._slots == self._max_slots:
            cause = self._config.undecided_cause([self._question], self._max_slots, self._controller.starves_a_slice())
            warn(undecided_warning(1, 1, cause))

    def _observe(self, k: int, packets: int) -> None:
        self._answer = int(self._controller.observe(k, packets))

    def _check_open(self) -> None:
        if self.decision is not None:
            raise InputError(f"the decision is made; {self._NEXT_FLOW} for the next flow")
