"""The queue of requests: the controller takes them in order, and what it admits starts to flow."""

import math
from collections import deque

import simpy
from simpy.events import ProcessGenerator

from netsim.controllers.protocol import BaseController
from netsim.model.problem import NO_ANSWER
from netsim.simulation.arrivals import FlowDraw
from netsim.simulation.engine import Engine
from netsim.simulation.network import Network
from netsim.simulation.scoring import Scorer, Ticket
from netsim.simulation.setup import FlowSetup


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
        self.requests: deque[tuple[FlowDraw, Ticket | None]] = deque()  # the first one is being served
        self._env, self._setup, self._network, self._engine = env, setup, network, engine
        self._controller, self._scorer = controller, scorer
        self._serving: simpy.Event = env.event().succeed()
        self._loads_lived: list[list[int]] = []
        if setup.slot:
            network.watchers.append(self._note_loads)

    def request(self, flow: FlowDraw, counted: bool) -> None:
        ticket = self._scorer.open(flow) if counted else None
        if len(self.requests) > self._setup.max_queue:
            if ticket:
                self._scorer.drop(flow, ticket)
            return
        if self.requests:
            self.requests.append((flow, ticket))
            return
        answer, slots = self._controller.begin(flow.class_index, flow.time), 0
        if answer == NO_ANSWER:
            if self._setup.slot:
                self.requests.append((flow, ticket))
                self._serving = self._env.process(self._serve())
                return
            answer, slots = self._controller.measure(self._engine.probe()[0], self._setup.max_slots)
        # No time has passed, so the request needed no turn in the event queue.
        if ticket:
            self._scorer.close(flow, ticket, answer, slots, 0.0, [self._network.loads])
        if answer >= 0:
            self._admit(answer, flow, flow.time)

    def _admit(self, k: int, flow: FlowDraw, now: float) -> None:
        end = self._network.start_flow(k, flow, now)
        if self._setup.controller.hears_departures:
            end.callbacks.append(lambda _: self._controller.departed(k, flow.class_index))

    def all_answered(self) -> simpy.Event:
        """Fires once the requests made so far have their answers."""
        return self._serving

    def _serve(self) -> ProcessGenerator:
        """Work through the queue, whose first request the controller has taken up."""
        env, answer = self._env, NO_ANSWER
        while True:
            flow, ticket = self.requests[0]
            queued, slots = max(env.now - flow.time, 0.0), 0
            self._loads_lived = [self._network.loads.copy()]
            while answer == NO_ANSWER and slots < self._setup.max_slots:
                answer, used = self._measure(self._setup.max_slots - slots)
                slots += used
                yield env.timeout(used * self._setup.slot)
            self.requests.popleft()
            if ticket:
                self._scorer.close(flow, ticket, answer, slots, queued + slots * self._setup.slot, self._loads_lived)
            if answer >= 0:
                self._admit(answer, flow, env.now)
            if not self.requests:
                return
            answer = self._controller.begin(self.requests[0][0].class_index, env.now)

    def _measure(self, slots_left: int) -> tuple[int, int]:
        """One run of slots, up to the next event. A slot sees the loads at its start."""
        probe, longest = self._engine.probe()
        undisturbed = (self._env.peek() - self._env.now) / self._setup.slot
        return self._controller.measure(probe, max(1, math.ceil(min(undisturbed, longest, slots_left))))

    def _note_loads(self, k: int, flow: FlowDraw, sign: int) -> None:
        if self.requests:
            self._loads_lived.append(self._network.loads.copy())
