"""`netsim solve`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from netsim.cli import run
from netsim.cli.frontier import parse_limits
from netsim.cli.options import Json, Text, option
from netsim.cli.output import note, show_json, show_lines
from netsim.errors import InputError

if TYPE_CHECKING:
    from netsim.study.solving.problems import Problem
    from netsim.study.solving.search import Trial


def solve(
    scenario: run.ScenarioName,
    key: Annotated[
        str,
        option(
            "The key to solve for, such as network.capacity or flows.load. For a list or a table, the answer is a "
            "factor on all its values. network.capacity.NAME solves for one slice.",
            "KEY",
            "--for",
        ),
    ],
    at_most: Annotated[
        list[str],
        option(
            "A limit, such as peak_blocking=1%, blocking.video=0.02 or wait=50ms. Repeat it for more.", "COLUMN=VALUE"
        ),
    ],
    between: Annotated[
        Text, option("Search between these values. By default the search starts from the scenario's own value.", "A,B")
    ] = None,
    within: Annotated[
        str, option("Stop when a passing and a failing value are within this share. The default is 0.02.", "SHARE")
    ] = "0.02",
    settings: run.Settings = None,
    sweep: run.Sweep = None,
    unset: run.Unset = None,
    out: Annotated[Text, option("The result folder. The default is results/NAME-solve.", "DIR")] = None,
    workers: run.Workers = None,
    scheduler: run.Scheduler = None,
    fresh: run.Fresh = False,
    json: Json = False,
) -> None:
    """Find how far a key can go within limits, such as what capacity is enough for 1% blocking.

    Each point of the scenario's sweep and cases gets its own answer, which truly meets the limits at least 95% of the
    time. The same command resumes a search that was stopped.
    """
    from netsim.scenario.command_line import parse_value
    from netsim.study.folder import ResultFolder
    from netsim.study.running import deliver
    from netsim.study.solving import keys_used_by, repeating_command, solve_problems
    from netsim.study.solving.problems import pose

    limits = parse_limits(at_most)
    built = run.read_scenario(scenario, settings, sweep, unset, keys_used_by(key))
    try:
        ends = None if between is None else parse_value(f"[{between.strip().removeprefix('[').removesuffix(']')}]")
    except InputError as error:
        raise InputError(f"--between: {error}") from None
    share = parse_value(within.removesuffix("%"))
    share = share / 100 if within.endswith("%") and isinstance(share, int | float) else share
    problems = pose(built, key, limits, ends, share)

    folder = ResultFolder(Path("results", f"{built.name}-solve") if out is None else out)
    with run.execution(folder, workers, scheduler, fresh, knows_total=False) as how:
        solution = solve_problems(built, problems, repeating_command(key, limits, ends, share), how, _tell_verdict)
    try:
        if json:
            show_json(solution.rows)
        _show_answers(problems, json)
        sys.stdout.flush()
    finally:
        deliver(solution.simulated, folder)
    run.point_to(folder)


def _tell_verdict(problem: "Problem", trial: "Trial") -> None:
    from netsim.study.solving.answers import progress_line
    from netsim.study.solving.search import Verdict

    if trial.verdict is not Verdict.UNSURE or trial.replications >= problem.most_replications:
        note(progress_line(problem, trial))


def _show_answers(problems: list["Problem"], json: bool) -> None:
    """Print each answer in sentences, which go to standard error if the output is JSON."""
    from netsim.study.solving.answers import as_search

    lines: list[str] = []
    for problem in problems:
        said = as_search(problem).sentences
        lines += [f"At {problem.name}:", *(f"  {line}" for line in said)] if problem.name else said
    if json:
        note("\n".join(lines))
    else:
        show_lines(lines)
