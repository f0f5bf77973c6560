"""A slice's packet queue: first come, first served. Times are in slots."""

import numpy as np
from numpy.typing import NDArray

from netsim.decision.compiling import entry, ready


@entry
def _serve(arrivals: NDArray[np.float64], services: NDArray[np.float64], free_at: float) -> tuple[float, float]:
    """Lindley's recursion. Returns the sum of the delays, and when the server is next free."""
    delay = 0.0
    for packet in range(len(arrivals)):
        free_at = max(free_at, arrivals[packet]) + services[packet]
        delay += free_at - arrivals[packet]
    return delay, free_at


class PacketQueue:
    def __init__(self, capacity: float, size_cv: float, batch: int, rng: np.random.Generator) -> None:
        self.packets = 0
        self.delay = 0.0  # summed over the packets; it includes their service
        self._capacity, self._size_variance, self._batch, self._rng = capacity, size_cv**2, batch, rng
        self._backlog = 0.0
        self._serve = ready(_serve, np.zeros(1), np.zeros(1), 0.0)

    def serve(self, counts: list[int]) -> None:
        """Queue and serve the packets of the next slots. Each batch arrives uniformly within its slot."""
        arrivals = np.repeat(np.arange(len(counts), dtype=float), np.array(counts, np.int64) // self._batch)
        arrivals += self._rng.random(len(arrivals))
        arrivals.sort()
        if self._batch > 1:
            arrivals = np.repeat(arrivals, self._batch)
        if self._size_variance > 1e-24:
            services = self._rng.gamma(1 / self._size_variance, self._size_variance / self._capacity, len(arrivals))
        else:
            services = np.full(len(arrivals), 1 / self._capacity)
        delay, free_at = self._serve(arrivals, services, self._backlog)
        self._backlog = max(free_at - len(counts), 0.0)
        self.packets += len(arrivals)
        self.delay += delay
