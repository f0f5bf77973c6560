"""The page in Chromium, offline, used as a reader would."""

import io
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.report.page import render_page
from netsim.report.searches import SearchResult
from tests.helpers import flows
from tests.report import made_up
from tests.report.made_up import BUDGET, CRITERION, DELTA, LOAD, POLICY

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
PHONE = {"viewport": {"width": 375, "height": 700}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if os.environ.get("NETSIM_REQUIRE_BROWSER") == "1" else pytest.skip
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("the browser tests need playwright: pip install playwright")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        give_up("the browser tests need chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


class Reader:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.locator("section[aria-busy=true]").first.wait_for(state="detached")

    def choose(self, name, label):
        self.page.locator(f'select[name="{name}"]').select_option(label=label)
        self.settle()

    def plot(self, chart):
        return self.page.locator(f'[data-chart="{chart}"] .plot')

    def traces(self, chart, panel=0):
        return {trace.get("name"): trace for trace in self.plot(chart).nth(panel).evaluate("plot => plot.data")}

    def x_range(self, chart):
        return self.plot(chart).evaluate("plot => plot.layout.xaxis.range")

    def hover(self, mark):
        mark.hover(force=True)
        return self.page.locator(".hovertext").text_content()

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def save(self, button):
        with self.page.expect_download() as download:
            button.click()
        return download.value.suggested_filename, download.value.path().read_bytes()


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a study's page. At the end, nothing may have gone to the console or to the network."""
    path, trouble, contexts = tmp_path / "report.html", [], []

    def opened(study, searches=(), **device):
        study.report(path) if isinstance(study, netsim.Study) else path.write_bytes(render_page(study, searches))
        contexts.append(browser.new_context(offline=True, **device))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)  # for a busy machine
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on(
            "request", lambda request: request.url.startswith(("blob:", tmp_path.as_uri())) or trouble.append(request)
        )
        page.goto(path.as_uri())
        (reader := Reader(page)).settle()
        return reader

    yield opened
    for context in contexts:
        context.close()
    assert not trouble


def assert_draws(trace, rows, x, column):
    rows = rows.sort_values(x)
    y, bars = np.array(trace["y"]), trace["error_y"]
    drawn = np.transpose([trace["x"], y, y - bars["arrayminus"], y + bars["array"]])
    np.testing.assert_allclose(drawn, rows[[x, column, f"{column}_low", f"{column}_high"]], atol=1e-12)


def test_the_controls_draw_the_numbers_of_a_real_study(open_page):
    study = netsim.run(flows(), sweep={CRITERION: ["any", "packing"], LOAD: [0.9, 0.5], DELTA: [0.01, 0.1]})
    summary, reader = study.summary, open_page(study)
    packing = summary[summary[CRITERION] == "packing"]
    assert_draws(reader.traces("sweep")["packing"], packing[packing[DELTA] == 0.01], LOAD, "blocking")
    reader.choose("column", "measurement cost")
    assert_draws(reader.traces("sweep", 1)["packing"], packing[packing[DELTA] == 0.1], LOAD, "slots")
    bound = packing[packing[DELTA] == 0.1].sort_values(LOAD).lower_bound
    np.testing.assert_allclose(reader.traces("sweep", 1)["lower bound"]["y"], bound)
    reader.choose("x", "δ")
    reader.choose("by", "offered load")
    assert_draws(reader.traces("sweep", 1)["offered load 0.5"], packing[packing[LOAD] == 0.5], DELTA, "slots")
    reader.choose("x", "offered load")
    reader.choose("by", "δ")
    assert_draws(reader.traces("sweep", 1)["δ 0.01"], packing[packing[DELTA] == 0.01], LOAD, "slots")

    reader.choose("point", "5: packing, offered load 0.9, δ 0.1")
    its = f"`{CRITERION}` == 'packing' and `{LOAD}` == 0.9 and `{DELTA}` == 0.1"
    np.testing.assert_allclose(reader.traces("classes")[None]["x"], study.classes.query(its).blocking)
    np.testing.assert_allclose(reader.traces("slices")[None]["x"], study.slices.query(its).utilisation)
    admitted, trace = study.flows.query(f"{its} and outcome == 'admit'"), reader.traces("dynamics")["admit"]
    np.testing.assert_allclose(np.transpose([trace["x"], trace["y"]]), admitted[["time", "slots"]])
    assert f"{100 * summary.blocking[5]:.3g}%" in reader.text("#summary .on-screen tbody tr:nth-child(6)")
    assert f"and {100 * summary.blocking[summary[LOAD] == 0.9].max():.3g}% at offered load 0.9" in reader.text("#top")
    name, data = reader.save(reader.page.get_by_role("button", name="Save summary.csv"))
    assert name == "summary.csv"
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(data)), summary, check_dtype=False)
    assert "capacity = 5.5" in reader.text("#scenario")
    assert f"netsim {netsim.__version__}" in reader.text("#versions")


