"""Whether a point's figures still change in the course of its replications.

In a run that has settled, its first spans and its last ones differ only by chance, and as often one way as the other.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from scipy import special

from netsim.results.intervals import PointSums, Ratio, student, variance_of_difference
from netsim.results.metrics import METRICS, Statistic
from netsim.results.summary import span_sums, total_capacity
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Tally

WATCHED = ("utilisation", "blocking", "wait", "slots")
ENDS = (1, 4)  # spans at each end: one shows a slow start, and several a steady climb
LEAST_VARIATION = 0.5  # of one decision's cost or wait, as a share of the mean


class Drift(NamedTuple):
    column: str
    early: float
    late: float


def drift_in(setup: FlowSetup, tallies: list[Tally], false_alarms: float) -> Drift | None:
    """Find a column that drifts. In a settled run, the chance of finding one is at most `false_alarms`."""
    tail = false_alarms / (2 * len(WATCHED) * len(ENDS))
    for name, early, late in _contrasts(setup, tallies):
        margin = _load_margin(setup, early, late, tail) if name == "utilisation" else _margin(name, early, late, tail)
        if abs(late.value - early.value) > margin:
            return Drift(name, early.value, late.value)
    return None


def _contrasts(setup: FlowSetup, tallies: list[Tally]) -> Iterator[tuple[str, Ratio, Ratio]]:
    for spans in ENDS:
        early, late = (
            PointSums([span_sums(setup, tally.spans[end]) for tally in tallies])
            for end in (slice(spans), slice(-spans, None))
        )
        for name in WATCHED:
            yield name, Ratio.of(METRICS[name], early), Ratio.of(METRICS[name], late)


def _margin(name: str, early: Ratio, late: Ratio, tail: float) -> float:
    """Return Student's margin on late − early. A few replications can agree by luck, so it has a floor."""
    variance = variance_of_difference(late, early)
    if math.isnan(variance):
        return math.inf

    def least(ratio: Ratio) -> float:
        is_share = METRICS[name].statistic is Statistic.SHARE
        of_one = ratio.value * (1 - ratio.value) if is_share else (LEAST_VARIATION * ratio.value) ** 2
        return of_one / sum(ratio.counts)

    return student(len(early.counts), tail) * math.sqrt(max(variance, least(early) + least(late)))


def _load_margin(setup: FlowSetup, early: Ratio, late: Ratio, tail: float) -> float:
    """Return the margin on a change of load, which varies no more than that of flows on an unlimited link."""
    capacity, replications = total_capacity(setup), len(early.counts)
    largest = float(max(flow_class.rate for flow_class in setup.classes)) / capacity  # one flow's utilisation
    variance = 0.0
    for ratio in (early, late):
        time = math.fsum(ratio.counts) / capacity
        if not time:
            return math.inf
        independent_looks = max(replications, time / (2 * _memory_of_load(setup)))
        variance += largest * max(early.value, late.value) / independent_looks
    if replications > 1:
        variance = max(variance, variance_of_difference(late, early))
    # The second term, as in Bernstein's inequality, is for loads of a flow or two, which are far from normal.
    normal = -float(special.ndtri(tail))
    return normal * math.sqrt(variance) + normal**2 * largest / (6 * replications)


def _memory_of_load(setup: FlowSetup) -> float:
    """Return a bound on the time for which a load stays correlated. With long-tailed durations there is none."""
    if setup.workload.duration_distribution.is_heavy_tailed:
        return math.inf
    return max(flow_class.mean_duration for flow_class in setup.classes)
