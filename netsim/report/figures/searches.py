"""The values that `solve` tried, against its limits."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim.report.figures import paper
from netsim.report.figures.panels import entry, error_bars, finish, fit, name_y, panels, title
from netsim.report.palette import FRONTIER, GREY, Palette
from netsim.report.quantities import of_column
from netsim.report.searches import SearchResult, short_answer
from netsim.report.trials import FORMULA_NAME, VERDICTS, trials
from netsim.results.metrics import Estimate
from netsim.results.points import PointResult

MOST_ROWS = 12
_NEAR = 0.15  # of the answer: how far the close-up reaches
_LIMIT: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.2}
_ANSWER: dict[str, Any] = {"color": FRONTIER, "linewidth": 4, "zorder": 1}
_MARKS: dict[str, dict[str, Any]] = {
    "passes": {"marker": "o"},
    "fails": {"marker": "x", "markersize": 7, "markeredgewidth": 1.5},
    "unsure": {"marker": "o", "markerfacecolor": "white"},
}


def draw_searches(points: list[PointResult], searches: Sequence[SearchResult], width: object = None) -> Figure:
    """Draw a row for each search and limit: all the values tried, and beside them a close-up of the answer."""
    with paper.drawing_for(width):
        figure = _draw(points, searches)
        paper.warn_if_tall({"solve": figure})
    return figure


def _draw(points: list[PointResult], searches: Sequence[SearchResult]) -> Figure:
    every_row = [(search, column) for search in searches for column in search.limits]
    shown, palette = every_row[:MOST_ROWS], Palette(points)
    has_close_ups = all(1 < len(_near_answer(search)) < len(search.values) for search, _ in shown)
    per_row = 2 if has_close_ups else 1
    size = (4.8, 3.6 if len(shown) == 1 else 2.9)
    figure, every_axes = panels(len(shown) * per_row, paper.side_by_side(2), size)
    for (search, column), start in zip(shown, range(0, len(every_axes), per_row), strict=True):
        tried = [points[row] for row in search.rows]
        # Every value tried is a case of its own, so the colour is that of the controller alone.
        colour = palette.of_controller(tried[0]).colour
        _trials(every_axes[start], search, points, column, range(len(tried)), colour)
        title(
            every_axes[start],
            search.name + " (yardstick)" * (bool(search.name) and tried[0].is_yardstick),
            short_answer(search),
            width=48,
        )
        if has_close_ups:
            _trials(every_axes[start + 1], search, points, column, _near_answer(search), colour)
            title(every_axes[start + 1], "Near the answer")
    verdicts = {verdict for search, _ in shown for verdict in search.verdicts}
    entries = [
        entry(name, color=GREY, linestyle="none", **_MARKS[it]) for it, name in VERDICTS.items() if it in verdicts
    ]
    if any(column in search.exact for search, column in shown):
        entries.append(entry(FORMULA_NAME, color=GREY, linewidth=1.5))
    entries.append(entry("limit", **_LIMIT))
    if any(search.value is not None for search, _ in shown):
        entries.append(entry("answer", **_ANSWER))
    note = f"Only the first {len(shown)} of {len(every_row):,} pairs of a search and a limit are drawn."
    return finish(figure, entries, [note] * (len(shown) < len(every_row)))


def _near_answer(search: SearchResult) -> list[int]:
    if (answer := search.value) is None:
        return []
    return [n for n, it in enumerate(search.values) if abs(it - answer) <= _NEAR * abs(answer) or it == search.fails_at]


def _trials(
    axes: Axes, search: SearchResult, points: list[PointResult], column: str, places: Sequence[int], colour: str
) -> None:
    quantity = of_column(column)
    limit, every_estimate, formula = trials(points, search, column)
    xs, estimates = [search.values[n] for n in places], [every_estimate[n] for n in places]
    look: dict[str, Any] = {"color": colour, "linewidth": 0.9, "alpha": 0.6}
    axes.errorbar(xs, [its.value for its in estimates], error_bars(estimates), fmt="none" if formula else "", **look)
    if formula:
        axes.plot(*zip(*formula, strict=True), color=colour, gid="formula")
    for verdict, style in _MARKS.items():
        spots = [
            (x, its.value) for n, x, its in zip(places, xs, estimates, strict=True) if search.verdicts[n] == verdict
        ]
        if spots:
            axes.plot(*zip(*spots, strict=True), color=colour, linestyle="none", zorder=3, gid=verdict, **style)
    axes.axhline(limit, **_LIMIT)
    if search.value is not None:
        axes.axvline(search.value, **_ANSWER)
    fit(axes, "x", map(Estimate, [*xs, *(x for x, _ in formula)]))
    fit(
        axes,
        "y",
        [*estimates, Estimate(limit), *(Estimate(y) for _, y in formula)],
        is_share=quantity.is_share,
        from_zero=True,
    )
    axes.set_xlabel(search.axis)
    name_y(axes, quantity, points[search.rows[0]])
