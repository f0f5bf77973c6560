"""`netsim compare` and `netsim frontier` on a folder, and the tables that they and `netsim run` print."""

import re
from unittest import mock

import pandas as pd
import pytest

import netsim
from netsim.report import figures, page
from tests.cli.in_process import command, printed_json
from tests.helpers import flows, saved

CASES = {
    "oracle": {"controller.policy": "oracle"},
    "tas": {},
    "fixed": {"controller.policy": "fixed", "sweep": {"controller.budget": [1, 20]}},
}


def run(scenario, folder):
    with (
        mock.patch.object(figures, "draw_study", return_value={}),
        mock.patch.object(page, "render_page", return_value=b""),
    ):
        return command("run", saved(scenario, folder / "s.toml"), "--out", folder / "out", "--workers", 1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("questions")
    run(flows(cases=CASES, run={"arrivals": 400, "replications": 5}), home)
    return home / "out"


def test_compare_prints_the_rows_of_the_method_and_says_which_differences_are_clear(folder):
    words = "compare", folder, "--key", "controller.policy", "--baseline", "TAS"
    expected = netsim.load(folder).compare("controller.policy", "tas")
    pd.testing.assert_frame_equal(pd.DataFrame(printed_json(*words)), expected)
    oracle, hasty, _ = command(*words).stdout.partition("Against controller.policy = tas:\n")[2].splitlines()[:3]
    assert re.match(r"  case = oracle: clearly measures less.*no clear difference in blocking", oracle)
    assert re.match(r"  case = fixed, controller.budget = 1: clearly .*measures less.* overloads more", hasty)


def test_frontier_prints_the_rows_of_the_method_and_what_is_best_without_the_oracle(folder):
    words = "frontier", folder, "--y", "wrong_share", "--at-most", "overload_share=5%"
    expected = netsim.load(folder).frontier(y="wrong_share", at_most={"overload_share": 0.05})
    [row] = printed_json(*words)
    assert (list(row), row["case"], row["blocking"]) == (list(expected), "oracle", expected.blocking[0])
    real = command(*words).stdout.partition("Without the oracle")[2].splitlines()[4:6]
    assert [line.split()[:3] for line in real] == [["3", "fixed", "20"], ["1", "tas", "-"]]
    empty = command("frontier", folder, "--at-most", "slots=-1", "--json")
    assert (empty.stdout, empty.stderr) == ("[]\n", "netsim: no point is within the limits\n")


def test_the_table_speaks_the_scenarios_units(tmp_path):
    scenario = flows(
        network={"capacity": None, "slot": "2 ms", "packet_size": "1250 B"},
        flows={"rates": ["5 Mbit/s"], "mean_duration": "1 min", "load": 0.01},
        controller={"policy": "fixed", "budget": 3},
        run={"arrivals": 5},
        sweep={"network.capacity": ["100 Mbit/s"]},
    )
    row = run(scenario, tmp_path).stdout.splitlines()[2]
    assert row.startswith("100 Mbit/s")
    assert row.endswith(("12 ms", "0.012 s"))  # the wait: three slots on each of two slices


def test_an_interval_that_all_but_reaches_0_is_printed_from_0(tmp_path):
    scenario = flows(
        flows={"load": 0.3}, controller={"policy": "oracle"}, run={"arrivals": 20}, sweep={"run.seed": [*range(8)]}
    )
    printed = run(scenario, tmp_path).stdout
    assert netsim.load(tmp_path / "out").summary.blocking_low.between(1e-300, 1e-9).any()
    assert "e-" not in printed


def test_the_table_gives_wrong_answers_as_a_share_and_each_named_classs_blocking(tmp_path):
    scenario = flows(flows={"rates": {"control": 1, "video": 2}}, controller={"policy": "fixed", "budget": 1})
    head, _, row = (re.split(r"  +", line.strip()) for line in run(scenario, tmp_path).stdout.splitlines()[:3])
    cells, study = dict(zip(head, row, strict=True)), netsim.load(tmp_path / "out")
    assert float(cells["wrong_share"]) == pytest.approx(study.summary.wrong[0] / study.summary.decisions[0], rel=1e-3)
    assert float(cells["blocking.control"]) == pytest.approx(study.classes.blocking[0], rel=1e-3)
    assert not {"wrong", "worst_class_blocking"} & set(cells)


def test_the_heading_of_one_classs_swept_value_names_its_key(tmp_path):
    sweep = {"controller.reserve.video": [0, 1]}
    scenario = flows(flows={"rates": {"control": 1, "video": 2}}, controller={"policy": "oracle"}, sweep=sweep)
    assert run(scenario, tmp_path).stdout.split()[0] == "reserve.video"


def test_the_table_leaves_out_the_cost_where_nothing_measures(tmp_path):
    head = run(flows(controller={"policy": "oracle"}), tmp_path).stdout.splitlines()[0]
    assert "blocking" in head
    assert not re.search("slots|lower_bound|wrong|rate 1", head)


def test_table_prints_the_text_of_the_method(folder):
    printed = command("table", folder, "--column", "slots", "--column", "blocking", "--format", "latex").stdout
    assert printed == netsim.load(folder).table(["slots", "blocking"], format="latex")


def test_cuts_retries_and_an_automatic_dispersion_are_printed_and_drawn(tmp_path):
    scenario = flows(
        network={"on_overload": "cut", "batch": 3},
        flows={"rates": {"control": 1, "video": 2}, "retry": 0.5, "retry_after": 0.1},
        controller={"dispersion": "auto"},
        conditions={"fade": {"capacity": ["100%", "50%"], "mean_time": [2, 1]}},
    )
    head = run(scenario, tmp_path).stdout.splitlines()[0].split()
    assert {"unserved", "interruption", "interruption.control", "dispersion"} <= set(head)
    study = netsim.load(tmp_path / "out")
    assert "Interruption (%)" in study.table()
    [axes] = study.plot(x="unserved", y="interruption.video")["chosen"].axes
    assert axes.containers[0][0].get_xydata().tolist() == [[study.summary.unserved[0], study.classes.interruption[1]]]
