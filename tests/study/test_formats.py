"""Folders that earlier releases wrote. The fixtures are never regenerated: every later release must read them."""

import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.results import metrics
from netsim.study import formats, workers
from netsim.study.folder import FORMAT
from tests.cli.in_process import command
from tests.helpers import flows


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
    assert json.loads((folder / "netsim.json").read_text())["format"] == FORMAT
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


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_an_older_format_has_the_newer_columns_where_they_can_be_worked_out(name, tmp_path):
    study = netsim.load(copied(name, tmp_path))
    rows, keys = study.summary, list(study.summary)[: list(study.summary).index("arrivals")]
    assert list(rows)[len(keys) :] == metrics.SUMMARY
    for end in ("", "_low", "_high"):
        assert rows[f"lost_reward{end}"].equals(rows[f"blocking{end}"])
    assert (rows.abandoned == 0).all()
    assert rows.filter(like="overload_time").isna().all(axis=None)
    for column, table in [("worst_class_blocking", study.classes), ("peak_blocking", study.over_time)]:
        if table.empty:
            assert rows.filter(like=column).isna().all(axis=None)
            continue
        assert rows[column].tolist() == table.groupby(keys, sort=False, dropna=False).blocking.max().tolist()
        assert rows[column].between(rows[f"{column}_low"], rows[f"{column}_high"]).all()
    assert not study.frontier(y="blocking.video").empty


def test_format_2_names_the_command_that_gives_what_it_lacks(tmp_path):
    folder = copied("format-2", tmp_path)
    study = netsim.load(folder)
    rows = study.compare("case", "memory", columns=["lost_reward"])
    assert rows.lost_reward_difference_high.equals(rows.blocking_difference_high)
    for column in ("blocking.video", "peak_blocking", "overload_time"):
        with pytest.raises(netsim.InputError, match=rf"(?s)has format 2, which does not hold {column}.*netsim run"):
            study.compare("case", "memory", columns=[column])
    assert command("compare", folder, "--key", "case", "--baseline", "memory").returncode == 0


def test_the_present_format_comes_back_whole():
    day = {"reward": [1, 3], "profile": [1, 2], "period": 5}
    study = netsim.run(flows(flows=day, controller={"policy": "oracle"}))._result
    written = json.dumps(formats.study_to_json(study))
    read = formats.study_from_json(json.loads(written))
    assert json.dumps(formats.study_to_json(read)) == written
    assert (read.points[0].format, read.points[0].is_yardstick, read.points[0].rewards_differ) == (FORMAT, True, True)


@pytest.mark.filterwarnings("ignore:.*bought with waiting")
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


def test_format_3_opens_whole_and_answers_questions(tmp_path):
    folder = copied("format-3", tmp_path)
    study = netsim.load(folder)
    assert_as_written(study, folder, ["summary", "classes", "slices", "over_time", "replications", "flows"])
    rows, gold = study.summary, study.classes.query("name == 'gold'").blocking.to_numpy()
    differences = study.compare("case", "priced", columns=["peak_blocking", "blocking.gold"])
    assert differences.peak_blocking_difference.tolist() == pytest.approx(
        rows.peak_blocking[1:] - rows.peak_blocking[0]
    )
    assert differences["blocking.gold_difference"].tolist() == pytest.approx(gold[1:] - gold[0])
    assert "chosen" in study.plot(y="lost_reward")


def test_format_3_had_no_cuts_or_retries_and_names_the_command_for_its_percentiles(tmp_path):
    study = netsim.load(copied("format-3", tmp_path))
    for table in (study.summary, study.classes):
        assert table.unserved_high.equals(table.blocking_high)
        assert (table.interruption == 0).all()
    assert (study.summary[["interrupted", "retries"]] == 0).all(axis=None)
    assert not study.flows.interrupted.any()
    rows = study.compare("case", "priced", columns=["unserved.gold", "blocking.gold", "interruption"])
    assert rows["unserved.gold_difference_low"].equals(rows["blocking.gold_difference_low"])
    with pytest.raises(netsim.InputError, match=r"(?s)has format 3, which does not hold slots_p95.*netsim run"):
        study.frontier(x="slots_p95")


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_format_3_is_run_again_with_the_files_and_the_labels_that_it_holds(tmp_path):
    folder = copied("format-3", tmp_path)
    again = netsim.run(folder / "scenario.toml").summary
    assert again["controller.options.weights"].dropna().tolist() == ["open/w.json", "shut/w.json"]
    assert again.arrivals.tolist() == netsim.load(folder).summary.arrivals.tolist()
    assert (again.blocking == 1).tolist() == [False, False, False, False, True]


def test_a_solved_folder_of_format_3_opens_with_its_search(tmp_path):
    folder = copied("format-3-solved", tmp_path)
    study = netsim.load(folder)
    assert_as_written(study, folder, ["summary", "replications"])
    assert command("plot", folder).returncode == 0
    assert (folder / "solve.png").exists()


def test_format_4_opens_whole_with_its_notes_and_its_variance_reduction(tmp_path):
    folder = copied("format-4", tmp_path)
    study = netsim.load(folder)
    assert_as_written(study, folder, ["summary", "classes", "slices", "over_time", "replications", "flows"])
    rows = study.summary.set_index("case")
    assert rows.blocking["oracle"] != rows.blocked["oracle"] / rows.arrivals["oracle"]
    assert rows["note.packets"].notna().tolist() == [False, False, True]
    differences = study.compare("case", "oracle", columns=["interruption"])
    for column in "blocking", "interruption":
        assert differences[f"{column}_difference"].tolist() == pytest.approx(rows[column][1:] - rows[column]["oracle"])


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_format_4_is_run_again_with_the_series_that_it_holds(tmp_path):
    folder = copied("format-4", tmp_path)
    again = netsim.run(folder / "scenario.toml", {"run.duration": 20})
    assert again.over_time.start.tolist() == netsim.load(folder).over_time.start.tolist()


def test_a_solved_folder_of_format_4_repeats_its_search(tmp_path):
    folder = copied("format-4-solved", tmp_path)
    assert_as_written(netsim.load(folder), folder, ["summary", "replications"])
    again = netsim.solve(folder / "solve.toml", "network.slices", {"blocking": 0.06})
    assert again.value.tolist() == pd.read_csv(folder / "solve.csv").value.tolist() == [5]  # by Erlang B
