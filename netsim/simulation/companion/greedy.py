"""The companion's replications, compiled. They draw their flows and conditions as the simulation does."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.common.exact import common_step
from netsim.inference import criteria
from netsim.inference.compiling import entry, inlined, ready
from netsim.model.conditions import outside_load
from netsim.model.workload import Floats
from netsim.simulation.arrivals import FlowBatch, batch_under_way, requested_batches, tenants_batches, warmup_arrivals
from netsim.simulation.companion import BLOCKS, Companion, CompanionCounts
from netsim.simulation.conditions import REMEMBERED_LOADS, Switches, switches
from netsim.simulation.setup import FlowSetup, Stream, generator
from netsim.simulation.spans import STRETCHES

Integers = NDArray[np.int64]
REQUEST = -1.0  # in place of a tenant's pick


class _Flows(NamedTuple):
    """Flows in the order of their arrival."""

    times: Floats
    class_indices: Integers
    durations: Floats
    rate_factors: Floats
    picks: Floats  # where among the fitting slices another tenant's flow goes, from 0 to 1; or else REQUEST


class _Terms(NamedTuple):
    """The network. Loads are in a unit in which every class's rate is whole, so they add up exactly."""

    sizes: Floats  # by class
    thresholds: Floats  # by class and slice
    allowed: Integers  # by class, its slices in order and then −1
    limits: Floats
    preference: int  # +1 for the most headroom, −1 for the least, and 0 for the first slice


class _Counting(NamedTuple):
    """Requests are counted from a number and a time on, until another number or time."""

    first: float
    end: float
    start: float
    until: float
    period: float  # of the spans; infinite unless they repeat
    span_time: float  # 0 where spans go by the requests' numbers


class _State(NamedTuple):
    loads: Floats
    departures: Floats  # a heap whose rows hold a time, a slice and a size
    progress: Integers  # the departures in the heap, and the number of the next request
    arrivals: Integers  # by span and class
    blocked: Integers


