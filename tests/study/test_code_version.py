"""Stored replications outlive a change that cannot alter them, and no other."""

import sys
from pathlib import Path

import pytest

import netsim
from netsim.controllers.registry import CONTROLLERS
from netsim.scenario.building import build_scenario
from netsim.study import code_version, tasks
from tests.helpers import flows

PACKAGE = Path(netsim.__file__).parent

CONTROLLER = '''
"""A controller."""
BUDGET = Key("controller.budget", count(1, 9), 10, "The slots to spend.", label="budget", unit="slots")
WAIT = convert(3, unit="ms")
MARGIN = EachKey("controller.margin", Each.SLICE, number(0), 0.0, "The headroom.", example="[1, 2]")

class Config:
    name = "fixed"
    summary = "It measures."
    colour, marker = "#999933", "v"
    is_reliable = False

    @classmethod
    def advice(cls, inputs) -> Iterator[str]:
        yield "mind the gap"

    def decide(self, load):
        """Admits if there is room."""
        if load < 0:  # never
            raise ValueError(f"bad load {load}")
        return "admit" if load < 1.5 else "block"
'''


def digest(source, path="controllers/fixed.py", with_user_code=False):
    return code_version.behaviour_digest({path: source.encode()}, with_user_code)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("#999933", "#000000"),
        ('"v"', '"o"'),
        ("It measures.", "It counts."),
        ("A controller.", "The fixed controller.\n\nIt is simple.\n"),
        ('"""Admits if there is room."""', ""),
        ("# never", "\n\n            # hardly ever"),
        ("The slots to spend.", "The budget."),
        ('label="budget", unit="slots"', 'label="cost"'),
        ("The headroom.", "The room."),
        ("mind the gap", "take care"),
        ("bad load", "negative load"),
        ('"admit"', "'admit'"),
    ],
)
def test_what_only_describes_is_no_part_of_the_digest(old, new):
    assert old in CONTROLLER
    assert digest(CONTROLLER.replace(old, new)) == digest(CONTROLLER)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("load < 1.5", "load <= 1.5"),
        ("1.5", "1.25"),
        ('unit="ms"', 'unit="s"'),
        ("load < 0", "load < 0.0"),
        ('"block"', '"admit"'),
        ("ValueError", "StopIteration"),
        ("False", "True"),
        ("9), 10", "9), 11"),
        ("0.0,", "1.0,"),
        ('summary = "It measures."', "summary = measure()"),
        ('colour, marker = "#999933", "v"', 'colour, mode = "#999933", "v"'),
        ("        return", "            return"),
    ],
)
def test_anything_that_runs_is(old, new):
    assert old in CONTROLLER
    assert digest(CONTROLLER.replace(old, new)) != digest(CONTROLLER)


def edited(monkeypatch, path, change):
    """From now on, netsim's source seems to have this change."""
    sources = dict(code_version.sources())
    changed = change(sources[path].decode()).encode()
    assert changed != sources[path]
    monkeypatch.setattr(code_version, "sources", lambda: sources | {path: changed})
    for cached in ("result_version", "installed_version"):
        function = getattr(code_version, cached)
        monkeypatch.setattr(code_version, cached, getattr(function, "__wrapped__", function))


@pytest.mark.usefixtures("undrawn")
def test_a_new_colour_or_figure_keeps_a_folder_and_a_new_simulation_does_not(tmp_path, simulated, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".netsim-cache"))
    scenario = flows(controller={"policy": "oracle"}, run={"arrivals": 5})
    netsim.run(scenario, out=tmp_path)
    for name in ("oracle", "tas"):
        config = CONTROLLERS[name]
        path = config.__module__.removeprefix("netsim.").replace(".", "/") + ".py"
        edited(monkeypatch, path, lambda source, config=config: source.replace(config.colour, "#010203"))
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
