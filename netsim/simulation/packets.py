"""The packet engine's process for one slice."""

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from netsim.simulation.queueing import PacketQueue
from netsim.simulation.setup import FlowSetup
from netsim.simulation.sources import Source

# NumPy and the queue work on many slots at once, since a call costs as much as several slots.
SLOTS_DRAWN_AHEAD = 128
PACKETS_SERVED_AT_ONCE = 16_384


class PacketSlice:
    def __init__(self, env: simpy.Environment, setup: FlowSetup, source: Source, rng: np.random.Generator):
        self.count = 0  # packets in the latest slot
        self.queue = PacketQueue(setup.capacity, setup.packet_size_cv, setup.batch, rng)
        self._source = source
        self._upcoming: list[int] = []  # last first
        self._unserved: list[int] = []
        self._slots_served = 0
        self._block = int(np.clip(PACKETS_SERVED_AT_ONCE / setup.capacity, 1, 2048))
        env.process(self._send(env, setup.slot))

    def _send(self, env: simpy.Environment, slot: float) -> ProcessGenerator:
        upcoming, unserved, timeout = self._upcoming, self._unserved, simpy.Timeout
        while True:
            if not upcoming:
                self._draw_ahead()
            self.count = count = upcoming.pop()
            unserved.append(count)
            yield timeout(env, slot)

    @property
    def _next_slot(self) -> int:
        return self._slots_served + len(self._unserved)

    def _draw_ahead(self) -> None:
        if len(self._unserved) >= self._block:
            self.serve()
        counts = self._source.counts(self._next_slot, min(SLOTS_DRAWN_AHEAD, self._block))
        self._upcoming.extend(counts[::-1].tolist())

    def change(self, kind: int, offset: float, sign: int) -> None:
        """A flow joins or leaves, so what was drawn ahead no longer holds."""
        self._source.change(kind, offset, sign, self._next_slot)
        self._upcoming.clear()

    def serve(self) -> None:
        """Bring the queue up to date."""
        self.queue.serve(self._unserved)
        self._slots_served += len(self._unserved)
        self._unserved.clear()
