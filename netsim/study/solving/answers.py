"""What a search found, as a row of a table, in sentences and for the report."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, pairwise

from netsim.common.text import as_toml, label
from netsim.keys.declaration import Trait
from netsim.report.searches import SearchResult, claim
from netsim.results.intervals import TAIL
from netsim.results.metrics import SUMMARY, Statistic, metric_named
from netsim.results.points import PointResult, Row
from netsim.simulation.setup import FlowSetup
from netsim.study.folder import shell_command
from netsim.study.solving.problems import BESIDE_FORMULA, Problem
from netsim.study.solving.search import Ending, Trial, Verdict

NEAR_LIMIT = 3  # as a factor

Results = Mapping[float, PointResult]  # of each value that was simulated


def answer_row(problem: Problem, results: Results, extra_columns: list[str]) -> Row:
    """Return a problem's row of the answers. `extra_columns` are the limited columns that the summary lacks."""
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
    for column in extra_columns:
        ends = result.estimate(column) if result else (math.nan,) * 3
        row |= zip(metric_named(column).columns(), ends, strict=True)
    for column, exact in problem.tried[passing.value].exact.items() if passing else ():
        row |= dict.fromkeys(metric_named(column).columns(), exact)
    return row | {"by_formula": _is_by_formula(problem)}


def as_search(problem: Problem, first_row: int = 0) -> SearchResult:
    """Describe a search for the terminal, the figure and the page. `first_row` is its lowest value's in the summary."""
    trials, (_, passing, failing), variable = problem.simulated, problem.search.answer, problem.variable
    exact: dict[str, list[tuple[float, float]]] = {}
    for value in sorted(problem.tried):
        for column, known in problem.tried[value].exact.items():
            exact.setdefault(column, []).append((value, known))
    search = SearchResult(
        name=problem.name,
        axis=variable.axis_label,
        limits=problem.limits,
        values=[trial.value for trial in trials],
        rows=list(range(first_row, first_row + len(trials))),
        verdicts=[trial.verdict.value for trial in trials],
        value=passing.value if passing else None,
        fails_at=failing.value if failing else None,
        in_words=_at(problem, passing) if passing else "",
        fails_in_words=_at(problem, failing) if failing else "",
        subject=f"the {variable.key.label}",
        goal=_limits(problem) if problem.tried else "",
        is_exact=bool(passing and passing.is_exact),
        exact=exact,
    )
    if problem.skipped:
        return replace(search, sentences=[f"Nothing was searched for, because {problem.skipped}."])
    return replace(search, sentences=[*claim(search), *_details(problem)])


def _details(problem: Problem) -> Iterator[str]:
    """Yield what the reader of an answer should know besides."""
    ending, passing, failing = problem.search.answer
    if ending in (Ending.EVERYTHING_PASSES, Ending.NOTHING_PASSES):
        yield from _one_sided(problem)
    else:
        if not passing:
            yield f"No value of the {problem.variable.key.label} was shown to keep {_limits(problem)}."
        yield from (f"At {_at(problem, it)}, {_figures(problem, it)}." for it in (passing, failing) if it)
    if ending is Ending.RAN_OUT:
        yield from _ran_out(problem)
    if _is_by_formula(problem):
        yield (
            "These figures come from the exact formula, and not from simulation. "
            f"Other columns rest on just {BESIDE_FORMULA} replications."
        )
    shown = list(_other_boundaries(problem))
    if passing and failing and (shown or not _has_one_boundary(problem)):
        yield _nearest_boundary(problem)
    yield from shown
    yield from _steps(problem)
    yield from _growing_traffic(problem)
    if passing:
        yield from _how_to_run(problem, passing)


def caveats(problem: Problem) -> list[str]:
    """Return what someone who sees only the row must be told."""
    if problem.skipped or problem.search.answer.ending is not Ending.FOUND:
        return as_search(problem).sentences
    shown = list(_other_boundaries(problem))
    nearest = [_nearest_boundary(problem)] if shown or _can_be_crowded_out(problem) else []
    return [*nearest, *shown, *_growing_traffic(problem)]


