"""Which figures and panels a study gets, and that none is empty."""

from dataclasses import replace

import numpy as np
import pytest

from netsim import InputError
from netsim.report.figures import draw_searches, draw_study
from netsim.report.searches import SearchResult
from tests.report import made_up
from tests.report.legibility import faults
from tests.report.made_up import BUDGET, DELTA, LOAD, POLICY

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


def test_an_oracle_study_has_no_panel_of_costs():
    points = [made_up.point({LOAD: load}, "oracle", slots=0.0) for load in (0.3, 0.9)]
    figures = draw_study([made_up.through_a_day(made_up.recorded(point, 6, cost=0), cost=0) for point in points])
    assert set(figures) == {"overview", "over-time", "dynamics"}
    assert not any("cost" in axes.get_ylabel() for figure in figures.values() for axes in figure.axes)
    assert [text.get_text() for text in figures["dynamics"].axes[-1].get_yticklabels()] == ["block", "admit"]
    assert "yardsticks" in figures["overview"].get_suptitle()
    assert set(draw_study(points[:1])) == {"overview"}


def test_a_controller_without_a_lower_bound_has_no_panel_of_its_ratio():
    points = [replace(point, starts_from_scratch=False) for point in made_up.sweep(**{DELTA: [0.1, 0.01]})]
    assert len(draw_study(points)["confidence"].axes) == 1


def test_no_blocking_at_all_gives_no_axis_below_0():
    points = [made_up.point({LOAD: load}, blocking=0.0) for load in (0.1, 0.2)]
    figures = draw_study(points)
    for axes in [*figures["overview"].axes, *figures["trade-off"].axes]:
        assert axes.get_ylim()[0] >= 0


def test_cases_with_no_axis_get_each_classs_blocking():
    points = [made_up.two_classes(point) for point in made_up.cases()[::2]]
    [axes] = draw_study(points)["classes"].axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ["voice", "video"]
    drawn = [container[0].get_ydata() for container in axes.containers]
    np.testing.assert_allclose(np.array(drawn, float), [[row["blocking"] for row in point.classes] for point in points])


def test_a_replay_whose_arrivals_come_at_once_has_no_course_to_draw():
    day = made_up.through_a_day(made_up.point({}))
    assert "over-time" not in draw_study([replace(day, over_time=[row | {"start": 0.0} for row in day.over_time])])


@pytest.mark.parametrize(("column", "factor"), [("blocking.video", 3), ("blocking", 1), ("peak_blocking", 2)])
def test_any_column_can_be_chosen(column, factor):
    shares = {0.3: 0.01, 0.9: 0.1}
    points = [made_up.point({LOAD: load}, blocking=it, peak_blocking=2 * it) for load, it in shares.items()]
    [axes] = draw_study([made_up.two_classes(point) for point in points], y=column)["chosen"].axes
    line, _, [bars] = axes.containers[0]
    np.testing.assert_allclose(line.get_xydata(), [(0.3, 0.01 * factor), (0.9, 0.1 * factor)])
    np.testing.assert_allclose(bars.get_segments()[1][:, 1], [0.09 * factor, 0.12 * factor])


def test_a_chosen_column_is_bars_where_nothing_makes_an_axis():
    [axes] = draw_study(made_up.sweep(**{POLICY: ["tas", "memory"]}), y="slots")["chosen"].axes
    assert [bar.get_height() for bar in axes.patches] == [11, 12]


def test_a_bar_that_is_too_low_to_see_has_its_value_in_writing():
    points = [made_up.point({POLICY: policy}, overload_share=it) for policy, it in [("tas", 1e-4), ("fixed", 0.05)]]
    [axes] = draw_study(points, y="overload_share")["chosen"].axes
    assert [(text.get_position()[0], text.get_text()) for text in axes.texts] == [(0, "0.01%")]


def test_the_values_on_low_bars_do_not_collide():
    points = [made_up.point({"case": f"{n}"}, overload_share=0.000123 * n if n else 0.5) for n in range(24)]
    assert faults(draw_study(points, y="overload_share")["chosen"]) == []


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("bloking", r"'bloking' is not a figure of the summary \(did you mean blocking\?\)"),
        ("blocking.vidoe", r"did you mean blocking\.video"),
        ("peak_blocking", "no point of this study has a value for peak_blocking"),
        (["slots"], "is not a figure"),
    ],
)
def test_a_column_that_cannot_be_drawn_is_refused(column, message):
    with pytest.raises(InputError, match=message):
        draw_study([made_up.two_classes(made_up.point({}))], y=column)


