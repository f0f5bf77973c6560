"""An engine turns the flows on the slices into counts. The flow engine is here, and the other in `packets`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import simpy
from numpy.random import Generator

from netsim.inference.probe import Probe
from netsim.model.count_distributions import CountDistribution
from netsim.simulation.arrivals import Flow
from netsim.simulation.network import Network
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import SliceTally

ROUNDING = 1e-6  # of a slot: a time that is a whole number of slots must not round down into the slot before
TOTALS_AHEAD = 100_000  # drawn in one go; it bounds the memory of a long silence


class Engine(ABC):
    def __init__(self, env: simpy.Environment, setup: FlowSetup) -> None:
        self._env, self._setup, self._start = env, setup, setup.start_time

    @abstractmethod
    def probe(self) -> tuple[Probe, float]:
        """A probe on the loads as they are now, and the most slots that may be taken from it."""

    @abstractmethod
    def sent(self) -> list[int]:
        """Each slice's packets since the last call. The first call only starts the count."""

    def send_ahead(self, slots: int, most: float) -> Iterable[Sequence[int]]:
        """What the next calls of `sent` would give, so many slots apart at steady loads: `most` of them or fewer."""
        return ()

    def lost(self) -> list[int]:
        """The packets that each slice has ever dropped."""
        return [0] * len(self._setup.slices)

    def start_counting(self) -> None:  # noqa: B027 (only the packet engine has figures of its own)
        """The warm-up is over."""

    def report(self, slices: list[SliceTally]) -> None:  # noqa: B027
        """Fill in the figures of the counted time."""

    def _next_slot(self, later: float = 0.0) -> int:
        """The number of the first slot that starts after now, or after so much more time."""
        return math.floor((self._env.now + later - self._start) / self._setup.slot + ROUNDING) + 1


def packet_draws(setup: FlowSetup, rng: Generator) -> Callable[[float, int, int | None], Any]:
    """A function of a steady load, some slots and a size, that draws their packets, or an array of such totals."""
    draw_totals, batch = CountDistribution(setup.traffic).draw_totals, setup.batch
    return lambda load, slots, size: draw_totals(rng, load, slots, batch, size)


class FlowEngine(Engine):
    """Draws only the counts that are measured."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, rng: Generator) -> None:
        super().__init__(env, setup)
        self._network, self._rng, self._draw = network, rng, packet_draws(setup, rng)
        # For `sent`: each slice's packets so far, the slot that they reach to, and its load from there on.
        self._sent: list[int] = []
        self._drawn_to: list[int] = []
        self._loads: list[float] = []

    @cached_property
    def _probe(self) -> Probe:
        return Probe(len(self._setup.slices), self._setup.traffic, self._setup.batch, self._rng)

    def probe(self) -> tuple[Probe, float]:
        self._probe.draw_at(self._network.in_packets())
        return self._probe, math.inf

    def sent(self) -> list[int]:
        slices, slot = len(self._setup.slices), self._next_slot()
        if not self._sent:
            self._sent, self._drawn_to, self._loads = [0] * slices, [slot] * slices, self._network.in_packets()
            self._network.watchers.append(self._change)
        for k in range(slices):
            self._draw_to(k, slot)
        sent, self._sent = self._sent, [0] * slices
        return sent

    def send_ahead(self, slots: int, most: float) -> Iterable[Sequence[int]]:
        samples = int(min(most, TOTALS_AHEAD / len(self._loads)))
        if not samples:
            return ()
        self._drawn_to = [slot + samples * slots for slot in self._drawn_to]
        totals = [self._draw(load, slots, samples).tolist() for load in self._loads]
        return zip(*totals, strict=True)

    def _change(self, k: int, flow: Flow | None, joined: bool) -> None:
        self._draw_to(k, self._next_slot())
        self._loads[k] = self._network.load(k)

    def _draw_to(self, k: int, slot: int) -> None:
        self._sent[k] += self._draw(self._loads[k], slot - self._drawn_to[k], None)
        self._drawn_to[k] = slot
