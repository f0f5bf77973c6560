"""An engine turns the flows on the slices into counts. The flow engine is here, and the other in `packets`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import simpy
from numpy.random import Generator

from netsim.inference.probe import Probe
from netsim.model.count_distributions import CountDistribution
from netsim.simulation.arrivals import Flow
from netsim.simulation.network import Network
from netsim.simulation.senders import FlowSenders
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import SliceTally

ROUNDING = 1e-6  # of a slot: a time that is a whole number of slots must not round down into the slot before
DRAWN_AT_ONCE = 100_000  # totals or slots; it bounds the memory of a long silence


class Engine(ABC):
    """A count has a part that the engine sends, and a part that is drawn only when somebody measures."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, rng: Generator) -> None:
        self._env, self._setup, self._network, self._rng = env, setup, network, rng
        self._start, self._draw_totals = setup.start_time, CountDistribution(setup.traffic).draw_totals
        # For `sent`: each slice's packets so far, the slot that the draws reach to, and their load from there on.
        self._totals: list[int] = []
        self._drawn_to: list[int] = []
        self._drawn_at: list[float] = []

    @abstractmethod
    def probe(self, later: float = 0.0) -> tuple[Probe, float]:
        """Return a probe on the slots from now on, and the most slots that may be taken from it.

        With `later`, the slots start after so much more time. No event may come before then.
        """

    def count(self, k: int, later: float) -> int:
        """Measure one slice for one slot, after so much more time. No event may come before then."""
        return self.probe(later)[0].count(k)

    def sent(self) -> list[int]:
        """Return the sum of each slice's counts since the last call. The first call only starts the count."""
        slices, slot = range(len(self._setup.slices)), self._next_slot()
        if not self._totals:
            self._totals, self._drawn_to = [0] * len(slices), [slot] * len(slices)
            self._drawn_at = [self._drawn_load(k) for k in slices]
            self._network.watchers.append(self._note_load)
        for k in slices:
            self._draw_to(k, slot)
        totals, self._totals = self._totals, [0] * len(slices)
        return totals

    def send_ahead(self, slots: int, most: float) -> Iterable[Sequence[int]]:
        """Return what the next calls of `sent` would give, so many slots apart with no event: at most `most`."""
        return ()

    def lost(self) -> list[int]:
        """Return the packets that each slice has ever dropped."""
        return [0] * len(self._setup.slices)

    def start_counting(self) -> None:  # noqa: B027 (only the packet engine has statistics of its own)
        """Reset the statistics, as the warm-up is over."""

    def report(self, slices: list[SliceTally]) -> None:  # noqa: B027
        """Fill in the statistics of the counted time."""

    @abstractmethod
    def _drawn_load(self, k: int) -> float:
        """Return the part of a slice's load that is drawn only when somebody measures."""

    def _draw(self, load: float, slots: int, size: int | None = None) -> Any:
        """Draw the packets of so many slots at a steady load: one total, or an array of `size` totals."""
        return self._draw_totals(self._rng, load, slots, self._setup.batch, size)

    def _next_slot(self, later: float = 0.0) -> int:
        """Return the number of the first slot that starts after now, or after so much more time."""
        return math.floor((self._env.now + later - self._start) / self._setup.slot + ROUNDING) + 1

    def _note_load(self, k: int, flow: Flow | None, joined: bool) -> None:
        if (load := self._drawn_load(k)) != self._drawn_at[k]:
            self._draw_to(k, self._next_slot())
            self._drawn_at[k] = load

    def _draw_to(self, k: int, slot: int) -> None:
        if self._drawn_at[k]:
            self._totals[k] += self._draw(self._drawn_at[k], slot - self._drawn_to[k])
        self._drawn_to[k] = slot


def flow_engine(env: simpy.Environment, setup: FlowSetup, network: Network, rng: Generator) -> Engine:
    """Return an engine that works out only the counts that are measured, and has no queues."""
    return (_SenderEngine if setup.has_senders else _LoadEngine)(env, setup, network, rng)


class _LoadEngine(Engine):
    """The flow engine for Poisson or Bernoulli counts, which need only each slice's load."""

    @cached_property
    def _probe(self) -> Probe:
        return Probe(len(self._setup.slices), self._setup.traffic, self._setup.batch, self._rng)

    def probe(self, later: float = 0.0) -> tuple[Probe, float]:
        self._probe.draw_at(self._network.in_packets())
        return self._probe, math.inf

    def count(self, k: int, later: float) -> int:
        count: int = self._draw_totals(self._rng, self._network.load(k), 1, self._setup.batch, None)
        return count

    def send_ahead(self, slots: int, most: float) -> Iterable[Sequence[int]]:
        samples = int(min(most, DRAWN_AT_ONCE / len(self._drawn_at)))
        if not samples:
            return ()
        self._drawn_to = [slot + samples * slots for slot in self._drawn_to]
        return zip(*(self._draw(load, slots, samples).tolist() for load in self._drawn_at), strict=True)

    def _drawn_load(self, k: int) -> float:
        return self._network.load(k)


class _SenderEngine(Engine):
    """The flow engine for traces and on/off traffic. A count is a sum over the flows, plus the outside load's draw."""

    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, rng: Generator) -> None:
        super().__init__(env, setup, network, rng)
        self._probe = Probe(len(setup.slices), setup.traffic, setup.batch, rng)
        self._senders = FlowSenders(setup, self._probe, rng)
        network.watchers.append(self._change)

    def probe(self, later: float = 0.0) -> tuple[Probe, float]:
        self._probe.move_to(self._next_slot(later))
        return self._probe, math.inf

    def sent(self) -> list[int]:
        slot = self._next_slot()
        for k in range(len(self._totals)):
            self._send_to(k, slot)
        return super().sent()

    def _drawn_load(self, k: int) -> float:
        return self._network.outside[k].traffic + self._network.outside[k].lost

    def _change(self, k: int, flow: Flow | None, joined: bool) -> None:
        if self._totals:
            self._send_to(k, self._next_slot())
        if not flow:
            self._probe.draw_one_at(k, self._drawn_load(k))
        elif joined:
            self._senders.join(k, flow, self._next_slot())
        else:
            self._senders.leave(k, flow)

    def _send_to(self, k: int, slot: int) -> None:
        """Add a slice's packets before this slot to its total."""
        for first in range(max(self._senders.sent_to[k], self._drawn_to[k]), slot, DRAWN_AT_ONCE):
            counts = np.zeros(min(slot - first, DRAWN_AT_ONCE), np.int64)
            self._senders.send(k, first, counts)
            self._totals[k] += int(counts.sum())
