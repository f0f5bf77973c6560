"""The tables add up, and `exact_blocking` is what a Markov chain gives or nothing."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.results.exact_blocking import exact_blocking
from netsim.scenario.building import build_scenario
from tests.helpers import assert_near, flows, snapshots
from tests.results.known import erlang_b

pytestmark = pytest.mark.filterwarnings("ignore:.*bought with waiting")


@pytest.fixture(scope="module")
def study():
    scenario = flows(
        network={"slices": None, "capacity": {"wide": 8.5, "narrow": 3.5}, "slot": 0.05, "buffer": 3},
        flows={"profile": [1, 3], "period": 10},
        controller={"policy": "fixed", "budget": 1},
        run={"engine": "packet", "arrivals": None, "duration": 30, "replications": 4},
    )
    return netsim.run(scenario)


def test_slices_steps_and_replications_add_up_to_the_summary(study):
    [row], slices, steps, runs = study.summary.to_dict("records"), study.slices, study.over_time, study.replications
    assert slices[["slice", "name", "capacity"]].to_numpy().tolist() == [[0, "wide", 8.5], [1, "narrow", 3.5]]
    assert (slices.admitted.sum(), slices.overloads.sum()) == (row["admitted"], row["overloads"])
    assert row["overload_share"] == row["overloads"] / row["decisions"] > 0
    assert np.average(slices.utilisation, weights=slices.capacity) == pytest.approx(row["utilisation"])
    assert steps.start.tolist() == [0, 5]
    assert steps.utilisation.mean() == pytest.approx(row["utilisation"]) == runs.utilisation.mean()
    assert runs.replication.tolist() == [0, 1, 2, 3]
    assert list(runs)[1:] == [name for name in row if not name.endswith(("_low", "_high", "replications"))]
    for table in (steps, runs):
        assert np.average(table.blocking, weights=table.arrivals) == pytest.approx(row["blocking"])
    assert row["peak_blocking"] == steps.blocking.max()
    assert row["worst_class_blocking"] == study.classes.blocking.max()
    assert (steps.worst_class_blocking > steps.blocking).all()
    assert steps.overload_share.min() < row["overload_share"] < steps.overload_share.max()
    assert 0 < slices.overload_time.max() < row["overload_time"] < slices.overload_time.sum()
    for name, table in itertools.product(["packet_loss", "packet_delay", "packet_delay_p99"], [slices, runs]):
        assert table[name].min() < row[name] < table[name].max()


@pytest.mark.parametrize("name", ["utilisation", "wait", "packet_delay", "packet_loss", "overload_share"])
def test_an_interval_is_about_as_wide_as_the_replications_spread(name, study):
    [row], student = study.summary.to_dict("records"), 3.182 * study.replications[name].sem()
    assert row[f"{name}_low"] < row[name] < row[f"{name}_high"]
    # On a share of few events, Clopper and Pearson's is the wider by design.
    widest = 1.5 if name in ("packet_loss", "overload_share") else 1.15
    assert 0.85 < (row[f"{name}_high"] - row[f"{name}_low"]) / 2 / student < widest


def test_snapshots_have_slices_but_no_time():
    study = netsim.run(snapshots([1, 9], 5, run={"arrivals": 10, "replications": 2}))
    assert study.slices.admitted.tolist() == [20, 0]
    assert study.summary.filter(regex="^(utilisation|wait|packet)").isna().all(axis=None)
    assert study.over_time.empty
    assert study.summary.filter(regex="^(peak|overload_time)").isna().all(axis=None)


def test_only_a_controller_that_starts_from_scratch_or_the_oracle_has_a_lower_bound():
    policies = ["tas", "fixed", "oracle", "memory", "measured-sum"]
    scenario = flows(network={"slot": 1e-4}, run={"arrivals": 5, "warmup": 1}, sweep={"controller.policy": policies})
    assert netsim.run(scenario).summary.lower_bound.notna().tolist() == [True, True, True, False, False]


def chain_blocking(capacities, rates, allowed, erlangs):
    """Of each class, from the balance equations, with a flow going to the first slice where it fits."""
    places = [(kind, k) for kind, slices in enumerate(allowed) for k in slices]

    def fits(state):
        return all(
            sum(count * rates[kind] for count, (kind, k) in zip(state, places, strict=True) if k == slice_) < capacity
            for slice_, capacity in enumerate(capacities)
        )

    def moved(state, place, by):
        return (*state[:place], state[place] + by, *state[place + 1 :])

    states = {state: row for row, state in enumerate(filter(fits, itertools.product(range(4), repeat=len(places))))}
    flow, blocks = np.zeros((len(states), len(states))), np.zeros((len(states), len(rates)))
    for state, row in states.items():
        for place in np.flatnonzero(state):
            flow[row, states[moved(state, place, -1)]] = state[place]
        for kind, offered in enumerate(erlangs):
            ways = [moved(state, place, 1) for place, (its, _) in enumerate(places) if its == kind]
            if way := next((way for way in ways if way in states), None):
                flow[row, states[way]] = offered
            else:
                blocks[row, kind] = 1
    balance = np.vstack([(flow - np.diag(flow.sum(axis=1))).T, np.ones(len(states))])
    return np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1])[0] @ blocks


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@given(
    st.lists(st.sampled_from([1.5, 2.5, 3.5]), min_size=2, max_size=2),
    st.lists(st.sampled_from([1, 2, 3]), min_size=2, max_size=2),
    st.lists(st.sampled_from([[0], [1], [0, 1]]), min_size=2, max_size=2),
)
def test_exact_blocking_is_the_markov_chains_with_unequal_and_reserved_slices(capacities, rates, allowed):
    classes = {"rates": dict(zip("ab", rates, strict=True)), "allowed": dict(zip("ab", allowed, strict=True))}
    workload = {"load": None, "arrival_rate": 2, "shares": [1, 3], "mean_duration": [4, 0.5], "durations": "pareto"}
    scenario = flows(network={"capacity": capacities}, flows=classes | workload)
    exact = exact_blocking(build_scenario(scenario).points[0].setup)
    separate_or_alike = allowed in ([[0], [1]], [[1], [0]], [[0], [0]]) or (rates[0], allowed[0]) == (
        rates[1],
        allowed[1],
    )
    assert exact is not None or not separate_or_alike
    if exact is not None:
        assert exact == pytest.approx(chain_blocking(capacities, rates, allowed, [2, 0.75]) @ [0.25, 0.75])


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize(
    ("change", "is_exact"),
    [
        ({"controller.policy": "memory"}, True),
        ({"controller.policy": "oracle", "controller.tolerance": 2}, True),
        ({"controller.tolerance": [0.5, 0.6]}, False),
        ({"controller.policy": "fixed"}, False),
        ({"controller.policy": "oracle", "network.slot": 0.1}, True),
        ({"network.slot": 0.001}, False),
        ({"controller.policy": "oracle", "network.slot": 0.1, "flows.patience": 0.01}, True),
        ({"run.start": "steady"}, True),
        ({"controller.reserve": 1}, False),
        ({"controller.reserve": 0, "flows.declared": 1}, True),
        ({"controller.policy": "oracle", "flows.declared": 2}, False),
        ({"controller.policy": "declared", "controller.overbooking": 2}, False),
        ({"flows.profile": [1, 2], "flows.period": 5}, False),
        ({"flows.rates": {"a": 1, "b": 1}, "flows.allowed": {"a": [0]}}, False),
    ],
)
def test_exact_blocking_appears_only_where_it_is_exact(change, is_exact):
    [point] = build_scenario(flows(flows={"rates": [1]}), change).points
    assert (exact_blocking(point.setup) is not None) == is_exact


@pytest.mark.parametrize(("inclusive", "lines"), [(False, 23), (True, 24)])
def test_exact_blocking_is_that_of_the_erlang_tables_for_a_link_in_bits(inclusive, lines):
    scenario = flows(
        network={"slices": 1, "capacity": "120 Mbit/s", "slot": "10 ms", "packet_size": "1250 B"},
        flows={"rates": ["5 Mbit/s"], "load": None, "arrival_rate": 18, "patience": "1 s"},
        controller={"policy": "oracle"},
        run={"arrivals": 4000, "replications": 8, "record": 0},
    )
    [row] = netsim.run(scenario, {"network.inclusive": inclusive}).summary.to_dict("records")
    assert row["exact_blocking"] == pytest.approx(erlang_b(lines, 18))
    assert_near(row, "blocking", row["exact_blocking"], 8)


def test_requests_that_give_up_in_the_queue_are_blocked_but_no_decisions():
    scenario = flows(
        network={"slot": 0.008}, flows={"patience": [0.05, 5]}, controller={"policy": "fixed"}, run={"record": 200}
    )
    study = netsim.run(scenario, {"run.replications": 1})
    [row], log = study.summary.to_dict("records"), study.flows
    assert row["abandoned"] == (log.outcome == "abandoned").sum()
    assert row["blocked"] == (log.outcome != "admit").sum()
    assert row["arrivals"] - row["abandoned"] < row["decisions"] < row["arrivals"]


def test_under_optimal_exact_blocking_is_its_own_and_not_that_of_admitting_all_that_fits():
    scenario = flows(
        network={"slices": 1, "slot": 0.1},
        flows={"rates": [1, 1], "reward": [9, 1], "load": None, "arrival_rate": 6},
        controller={"policy": "optimal"},
        run={"arrivals": 1000, "replications": 8, "record": 0},
    )
    [row] = netsim.run(scenario).summary.to_dict("records")
    assert row["blocking_low"] > erlang_b(5, 6)
    assert_near(row, "blocking", row["exact_blocking"], 8)
