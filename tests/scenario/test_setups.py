"""What the keys for slices, classes and workloads come to, against figures worked out by hand."""

from fractions import Fraction

import pytest

import netsim
from netsim.scenario.building import build_scenario
from netsim.scenario.single_decision import read_keywords
from tests.helpers import flows, merged

CELL = {
    "network": {"capacity": {"wide": 100, "tight": 20, "tiny": 4.5}, "max_delay": {"tight": 2}},
    "flows": {
        "load": 0.5,
        "rates": {"video": 5, "voice": 0.5},
        "shares": [1, 3],
        "mean_duration": {"voice": 120, "video": 600},
        "allowed": {"video": ["tight", 0]},
    },
}
ON_OFF = {"network.traffic": "on-off", "network.slot": 0.01, "run.engine": "packet", "flows.on": 0.3, "flows.off": 0.6}


def point_of(scenario, overrides=None):
    [point] = build_scenario(scenario, overrides).points
    return point


def fractions(text):
    return tuple(map(Fraction, text.split()))


@pytest.mark.filterwarnings("error")
def test_each_slice_has_its_own_threshold_and_each_class_its_own_slices():
    point = point_of(CELL, {"flows.background": 0.1})
    video, voice = point.setup.classes
    assert [each.name for each in point.setup.slices] == ["wide", "tight", "tiny"]
    assert point.max_delays == [None, 2, None]
    assert video.problem.thresholds == fractions("95 14.5 -0.5")
    assert voice.problem.thresholds == fractions("99.5 19 4")
    assert (video.problem.allowed, voice.problem.allowed) == ((0, 1), (0, 1, 2))
    work = 0.25 * 5 * 600 + 0.75 * 0.5 * 120
    assert point.setup.workload.arrival_rate == pytest.approx(0.5 * 124.5 / work)
    assert point.setup.workload.background_rate == pytest.approx(0.1 * 124.5 / work)
    assert point.setup.warmup == 10 * 600


@pytest.mark.parametrize(
    ("tolerance", "expected"),
    [
        (None, "2 0.5 0.5"),  # 2% of the first; the headroom on the fullest slice for the others
        (0.25, "0.25 0.25 0.25"),
        ("10%", "10 2 0.45"),
        ([3, "1%", 0], "3 0.2 0"),
        ({"tiny": "2%", "1": 1}, "2 1 0.09"),
    ],
)
def test_the_forms_of_a_tolerance(tolerance, expected):
    [video, _] = point_of(CELL, {"controller.tolerance": tolerance}).setup.classes
    assert video.problem.tolerances == fractions(expected)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize(
    ("network", "expected"),
    [
        ({"capacity": 100}, "0.05"),
        ({"capacity": {"a": 100, "b": 100}}, "0.05"),
        ({"capacity": 100, "slot": "1 ms"}, "2"),
        ({"capacity": 100, "max_delay": [1, 2]}, "2"),
    ],
)
def test_the_floor_of_the_default_tolerance_needs_units_or_slices_that_differ(network, expected):
    setup = point_of(flows(network=network, flows={"rates": [5, 0.5, 0.05]})).setup
    assert set(setup.classes[0].problem.tolerances) == {Fraction(expected)}


def test_a_note_says_where_the_floor_gives_something_up():
    [note] = build_scenario(CELL).notes
    assert "at least 2% of each slice's capacity" in note
    assert build_scenario(CELL, {"network.capacity": {"wide": 20, "tight": 10}}).notes == []
    assert build_scenario(CELL, {"controller.policy": "fixed"}).notes == []  # it blocks by its margin alone


def test_equal_slices_are_the_same_however_they_are_written():
    listed = flows(network={"slices": None, "capacity": [5.5, 5.5]}, flows={"mean_duration": [1, 1]})
    assert point_of(listed, {"flows.allowed": [[1, 0], [0, 1, 1]]}).setup == point_of(flows()).setup


