"""`netsim.solve` and `netsim solve` on real simulations. Erlang B gives the true boundaries."""

import json
import math
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from scipy import optimize

import netsim
from netsim.report import page
from netsim.report.searches import SearchResult, answer_sentences, short_answer
from netsim.scenario.command_line import parse_value
from netsim.study import tasks, workers
from tests.cli.in_process import command, printed_json
from tests.helpers import exceeds, flows, merged, saved, snapshots
from tests.study.solving.synthetic import erlang_b

# Three lines, and a high limit, so that few arrivals decide.
LINES = {
    "network": {"slices": 1, "capacity": 3.5},
    "flows": {"rates": [1], "arrival_rate": 2},
    "controller": {"policy": "declared"},
    "run": {"arrivals": 300, "record": 0},
}
UNITS = merged(
    LINES,
    {
        "network": {"capacity": "20 Mbit/s", "inclusive": True, "slot": "1 ms", "packet_size": "1250 B"},
        "flows": {"rates": {"video": "5 Mbit/s"}, "mean_duration": "1 min", "arrival_rate": None, "load": 0.5},
    },
)
pytestmark = [pytest.mark.filterwarnings("ignore::netsim.NetsimWarning"), pytest.mark.usefixtures("undrawn")]


def solve(scenario, key, at_most=None, **options):
    return netsim.solve(scenario, key, at_most or {"blocking": 0.15}, **{"within": 0.3} | options)


