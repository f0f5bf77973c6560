"""The conditions' process: it moves each condition from level to level, and sets the slices' outside loads."""

import heapq
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, count, repeat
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
    """Sets the first levels as it is made, so that a steady start can take them into account."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, replication: int) -> None:
        self._env, self._setup, self._network = env, setup, network
        self._acting_on: dict[int, list[int]] = {}  # the numbers of each slice's conditions
        for number, condition in enumerate(setup.conditions):
            for k in condition.slices:
                self._acting_on.setdefault(k, []).append(number)
        self._load_at = lru_cache(REMEMBERED_LOADS)(self._outside_load)
        changes = [self._changes(number, replication) for number in range(len(setup.conditions))]
        self._levels = [next(its)[2] for its in changes]
        self._apply(set(self._acting_on))
        env.process(self._switch(heapq.merge(*changes)))

    def _changes(self, number: int, replication: int) -> Iterator[tuple[float, int, int]]:
        batches = switches(self._setup, self._setup.conditions[number], replication)
        return chain.from_iterable(zip(times.tolist(), repeat(number), levels.tolist()) for times, levels in batches)

    def _switch(self, changes: Iterator[tuple[float, int, int]]) -> ProcessGenerator:
        """Changes at one moment are applied together, or flows might be cut for a state that never existed."""
        env, conditions, changed, latest = self._env, self._setup.conditions, set[int](), None
        for time, number, level in changes:
            if time != latest:
                self._apply(changed)
                changed, latest = set(), time
                yield simpy.Timeout(env, max(time - env.now, 0.0))
            self._levels[number] = level
            changed.update(conditions[number].slices)

    def _apply(self, slices: set[int]) -> None:
        level_of = self._levels.__getitem__
        for k in slices:
            self._network.set_outside_load(k, self._load_at(k, *map(level_of, self._acting_on[k])))

    def _outside_load(self, k: int, *levels: int) -> OutsideLoad:
        setup, one = self._setup, self._setup.slices[k]
        conditions = (setup.conditions[number] for number in self._acting_on[k])
        traffic, lost = outside_load(zip(conditions, levels, strict=True), one.exact_capacity)
        # It takes just the steps that the flows can no longer use, so whether a flow fits is decided exactly.
        steps = one.fullest(setup.load_step) - one.fullest(setup.load_step, traffic + lost)
        return OutsideLoad(steps, float(traffic), float(lost))
