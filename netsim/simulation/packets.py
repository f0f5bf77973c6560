"""The packet engine's process for one slice."""

import numpy as np
import simpy
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from netsim.simulation.queueing import PacketQueue
from netsim.simulation.setup import FlowSetup
from netsim.simulation.sources import Source

# NumPy and the queue work on many slots at once, since a call costs as much as several slots.
SLOTS_DRAWN_AHEAD = 256
PACKETS_SERVED_AT_ONCE = 32_768


class PacketSlice:
    def __init__(self, env: simpy.Environment, setup: FlowSetup, source: Source, rng: np.random.Generator):
        self.count = 0  # packets in the latest slot
        self.queue = PacketQueue(setup.capacity, setup.packet_size_cv, setup.batch, rng)
        self._source = source
        self._drawn = np.zeros(0, np.int64)  # counts from slot `_first` on, while the flows stay the same
        self._first = 0
        self._upcoming: list[int] = []  # those of them still to be sent, last first
        self._unserved: list[NDArray[np.int64]] = []
        self._served = 0
        self._block = int(np.clip(PACKETS_SERVED_AT_ONCE / setup.capacity, 1, 4096))
        env.process(self._send(env, setup.slot))

    def _send(self, env: simpy.Environment, slot: float) -> ProcessGenerator:
        upcoming, timeout = self._upcoming, simpy.Timeout
        while True:
            while upcoming:
                self.count = upcoming.pop()
                yield timeout(env, slot)
            self._set_aside_sent()
            if self._first - self._served >= self._block:
                self.serve()
            self._drawn = self._source.counts(self._first, min(SLOTS_DRAWN_AHEAD, self._block))
            upcoming.extend(self._drawn[::-1].tolist())

    def _set_aside_sent(self) -> None:
        sent = len(self._drawn) - len(self._upcoming)
        self._unserved.append(self._drawn[:sent])
        self._drawn = self._drawn[sent:]
        self._first += sent

    def change(self, kind: int, offset: float, sign: int) -> None:
        """A flow joins or leaves, so what was drawn ahead no longer holds."""
        self._set_aside_sent()
        self._source.change(kind, offset, sign, self._first)
        self._drawn = self._drawn[:0]
        self._upcoming.clear()

    def serve(self) -> None:
        """Bring the queue up to date."""
        self._set_aside_sent()
        self.queue.serve(np.concatenate(self._unserved))
        self._unserved.clear()
        self._served = self._first
