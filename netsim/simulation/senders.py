"""Keeps the table of the flows that send traces or on/off traffic, as they join and leave the slices."""

import math

import numpy as np
from numpy.random import Generator

from netsim.inference.compiling import entry, ready
from netsim.inference.probe import Counts, Probe
from netsim.inference.records import Handle, table
from netsim.inference.senders import Packets, Sender, Senders, SliceSenders, send
from netsim.simulation.arrivals import Flow
from netsim.simulation.setup import FlowSetup

FIRST_ROOM = 16  # flows on a slice
NEVER = 2**62  # a slot


@entry
def _send(handle: Handle[Counts], k: int, first: int, counts: Packets) -> None:
    send(handle.storage.senders, k, first, counts, handle.storage.rng)


class FlowSenders:
    """The probe counts their packets. Each slice's flows lie side by side in one table."""

    def __init__(self, setup: FlowSetup, probe: Probe, rng: Generator) -> None:
        self._setup, self._probe, self._rng, count = setup, probe, rng, len(setup.slices)
        traces = [each.trace.counts() for each in setup.classes if each.trace]
        self._traces = np.concatenate(traces or [np.zeros(0, np.int64)])
        self._trace_starts = np.cumsum([0, *map(len, traces)]).tolist()
        self._mean_sizes = [float(each.rate / setup.load_step) for each in setup.classes]
        self._peaks = [float(each.peak) for each in setup.classes]
        self._slices, self._table = table(SliceSenders, count), table(Sender, count * FIRST_ROOM)
        self._starts, self._used, self.sent_to = (self._slices[name] for name in ("start", "flows", "sent_to"))
        self._starts[:], self._room = np.arange(count) * FIRST_ROOM, [FIRST_ROOM] * count
        self._flows: list[list[Flow]] = [[] for _ in range(count)]
        self._places: dict[Flow, int] = {}  # among its slice's flows
        probe.listen_to(Senders(self._slices, self._table, self._traces))
        self._send = ready(_send, probe.handle, 0, 0, self._traces)

    def send(self, k: int, first: int, counts: Packets) -> None:
        """Add a slice's packets in the slots from `first` on, which must not be before its `sent_to`."""
        self._send(self._probe.handle, k, first, counts)

    def join(self, k: int, flow: Flow, slot: int) -> None:
        """Let a flow send from this slot on."""
        flows = self._flows[k]
        if len(flows) == self._room[k]:
            self._double_room(k)
        self._places[flow] = len(flows)
        self._table[self._starts[k] + len(flows)] = self._sender(flow, slot)
        flows.append(flow)
        self._used[k] = len(flows)

    def leave(self, k: int, flow: Flow) -> None:
        flows, place, start = self._flows[k], self._places.pop(flow), self._starts[k]
        last = flows.pop()
        if last is not flow:
            flows[place], self._places[last] = last, place
            self._table[start + place] = self._table[start + len(flows)]
        self._used[k] = len(flows)

    def _sender(self, flow: Flow, slot: int) -> tuple[float, ...]:
        """Return the fields of a `Sender`. A jump or a switch that is long overdue gives it a random start."""
        number = flow.class_index
        on_off, scale = self._setup.classes[number].on_off, flow.size / self._mean_sizes[number]
        if on_off:
            return scale * self._peaks[number], 0.0, 0, 0, 0, 0, 0, *on_off, False, -math.inf
        start, end = self._trace_starts[number : number + 2]
        shift, jumps_at = start + int(flow.offset * (end - start)) - slot, NEVER if self._setup.loops_traces else 0
        return scale, 0.0 if scale == 1 else self._rng.random(), start, end - start, shift, 0, jumps_at, 0, 0, False, 0

    def _double_room(self, k: int) -> None:
        room, end = self._room[k], self._starts[k] + self._room[k]
        old, self._table = self._table, table(Sender, len(self._table) + room)
        self._table[:end], self._table[end + room :] = old[:end], old[end:]
        self._starts[k + 1 :] += room
        self._room[k] += room
        self._probe.listen_to(Senders(self._slices, self._table, self._traces))