def simulate_companion(companion: Companion, first: int) -> CompanionCounts:
    """Run one task, which starts with the replication of this number."""
    setup, size = companion.network, companion.block_size(first)
    network = _Network(companion)
    shape = BLOCKS, setup.cycle.steps if setup.cycle else STRETCHES, len(setup.classes)
    counts = CompanionCounts(np.zeros(shape, np.int64), np.zeros(shape, np.int64))
    for number in range(BLOCKS * size):
        network.replicate(first + number, counts.arrivals[number // size], counts.blocked[number // size])
    return counts


class _Network:
    def __init__(self, companion: Companion) -> None:
        self._companion, self._setup = companion, (setup := companion.network)
        self._unit = common_step(each.rate for each in setup.classes)
        slices = len(setup.slices)
        self._terms = _Terms(
            np.array([each.rate / self._unit for each in setup.classes], float),
            np.array([[it / self._unit for it in problem.thresholds] for problem in setup.problems], float),
            np.array([[*it.allowed, *[-1] * (slices - len(it.allowed))] for it in setup.problems], np.int64),
            np.array([one.limit / self._unit for one in setup.slices], float),
            criteria.named(setup.problems[0].criterion).preference,
        )
        self._counting = _counting(setup)
        self._outside_at = functools.lru_cache(REMEMBERED_LOADS // slices + 1)(self._outside_loads)
        self._no_outside = np.array([-math.inf]), np.zeros((1, slices))
        self._advance: Callable[..., bool] | None = None

    def replicate(self, replication: int, arrivals: Integers, blocked: Integers) -> None:
        """Add one replication's counts to these."""
        setup = self._setup
        state = _State(np.zeros(len(setup.slices)), np.empty((0, 3)), np.zeros(2, np.int64), arrivals, blocked)
        conditions = [_Feed(switches(setup, condition, replication), keep=1) for condition in setup.conditions]
        for number, flows in enumerate(_all_flows(self._companion, replication)):
            if setup.steady_start and not number:
                state.progress[1] = -np.count_nonzero(flows.picks == REQUEST)  # these are no requests
            if not len(flows.times):
                continue
            if len(state.departures) < (needed := state.progress[0] + len(flows.times)):
                state = state._replace(departures=np.resize(state.departures, (2 * needed, 3)))
            outside = self._outside(conditions, flows.times[-1]) if conditions else self._no_outside
            arguments = self._terms, self._counting, state, flows, outside[0], outside[1]
            self._advance = self._advance or ready(_advance, *arguments)
            if self._advance(*arguments):
                return

    def _outside(self, conditions: list["_Feed[Switches]"], until: float) -> tuple[Floats, Floats]:
        """Return the times at which outside loads change, and each slice's from then on. The first holds now."""
        changes = [feed.until(until) for feed in conditions]
        times = np.unique(np.concatenate([its.times for its in changes]))
        levels = (its.levels[np.maximum(its.times.searchsorted(times, "right") - 1, 0)].tolist() for its in changes)
        return times, np.array(list(map(self._outside_at, *levels)))

    def _outside_loads(self, *levels: int) -> list[float]:
        pairs = list(zip(self._setup.conditions, levels, strict=True))
        return [
            float(sum(outside_load([it for it in pairs if k in it[0].slices], one.exact_capacity)) / self._unit)
            for k, one in enumerate(self._setup.slices)
        ]


def _counting(setup: FlowSetup) -> _Counting:
    if setup.duration:
        start = setup.start_time + setup.warmup
        counting = _Counting(0.0, math.inf, start, start + setup.duration, math.inf, setup.duration / STRETCHES)
    else:
        first = float(warmup_arrivals(setup))
        counting = _Counting(first, first + (setup.arrivals or 0), -math.inf, math.inf, math.inf, 0.0)
    if setup.cycle:
        return counting._replace(period=float(setup.cycle.period), span_time=float(setup.cycle.step))
    return counting


def _all_flows(companion: Companion, replication: int) -> Iterator[_Flows]:
    """Yield the flows of a steady start if there is one, and then requests and other tenants' flows in turn."""
    setup = companion.network
    stream = functools.partial(generator, setup.seed, replication)
    tenants, pick_rng = None, None
    if setup.workload.background_rate:
        flow_rng, pick_rng = stream(Stream.BACKGROUND).spawn(2)
        tenants = _Feed(_flows(batch, pick_rng) for batch in tenants_batches(setup, flow_rng))
    if setup.steady_start:
        workload = replace(setup.workload, background_rate=setup.workload.background_rate + companion.ignored_tenants)
        batch, are_tenants = batch_under_way(replace(setup, workload=workload), stream(Stream.STEADY_START).spawn(2)[0])
        flows = _flows(batch)
        if pick_rng:
            flows.picks[are_tenants] = pick_rng.random(np.count_nonzero(are_tenants))
        yield flows if pick_rng else _Flows._make(column[~are_tenants] for column in flows)
    for batch in requested_batches(setup, stream(Stream.FLOWS)):
        flows = _flows(batch)
        if tenants:
            both = [np.concatenate(pair) for pair in zip(flows, tenants.until(batch.times[-1]), strict=True)]
            order = both[0].argsort(kind="stable")
            flows = _Flows(*(column[order] for column in both))
        yield flows


def _flows(batch: FlowBatch, pick_rng: Generator | None = None) -> _Flows:
    size = len(batch.times)
    factors = np.ones(size) if batch.rate_factors is None else batch.rate_factors
    picks = pick_rng.random(size) if pick_rng else np.full(size, REQUEST)
    return _Flows(batch.times, batch.class_indices, batch.durations, factors, picks)


Batch = TypeVar("Batch", _Flows, Switches)


class _Feed(Generic[Batch]):
    """Hands out the items of some batches by their times. The last `keep` are handed out again the next time."""

    def __init__(self, batches: Iterator[Batch], keep: int = 0) -> None:
        self._batches: Iterator[Batch] = batches
        self._keep = keep
        self._held: list[Batch] = []

    def until(self, time: float) -> Batch:
        held = self._held
        while (not held or held[-1].times[-1] <= time) and (batch := next(self._batches, None)):
            held.append(batch)
        kind = type(held[0])
        joined = held[0] if len(held) == 1 else kind._make(map(np.concatenate, zip(*held, strict=True)))
        end = max(int(joined.times.searchsorted(time, "right")), self._keep)
        self._held = [kind._make(column[end - self._keep :] for column in joined)]
        return kind._make(column[:end] for column in joined)


@entry
def _advance(
    terms: _Terms, counting: _Counting, state: _State, flows: _Flows, change_times: Floats, outside_loads: Floats
) -> bool:
    """Let some flows arrive. Returns whether the counting is over."""
    loads, departures, change = state.loads, state.departures, 0
    waiting, number = state.progress[0], state.progress[1]
    for index in range(len(flows.times)):
        time, class_index, pick = flows.times[index], flows.class_indices[index], flows.picks[index]
        if number >= counting.end or time >= counting.until:
            return True
        while waiting and departures[0, 0] <= time:
            loads[int(departures[0, 1])] -= departures[0, 2]
            waiting -= 1
            _remove_first(departures, waiting)
        while change + 1 < len(change_times) and change_times[change + 1] <= time:
            change += 1
        size = terms.sizes[class_index] * flows.rate_factors[index]
        if pick == REQUEST:
            k = _best_slice(terms, class_index, loads, outside_loads, change)
            if number >= counting.first and time >= counting.start:
                span = min(_span(counting, number, time), len(state.arrivals) - 1)
                state.arrivals[span, class_index] += 1
                state.blocked[span, class_index] += k < 0
            number += 1
        else:
            k = _tenants_slice(terms, class_index, size, pick, loads, outside_loads, change)
        if k >= 0:
            loads[k] += size
            _insert(departures, waiting, time + flows.durations[index], k, size)
            waiting += 1
    state.progress[0], state.progress[1] = waiting, number
    return False


@inlined
def _span(counting: _Counting, number: int, time: float) -> int:
    if counting.period < math.inf:
        return int((time - counting.period * np.floor(time / counting.period)) / counting.span_time)
    if counting.span_time:
        return int((time - counting.start) / counting.span_time)
    return int((number - counting.first) * STRETCHES / (counting.end - counting.first))


@inlined
def _best_slice(terms: _Terms, class_index: int, loads: Floats, outside_loads: Floats, change: int) -> int:
    """Return the available slice that the criterion likes best, the first among equals, or else −1."""
    best, best_merit = -1, -math.inf
    for place in range(len(loads)):
        k = terms.allowed[class_index, place]
        if k < 0:
            break
        headroom = terms.thresholds[class_index, k] - loads[k] - outside_loads[change, k]
        if headroom > 0 and terms.preference * headroom > best_merit:
            best, best_merit = k, terms.preference * headroom
    return best


@inlined
def _tenants_slice(
    terms: _Terms, class_index: int, size: float, pick: float, loads: Floats, outside_loads: Floats, change: int
) -> int:
    """Return the slice that `pick` chooses among those where the flow fits, or else −1."""
    wanted = -1
    for _ in range(2):  # the first round counts the slices, and the second stops at the chosen one
        fitting = 0
        for place in range(len(loads)):
            k = int(terms.allowed[class_index, place])
            if k >= 0 and loads[k] + size + outside_loads[change, k] < terms.limits[k]:
                if fitting == wanted:
                    return k
                fitting += 1
        wanted = int(pick * fitting)
    return -1


@inlined
def _insert(heap: Floats, place: int, time: float, k: float, size: float) -> None:
    """Add a departure to a heap whose row `place` is free, and move it up to where it belongs."""
    while place and heap[(place - 1) >> 1, 0] > time:
        _copy_row(heap, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    heap[place, 0], heap[place, 1], heap[place, 2] = time, k, size


@inlined
def _remove_first(heap: Floats, last: int) -> None:
    """Move the gap at the top down along the earlier children, and fill it with the row `last`."""
    place, child = 0, 1
    while child < last:
        child += heap[child + 1, 0] < heap[child, 0] and child + 1 < last
        _copy_row(heap, child, place)
        place, child = child, 2 * child + 1
    _insert(heap, place, heap[last, 0], heap[last, 1], heap[last, 2])


@inlined
def _copy_row(heap: Floats, source: int, target: int) -> None:
    for column in range(3):
        heap[target, column] = heap[source, column]
