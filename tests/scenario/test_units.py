from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.scenario.building import build_scenario
from netsim.scenario.command_line import parse_assignments
from tests.helpers import flows, merged, snapshots

IN_UNITS = {
    "network": {
        "capacity": {"wide": "10 Mbit/s", "narrow": "0,5 MB/s"},
        "max_delay": {"narrow": "20 ms"},
        "packet_size": "1250 B",
        "slot": "10 ms",
    },
    "flows": {
        "rates": {"voice": "64 kbps", "video": "150 packets/s"},
        "mean_duration": {"voice": "3 min", "video": 600},
        "arrival_rate": "180/h",
    },
    "controller": {"tolerance": "5%"},
    "run": {"duration": "0.5 h", "warmup": "20 min", "replications": 2},
}
PLAIN = {
    "network": {"capacity": {"wide": 10, "narrow": 4}, "max_delay": {"narrow": 2}, "slot": 0.01},
    "flows": {
        "rates": {"voice": 0.064, "video": 1.5},
        "mean_duration": {"voice": 180, "video": 600},
        "arrival_rate": 0.05,
    },
    "controller": {"tolerance": [0.5, 0.2]},
    "run": {"duration": 1800, "warmup": 2, "replications": 2},
}


def setup_of(scenario, overrides=None):
    [point] = build_scenario(scenario, overrides).points
    return point.setup


@pytest.mark.filterwarnings("error")
def test_a_scenario_in_units_gives_exactly_the_results_of_its_plain_twin():
    assert setup_of(IN_UNITS) == setup_of(PLAIN)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_a_scenario_with_units_gives_the_same_tables():
    typed, plain = netsim.run(IN_UNITS), netsim.run(PLAIN)
    for table in ("summary", "classes", "flows"):
        pd.testing.assert_frame_equal(getattr(typed, table), getattr(plain, table), check_exact=True)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        (
            {"controller.policy": "fixed", "controller.margin": {"wide": "-1%", "narrow": "100 kbit/s"}},
            {"controller.policy": "fixed", "controller.margin": [-0.1, 0.1]},
        ),
        (
            {"controller.policy": "measured-sum", "controller.sample_time": "300 ms"},
            {"controller.policy": "measured-sum", "controller.sample_time": 0.3},
        ),
        (
            {"controller.policy": "memory", "controller.assumed_duration": {"video": "0.1 h"}},
            {"controller.policy": "memory", "controller.assumed_duration": [180, 360]},
        ),
        ({"flows.profile": [1, 2], "flows.period": "30 min"}, {"flows.profile": [1, 2], "flows.period": 1800}),
    ],
)
def test_units_convert_exactly_in_the_keys_of_controllers_and_workloads(typed, plain):
    assert setup_of(IN_UNITS, typed) == setup_of(PLAIN, plain)


def test_units_convert_exactly_in_snapshots():
    network = {"slot": "1 ms", "packet_size": "125 B", "capacity": "50 Mbit/s"}
    typed = snapshots(["17 Mbit/s", "2 Mbit/s"], ["24 Mbit/s", 3], network=network, controller={"tolerance": "2%"})
    assert setup_of(typed) == setup_of(snapshots([17, 2], [24, 3], controller={"tolerance": 1}))


@given(st.integers(40, 9000), st.integers(1, 500), st.integers(1, 999), st.integers(2, 60))
def test_a_capacity_of_so_many_flows_stays_exactly_that(size, slot, rate, times):
    network = {"capacity": f"{rate * times} kbit/s", "packet_size": f"{size} B", "slot": f"{slot} ms"}
    setup = setup_of(flows(network=network, flows={"rates": [f"{rate}kbps"]}))
    assert setup.classes[0].rate == Fraction(rate * slot, 8 * size)
    assert setup.slices[0].limit == times * setup.classes[0].rate


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"network.capacity": "10 ms"}, "network.capacity: must be .* a rate such as"),
        ({"network.capacity": "100 Mb"}, "network.capacity: must be .* a rate such as"),
        ({"network.capacity": "100 MHz"}, "network.capacity: must be .* a rate such as"),
        ({"network.capacity": "100 mbps"}, "network.capacity: is ambiguous.*Mbit/s for bits or MB/s for bytes"),
        ({"network.packet_size": "1,250 B"}, "network.packet_size: is ambiguous.*write 1250 or 1.250"),
        ({"flows.mean_duration": "3 m"}, "write min or ms"),
        ({"flows.arrival_rate": "5 packets/s"}, "flows.arrival_rate: must be .* an arrival rate"),
        ({"flows.rates": ["2%", 1]}, "flows.rates: item 0 must be"),
        ({"network.packet_size": None}, "network.capacity: '10 Mbit/s' needs the size of a packet; set network.pack"),
        ({"network.slot": 0}, "^scenario: network.capacity: '10 Mbit/s' needs the length of a slot; set"),
        ({"network.slot": "-1 s"}, "network.slot: '-1 s', once converted, must be a number from 0"),
        ({"flows.rates": {"voice": "0 kbps", "video": 1}}, "flows.rates: '0 kbps', once converted, must be .* above 0"),
        ({"controller.tolerance": ["1%"] * 3}, "controller.tolerance: has 3 values for 2 slices"),
    ],
)
def test_a_wrong_unit_is_refused_with_the_fix(overrides, message):
    with pytest.raises(netsim.InputError, match=f"(?s){message}"):
        build_scenario(IN_UNITS, overrides)


def test_a_point_has_plain_values_typed_labels_and_the_way_back():
    scenario = merged(IN_UNITS, {"network": {"capacity": None, "slices": 2, "max_delay": "1 s"}})
    sweep = {"network.capacity": ["4 Mbit/s", "1 MB/s"], "network.slot": ["10 ms", "0.1 s"]}
    points = build_scenario(scenario, sweep=sweep | {"controller.tolerance": ["5%"]}).points
    assert [tuple(point.values.values()) for point in points] == [
        (4, 0.01, 0.2),
        (40, 0.1, 2),
        (8, 0.01, 0.4),
        (80, 0.1, 4),
    ]
    last = points[-1]
    assert last.name == "network.capacity = 1 MB/s, network.slot = 0.1 s, controller.tolerance = 5%"
    shown = {key: (last.units[key][0], value * last.units[key][1]) for key, value in last.values.items()}
    assert list(shown.values()) == [("Mbit/s", 8), ("ms", 100), ("%", 5)]
    assert [last.units[name] for name in ("rate", "time", "delay", "arrival_rate")] == [
        ("Mbit/s", 0.1),
        ("min", 1 / 60),
        ("s", 0.1),
        ("/h", 3600),
    ]
    assert build_scenario(PLAIN).points[0].units == {}


def test_a_rate_is_the_same_setting_at_any_slot():
    scenario = merged(IN_UNITS, {"cases": {"a": {"controller.tolerance": "1 Mbit/s"}}})
    one, other = build_scenario(scenario, sweep={"network.slot": ["10 ms", "20 ms"]}).points
    assert one.in_effect == other.in_effect | {"network.slot": 0.01}


def test_a_comma_in_a_sweep_is_not_taken_for_a_decimal_one_in_silence():
    assert parse_assignments("--sweep", ["a=1.5 Mbit/s,2 Mbit/s", "b=0,2%", "c=1,5e3"]) == {
        "a": ["1.5 Mbit/s", "2 Mbit/s"],
        "b": [0, "2%"],
        "c": [1, 5000],
    }
    with pytest.raises(netsim.InputError, match="'1,5 Mbit/s' may be one value or two"):
        parse_assignments("--sweep", ["a=1,5 Mbit/s"])
