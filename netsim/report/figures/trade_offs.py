"""Results against each other: blocking and overloads against cost, and packet loss against utilisation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim.report.figures import paper
from netsim.report.figures.labels import Label, Spot, place_labels
from netsim.report.figures.panels import (
    YARDSTICK,
    Entry,
    axis_label,
    entry,
    error_bars,
    finish,
    fit,
    marks,
    name_y,
    panels,
    stacks,
    title,
)
from netsim.report.figures.saving import typeset
from netsim.report.palette import FRONTIER, mixed
from netsim.report.quantities import in_words, of_column, of_key, read, shortened
from netsim.report.series import no_room
from netsim.report.trade_offs import MOST_CURVES, MOST_OVERLOADS, WAITING_NAME, Curve, Level, TradeOff, overloads_more
from netsim.results.metrics import Estimate
from netsim.results.points import PointResult

MOST_NETWORKS = 12
MOST_HEADLINE_CURVES = 5
MOST_NAMES, MOST_LABELS = 10, 60  # in a panel; more would bury the points
_PER_ROW = 4
_COST, _OVERLOADS = "slots", "overload_share"
_MOST = of_column(_OVERLOADS).text(MOST_OVERLOADS)
_HALO: dict[str, Any] = {"color": FRONTIER, "alpha": 0.75, "marker": "o", "markersize": 12, "markeredgewidth": 0}
_BAND: dict[str, Any] = {"color": FRONTIER, "alpha": 0.5, "linewidth": 5, "drawstyle": "steps-post"}
_LIMIT: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}
_WAITING: dict[str, Any] = {"color": "black", "marker": "s", "markersize": 12, "fillstyle": "none", "linestyle": "none"}


class _Chart(NamedTuple):
    """Some curves in a panel."""

    axes: Axes
    curves: list[Curve]
    x: str
    y: str
    levels: list[float]  # of the lines across the panel

    @property
    def points(self) -> list[PointResult]:
        return [point for curve in self.curves for point in curve.points]

    def spots(self, points: Sequence[PointResult]) -> list[Spot]:
        return [(read(point, self.x).value, read(point, self.y).value) for point in points]

    def draw(self, weight: float = 1) -> None:
        for curve in self.curves:
            across, up = ([read(point, column) for point in curve.points] for column in (self.x, self.y))
            spots, style = np.transpose(self.spots(curve.points)), marks(curve.look, 5 * weight)
            bars: dict[str, Any] = {
                "xerr": error_bars(across),
                "yerr": error_bars(up),
                "ecolor": (curve.look.colour, 0.3 if self.curves[3:] else 0.6),
                "linestyle": YARDSTICK if curve.is_yardstick else "-",
            }
            self.axes.errorbar(spots[0], spots[1], elinewidth=0.8, linewidth=1.4 * weight, **bars, **style)
            if self.x == _COST and any(over := [overloads_more(point) for point in curve.points]):
                self.axes.plot(*spots[:, over], linestyle="none", markerfacecolor="white", zorder=3, **style)

    def mark(self, points: Sequence[PointResult], **style: Any) -> None:
        self.axes.plot(*np.transpose(self.spots(points)), **style)

    def label(self, labels: Sequence[Label]) -> None:
        labels = [label._replace(size=paper.type_size(label.size)) for label in labels]
        place_labels(self.axes, labels, [self.spots(curve.points) for curve in self.curves], self.levels)
        typeset(self.axes.texts)


def trade_off(every_trade_off: list[TradeOff]) -> Figure:
    """Draw each network's blocking against cost, and under it the overloads, by which a controller can block less."""
    shown, notes = _within_room(every_trade_off)
    most = paper.side_by_side(_PER_ROW)
    per_row = len(shown) if len(shown) <= most else min((most, min(most, 3)), key=lambda count: -len(shown) % count)
    figure, pairs = stacks(len(shown), per_row, 4.2 if shown[1:] else 7.5, [3.7, 2.5])
    uppers, lowers = zip(*pairs, strict=True)

    guides: dict[str, Entry] = {}
    charts: list[_Chart] = []
    for upper, lower, one in zip(uppers, lowers, shown, strict=False):
        top, bottom = _draw_pair(upper, lower, one, one.levels)
        guides |= {level.label: entry(level.label, **_level_style(level)) for level in one.levels}
        guides |= _draw_frontier(top, one)
        title(upper, one.title)
        if lower is not lowers[0]:
            lower.sharey(lowers[0])
        charts += [top, bottom]

    points = [point for chart in charts[::2] for point in chart.points]
    _fit_cost_and_overloads(lowers[0], points)
    for upper, lower in zip(uppers[::per_row], lowers[::per_row], strict=True):
        name_y(upper, of_column(shown[0].column), points[0])
        name_y(lower, of_column(_OVERLOADS), points[0])
    return _finish(figure, charts, [*guides.values(), *_warning_entries(points)], notes)


