"""Named cases, and policies swept side by side."""

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.controllers.registry import CONTROLLERS
from netsim.scenario.building import build_scenario
from tests.helpers import flows

CASES = flows(
    network={"slot": 0.001},
    sweep={"flows.load": [0.3, 0.6]},
    cases={
        "remembering": {"controller.policy": "memory", "sweep": {"controller.delta": [0.01, 0.1]}},
        "glancing": {"controller": {"policy": "fixed"}, "sweep": {"controller": {"budget": [1, 3, 9]}}},
        "wider": {"network.capacity": 8.5, "flows.load": 0.9},
    },
)


def rows(*arguments):
    return [tuple(point.values.values()) for point in build_scenario(*arguments).points]


@pytest.mark.filterwarnings("error")
def test_each_case_is_crossed_with_the_sweep_and_has_no_wasted_points():
    assert list(build_scenario(CASES).points[0].values) == [
        "case",
        "flows.load",
        "controller.delta",
        "controller.budget",
    ]
    assert rows(CASES) == [
        *(("remembering", load, delta, None) for load in (0.3, 0.6) for delta in (0.01, 0.1)),
        *(("glancing", load, None, budget) for load in (0.3, 0.6) for budget in (1, 3, 9)),
        ("wider", 0.9, None, None),
    ]


def test_what_is_set_or_swept_on_top_wins_over_every_case():
    overrides, sweep = {"network.capacity": 4.5, "controller.budget": 2}, {"controller.delta": [0.2], "flows.load": [1]}
    assert rows(CASES, overrides, sweep) == [(case, 1, 0.2) for case in CASES["cases"]]
    points = build_scenario(CASES, overrides).points
    assert {point.setup.slices[0].capacity for point in points} == {4.5}
    assert {point.setup.controller.budget for point in points if point.policy == "fixed"} == {2}


def test_points_share_a_network_if_they_differ_only_in_the_controller():
    points = build_scenario(CASES).points
    networks = {point.network: (point.values["flows.load"], point.setup.slices[0].capacity) for point in points}
    assert sorted(networks.values()) == [(0.3, 5.5), (0.6, 5.5), (0.9, 8.5)]
    assert points[0].in_effect == {
        "flows.load": 0.3,
        "controller.delta": 0.01,
        "controller.policy": "memory",
        "network.capacity": 5.5,
    }


def test_a_duration_set_on_top_takes_the_place_of_the_arrivals_and_back():
    [timed] = build_scenario(flows(), {"run.duration": 30}).points
    [counted] = build_scenario(flows(run={"arrivals": None, "duration": 30}), {"run.arrivals": 7}).points
    assert [(point.setup.arrivals, point.setup.duration) for point in (timed, counted)] == [(None, 30), (7, None)]


KNOBS = {
    "stopping": (["certified", "heuristic"], "tas top-two uniform"),
    "delta": ([0.01, 0.1], "tas top-two uniform memory polling"),
    "poll_interval": ([0.01, 0.02], "polling"),
    "dispersion": ([1, 2], "tas top-two uniform memory priced"),
    "exploration": (["light", "paper"], "tas"),
    "refresh": ([0, 0.1], "tas top-two"),
    "max_slots": ([100, 200], "tas top-two uniform memory fixed priced"),
    "max_queue": ([1, 2], "tas top-two uniform memory fixed priced"),
    "budget": ([1, 2], "fixed"),
    "margin": ([0, 1], "fixed"),
    "assumed_duration": ([1, 2], "memory priced"),
    "assumed_background": ([0, 0.1], "memory priced"),
    "target": ([0.9, 1], "measured-sum"),
    "sample_time": ([0.01, 0.02], "measured-sum"),
    "overbooking": ([1, 2], "declared"),
    "slot_price": ([0.1, 0.2], "priced"),
    "overload_price": ([1, 3], "priced"),
    "window": ([1, 2], "measured-sum"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("key", KNOBS)
def test_a_key_changes_the_setups_of_just_the_policies_that_read_it_and_the_others_stay_quiet(key):
    values, readers = KNOBS[key]
    sweep = {"controller.policy": list(CONTROLLERS), f"controller.{key}": values}
    points = build_scenario(flows(network={"slot": 0.001}), sweep=sweep).points
    changed = {one.policy for one, other in zip(points[::2], points[1::2], strict=True) if one.setup != other.setup}
    assert changed == set(readers.split())


def test_a_key_in_a_case_whose_policy_ignores_it_gets_a_warning():
    scenario = flows(cases={"a": {"controller.budget": 3}, "b": {"controller.policy": "fixed"}})
    with pytest.warns(netsim.NetsimWarning, match="controller.budget has no effect unless the policy is fixed"):
        build_scenario(scenario)


VALUES = {"flows.load": [0.2, 0.4], "run.seed": [1, 2], "run.duration": ["5 s", 6], "controller.delta": [0.1, 0.2]}


@st.composite
def layers(draw):
    roles = {key: draw(st.sampled_from(["absent", "absent", "fixed", "swept"])) for key in VALUES}
    fixed = {key: draw(st.sampled_from(VALUES[key])) for key in VALUES if roles[key] == "fixed"}
    return fixed, {key: VALUES[key] for key in VALUES if roles[key] == "swept"}


@given(layers(), layers(), layers())
def test_the_resolved_scenario_has_the_same_points_however_its_layers_overlap(first, second, on_top):
    cases = {name: fixed | {"sweep": sweep} for name, (fixed, sweep) in {"a": first, "b é": second}.items()}
    built = build_scenario(flows(cases=cases, sweep={"run.seed": [3, 4]}), *on_top)
    tomli_w.dumps(built.resolved)
    again = build_scenario(built.resolved)
    assert [(each.values, each.setup) for each in again.points] == [(each.values, each.setup) for each in built.points]


def test_a_key_can_be_unset_in_the_tables_the_sweep_and_the_cases():
    scenario = flows(sweep={"flows.load": [0.1, 0.2]}, cases={"a": {"flows.load": 0.3}, "b": {}})
    built = build_scenario(scenario, {"flows.arrival_rate": 3}, unset=["flows.load", "run.duration"])
    assert [(point.values, point.setup.workload.arrival_rate) for point in built.points] == [
        ({"case": "a"}, 3),
        ({"case": "b"}, 3),
    ]
    assert built.points[0].setup.arrivals == 200
    for keys, message in (["flows.lod"], "did you mean load"), (["run.seed"], "both given and unset"):
        with pytest.raises(netsim.InputError, match=message):
            build_scenario(scenario, {"run.seed": 1}, unset=keys)


def test_values_that_look_alike_get_different_labels():
    points = build_scenario(flows(), sweep={"flows.load": [0.3, 0.1 + 0.2, 0.3]}).points
    assert [point.labels["flows.load"] for point in points] == ["0.3", "0.3 (2)", "0.3"]
