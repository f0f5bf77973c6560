"""The flows that arrive, as a Poisson process or from a replayed log, and those that a steady start begins with."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.model.workload import Floats, Profile, Replay
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Span

DRAWN_AT_ONCE = 1024
FLOWS_PLACED_AT_ONCE = 100_000
FORGOTTEN_PHASE = 1e9  # periods; a flow older than this arrived at any time of day


@dataclass(slots=True, eq=False)
class Flow:
    """One flow, from its first attempt to its end."""

    time: float  # of its latest attempt
    class_index: int
    duration: float
    offset: float  # where in [0, 1) it starts to replay its class's trace
    size: int  # its true rate, in the setup's `load_step`
    is_tenants: bool = False
    is_retry: bool = False
    is_cut: bool = False
    slice: int | None = None  # while it runs
    end: float = math.inf  # when it will leave, once it is admitted
    span: Span | None = None  # in which it is counted; None in the warm-up
    row: int | None = None  # of its latest attempt in the log


class FlowBatch(NamedTuple):
    """What is drawn for some flows, with an item for each."""

    times: Floats
    class_indices: NDArray[np.int64]
    durations: Floats
    offsets: Floats
    rate_factors: Floats | None  # the true rate over the class's mean; None without `flows.rate_cv`


_Arrivals = tuple[Floats, NDArray[np.int64], Floats]  # times, classes and durations


def warmup_arrivals(setup: FlowSetup) -> int:
    """Return how many arrivals the warm-up holds on average."""
    workload = setup.workload
    span = -_steady_time(workload.profile, -setup.warmup) if workload.profile else setup.warmup
    return math.ceil(workload.arrival_rate * span)


def requested_flows(setup: FlowSetup, rng: Generator) -> Iterator[Flow]:
    """Yield the flows that ask for admission, the same whatever becomes of them."""
    return _one_by_one(setup, requested_batches(setup, rng))


def tenants_flows(setup: FlowSetup, rng: Generator) -> Iterator[Flow]:
    return _one_by_one(setup, tenants_batches(setup, rng))


def flows_under_way(setup: FlowSetup, rng: Generator) -> Iterator[Flow]:
    batch, are_tenants = batch_under_way(setup, rng)
    for flow, is_tenants in zip(_one_by_one(setup, [batch]), are_tenants.tolist(), strict=True):
        flow.is_tenants = is_tenants
        yield flow


def requested_batches(setup: FlowSetup, rng: Generator) -> Iterator[FlowBatch]:
    workload = setup.workload
    if workload.replay:
        return (_completed(setup, some, rng) for some in _replayed(workload.replay))
    return (_completed(setup, some, rng) for some in _poisson(setup, workload.arrival_rate, workload.profile, rng))


def tenants_batches(setup: FlowSetup, rng: Generator) -> Iterator[FlowBatch]:
    return (_completed(setup, some, rng) for some in _poisson(setup, setup.workload.background_rate, None, rng))


def batch_under_way(setup: FlowSetup, rng: Generator) -> tuple[FlowBatch, NDArray[np.bool_]]:
    """Return the flows that a network with no limit would hold at the start, and which of them are other tenants'.

    They are in random order, and their durations are the times that they have left.
    """
    workload = setup.workload
    batches = list(_under_way(setup, workload.background_rate, None, rng))
    tenants = sum(len(left) for _, left in batches)
    batches += _under_way(setup, workload.arrival_rate, workload.profile, rng)
    class_indices, left = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    order = rng.permutation(len(left))
    arrivals = np.full(len(left), setup.start_time), class_indices[order], left[order]
    return _completed(setup, arrivals, rng), order < tenants


def _under_way(
    setup: FlowSetup, rate: float, profile: Profile | None, rng: Generator
) -> Iterator[tuple[NDArray[np.int64], Floats]]:
    """Yield classes and remaining times. Flows are drawn at a profile's peak, and thinned by their step."""
    steps = np.array(profile.steps if profile else [1.0])
    for class_index, flow_class in enumerate(setup.classes):
        flows = rng.poisson(rate * steps.max() * flow_class.share * flow_class.mean_duration)
        for first in range(0, max(flows, 1), FLOWS_PLACED_AT_ONCE):
            size = min(flows - first, FLOWS_PLACED_AT_ONCE)
            whole = flow_class.mean_duration * setup.workload.duration_distribution.draw_in_progress(rng, size)
            share_left = rng.random(size)
            left = whole * share_left
            if profile:
                arrived = (setup.start_time - whole * (1 - share_left)) / profile.period
                phase = np.where(arrived > -FORGOTTEN_PHASE, arrived % 1, rng.random(size))
                step = (phase * len(steps)).astype(np.int64) % len(steps)
                left = left[rng.random(size) * steps.max() < steps[step]]
            yield np.full(len(left), class_index), left