def test_memory_assumes_the_truth_unless_it_is_misled():
    scenario = merged(CELL, {"flows": {"background": 0.1}, "controller": {"policy": "memory"}})
    setup = point_of(scenario).setup
    assert setup.controller.traffic.durations == (600, 120)
    assert setup.controller.traffic.background_rates == pytest.approx(
        [setup.workload.background_rate * s for s in (0.25, 0.75)]
    )
    misled = point_of(scenario, {"controller.assumed_duration": {"voice": 60}, "controller.assumed_background": 0.3})
    method = misled.setup.controller.traffic
    assert method.durations == (600, 60)
    assert method.background_rates[0] * 600 * 5 + method.background_rates[1] * 60 * 0.5 == pytest.approx(0.3 * 124.5)
    assert misled.setup.workload == setup.workload


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({}, 1),
        ({"network.batch": 4}, 4),
        (ON_OFF, 2 * 6 * (2 / 3) * 20),  # a peak of 6, off two thirds of the time, and τ = 30 × 60 / 90 slots
        (ON_OFF | {"flows.on": [3, 0.001], "flows.off": 0.001}, 2 * 4 * 0.5 * 0.05 + 0.8),  # at least 1
    ],
)
def test_an_automatic_dispersion_is_the_burstiest_class_s(overrides, expected):
    point = point_of(flows(controller={"dispersion": "Auto"}), overrides)
    assert point.dispersion == point.setup.controller.dispersion == pytest.approx(expected)


def test_a_profile_is_scaled_to_mean_one_from_a_list_or_a_file(tmp_path):
    (tmp_path / "day.csv").write_text("calls\n10\n30\n0\n40\n")
    for profile in ([1, 3, 0, 4], tmp_path / "day.csv"):
        built = build_scenario(flows(flows={"profile": profile, "period": 8}))
        assert built.points[0].setup.workload.profile.steps == (0.5, 1.5, 0, 2)
    [note] = built.notes
    assert "day.csv" in note
    assert "calls" in note


def test_a_replay_gives_the_shares_the_durations_and_the_arrivals_with_no_warm_up(tmp_path):
    (tmp_path / "calls.csv").write_text("time,duration,name\n14,6,voice\n10,2,voice\n12,9,video\n18,1,voice\n")
    rates = {"video": 2, "voice": 1, "unused": 1}
    scenario = flows(flows={"load": None, "rates": rates, "replay": tmp_path / "calls.csv"}, run={"arrivals": None})
    setup = point_of(scenario).setup
    assert [(each.share, each.mean_duration) for each in setup.classes[:2]] == [(0.25, 9), (0.75, 3)]
    assert (setup.warmup, setup.arrivals, setup.workload.arrival_rate) == (0, None, 0.5)
    assert (
        point_of(
            scenario, {"flows.mean_duration": 7, "controller.policy": "memory"}
        ).setup.controller.traffic.durations[0]
        == 7
    )


def test_the_functions_take_a_value_for_each_slice():
    keys = {"policy": "fixed", "tolerance": (2, 0.4), "budget": 3, "margin": [1, -0.1]}
    setup = read_keywords({"slices": 2, "threshold": [95, 18]}, keys).setup
    assert (setup.problem.thresholds, setup.problem.tolerances) == (fractions("95 18"), fractions("2 0.4"))
    assert (setup.controller.budget, setup.controller.margins) == (3, fractions("1 -0.1"))


@pytest.mark.parametrize(
    ("threshold", "keys", "message"),
    [
        ([3, 4, 5], {}, "threshold: has 3 values for 2 slices"),
        (None, {}, "threshold: is required"),
        (3, {"tolerance": [1]}, "tolerance: has 1 values for 2 slices"),
        (3, {"tolerance": "2%"}, "tolerance: must be in packets per slot, not '2%'"),
        (3, {"policy": "memory"}, "policy: memory .*nothing to remember"),
        (3, {"policy": "measured-sum"}, "policy: measured-sum measures between arrivals"),
        (3, {"options": 5}, "options: must be a table"),
        (3, {"budgett": 5}, r"budgett: is not an option \(did you mean budget"),
    ],
)
def test_their_mistakes_are_named_as_their_arguments(threshold, keys, message):
    with pytest.raises(netsim.InputError, match=f"^{message}"):
        netsim.decide([1, 2], threshold, **keys)