def test_cases_the_frontier_and_dynamics_by_mouse_and_by_keyboard(open_page):
    points = made_up.cases()
    points[3] = made_up.believing(made_up.recorded(points[3]))
    reader = open_page(made_up.study(points))
    page = reader.page
    assert "Showing" not in reader.text("#sweep .shown")  # since nothing is left out
    assert [*reader.traces("sweep")][-2:] == ["fixed, budget 100", "oracle (yardstick)"]
    assert reader.traces("sweep")["fixed, budget 10"]["y"] == [0.06, 0.12]
    assert "blocking: 12% (10.8% to 14.4%)" in reader.hover(reader.plot("sweep").locator(".scatterlayer .point").nth(7))
    reader.choose("x", "budget")
    assert "6 of 12 points, whose cases do not sweep controller.budget" in reader.text("#sweep .shown")

    reader.choose("network", "offered load 1")
    frontier = reader.traces("blocking")["frontier"]
    assert (frontier["x"], frontier["y"]) == ([30, 90, 300], [0.12, 0.099, 0.095])
    reader.choose("limit", "any")
    assert reader.traces("blocking")["frontier"]["x"] == [3]
    assert reader.traces("overload_share")["fixed"]["y"] == [0.05, 0.008, 0.002]

    assert reader.x_range("dynamics") == [10, 109]
    assert set(reader.traces("dynamics")["belief at the last decision"]["y"]) == {4}
    mark = reader.plot("dynamics").locator(".subplot.xy .point").nth(20)
    assert reader.hover(mark) == "".join(
        ["time: 50", "class: voice", "admitted on narrow", "cost: 40 slots", "not wrong"]
    )
    for button, shown in [("Later", [59.5, 158.5]), ("Zoom in", [84.25, 133.75])]:
        page.get_by_role("button", name=button).press("Enter")
        assert reader.x_range("dynamics") == shown
    page.get_by_role("button", name="All", exact=True).press("Enter")
    start, end = reader.x_range("dynamics")
    assert start <= 10 < 159 <= end
    for _ in range(2):
        reader.plot("dynamics").press("ArrowRight")
    assert reader.text("[data-chart=dynamics] output") == "time: 11; class: voice; blocked; cost: 1 slot; wrong"


def test_the_first_chart_of_cases_names_and_shows_every_point(open_page):
    points = made_up.cases()[::2]
    reader = open_page(made_up.study(points))
    assert reader.plot("blocking").bounding_box()["y"] < 250  # the trade-off leads
    assert [trace["y"] for trace in reader.traces("sweep").values()] == [[one.columns["blocking"]] for one in points]
    assert reader.plot("sweep").locator(".xtick").first.text_content() == "tas, δ 0.01"


def test_names_stay_text_and_a_phone_needs_no_sideways_scrolling(open_page):
    name = "</script><b>&lt;%{x}<!--"
    points = []
    for point in made_up.sweep(**{POLICY: [name, "tas"], LOAD: [0.3, 0.9]}):
        named = {table: [row | {"name": name} for row in getattr(point, table)] for table in ("classes", "slices")}
        points.append(made_up.through_a_day(made_up.recorded(made_up.two_classes(replace(point, **named)), 5, name)))
    reader = open_page(made_up.study(points, name=name, warnings=[name, "second"], scenario=name), **PHONE)
    page = reader.page
    assert reader.text("h1") == reader.text("#scenario") == name
    assert page.locator("#warnings li").all_inner_texts() == [name, "second"]
    assert reader.plot("sweep").locator(".legendtext").first.text_content() == name
    assert reader.plot("blocking").locator(".legendtext").nth(1).text_content() == name
    assert reader.plot("classes").locator(".ytick").first.text_content() == name
    reader.plot("dynamics").press("ArrowRight")
    assert reader.text("[data-chart=dynamics] output").startswith(f"time (s): 10; class: {name}; admitted on {name}")
    assert name in page.locator(".hovertext").text_content()
    assert page.locator("b").count() == 0

    assert "capacity of 4 to 20 Mbit/s" in reader.text("#about")
    assert name in reader.text("#top")
    day = reader.traces("blocking-over-time")[None]
    np.testing.assert_allclose([day["x"], day["y"]], [[3, 9, 15, 21], [0, 0.02, 0.04, 0.06]])
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]


