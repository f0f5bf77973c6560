"""Every declared distribution of counts is checked against its own draws, so a new one is tested by being declared."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from netsim.inference import distributions, stopping
from netsim.inference.criteria import rivals
from netsim.inference.probe import Probe
from netsim.model.count_distributions import CountDistribution

LOAD, DRAWS, UNKNOWN = 0.3, 20_000, 99


def assert_mean(values, expected):
    assert values.mean() == pytest.approx(expected, abs=4 * values.std() / math.sqrt(len(values)))


@pytest.mark.parametrize("traffic", CountDistribution)
def test_both_ways_to_draw_have_the_moments_of_the_formulas(traffic):
    probe = Probe(1, traffic, 1, np.random.default_rng(1))
    probe.draw_at([LOAD])
    variance = distributions.variance(traffic, LOAD)
    log_moment = distributions.log_moment(traffic, LOAD, math.expm1(0.4))[0]
    singles = np.array([probe.count(0) for _ in range(DRAWS)])
    assert singles.max() <= traffic.highest_count
    for slots, totals in (1, singles), (5, traffic.draw_totals(np.random.default_rng(2), LOAD, 5, 1, DRAWS)):
        assert_mean(totals, slots * LOAD)
        assert_mean((totals - slots * LOAD) ** 2, slots * variance)
        assert_mean(np.exp(0.4 * totals), math.exp(slots * log_moment))


@pytest.mark.parametrize("traffic", CountDistribution)
@pytest.mark.parametrize("estimate", [0.05, 0.31, 0.8])
def test_the_divergence_is_the_conjugate_of_the_log_moment(traffic, estimate):
    def loss(theta):
        return distributions.log_moment(traffic, LOAD, math.expm1(theta))[0] - theta * estimate

    assert distributions.divergence(traffic, estimate, LOAD) == pytest.approx(-minimize_scalar(loss).fun)


@pytest.mark.parametrize("traffic", CountDistribution)
def test_the_meeting_point_has_the_least_divergence(traffic):
    def cost(x):
        return 3 * distributions.divergence(traffic, 0.5, x) + 7 * distributions.divergence(traffic, 0.4, x + 0.1)

    best = minimize_scalar(cost, bounds=(0.01, 0.89)).x
    assert distributions.meeting_point(traffic, 3, 0.5, 7, 0.4, 0.1) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(
    "formula",
    [
        *(distributions.divergence, distributions.variance, distributions.log_moment, distributions.meeting_point),
        *(distributions.draw_count, distributions.highest_load, distributions.largest_variance),
        *(rivals.rival_headrooms, rivals.is_rival, rivals.rival_costs, rivals.cost_beside_known_rival),
        *(rivals.rival_certificate, stopping.base_level, stopping.stopping_level),
    ],
)
def test_a_formula_fails_on_a_member_that_it_does_not_know(formula):
    with pytest.raises(ValueError, match=r"lacks a formula|has no level"):
        formula(UNKNOWN, *[1] * (formula.__code__.co_argcount - 1))


def test_compiled_code_fails_on_an_unknown_distribution():
    with pytest.raises(ValueError, match="lacks a formula"):
        Probe(1, UNKNOWN, 1, np.random.default_rng(1)).count(0)
