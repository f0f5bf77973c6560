import re

import pytest

from netsim.cli.progress import Pace
from netsim.study import running, tasks, workers
from netsim.study.replicating import Execution, Status
from tests.helpers import flows


def test_off_a_terminal_progress_is_a_line_now_and_then_with_the_time_left(capsys):
    now, lines = 0, []
    pace = Pace(lambda: now)
    for now in range(3000):
        # After a minute of compiling one takes ten seconds, and a precision asks for more on the way.
        pace(Status(100 + max(now - 60, 0) // 10, 400 if now < 1500 else 700, is_warm=now >= 70))
        lines += [(now, line) for line in [pace.line_if_due()] if line]
    assert capsys.readouterr().err == "netsim: running 300 of 400 replications; 100 are stored\n"
    assert 10 < len(lines) < 30
    assert lines[0][1] == "100 of 400 replications after 15 s"
    estimates = [(when, line) for when, line in lines if "left" in line]
    assert estimates[0][0] < 100
    for when, line in estimates[-10:]:
        end = 3060 if when < 1500 else 6060
        assert int(re.search(r"about (\d+) min left", line)[1]) == pytest.approx((end - when) / 60, abs=1)


def test_the_first_estimate_counts_no_compile_even_of_a_second_controller(monkeypatch):
    """Each replication takes a second, and the first of each controller half a minute more."""
    now, compiled, estimates = 0, set(), []

    def perform(task):
        nonlocal now
        now += 1 if type(task.setup.controller) in compiled else 31
        compiled.add(type(task.setup.controller))
        return tasks.perform(task)

    def progress(status):
        pace(status)
        if pace.time_left() and status.done < status.total:
            estimates.append((pace.time_left(), f"about {status.total - status.done} s left"))

    pace = Pace(lambda: now)
    monkeypatch.setattr(workers, "perform", perform)
    sweep = {"controller.policy": ["oracle", "tas"], "flows.load": [0.3, 0.5, 0.7]}
    running.simulate_study(running.open_scenario(flows(run={"arrivals": 5}), {}, sweep), Execution(progress=progress))
    assert len(estimates) == 12 - 3
    assert all(estimate == truth for estimate, truth in estimates)
