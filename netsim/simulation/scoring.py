"""Scoring the answers to counted requests, by the true loads."""

import math
from typing import NamedTuple

import simpy

from netsim.controllers.protocol import BaseController
from netsim.inference.bounds.solver import characteristic_times
from netsim.inference.judge import Judge, cache_by_loads
from netsim.model.problem import NO_ANSWER
from netsim.simulation.arrivals import FlowDraw
from netsim.simulation.network import Network
from netsim.simulation.recorder import Recorder
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Span, Tally


class Ticket(NamedTuple):
    """Where a counted request's answer is to be entered."""

    span: Span
    row: int | None  # of the log


class Scorer:
    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, controller: BaseController) -> None:
        self.tally = Tally.empty(len(setup.classes), len(setup.slices))
        self._env, self._controller = env, controller
        self._judges = [Judge(problem, setup.step) for problem in setup.problems]
        bounded = setup.problems if setup.controller.has_lower_bound else ()
        self._times = [characteristic_times(problem, setup.step, len(bounded)) for problem in bounded]
        self._verdict = cache_by_loads(self._judge, len(setup.slices))
        self._recorder = Recorder(env, setup, network, controller, self.tally)
        self._window_length = setup.mean_duration
        self._window_end, self._blocks_in_window = -math.inf, 0
        self.count_into(Span())

    def count_into(self, span: Span) -> None:
        """The span of the arrivals from now on."""
        self._ticket = Ticket(span, None)

    def open(self, flow: FlowDraw) -> Ticket:
        ticket = self._ticket
        self.tally.arrivals[flow.class_index] += 1
        ticket.span.arrivals += 1
        ticket.span.class_arrivals[flow.class_index] += 1
        return Ticket(ticket.span, self._recorder.open(flow)) if self._recorder.wanted else ticket

    def drop(self, flow: FlowDraw, ticket: Ticket) -> None:
        self.tally.dropped += 1
        self.tally.blocked[flow.class_index] += 1
        self._note_block(ticket.span, flow.class_index)
        if ticket.row is not None:
            self._recorder.drop()

    def close(
        self, flow: FlowDraw, ticket: Ticket, answer: int, slots: int, wait: float, lived: list[list[int]]
    ) -> None:
        """`lived` has every set of loads that the measurement lived through, the present one last."""
        tally, class_index, (span, row) = self.tally, flow.class_index, ticket
        wrong, overload, characteristic_time = self._verdict(class_index, answer, *lived[0])
        if len(lived) > 1:
            judge = self._judges[class_index]
            overload = judge.overloads(answer, lived[-1])
            wrong = overload or (wrong and all(judge.is_wrong(answer, loads) for loads in lived))
        tally.count(class_index, answer, slots, wrong, overload)
        tally.characteristic_time += characteristic_time
        span.decisions += 1
        span.overloads += overload
        if slots or wait:
            span.slots += slots
            span.wait += wait
            tally.wait += wait
        if answer < 0:
            self._note_block(span, class_index)
            tally.starved += answer == NO_ANSWER and self._controller.starves_a_slice()
        if row is not None:
            self._recorder.close(row, flow, answer, slots, wait, wrong)

    def _judge(self, class_index: int, answer: int, *loads: int) -> tuple[bool, bool, float]:
        """Whether an answer is wrong on these loads, whether it overloads, and their characteristic time."""
        judge, time = self._judges[class_index], self._times[class_index](loads) if self._times else 0.0
        return judge.is_wrong(answer, loads), judge.overloads(answer, loads), time

    def _note_block(self, span: Span, class_index: int) -> None:
        """Blocks come in episodes, and an interval is only as good as their number."""
        span.blocked += 1
        span.class_blocked[class_index] += 1
        if (now := self._env.now) >= self._window_end:
            self._window_end, self._blocks_in_window = now + self._window_length, 0
        self.tally.blocked_squares += 2 * self._blocks_in_window + 1
        self._blocks_in_window += 1
