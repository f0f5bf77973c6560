"""A table of costs as grouped bars."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from netsim.report.figures.layout import Group, Layout, Series, name_places
from netsim.report.figures.scales import fit
from netsim.report.figures.style import Entry, entry, error_bars, finish, name_y, panels, title
from netsim.report.palette import MARKERS
from netsim.report.quantities import COLUMNS, Reading, lower_bound, of_key, read
from netsim.report.sweep import levels, setting, shortened
from netsim.results.points import PointResult

MOST_PLACES = 30
_BOUND: dict[str, Any] = {"color": "black", "dashes": (2, 1)}
_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo", "---", "+++")


def costs(layout: Layout) -> Figure:
    """A place for each setting of the axis with a bar for each series; without an axis, a place for each series."""
    axis, points = layout.axis, layout.points
    places = levels(sorted(points, key=layout.x), axis) if axis else []
    figure, axes = panels(len(layout.groups), sharey=True)
    entries: dict[str, Entry] = {}
    for panel, group in zip(axes, layout.groups, strict=True):
        if axis:
            _grouped_bars(panel, group, axis, places[:MOST_PLACES])
            own = {one.name: (Patch(**_fill(one)), shortened(one.name)) for one in group.series}
            if layout.one_legend:
                entries |= own
            else:
                panel.legend(*zip(*own.values(), strict=True), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        else:
            for place, one in enumerate(group.series):
                _bar(panel, place, 0.6, one.points[0], _fill(one) | {"hatch": ""})
            name_places(panel, [one.name for one in group.series])
            panel.set_xlim(-0.8, len(group.series) - 0.2)
        title(panel, group.title)
        panel.grid(visible=False, axis="x")
    for panel in axes[::3]:
        name_y(panel, COLUMNS["slots"], points[0])
    bounds = [Reading(bound) for point in points if math.isfinite(bound := lower_bound(point))]
    fit(axes[0], "y", [*(read(point, "slots") for point in points), *bounds], from_zero=True)
    cut = f"Only the first {MOST_PLACES} of {len(places):,} settings of {axis} are drawn."
    notes = [*layout.notes, cut if len(places) > MOST_PLACES else ""]
    return finish(figure, [*entries.values(), *([entry("lower bound", **_BOUND)] if bounds else [])], notes)


def _grouped_bars(panel: Axes, group: Group, axis: str, places: list[str]) -> None:
    width = 0.8 / len(group.series)
    for index, one in enumerate(group.series):
        for point in one.points:
            if (place := setting(point, axis)) in places:
                _bar(panel, places.index(place) - 0.4 + width * (index + 0.5), width, point, _fill(one))
    name_places(panel, places)
    quantity, point = of_key(axis), group.series[0].points[0]
    panel.set_xlabel(quantity.name if axis in point.units else quantity.label(point))  # the places carry their units


def _fill(series: Series) -> dict[str, Any]:
    """Hatching does for a bar in greyscale what a marker does for a curve."""
    hatch = _HATCHES[MARKERS.index(series.look["marker"]) % len(_HATCHES)]
    return {"facecolor": to_rgba(series.look["color"], 0.6), "edgecolor": "#222222", "linewidth": 0.5, "hatch": hatch}


def _bar(panel: Axes, x: float, width: float, point: PointResult, fill: dict[str, Any]) -> None:
    """A point's cost, with its interval and its lower bound."""
    cost = read(point, "slots")
    panel.bar(x, cost.value, width, yerr=error_bars([cost]), **fill)
    if math.isfinite(bound := lower_bound(point)):
        panel.plot([x - width / 2, x + width / 2], [bound] * 2, **_BOUND)
