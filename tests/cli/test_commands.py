import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.inference import criteria
from netsim.model.count_distributions import COUNT_DISTRIBUTIONS
from netsim.scenario.files import shipped_scenarios
from tests.cli.in_process import command, printed_json
from tests.helpers import ROOT, flows, saved

PROBLEM = "--loads", "17, 20, 23, 26", "--threshold", "24"
COLUMNS = """arrivals admitted blocked blocking blocking_low blocking_high decisions slots slots_low slots_high
lower_bound wrong overloads wrong_share wrong_share_low wrong_share_high undecided dropped utilisation wait
packet_delay exact_blocking
packet_loss packet_loss_low packet_loss_high packet_delay_p99 overload_share overload_share_low overload_share_high
wait_low wait_high utilisation_low utilisation_high packet_delay_low packet_delay_high replications
lost_reward lost_reward_low lost_reward_high worst_class_blocking worst_class_blocking_low worst_class_blocking_high
peak_blocking peak_blocking_low peak_blocking_high overload_time overload_time_low overload_time_high abandoned
interruption interruption_low interruption_high unserved unserved_low unserved_high interrupted retries
slots_p95 wait_p95 dispersion
classes slices"""


def test_run_prints_json_alone_and_plot_draws_from_its_folder(tmp_path):
    saved(flows(sweep={"flows.load": [0.1, 0.2]}), tmp_path / "mine.toml")
    words = "run", "mine.toml", "--set", "flows.load=0.5", "--sweep", "flows.rates=[1,2],[5]", "--workers", 1
    rows = printed_json(*words, cwd=tmp_path)
    assert [list(row) for row in rows] == [["flows.rates", *COLUMNS.split()]] * 2
    assert [row["flows.rates"] for row in rows] == [[1, 2], [5]]
    assert list(rows[0]["classes"][0])[:6] == ["name", "rate", "arrivals", "blocking", "blocking_low", "blocking_high"]
    assert rows[0]["packet_delay"] is rows[0]["exact_blocking"] is None
    assert rows[1]["slots"] == netsim.run(flows(flows={"load": 0.5, "rates": [5]})).summary.slots[0]

    for suffix, start in (("svg", b"<?xml"), ("pdf", b"%PDF")):
        files = command("plot", "results/mine", "--format", suffix, cwd=tmp_path).stdout.splitlines()
        assert {Path(file).stem for file in files} == {path.stem for path in tmp_path.glob("results/mine/*.png")}
        assert {(tmp_path / file).read_bytes().startswith(start) for file in files} == {True}


def test_the_table_keeps_names_as_text_and_progress_stays_off_it(tmp_path):
    path = saved(flows(sweep={"flows.rates": [{"[red]": 1, "[/b]\x1b[2J": 9}, {"é": 2}]}), tmp_path / "s.toml")
    result = command("run", path, "--workers", 1, cwd=tmp_path, encoding="ascii")
    assert r"{[red]: 1, [/b]\x1b[2J: 9}" in result.stdout
    assert len(result.stdout.partition("\n\n")[0].splitlines()) == 4
    assert "can never fit" in result.stderr
    assert not set("\x1b\r") & set(result.stdout + result.stderr)


def test_bound_has_the_names_of_the_function():
    found = netsim.bound([17, 20, 23, 26], 24, criterion="packing")
    assert printed_json("bound", *PROBLEM, "--criterion", "Packing") == vars(found) | {"weights": list(found.weights)}
    tie = printed_json("bound", "--loads", "7,7", "--threshold", 9)
    assert tie == dict.fromkeys(tie) | {"outcome": "undecided"}
    assert "block" in command("bound", "--loads", "7", "--threshold", "-1").stdout


def test_decide_lists_the_rows_of_the_function_and_draws_the_first(tmp_path):
    options = "--runs", "5.0", "--seed", 3, "--policy", "top-two", "--plot", tmp_path / "one.svg"
    rows = printed_json("decide", *PROBLEM, *options)
    expected = netsim.decide([17, 20, 23, 26], 24, runs=5, seed=3, policy="top-two")
    pd.testing.assert_frame_equal(pd.DataFrame(rows), expected, check_dtype=False)
    assert f"Admit on slice 0 after {rows[0]['slots']} slots" in (tmp_path / "one.svg").read_text()


