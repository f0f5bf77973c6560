"""The queue of requests: the controller takes them in order, and what it admits starts to flow."""

import math
from collections import deque
from collections.abc import Generator
from typing import Any

import simpy
from simpy.events import ProcessGenerator

from netsim.controllers.protocol import BaseController, slots_in_time
from netsim.model.problem import BLOCK, NO_ANSWER
from netsim.simulation.arrivals import Flow
from netsim.simulation.cuts import Cuts
from netsim.simulation.engine import ROUNDING, Engine
from netsim.simulation.network import Network
from netsim.simulation.retries import Retries
from netsim.simulation.scoring import LoadsLived, Scorer
from netsim.simulation.setup import FlowSetup, Stream, generator

Measuring = Generator[simpy.Event, Any, tuple[int, int]]  # ends with the answer, and the slots used


class Admission:
    """Sees each request through to its outcome.

    Attributes:
        requests: The open ones. The first is being served.
        cuts: None where no flow can be cut.
    """

    def __init__(
        self,
        env: simpy.Environment,
        setup: FlowSetup,
        network: Network,
        engine: Engine,
        controller: BaseController,
        scorer: Scorer,
        replication: int,
    ) -> None:
        self.requests: deque[Flow] = deque()
        self.cuts = Cuts(env, setup, network, scorer.note_cut) if setup.has_cuts else None
        self._env, self._setup, self._network, self._engine = env, setup, network, engine
        self._controller, self._scorer = controller, scorer
        self._retries = None
        if setup.has_retries:
            self._retries = Retries(env, setup, generator(setup.seed, replication, Stream.RETRIES), self.request)
        self._patience = [flow_class.patience for flow_class in setup.classes]
        self._impatient_classes: set[int] = set()  # those whose timer runs
        self._queued: set[Flow] = set()  # the requests that still wait for their turn
        self._loads_lived: list[list[int]] = []  # that the open measurement has lived through
        if setup.controller.hears_departures:
            network.watchers.append(self._tell_of_departure)

    def request(self, flow: Flow) -> simpy.Event | None:
        """Take an attempt that arrives now. Returns an event if further arrivals must wait for it, as for a pause."""
        if flow.span:
            self._scorer.open(flow, flow.span)
        if self.requests:
            self._queue_up(flow)
            return None
        answer, slots = self._controller.begin(flow.class_index, flow.time), 0
        if answer == NO_ANSWER:
            if not self._can_measure_at_once():
                self.requests.append(flow)
                return self._start_serving()
            answer, slots = self._controller.measure(self._engine.probe()[0], self._setup.max_slots)
            if answer == NO_ANSWER:
                self._controller.give_up()
        # No time has passed, so the request needed no turn in the event queue.
        self._carry_out(flow, answer, flow.time, slots, 0.0, ())
        return None

    def place(self, k: int, flow: Flow) -> None:
        """Start one of the controller's flows without asking it."""
        if self._setup.controller.hears_departures:
            self._controller.placed(k, flow.class_index)
        self._network.start_flow(k, flow, self._env.now)

    def has_counted_flows_open(self) -> bool:
        """Return whether some counted flow is still in the queue, or waiting to try again."""
        return bool(self._retries and self._retries.counted_waiting) or any(flow.span for flow in self.requests)

    def _carry_out(self, flow: Flow, answer: int, now: float, slots: int, wait: float, lived: LoadsLived) -> None:
        k = self.cuts.slice_to_preempt(flow) if answer == BLOCK and self.cuts else answer
        if flow.span:
            self._scorer.close(flow, flow.span, answer, k, slots, wait, lived)
        if answer >= 0:
            self._network.start_flow(answer, flow, now)
        elif k >= 0 and self.cuts:
            self.cuts.make_room(k, flow)
            self.place(k, flow)
        else:
            self._turn_away(flow)

    def _turn_away(self, flow: Flow) -> None:
        if self._retries and not self._retries.comes_back(flow) and flow.span:
            self._scorer.note_unserved(flow)

    def _can_measure_at_once(self) -> bool:
        return not self._setup.slot

    def _start_serving(self) -> simpy.Event | None:
        self._env.process(self._serve())
        return None

    def _queue_up(self, flow: Flow) -> None:
        if len(self.requests) > self._setup.max_queue:
            if flow.span:
                self._scorer.drop(flow, flow.span)
            self._turn_away(flow)
            return
        self.requests.append(flow)
        self._queued.add(flow)
        if self._patience[flow.class_index] < math.inf and flow.class_index not in self._impatient_classes:
            self._impatient_classes.add(flow.class_index)
            self._env.process(self._lose_patience(flow.class_index))

    def _lose_patience(self, class_index: int) -> ProcessGenerator:
        """A class's requests give up in the order in which they came, so one timer serves them all."""
        env, patience, queued = self._env, self._patience[class_index], self._queued
        while first := next((it for it in self.requests if it.class_index == class_index and it in queued), None):
            arrived = first.time
            yield simpy.Timeout(env, max(arrived + patience - env.now, 0.0))
            if first in queued and first.time == arrived:  # and not a later attempt of the same flow
                self._leave_queue(first)
        self._impatient_classes.remove(class_index)

    def _leave_queue(self, flow: Flow) -> None:
        self._queued.remove(flow)
        self.requests.remove(flow)
        if flow.span:
            self._scorer.abandon_in_queue(flow, flow.span, self._patience[flow.class_index])
        self._turn_away(flow)

    def _serve(self) -> ProcessGenerator:
        """Work through the queue, whose first request the controller has taken up."""
        env, requests, answer = self._env, self.requests, NO_ANSWER
        while True:
            yield from self._decide(requests[0], answer)
            # Rounding can leave a request in the queue at the very moment when its patience ends.
            while requests and self._slots_of_patience(requests[0]) <= ROUNDING:
                self._leave_queue(requests[0])
            if not requests:
                return
            self._queued.remove(requests[0])
            answer = self._controller.begin(requests[0].class_index, env.now)

    def _decide(self, flow: Flow, answer: int) -> ProcessGenerator:
        """See the first request through to its answer, to `max_slots`, or to the end of its patience."""
        env, setup = self._env, self._setup
        queued, slots = max(env.now - flow.time, 0.0) if setup.slot else 0.0, 0
        self._loads_lived = [self._network.loads.copy()]
        # The controller is shown only the slots that end in time, so that every answer it gives is carried out.
        patient_for = min(self._slots_of_patience(flow), setup.max_slots + 1)
        most = slots_in_time(patient_for)
        if answer == NO_ANSWER and most < setup.max_slots:
            answer = self._controller.deadline(most)
        if answer == NO_ANSWER:
            self._network.watchers.append(self._note_loads)
            answer, slots = yield from self._measure(most)
            self._network.watchers.remove(self._note_loads)
        gives_up = answer == NO_ANSWER and slots < setup.max_slots
        if gives_up:
            yield simpy.Timeout(env, (patient_for - slots) * setup.slot)
            slots = math.floor(patient_for + ROUNDING)
        self.requests.popleft()
        if answer == NO_ANSWER:
            self._controller.give_up()
        if not gives_up:
            now = env.now if setup.slot else flow.time
            self._carry_out(flow, answer, now, slots, queued + slots * setup.slot, self._loads_lived)
            return
        if flow.span:
            self._scorer.abandon(flow, flow.span, slots, self._patience[flow.class_index], self._loads_lived)
        self._turn_away(flow)

    def _slots_of_patience(self, flow: Flow) -> float:
        """Return how many more slots the flow will wait for its answer."""
        left = self._patience[flow.class_index] - max(self._env.now - flow.time, 0.0)
        return left / self._setup.slot if self._setup.slot else math.inf

    def _measure(self, most: int) -> Measuring:
        """Measure in runs of slots, each up to the next event. A slot sees the loads at its start."""
        env, slot = self._env, self._setup.slot
        answer, slots = NO_ANSWER, 0
        while answer == NO_ANSWER and slots < most:
            probe, longest = self._engine.probe()
            undisturbed = (env.peek() - env.now) / slot
            answer, used = self._controller.measure(probe, max(1, math.ceil(min(undisturbed, longest, most - slots))))
            slots += used
            yield simpy.Timeout(env, used * slot)
        return answer, slots

    def _note_loads(self, k: int, flow: Flow | None, joined: bool) -> None:
        self._loads_lived.append(self._network.loads.copy())

    def _tell_of_departure(self, k: int, flow: Flow | None, joined: bool) -> None:
        if flow and not joined and not flow.is_tenants:
            self._controller.departed(k, flow.class_index)
