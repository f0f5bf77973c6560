"""What a search found, as a row of a table, in sentences and for the report."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

from netsim.common.text import as_toml, label
from netsim.report.searches import Search
from netsim.results.intervals import TAIL
from netsim.results.metrics import SUMMARY, Statistic, metric_named
from netsim.results.points import PointResult, Row
from netsim.study.folder import shell_command
from netsim.study.solving.problems import Problem
from netsim.study.solving.search import Ending, Trial, Verdict

NEAR_LIMIT = 3  # as a factor

Results = Mapping[float, PointResult]  # of each value that was tried


def answer_row(problem: Problem, results: Results, class_columns: list[str]) -> Row:
    """`class_columns` are the limited columns that the summary lacks."""
    _, passing, failing = problem.search.answer
    variable, result = problem.variable, results[passing.value] if passing else None

    def plain(trial: Trial | None) -> object:
        return variable.value_of(trial.value, problem.tried[trial.value].point) if trial else math.nan

    row = problem.values | {
        "value": plain(passing),
        "fails_at": plain(failing),
        "setting": variable.setting(passing.value) if passing else None,
        "limited_by": failing.broken[0] if failing else None,
    }
    row |= result.columns if result else dict.fromkeys(SUMMARY, math.nan)
    for column in class_columns:
        ends = result.estimate(column) if result else (math.nan,) * 3
        row |= zip(metric_named(column).columns(), ends, strict=True)
    return row


def as_search(problem: Problem, first_row: int) -> Search:
    """For the figure and the page. `first_row` is that of its lowest value in the summary."""
    trials, (_, passing, failing) = problem.search.trials, problem.search.answer
    return Search(
        name=problem.name,
        axis=problem.variable.axis_label,
        limits=problem.limits,
        values=[trial.value for trial in trials],
        rows=list(range(first_row, first_row + len(trials))),
        verdicts=[trial.verdict.value for trial in trials],
        value=passing.value if passing else None,
        fails_at=failing.value if failing else None,
        in_words=problem.variable.text(passing.value) if passing else "",
        sentences=sentences(problem),
    )


def sentences(problem: Problem) -> list[str]:
    """The answer, and then what else its reader should know."""
    if problem.skipped:
        return [f"Nothing was searched for, because {problem.skipped}."]
    ending, passing, failing = problem.search.answer
    variable, limits = problem.variable, _limits(problem)
    if ending is Ending.FOUND:
        assert passing is not None
        assert failing is not None
        extreme = "highest" if passing.value < failing.value else "least"
        found = f"The {extreme} {variable.name} with {limits} is {_setting(problem, passing)}"
        said = [f"{found}, where {_figures(problem, passing)}.", _failure(problem, failing)]
    elif ending is Ending.RAN_OUT:
        said = list(_ran_out(problem))
    else:
        said = list(_one_sided(problem))
    return [*said, *_other_boundaries(problem), *_steps(problem), *(_held_demand(problem, passing) if passing else ())]


def caveats(problem: Problem) -> list[str]:
    """What someone who sees only the row must be told."""
    is_found = not problem.skipped and problem.search.answer.ending is Ending.FOUND
    return list(_other_boundaries(problem)) if is_found else sentences(problem)


def progress_line(problem: Problem, trial: Trial) -> str:
    where = f"{problem.name}: " if problem.name else ""
    verdict = "is too close to call" if trial.verdict is Verdict.UNSURE else trial.verdict
    figures = ", ".join(
        f"{column} {_amount(problem, column, ratio.value * problem.limits[column])}"
        for column, ratio in trial.ratios.items()
    )
    return (
        f"{where}{problem.variable.text(trial.value)} {verdict} after {trial.replications:,} replications ({figures})"
    )


def _amount(problem: Problem, column: str, value: float) -> str:
    metric = metric_named(column)
    if math.isnan(value):
        return "undefined"
    if metric.is_percentage:
        return f"{100 * value:.3g}%"
    unit, factor = next(iter(problem.tried.values())).point.units.get(metric.unit_key, ("", 1.0))
    return f"{label(float(f'{value * factor:.3g}'))} {unit}".strip()


def _limits(problem: Problem) -> str:
    def limit(column: str) -> str:
        is_count = metric_named(column).statistic is Statistic.COUNT
        per = f" in {problem.usual_replications:,} replications" if is_count else ""
        return f"{column} at most {_amount(problem, column, problem.limits[column])}{per}"

    return " and ".join(map(limit, problem.limits))


def _figure(problem: Problem, trial: Trial, column: str) -> str:
    value, low, high = (_amount(problem, column, end) for end in problem.measure(column, trial.value, TAIL))
    return f"{column} is {value}" + (f" ({low} to {high})" if low != high else "")


def _figures(problem: Problem, trial: Trial) -> str:
    return " and ".join(_figure(problem, trial, column) for column in problem.limits)


def _setting(problem: Problem, trial: Trial) -> str:
    variable = problem.variable
    if variable.is_factor:
        return f"{label(trial.value)} times the scenario's, or {variable.setting(trial.value)}"
    return variable.text(trial.value)


def _at(problem: Problem, trial: Trial) -> str:
    return f"a factor of {label(trial.value)}" if problem.variable.is_factor else problem.variable.text(trial.value)


def _failure(problem: Problem, trial: Trial) -> str:
    return f"At {_at(problem, trial)}, {_figure(problem, trial, trial.broken[0])}, which breaks its limit."


def _one_sided(problem: Problem) -> Iterator[str]:
    _, passing, failing = problem.search.answer
    trials, variable = problem.search.trials, problem.variable
    tried = f"{variable.name} that was tried, from {_at(problem, trials[0])} to {_at(problem, trials[-1])},"
    widen = "Widen --between" if variable.axis.between else "Give a range further out with --between"
    if passing:
        yield f"Every {tried} keeps {_limits(problem)}."
        yield f"The nearest to a limit is {_at(problem, passing)}, where {_figures(problem, passing)}."
        yield f"{widen}, or tighten the limits."
    elif failing:
        yield f"No {tried} keeps {_limits(problem)}."
        yield f"The nearest is {_at(problem, failing)}, where {_figure(problem, failing, failing.broken[0])}."
        yield f"{widen}, relax the limits, or solve for another key."


def _ran_out(problem: Problem) -> Iterator[str]:
    _, passing, failing = problem.search.answer
    unsure = [trial for trial in problem.search.trials if trial.verdict is Verdict.UNSURE]
    yield f"The replications ran out before the boundary of {problem.variable.name} was found."
    if passing:
        yield f"It is safe to take {_setting(problem, passing)}, where {_figures(problem, passing)}."
    else:
        yield f"No value was shown to keep {_limits(problem)}."
    if failing:
        yield _failure(problem, failing)
    if unsure:
        trial = min(unsure, key=lambda it: (-it.replications, abs(it.worst.value - 1)))
        yield (
            f"At {_at(problem, trial)}, {_figures(problem, trial)} after {trial.replications:,} replications, "
            "which is too few for a verdict at the confidence that a search needs."
        )
    yield (
        f"Raise run.max_replications above {problem.most_replications:,}, lengthen the replications with "
        f"run.arrivals or run.duration{', or allow a wider --within' if passing and failing else ''}."
    )


def _other_boundaries(problem: Problem) -> Iterator[str]:
    """Where the values that were tried show that a column is not monotone."""
    trials, name = problem.search.trials, problem.variable.name
    for column in problem.limits:
        for left, middle, right in combinations(trials, 3):
            ours, *theirs = (trial.ratios[column] for trial in (middle, left, right))
            if all(ours.low > it.high for it in theirs) or all(ours.high < it.low for it in theirs):
                course = ", ".join(
                    f"{_amount(problem, column, trial.ratios[column].value * problem.limits[column])} at "
                    f"{_at(problem, trial)}"
                    for trial in (left, middle, right)
                )
                yield (
                    f"{column} does not move one way with {name}: it is {course}. So there may be other boundaries; "
                    "sweep the key to see them."
                )
                return
    verdicts = [trial for trial in trials if trial.verdict is not Verdict.UNSURE]
    if sum(one.verdict != other.verdict for one, other in pairwise(verdicts)) > 1:
        yield f"The limits have more than one boundary in {name}; choose another with --between."


def _steps(problem: Problem) -> Iterator[str]:
    trials, name, (_, passing, failing) = problem.search.trials, problem.variable.name, problem.search.answer
    if passing and failing:
        column = failing.broken[0]
        # Far from the boundary, a column that stays the same has more likely run into a ceiling.
        near = [trial for trial in trials if 1 / NEAR_LIMIT < trial.ratios[column].value < NEAR_LIMIT]
        flat = [pair for pair in pairwise(near) if _are_identical(problem, column, *pair)]
        if flat:
            one, other = min(flat, key=lambda pair: abs(pair[0].value + pair[1].value - 2 * passing.value))
            yield (
                f"{column} moves in steps with {name}: on the same flows, it is the same at {_at(problem, one)} "
                f"and at {_at(problem, other)}."
            )


def _are_identical(problem: Problem, column: str, one: Trial, other: Trial) -> bool:
    """In every replication that both have, which chance does not do."""
    shared = min(one.replications, other.replications)
    first, second = (problem.measure(column, trial.value, TAIL, shared) for trial in (one, other))
    return first == second and 0 < first.low < first.high and first.value != 1


def _held_demand(problem: Problem, passing: Trial) -> Iterator[str]:
    if held := problem.variable.held_demand(passing.value):
        words = ["--set", f"{problem.variable.key}={problem.variable.setting(passing.value)}"]
        for key, value in held.items():
            words += ["--unset", key] if value is None else ["--set", f"{key}={as_toml(value)}"]
        yield (
            "The demand was held at what the scenario gives at its written capacity. "
            f"To run this answer, add {shell_command(words)}"
        )
