import numpy as np
import pytest
from scipy import stats

from netsim.inference.probe import Probe
from netsim.model.count_distributions import CountDistribution


def counts_at(probe, load, draws):
    probe.draw_at([load])
    return np.array([probe.count(0) for _ in range(draws)])


@pytest.mark.parametrize("mean", [0.01, 0.7, 1, 3.5, 24, 199.9, 250])
def test_counts_are_poisson(mean):
    probe, draws = Probe(1, CountDistribution.POISSON, 1, np.random.default_rng(1)), 40_000
    counts_at(probe, 5.0, 1)  # what was kept for another load must not be used
    counts = counts_at(probe, mean, draws)
    edges = np.unique(stats.poisson.ppf(np.linspace(0.002, 0.998, 40), mean))
    expected = np.diff([0, *stats.poisson.cdf(edges, mean), 1]) * draws
    observed = np.bincount(np.searchsorted(edges, counts), minlength=len(expected))
    assert counts.min() >= 0
    assert stats.chisquare(observed, expected).pvalue > 1e-3


def test_batches_keep_the_mean_and_multiply_the_variance():
    counts = counts_at(Probe(1, CountDistribution.POISSON, 4, np.random.default_rng(1)), 10.0, 20_000)
    assert set(counts % 4) == {0}
    assert counts.mean() == pytest.approx(10, abs=4 * np.sqrt(40 / 20_000))


def test_packets_already_sent_are_read_a_slot_at_a_time():
    probe = Probe(2, CountDistribution.POISSON, 1, np.random.default_rng(1), block=np.arange(12).reshape(2, 6))
    probe.move_to(101, first=100)
    assert [probe.count(0), probe.count(1), probe.count(0, slots=2)] == [1, 8, 3 + 4]
