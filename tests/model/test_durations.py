"""Every distribution of durations is tested by being listed."""

import numpy as np
import pytest
from scipy import integrate, stats

from netsim.model.workload import DURATIONS

# The same distributions with mean 1, as SciPy has them.
SCIPY = {
    "exponential": lambda shape: stats.expon(),
    "fixed": lambda shape: stats.uniform(1 - 1e-9, 2e-9),
    "lognormal": lambda shape: stats.lognorm(shape, scale=np.exp(-(shape**2) / 2)),
    "pareto": lambda shape: stats.pareto(shape, scale=(shape - 1) / shape),
}
DRAWS = 100_000


def assert_share(events, expected):
    assert abs(events.mean() - expected) <= 4 * np.sqrt(max(expected * (1 - expected), 0) / DRAWS) + 1e-6


@pytest.mark.parametrize("shape", [1.01, 1.5, 3])
@pytest.mark.parametrize("name", DURATIONS)
def test_draws_and_remaining_times_follow_the_distribution(name, shape):
    ours, theirs, rng = DURATIONS[name](shape), SCIPY[name](shape), np.random.default_rng(1)
    assert theirs.mean() == pytest.approx(1)
    durations, left = ours.draw(rng, DRAWS), ours.draw_in_progress(rng, DRAWS) * rng.random(DRAWS)
    assert np.isfinite(left).all()
    for time in 0, 0.2, 0.9, 5:
        # The equilibrium remaining time has the durations' survival function as its density.
        beyond = 1 - integrate.quad(theirs.sf, 0, time, points=[min(time, theirs.support()[0])])[0]
        assert ours.missing_share(time) == pytest.approx(beyond, abs=1e-6)
        assert_share(left > time, beyond)
        assert_share(durations > time, theirs.sf(time))


def test_a_shape_that_cannot_be_drawn_is_a_mistake():
    assert "above 1" in DURATIONS["pareto"](1).shape_mistake()
    assert "at most 10" in DURATIONS["lognormal"](11).shape_mistake()
    assert [each(1.5).shape_mistake() for each in DURATIONS.values()] == [None] * len(DURATIONS)
