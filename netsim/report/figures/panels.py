"""What all figures share: panels, the scales of their axes, marks, the legend and notes."""

import itertools
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from numpy.typing import NDArray

from netsim.report.figures import paper
from netsim.report.figures.saving import PaperFigure, typeset
from netsim.report.palette import GREY, PALE, Look
from netsim.report.quantities import Quantity, is_wide, shortened
from netsim.results.metrics import Estimate
from netsim.results.points import PointResult

Entry = tuple[Artist, str]  # of a legend
BOUND: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}
YARDSTICK = "-."
_PRINT_DPI = 300
_MARGIN = 0.05
_REACH = 0.25  # how far intervals may widen the range, as a share of the estimates' size
_DECADES = 0.4  # and on a logarithmic axis


def panels(
    count: int, per_row: int = 3, size: tuple[float, float] = (4.2, 3.6), **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels. `size` is a panel's in inches on a screen; in a paper's column it shrinks."""
    columns = min(count, per_row)
    rows = -(-count // columns)
    if width := paper.column_width():
        shrink = np.clip(width / columns / min(size[0], 4.4), 0.38, 0.6)
        figure = PaperFigure(figsize=(width, shrink * size[1] * rows + 0.35), layout="constrained", dpi=_PRINT_DPI)
    else:
        figure = PaperFigure(figsize=(max(size[0] * columns, 6.4), size[1] * rows + 0.7), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    for panel in axes[:count]:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color=PALE, linewidth=0.6)
        panel.set_axisbelow(True)
    for panel in axes[max(count - columns, 0) : count]:  # nothing is under these, also where the last row is short
        panel.xaxis.set_tick_params(labelbottom=True)
    return figure, axes[:count]


def stacks(
    count: int, per_row: int, width: float, heights: Sequence[float], sharex: bool = True
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure and `count` stacks of panels. The panels of a stack have these heights, and one x axis."""
    per_row = min(count, per_row)
    rows, ratios = -(-count // per_row), list(heights)
    size = (width, sum(ratios) / len(ratios))
    figure, axes = panels(rows * len(ratios) * per_row, per_row, size, sharex=sharex, height_ratios=ratios * rows)
    step = len(ratios) * per_row
    found = [axes[row * step + place : (row + 1) * step : per_row] for row in range(rows) for place in range(per_row)]
    for spare in itertools.chain(*found[count:]):
        spare.remove()
    for *uppers, lowest in found[:count]:
        lowest.xaxis.set_tick_params(labelbottom=True)
        for upper in uppers:
            if not sharex:  # with all stacks
                upper.sharex(lowest)
            upper.xaxis.set_tick_params(labelbottom=False)
    return figure, found[:count]


def title(panel: Axes, *lines: str, width: int = 42) -> None:
    text = "\n".join(textwrap.fill(line, width, max_lines=3, placeholder=" …") for line in lines if line)
    panel.set_title(text, y=1, fontsize=11)  # a fixed height spares Matplotlib from measuring every tick label


def axis_label(quantity: Quantity, point: PointResult) -> str:
    """Name an axis with its unit. In a paper's column there is no room to say what a percentage is a share of."""
    return quantity.name if quantity.is_share and paper.column_width() else quantity.label(point)


def name_y(panel: Axes, quantity: Quantity, point: PointResult) -> None:
    """Label the y axis, on two lines where one would be longer than the panel is high."""
    label, room = axis_label(quantity, point), paper.characters(panel.bbox.height / panel.figure.dpi, 10)
    panel.set_ylabel(label.replace(" (", "\n(") if len(label) > room else label)


def name_places(panel: Axes, names: Sequence[str]) -> None:
    """Put names along the x axis: level, slanted or upright, as their room allows."""
    names = [shortened(name, 24 if paper.column_width() else 32) for name in names]
    size, inches = paper.type_size(10), panel.bbox.width / panel.figure.dpi / (len(names) + 0.6)
    turn: dict[str, Any] = {}
    if max(map(len, names)) > inches / paper.CHARACTER / size:
        is_tight = inches < 0.03 * size or (paper.column_width() and max(map(len, names)) > 14)
        turn = {"rotation": 90} if is_tight else {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    panel.set_xticks(range(len(names)), names, **turn)
    panel.xaxis.set_gid(paper.NAMES)


def marks(look: Look, size: float = 5) -> dict[str, Any]:
    return {"color": look.colour, "marker": look.marker, "markersize": size * (1.5 if look.marker == "*" else 1)}


def without_line(style: dict[str, Any]) -> dict[str, Any]:
    return {**style, "linestyle": "none"}


def entry(name: str, **look: Any) -> Entry:
    return Line2D([], [], **look), name


def error_bars(estimates: Sequence[Estimate]) -> NDArray[np.float64]:
    """Return the distances from each estimate down and up to the ends of its interval."""
    values, *ends = np.reshape(estimates, (-1, 3)).T
    distances: NDArray[np.float64] = np.abs(np.array(ends) - values)
    return distances


def finish(figure: Figure, entries: Sequence[Entry], notes: Sequence[str] = (), footnote: str = "") -> Figure:
    """Put the legend under the panels, where it covers no data, and above them what the figure leaves out."""
    width, size = figure.get_figwidth(), paper.type_size(9.3 if paper.column_width() else 10)
    added_lines = 0
    if entries:
        handles = [handle for handle, _ in entries]
        labels = [textwrap.fill(label, paper.characters(width - 0.06 * size, size)) for _, label in entries]
        columns = _fitting_columns([max(map(len, label.split("\n"))) for label in labels], width, size)
        spacing = {"handlelength": 1.6, "columnspacing": 1.2, "labelspacing": 0.3} if paper.column_width() else {}
        legend = figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=size, **spacing
        )
        if footnote:
            small = FontProperties(size=paper.type_size(9), style="italic")
            legend.set_title(textwrap.fill(footnote, paper.characters(width, small.get_size())), small)
        added_lines += (len(entries) - 1) // columns
    if text := " ".join(filter(None, notes)):
        figure.suptitle(textwrap.fill(text, paper.characters(width - 0.1, size)), fontsize=size, color=GREY)
    figure.set_figheight(figure.get_figheight() + 0.022 * size * added_lines)
    for panel in figure.axes:
        _unclip_marks(panel)
    typeset(figure.findobj(Text))
    if paper.column_width():
        paper.fit_to_column(figure)
    return figure


def _fitting_columns(lengths: list[int], inches: float, size: float) -> int:
    handle = 6 if paper.column_width() else 8.3  # in characters, with the space around it
    for rows in range(1, len(lengths)):
        columns = np.array_split(lengths, -(-len(lengths) // rows))
        if sum(handle + max(column) for column in columns) <= paper.characters(inches, size):
            return len(columns)
    return 1


def _unclip_marks(panel: Axes) -> None:
    """Let the marks at 0 show whole where the axis ends there."""
    (left, right), (bottom, top) = sorted(panel.get_xlim()), panel.get_ylim()
    for line in panel.lines:
        if line.get_marker() not in ("None", "", "_", "|"):  # the last two are the caps of intervals
            x, y = np.asarray(line.get_xydata()).T
            if not ((x < left) | (x > right) | (y < bottom) | (y > top)).any():
                line.set(clip_on=False, in_layout=False)


def fit(
    panel: Axes,
    which: Literal["x", "y"],
    estimates: Iterable[Estimate],
    *,
    is_share: bool = False,
    from_zero: bool = False,
    scale: Literal["linear", "log"] | None = None,
    margin: float = _MARGIN,
) -> None:
    """Scale an axis: logarithmic if the estimates span a wide range, with a linear foot if some are 0.

    Estimates set the range, since an interval's end near 0 would flatten a logarithmic axis.
    """
    table = np.reshape(list(estimates), (-1, 3))
    table = table[np.isfinite(table[:, 0])]
    values = table[:, 0]
    if not len(values):
        return
    axis = getattr(panel, f"{which}axis")
    set_scale, set_limits = getattr(panel, f"set_{which}scale"), getattr(panel, f"set_{which}lim")
    if is_log := scale == "log" or (not scale and is_wide(values, is_share)):
        least = values[values > 0].min()
        if values.all():
            set_scale("log")
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if values.max() < 300 * least else (1,)))
        else:
            set_scale("symlog", linthresh=10 ** math.floor(math.log10(least)), linscale=0.6)
        axis.set_minor_locator(ticker.NullLocator())  # ticks are most of the time that a figure takes
    else:
        are_whole = which == "x" and not is_share and not (values % 1).any()
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=are_whole))
    if is_share:
        axis.set_major_formatter(_percent)
    elif is_log and least >= 1e-3 and values.max() < 1e6:
        axis.set_major_formatter("{x:,.12g}")

    transform = axis.get_transform()
    from_zero = from_zero and not is_log and values.min() >= 0
    low, high = transform.transform([0 if from_zero else values.min(), values.max()])
    span = (high - low) or abs(high) or 1.0
    ends = transform.transform(np.clip([np.nanmin(table), np.nanmax(table)], min(values.min(), 1e-300), None))
    # Estimates that nearly agree must not fill a linear axis: without their intervals, noise would look like a result.
    reach = _DECADES if axis.get_scale() == "log" else _REACH * max(span, abs(high))
    low, high = min(low, max(ends[0], low - reach)), max(high, min(ends[1], high + reach))
    if not values.any():
        high = high or (0.01 if is_share else 1.0)
    room = margin * ((high - low) or span)
    bottom, top = transform.inverted().transform([low - (0 if from_zero else room), high + room])
    set_limits(max(bottom, 0) if values.min() >= 0 else bottom, top)


def _percent(share: float, _place: int) -> str:
    return f"{np.format_float_positional(round(100 * share, 10) + 0.0, trim='-')}%"
