"""Which figures suit a study, given what the user asks to see."""

import difflib
import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from netsim.common.text import quoted
from netsim.common.units import Kind, parse_quantity
from netsim.errors import InputError, warn
from netsim.report.costs import has_costs
from netsim.report.figures import paper, sweeps
from netsim.report.figures.cost_distribution import cost_distribution
from netsim.report.figures.dynamics import dynamics, over_time
from netsim.report.figures.saving import Gallery
from netsim.report.figures.trade_offs import against, frontier, trade_off
from netsim.report.history import default_point, has_course, recorded_span
from netsim.report.palette import Palette
from netsim.report.quantities import class_columns
from netsim.report.series import arrange, measure_of
from netsim.report.sweep import DELTA, axis_key, comparable
from netsim.report.trade_offs import headline, joined_sweep, trade_offs
from netsim.results.highlights import main_column
from netsim.results.metrics import METRICS, metric_named
from netsim.results.points import PointResult
from netsim.results.queries import Questions

FIGURE_NAMES = (
    *("overview", "classes", "trade-off", "frontier", "waiting", "confidence", "costs", "cost-distribution"),
    *("dynamics", "over-time", "loss", "chosen"),
)


def draw_study(
    points: list[PointResult],
    x: object = None,
    by: object = None,
    point: object = None,
    window: object = None,
    y: object = None,
    width: object = None,
) -> Gallery:
    """Draw the figures that have something to show. The options are those of `Study.plot`, and are checked here."""
    points = comparable(points)
    with paper.drawing_for(width):
        figures = _draw(points, checked_selection(points, x, by, point, window, y))
        paper.warn_if_tall(figures)
    return figures


def _draw(points: list[PointResult], view: "FigureSelection") -> Gallery:
    palette = Palette(points)
    layout = arrange(points, view.x, view.by, palette)
    has_flows = points[0].has_flows

    def occurs(column: str, among: list[PointResult] = layout.points) -> bool:
        return measure_of(column).occurs(among)

    figures = Gallery()
    if has_flows and (points[1:] or view.x or not occurs("slots")):  # one point's cost has a figure of its own
        figures["overview"] = sweeps.overview(layout)
    if any(len(one.classes) > 1 for one in layout.points):
        figures["classes"] = sweeps.classes(layout)
    if has_flows and (points[1:] or view.x) and (occurs("wait") or occurs("packet_delay")):
        figures["waiting"] = sweeps.waiting(layout)
    if has_flows and occurs("slots", points):
        figures["trade-off"] = trade_off(every_trade_off := trade_offs(points, view.x))
        if chosen := headline(every_trade_off):
            figures["frontier"] = frontier(chosen)
    has_cost = occurs("slots") or not (has_flows or all(one.is_yardstick for one in points))
    if has_cost and view.x == DELTA:
        figures["confidence"] = sweeps.confidence(layout)
    elif has_cost and not (has_flows and view.x):
        figures["costs"] = sweeps.costs(layout)
    if occurs("packet_loss", points):
        figures["loss"] = against(trade_offs(points, view.x), "utilisation", "packet_loss")
    if costly := list(filter(has_costs, points)):
        figures["cost-distribution"] = cost_distribution(arrange(costly, None, view.by, palette))
    if timed := list(filter(has_course, points)):
        days, others = arrange(timed, None, view.by, palette), len(points) - len(timed)
        note = f"Not drawn: {others:,} of {len(points):,} points, which do not vary over time."
        figures["over-time"] = over_time(replace(days, notes=[*days.notes, note if others else ""]))
    if view.row is not None:
        figures["dynamics"] = dynamics(points[view.row], palette.of_point(points[view.row]).colour, view.window)
    if view.x_column and view.y:
        figures["chosen"] = against(joined_sweep(points, view.by, view.y), view.x_column, view.y)
    elif view.y:
        figures["chosen"] = sweeps.draw_measures(layout, [measure_of(view.y)])
    return figures


@dataclass(frozen=True)
class FigureSelection:
    """The user's options, checked, with the defaults filled in."""

    x: str | None  # the key along the axis
    by: str | None  # the key that makes the series, if the user chose one
    row: int | None  # of the point whose dynamics are drawn
    window: tuple[float, float] | None
    y: str | None  # the column of the figure `chosen`
    x_column: str | None  # the column that it is drawn against, in place of the key


