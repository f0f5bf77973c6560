"""One slice's or class's value of a key, such as `network.capacity.critical`, set and swept by itself."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.scenario.building import build_scenario
from tests.cli.in_process import printed_json
from tests.helpers import merged, saved

SLICED = {
    "network": {"capacity": {"critical": "20 Mbit/s", "bulk": "0.04 Gbit/s"}, "slot": "1 ms", "packet_size": "1250 B"},
    "flows": {"rates": {"control": "1 Mbit/s", "video": "5 Mbit/s"}, "arrival_rate": 9},
    "controller": {"policy": "oracle"},
    "run": {"arrivals": 50, "replications": 2, "record": 0},
}
pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")


def capacities(scenario, overrides=None, sweep=None, unset=()):
    return [point.settings.network.capacity for point in build_scenario(scenario, overrides, sweep, unset).points]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(6, 9), min_size=3, max_size=3), st.sampled_from(["one", "list", "table"]), st.data())
def test_a_member_gives_the_same_setup_as_the_whole_key_written_out(sizes, shape, data):
    sizes = [sizes[0]] * 3 if shape == "one" else sizes
    shaped = dict(zip("abc", sizes, strict=True)) if shape == "table" else sizes if shape == "list" else sizes[0]
    scenario = {"network": {"slices": 3, "capacity": shaped}, "flows": {"rates": [1], "arrival_rate": 2}}
    index = data.draw(st.integers(0, 2))
    name = data.draw(st.sampled_from([index, "abc"[index]] if shape == "table" else [index]))
    sizes = [4 if place == index else size for place, size in enumerate(sizes)]
    whole = dict(zip("abc", sizes, strict=True)) if shape == "table" else sizes
    [one] = build_scenario(scenario, {f"network.capacity.{name}": 4}).points
    [other] = build_scenario(scenario, {"network.capacity": whole}).points
    assert one.setup == other.setup


def test_swept_members_are_labelled_stored_and_repeated(tmp_path):
    words = "--sweep", "network.capacity.critical=10 Mbit/s,30 Mbit/s", "--set", "controller.reserve.video=10%"
    rows = printed_json("run", saved(SLICED, tmp_path / "s.toml"), *words, "--out", "out", "--workers", 1, cwd=tmp_path)
    assert [row["network.capacity.critical"] for row in rows] == [1, 3]
    study = netsim.load(tmp_path / "out")
    assert study.slices.capacity.tolist() == [1, 4, 3, 4]
    again = netsim.run(tmp_path / "out" / "scenario.toml")
    pd.testing.assert_frame_equal(again.summary, study.summary, check_exact=True)
    points = build_scenario(tmp_path / "out" / "scenario.toml").points
    assert [point.name for point in points] == [f"network.capacity.critical = {it} Mbit/s" for it in (10, 30)]
    assert points[0].units["network.capacity.critical"] == ("Mbit/s", 10)
    assert [point.settings.controller.reserve[1] for point in points] == [
        pytest.approx([0.1, 0.4]),
        pytest.approx([0.3, 0.4]),
    ]
    assert points[0].network != points[1].network


def test_a_member_with_a_unit_joins_a_key_that_has_none_or_no_value():
    scenario = merged(SLICED, {"network": {"slices": 2, "capacity": 4}})
    [point] = build_scenario(scenario, {"network.capacity.1": "10 Mbit/s", "flows.patience.video": "2 s"}).points
    assert (point.settings.network.capacity, point.settings.flows.patience) == ((4, 1), (None, 2))


def test_a_member_goes_on_top_of_each_case_and_gives_way_to_a_whole_key_that_is_typed():
    cases = {"own": {}, "wide": {"network.capacity": {"critical": 8, "bulk": 9}}}
    scenario = SLICED | {"cases": cases, "sweep": {"network.capacity.critical": [1, 3]}}
    assert capacities(scenario) == [(1, 4), (3, 4), (1, 9), (3, 9)]
    assert capacities(scenario, {"network.capacity.bulk": 7}) == [(1, 7), (3, 7)] * 2
    assert capacities(scenario, {"network.capacity": [5, 6]}) == [(5, 6)] * 2
    assert capacities(scenario, unset=["network.capacity.critical"]) == [(2, 4), (8, 9)]


def test_a_member_of_a_key_without_effect_tells_no_points_apart():
    points = build_scenario(SLICED, sweep={"network.buffer.bulk": [1, 2]}).points
    assert (points[0].in_effect, points[0].network) == ({}, points[1].network)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"network.capacity.critcal": 1}, r"network.capacity.critcal: there is no slice 'critcal' \(did you mean"),
        ({"flows.rates.voice": 1}, "there is no class 'voice'"),
        ({"network.capacity.bulk": -1}, "network.capacity.bulk: must be a number above 0"),
        ({"network.capacity.bulk": [1, 2]}, "network.capacity.bulk: must be a number"),
        ({"network.capacity.bulk": None}, "cannot be unset alone"),
        ({"flows.shares.video": 2}, "flows.shares: leaves out"),
        ({"network.slot.bulk": 1}, "give all of network.slot"),
    ],
)
def test_a_bad_member_gets_one_message(overrides, message):
    with pytest.raises(netsim.InputError, match=message) as refusal:
        build_scenario(SLICED, overrides)
    assert "\n" not in str(refusal.value)