def _is_by_formula(problem: Problem) -> bool:
    ends = [end for end in problem.search.answer[1:] if end]
    return bool(ends) and all(end.is_exact for end in ends)


def progress_line(problem: Problem, trial: Trial) -> str:
    where = f"{problem.name}: " if problem.name else ""
    verdict = "is too close to call" if trial.verdict is Verdict.UNSURE else trial.verdict
    figures = ", ".join(
        f"{metric_named(column).label} {_amount(problem, column, ratio.value * problem.limits[column])}"
        for column, ratio in trial.ratios.items()
    )
    basis = "by the formula" if trial.is_exact else f"after {trial.replications:,} replications"
    return f"{where}{_at(problem, trial)} {verdict} {basis} ({figures})"


def _amount(problem: Problem, column: str, value: float) -> str:
    """Write a column's value in the scenario's unit, with three digits, or as many as tell it from its limit."""
    metric, limit = metric_named(column), problem.limits[column]
    if math.isnan(value):
        return "undefined"
    digits = next((n for n in range(3, 7) if f"{value:.{n}g}" != f"{limit:.{n}g}"), 6)
    if metric.is_percentage:
        return f"{100 * value:.{digits}g}%"
    own_unit = "" if metric.is_share else metric.unit
    unit, factor = next(iter(problem.tried.values())).point.units.get(metric.unit_key, (own_unit, 1.0))
    return f"{label(float(f'{value * factor:.{digits}g}'))} {unit}".strip()


def _limits(problem: Problem) -> str:
    def limit(column: str) -> str:
        metric = metric_named(column)
        per = f" in {problem.usual_replications:,} replications" if metric.statistic is Statistic.COUNT else ""
        return f"{metric.label} at or under {_amount(problem, column, problem.limits[column])}{per}"

    return " and ".join(map(limit, problem.limits))


def _figures(problem: Problem, trial: Trial) -> str:
    """Give the limited columns with their intervals. For a value that fails, give only those that it breaks."""

    def figure(column: str) -> str:
        value, low, high = (_amount(problem, column, end) for end in problem.measure(column, trial.value, TAIL))
        return f"{metric_named(column).label} came to {value}" + (f" ({low} to {high})" if low != high else "")

    return " and ".join(map(figure, trial.broken or problem.limits))


def _at(problem: Problem, trial: Trial) -> str:
    return problem.variable.text(trial.value)


def _one_sided(problem: Problem) -> Iterator[str]:
    _, passing, failing = problem.search.answer
    trials, variable = problem.search.trials, problem.variable
    tried = f"that was tried, from {_at(problem, trials[0])} to {_at(problem, trials[-1])},"
    widen = "Widen --between" if variable.axis.between else "Give a range further out with --between"
    if passing:
        yield f"No boundary was found: every value {tried} meets the limits."
        yield f"The nearest to a limit is {_at(problem, passing)}, where {_figures(problem, passing)}."
        yield f"{widen}, or tighten the limits."
    elif failing:
        yield f"No value of the {variable.key.label} {tried} keeps {_limits(problem)}."
        yield f"The nearest is {_at(problem, failing)}, where {_figures(problem, failing)}."
        yield f"{widen}, relax the limits, or solve for another key."


def _ran_out(problem: Problem) -> Iterator[str]:
    _, passing, failing = problem.search.answer
    unsure = [trial for trial in problem.search.trials if trial.verdict is Verdict.UNSURE]
    unreached = "the boundary was narrowed down" if passing and failing else "the boundary was found"
    yield f"The replications ran out before {unreached}."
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


def _class_rates(problem: Problem) -> dict[str, float]:
    setup = next(iter(problem.tried.values())).point.setup
    return {each.name: float(each.rate) for each in setup.classes if each.share} if isinstance(setup, FlowSetup) else {}


def _has_one_boundary(problem: Problem) -> bool:
    """Return whether the limits have just one boundary, as the blocking of equal flows has in demand or capacity."""
    is_size = bool(problem.variable.key.traits & (Trait.CAPACITY | Trait.DEMAND))
    is_blocking = all("blocked" in metric_named(column).total for column in problem.limits)
    return is_size and is_blocking and len(_class_rates(problem)) == 1


