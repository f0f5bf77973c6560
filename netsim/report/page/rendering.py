"""The page's parts, put into its template, and its table of the summary."""

import math
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import jinja2

from netsim.common.text import printable
from netsim.report.page import charts
from netsim.report.page.details import point_views
from netsim.report.page.explorer import explorer
from netsim.report.page.headline import main_figures, simulated, swept
from netsim.report.page.trade_offs import trade_off_views
from netsim.report.quantities import of_column, read, shortened
from netsim.report.searches import Search
from netsim.report.sweep import comparable, setting
from netsim.results.highlights import leading_columns
from netsim.results.points import PointResult, StudyResult

MOST_ROWS = 1_000
_FIRST = ("blocking", "slots", "wrong_share", "overload_share", "utilisation")


class SummaryTable(NamedTuple):
    keys: list[str]
    columns: list[tuple[str, str]]  # names and units
    rows: list[tuple[list[str], list[tuple[str, str]]]]  # the keys' settings; the estimates and their intervals
    note: str


def render_page(study: StudyResult, searches: Sequence[Search] = ()) -> bytes:
    """`searches` are given where the study's points are the values that `solve` tried."""
    points = comparable(study.points)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(_text(__package__, "report.html.j2")).render(
        study=study,
        name=_title(study.name),
        answers=[search for search in searches if search.sentences],
        simulated=simulated(points),
        swept=swept(points),
        main_figures=main_figures(points),
        leaves_out_yardsticks=len({point.is_yardstick for point in points}) > 1,
        explorer=explorer(points),
        trade_off=trade_off_views(points),
        details=point_views(points),
        table=_summary_table(points),
        theme=charts.THEME,
        style=_text(__package__, "report.css"),
        script=_text(__package__, "report.js"),
        plotly=_text("plotly", "package_data/plotly.min.js"),  # the package loads its Python only on demand
    )
    return page.encode(errors="replace")


def _title(name: str) -> str:
    """In an ASCII locale Python spells the other bytes of a file's name as surrogates. They are nearly always UTF-8."""
    try:
        return printable(name.encode(errors="surrogateescape").decode())
    except UnicodeError:
        return printable(name)


def _summary_table(points: list[PointResult]) -> SummaryTable:
    shown, keys = points[:MOST_ROWS], list(points[0].values)
    names = [
        name
        for name in dict.fromkeys([*leading_columns(points), *_FIRST, *points[0].columns])
        if not name.endswith(("_low", "_high")) and not all(math.isnan(point.columns[name]) for point in shown)
    ]
    rows = [
        ([shortened(setting(point, key) or "–") for key in keys], [_cell(point, name) for name in names])
        for point in shown
    ]
    note = f"The first {MOST_ROWS:,} of {len(points):,} rows; the others are left out here, and are in summary.csv."
    columns = [(name, of_column(name).unit_at(points[0])) for name in names]
    return SummaryTable(keys, columns, rows, note * (len(shown) < len(points)))


def _cell(point: PointResult, name: str) -> tuple[str, str]:
    quantity, estimate = of_column(name), read(point, name)
    return quantity.text(estimate.value), quantity.interval(estimate)


def _text(package: str, path: str) -> str:
    return resources.files(package).joinpath(path).read_text(encoding="utf-8")
