"""Variance reduction: what the companion says of the luck that each replication had with its flows.

With Y a replication's blocked flows, X its companion's and μ the companion's blocking in a long run on other flows,
the correction is β · (X − μ · arrivals). Its mean is 0 whatever the companion does, so subtracting it cannot bias.
β is the slope of Y on X over the spans of the *other* replications, so it cannot be fitted to a replication's noise.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.model.workload import Floats
from netsim.results.episodes import ENOUGH_EPISODES, Episodes, relative_rewards
from netsim.results.intervals import PointSums
from netsim.simulation.companion import Companion, CompanionCounts, Companions
from netsim.simulation.setup import FlowSetup, Setup
from netsim.simulation.tally import Tally

SHARPENED = ("blocked", "unserved_flows", "blocked_reward", "class_blocked", "class_unserved", "step_blocked")  # sums

LEAST_EXPLAINED = 0.1  # of a quantity's variance; otherwise it stays as it was simulated
LEAST_LONG_RUN = 4  # times the paired replications; a shorter one would add about as much noise as it removes
MOST_TIME = 2  # of the long run, as a multiple of the replications' own

# Costs, as multiples of the companion's time for one flow. They set the effort, which must not depend on a clock.
_COMPANION_START, _REPLICATION_START = 3000, 6000
_FLOW, _MEASURED_DECISION, _SLOT, _PACKET = 35, 15, 1.5, 0.3


class _Counts(NamedTuple):
    """Counts by replication or block, span and quantity. The quantities are all flows, their reward and each class."""

    arrivals: Floats
    blocked: Floats

    @classmethod
    def of(cls, setup: FlowSetup, arrivals: Any, blocked: Any) -> "_Counts":
        def quantities(by_class: Floats) -> Floats:
            wholes = [by_class.sum(axis=-1), (by_class * relative_rewards(setup)).sum(axis=-1)]
            return np.concatenate([np.stack(wholes, axis=-1), by_class], axis=-1)

        return cls(quantities(np.array(arrivals, float)), quantities(np.array(blocked, float)))

    @classmethod
    def simulated(cls, setup: FlowSetup, tallies: Sequence[Tally]) -> "_Counts":
        arrivals = [[span.class_arrivals for span in tally.spans] for tally in tallies]
        return cls.of(setup, arrivals, [[span.class_blocked for span in tally.spans] for tally in tallies])

    def in_step(self, step: int | None) -> "_Counts":
        """Return the counts of one span, or with None of all together."""
        return _Counts(*(counts.sum(axis=1) if step is None else counts[:, step] for counts in self))


class _Fit(NamedTuple):
    """The regression of the simulated blocks on the companion's, for each quantity."""

    slopes: Floats  # for each replication, from the others
    explained: Floats  # sums of squares over all spans
    unexplained: Floats


def _fit(setup: FlowSetup, ours: _Counts, theirs: _Counts) -> _Fit:
    """Regress what each span blocked beyond its usual share. In a cycle, each step has a usual share of its own."""

    def sums(values: Floats) -> Floats:
        """Sum over all replications but one, for each in turn, and last over all."""
        values = values if setup.cycle else values.sum(axis=1, keepdims=True)
        total = values.sum(axis=0, keepdims=True)
        return np.concatenate([total - values, total])

    def products(one: _Counts, other: _Counts) -> Floats:
        p, q = (_divided(sums(side.blocked), sums(side.arrivals)) for side in (one, other))
        raw = sums(one.blocked * other.blocked)
        centred = raw - q * sums(one.blocked * other.arrivals) - p * sums(one.arrivals * other.blocked)
        centred = (centred + p * q * sums(one.arrivals * other.arrivals)).sum(axis=1)
        return np.where(centred > 1e-9 * raw.sum(axis=1), centred, 0.0)  # less is negative, or only rounding

    both, of_ours, of_theirs = products(ours, theirs), products(ours, ours)[-1], products(theirs, theirs)
    slopes = _divided(both, of_theirs)
    explained = slopes[-1] * both[-1]
    is_useful = explained > LEAST_EXPLAINED * of_ours
    # One episode in which the two differ may have been missed, as the intervals also allow for.
    episode = _divided(of_theirs[-1], theirs.blocked.sum(axis=(0, 1)))
    return _Fit(slopes[:-1] * is_useful, explained * is_useful, np.maximum(of_ours - explained, 0) + episode**2)


def _divided(totals: Floats, counts: Floats) -> Floats:
    """Divide, with 0 where there is nothing to divide by."""
    return np.asarray(totals / np.where(counts > 0, counts, math.inf))


def long_run_size(setup: Setup, companion: Companion, tallies: Sequence[Tally], paired: CompanionCounts) -> float:
    """Return how many more companion replications give the least variance for the time, or 0 if they would not pay.

    The best split is Cochran's for double sampling: √(cost ratio × explained / unexplained) for each replication.
    """
    assert isinstance(setup, FlowSetup)
    count = len(tallies)
    fit = _fit(setup, _Counts.simulated(setup, tallies), _Counts.of(setup, *(part[:count] for part in paired)))
    if not fit.slopes.any():
        return 0.0
    cost_ratio = _cost(setup, companion, tallies) / (companion.flows + _COMPANION_START)
    each = min(math.sqrt(cost_ratio * _divided(fit.explained, fit.unexplained).max()), MOST_TIME * cost_ratio)
    return each * count if each >= LEAST_LONG_RUN else 0.0


