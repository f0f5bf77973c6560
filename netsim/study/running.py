"""Running a scenario: every replication that its folder lacks, then the summing up."""

import os
import platform
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import tomli_w

from netsim import __version__
from netsim.common.text import printable
from netsim.errors import warn
from netsim.keys.readers import whole_argument
from netsim.model import limits
from netsim.results.points import StudyResult
from netsim.scenario.building import Scenario, ScenarioLike, build_scenario
from netsim.study.cluster import connection
from netsim.study.folder import REPEAT, ResultFolder
from netsim.study.publishing import publish_study
from netsim.study.replicating import Progress, replicate
from netsim.study.tasks import library_versions

if TYPE_CHECKING:
    from netsim.study.study import Study


def run(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: Any = None,
) -> "Study":
    """Simulate a scenario: a shipped name, a path to a TOML file, or the same tables as a nested dict.

    `overrides` fixes dotted keys and `sweep` varies them. With `out`, results are written to that folder,
    and replications already there are reused. `scheduler` is a Dask address or `distributed.Client`.
    """
    built = build_scenario(scenario, overrides, sweep)
    folder = None if out is None else ResultFolder(out)
    result = simulate_study(built, folder, workers, scheduler)
    deliver(built, result, folder)

    from netsim.study.study import Study

    return Study(result)


def simulate_study(
    scenario: Scenario,
    folder: ResultFolder | None,
    workers: int,
    scheduler: Any,
    progress: Progress = lambda done, total: None,
) -> StudyResult:
    workers = whole_argument("workers", workers, 1, limits.WORKERS)
    for line in scenario.notes:
        print("netsim:", printable(line), file=sys.stderr)
    with nullcontext() if scheduler is None else connection(scheduler) as client:
        if folder:
            folder.claim()
        tallies = replicate(scenario, folder, workers, client, progress)

    # SciPy, pandas and Matplotlib load only now, so that bad input is refused at once.
    from netsim.results.diagnostics import Outcome, findings
    from netsim.results.summary import summarise

    outcomes = [Outcome(point, its, summarise(point, its)) for point, its in zip(scenario.points, tallies, strict=True)]
    return StudyResult(
        name=scenario.name,
        points=[outcome.result for outcome in outcomes],
        warnings=[*scenario.warnings, *findings(outcomes)],
        scenario=tomli_w.dumps(scenario.resolved),
        versions={"netsim": __version__, "python": platform.python_version(), **library_versions()},
        command=REPEAT,
    )


def deliver(scenario: Scenario, study: StudyResult, folder: ResultFolder | None) -> None:
    """Write the study, and then give its warnings, which a caller may have made into errors."""
    try:
        if folder:
            publish_study(folder, study, scenario.attachments)
    finally:
        for finding in study.warnings[len(scenario.warnings) :]:
            warn(finding)