def test_where_rewards_differ_lost_reward_leads_and_decides_the_frontier():
    figures = {"tas": (0.1, 0.3), "memory": (0.2, 0.1), "fixed": (0.05, 0.4)}  # blocking and lost reward
    points = [
        replace(made_up.point({POLICY: policy}, slots=n, blocking=blocking, lost_reward=lost), rewards_differ=True)
        for n, (policy, (blocking, lost)) in enumerate(figures.items(), 1)
    ]
    drawn = draw_study(points)
    assert titles(drawn["overview"]) == ["Lost reward", "Blocking", "Cost"]
    [frontier] = [line for line in drawn["trade-off"].axes[0].lines if line.get_gid() == "frontier"]
    np.testing.assert_allclose(frontier.get_xydata(), [(1, 0.3), (2, 0.1)])


def test_the_overview_shows_a_high_peak_and_frequent_overloads():
    points = [made_up.point({LOAD: load}, peak_blocking=0.4, overload_share=0.05) for load in (0.3, 0.9)]
    assert titles(draw_study(points)["overview"]) == ["Blocking", "Peak blocking", "Overloads", "Cost"]


def test_the_frontier_figure_has_one_network_five_named_curves_and_the_best_yardstick():
    policies = ["memory", "memory", "tas", "top-two", "uniform", "fixed", "measured-sum"]
    points = [
        made_up.point({"case": f"c{n}", LOAD: load, BUDGET: it}, policy, slots=it * 2.0**n, blocking=load / it + n / 9)
        for n, policy in enumerate(policies)
        for load in (0.3, 0.5, 0.8)
        for it in (2, 4)
    ] + [
        made_up.point({"case": case, LOAD: 0.5, BUDGET: None}, slots=0.0, blocking=blocking)
        for case, blocking in [("oracle", 0.02), ("optimal", 0.01)]
    ]
    upper, lower = draw_study(points)["frontier"].axes
    assert "offered load 0.5" in upper.get_title()
    names = sorted(text.get_text() for text in upper.texts)
    assert names == ["c0", "c1", "c2", "c3", "c4", "perfect information (optimal)"]
    assert [line.get_ydata()[0] for line in upper.lines if line.get_linestyle() == "-."] == [0.01]
    assert len(lower.containers) == 5
    assert "c5 and c6" in upper.figure.legends[0].get_title().get_text()


def test_a_search_shows_each_value_with_its_verdict_and_a_close_up():
    tried = {10: (0.2, "fails"), 23: (0.014, "fails"), 24: (0.008, "passes"), 40: (0.0, "passes")}
    points = [made_up.point({}, blocking=blocking) for blocking, _ in tried.values()][::-1]
    search = SearchResult(
        "", "lines", {"blocking": 0.01}, [*tried], [3, 2, 1, 0], [it for _, it in tried.values()], 24, 23
    )
    whole, near = draw_searches(points, [search]).axes
    marks = {line.get_gid(): line.get_xydata().tolist() for line in whole.lines if line.get_gid()}
    assert marks == {"fails": [[10, 0.2], [23, 0.014]], "passes": [[24, 0.008], [40, 0]]}
    assert list(near.containers[0][0].get_xdata()) == [23, 24]
    [axes] = draw_searches(points, [replace(search, value=None)]).axes
    assert axes.get_title() == "No value was shown to meet the limits"


def test_a_search_by_formula_puts_its_verdicts_on_the_formula_and_not_on_the_short_runs():
    exact = {"blocking": [[2, 0.9], [22, 0.02], [23, 0.014], [24, 0.008]]}
    search = SearchResult("", "lines", {"blocking": 0.01}, [23, 24], [0, 1], ["fails", "passes"], 24, 23, exact=exact)
    [axes] = draw_searches([made_up.point({}, blocking=0.5)] * 2, [search]).axes
    drawn = {line.get_gid(): line.get_xydata().tolist() for line in axes.lines if line.get_gid()}
    assert drawn == {"formula": exact["blocking"][1:], "fails": [[23, 0.014]], "passes": [[24, 0.008]]}
