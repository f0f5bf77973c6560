"""The packet engine. It works on a block of slots at a time, and catches up whenever something happens."""

from functools import cached_property

import numpy as np
import simpy
from numpy.random import Generator

from netsim.inference.probe import Probe
from netsim.simulation.arrivals import Flow
from netsim.simulation.engine import Engine
from netsim.simulation.network import Network
from netsim.simulation.packets.queueing import PacketQueue
from netsim.simulation.packets.sources import make_sources
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import SliceTally

# A longer block spreads the cost of a call, but more of it is drawn in vain when a load changes.
LONGEST_BLOCK = 512
PACKETS_IN_A_BLOCK = 500_000


class PacketEngine(Engine):
    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, rng: Generator) -> None:
        super().__init__(env, setup)
        self._rng, queue_rng = rng.spawn(2)
        length = np.clip(PACKETS_IN_A_BLOCK // max(one.capacity for one in setup.slices), 1, LONGEST_BLOCK)
        self._counts = np.zeros((len(setup.slices), int(length)), np.int64)  # a row a slice, a column a slot
        self._rows = list(self._counts)
        self._first = 0  # the slot in column 0
        self._served = 0  # the first column that the queues have not seen
        self._sources = make_sources(setup, network, self._rng)
        self._queues = [PacketQueue(one, setup.packet_size_cv, setup.batch, queue_rng) for one in setup.slices]
        self._reported = [0] * len(setup.slices)
        network.watchers.append(self._change)

    @cached_property
    def _probe(self) -> Probe:
        return Probe(len(self._rows), self._setup.traffic, self._setup.batch, self._rng, sent=self._counts)

    def probe(self) -> tuple[Probe, float]:
        column = self._catch_up()
        self._probe.read_from(column)
        return self._probe, self._counts.shape[1] - column

    def sent(self) -> list[int]:
        self._serve(self._catch_up())
        before, self._reported = self._reported, [queue.ever_arrived for queue in self._queues]
        return [now - then for now, then in zip(self._reported, before, strict=True)]

    def lost(self) -> list[int]:
        self._serve(self._catch_up())
        return [queue.ever_lost for queue in self._queues]

    def start_counting(self) -> None:
        self._serve(self._catch_up())
        for queue in self._queues:
            queue.forget()

    def report(self, slices: list[SliceTally]) -> None:
        self._serve(self._catch_up())
        for queue, tally in zip(self._queues, slices, strict=True):
            queue.report(tally)

    def _catch_up(self) -> int:
        """Move on to the block that holds the next slot. Returns that slot's column."""
        slot, length = self._next_slot(), self._counts.shape[1]
        while slot >= self._first + length:
            self._serve(length)
            self._first, self._served = self._first + length, 0
            for source, row in zip(self._sources, self._rows, strict=True):
                source.fill(row, self._first)
        return slot - self._first

    def _serve(self, column: int) -> None:
        if column > self._served:
            for queue, row in zip(self._queues, self._rows, strict=True):
                queue.serve(row[self._served : column])
            self._served = column

    def _change(self, k: int, flow: Flow | None, joined: bool) -> None:
        column = self._catch_up()
        rest, slot = self._rows[k][column:], self._first + column
        if flow and joined:
            end = self._next_slot(min(flow.duration, 1e18 * self._setup.slot))
            self._sources[k].join(rest, slot, flow, end)
        else:
            self._sources[k].leave(rest)
