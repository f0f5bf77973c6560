"""The Python face of a belief."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from netsim.inference.beliefs import steps
from netsim.inference.compiling import ready
from netsim.inference.probe import Probe
from netsim.inference.records import hold
from netsim.model.problem import NO_ANSWER


class Tracker:
    """Follows a network from request to request. Each step is compiled when it is first used."""

    def __init__(self, storage: steps.Storage) -> None:
        self._slices, self._cells = np.asarray(storage.belief.slices), np.asarray(storage.belief.cells)
        self._next_slice = np.asarray(storage.inquiry.request)["next_slice"]
        self._handle = hold(storage)
        self._measure: Callable[..., tuple[int, int]] | None = None
        # Python hears Ctrl-C only between calls.
        self._longest_run = max(1, 2_000_000 // self._cells.size)
        self.begin = partial(ready(steps.begin, self._handle, 0, 0.0), self._handle)

    def choose(self) -> int:
        return int(self._next_slice[0])

    @cached_property
    def observe(self) -> Callable[[int, float], int]:
        return partial(ready(steps.observe, self._handle, 0, 0.0), self._handle)

    def measure(self, probe: Probe, slots: int) -> tuple[int, int]:
        if self._measure is None:
            self._measure = ready(steps.measure, self._handle, probe.handle, 0)
        answer, used = NO_ANSWER, 0
        while answer == NO_ANSWER and used < slots:
            answer, run = self._measure(self._handle, probe.handle, min(slots - used, self._longest_run))
            used += run
        return answer, used

    def loads(self, k: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The loads that slice k may have, rising, and their probabilities."""
        cells = self._cells[k, : self._slices["cells"][k]]
        return cells["load"].copy(), cells["mass"].copy()

    def quantiles(self, probability: float) -> list[float]:
        """Each slice's lowest load that it stays at or under with this probability."""
        reached = (self._cells["below"] + self._cells["mass"] >= probability).argmax(axis=1)
        return [float(self._cells["load"][k, c]) for k, c in enumerate(reached)]
