"""Users' own policies."""

import os

import pandas as pd
import pytest

import netsim
from tests.helpers import command, flows, saved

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
@pytest.mark.parametrize("timing", [{}, {"network.slot": 1e-4}, {"network.slot": 2e-4, "run.engine": "packet"}])
def test_a_round_robin_of_ones_own_is_uniform(stopping, timing):
    overrides = timing | {"controller.stopping": stopping, "run.warmup": 1, "run.arrivals": 15}
    pd.testing.assert_frame_equal(summary(InTurn, overrides), summary("uniform", overrides))


def test_it_reaches_workers_as_a_class_a_file_or_a_module(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text(SOURCE)
    monkeypatch.chdir(tmp_path)
    policies = ["uniform", InTurn, "my_rules.py:InTurn", "my_rules:InTurn"]
    results = netsim.run(flows(), sweep={"controller.policy": policies}, workers=2).summary
    assert results.slots.nunique() == 1
    assert results["controller.policy"][1].endswith(":InTurn")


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
    assert command("plot", out).returncode == 0
    assert not (tmp_path / "ran").exists()


def test_a_class_is_known_by_its_code_and_the_values_that_it_uses(tmp_path):
    def starting_at(first):
        class Shifted:
            def choose(self, view):
                return (first + int(view.slots.sum())) % len(view.slots)

        return Shifted

    counts = []
    for first in (0, 0, 1):
        summary(starting_at(first), {"run.record": 0}, out=tmp_path)
        counts.append(stored(tmp_path))
    assert counts == [2, 2, 4]
