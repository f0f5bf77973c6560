"""A slice's packet queue: first come, first served, with or without a limit. Times are in slots."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.compiling import entry, ready
from netsim.inference.records import Handle, Table, hold, table
from netsim.model.network import SliceSetup
from netsim.simulation.delays import BINS, DROPPED_BITS, FIRST_BIN
from netsim.simulation.tally import SliceTally

REWIND_AT = 2.0**16  # slots; a clock that ran on would lose the digits of a service time


class Server:
    mean_service: float
    size_variance: float
    batch: int
    clock: float  # the start of the next slot
    free_at: float
    oldest: int  # the place in `departures` of the packet that must have left for another to get in
    packets: int
    lost: int
    delay: float  # summed over the packets served; it includes their service


class Queue(NamedTuple):
    server: Table[Server]
    departures: NDArray[np.float64]  # of the last packets let in, as many as fit; empty with no limit
    delays: NDArray[np.int64]
    rng: Generator


@entry
def _serve(handle: Handle[Queue], counts: NDArray[np.int64]) -> tuple[int, int]:
    """Lindley's recursion, with each batch arriving uniformly within its slot. Returns the packets, and those lost."""
    servers, departures, delays, rng = handle.storage
    server = servers[0]
    mean, variance, batch, limited = server.mean_service, server.size_variance, server.batch, len(departures) > 0
    clock, free_at, oldest = server.clock, server.free_at, server.oldest
    packets, lost, delay, most = 0, 0, 0.0, 0
    for count in counts:
        packets, most = packets + count, max(most, count)
    gaps = np.empty(most // batch)
    for count in counts:
        # n + 1 exponential gaps, scaled to fill the slot, put n uniform arrivals in order with no sorting.
        batches, total = count // batch, 0.0
        for index in range(batches):
            total += rng.standard_exponential()
            gaps[index] = total
        scale = 1.0 / (total + rng.standard_exponential()) if batches else 0.0
        for index in range(batches):
            arrival = clock + gaps[index] * scale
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
                delay += stay
                leading_bits = int(np.float64(stay).view(np.int64)) >> DROPPED_BITS
                delays[min(max(leading_bits - FIRST_BIN, 0), BINS - 1)] += 1
        clock += 1.0
    if clock >= REWIND_AT:
        for place in range(len(departures)):
            departures[place] -= clock
        clock, free_at = 0.0, free_at - clock
    server.clock, server.free_at, server.oldest = clock, free_at, oldest
    server.packets += packets
    server.lost += lost
    server.delay += delay
    return packets, lost


class PacketQueue:
    def __init__(self, setup: SliceSetup, size_cv: float, batch: int, rng: Generator) -> None:
        self.ever_arrived = self.ever_lost = 0
        self._server, self._delays = table(Server), np.zeros(BINS, np.int64)
        self._server["mean_service"], self._server["size_variance"] = 1 / setup.capacity, size_cv**2
        self._server["batch"] = batch
        departures = np.zeros(0 if setup.buffer is None else setup.buffer + 1)
        self._handle = hold(Queue(self._server, departures, self._delays, rng))
        self._serve = ready(_serve, self._handle, self._delays)

    def serve(self, counts: NDArray[np.int64]) -> None:
        arrived, lost = self._serve(self._handle, counts)
        self.ever_arrived += int(arrived)
        self.ever_lost += lost

    def forget(self) -> None:
        """Its figures, but not its packets."""
        self._server["packets"] = self._server["lost"] = self._server["delay"] = self._delays[:] = 0

    def report(self, tally: SliceTally) -> None:
        tally.packets, tally.lost, tally.delay = (self._server[name].item() for name in ("packets", "lost", "delay"))
        used = np.flatnonzero(self._delays)
        tally.delays = np.column_stack([used, self._delays[used]]).tolist()
