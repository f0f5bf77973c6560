"""Results against the swept key."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim.report.figures.layout import Layout
from netsim.report.figures.scales import fit
from netsim.report.figures.style import BOUND, entry, error_bars, finish, name_y, panels, title
from netsim.report.palette import GREY, MARKERS
from netsim.report.quantities import COLUMNS, Quantity, Reading, lower_bound, read
from netsim.report.sweep import shortened
from netsim.results.points import PointResult, Row

MOST_CLASSES = 20
MOST_PANELS = 30


class Guide(NamedTuple):
    """What to hold a curve against. It takes the curve's colour, unless it has its own."""

    name: str
    value: Callable[[PointResult], float]
    look: dict[str, Any]


@dataclass(frozen=True)
class Measure:
    """What one column of panels shows."""

    title: str
    quantity: Quantity
    reading: Callable[[PointResult], Reading]
    guide: Guide | None = None


def _column(heading: str, column: str, guide: Guide | None = None) -> Measure:
    return Measure(heading, COLUMNS[column], lambda point: read(point, column), guide)


def _delay_target(point: PointResult) -> float:
    """The mean over all packets has a target only where every slice has the same."""
    [target, *others] = set(point.max_delays)
    return math.nan if target is None or others else target * COLUMNS["packet_delay"].factor(point)


_CROSS = {"color": "black", "marker": "x", "markersize": 9, "linestyle": "none", "zorder": 3}
_EXACT = Guide("exact", lambda point: read(point, "exact_blocking").value, _CROSS)
_TARGET = Guide("delay target", _delay_target, {"color": "black", "linewidth": 1})
_COST = _column("Cost", "slots", Guide("lower bound", lower_bound, BOUND))


def overview(layout: Layout) -> Figure:
    """Blocking, the blocking of the class with the highest rate, and cost with its lower bound."""
    measures = [_column("All flows", "blocking", _EXACT), _COST]
    if any(len(point.classes) > 1 for point in layout.points):
        name, *others = {_fastest(point)["name"] for point in layout.points}
        heading = "Class with the highest rate" + ("" if others else f": {shortened(name, 24)}")
        measures.insert(1, Measure(heading, COLUMNS["blocking"], lambda p: read(p, "blocking", _fastest(p))))
    return _against_axis(layout, measures)


def _fastest(point: PointResult) -> Row:
    return max(point.classes, key=lambda row: row["rate"])


def confidence(layout: Layout) -> Figure:
    """Cost, and its ratio to the lower bound, against δ."""

    def ratio(point: PointResult) -> Reading:
        return Reading(*(cost / (lower_bound(point) or math.nan) for cost in read(point, "slots")))

    one = Guide("lower bound", lambda _: 1.0, BOUND | {"color": GREY})
    return _against_axis(layout, [_COST, Measure("Ratio to the bound", Quantity("cost / lower bound"), ratio, one)])


def waiting(layout: Layout) -> Figure:
    """What measuring in real time does: the wait for a decision, arrivals dropped, and packet delay."""
    measures = [_column("Wait", "wait")]
    if any(point.columns["dropped"] for point in layout.points):
        share = Quantity("dropped", "share of arrivals", is_share=True)
        measures.append(Measure("Dropped at the queue", share, _dropped))
    if any(point.columns["packet_delay"] > 0 for point in layout.points):
        measures.append(_column("Packet delay", "packet_delay", _TARGET))
    return _against_axis(layout, measures)


def _dropped(point: PointResult) -> Reading:
    return Reading(point.columns["dropped"] / (point.columns["arrivals"] or math.nan))


def _against_axis(layout: Layout, measures: Sequence[Measure]) -> Figure:
    figure, rows, entries = layout.grid(len(measures))
    points, guides = layout.points, {}
    for column, measure in zip(zip(*rows, strict=True), measures, strict=True):
        guide = measure.guide
        for panel, group in zip(column, layout.groups, strict=True):
            for one in group.series:
                _curve(panel, layout, one.points, [measure.reading(point) for point in one.points], one.look)
                if guide and np.isfinite(values := [guide.value(point) for point in one.points]).any():
                    look = {"color": one.look["color"], **guide.look}
                    panel.plot([layout.x(point) for point in one.points], values, **look)
                    guides[guide.name] = entry(guide.name, **{"color": GREY, **guide.look})
            title(panel, measure.title if panel is column[0] else "", group.title)
            name_y(panel, measure.quantity, points[0])
        readings = [*map(measure.reading, points), *(Reading(guide.value(point)) for point in points if guide)]
        fit(column[0], "y", readings, is_share=measure.quantity.is_share, from_zero=True)
    layout.mark_axis([panel for row in rows for panel in row])
    return finish(figure, [*entries, *guides.values()], layout.notes)


def _curve(
    panel: Axes, layout: Layout, points: list[PointResult], readings: list[Reading], look: dict[str, Any]
) -> None:
    xs, values = [layout.x(point) for point in points], [reading.value for reading in readings]
    line = "none" if layout.categories else "-"
    panel.errorbar(xs, values, error_bars(readings), capsize=2, elinewidth=0.9, linestyle=line, **look)


def classes(layout: Layout) -> Figure:
    """Each class's blocking, in a panel for each series."""
    every_series = [(group.title, one) for group in layout.groups for one in group.series]
    shown = every_series[:MOST_PANELS]
    rows = [row for _, one in shown for point in one.points for row in point.classes]
    every_name = list(dict.fromkeys(row["name"] for row in sorted(rows, key=lambda row: row["rate"])))
    names = every_name[-MOST_CLASSES:]
    shades = colormaps["plasma"](np.linspace(0, 0.85, len(names)))
    looks = {
        name: {"color": shade, "marker": MARKERS[index % len(MARKERS)], "markersize": 4}
        for index, (name, shade) in enumerate(zip(names, shades, strict=True))
    }
    per_row, size = (3, (4.2, 3.6)) if len(shown) <= 9 else (5, (3.2, 2.7))
    figure, axes = panels(len(shown), per_row, size, sharex=True, sharey=True)
    readings = []
    for panel, (where, one) in zip(axes, shown, strict=True):
        for name, look in looks.items():
            if found := [(point, row) for point in one.points for row in point.classes if row["name"] == name]:
                its = [read(point, "blocking", row) for point, row in found]
                _curve(panel, layout, [point for point, _ in found], its, look)
                readings += its
        title(panel, ", ".join(filter(None, [where, one.name])), width=int(10 * size[0]))
    for panel in axes[::per_row]:
        name_y(panel, COLUMNS["blocking"], layout.points[0])
    fit(axes[0], "y", readings, is_share=True, from_zero=True)
    layout.mark_axis(axes)
    notes = list(layout.notes)
    if beyond := sum(len(one.points) for _, one in every_series[MOST_PANELS:]):
        notes.append(f"Only the first {MOST_PANELS} series are drawn, without {beyond:,} further points.")
    if len(every_name) > len(names):
        notes.append(f"Of {len(every_name):,} classes, the {len(names)} with the highest rates are drawn.")
    return finish(figure, [entry(shortened(name), **look) for name, look in looks.items()], notes)
