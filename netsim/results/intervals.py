"""Estimates and paired differences, with intervals from independent replications.

Arrivals within one replication are correlated, so only the spread between replications says how sure a figure is.
Each replication comes as a mapping of its sums. `tail` is the chance that one end of an interval may be wrong.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from scipy import special

from netsim.results.metrics import Estimate, Metric, Statistic

TAIL = 1 - 0.975
QUIET = 0.25  # a step with less than this share of the peak's arrivals, and a lower load, is no rival of the peak

Replications = Sequence[Mapping[str, Any]]


class Ratio(NamedTuple):
    """Σ totals / Σ counts, with an entry for each replication."""

    totals: Sequence[float]
    counts: Sequence[float]

    @classmethod
    def of(cls, metric: Metric, replications: Replications) -> "Ratio":
        """A sum that an older folder lacks is NaN."""
        if metric.class_name is not None:
            names = metric.total, metric.over
            return cls(*([sums.get(name, {}).get(metric.class_name, 0) for sums in replications] for name in names))
        return cls(*([sums.get(name, math.nan) for sums in replications] for name in (metric.total, metric.over)))

    @property
    def value(self) -> float:
        count = sum(self.counts)
        return sum(self.totals) / count if count else math.nan

    def errors(self) -> list[float]:
        """What each replication adds to the error of the value, to first order."""
        value, count = self.value, sum(self.counts) or math.nan
        return [(total - value * size) / count for total, size in zip(self.totals, self.counts, strict=True)]


def estimate(metric: Metric, replications: Replications, tail: float = TAIL) -> Estimate:
    """Of any metric that is made from sums."""
    match metric.statistic:
        case Statistic.COUNT:
            return Estimate(sum(sums[metric.total] for sums in replications))
        case Statistic.MEAN:
            return mean_interval(*Ratio.of(metric, replications), tail)
        case Statistic.SHARE:
            return share_interval(*Ratio.of(metric, replications), tail, _trials(metric, replications))
        case Statistic.HIGHEST:
            return highest_interval(_parts(metric, replications), _loads(metric, replications), tail)
    raise ValueError(f"{metric.name} is not made from sums")


def difference(metric: Metric, ours: Replications, theirs: Replications) -> Estimate:
    """Ours − theirs, where replications of the same number met the same flows."""
    if metric.statistic is Statistic.HIGHEST:
        return highest_difference(*((_parts(metric, side), _loads(metric, side)) for side in (ours, theirs)))
    if metric.has_interval:
        first, second = Ratio.of(metric, ours), Ratio.of(metric, theirs)
        return paired_interval(first, second, metric.statistic is Statistic.SHARE, trials=_trials(metric, ours))
    # The other metrics have a value in each replication. Counts add up, and the rest are averaged.
    is_count = metric.statistic is Statistic.COUNT
    weights = [1 / len(ours) if is_count else 1.0] * len(ours)
    first, second = (Ratio([row.get(metric.name, math.nan) for row in side], weights) for side in (ours, theirs))
    if is_count and len(ours) > 1 and not any([*first.totals, *second.totals]):
        return Estimate(0.0, math.log(TAIL), -math.log(TAIL))  # the most events that a Poisson count of 0 allows
    return paired_interval(first, second, of_shares=False)


def _trials(metric: Metric, replications: Replications) -> float | None:
    return sum(sums[metric.trials] for sums in replications) if metric.trials else None


def _parts(metric: Metric, replications: Replications) -> list[Ratio]:
    """The share of each class or step."""
    totals, counts = (_by_part(name, replications) for name in (metric.total, metric.over))
    return [Ratio(*pair) for pair in zip(totals, counts, strict=True)]


def _loads(metric: Metric, replications: Replications) -> list[float]:
    return [sum(part) for part in _by_part(metric.loads, replications)]


def _by_part(name: str, replications: Replications) -> list[tuple[float, ...]]:
    entries = (sums.get(name, ()) for sums in replications)
    return list(zip(*(entry.values() if isinstance(entry, dict) else entry for entry in entries), strict=True))


def mean_interval(totals: Sequence[float], counts: Sequence[float], tail: float = TAIL) -> Estimate:
    """Student's interval on a mean that cannot be negative."""
    mean = Ratio(totals, counts)
    variance = _variance_of_sum(mean.errors())
    if math.isnan(variance):
        return Estimate(mean.value)
    margin = student(len(counts), tail) * math.sqrt(variance)
    return Estimate(mean.value, max(mean.value - margin, 0.0), mean.value + margin)


def share_interval(
    hits: Sequence[float], counts: Sequence[float], tail: float = TAIL, trials: float | None = None
) -> Estimate:
    """Korn and Graubard's interval: Clopper–Pearson on as many independent trials as the spread is worth.

    That is never more than the `trials` that there were, which are the counts unless they are given.
    """
    ratio = Ratio(hits, counts)
    share, variance = min(ratio.value, 1.0), _variance_of_sum(ratio.errors())  # summed times may round to over 1
    if math.isnan(variance):
        return Estimate(share)
    trials = float(sum(counts) if trials is None else trials)
    if 0 < share < 1:  # otherwise there is no spread to estimate, and the interval rests on the trials alone
        few_replications = (float(special.ndtri(1 - tail)) / student(len(counts), tail)) ** 2
        # Replications that agree exactly leave only rounding, which says nothing of the spread.
        worth = share * (1 - share) / variance if variance > _rounding(share) else trials
        trials = min(trials, few_replications * worth)
    seen, unseen = share * trials, (1 - share) * trials
    low = special.betaincinv(seen, unseen + 1, tail) if seen else 0.0
    high = special.betaincinv(seen + 1, unseen, 1 - tail) if unseen else 1.0
    return Estimate(share, float(low), float(high))


