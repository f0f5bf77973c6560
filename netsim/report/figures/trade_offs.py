"""Results against each other: blocking and overloads against cost, and packet loss against utilisation."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from netsim.report.figures.fonts import typeset
from netsim.report.figures.layout import no_room
from netsim.report.figures.scales import fit
from netsim.report.figures.style import Entry, entry, error_bars, finish, marks, name_y, panels, title
from netsim.report.figures.tags import Tag, place_tags
from netsim.report.palette import FRONTIER, GREY
from netsim.report.quantities import COLUMNS, Reading, of_key, read
from netsim.report.sweep import shortened
from netsim.report.trade_off_curves import MOST_OVERLOADS, Contest, Curve, overloads_more, unbeaten
from netsim.results.points import PointResult

MOST_CONTESTS = 12
MOST_CURVES = 30
MOST_NAMES, MOST_TAGS = 8, 60  # in a panel; more would bury the points
_PER_ROW = 4
_MOST = COLUMNS["overload_share"].text(MOST_OVERLOADS)
_HALO: dict[str, Any] = {"color": FRONTIER, "alpha": 0.75, "marker": "o", "markersize": 12, "markeredgewidth": 0}
_BAND: dict[str, Any] = {"color": FRONTIER, "alpha": 0.5, "linewidth": 5, "drawstyle": "steps-post"}
_ORACLE: dict[str, Any] = {"color": GREY, "linestyle": "-.", "linewidth": 1}
_LIMIT: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}


class _Drawn(NamedTuple):
    panel: Axes
    curves: list[Curve]
    x: str
    y: str
    levels: list[float]  # of the lines across the panel


def trade_off(every_contest: list[Contest]) -> Figure:
    """For each network, blocking against cost; and under it the overloads, by which a controller can block less."""
    shown, notes = _within_room(every_contest)
    per_row = len(shown) if len(shown) <= _PER_ROW else min((_PER_ROW, 3), key=lambda count: -len(shown) % count)
    rows = -(-len(shown) // per_row)
    size = (4.2 if shown[1:] else 7.5, 3.1)
    figure, axes = panels(2 * rows * per_row, per_row, size, sharex=True, height_ratios=[3, 2] * rows)
    uppers, lowers = (list(np.reshape(np.array(axes), (rows, 2, per_row))[:, half].flat) for half in (0, 1))
    for spare in uppers[len(shown) :] + lowers[len(shown) :]:
        spare.remove()

    guides: dict[str, Entry] = {}
    tagged = []
    for upper, lower, contest in zip(uppers, lowers, shown, strict=False):
        curves = contest.rivals
        _draw(upper, curves, "slots", "blocking", hollow_overloads=True)
        _draw(lower, curves, "slots", "overload_share", hollow_overloads=True)
        guides |= _guides(upper, contest)
        _fit(upper, "y", "blocking", contest.points, margin=0.09)
        title(upper, contest.title)
        lower.axhline(MOST_OVERLOADS, **_LIMIT)
        lower.xaxis.set_tick_params(labelbottom=True)
        lower.set_xlabel(COLUMNS["slots"].label(contest.points[0]))
        if lower is not lowers[0]:
            lower.sharey(lowers[0])
        levels = [oracle.columns["blocking"]] if (oracle := contest.reference) else []
        tagged += [
            _Drawn(upper, curves, "slots", "blocking", levels),
            _Drawn(lower, curves, "slots", "overload_share", [MOST_OVERLOADS]),
        ]

    points = [point for contest in shown for curve in contest.rivals for point in curve.points]
    _fit(uppers[0], "x", "slots", points, margin=0.08)
    overloads = [Reading(0), Reading(MOST_OVERLOADS), *(read(point, "overload_share") for point in points)]
    fit(lowers[0], "y", overloads, is_share=True, margin=0.09)
    for upper, lower in zip(uppers[::per_row], lowers[::per_row], strict=True):
        name_y(upper, COLUMNS["blocking"], points[0])
        name_y(lower, COLUMNS["overload_share"], points[0])
    if any(map(overloads_more, points)):
        guides["hollow"] = entry(f"overloads above {_MOST}", **_LIMIT, marker="o", markerfacecolor="white")
    else:
        guides["limit"] = entry(f"overloads of {_MOST}", **_LIMIT)
    return _finish(figure, tagged, list(guides.values()), notes)


def loss(every_contest: list[Contest]) -> Figure:
    """The classical result of measurement-based admission control."""
    shown, notes = _within_room(every_contest)
    figure, axes = panels(len(shown), size=(4.2, 3.6 if shown[1:] else 4.2), sharex=True, sharey=True)
    points = [point for contest in shown for point in contest.points]
    for panel, contest in zip(axes, shown, strict=True):
        _draw(panel, contest.curves, "utilisation", "packet_loss")
        title(panel, contest.title)
    for panel in axes[-3:]:
        panel.set_xlabel(COLUMNS["utilisation"].label(points[0]))
    for panel in axes[::3]:
        name_y(panel, COLUMNS["packet_loss"], points[0])
    _fit(axes[0], "x", "utilisation", points, margin=0.08)
    _fit(axes[0], "y", "packet_loss", points, margin=0.08)
    tagged = [
        _Drawn(panel, one.curves, "utilisation", "packet_loss", []) for panel, one in zip(axes, shown, strict=True)
    ]
    return _finish(figure, tagged, [], notes)


def _within_room(every_contest: list[Contest]) -> tuple[list[Contest], list[str]]:
    shown = [Contest(contest.title, contest.curves[:MOST_CURVES]) for contest in every_contest[:MOST_CONTESTS]]
    total, drawn = (sum(len(contest.points) for contest in some) for some in (every_contest, shown))
    return shown, [no_room(total - drawn, total)] if drawn < total else []


def _spots(points: Sequence[PointResult], x: str, y: str) -> list[tuple[float, float]]:
    return [(read(point, x).value, read(point, y).value) for point in points]


def _draw(panel: Axes, curves: list[Curve], x: str, y: str, hollow_overloads: bool = False) -> None:
    for curve in curves:
        across, up = ([read(point, column) for point in curve.points] for column in (x, y))
        spots, look = np.transpose(_spots(curve.points, x, y)), marks(curve.look)
        bars: dict[str, Any] = {
            "xerr": error_bars(across),
            "yerr": error_bars(up),
            "ecolor": (curve.look.colour, 0.3 if curves[3:] else 0.6),
        }
        panel.errorbar(spots[0], spots[1], elinewidth=0.8, linewidth=1.4, **bars, **look)
        if hollow_overloads and any(over := [overloads_more(point) for point in curve.points]):
            panel.plot(*spots[:, over], linestyle="none", markerfacecolor="white", zorder=3, **look)


def _guides(panel: Axes, contest: Contest) -> dict[str, Entry]:
    """Draw the oracle's line and the frontier."""
    guides = {}
    if oracle := contest.reference:
        panel.axhline(oracle.columns["blocking"], **_ORACLE)
        guides["oracle"] = entry("oracle, which knows the loads", **_ORACLE)
    if frontiers := unbeaten(contest):
        spots = np.transpose(_spots([point for points in frontiers for point in points], "slots", "blocking"))
        panel.plot(*spots, linestyle="none", zorder=1.5, gid="frontier", **_HALO)
        name = "frontier"
        if len({point.network for point in contest.points}) == 1:
            panel.plot(*spots, zorder=1.4, **_BAND)
        else:
            name += f" at each {of_key(contest.curves[0].knob or '').name}"
        guides["frontier"] = entry(f"{name}, with overloads up to {_MOST}", linestyle="none", **_HALO)
    return guides


