"""A folder from someone else may hold links. None of them leads a read or a write outside it."""

import os
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import netsim
from netsim.report import figures
from tests.cli.in_process import command
from tests.helpers import flows

SCENARIO = flows(
    controller={"policy": "oracle"}, flows={"profile": "day.csv", "period": 4}, run={"arrivals": 20, "record": 5}
)
pytestmark = [pytest.mark.usefixtures("undrawn"), pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")]


@pytest.fixture
def folder(tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)
    Path("day.csv").write_text("1\n3\n")
    Path("mine").mkdir()
    netsim.run(SCENARIO, out="sent")
    return Path("sent")


def link_out(folder, name):
    """Move a part of the folder elsewhere, and leave a link to it."""
    target = Path("mine", Path(name).name).absolute()
    (folder / name).rename(target)
    (folder / name).symlink_to(target)
    return target


def snapshot():
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in Path("mine").rglob("*")}


def test_a_linked_lock_makes_no_file(folder):
    (folder / ".netsim-lock").unlink()
    (folder / ".netsim-lock").symlink_to(Path("mine/made").absolute())
    assert command("plot", folder).returncode == 0
    assert not snapshot()


def test_a_linked_figure_is_not_copied_in(folder):
    Path("mine/private").write_text("private")
    for name in ("waiting.pdf", "waiting.png"):
        (folder / name).symlink_to(Path("mine/private").absolute())
    netsim.run(SCENARIO, out=folder)
    assert not [path for path in folder.rglob("*") if path.is_file() and path.read_bytes() == b"private"]
    assert Path("mine/private").read_text() == "private"


def test_nothing_is_moved_through_a_linked_earlier(folder):
    (folder / "earlier").symlink_to(Path("mine").absolute())
    (folder / "waiting.pdf").write_text("old")
    with pytest.warns(netsim.NetsimWarning, match="outside the result folder"):
        netsim.run(SCENARIO, out=folder)
    assert not snapshot()


@pytest.mark.parametrize("name", ["summary.csv", "study.json", "scenario.toml", "report.html"])
def test_a_linked_file_is_replaced_and_not_written_through(name, folder):
    link_out(folder, name)
    before = snapshot()
    netsim.run(SCENARIO, {"run.seed": 1}, out=folder)
    assert (snapshot(), (folder / name).is_symlink()) == (before, False)


def test_a_linked_replication_is_not_read(folder, simulated):
    link_out(folder, next(folder.glob("replications/*")).relative_to(folder))
    before = snapshot()
    netsim.run(SCENARIO, out=folder)
    assert (len(simulated), snapshot()) == (1, before)


def test_linked_options_of_figures_are_not_read(folder, monkeypatch):
    views = []
    monkeypatch.setattr(figures, "draw_study", lambda points, **view: views.append(view) or {"overview": Figure()})
    Path("mine/views").write_text('{"pdf": {"x": "private"}}')
    (folder / "figures.json").symlink_to(Path("mine/views").absolute())
    (folder / "overview.pdf").touch()
    netsim.run(SCENARIO, out=folder)
    assert views == [{}, {}]


def load(folder):
    return netsim.load(folder)


def run_into(folder):
    return netsim.run(SCENARIO, out=folder, fresh=True)


def repeat(folder):
    return netsim.run(folder / "scenario.toml")


def solve(folder):
    return netsim.solve(folder / "scenario.toml", "flows.load", {"blocking": 0.1})


def copy(folder):
    return netsim.load(folder).save("copy")


@pytest.mark.parametrize(
    ("pattern", "uses"),
    [
        ("netsim.json", [load, run_into]),
        ("study.json", [load]),
        ("scenario.toml", [repeat, solve]),
        ("replications", [run_into, copy]),
        ("inputs", [run_into, repeat, copy]),
        ("inputs/*", [run_into, repeat, copy]),
        ("inputs/*/day.csv", [repeat, solve, copy]),
    ],
)
def test_a_link_that_would_have_to_be_followed_is_refused_by_name(pattern, uses, folder, simulated):
    [name] = [path.relative_to(folder) for path in folder.glob(pattern)]
    link_out(folder, name)
    before = snapshot()
    for use in uses:
        with pytest.raises(netsim.InputError, match=f"{name}: is a link that leads out"):
            use(folder)
    assert (snapshot(), simulated, Path("copy").exists()) == (before, [], False)


def test_format_1_does_not_read_a_linked_scenario(folder):
    old = Path(shutil.copytree(Path(__file__).with_name("format-1"), "old"))
    link_out(old, "scenario.toml")
    result = command("plot", old)
    assert (result.returncode, "scenario.toml: is a link" in result.stderr) == (2, True)


def test_a_link_to_the_folder_or_within_it_is_fine(folder, simulated):
    (folder / "replications").rename(folder / "kept")
    (folder / "replications").symlink_to("kept")
    Path("short").symlink_to(folder)
    assert netsim.run("short/scenario.toml", out="short").summary.equals(netsim.load(folder).summary)
    assert not simulated


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(folder):
    for name in (".netsim-lock", "study.json"):
        (folder / name).unlink()
        os.mkfifo(folder / name)
    assert "has no finished study" in command("plot", folder).stderr
