"""A sweep as an axis, series along it, and panels for the keys that remain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim.report.figures.scales import fit
from netsim.report.figures.style import Entry, entry, marks, panels
from netsim.report.palette import COLOURS, criterion_looks, nth_look
from netsim.report.quantities import Reading, of_key
from netsim.report.sweep import (
    CRITERION,
    DELTA,
    controller_name,
    describe,
    grouped,
    is_number,
    is_shared,
    levels,
    series_key,
    setting,
    shortened,
    varied_keys,
)
from netsim.results.points import PointResult

MOST_SERIES = len(COLOURS)  # in a panel
MOST_GROUPS = 10


@dataclass(frozen=True)
class Series:
    name: str
    points: list[PointResult]
    look: dict[str, Any]  # keywords for Matplotlib


@dataclass(frozen=True)
class Group:
    """The series that share a panel."""

    title: str
    series: list[Series]

    @property
    def entries(self) -> list[Entry]:
        return [entry(shortened(one.name), **one.look) for one in self.series]


@dataclass(frozen=True)
class Layout:
    axis: str | None
    categories: list[str]  # the axis's settings, where they are not numbers
    groups: list[Group]
    one_legend: bool  # whether a series looks the same in every group
    notes: list[str]  # what is left out

    @property
    def points(self) -> list[PointResult]:
        return [point for group in self.groups for one in group.series for point in one.points]

    def x(self, point: PointResult) -> float:
        assert self.axis
        if self.categories:
            return self.categories.index(setting(point, self.axis) or "")
        return float(point.values[self.axis] * of_key(self.axis).factor(point))

    def mark_axis(self, axes: Sequence[Axes]) -> None:
        """Scale and name the x axis that the panels share."""
        assert self.axis
        points = self.points
        fit(axes[0], "x", [Reading(self.x(point)) for point in points], margin=0.15 if self.categories else 0.05)
        for panel in axes:
            if self.categories:
                name_places(panel, self.categories)
            if panel.xaxis.get_tick_params().get("labelbottom", True):
                panel.set_xlabel(of_key(self.axis).label(points[0]))
        if self.axis == DELTA:
            axes[0].xaxis.set_inverted(True)  # confidence grows to the right

    def grid(self, columns: int) -> tuple[Figure, list[list[Axes]], list[Entry]]:
        """A row of panels for each group, and the entries that are left for the figure's legend."""
        count = len(self.groups)
        size = (4.2 + (0 if self.one_legend else 1.8 / columns), 3.6 if count == 1 else 2.9)
        figure, axes = panels(columns * count, columns, size, sharex=True, sharey="col")
        rows = [axes[start : start + columns] for start in range(0, len(axes), columns)]
        if self.one_legend:
            return figure, rows, list({one[1]: one for group in self.groups for one in group.entries}.values())
        for row, group in zip(rows, self.groups, strict=True):
            row[-1].legend(*zip(*group.entries, strict=True), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        return figure, rows, []


def name_places(panel: Axes, names: Sequence[str]) -> None:
    names = [shortened(name, 32) for name in names]
    crowded = len(names) * max(map(len, names)) > 40
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    panel.set_xticks(range(len(names)), names, **slant)


def arrange(points: list[PointResult], axis: str | None, by: str | None) -> Layout:
    drawn = [point for point in points if axis is None or point.values[axis] is not None]
    keys = [key for key in varied_keys(drawn) if key != axis]
    series_keys = _series_keys(drawn, keys, by)
    panel_keys = [key for key in keys if key not in series_keys]
    every_group = [part for group in grouped(drawn, panel_keys) for part in _split(grouped(group, series_keys))]
    shown = every_group[:MOST_GROUPS]

    def name(series: list[PointResult]) -> str:
        return describe(series[0], series_keys) or controller_name(series[0])

    names = list(dict.fromkeys(name(series) for group in shown for series in group))
    one_legend = len(names) <= MOST_SERIES
    is_ordered, criteria = axis is not None and is_number(drawn, axis), criterion_looks(points)

    def styled(series: list[PointResult], place: int) -> Series:
        criterion = series[0].criterion
        if series_keys in ([], [CRITERION]):
            # `any` and `least-loaded` often block alike, and the larger marker shows from behind.
            look = marks(criteria[criterion], 8 if criterion == "any" and series_keys else 5)
        else:
            look = marks(nth_look(names.index(name(series)) if one_legend else place))
        in_order = sorted(series, key=lambda point: point.values[axis]) if axis and is_ordered else series
        return Series(name(series), in_order, look)

    groups = [
        Group(describe(group[0][0], panel_keys), [styled(series, place) for place, series in enumerate(group)])
        for group in shown
    ]
    notes = []
    if missing := len(points) - len(drawn):
        notes.append(f"Not drawn: {missing:,} of {len(points):,} points, whose cases do not sweep {axis}.")
    if beyond := sum(len(series) for group in every_group[MOST_GROUPS:] for series in group):
        notes.append(no_room(beyond, len(points)))
    return Layout(axis, levels(drawn, axis) if axis and not is_ordered else [], groups, one_legend, notes)


def no_room(count: int, total: int) -> str:
    return f"There is no room for {count:,} of {total:,} points; summary.csv has them all."


def _series_keys(points: list[PointResult], keys: list[str], by: str | None) -> list[str]:
    """A key that only some cases sweep never makes panels, which would each hold one curve."""
    shared = [key for key in keys if is_shared(points, key)]
    of_cases = [key for key in keys if key not in shared]
    first = by or series_key(shared)
    if not by and first:
        if of_cases and len(grouped(points, [first, *of_cases])) > MOST_SERIES:
            return of_cases
        if len(grouped(points, [key for key in shared if key != first])) > MOST_GROUPS:
            first = max(shared, key=lambda key: len(levels(points, key)))
    return list(dict.fromkeys([first, *of_cases] if first in keys else of_cases))


def _split(series: list[list[PointResult]]) -> list[list[list[PointResult]]]:
    """Into even parts that each fit a panel."""
    parts = np.array_split(range(len(series)), -(-len(series) // MOST_SERIES))
    return [[series[index] for index in part] for part in parts]