def frontier(whole: TradeOff) -> Figure:
    """Draw one trade-off to read at a glance: a few curves that carry their names, and the best yardstick.

    The scenario's order chooses the curves. A ranking could hide the winner's closest rival, and so flatter the winner.
    """
    left_out = [curve.name for curve in whole.drawn_curves[MOST_HEADLINE_CURVES:]]
    one = replace(whole, curves=[curve for curve in whole.curves if curve.name not in left_out])
    figure, [[upper, lower]] = stacks(1, 1, 8, [4, 1.6])
    best = [level for level in one.levels if not overloads_more(level.point)][:1]
    top, _ = _draw_pair(upper, lower, one, best, weight=1 if paper.column_width() else 1.35)
    points, lost = top.points, of_column(one.column)
    _fit_cost_and_overloads(lower, points)
    name_y(upper, lost, points[0])
    name_y(lower, of_column(_OVERLOADS), points[0])
    if paper.column_width():
        title(upper, one.title)
    else:
        title(upper, f"{lost.title} against the cost of measuring" + f", at {one.title}" * bool(one.title), width=75)
        upper.title.set_fontsize(13)
    footnote = f"The full comparison also has {in_words(left_out)}." * bool(left_out)
    names = [f"perfect information ({shortened(level.name, 24)})" for level in best]
    # In a paper's column there is seldom room for the name beside its line.
    levels = [
        entry(name, **_level_style(level)) for name, level in zip(names, best, strict=True) if paper.column_width()
    ]
    finish(figure, [*_curve_entries(top.curves), *levels, *_warning_entries(points)], footnote=footnote)
    paper.settle(figure)
    labels = [_name(top, curve)._replace(size=11) for curve in top.curves]
    for level, value, words in zip([] if levels else best, top.levels, names, strict=False):
        across = upper.transData.inverted().transform([(x, 0) for x in np.linspace(upper.bbox.x0, upper.bbox.x1, 21)])
        labels.insert(0, Label(words, [(x, value) for x, _ in across], _ink(level.look.colour), size=10))
    top.label(labels)
    return figure


def against(every_trade_off: list[TradeOff], x: str, y: str) -> Figure:
    """Draw one column against another, such as packet loss against utilisation, with a curve for each controller."""
    shown, notes = _within_room(every_trade_off)
    size = (4.2, 3.6 if shown[1:] else 4.2)
    figure, axes = panels(len(shown), paper.side_by_side(3), size, sharex=True, sharey=True)
    points = [point for one in shown for point in one.points]
    charts = [_Chart(its, one.curves, x, y, []) for its, one in zip(axes, shown, strict=True)]
    for chart, one in zip(charts, shown, strict=True):
        chart.draw()
        title(chart.axes, one.title)
        if chart.axes.xaxis.get_tick_params().get("labelbottom", True):
            chart.axes.set_xlabel(axis_label(of_column(x), points[0]))
        if chart.axes.yaxis.get_tick_params().get("labelleft", True):
            name_y(chart.axes, of_column(y), points[0])
    _fit(axes[0], "x", x, points)
    _fit(axes[0], "y", y, points)
    hollow = entry(f"overloads above {_MOST}", color="black", marker="o", markerfacecolor="white", linestyle="none")
    return _finish(figure, charts, [hollow] * (x == _COST and any(map(overloads_more, points))), notes)


def _within_room(every_trade_off: list[TradeOff]) -> tuple[list[TradeOff], list[str]]:
    shown = [replace(one, curves=one.curves[:MOST_CURVES]) for one in every_trade_off[:MOST_NETWORKS]]
    total, drawn = (sum(len(one.points) for one in some) for some in (every_trade_off, shown))
    return shown, [no_room(total - drawn, total)] if drawn < total else []


def _draw_pair(
    upper: Axes, lower: Axes, one: TradeOff, levels: list[Level], weight: float = 1
) -> tuple[_Chart, _Chart]:
    """Draw what is lost against cost, with the yardsticks, and under it the overloads."""
    values = [read(level.point, one.column).value for level in levels]
    top = _Chart(upper, one.drawn_curves, _COST, one.column, values)
    bottom = _Chart(lower, top.curves, _COST, _OVERLOADS, [MOST_OVERLOADS])
    top.draw(weight)
    bottom.draw()
    for level, value in zip(levels, values, strict=True):
        upper.axhline(value, **_level_style(level))
    if waiting := [point for point in top.points if point.waits_long]:
        top.mark(waiting, zorder=4, gid="waiting", **_WAITING)
    _fit(upper, "y", one.column, [*top.points, *(level.point for level in levels)])
    lower.axhline(MOST_OVERLOADS, **_LIMIT)
    lower.set_xlabel(of_column(_COST).label(top.points[0]))
    return top, bottom


