"""The whole sweep, for the page's script to draw as the reader chooses. Its series are those of the figures."""

import math
from collections.abc import Iterator
from dataclasses import replace

from netsim.report.page import charts
from netsim.report.page.charts import Json
from netsim.report.page.findings import asked_column
from netsim.report.palette import Palette
from netsim.report.quantities import class_columns, of_key, shortened
from netsim.report.series import MOST_PANELS, GuideKind, Layout, Measure, arrange, measure_of
from netsim.report.sweep import axis_key, describe, is_number, key_names, varied_keys
from netsim.results.highlights import decisive_columns, note_columns, repeats_blocking
from netsim.results.metrics import METRICS, Statistic, metric_named
from netsim.results.points import PointResult

MOST_CLASS_ESTIMATES = 20_000  # past this, classes are shown only point by point
MOST_ARRANGED = (
    150_000  # points, over all choices of axis and series; past this, the series are not the reader's choice
)
_GUIDE_COLUMNS = ("lower_bound", "exact_blocking")
_GUIDES: dict[GuideKind, tuple[str, str, str]] = {  # the mode along a numeric axis, the dash and the symbol
    GuideKind.LOWER_BOUND: ("lines", "dash", "line-ew-open"),
    GuideKind.EXACT: ("markers", "solid", "x-thin-open"),
    GuideKind.DELAY_TARGET: ("lines", "dot", "line-ew-open"),
}


def explorer(points: list[PointResult]) -> Json | None:
    keys = varied_keys(points)
    if not keys:
        return None
    x, palette = axis_key(points), Palette(points)
    axes = keys if x else [None, *keys]
    series_keys = keys if keys[1:] and len(points) * len(axes) * len(keys) <= MOST_ARRANGED else []
    rows = {id(point): row for row, point in enumerate(points)}
    names = key_names(points)
    return {
        "x": x or "",
        "axes": {axis or "": names[axis] if axis else "each point" for axis in axes},
        "series": {key: names[key] for key in series_keys},
        "layouts": {
            f"{axis or ''}/{by or ''}": charts.pack(_layout(arrange(points, axis, by, palette, None), rows))
            for axis in axes
            for by in [None, *series_keys]
            if by is None or by != axis
        },
        "most_panels": MOST_PANELS,
        "columns": {name: _column(points, measure) for name, measure in _measures(points)},
        "names": [charts.lines(f"row {row}", describe(point, keys)) for row, point in enumerate(points)],
    }


def _layout(layout: Layout, rows: dict[int, int]) -> Json:
    """Return each panel's series, as rows of the summary and their places along the axis."""
    points, axis = layout.points, None
    is_numeric = bool(layout.axis and is_number(points, layout.axis))
    if layout.axis and is_numeric:
        axis = charts.axis(of_key(layout.axis), points[0], [layout.x(point) for point in points])
    elif layout.axis:
        axis = charts.named_places(layout.categories) | {"title": {"text": charts.plain(of_key(layout.axis).name)}}
    panels = [
        {
            "title": shortened(panel.title, 90),
            "axis": axis or charts.named_places([one.name for one in panel.series]),
            "series": [
                {
                    "name": charts.plain(one.name),
                    "marker": charts.marker(one.look),
                    "line": charts.line(one.look, one.is_yardstick),
                    "showlegend": bool(layout.axis),
                    "rows": [rows[id(point)] for point in one.points],
                    "x": [layout.x(point) if layout.axis else place for point in one.points],
                }
                for place, one in enumerate(panel.series)
            ],
        }
        for panel in layout.panels
    ]
    return {"numeric": is_numeric, "panels": panels, "notes": layout.notes}


def _measures(points: list[PointResult]) -> Iterator[tuple[str, Measure]]:
    """Yield the columns that have something to show, with those that a decision rests on first."""
    first = asked_column(points)
    every = dict.fromkeys([first, *decisive_columns(points), *METRICS, *note_columns(points)])
    for column in every:
        is_new = column not in _GUIDE_COLUMNS and not repeats_blocking(points, column)
        if column == first or (is_new and measure_of(column).occurs(points)):
            measure = measure_of(column)
            if metric_named(column).statistic is Statistic.COUNT:  # some have a share of the same name
                measure = replace(measure, quantity=replace(measure.quantity, name=f"{measure.quantity.name} (count)"))
            yield column, measure
    if len(columns := class_columns(points)) <= MOST_CLASS_ESTIMATES / len(points):
        yield from ((f"class-{index}", measure_of(column)) for index, column in enumerate(columns))


def _column(points: list[PointResult], measure: Measure) -> Json:
    quantity, estimates, guides = measure.quantity, list(map(measure.estimate, points)), measure.guides(points)
    values = [value for value in [*(estimate.value for estimate in estimates), *guides] if math.isfinite(value)]
    guide = None
    if measure.guide and any(map(math.isfinite, guides)):
        mode, dash, symbol = _GUIDES[measure.guide.kind]
        guide = {
            "name": measure.guide.kind.value,
            "y": charts.numbers(guides),
            "mode": mode,
            "line": {"dash": dash, "width": 1.3},
            "marker": {"symbol": symbol, "size": 13},
            "legendgroup": "guide",
            "hoverinfo": "name+y",
        }
    return charts.estimates("y", estimates) | {
        "name": quantity.name,
        "texts": [charts.lines(charts.stated(quantity, *pair)) for pair in zip(points, estimates, strict=True)],
        "log": charts.wants_log(quantity, values),
        "axes": {
            "linear": charts.axis(quantity, points[0], values, log=False) | charts.FROM_ZERO,
            "log": charts.axis(quantity, points[0], values, log=True),
        },
        "guide": guide,
    }
