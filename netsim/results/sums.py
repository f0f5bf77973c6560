"""The sums of a replication that every figure is made from. Those of several replications add up."""

import math
from collections.abc import Sequence

from netsim.results.metrics import SHARES
from netsim.results.intervals import Estimate, Ratio, mean_interval, share_interval
from netsim.simulation.tally import SliceTally, Span, Tally

Sums = dict[str, float]


def sums_of(tally: Tally, capacity: float = 0.0) -> Sums:
    """`capacity` is that of all slices together."""
    arrivals = sum(tally.arrivals)
    slices = added([slice_sums(one, 0.0) for one in tally.slices])
    return slices | {
        "arrivals": arrivals,
        "admitted": sum(tally.admitted),
        "blocked": sum(tally.blocked),
        "decisions": arrivals - tally.dropped,
        "wrong": tally.wrong,
        "overloads": tally.overloads,
        "undecided": tally.undecided,
        "dropped": tally.dropped,
        "total_slots": tally.slots,
        "total_wait": tally.wait if tally.spans else math.nan,  # snapshots have no time
        "characteristic_time": tally.characteristic_time,
        "capacity_time": capacity * counted_time(tally),
    }


def slice_sums(tally: SliceTally, capacity_time: float) -> Sums:
    return {
        "admitted": tally.admitted,
        "overloads": tally.overloads,
        "carried": tally.carried,
        "capacity_time": capacity_time,
        "packets": tally.packets,
        "lost": tally.lost,
        "served": tally.packets - tally.lost,
        "total_delay": tally.delay,
    }


def span_sums(span: Span, capacity: float) -> Sums:
    return {
        "arrivals": span.arrivals,
        "blocked": span.blocked,
        "decisions": span.decisions,
        "total_slots": span.slots,
        "total_wait": span.wait,
        "carried": span.carried,
        "capacity_time": capacity * span.time,
    }


def counted_time(tally: Tally) -> float:
    return sum(span.time for span in tally.spans)


def added(several: Sequence[Sums]) -> Sums:
    return {name: sum(sums[name] for sums in several) for name in several[0]}


def estimate(name: str, replications: Sequence[Sums]) -> Estimate:
    """One of the figures that are ratios, with its interval."""
    interval = share_interval if name in SHARES else mean_interval
    return interval(*Ratio.of(name, replications))
