"""Points through time: each slice's load with the decisions, and results through a day or a replayed log."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from netsim.report.figures.panels import Entry, entry, finish, fit, marks, name_y, panels, title, without_line
from netsim.report.figures.sweeps import panel_grid, series_style, title_in_grid
from netsim.report.history import (
    BELIEF_NAME,
    CUT_NAME,
    INTERVAL_NAME,
    OUTSIDE_NAME,
    DecisionChart,
    Floats,
    SliceHistory,
    course,
    course_columns,
    decided_at,
    decision_chart,
    histories,
    load_range,
    opening_span,
    slices_left_out,
    step_edges,
)
from netsim.report.palette import CAPACITY, CUT, GREY, INK, WRONG, Look
from netsim.report.quantities import LOAD, clock, of_column, shortened
from netsim.report.series import Layout, Panel
from netsim.report.sweep import controller_name, describe
from netsim.results.points import PointResult

_CAPACITY: dict[str, Any] = {"color": CAPACITY, "linewidth": 2, "zorder": 1.5}
_LIMIT: dict[str, Any] = {"color": "black", "linewidth": 1, "linestyle": ":"}
_OUTSIDE: dict[str, Any] = {"facecolor": "#D9D9D9", "edgecolor": CAPACITY, "hatch": "////", "linewidth": 0}
_BELIEF: dict[str, Any] = {"alpha": 0.35, "linewidth": 1}  # the edge shows a belief that is sure of one load


def dynamics(point: PointResult, colour: str, window: tuple[float, float] | None = None) -> Figure:
    start, end = window or opening_span(point)
    time_label, factor = clock(point, end - start)
    slices = histories(point)
    figure, axes = panels(len(slices) + 1, per_row=1, size=(10, 1.5 if len(slices) < 5 else 1.1), sharex=True)
    for panel, history in zip(axes, slices, strict=False):
        _slice_panel(panel, history, (start, end), factor, colour)

    entries = [entry("true load", color=INK if point.beliefs else colour, linewidth=1), entry("capacity", **_CAPACITY)]
    if any(history.limit != history.capacity for history in slices):
        entries.append(entry("limit for the delay target", **_LIMIT))
    if any(_around(history.outside, (start, end))[:-1, 1].any() for history in slices):
        entries.append((Patch(**_OUTSIDE), OUTSIDE_NAME))
    if any(start <= time <= end for history in slices for time, _ in history.cuts):
        entries.append(entry(CUT_NAME, linestyle="none", **marks(CUT)))
    if point.beliefs:
        entries.append((Patch(color=colour, **_BELIEF), BELIEF_NAME))
    decisions = decision_chart([one for one in point.log if start <= decided_at(one) <= end], colour)
    entries += _decision_panel(axes[-1], decisions, factor)
    axes[-1].set_xlabel(time_label)
    if start < end:
        margin = 0 if window else 0.01 * (end - start)
        axes[-1].set_xlim((start - margin) * factor, (end + margin) * factor)
    where = describe(point, point.values) or controller_name(point)
    where += f" ({shortened(point.policy)} is a yardstick)" * point.is_yardstick
    heading = f"Loads in {LOAD.unit_at(point)}, and {decisions.subject}"
    title(axes[0], f"{heading}: {where}", width=105)
    figure.align_ylabels()
    return finish(figure, entries, [slices_left_out(point)])


def _around(rows: Floats, window: tuple[float, float]) -> Floats:
    """Return the rows whose times are in the window, and one more on each side, so that curves reach its edges."""
    first, last = np.searchsorted(rows[:, 0], window[0]), np.searchsorted(rows[:, 0], window[1], "right")
    return rows[max(first - 1, 0) : last + 1]


def _slice_panel(panel: Axes, history: SliceHistory, window: tuple[float, float], factor: float, colour: str) -> None:
    steps, beliefs = _around(history.steps, window), _around(history.beliefs, window)
    times, loads = steps.T
    panel.step(times * factor, loads, where="post", color=INK if len(beliefs) else colour, linewidth=1)
    if len(beliefs):
        moments, lows, highs = beliefs.T
        panel.fill_between(moments * factor, lows, highs, step="post", color=colour, **_BELIEF)
    else:
        panel.fill_between(times * factor, loads, step="post", color=colour, alpha=0.2, linewidth=0)
    if len(history.outside):
        times, loads = _around(history.outside, window).T
        panel.fill_between(times * factor, loads, step="post", gid="outside", **_OUTSIDE)
    panel.axhline(history.capacity, **_CAPACITY)
    if history.limit != history.capacity:
        panel.axhline(history.limit, **_LIMIT)
    times, loads = _around(history.admissions, window).T
    panel.plot(times * factor, loads, linestyle="none", **marks(Look(colour, "^"), 4))
    if len(history.cuts):
        times, loads = history.cuts.T
        panel.plot(times * factor, loads, linestyle="none", gid="cuts", **marks(CUT))
    panel.set(ylabel=history.name, ylim=load_range(history, steps, beliefs))
    panel.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))


def _decision_panel(panel: Axes, decisions: DecisionChart, factor: float) -> list[Entry]:
    entries: list[Entry] = []
    for name, look, arrivals, heights in decisions.marks:
        style = marks(look, 10) | {"markerfacecolor": "none"} if look is WRONG else marks(look)
        times = [decided_at(arrival) * factor for arrival in arrivals]
        [line] = panel.plot(times, heights, linestyle="none", clip_on=False, in_layout=False, **style)
        entries.append((line, name))
    if rows := decisions.rows:
        panel.set_yticks(range(len(rows)), rows)
        panel.set_ylim(-0.6, len(rows) - 0.4)
    else:
        panel.set_yscale("symlog", linthresh=1, linscale=0.6)
        panel.yaxis.set_major_formatter("{x:,.0f}")
        panel.yaxis.set_minor_locator(NullLocator())
        panel.set(ylabel="cost (slots)", ylim=(0, 2 * max((max(one.heights) for one in decisions.marks), default=1)))
    return entries


def over_time(layout: Layout) -> Figure:
    """Draw each point as a series, with a step for each span of time."""
    points = layout.points
    columns = course_columns(points)
    figure, rows, entries = panel_grid(layout, len(columns), sharex=True)
    end = max(step_edges(point)[-1] for point in points)
    time_label, factor = clock(points[0], end, "period")
    has_intervals = False
    for its_axes, column in zip(zip(*rows, strict=True), columns, strict=True):
        quantity = of_column(column)
        for axes, panel in zip(its_axes, layout.panels, strict=True):
            _steps(axes, panel, column, factor)
            title_in_grid(axes, rows, quantity.title, panel)
            if axes.yaxis.get_tick_params().get("labelleft", True):
                name_y(axes, quantity, points[0])
            if axes.xaxis.get_tick_params().get("labelbottom", True):
                axes.set_xlabel(time_label)
        estimates = [estimate for point in points for estimate in course(point, column)]
        has_intervals |= any(estimate.high > 0 for estimate in estimates)
        # A quiet hour's share is too unsure for a logarithmic axis.
        fit(
            its_axes[0],
            "y",
            estimates,
            is_share=quantity.is_share,
            from_zero=True,
            scale="linear" if quantity.is_share else None,
        )
        its_axes[-1].set_xlim(0, end * factor)
        its_axes[-1].xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 5, 6, 10]))  # a day divides evenly
    if has_intervals:
        entries.append(entry(INTERVAL_NAME, color=GREY, marker="|", markersize=12, linestyle="none"))
    return finish(figure, entries, layout.notes)


def _steps(axes: Axes, panel: Panel, column: str, factor: float) -> None:
    """Draw a column's steps. Intervals are thin lines, since a filled band would look like the quantity itself."""
    for place, one in enumerate(panel.series):
        [point] = one.points
        edges, style = step_edges(point) * factor, series_style(one)
        values, lows, highs = np.transpose(course(point, column))
        axes.stairs(values, edges, baseline=None, color=one.look.colour, linewidth=1.4, linestyle=style["linestyle"])
        # The series stand side by side within a step, so that one that is hidden by another still shows.
        spots = edges[:-1] + np.diff(edges) * (place + 1) / (len(panel.series) + 1)
        stride = 1 + len(values) // 10
        axes.plot(spots, values, markevery=(place % stride, stride), **without_line(style))
        axes.vlines(spots, lows, highs, color=one.look.colour, alpha=0.5, linewidth=0.8)
