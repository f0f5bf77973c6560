"""What the page holds, as far as it shows without a browser."""

import re
from dataclasses import replace

import netsim
from netsim.report.figures import render
from netsim.report.page import details, dynamics, render_page
from netsim.report.page.headline import main_figures
from tests.helpers import ROOT
from tests.report import made_up
from tests.report.made_up import LOAD, POLICY


def sections(page):
    return re.findall(r'<section id="([^"]+)"', page)


def test_a_folder_of_format_1_still_draws_and_gets_a_page(tmp_path):
    study = netsim.load(ROOT / "tests/study/format-1")
    figures = study.plot()
    assert set(figures) == {"overview", "classes", "trade-off", "dynamics"}
    assert render(figures["trade-off"], "png").startswith(b"\x89PNG")
    study.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert sections(page) == ["top", "sweep", "trade-off", "point", "summary", "repeat"]
    assert "did not store its warnings" in page
    assert "2.5%<small>0% to 98.3%</small>" in page  # the lower end is 3e-70


def test_one_point_of_snapshots_has_only_the_parts_that_apply():
    page = render_page(made_up.study([replace(made_up.point({}), has_flows=False, classes=[])])).decode()
    assert sections(page) == ["top", "summary", "repeat"]
    assert "<strong>20 slots</strong>" in page


def test_a_study_of_the_shipped_size_is_small_enough_to_send():
    point = made_up.believing(made_up.recorded(made_up.point({}), 500))
    points = [replace(point, values=one.values, labels=one.labels) for one in made_up.sweep(**{LOAD: range(45)})]
    assert len(render_page(made_up.study(points))) < 8e6


def test_records_past_the_limits_are_thinned_and_the_page_says_so(monkeypatch):
    points = [made_up.recorded(point, 100) for point in made_up.sweep(**{LOAD: range(10)})]
    monkeypatch.setattr(dynamics, "MOST_ARRIVALS", 40)
    monkeypatch.setattr(details, "MOST_VALUES", 4 * dynamics.recorded_size(points[0]) + 10)
    views = details.point_views(points)
    assert list(views.packed) == ["0", "4", "9"]
    assert "holds 3 of the 10 points" in views.note
    chart, *_ = made_up.unpacked(views.packed["9"])
    assert "The first 40 of the 100 recorded arrivals" in chart["note"]
    assert max(max(trace["x"]) for trace in chart["data"]) == 49


def test_the_top_leads_with_lost_reward_and_shows_a_peak_or_worst_class_that_stands_out():
    def cards(rewards_differ=False, **figures):
        point = replace(made_up.point({}, blocking=0.01, lost_reward=0.02, **figures), rewards_differ=rewards_differ)
        return [(card.name, card.extremes[0].value) for card in main_figures([point])]

    assert cards(True)[:2] == [("Lost reward", "2%"), ("Blocking", "1%")]
    assert cards(peak_blocking=0.033, worst_class_blocking=0.018)[1:3] == [
        ("Peak blocking", "3.3%"),
        ("Blocking of the worst class", "1.8%"),
    ]
    assert cards(peak_blocking=0.011, worst_class_blocking=0.01)[1][0] == "Measurement cost"


def test_a_yardstick_is_never_the_best_at_the_top():
    points = made_up.sweep(**{POLICY: ["oracle", "tas", "memory"]})
    assert [extreme.where for extreme in main_figures(points)[0].extremes] == ["tas", "memory"]
    assert "leave out the yardsticks" in render_page(made_up.study(points)).decode()


def test_a_file_name_that_an_ascii_locale_could_not_decode_is_the_title():
    name = "сота".encode().decode("ascii", "surrogateescape")
    assert "<h1>сота</h1>" in render_page(made_up.study([made_up.point({})], name=name)).decode()


def test_swept_numbers_are_listed_in_rising_order():
    page = render_page(made_up.study(made_up.sweep(**{LOAD: [0.5, 10, 0.1, 2]}))).decode()
    assert "0.1, 0.5, 2 and 10" in page
