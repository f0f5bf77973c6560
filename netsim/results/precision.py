"""How many replications `run.precision` takes.

A rule that looked after every replication would stop on the first spread that is small by luck, and its 95% intervals
would cover about 92% of the time. So this one first looks after a dozen, and then only when they have grown by half.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from netsim.results.intervals import estimate
from netsim.results.metrics import METRICS, Estimate
from netsim.results.summary import point_sums
from netsim.simulation.companion import Companions
from netsim.simulation.setup import Setup
from netsim.simulation.tally import Tally

FIRST_LOOK = 12
GROWTH = 1.5


@dataclass(frozen=True)
class Goal:
    precision: float
    least: int
    most: int

    def demand(self, tallies: list[Tally], setup: Setup, companions: Companions | None = None) -> tuple[int, int]:
        """Return how many replications to have next, and how many these suggest will be needed in the end."""
        if not tallies:
            first = max(self.least, min(FIRST_LOOK, self.most))
            return first, first
        sums, count = point_sums(setup, tallies, companions), len(tallies)
        _, reached = least_precise(lambda name: estimate(METRICS[name], sums))
        if reached <= self.precision or count >= self.most:
            return count, count
        wanted = likely = self._after(count)
        while likely < min(self.most, count * (reached / self.precision) ** 2):
            likely = self._after(likely)
        return wanted, likely

    def _after(self, count: int) -> int:
        return min(math.ceil(GROWTH * count), self.most)


def least_precise(estimate_of: Callable[[str], Estimate]) -> tuple[str, float]:
    """Return the metric of `run.precision` that has the widest relative margin, and that margin."""
    margins = {name: relative_margin(estimate_of(name)) for name, metric in METRICS.items() if metric.needs_precision}
    return max(margins.items(), key=lambda item: item[1])


def relative_margin(found: Estimate) -> float:
    """Return the longer side of an interval, as a share of its estimate.

    >>> relative_margin(Estimate(2.0, 1.75, 2.5)), relative_margin(Estimate(0.0, 0.0, 0.0))
    (0.25, 0.0)
    """
    margin = max(found.high - found.value, found.value - found.low)
    if margin == 0:
        return 0.0
    return margin / found.value if found.value > 0 and margin > 0 else math.inf
