"""The manual: its examples run from a plain clone, and it names every column and public name."""

import inspect
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import netsim
from docs import draw_plots, generate
from netsim.controllers.registry import CONTROLLERS
from netsim.results import metrics
from tests.cli.in_process import command
from tests.helpers import ROOT, flows

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Commands run as written, except that studies are cut to a few arrivals.
CUT = ["run.arrivals=20", "run.replications=2", "run.max_replications=2", "run.warmup=0"]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def run_line(line):
    program, *words = shlex.split(line, comments=True)
    if program == "netsim" and words[-2:-1] == [">"]:
        result = command(*words[:-2])
        Path(words[-1]).write_text(result.stdout, encoding="utf-8")
        return result
    if program == "netsim":
        cut = [*(word for key in CUT for word in ("--set", key)), "--workers", "1"]
        return command(*words, *cut * (words[0] == "run"))
    if program == "make":
        line = shlex.join(["make", "--directory", str(ROOT), "--dry-run", *words])
    return subprocess.run(["bash", "-c", line], capture_output=True, text=True)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize(
    "path", [path for path in PAGES if re.search("```(sh|python)", path.read_text("utf-8"))], ids=lambda path: path.name
)
def test_examples_run(path, tmp_path, monkeypatch):
    """A block whose first line is a comment with a file's name is added to that file."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "scenarios", "scenarios")
    names = {}
    for language, code in FENCE.findall(path.read_text(encoding="utf-8")):
        if file := re.match(r"# ([\w-]+\.(?:py|toml))\b", code):
            with (tmp_path / file[1]).open("a", encoding="utf-8") as saved:
                saved.write(code)
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.splitlines():
                result = run_line(line)
                assert result.returncode == 0, f"{line}\n{result.stderr}"


def test_the_generated_pages_are_what_the_code_gives():
    pytest.importorskip("gymnasium")
    for path, text in generate.pages().items():
        assert path.read_text("utf-8") == text, f"{path.name} has drifted; run make reference"


def test_every_column_is_documented():
    with_intervals = metrics.with_ends(*(name for name, metric in metrics.METRICS.items() if metric.has_interval))
    names = {*metrics.SUMMARY, *metrics.CLASSES, *metrics.SLICES, *metrics.OVER_TIME, *netsim.run(flows()).flows}
    documented = set(re.findall(r"`(\w+)`", page("results.md") + page("columns.md")))
    assert names - documented <= set(with_intervals)


@pytest.mark.parametrize("name", netsim.__all__)
def test_every_public_name_is_in_the_reference_with_an_example(name):
    public = getattr(netsim, name)
    assert f"\n### `netsim.{name}`\n" in page("python.md")
    assert ">>> " in public.__doc__
    if inspect.isfunction(public):
        assert [word for word in inspect.signature(public).parameters if f"{word}:" not in public.__doc__] == []


def test_the_controllers_page_has_every_controller():
    assert [name for name in CONTROLLERS if not re.search(rf"^\|\[?`{name}`", page("controllers.md"), re.M)] == []


def test_plots_has_just_the_figures_that_the_manual_shows():
    linked = draw_plots.shown_figures()
    assert linked == {path.relative_to(ROOT / "plots").as_posix() for path in (ROOT / "plots").rglob("*.png")}


def test_the_citation_has_this_version():
    assert f"\nversion: {netsim.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
