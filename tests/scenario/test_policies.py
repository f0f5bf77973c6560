"""Users' own policies."""

import importlib
import os
import pickle
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.scenario.building import build_scenario
from netsim.scenario.inputs.local_modules import is_local
from netsim.scenario.inputs.named_classes import find_class
from tests.helpers import flows, saved

pytestmark = pytest.mark.filterwarnings("ignore:blocking is rare")

SOURCE = """
class InTurn:
    def choose(self, view):
        return int(view.slots.sum()) % len(view.slots)
"""


class InTurn:
    def __init__(self):
        self.turn = -1

    def choose(self, view):
        self.turn += 1
        return self.turn % len(view.slots)


def summary(policy, overrides=None, **options):
    return netsim.run(flows(run={"arrivals": 40}), {"controller.policy": policy} | (overrides or {}), **options).summary


@pytest.mark.parametrize("stopping", ["certified", "theorem", "heuristic"])
def test_a_round_robin_of_ones_own_is_uniform(stopping):
    """On equal loads, where the order of the slices, which uniform draws, changes no count."""
    own, uniform = (
        netsim.decide([3, 3, 3], 5, tolerance=2, runs=20, policy=policy, stopping=stopping).slots.tolist()
        for policy in (InTurn, "uniform")
    )
    assert own == uniform


@pytest.mark.parametrize("timing", [{}, {"network.slot": 1e-4}, {"network.slot": 2e-4, "run.engine": "packet"}])
def test_a_round_robin_of_ones_own_is_uniform_where_each_class_has_one_slice(timing):
    overrides = timing | {"flows.allowed": [0, 1], "run.warmup": 1, "run.arrivals": 15}
    pd.testing.assert_frame_equal(summary(InTurn, overrides), summary("uniform", overrides))


