"""A slice's packet queue: first come, first served, with or without a limit.

The server's clock counts the slots of service that it could have given at its written capacity. It runs slower than
real time while capacity is lost, and stands still in an outage. A packet's departure by that clock is known as it
arrives, but its real delay only once it has left.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.compiling import entry, inlined, kernel, ready
from netsim.inference.records import Handle, Table, hold, table
from netsim.model.network import SliceSetup
from netsim.simulation.delays import BINS, DROPPED_BITS, FIRST_BIN
from netsim.simulation.tally import SliceTally

REWIND_AT = 2.0**16  # slots; a clock that ran on would lose the digits of a service time
# A long queue is kept in groups of at most 1/512 of its packets, so that its memory is bounded.
GROUPS_IN_A_QUEUE, MOST_GROUPS = 512, 8192


class Server:
    mean_service: float
    size_variance: float
    batch: int
    speed: float  # the share of its capacity that is left
    slot: int  # the next one
    clock: float  # at the start of the next slot
    free_at: float
    oldest: int  # the place in `departures` of the packet that must have left for another to get in
    groups: int
    waiting: int  # packets in the groups
    packets: int
    lost: int
    delay: float  # summed over the packets served; it includes their service


class Group:
    """Neighbouring packets that are still in the queue."""

    packets: int
    arrival: float  # their mean, in real slots
    departure: float  # their mean, by the server's clock


class Queue(NamedTuple):
    server: Table[Server]
    departures: NDArray[np.float64]  # of the last packets let in, as many as fit; empty with no limit
    groups: Table[Group]
    delays: NDArray[np.int64]
    rng: Generator


@entry
def _serve(handle: Handle[Queue], counts: NDArray[np.int64]) -> tuple[int, int]:
    """Run Lindley's recursion, each batch arriving uniformly within its slot. Returns the packets, and those lost."""
    servers, departures, groups, delays, rng = handle.storage
    server = servers[0]
    mean, variance, batch, limited = server.mean_service, server.size_variance, server.batch, len(departures) > 0
    speed, free_at, oldest = server.speed, server.free_at, server.oldest
    ends, slowness = server.clock + speed * len(counts), 1 / speed
    _release(server, groups, delays, ends, slowness)
    packets, lost, delay, most = 0, 0, 0.0, 0
    for count in counts:
        packets, most = packets + count, max(most, count)
    gaps = np.empty(most // batch)
    for slot, count in enumerate(counts):
        # n + 1 exponential gaps, scaled to fill the slot, put n uniform arrivals in order with no sorting.
        batches, total, clock = count // batch, 0.0, server.clock + speed * slot
        for index in range(batches):
            total += rng.standard_exponential()
            gaps[index] = total
        scale = 1.0 / (total + rng.standard_exponential()) if batches else 0.0
        for index in range(batches):
            arrival = clock + gaps[index] * scale * speed
            for _ in range(batch):
                if limited and departures[oldest] > arrival:
                    lost += 1
                    continue
                size = 1.0
                if variance == 1.0:  # the gamma distribution, drawn faster
                    size = rng.standard_exponential()
                elif variance > 1e-24:
                    size = variance * rng.standard_gamma(1.0 / variance)
                stay = max(free_at - arrival, 0.0) + mean * size
                free_at = arrival + stay
                if limited:
                    departures[oldest] = free_at
                    oldest = oldest + 1 if oldest + 1 < len(departures) else 0
                if free_at < ends:
                    delay += stay * slowness
                    delays[_bin_of(stay * slowness)] += 1
                else:
                    _keep(server, groups, server.slot + slot + gaps[index] * scale, free_at)
    server.slot += len(counts)
    server.clock, server.free_at, server.oldest = ends, free_at, oldest
    if ends >= REWIND_AT:
        for place in range(len(departures)):
            departures[place] -= ends
        for place in range(server.groups):
            groups[place].departure -= ends
        server.clock, server.free_at = 0.0, free_at - ends
    server.packets += packets
    server.lost += lost
    server.delay += delay
    return packets, lost


@entry
def _release_all(handle: Handle[Queue]) -> None:
    """Serve the waiting packets at the present speed, or at full speed in an outage, whose end nobody knows."""
    server = handle.storage.server[0]
    _release(server, handle.storage.groups, handle.storage.delays, np.inf, 1 / server.speed if server.speed else 1.0)


@kernel
def _release(server: Server, groups: Table[Group], delays: NDArray[np.int64], until: float, slowness: float) -> None:
    """Enter the delays of the waiting packets that leave before the server's clock shows `until`."""
    gone = 0
    while gone < server.groups and groups[gone].departure < until:
        group = groups[gone]
        delay = server.slot - group.arrival + (group.departure - server.clock) * slowness
        server.delay += group.packets * delay
        server.waiting -= group.packets
        delays[_bin_of(delay)] += group.packets
        gone += 1
    if gone:
        server.groups -= gone
        for place in range(server.groups):
            new, old = groups[place], groups[place + gone]
            new.packets, new.arrival, new.departure = old.packets, old.arrival, old.departure


@kernel
def _keep(server: Server, groups: Table[Group], arrival: float, departure: float) -> None:
    server.waiting += 1
    is_full = not server.groups or (groups[server.groups - 1].packets + 1) * GROUPS_IN_A_QUEUE > server.waiting
    if is_full and server.groups < len(groups):
        group = groups[server.groups]
        group.packets, group.arrival, group.departure = 1, arrival, departure
        server.groups += 1
    else:
        group = groups[server.groups - 1]
        group.packets += 1
        group.arrival += (arrival - group.arrival) / group.packets
        group.departure += (departure - group.departure) / group.packets


@inlined
def _bin_of(delay: float) -> int:
    leading_bits = int(np.float64(delay).view(np.int64)) >> DROPPED_BITS
    return min(max(leading_bits - FIRST_BIN, 0), BINS - 1)


class PacketQueue:
    def __init__(self, setup: SliceSetup, size_cv: float, batch: int, rng: Generator) -> None:
        self.ever_arrived = self.ever_lost = 0
        self._capacity, self._server, self._delays = setup.capacity, table(Server), np.zeros(BINS, np.int64)
        self._server["mean_service"], self._server["size_variance"] = 1 / setup.capacity, size_cv**2
        self._server["batch"], self._server["speed"] = batch, 1.0
        departures = np.zeros(0 if setup.buffer is None else setup.buffer + 1)
        groups = table(Group, min(len(departures) or MOST_GROUPS, MOST_GROUPS))
        self._handle = hold(Queue(self._server, departures, groups, self._delays, rng))
        self._serve = ready(_serve, self._handle, self._delays)

    def serve(self, counts: NDArray[np.int64]) -> None:
        arrived, lost = self._serve(self._handle, counts)
        self.ever_arrived += int(arrived)
        self.ever_lost += lost

    def set_capacity(self, capacity: float) -> None:
        """Serve at this rate from the next slot on. It may be 0."""
        self._server["speed"] = max(capacity / self._capacity, 0.0)

    def reset_statistics(self) -> None:
        """Packets that are in the queue stay there, and their delays are not counted."""
        for name in ("packets", "lost", "delay", "groups", "waiting"):
            self._server[name] = 0
        self._delays[:] = 0

    def report(self, tally: SliceTally) -> None:
        ready(_release_all, self._handle)(self._handle)
        tally.packets, tally.lost, tally.delay = (self._server[name].item() for name in ("packets", "lost", "delay"))
        used = np.flatnonzero(self._delays)
        tally.delays = np.column_stack([used, self._delays[used]]).tolist()
