"""The Python face of a belief."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.inference.beliefs import saving
from netsim.inference.beliefs.readings import HoldsBelief, take_reading
from netsim.inference.compiling import ready
from netsim.inference.probe import Probe
from netsim.inference.records import hold
from netsim.model.problem import NO_ANSWER


class Steps(NamedTuple):
    """A way to decide on a belief. Each is an entry function that takes a handle first, and carries its answer out."""

    begin: Callable[..., int]  # (class_index, time)
    observe: Callable[..., int]  # (slice, count)
    measure: Callable[..., tuple[int, int]]  # (probe, most slots), which also returns the slots used
    set_deadline: Callable[..., int] | None = None  # (slots)


class Tracker:
    """Follows a network from request to request. Each step is compiled when it is first used."""

    def __init__(self, steps: Steps, storage: HoldsBelief, request: NDArray[Any], carried: Sequence[str] = ()) -> None:
        """The steps work on `storage`, and write the slice to measure into the `next_slice` of its table `request`.

        `carried` names the fields of that table which last from one request to the next.
        """
        self._steps, self._belief, self._handle = steps, storage.belief, hold(storage)
        self._next_slice, self._carried = request["next_slice"], {f"request.{name}": request[name] for name in carried}
        self._slices, self._cells = np.asarray(self._belief.slices), np.asarray(self._belief.cells)
        self._load, self._mass, self._below = (self._cells[name] for name in ("load", "mass", "below"))
        self._measure: Callable[..., tuple[int, int]] | None = None
        # Python hears Ctrl-C only between calls.
        self._longest_run = max(1, 2_000_000 // self._cells.size)
        self.begin = self._ready(steps.begin, 0, 0.0)

    def _ready(self, step: Callable[..., Any], *examples: object) -> Callable[..., Any]:
        return partial(ready(step, self._handle, *examples), self._handle)

    def choose(self) -> int:
        return int(self._next_slice[0])

    @cached_property
    def observe(self) -> Callable[[int, float], int]:
        return self._ready(self._steps.observe, 0, 0.0)

    @cached_property
    def set_deadline(self) -> Callable[[int], int]:
        return self._ready(self._steps.set_deadline, 0) if self._steps.set_deadline else lambda slots: NO_ANSWER

    @cached_property
    def take_reading(self) -> Callable[[int, float, float, float], None]:
        return self._ready(take_reading, 0, 0.0, 0.0, 0.0)

    def measure(self, probe: Probe, slots: int) -> tuple[int, int]:
        if self._measure is None:
            self._measure = ready(self._steps.measure, self._handle, probe.handle, 0)
        answer, used = NO_ANSWER, 0
        while answer == NO_ANSWER and used < slots:
            answer, run = self._measure(self._handle, probe.handle, min(slots - used, self._longest_run))
            used += run
        return answer, used

    def loads(self, k: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the loads that slice k may have, rising, and their probabilities."""
        cells = self._cells[k, : self._slices["cells"][k]]
        cells = cells[cells["span"] > 0]
        return cells["load"], cells["mass"]

    def means(self) -> list[float]:
        return [float(mean) for mean in self._slices["mean"]]

    def quantiles(self, probability: float) -> list[float]:
        """Return each slice's lowest load that it stays at or under with this probability."""
        reached = (self._below + self._mass >= probability).argmax(axis=1).tolist()
        return [self._load.item(k, c) for k, c in enumerate(reached)]

    @contextmanager
    def aged_to(self, time: float) -> Iterator[None]:
        """Bring the belief up to `time` for a look at it, and then put everything back as it was."""
        *tables, _ = self._belief
        arrays, bits = [np.asarray(table) for table in tables], self._belief.rng.bit_generator
        copies, random_state = [array.copy() for array in arrays], bits.state
        try:
            self.take_reading(0, 0.0, time, 0.0)
            yield
        finally:
            bits.state = random_state
            for array, copy in zip(arrays, copies, strict=True):
                array[...] = copy

    def state(self) -> dict[str, Any]:
        """Return all that has changed since the start as plain lists, but for the generator and any open request."""
        return {name: array.tolist() for name, array in self._changing_arrays().items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        saving.restore(self._belief, self._changing_arrays(), state)

    def _changing_arrays(self) -> dict[str, NDArray[Any]]:
        return saving.changing_arrays(self._belief) | self._carried
