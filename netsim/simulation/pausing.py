"""A replication that pauses at every decision, so that its caller can take the controller's place."""

from collections.abc import Generator
from typing import NamedTuple

import simpy

from netsim.model.problem import BLOCK, NO_ANSWER
from netsim.simulation.admission import Admission, Measuring
from netsim.simulation.replication import FlowSimulation
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Tally


class PausedSimulation:
    """The very simulation that a study runs, always paused at an open request until it is over.

    The setup's controller only watches. It is told all that it would be told in a study, and its `begin` and `observe`
    return NO_ANSWER. The caller gives the answers, and chooses the slices to measure. The warm-up pauses too. Requests
    that are dropped, or that give up in the queue, never reach the caller.

    Attributes:
        controller: The setup's controller, which only watches.
        watchers: The network's watchers, which hear of every flow that starts or ends.
        tally: None until the last counted request has its outcome.
    """

    def __init__(self, setup: FlowSetup, replication: int = 0) -> None:
        self._simulation = simulation = FlowSimulation(setup, replication, _PausingAdmission)
        self._admission, self._allowed = simulation.admission, [frozenset(each.allowed) for each in setup.problems]
        self.controller, self.watchers = simulation.controller, simulation.network.watchers
        self.tally: Tally | None = None
        self._run_to_request()

    @property
    def time(self) -> float:
        return self._simulation.env.now

    @property
    def class_index(self) -> int:
        """The class of the open request."""
        if self.tally:
            raise ValueError("the replication is over, and no request is open")
        return self._admission.requests[0].class_index

    def fits(self, k: int) -> bool:
        """Return whether slice k would truly stay under its limit with the open request's flow."""
        return self._simulation.network.fits(k, self._admission.requests[0])

    def answer(self, answer: int) -> None:
        """Admit the flow on an allowed slice, whether it fits or not, or BLOCK it. Runs on to the next request."""
        if answer not in self._allowed[self.class_index] and answer != BLOCK:
            raise ValueError(f"the open request may not use slice {answer}")
        self._resume(_Action(answer))

    def measure(self, k: int) -> bool:
        """Measure an allowed slice for one slot, and show the controller its count.

        Returns:
            Whether the request is still open. If it had no slot left before `max_slots` or the end of its patience,
            it is blocked, the controller sees no count, and the simulation runs on to the next request.
        """
        if k not in self._allowed[self.class_index]:
            raise ValueError(f"the open request may not use slice {k}")
        flow = self._admission.requests[0]
        arrived = flow.time  # tells this attempt from a retry of the same flow
        self._resume(_Action(NO_ANSWER, k))
        return not self.tally and self._admission.requests[0] is flow and flow.time == arrived

    def _resume(self, action: "_Action | None") -> None:
        """Run the queue's process by hand, as SimPy would, but return when it waits for an action."""
        admission, step = self._admission, self._simulation.env.step
        try:
            event = admission.serving.send(action)
            while event is not admission.action_taken:
                while not event.processed:
                    step()
                event = admission.serving.send(None)
        except StopIteration:
            self._run_to_request()

    def _run_to_request(self) -> None:
        simulation, requests = self._simulation, self._admission.requests
        step = simulation.env.step
        while not requests:
            if simulation.is_over():
                self.tally = simulation.scorer.finish()
                return
            step()
        self._resume(None)


class _Action(NamedTuple):
    answer: int
    slice_to_measure: int = 0  # with NO_ANSWER


class _PausingAdmission(Admission):
    serving: Generator[simpy.Event, _Action | None, None]
    action_taken: simpy.Event  # stands for the pause, and is never scheduled

    def _can_measure_at_once(self) -> bool:
        return False

    def _start_serving(self) -> simpy.Event:
        self.serving, self.action_taken = self._serve(), simpy.Event(self._env)
        return simpy.Timeout(self._env, 0)  # so that an answer given at once comes before anything else

    def _measure(self, most: int) -> Measuring:
        slots = 0
        while True:
            answer, k = yield self.action_taken
            if answer != NO_ANSWER or slots == most:
                return answer, slots
            self._controller.observe(k, self._engine.probe()[0].count(k))
            slots += 1
            if self._setup.slot:
                yield simpy.Timeout(self._env, self._setup.slot)
