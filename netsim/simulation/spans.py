"""The counted time, cut into spans: for figures over time, and to show whether a run has settled."""

import math
from collections.abc import Iterator
from itertools import count

import simpy
from simpy.events import ProcessGenerator

from netsim.simulation.engine import Engine
from netsim.simulation.network import Network
from netsim.simulation.scoring import Scorer
from netsim.simulation.setup import Cycle, FlowSetup
from netsim.simulation.tally import Span

STRETCHES = 10


class Spans:
    """Moves the scorer from span to span, from the moment at which it is made.

    `sample_slots` is above 0 for a controller that measures all the time.
    """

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
        self._carried = math.fsum(self._carried_at_start)
        self._open = True
        cycle = setup.cycle
        spans = cycle.steps if cycle else STRETCHES
        self._spans = scorer.tally.spans = [
            Span(class_arrivals=[0] * len(setup.classes), class_blocked=[0] * len(setup.classes)) for _ in range(spans)
        ]
        self._span = self._spans[0]
        # Spans follow the clock where it is known how long counting takes, and otherwise the arrivals.
        self._arrivals = 0
        if cycle and setup.workload.replay:
            env.process(self._tick((number * cycle.step, number) for number in range(1, spans)))
        elif cycle:
            steps = _steps_from(cycle, env.now)
            self._span = self._spans[next(steps)[1]]
            env.process(self._tick(steps))
        elif setup.duration:
            length = setup.duration / spans
            env.process(self._tick((self._start + number * length, number) for number in range(1, spans)))
        else:
            self._arrivals = setup.arrivals or 0
        scorer.span = self._span

    def after_arrivals(self, counted: int) -> float:
        """Enter the span that follows so many counted arrivals. Returns the number at which that span ends."""
        if not self._arrivals:
            return math.inf
        number = counted * STRETCHES // self._arrivals
        self._enter(min(number, STRETCHES - 1))
        return math.ceil((number + 1) * self._arrivals / STRETCHES)

    def close(self) -> None:
        """End the counted time. What is still open is entered in the span of its arrival."""
        self._enter(0)
        self._open, self._scorer.span = False, Span()
        tally, carried = self._scorer.tally, self._carried_by_now()
        (any_before, each_before), (any_after, each_after) = self._overloads_at_start, self._network.overload_times()
        tally.sums["overload_time"] = max(any_after - any_before, 0.0)
        for k, of_slice in enumerate(tally.slices):
            of_slice.carried = max(carried[k] - self._carried_at_start[k], 0.0)
            of_slice.overload_time = max(each_after[k] - each_before[k], 0.0)
        for span in self._spans:
            span.slots += round(span.time * self._slots_per_time)

    def _carried_by_now(self) -> list[float]:
        """Return the integral of each slice's load until now, less what its buffer has dropped."""
        pairs = zip(self._network.load_integrals(), self._engine.lost(), strict=True)
        return [offered - lost * self._slot for offered, lost in pairs]

    def _tick(self, changes: Iterator[tuple[float, int]]) -> ProcessGenerator:
        for time, number in changes:
            yield self._env.timeout(max(time - self._env.now, 0.0))
            if not self._open:
                return
            self._enter(number)

    def _enter(self, number: int) -> None:
        now, carried = self._env.now, math.fsum(self._carried_by_now())
        self._span.time += now - self._since
        self._span.carried += max(carried - self._carried, 0.0)
        self._span, self._since, self._carried = self._spans[number], now, carried
        self._scorer.span = self._span


def _steps_from(cycle: Cycle, time: float) -> Iterator[tuple[float, int]]:
    """Yield the start and the number of the step that holds this time, and of every later one."""
    periods, phase = divmod(time, cycle.period)
    first = min(int(phase / cycle.step), cycle.steps - 1)
    for position in count(int(periods) * cycle.steps + first):
        periods, number = divmod(position, cycle.steps)
        yield periods * cycle.period + number * cycle.step, number