def checked_selection(
    points: list[PointResult], x: object, by: object, point: object, window: object, y: object = None
) -> FigureSelection:
    x_column = _column("x", x, points) if _names_a_column(x, points) else None
    axis, series = None if x_column else _key("x", x, points), _key("by", by, points)
    if axis and axis == series:
        raise InputError(f"by: {axis} already runs along the axis; choose another key for x or by")
    row = default_point(points) if point is None else _row(point, len(points))
    if point is not None or window is not None:
        _check_recorded("window" if point is None else "point", points[row or 0])
    span = None if window is None else _window(window, points[row or 0], row or 0)
    y_column = _column("y", y, points) if y is not None else main_column(points) if x_column else None
    if x_column and x_column == y_column:
        raise InputError(f"y: {x_column} already runs along the axis; choose another column for x or y")
    return FigureSelection(axis or axis_key(points, taken=series), series, row, span, y_column, x_column)


def _names_a_column(x: object, points: list[PointResult]) -> bool:
    """Return whether `x` is nearer to a column than to a swept key, so that a slip gets the right advice."""
    swept = list(points[0].values)
    if not isinstance(x, str) or x in swept or any(key.endswith(f".{x}") for key in swept if x not in METRICS):
        return False
    columns = [*points[0].columns, *class_columns(points)]
    nearest = difflib.get_close_matches(x, [*swept, *columns], 1)
    return x.partition(".")[0] in (*METRICS, "note") or (bool(nearest) and nearest[0] in columns)


def _key(option: str, key: object, points: list[PointResult]) -> str | None:
    swept = list(points[0].values)
    if key is None:
        return None
    if isinstance(key, str) and key in swept:
        return key
    if not swept:
        raise InputError(f"{option}: this study sweeps nothing, so there is no key to choose; leave {option} out")
    near = [name for name in swept if name.endswith(f".{key}")] or difflib.get_close_matches(str(key), swept, 1)
    hint = f"did you mean {near[0]}? It" if near else "it"
    raise InputError(f"{option}: this study does not sweep {quoted(key)}; {hint} sweeps {', '.join(swept)}")


def _column(option: str, column: Any, points: list[PointResult]) -> str:
    """Check a column's name. An end of an interval stands for its estimate, which is drawn with it."""
    Questions(points).check_column(option, column)
    return metric_named(column).name


def _row(point: object, count: int) -> int:
    row = int(point) if isinstance(point, str) and point.strip().isdecimal() and len(point) < 20 else point
    if isinstance(row, bool) or not isinstance(row, Integral) or not 0 <= int(row) < count:
        raise InputError(f"point: must be a row of the summary, from 0 to {count - 1}, not {quoted(point)}")
    return int(row)


def _check_recorded(option: str, point: PointResult) -> None:
    if not point.has_flows:
        raise InputError(f"{option}: snapshots have no loads over time to draw; leave {option} out")
    if not point.timeline:
        raise InputError(f"{option}: no arrival was recorded; run the study again with run.record above 0")


def _time(value: Any, point: PointResult) -> float:
    """Read a time as the log gives it, or with a unit if the scenario's times have one."""
    quantity = parse_quantity(value) if isinstance(value, str) and "time" in point.units else None
    return float(quantity.amount if quantity and quantity.unit.kind == Kind.TIME else value)


def _window(window: Any, point: PointResult, row: int) -> tuple[float, float]:
    try:
        start, end = (_time(end, point) for end in (window.split(",") if isinstance(window, str) else window))
    except (TypeError, ValueError, OverflowError):
        start = end = math.nan
    first, last = recorded_span(point)
    unit = " s" if "time" in point.units else ""
    recorded = f"the {len(point.log):,} recorded arrivals of point {row} run from time {first:.6g} to {last:.6g}{unit}"
    if not -math.inf < start < end < math.inf:
        raise InputError(f"window: must be two times, the earlier first, not {quoted(window)}; {recorded}")
    if end <= first:
        raise InputError(f"window: ends in the warm-up, before run.record starts to count; {recorded}")
    remedy = "for later ones, run the study again with a higher run.record"
    if len(point.log) >= point.columns["arrivals"] / point.columns["replications"]:
        remedy += " and a longer run"
    if start >= last:
        raise InputError(f"window: starts too late, as {recorded}; {remedy}")
    if end > last * (1 + 1e-5):  # more than the message's rounding
        warn(f"the window is cut short, as {recorded}; {remedy}")
    return max(start, first), min(end, last)
