"""The flows that arrive, as a Poisson process or from a replayed log, and those that a steady start begins with."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.model.workload import Floats, Profile, Replay
from netsim.simulation.setup import FlowSetup

DRAWN_AT_ONCE = 1024
FLOWS_PLACED_AT_ONCE = 100_000
FORGOTTEN_PHASE = 1e9  # periods; a flow older than this arrived at any time of day


class FlowDraw(NamedTuple):
    time: float
    class_index: int
    duration: float
    offset: float  # where in [0, 1) it starts to replay its class's trace


_Batch = tuple[Floats, NDArray[np.int64], Floats]  # times, classes and durations


def start_time(setup: FlowSetup) -> float:
    """Under a profile the warm-up comes before time 0, so that counting starts with a period."""
    return -setup.warmup if setup.workload.profile else 0.0


def warmup_arrivals(setup: FlowSetup) -> int:
    """As many as the warm-up holds on average."""
    workload = setup.workload
    span = -_steady_time(workload.profile, -setup.warmup) if workload.profile else setup.warmup
    return math.ceil(workload.arrival_rate * span)


def requested_flows(setup: FlowSetup, rng: Generator) -> Iterator[FlowDraw]:
    """The flows that ask for admission, the same whatever becomes of them."""
    workload = setup.workload
    if workload.replay:
        return _one_by_one(_replayed(workload.replay), rng)
    return _one_by_one(_poisson(setup, workload.arrival_rate, workload.profile, rng), rng)


def tenants_flows(setup: FlowSetup, rng: Generator) -> Iterator[FlowDraw]:
    return _one_by_one(_poisson(setup, setup.workload.background_rate, None, rng), rng)


def flows_under_way(setup: FlowSetup, rng: Generator) -> Iterator[tuple[FlowDraw, bool]]:
    """The flows that a network with no limit would hold at the start, in random order, with the time they have left.

    Each comes with whether it is another tenant's.
    """
    workload = setup.workload
    batches = list(_under_way(setup, workload.background_rate, None, rng))
    tenants = sum(len(left) for _, left in batches)
    batches += _under_way(setup, workload.arrival_rate, workload.profile, rng)
    class_indices, left = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    order = rng.permutation(len(left))
    batch = np.full(len(left), start_time(setup)), class_indices[order], left[order]
    return zip(_one_by_one(iter([batch]), rng), (order < tenants).tolist(), strict=True)


def _under_way(
    setup: FlowSetup, rate: float, profile: Profile | None, rng: Generator
) -> Iterator[tuple[NDArray[np.int64], Floats]]:
    """Classes and remaining times. Flows are drawn at a profile's peak, and thinned by its step when they arrived."""
    steps = np.array(profile.steps if profile else [1.0])
    for class_index, flow_class in enumerate(setup.classes):
        flows = rng.poisson(rate * steps.max() * flow_class.share * flow_class.mean_duration)
        for first in range(0, max(flows, 1), FLOWS_PLACED_AT_ONCE):
            size = min(flows - first, FLOWS_PLACED_AT_ONCE)
            whole = flow_class.mean_duration * setup.workload.duration_distribution.draw_in_progress(rng, size)
            share_left = rng.random(size)
            left = whole * share_left
            if profile:
                arrived = (start_time(setup) - whole * (1 - share_left)) / profile.period
                phase = np.where(arrived > -FORGOTTEN_PHASE, arrived % 1, rng.random(size))
                step = (phase * len(steps)).astype(np.int64) % len(steps)
                left = left[rng.random(size) * steps.max() < steps[step]]
            yield np.full(len(left), class_index), left


def _one_by_one(batches: Iterator[_Batch], offsets: Generator) -> Iterator[FlowDraw]:
    named = partial(tuple.__new__, FlowDraw)  # a third of the time of FlowDraw's own constructor
    return chain.from_iterable(
        map(named, zip(*(part.tolist() for part in (*batch, offsets.random(len(batch[0])))), strict=True))
        for batch in batches
    )


def _poisson(setup: FlowSetup, rate: float, profile: Profile | None, rng: Generator) -> Iterator[_Batch]:
    gaps, classes, durations = rng.spawn(3)
    shares, means = setup.shares, np.array([flow_class.mean_duration for flow_class in setup.classes])
    distribution = setup.workload.duration_distribution
    last = _steady_time(profile, start_time(setup)) if profile else start_time(setup)
    while True:
        times = last + gaps.exponential(1 / rate, DRAWN_AT_ONCE).cumsum()
        last = times[-1]
        class_indices = classes.choice(len(shares), DRAWN_AT_ONCE, p=shares)
        lengths = means[class_indices] * distribution.draw(durations, DRAWN_AT_ONCE)
        yield _real_times(profile, times) if profile else times, class_indices, lengths


def _step_ends(profile: Profile) -> Floats:
    """The share of a period's arrivals that have come by the start of each step, and by its end."""
    sums = np.concatenate([[0.0], np.cumsum(profile.steps)])
    return np.asarray(sums / sums[-1])


def _steady_time(profile: Profile, time: float) -> float:
    """The time in which the mean rate brings as many arrivals as the profile does by `time`."""
    periods, phase = divmod(time / profile.period, 1)
    ends = _step_ends(profile)
    return float(profile.period * (periods + np.interp(phase, np.linspace(0, 1, len(ends)), ends)))


def _real_times(profile: Profile, steady: Floats) -> Floats:
    """The inverse of `_steady_time`."""
    periods, share = np.divmod(steady / profile.period, 1)
    share = np.minimum(share, np.nextafter(1, 0))  # a tiny negative time rounds up to a whole period
    ends = _step_ends(profile)
    step = np.searchsorted(ends, share, side="right") - 1
    phase = (step + (share - ends[step]) / (ends[step + 1] - ends[step])) / len(profile.steps)
    return np.asarray(profile.period * (periods + phase))


def _replayed(replay: Replay) -> Iterator[_Batch]:
    for first in range(0, len(replay.times), DRAWN_AT_ONCE):
        some = slice(first, first + DRAWN_AT_ONCE)
        times, durations = replay.times[some], replay.durations[some]
        # A flow that ends as the next one arrives must be gone by then, though 0.1 + 0.2 rounds to over 0.3.
        yield times, replay.class_indices[some], np.maximum(durations - 4 * np.spacing(times + durations), 0.0)
