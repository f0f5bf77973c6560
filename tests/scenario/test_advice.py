"""Warnings before a run."""

import re
import warnings

import numpy as np
import pytest

import netsim
from netsim.scenario.building import build_scenario
from netsim.scenario.run_length import shortfall
from tests.helpers import flows, snapshots

ON_OFF = {
    "network": {"traffic": "on-off", "slot": 0.001},
    "flows": {"on": 0.3123, "off": 0.6},
    "run": {"engine": "packet"},
}
FINE_RATES = {"network": {"capacity": 100}, "flows": {"rates": [5, 0.5, 0.05]}}


def advice(*arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", netsim.NetsimWarning)
        built = build_scenario(*arguments)
    assert built.warnings == [str(warning.message) for warning in caught]
    return built.warnings


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (flows(controller={"max_queue": 5}), "controller.max_queue has no effect when network.slot is 0"),
        (flows(controller={"policy": "uniform", "refresh": 0.5}), "controller.refresh has no effect"),
        (flows(network={"packet_size_cv": 0}), "network.packet_size_cv has no effect"),
        (flows(network={"buffer": 10}), 'network.buffer has no effect unless run.engine is "packet"'),
        (flows(flows={"traces": {"a": "a.pcap"}}), "flows.traces has no effect"),
        (flows(flows={"duration_shape": 2, "on": 1}), "flows.duration_shape has no effect.*; flows.on has no effect"),
        (flows(controller={"options": {"patience": 3}}), "controller.options.patience has no effect"),
        (snapshots([1], 2, network={"capacity": 3}), r"network.capacity has no effect with \[snapshots\]"),
        (flows(flows={"rates": {"small": 1, "huge": 5.5}}), "class 'huge' can never fit"),
        (flows(flows={"rates": {"a": 6, "b": 7, "c": 1}}), "classes 'a' and 'b' can never fit"),
        (flows(network={"capacity": [9, 2]}, flows={"allowed": {"rate 2": 1}}), "class 'rate 2' can never fit"),
        (flows(controller={"reserve": [0, 3.5]}), "class 'rate 2' will always be blocked: controller.reserve leaves"),
        (flows(flows={"declared": [1, 6]}), "class 'rate 2' will always be blocked: flows.declared"),
        (flows(flows={"patience": 1}), "flows.patience has no effect when network.slot is 0"),
        (flows(controller={"overbooking": 2}), "controller.overbooking has no effect unless the policy is declared"),
        (flows(controller={"tolerance": 4}), "class 'rate 2' may always be blocked"),
        (flows(network={"capacity": 1, "inclusive": True}, flows={"rates": [1 / 11]}), "holds 10 flows .* and not 11"),
        (
            flows(network={"capacity": 1}, flows={"rates": [1 / 3]}, controller={"policy": "oracle"}),
            "holds 3 flows .* and not 2, only through rounding",
        ),
        (flows(network={"capacity": 0.7 * 3, "inclusive": True}, flows={"rates": [0.7]}), "holds 2 flows .* and not 3"),
        (flows(flows={"priority": [1, 0]}), "flows.priority has no effect without flows.preempts or"),
        (flows(flows={"retry_after": 1}), "flows.retry_after has no effect without flows.retry"),
        (flows(run={"over_time_step": 1}), "run.over_time_step has no effect without a profile"),
        (flows(flows={"preempts": ["rate 1"]}), "'rate 1' can never pre-empt"),
        (flows(flows={"retry": 0.9, "retry_after": 2}), "may go on trying for about 20, .* run.warmup = 10[01]"),
        (flows(conditions={"fade": {"capacity": [1, 0.6], "mean_time": 1}}), 'write them as "60%"'),
        (flows(conditions={"rain": {"traffic": [0, 2], "mean_time": [99, 1]}}), "only about 0.78 times in all"),
        (flows(conditions={"day": {"traffic": [0, 2], "step": 39}}), "about 50% of the conditions' period"),
        (flows(network={"batch": 4}), "set controller.dispersion = 4"),
        (flows(network={"capacity": 5.01}), "tolerance, 0.1, exceeds the headroom of 0.01"),
        (
            flows(**FINE_RATES),
            "tolerance, 0.05, a close decision costs some 40,000 slots; try controller.tolerance = 2",
        ),
        (flows(flows={"profile": [1, 2], "period": 1000}), "only about 4% of flows.period"),
        (
            flows(network={"slot": 0.3}, controller={"policy": "measured-sum", "sample_time": 1}),
            "sample_time is 3.33 slots, and is rounded to 3",
        ),
        (flows(flows={"durations": "pareto", "duration_shape": 1.05}), "no run.warmup is long enough"),
    ],
)
def test_a_doubtful_scenario_gets_one_warning_however_many_points_it_has(scenario, message):
    [warning] = advice(scenario, {}, {"run.seed": [1, 2, 3]})
    assert re.search(message, warning)