def said(scenario, *words, tmp_path):
    result = command("solve", saved(scenario, tmp_path / "s.toml"), *words, "--workers", 1, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_highest_demand_agrees_with_erlang_b_over_many_seeds():
    boundary = optimize.brentq(lambda erlang: erlang_b(erlang, 3) - 0.15, 0.1, 10)
    rows = solve(LINES, "flows.arrival_rate", sweep={"run.seed": range(8)})
    assert rows["run.seed"].tolist() == list(range(8))
    assert (rows.fails_at / rows.value).between(1, 1.3).all()
    assert not exceeds((rows.value > boundary).sum(), len(rows), 0.05)
    assert not exceeds((rows.fails_at < boundary).sum(), len(rows), 0.05)
    assert (rows.blocking_high < 0.15).all()


def test_a_capacity_is_found_in_the_scenarios_units_while_the_demand_stays(tmp_path):
    """The load stands for 2 Erlang, of which three lines block 21% and four 9.5%."""
    words = "--for", "network.capacity", "--at-most", "blocking.video=15%", "--within", "10%"
    text = said(UNITS, *words, tmp_path=tmp_path)
    found = re.match(
        r"For the capacity, (\S+) Mbit/s is enough to keep blocking of video at or under 15%, with 95% confidence.\n"
        r"But (\S+) Mbit/s is not, so the boundary lies between them.",
        text,
    )
    assert "may be others" not in text
    assert 18 <= float(found[2]) < 20 <= float(found[1]) <= 22
    assert "moves in steps" in text
    [row] = printed_json("solve", "s.toml", *words, "--workers", 1, cwd=tmp_path)
    assert list(row)[:5] == ["value", "fails_at", "setting", "limited_by", "arrivals"]
    assert (row["value"], row["setting"]) == (pytest.approx(float(found[1]) / 10), f"{found[1]} Mbit/s")
    assert (row["limited_by"], row["blocking.video"]) == ("blocking.video", row["blocking"])
    options = [*shlex.split(text.partition("add ")[2]), "--set", f"run.replications={row['replications']}"]
    [again] = printed_json("run", "s.toml", *options, "--workers", 1, cwd=tmp_path)
    assert again["blocked"] == row["blocked"]


def test_other_tenants_demand_stays_too(simulated):
    solve(merged(UNITS, {"flows": {"background": 0.25}}), "network.slices")
    workloads = [task.setup.workload for task in simulated]
    assert len({len(task.setup.slices) for task in simulated}) > 1
    assert [(it.arrival_rate, it.background_rate) for it in workloads] == [pytest.approx((2 / 60, 1 / 60))] * len(
        workloads
    )


def test_a_whole_number_is_found_exactly_for_each_case_and_point():
    cases = {"calm": {"flows.arrival_rate": 1}, "busy": {"sweep": {"flows.arrival_rate": [2, 3]}}}
    scenario = merged(LINES, {"network": {"capacity": 1.5}, "cases": cases, "sweep": {"network.slices": [1, 2, 9]}})
    rows = solve(scenario, "network.slices", within=0.02)
    needed = [next(lines for lines in range(20) if erlang_b(erlang, lines) <= 0.15) for erlang in (1, 2, 3)]
    assert list(rows)[:3] == ["case", "flows.arrival_rate", "value"]
    assert (rows.case.tolist(), rows.value.tolist()) == (["calm", "busy", "busy"], needed)
    assert rows.fails_at.tolist() == [lines - 1 for lines in needed]


def test_a_table_is_scaled_and_one_slice_is_solved_for_alone():
    scenario = merged(LINES, {"network": {"slices": 2, "capacity": {"a": 1, "b": 2.5}, "inclusive": True}})
    [whole] = solve(scenario, "network.capacity", within=0.05).itertuples()
    assert whole.fails_at < 1.2 <= whole.value  # b then has its third line
    assert parse_value(whole.setting) == pytest.approx({"a": whole.value, "b": 2.5 * whole.value})
    [one] = solve(scenario, "network.capacity.a", within=0.05).itertuples()
    assert one.fails_at < 2 <= one.value
    assert parse_value(one.setting) == {"a": one.value, "b": 2.5}


def test_a_reserve_that_starts_at_0_protects_the_reward():
    tables = {
        "network": {"capacity": 2.5},
        "flows": {"rates": {"gold": 1, "tin": 1}, "reward": {"gold": 100, "tin": 1}, "shares": [1, 9]},
    }
    # Gold alone blocks 1.6%, with tin on one line about 13%, and with tin on both 40%.
    [row] = solve(merged(LINES, tables), "controller.reserve.tin", {"lost_reward": 0.3}).itertuples()
    assert (row.fails_at < 0.5 <= row.value, row.limited_by) == (True, "lost_reward")


def test_a_case_that_ignores_the_key_gets_no_answer_and_a_time_may_limit():
    cases = {"oracle": {"controller.policy": "oracle"}, "fixed": {"controller.policy": "fixed"}}
    scenario = merged(UNITS, {"cases": cases, "run": {"arrivals": 20}})
    with pytest.warns(netsim.NetsimWarning, match="at case = oracle: Nothing was searched for"):
        rows = solve(scenario, "controller.budget", {"wait": "25.5 ms"}, within=0.01)
    assert rows.value.tolist() == [pytest.approx(math.nan, nan_ok=True), 25]


def test_cross_traffic_is_solved_for_against_the_flows_that_go_unserved():
    """Each unit of it takes a line. Three lines block 21% of 2 Erlang, and four 9.5%."""
    tables = {"network": {"capacity": 6.5}, "conditions": {"web": {"traffic": 1}}}
    scenario = merged(LINES, tables | {"controller": {"policy": "oracle"}})
    [row] = solve(scenario, "conditions.web.traffic", {"unserved": 0.15}).itertuples()
    assert (row.value < 2.5 <= row.fails_at, row.by_formula) == (True, False)


def test_a_count_is_limited_over_the_scenarios_own_replications():
    rows = solve(LINES, "flows.arrival_rate", {"blocked": 0.15 * 5 * 300})
    assert erlang_b(rows.value[0], 3) < 0.15 < erlang_b(rows.fails_at[0], 3)


def test_between_takes_any_unit_and_plain_numbers():
    for between in (["0.01 Gbit/s", "40000 kbit/s"], (1, 4)):
        [row] = solve(UNITS, "network.capacity", between=between).itertuples()
        assert (row.fails_at < 2 <= row.value, row.setting[-6:]) == (True, "Mbit/s")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--between 0.1,0.5", r"rate, 0.5 keeps .*\nNo boundary .* from 0.1 to 0.5, meets .*\n.*\nWiden --between"),
        ("--between 5,9", r"No value of the arrival rate .* keeps .*\nThe nearest is 5,.*\nWiden --between"),
        ("--set run.max_replications=5", r"95% confidence(.*\n)+.* ran out (.*\n)+Raise run.max_replications above 5"),
    ],
)
def test_where_no_boundary_is_found_it_says_why_and_what_to_change(words, message, tmp_path):
    limit = "--for", "flows.arrival_rate", "--at-most", "blocking=0.15"
    assert re.search(message, said(LINES, *limit, *words.split(), tmp_path=tmp_path))


