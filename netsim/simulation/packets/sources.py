"""What the flows on one slice send, as counts per slot."""

import math
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.compiling import entry, ready
from netsim.inference.records import Handle, Table, hold, table
from netsim.simulation.arrivals import Flow
from netsim.simulation.engine import packet_draws
from netsim.simulation.network import Network
from netsim.simulation.setup import FlowSetup

Counts = NDArray[np.int64]


class Source(Protocol):
    """Each method is given the counts of the slots from `first` on, and brings them up to date."""

    def fill(self, counts: Counts, first: int) -> None:
        """These slots are new."""

    def join(self, counts: Counts, first: int, flow: Flow, end: int) -> None:
        """A flow sends from now until the slot `end`."""

    def leave(self, counts: Counts) -> None:
        """A flow has ended, as announced when it joined."""


def make_sources(setup: FlowSetup, network: Network, rng: Generator) -> list[Source]:
    """One for each slice."""
    if traces := [flow_class.trace.counts() for flow_class in setup.classes if flow_class.trace]:
        return [_TraceSource(traces) for _ in setup.slices]
    if setup.classes[0].on_off:
        return [_OnOffSource(setup, rng) for _ in setup.slices]
    return [_RandomCountSource(setup, network, k, rng) for k in range(len(setup.slices))]


class _RandomCountSource:
    """Poisson or Bernoulli counts at the slice's load."""

    def __init__(self, setup: FlowSetup, network: Network, k: int, rng: Generator) -> None:
        self._network, self._k, self._draw = network, k, packet_draws(setup, rng)
        self._load = 0.0

    def fill(self, counts: Counts, first: int = 0) -> None:
        counts[:] = self._draw(self._load, 1, len(counts))

    def join(self, counts: Counts, first: int, flow: Flow, end: int) -> None:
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

    def join(self, counts: Counts, first: int, flow: Flow, end: int) -> None:
        trace = self._traces[flow.class_index]
        self._flows.append((trace, int(flow.offset * len(trace)) - first, end))
        _add_replay(counts, first, *self._flows[-1])

    def leave(self, counts: Counts) -> None:
        pass


def _add_replay(counts: Counts, first: int, trace: Counts, shift: int, end: int) -> None:
    slots, start = min(len(counts), end - first), (first + shift) % len(trace)
    counts[:slots] += trace[np.arange(start, start + slots) % len(trace)]


class Sender:
    """An on/off flow. Times are in slots."""

    peak: float
    mean_on: float
    mean_off: float
    end: int  # the first slot in which it is gone
    is_on: bool
    switch: float  # the time until it next switches
    owed: float  # the fraction of a packet that it carries over


@entry
def _send(senders: Table[Sender], counts: Counts, first: int, chance: Handle[tuple[Generator]]) -> None:
    """Add these flows' packets to the slots from `first` on."""
    (rng,) = chance.storage
    for number in range(len(senders)):
        sender = senders[number]
        slots, peak, owed = min(len(counts), sender.end - first), sender.peak, sender.owed
        time = 0.0
        while True:
            until = min(sender.switch, slots)
            if sender.is_on:
                for slot in range(int(time), math.ceil(until)):
                    owed += peak * (min(until, slot + 1.0) - max(time, slot))
                    whole = int(owed)
                    counts[slot] += whole
                    owed -= whole
            if sender.switch >= slots:
                break
            time, sender.is_on = until, not sender.is_on
            sender.switch += (sender.mean_on if sender.is_on else sender.mean_off) * rng.standard_exponential()
        sender.switch, sender.owed = sender.switch - slots, owed


class _OnOffSource:
    """Exponential on and off times, and an even stream of packets while on."""

    def __init__(self, setup: FlowSetup, rng: Generator) -> None:
        self._classes = [(float(one.peak), *one.on_off) for one in setup.classes if one.on_off]
        self._senders = table(Sender, 16)
        self._used = 0
        self._rng, self._chance = rng, hold((rng,))
        self._send = ready(_send, self._senders, np.zeros(1, np.int64), 0, self._chance)

    def fill(self, counts: Counts, first: int) -> None:
        counts[:] = 0
        senders = self._senders[: self._used]
        staying = senders[senders["end"] > first]
        self._used = len(staying)
        self._senders[: self._used] = staying
        self._send(self._senders[: self._used], counts, first, self._chance)

    def join(self, counts: Counts, first: int, flow: Flow, end: int) -> None:
        if self._used == len(self._senders):
            self._senders, full = table(Sender, 2 * self._used), self._senders
            self._senders[: self._used] = full
        # It starts in its stationary state.
        peak, on, off = self._classes[flow.class_index]
        is_on = self._rng.random() * (on + off) < on
        switch = self._rng.exponential(on if is_on else off)
        self._senders[self._used] = peak, on, off, end, is_on, switch, self._rng.random()
        self._used += 1
        self._send(self._senders[self._used - 1 : self._used], counts, first, self._chance)

    def leave(self, counts: Counts) -> None:
        pass
