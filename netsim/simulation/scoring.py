"""Scoring the answers to counted requests by the true loads, and logging the first of them."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import simpy

from netsim.controllers.protocol import BaseController
from netsim.inference.judge import Judge
from netsim.model.problem import NO_ANSWER, outcome_of
from netsim.simulation.arrivals import FlowDraw
from netsim.simulation.lower_bounds import CharacteristicTimeSum
from netsim.simulation.network import Network
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Arrival, Span, Tally

REMEMBERED_LOADS = 200_000  # in all caches of verdicts; it bounds the memory of a long run
CHANGES_PER_ARRIVAL = 20  # of loads that are logged at most, however busy the other tenants are

LoadsLived = Sequence[list[int]]  # every set of loads during a measurement; empty if it took no time


@dataclass(frozen=True, slots=True)
class Ticket:
    """Where a counted request's answer is to be entered."""

    span: Span
    row: int | None  # of the log


class Scorer:
    """An answer is right or wrong by the request's thresholds, and an overload by its true rate and the limit."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, controller: BaseController) -> None:
        self.tally = Tally.empty(len(setup.classes), len(setup.slices))
        self._env, self._network, self._controller = env, network, controller
        self._judges = [Judge(each, setup.step) for each in setup.problems if setup.controller.follows_criterion]
        self._is_wrong: list[Callable[[int, Sequence[int]], bool]] = [judge.is_wrong for judge in self._judges]
        # Only a search for rivals is worth caching, and a large network never meets the same loads twice.
        if self._judges and self._judges[0].has_rivals and not network.calendar:
            size = REMEMBERED_LOADS // (len(setup.classes) * (len(setup.slices) + 8))
            self._is_wrong = [functools.lru_cache(size)(each) for each in self._is_wrong]
        self._times = CharacteristicTimeSum(setup.problems, setup.step) if setup.controller.has_lower_bound else None
        self._recorder = _Recorder(env, setup, network, controller, self.tally)
        self._window_length = setup.mean_duration
        self._window_end, self._blocks_in_window = -math.inf, 0
        self.count_into(Span())

    def count_into(self, span: Span) -> None:
        """The span of the arrivals from now on."""
        self._ticket, self._arrivals = Ticket(span, None), span.class_arrivals

    def open(self, flow: FlowDraw) -> Ticket:
        self._arrivals[flow.class_index] += 1
        return Ticket(self._ticket.span, self._recorder.open(flow)) if self._recorder.wanted else self._ticket

    def close(self, flow: FlowDraw, ticket: Ticket, answer: int, slots: int, wait: float, lived: LoadsLived) -> None:
        """The controller has answered, or has reached `max_slots`."""
        class_index, loads = flow.class_index, self._network.loads
        wrong = overload = answer >= 0 and loads[answer] > self._network.fits_up_to[class_index][answer]
        if self._judges:
            wrong = self._is_wrong[class_index](answer, tuple(loads))
            # Only the threshold is judged at the moment of admission. Otherwise any loads of the measurement will do.
            if wrong and (answer < 0 or self._judges[class_index].is_available(answer, loads)):
                wrong = all(self._judges[class_index].is_wrong(answer, earlier) for earlier in lived)
        if self._times:
            self._times.add(class_index, lived[0] if lived else loads)
        ticket.span.decisions += 1
        if slots or wait:
            self._note_cost(ticket.span, slots, wait)
        if answer >= 0:
            self.tally.slices[answer].admitted += 1
        else:
            self._note_block(ticket.span, class_index)
            if answer == NO_ANSWER:
                self.tally.undecided += 1
                self.tally.starved += self._controller.starves_a_slice()
        if wrong:
            self.tally.wrong += 1
        if overload:
            ticket.span.overloads += 1
            self.tally.slices[answer].overloads += 1
        if ticket.row is not None:
            self._recorder.close(ticket.row, flow, *outcome_of(answer), slots, wait, wrong)
            self._recorder.note_belief()

    def abandon(self, flow: FlowDraw, ticket: Ticket, slots: int, wait: float, lived: LoadsLived) -> None:
        """Its patience ended in mid-measurement. That is a decision, and never a wrong one."""
        if self._times:
            self._times.add(flow.class_index, lived[0])
        ticket.span.decisions += 1
        self._note_cost(ticket.span, slots, wait)
        self._note_abandoned(flow, ticket, slots, wait)

    def abandon_in_queue(self, flow: FlowDraw, ticket: Ticket, wait: float) -> None:
        self.tally.sums["abandoned_in_queue"] += 1
        self._note_abandoned(flow, ticket, 0, wait)

    def drop(self, flow: FlowDraw, ticket: Ticket) -> None:
        """It found the queue full."""
        self.tally.dropped += 1
        self._note_block(ticket.span, flow.class_index)
        if ticket.row is not None:
            self._recorder.close(ticket.row, flow, "dropped", None, 0, None, False)

    def finish(self) -> Tally:
        """Fill in the totals, once every counted request has its outcome."""
        tally = self.tally
        for span in tally.spans:
            span.arrivals, span.blocked = sum(span.class_arrivals), sum(span.class_blocked)
        tally.arrivals = list(map(sum, zip(*(span.class_arrivals for span in tally.spans), strict=True)))
        tally.blocked = list(map(sum, zip(*(span.class_blocked for span in tally.spans), strict=True)))
        tally.admitted = [arrived - blocked for arrived, blocked in zip(tally.arrivals, tally.blocked, strict=True)]
        tally.slots = sum(span.slots for span in tally.spans)
        tally.overloads = sum(span.overloads for span in tally.spans)
        tally.characteristic_time = self._times.total() if self._times else 0.0
        return tally

    def _note_abandoned(self, flow: FlowDraw, ticket: Ticket, slots: int, wait: float) -> None:
        self.tally.sums["abandoned"] += 1
        self._note_block(ticket.span, flow.class_index)
        if ticket.row is not None:
            self._recorder.close(ticket.row, flow, "abandoned", None, slots, wait, False)

    def _note_cost(self, span: Span, slots: int, wait: float) -> None:
        span.slots += slots
        span.wait += wait
        self.tally.wait += wait

    def _note_block(self, span: Span, class_index: int) -> None:
        """Blocks come in episodes, and an interval is only as good as their number."""
        span.class_blocked[class_index] += 1
        if (now := self._env.now) >= self._window_end:
            self._window_end, self._blocks_in_window = now + self._window_length, 0
        self.tally.blocked_squares += 2 * self._blocks_in_window + 1
        self._blocks_in_window += 1


class _Recorder:
    """Keeps the log of the first counted arrivals, and of the slices' loads meanwhile."""

    def __init__(
        self, env: simpy.Environment, setup: FlowSetup, network: Network, controller: BaseController, tally: Tally
    ) -> None:
        self.wanted = min(setup.record, setup.arrivals or setup.record)
        self._env, self._setup, self._network, self._controller, self._tally = env, setup, network, controller, tally
        self._unfinished = self.wanted
        self._changes_left = self.wanted * CHANGES_PER_ARRIVAL

    def open(self, flow: FlowDraw) -> int:
        """Log an arrival, whose outcome is still to come. Returns its row."""
        now, log, loads = self._env.now, self._tally.log, self._network.in_packets()
        if not log:
            self._tally.timeline.extend((now, k, load) for k, load in enumerate(loads))
            self._network.watchers.append(self._note_load)
        flow_class = self._setup.classes[flow.class_index]
        log.append(Arrival(flow.time, flow_class.name, float(flow_class.rate), "", None, 0, None, False, None, loads))
        self.wanted -= 1
        return len(log) - 1

    def close(
        self, row: int, flow: FlowDraw, outcome: str, k: int | None, slots: int, wait: float | None, wrong: bool
    ) -> None:
        departure = None if k is None or wait is None else flow.time + wait + flow.duration
        self._unfinished -= 1
        log = self._tally.log
        log[row] = log[row]._replace(outcome=outcome, slice=k, slots=slots, wait=wait, wrong=wrong, departure=departure)

    def note_belief(self) -> None:
        if belief := self._controller.belief():
            self._tally.beliefs.append((self._env.now, *belief))

    def _note_load(self, k: int, joined: FlowDraw | None) -> None:
        network = self._network
        self._tally.timeline.append((self._env.now, k, network.load(k)))
        self._changes_left -= 1
        if not (self._changes_left and self._unfinished):
            # A new list, since the network is going through the old one.
            network.watchers = [watcher for watcher in network.watchers if watcher != self._note_load]
