"""Unequal slices, duration laws, profiles and replays, against Erlang B and against their definitions."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import netsim
from netsim.scenario.building import build_scenario
from netsim.simulation.arrivals import requested_flows
from tests.helpers import assert_near, flows
from tests.reference import CRITERIA
from tests.simulation.setups import setup_of

ORACLE = {"policy": "oracle"}
RUN = {"arrivals": 3000, "replications": 10}
pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")


def erlang_b(servers, erlangs):
    return stats.poisson.pmf(servers, erlangs) / stats.poisson.cdf(servers, erlangs)


def three_servers(run=RUN, **keys):
    keys = {"rates": [1], "load": None, "arrival_rate": 3} | keys
    return flows(network={"slices": 1, "capacity": 3.5}, flows=keys, controller=ORACLE, run=run)


@pytest.mark.parametrize("length", [{"arrivals": 2}, {"arrivals": None, "duration": 0.7}])
def test_short_replications_have_no_bias(length):
    [row] = netsim.run(three_servers(length | {"replications": 2500, "warmup": 4})).summary.to_dict("records")
    assert_near(row, "blocking", erlang_b(3, 3), 2500)
    assert_near(row, "utilisation", 3 * (1 - erlang_b(3, 3)) / 3.5, 2500)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("policy", ["oracle", "top-two"])
def test_unequal_slices_are_the_sum_of_their_servers(policy, criterion):
    scenario = flows(
        network={"slices": 3, "capacity": [9, 5, 3]},
        flows={"rates": [2], "load": None, "arrival_rate": 6},
        controller={"policy": policy, "criterion": criterion, "delta": 1e-4, "tolerance": 1},
        run=RUN | {"arrivals": 1000},
    )
    [row] = netsim.run(scenario).summary.to_dict("records")
    assert row["exact_blocking"] == pytest.approx(erlang_b(4 + 2 + 1, 6))
    assert_near(row, "blocking", row["exact_blocking"], 10)


def test_reserved_slices_are_loss_systems_of_their_own_for_other_tenants_too():
    scenario = flows(
        network={"slices": None, "capacity": {"a": 3.5, "b": 2.5, "c": 9}},
        flows={
            "rates": {"voice": 1, "video": 2},
            "mean_duration": {"voice": 2, "video": 0.5},
            "allowed": {"voice": ["a", "b"], "video": [2]},
            "load": 0.6,
            "background": 0.2,
        },
        controller=ORACLE,
        run=RUN,
    )
    study = netsim.run(scenario)
    each_class = 0.5 * 0.8 * 15 / (0.5 * 2 * 1 + 0.5 * 0.5 * 2)  # arrivals per unit of time
    voice, video = study.classes.to_dict("records")
    assert_near(voice, "blocking", erlang_b(5, 2 * each_class), 10)
    assert_near(video, "blocking", erlang_b(4, 0.5 * each_class), 10)
    carried = 0.5 * each_class * (1 - erlang_b(4, 0.5 * each_class)) * 2
    assert study.slices.utilisation[2] == pytest.approx(carried / 9, rel=4 * math.sqrt(2 / 15_000))
    assert study.slices.admitted[2] == round(video["arrivals"] * (1 - video["blocking"]))


LAWS = [
    ("fixed", None, stats.uniform(2, 1e-9)),
    ("exponential", None, stats.expon(scale=2)),
    ("lognormal", 1.2, stats.lognorm(1.2, scale=2 * math.exp(-0.72))),
    ("pareto", 2.5, stats.pareto(2.5, scale=2 * 1.5 / 2.5)),
]


@pytest.mark.parametrize(("name", "shape", "law"), LAWS, ids=[law[0] for law in LAWS])
def test_durations_follow_their_law_and_erlang_b_holds_for_each(name, shape, law):
    scenario = three_servers(durations=name, duration_shape=shape, mean_duration=2, arrival_rate=1.5)
    draws = requested_flows(build_scenario(scenario).points[0].setup, np.random.default_rng(0))
    durations = np.array([flow.duration for flow in itertools.islice(draws, 5000)])
    assert set(durations) == {2} if name == "fixed" else stats.kstest(durations, law.cdf).pvalue > 1e-3
    [row] = netsim.run(scenario).summary.to_dict("records")
    assert_near(row, "blocking", erlang_b(3, 3), 10)


def test_each_long_step_of_a_profile_blocks_as_erlang_b_at_its_own_load():
    run = {"arrivals": None, "duration": 1600, "replications": 10}
    study = netsim.run(three_servers(run, profile=[1, 0, 5, 2], period=800))
    assert study.over_time.start.tolist() == [0, 200, 400, 600]
    assert study.summary.exact_blocking.isna().all()
    for row, factor in zip(study.over_time.to_dict("records"), [0.5, 0, 2.5, 1], strict=True):
        expected = 3 * factor * 400 * 10
        assert abs(row["arrivals"] - expected) <= 4 * math.sqrt(expected)
        if factor:
            assert_near(row, "blocking", erlang_b(3, 3 * factor), 10)
            carried = 3 * factor * (1 - erlang_b(3, 3 * factor))
            assert row["utilisation"] == pytest.approx(carried / 3.5, rel=4 * math.sqrt(2 / (carried * 4000)))


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 12), st.sampled_from("ab")), min_size=3, max_size=30))
def test_a_replay_is_the_loss_system_worked_out_by_hand(tmp_path_factory, calls):
    """Times are tenths, so that a flow often ends just as another arrives."""
    calls = [(0, 1, "a"), (0, 1, "b"), *calls, (41, 1, "a")]
    path = tmp_path_factory.mktemp("replay") / "calls.csv"
    path.write_text("time,duration,name\n" + "".join(f"{t / 10},{d / 10},{name}\n" for t, d, name in calls))
    active, expected = [], []
    for time, duration, name in sorted(calls, key=lambda call: call[0]):
        active, rate = [(end, load) for end, load in active if end > time], {"a": 1, "b": 2}[name]
        expected.append("admit" if sum(load for _, load in active) + rate < 3.5 else "block")
        active += [(time + duration, rate)] * (expected[-1] == "admit")
    keys = {"rates": {"a": 1, "b": 2}, "arrival_rate": None, "replay": str(path)}
    study = netsim.run(three_servers({"arrivals": None, "replications": 2}, **keys))
    assert study.flows.outcome.tolist() == expected
    assert study.summary.blocked[0] == 2 * expected.count("block")
    assert (len(study.over_time), study.over_time.arrivals.sum()) == (20, 2 * len(calls))


def test_shares_are_added_exactly_whatever_python_does_with_sum():
    setup = setup_of(flows={"rates": list(range(1, 11)), "shares": [0.1] * 10}, network={"capacity": 15.5})
    assert (setup.shares, setup.mean_duration) == ([0.1] * 10, 1)
