"""The packet engine. It works on a block of slots at a time, and catches up whenever something happens.

Poisson and Bernoulli packets are drawn for the whole block, and again when their load changes. Traces and on/off
traffic are added only up to the present, since a flow may be cut at any time.
"""

from functools import cached_property

import numpy as np
import simpy
from numpy.random import Generator

from netsim.inference.probe import Probe
from netsim.model.count_distributions import CountDistribution
from netsim.simulation.arrivals import Flow
from netsim.simulation.engine import Engine
from netsim.simulation.network import Network
from netsim.simulation.packets.queueing import PacketQueue
from netsim.simulation.senders import FlowSenders
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import SliceTally

# A longer block spreads the cost of a call, but more of it is drawn in vain when a load changes.
LONGEST_BLOCK = 512
PACKETS_IN_A_BLOCK = 500_000


class PacketEngine(Engine):
    def __init__(self, env: simpy.Environment, setup: FlowSetup, network: Network, rng: Generator) -> None:
        traffic_rng, queue_rng = rng.spawn(2)
        super().__init__(env, setup, network, traffic_rng)
        length = np.clip(PACKETS_IN_A_BLOCK // max(one.capacity for one in setup.slices), 1, LONGEST_BLOCK)
        self._block = np.zeros((len(setup.slices), int(length)), np.int64)  # a row a slice, a column a slot
        self._rows = list(self._block)
        self._first = 0  # the slot in column 0
        self._served = 0  # the first column that the queues have not seen
        self._loads = [0.0] * len(setup.slices)  # at which the rows are drawn
        self._senders = FlowSenders(setup, self._probe, traffic_rng) if setup.has_senders else None
        self._queues = [PacketQueue(one, setup.packet_size_cv, setup.batch, queue_rng) for one in setup.slices]
        self._reported = [0] * len(setup.slices)
        network.watchers.append(self._change)

    @cached_property
    def _probe(self) -> Probe:
        return Probe(len(self._rows), self._setup.traffic, self._setup.batch, self._rng, self._block)

    def probe(self, later: float = 0.0) -> tuple[Probe, float]:
        column = self._catch_up(later)
        self._probe.move_to(self._first + column, self._first)
        return self._probe, self._block.shape[1] - column

    def sent(self) -> list[int]:
        self._serve(self._catch_up())
        before, self._reported = self._reported, [queue.ever_arrived for queue in self._queues]
        return [now - then + lost for now, then, lost in zip(self._reported, before, super().sent(), strict=True)]

    def lost(self) -> list[int]:
        self._serve(self._catch_up())
        return [queue.ever_lost for queue in self._queues]

    def start_counting(self) -> None:
        self._serve(self._catch_up())
        for queue in self._queues:
            queue.reset_statistics()

    def report(self, slices: list[SliceTally]) -> None:
        self._serve(self._catch_up())
        for queue, tally in zip(self._queues, slices, strict=True):
            queue.report(tally)

    def _drawn_load(self, k: int) -> float:
        """Counts show the capacity that is lost, but no packets queue for it."""
        return self._network.outside[k].lost

    def _catch_up(self, later: float = 0.0) -> int:
        """Move on to the block that holds the next slot. Returns that slot's column."""
        slot, length = self._next_slot(later), self._block.shape[1]
        while slot >= self._first + length:
            self._serve(length)
            self._first, self._served = self._first + length, 0
            for k in range(len(self._rows)):
                self._draw_row(k, 0)
        return slot - self._first

    def _draw_row(self, k: int, column: int) -> None:
        rest = self._rows[k][column:]
        rest[:] = self._draw(self._loads[k], 1, len(rest)) if self._loads[k] else 0

    def _send_to(self, k: int, column: int) -> int:
        """Add the senders' packets before this column. Returns the first column that has none of them."""
        if not self._senders:
            return column
        unsent = int(self._senders.sent_to[k]) - self._first
        if unsent < column:
            self._senders.send(k, self._first + unsent, self._rows[k][unsent:column])
        return max(unsent, column)

    def _serve(self, column: int) -> None:
        if column > self._served:
            for k, queue in enumerate(self._queues):
                self._send_to(k, column)
                queue.serve(self._rows[k][self._served : column])
            self._served = column

    def _change(self, k: int, flow: Flow | None, joined: bool) -> None:
        column, outside = self._catch_up(), self._network.outside[k]
        if not flow:
            self._serve(column)
            self._queues[k].set_capacity(self._setup.slices[k].capacity - outside.lost)
        column, load = self._send_to(k, column), outside.traffic
        if not self._senders:
            load += (self._network.loads[k] - outside.steps) * float(self._setup.load_step)
        elif flow and joined:
            self._senders.join(k, flow, self._first + column)
        elif flow:
            self._senders.leave(k, flow)
        if load != self._loads[k]:
            self._loads[k] = load
            self._draw_row(k, column)
        if outside.lost or not flow:
            # A Bernoulli slot shows at most one packet, so the lost capacity must show in the slots that are free.
            free = 1 - load / CountDistribution(self._setup.traffic).highest_count
            self._probe.draw_one_at(k, outside.lost / free if free > 0 else 0.0)