def test_it_says_where_a_class_is_not_monotone(tmp_path):
    """Small flows have 1.5 to themselves, but of 3 they often get nothing, since one large flow fills it."""
    tables = {
        "network": {"capacity": 1.55},
        "flows": {"rates": {"small": 1, "large": 3}, "shares": [1, 40], "arrival_rate": 10},
        "run": {"arrivals": 2000},
    }
    words = "--for", "network.capacity", "--at-most", "blocking.small=0.1", "--within", 0.5
    text = said(merged(LINES, tables), *words, tmp_path=tmp_path)
    assert "blocking of small does not move one way with the capacity" in text


def test_it_says_that_a_small_class_may_have_other_boundaries(tmp_path):
    """Under a capacity of 10 no large flow fits, so the small ones have it all."""
    tables = {
        "network": {"capacity": 30, "inclusive": True},
        "flows": {"rates": {"small": 1, "large": 10}, "arrival_rate": 4},
        "controller": {"policy": "oracle"},
    }
    with pytest.warns(netsim.NetsimWarning, match="nearest the start, 30. There may be others, since less capacity"):
        [row] = solve(merged(LINES, tables), "network.capacity", {"blocking.small": 0.01}).itertuples()
    assert row.value > 30
    assert solve(merged(LINES, tables), "network.capacity", {"blocking.small": 0.01}, between=(1, 9)).value[0] == 7


def test_an_option_that_is_written_as_a_whole_number_takes_the_fractions_of_between():
    class Coin:
        def __init__(self, refuse=0):
            self.refuse = refuse

        def decide(self, request):
            return None if request.rng.random() < self.refuse else 0

    controller = {"policy": Coin, "options": {"refuse": 0}}
    scenario = merged(LINES, {"network": {"capacity": 99}, "controller": controller})
    [row] = solve(scenario, "controller.options.refuse", {"blocking": 0.4}, between=(0.1, 0.9)).itertuples()
    assert 0.3 < row.value < 0.4 < row.fails_at
    with pytest.raises(netsim.InputError, match="the controller noted no 'rounds'"):
        solve(scenario, "controller.options.refuse", {"note.rounds": 3})


def test_a_formula_gives_the_verdicts_of_a_controller_that_is_never_wrong(tmp_path, simulated):
    """No simulation of this length could show a blocking of one in a million."""
    oracle = merged(LINES, {"network": {"inclusive": True}, "controller": {"policy": "oracle"}})
    needed = next(lines for lines in range(99) if erlang_b(2, lines) <= 1e-6)
    for column in ("blocking", "blocking.rate 1", "worst_class_blocking", "lost_reward", "exact_blocking"):
        row = solve(oracle, "network.capacity", {column: 1e-6}).iloc[0]
        assert (row.value, row.by_formula, row[column]) == (needed, True, pytest.approx(erlang_b(2, needed)))
        assert 0.999 * needed <= row.fails_at < needed
    assert len(simulated) == 5 * 4
    text = said(oracle, "--for", "network.capacity", "--at-most", "blocking=1e-6", tmp_path=tmp_path)
    assert f"{needed} is enough to keep blocking at or under 0.0001%, by the exact formula" in text


def test_a_formula_and_the_simulation_can_each_judge_a_limit():
    oracle = merged(LINES, {"network": {"inclusive": True}, "controller": {"policy": "oracle"}})
    row = solve(oracle, "flows.arrival_rate", {"blocking": 1e-4, "utilisation": 0.5}).iloc[0]
    assert erlang_b(row.value, 3) <= 1e-4 < erlang_b(row.fails_at, 3)
    assert (row.by_formula, row.replications, row.utilisation_high < 0.5) == (False, 5, True)


