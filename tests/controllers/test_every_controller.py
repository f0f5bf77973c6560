"""What must hold of every registered controller. A new one is tested by being registered."""

import pickle

import pandas as pd
import pytest

import netsim
from netsim.controllers.registry import CONTROLLERS
from netsim.keys.declaration import EachKey
from netsim.scenario.building import build_scenario
from netsim.scenario.settings import KEYS
from netsim.simulation.setup import FlowSetup
from tests.helpers import exceeds, flows, snapshots

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
RATES = {"small": 1, "large": 2}


@pytest.fixture(params=CONTROLLERS.values(), ids=CONTROLLERS)
def config(request):
    return request.param


@pytest.fixture
def scenario(config):
    return flows(network={"slot": 1e-5}, flows={"rates": RATES}, controller={"policy": config.name})


def test_it_is_described_and_looks_like_no_other(config):
    others = [other for other in CONTROLLERS.values() if other is not config]
    assert config.summary.endswith(".")
    assert all(KEYS[key.name] is key and key.name.startswith("controller.") for key in config.keys)
    assert not config.colour or config.colour not in {other.colour for other in others}


def test_its_seed_fixes_its_results_and_it_meets_the_flows_that_the_oracle_meets(scenario):
    first, again = netsim.run(scenario), netsim.run(scenario)
    pd.testing.assert_frame_equal(first.flows, again.flows)
    oracle = netsim.run(scenario, {"controller.policy": "oracle"})
    pd.testing.assert_frame_equal(first.flows[["time", "name"]], oracle.flows[["time", "name"]])


def test_its_settings_survive_the_trip_to_a_worker(scenario):
    controller = build_scenario(scenario).points[0].setup.controller
    controller.prepare()
    assert pickle.loads(pickle.dumps(controller)) == controller


@pytest.mark.parametrize(
    "changes", [{}, {"run.engine": "packet", "network.slot": 1e-3}, {"run.start": "steady"}, {"flows.patience": 1e-4}]
)
def test_it_admits_some_and_only_on_allowed_slices(scenario, changes):
    study = netsim.run(scenario, {"flows.allowed": {"large": [1]}, "run.arrivals": 60} | changes)
    admitted = study.flows[study.flows.outcome == "admit"]
    assert len(admitted) > 0 or study.summary.abandoned[0] > 0
    assert set(admitted[admitted.name == "large"].slice) <= {1}


def test_it_admits_nearly_all_on_a_network_that_is_nearly_empty(scenario):
    summary = netsim.run(scenario, {"network.capacity": 20.5, "network.slot": 1e-3, "flows.load": 0.02}).summary
    assert summary.blocking[0] < 0.05


def test_it_is_shown_the_true_state_only_if_it_declares_so(config, scenario, monkeypatch):
    shown, context = [], FlowSetup.context
    monkeypatch.setattr(FlowSetup, "context", lambda *given: shown.append(context(*given)) or shown[-1])
    netsim.run(scenario, {"run.arrivals": 5})
    assert {each.true_state is not None for each in shown} == {config.sees_true_state}


def test_it_is_as_right_as_it_declares(config, scenario):
    [row] = netsim.run(scenario, {"run.arrivals": 1000}).summary.itertuples()
    assert not (config.is_reliable and exceeds(row.wrong, row.decisions, 0.01))
    assert (config.follows_criterion and not config.only_overloads_are_wrong) or row.wrong == row.overloads
    assert pd.notna(row.lower_bound) == config.has_lower_bound


def test_a_reserve_shuts_a_class_out_if_it_follows_a_criterion_and_is_ignored_if_not(config, scenario):
    without, reserved = (netsim.run(scenario, {"controller.reserve": {"large": reserve}}) for reserve in (0, 6))
    if config.follows_criterion:
        assert reserved.classes.set_index("name").blocking["large"] == 1
    else:
        pd.testing.assert_frame_equal(reserved.summary, without.summary)


def test_it_makes_single_decisions_or_says_why_not(config):
    scenario = snapshots([1, 30], 20, controller={"policy": config.name}, run={"arrivals": 20})
    if config.needs_flows:
        with pytest.raises(netsim.InputError, match=f"controller.policy: {config.name} {config.needs_flows}"):
            netsim.run(scenario)
    else:
        assert netsim.run(scenario).slices.admitted.tolist() == [100, 0]


def test_its_keys_for_each_slice_or_class_are_held_to_their_number(config, scenario):
    for key in (key for key in (*config.keys, KEYS["controller.tolerance"]) if isinstance(key, EachKey)):
        with pytest.raises(netsim.InputError, match=f"{key.name}: has 3 values for 2 {key.each.value}"):
            build_scenario(scenario, {key.name: [1, 1, 1]})


def test_the_keys_of_other_controllers_do_not_change_it(config, scenario):
    others = {key for other in CONTROLLERS.values() for key in other.keys} - set(config.keys)
    numbers = {key.name: key.default / 2 for key in others if isinstance(key.default, float) and 0 < key.default < 1}
    numbers |= {key.name: key.default + 1 for key in others if isinstance(key.default, int)}
    plain, changed = (build_scenario(scenario, keys).points[0] for keys in ({}, numbers))
    assert numbers
    assert changed.setup == plain.setup
