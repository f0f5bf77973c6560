"""One request, decided by asking the caller for each count."""

import math
from dataclasses import dataclass

from netsim.controllers.declaration import ControllerConfig, undecided_warning
from netsim.controllers.protocol import BaseController
from netsim.errors import InputError, warn
from netsim.keys.readers import whole_argument
from netsim.model.count_distributions import CountDistribution
from netsim.model.limits import MANY
from netsim.model.problem import NO_ANSWER, AdmissionProblem, outcome_of


@dataclass(frozen=True)
class Decision:
    """A controller's answer to one request.

    Attributes:
        outcome: `admit` or `block`; or `undecided`, if `max_slots` came first; or `abandoned`, if the request was
            cancelled or its patience ran out.
        slice: The number of the slice to admit on, from 0. It is None for the other outcomes.
        slots: The slots that were measured.

    Examples:
        >>> import netsim
        >>> netsim.Controller(slices=2, threshold=-1).decision  # the flow would not even fit on an empty slice
        Decision(outcome='block', slice=None, slots=0)
    """

    outcome: str
    slice: int | None
    slots: int


class OpenRequest:
    """A request that is being decided, as `Memory.request` returns it. You do not make one yourself.

    Ask it which slice to measure, and tell it the count, until `decision` is set.

    Examples:
        >>> import netsim
        >>> memory = netsim.Memory({"network": {"capacity": [9.5]}, "flows": {"rates": {"call": 1}, "load": 0.5}})
        >>> request = memory.request("call", time=0)
        >>> while request.decision is None:
        ...     request.tell(request.ask(), 2)
        >>> request.decision.outcome
        'admit'
    """

    _NEXT_FLOW = "make a new request"

    def __init__(
        self,
        controller: BaseController,
        config: ControllerConfig,
        problem: AdmissionProblem,
        max_slots: int,
        answer: int,
        slots_in_time: float = math.inf,
    ) -> None:
        # `answer` is what the controller gave before any count, and `slots_in_time` what the patience allows.
        self._controller, self._config, self._problem, self._max_slots = controller, config, problem, max_slots
        self._answer, self._slots, self._slots_in_time, self._is_abandoned = answer, 0, slots_in_time, False
        self._asked: int | None = None
        if not slots_in_time:
            self.cancel()

    @property
    def decision(self) -> Decision | None:
        """The answer, or None while the controller wants more counts."""
        if self._is_abandoned:
            return Decision("abandoned", None, self._slots)
        if self._answer == NO_ANSWER and self._slots < self._max_slots:
            return None
        return Decision(*outcome_of(self._answer), self._slots)

    def ask(self) -> int:
        """Say which slice to measure next. The answer stays the same until a count is told.

        Returns:
            The slice's number, from 0.

        Raises:
            InputError: If the decision is already made.
        """
        self._check_open()
        if self._asked is None:
            self._asked = int(self._controller.choose())
        return self._asked

    def tell(self, slice: int, count: float) -> None:
        """Give the controller one measurement. It must be a fresh one, and not picked for its value.

        Args:
            slice: The slice that was measured, whether it was asked for or not.
            count: The packets that it carried in one slot.

        Raises:
            InputError: If the slice or the count is impossible, or the decision is made. Nothing changes then.
        """
        self._check_open()
        self._observe(*checked_count(self._problem, slice, count))
        self._slots += 1
        self._asked = None
        if self._answer == NO_ANSWER and self._slots == self._max_slots:
            cause = self._config.undecided_cause([self._problem], self._max_slots, self._controller.starves_a_slice())
            self._controller.give_up()
            warn(undecided_warning(1, 1, cause))
        elif self._slots >= self._slots_in_time:
            self.cancel()

    def cancel(self) -> None:
        """Give the request up, as when the caller has hung up. Its outcome is then `abandoned`.

        The controller keeps the counts that it was told. If the decision is already made, this does nothing: a flow
        that was admitted and never starts is like one that ends at once, and later counts show that.
        """
        if self.decision is None:
            self._is_abandoned = True
            self._controller.give_up()

    def _observe(self, k: int, packets: int) -> None:
        self._answer = int(self._controller.observe(k, packets))

    def _check_open(self) -> None:
        if self.decision is not None:
            ended = "the request was abandoned" if self._is_abandoned else "the decision is made"
            raise InputError(f"{ended}; {self._NEXT_FLOW} for the next flow")


def checked_count(problem: AdmissionProblem, slice: object, count: object, slots: float = 1) -> tuple[int, int]:
    """Return a caller's slice and its count of so many slots as whole numbers, or raise InputError."""
    k = whole_argument("slice", slice, 0, problem.slices - 1)
    highest = min(CountDistribution(problem.traffic).highest_count * math.ceil(slots), MANY)
    return k, whole_argument("count", count, 0, int(highest))
