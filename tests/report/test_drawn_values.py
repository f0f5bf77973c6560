"""What the figures draw, against results whose every number is known."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from netsim.report.figures import draw_study, sweeps
from netsim.report.figures.decision import decision
from netsim.report.figures.dynamics import dynamics
from netsim.report.figures.panels import fit
from netsim.report.figures.trade_offs import trade_off
from netsim.report.page.dynamics import dynamics as page_dynamics
from netsim.report.series import arrange
from netsim.report.trade_offs import trade_offs
from netsim.results.metrics import Estimate
from netsim.simulation.tally import Moment
from tests.report import made_up
from tests.report.made_up import LOAD, POLICY, UNITS


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def levels_of(panel, style):
    return [line.get_ydata()[0] for line in panel.lines if line.get_linestyle() == style and len(line.get_ydata()) == 2]


@pytest.fixture(scope="module")
def trade_off_figure():
    figure = trade_off(trade_offs(made_up.cases()))
    figure.draw_without_rendering()
    return figure


def test_the_trade_off_has_a_panel_for_each_load_and_a_curve_for_each_controller(trade_off_figure):
    light, heavy, _, overloads = trade_off_figure.axes
    assert [light.get_title(), heavy.get_title()] == ["offered load 0.5", "offered load 1"]
    assert legend_of(trade_off_figure)[:2] == ["tas: δ 0.01 to 0.1", "fixed: budget 1 to 100"]
    np.testing.assert_allclose(light.containers[1][0].get_xydata(), [(3, 0.04), (30, 0.06), (300, 0.0475)])
    np.testing.assert_allclose(overloads.containers[1][0].get_xydata(), [(3, 0.05), (30, 0.008), (300, 0.002)])
    assert levels_of(heavy, "-.") == [0.09]
    assert "oracle (yardstick)" in legend_of(trade_off_figure)


def test_a_figure_can_be_sent_to_another_process(trade_off_figure):
    assert legend_of(pickle.loads(pickle.dumps(trade_off_figure))) == legend_of(trade_off_figure)


def test_the_frontier_leaves_out_the_oracle_and_what_overloads(trade_off_figure):
    panel = trade_off_figure.axes[1]
    [frontier] = [line for line in panel.lines if line.get_gid() == "frontier"]
    np.testing.assert_allclose(frontier.get_xydata(), [(30, 0.12), (90, 0.099), (300, 0.095)])
    [hollow] = [line for line in panel.lines if line.get_markerfacecolor() == "white"]
    np.testing.assert_allclose(hollow.get_xydata(), [(3, 0.08)])


@pytest.mark.parametrize(
    ("costs_and_blockings", "haloed"),
    [
        ([(10, 0.1), (200, 0.0995)], [10]),  # twenty times the cost for nothing that shows
        ([(10, 0.2), (10.1, 0.1)], [10.1]),  # twice the blocking to save nothing that shows
        ([(10, 0.1), (10.1, 0.1001), (50, 0.05)], [10, 10.1, 50]),  # twins
        ([(10, 0.1), (20, 0.098), (30, 0.096), (40, 0.094)], [10, 30]),  # small gains add up
    ],
)
def test_the_halo_rewards_no_difference_far_inside_the_intervals(costs_and_blockings, haloed):
    points = [made_up.point({made_up.BUDGET: x}, slots=x, blocking=y) for x, y in costs_and_blockings]
    assert [point.columns["slots"] for point in trade_offs(points)[0].frontier()] == haloed


def test_the_distribution_of_the_cost_gives_the_share_of_decisions_that_cost_more():
    [axes] = draw_study([made_up.with_costs(made_up.point({}))])["cost-distribution"].axes
    drawn = {line.get_gid(): line.get_xydata().tolist() for line in axes.lines}
    assert drawn["tail"] == [[0, 1], [0, 0.5], [10, 0.05], [200, 0]]
    assert drawn["mean"] == [[14.5, 0.05]]


def test_knob_settings_stand_at_their_points_and_clear_of_each_other(trade_off_figure):
    spots = {text.get_text(): text.xy[0] for text in trade_off_figure.axes[0].texts}
    assert spots.pop("tas") in (200, 90)
    assert spots.pop("fixed") in (3, 30, 300)
    assert spots == {"0.01": 200, "0.1": 90, "1": 3, "10": 30, "100": 300}
    crowd = [made_up.point({made_up.BUDGET: n}, slots=50 + n, blocking=0.1 + n % 3 / 1e4) for n in range(1000, 1040)]
    figure = trade_off(trade_offs([*crowd, made_up.point({made_up.BUDGET: 1}, slots=1.0, blocking=0.2)]))
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) > 2
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_loss_is_drawn_against_utilisation_along_the_knob():
    figures = {1.0: (0.88, 2e-4), 0.9: (0.8, 0.0), 1.1: (0.95, 0.02)}
    points = [
        made_up.point({"controller.target": key}, utilisation=u, packet_loss=p) for key, (u, p) in figures.items()
    ]
    [panel] = draw_study(points)["loss"].axes
    np.testing.assert_allclose(panel.containers[0][0].get_xydata(), sorted(figures.values()))
    assert panel.get_yscale() == "symlog"
    assert (panel.get_ylim()[0], panel.containers[0][0].get_clip_on()) == (0, False)  # no loss is a result too


def test_the_day_is_drawn_in_hours_with_its_interval():
    blocking, cost, _ = draw_study([made_up.through_a_day(made_up.point({}))])["over-time"].axes
    values, edges, _ = blocking.patches[0].get_data()
    np.testing.assert_allclose([*values, *edges], [0, 0.02, 0.04, 0.06, 0, 6, 12, 18, 24])
    np.testing.assert_allclose(cost.patches[0].get_data().values, [10, 11, 12, 13])
    assert blocking.get_xlabel() == "time (h)"
    np.testing.assert_allclose(blocking.collections[0].get_segments()[-1], [(21, 0.054), (21, 0.072)])


def test_a_night_with_no_block_and_few_arrivals_draws_nothing_above_zero():
    day = made_up.through_a_day(made_up.point({}))
    day.over_time[0]["blocking_high"] = 0.5
    blocking = draw_study([day])["over-time"].axes[0]
    assert all(x > 6 for segment in blocking.collections[0].get_segments() for x, _ in segment)


def test_a_yardstick_that_overloads_says_so_and_is_not_called_perfect():
    *rivals, oracle = made_up.cases()[::2]
    figures = draw_study([*rivals, replace(oracle, columns=oracle.columns | {"overload_share": 0.97})])
    assert "oracle (yardstick that overloads 97%)" in legend_of(figures["trade-off"])
    assert not levels_of(figures["frontier"].axes[0], "-.")


def test_points_that_wait_long_are_marked():
    points = made_up.cases()[::2]
    points[1] = replace(points[1], waits_long=True)
    figure = trade_off(trade_offs(points))
    [marks] = [line for line in figure.axes[0].lines if line.get_gid() == "waiting"]
    np.testing.assert_allclose(marks.get_xydata(), [(90, 0.0495)])
    assert "waits long, which lowers its blocking" in legend_of(figure)


def test_a_request_that_gave_up_is_drawn_when_it_did():
    point = made_up.recorded(made_up.point({}), 9)
    point.log[3] = point.log[3]._replace(outcome="abandoned", wait=0.5)
    figure = dynamics(point, "black")
    assert legend_of(figure)[-2] == "abandoned"
    assert figure.axes[-1].lines[-2].get_xydata().tolist() == [[13.5, 3]]


def test_curves_speak_the_scenarios_units():
    key = "network.capacity"
    points = [made_up.point({key: capacity}, wait=0.003, packet_delay=0.25) for capacity in (20.0, 40.0)]
    points = [replace(point, units=UNITS | {key: UNITS["rate"]}, max_delays=[0.5, 0.5]) for point in points]
    wait, delay = sweeps.waiting(arrange(points, key, None)).axes
    assert [wait.get_xlabel(), wait.get_ylabel()] == ["capacity (Mbit/s)", "wait for a decision (ms)"]
    np.testing.assert_allclose(wait.containers[0][0].get_xydata(), [(10, 3), (20, 3)])
    np.testing.assert_allclose(delay.containers[0][0].get_xydata(), [(10, 5), (20, 5)])
    np.testing.assert_allclose(delay.lines[-1].get_ydata(), [10, 10])


def test_dynamics_show_each_slices_name_limit_and_belief_in_the_window():
    point = replace(made_up.believing(made_up.recorded(made_up.point({}))), units=UNITS)
    figure = dynamics(point, "black", (120, 130))
    wide, narrow, costs = figure.axes
    assert [wide.get_ylabel(), narrow.get_ylabel(), costs.get_xlabel()] == ["wide", "narrow", "time (s)"]
    assert "Mbit/s" in wide.get_title()
    assert [levels_of(wide, ":"), levels_of(narrow, ":"), levels_of(narrow, "-")] == [[], [3], [4]]
    assert set(wide.collections[0].get_paths()[0].vertices[:, 1]) == {9, 11.5}
    assert set(narrow.collections[0].get_paths()[0].vertices[:, 1]) == {0.5, 2}
    assert costs.get_xlim() == (120, 130)
    assert sorted(cost for line in costs.lines for cost in line.get_ydata()) == list(range(110, 121))


def test_dynamics_open_at_the_fade_and_show_it_with_the_flows_that_were_cut_or_pre_empted():
    point = replace(made_up.recorded(made_up.point({}), 400), outside_timeline=[(10, 0, 0), (10, 1, 0), (200, 1, 1.5)])
    point.log[180] = point.log[180]._replace(interrupted=True, departure=201.0)
    point.log[192] = point.log[192]._replace(outcome="preempt")
    figure = dynamics(point, "black")
    wide, narrow, costs = figure.axes
    assert costs.get_xlim()[0] < 190 < 210 < costs.get_xlim()[1]
    assert [area.get_paths()[0].vertices[:, 1].max() for area in narrow.collections if area.get_gid()] == [1.5]
    assert not any(area.get_gid() for area in wide.collections)
    assert [line.get_xydata().tolist() for line in narrow.lines if line.get_gid() == "cuts"] == [[[201, 2]]]
    assert {"cross traffic and lost capacity", "a recorded flow is cut", "preempt"} <= set(legend_of(figure))
    traces = {trace["name"]: trace for trace in page_dynamics(point, "#000000")["data"]}
    assert traces["cross traffic and lost capacity"]["y"] == [0, 1.5, 1.5]
    assert "admitted on narrow, and cut at 201" in traces["admit"]["text"][90]
    assert traces["preempt"]["x"] == [202]


def test_dynamics_pass_over_a_fade_that_cut_nothing_for_one_that_did():
    fades = [(10, 0, 0), (10, 1, 0), (100, 1, 1.5), (110, 1, 0), (300, 1, 1.5)]
    point = replace(made_up.recorded(made_up.point({}), 400), outside_timeline=fades)
    assert dynamics(point, "black").axes[-1].get_xlim()[1] < 200
    point.log[280] = point.log[280]._replace(interrupted=True, departure=300.0)
    start, end = dynamics(point, "black").axes[-1].get_xlim()
    assert 200 < start < 300 < end


def test_an_inclusive_limit_is_not_taken_for_a_delay_target():
    point = replace(made_up.recorded(made_up.point({}), 4), limits=[40.5, 8.5], max_delays=[None, None])
    assert "limit for the delay target" not in legend_of(dynamics(point, "black"))


def test_the_lower_bound_is_drawn_only_for_controllers_that_start_from_scratch():
    points = made_up.sweep(**{POLICY: ["tas", "memory"], LOAD: [0.3, 0.9]})
    points = [replace(point, starts_from_scratch=point.policy == "tas") for point in points]
    assert levels_of(sweeps.overview(arrange(points, LOAD, None)).axes[-1], "--") == [5.5]
    assert "lower bound" not in legend_of(sweeps.overview(arrange(points[2:], LOAD, None)))
    assert levels_of(draw_study(points[::2])["costs"].axes[0], "--") == [5.5]
    points[0].columns["abandoned"] = 1  # a decision that is cut short may cost less than the bound
    assert levels_of(draw_study(points[::2])["costs"].axes[0], "--") == []


@settings(max_examples=25)
@given(st.lists(st.just(0.0) | st.floats(1e-6, 1), min_size=1, max_size=4), st.sampled_from([0, 1e-69]), st.booleans())
def test_estimates_set_the_range_and_not_the_ends_of_their_intervals(values, low, from_zero):
    panel = Figure().add_subplot()
    fit(panel, "y", [Estimate(value, min(low, value), 1e9) for value in values], from_zero=from_zero)
    bottom, top = panel.get_ylim()
    assert bottom <= min(values) <= max(values) < top < 300 * (max(values) or 1)
    assert panel.get_yscale() != "log" or bottom > min(values) / 300


def test_a_decision_shows_each_slices_own_threshold():
    moments = [Moment(time, np.array([time, 1.0]), np.array([80.0, 9.0]), time, 5.0) for time in (1, 2, 3)]
    assert levels_of(decision(moments, [80, 10], [95, 18], "Admit", True).axes[0], ":") == [95, 18]
