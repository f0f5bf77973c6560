"""Real processes: pools, interrupts, kills, and a Dask cluster on loopback."""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import distributed
import pandas as pd
import psutil
import pytest

import netsim
from netsim.study import code_version
from tests.cli.in_process import command
from tests.helpers import NETSIM, flows, saved, wait_until

SCENARIO = flows(
    controller={"criterion": "any"},
    run={"arrivals": 1200, "precision": 0.03, "record": 5},
    sweep={"flows.load": [0.7, 1.2]},
)
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture(scope="module")
def expected():
    summary = netsim.run(SCENARIO).summary
    assert summary.replications.nunique() == 2  # so one point has asked for more on the way
    return summary


@contextmanager
def started(*words, **options):
    """A process in a group of its own, as a shell would start it. Nothing of it outlives the test."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    # A child inherits an ignored SIGINT, which pytest has if it was started in the background.
    theirs = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(list(map(str, words)), start_new_session=True, **streams) as process:
        signal.signal(signal.SIGINT, theirs)
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def stored(folder):
    return list(folder.glob("replications/*.json"))


def assert_holds(folder, expected):
    pd.testing.assert_frame_equal(netsim.load(folder).summary, expected, check_exact=True)


def news(errors):
    """The lines of standard error that are not about progress."""
    return [line for line in errors.splitlines() if not re.match(r"netsim: (running )?\d+ of \d+ replications", line)]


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
        assert (process.returncode, news(errors)) == (130, ["netsim: interrupted"])
    kept = {path: path.stat().st_mtime_ns for path in stored(out)}
    assert 0 < len(kept) < expected.replications.sum()
    assert f"; {len(kept)} are stored" in command(*words[:-1], 2 if how == "kill -9" else 1).stderr
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    assert_holds(out, expected)


FIRST_POOL = """
import signal, loky
from netsim.study.workers import _interrupts_held
pool = loky.ProcessPoolExecutor(1)
with _interrupts_held():
    worker = pool.submit(signal.pthread_sigmask, signal.SIG_BLOCK, [])
    print(signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, []), signal.SIGINT in worker.result())
"""


def test_ctrl_c_is_held_back_while_the_first_pool_of_a_process_starts():
    assert subprocess.check_output([sys.executable, "-c", FIRST_POOL], text=True).split() == ["True", "True"]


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
    assert len(stored(tmp_path / "out")) == expected.replications.sum()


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
    assert re.search(r"replication 0 at .*criterion = packing failed: .*KeyError: 'oops'.*my rules.py, line 5", report)
    assert len(stored(tmp_path / "results" / "my study")) == 2
    repeated = command(*shlex.split(repeat)[1:], cwd=tmp_path)
    assert repeated.returncode == 1
    assert "running 1 of 1" in repeated.stderr
    assert "KeyError: 'oops'" in repeated.stderr


def test_the_command_that_repeats_a_failure_works_with_cases_and_a_precision(tmp_path):
    (tmp_path / "rules.py").write_text(FRAGILE)
    own = {"controller.policy": "rules.py:Fragile", "sweep": {"controller.criterion": ["any", "packing"]}}
    saved(flows(cases={"tas": {}, "own": own}, run={"precision": 0.1, "arrivals": 10}), tmp_path / "s.toml")
    report, repeat = command("run", "s.toml", "--workers", 1, cwd=tmp_path).stderr.splitlines()[-2:]
    assert "at case = own, controller.criterion = packing failed" in report
    repeated = command(*shlex.split(repeat)[1:], cwd=tmp_path)
    assert ["running 1 of 1" in repeated.stderr, "'oops'" in repeated.stderr] == [True, True]


def test_a_worker_that_dies_is_reported(tmp_path):
    (tmp_path / "rules.py").write_text("import os\nclass Fatal:\n    def choose(self, view): os._exit(3)")
    with pytest.raises(netsim.RunError, match="worker was lost"):
        netsim.run(flows(controller={"policy": f"{tmp_path / 'rules.py'}:Fatal"}), workers=2)


@contextmanager
def cluster(folder):
    """A scheduler, and a function that starts a worker. They run in a folder of their own."""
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
        yield address, scheduler, lambda: stack.enter_context(started(*worker, **quiet))


@pytest.fixture
def dask(tmp_path):
    with cluster(tmp_path / "elsewhere") as parts:
        yield parts


MEETING = """
import os, pathlib, time