def _fit(panel: Axes, which: Any, column: str, points: list[PointResult], margin: float) -> None:
    fit(panel, which, [read(point, column) for point in points], is_share=COLUMNS[column].is_share, margin=margin)


def _finish(figure: Figure, tagged: list[_Drawn], guides: list[Entry], notes: list[str]) -> Figure:
    """Add the legend, and then, with the panels at their final size, the tags."""
    named = {curve.name: curve for drawn in tagged for curve in drawn.curves}
    finish(figure, [*(entry(curve.caption, **marks(curve.look)) for curve in named.values()), *guides], notes)
    if (len(named) > 1 or any(curve.knob for curve in named.values())) and (engine := figure.get_layout_engine()):
        with warnings.catch_warnings(action="ignore"):  # whatever is amiss shows again when the figure is saved
            engine.execute(figure)
        for drawn in tagged:
            paths = [_spots(curve.points, drawn.x, drawn.y) for curve in drawn.curves]
            place_tags(drawn.panel, _tags(drawn)[:MOST_TAGS], paths, drawn.levels)
        typeset([text for drawn in tagged for text in drawn.panel.texts])
    return figure


def _tags(drawn: _Drawn) -> list[Tag]:
    """The curves' names, then the knobs' settings from the ends inward. A knob that moves nothing gets none."""
    names, ends, middles = [], [], []
    for curve in drawn.curves:
        spots = _spots(curve.points, drawn.x, drawn.y)
        red, green, blue = (0.8 * part for part in to_rgb(curve.look.colour))
        ink = to_hex((red, green, blue))
        if 1 < len(drawn.curves) <= MOST_NAMES and drawn.y != "overload_share":
            names.append(Tag(shortened(curve.name, 24), spots[:: 1 + len(spots) // 6], ink, is_name=True))
        if curve.moves:
            first, *between, last = (Tag(text, [spot], ink) for text, spot in zip(curve.tags, spots, strict=True))
            ends += [first, last]
            middles += between
    # On the line of no overloads, settings would only crowd each other.
    return names + [tag for tag in ends + middles if tag.spots[0][1] or drawn.y != "overload_share"]