def test_ten_thousand_points_open_and_the_page_says_what_it_left_out(open_page):
    points = made_up.sweep(**{LOAD: range(1, 51), DELTA: [n / 100 for n in range(1, 21)], BUDGET: range(1, 11)})
    reader = open_page(made_up.study(points))
    reader.choose("panel", "budget 10: δ 0.14 to δ 0.2")
    assert reader.traces("sweep")["δ 0.2"]["y"][-1] == points[-1].columns["blocking"]
    assert "Showing 350 of the study's 10,000 points" in reader.text("#sweep .shown")
    for section in ("trade-off", "point", "summary"):
        assert "10,000" in reader.text(f"#{section} .left-out")


def test_a_point_that_was_chosen_is_drawn_again_after_back(open_page, tmp_path):
    points = [made_up.two_classes(made_up.recorded(point, 9)) for point in made_up.sweep(**{LOAD: [0.3, 0.6, 0.9]})]
    reader = open_page(made_up.study(points))
    reader.choose("point", "0: offered load 0.3")
    reader.choose("column", "measurement cost")
    (other := tmp_path / "other.html").write_text("<p>elsewhere")
    reader.page.goto(other.as_uri())
    reader.page.go_back()
    reader.page.wait_for_function(
        "() => document.querySelector('[data-chart=classes] .plot')?.data?.[0].x[0] === 1 / 51"
    )
    reader.settle()
    assert reader.page.locator('select[name="point"]').input_value() == "0"
    assert reader.traces("sweep")["tas, least-loaded"]["y"] == [11, 12, 13]


def test_on_a_touch_screen_a_tap_names_its_decision_and_keys_stay_and_charts_save(open_page):
    points = made_up.sweep(**{POLICY: ["<tas>", "memory"], LOAD: [0.3, 0.9]})
    reader = open_page(made_up.study([made_up.recorded(point) for point in points]), **PHONE)
    page = reader.page
    for _ in range(3):
        page.get_by_role("button", name="Zoom in").tap()
    zoomed = reader.x_range("dynamics")
    reader.plot("dynamics").locator(".subplot.xy .point").nth(25).tap(force=True)  # the 26th admission
    page.wait_for_timeout(600)  # for the click that follows a tap
    assert reader.x_range("dynamics") == zoomed
    assert "time: 60; class: voice; admitted on narrow; cost: 50 slots" in reader.text("[data-chart=dynamics] output")
    assert "cost: 50 slots" in reader.text(".hovertext")

    table = page.locator("#summary div.scrolls")
    assert table.evaluate("table => (table.scrollLeft = 1e4, table.scrollLeft)") > 100
    key = table.locator("tbody th").last
    assert "memory, offered load 0.9" in key.inner_text()
    assert 0 <= key.bounding_box()["x"] < key.bounding_box()["width"] < PHONE["viewport"]["width"] / 2

    name, image = reader.save(page.get_by_role("button", name="Save as SVG").first)
    assert name == "blocking-against-offered-load.svg"
    assert b">Blocking against offered load</text>" in image
    assert b">&lt;tas&gt;</text>" in image.replace(b"&#60;", b"&lt;").replace(b"&#62;", b"&gt;")
    assert reader.save(page.get_by_role("button", name="Save as PNG").first)[1].startswith(b"\x89PNG")


def test_the_arrow_keys_keep_to_the_zoom_and_to_the_series_that_are_shown(open_page):
    point = replace(made_up.recorded(made_up.point({})), limits=[30.0, 6.0])
    reader = open_page(made_up.study([point]))
    plot = reader.plot("dynamics")
    names = plot.locator(".legendtext").all_text_contents()
    assert names.count("limit for the delay target") == 1
    plot.locator(".traces", has_text="admit").locator(".legendtoggle").click()
    reader.page.wait_for_function("() => document.querySelector('[data-chart=dynamics] .plot').data[0].visible")
    reader.page.get_by_role("button", name="Zoom in").click()
    assert reader.x_range("dynamics") == [34.75, 84.25]
    for time in (35, 37):
        plot.press("ArrowRight")
        assert reader.text("[data-chart=dynamics] output").startswith(f"time: {time}; class: voice; blocked")
    assert reader.x_range("dynamics") == [34.75, 84.25]