def test_a_controller_that_measures_gets_no_verdict_from_the_formula():
    row = solve(merged(LINES, {"controller": {"policy": "tas"}}), "flows.arrival_rate", between=(0.1, 9), within=0.99)
    assert row.exact_blocking[0] > 0
    assert (row.by_formula[0], row.blocking_low[0] < row.blocking_high[0]) == (False, True)


def test_one_member_is_solved_for_at_each_value_of_another():
    tables = {
        "network": {"slices": 2, "capacity": {"a": 1, "b": 9}, "inclusive": True},
        "controller": {"policy": "oracle"},
    }
    rows = solve(merged(LINES, tables), "network.capacity.a", sweep={"network.capacity.b": [1, 2]})
    assert rows[["network.capacity.b", "value"]].to_numpy().tolist() == [[1, 3], [2, 2]]  # four lines in all


def test_the_folders_command_repeats_the_search(tmp_path):
    expected = solve(UNITS, "network.capacity", between=("10 Mbit/s", "40 Mbit/s"), out=tmp_path / "first")
    words = shlex.split(json.loads((tmp_path / "first" / "study.json").read_bytes())["command"])
    [row] = printed_json(*words[1:], "--workers", 1, cwd=tmp_path / "first")
    assert (row["setting"], row["blocked"]) == (expected.setting[0], expected.blocked[0])


def test_a_released_search_is_worded_as_todays():
    [stored] = json.loads((Path(__file__).parents[1] / "format-3-solved" / "solve.json").read_bytes())
    claimed = stored | {"sentences": ["The least network.slices is 4.", "At 3, it breaks its limit.", "A detail."]}
    first, second = answer_sentences(SearchResult(**stored))
    assert first == "For network.slices, 4 is enough to keep blocking at or under 0.15, with 95% confidence."
    assert answer_sentences(SearchResult(**claimed)) == [first, second, "A detail."]
    assert short_answer(SearchResult(**stored)) == "4 is enough, and 3 is not"


def test_it_resumes_gives_the_same_on_a_pool_and_leaves_a_folder_that_repeats(tmp_path, simulated, monkeypatch):
    def stop_at_12(task):
        if len(simulated) == 12:
            raise KeyboardInterrupt
        simulated.extend([] if task.key.is_companion else [task])
        return tasks.perform(task)

    expected = solve(LINES, "flows.arrival_rate", workers=2)
    with monkeypatch.context() as patch:
        patch.setattr(workers, "perform", stop_at_12)
        with pytest.raises(KeyboardInterrupt):
            solve(LINES, "flows.arrival_rate", out=tmp_path)
    pd.testing.assert_frame_equal(solve(LINES, "flows.arrival_rate", out=tmp_path), expected, check_exact=True)
    study = netsim.load(tmp_path)
    assert len(simulated) == study.summary.replications.sum()
    assert {expected.value[0], expected.fails_at[0]} <= set(study.summary["flows.arrival_rate"])
    assert pd.read_csv(tmp_path / "solve.csv").value.tolist() == expected.value.tolist()
    assert (list(study.plot()), (tmp_path / "solve.png").exists()) == (["solve"], True)

    again = netsim.run(tmp_path / "scenario.toml", out=tmp_path)
    pd.testing.assert_frame_equal(again.summary, study.summary, check_exact=True)
    assert (len(simulated), list(tmp_path.glob("solve.*"))) == (study.summary.replications.sum(), [])


