"""Where a controller gets one slot's count: drawn from a slice's distribution, or read from packets already sent."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.compiling import entry, inlined, ready
from netsim.inference.distributions import CountSource, draw_count
from netsim.inference.records import Handle, Table, hold, table


class ProbeState:
    traffic: int
    batch: int
    is_read: bool
    column: int  # of the next slot to read


class Counts(NamedTuple):
    """Only `next_count` looks inside."""

    state: Table[ProbeState]
    sources: Table[CountSource]
    sent: NDArray[np.int64]
    rng: Generator


@inlined
def next_count(counts: Counts, k: int) -> float:
    """Measure slice k for a slot. `counts` is the `storage` of a probe's `handle`."""
    state = counts.state[0]
    if state.is_read:
        state.column += 1
        return float(counts.sent[k, state.column - 1])
    return draw_count(state.traffic, counts.sources[k], state.batch, counts.rng)


@entry
def _total(handle: Handle[Counts], k: int, slots: int) -> int:
    counts, total = handle.storage, 0.0
    for _ in range(slots):
        total += next_count(counts, k)
    return int(total)


class Probe:
    """A controller takes counts from it. The simulation sets what they come from."""

    def __init__(self, slices: int, traffic: int, batch: int, rng: Generator, sent: NDArray[np.int64] | None = None):
        """With `sent`, a row a slice and a column a slot, counts are read and not drawn."""
        self._state, sources = table(ProbeState), table(CountSource, slices)
        self._state["traffic"], self._state["batch"], self._state["is_read"] = traffic, batch, sent is not None
        self._loads, self._column = sources["load"], self._state["column"]
        self.handle = hold(Counts(self._state, sources, np.zeros((1, 1), np.int64) if sent is None else sent, rng))

    def count(self, k: int, slots: int = 1) -> int:
        """Measure slice k for some slots in a row. Returns their packets."""
        return self._total(self.handle, k, slots)

    @cached_property
    def _total(self) -> Callable[[Handle[Counts], int, int], int]:
        return ready(_total, self.handle, 0, 0)

    def draw_at(self, loads: Sequence[float] | NDArray[np.float64]) -> None:
        self._loads[:] = loads

    def read_from(self, column: int) -> None:
        self._column[0] = column
