"""Conditions, cuts, pre-emption, retries and unknown rates, against Markov chains and cases worked by hand."""

import json
import math
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netsim
from netsim.scenario.building import build_scenario
from netsim.simulation.arrivals import requested_flows
from netsim.simulation.conditions import switches
from netsim.simulation.replication import simulate
from netsim.theory import erlang_b
from tests.helpers import ROOT, assert_near, flows
from tests.simulation.setups import setup_of

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
NETWORKS = json.loads((ROOT / "tests" / "reference" / "conditions.json").read_text("utf-8"))
ORACLE = {"policy": "oracle"}
LINK = {"network": {"slices": 1, "capacity": 10.5}, "controller": ORACLE}
CALLS = {"rates": [1], "load": None, "arrival_rate": 6}


@pytest.mark.parametrize("name", NETWORKS)
def test_the_reference_networks_match_their_markov_chains(name):
    network = NETWORKS[name]
    study = netsim.run(network["scenario"], {"run.arrivals": 3000, "run.replications": 12, "run.record": 0})
    rows = [(study.summary.iloc[0], network["exact"])]
    rows += [(study.classes.set_index("name").loc[each], exact) for each, exact in network["classes"].items()]
    for row, exact in rows:
        for column, value in exact.items():
            assert_near(row, column, value, 12)
            assert value or not row[column]


def replayed(tmp_path, rows, conditions=None, **tables):
    """Run a log of (time, duration, class) once, under the oracle unless the tables say otherwise."""
    (tmp_path / "log.csv").write_text("time,duration,name\n" + "".join(f"{t},{d},{name}\n" for t, d, name in rows))
    scenario = {"controller": ORACLE, "run": {"replications": 1}, "conditions": conditions or {}} | tables
    scenario["flows"] = {"rates": {"low": 2, "mid": 2, "top": 3}, "replay": str(tmp_path / "log.csv")} | tables["flows"]
    return netsim.run(scenario)


PRIORITIES = {"priority": {"mid": 1, "top": 2}}


def test_a_fade_cuts_the_lowest_priority_first_and_then_the_newest(tmp_path):
    rows = [(0, 50, "low"), (1, 50, "mid"), (2, 50, "low"), (3, 50, "mid"), (4, 50, "top")]
    fade = {"fade": {"capacity": [12, 10, 8, 6, 12], "step": [10, 10, 10, 10, 100]}}
    study = replayed(tmp_path, rows, fade, network={"capacity": [12], "on_overload": "cut"}, flows=PRIORITIES)
    assert study.flows.departure.tolist() == pytest.approx([20, 51, 10, 30, 54])
    assert study.flows.interrupted.tolist() == [True, False, True, True, False]
    assert study.summary[["interrupted", "interruption", "overload_time"]].iloc[0].tolist() == [3, 0.6, 0]


def test_conditions_that_change_at_one_moment_change_together(tmp_path):
    both = {"a": {"traffic": [0, 5], "step": 10}, "b": {"traffic": [5, 0], "step": 10}}
    network = {"capacity": [8], "on_overload": "cut"}
    study = replayed(tmp_path, [(0, 50, "low"), (45, 1, "low")], both, network=network, flows={})
    assert study.flows[["outcome", "interrupted"]].to_numpy().tolist() == [["admit", False], ["block", False]]


def test_a_wrong_admission_is_an_overload_and_is_cut_at_once(tmp_path):
    tables = {"network": {"capacity": [5], "on_overload": "cut"}, "controller": {"policy": "declared"}}
    rows = [(0, 9, "low"), (1, 9, "low"), (2, 9, "low")]
    study = replayed(tmp_path, rows, {"others": {"traffic": 2}}, flows={}, **tables)
    # The third is admitted too, so the books have heard of the cut.
    assert study.flows.departure.tolist() == pytest.approx([9, 1, 2])
    assert study.summary[["admitted", "overloads", "interrupted"]].iloc[0].tolist() == [3, 2, 2]


@pytest.mark.parametrize("policy", ["oracle", "declared"])
def test_preemption_swaps_just_enough_on_the_first_slice_where_it_can(tmp_path, policy):
    rows = [(0, 50, "mid"), (1, 50, "low"), (2, 50, "low"), (3, 50, "low"), (4, 50, "top"), (5, 50, "top")]
    allowed = {"mid": ["b"], "low": ["a"], "top": ["b", "a"]}
    keys = PRIORITIES | {"preempts": ["top"], "allowed": allowed}
    tables = {"network": {"capacity": {"a": 7.5, "b": 3.5}}, "controller": {"policy": policy}}
    study = replayed(tmp_path, [*rows, (6, 1, "low"), (7, 1, "low")], flows=keys, **tables)
    # Slice b has too little to give. The second top flow finds 2 to take and 2.5 free, and free room is no help.
    assert study.flows.outcome.tolist() == ["admit"] * 4 + ["preempt", "block", "admit", "admit"]
    assert study.flows.departure[:5].tolist() == pytest.approx([50, 51, 4, 4, 54])
    assert study.summary[["blocked", "wrong", "overloads"]].iloc[0].tolist() == [1, 0, 0]