def test_the_page_and_the_figure_give_the_answer_in_its_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "render_page", page.rendering.render_page)
    cases = {"cases": {"<i>calls</i>": {"run.seed": 1}, "again": {"run.seed": 2}}}
    setting = solve(UNITS | cases, "network.capacity", out=tmp_path).setting[0]
    study = netsim.load(tmp_path)
    assert setting.endswith(" Mbit/s")
    assert study.plot()["solve"].axes[0].get_title().replace("\n", " ").count(f"{setting} is enough, and ")
    for file in (tmp_path / "report.html", study.report(tmp_path / "copy.html")):
        text = file.read_text(encoding="utf-8")
        assert f"For the capacity, {setting} is enough to keep blocking at or under 15%, with 95% confidence." in text
        assert "&lt;i&gt;calls&lt;/i&gt;</h3>" in text

    netsim.run(tmp_path / "scenario.toml", out=tmp_path)
    assert '<div id="answers">' not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("controller.policy blocking=0.1", "controller.policy is not a number"),
        ("network.inclusive blocking=0.1", "is not a number"),
        ("flows.allowed blocking=0.1", "is not a number"),
        ("flows.allowed.voice blocking=0.1", "is not a number"),
        ("conditions.fade.slices blocking=0.1", "is not a number"),
        ("flows.load interruption=0.1", "always 0 unless network.on_overload"),
        ("flows.load retries=9", "always 0 without flows.retry"),
        ("flows.lod blocking=0.1", "did you mean load"),
        ("run.seed blocking=0.1", "says how a network is simulated"),
        ("flows.shares blocking=0.1", "only its proportions count"),
        ("network.capacity.edge blocking=0.1", "there is no slice 'edge'"),
        ("flows.arrival_rate blocking=0.1", "--unset flows.load"),
        ("network.max_delay blocking=0.1", "has no value to start from"),
        ("flows.load blocked_share=0.1", "is not a figure of the summary"),
        ("flows.load blocking.video=0.1", "is not a figure of the summary"),
        ("flows.load blocking_high=0.1", "put the limit on blocking"),
        ("flows.load blocking=1", "for one percent, write 0.01"),
        ("flows.load blocking=0", "must be above 0"),
        ("flows.load blocking=low", "must be a number"),
        ("flows.load peak_blocking=0.1", "undefined without flows.profile"),
        ("flows.load packet_loss=0.1", 'undefined unless run.engine is "packet"'),
        ("flows.load wait=1", "wait is always 0 when network.slot is 0"),
        ("flows.load slots=9 --set controller.policy=oracle", "oracle, which measures nothing"),
        ("controller.budget blocking=0.1", "cannot affect blocking: it has no effect unless the policy is fixed"),
        ("controller.delta blocking=0.1 --set controller.policy=oracle", "changes nothing that is simulated"),
        ("flows.reward blocking=0.1", "pays no heed to rewards"),
        ("flows.load blocking=0.1 --sweep flows.load=1,2", "both swept and solved for"),
        ("flows.load blocking=0.1 --between 1", "needs two values"),
        ("flows.load blocking=0.1 --between 1,1", "two different values"),
        ("flows.load blocking=0.1 --between 0,1", "must be a number above 0"),
        ("controller.budget slots=9 --between 1,2.5 --set controller.policy=fixed", "must be a whole number"),
        ("flows.load blocking=0.1 --within 2", "within: must be a share"),
        ("flows.load blocking=0.1 --set run.max_replications=1", "must be at least 2"),
    ],
)
def test_a_pointless_search_is_refused_before_anything_runs(words, message, tmp_path):
    key, limit, *rest = words.split()
    result = command(
        "solve", saved(flows(), tmp_path / "s.toml"), "--for", key, "--at-most", limit, *rest, cwd=tmp_path
    )
    [line] = result.stderr.splitlines()
    assert (result.returncode, message in line) == (2, True), line
    assert not (tmp_path / "results").exists()


def test_a_swept_capacity_under_a_load_has_no_one_demand():
    with pytest.raises(netsim.InputError, match="no one demand"):
        solve(flows(sweep={"network.capacity": [5.5, 7.5]}), "network.capacity")


def test_single_decisions_can_be_solved_for_too():
    scenario = snapshots([2, 9], 5, controller={"policy": "fixed"}, run={"arrivals": 5})
    assert solve(scenario, "controller.budget", {"slots": 51}, within=0.01).value.tolist() == [25]
