"""What a run leaves in its folder when the disk, another program or the drawing is against it."""

import errno
import os
import threading
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import netsim
from netsim.common.locks import exclusive
from netsim.report import figures, page
from netsim.study.folder import ResultFolder
from tests.cli.in_process import command
from tests.helpers import flows, saved

SCENARIO = flows(controller={"policy": "oracle"}, run={"arrivals": 20, "record": 5})
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def captions(monkeypatch, undrawn):
    """Figures whose files say what they were drawn from."""

    def draw(points, point=None):
        if point is not None and int(point) >= len(points):
            raise netsim.InputError("no such point")
        names = ["dynamics", "overview"][: len(points)]
        return {name: Figure(label=f"{points[0].columns['arrivals']} {point}") for name in names}

    monkeypatch.setattr(figures, "draw_study", draw)
    monkeypatch.setattr(figures, "render", lambda figure, suffix: figure.get_label().encode())


@pytest.mark.usefixtures("captions")
def test_a_rerun_draws_exported_figures_again_as_they_were_exported(tmp_path):
    sweep = {"flows.load": [0.5, 1]}
    netsim.run(SCENARIO, sweep=sweep, out=tmp_path)
    assert command("plot", tmp_path, "--format", "pdf", "--point", 1).returncode == 0
    netsim.run(SCENARIO, {"run.arrivals": 30}, sweep, out=tmp_path)
    assert [(tmp_path / f"overview.{suffix}").read_text() for suffix in ("pdf", "png")] == ["60 1", "60 None"]
    assert not list(tmp_path.glob("*.svg"))

    with pytest.warns(netsim.NetsimWarning) as said:
        netsim.run(SCENARIO, out=tmp_path)
    assert ["without the options" in str(said[0].message), "was moved" in str(said[1].message)] == [True, True]
    assert (tmp_path / "dynamics.pdf").read_text() == "40 None"
    assert (tmp_path / "earlier" / "overview.pdf").read_text() == "60 1"
    assert not list(tmp_path.glob("overview.*"))


@pytest.mark.parametrize(("module", "name"), [(figures, "draw_study"), (page, "render_page")])
def test_a_figure_or_page_that_fails_loses_no_result_and_leaves_no_old_one(module, name, tmp_path, monkeypatch):
    netsim.run(SCENARIO, {"run.arrivals": 5}, out=tmp_path)
    stale = tmp_path / ("overview.png" if module is figures else "report.html")
    stale.touch()
    monkeypatch.setattr(module, name, lambda *_, **__: 1 / 0)
    with pytest.warns(netsim.NetsimWarning, match="ZeroDivisionError.*results are saved"):
        study = netsim.run(SCENARIO, out=tmp_path)
    assert netsim.load(tmp_path).summary.equals(study.summary)
    assert not stale.exists()


def test_a_summary_that_is_open_in_excel_gets_one_message_and_all_else_is_saved(tmp_path, monkeypatch):
    def replace(self, target, real=Path.replace):
        if target.name == "summary.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(self, target)

    monkeypatch.setattr(Path, "replace", replace)
    result = command("run", saved(SCENARIO, tmp_path / "s.toml"), "--out", tmp_path / "out", "--workers", 1)
    assert result.returncode == 1
    assert "summary.csv cannot be written (Access is denied); close any program" in result.stderr.splitlines()[-1]
    assert "blocking" in result.stdout
    assert len(pd.read_csv(tmp_path / "out" / "replications.csv")) == len(netsim.load(tmp_path / "out").replications)
    assert (tmp_path / "out" / "report.html").exists()
    assert [path.name for path in (tmp_path / "out").glob(".netsim-*")] == [".netsim-lock"]


def test_a_file_system_without_locks_still_gets_its_tables(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    netsim.run(SCENARIO, out=tmp_path)
    assert pd.read_csv(tmp_path / "summary.csv").arrivals.tolist() == [40]


def test_a_lock_keeps_another_out_until_it_is_left(tmp_path):
    inside = threading.Event()

    def enter():
        with exclusive(tmp_path / "lock"):
            inside.set()

    with exclusive(tmp_path / "lock"):
        threading.Thread(target=enter).start()
        assert not inside.wait(0.1)
    assert inside.wait(30)


def test_nothing_is_written_outside_the_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine").mkdir()
    (tmp_path / "out" / "inputs").symlink_to(tmp_path / "mine")
    for name in ("../a.py", str(tmp_path / "a.py"), "inputs/digest/a.py"):
        with pytest.raises(OSError, match="outside the result folder"):
            ResultFolder(tmp_path / "out").write(name, b"")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["inputs", "mine", "out"]


def test_a_folder_that_only_a_file_browser_has_touched_counts_as_empty(tmp_path):
    (tmp_path / ".DS_Store").touch()
    assert netsim.run(SCENARIO, out=tmp_path).summary.equals(netsim.load(tmp_path).summary)


def test_a_study_writes_its_page_and_shows_itself_in_a_notebook(tmp_path, monkeypatch):
    study = netsim.run(SCENARIO, sweep={"flows.rates": [{"<b>": 1}]})
    monkeypatch.setattr(page, "render_page", lambda result, searches: result.scenario.encode())
    assert "<b>" in study.report(tmp_path / "new" / "a.html").read_text()
    with pytest.raises(netsim.InputError, match="cannot be written"):
        study.report(tmp_path)
    shown = study._repr_html_()
    assert ["<th>blocking</th>" in shown, "&lt;b&gt;" in shown, "<b>" in shown] == [True, True, False]
