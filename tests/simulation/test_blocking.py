"""Blocking against queueing theory and the reference values."""

import itertools

import numpy as np
import pytest
from scipy import stats

import netsim
from tests import reference
from tests.helpers import assert_near, flows

REPLICATIONS = 10
RUN = {"arrivals": 4000, "replications": REPLICATIONS}
SIZE = {f"run.{key}": value for key, value in RUN.items()}
ORACLE = {"policy": "oracle"}


@pytest.mark.parametrize("criterion", reference.FLOW_BLOCKING)
@pytest.mark.parametrize(("policy", "loads"), [("oracle", [0.1, 0.3, 0.5, 0.8]), ("tas", [0.3, 0.8])])
def test_blocking_is_that_of_perfect_information(criterion, policy, loads):
    replications = 25  # with few, a spread that is small by chance makes the margin too tight
    size = {"run.replications": replications, "run.arrivals": 2000 if policy == "oracle" else 1600}
    overrides = size | {"controller.criterion": criterion, "controller.policy": policy}
    study = netsim.run("flow-level", overrides, {"flows.load": loads})
    largest = study.classes[study.classes.rate == 10].to_dict("records")
    for load, row, rate_ten in zip(loads, study.summary.to_dict("records"), largest, strict=True):
        overall, of_rate_ten = reference.FLOW_BLOCKING[criterion][load]
        assert_near(row, "blocking", overall, replications)
        assert_near(rate_ten, "blocking", of_rate_ten, replications)


def test_costs_are_the_prototypes():
    overrides = SIZE | {"run.arrivals": 1000, "flows.load": 0.5, "controller.stopping": "heuristic"}
    for row in netsim.run("flow-level", overrides).summary.to_dict("records"):
        prototype = reference.FLOW_SLOTS[row["controller.criterion"]]
        # The prototype is rounded, has half our standard error or more, and spends up to 2 slots on a first pass.
        assert_near(row, "slots", prototype - 1, REPLICATIONS, other_error=0.02 * prototype)


@pytest.mark.parametrize("criterion", reference.CRITERIA)
def test_one_class_gives_erlang_b_and_carries_what_it_admits(criterion):
    scenario = flows(
        network={"slices": 3, "capacity": 11},
        flows={"load": None, "arrival_rate": 3, "mean_duration": 4, "rates": [2]},
        controller=ORACLE | {"criterion": criterion},
        run=RUN,
    )
    [row] = netsim.run(scenario).summary.to_dict("records")
    exact = stats.poisson.pmf(15, 12) / stats.poisson.cdf(15, 12)
    assert row["exact_blocking"] == pytest.approx(exact)
    assert_near(row, "blocking", exact, REPLICATIONS)
    # Each flow adds an exponential duration, and each arrival an exponential gap.
    assert row["utilisation"] == pytest.approx(12 * (1 - exact) * 2 / 33, rel=4 * np.sqrt(2 / row["admitted"]))


def markov_blocking(slices, units, sizes, rates, criterion):
    """Each class's blocking, from the balance equations. A state counts each class's flows on each slice."""
    on_a_slice = [mix for mix in itertools.product(range(units + 1), repeat=len(sizes)) if np.dot(mix, sizes) <= units]
    states = {state: number for number, state in enumerate(itertools.product(on_a_slice, repeat=slices))}
    generator, blocked = np.zeros((len(states), len(states))), np.zeros((len(sizes), len(states)))
    for state, number in states.items():
        loads = np.dot(state, sizes)
        for class_index, size in enumerate(sizes):
            fitting = [k for k in range(slices) if loads[k] + size <= units]
            moves = [(k, -1, state[k][class_index]) for k in range(slices) if state[k][class_index]]
            if fitting:
                moves.append(((max if criterion == "packing" else min)(fitting, key=loads.item), 1, rates[class_index]))
            blocked[class_index, number] = not fitting
            for k, change, rate in moves:
                after = np.array(state)
                after[k, class_index] += change
                generator[number, states[tuple(map(tuple, after.tolist()))]] += rate
    generator -= np.diag(generator.sum(axis=1))
    equations = np.vstack([generator.T, np.ones(len(states))])
    return blocked @ np.linalg.lstsq(equations, np.eye(len(states) + 1)[-1])[0]


@pytest.mark.parametrize(("slices", "criterion"), [(2, "packing"), (2, "least-loaded"), (1, "any")])
def test_two_classes_follow_the_markov_chain(slices, criterion):
    scenario = flows(
        network={"slices": slices, "capacity": 4.5},
        flows={"load": None, "arrival_rate": 4, "rates": [1, 3], "shares": [3, 1]},
        controller=ORACLE | {"criterion": criterion},
        run=RUN,
    )
    study, expected = netsim.run(scenario), markov_blocking(slices, 4, [1, 3], [3, 1], criterion)
    for row, blocking in zip(study.classes.to_dict("records"), expected, strict=True):
        assert_near(row, "blocking", blocking, REPLICATIONS)
    kaufman_roberts = expected @ [0.75, 0.25] if slices == 1 else np.nan
    assert study.summary.exact_blocking[0] == pytest.approx(kaufman_roberts, nan_ok=True)


@pytest.mark.parametrize(
    "change",
    [{"network.slot": 1e-4}, {"flows.background": 0.1}, {"controller.tolerance": 0.6}, {"flows.rates": [1, 2]}],
)
def test_theory_is_not_claimed_where_it_does_not_apply(change):
    assert netsim.run(flows(flows={"rates": [1]}), change).summary.exact_blocking.isna().all()


def test_rounding_decides_nothing():
    scenario = flows(network={"slices": 1, "capacity": 0.3}, flows={"rates": [0.1, 0.2], "load": 3}, controller=ORACLE)
    log = netsim.run(scenario).flows
    assert set(log.load_0) == {0, 0.1, 0.2}
    fits = (log.load_0 == 0) | ((log.load_0 == 0.1) & (log.rate == 0.1))
    assert ((log.outcome == "admit") == fits).all()


def test_other_tenants_load_the_slices_but_are_not_counted():
    scenario = flows(
        network={"slices": 1}, flows={"rates": [1], "load": 0.3, "background": 0.5}, controller=ORACLE, run=RUN
    )
    [row] = netsim.run(scenario).summary.to_dict("records")
    # On one slice both kinds of flow see one Erlang system.
    exact = stats.poisson.pmf(5, 4.4) / stats.poisson.cdf(5, 4.4)
    assert row["arrivals"] == 40_000
    assert_near(row, "blocking", exact, REPLICATIONS)
    assert row["utilisation"] == pytest.approx(0.8 * (1 - exact), rel=4 * np.sqrt(2 / 80_000))