def test_trace_reports_the_statistics_of_a_table(tmp_path):
    (tmp_path / "t.csv").write_text("Time;Size\n0;60\n10;60\n30;60\n70;60\n")
    refused = command("trace", tmp_path / "t.csv")
    assert (refused.returncode, "--unit" in refused.stderr) == (2, True)
    expected = {"packets": 4, "duration": 0.07, "rate": 1, "dispersion": 0.5, "suggested_dispersion": 1}
    found = printed_json("trace", tmp_path / "t.csv", "--unit", "ms")
    assert found.pop("read_as") == {"format": "table", "column": "Time", "kind": "timestamps", "unit": "ms"}
    assert found == pytest.approx(expected)


def test_scenarios_lists_and_prints():
    assert [line.split()[0] for line in command("scenarios").stdout.splitlines()] == list(shipped_scenarios())
    assert command("scenarios", "erlang").stdout == (ROOT / "scenarios" / "erlang.toml").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run missing.toml", "missing.toml: no such file"),
        ("run erlang --set flows.lod=1", "did you mean load"),
        ("run erlang --set flows.load", "give a key and a value"),
        ("run erlang --sweep flows.load=", "at least one value"),
        ("run erlang --sweep flows.rates=[1,2", "check its brackets"),
        ("run erlang --workers 0", "workers: must be a whole number"),
        ("plot .", "not a folder that netsim made"),
        ("plot . --format jpg", "png | svg | pdf"),
        ("table .", "not a folder that netsim made"),
        ("compare . --key case --baseline a", "not a folder that netsim made"),
        ("frontier . --at-most overload_share", "give a column and a limit"),
        ("scenarios nope", "confidence, cost-table"),
        ("bound --loads 1,x --threshold 2", "loads: item 1 must be a number"),
        ("bound --loads 1,nan --threshold 2", "loads: item 1 must be a number"),
        ("bound --loads 1.5 --threshold 1 --traffic bernoulli", "loads: must be at most 1"),
        ("decide --loads 1 --threshold 2 --runs 2.5", "runs: must be a whole number"),
        ("decide --loads 1 --threshold 2 --plot one.txt", "png | svg | pdf"),
        ("trace missing.pcap", "missing.pcap"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(words, message, tmp_path):
    result = command(*words.split(), cwd=tmp_path)
    [line] = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert message in line
    assert not list(tmp_path.iterdir())


def test_help_loads_no_heavy_library():
    listing = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "netsim", "--help"], capture_output=True, text=True
    )
    assert "Commands:" in listing.stdout
    assert not {"numpy", "numba", "pandas", "pydantic"} & set(listing.stderr.split())


@pytest.mark.parametrize("name", [*criteria.NAMES, *COUNT_DISTRIBUTIONS])
def test_help_names_every_criterion_and_distribution_of_counts(name):
    """The help is written out so that it loads fast, and must not fall behind the declarations."""
    assert name in command("bound", "--help").stdout


@pytest.mark.parametrize(
    "words",
    [
        "run erlang --workers 0",
        "plot .",
        "table .",
        "frontier .",
        "compare . --key a --baseline b",
        "solve erlang --for flows.load --at-most wait=1",
    ],
)
def test_a_refusal_waits_for_no_heavy_library(words, tmp_path):
    command_line = [sys.executable, "-X", "importtime", "-m", "netsim", *words.split()]
    listing = subprocess.run(command_line, capture_output=True, text=True, cwd=tmp_path)
    assert listing.returncode == 2
    assert not {"numba", "pandas", "scipy", "matplotlib"} & set(listing.stderr.split())


def test_unset_replaces_a_swept_load_by_an_arrival_rate_and_plot_draws_a_chosen_column(tmp_path):
    path = saved(flows(controller={"policy": "oracle"}, sweep={"flows.load": [0.1, 0.2]}), tmp_path / "s.toml")
    words = "run", path, "--set", "flows.arrival_rate=3", "--set", "run.record=0", "--workers", 1
    assert command(*words, cwd=tmp_path).returncode == 2
    [row] = printed_json(*words, "--unset", "flows.load", cwd=tmp_path)
    same = flows(controller={"policy": "oracle"}, flows={"load": None, "arrival_rate": 3})
    assert row["blocked"] == netsim.run(same).summary.blocked[0]
    assert "chosen.svg" in command("plot", "results/s", "--y", "utilisation", "--format", "svg", cwd=tmp_path).stdout
