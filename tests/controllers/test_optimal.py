"""The `optimal` controller against the reference values, with other features, and where it is refused."""

import pickle

import pandas as pd
import pytest

import netsim
from netsim.inference.optimum import solver
from netsim.scenario.building import build_scenario
from tests.helpers import assert_near, flows, merged
from tests.reference import OPTIMUM

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
REPLICATIONS = 10
each_network = pytest.mark.parametrize("network", OPTIMUM, ids=lambda network: network["name"])


def optimal(**tables):
    base = flows(flows={"rates": {"small": 1, "large": 2}, "reward": [1, 9]}, controller={"policy": "optimal"})
    return merged(base, tables)


def config_of(scenario, overrides=None):
    return build_scenario(scenario, overrides).points[0].setup.controller


@each_network
def test_it_finds_the_reference_optimum(network):
    config = config_of(network["scenario"], {"controller.policy": "optimal"})
    assert config.exact_lost_reward() == pytest.approx(network["optimal"]["lost_reward"], abs=1e-5)


@each_network
def test_simulated_it_and_the_oracles_and_the_reserve_lose_what_the_reference_says(network):
    cases = {name: {"controller.criterion": name} for name in ("least-loaded", "packing")}
    cases["optimal"] = {"controller.policy": "optimal"}
    if reserved := network.get("packing with reserve"):
        cases["packing with reserve"] = cases["packing"] | {"controller.reserve": reserved["reserve"]}
    size = {"controller.policy": "oracle", "run.arrivals": 1000, "run.replications": REPLICATIONS}
    for name, keys in cases.items():
        row = netsim.run(network["scenario"], size | keys).summary.iloc[0]
        assert_near(row, "lost_reward", network[name]["lost_reward"], REPLICATIONS)
        assert_near(row, "blocking", network[name].get("blocking", row.exact_blocking), REPLICATIONS)
        assert row.overloads == row.wrong == row.slots == 0
        if "reserve" in name:
            assert pd.isna(row.exact_blocking)


@pytest.mark.parametrize(
    "keys",
    [
        {"flows.declared": [0.25, 0.5]},
        {"flows.declared": [3, 4]},
        {"flows.declared": [0.25, 0.5], "run.start": "steady", "run.warmup": 0},
        {"network.slot": 0.1, "flows.patience": 0.01},
        {"network.capacity": 5, "network.inclusive": True},
        {"network.capacity": [5.5, 5.9]},
    ],
)
def test_it_goes_by_true_rates_alone_and_never_overloads(keys):
    plain = optimal(flows={"load": 1.5})
    row = netsim.run(plain, {"flows.load": 1.5 * 11 / sum(capacities(keys))} | keys).summary.iloc[0]
    assert row.overloads == row.wrong == row.abandoned == 0
    assert row.exact_blocking == pytest.approx(config_of(plain).exact_blocking())


def capacities(keys):
    capacity = keys.get("network.capacity", 5.5)
    return capacity if isinstance(capacity, list) else [capacity] * 2


def test_it_spreads_flows_evenly_over_equal_slices():
    first, second = netsim.run(optimal(run={"arrivals": 3000})).slices.admitted
    assert abs(first - second) < 0.15 * (first + second)


def test_reserved_slices_are_solved_apart_so_their_states_add_up():
    scenario = optimal(network={"capacity": 2000.5}, flows={"allowed": {"small": [0], "large": [1]}, "load": 1})
    assert sorted(policy.space.count for policy in config_of(scenario).policies) == [1001, 2001]


def test_a_worker_gets_the_solution_and_does_not_solve_again(monkeypatch):
    config = config_of(optimal())
    config.prepare()
    monkeypatch.delattr(solver, "solve")
    assert pickle.loads(pickle.dumps(config)).exact_blocking() == config.exact_blocking()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"flows.background": 0.1}, "flows.background: optimal does not allow for other tenants"),
        ({"flows.profile": [1, 2], "flows.period": 10}, "flows.profile: optimal needs a steady arrival rate"),
        *(({"flows.durations": name}, f"flows.durations: .* {name} ones") for name in ("fixed", "pareto", "lognormal")),
        # 51² ways to fill one slice, of which two equal slices can hold 2,601 · 2,602 / 2 pairs.
        ({"network.capacity": 100.5}, "solve 3,383,901 states, and its limit is 500,000"),
        ({"network.capacity": 1e5, "network.slices": 20}, r"solve \d\.\de\+1\d\d states"),
        ({"network.capacity": 1e6, "flows.rates": [1, 2, 3], "flows.reward": 1}, "solve over "),
    ],
)
def test_it_is_refused_where_it_would_not_be_optimal_or_is_too_large(keys, message):
    with pytest.raises(netsim.InputError, match=message):
        build_scenario(optimal(), keys)


def test_it_is_refused_on_a_replay(tmp_path):
    log = tmp_path / "calls.csv"
    log.write_text("time,duration,name\n" + "".join(f"{time},2,small\n" for time in range(300)))
    with pytest.raises(netsim.InputError, match=r"flows\.replay: optimal needs Poisson arrivals"):
        build_scenario(optimal(flows={"load": None, "replay": str(log)}))
