"""Poisson arrivals of flows."""

from collections.abc import Iterator
from itertools import chain, count

import numpy as np

from netsim.simulation.setup import FlowSetup

DRAWN_AT_ONCE = 1024

# The time since the last arrival, the class's number, the duration, and where in [0, 1) its replay starts.
FlowDraw = tuple[float, int, float, float]


def flow_draws(setup: FlowSetup, rate: float, rng: np.random.Generator) -> Iterator[FlowDraw]:
    """An endless series of flows, the same whatever becomes of them."""
    gaps, classes, durations, offsets = rng.spawn(4)
    shares = setup.shares
    return chain.from_iterable(
        zip(
            gaps.exponential(1 / rate, DRAWN_AT_ONCE).tolist(),
            classes.choice(len(shares), DRAWN_AT_ONCE, p=shares).tolist(),
            durations.exponential(setup.mean_duration, DRAWN_AT_ONCE).tolist(),
            offsets.random(DRAWN_AT_ONCE).tolist(),
            strict=True,
        )
        for _ in count()
    )
