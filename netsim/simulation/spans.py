"""The counted time, cut into spans: for figures over time, and to show whether a run has settled."""

import math
from collections.abc import Iterator
from itertools import count

import simpy
from simpy.events import ProcessGenerator

from netsim.simulation.engine import Engine
from netsim.simulation.network import Network
from netsim.simulation.scoring import Scorer
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Span

STRETCHES, REPLAY_SPANS = 10, 20


class Spans:
    """Starts as counting does. `sample_slots` is above 0 for a controller that measures all the time."""

    def __init__(
        self,
        env: simpy.Environment,
        setup: FlowSetup,
        network: Network,
        engine: Engine,
        scorer: Scorer,
        sample_slots: int,
    ) -> None:
        self._env, self._network, self._engine, self._scorer, self._slot = env, network, engine, scorer, setup.slot
        self._slots_per_time = len(setup.slices) / setup.slot if sample_slots else 0.0
        self._start = self._since = env.now
        self._carried_at_start, self._overloads_at_start = self._carried_by_now(), network.overload_times()
        self._carried = sum(self._carried_at_start)
        self._open = True
        profile, replay = setup.workload.profile, setup.workload.replay
        spans = len(profile.steps) if profile else REPLAY_SPANS if replay else STRETCHES
        self._spans = scorer.tally.spans = [
            Span(class_arrivals=[0] * len(setup.classes), class_blocked=[0] * len(setup.classes)) for _ in range(spans)
        ]
        self._span = self._spans[0]
        # Spans follow the clock where it is known how long counting takes, and otherwise the arrivals.
        self._arrivals = 0
        if profile:
            length = profile.period / spans
            steps = count(math.floor(env.now / length))
            self._span = self._spans[next(steps) % spans]
            env.process(self._tick((step * length, step % spans) for step in steps))
        elif replay or setup.duration:
            length = _counted_time(setup) / spans
            env.process(self._tick((self._start + number * length, number) for number in range(1, spans)))
        else:
            self._arrivals = setup.arrivals or 0
        scorer.count_into(self._span)

    def after_arrivals(self, counted: int) -> float:
        """Call when so many arrivals are counted. Returns the number at which to call again."""
        if not self._arrivals:
            return math.inf
        number = counted * STRETCHES // self._arrivals
        self._enter(min(number, STRETCHES - 1))
        return math.ceil((number + 1) * self._arrivals / STRETCHES)

    def close(self) -> None:
        """Counting ends; what is still in the queue is entered in the span of its arrival."""
        self._enter(0)
        self._open = False
        tally, carried = self._scorer.tally, self._carried_by_now()
        (any_before, each_before), (any_after, each_after) = self._overloads_at_start, self._network.overload_times()
        tally.sums["overload_time"] = any_after - any_before
        for k, of_slice in enumerate(tally.slices):
            of_slice.carried = max(carried[k] - self._carried_at_start[k], 0.0)
            of_slice.overload_time = each_after[k] - each_before[k]
        for span in self._spans:
            span.slots += round(span.time * self._slots_per_time)

    def _carried_by_now(self) -> list[float]:
        """The integral of each slice's load until now, less what its buffer has dropped."""
        pairs = zip(self._network.load_integrals(), self._engine.lost(), strict=True)
        return [offered - lost * self._slot for offered, lost in pairs]

    def _tick(self, changes: Iterator[tuple[float, int]]) -> ProcessGenerator:
        for time, number in changes:
            yield self._env.timeout(max(time - self._env.now, 0.0))
            if not self._open:
                return
            self._enter(number)

    def _enter(self, number: int) -> None:
        now, carried = self._env.now, sum(self._carried_by_now())
        self._span.time += now - self._since
        self._span.carried += max(carried - self._carried, 0.0)
        self._span, self._since, self._carried = self._spans[number], now, carried
        self._scorer.count_into(self._span)


def _counted_time(setup: FlowSetup) -> float:
    if setup.duration:
        return setup.duration
    assert setup.workload.replay
    return float(setup.workload.replay.times[: setup.arrivals][-1])
