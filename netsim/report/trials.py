"""What a chart of a search shows of one limited column, in the scenario's units."""

from typing import NamedTuple

from netsim.report.quantities import of_column, read
from netsim.report.searches import SearchResult
from netsim.results.metrics import Estimate
from netsim.results.points import PointResult

VERDICTS = {"passes": "meets all limits", "fails": "breaks a limit", "unsure": "too close to tell"}
FORMULA_NAME = "exact formula"
_FORMULA_REACH = 0.3  # of the answer, to each side


class Trials(NamedTuple):
    limit: float
    estimates: list[Estimate]  # at each of the search's values; the formula's where that gave the verdict
    formula: list[tuple[float, float]]  # its values near the answer, if it was used


def trials(points: list[PointResult], search: SearchResult, column: str) -> Trials:
    factor = of_column(column).factor(points[search.rows[0]])
    exact = {x: y * factor for x, y in search.exact.get(column, [])}
    estimates = [
        Estimate(exact[x]) if x in exact else read(points[row], column)
        for x, row in zip(search.values, search.rows, strict=True)
    ]
    answer = search.value
    formula = [
        (x, y)
        for x, y in exact.items()
        if answer is None or x in search.values or abs(x - answer) <= _FORMULA_REACH * abs(answer)
    ]
    return Trials(search.limits[column] * factor, estimates, formula)


def answer_row(search: SearchResult) -> int | None:
    """Return the summary's row of the passing value that is the answer."""
    return None if search.value is None else search.rows[search.values.index(search.value)]
