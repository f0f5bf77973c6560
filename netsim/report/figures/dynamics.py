"""Flow-level dynamics: each slice's load over time, with the decisions and what they cost."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from netsim.report.figures.style import Entry, entry, finish, marks, panels, title
from netsim.report.history import (
    BELIEF_NAME,
    Floats,
    SliceHistory,
    decided_at,
    histories,
    load_range,
    opening_span,
    slices_left_out,
)
from netsim.report.palette import CAPACITY, INK, WRONG, outcome_looks
from netsim.report.quantities import LOAD, clock
from netsim.report.sweep import describe
from netsim.results.points import PointResult

_CAPACITY: dict[str, Any] = {"color": CAPACITY, "linewidth": 2, "zorder": 1.5}
_LIMIT: dict[str, Any] = {"color": "black", "linewidth": 1, "linestyle": ":"}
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
    if point.beliefs:
        entries.append((Patch(color=colour, **_BELIEF), BELIEF_NAME))
    entries += _cost_panel(axes[-1], point, (start, end), factor, colour)
    axes[-1].set_xlabel(time_label)
    if start < end:
        margin = 0 if window else 0.01 * (end - start)
        axes[-1].set_xlim((start - margin) * factor, (end + margin) * factor)
    where = describe(point, point.values)
    heading = f"Loads in {LOAD.unit_at(point)}, and each decision's cost"
    title(axes[0], f"{heading}: {where}" if where else heading, width=105)
    figure.align_ylabels()
    return finish(figure, entries, [slices_left_out(point)])


def _around(rows: Floats, window: tuple[float, float]) -> Floats:
    """The rows whose times are in the window, and one more on each side, so that curves reach its edges."""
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
    panel.axhline(history.capacity, **_CAPACITY)
    if history.limit != history.capacity:
        panel.axhline(history.limit, **_LIMIT)
    times, loads = _around(history.admissions, window).T
    panel.plot(times * factor, loads, linestyle="none", **marks(outcome_looks(colour)["admit"], 4))
    panel.set(ylabel=history.name, ylim=load_range(history, steps, beliefs))
    panel.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))


def _cost_panel(
    panel: Axes, point: PointResult, window: tuple[float, float], factor: float, colour: str
) -> list[Entry]:
    arrivals = [arrival for arrival in point.log if window[0] <= decided_at(arrival) <= window[1]]
    kinds = [
        (outcome, [arrival for arrival in arrivals if arrival.outcome == outcome], marks(look))
        for outcome, look in outcome_looks(colour).items()
    ]
    kinds.append(("wrong", [one for one in arrivals if one.wrong], marks(WRONG, 10) | {"markerfacecolor": "none"}))
    entries: list[Entry] = []
    for name, these, look in kinds:
        if these:
            times, costs = [decided_at(arrival) * factor for arrival in these], [arrival.slots for arrival in these]
            [line] = panel.plot(times, costs, linestyle="none", clip_on=False, in_layout=False, **look)
            entries.append((line, name))
    panel.set_yscale("symlog", linthresh=1, linscale=0.6)
    panel.yaxis.set_major_formatter("{x:,.0f}")
    panel.yaxis.set_minor_locator(NullLocator())
    panel.set(ylabel="cost (slots)", ylim=(0, 2 * max([1, *(arrival.slots for arrival in arrivals)])))
    return entries