def test_a_slice_with_no_flows_is_not_overloaded_and_utilisation_leaves_out_lost_capacity(tmp_path):
    conditions = {"fade": {"capacity": "50%"}, "busy": {"traffic": [1, 6], "step": 10}}
    study = replayed(tmp_path, [(0, 12, "low"), (20, 1, "low")], conditions, network={"capacity": [10]}, flows={})
    assert study.summary.overload_time[0] == pytest.approx(2 / 20)
    assert study.summary.utilisation[0] == pytest.approx((2 * 12 + 1 * 10 + 6 * 10) / (10 * 20))


tenths = st.integers(0, 60).map(lambda number: Fraction(number, 10))


@given(st.lists(st.sampled_from([100, 75, 60, 50]), max_size=2), st.lists(tenths, max_size=2), st.booleans())
def test_exactly_the_flows_fit_that_leave_room_for_the_traffic(shares, rates, inclusive):
    conditions = {f"fade {n}": {"capacity": f"{share}%"} for n, share in enumerate(shares)}
    conditions |= {f"cross {n}": {"traffic": float(rate)} for n, rate in enumerate(rates)}
    setup = setup_of(
        network={"slices": 1, "capacity": 12, "inclusive": inclusive},
        flows=CALLS | {"rates": [0.3], "mean_duration": 1e6, "durations": "fixed"},
        controller=ORACLE,
        conditions=conditions,
        run={"arrivals": 45, "warmup": 0},
    )
    room = 12 * math.prod(Fraction(share, 100) for share in shares) - sum(rates)
    loads = [Fraction(3, 10) * count for count in range(1, 46)]
    assert simulate(setup, 0).admitted == [sum(load <= room if inclusive else load < room for load in loads)]


def test_a_rate_above_the_capacity_is_all_of_it_and_a_share_is_of_each_slice():
    conditions = {"radio": {"capacity": 6}, "others": {"traffic": "25%"}}
    setup = setup_of(network={"capacity": [4, 8]}, controller=ORACLE, conditions=conditions, run={"warmup": 0})
    assert simulate(setup, 0).log[0].loads == pytest.approx([1, 2 + 2], abs=1e-4 * 4)


def test_a_random_condition_starts_in_its_stationary_state_and_has_a_stream_of_its_own():
    rain = {"rain": {"traffic": [0, 1, 2], "mean_time": [6, 3, 1]}}
    setup, more = setup_of(conditions=rain), setup_of(conditions=rain | {"a": rain["rain"]})
    firsts = [next(switches(setup, setup.conditions[0], replication)).levels[0] for replication in range(400)]
    assert stats.chisquare(np.bincount(firsts), [240, 120, 40]).pvalue > 1e-3
    times, levels = map(np.concatenate, zip(*islice(switches(setup, setup.conditions[0], 0), 4), strict=True))
    assert (np.diff(levels) % 3 == 1).all()
    assert stats.kstest(np.diff(times) / np.array([6, 3, 1])[levels[:-1]], "expon").pvalue > 1e-3
    other, same = (next(switches(more, each, 0)).times for each in more.conditions)
    assert same.tolist() == times[: len(same)].tolist() != other.tolist()


@pytest.mark.parametrize("start", ["empty", "steady"])
def test_over_time_and_the_peak_follow_a_stepped_condition(start):
    run = {"arrivals": None, "duration": 600, "replications": 20, "start": start}
    study = netsim.run(flows(**LINK, flows=CALLS, conditions={"day": {"traffic": [0, 4, 2], "step": 200}}, run=run))
    assert study.over_time.start.tolist() == [0, 200, 400]
    for (_, row), lines in zip(study.over_time.iterrows(), [10, 6, 8], strict=True):
        assert_near(row, "blocking", erlang_b(lines, 6), 20)
    assert_near(study.summary.iloc[0], "peak_blocking", erlang_b(6, 6), 20)
    assert study.summary.exact_blocking.isna().all()


@pytest.mark.parametrize(
    ("condition", "tables", "cycle"),
    [
        ({"traffic": [0, 1] * 1008, "step": "5 min"}, {}, (7 * 86400, 3600, 168)),
        ({"traffic": [0, 1] * 144, "step": "5 min"}, {}, (86400, 600, 144)),
        ({"traffic": [0, 1], "step": [997, 2]}, {}, (999, 5, 200)),
        ({"traffic": [0, 1], "step": 7}, {"run": {"over_time_step": 4}}, (14, 4, 4)),
        ({"traffic": [0, 1], "step": 7}, {"flows": {"profile": [1, 2], "period": 2}}, (14, 1, 14)),
        ({"traffic": [0, 1], "step": 7}, {"flows": {"profile": [1, 2], "period": 28}}, (28, 14, 2)),
        ({"traffic": [0, 1], "mean_time": 7}, {}, None),
    ],
)
def test_the_steps_of_over_time_follow_the_longest_period(condition, tables, cycle):
    assert setup_of(conditions={"day": condition}, **tables).cycle == cycle


