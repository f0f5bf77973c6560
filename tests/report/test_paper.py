"""Figures for a paper's column, and one column against another."""

from dataclasses import replace

import numpy as np
import pytest

from netsim import InputError, NetsimWarning
from netsim.report.figures import FIGURE_NAMES, draw_searches, draw_study, render
from netsim.report.searches import SearchResult
from tests.report import made_up
from tests.report.legibility import faults
from tests.report.made_up import DELTA, LOAD, POLICY

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_every_figure_is_legible_in_a_narrow_column():
    points = [made_up.through_a_day(made_up.two_classes(made_up.recorded(point, 30))) for point in made_up.cases()[::2]]
    for point in points:
        point.columns.update(made_up.with_intervals(wait=0.01, packet_loss=point.columns["blocking"] / 100))
    figures = draw_study([made_up.with_costs(point) for point in points], y="blocking.video", width="88 mm")
    figures |= draw_study(made_up.sweep(**{DELTA: [0.1, 1e-3, 1e-5]}), width=88 / 25.4)
    search = SearchResult(
        "", "lines", {"blocking": 0.01}, [10, 23, 24], [0, 1, 2], ["fails", "fails", "passes"], 24, 23
    )
    figures["solve"] = draw_searches(points, [search], width="8.8cm")
    assert set(figures) >= set(FIGURE_NAMES)
    for name, figure in figures.items():
        assert (name, figure.get_figwidth(), faults(figure)) == (name, pytest.approx(88 / 25.4), [])


def test_the_trade_off_of_five_networks_fits_on_a_page():
    points = [
        replace(point, values=point.values | {LOAD: load}, labels=point.labels | {LOAD: str(load)}, network=str(load))
        for load in (0.2, 0.4, 0.6, 0.8, 1.0)
        for point in made_up.cases()[::2]
    ]
    figure = draw_study(points, width="252 pt")["trade-off"]
    assert (len(figure.axes), faults(figure)) == (10, [])
    assert figure.get_figheight() < 9.5
    assert b"/MediaBox [ 0 0 251.05" in render(figure, "pdf")  # TeX's points are a little smaller than PDF's


def test_a_figure_that_outgrows_the_page_is_warned_of():
    points = [made_up.point({"case": f"{n}", DELTA: None}, slots=0.0) for n in range(60)]
    with pytest.warns(NetsimWarning, match="'overview' came out taller than a page"):
        draw_study(points, width=2)


@pytest.mark.parametrize("width", ["3.5 px", "88", "1 in", "", -3, float("nan"), True, [3.5], "3..5 in"])
def test_a_width_that_is_no_column_is_refused(width):
    with pytest.raises(InputError, match="width: must be a length from 2 to 20 inches"):
        draw_study([made_up.point({})], width=width)


def test_a_column_along_the_axis_joins_a_load_sweep_into_a_curve_for_each_controller():
    points = made_up.sweep(**{LOAD: [0.9, 0.3, 0.6], POLICY: ["tas", "memory"]})
    [axes] = draw_study(points, x="slots")["chosen"].axes
    for curve, rows in zip(axes.containers, ([3, 5, 1], [4, 6, 2]), strict=True):
        line, _, (across, _) = curve
        np.testing.assert_allclose(line.get_xydata(), [(10 + n, n / (n + 50)) for n in rows])
        np.testing.assert_allclose(across.get_segments()[0][:, 0], np.multiply(10 + rows[0], [0.9, 1.2]))
    assert axes.get_xlabel() == "measurement cost (slots per decision)"


@pytest.mark.parametrize(
    ("x", "advice"), [("slot", "did you mean slots"), ("load", "did you mean flows.load"), ("wait", "no point")]
)
def test_a_slip_in_x_gets_the_nearest_key_or_column(x, advice):
    with pytest.raises(InputError, match=advice):
        draw_study([made_up.point({LOAD: load}, wait=float("nan")) for load in (1, 2)], x=x)