def _can_be_crowded_out(problem: Problem) -> bool:
    """More capacity can let in larger flows, which then block a limited class more than it was blocked before."""
    rates = _class_rates(problem)
    limited = [rates[name] for column in problem.limits if (name := metric_named(column).class_name) in rates]
    return Trait.CAPACITY in problem.variable.key.traits and any(rate < max(rates.values()) for rate in limited)


def _nearest_boundary(problem: Problem) -> str:
    variable = problem.variable
    if between := variable.axis.between:
        which = f"a boundary between {variable.text(between[0])} and {variable.text(between[1])}"
    else:
        which = f"the boundary nearest the start, {variable.text(variable.axis.start)}"
    why = ", since less capacity can keep out larger flows" if _can_be_crowded_out(problem) else ""
    return f"This is {which}. There may be others{why}; sweep the key to see them."


def _other_boundaries(problem: Problem) -> Iterator[str]:
    """Say so if the values that were tried show that a column is not monotone."""
    trials, name = problem.search.trials, problem.variable.key.label
    for column in problem.limits:
        for left, middle, right in combinations(trials, 3):
            ours, *theirs = (trial.ratios[column] for trial in (middle, left, right))
            if all(ours.low > it.high for it in theirs) or all(ours.high < it.low for it in theirs):
                course = ", ".join(
                    f"{_amount(problem, column, trial.ratios[column].value * problem.limits[column])} at "
                    f"{_at(problem, trial)}"
                    for trial in (left, middle, right)
                )
                yield f"The {metric_named(column).label} does not move one way with the {name}: it is {course}."
                return
    verdicts = [trial for trial in trials if trial.verdict is not Verdict.UNSURE]
    if sum(one.verdict != other.verdict for one, other in pairwise(verdicts)) > 1:
        yield "The values that were tried cross the limits more than once; choose another boundary with --between."


def _steps(problem: Problem) -> Iterator[str]:
    trials, name, (_, passing, failing) = problem.simulated, problem.variable.key.label, problem.search.answer
    if passing and failing:
        column = failing.broken[0]
        # Far from the boundary, a column that stays the same has more likely run into a ceiling.
        near = [trial for trial in trials if 1 / NEAR_LIMIT < trial.ratios[column].value < NEAR_LIMIT]
        flat = [pair for pair in pairwise(near) if _are_identical(problem, column, *pair)]
        if flat:
            one, other = min(flat, key=lambda pair: abs(pair[0].value + pair[1].value - 2 * passing.value))
            yield (
                f"The {metric_named(column).label} moves in steps with the {name}: on the same flows, it is the same "
                f"at {_at(problem, one)} and at {_at(problem, other)}."
            )


def _are_identical(problem: Problem, column: str, one: Trial, other: Trial) -> bool:
    """Return whether a column is the same in every replication that both trials have, which chance does not do."""
    shared = min(one.replications, other.replications)
    first, second = (problem.measure(column, trial.value, TAIL, shared) for trial in (one, other))
    return first == second and 0 < first.low < first.high and first.value != 1


def _growing_traffic(problem: Problem) -> Iterator[str]:
    setup = next(iter(problem.tried.values())).point.setup
    if Trait.CAPACITY in problem.variable.key.traits and isinstance(setup, FlowSetup):
        for condition in setup.conditions:
            if not condition.is_capacity and condition.are_shares.any():
                yield (
                    f"The cross traffic of {label(condition.name)} is a share of the capacity, and changed with it; "
                    "give it as a rate to hold it."
                )


def _how_to_run(problem: Problem, passing: Trial) -> Iterator[str]:
    """Give the options that run the answer, where its value alone does not tell them."""
    variable, held = problem.variable, problem.variable.held_demand(passing.value)
    words = ["--set", f"{variable.whole}={variable.setting(passing.value)}"]
    for key, value in held.items():
        words += ["--unset", key] if value is None else ["--set", f"{key}={as_toml(value)}"]
    if held:
        yield "The demand was held at what the scenario gives at its written capacity."
    if held or variable.is_factor:
        yield f"To run this answer, add {shell_command(words)}"
