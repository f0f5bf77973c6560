"""Estimates and paired differences, with intervals from independent replications.

Arrivals within one replication are correlated, so the spread between replications says how sure a figure is. Where
events are rare, the spread can be small by luck, and the sizes of their episodes keep the interval wide.
`tail` is the chance that one end of an interval may be wrong.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from scipy import special

from netsim.results.episodes import Episodes
from netsim.results.metrics import METRICS, Estimate, Metric, Statistic

TAIL = 1 - 0.975
SAME = 1e-9  # as a share of a value; a smaller difference is only rounding
QUIET = 0.25  # a step with less than this share of the peak's arrivals, and a lower load, is no rival of the peak
MANY_EPISODES = 30  # from here on, the spread between replications may show that episodes are worth more than one trial

Part = str | int | None  # the entry of a sum that has one for every class, note or step


@dataclass(frozen=True)
class PointSums:
    """All that a point's intervals are made from. Sums, episodes and errors go by the names of the sums."""

    replications: Sequence[Mapping[str, Any]]  # with variance reduction, each also has its "corrections"
    episodes: Mapping[str, Any] = field(default_factory=dict)
    long_run: Mapping[str, Any] = field(default_factory=dict)  # the companion's "digest", "size", "blocks" and "errors"


class Control(NamedTuple):
    """What variance reduction knows about one share."""

    corrections: Sequence[float]  # by how many events each replication's flows were unlucky
    error: float  # the standard error that the companion's long run leaves in the share
    digest: str  # equal where two points have the same companion
    size: int  # the replications of the long run
    blocks: float  # the independent parts that `error` was estimated from


class Ratio(NamedTuple):
    """Σ totals / Σ counts, with an entry for each replication."""

    totals: Sequence[float]
    counts: Sequence[float]
    trials: float | None = None  # a share's chances to occur in all replications, if they are not the counts
    episodes: Episodes | None = None
    control: Control | None = None

    @classmethod
    def of(cls, metric: Metric, sums: PointSums, part: Part = None) -> "Ratio":
        """Collect a metric's sums, or those of one class or step. A sum that an older folder lacks is NaN."""
        part = metric.part if part is None else part
        rows, name, long_run = sums.replications, metric.total, sums.long_run
        missing = math.nan if part is None else 0
        totals, counts = ([_entry(row, each, part, missing) for row in rows] for each in (name, metric.over))
        trials = sum(row[metric.trials] for row in rows) if metric.trials else None
        sizes, control = _entry(sums.episodes, name, part), None
        if error := _entry(long_run.get("errors", {}), name, part):
            corrections = [_entry(row["corrections"], name, part) for row in rows]
            control = Control(corrections, error, long_run["digest"], long_run["size"], long_run["blocks"])
        return cls(totals, counts, trials, Episodes(*sizes) if sizes else None, control)

    @property
    def value(self) -> float:
        """The ratio as it was simulated."""
        count = math.fsum(self.counts)
        return math.fsum(self.totals) / count if count else math.nan

    @property
    def all_trials(self) -> float:
        return math.fsum(self.counts) if self.trials is None else self.trials

    @property
    def sharpened(self) -> "Ratio":
        """The same ratio less the luck of its flows, if a companion has measured that."""
        if self.control is None:
            return self
        totals = [total - luck for total, luck in zip(self.totals, self.control.corrections, strict=True)]
        return self._replace(totals=totals, control=None)

    @property
    def share(self) -> float:
        """The best estimate of a share. Summed times may round to over 1, and a correction may lead past either end."""
        return min(max(self.sharpened.value, 0.0), 1.0)

    @property
    def unseen_share(self) -> float:
        """What one more episode would add to a share. An episode is no longer than a replication."""
        return min((self.episodes or Episodes()).unseen / (self.all_trials or 1), 1 / len(self.counts))

    @property
    def unseen_mean(self) -> float:
        """What one more episode would add to a mean."""
        return self.episodes.unseen / (math.fsum(self.counts) or 1) if self.episodes else 0.0

    def errors(self) -> list[float]:
        """Return what each replication adds to the error of the value, to first order."""
        value, count = self.value, math.fsum(self.counts) or math.nan
        return [(total - value * size) / count for total, size in zip(self.totals, self.counts, strict=True)]