class Meeting:
    def decide(self, request):
        here = pathlib.Path({folder!r})
        (here / f"worker-{{os.getpid()}}").touch()
        deadline = time.monotonic() + 90
        while len(list(here.glob("worker-*"))) < 2:
            assert time.monotonic() < deadline, "no other worker got a replication"
            time.sleep(0.02)
"""


def join_late(address, start_worker, folder):
    """Start two workers one by one, under a run whose first replication ends only once the second has one too."""
    (folder / "late.py").write_text(MEETING.format(folder=str(folder)))
    scenario = flows(controller={"policy": f"{folder / 'late.py'}:Meeting"}, run={"arrivals": 1, "replications": 4})
    with ThreadPoolExecutor() as background:
        run = background.submit(netsim.run, scenario, scheduler=address)
        first = start_worker()
        wait_until(lambda: list(folder.glob("worker-*")))
        both = first, start_worker()
        run.result()
    return both


def test_dask_gives_the_same_results_though_workers_join_late_and_one_is_killed(dask, tmp_path, expected):
    out, (address, _, start_worker) = tmp_path / "out", dask
    workers = join_late(address, start_worker, tmp_path)
    assert {path.name for path in tmp_path.glob("worker-*")} == {f"worker-{worker.pid}" for worker in workers}
    with distributed.Client(address) as client, ThreadPoolExecutor() as background:
        run = background.submit(netsim.run, SCENARIO, out=out, scheduler=address)
        wait_until(lambda: len(stored(out)) >= 2)
        workers[0].kill()
        assert len(stored(out)) < expected.replications.sum()
        run.result(timeout=120)
        assert_holds(out, expected)

        # A client works as an address does, and workers need no copy of a policy's file.
        (tmp_path / "rules.py").write_text(FRAGILE)
        own = flows(controller={"policy": f"{tmp_path / 'rules.py'}:Fragile"})
        here = netsim.run(own).summary
        (tmp_path / "rules.py").write_text(FRAGILE + "\nimport os; os.path.exists(__file__) and os.remove(__file__)")
        pd.testing.assert_frame_equal(netsim.run(own, scheduler=client).summary, here)
        assert client.status == "running"

        question = flows(run={"arrivals": 50}), "flows.load", {"blocking": 0.3}
        there = netsim.solve(*question, within=0.9, scheduler=client)
        pd.testing.assert_frame_equal(there, netsim.solve(*question, within=0.9), check_exact=True)

        with (
            mock.patch.object(code_version, "installed_version", return_value="newer"),
            pytest.raises(netsim.RunError, match="another netsim"),
        ):
            netsim.run(flows(), scheduler=client)


def test_a_lost_scheduler_ends_the_run_with_one_message(dask, tmp_path):
    address, scheduler, start_worker = dask
    start_worker()
    with started(*NETSIM, "run", "flow-level", "--out", tmp_path / "out", "--scheduler", address) as run:
        wait_until(lambda: stored(tmp_path / "out"))
        scheduler.kill()
        [message] = [line for line in news(run.communicate(timeout=120)[1]) if "to join" not in line]
    assert run.returncode == 1
    assert "the scheduler was lost" in message


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        result = subprocess.run(
            [*NETSIM, "run", "erlang", "--scheduler", address], cwd=tmp_path, capture_output=True, text=True
        )
    assert result.returncode == 2
    [message] = result.stderr.splitlines()
    assert f"{address} does not answer" in message
    assert not list(tmp_path.iterdir())