def highest_interval(parts: Sequence[Ratio], loads: Sequence[float] = (), tail: float = TAIL) -> Estimate:
    """The highest of several shares, with an interval that allows for having chosen it.

    The lower end is too high if that of any part is, so the parts divide the tail among them (Bonferroni). All parts
    together count as one more, since the highest share is at least their mean. The upper end is too low only if that
    of the truly highest part is, so it needs no correction.
    """
    seen = [part for part in parts if sum(part.counts)]
    if len(seen) < 2:
        return share_interval(*seen[0], tail) if seen else Estimate(math.nan)
    value = max(part.value for part in seen)
    if len(seen[0].counts) < 2:
        return Estimate(value)
    pooled = Ratio(*([sum(column) for column in zip(*side, strict=True)] for side in zip(*seen, strict=True)))
    low = max(share_interval(*part, tail / (len(seen) + 1)).low for part in [*seen, pooled])
    return Estimate(value, low, max(share_interval(*parts[index], tail).high for index in _rivals(parts, loads)))


def contenders(shares: Sequence[float], arrivals: Sequence[float], loads: Sequence[float] = ()) -> list[int]:
    """Which classes or steps may truly have the highest blocking. The first is the one that was seen to have it.

    Three arrivals at night cannot show that the night blocks little. But a step that has far fewer arrivals than the
    peak, and finds the network emptier, is not where blocking is highest.

    >>> contenders([0.0, 0.02, 0.03], arrivals=[3, 900, 1000], loads=[0.01, 0.7, 0.8])
    [2, 1]
    """
    seen = [index for index, count in enumerate(arrivals) if count]
    seen.sort(key=lambda index: (shares[index], arrivals[index]), reverse=True)
    if not (seen and loads):
        return seen
    top = seen[0]
    return [index for index in seen if arrivals[index] >= QUIET * arrivals[top] or loads[index] >= loads[top]]


def _rivals(parts: Sequence[Ratio], loads: Sequence[float]) -> list[int]:
    return contenders([part.value for part in parts], [sum(part.counts) for part in parts], loads)


def paired_interval(
    first: Ratio, second: Ratio, of_shares: bool, tail: float = TAIL, trials: float | None = None
) -> Estimate:
    """Student's interval on first − second, whose replications of the same number met the same flows."""
    gap = first.value - second.value
    variance = variance_of_difference(first, second)
    if math.isnan(variance):
        return Estimate(gap)
    if of_shares and variance <= _rounding(max(first.value, second.value)):
        ours, theirs = (sum(side.counts) if trials is None else trials for side in (first, second))
        if gap**2 <= _rounding(max(first.value, second.value)):
            # The two never differed. They may still do so, as often as an event that so many trials did not show.
            return Estimate(gap, gap - _unseen(theirs, tail), gap + _unseen(ours, tail))
        # A few small counts may differ by the same amount every time, and are then no surer than independent trials.
        variance = abs(gap) * (1 - abs(gap)) / max(ours, 1)
    margin = student(len(first.counts), tail) * math.sqrt(variance)
    return Estimate(gap, gap - margin, gap + margin)


def _unseen(trials: float, tail: float) -> float:
    """Clopper and Pearson's upper end for an event that never occurred."""
    return -math.expm1(math.log(tail) / trials) if trials else 1.0


Parts = tuple[Sequence[Ratio], Sequence[float]]  # the shares of classes or steps, and the steps' loads


def highest_difference(ours: Parts, theirs: Parts) -> Estimate:
    """The difference between two highest shares, which need not be those of the same class or step."""
    our_rivals, their_rivals = _rivals(*ours), _rivals(*theirs)
    if not (our_rivals and their_rivals):
        return Estimate(math.nan)
    first, second = ours[0][our_rivals[0]], theirs[0][their_rivals[0]]
    if len(first.counts) < 2 or len(ours[0]) == len(theirs[0]) == 1:
        return paired_interval(first, second, of_shares=True)
    high = _most_ahead(ours[0], our_rivals, theirs[0], their_rivals[0])
    low = -_most_ahead(theirs[0], their_rivals, ours[0], our_rivals[0])
    return Estimate(first.value - second.value, low, high)


def _most_ahead(ours: Sequence[Ratio], rivals: list[int], theirs: Sequence[Ratio], their_top: int) -> float:
    """An upper end for our highest share less theirs.

    Whichever of our parts is truly the highest, the difference is at most its lead over any one of theirs. Half the
    tail goes to its lead over their matching part, and half to that over their top part, which was chosen among all.
    """

    def lead(index: int) -> float:
        over_top = paired_interval(ours[index], theirs[their_top], True, TAIL / 2 / len(theirs)).high
        if index >= len(theirs) or not sum(theirs[index].counts):
            return over_top
        return min(over_top, paired_interval(ours[index], theirs[index], True, TAIL / 2).high)

    return max(map(lead, rivals))


def student(replications: int, tail: float) -> float:
    """How many standard errors an interval reaches to each side."""
    return float(special.stdtrit(replications - 1, 1 - tail))


def variance_of_difference(first: Ratio, second: Ratio) -> float:
    return _variance_of_sum([a - b for a, b in zip(first.errors(), second.errors(), strict=True)])


def _variance_of_sum(errors: Sequence[float]) -> float:
    """NaN for one replication, which has no spread."""
    count = len(errors)
    return sum(error * error for error in errors) * count / (count - 1) if count > 1 else math.nan


def _rounding(value: float) -> float:
    """The most variance that floating point alone could give."""
    return (1e-12 * value) ** 2