def _completed(setup: FlowSetup, arrivals: _Arrivals, rng: Generator) -> FlowBatch:
    """Draw each flow's place in its trace, and its true rate."""
    class_indices, factors = arrivals[1], None
    if any(each.rate_cv for each in setup.classes):
        variances = np.array([each.rate_cv**2 for each in setup.classes])[class_indices]
        varies, factors = variances > 1e-24, np.ones(len(class_indices))
        factors[varies] = rng.spawn(1)[0].gamma(1 / variances[varies], variances[varies])
    return FlowBatch(*arrivals, rng.random(len(class_indices)), factors)


def _one_by_one(setup: FlowSetup, batches: Iterable[FlowBatch]) -> Iterator[Flow]:
    mean_sizes = [int(each.rate / setup.load_step) for each in setup.classes]

    def flows(batch: FlowBatch) -> Iterator[Flow]:
        class_indices = batch.class_indices.tolist()
        sizes: Iterable[int] = map(mean_sizes.__getitem__, class_indices)
        if batch.rate_factors is not None:
            pairs = zip(sizes, batch.rate_factors.tolist(), strict=True)
            sizes = (size if factor == 1 else max(round(size * factor), 1) for size, factor in pairs)
        return map(Flow, batch.times.tolist(), class_indices, batch.durations.tolist(), batch.offsets.tolist(), sizes)

    return chain.from_iterable(map(flows, batches))


def _poisson(setup: FlowSetup, rate: float, profile: Profile | None, rng: Generator) -> Iterator[_Arrivals]:
    gaps, classes, durations = rng.spawn(3)
    shares, means = setup.shares, np.array([flow_class.mean_duration for flow_class in setup.classes])
    distribution = setup.workload.duration_distribution
    last = _steady_time(profile, setup.start_time) if profile else setup.start_time
    while True:
        times = last + gaps.exponential(1 / rate, DRAWN_AT_ONCE).cumsum()
        last = times[-1]
        class_indices = classes.choice(len(shares), DRAWN_AT_ONCE, p=shares)
        lengths = means[class_indices] * distribution.draw(durations, DRAWN_AT_ONCE)
        yield _real_times(profile, times) if profile else times, class_indices, lengths


def _step_ends(profile: Profile) -> Floats:
    """Return the share of a period's arrivals that have come by the start of each step, and by its end."""
    sums = np.concatenate([[0.0], np.cumsum(profile.steps)])
    return np.asarray(sums / sums[-1])


def _steady_time(profile: Profile, time: float) -> float:
    """Return the time in which the mean rate brings as many arrivals as the profile does by `time`."""
    periods, phase = divmod(time / profile.period, 1)
    ends = _step_ends(profile)
    return float(profile.period * (periods + np.interp(phase, np.linspace(0, 1, len(ends)), ends)))


def _real_times(profile: Profile, steady: Floats) -> Floats:
    """Return the times at which the profile has brought as many arrivals as the mean rate does by these."""
    periods, share = np.divmod(steady / profile.period, 1)
    share = np.minimum(share, np.nextafter(1, 0))  # a tiny negative time rounds up to a whole period
    ends = _step_ends(profile)
    step = np.searchsorted(ends, share, side="right") - 1
    phase = (step + (share - ends[step]) / (ends[step + 1] - ends[step])) / len(profile.steps)
    return np.asarray(profile.period * (periods + phase))


def _replayed(replay: Replay) -> Iterator[_Arrivals]:
    for first in range(0, len(replay.times), DRAWN_AT_ONCE):
        some = slice(first, first + DRAWN_AT_ONCE)
        times, durations = replay.times[some], replay.durations[some]
        # A flow that ends as the next one arrives must be gone by then, though 0.1 + 0.2 rounds to over 0.3.
        yield times, replay.class_indices[some], np.maximum(durations - 4 * np.spacing(times + durations), 0.0)
