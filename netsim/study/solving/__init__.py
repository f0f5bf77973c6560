"""Solving for a target: the value of one key at which some columns reach their limits.

search.py chooses the values, variable.py makes a point of each, limits.py judges it, problems.py joins the three, and
answers.py says what was found. docs/size-a-link.md has the method.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import tomli_w

from netsim.common.text import label
from netsim.errors import warn
from netsim.keys.members import numbered
from netsim.keys.readers import plain
from netsim.results.metrics import SUMMARY
from netsim.results.points import PointResult, Row
from netsim.scenario.building import Scenario, ScenarioLike
from netsim.scenario.member_keys import whole_key
from netsim.scenario.settings import RunKeys
from netsim.study.folder import QUESTION, ResultFolder, encode_json, shell_command
from netsim.study.publishing import ANSWERS, SEARCHES
from netsim.study.replicating import Execution, replicate
from netsim.study.running import Simulated, deliver, open_scenario, study_result
from netsim.study.solving.problems import Problem, pose
from netsim.study.solving.search import Trial
from netsim.study.solving.variable import solvable_key

if TYPE_CHECKING:
    import pandas as pd


def solve(
    scenario: ScenarioLike,
    key: str,
    at_most: Mapping[str, float | str],
    between: Sequence[float | str] | None = None,
    within: float = 0.02,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: Any = None,
    fresh: bool = False,
) -> "pd.DataFrame":
    """Find how far one key can go within limits on some columns, such as what capacity is enough for 1% blocking.

    A value passes once the upper ends of its intervals are within all limits, and fails once the lower end of one is
    beyond its limit. Until then it gets more replications, up to `run.max_replications` or else 1,000, with
    variance reduction unless `run.variance_reduction` is false. The answer truly meets the limits at least 95% of the
    time. It lies at the boundary nearest the start, and there may be others.
    Where an exact formula gives the blocking of `oracle` or `optimal`, the verdicts come from that instead. While a
    capacity is solved for, the demand stays what the scenario gives at its written capacity.

    Args:
        scenario: The name of a shipped scenario, the path of a TOML file, or the same tables as a nested dict.
        key: A dotted key that takes numbers. If its value is a list or a table, the search is for a factor on all of
            it. `"network.capacity.NAME"` solves for one slice, and the same works for any key by slice or by class.
        at_most: The limit on each column, such as `{"peak_blocking": 0.01, "blocking.video": 0.02}`. Numbers are in the
            summary's units, and text such as `"1%"` or `"50 ms"` carries its own.
        between: Two values to search between, written as the key is, or two factors for a list or a table. Without
            it, the search moves out from the scenario's own value until it has a passing and a failing one.
        within: The search ends when a passing and a failing value are within this share of each other.
            Whole numbers go on to neighbours, unless that takes many more replications.
        overrides: Values for dotted keys, as for `run`. A value for `key` is where the search starts.
        sweep: More keys to vary, as for `run`. Each point of the sweep and cases gets its own answer.
        out: A folder for the replications, and for the tables and the figure of all values that were tried.
            The same call resumes a search that was stopped.
        workers: The number of local processes. The answer does not depend on it.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to run on in place of local processes.
        fresh: Whether to discard what `out` holds of the values that are tried, and simulate them again.

    Returns:
        A row for each point. After `case` and the swept keys, `value` is the passing value nearest the boundary and
        `fails_at` the nearest failing one, in packets per slot, slots and seconds. Either is NaN if there is none.
        `setting` is `value` as text for `--set`, `limited_by` is the column that fails at `fails_at`, and the rest are
        the summary's figures at `value`. `by_formula` says whether the verdicts and the limited columns are exact.
        Where no boundary was found, a warning says why and what to change.

    Raises:
        InputError: If the key is not a number, a column is unknown, the key cannot affect a limit, or the scenario is
            wrong. Nothing has been simulated then.
        RunError: If a replication fails or cannot be stored. The finished ones are kept in `out`.

    Examples:
        Erlang B says that 2 Erlang need 5 lines to block at most 6% of the calls.

        >>> import netsim
        >>> lines = {
        ...     "network": {"slices": 4, "capacity": 1, "inclusive": True},
        ...     "flows": {"rates": [1], "arrival_rate": 2},
        ...     "controller": {"policy": "oracle"},
        ... }
        >>> answer = netsim.solve(lines, "network.slices", at_most={"blocking": 0.06})
        >>> answer[["value", "fails_at", "setting", "limited_by"]]
           value  fails_at setting limited_by
        0      5         4       5   blocking
    """
    built = open_scenario(scenario, overrides, sweep, also_used=keys_used_by(key))
    problems = pose(built, key, at_most, between, within)
    folder = None if out is None else ResultFolder(out)
    solution = solve_problems(
        built, problems, repeating_command(key, at_most, between, within), Execution(folder, workers, scheduler, fresh)
    )
    deliver(solution.simulated, folder)

    import pandas as pd

    from netsim.study.solving import answers

    for problem in problems:
        # The table says no more than the value, so anything beyond the plain answer is given as a warning.
        if said := answers.caveats(problem):
            warn((f"at {problem.name}: " if problem.name else "") + " ".join(said))
    return pd.DataFrame(solution.rows)


def keys_used_by(key: str) -> list[str]:
    """Return the keys that must not be warned of as having no effect, since a search reads or checks them itself."""
    return [RunKeys.max_replications.name, whole_key(solvable_key(key).name)]


def repeating_command(key: str, at_most: Mapping[str, object], between: object, within: object) -> str:
    """Return the command that repeats a search from within its result folder."""
    words = ["netsim", "solve", QUESTION, "--for", key]
    words += [word for column, limit in at_most.items() for word in ("--at-most", f"{column}={plain(limit)}")]
    words += [] if between is None else [f"--between={','.join(map(str, plain(between)))}"]
    return shell_command([*words, "--within", label(within)])


class Solution(NamedTuple):
    rows: list[Row]  # one for each problem
    simulated: Simulated  # a study with a case for each value that was tried


def solve_problems(
    scenario: Scenario,
    problems: list[Problem],
    command: str,
    how: Execution,
    on_look: Callable[[Problem, Trial], None] = lambda problem, trial: None,
) -> Solution:
    tallies = replicate(scenario, [problem.plan(on_look) for problem in problems], how, open_ended=True)

    import pandas as pd

    from netsim.results.diagnostics import Outcome, findings
    from netsim.results.highlights import peak_warning
    from netsim.results.summary import summarise
    from netsim.results.tables import as_csv
    from netsim.study.solving.answers import answer_row, as_search

    trials = [(problem, trial) for problem in problems for trial in problem.simulated]
    names = numbered([", ".join([*problem.labels.values(), problem.variable.text(it.value)]) for problem, it in trials])
    cases = [problem.case(trial.value) for problem, trial in trials]
    tried = scenario.with_cases(dict(zip(names, cases, strict=True)))

    results: list[PointResult] = []
    question = tomli_w.dumps(scenario.resolved)
    rows, searches, answered = [], [], []
    limited = dict.fromkeys(column for problem in problems for column in problem.limits)
    for problem in problems:
        first, its = len(results), dict[float, PointResult]()
        for trial in problem.simulated:
            point, sample = tried.points[len(results)], problem.tried[trial.value].sample
            results.append(its.setdefault(trial.value, summarise(point, *sample)))
            if trial == problem.search.answer.passing and not trial.is_exact:
                answered.append(Outcome(point, sample.tallies, results[-1]))
        rows.append(answer_row(problem, its, [column for column in limited if column not in SUMMARY]))
        if its:
            searches.append(asdict(replace(as_search(problem, first), scenario=question)))

    # Values far from the answer are swamped or idle by design, so only the answers are looked at for warnings.
    shares = next(problem.limits for problem in problems if not problem.skipped)
    found = [*findings(answered), *filter(None, [peak_warning([outcome.result for outcome in answered], shares)])]
    files = {SEARCHES: encode_json(searches), ANSWERS: as_csv(pd.DataFrame(rows))}
    files |= {QUESTION: question.encode(errors="replace"), **scenario.attachments}
    study = replace(study_result(tried, results, found), command=command)
    return Solution(rows, Simulated(study, tried.attachments | files, tallies, found))
