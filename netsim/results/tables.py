"""Results as tables, and tables as CSV."""

import json
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from netsim.results import metrics
from netsim.results.frontier import Unbeaten, marks
from netsim.results.highlights import note_columns
from netsim.results.points import PointResult, Row
from netsim.simulation.tally import Arrival

_FORMULA = re.compile(r"\s*[=+@'-]|[\t\r\n]")


def summary_table(points: list[PointResult]) -> pd.DataFrame:
    return pd.DataFrame([point.values | point.columns for point in points])


def class_table(points: list[PointResult]) -> pd.DataFrame:
    return _rows_of(points, lambda point: point.classes, metrics.CLASSES)


def slice_table(points: list[PointResult]) -> pd.DataFrame:
    return _rows_of(points, lambda point: point.slices, metrics.SLICES)


def over_time_table(points: list[PointResult]) -> pd.DataFrame:
    return _rows_of(points, lambda point: point.over_time, metrics.OVER_TIME)


def replication_table(points: list[PointResult]) -> pd.DataFrame:
    return _rows_of(points, lambda point: point.replications, [*metrics.REPLICATIONS, *note_columns(points)])


def _rows_of(points: list[PointResult], rows: Callable[[PointResult], list[Row]], names: list[str]) -> pd.DataFrame:
    keyed = [point.values | row for point in points for row in rows(point)]
    return pd.DataFrame(keyed, columns=[*points[0].values, *names])


def flow_table(points: list[PointResult]) -> pd.DataFrame:
    slices = max(len(point.slices) for point in points)
    loads = [f"load_{k}" for k in range(slices)]
    rows = [
        point.values | arrival._asdict() | dict(zip(loads, arrival.loads, strict=False))
        for point in points
        for arrival in point.log
    ]
    names = [
        *points[0].values,
        *(column for name in Arrival._fields for column in (loads if name == "loads" else [name])),
    ]
    numbers = dict.fromkeys(["time", "rate", "wait", "departure"], "float64")
    return pd.DataFrame(rows, columns=names).astype(numbers | {"slice": "Int64"})


def frontier_table(points: list[PointResult], found: list[Unbeaten], columns: list[str]) -> pd.DataFrame:
    """Return the frontier's rows of the summary, with their numbers and marks. `columns` were asked about."""
    rows = [unbeaten.row for unbeaten in found]
    # Without rows, the marks of any point still give the columns and their types.
    added = pd.DataFrame(marks(points, found or [Unbeaten(0, False)], columns)).iloc[: len(rows)]
    return pd.concat([summary_table(points).iloc[rows], added.set_axis(rows)], axis="columns")


TABLES = {
    "summary": summary_table,
    "classes": class_table,
    "slices": slice_table,
    "over_time": over_time_table,
    "replications": replication_table,
    "flows": flow_table,
}


def as_csv(table: pd.DataFrame) -> bytes:
    text_columns = {
        str(name): table[name].map(_cell) for name in table if not pd.api.types.is_numeric_dtype(table[name])
    }
    # With CRLF for line ends, a lone CR or LF in a name is quoted too.
    return table.assign(**text_columns).to_csv(index=False, lineterminator="\r\n").encode(errors="replace")


def _cell(value: Any) -> Any:
    """Return a value for CSV. A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