def _cost(setup: FlowSetup, companion: Companion, tallies: Sequence[Tally]) -> float:
    """Return roughly what a replication costs."""
    arrivals, slots = sum(sum(tally.arrivals) for tally in tallies) or 1, sum(tally.slots for tally in tallies)
    packets = sum(one.packets for tally in tallies for one in tally.slices)
    measuring = _MEASURED_DECISION + _SLOT * slots / arrivals if slots else 0.0
    own_share = companion.network.workload.arrival_rate / companion.network.flow_rate
    return _REPLICATION_START + companion.flows * (_FLOW + own_share * (measuring + _PACKET * packets / arrivals))


class Sharpening:
    """Adds the companion's corrections to the sums of a point, or to those of one of its steps."""

    def __init__(self, setup: FlowSetup, tallies: Sequence[Tally], companions: Companions) -> None:
        self._setup, self._companions, self._names = setup, companions, [each.name for each in setup.classes]
        self._simulated = _Counts.simulated(setup, tallies)
        self._paired = _Counts.of(setup, *(part[: len(tallies)] for part in companions.paired))
        self._long_run = _Counts.of(setup, *companions.long_run)
        self._slopes = _fit(setup, self._simulated, self._paired).slopes
        # With retries, only some of the blocked are lost, and there are fewer flows than attempts.
        flows = _Counts.of(setup, [[it.first_attempts] for it in tallies], [[it.unserved] for it in tallies])
        self._lost, self._first = (
            _divided(its.sum(axis=(0, 1)), attempts.sum(axis=(0, 1)))
            for its, attempts in [(flows.blocked, self._simulated.blocked), (flows.arrivals, self._simulated.arrivals)]
        )

    def applied(self, sums: PointSums, step: int | None = None) -> PointSums:
        """Return a point's sums with their corrections. With a `step`, they are the sums of that step."""
        corrections, errors, sizes = self._controls(step)
        rows = [self._named(row, self._lost) for row in corrections]
        named_errors, named_sizes = self._named(errors, _divided(self._lost, self._first)), self._named(sizes, 1.0)
        if step is None and self._setup.cycle:
            steps = [[part[..., 0] for part in self._controls(each)] for each in range(self._setup.cycle.steps)]
            of_steps, step_errors, step_sizes = (np.array(part).T.tolist() for part in zip(*steps, strict=True))
            rows = [row | {"step_blocked": its} for row, its in zip(rows, of_steps, strict=True)]
            named_errors["step_blocked"], named_sizes["step_blocked"] = step_errors, step_sizes
        sizes_of_blocks = self._long_run.arrivals[..., 0].sum(axis=1)
        return PointSums(
            [{**row, "corrections": its} for row, its in zip(sums.replications, rows, strict=True)],
            _with_unseen(sums.episodes, named_sizes),
            {
                "digest": self._companions.digest,
                "size": self._companions.size,
                "blocks": max(float(_divided(sizes_of_blocks.sum() ** 2, (sizes_of_blocks**2).sum())), 2.0),
                "errors": named_errors,
            },
        )

    def _controls(self, step: int | None) -> tuple[Floats, Floats, Floats]:
        """Return for each quantity the replications' corrections, the long run's error, and the size of an episode."""
        ours, paired, long_run = (it.in_step(step) for it in (self._simulated, self._paired, self._long_run))
        arrivals, blocked, blocks = long_run.arrivals.sum(axis=0), long_run.blocked.sum(axis=0), len(long_run.blocked)
        blocking = _divided(blocked, arrivals)
        variance = ((long_run.blocked - blocking * long_run.arrivals) ** 2).sum(axis=0) * blocks / (blocks - 1)
        weight = _divided((self._slopes * paired.arrivals).sum(axis=0), ours.arrivals.sum(axis=0))
        sizes = np.where(blocked**2 >= ENOUGH_EPISODES * variance, _divided(variance, blocked), 0.0)
        corrections = self._slopes * (paired.blocked - blocking * paired.arrivals)
        return corrections, weight * _divided(np.sqrt(variance), arrivals), sizes

    def _named(self, values: Floats, for_unserved: Floats | float) -> dict[str, Any]:
        """Give each quantity's value under the names of the sums that it serves."""
        (whole, _, *classes), (unserved, reward, *unserved_classes) = values.tolist(), (values * for_unserved).tolist()
        return {
            "blocked": whole,
            "unserved_flows": unserved,
            "blocked_reward": reward,
            "class_blocked": dict(zip(self._names, classes, strict=True)),
            "class_unserved": dict(zip(self._names, unserved_classes, strict=True)),
        }


def _with_unseen(episodes: Any, sizes: Any) -> Any:
    """Allow for episodes as large as those of the companion's long run. Both arguments are nested alike."""
    if isinstance(episodes, Episodes):
        return Episodes(episodes.seen, max(episodes.unseen, sizes))
    if isinstance(episodes, Mapping):
        return {name: _with_unseen(its, sizes[name]) if name in sizes else its for name, its in episodes.items()}
    return list(map(_with_unseen, episodes, sizes))
