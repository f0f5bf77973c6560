"""The queue of requests: the controller takes them in order, and what it admits starts to flow."""

import math
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import simpy
from simpy.events import ProcessGenerator

from netsim.controllers.protocol import BaseController
from netsim.model.problem import NO_ANSWER
from netsim.simulation.arrivals import FlowDraw
from netsim.simulation.engine import ROUNDING, Engine
from netsim.simulation.network import Network
from netsim.simulation.scoring import Scorer, Ticket
from netsim.simulation.setup import FlowSetup

Measuring = Generator[simpy.Event, Any, tuple[int, int]]  # ends with the answer, and the slots used


@dataclass(slots=True, eq=False)
class PendingRequest:
    flow: FlowDraw
    ticket: Ticket | None  # None in the warm-up
    is_queued: bool = False  # still waiting for its turn


class Admission:
    def __init__(
        self,
        env: simpy.Environment,
        setup: FlowSetup,
        network: Network,
        engine: Engine,
        controller: BaseController,
        scorer: Scorer,
    ) -> None:
        self.requests: deque[PendingRequest] = deque()  # the first one is being served
        self._env, self._setup, self._network, self._engine = env, setup, network, engine
        self._controller, self._scorer = controller, scorer
        self._patience = [flow_class.patience for flow_class in setup.classes]
        self._impatient_classes: set[int] = set()  # those whose timer runs
        self._loads_lived: list[list[int]] = []  # that the open measurement has lived through
        self._listener = controller.departed if setup.controller.hears_departures else None

    def request(self, flow: FlowDraw, counted: bool) -> simpy.Event | None:
        """A flow arrives. Returns an event if further arrivals must wait for it, as they do for a pause."""
        ticket = self._scorer.open(flow) if counted else None
        if self.requests:
            self._queue_up(PendingRequest(flow, ticket, is_queued=True))
            return None
        now = flow.time
        answer, slots = self._controller.begin(flow.class_index, now), 0
        if answer == NO_ANSWER:
            if not self._can_measure_at_once():
                self.requests.append(PendingRequest(flow, ticket))
                return self._start_serving()
            answer, slots = self._controller.measure(self._engine.probe()[0], self._setup.max_slots)
            if answer == NO_ANSWER:
                self._controller.give_up()
        # No time has passed, so the request needed no turn in the event queue.
        if ticket:
            self._scorer.close(flow, ticket, answer, slots, 0.0, ())
        if answer >= 0:
            self._network.start_flow(answer, flow, now, self._listener)
        return None

    def place(self, k: int, flow: FlowDraw) -> None:
        """Start one of the controller's flows without asking it."""
        self._network.start_flow(k, flow, flow.time, self._listener)
        if self._setup.controller.hears_departures:
            self._controller.placed(k, flow.class_index)

    def _can_measure_at_once(self) -> bool:
        return not self._setup.slot

    def _start_serving(self) -> simpy.Event | None:
        self._env.process(self._serve())
        return None

    def _queue_up(self, request: PendingRequest) -> None:
        if len(self.requests) > self._setup.max_queue:
            if request.ticket:
                self._scorer.drop(request.flow, request.ticket)
            return
        self.requests.append(request)
        class_index = request.flow.class_index
        if self._patience[class_index] < math.inf and class_index not in self._impatient_classes:
            self._impatient_classes.add(class_index)
            self._env.process(self._lose_patience(class_index))

    def _lose_patience(self, class_index: int) -> ProcessGenerator:
        """A class's requests give up in the order in which they came, so one timer serves them all."""
        env, patience = self._env, self._patience[class_index]
        while first := next((r for r in self.requests if r.is_queued and r.flow.class_index == class_index), None):
            yield simpy.Timeout(env, max(first.flow.time + patience - env.now, 0.0))
            self._leave_queue(first)
        self._impatient_classes.remove(class_index)

    def _leave_queue(self, request: PendingRequest) -> None:
        if request.is_queued:
            request.is_queued = False
            self.requests.remove(request)
            if request.ticket:
                self._scorer.abandon_in_queue(request.flow, request.ticket, self._patience[request.flow.class_index])

    def _serve(self) -> ProcessGenerator:
        """Work through the queue, whose first request the controller has taken up."""
        env, requests, answer = self._env, self.requests, NO_ANSWER
        while True:
            yield from self._decide(requests[0], answer)
            # Rounding can leave a request in the queue at the very moment when its patience ends.
            while requests and self._slots_of_patience(requests[0].flow) <= ROUNDING:
                self._leave_queue(requests[0])
            if not requests:
                return
            requests[0].is_queued = False
            answer = self._controller.begin(requests[0].flow.class_index, env.now)

    def _decide(self, request: PendingRequest, answer: int) -> ProcessGenerator:
        """See the first request through to its answer, to `max_slots`, or to the end of its patience."""
        setup, flow, ticket = self._setup, request.flow, request.ticket
        queued, slots = max(self._env.now - flow.time, 0.0) if setup.slot else 0.0, 0
        self._loads_lived = [self._network.loads.copy()]
        # The controller is shown only the slots that end in time, so that every answer it gives is carried out.
        patient_for = min(self._slots_of_patience(flow), setup.max_slots + 1)
        self._network.watchers.append(self._note_loads)
        if answer == NO_ANSWER:
            answer, slots = yield from self._measure(max(math.ceil(patient_for - ROUNDING) - 1, 0))
        self._network.watchers.remove(self._note_loads)
        gives_up = answer == NO_ANSWER and slots < setup.max_slots
        if gives_up:
            yield simpy.Timeout(self._env, (patient_for - slots) * setup.slot)
            slots = math.floor(patient_for + ROUNDING)
        self.requests.popleft()
        if answer == NO_ANSWER:
            self._controller.give_up()
        if ticket and gives_up:
            self._scorer.abandon(flow, ticket, slots, self._patience[flow.class_index], self._loads_lived)
        elif ticket:
            self._scorer.close(flow, ticket, answer, slots, queued + slots * setup.slot, self._loads_lived)
        if answer >= 0:
            self._network.start_flow(answer, flow, self._env.now if setup.slot else flow.time, self._listener)

    def _slots_of_patience(self, flow: FlowDraw) -> float:
        """From now on."""
        left = self._patience[flow.class_index] - max(self._env.now - flow.time, 0.0)
        return left / self._setup.slot if self._setup.slot else math.inf

    def _measure(self, most: int) -> Measuring:
        """In runs of slots, each up to the next event. A slot sees the loads at its start."""
        env, slot = self._env, self._setup.slot
        answer, slots = NO_ANSWER, 0
        while answer == NO_ANSWER and slots < most:
            probe, longest = self._engine.probe()
            undisturbed = (env.peek() - env.now) / slot
            answer, used = self._controller.measure(probe, max(1, math.ceil(min(undisturbed, longest, most - slots))))
            slots += used
            yield simpy.Timeout(env, used * slot)
        return answer, slots

    def _note_loads(self, k: int, joined: FlowDraw | None) -> None:
        self._loads_lived.append(self._network.loads.copy())
