"""The page's summary: one table for the screen, the same in parts for paper, and the data to save."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from netsim.report.page import charts
from netsim.report.quantities import of_column, read, shortened
from netsim.report.sweep import describe
from netsim.report.table import column_of
from netsim.results.highlights import decisive_columns, measures, named_class_columns, repeats_blocking
from netsim.results.metrics import ENDS, metric_named
from netsim.results.points import PointResult
from netsim.results.tables import TABLES, as_csv

MOST_ROWS = 1_000
FEW_ROWS = 8  # up to here, paper has room for every interval
LINE = 122  # characters of the printed table that fit across A4
_FIRST = ("blocking", "slots", "wrong_share", "overload_share", "utilisation")
_SHOWN_AS_SHARES = ("admitted", "blocked", "decisions", "wrong", "overloads")
_SAVED = ("summary", "classes", "slices", "over_time")


class ShownColumn(NamedTuple):
    name: str
    unit: str
    cells: list[tuple[str, str]]  # each estimate, and its interval if that goes on a line of its own


class Summary(NamedTuple):
    names: list[str]  # of the rows
    columns: list[ShownColumn]
    printed: list[list[ShownColumn]]  # the same columns, in parts that each fit across a page
    constants: str  # the columns that would be the same in every row
    note: str


def summary(points: list[PointResult], verdicts: dict[int, str]) -> Summary:
    """Lay the summary out for the screen and for paper. `verdicts` has a search's word on the rows that it tried."""
    shown = points[:MOST_ROWS]
    names = [
        shortened(describe(point, point.values), 90) + f" ({verdicts.get(row)})" * (row in verdicts)
        for row, point in enumerate(shown)
    ]
    decisive = decisive_columns(points)
    defined = _columns(shown, decisive)
    constant = [name for name in defined if name not in decisive and _is_constant(shown, name)]
    columns = [name for name in defined if name not in constant]
    printed = [
        _for_paper(shown, name, name in (decisive[0], "peak_blocking", "slots") or len(shown) <= FEW_ROWS)
        for name in columns
    ]
    return Summary(
        names,
        [_for_screen(shown, name) for name in columns],
        _parts(printed, LINE - 3 - min(max(map(len, names)), 50)),
        ", ".join(f"{name} {of_column(name).text(read(shown[0], name).value)}" for name in constant),
        f"The first {MOST_ROWS:,} of {len(points):,} rows; summary.csv has them all." * (len(shown) < len(points)),
    )


def _columns(points: list[PointResult], first: Sequence[str]) -> list[str]:
    every = [*first, *named_class_columns(points), *_FIRST, *(name for point in points for name in point.columns)]
    if {point.columns["dispersion"] for point in points if point.columns["dispersion"] > 0} <= {1}:
        every = [name for name in every if name != "dispersion"]  # that of Poisson packets, which is the default
    return [
        name
        for name in dict.fromkeys(every)
        if (name in first or not (name in _SHOWN_AS_SHARES or _is_end(name, points) or repeats_blocking(points, name)))
        and not all(math.isnan(point.estimate(name).value) for point in points)
    ]


def _is_end(name: str, points: list[PointResult]) -> bool:
    return name.endswith(ENDS) and any(name.rpartition("_")[0] in point.columns for point in points)


def _is_constant(points: list[PointResult], name: str) -> bool:
    """Return whether one value says all. Of a single point, only a 0 is set aside."""
    if metric_named(name).class_name or (name in ("wrong_share", "overload_share") and measures(points)):
        return False  # the interval of a 0 says how rare they are
    first = points[0].estimate(name)
    is_plain = not first.low < first.high and not of_column(name).kind  # it has no interval and no unit to show
    is_same = all(point.estimate(name).value == first.value for point in points)
    return is_same and (first.value == 0 or (len(points) > 1 and is_plain))


def _for_screen(points: list[PointResult], name: str) -> ShownColumn:
    quantity, estimates = of_column(name), [read(point, name) for point in points]
    cells = [(quantity.text(estimate.value), quantity.interval(estimate)) for estimate in estimates]
    return ShownColumn(shortened(name), quantity.unit_at(points[0]), cells)


def _for_paper(points: list[PointResult], name: str, with_interval: bool) -> ShownColumn:
    column = column_of(points, name, with_interval)
    return ShownColumn(shortened(name), column.unit, [(cell.text(), "") for cell in column.cells])


def _parts(columns: list[ShownColumn], room: int) -> list[list[ShownColumn]]:
    """Split the columns into the fewest even parts that each fit into so many characters."""

    def width(column: ShownColumn) -> int:
        return 2 + max(map(len, [*re.split("[_. ]", f"{column.name} {column.unit}"), *(it for it, _ in column.cells)]))

    widths = list(map(width, columns))
    for count in range(1, len(columns)):
        ends = [len(columns) * part // count for part in range(count + 1)]
        if all(sum(widths[start:end]) <= room for start, end in pairwise(ends)):
            return [columns[start:end] for start, end in pairwise(ends)]
    return [[column] for column in columns]


def saved_tables(points: list[PointResult]) -> dict[str, str]:
    """Return the result folder's tables that have rows, packed, by the names of their files."""
    tables = {name: TABLES[name](points) for name in _SAVED}
    return {f"{name}.csv": charts.pack_bytes(as_csv(table)) for name, table in tables.items() if len(table)}