@pytest.mark.parametrize(
    "scenario",
    [
        flows(**ON_OFF, sweep={"flows.off": [0.6, 0.7, 0.65]}),
        flows(network={"batch": 1234}),
        flows(**FINE_RATES, sweep={"flows.load": [0.5, 0.9]}),
        flows(flows={"durations": "pareto", "mean_duration": [1, 5]}, sweep={"flows.duration_shape": [1.5, 1.6]}),
        flows(flows={"durations": "lognormal", "duration_shape": 2.5}),
        flows(flows={"profile": [1, 2], "period": 1000 / 3}),
    ],
)
def test_the_advice_mends_what_it_warns_of_when_pasted(scenario):
    [warning] = advice(scenario)
    key, value = re.search(r"(?:set|try) ([\w.]+) = ([\d.]+)", warning).groups()
    assert advice(scenario, {key: float(value)}) == []


@pytest.mark.parametrize(
    "scenario",
    [
        flows(controller={"refresh": 0.5}, sweep={"controller.policy": ["uniform", "tas"]}),
        flows(**FINE_RATES, controller={"policy": "oracle"}),
        flows(**FINE_RATES, controller={"criterion": "any"}, sweep={"flows.load": [0.3]}),
        flows(**ON_OFF, controller={"policy": "measured-sum"}),
        flows(flows={"durations": "pareto", "duration_shape": 2.5}),
        flows(flows={"durations": "lognormal", "duration_shape": 1}),
    ],
)
def test_a_sound_scenario_gets_none(scenario):
    assert advice(scenario) == []


@pytest.mark.parametrize(("law", "shape"), [("pareto", 1.3), ("pareto", 2.0), ("lognormal", 2.0)])
@pytest.mark.parametrize("warmup", [0, 10])
def test_the_shortfall_is_that_of_flows_drawn_into_an_empty_network(law, shape, warmup):
    rng, counted, count = np.random.default_rng(1), 30, 400_000
    end = warmup + counted
    if law == "pareto":
        durations = (1 + rng.pareto(shape, count)) * (shape - 1) / shape
    else:
        durations = rng.lognormal(-(shape**2) / 2, shape, count)
    starts = rng.uniform(0, end, count)
    carried = (np.clip(starts + durations, warmup, end) - np.clip(starts, warmup, end)) * end / counted
    assert 1 - shortfall(law, shape, warmup, counted) == pytest.approx(
        carried.mean(), abs=4 * carried.std() / count**0.5
    )


BACKBONE = {
    "network": {"slices": 4, "capacity": "10 Gbit/s", "slot": "1 ms", "packet_size": "1250 B"},
    "flows": {
        "rates": ["5 Mbit/s", "100 kbit/s"],
        "mean_duration": ["30 min", "3 min"],
        "shares": [1, 3],
        "load": 0.97,
    },
    "controller": {"policy": "oracle"},
}


def test_a_long_warm_up_and_a_short_count_are_told_with_settings_that_mend_both():
    [warning] = advice(BACKBONE)
    assert re.search(r"99% of the time, with 308,\d{3} arrivals before the 4,000.*only 0.13 times", warning)
    duration = float(re.search(r'run.start = "steady".*run.duration = (\d+)', warning)[1])
    assert advice(BACKBONE, {"run.start": "steady", "run.duration": duration}) == []


def test_a_steady_start_needs_no_settling():
    assert advice(flows(flows={"durations": "pareto", "duration_shape": 1.05}, run={"start": "steady"})) == []


def test_varying_the_capacity_under_a_load_is_said_to_vary_the_demand():
    sweep = {"network.capacity": [5.5, 8.5]}
    [warning] = advice(flows(), {}, sweep)
    assert "varies the demand" in warning
    assert "flows.arrival_rate" in warning
    assert advice(flows(), {"flows.arrival_rate": 5}, sweep, ["flows.load"]) == []
    assert "varies the demand" in "".join(build_scenario(flows(), {}, {"network.slices": [2, 3]}).notes)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({}, 1),
        ({"network.inclusive": True}, 0),
        ({"network.inclusive": False}, 0),
        ({"network.capacity": "122 Mbit/s"}, 0),
        ({"network.capacity": "7 Mbit/s", "flows.rates": ["3 Mbit/s", "5 Mbit/s"]}, 0),
        ({"network.capacity": "8 Mbit/s", "flows.rates": ["3 Mbit/s", "5 Mbit/s"]}, 1),
    ],
)
def test_a_limit_that_a_load_can_land_on_is_noted_once(keys, told):
    link = {"network.capacity": "120 Mbit/s", "flows.rates": ["5 Mbit/s"] * 2}
    notes = build_scenario(BACKBONE, link | keys, {"run.seed": [1, 2]}).notes
    assert sum("network.inclusive" in note for note in notes) == told


def test_the_packet_size_is_a_setting_just_where_some_rate_is_in_bits():
    sweep = {"network.packet_size": [500, 1000]}
    in_bits = build_scenario(BACKBONE, {"network.capacity": "50 Mbit/s"}, sweep).points
    assert [point.in_effect["network.packet_size"] for point in in_bits] == [500, 1000]
    assert advice(flows(), {}, sweep) == [
        "scenario: network.packet_size has no effect unless some rate is in bits or bytes"
    ]
