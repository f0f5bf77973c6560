"""Which points share a curve or a panel, and that a figure says what it leaves out."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim import InputError, NetsimWarning
from netsim.report.figures import draw_study
from netsim.report.figures.selection import checked_selection
from netsim.report.series import MOST_SERIES, arrange
from netsim.report.sweep import comparable
from netsim.report.trade_offs import trade_offs
from tests.report import made_up
from tests.report.made_up import BUDGET, CRITERION, DELTA, LOAD, POLICY

THREE_KEYS = made_up.sweep(**{CRITERION: ["any", "packing"], POLICY: ["tas", "fixed", "top-two"], LOAD: [0.9, 0.3]})
RECORDED = [made_up.recorded(point) for point in made_up.sweep(**{LOAD: [0.3, 0.9]})]


def names(layout):
    return {panel.title: [one.name for one in panel.series] for panel in layout.panels}


def test_a_third_key_makes_panels():
    assert names(arrange(THREE_KEYS, LOAD, None)) == dict.fromkeys(["any", "packing"], ["tas", "fixed", "top-two"])  # noqa: RUF024
    assert names(arrange(THREE_KEYS, POLICY, LOAD))["any"] == ["offered load 0.9", "offered load 0.3"]


def test_x_and_by_choose_the_axis_and_the_series():
    panel = draw_study(THREE_KEYS, x=POLICY, by=CRITERION)["overview"].axes[0]
    assert [text.get_text() for text in panel.get_xticklabels()] in ([], ["tas", "fixed", "top-two"])
    assert "offered load 0.9" in panel.get_title()
    for (line, *_), rows in zip(panel.containers, [(0, 2, 4), (6, 8, 10)], strict=True):
        expected = [(place, THREE_KEYS[row].columns["blocking"]) for place, row in enumerate(rows)]
        np.testing.assert_allclose(line.get_xydata(), expected)


@given(st.lists(st.integers(1, 12), min_size=3, max_size=3).filter(lambda counts: math.prod(counts) < 300), st.data())
def test_every_point_is_drawn_once_or_counted_as_left_out(counts, data):
    keys = {key: list(range(1, count + 1)) for key, count in zip([LOAD, DELTA, BUDGET], counts, strict=True)}
    points = made_up.sweep(**keys)
    x, by = data.draw(st.permutations([*keys, None]))[:2]
    layout = arrange(points, x, by)
    assert len({id(point) for point in layout.points}) == len(layout.points)
    missing = len(points) - len(layout.points)
    assert (
        layout.notes == [f"There is no room for {missing} of {len(points)} points; summary.csv has them all."][:missing]
    )
    for panel in layout.panels:
        assert len({one.look.colour for one in panel.series}) == len(panel.series) <= MOST_SERIES
        for one in panel.series:
            assert len({point.values.get(x) for point in one.points}) == len(one.points)
    curves = [curve for trade_off in trade_offs(points) for curve in trade_off.curves]
    assert sorted(id(point) for curve in curves for point in curve.points) == sorted(map(id, points))


def test_the_keys_of_cases_tell_series_apart():
    assert names(arrange(made_up.cases(), LOAD, None)) == {
        "": ["tas, δ 0.01", "tas, δ 0.1", *(f"fixed, budget {n}" for n in (1, 10, 100)), "oracle (yardstick)"]
    }


def test_a_figure_says_which_points_lack_its_axis():
    figure = draw_study(made_up.cases(), x=BUDGET)["overview"]
    assert "6 of 12 points, whose cases do not sweep controller.budget" in figure.get_suptitle()


def test_two_policies_of_one_name_stay_two_curves():
    points = comparable(made_up.sweep(**{POLICY: ["Glance", "Glance"], LOAD: [0.3, 0.9]}))
    assert names(arrange(points, LOAD, None)) == {"": ["Glance", "Glance (2)"]}
    assert [len(curve.points) for curve in trade_offs(points)[0].curves] == [2, 2]


@pytest.mark.parametrize("cases", [[""], ["small, ", "large, "]])
def test_the_cases_of_a_search_join_into_curves(cases):
    points = [
        made_up.point({"case": f"{case}{policy}, {load}", POLICY: policy, LOAD: load})
        for case in cases
        for policy, loads in [("tas", (0.5, 0.7)), ("memory", (0.5, 0.6, 0.8))]
        for load in loads
    ]
    layout = arrange(comparable(points), LOAD, None)
    assert names(layout) == {case.removesuffix(", "): ["tas", "memory"] for case in cases}
    assert [len(one.points) for one in layout.panels[0].series] == [2, 3]
    assert layout.points[0].name.endswith("controller.policy = tas, flows.load = 0.5")


def test_new_criteria_get_colours_of_their_own():
    points = made_up.sweep(**{CRITERION: ["any", "fairest", "packing", "nearest", "least-loaded"], LOAD: [0.3, 0.9]})
    [panel] = arrange(points, LOAD, None).panels
    assert len({one.look.colour for one in panel.series}) == 5
    assert panel.series[2].look.colour == arrange(points[4:], LOAD, None).panels[0].series[0].look.colour


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "load"}, "x: this study does not sweep 'load'; did you mean flows.load"),
        ({"by": ["a"]}, "it sweeps flows.load"),
        ({"x": LOAD, "by": LOAD}, "already runs along the axis"),
        *(({"point": point}, "from 0 to 1") for point in (2, -1, "one", 0.5, True, "9" * 5000)),
        *(({"window": window}, "two times") for window in ("5", "a,b", (20, 20), (30, 20), 7, (0, math.inf), "1,2,3")),
        ({"window": "200,300"}, "from time 10 to 159; .* a higher run.record$"),
        ({"window": (0, 9)}, "warm-up, before run.record"),
    ],
)
def test_a_bad_option_is_refused_with_its_fix(options, message):
    with pytest.raises(InputError, match=message):
        draw_study(RECORDED, **options)


def test_dynamics_that_were_not_recorded_are_refused():
    with pytest.raises(InputError, match=r"run\.record above 0"):
        draw_study(THREE_KEYS, point=0)
    with pytest.raises(InputError, match="snapshots have no loads over time"):
        draw_study([replace(point, has_flows=False) for point in THREE_KEYS], window=(0, 1))


def test_a_window_that_runs_past_the_record_is_cut_with_a_warning():
    with pytest.warns(NetsimWarning, match=r"cut short.*run\.record"):
        assert checked_selection(RECORDED, None, None, np.int64(0), [0, 500]).window == (10, 159)


def test_the_default_dynamics_prefer_a_belief_to_more_blocking():
    assert checked_selection(RECORDED, None, None, None, None).row == 1
    assert checked_selection([made_up.believing(RECORDED[0]), RECORDED[1]], None, None, None, None).row == 0


def test_a_window_may_have_units_if_the_scenario_has():
    timed = [replace(point, units=made_up.UNITS) for point in RECORDED]
    assert checked_selection(timed, None, None, None, "20,2 min").window == (20, 120)
    for points, window in [(RECORDED, "20,2 min"), (timed, "20,120 B")]:
        with pytest.raises(InputError, match="two times"):
            checked_selection(points, None, None, None, window)


def test_one_axis_never_mixes_units():
    first, second = RECORDED
    units = [{"time": ("s", 1.0)}, {"time": ("s", 1.0), "delay": ("ms", 20.0)}]
    points = comparable([replace(first, units=units[0]), replace(second, units=units[1])])
    assert [point.units for point in points] == [units[0], units[0]]


def test_cases_that_are_networks_get_curves_along_the_load_and_not_a_panel_a_point():
    points = made_up.sweep(case=["small", "large"], **{LOAD: [0.3, 0.9]})
    [trade_off] = trade_offs([replace(point, network=str(row)) for row, point in enumerate(points)])
    assert [f"{curve.label}: {curve.knob_range}" for curve in trade_off.curves] == [
        f"{case}: offered load 0.3 to 0.9" for case in ("small", "large")
    ]


def test_a_knob_that_a_controller_ignores_is_not_in_its_caption():
    points = made_up.sweep(**{POLICY: ["tas", "fixed"], DELTA: [0.01, 0.1]})
    [trade_off] = trade_offs([*points[:3], replace(points[3], columns=points[2].columns)])
    assert [curve.knob_range for curve in trade_off.curves] == ["δ 0.01 to 0.1", ""]
