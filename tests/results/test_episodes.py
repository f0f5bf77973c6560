"""No interval is surer than its episodes allow, also on a large link on which a run may meet no burst at all."""

import numpy as np
import pytest
from scipy import stats

import netsim
from netsim.results.episodes import episodes_of
from netsim.results.summary import estimate_at, per_arrival_at
from netsim.scenario.building import build_scenario
from tests.results.known import AdmitsAll, coverage, erlang_b, intervals, least_coverage, link, pool_of

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

STUDIES = 200
SHORT = {"run.arrivals": 600, "run.start": "steady", "run.warmup": 0.5}


def gold_and_other(lines):
    """300 Erlang of gold on a large slice, beside a small slice whose frequent blocks hide how rare gold's are."""
    classes = {"flows.rates": {"gold": 1, "other": 1}, "flows.allowed": {"gold": [0], "other": [1]}}
    network = {"network.slices": 2, "network.capacity": [lines + 0.5, 10.5]}
    return link(0, classes | network | SHORT | {"flows.shares": [30, 1], "flows.arrival_rate": 310})


@pytest.fixture(scope="module")
def pool():
    return pool_of(gold_and_other(330), 200)


@pytest.mark.parametrize("column", ["blocking.gold", "unserved.gold"])
def test_a_class_on_a_large_link_is_covered_though_many_studies_meet_no_burst(column, pool):
    found, truth = intervals(column, pool, 5, STUDIES), erlang_b(330, 300)
    assert np.mean(found[0] == 0) > 0.1
    assert stats.binomtest(0, 3000).proportion_ci().high < truth  # what independent trials would have claimed then
    assert coverage(found, truth) >= least_coverage(STUDIES)
    assert (intervals(column, pool, 5, STUDIES, tail=0.001)[2] > truth).all()


def test_the_caution_fades_as_episodes_add_up(pool):
    value, _, high = intervals("blocking.gold", pool, 200, 1)[:, 0]
    spread = stats.sem([tally.blocked[0] / tally.arrivals[0] for tally in pool.tallies])
    assert 1.96 * spread < high - value < 3 * spread


def test_a_difference_between_two_large_links_is_covered(pool):
    found = intervals("blocking.gold", pool, 5, STUDIES, baseline=pool_of(gold_and_other(340), 200))
    assert coverage(found, erlang_b(330, 300) - erlang_b(340, 300)) >= least_coverage(STUDIES)


@pytest.mark.parametrize("column", ["overload_share", "overload_time"])
def test_the_overloads_of_a_controller_that_sees_nothing_are_covered_on_a_large_link(column):
    keys = SHORT | {"flows.arrival_rate": 100, "controller.policy": AdmitsAll, "run.arrivals": 200, "run.warmup": 2}
    found = intervals(column, pool_of(link(120, keys), 100), 5, STUDIES)
    assert np.mean(found[0] == 0) > 0.1
    assert coverage(found, stats.poisson.sf(120 - (column == "overload_share"), 100)) >= least_coverage(STUDIES)


def test_an_outage_that_no_replication_met_is_within_the_interval():
    outage = {"conditions": {"outage": {"capacity": ["100%", "0%"], "mean_time": [980, 20]}}}
    scenario = link(20, {"flows.arrival_rate": 5, "run.arrivals": 200, "run.replications": 5}) | outage
    rows = netsim.run(scenario, sweep={"run.seed": range(5)}).summary
    assert (rows.blocked == 0).any()
    assert (rows.blocking_high > 0.02).all()


def test_a_count_is_no_surer_than_the_share_that_it_belongs_to(pool):
    [point] = build_scenario(gold_and_other(330)).points
    assert per_arrival_at(point, pool.tallies[:5], "blocked") == estimate_at(point, pool.tallies[:5], "blocking")
    assert (
        per_arrival_at(point, pool.tallies[:5], "abandoned").high > 10 * stats.binomtest(0, 3000).proportion_ci().high
    )


@pytest.mark.parametrize("share", [0.01, 0.1, 0.5])
def test_blocks_that_are_independent_are_not_taken_for_bursts_however_many_share_a_window(share):
    class Random:
        def decide(self, request):
            return None if request.rng.random() < share else 0
            yield

    pool = pool_of(link(1000, {"flows.arrival_rate": 30, "controller.policy": Random, "run.arrivals": 5000}), 3)
    assert episodes_of(*pool)["blocked"].seen < 1.3
