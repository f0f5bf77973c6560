"""What the flows on one slice send, as counts per slot."""

from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.simulation.arrivals import FlowDraw
from netsim.simulation.engine import draw_packets
from netsim.simulation.network import Network
from netsim.simulation.packets.on_off import OnOffSource
from netsim.simulation.setup import FlowSetup

Counts = NDArray[np.int64]


class Source(Protocol):
    """Each method is given the counts of the slots from `first` on, and brings them up to date."""

    def fill(self, counts: Counts, first: int) -> None:
        """These slots are new."""

    def join(self, counts: Counts, first: int, flow: FlowDraw, end: int) -> None:
        """A flow sends from now until the slot `end`."""

    def leave(self, counts: Counts) -> None:
        """A flow has ended, as announced when it joined."""


def make_sources(setup: FlowSetup, network: Network, rng: Generator) -> list[Source]:
    """One for each slice."""
    if traces := [flow_class.trace.counts() for flow_class in setup.classes if flow_class.trace]:
        return [_TraceSource(traces) for _ in setup.slices]
    if setup.classes[0].on_off:
        return [OnOffSource(setup, rng) for _ in setup.slices]
    return [_LawSource(setup, network, k, rng) for k in range(len(setup.slices))]


class _LawSource:
    """Poisson or Bernoulli counts at the slice's load."""

    def __init__(self, setup: FlowSetup, network: Network, k: int, rng: Generator) -> None:
        self._setup, self._network, self._k, self._rng = setup, network, k, rng
        self._load = 0.0

    def fill(self, counts: Counts, first: int = 0) -> None:
        counts[:] = draw_packets(self._setup, self._rng, self._load, 1, len(counts))

    def join(self, counts: Counts, first: int, flow: FlowDraw, end: int) -> None:
        self.leave(counts)

    def leave(self, counts: Counts) -> None:
        self._load = self._network.load(self._k)
        self.fill(counts)


class _TraceSource:
    """Each flow replays its class's trace from its own offset, cyclically."""

    def __init__(self, traces: list[Counts]) -> None:
        self._traces = traces
        self._flows: list[tuple[Counts, int, int]] = []  # its trace, its place in that less the slot, and its end

    def fill(self, counts: Counts, first: int) -> None:
        counts[:] = 0
        self._flows = [flow for flow in self._flows if flow[2] > first]
        for flow in self._flows:
            _add_replay(counts, first, *flow)

    def join(self, counts: Counts, first: int, flow: FlowDraw, end: int) -> None:
        trace = self._traces[flow.class_index]
        self._flows.append((trace, int(flow.offset * len(trace)) - first, end))
        _add_replay(counts, first, *self._flows[-1])

    def leave(self, counts: Counts) -> None:
        pass


def _add_replay(counts: Counts, first: int, trace: Counts, shift: int, end: int) -> None:
    slots, start = min(len(counts), end - first), (first + shift) % len(trace)
    counts[:slots] += trace[np.arange(start, start + slots) % len(trace)]
