"""Results across a sweep: as curves along the swept key, or as bars where no key makes an axis."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from netsim.report.figures import paper
from netsim.report.figures.panels import (
    BOUND,
    YARDSTICK,
    Entry,
    entry,
    error_bars,
    finish,
    fit,
    marks,
    name_places,
    name_y,
    panels,
    stacks,
    title,
    without_line,
)
from netsim.report.palette import GREY, ramp
from netsim.report.quantities import Quantity, lower_bound, of_column, of_key, read, shortened
from netsim.report.series import Guide, GuideKind, Layout, Measure, Panel, Series, measure_of, share_of_arrivals
from netsim.report.sweep import DELTA, levels, setting
from netsim.report.trade_offs import overloads_more
from netsim.results.highlights import leading_columns
from netsim.results.metrics import CLASS_PREFIX, Estimate
from netsim.results.points import PointResult, Row

MOST_CLASSES = 20
MOST_CLASS_PANELS = 30
MOST_PLACES = 30  # of grouped bars
_PER_ROW = 3
_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo", "---", "+++")
# A guide takes its curve's colour, unless it has its own.
_GUIDES: dict[GuideKind, dict[str, Any]] = {
    GuideKind.LOWER_BOUND: BOUND,
    GuideKind.EXACT: {"color": "black", "marker": "x", "markersize": 9, "linestyle": "none", "zorder": 3},
    GuideKind.DELAY_TARGET: {"color": "black", "linewidth": 1},
}
_OVER_INTERVAL = {"facecolor": "white", "linewidth": 0, "pad": 1}
_COST = measure_of("slots", "Cost")


def overview(layout: Layout) -> Figure:
    """Draw what is lost, and what is paid for it in overloads and in measuring."""
    points = layout.points
    # The worst class has a figure of its own.
    losses = [measure_of(column) for column in leading_columns(points) if column != "worst_class_blocking"]
    prices = [measure_of("overload_share")] * any(map(overloads_more, points)) + [_COST] * _COST.occurs(points)
    if len(losses) == 1 and len(prices) < 2 and any(len(point.classes) > 1 for point in points):
        name, *others = {_fastest(point)["name"] for point in points}
        heading = "Class with the highest rate" + ("" if others else f": {shortened(name, 24)}")
        quantity = replace(of_column("blocking"), name="blocking at the highest rate")
        quantity = quantity if others else of_column(CLASS_PREFIX + name)
        fastest = Measure(heading, quantity, lambda point: read(point, "blocking", _fastest(point)))
        losses = [measure_of("blocking", "All flows"), fastest]
    return draw_measures(layout, losses + prices)


def _fastest(point: PointResult) -> Row:
    return max(point.classes, key=lambda row: row["rate"])


def confidence(layout: Layout) -> Figure:
    """Draw the cost against δ, and its ratio to the lower bound where there is one."""

    def ratio(point: PointResult) -> Estimate:
        return Estimate(*(cost / (lower_bound(point) or math.nan) for cost in read(point, "slots")))

    bound = Guide(GuideKind.LOWER_BOUND, lambda point: 1.0 if lower_bound(point) > 0 else math.nan)
    to_bound = Measure("Ratio to the bound", Quantity("cost / lower bound"), ratio, bound)
    return draw_measures(layout, [_COST, to_bound] if to_bound.occurs(layout.points) else [_COST])


def waiting(layout: Layout) -> Figure:
    """Draw the wait for a decision, the arrivals that are lost to it, and the packet delay."""
    measures = [
        measure_of("wait", "Wait"),
        share_of_arrivals("dropped", "Dropped at the queue"),
        share_of_arrivals("abandoned", "Gave up waiting"),
        measure_of("packet_delay", "Packet delay"),
    ]
    return draw_measures(layout, [measure for measure in measures if measure.occurs(layout.points)])


def costs(layout: Layout) -> Figure:
    """Draw the costs as bars."""
    return draw_measures(layout, [replace(_COST, title="")], as_bars=True)


def draw_measures(layout: Layout, measures: Sequence[Measure], as_bars: bool = False) -> Figure:
    """Draw a column of panels for each measure."""
    as_bars, points, notes = as_bars or not layout.axis, layout.points, list(layout.notes)
    figure, rows, entries = panel_grid(layout, len(measures), sharex=bool(layout.axis), as_bars=as_bars)
    places = levels(sorted(points, key=layout.x), layout.axis) if layout.axis and as_bars else []
    if len(places) > MOST_PLACES:
        notes.append(f"Only the first {MOST_PLACES} of {len(places):,} settings of {layout.axis} are drawn.")
    guides = {}
    for its_axes, measure in zip(zip(*rows, strict=True), measures, strict=True):
        for axes, panel in zip(its_axes, layout.panels, strict=True):
            if as_bars:
                _bars(axes, layout, panel, measure, places[:MOST_PLACES])
            else:
                _curves(axes, layout, panel, measure)
            title_in_grid(axes, rows, measure.title if measures[1:] or not rows[1:] else "", panel)
            if axes.yaxis.get_tick_params().get("labelleft", True):
                name_y(axes, measure.quantity, points[0])
        guide_values = [Estimate(value) for value in measure.guides(points) if math.isfinite(value)]
        if measure.guide and guide_values:
            kind = measure.guide.kind
            guides[kind] = entry(kind.value, **{"color": "black" if as_bars else GREY, **_GUIDES[kind]})
        estimates = [*map(measure.estimate, points), *guide_values]
        is_share = measure.quantity.is_share
        fit(
            its_axes[0],
            "y",
            estimates,
            is_share=is_share,
            from_zero=True,
            scale="linear" if as_bars and is_share else None,
        )
        if not layout.axis:
            for axes, panel in zip(its_axes, layout.panels, strict=True):
                _write_low_bars(axes, panel, measure)
    if not as_bars:
        _mark_axis(layout, [axes for row in rows for axes in row])
    return finish(figure, [*entries, *guides.values()], notes)


def panel_grid(
    layout: Layout, columns: int, sharex: bool, as_bars: bool = False
) -> tuple[Figure, list[list[Axes]], list[Entry]]:
    """Return a figure, a row of so many axes for each panel of the layout, and the entries for its legend."""
    count, is_named = len(layout.panels), as_bars and not layout.axis  # such bars have their names under them
    has_own_legends = not (layout.one_legend or is_named)
    width = 4.2 + 1.8 / columns * has_own_legends
    least_width = 3.2 if has_own_legends else 1.6 if is_named else 1.1  # of panels that share their y axis
    if columns > paper.side_by_side(columns, 2.1 + has_own_legends):
        figure, axes = _stacked_grid(count, paper.side_by_side(count, least_width), columns, sharex)
    elif columns == 1:
        per_row = paper.side_by_side(_PER_ROW, least_width)
        figure, axes = panels(count, per_row, (width, 3.6), sharex=sharex, sharey=True)
    elif count == 1 and columns > _PER_ROW:
        figure, axes = panels(columns, math.ceil(columns / 2), (width, 3.2 + 0.8 * is_named), sharex=sharex)
        for its in axes:
            its.xaxis.set_tick_params(labelbottom=True)
    else:
        height = (3.6 if count == 1 else 2.9) + 0.6 * is_named
        figure, axes = panels(columns * count, columns, (width, height), sharex=sharex, sharey="col")
    rows = [axes[start : start + columns] for start in range(0, len(axes), columns)]
    shared: dict[str, Entry] = {}
    for row, panel in zip(rows, [] if is_named else layout.panels, strict=False):
        entries = {
            one.name: (Patch(**_fill(layout, panel, one)), shortened(one.name))
            if as_bars
            else entry(shortened(one.name), **series_style(one))
            for one in panel.series
        }
        if has_own_legends:
            handles, names = zip(*entries.values(), strict=True)
            look: dict[str, Any] = {"frameon": False}
            if paper.column_width():
                names = tuple(textwrap.fill(name, 26) for name in names)
                look |= {"fontsize": paper.SMALLEST_TYPE, "labelspacing": 0.2, "handlelength": 1.6}
            row[-1].legend(handles, names, loc="center left", bbox_to_anchor=(1, 0.5), **look)
        else:
            shared |= entries
    return figure, rows, list(shared.values())


def _stacked_grid(count: int, per_row: int, columns: int, sharex: bool) -> tuple[Figure, list[Axes]]:
    """Turn the grid for a narrow column, so that what would stand side by side stands in a stack."""
    figure, found = stacks(count, per_row, 4.2, [2.6 if per_row > 1 else 2.1] * columns, sharex)
    for place, stack in enumerate(found[1:], 1):
        for axes, first in zip(stack, found[0], strict=True):
            axes.sharey(first)
            axes.yaxis.set_tick_params(labelleft=place % per_row == 0)
    return figure, [axes for stack in found for axes in stack]


def title_in_grid(axes: Axes, rows: list[list[Axes]], subject: str, panel: Panel) -> None:
    """Title axes of a `panel_grid`. In a paper, the subject is left to the axis's label and the author's caption."""
    if not paper.column_width():
        title(axes, subject if axes in rows[0] else "", panel.title)
    elif any(axes in row and axes.bbox.y0 == row[0].bbox.y0 for row in rows):
        title(axes, panel.title)


def series_style(series: Series) -> dict[str, Any]:
    # Series often coincide, and a round marker then shows from behind the others.
    size = 6.5 if series.look.marker == "o" else 5
    return marks(series.look, size) | {"linestyle": YARDSTICK if series.is_yardstick else "-"}


def _curves(axes: Axes, layout: Layout, panel: Panel, measure: Measure) -> None:
    for one in panel.series:
        _curve(axes, layout, one.points, list(map(measure.estimate, one.points)), series_style(one))
        if measure.guide and np.isfinite(values := measure.guides(one.points)).any():
            style = {"color": one.look.colour, **_GUIDES[measure.guide.kind]}
            axes.plot([layout.x(point) for point in one.points], values, **style)


def _curve(
    axes: Axes, layout: Layout, points: list[PointResult], estimates: list[Estimate], style: dict[str, Any]
) -> None:
    xs, values = [layout.x(point) for point in points], [estimate.value for estimate in estimates]
    style = without_line(style) if layout.categories else style
    axes.errorbar(xs, values, error_bars(estimates), capsize=2, elinewidth=0.9, **style)


def _mark_axis(layout: Layout, every_axes: Sequence[Axes]) -> None:
    """Scale and name the x axis that the panels share."""
    assert layout.axis
    points = layout.points
    fit(every_axes[0], "x", [Estimate(layout.x(point)) for point in points], margin=0.15 if layout.categories else 0.05)
    for axes in every_axes:
        if layout.categories:
            name_places(axes, layout.categories)
        if axes.xaxis.get_tick_params().get("labelbottom", True):
            axes.set_xlabel(of_key(layout.axis).label(points[0]))
    if layout.axis == DELTA:
        every_axes[0].xaxis.set_inverted(True)  # confidence grows to the right


def _bars(axes: Axes, layout: Layout, panel: Panel, measure: Measure, places: list[str]) -> None:
    """Draw a group of bars for each setting of the axis, or without an axis a single bar for each series."""
    width = 0.8 / len(panel.series) if layout.axis else 0.6
    for index, one in enumerate(panel.series):
        for point, guide in zip(one.points, measure.guides(one.points), strict=True):
            x = float(index)
            if layout.axis:
                if (place := setting(point, layout.axis)) not in places:
                    continue
                x = places.index(place) - 0.4 + width * (index + 0.5)
            estimate = measure.estimate(point)
            axes.bar(x, estimate.value, width, yerr=error_bars([estimate]), **_fill(layout, panel, one))
            if measure.guide and math.isfinite(guide):
                style: dict[str, Any] = {**_GUIDES[measure.guide.kind], "color": "black"}
                ends = [x] if "marker" in style else [x - width / 2, x + width / 2]
                axes.plot(ends, [guide] * len(ends), **style)
    axes.grid(visible=False, axis="x")
    if layout.axis:
        name_places(axes, places)
        quantity, point = of_key(layout.axis), panel.series[0].points[0]
        if axes.xaxis.get_tick_params().get("labelbottom", True):
            axes.set_xlabel(quantity.name if layout.axis in point.units else quantity.label(point))  # places have units
    else:
        name_places(axes, [one.name for one in panel.series])
        axes.set_xlim(-0.8, len(panel.series) - 0.2)


def _write_low_bars(axes: Axes, panel: Panel, measure: Measure) -> None:
    """Write the value over each bar that is too low to see, since its panel could otherwise look empty."""
    room = axes.bbox.width / axes.figure.dpi / (len(panel.series) + 0.6) / (8 * paper.CHARACTER) - 1.5
    to_share_of_height = axes.transScale + axes.transLimits
    for place, one in enumerate(panel.series):
        value = measure.estimate(one.points[0]).value
        if math.isfinite(value) and to_share_of_height.transform((place, value))[1] < 0.08:
            text = measure.quantity.text(value)
            look: dict[str, Any] = {"fontsize": 8, "color": GREY, "rotation": 90 * (len(text) > room), "va": "bottom"}
            axes.text(place, 0.1, text, transform=axes.get_xaxis_transform(), ha="center", bbox=_OVER_INTERVAL, **look)


def _fill(layout: Layout, panel: Panel, series: Series) -> dict[str, Any]:
    """Return a bar's colour, with a hatching that survives greyscale unless the bar has its name under it."""
    legend = layout.panels if layout.one_legend else [panel]
    place = list(dict.fromkeys(one.name for its in legend for one in its.series)).index(series.name)
    hatch = _HATCHES[place] if layout.axis else ""
    return {"facecolor": to_rgba(series.look.colour, 0.75), "edgecolor": "#222222", "linewidth": 0.5, "hatch": hatch}


