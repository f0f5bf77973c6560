import csv
import errno
import json
import math
import os
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.controllers.registry import CONTROLLERS
from netsim.study import code_version
from tests.cli.in_process import printed_json
from tests.helpers import flows, saved

SCENARIO = flows(flows={"rates": [1]}, run={"arrivals": 50, "record": 5})
TABLES = "summary", "classes", "slices", "over_time", "replications", "flows"


def assert_same(first, second):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def test_a_folder_holds_the_study_and_a_scenario_that_repeats_it(tmp_path, simulated, request):
    study = netsim.run(SCENARIO, sweep={"flows.rates": [[1, 2], {"a": 5}], "network.slices": [1, 2]}, out=tmp_path)
    assert_same(netsim.load(tmp_path), study)
    assert {path.stem for path in tmp_path.glob("*.png")} == set(netsim.load(tmp_path).plot())
    for name in TABLES:
        table, written = getattr(study, name), pd.read_csv(tmp_path / f"{name}.csv")
        assert list(written) == list(table)
        numbers = table.select_dtypes("number").astype(float)
        pd.testing.assert_frame_equal(written[list(numbers)].astype(float), numbers, rtol=1e-12, atol=0)
    simulated.clear()
    request.getfixturevalue("undrawn")
    assert_same(netsim.run(tmp_path / "scenario.toml", out=tmp_path), study)
    assert not simulated


@pytest.mark.usefixtures("undrawn")
def test_more_loads_and_replications_reuse_what_is_there(tmp_path, simulated):
    netsim.run(SCENARIO, {"flows.load": 0.5}, out=tmp_path)
    arguments = SCENARIO, {"run.replications": 3}, {"flows.load": [0.2, 0.5]}
    grown = netsim.run(*arguments, out=tmp_path)
    assert len(simulated) == 6
    assert_same(grown, netsim.run(*arguments))
    alone = netsim.run(SCENARIO, {"run.replications": 3}, {"flows.load": [0.5]}).summary
    pd.testing.assert_series_equal(alone.iloc[0], grown.summary.iloc[1], check_names=False, check_exact=True)


@pytest.mark.usefixtures("undrawn")
def test_other_settings_and_other_code_are_neither_mixed_in_nor_destroyed(tmp_path, simulated, monkeypatch):
    netsim.run(SCENARIO, sweep={"flows.load": [0.7, 0.8]}, out=tmp_path)
    (tmp_path / "overview.png").touch()
    netsim.run(SCENARIO, {"controller.delta": 0.02}, out=tmp_path)
    assert not (tmp_path / "overview.png").exists()  # it showed the earlier command
    with monkeypatch.context() as patch:
        patch.setattr(code_version, "result_version", lambda _: "another release")
        netsim.run(SCENARIO, out=tmp_path)
    assert len(simulated) == 8
    netsim.run(SCENARIO, out=tmp_path)
    assert len(simulated) == 8


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.usefixtures("undrawn")
def test_a_trace_counts_by_its_contents_and_is_found_beside_its_scenario(tmp_path, simulated):
    replay = {"rates": None, "traces": {"call": "a b é.csv"}, "mean_duration": 2}
    scenario = flows(network={"traffic": "trace", "slot": 0.02}, flows=replay, run={"engine": "packet", "arrivals": 5})
    path, totals = saved(scenario, tmp_path / "s.toml"), []
    for text in ("packets\n1\n0\n2\n", "packets\r\n1\r\n0\r\n2", "packets\n2\n0\n1\n"):
        (tmp_path / "a b é.csv").write_text(text)
        netsim.run(path, out=tmp_path / "out")
        totals.append(len(simulated))
    assert totals == [2, 2, 4]


@pytest.mark.usefixtures("undrawn")
def test_after_a_full_disk_the_same_call_runs_what_is_missing(tmp_path, simulated, monkeypatch):
    def fsync(_):
        if len(simulated) == 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(netsim.RunError, match=r"No space left.*kept"):
            netsim.run(SCENARIO, {"run.replications": 4}, out=tmp_path)
    assert len(list((tmp_path / "replications").iterdir())) == 2
    resumed = netsim.run(SCENARIO, {"run.replications": 4}, out=tmp_path)
    assert [task.replication for task in simulated] == [0, 1, 2, 2, 3]
    assert_same(resumed, netsim.run(SCENARIO, {"run.replications": 4}))


@pytest.mark.usefixtures("undrawn")
def test_points_that_differ_only_in_keys_that_their_policy_ignores_are_simulated_once(tmp_path, simulated):
    sweep = {"controller.policy": ["oracle", "fixed"], "controller.budget": [1, 2, 3], "controller.delta": [0.1, 0.2]}
    for out in (None, tmp_path):
        simulated.clear()
        rows = netsim.run(SCENARIO, sweep=sweep, out=out).summary
        assert len(simulated) == 2 * (1 + 3)
        assert rows.slots.tolist() == [0] * 6 + [2, 2, 4, 4, 6, 6]
        # The bound is still each point's own, and goes as d(δ, 1 − δ).
        assert rows.lower_bound[0] / rows.lower_bound[1] == pytest.approx(0.8 * math.log(9) / (0.6 * math.log(4)))


