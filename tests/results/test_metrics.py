"""The newer metrics and their intervals against theory, and what one declaration gives."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import netsim
from netsim.results import metrics
from netsim.results.intervals import Ratio, highest_difference, highest_interval, share_interval
from netsim.results.summary import estimate_at, summarise
from netsim.scenario.building import build_scenario
from netsim.simulation.replication import simulate
from tests.helpers import ROOT, flows
from tests.results.known import (
    AdmitsAll,
    blocking_by_class,
    coverage,
    day,
    erlang_b,
    intervals,
    least_coverage,
    link,
    pool_of,
)

STUDIES = 300
NIGHT_AND_DAY = [0.02] * 6 + [3, 5, 5, 7, 5, 2]


def test_the_peak_of_24_equal_steps_is_covered_though_its_estimate_is_too_high():
    scenario, peak = day(3, [2] * 24, length=6)
    assert peak == pytest.approx(erlang_b(3, 2))
    pool = pool_of(scenario, 300)
    found = intervals("peak_blocking", pool, 10, STUDIES)
    assert np.mean(found[0] > peak) > 0.99
    assert coverage(found, peak) >= least_coverage(STUDIES)
    # The interval of the step that happened to be highest would not do.
    naive = []
    for start in range(0, 300, 10):
        blocked, arrivals = (
            np.array([sums[name] for sums in pool.sums(range(start, start + 10)).replications])
            for name in ("step_blocked", "step_arrivals")
        )
        top = np.argmax(blocked.sum(axis=0) / arrivals.sum(axis=0))
        naive.append(share_interval(Ratio(blocked[:, top], arrivals[:, top])))
    assert coverage(np.array(naive).T, peak) < 0.85


@pytest.fixture(scope="module")
def days():
    scenarios = {servers: day(servers, NIGHT_AND_DAY, length=8) for servers in (8, 10)}
    return {servers: (pool_of(scenario, 300), peak) for servers, (scenario, peak) in scenarios.items()}


def test_a_near_empty_night_neither_hides_the_peak_nor_stretches_its_interval(days):
    pool, peak = days[10]
    assert np.mean([tally.spans[3].arrivals for tally in pool.tallies]) < 0.3
    found = intervals("peak_blocking", pool, 10, STUDIES)
    assert coverage(found, peak) >= least_coverage(STUDIES)
    assert np.quantile(found[2], 0.9) < 2.5 * peak < 0.2  # three arrivals at night would allow 0.7


def test_the_difference_of_two_peaks_is_covered_and_found(days):
    (ours, our_peak), (theirs, their_peak) = days[10], days[8]
    found = intervals("peak_blocking", ours, 10, STUDIES, baseline=theirs)
    assert coverage(found, our_peak - their_peak) >= least_coverage(STUDIES)
    assert np.mean(found[2] < 0) > 0.5


def test_a_quiet_step_that_finds_the_network_fuller_may_still_be_the_peak():
    busy, quiet = Ratio([100, 110, 90], [1000] * 3), Ratio([0, 0, 0], [1] * 3)
    assert highest_interval([busy, quiet], loads=[0.8, 0.1]).high < 0.15
    assert highest_interval([busy, quiet], loads=[0.8, 0.9]).high > 0.7
    assert highest_interval([busy, quiet]).high > 0.7  # as for a class that is seldom seen


@pytest.mark.parametrize(
    ("ours", "theirs"), [([0.1] * 6, [0.1] * 6), ([0.2, 0.1, 0.1], [0.1, 0.1, 0.15]), ([0.1, 0.3], [0.2, 0.2, 0.2])]
)
def test_the_difference_of_two_highest_shares_is_covered_wherever_each_is_highest(ours, theirs):
    rng = np.random.default_rng(0)

    def drawn(shares):
        return [Ratio(rng.binomial(200, share, 8).tolist(), [200] * 8) for share in shares], []

    found = np.array([highest_difference(drawn(ours), drawn(theirs)) for _ in range(STUDIES)]).T
    assert coverage(found, max(ours) - max(theirs)) >= least_coverage(STUDIES)


@pytest.mark.parametrize("sizes", [[1, 1, 1], [1, 2, 3]])
def test_each_class_the_worst_one_and_the_lost_reward_are_covered(sizes):
    rewards, shares = np.array([1, 2, 10]), np.array([0.5, 0.3, 0.2])
    keys = {"flows.rates": dict(zip("abc", sizes, strict=True)), "flows.reward": rewards, "flows.shares": shares}
    pool = pool_of(link(6, keys | {"flows.arrival_rate": 4, "run.arrivals": 200}), 400)
    blocking = blocking_by_class(6, sizes, 4 * shares)
    truths = {
        "blocking.b": blocking[1],
        "worst_class_blocking": blocking.max(),
        "lost_reward": np.average(blocking, weights=rewards * shares),
    }
    for column, truth in truths.items():
        found = intervals(column, pool, 6, STUDIES)
        assert coverage(found, truth) >= least_coverage(STUDIES)
        assert np.median(found[2] - found[1]) < 1.5 * truth


def test_the_overload_time_of_a_controller_that_admits_all_is_a_poisson_tail():
    pool = pool_of(link(4, {"flows.arrival_rate": 2, "controller.policy": AdmitsAll, "run.arrivals": 200}), 400)
    found, truth = intervals("overload_time", pool, 6, STUDIES), stats.poisson.sf(4, 2)
    assert coverage(found, truth) >= least_coverage(STUDIES)
    assert np.median(found[2] - found[1]) < 1.5 * truth


@pytest.mark.parametrize("reward", [None, 0.3])
def test_with_equal_rewards_lost_reward_is_the_blocking_and_so_is_the_worst_of_one_class(reward):
    rows = netsim.run(flows(flows={"rates": [1], "reward": reward}, controller={"policy": "oracle"})).summary
    for name in ("lost_reward", "worst_class_blocking"):
        assert rows[metrics.with_ends(name)].to_numpy().tolist() == rows.filter(regex="^blocking").to_numpy().tolist()
    assert rows.filter(like="peak").isna().all(axis=None)


def test_one_column_alone_is_as_in_the_summary_and_is_wider_at_a_higher_confidence():
    [point] = build_scenario(flows(flows={"profile": [1, 2], "period": 4}, run={"record": 0})).points
    tallies = [simulate(point.setup, replication) for replication in range(4)]
    whole = summarise(point, tallies)
    for column in [*metrics.METRICS, *whole.extra_columns]:
        assert estimate_at(point, tallies, column) == pytest.approx(whole.estimate(column), nan_ok=True)
    for column in ("slots", "peak_blocking", "blocking.rate 2"):
        usual, surer = whole.estimate(column), estimate_at(point, tallies, column, 0.999)
        assert surer.low < usual.low < usual.high < surer.high


def test_the_released_columns_keep_their_places():
    for table in ("summary", "classes", "slices", "over_time", "replications"):
        header = (ROOT / "tests/study/format-3" / f"{table}.csv").read_text("utf-8").splitlines()[0]
        released = header.split(",")
        released = released[released.index(getattr(metrics, table.upper())[0]) :]
        assert getattr(metrics, table.upper())[: len(released)] == released


def test_the_declarations_load_nothing_heavy():
    code = "import sys, netsim.results.metrics; assert not {'scipy', 'numba', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_new_metric_is_one_declaration_and_the_line_that_counts_it(monkeypatch):
    share = metrics.Metric("lucky_share", "The share that was lucky.", metrics.Statistic.SHARE, "lucky", "arrivals")
    monkeypatch.setitem(metrics.METRICS, share.name, share)
    [point] = build_scenario(flows(controller={"policy": "oracle"})).points
    tallies = [simulate(point.setup, replication) for replication in range(3)]
    tallies[0].sums["lucky"] += 60
    result = summarise(point, tallies)
    assert [row["lucky_share"] for row in result.replications] == [0.3, 0, 0]
    assert estimate_at(point, tallies, "lucky_share") == share_interval(Ratio([60, 0, 0], [200] * 3))
