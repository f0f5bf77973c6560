"""The conditions' process: it moves each condition from level to level, and sets the slices' outside loads."""

import heapq
from collections.abc import Iterable, Iterator
from itertools import chain, count, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import simpy
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from netsim.model.conditions import Condition, outside_load
from netsim.model.workload import Floats
from netsim.simulation.network import Network, OutsideLoad
from netsim.simulation.setup import FlowSetup, Stream, generator

DRAWN_AT_ONCE = 256
REMEMBERED_LOADS = 20_000  # exact arithmetic is slow, and most conditions have few levels


class Switches(NamedTuple):
    """The times at which a condition changes, and its level from each of them on."""

    times: Floats
    levels: NDArray[np.int64]


def switches(setup: FlowSetup, condition: Condition, replication: int) -> Iterator[Switches]:
    """Yield a condition's changes in batches. The very first gives its level at the start, and may lie before it."""
    start, levels = setup.start_time, np.arange(len(condition.times))
    if len(levels) == 1:
        yield Switches(np.array([start]), levels)
    elif condition.is_random:
        # The stream goes by the name, so that adding a condition leaves the others as they were.
        rng = generator(setup.seed, replication, Stream.CONDITIONS, *condition.name.encode(errors="replace"))
        first = rng.choice(levels, p=condition.times / condition.times.sum())
        while True:
            drawn = (first + np.arange(DRAWN_AT_ONCE + 1)) % len(levels)
            times = start + np.concatenate([[0.0], rng.exponential(condition.times[drawn[:-1]]).cumsum()])
            yield Switches(times[:-1], drawn[:-1])
            start, first = times[-1], drawn[-1]
    else:
        starts = np.concatenate([[0.0], condition.times[:-1].cumsum()])
        periods, phase = divmod(start, condition.period)
        first = int(periods) * len(levels) + int(np.searchsorted(starts, phase, side="right")) - 1
        for number in count(first, DRAWN_AT_ONCE):
            whole, drawn = np.divmod(number + np.arange(DRAWN_AT_ONCE), len(levels))
            yield Switches(whole * condition.period + starts[drawn], drawn)


class Conditions:
    """Runs all conditions. It sets their first levels as it is made, so that a steady start can allow for them."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, replication: int) -> None:
        self._env, self._setup, self._network = env, setup, network
        self._acting_on: dict[int, list[int]] = {}  # the numbers of each slice's conditions
        for number, condition in enumerate(setup.conditions):
            for k in condition.slices:
                self._acting_on.setdefault(k, []).append(number)
        self._levels_on = {k: itemgetter(*numbers) for k, numbers in self._acting_on.items()}
        self._known: dict[tuple[int, object], OutsideLoad] = {}  # by a slice and the levels on it
        changes = [self._changes(number, replication) for number in range(len(setup.conditions))]
        self._levels = [next(its)[2] for its in changes]
        self._apply(self._acting_on, env.now)
        env.process(self._switch(heapq.merge(*changes)))

    def _changes(self, number: int, replication: int) -> Iterator[tuple[float, int, int]]:
        batches = switches(self._setup, self._setup.conditions[number], replication)
        return chain.from_iterable(zip(times.tolist(), repeat(number), levels.tolist()) for times, levels in batches)

    def _switch(self, changes: Iterator[tuple[float, int, int]]) -> ProcessGenerator:
        """Follow the changes. Those at one moment go together, lest a state that never existed cut flows."""
        env, conditions = self._env, self._setup.conditions
        now, changed = env.now, tuple[int, ...]()
        for time, number, level in changes:
            if time > now:
                self._apply(changed, now)
                yield simpy.Timeout(env, time - now)
                now, changed = time, ()
            self._levels[number] = level
            changed += conditions[number].slices

    def _apply(self, slices: Iterable[int], now: float) -> None:
        for k in slices:
            state = k, self._levels_on[k](self._levels)
            if (load := self._known.get(state)) is None:
                if len(self._known) == REMEMBERED_LOADS:
                    self._known.clear()
                load = self._known[state] = self._outside_load(k)
            self._network.set_outside_load(k, load, now)

    def _outside_load(self, k: int) -> OutsideLoad:
        setup, one = self._setup, self._setup.slices[k]
        levels = ((setup.conditions[number], self._levels[number]) for number in self._acting_on[k])
        traffic, lost = outside_load(levels, one.exact_capacity)
        # It takes just the steps that the flows can no longer use, so whether a flow fits is decided exactly.
        steps = one.fullest(setup.load_step) - one.fullest(setup.load_step, traffic + lost)
        return OutsideLoad(steps, float(traffic), float(lost))