def _entry(sums: Mapping[str, Any], name: str, part: Part, missing: float | None = None) -> Any:
    found = sums.get(name)
    if part is not None and found is not None:
        found = found.get(part) if isinstance(found, dict) else found[part]
    return missing if found is None else found


def estimate(metric: Metric, sums: PointSums, tail: float = TAIL) -> Estimate:
    """Estimate any metric that is made from sums."""
    match metric.statistic:
        case Statistic.COUNT:
            return Estimate(sum(row[metric.total] for row in sums.replications))
        case Statistic.MEAN:
            mean = Ratio.of(metric, sums)
            return mean_interval(mean.totals, mean.counts, tail, mean.unseen_mean, metric.can_be_negative)
        case Statistic.SHARE:
            return share_interval(Ratio.of(metric, sums), tail)
        case Statistic.HIGHEST:
            return highest_interval(*_parts(metric, sums), tail, Ratio.of(METRICS["blocking"], sums))
    raise ValueError(f"{metric.name} is not made from sums")


def per_arrival(count: Metric, sums: PointSums, tail: float = TAIL) -> Estimate:
    """Estimate a count as a share of the arrivals, as it was simulated."""
    return share_interval(Ratio.of(replace(count, over="arrivals"), sums)._replace(control=None), tail)


def difference(metric: Metric, ours: PointSums, theirs: PointSums) -> Estimate:
    """Estimate ours − theirs, where replications of the same number met the same flows."""
    if metric.statistic is Statistic.HIGHEST:
        return highest_difference(_parts(metric, ours), _parts(metric, theirs))
    if metric.has_interval:
        return paired_interval(Ratio.of(metric, ours), Ratio.of(metric, theirs), metric.statistic is Statistic.SHARE)
    # The other metrics have a value in each replication. Counts add up, and the rest are averaged.
    is_count, replications = metric.statistic is Statistic.COUNT, len(ours.replications)

    def values(side: PointSums) -> Ratio:
        weights = [1 / replications if is_count else 1.0] * replications
        episodes = Episodes(*side.episodes.get(metric.total, ())) if is_count else None
        return Ratio([row.get(metric.name, math.nan) for row in side.replications], weights, episodes=episodes)

    return paired_interval(values(ours), values(theirs), of_shares=False)


Parts = tuple[Sequence[Ratio], Sequence[float]]  # the shares of classes or steps, and the steps' loads


def _parts(metric: Metric, sums: PointSums) -> Parts:
    entries = sums.replications[0].get(metric.total, ())
    parts = list(entries) if isinstance(entries, dict) else range(len(entries))
    loads = [math.fsum(row[metric.loads][part] for row in sums.replications) for part in parts] if metric.loads else []
    return [Ratio.of(metric, sums, part) for part in parts], loads


def mean_interval(
    totals: Sequence[float], counts: Sequence[float], tail: float = TAIL, unseen: float = 0.0, is_signed: bool = False
) -> Estimate:
    """Return Student's interval on a mean. `unseen` is what an episode that was missed would add to the mean."""
    mean = Ratio(totals, counts)
    margin = _margin(mean.errors(), tail)
    if math.isnan(margin):
        return Estimate(mean.value)
    low = mean.value - margin
    return Estimate(mean.value, low if is_signed else max(low, 0.0), mean.value + _widened(margin, unseen, tail))


def share_interval(ratio: Ratio, tail: float = TAIL) -> Estimate:
    """Return Korn and Graubard's interval: Clopper–Pearson on as many independent trials as the spread is worth.

    That is never more than the trials that there were, nor much more than their episodes. As in Fay and Feuer's
    interval, the upper end allows for one more episode, where Clopper and Pearson's allows for one more event.
    """
    share, variance = ratio.share, _variance_of_sum(ratio.sharpened.errors())
    if math.isnan(variance):
        return Estimate(share)
    if control := ratio.control:
        margin = math.hypot(_margin(ratio.sharpened.errors(), tail), student(control.blocks, tail) * control.error)
        # The controller may part from its companion, either way, in an episode of a kind that was not met.
        margin = _widened(margin, ratio.unseen_share, tail)
        return Estimate(share, max(share - margin, 0.0), min(share + margin, 1.0))
    trials = _trials_by_episodes(ratio)
    if 0 < share < 1 and variance > _rounding(share):  # replications that agree exactly say nothing of the spread
        few_replications = (float(special.ndtri(1 - tail)) / student(len(ratio.counts), tail)) ** 2
        trials = min(trials, few_replications * share * (1 - share) / variance)
    hits, misses, episode = share * trials, (1 - share) * trials, max(ratio.unseen_share * trials, 1.0)
    scale = (hits + episode**2) / (hits + episode)  # gives the mean and the variance with that episode added
    high = special.betaincinv((hits + episode) / scale, misses / scale, 1 - tail) if misses else 1.0
    return Estimate(share, _lower_end(share, trials, tail), max(float(high), share))


