"""Getting the replications that plans ask for: from the folder, or else from workers."""

import sys
from collections.abc import Callable, Iterable
from contextlib import closing, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

from netsim.common.text import as_toml, printable
from netsim.errors import InputError, RunError, describe
from netsim.keys.readers import whole_argument
from netsim.model import limits
from netsim.scenario.building import Point, Scenario
from netsim.simulation.companion import Companion
from netsim.study.cluster import Cluster, connection
from netsim.study.folder import ResultFolder, shell_command
from netsim.study.schedule import Plan, Schedule
from netsim.study.tasks import Counted, Failure, Task, TaskKey
from netsim.study.workers import Pool, ThisProcess, Workers

LONGEST_WAIT = 0.5  # seconds; Windows hears Ctrl-C only between waits


class Status(NamedTuple):
    done: int  # replications, the stored ones included
    total: int  # as far as can be told yet
    is_warm: bool  # whether the workers have started and compiled, so that the pace from here on is typical
    companions: tuple[int, int] = (0, 0)  # the companion replications that are done, and that are asked for so far


def _status(schedule: Schedule, is_warm: bool) -> Status:
    own, companions = schedule.replications, schedule.companions
    return Status(own.done, sum(own) + schedule.likely_more, is_warm, (companions.done, sum(companions)))


@dataclass(frozen=True)
class Execution:
    """Where a study runs and is stored. None of it changes a result."""

    folder: ResultFolder | None = None
    workers: int = 1
    scheduler: Any = None
    fresh: bool = False
    progress: Callable[[Status], None] = lambda status: None


def replicate(scenario: Scenario, plans: Iterable[Plan], how: Execution, open_ended: bool) -> dict[TaskKey, Counted]:
    """Carry out the plans, and return the result of every task that they asked for.

    `open_ended` says that they may ask for more than they do at first.
    """
    processes = whole_argument("workers", how.workers, 1, limits.WORKERS)
    if not isinstance(how.fresh, bool):
        raise InputError(f"fresh: must be True or False, not {how.fresh!r}")
    for line in scenario.notes:
        print("netsim:", printable(line), file=sys.stderr)
    with nullcontext() if how.scheduler is None else connection(how.scheduler) as client:
        if how.folder:
            how.folder.claim()
        schedule = Schedule(plans, how.folder, how.fresh)
        how.progress(_status(schedule, is_warm=False))
        if schedule.missing:
            processes = processes if open_ended else min(processes, schedule.missing)
            with closing(_workers(processes, client, how.folder)) as workers:
                _work_through(schedule, workers, scenario, how)
    return schedule.results


def _workers(processes: int, client: Any, folder: ResultFolder | None) -> Workers:
    if client:
        return Cluster(client)
    drawing = ["matplotlib.figure", "netsim.report.figures", "netsim.report.page"] if folder else []
    return Pool(processes, ["netsim.results.summary", "pandas", *drawing]) if processes > 1 else ThisProcess()


def _work_through(schedule: Schedule, workers: Workers, scenario: Scenario, how: Execution) -> None:
    def failed(task: Task, failure: Failure) -> RunError:
        return RunError(_failure_report(scenario, how.folder, schedule.point_of(task), task, failure))

    prepared: dict[int, object] = {}  # holding each controller keeps its id its own
    simulated = 0
    while schedule.missing:
        while schedule.waiting and workers.has_room():
            task = schedule.waiting.popleft()
            if not isinstance(task.setup, Companion) and id(controller := task.setup.controller) not in prepared:
                prepared[id(controller)] = controller
                try:
                    controller.prepare()  # here, so that its result travels to every worker
                except InputError:
                    raise
                except Exception as error:
                    raise failed(task, Failure(describe(error))) from None
            workers.submit(task)
        finished = workers.collect(LONGEST_WAIT)
        results = [(task, outcome) for task, outcome in finished if not isinstance(outcome, Failure)]
        if how.folder:
            for task, counted in results:
                how.folder.store(task.key, counted)
        for task, outcome in finished:
            if isinstance(outcome, Failure):  # only now, so that the results beside it are stored
                raise failed(task, outcome)
        for task, counted in results:
            schedule.finish(task, counted)
        simulated += len(results)
        is_warm = simulated >= max(workers.size, 1) and schedule.has_run_each_kind
        how.progress(_status(schedule, is_warm))


def _failure_report(scenario: Scenario, folder: ResultFolder | None, point: Point, task: Task, failure: Failure) -> str:
    """Say what went wrong, with a command or a call that repeats just that point, up to that replication."""
    kept = f" The finished ones are kept in {folder.path}." if folder else ""
    where = f" at {point.name}" if point.values else ""
    if task.key.is_companion:
        without = "To do without companions, set run.variance_reduction to false"
        return f"a companion replication{where} failed: {failure.description}.{kept} {without}"
    counts = ["run.replications", "run.max_replications"] if point.settings.run.precision else ["run.replications"]
    keys = scenario.overrides | point.written | dict.fromkeys(counts, task.replication + 1)
    named = dict.fromkeys([*scenario.unset, *(key for key, _ in scenario.plan.given())])
    keys = {key: value for key, value in keys.items() if key in point.given or key in counts}
    unset = [key for key in named if key not in point.given | keys]
    policy = point.settings.controller.policy
    if scenario.source is None or not isinstance(policy, str):  # no command line can name a dict or a class
        code = {key: repr(value) for key, value in (keys | dict.fromkeys(unset)).items()}
        if not isinstance(policy, str):
            code["controller.policy"] = getattr(policy, "__name__", "agent")
        overrides = ", ".join(f"{key!r}: {value}" for key, value in code.items())
        repeat = f"netsim.run({'scenario' if scenario.source is None else repr(scenario.source)}, {{{overrides}}})"
    else:
        words = [word for key, value in keys.items() for word in ("--set", f"{key}={as_toml(value)}")]
        words += [word for key in unset for word in ("--unset", key)]
        out = ["--out", str(folder.path)] if folder else []
        repeat = shell_command(["netsim", "run", scenario.source, *words, *out, "--workers", "1"])
    return f"replication {task.replication}{where} failed: {failure.description}.{kept} To repeat it:\n  {repeat}"
