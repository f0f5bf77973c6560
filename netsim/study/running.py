"""Running a scenario: every replication that its folder lacks, then the summing up."""

import os
import platform
from collections.abc import Collection, Generator, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import tomli_w

from netsim import __version__
from netsim.errors import warn
from netsim.results.points import PointResult, StudyResult
from netsim.scenario.building import Point, Scenario, ScenarioLike, build_scenario
from netsim.study.code_version import library_versions, sources
from netsim.study.folder import REPEAT, ResultFolder, check_kept_scenario
from netsim.study.publishing import publish_study
from netsim.study.replicating import Execution, replicate
from netsim.study.schedule import Delivery, Demand, Plan, Sample, sample_of
from netsim.study.tasks import Counted, TaskKey

if TYPE_CHECKING:
    from netsim.study.study import Study


def run(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: Any = None,
    fresh: bool = False,
) -> "Study":
    """Simulate every point of a scenario.

    Args:
        scenario: The name of a shipped scenario, the path of a TOML file, or the same tables as a nested dict.
        overrides: Values for dotted keys, such as `{"flows.load": 0.5}`. A swept key that is given here is no longer
            swept, and the value `None` removes a key. Plain numbers are in packets per slot, slots and seconds, and
            text such as `"100 Mbit/s"` carries its own unit.
        sweep: The values to try for dotted keys, each as a list or as a range such as `"0.1..1 step 0.1"`.
            Every combination is a point.
        out: A folder for the tables, figures and replications. Replications that it already holds are used again,
            so the same call resumes a study that was stopped. Without it, nothing is written.
        workers: The number of local processes. The results do not depend on it.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run on in place of local processes.
        fresh: Whether to discard what `out` holds of these points, and simulate them again. Use it after changing
            something that netsim cannot see, such as a file that your own controller opens by itself.

    Returns:
        The study, whose `summary` has a row for each point.

    Raises:
        InputError: If the scenario or an argument is wrong. Nothing has been simulated then.
        RunError: If a replication fails or cannot be stored. The finished ones are kept in `out`.

    Examples:
        >>> import netsim
        >>> short = {"controller.policy": "oracle", "run.arrivals": 500}
        >>> study = netsim.run("erlang", short, sweep={"flows.load": [0.6, 1.0]})
        >>> study.summary[["flows.load", "arrivals", "exact_blocking"]].round(3)
           flows.load  arrivals  exact_blocking
        0         0.6      5000           0.035
        1         1.0      5000           0.228
    """
    built = open_scenario(scenario, overrides, sweep)
    folder = None if out is None else ResultFolder(out)
    simulated = simulate_study(built, Execution(folder, workers, scheduler, fresh))
    deliver(simulated, folder)

    from netsim.study.study import Study

    return Study(simulated.study, simulated.attachments, simulated.tallies)


class Simulated(NamedTuple):
    """A study, with all that its folder holds."""

    study: StudyResult
    attachments: Mapping[str, bytes]
    tallies: Mapping[TaskKey, Counted]
    findings: list[str]  # those of its warnings that have not been given yet


def open_scenario(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None,
    sweep: Mapping[str, Any] | None,
    unset: Iterable[str] = (),
    also_used: Collection[str] = (),
) -> Scenario:
    sources()  # as they are now, and not as they may have been edited by the time of `Study.save`
    check_kept_scenario(scenario)
    return build_scenario(scenario, overrides, sweep, unset, also_used=also_used)


def simulate_study(scenario: Scenario, how: Execution) -> Simulated:
    points, samples = scenario.points, dict[int, Sample]()

    def plan(row: int) -> Plan:
        samples[row] = yield from _enough_replications(points[row])

    open_ended = any(point.settings.run.precision or point.settings.run.variance_reduction for point in points)
    counted = replicate(scenario, map(plan, range(len(points))), how, open_ended)

    # SciPy, pandas and Matplotlib load only now, so that bad input is refused at once.
    from netsim.results.diagnostics import Outcome, findings
    from netsim.results.summary import summarise

    outcomes = [
        Outcome(point, samples[row].tallies, summarise(point, *samples[row])) for row, point in enumerate(points)
    ]
    found = list(findings(outcomes))
    study = study_result(scenario, [outcome.result for outcome in outcomes], found)
    return Simulated(study, scenario.attachments, counted, found)


def _enough_replications(point: Point) -> Generator[Demand, Delivery, Sample]:
    run = point.settings.run
    if run.precision is None:
        return (yield from sample_of(point, run.replications))

    from netsim.results.precision import Goal  # loads SciPy

    goal, sample = Goal(run.precision, run.replications, run.max_replications), Sample([])
    while True:
        wanted, likely = goal.demand(sample.tallies, point.setup, sample.companions)
        if wanted == len(sample.tallies):
            return sample
        sample = yield from sample_of(point, wanted, likely - wanted, sharpen=True)


def study_result(scenario: Scenario, points: list[PointResult], findings: Sequence[str]) -> StudyResult:
    return StudyResult(
        name=scenario.name,
        points=points,
        warnings=[*scenario.warnings, *findings],
        scenario=tomli_w.dumps(scenario.resolved),
        versions={"netsim": __version__, "python": platform.python_version(), **library_versions()},
        command=REPEAT,
    )


def deliver(simulated: Simulated, folder: ResultFolder | None) -> None:
    """Write the study, and then give its warnings, which a caller may have made into errors."""
    try:
        if folder:
            publish_study(folder, simulated.study, simulated.attachments)
    finally:
        for finding in simulated.findings:
            warn(finding)
