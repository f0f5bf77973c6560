"""What `polling` knows: Kalman filters that follow each slice's load, and measure their own errors.

A slice has a bank of filters, from one that follows every count to one that averages thousands of them. They share
what is learned of the flows: how much of its declared rate a flow really sends, and how fast flows leave.
The slice trusts the filter that has best predicted its counts. docs/real-traffic.md explains the method.

Rates are in packets per slot. Times are in rounds, and a round is the time in which every slice can be polled once.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.inference.compiling import entry, inlined, kernel, ready
from netsim.inference.records import Handle, Table, hold, table

FILTERS = 13
DRIFT_RATIO = 0.25  # of each filter's drift to the one before it, which doubles the counts that it averages
COUNTS_REMEMBERED = 20_000
AVERAGES_REMEMBERED = 50  # a slow filter needs more counts than that to know its error
DURATIONS_REMEMBERED = 5
LOOK_AHEAD, MOST_COUNTS_AHEAD = 1 / 50, 256  # the first is a share of the flows' mean duration
FIRST_COUNTS = 8  # they move the estimate too much to say anything about the flows
USAGE_VARIANCE, USAGE_DRIFT, LEAST_USAGE = 0.4**2, 3e-4, 0.01  # at first; and its relative growth in a mean duration
LEAST_LEVEL = 0.05  # of the limit
SILENCE = 10  # after so many of its longest gaps with no count, nothing is known of a slice
FAR_FROM_FULL = 5  # standard deviations


class Filter:
    mean: float
    variance: float  # in units of the variance of one count
    drift: float  # the growth of `variance` in a round
    exposure: float  # the derivative of `mean` by the slice's `usage`
    lag: float  # the average of the surprises, by the filter's own gain
    # These sums forget.
    squared_errors: float  # as `lag` shows them
    expected_errors: float  # `variance` × level
    evidence: float  # gain × level, so it counts the independent errors among them
    misses: float  # squared errors of its predictions
    corrections: float  # since the estimate from which it predicts


class Slice:
    limit: float
    threshold: float  # the lowest of any class
    time: float  # that the filters have reached
    counts: int
    slots: float  # in all the counts
    usual_slots: float  # in one
    counted_at: float
    longest_gap: float  # between recent counts
    prediction_age: float  # as a share of how far the filters look ahead
    trusted: int
    scale: float  # turns the trusted filter's variance into a variance of the load
    usage: float  # the true rate over the declared one
    usage_variance: float
    departure_rate: float
    counted_mean: float  # the estimate after the last count
    # These sums forget over some mean durations.
    declared: float  # the rates admitted
    declared_squares: float
    carried: float  # the integral of the estimate
    rise: float  # the changes of the estimate


class Bank(NamedTuple):
    slices: Table[Slice]
    filters: Table[Filter]  # FILTERS of them for each slice in turn


class LoadFilters:
    """Every slice's filters, for Python to call. Its times are the network's, in which a round takes `round_time`."""

    def __init__(self, limits: list[float], thresholds: list[float], round_time: float, slot: float) -> None:
        slices, filters = table(Slice, len(limits)), table(Filter, len(limits) * FILTERS)
        slices["limit"], slices["threshold"] = limits, thresholds
        slices["usage"], slices["usage_variance"] = 1.0, USAGE_VARIANCE
        filters["drift"] = np.tile(DRIFT_RATIO ** np.arange(FILTERS), len(limits))
        self._tables, self._handle = {"slices": slices, "filters": filters}, hold(Bank(slices, filters))
        self._round, self._slot, self._bounds = round_time, slot, np.zeros(len(limits))
        self._admitted: list[list[tuple[float, float]]] = [[] for _ in limits]  # times and rates, since the last count
        self._estimate = ready(_estimate_one, self._handle, 0, 0.0)
        self._upper_bounds = ready(_upper_bounds, self._handle, 0.0, 0.0, 0.0, self._bounds)
        self._add_flow = ready(_add_flow, self._handle, 0, 0.0, 0.0)
        self._add_count = ready(_add_count, self._handle, 0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def estimate(self, k: int, time: float) -> tuple[float, float]:
        """Return the mean and the variance of a slice's load. The variance is infinite if nothing is known."""
        return self._estimate(self._handle, k, time / self._round)

    def upper_bounds(self, time: float, declared: float, z: float) -> list[float]:
        """Return each slice's load z standard deviations up, plus what a new flow may send beyond its declared rate."""
        self._upper_bounds(self._handle, time / self._round, declared, z, self._bounds)
        bounds: list[float] = self._bounds.tolist()
        return bounds

    def add_flow(self, k: int, time: float, declared: float) -> None:
        self._add_flow(self._handle, k, time / self._round, declared)
        self._admitted[k].append((time, declared))

    def add_count(self, k: int, time: float, count: int, slots: float) -> bool:
        """Take a slice's packets in so many slots that end at this time. Returns whether it is far from full."""
        span, unseen = (slots - 1) * self._slot if slots > 1 else 0.0, 0.0
        if admitted := self._admitted[k]:
            if span:  # a long count shows only a part of the flows that started during it
                unseen = sum(declared * max(1 - (time - start) / span, 0.0) for start, declared in admitted)
            admitted.clear()
        return self._add_count(self._handle, k, time / self._round, count / slots, slots, span / self._round, unseen)

    def state(self) -> dict[str, Any]:
        columns = {
            name: {each: rows[each].tolist() for each in rows.dtype.names or ()} for name, rows in self._tables.items()
        }
        return columns | {"admitted": [[list(flow) for flow in flows] for flows in self._admitted]}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take over a `state`. Raises ValueError if it does not fit."""
        for name, rows in self._tables.items():
            for column in rows.dtype.names or ():
                rows[column] = np.reshape(state[name][column], len(rows))
        self._admitted = [[(float(time), float(rate)) for time, rate in flows] for flows in state["admitted"]]
        trusted = self._tables["slices"]["trusted"]
        if len(self._admitted) != len(trusted) or not np.isin(trusted, range(FILTERS)).all():
            raise ValueError("its filters are for other slices")


@entry
def _estimate_one(handle: Handle[Bank], k: int, time: float) -> tuple[float, float]:
    return _estimate(handle.storage, k, time)


@entry
def _upper_bounds(handle: Handle[Bank], time: float, declared: float, z: float, bounds: NDArray[np.float64]) -> None:
    bank = handle.storage
    for k in range(len(bounds)):
        state = bank.slices[k]
        mean, variance = _estimate(bank, k, time)
        rate = state.usage * declared
        # A load that drifts more than twice as much as its flows explain may have flows that differ in their rates.
        level = _level(state, mean)
        explained = state.usage**2 * state.declared_squares * level / (state.carried + level)
        excess = state.scale * bank.filters[k * FILTERS + state.trusted].drift - 2 * explained
        doubt = min(rate**2 * excess / max(explained, excess), variance) if excess > 0 else 0.0
        bounds[k] = mean + max(rate - declared, 0.0) + z * math.sqrt(variance + doubt) if variance < np.inf else np.inf


@entry
def _add_flow(handle: Handle[Bank], k: int, time: float, declared: float) -> None:
    bank = handle.storage
    state = bank.slices[k]
    _advance(bank, k, time)
    state.declared += declared
    state.declared_squares += declared**2
    for j in range(k * FILTERS, (k + 1) * FILTERS):
        bank.filters[j].mean += state.usage * declared
        bank.filters[j].exposure += declared


@entry
def _add_count(
    handle: Handle[Bank], k: int, time: float, rate: float, slots: float, span: float, unseen: float
) -> bool:
    """Take a mean count whose slots took the time `span`, and so did not show the declared rate `unseen`."""
    bank = handle.storage
    state = bank.slices[k]
    gap = max(time - state.counted_at, 0.0) if state.counts else 0.0
    state.counts += 1
    state.slots += slots
    state.usual_slots += (slots - state.usual_slots) / min(state.counts, COUNTS_REMEMBERED)
    state.counted_at, state.longest_gap = time, max(gap, 0.99 * state.longest_gap)
    if state.counts == 1:
        state.time = time
        for j in range(k * FILTERS, (k + 1) * FILTERS):
            bank.filters[j].mean, bank.filters[j].variance = rate, 1.0
        return False
    _advance(bank, k, time)
    left = bank.filters[k * FILTERS + state.trusted].mean * state.departure_rate * min(span, gap) / 2
    # Bursts last for many slots, so a count that is longer than usual is not trusted more.
    _correct(bank, k, rate + state.usage * unseen - left, max(state.usual_slots / slots, 1.0), gap)
    _choose_filter(bank, k)
    _balance_flows(state, bank.filters[k * FILTERS + state.trusted].mean)
    mean, variance = _estimate(bank, k, time)
    return mean + FAR_FROM_FULL * math.sqrt(variance) < state.threshold


@kernel
def _estimate(bank: Bank, k: int, time: float) -> tuple[float, float]:
    state = bank.slices[k]
    trusted, elapsed = bank.filters[k * FILTERS + state.trusted], max(time - state.time, 0.0)
    mean = max(trusted.mean, 0.0) * math.exp(-state.departure_rate * elapsed)
    if state.counts < 2 or time - state.counted_at > SILENCE * max(state.longest_gap, 1.0):
        return mean, np.inf
    # A few counts may agree by chance, above all if most slots are empty.
    inexperience = (state.limit / state.counts) ** 2 + state.limit / state.slots
    of_usage = state.usage_variance * trusted.exposure**2
    return mean, state.scale * (trusted.variance + trusted.drift * elapsed) + of_usage + inexperience


@inlined
def _level(state: Slice, mean: float) -> float:
    """Return the load to which noise and drift are taken to be proportional."""
    return max(mean, LEAST_LEVEL * state.limit)


@kernel
def _advance(bank: Bank, k: int, time: float) -> None:
    """Let flows leave, and doubts grow, until this time."""
    state = bank.slices[k]
    elapsed, mean = max(time - state.time, 0.0), max(bank.filters[k * FILTERS + state.trusted].mean, 0.0)
    staying = math.exp(-state.departure_rate * elapsed)
    state.time += elapsed
    state.carried += mean * elapsed * (1 + staying) / 2
    leaving_per_usage = elapsed * state.declared / (state.carried + _level(state, mean))
    for j in range(k * FILTERS, (k + 1) * FILTERS):
        each = bank.filters[j]
        each.mean *= staying
        each.exposure = each.exposure * staying - leaving_per_usage * each.mean
        each.variance += each.drift * elapsed
    kept = math.exp(-state.departure_rate * elapsed / DURATIONS_REMEMBERED)
    state.declared *= kept
    state.declared_squares *= kept
    state.carried *= kept
    state.rise *= kept


@inlined
def _correct(bank: Bank, k: int, seen: float, noise: float, gap: float) -> None:
    """Move every filter towards a count, whose variance is `noise` times the usual one, and score it."""
    state = bank.slices[k]
    trusted, turnover = bank.filters[k * FILTERS + state.trusted], state.departure_rate * gap
    level, more_usage = _level(state, trusted.mean), _learn_usage(state, trusted, seen, noise, turnover)
    # A filter that chases bursts predicts the next count well. So it is scored from an older estimate.
    state.prediction_age += max(turnover / LOOK_AHEAD, 1 / MOST_COUNTS_AHEAD)
    predicts_anew = state.prediction_age >= 1
    if predicts_anew:
        state.prediction_age = 0.0
    young = 2 / (state.counts + 2)  # the first counts, when it knew least, are soon forgotten
    for j in range(k * FILTERS, (k + 1) * FILTERS):
        each = bank.filters[j]
        surprise, gain = seen - each.mean, each.variance / (each.variance + noise)
        # Whether the error comes from noise, bursts or drift, its variance is about twice that of the lag.
        each.lag += gain * (surprise - each.lag)
        kept = 1 - max(min(1 / COUNTS_REMEMBERED, gain / AVERAGES_REMEMBERED), young)
        each.squared_errors = kept * each.squared_errors + (2 - gain + turnover / gain) * each.lag**2
        each.expected_errors = kept * each.expected_errors + each.variance * level
        each.evidence = kept * each.evidence + gain * level
        each.misses = (1 - max(1 / COUNTS_REMEMBERED, young)) * each.misses + (surprise + each.corrections) ** 2 / noise
        each.corrections = 0.0 if predicts_anew else each.corrections + gain * surprise
        each.variance = gain * noise
        each.exposure *= 1 - gain
        each.mean += gain * surprise + each.exposure * more_usage


@inlined
def _learn_usage(state: Slice, trusted: Filter, seen: float, noise: float, turnover: float) -> float:
    """Regress the trusted filter's surprises on its exposure, by one step. Returns the change of the usage."""
    if state.counts <= 2 * FIRST_COUNTS:
        return 0.0
    state.usage_variance = min(state.usage_variance + USAGE_DRIFT * turnover * state.usage**2, state.usage**2 + 1)
    covariance = state.usage_variance * trusted.exposure
    spread = state.scale * (noise + trusted.variance) + covariance * trusted.exposure
    if not spread > 0:
        return 0.0
    change = max(covariance * (seen - trusted.mean) / spread, -state.usage / 2, LEAST_USAGE - state.usage)
    state.usage += change
    state.usage_variance = max(state.usage_variance - covariance**2 / spread, 0.0)
    return change


@inlined
def _choose_filter(bank: Bank, k: int) -> None:
    """Trust the best predictor among the filters that have seen enough errors of their own."""
    state = bank.slices[k]
    level, best = _level(state, bank.filters[k * FILTERS + state.trusted].mean), bank.filters[k * FILTERS]
    state.trusted = 0
    for j in range(1, FILTERS):
        each = bank.filters[k * FILTERS + j]
        if each.misses < best.misses and each.evidence >= 2 * level:
            state.trusted, best = j, each
    level = _level(state, best.mean)
    errors = best.evidence / level
    # A variance that rests on few errors may be too low, as Student's t allows for.
    state.scale = level * best.squared_errors / best.expected_errors * (1 + 1 / math.sqrt(errors) + 2 / errors)


@inlined
def _balance_flows(state: Slice, mean: float) -> None:
    """Set the departure rate: what was admitted and has not raised the load must have left."""
    state.rise += mean - state.counted_mean
    state.counted_mean = mean
    if state.counts <= FIRST_COUNTS:
        state.declared = state.declared_squares = state.carried = state.rise = 0.0
    state.departure_rate = max(state.usage * state.declared - state.rise, 0.0) / (state.carried + _level(state, mean))