def least_share(ratio: Ratio, tail: float) -> float:
    """Return a lower end that rests on the episodes alone, so that a single replication has one too."""
    return _lower_end(ratio.value, ratio.all_trials / (ratio.episodes or Episodes()).seen, tail)


def _lower_end(share: float, trials: float, tail: float) -> float:
    return float(special.betaincinv(share * trials, (1 - share) * trials + 1, tail)) if share > 0 else 0.0


def _trials_by_episodes(ratio: Ratio) -> float:
    """Return the most independent trials that a share can be worth. While episodes are few, each is one event."""
    size = (ratio.episodes or Episodes()).seen
    episodes = ratio.share * ratio.all_trials / size
    return ratio.all_trials * min((1 + episodes / MANY_EPISODES) / size, 1.0)


def _widened(margin: float, episode: float, tail: float) -> float:
    """Widen a normal margin to that of a Poisson number of episodes, each of which adds `episode`.

    With no episode seen, the margin is that of the most episodes that a count of 0 allows.

    >>> round(_widened(0.0, 1.0, TAIL), 2), round(_widened(1.96 * 100**0.5, 1.0, TAIL), 1)
    (3.69, 21.5)
    """
    half = -math.log(tail) * episode / 2
    return half + math.hypot(half, margin)


def highest_interval(
    parts: Sequence[Ratio], loads: Sequence[float] = (), tail: float = TAIL, mean: Ratio | None = None
) -> Estimate:
    """Estimate the highest of several shares, with an interval that allows for having chosen it.

    The lower end is too high if that of any part is, so the parts divide the tail among them (Bonferroni). Their `mean`
    counts as one more, since the highest share is at least that. The upper end is too low only if that of the truly
    highest part is, so it needs no correction.
    """
    seen = [part for part in parts if sum(part.counts)]
    if len(seen) < 2:
        return share_interval(seen[0], tail) if seen else Estimate(math.nan)
    value = max(part.share for part in seen)
    if len(seen[0].counts) < 2:
        return Estimate(value)
    bounds = [*seen, mean] if mean else seen
    low = max(share_interval(part, tail / len(bounds)).low for part in bounds)
    high = max(share_interval(parts[index], tail).high for index in _rivals(parts, loads))
    return Estimate(value, min(low, value), high)


