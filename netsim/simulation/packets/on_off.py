"""On/off flows: exponential on and off times, and an even stream of packets while on. Times are in slots."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.compiling import entry, ready
from netsim.inference.records import Handle, Table, hold, table
from netsim.simulation.arrivals import FlowDraw
from netsim.simulation.setup import FlowSetup


class Sender:
    peak: float
    mean_on: float
    mean_off: float
    end: int  # the first slot in which it is gone
    is_on: bool
    switch: float  # the time until it next switches
    owed: float  # the fraction of a packet that it carries over


@entry
def _send(senders: Table[Sender], counts: NDArray[np.int64], first: int, chance: Handle[tuple[Generator]]) -> None:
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


class OnOffSource:
    def __init__(self, setup: FlowSetup, rng: Generator) -> None:
        self._classes = [(float(one.peak), *one.on_off) for one in setup.classes if one.on_off]
        self._senders = table(Sender, 16)
        self._used = 0
        self._rng, self._chance = rng, hold((rng,))
        self._send = ready(_send, self._senders, np.zeros(1, np.int64), 0, self._chance)

    def fill(self, counts: NDArray[np.int64], first: int) -> None:
        counts[:] = 0
        senders = self._senders[: self._used]
        staying = senders[senders["end"] > first]
        self._used = len(staying)
        self._senders[: self._used] = staying
        self._send(self._senders[: self._used], counts, first, self._chance)

    def join(self, counts: NDArray[np.int64], first: int, flow: FlowDraw, end: int) -> None:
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

    def leave(self, counts: NDArray[np.int64]) -> None:
        pass
