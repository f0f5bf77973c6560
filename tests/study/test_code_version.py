"""Stored replications outlive a change to code that they do not run, and no other."""

import sys
from pathlib import Path

import pytest

import netsim
from netsim.controllers.registry import CONTROLLERS
from netsim.scenario.building import build_scenario
from netsim.study import code_version, tasks
from tests.helpers import flows

PACKAGE = Path(netsim.__file__).parent


def edited(monkeypatch, path, change):
    """Make netsim's source seem to have this change."""
    sources = dict(code_version.sources())
    changed = change(sources[path].decode()).encode()
    assert changed != sources[path]
    monkeypatch.setattr(code_version, "sources", lambda: sources | {path: changed})
    for cached in ("result_version", "installed_version"):
        function = getattr(code_version, cached)
        monkeypatch.setattr(code_version, cached, getattr(function, "__wrapped__", function))


@pytest.mark.usefixtures("undrawn")
def test_a_new_figure_or_command_keeps_a_folder_and_a_new_simulation_does_not(tmp_path, simulated, monkeypatch):
    scenario = flows(controller={"policy": "oracle"}, run={"arrivals": 5})
    netsim.run(scenario, out=tmp_path)
    for path in ("report/palette.py", "cli/run.py", "results/summary.py", "scenario/building.py"):
        edited(monkeypatch, path, lambda source: source + "\nNEW = 1")
    netsim.run(scenario, out=tmp_path)
    assert len(simulated) == 2
    edited(monkeypatch, "simulation/delays.py", lambda source: source + "\nNEW = 1")
    netsim.run(scenario, out=tmp_path)
    assert len(simulated) == 4


OWN = """
import netsim

class Own:
    def decide(self, request):
        netsim.Controller(threshold=5, slices=1)
"""


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize("policy", [*CONTROLLERS, "own.py:Own"])
def test_every_file_that_a_replication_runs_is_in_its_digest(policy, tmp_path, monkeypatch):
    def watch(frame, event, _):
        if (path := Path(frame.f_code.co_filename)).is_relative_to(PACKAGE) and frame.f_code.co_name != "<module>":
            ran.add(path.relative_to(PACKAGE).as_posix())

    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(OWN)
    scenario = flows(network={"slot": 0.01}, controller={"policy": policy}, run={"arrivals": 3, "warmup": 0})
    task, ran = tasks.Tasks(build_scenario(scenario).points[0].setup, tasks.Digests())[0], set()
    assert not isinstance(tasks.perform(task), tasks.Failure)  # once unwatched, for the imports
    sys.setprofile(lambda frame, event, _: event == "call" and watch(frame, event, _))
    try:
        tasks.perform(task)
    finally:
        sys.setprofile(None)
    assert task.key.setup.has_user_code == (policy not in CONTROLLERS)
    assert "simulation/replication.py" in ran
    assert {path for path in ran if not code_version.can_run(path, task.key.setup.has_user_code)} == {"study/tasks.py"}


def test_a_worker_must_have_the_very_same_source(monkeypatch):
    """Even outside the simulation, since the task has to be unpickled there, and its result here."""
    task = tasks.Tasks(build_scenario(flows(run={"arrivals": 1})).points[0].setup, tasks.Digests())[0]
    sent = tasks.packed(task)
    assert not isinstance(tasks.perform_sent(*sent), tasks.Failure)
    edited(monkeypatch, "study/tasks.py", lambda source: source + "\nNEW = 1")
    assert "another netsim" in tasks.perform_sent(*sent).description
