"""Flows that send a trace or on/off traffic, for compiled code. Times are in slots.

Both kinds change at memoryless times. So slots that nobody looks at can be skipped, and the later ones still have the
right distribution.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.compiling import inlined, kernel
from netsim.inference.records import Table

Packets = NDArray[np.int64]  # a count for each slot


class Sender:
    scale: float  # the factor on its trace's counts, or its packets per slot while it is on
    owed: float  # the fraction of a packet that it carries over
    # Of a flow that sends a trace.
    trace_start: int  # in `Senders.traces`
    trace_slots: int
    shift: int  # its place in `Senders.traces`, less the slot
    shift_ends: int  # the slot at which it jumps, or reaches the end of its trace
    jumps_at: int
    # Of an on/off flow.
    mean_on: float
    mean_off: float
    is_on: bool
    switch: float  # the time from its slice's `sent_to` until it next switches


class SliceSenders:
    start: int  # the place of its first flow in `Senders.flows`
    flows: int
    sent_to: int  # the slot after the last one that was drawn


class Senders(NamedTuple):
    slices: Table[SliceSenders]
    flows: Table[Sender]
    traces: Packets  # of all classes, one after another; empty for on/off traffic


@kernel
def send(senders: Senders, k: int, first: int, counts: Packets, rng: Generator) -> None:
    """Add what a slice's flows send in the slots from `first` on. Any slots since its `sent_to` are skipped."""
    of_slice = senders.slices[k]
    start, end, traces = of_slice.start, of_slice.start + of_slice.flows, senders.traces
    if not len(traces):
        for place in range(start, end):
            _skip_on_off(senders.flows[place], first - of_slice.sent_to, rng)
            _send_on_off(senders.flows[place], counts, rng)
    else:
        is_one_slot, looked_up = len(counts) == 1, 0
        for place in range(start, end):
            sender = senders.flows[np.uint64(place)]
            if is_one_slot and first < sender.shift_ends and sender.scale == 1.0:  # the usual case, made quick
                looked_up += traces[np.uint64(first + sender.shift)]
            else:
                _send_trace(sender, traces, first, counts, rng)
        counts[0] += looked_up
    of_slice.sent_to = first + len(counts)


@inlined
def _send_trace(sender: Sender, traces: Packets, first: int, counts: Packets, rng: Generator) -> None:
    done = 0
    while done < len(counts):
        if first + done >= sender.shift_ends:
            _find_place(sender, first + done, rng)
        until, shift, scale = min(len(counts), sender.shift_ends - first), sender.shift + first, sender.scale
        if scale == 1.0:
            for slot in range(done, until):  # unsigned indices let this loop be vectorised
                counts[np.uint64(slot)] += traces[np.uint64(slot + shift)]
        else:
            for slot in range(done, until):
                packets, sender.owed = _whole_packets(sender.owed + scale * traces[slot + shift])
                counts[slot] += packets
        done = until


@inlined
def _find_place(sender: Sender, slot: int, rng: Generator) -> None:
    """Go round to the start of the trace, or jump as Politis and Romano's stationary bootstrap does."""
    length = sender.trace_slots
    if slot < sender.jumps_at:
        place = (slot + sender.shift - sender.trace_start) % length
    else:
        place = int(rng.random() * length)
        run = rng.standard_exponential() / -math.log1p(-2 / length) if length > 2 else 0.0
        sender.jumps_at = slot + 1 + int(run)  # geometric, with half the trace as its mean
    sender.shift = sender.trace_start + place - slot
    sender.shift_ends = min(sender.jumps_at, slot + length - place)


@inlined
def _skip_on_off(sender: Sender, slots: int, rng: Generator) -> None:
    sender.switch -= slots
    if sender.switch < 0:
        on, off = sender.mean_on, sender.mean_off
        share_on, remembered = on / (on + off), math.exp(sender.switch * (1 / on + 1 / off))
        sender.is_on = rng.random() < share_on + ((0.0 if sender.is_on else 1.0) - share_on) * remembered
        sender.switch = (on if sender.is_on else off) * rng.standard_exponential()
        sender.owed = rng.random()
    elif slots and sender.is_on:
        _, sender.owed = _whole_packets(sender.owed + sender.scale * slots)


@inlined
def _send_on_off(sender: Sender, counts: Packets, rng: Generator) -> None:
    """Send an even stream of packets while the flow is on."""
    time, slots, peak, owed = 0.0, len(counts), sender.scale, sender.owed
    while True:
        until = min(sender.switch, slots)
        if sender.is_on:
            for slot in range(int(time), math.ceil(until)):
                packets, owed = _whole_packets(owed + peak * (min(until, slot + 1.0) - max(time, slot)))
                counts[slot] += packets
        if sender.switch >= slots:
            break
        time, sender.is_on = until, not sender.is_on
        sender.switch += (sender.mean_on if sender.is_on else sender.mean_off) * rng.standard_exponential()
    sender.switch, sender.owed = sender.switch - slots, owed


@inlined
def _whole_packets(packets: float) -> tuple[int, float]:
    """Return the whole packets, and the fraction that is left."""
    return int(packets), packets - int(packets)
