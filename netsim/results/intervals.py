"""95% intervals from independent replications. Arrivals within one are correlated, so they will not do."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scipy import special

from netsim.results.metrics import RATIOS

UPPER = 0.975


class Estimate(NamedTuple):
    value: float
    low: float = math.nan
    high: float = math.nan


class Ratio(NamedTuple):
    """Σ totals / Σ counts, with an entry for each replication."""

    totals: Sequence[float]
    counts: Sequence[float]

    @classmethod
    def of(cls, column: str, replications: Sequence[Mapping[str, float]]) -> "Ratio":
        total, count = RATIOS[column]
        return cls([sums[total] for sums in replications], [sums[count] for sums in replications])

    @property
    def value(self) -> float:
        count = sum(self.counts)
        return sum(self.totals) / count if count else math.nan

    def errors(self) -> list[float]:
        """What each replication adds to the error of the value, to first order."""
        value, count = self.value, sum(self.counts) or math.nan
        return [(total - value * size) / count for total, size in zip(self.totals, self.counts, strict=True)]


def _variance_of_sum(errors: Sequence[float]) -> float:
    """NaN for one replication, which has no spread."""
    count = len(errors)
    return sum(error * error for error in errors) * count / (count - 1) if count > 1 else math.nan


def variance_of_difference(first: Ratio, second: Ratio) -> float:
    return _variance_of_sum([a - b for a, b in zip(first.errors(), second.errors(), strict=True)])


def _student(replications: int) -> float:
    return float(special.stdtrit(replications - 1, UPPER))


def mean_interval(totals: Sequence[float], counts: Sequence[float]) -> Estimate:
    """Student's interval on a mean that cannot be negative."""
    mean = Ratio(totals, counts)
    variance = _variance_of_sum(mean.errors())
    if math.isnan(variance):
        return Estimate(mean.value)
    margin = _student(len(counts)) * math.sqrt(variance)
    return Estimate(mean.value, max(mean.value - margin, 0.0), mean.value + margin)


def share_interval(hits: Sequence[float], counts: Sequence[float]) -> Estimate:
    """Korn and Graubard's interval: Clopper–Pearson on as many independent trials as the spread is worth."""
    ratio = Ratio(hits, counts)
    share, variance = ratio.value, _variance_of_sum(ratio.errors())
    if math.isnan(variance):
        return Estimate(share)
    few_replications = (float(special.ndtri(UPPER)) / _student(len(counts))) ** 2
    trials = float(sum(counts))
    # Replications that agree exactly leave only rounding, which says nothing of the spread.
    worth = share * (1 - share) / variance if variance > _rounding(share) else trials
    trials = min(trials, few_replications * worth)
    seen, unseen = share * trials, (1 - share) * trials
    low = special.betaincinv(seen, unseen + 1, 1 - UPPER) if seen else 0.0
    high = special.betaincinv(seen + 1, unseen, UPPER) if unseen else 1.0
    return Estimate(share, float(low), float(high))


def paired_interval(first: Ratio, second: Ratio, of_shares: bool) -> Estimate:
    """Student's interval on first − second, whose replications of the same number met the same flows."""
    difference = first.value - second.value
    variance = variance_of_difference(first, second)
    if math.isnan(variance):
        return Estimate(difference)
    if of_shares and variance <= _rounding(max(first.value, second.value)):
        # A few small counts may differ by the same amount every time, and are then no surer than independent trials.
        variance = abs(difference) * (1 - abs(difference)) / sum(first.counts)
    margin = _student(len(first.counts)) * math.sqrt(variance)
    return Estimate(difference, difference - margin, difference + margin)


def _rounding(value: float) -> float:
    """The most variance that floating point alone could give."""
    return (1e-12 * value) ** 2
