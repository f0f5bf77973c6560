"""The summary as a table, with each interval beside its estimate."""

import math
from typing import NamedTuple

from netsim.report.quantities import of_column, read
from netsim.report.sweep import setting, shortened
from netsim.results.points import PointResult

MOST_ROWS = 1_000
_FIRST = ("blocking", "slots", "wrong_share", "overload_share", "utilisation")


class Table(NamedTuple):
    keys: list[str]
    columns: list[tuple[str, str]]  # names and units
    rows: list[tuple[list[str], list[tuple[str, str]]]]  # the keys' settings; the estimates and their intervals
    note: str


def summary_table(points: list[PointResult]) -> Table:
    shown, keys = points[:MOST_ROWS], list(points[0].values)
    names = [
        name
        for name in dict.fromkeys([*_FIRST, *points[0].columns])
        if not name.endswith(("_low", "_high")) and not all(math.isnan(point.columns[name]) for point in shown)
    ]
    rows = [
        ([shortened(setting(point, key) or "–") for key in keys], [_cell(point, name) for name in names])
        for point in shown
    ]
    note = f"The first {MOST_ROWS:,} of {len(points):,} rows; the others are left out here, and are in summary.csv."
    columns = [(name, of_column(name).unit_at(points[0])) for name in names]
    return Table(keys, columns, rows, note * (len(shown) < len(points)))


def _cell(point: PointResult, name: str) -> tuple[str, str]:
    quantity, reading = of_column(name), read(point, name)
    return quantity.text(reading.value), quantity.interval(reading)
