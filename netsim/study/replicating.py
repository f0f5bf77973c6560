"""Getting every replication of a scenario: from its folder, or else from workers."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from netsim.errors import RunError
from netsim.scenario.building import Scenario
from netsim.simulation.tally import Tally
from netsim.study.cluster import Cluster
from netsim.study.failures import failure_report
from netsim.study.folder import ResultFolder
from netsim.study.pool import Pool
from netsim.study.schedule import Schedule
from netsim.study.tasks import Failure
from netsim.study.workers import ThisProcess, Workers

Progress = Callable[[int, int], None]  # hears how many replications are done, and of how many it seems
PATIENCE = 0.5  # seconds; Windows hears Ctrl-C only between waits


def replicate(
    scenario: Scenario, folder: ResultFolder | None, processes: int, client: Any, progress: Progress
) -> list[list[Tally]]:
    """Each point's tallies, in the order of their replications."""
    schedule = Schedule(scenario.points, folder.stored if folder else None)
    progress(schedule.done, schedule.likely_total)
    if schedule.missing:
        # With a precision there may be more to come than is missing now.
        if all(point.settings.run.precision is None for point in scenario.points):
            processes = min(processes, schedule.missing)
        with closing(_workers(processes, client, _needed_later(folder))) as workers:
            while schedule.missing:
                _advance(scenario, folder, schedule, workers)
                progress(schedule.done, schedule.likely_total)
    return schedule.tallies()


def _workers(processes: int, client: Any, needed_later: Sequence[str]) -> Workers:
    if client:
        return Cluster(client)
    return Pool(processes, needed_later) if processes > 1 else ThisProcess()


def _needed_later(folder: ResultFolder | None) -> list[str]:
    drawing = ["matplotlib.figure", "netsim.report.figures", "netsim.report.page"] if folder else []
    return ["netsim.results.summary", "pandas", *drawing]


def _advance(scenario: Scenario, folder: ResultFolder | None, schedule: Schedule, workers: Workers) -> None:
    while schedule.waiting and workers.has_room():
        workers.submit(schedule.waiting.popleft())
    failures = []
    for task, outcome in workers.collect(PATIENCE):
        if isinstance(outcome, Failure):
            failures.append((task, outcome))  # the results beside it are stored first
            continue
        if folder:
            folder.store(task.key, outcome)
        schedule.finish(task, outcome)
    if failures:
        task, failure = failures[0]
        raise RunError(failure_report(scenario, folder, schedule.point_of(task), task, failure))
