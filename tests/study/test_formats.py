"""Folders that earlier releases wrote. The fixtures are never regenerated: every later release must read them."""

import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.study import workers
from tests.cli.in_process import command


def copied(name, tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name(name), tmp_path / "sent to me"))


def assert_as_written(study, folder, names):
    for name in names:
        written, table = pd.read_csv(folder / f"{name}.csv"), getattr(study, name)
        assert list(table)[: len(written.columns)] == list(written)
        numbers = written.select_dtypes("number").dropna(axis="columns", how="all").astype(float)
        pd.testing.assert_frame_equal(table[list(numbers)].astype(float), numbers)


def test_format_1_opens_whole_and_is_drawn(tmp_path):
    folder = copied("format-1", tmp_path)
    study = netsim.load(folder)
    assert_as_written(study, folder, ["summary", "classes", "flows"])
    assert study.summary[["overload_share", "replications"]].to_numpy().tolist() == [[0, 2], [0, 2]]
    assert study.frontier(at_most={"overload_share": 0.01}).borderline.tolist() == [True, True]
    assert study.over_time.empty
    before = (folder / "netsim.json").read_bytes()
    assert command("plot", folder).stderr.count("warning") == 0
    assert {"overview.png", "dynamics.png", "report.html"} <= {path.name for path in folder.iterdir()}
    assert (folder / "netsim.json").read_bytes() == before  # so the release that wrote it can still open it


@pytest.mark.usefixtures("undrawn")
def test_format_1_names_the_command_that_gives_what_it_lacks(tmp_path):
    folder = copied("format-1", tmp_path)
    earlier = set(folder.glob("replications/*"))
    problems = [
        lambda study: study.replications,
        lambda study: study.slices,
        lambda study: study.compare("flows.load", 0.5),
        lambda study: study.frontier(y="wait_high"),
    ]
    for ask in problems:
        with pytest.raises(netsim.InputError, match="has format 1") as refusal:
            ask(netsim.load(folder))
    assert command(*shlex.split(str(refusal.value).splitlines()[-1])[1:], "--workers", 1).returncode == 0
    assert not any(ask(netsim.load(folder)).empty for ask in problems)
    assert netsim.load(folder).summary.arrivals.tolist() == [40, 40]
    assert json.loads((folder / "netsim.json").read_text())["format"] == 2
    assert earlier < set(folder.glob("replications/*"))


def test_format_1_still_opens_after_a_run_into_it_was_stopped(tmp_path, monkeypatch):
    def interrupt(task):
        raise KeyboardInterrupt

    folder = copied("format-1", tmp_path)
    monkeypatch.setattr(workers, "perform", interrupt)
    with pytest.raises(KeyboardInterrupt):
        netsim.run(folder / "scenario.toml", out=folder)
    assert_as_written(netsim.load(folder), folder, ["summary"])


def test_format_2_opens_whole_and_answers_questions(tmp_path):
    folder = copied("format-2", tmp_path)
    study = netsim.load(folder)
    assert_as_written(study, folder, ["summary", "classes", "slices", "over_time", "replications", "flows"])
    rows = study.summary
    assert study.compare("case", "memory").slots_difference[:2].tolist() == pytest.approx(
        rows.slots[1:3] - rows.slots[0]
    )
    assert set(study.frontier(at_most={"overload_share": 0.05}).case) == {"precise", "memory"}
    assert {"trade-off", "over-time", "dynamics"} <= set(study.plot())
    assert "max_replications (3) was reached" in study.report(tmp_path / "page.html").read_text("utf-8")


@pytest.mark.usefixtures("undrawn")
def test_format_2_is_run_again_from_the_code_that_it_holds(tmp_path):
    folder = copied("format-2", tmp_path)
    before = netsim.load(folder).summary
    with pytest.warns(netsim.NetsimWarning, match="max_replications"):
        after = netsim.run(folder / "scenario.toml", out=folder).summary
    keys = ["case", "controller.options.patience", "replications"]
    pd.testing.assert_frame_equal(after[keys], before[keys])


@pytest.mark.parametrize("text", ["", "[]", '{"points": []}', '{"points": [3], "versions": {}}'])
def test_a_damaged_study_is_refused_as_that(text, tmp_path):
    folder = copied("format-1", tmp_path)
    (folder / "study.json").write_text(text)
    with pytest.raises(netsim.InputError, match=r"damaged study\.json"):
        netsim.load(folder)
