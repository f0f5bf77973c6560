import subprocess
import sys

import numpy as np
import pytest

import netsim
from netsim.report.figures import FIGURE_NAMES
from netsim.report.page import render_page
from tests.helpers import flows, snapshots

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::netsim.NetsimWarning")
LOADS, CRITERIA = {"flows.load": [0.9, 0.3]}, {"controller.criterion": ["any", "packing"]}
FIXED = snapshots([1, 2], 3, run={"arrivals": 20})
TAIL = {"cost-distribution"}
SWEPT = {"overview", "classes", "trade-off", "dynamics"} | TAIL


@pytest.mark.parametrize(
    ("scenario", "sweep", "names"),
    [
        (flows(), LOADS | CRITERIA | {"controller.policy": ["tas", "oracle"]}, SWEPT),
        (flows(network={"slot": 0.01}, controller={"max_queue": 0}), LOADS, SWEPT | {"waiting"}),
        (flows(flows={"rates": [1]}, controller={"policy": "oracle"}), LOADS, {"overview", "dynamics"}),
        (flows(run={"replications": 1, "record": 0}), {}, {"classes", "costs", "trade-off"} | TAIL),
        (flows(run={"arrivals": 1}), {"flows.rates": [[1], [9]]}, SWEPT - {"classes"} | {"costs"}),
        (flows(controller={"tolerance": 0, "max_slots": 9}), {"network.slices": [1, 12]}, SWEPT),
        (snapshots([1], -1), {"controller.delta": [0.1, 1e-4]}, {"confidence"}),
        (FIXED, {"controller.delta": [0.5, 1e-4]}, {"confidence"} | TAIL),
        (
            FIXED,
            CRITERIA | {"snapshots.threshold": [-1, 2.5], "controller.policy": ["tas", "uniform"]},
            {"costs"} | TAIL,
        ),
    ],
)
def test_figures_are_chosen_from_what_was_swept_and_all_draw(scenario, sweep, names):
    figures = (study := netsim.run(scenario, sweep=sweep)).plot()
    assert b"<strong>" in render_page(study._result).partition(b"</section>")[0]  # the page says what it shows
    assert set(figures) == names <= set(FIGURE_NAMES)
    for figure in figures.values():
        figure.draw_without_rendering()
        legend = figure.legends[0].get_window_extent()
        assert not any(legend.overlaps(panel.get_window_extent()) for panel in figure.axes)


def test_the_overview_shows_the_numbers_of_the_tables():
    study = netsim.run(flows(), sweep=CRITERIA | LOADS)
    rows = study.summary[study.summary["controller.criterion"] == "packing"].sort_values("flows.load")
    largest = study.classes.query("rate == 2 and `controller.criterion` == 'packing'").sort_values("flows.load")
    panels = study.plot()["overview"].axes
    for panel, table, name in zip(panels, [rows, largest, rows], ["blocking", "blocking", "slots"], strict=True):
        line, _, [bars] = panel.containers[1]
        np.testing.assert_allclose(line.get_xydata(), table[["flows.load", name]])
        ends = np.array(bars.get_segments())[:, :, 1]
        np.testing.assert_allclose(ends, table[[f"{name}_low", f"{name}_high"]], atol=1e-15)
    dashed = [line for line in panels[2].lines if line.get_linestyle() == "--"]
    np.testing.assert_allclose(dashed[1].get_ydata(), rows.lower_bound)


def test_the_dynamics_pass_through_the_loads_that_arrivals_met():
    study = netsim.run(flows(flows={"background": 0.3}, run={"record": 60}))
    for k, panel in enumerate(study.plot()["dynamics"].axes[:2]):
        steps, _, marks = panel.lines
        times, loads = steps.get_data()
        before = np.maximum(np.searchsorted(times, study.flows.time) - 1, 0)
        np.testing.assert_array_equal(np.array(loads)[before], study.flows[f"load_{k}"])
        np.testing.assert_allclose(marks.get_xdata(), study.flows.time[study.flows.slice == k])


def test_drawing_changes_no_global_state_and_loads_no_more_than_it_needs(tmp_path):
    code = f"""
import io, sys, matplotlib, numba, netsim
before = list(dict.items(matplotlib.rcParams)), numba.config.CACHE_DIR
study = netsim.run({flows()})
study.plot()["costs"].savefig(io.BytesIO(), format="pdf")
study.report({str(tmp_path / "report.html")!r})
slow = {{"matplotlib.pyplot", "plotly.graph_objs", "plotly.basedatatypes"}}
print(before == (list(dict.items(matplotlib.rcParams)), numba.config.CACHE_DIR), bool(slow & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["True", "False"]
