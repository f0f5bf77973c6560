"""Real processes: pools, interrupts, kills, and a Dask cluster on loopback."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import distributed
import pandas as pd
import psutil
import pytest

import netsim
from tests.helpers import NETSIM, command, flows, saved, wait_until

REPLICATIONS = 16
SCENARIO = flows(run={"arrivals": 4000, "replications": REPLICATIONS // 2, "record": 5}, sweep={"flows.load": [0.5, 1]})


@pytest.fixture(scope="module")
def expected():
    return netsim.run(SCENARIO).summary


@contextmanager
def started(*words, **options):
    """A process in a group of its own, as a shell would start it. Nothing of it outlives the test."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(list(map(str, words)), start_new_session=True, **streams) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def stored(folder):
    return list(folder.glob("replications/*.json"))


def assert_holds(folder, expected):
    pd.testing.assert_frame_equal(netsim.load(folder).summary, expected, check_exact=True)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_a_stopped_run_leaves_no_worker_and_resumes_to_the_same_results(how, tmp_path, expected):
    out = tmp_path / "out"
    words = "run", saved(SCENARIO, tmp_path / "s.toml"), "--out", out, "--workers", 2
    with started(*NETSIM, *words) as process:
        wait_until(lambda: stored(out))
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT) if how == "ctrl-c" else process.kill()
        wait_until(lambda: all(map(has_ended, children)))
        errors = process.communicate()[1]
    assert len(children) >= 2
    if how == "ctrl-c":
        assert (process.returncode, errors.splitlines()[1:]) == (130, ["netsim: interrupted"])
    kept = {path: path.stat().st_mtime_ns for path in stored(out)}
    assert 0 < len(kept) < REPLICATIONS
    assert f"running {REPLICATIONS - len(kept)} of {REPLICATIONS}" in command(*words).stderr
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    assert_holds(out, expected)


def test_ctrl_c_reaches_a_decision_that_would_never_end():
    with started(*NETSIM, "decide", "--loads", "0,0", "--threshold", 5, "--max-slots", "1e12") as process:
        wait_until(lambda: psutil.Process(process.pid).cpu_times().user > 4)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "netsim: interrupted\n")
    assert process.returncode == 130


def test_two_runs_into_one_folder_leave_it_whole(tmp_path, expected):
    words = *NETSIM, "run", saved(SCENARIO, tmp_path / "s.toml"), "--out", tmp_path / "out", "--workers", 1
    with started(*words) as first, started(*words) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    assert_holds(tmp_path / "out", expected)
    assert len(stored(tmp_path / "out")) == REPLICATIONS


def test_workers_need_no_main_guard_even_for_a_policy_defined_in_the_script(tmp_path):
    script = f"""
import multiprocessing, netsim
multiprocessing.set_start_method("spawn")
class Emptiest:
    def choose(self, view):
        return view.slots.argmin()
print("once")
runs = [netsim.run({flows()}, {{"controller.policy": Emptiest}}, workers=n).summary for n in (1, 2)]
print(runs[0].equals(runs[1]))
"""
    (tmp_path / "script.py").write_text(script)
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True).split() == ["once", "True"]


FRAGILE = """
class Fragile:
    def choose(self, view):
        if view.criterion == "packing":
            raise KeyError("oops")
        return view.slots.argmin()
"""


def test_a_failure_names_its_point_and_prints_the_command_that_repeats_it(tmp_path):
    (tmp_path / "my rules.py").write_text(FRAGILE)
    saved(flows(sweep={"controller.criterion": ["any", "packing"]}), tmp_path / "my study.toml")
    policy = "controller.policy=my rules.py:Fragile"
    failed = command("run", "my study.toml", "--set", policy, "--workers", 1, cwd=tmp_path)
    report, repeat = failed.stderr.splitlines()[-2:]
    assert failed.returncode == 1
    assert "replication 0 at controller.criterion = packing failed: KeyError: 'oops'" in report
    assert "my rules.py, line 5" in report
    assert len(stored(tmp_path / "results" / "my study")) == 2
    repeated = command(*shlex.split(repeat)[1:], cwd=tmp_path)
    assert repeated.returncode == 1
    assert "running 1 of 1" in repeated.stderr
    assert "KeyError: 'oops'" in repeated.stderr


def test_a_worker_that_dies_is_reported(tmp_path):
    (tmp_path / "rules.py").write_text("import os\nclass Fatal:\n    def choose(self, view): os._exit(3)")
    with pytest.raises(netsim.RunError, match="worker was lost"):
        netsim.run(flows(controller={"policy": f"{tmp_path / 'rules.py'}:Fatal"}), workers=2)


@contextmanager
def cluster(folder):
    """A scheduler and two workers, which start in a folder of their own."""
    folder.mkdir()
    dask, quiet = (
        (sys.executable, "-m", "dask"),
        {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL},
    )
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            started(*dask, "scheduler", *local, "--port", 0, "--scheduler-file", "s.json", **quiet)
        )
        wait_until(lambda: (folder / "s.json").exists() and (folder / "s.json").read_text().endswith("}"))
        address = json.loads((folder / "s.json").read_text())["address"]
        worker = *dask, "worker", address, *local, "--nthreads", 1, "--no-nanny"
        workers = [stack.enter_context(started(*worker, **quiet)) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, scheduler, workers


def test_dask_gives_the_same_results_though_a_worker_is_killed(tmp_path, expected):
    out = tmp_path / "out"
    with cluster(tmp_path / "elsewhere") as (address, _, workers), distributed.Client(address) as client:
        with started(*NETSIM, "run", saved(SCENARIO, tmp_path / "s.toml"), "--out", out, "--scheduler", address) as run:
            wait_until(lambda: len(stored(out)) >= 2)
            workers[0].kill()
            assert len(stored(out)) < REPLICATIONS
            assert run.wait(timeout=120) == 0
        assert_holds(out, expected)

        # A client works as an address does, and workers need no copy of a policy's file.
        (tmp_path / "rules.py").write_text(FRAGILE + "\nimport os; os.path.exists(__file__) and os.remove(__file__)")
        own = flows(controller={"policy": f"{tmp_path / 'rules.py'}:Fragile"})
        uniform = netsim.run(flows(controller={"policy": "uniform"})).summary
        pd.testing.assert_frame_equal(netsim.run(own, scheduler=client).summary, uniform)
        assert client.status == "running"

        client.run(exec, "import netsim.study.tasks as t; t.code_version = lambda: 'older'", {})
        with pytest.raises(netsim.RunError, match="another netsim"):
            netsim.run(flows(), scheduler=client)


def test_a_lost_scheduler_ends_the_run_with_one_message(tmp_path):
    words = *NETSIM, "run", "flow-level", "--out", tmp_path / "out", "--scheduler"
    with cluster(tmp_path / "elsewhere") as (address, scheduler, _), started(*words, address) as run:
        wait_until(lambda: stored(tmp_path / "out"))
        scheduler.kill()
        _, message = run.communicate(timeout=120)[1].splitlines()
    assert run.returncode == 1
    assert "the scheduler was lost" in message


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        result = command("run", "erlang", "--scheduler", address, cwd=tmp_path)
    assert result.returncode == 2
    [message] = result.stderr.splitlines()
    assert f"{address} does not answer" in message
    assert not list(tmp_path.iterdir())
