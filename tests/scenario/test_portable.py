"""A result folder's scenario.toml repeats its study anywhere."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.scenario.building import build_scenario
from netsim.study.tasks import Digests
from tests.helpers import flows, saved

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

RULES = """
from tools.steps import STEP

class Hop:
    def choose(self, view):
        import lazy
        return (int(view.slots.sum()) // STEP + lazy.FIRST) % len(view.slots)
"""


def write(folder, files):
    for name, contents in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())


def sent(built, folder):
    """What a result folder keeps of a scenario."""
    folder.mkdir(exist_ok=True)
    write(folder, built.attachments)
    return saved(built.resolved, folder / "scenario.toml")


def contents(built):
    return [(point.values, Digests().of(point.setup)) for point in built.points]


@pytest.fixture
def home(tmp_path):
    times = np.random.default_rng(0).uniform(0, 30, 900)
    files = {f"{folder}/rules.py": RULES for folder in "ab"}
    files |= {f"{folder}/{name}": text for folder in "ab" for name, text in [("lazy.py", "FIRST = 0")]}
    files |= {"a/tools/steps.py": "STEP = 1", "b/tools/steps.py": "STEP = 3"}
    files |= {"pack/__init__.py": "", "pack/mine.py": "from .base import *", "pack/base.py": RULES}
    files |= {"tools/steps.py": "STEP = 2", "lazy.py": "FIRST = 1"}
    files["call.txt"] = "time\n" + "\n".join(f"{time:.6f}" for time in sorted(times))
    files["day.csv"] = "hour;calls;other\n0;1,5;7\n1;4,25;7\n"
    files["log.csv"] = "time,duration,name,caller\n0.1,2.5,v,555-0100\n0.7,1,v,555-0101\n"
    write(tmp_path / "home", files)
    return tmp_path / "home"


def everything(home):
    scenario = flows(
        network={"traffic": "trace"},
        flows={"load": None, "rates": None, "traces": {"v": "call.txt"}},
        run={"engine": "packet"},
        sweep={"network.slot": [0.02, "50 ms"]},
        cases={
            "day": {
                "flows": {"load": 0.5, "period": 9, "profile": {"file": "day.csv", "column": "calls"}},
                "sweep": {"controller.policy": ["a/rules.py:Hop", "b/rules.py:Hop", "pack.mine:Hop"]},
            },
            "log": {"sweep": {"flows.replay": ["log.csv"]}},
        },
    )
    return build_scenario(saved(scenario, home / "study.toml"))


def test_policies_modules_and_tables_are_kept_and_keeping_them_again_changes_nothing(home, tmp_path):
    built = everything(home)
    path = sent(built, tmp_path / "there")
    shutil.rmtree(home)
    again = build_scenario(path)
    assert contents(again) == contents(built)
    assert len({key for _, key in contents(again)}) == 8
    assert (again.resolved, again.attachments) == (built.resolved, built.attachments)
    kept = path.read_bytes() + b"".join(built.attachments.values())
    assert str(tmp_path).encode() not in kept
    assert b"555-01" not in kept


def test_kept_counts_are_not_read_at_another_slot(home, tmp_path):
    path = sent(everything(home), tmp_path / "there")
    with pytest.raises(netsim.InputError, match=r"keeps counts only for slot 0.02, slot 0.05; .*the original trace"):
        build_scenario(path, {"network.slot": 0.01})


def test_a_moved_folder_runs_again_inside_itself_to_the_same_table(home, tmp_path, monkeypatch):
    def every(turns):
        class Slow:
            def choose(self, view):
                return int(view.slots.sum()) // turns % len(view.slots)

        return Slow

    monkeypatch.chdir(home)
    sweep = {"controller.policy": ["a/rules.py:Hop", every(2), every(5)]}
    before = netsim.run(flows(run={"arrivals": 20, "record": 0}), sweep=sweep, out="out").summary
    monkeypatch.chdir((home / "out").rename(tmp_path / "moved"))
    shutil.rmtree(home)
    pd.testing.assert_frame_equal(netsim.run("scenario.toml", out=".").summary, before)
    assert before["controller.policy"].nunique() == before.slots.nunique() == 3
    assert "lazy" not in sys.modules


LOGS = {
    "mon/log.csv": "time,duration,long\n0,1,9\n2,1,9\n4,1,9\n",
    "tue/log.csv": "time,duration,long\n0,9,9\n1,9,9\n2,9,9\n",
}
ONE_LINE = flows(network={"slices": 1, "capacity": 1.5}, flows={"load": None, "rates": [1]}, run={"arrivals": None})


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize(
    "varied",
    [
        {"sweep": {"flows.replay": list(LOGS)}},
        {"sweep": {"flows.replay": [{"file": "mon/log.csv", "duration": name} for name in ("duration", "long")]}},
        {"cases": {name[:3]: {"flows.replay": name} for name in LOGS}},
    ],
)
def test_files_of_one_name_stay_apart_in_the_kept_scenario(varied, tmp_path, monkeypatch):
    write(tmp_path, LOGS)
    monkeypatch.chdir(tmp_path)
    arguments = ONE_LINE | varied, {}, {"controller.policy": ["oracle", "declared"]}
    first, again = netsim.run(*arguments), netsim.run(sent(build_scenario(*arguments), tmp_path / "there"))
    pd.testing.assert_frame_equal(again.summary, first.summary)
    assert sorted(again.summary.blocked) == [0, 0, 4, 4]
    assert again.compare("controller.policy", "oracle").blocking_difference.tolist() == [0, 0]


def test_files_that_an_earlier_release_kept_under_one_name_get_different_labels(tmp_path):
    kept = {f"inputs/{digit * 12}/log.csv": text for digit, text in zip("01", LOGS.values(), strict=True)}
    write(tmp_path, kept)
    points = build_scenario(
        saved(ONE_LINE | {"sweep": {"flows.replay": list(kept)}}, tmp_path / "scenario.toml")
    ).points
    assert [point.labels["flows.replay"] for point in points] == ["log.csv", "log.csv (2)"]
    assert [point.values["flows.replay"] for point in points] == ["log.csv", "log.csv (2)"]


def test_a_log_with_no_names_repeats_while_the_rates_are_swept(tmp_path):
    write(tmp_path, LOGS)
    scenario = ONE_LINE | {"sweep": {"flows.rates": [[0.4], [1]]}}
    built = build_scenario(scenario, {"flows.replay": tmp_path / "tue/log.csv"})
    assert contents(build_scenario(sent(built, tmp_path / "there"))) == contents(built)


def test_a_kept_file_that_is_a_link_is_refused(tmp_path):
    write(tmp_path, LOGS)
    path = sent(build_scenario(ONE_LINE, {"flows.replay": tmp_path / "mon/log.csv"}), tmp_path / "there")
    [kept] = path.parent.glob("inputs/*/log.csv")
    kept.unlink()
    kept.symlink_to(tmp_path / "tue/log.csv")
    with pytest.raises(netsim.InputError, match=r"flows.replay: .*leads through a link"):
        build_scenario(path)


def test_a_steady_start_keeps_its_shorter_warm_up_in_the_kept_scenario(tmp_path):
    built = build_scenario(flows(sweep={"run.start": ["empty", "steady"]}))
    for each in (built, build_scenario(sent(built, tmp_path))):
        assert [point.setup.warmup for point in each.points] == [10, 2]


# Where release 0.2 had its public names, which is how a class that it pickled refers to them.
PICKLED_AS = {
    "controllers.own_sampling": "View",
    "errors": "InputError NetsimWarning RunError",
    "live.asking": "Decision",
    "live.controller": "Controller Evidence",
    "live.known_loads": "Bound bound decide",
    "live.memory": "Memory",
    "study.running": "run",
    "study.study": "Study load",
}


def test_a_pickle_of_an_earlier_release_finds_every_public_name(tmp_path):
    checks = [
        f"assert pickle.loads(b'cnetsim.{module}\\n{name}\\n.') is netsim.{name}"
        for module, names in PICKLED_AS.items()
        for name in names.split()
    ]
    source = ["import pickle, netsim", *checks, "class Old:\n    def decide(self, request): return None"]
    write(tmp_path, {"old.py": "\n".join(source)})
    assert build_scenario(flows(), {"controller.policy": f"{tmp_path}/old.py:Old"}).points
