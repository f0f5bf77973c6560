"""That a colour means one thing in all of a study's figures and in its page."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex

from netsim.controllers.registry import CONTROLLERS
from netsim.report.figures import draw_study
from netsim.report.page.explorer import explorer
from netsim.report.palette import SPARE_COLOURS, Palette
from netsim.report.series import arrange
from netsim.report.trade_offs import trade_offs
from tests.report import made_up
from tests.report.made_up import CRITERION, DELTA, LOAD, POLICY, unpacked

MEMORY = CONTROLLERS["memory"].colour


def test_no_two_controllers_declare_the_same_colour_or_a_spare_one():
    colours = [config.colour for config in CONTROLLERS.values()]
    assert all(colours)
    assert len({*colours, *SPARE_COLOURS}) == len(colours) + len(SPARE_COLOURS)


@pytest.mark.parametrize("policies", [["top-two", "memory"], ["memory", "tas"]])
def test_a_controller_has_its_declared_colour_wherever_it_is_drawn(policies):
    points = [made_up.through_a_day(point) for point in made_up.sweep(**{POLICY: policies, LOAD: [0.3, 0.9]})]
    row = 2 * policies.index("memory")
    points[row] = made_up.recorded(points[row], 4)
    figures = draw_study(points, y="utilisation")
    for name in ("overview", "trade-off", "over-time", "chosen"):
        legend = figures[name].legends[0]
        colours = {
            text.get_text(): handle.get_color()
            for text, handle in zip(legend.texts, legend.legend_handles, strict=True)
        }
        assert [colour for text, colour in colours.items() if text.startswith("memory")] == [MEMORY]
    assert to_hex(figures["dynamics"].axes[0].lines[0].get_color()) == MEMORY.lower()
    [panel] = unpacked(explorer(points)["layouts"][f"{LOAD}/"])["panels"]
    assert {one["name"]: one["marker"]["color"] for one in panel["series"]}["memory"] == MEMORY


@given(st.lists(st.sampled_from([*CONTROLLERS, "Glance", "Agent"]), min_size=2, max_size=6))
def test_cases_take_their_controllers_colour_and_no_two_take_the_same(policies):
    points = [made_up.point({"case": f"case {n}"}, policy) for n, policy in enumerate(policies)]
    colours = [Palette(points).of_point(point).colour for point in points]
    assert len(set(colours)) == len(points)
    for policy in set(policies) & set(CONTROLLERS):
        assert colours[policies.index(policy)] == CONTROLLERS[policy].colour
    assert [one.look.colour for one in arrange(points, None, None).panels[0].series] == colours
    assert [curve.look.colour for curve in trade_offs(points)[0].curves] == colours


def test_the_case_that_is_named_after_a_controller_takes_its_colour():
    points = [made_up.point({"case": case}, "memory") for case in ("careful", "memory")]
    assert Palette(points).of_point(points[1]).colour == MEMORY


def test_settings_that_are_no_controller_take_no_controllers_colour():
    points = made_up.sweep(**{POLICY: ["memory", "tas"], DELTA: [0.1, 0.01, 0.001], LOAD: [0.3, 0.9]})
    colours = {one.look.colour for panel in arrange(points, LOAD, DELTA).panels for one in panel.series}
    assert len(colours) == 3
    assert not colours & {config.colour for config in CONTROLLERS.values()}


def test_the_variants_of_a_controller_differ_in_shade_and_marker():
    points = made_up.sweep(**{POLICY: ["memory", "tas"], CRITERION: ["any", "packing", "least-loaded"]})
    looks = [curve.look for curve in trade_offs(points)[0].curves[:3]]
    assert looks[0].colour == MEMORY
    assert all(a.colour != b.colour and a.marker != b.marker for a, b in itertools.combinations(looks, 2))