def contenders(shares: Sequence[float], arrivals: Sequence[float], loads: Sequence[float] = ()) -> list[int]:
    """Return the classes or steps that may truly have the highest blocking, starting with the one seen to have it.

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
    return contenders([part.share for part in parts], [sum(part.counts) for part in parts], loads)


def paired_interval(first: Ratio, second: Ratio, of_shares: bool, tail: float = TAIL) -> Estimate:
    """Return Student's interval on first − second, whose replications of the same number met the same flows.

    However well they agree, the two may differ in episodes of a kind that was not met. So the interval reaches at
    least as far as the most episodes that a count of 0 allows.
    """
    gap, margin = first.value - second.value, _margin(_paired_errors(first, second), tail)
    if abs(gap) <= SAME * abs(first.value):  # equal sums that were added up in another order
        gap = 0.0
    if math.isnan(margin):
        return Estimate(first.share - second.share if of_shares else gap)
    if not of_shares:
        margin = max(margin, -math.log(tail) * max(first.unseen_mean, second.unseen_mean))
        return Estimate(gap, gap - margin, gap + margin)
    episode = max(first.unseen_share, second.unseen_share)
    if margin**2 <= _rounding(max(first.value, second.value)):
        # A few small counts may differ by the same amount every time, and are then no surer than their episodes.
        margin = student(len(first.counts), tail) * math.sqrt(abs(gap * (1 - abs(gap))) * episode)
    least = -math.expm1(math.log(tail) * episode)
    margin = max(margin, least)
    if not (first.control or second.control):
        return Estimate(gap, gap - margin, gap + margin)
    sharp_gap, sharp_margin = first.share - second.share, max(_sharpened_margin(first, second, tail), least)
    # Two points that are nearly alike gain more from being paired with each other than with their companions.
    low, high = min(gap - margin, sharp_gap), max(gap + margin, sharp_gap)
    if high - low < 2 * sharp_margin:
        return Estimate(sharp_gap, low, high)
    return Estimate(sharp_gap, sharp_gap - sharp_margin, sharp_gap + sharp_margin)


def _sharpened_margin(first: Ratio, second: Ratio, tail: float) -> float:
    """Return the margin of a difference, from the paired replications and the long runs of the companions.

    Of two long runs of one companion, the shorter is a part of the longer. Those of different companions count as
    independent, which is cautious, since they meet the same flows.
    """
    controls = [control for control in (first.control, second.control) if control]
    variance = sum(control.error**2 for control in controls)
    if first.control and second.control and first.control.digest == second.control.digest:
        shorter, longer = sorted(control.size for control in controls)
        variance -= 2 * first.control.error * second.control.error * math.sqrt(shorter / longer)
    of_long_runs = student(min(control.blocks for control in controls), tail) * math.sqrt(max(variance, 0.0))
    return math.hypot(_margin(_paired_errors(first.sharpened, second.sharpened), tail), of_long_runs)


def highest_difference(ours: Parts, theirs: Parts) -> Estimate:
    """Estimate the difference between two highest shares, which need not be those of the same class or step."""
    our_rivals, their_rivals = _rivals(*ours), _rivals(*theirs)
    if not (our_rivals and their_rivals):
        return Estimate(math.nan)
    first, second = ours[0][our_rivals[0]], theirs[0][their_rivals[0]]
    if len(first.counts) < 2 or len(ours[0]) == len(theirs[0]) == 1:
        return paired_interval(first, second, of_shares=True)
    high = _most_ahead(ours[0], our_rivals, theirs[0], their_rivals[0])
    low = -_most_ahead(theirs[0], their_rivals, ours[0], our_rivals[0])
    return Estimate(first.share - second.share, low, high)


def _most_ahead(ours: Sequence[Ratio], rivals: list[int], theirs: Sequence[Ratio], their_top: int) -> float:
    """Return an upper end for our highest share less theirs.

    Whichever of our parts is truly the highest, the difference is at most its lead over any one of theirs. Half the
    tail goes to its lead over their matching part, and half to that over their top part, which was chosen among all.
    """

    def lead(index: int) -> float:
        over_top = paired_interval(ours[index], theirs[their_top], True, TAIL / 2 / len(theirs)).high
        if index >= len(theirs) or not sum(theirs[index].counts):
            return over_top
        return min(over_top, paired_interval(ours[index], theirs[index], True, TAIL / 2).high)

    return max(map(lead, rivals))


def student(replications: float, tail: float) -> float:
    """Return how many standard errors an interval reaches to each side."""
    return float(special.stdtrit(replications - 1, 1 - tail))


def variance_of_difference(first: Ratio, second: Ratio) -> float:
    return _variance_of_sum(_paired_errors(first, second))


def _paired_errors(first: Ratio, second: Ratio) -> list[float]:
    return [ours - theirs for ours, theirs in zip(first.errors(), second.errors(), strict=True)]


def _margin(errors: Sequence[float], tail: float) -> float:
    """Return Student's margin on a sum of independent errors, or NaN for a single one."""
    return student(len(errors), tail) * math.sqrt(_variance_of_sum(errors)) if len(errors) > 1 else math.nan


def _variance_of_sum(errors: Sequence[float]) -> float:
    """Return the variance of a sum of independent errors, or NaN for a single one."""
    count = len(errors)
    return math.fsum(error * error for error in errors) * count / (count - 1) if count > 1 else math.nan


def _rounding(value: float) -> float:
    """Return the most variance that floating point alone could give."""
    return (1e-12 * value) ** 2