def classes(layout: Layout) -> Figure:
    """Draw each class's blocking. Of many classes, those with the highest rates are drawn."""
    rows = sorted((row for point in layout.points for row in point.classes), key=lambda row: row["rate"])
    every_name = list(dict.fromkeys(row["name"] for row in rows))
    names = every_name[-MOST_CLASSES:]
    if len(names) < len(every_name):
        note = f"Of {len(every_name):,} classes, the {len(names)} with the highest rates are drawn."
        layout = replace(layout, notes=[*layout.notes, note])
    return _classes_along_axis(layout, names) if layout.axis else _classes_side_by_side(layout, names)


def _class_blocking(point: PointResult, name: str) -> Estimate:
    return read(point, CLASS_PREFIX + name)


def _classes_side_by_side(layout: Layout, names: list[str]) -> Figure:
    """Draw a place for each class, with a mark for each point."""
    figure, rows, entries = panel_grid(layout, 1, sharex=True)
    for [axes], panel in zip(rows, layout.panels, strict=True):
        for index, one in enumerate(panel.series):
            estimates = [_class_blocking(one.points[0], name) for name in names]
            xs = np.arange(len(names)) + 0.7 * ((index + 0.5) / len(panel.series) - 0.5)
            style = without_line(series_style(one))
            axes.errorbar(xs, [its.value for its in estimates], error_bars(estimates), elinewidth=0.9, **style)
        name_places(axes, names)
        axes.set_xlim(-0.5, len(names) - 0.5)
        axes.grid(visible=False, axis="x")
        title_in_grid(axes, rows, "" if panel.title else "Blocking of each class", panel)
    _fit_classes([axes for [axes] in rows], layout.points, names)
    return finish(figure, entries, layout.notes)


