"""The Python face of a belief."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.inference.beliefs.records import Belief
from netsim.inference.compiling import ready
from netsim.inference.probe import Probe
from netsim.inference.records import hold
from netsim.model.problem import NO_ANSWER


class Steps(NamedTuple):
    """A way to decide on a belief. Each is an entry function that takes a handle first, and carries its answer out."""

    begin: Callable[..., int]  # (class_index, time)
    observe: Callable[..., int]  # (slice, count)
    measure: Callable[..., tuple[int, int]]  # (probe, most slots), which also returns the slots used


class Tracker:
    """Follows a network from request to request. Each step is compiled when it is first used."""

    def __init__(self, steps: Steps, storage: object, belief: Belief, next_slice: NDArray[np.int64]) -> None:
        """The steps work on `storage`, which holds the belief. They write the slice to measure into `next_slice`."""
        self._steps, self._handle, self._next_slice = steps, hold(storage), next_slice
        self._slices, self._cells = np.asarray(belief.slices), np.asarray(belief.cells)
        self._load, self._mass, self._below = (self._cells[name] for name in ("load", "mass", "below"))
        self._measure: Callable[..., tuple[int, int]] | None = None
        # Python hears Ctrl-C only between calls.
        self._longest_run = max(1, 2_000_000 // self._cells.size)
        self.begin = partial(ready(steps.begin, self._handle, 0, 0.0), self._handle)

    def choose(self) -> int:
        return int(self._next_slice[0])

    @cached_property
    def observe(self) -> Callable[[int, float], int]:
        return partial(ready(self._steps.observe, self._handle, 0, 0.0), self._handle)

    def measure(self, probe: Probe, slots: int) -> tuple[int, int]:
        if self._measure is None:
            self._measure = ready(self._steps.measure, self._handle, probe.handle, 0)
        answer, used = NO_ANSWER, 0
        while answer == NO_ANSWER and used < slots:
            answer, run = self._measure(self._handle, probe.handle, min(slots - used, self._longest_run))
            used += run
        return answer, used

    def loads(self, k: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The loads that slice k may have, rising, and their probabilities."""
        cells = self._cells[k, : self._slices["cells"][k]]
        cells = cells[cells["span"] > 0]
        return cells["load"], cells["mass"]

    def quantiles(self, probability: float) -> list[float]:
        """Each slice's lowest load that it stays at or under with this probability."""
        reached = (self._below + self._mass >= probability).argmax(axis=1).tolist()
        return [self._load.item(k, c) for k, c in enumerate(reached)]
