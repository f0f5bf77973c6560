"""Where a controller gets one slot's count: drawn from a slice's distribution, or read from what its flows sent."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.compiling import entry, inlined, kernel, ready
from netsim.inference.distributions import CountSource, draw_count, highest_load
from netsim.inference.records import Handle, Table, hold, table
from netsim.inference.senders import Packets, Sender, Senders, SliceSenders, send


class ProbeState:
    traffic: int
    batch: int
    has_block: bool
    has_senders: bool
    first: int  # the slot in the block's column 0
    slot: int  # the next one to measure


class Counts(NamedTuple):
    """A count is a draw from the slice's source, plus the packets in the block, plus what the senders send."""

    state: Table[ProbeState]
    sources: Table[CountSource]
    block: Packets  # a row for each slice and a column for each slot; only the packet engine has more than one
    senders: Senders
    rng: Generator


@inlined
def next_count(counts: Counts, k: int) -> float:
    """Measure slice k for a slot. `counts` is the `storage` of a probe's `handle`."""
    state = counts.state[0]
    count = draw_count(state.traffic, counts.sources[k], state.batch, counts.rng)
    if state.has_block or state.has_senders:
        return min(count + _next_sent(state, counts.block, counts.senders, k, counts.rng), highest_load(state.traffic))
    return count


@kernel
def _next_sent(state: ProbeState, block: Packets, senders: Senders, k: int, rng: Generator) -> int:
    slot, state.slot = state.slot, state.slot + 1
    if not state.has_block:
        block[0, 0] = 0
        send(senders, k, max(slot, senders.slices[k].sent_to), block[0], rng)
        return int(block[0, 0])
    # The queue must get the same packets, so the senders fill the block up to here.
    unsent = senders.slices[k].sent_to if state.has_senders else slot + 1
    if unsent <= slot:
        send(senders, k, unsent, block[k, unsent - state.first : slot + 1 - state.first], rng)
    return int(block[k, slot - state.first])


@entry
def _total(handle: Handle[Counts], k: int, slots: int) -> int:
    counts, total = handle.storage, 0.0
    for _ in range(slots):
        total += next_count(counts, k)
    return int(total)


class Probe:
    """A controller takes counts from it. The simulation sets what they come from."""

    def __init__(self, slices: int, traffic: int, batch: int, rng: Generator, block: Packets | None = None) -> None:
        self._state, sources = table(ProbeState), table(CountSource, slices)
        self._state["traffic"], self._state["batch"], self._state["has_block"] = traffic, batch, block is not None
        self._loads, self._first, self._slot = sources["load"], self._state["first"], self._state["slot"]
        nobody = Senders(table(SliceSenders, 0), table(Sender, 0), np.zeros(0, np.int64))
        self._counts = Counts(self._state, sources, np.zeros((1, 1), np.int64) if block is None else block, nobody, rng)
        self.handle = hold(self._counts)

    def count(self, k: int, slots: int = 1) -> int:
        """Measure slice k for some slots in a row. Returns their packets."""
        return self._total(self.handle, k, slots)

    @cached_property
    def _total(self) -> Callable[[Handle[Counts], int, int], int]:
        return ready(_total, self.handle, 0, 0)

    def draw_at(self, loads: Sequence[float] | NDArray[np.float64]) -> None:
        """Set the mean of each slice's draws."""
        self._loads[:] = loads

    def draw_one_at(self, k: int, load: float) -> None:
        self._loads[k] = load

    def move_to(self, slot: int, first: int = 0) -> None:
        """Measure this slot next. `first` is the slot with which the block starts."""
        self._slot[0], self._first[0] = slot, first

    def listen_to(self, senders: Senders) -> None:
        """Count these flows' packets too. This replaces the `handle`."""
        self._state["has_senders"] = True
        self.handle = hold(self._counts._replace(senders=senders))