def _classes_along_axis(layout: Layout, names: list[str]) -> Figure:
    """Draw a panel for each series, with a curve for each class."""
    every_series = [(panel.title, one) for panel in layout.panels for one in panel.series]
    shown, notes = every_series[:MOST_CLASS_PANELS], list(layout.notes)
    styles = {name: marks(look, 4) for name, look in zip(names, ramp(len(names)), strict=True)}
    per_row, size = (_PER_ROW, (4.2, 3.6)) if len(shown) <= 9 else (5, (3.2, 2.7))
    figure, every_axes = panels(len(shown), paper.side_by_side(per_row, 1.1), size, sharex=True, sharey=True)
    for axes, (where, one) in zip(every_axes, shown, strict=True):
        for name, style in styles.items():
            _curve(axes, layout, one.points, [_class_blocking(point, name) for point in one.points], style)
        title(axes, ", ".join(filter(None, [where, one.name])), width=int(10 * size[0]))
    _fit_classes(every_axes, [point for _, one in shown for point in one.points], names)
    _mark_axis(layout, every_axes)
    if beyond := sum(len(one.points) for _, one in every_series[MOST_CLASS_PANELS:]):
        notes.append(f"Only the first {MOST_CLASS_PANELS} series are drawn, without {beyond:,} further points.")
    return finish(figure, [entry(shortened(name), **style) for name, style in styles.items()], notes)


def _fit_classes(every_axes: list[Axes], points: list[PointResult], names: list[str]) -> None:
    for axes in every_axes:
        if axes.yaxis.get_tick_params().get("labelleft", True):
            name_y(axes, of_column("blocking"), points[0])
    estimates = [_class_blocking(point, name) for point in points for name in names]
    fit(every_axes[0], "y", estimates, is_share=True, from_zero=True)
