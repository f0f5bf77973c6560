"""Files that a user's class is given as options."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import netsim
from netsim.scenario.building import build_scenario
from tests.helpers import flows, saved

GATE = """
import json

class Gate:
    def __init__(self, weights):
        self.open = json.load(open(weights if isinstance(weights, str) else weights[0]))

    def decide(self, request):
        return 0 if self.open else None
"""
SCENARIO = flows(controller={"policy": "gate.py:Gate", "options": {"weights": "w.json"}}, run={"arrivals": 5})


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    Path("gate.py").write_text(GATE)
    Path("w.json").write_text("true")
    return tmp_path / "home"


def test_changing_the_file_runs_the_point_again_and_the_folder_keeps_it(home, tmp_path, monkeypatch):
    assert netsim.run(SCENARIO, out=tmp_path / "out").summary.blocking[0] == 0
    Path("w.json").write_text("false")
    assert netsim.run(SCENARIO, out=tmp_path / "out").summary.blocking[0] == 1
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(home)
    assert netsim.run("out/scenario.toml").summary.blocking[0] == 1


@pytest.mark.parametrize("weights", ["w.json", Path("w.json"), ["w.json"]])
@pytest.mark.parametrize("there", [None, "false"])
def test_a_worker_gets_the_contents_whatever_it_has_under_that_name(weights, there):
    sent = pickle.dumps(build_scenario(SCENARIO, {"controller.options.weights": weights}).points[0].setup)
    Path("w.json").unlink()
    if there:
        Path("w.json").write_text(there)
    assert pickle.loads(sent).controller.code().open is True


def test_the_file_may_lie_beside_the_scenario(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert netsim.run(saved(SCENARIO, home / "study.toml")).summary.blocking[0] == 0


def test_a_class_still_adds_to_the_users_own_log():
    class Logger:
        def __init__(self, log):
            with Path(log).open("a") as file:
                file.write("started\n")

        def decide(self, request):
            return np.array(0)  # as a model's predict gives it

    Path("log.txt").write_text("before\n")
    study = netsim.run(flows(), {"controller.policy": Logger, "controller.options.log": "log.txt"})
    assert Path("log.txt").read_text() == "before\nstarted\nstarted\n"
    assert study.slices.admitted.tolist() == [400, 0]
