"""What the printed tables lead with, and what they say beside the figures."""

import re
import warnings

import pytest

import netsim
from netsim.cli.tables import show_study
from netsim.results.highlights import diluted_overloads
from tests.cli.in_process import command, printed_json
from tests.helpers import flows
from tests.report import made_up
from tests.results.known import AdmitsAll

ORACLE = {"policy": "oracle"}
DAY = {"rates": {"voice": 1, "video": 3}, "load": 0.3, "profile": [1, 1, 1, 5], "period": 40}


def printed(scenario, capsys):
    show_study(netsim.run(scenario)._points, as_json=False)
    text = capsys.readouterr().out
    return text.splitlines()[0].split(), text


def test_the_table_leads_with_the_mean_alone_where_that_hides_nothing(capsys):
    headings, text = printed(flows(flows={"rates": [1], "reward": 5}, run={"arrivals": 100}), capsys)
    assert headings[:4] == ["blocking", "blocking", "95%", "slots"]
    assert len(text.splitlines()) == 3


def test_the_table_shows_lost_reward_the_peak_and_the_worst_class_where_they_differ(capsys):
    day = DAY | {"reward": {"voice": 1, "video": 5}, "shares": [3, 1]}
    headings, text = printed(flows(flows=day, controller=ORACLE, run={"arrivals": 1000}), capsys)
    assert headings[:9:3] == ["lost_reward", "blocking", "peak_blocking"]
    assert headings[9:11] == ["blocking.voice", "blocking.video"]
    assert re.search(r"Blocking peaks at [\d.]+%, in the step that starts at time 30\.", text)
    assert "The worst class is video" in text
    assert "oracle is a yardstick" in text


def test_overloads_that_easy_decisions_dilute_are_not_hidden(capsys):
    scenario = flows(
        network={"slices": 1, "capacity": 9.5},
        flows={"rates": [1], "load": None, "arrival_rate": 2.8},
        controller={"policy": AdmitsAll},
        run={"arrivals": 5000, "record": 0},
    )
    headings, text = printed(scenario, capsys)
    assert {"overload_share", "overload_time"} <= set(headings)
    assert re.search(r"admitted \d\d flows where they did not fit, and refused or ran out of time on 0, so 100%", text)


def test_decisions_that_ran_out_of_time_count_as_hard():
    counts = {"decisions": 10_000, "admitted": 9000, "overloads": 20, "overload_share": 0.002}
    point = made_up.point({}, **counts, blocked=1000, abandoned=1000)
    assert diluted_overloads([point]) == []
    assert diluted_overloads([made_up.point({}, **counts | {"admitted": 9990})])


@pytest.mark.usefixtures("undrawn")
def test_a_limit_on_blocking_that_the_peak_breaks_gets_a_line(tmp_path):
    study = netsim.run(flows(flows=DAY, controller=ORACLE, run={"arrivals": 1000}), out=tmp_path)
    [row] = study.summary.to_dict("records")
    between = (row["blocking"] + row["peak_blocking"]) / 2
    with pytest.warns(netsim.NetsimWarning, match=f"the peak breaks it, with {100 * row['peak_blocking']:.3g}%"):
        assert len(study.frontier(at_most={"blocking": between})) == 1
    ended = command("frontier", tmp_path, "--at-most", f"blocking={between}")
    assert "put the limit on peak_blocking" in ended.stderr
    assert "peak_blocking" in ended.stdout
    with warnings.catch_warnings(action="error"):
        assert study.frontier(at_most={"peak_blocking": between}).empty
        assert len(study.frontier(at_most={"blocking": row["peak_blocking"]})) == 1


@pytest.mark.usefixtures("undrawn")
def test_a_class_is_limited_and_compared_like_any_column_and_lost_reward_leads(tmp_path):
    classes = {"rates": {"gold": 1, "bronze": 1}, "reward": {"gold": 9, "bronze": 1}, "load": 1.2}
    cases = {"greedy": {}, "guard": {"controller.reserve": {"bronze": 1}}}
    scenario = flows(flows=classes, controller=ORACLE, run={"arrivals": 500, "replications": 6}, cases=cases)
    study = netsim.run(scenario, out=tmp_path)
    greedy, guard = study.classes.query("name == 'gold'").blocking
    limit = (greedy + guard) / 2
    found = study.frontier(at_most={"blocking.gold": limit})
    assert found[["case", "blocking.gold"]].to_numpy().tolist() == [["guard", guard]]
    [row] = printed_json("frontier", tmp_path, "--at-most", f"blocking.gold={limit}")
    assert list(row) == list(found)
    assert study.frontier().case.tolist() == ["greedy"]
    assert study.frontier(y="lost_reward").case.tolist() == ["guard"]
    words = "compare", tmp_path, "--key", "case", "--baseline", "greedy", "--column", "blocking.gold"
    assert "case = guard: clearly loses less reward, blocks gold less, blocks more" in command(*words).stdout
    assert printed_json(*words)[0]["blocking.gold_difference"] == pytest.approx(guard - greedy)


@pytest.mark.usefixtures("undrawn")
def test_a_point_that_waits_long_is_marked_on_the_frontier(tmp_path):
    scenario = flows(network={"slot": 0.005}, controller={"policy": "fixed"}, sweep={"controller.budget": [1, 10]})
    with pytest.warns(netsim.NetsimWarning, match="at controller.budget = 10: the mean wait"):
        study = netsim.run(scenario, out=tmp_path)
    assert study.frontier(y="wrong_share").waits_long.tolist() == [False, True]
    lines = command("frontier", tmp_path, "--y", "wrong_share").stdout.splitlines()
    assert [line.split()[-1] == "yes" for line in lines[2:4]] == [False, True]
    assert "bought with waiting" in lines[4]
