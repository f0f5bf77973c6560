"""Scoring the answers to counted requests by the true loads, and counting what becomes of the flows."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import simpy

from netsim.controllers.protocol import BaseController
from netsim.inference.judge import Judge
from netsim.model.problem import NO_ANSWER, outcome_of
from netsim.simulation.arrivals import Flow
from netsim.simulation.calendar import MANY_FLOWS
from netsim.simulation.costs import DecisionCosts
from netsim.simulation.lower_bounds import CharacteristicTimeSum
from netsim.simulation.network import Network
from netsim.simulation.recording import Recorder
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Span, Tally

REMEMBERED_LOADS = 200_000  # in all caches of verdicts; it bounds the memory of a long run

LoadsLived = Sequence[list[int]]  # every set of loads during a measurement; empty if it took no time


class Scorer:
    """An answer is right or wrong by the request's thresholds, and an overload by its true rate and the limit.

    Attributes:
        span: The span of the present time. Outside the counted time it is one that nobody reads.
        counts_cuts: Cuts are counted as they happen, whenever the flow began. Following each counted flow to its end
            instead would take far longer than the run itself under heavy tails.
    """

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, controller: BaseController) -> None:
        self.tally = Tally.empty(len(setup.classes), len(setup.slices))
        self.span, self.counts_cuts = Span(), False
        self._env, self._setup, self._network, self._controller = env, setup, network, controller
        config = setup.controller
        judged = setup.problems if config.follows_criterion and not config.only_overloads_are_wrong else []
        self._judges = [Judge(problem, setup.load_step) for problem in judged]
        self._is_wrong: list[Callable[[int, Sequence[int]], bool]] = [judge.is_wrong for judge in self._judges]
        # Only a search for rivals is worth caching, and a large network never meets the same loads twice.
        if self._judges and self._judges[0].has_rivals and setup.offered_flows <= MANY_FLOWS:
            size = REMEMBERED_LOADS // (len(setup.classes) * (len(setup.slices) + 8))
            self._is_wrong = [functools.lru_cache(size)(each) for each in self._is_wrong]
        self._times = CharacteristicTimeSum(setup.problems, setup.load_step) if config.has_lower_bound else None
        self._recorder = Recorder(env, setup, network, controller, self.tally)
        self._costs = DecisionCosts()
        self._retries = [0] * len(setup.classes)
        # By the name of the event, by that name and a class, or by the id of a span for its blocks.
        self._episodes: defaultdict[object, _Episodes] = defaultdict(functools.partial(_Episodes, setup.mean_duration))

    def open(self, flow: Flow, span: Span) -> None:
        """Count an attempt, in the span in which its flow first arrived."""
        span.class_arrivals[flow.class_index] += 1
        if flow.is_retry:
            self._retries[flow.class_index] += 1
        if self._recorder.wanted:
            self._recorder.open(flow)

    def close(self, flow: Flow, span: Span, answer: int, k: int, slots: int, wait: float, lived: LoadsLived) -> None:
        """Score the controller's answer. `k` is where the flow goes, which is not the answer if it pre-empts."""
        class_index, network = flow.class_index, self._network
        loads = network.loads
        wrong = overload = answer >= 0 and loads[answer] + flow.size > network.fullest[answer]
        if self._judges:
            wrong = self._is_wrong[class_index](answer, tuple(loads))
            # Only the threshold is judged at the moment of admission. Otherwise any loads of the measurement will do.
            if wrong and (answer < 0 or self._judges[class_index].is_available(answer, loads)):
                wrong = all(self._judges[class_index].is_wrong(answer, earlier) for earlier in lived)
        if self._times:
            self._times.add(class_index, lived[0] if lived else loads)
        span.decisions += 1
        if slots or wait or self._controller.notes:
            self._note_cost(span, slots, wait)
        if k >= 0:
            self.tally.slices[k].admitted += 1
        else:
            self._note_block(span, class_index)
            if answer == NO_ANSWER:
                self.tally.undecided += 1
                self.tally.starved += self._controller.starves_a_slice()
        if wrong:
            self.tally.wrong += 1
            self._episodes["wrong"].add(self._env.now)
        if overload:
            span.overloads += 1
            self.tally.slices[answer].overloads += 1
            self._episodes["overloads"].add(self._env.now)
        if flow.row is not None:
            self._recorder.close(flow, *(outcome_of(answer) if k == answer else ("preempt", k)), slots, wait, wrong)
            self._recorder.note_belief()

    def abandon(self, flow: Flow, span: Span, slots: int, wait: float, lived: LoadsLived) -> None:
        """Count a request whose patience ended in mid-measurement. That is a decision, and never a wrong one."""
        if self._times:
            self._times.add(flow.class_index, lived[0])
        span.decisions += 1
        self._note_cost(span, slots, wait)
        self._note_abandoned(flow, span, slots, wait)

    def abandon_in_queue(self, flow: Flow, span: Span, wait: float) -> None:
        self.tally.sums["abandoned_in_queue"] += 1
        self._note_abandoned(flow, span, 0, wait)

    def drop(self, flow: Flow, span: Span) -> None:
        """Count a request that found the queue full."""
        self.tally.dropped += 1
        self._note_block(span, flow.class_index)
        self._recorder.close(flow, "dropped", None, 0, None, False)

    def note_unserved(self, flow: Flow) -> None:
        """Count a flow that gives up for good, where flows may try again."""
        self.tally.unserved[flow.class_index] += 1
        self._note_episode("unserved", flow.class_index)

    def note_cut(self, flow: Flow) -> None:
        if self.counts_cuts:
            self.tally.interrupted[flow.class_index] += 1
            self._note_episode("interrupted", flow.class_index)
            self._recorder.note_cut(flow)

    def charge(self, slots: int) -> None:
        """Count slots that were measured for no request in particular."""
        self.span.slots += slots

    def finish(self) -> Tally:
        """Fill in the totals, once every counted request has its outcome."""
        tally, controller, classes = self.tally, self._setup.controller, range(len(self._retries))
        for span in tally.spans:
            span.arrivals, span.blocked = sum(span.class_arrivals), sum(span.class_blocked)
            span.blocked_squares = self._squares(id(span))
        tally.arrivals = list(map(sum, zip(*(span.class_arrivals for span in tally.spans), strict=True)))
        tally.blocked = list(map(sum, zip(*(span.class_blocked for span in tally.spans), strict=True)))
        tally.admitted = [arrived - blocked for arrived, blocked in zip(tally.arrivals, tally.blocked, strict=True)]
        tally.first_attempts = [every - again for every, again in zip(tally.arrivals, self._retries, strict=True)]
        # A very short run can cut more of the warm-up's flows than it admits.
        tally.interrupted = list(map(min, tally.interrupted, tally.admitted))
        tally.sums["retries"] = sum(self._retries)
        counted_as = {name: name for name in ("blocked", "interrupted", "unserved")}
        if not self._setup.has_retries:
            tally.unserved, counted_as["unserved"] = tally.blocked.copy(), "blocked"
        for name, event in counted_as.items():
            tally.squares[name] = self._squares(event)
            tally.class_squares[name] = [self._squares((event, index)) for index in classes]
        tally.squares |= {name: self._squares(name) for name in ("wrong", "overloads")}
        tally.slots = sum(span.slots for span in tally.spans)
        tally.overloads = sum(span.overloads for span in tally.spans)
        tally.characteristic_time = self._times.total() if self._times else 0.0
        self._costs.report(tally, sum(span.decisions for span in tally.spans))
        if controller.measures_all_the_time or controller.poll_rate():  # its slots belong to no decision
            tally.slots_histogram = []
        return tally

    def _note_abandoned(self, flow: Flow, span: Span, slots: int, wait: float) -> None:
        self.tally.sums["abandoned"] += 1
        self._note_block(span, flow.class_index)
        self._recorder.close(flow, "abandoned", None, slots, wait, False)

    def _note_cost(self, span: Span, slots: int, wait: float) -> None:
        span.slots += slots
        span.wait += wait
        self.tally.wait += wait
        self._costs.add(slots, wait)
        self.tally.add_notes(self._controller.notes)

    def _note_block(self, span: Span, class_index: int) -> None:
        span.class_blocked[class_index] += 1
        now, episodes = self._env.now, self._episodes
        episodes["blocked"].add(now)
        episodes["blocked", class_index].add(now)
        episodes[id(span)].add(now)

    def _note_episode(self, event: str, class_index: int) -> None:
        self._episodes[event].add(self._env.now)
        self._episodes[event, class_index].add(self._env.now)

    def _squares(self, key: object) -> int:
        return self._episodes[key].squares if key in self._episodes else 0


class _Episodes:
    """Events come in bursts, and an interval is only as good as the number of bursts. See `Tally.squares`."""

    def __init__(self, window: float) -> None:
        self.squares = self._in_window = 0
        self._window, self._window_end = window, -math.inf

    def add(self, now: float) -> None:
        if now >= self._window_end:
            self._window_end, self._in_window = now + self._window, 0
        self.squares += 2 * self._in_window + 1
        self._in_window += 1
