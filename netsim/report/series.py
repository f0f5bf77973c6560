"""A sweep as an axis, series along it and panels, and the measures that those can show.

The figures and the page both draw what is worked out here.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from netsim.report.palette import Look, Palette
from netsim.report.quantities import Quantity, lower_bound, of_column, of_key, read
from netsim.report.sweep import (
    describe,
    is_number,
    is_shared,
    levels,
    series_key,
    series_names,
    setting,
    split_by,
    varied_keys,
    yardstick_note,
)
from netsim.results.metrics import Estimate
from netsim.results.points import PointResult

MOST_SERIES = 8  # in a panel
MOST_SHADES = 6
MOST_PANELS = 10  # of a figure, for each measure


@dataclass(frozen=True)
class Series:
    name: str
    points: list[PointResult]  # in their order along the axis; just one where there is no axis
    look: Look
    is_yardstick: bool  # among series that are not


@dataclass(frozen=True)
class Panel:
    title: str
    series: list[Series]


@dataclass(frozen=True)
class Layout:
    axis: str | None
    categories: list[str]  # the axis's settings, where they are not numbers
    panels: list[Panel]
    one_legend: bool  # whether a series looks the same in every panel
    notes: list[str]  # such as what is left out

    @property
    def points(self) -> list[PointResult]:
        return [point for panel in self.panels for one in panel.series for point in one.points]

    def x(self, point: PointResult) -> float:
        assert self.axis
        if self.categories:
            return self.categories.index(setting(point, self.axis) or "")
        return float(point.values[self.axis] * of_key(self.axis).factor(point))


def arrange(
    points: list[PointResult],
    axis: str | None,
    by: str | None,
    palette: Palette | None = None,
    most_panels: int | None = MOST_PANELS,
) -> Layout:
    """Lay the points out along `axis`, with a series for each setting of `by`, or of the key that suits best."""
    drawn = [point for point in points if axis is None or point.values[axis] is not None]
    keys = [key for key in varied_keys(drawn) if key != axis]
    series_keys = _series_keys(drawn, keys, by)
    panel_keys = [key for key in keys if key not in series_keys]
    every_panel = [part for its in split_by(drawn, panel_keys) for part in _in_parts(split_by(its, series_keys))]
    shown, palette = every_panel[:most_panels], palette or Palette(points)
    is_ordered, has_rivals = axis is not None and is_number(drawn, axis), not yardstick_note(drawn)

    def legend(every_series: list[list[PointResult]], look_keys: list[str]) -> dict[str, Look]:
        members = dict(zip(series_names(every_series, series_keys, has_rivals), every_series, strict=True))
        return dict(zip(members, palette.of_series([its[0] for its in members.values()], look_keys), strict=True))

    looks = legend([its for panel in shown for its in panel], series_keys)
    one_legend = len(looks) <= MOST_SERIES

    def panel(every_series: list[list[PointResult]]) -> Panel:
        # A panel with a legend of its own can show a few settings in shades of its controller's colour.
        look_keys = keys if len(every_series) <= MOST_SHADES else series_keys
        its_looks, series = looks if one_legend else legend(every_series, look_keys), []
        for name, its in zip(series_names(every_series, series_keys, has_rivals), every_series, strict=True):
            in_order = sorted(its, key=lambda point: point.values[axis]) if axis and is_ordered else its
            series.append(Series(name, in_order, its_looks[name], has_rivals and all(p.is_yardstick for p in its)))
        return Panel(describe(every_series[0][0], panel_keys), series)

    notes = [yardstick_note(drawn)]
    if missing := len(points) - len(drawn):
        notes.append(f"Not drawn: {missing:,} of {len(points):,} points, whose cases do not sweep {axis}.")
    if beyond := sum(len(its) for unshown in every_panel[len(shown) :] for its in unshown):
        notes.append(no_room(beyond, len(points)))
    categories = levels(drawn, axis) if axis and not is_ordered else []
    return Layout(axis, categories, list(map(panel, shown)), one_legend, [note for note in notes if note])


def no_room(count: int, total: int) -> str:
    return f"There is no room for {count:,} of {total:,} points; summary.csv has them all."


def _series_keys(points: list[PointResult], keys: list[str], by: str | None) -> list[str]:
    """Return the keys that tell series apart. One that only some cases sweep would make panels of one curve each."""
    shared = [key for key in keys if is_shared(points, key)]
    of_cases = [key for key in keys if key not in shared]
    first = by or series_key(shared)
    if not by and first:
        if of_cases and len(split_by(points, [first, *of_cases])) > MOST_SERIES:
            return of_cases
        if len(split_by(points, [key for key in shared if key != first])) > MOST_PANELS:
            first = max(shared, key=lambda key: len(levels(points, key)))
    return list(dict.fromkeys([first, *of_cases] if first in keys else of_cases))


def _in_parts(series: list[list[PointResult]]) -> list[list[list[PointResult]]]:
    """Split the series into even parts that each fit a panel."""
    count = math.ceil(len(series) / MOST_SERIES)
    return [series[len(series) * part // count : len(series) * (part + 1) // count] for part in range(count)]


class GuideKind(Enum):
    """What a measure is held against. The value is its name in a legend."""

    LOWER_BOUND = "lower bound"
    EXACT = "exact"
    DELAY_TARGET = "delay target"


class Guide(NamedTuple):
    kind: GuideKind
    value: Callable[[PointResult], float]  # NaN where it does not apply


@dataclass(frozen=True)
class Measure:
    """What a chart shows of each point."""

    title: str
    quantity: Quantity
    estimate: Callable[[PointResult], Estimate]
    guide: Guide | None = None

    def occurs(self, points: Sequence[PointResult]) -> bool:
        """Return whether a chart of this measure would show anything but gaps and zeros."""
        return any(abs(self.estimate(point).value) > 0 for point in points)

    def guides(self, points: Sequence[PointResult]) -> list[float]:
        return [self.guide.value(point) if self.guide else math.nan for point in points]


def _delay_target(point: PointResult) -> float:
    """Return the target for the mean delay of all packets, which exists only where every slice has the same."""
    [target, *others] = set(point.max_delays) or {None}
    return math.nan if target is None or others else target * of_column("packet_delay").factor(point)


_GUIDES = {
    "blocking": Guide(GuideKind.EXACT, lambda point: read(point, "exact_blocking").value),
    "slots": Guide(GuideKind.LOWER_BOUND, lower_bound),
    "packet_delay": Guide(GuideKind.DELAY_TARGET, _delay_target),
}


def measure_of(column: str, title: str = "") -> Measure:
    """Return the measure for a column of the summary, or for one class's such as `blocking.NAME`."""
    quantity = of_column(column)
    return Measure(title or quantity.title, quantity, lambda point: read(point, column), _GUIDES.get(column))


def share_of_arrivals(column: str, title: str) -> Measure:
    """Return a count, such as `dropped`, as a share of the arrivals, so that points can be compared."""
    measure = measure_of(column, title)
    return replace(
        measure,
        quantity=Quantity(column, "share of arrivals", is_share=True),
        estimate=lambda point: Estimate(measure.estimate(point).value / (point.columns["arrivals"] or math.nan)),
    )