def _level_style(level: Level) -> dict[str, Any]:
    return {"color": level.look.colour, "linestyle": YARDSTICK, "linewidth": 1.2}


def _draw_frontier(chart: _Chart, one: TradeOff) -> dict[str, Entry]:
    if not (unbeaten := one.frontier()):
        return {}
    chart.mark(unbeaten, linestyle="none", zorder=1.5, gid="frontier", **_HALO)
    name = "frontier"
    if one.is_one_network:
        chart.mark(unbeaten, zorder=1.4, **_BAND)
    elif knob := one.curves[0].knob:
        name += f" at each {of_key(knob).name}"
    return {"frontier": entry(f"{name}, with overloads up to {_MOST}", linestyle="none", **_HALO)}


def _warning_entries(points: Sequence[PointResult]) -> list[Entry]:
    """Explain the marks on points that block less by overloading or by waiting."""
    limit = entry(f"overloads of {_MOST}", **_LIMIT)
    if any(map(overloads_more, points)):
        limit = entry(f"overloads above {_MOST}", **_LIMIT, marker="o", markerfacecolor="white")
    return [limit, *[entry(WAITING_NAME, **_WAITING)] * any(point.waits_long for point in points)]


def _fit(axes: Axes, which: Literal["x", "y"], column: str, points: Sequence[PointResult]) -> None:
    fit(axes, which, [read(point, column) for point in points], is_share=of_column(column).is_share, margin=0.085)


def _fit_cost_and_overloads(lower: Axes, points: Sequence[PointResult]) -> None:
    _fit(lower, "x", _COST, points)
    overloads = [Estimate(0), Estimate(MOST_OVERLOADS), *(read(point, _OVERLOADS) for point in points)]
    fit(lower, "y", overloads, is_share=True, margin=0.09)


def _finish(figure: Figure, charts: list[_Chart], guides: list[Entry], notes: list[str]) -> Figure:
    """Add the legend, and then, with the panels at their final size, the labels."""
    curves = list({curve.name: curve for chart in charts for curve in chart.curves}.values())
    finish(figure, [*_curve_entries(curves), *guides], notes)
    if curves[1:] or any(curve.knob for curve in curves):
        paper.settle(figure)
        for chart in charts:
            chart.label(_labels(chart)[:MOST_LABELS])
    return figure


def _curve_entries(curves: Sequence[Curve]) -> list[Entry]:
    """Name each curve with its knob's range. A range that all curves share is given once."""
    ranges = {curve.knob_range for curve in curves}
    if len(ranges) == 1 and curves[1:] and (shared := ranges.pop()):
        named = [entry(curve.label, **marks(curve.look)) for curve in curves]
        return [*named, entry(f"along each: {shared}", linestyle="none")]
    return [entry(": ".join(filter(None, [curve.label, curve.knob_range])), **marks(curve.look)) for curve in curves]


def _ink(colour: str) -> str:
    """Darken a curve's colour for its labels, since letters are thin."""
    return mixed(colour, "#000000", 0.2)


def _name(chart: _Chart, curve: Curve) -> Label:
    spots = chart.spots(curve.points)
    return Label(shortened(curve.name, 24), spots[:: 1 + len(spots) // 8], _ink(curve.look.colour), is_name=True)


def _labels(chart: _Chart) -> list[Label]:
    """Return the curves' names, then the knobs' settings from the ends inward. A knob that moves nothing gets none."""
    names, ends, middles = [], [], []
    has_room = chart.axes.bbox.width / chart.axes.figure.dpi > 0.5 * len(chart.curves) or not paper.column_width()
    for curve in chart.curves:
        if 1 < len(chart.curves) <= MOST_NAMES and chart.y != _OVERLOADS:
            names.append(_name(chart, curve))
        if curve.moves:
            pairs = zip(curve.knob_settings, chart.spots(curve.points), strict=True)
            first, *between, last = (Label(text, [spot], _ink(curve.look.colour)) for text, spot in pairs)
            ends += [first, last]
            middles += between
    # On the line of no overloads, settings would only crowd each other.
    settings = [label for label in ends + middles if label.spots[0][1] or chart.y != _OVERLOADS]
    return names + settings if has_room else []
