"""What the page holds, as far as it shows without a browser."""

import re
from dataclasses import replace

import netsim
from netsim.report.figures import render
from netsim.report.page import details, dynamics, render_page
from netsim.report.page.explorer import explorer
from netsim.report.page.findings import finding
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
    assert sections(page) == ["top", "sweep", "about", "trade-off", "point", "summary", "repeat"]
    assert "did not store its warnings" in page
    assert "2.5%<small>0% to 98.3%</small>" in page  # the lower end is 3e-70


def test_one_point_of_snapshots_has_only_the_parts_that_apply():
    page = render_page(made_up.study([replace(made_up.point({}), has_flows=False, classes=[], slices=[])])).decode()
    assert sections(page) == ["top", "about", "summary", "repeat"]
    assert "<strong>The run shows measurement cost of 20 slots (18 to 24).</strong>" in page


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
    [chart] = [chart for chart in made_up.unpacked(views.packed["9"]) if chart["id"] == "dynamics"]
    assert "The first 40 of the 100 recorded arrivals" in chart["note"]
    assert max(max(trace["x"]) for trace in chart["data"]) == 49


def test_a_single_point_leads_with_lost_reward_and_with_a_peak_that_stands_out():
    def sentence(rewards_differ=False, **figures):
        point = replace(made_up.point({}, blocking=0.01, lost_reward=0.02, **figures), rewards_differ=rewards_differ)
        return finding([point]).sentences[0]

    assert sentence(True).startswith("The run shows lost reward of 2% (1.8% to 2.4%), blocking of 1% (")
    assert "peak blocking of 3.3%" in sentence(peak_blocking=0.033)
    assert "peak" not in sentence(peak_blocking=0.011)


def test_a_sweep_is_told_by_its_ends_and_by_the_ranking_in_its_middle():
    section, sentences = finding(made_up.sweep(**{LOAD: [0.9, 0.5, 0.1], POLICY: ["tas", "memory"]}))
    assert section == "sweep"
    assert sentences[0] == (
        "Blocking is between 9.09% and 10.7% at offered load 0.1, and between 1.96% and 3.85% at offered load 0.9."
    )
    assert sentences[1].startswith("At offered load 0.5, blocking is lowest for “tas”, at 5.66% (5.09% to 6.79%), and")


def test_controllers_that_compete_along_their_knobs_lead_with_the_frontier():
    section, sentences = finding(made_up.cases()[1::2])
    assert section == "trade-off"
    assert "comes down to 9.5% (8.55% to 11.4%): “fixed, budget 100” reaches that with 300 slots" in sentences[0]
    assert sentences[2] == "With perfect information it is 9%."


def test_the_only_design_without_the_oracle_is_not_called_the_best():
    designs = {"wide": ("oracle", 0.01), "split": ("oracle", 0.02), "narrow": ("tas", 0.3)}
    points = [made_up.point({"case": case}, policy, blocking=it) for case, (policy, it) in designs.items()]
    [sentence] = finding(points).sentences
    assert re.search("lowest for “wide” .yardstick., at 1%.*highest for “narrow”, at 30%", sentence)
    rivals = finding(made_up.sweep(**{POLICY: ["oracle", "tas", "memory"]})).sentences
    assert rivals[1].startswith("Without the yardsticks it is lowest for “tas”")


def test_no_winner_is_named_where_only_the_seed_differs_or_without_its_overloads():
    def with_replications(case, blocked):
        rows = [{"arrivals": 1000, "blocked": count} for count in blocked]
        return replace(made_up.point({"case": case}, blocking=sum(blocked) / 3000, slots=0.0), replications=rows)

    def said(*points):
        return " ".join(finding(list(points)).sentences)

    first = with_replications("a", [90, 110, 100])
    assert "no clear difference" in said(first, with_replications("b", [112, 92, 99]))
    assert "lowest for “a”" in said(first, with_replications("b", [100, 121, 109]))
    hasty = made_up.point({"case": "hasty"}, blocking=0.01, overload_share=0.2)
    assert "overloads a slice in 20%" in said(hasty, made_up.point({"case": "careful"}))
    cutting = made_up.point({"case": "hasty"}, blocking=0.01, overload_share=0.2, interruption=0.3)
    assert "cuts 30% of the flows" in said(cutting, made_up.point({"case": "careful"}))


def test_no_two_columns_to_show_have_one_name():
    figures = {"overloads": 5, "overload_share": 0.1, "wrong": 5, "wrong_share": 0.1, "lost_reward": 0.1}
    columns = explorer([made_up.point({LOAD: load}, **figures) for load in (1, 2)])["columns"]
    names = [column["name"] for column in columns.values()]
    assert len(set(names)) == len(names)
    assert {"overloads", "overloads (count)"} <= set(names)
    assert "lost_reward" not in columns  # it only repeats the blocking


def test_a_file_name_that_an_ascii_locale_could_not_decode_is_the_title():
    name = "сота".encode().decode("ascii", "surrogateescape")
    assert "<h1>сота</h1>" in render_page(made_up.study([made_up.point({})], name=name)).decode()


def test_swept_numbers_are_listed_in_rising_order():
    page = render_page(made_up.study(made_up.sweep(**{LOAD: [0.5, 10, 0.1, 2]}))).decode()
    assert "0.1, 0.5, 2 and 10" in page
