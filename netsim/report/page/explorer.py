"""The whole sweep, for the page's script to draw as the reader chooses."""

import math
from collections.abc import Iterator

from netsim.report.page import charts
from netsim.report.page.charts import Json
from netsim.report.palette import GREY, Look, criterion_looks, nth_look
from netsim.report.quantities import COLUMNS, Quantity, Reading, lower_bound, of_key, read
from netsim.report.sweep import (
    CRITERION,
    axis_key,
    describe,
    is_number,
    series_key,
    setting,
    shortened,
    varied_keys,
)
from netsim.results.points import PointResult

MOST_CLASS_READINGS = 20_000  # past this, classes are shown only point by point
_GUIDES = ("lower_bound", "exact_blocking")
_BOUND = {"name": "lower bound", "mode": "lines", "line": {"dash": "dash", "width": 1.3}}
_EXACT = {"name": "exact", "mode": "markers"}


def explorer(points: list[PointResult]) -> Json | None:
    keys = varied_keys(points)
    if not keys:
        return None
    x = axis_key(points) or series_key(keys)
    look = Look(GREY, "o") if keys[1:] or CRITERION in keys else criterion_looks(points)[points[0].criterion]
    return {
        "x": x,
        "by": series_key([key for key in keys if key != x]) or "",
        "keys": {key: _key(points, key) for key in keys},
        "columns": dict(_columns(points)),
        "names": [charts.lines(f"row {row}", describe(point, keys)) for row, point in enumerate(points)],
        "unnamed": {"name": "other points", "marker": charts.marker(look)},  # a series that no setting names
    }


def _key(points: list[PointResult], key: str) -> Json:
    """A key's settings, and which of them each point has: None where its case does not sweep the key."""
    first = {text: point for point in points if (text := setting(point, key)) is not None}
    places = {text: place for place, text in enumerate(first)}
    quantity, criteria = of_key(key), criterion_looks(points)
    if numeric := is_number(points, key):
        xs = [point.values[key] * quantity.factor(point) for point in first.values()]
        axis = charts.axis(quantity, next(iter(first.values())), xs)
    else:
        xs, axis = (
            list(places.values()),
            charts.named_places(list(first)) | {"title": {"text": charts.plain(quantity.name)}},
        )
    is_unique = [of_key(other).name for other in points[0].values].count(quantity.name) == 1
    return {
        "name": quantity.name if is_unique else key,
        "axis": axis,
        "numeric": numeric,
        "at": [places.get(setting(point, key)) for point in points],  # type: ignore[arg-type]
        "levels": [
            {
                "text": shortened(text),
                "name": charts.plain(describe(point, [key])),
                "x": xs[place],
                "marker": charts.marker(criteria[point.criterion] if key == CRITERION else nth_look(place)),
            }
            for place, (text, point) in enumerate(first.items())
        ],
    }


def _columns(points: list[PointResult]) -> Iterator[tuple[str, Json]]:
    guides = {
        "slots": _guide(_BOUND, "line-ew-open", [lower_bound(point) for point in points]),
        "blocking": _guide(_EXACT, "x-thin-open", [read(point, "exact_blocking").value for point in points]),
    }
    for name, quantity in COLUMNS.items():
        readings = [read(point, name) for point in points]
        is_empty = not any(math.isfinite(reading.value) for reading in readings)
        if name not in _GUIDES and not is_empty:
            yield name, _column(points, quantity, readings, guides.get(name))
    for name in ("undecided", "dropped"):
        if any(point.columns[name] for point in points):
            yield name, _column(points, Quantity(name, "arrivals"), [read(point, name) for point in points])
    names = list(dict.fromkeys(row["name"] for point in points for row in point.classes))
    if len(names) > 1 and len(names) * len(points) <= MOST_CLASS_READINGS:
        rows = [{row["name"]: row for row in point.classes} for point in points]
        for index, name in enumerate(names):
            quantity = Quantity(f"blocking of {shortened(name, 24)}", is_share=True)
            readings = [read(point, "blocking", its.get(name, {})) for point, its in zip(points, rows, strict=True)]
            yield f"class-{index}", _column(points, quantity, readings)


def _guide(look: Json, symbol: str, values: list[float]) -> Json:
    """What to hold a column against."""
    shared = {"legendgroup": "guide", "hoverinfo": "name+y", "marker": {"symbol": symbol, "size": 13}}
    return look | shared | {"y": charts.numbers(values)}


def _column(points: list[PointResult], quantity: Quantity, readings: list[Reading], guide: Json | None = None) -> Json:
    guide = guide or {"y": []}
    values = [value for value in [*charts.numbers(value for value, _, _ in readings), *guide["y"]] if value is not None]
    return charts.estimates("y", readings) | {
        "name": quantity.name,
        "texts": [charts.lines(charts.stated(quantity, *pair)) for pair in zip(points, readings, strict=True)],
        "log": charts.wants_log(values),
        "axes": {
            "linear": charts.axis(quantity, points[0], values, log=False) | charts.FROM_ZERO,
            "log": charts.axis(quantity, points[0], values, log=True),
        },
        "guide": guide,
    }