def test_it_reaches_workers_as_a_class_a_file_or_a_module(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text(SOURCE)
    monkeypatch.chdir(tmp_path)
    policies = [InTurn, "my_rules.py:InTurn", "my_rules:InTurn"]
    results = netsim.run(flows(), sweep={"controller.policy": policies}, workers=2).summary
    assert list(results.slots) == [netsim.run(flows(), {"controller.policy": InTurn}).summary.slots[0]] * 3
    assert results["controller.policy"][0].endswith(":InTurn")


def test_its_view_is_read_only_and_in_the_users_units():
    views = []

    class Watching(InTurn):
        def choose(self, view):
            views.append(view)
            return super().choose(view)

    controller = netsim.Controller(2, 24, policy=Watching, criterion="Packing", tolerance=1, dispersion=4)
    controller.tell(controller.ask(), 21)
    [view] = views
    assert (list(view.slots), list(view.packets), *view[2:5]) == ([1, 0], [21, 0], 24, 1, "packing")
    with pytest.raises(ValueError, match="read-only"):
        view.packets[0] = 0


@pytest.mark.parametrize("choice", [2, -1, 0.0, None, True])
def test_a_choice_that_is_no_slice_is_refused(choice):
    policy = type("Stray", (), {"choose": lambda self, view: choice})
    with pytest.raises(ValueError, match=r"Stray.choose returned .* from 0 to 1"):
        netsim.decide([1, 2], 3, policy=policy)


def stored(folder):
    return len(list((folder / "replications").iterdir()))


def test_editing_its_file_invalidates_its_results_and_opening_them_runs_nothing(tmp_path):
    path, out = tmp_path / "rules.py", tmp_path / "out"
    path.write_text(SOURCE)
    scenario = saved(flows(controller={"policy": "rules.py:InTurn"}, run={"record": 0}), tmp_path / "s.toml")
    before = netsim.run(scenario, out=out).summary
    written = path.stat()
    path.write_text(SOURCE.replace("int(view.slots.sum())", "int(sum(view.slots))//3"))
    os.utime(path, ns=(written.st_atime_ns, written.st_mtime_ns))
    after = netsim.run(scenario, out=out).summary
    assert stored(out) == 4
    assert before.slots[0] != after.slots[0]

    path.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    pd.testing.assert_frame_equal(netsim.load(out).summary, after)
    assert netsim.load(out).plot()
    assert not (tmp_path / "ran").exists()


def test_a_class_is_known_by_its_code_and_the_values_that_it_uses():
    def starting_at(first):
        class Shifted:
            def choose(self, view):
                return (first + int(view.slots.sum())) % len(view.slots)

        return Shifted

    points = build_scenario(flows(), sweep={"controller.policy": [starting_at(first) for first in (0, 0, 1)]}).points
    first, same, other = (point.setup.controller.code.fingerprint() for point in points)
    assert first == same != other
    assert len({point.policy for point in points}) == 3


def test_classes_that_differ_only_in_a_random_identifier_differ():
    def of_run(run_id):
        return type("Tagged", (), {"decide": lambda self, request: 0 if run_id == first else None})

    first, second = uuid.uuid4().hex, uuid.uuid4().hex
    study = netsim.run(flows(run={"arrivals": 5}), sweep={"controller.policy": [of_run(first), of_run(second)]})
    assert study.summary.blocking.tolist() == [0, 1]


NOTEBOOK_CELL = """
import enum, typing
from netsim.scenario.inputs.passed_classes import PassedClass
Mode, T = enum.Enum("Mode", "A B"), typing.TypeVar("T")
class Picky(typing.Generic[T]):
    def decide(self, request):
        return Mode.A and request.name in {"voice", "video", "data", "control"}
print(PassedClass(Picky).fingerprint())
"""


def test_a_class_has_one_digest_in_every_session():
    def digest(session):
        cell = f"exec(compile({chr(10) * session + NOTEBOOK_CELL!r}, 'cell-{session}', 'exec'))"
        return subprocess.check_output([sys.executable, "-c", cell], env=os.environ | {"PYTHONHASHSEED": str(session)})

    assert digest(1) == digest(2)


USES_A_HELPER = """
import dataclasses
{}

@dataclasses.dataclass
class Mine:
    patience: int = 3

    def decide(self, request):
        return helper.ANSWER
"""


def code_of(policy, overrides=None):
    [point] = build_scenario(flows(controller={"policy": policy}), overrides).points
    return point.setup.controller.code


@pytest.mark.parametrize(
    "importing",
    ["import helper", "from . import helper", "from importlib import *; helper = import_module('helper')"],
)
def test_an_edit_to_a_module_beside_it_is_noticed_and_run(importing, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine.py").write_text(USES_A_HELPER.format(importing))
    (tmp_path / "helper.py").write_text("from deeper import *")
    (tmp_path / "unrelated.py").write_text("1 / 0")
    codes = []
    for answer in (0, 0, 1):
        (tmp_path / "deeper.py").write_text(f"ANSWER = {answer}")
        codes.append(code_of(f"{tmp_path / 'mine.py'}:Mine"))
    assert [code().decide(None) for code in codes] == [0, 0, 1]
    assert codes[0].fingerprint() == codes[1].fingerprint() != codes[2].fingerprint()


@pytest.mark.parametrize("passed", [False, True])
def test_its_modules_travel_with_it_and_no_path_does(passed, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(USES_A_HELPER.format("import helper"))
    (tmp_path / "helper.py").write_text("ANSWER = 7")
    monkeypatch.syspath_prepend(tmp_path)
    code = code_of(importlib.import_module("mine").Mine if passed else "mine:Mine")
    sent = pickle.dumps(code)
    shutil.rmtree(tmp_path)
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)
    assert pickle.loads(sent)().decide(None) == 7
    assert b"pathlib" not in sent


def test_a_passed_class_is_also_known_by_a_module_that_its_method_imports(tmp_path, monkeypatch):
    (tmp_path / "late.py").write_text("class Late:\n    def decide(self, request):\n        import answers")
    monkeypatch.syspath_prepend(tmp_path)
    late, fingerprints = importlib.import_module("late").Late, []
    for answer in (0, 0, 1):
        (tmp_path / "answers.py").write_text(f"ANSWER = {answer}")
        fingerprints.append(code_of(late).fingerprint())
    del sys.modules["late"]
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]


MODEL = "class Model:\n    def act(self):\n        return {}\n"
PICKLED_MODEL = b"cmodel\nModel\n)\x81."
UNPICKLING = """
import pickle
{importing}

at_import = pickle.loads({pickled})

class Learned:
    def __init__(self):
        self.model = pickle.loads({pickled})

    def decide(self, request):
        assert type(at_import) is type(self.model) is type(pickle.loads(pickle.dumps(self.model)))
        yield 0
        return pickle.loads({pickled}).act()
"""


@pytest.mark.parametrize("importing", ["import model", ""])
def test_each_policy_unpickles_with_the_module_beside_it_and_the_users_own_stays(importing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, answer in (("admit", 0), ("block", None)):
        Path(folder).mkdir()
        Path(folder, "model.py").write_text(MODEL.format(answer))
        Path(folder, "queue.py").write_text(UNPICKLING.format(importing=importing, pickled=PICKLED_MODEL))
    if importing:
        monkeypatch.setitem(sys.modules, "model", pytest)
    before, policies = dict(sys.modules), ["admit/queue.py:Learned", "block/queue.py:Learned"]
    study = netsim.run(flows(run={"arrivals": 5}), sweep={"controller.policy": policies})
    assert study.summary.blocking.tolist() == [0, 1]
    live = [netsim.Controller(2, 5, policy=policy) for policy in policies]
    for controller in live:
        controller.tell(controller.ask(), 1)
    assert [controller.decision.outcome for controller in live] == ["admit", "block"]
    assert [sys.modules.get(name) for name in ("model", "queue")] == [before.get("model"), before["queue"]]


def test_what_a_passed_class_imports_in_a_method_travels_and_is_kept(tmp_path, monkeypatch):
    home = tmp_path / "home"
    (home / "tables").mkdir(parents=True)
    (home / "tables/answers.py").write_text("ANSWER = None")
    (home / "late.py").write_text(
        "class Late:\n    def decide(self, request):\n        from tables import answers\n        return answers.ANSWER"
    )
    monkeypatch.syspath_prepend(home)
    built = build_scenario(flows(), {"controller.policy": importlib.import_module("late").Late})
    sent = pickle.dumps(built.points[0].setup.controller.code)
    for name, data in built.attachments.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    shutil.rmtree(home)
    del sys.modules["late"]
    assert netsim.run(saved(built.resolved, tmp_path / "scenario.toml")).summary.blocking[0] == 1
    code = pickle.loads(sent)
    with code.imports:
        assert code().decide(None) is None


def test_a_class_of_an_installed_package_runs_there_and_is_not_copied():
    named = find_class("email.parser:Parser", [])
    assert named.loaded().parsestr("To: you")["to"] == "you"
    assert named.copy() == ("email.parser:Parser", {})


def test_a_library_that_pip_put_on_the_path_is_no_local_module(tmp_path, monkeypatch):
    (tmp_path / "library-1.0.dist-info").mkdir()
    (tmp_path / "library.py").touch()
    assert is_local("library")
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    assert not is_local("library")


class Patient:
    def __init__(self, patience=3):
        self.patience = patience

    def decide(self, request):
        return None


class Picky(InTurn):
    def __init__(self, favourites):
        self.favourites = favourites


@pytest.mark.filterwarnings("error")
def test_each_class_gets_the_options_that_it_takes_and_built_in_policies_none():
    scenario = flows(controller={"options": {"favourites": [1]}})
    sweep = {"controller.policy": [Patient, Picky, "tas"], "controller.options.patience": [1, 2]}
    methods = [point.setup.controller for point in build_scenario(scenario, sweep=sweep).points]
    assert [method.code().patience for method in methods[:2]] == [1, 2]
    assert methods[0].code.fingerprint() != methods[1].code.fingerprint()
    assert (methods[2], methods[4]) == (methods[3], methods[5])
    methods[2].code().favourites.clear()
    assert methods[2].code().favourites == [1]


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        (Patient, {"patients": 1}, r"patients: is not an option of Patient \(at {}\) \(did you mean patience"),
        (Picky, {}, r"favourites: is required by Picky \(at {}\)"),
    ],
)
def test_a_wrong_option_is_refused_with_the_users_file_and_line(policy, options, message):
    place = f".*test_policies.py, line {policy.__init__.__code__.co_firstlineno}"
    with pytest.raises(netsim.InputError, match="controller.options." + message.format(place)):
        code_of(policy, {"controller.options": options})
