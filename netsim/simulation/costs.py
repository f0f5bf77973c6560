"""The slots and the waits of all decisions, as histograms of bounded size."""

from collections import Counter

import numpy as np

from netsim.simulation.delays import BINS, DROPPED_BITS, FIRST_BIN
from netsim.simulation.tally import Tally

BINNED_AT_ONCE = 4096


class DecisionCosts:
    """A decision that is not added counts as free. Bin 0 holds the costs of 0."""

    def __init__(self) -> None:
        self._waiting: list[float] = []  # slots and waits in turn, still to be binned
        self._slots, self._waits = Counter[int](), Counter[int]()

    def add(self, slots: int, wait: float) -> None:
        self._waiting += slots, wait
        if len(self._waiting) >= BINNED_AT_ONCE:
            self._bin()

    def report(self, tally: Tally, decisions: int) -> None:
        self._bin()
        for counts, histogram in (self._slots, tally.slots_histogram), (self._waits, tally.wait_histogram):
            counts[0] += decisions - counts.total()
            histogram[:] = [[number, count] for number, count in sorted(counts.items()) if count]

    def _bin(self) -> None:
        leading_bits = np.array(self._waiting, np.float64).view(np.int64) >> DROPPED_BITS
        bins = np.clip(leading_bits - FIRST_BIN, 0, BINS - 1)
        self._slots.update(bins[::2].tolist())
        self._waits.update(bins[1::2].tolist())
        self._waiting = []