def test_no_share_is_drawn_below_0_and_a_peak_explains_its_interval(open_page):
    points = [made_up.through_a_day(one) for one in made_up.cases()[::2]]
    for point in points:
        point.columns.update(made_up.with_intervals(peak_blocking=0.06))
    reader = open_page(made_up.study(points))
    ranges = reader.page.locator(".plot").evaluate_all(
        "plots => plots.flatMap(({ layout }) => [layout.xaxis, layout.yaxis]).filter((axis) => axis.tickformat)"
    )
    bottoms = [axis["range"][0] for axis in ranges if axis["tickformat"].endswith("p") and axis["type"] == "linear"]
    assert len(bottoms) > 4
    assert min(bottoms) == 0
    assert "peak blocking has an interval of its own, 5.4% to 7.2%" in reader.text(
        "[data-chart=blocking-over-time] .note"
    )


def test_a_search_leads_with_its_answer_its_limit_and_the_passing_point(open_page):
    tried = {10: (0.2, "fails"), 23: (0.014, "fails"), 24: (0.008, "passes"), 40: (0.0, "passes")}
    points = [made_up.point({"case": f"{value} lines"}, "declared", blocking=it) for value, (it, _) in tried.items()]
    verdicts, said = [verdict for _, verdict in tried.values()], ["24 is enough.", "23 is not.", "It moves in steps."]
    search = SearchResult("", "lines", {"blocking": 0.01}, [*tried], [0, 1, 2, 3], verdicts, 24, 23, "24", said)
    reader = open_page(made_up.study(points, command="netsim solve it.toml"), [replace(search, scenario="[searched]")])
    assert reader.text("#top strong") == "24 is enough."
    chart, traces = reader.plot("search-blocking"), reader.traces("search-blocking")
    assert chart.bounding_box()["y"] < 250
    assert (traces["the answer: 24"]["y"], traces["breaks a limit"]["x"]) == ([0.008], [10, 23])
    assert chart.evaluate("plot => plot.layout.shapes[0].y0") == 0.01
    assert "At the answer, the run shows blocking of 0.8%" in reader.text("#about")
    assert reader.page.locator('select[name="point"]').input_value() == "2"
    assert (reader.text("#command"), reader.text("#scenario")) == ("netsim solve it.toml", "[searched]")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from poppler-utils")
def test_it_prints_on_two_pages_with_every_column_and_whole_charts(open_page, tmp_path):
    more = ["wrong_share", "overload_time", "wait", "packet_delay", "packet_loss", "worst_class_blocking", "dropped"]
    points = made_up.sweep(**{POLICY: ["tas", "memory", "top-two"], LOAD: [0.1, 0.2, 0.3, 0.5, 0.65, 0.8, 1.05]})
    for row, point in enumerate(points):
        point.columns.update(made_up.with_intervals(**dict.fromkeys(more, 0.0123 + row / 999)))
    reader = open_page(made_up.study(points), viewport={"width": 1400, "height": 900})
    width = reader.plot("sweep").locator(".main-svg").first.bounding_box()["width"]
    reader.page.pdf(path=tmp_path / "report.pdf", format="A4")
    text = subprocess.check_output(["pdftotext", "-bbox", tmp_path / "report.pdf", "-"], text=True)
    assert text.count("<page ") <= 2
    words = re.findall(r'xMax="([\d.]+)"[^>]*>([^<]+)</word>', text)
    assert max(float(right) for right, _ in words) < 595 - 30
    shown = [name.split()[0] for name in reader.page.locator("#summary .on-screen thead th").all_inner_texts()]
    assert len(shown) > 10
    assert {part for name in shown for part in name.split("_")} <= set(re.split("[_ ]", " ".join(w for _, w in words)))
    assert max(float(right) for right, word in words if word == "1") > 480  # the chart's last tick
    assert reader.plot("sweep").locator(".main-svg").first.bounding_box()["width"] == width