def test_a_file_of_levels_gives_the_same_study_as_their_list(tmp_path):
    (tmp_path / "link.csv").write_text("time,in_mbps\n0,1\n2,0.3\n2.5,2\n4.5,1\n")
    network = {"slot": 0.01, "packet_size": "1500 B"}
    listed = {"traffic": ["1 Mbit/s", "0.3 Mbit/s", "2 Mbit/s", "1 Mbit/s"], "step": [2, 0.5, 2, 2]}
    filed = {"traffic": {"file": str(tmp_path / "link.csv"), "column": "in_mbps", "rate_unit": "Mbit/s"}}
    first, second = (
        simulate(setup_of(network=network, controller=ORACLE, conditions={"link": each}), 0) for each in (listed, filed)
    )
    assert first.outside_timeline == second.outside_timeline
    assert first.blocked == second.blocked != [0, 0]
    with pytest.raises(netsim.InputError, match=r"conditions.link.traffic: is in 'Mbit/s', which needs the size of"):
        build_scenario(flows(conditions={"link": filed}))


@pytest.mark.parametrize(
    "tables",
    [
        {"controller": ORACLE},
        {"network": {"slot": 0.02}, "controller": {"max_queue": 1, "max_slots": 20}, "flows": {"patience": [0.1, 9]}},
    ],
)
def test_every_counted_flow_is_admitted_or_unserved_and_first_attempts_stay_the_same(tables):
    keys = tables.get("flows", {}) | {"retry": 0.8, "retry_after": [0.01, 3]}
    tables |= {"run": {"record": 5000}}
    tally, without = simulate(setup_of(**tables | {"flows": keys}), 0), simulate(setup_of(**tables), 0)
    assert tally.first_attempts == without.arrivals
    assert np.add(tally.admitted, tally.unserved).tolist() == tally.first_attempts
    assert len(tally.log) == sum(tally.arrivals) == 200 + tally.sums["retries"] > 220
    assert {row.time for row in without.log} < {row.time for row in tally.log}
    assert all(row.outcome for row in tally.log)


def test_a_class_that_never_fits_makes_a_geometric_number_of_attempts():
    setup = setup_of(flows={"rates": [9], "retry": 0.75, "retry_after": 0.1}, controller=ORACLE, run={"arrivals": 1000})
    tally = simulate(setup, 0)
    assert tally.unserved == [1000]
    assert abs(tally.arrivals[0] / 1000 - 4) <= 4 * (0.75 / 0.25**2 / 1000) ** 0.5


def test_true_rates_are_gamma_distributed_and_change_no_other_draw():
    setup, plain = setup_of(flows={"rate_cv": [0, 0.5]}), setup_of()
    ours, theirs = (list(islice(requested_flows(each, np.random.default_rng(1)), 3000)) for each in (setup, plain))
    assert [(it.time, it.class_index, it.duration) for it in ours] == [
        (it.time, it.class_index, it.duration) for it in theirs
    ]
    steady, varying = ([float(it.size * setup.load_step) for it in ours if it.class_index == index] for index in (0, 1))
    assert set(steady) == {1}
    assert stats.kstest(varying, stats.gamma(4, scale=2 / 4).cdf).pvalue > 1e-3


def test_the_oracle_is_not_told_a_flows_true_rate():
    study = netsim.run(flows(**LINK, flows=CALLS | {"rate_cv": 1, "arrival_rate": 9}))
    log = study.flows
    assert ((log.outcome == "admit") == (log.load_0 < 9.5)).all()
    overloads = ((log.outcome == "admit") & (log.load_0 + log.rate >= 10.5)).sum()
    assert study.replications.overloads[0] == overloads > 0
    assert study.summary.wrong[0] == 0


@pytest.mark.parametrize("policy", ["tas", "top-two"])
def test_a_controller_that_measures_sees_the_outside_load_and_keeps_its_delta(policy):
    network = NETWORKS["cross traffic and an outage"]
    study = netsim.run(network["scenario"], {"controller.policy": policy, "run.arrivals": 400, "run.replications": 6})
    [row] = study.summary.to_dict("records")
    assert stats.binomtest(row["wrong"], row["decisions"], 0.01, alternative="greater").pvalue > 1e-3
    assert_near(row, "blocking", network["exact"]["blocking"], 6)