@pytest.mark.usefixtures("undrawn")
def test_a_damaged_replication_is_run_again(tmp_path, simulated):
    study = netsim.run(SCENARIO, out=tmp_path)
    next((tmp_path / "replications").iterdir()).write_text('{"arrivals": [')
    assert_same(netsim.run(SCENARIO, out=tmp_path), study)
    assert len(simulated) == 3


@pytest.mark.parametrize("name", ["summary.csv", "netsim.json"])
def test_a_folder_that_netsim_did_not_make_is_left_alone(name, tmp_path):
    (tmp_path / name).write_text("mine")
    for call in (lambda: netsim.run(SCENARIO, out=tmp_path), lambda: netsim.load(tmp_path)):
        with pytest.raises(netsim.InputError, match="not a folder that netsim made"):
            call()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_a_folder_that_cannot_be_written_is_refused_before_anything_runs(tmp_path, simulated):
    (tmp_path / "file").touch()
    with pytest.raises(netsim.InputError, match=r"cannot be written.*--out"):
        netsim.run(SCENARIO, out=tmp_path / "file" / "out")
    assert not simulated


def test_a_folder_of_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "netsim.json").write_text(json.dumps({"made_by": "netsim", "format": 99}))
    with pytest.raises(netsim.InputError, match="upgrade netsim"):
        netsim.run(SCENARIO, out=tmp_path)


NAMES = [
    "=1+1",
    "$x^$",
    "[red]",
    "../a",
    "@a",
    " -1",
    "'quoted",
    "_hidden",
    "NA",
    "a\nb",
    "\x1b[31m",
    "007",
    "日本",
    "",
]


def test_names_stay_text(tmp_path):
    scenario = flows(flows={"rates": dict.fromkeys(NAMES, 1)})
    netsim.run(scenario, sweep={"flows.load": [0.5, 1]}, out=tmp_path / "out")
    study = netsim.load(tmp_path / "out")
    assert study.classes.name.tolist() == NAMES * 2
    assert set(study.flows.name) == set(NAMES)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    for table in ("classes", "flows"):
        with (tmp_path / "out" / f"{table}.csv").open(newline="", encoding="utf-8") as file:
            cells = {row["name"] for row in csv.DictReader(file)}
        assert {cell.removeprefix("'") for cell in cells} == set(NAMES)
        assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)
    shown = [text.get_text() for text in study.plot()["classes"].legends[0].get_texts()]
    assert {"=1+1", "$x^$", "[red]", "_hidden"} <= set(shown)


HIDDEN = """
class Hidden:
    def decide(self, request):
        return 0 if open("answer.txt").read() == "admit" else None
"""


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.usefixtures("undrawn")
def test_fresh_discards_all_of_a_point_and_nothing_of_others(tmp_path, simulated, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rules.py").write_text(HIDDEN)
    path = saved(flows(controller={"policy": "rules.py:Hidden"}, run={"arrivals": 10}), Path("s.toml"))
    Path("answer.txt").write_text("admit")
    netsim.run(path, {"run.replications": 3}, {"flows.load": [0.7, 0.9]}, out="out")
    Path("answer.txt").write_text("block")
    assert netsim.run(path, out="out").summary.blocking[0] == 0  # netsim cannot know of that file
    assert printed_json("run", path, "--out", "out", "--workers", 1, "--fresh")[0]["blocking"] == 1
    simulated.clear()
    longer = netsim.run(path, {"run.replications": 3}, {"flows.load": [0.7, 0.9]}, out="out")
    assert (longer.summary.blocking.tolist(), len(simulated)) == ([1, 0], 1)


@pytest.mark.usefixtures("undrawn")
def test_save_writes_what_out_would_have_also_from_a_loaded_study(tmp_path, simulated):
    def contents(folder):
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    (tmp_path / "day.csv").write_text("1\n3\n")
    day = {"flows.profile": str(tmp_path / "day.csv"), "flows.period": 2}
    netsim.run(SCENARIO, day, out=tmp_path / "out")
    study = netsim.run(SCENARIO, day)
    (tmp_path / "day.csv").unlink()
    assert study.save(tmp_path / "saved") == tmp_path / "saved"
    netsim.load(tmp_path / "out").save(tmp_path / "copied")
    assert contents(tmp_path / "saved") == contents(tmp_path / "copied") == contents(tmp_path / "out")
    simulated.clear()
    assert_same(netsim.run(tmp_path / "saved" / "scenario.toml", out=tmp_path / "saved"), study)
    assert not simulated
    with pytest.raises(netsim.InputError, match="not a folder that netsim made"):
        study.save(tmp_path)


@pytest.mark.usefixtures("undrawn")
def test_a_controller_is_prepared_once_for_each_point_that_is_not_stored(tmp_path, simulated, monkeypatch):
    prepared = []
    monkeypatch.setattr(CONTROLLERS["fixed"], "prepare", lambda config: prepared.append(len(simulated)))
    fixed = {"controller.policy": "fixed", "run.replications": 3}
    netsim.run(SCENARIO, fixed, {"controller.budget": [1]}, out=tmp_path)
    netsim.run(SCENARIO, fixed, {"controller.budget": [1, 2]}, out=tmp_path)
    assert prepared == [0, 3]
    monkeypatch.setattr(CONTROLLERS["fixed"], "prepare", lambda config: 1 / 0)
    with pytest.raises(netsim.RunError, match="ZeroDivisionError"):
        netsim.run(SCENARIO, fixed)
