"""What all figures share: panels, the scales of their axes, marks, the legend and notes."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from numpy.typing import NDArray

from netsim.report.figures.saving import PaperFigure, typeset
from netsim.report.palette import GREY, PALE, Look
from netsim.report.quantities import Quantity, is_wide, shortened
from netsim.results.metrics import Estimate
from netsim.results.points import PointResult

Entry = tuple[Artist, str]  # of a legend
BOUND: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}
YARDSTICK = "-."
_CHARACTER = 0.078  # inches
_MARGIN = 0.05
_REACH = 0.25  # how far intervals may widen the range, as a share of the estimates' size
_DECADES = 0.4  # and on a logarithmic axis


def panels(
    count: int, per_row: int = 3, size: tuple[float, float] = (4.2, 3.6), **options: Any
) -> tuple[Figure, list[Axes]]:
    columns = min(count, per_row)
    rows = -(-count // columns)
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


def title(panel: Axes, *lines: str, width: int = 42) -> None:
    text = "\n".join(textwrap.fill(line, width, max_lines=3, placeholder=" …") for line in lines if line)
    panel.set_title(text, y=1, fontsize=11)  # a fixed height spares Matplotlib from measuring every tick label


def name_y(panel: Axes, quantity: Quantity, point: PointResult) -> None:
    """On two lines where one would be longer than the panel is high."""
    label, inches = quantity.label(point), panel.bbox.height / panel.figure.dpi
    panel.set_ylabel(label.replace(" (", "\n(") if _CHARACTER * len(label) > inches else label)


def name_places(panel: Axes, names: Sequence[str]) -> None:
    names = [shortened(name, 32) for name in names]
    crowded = len(names) * max(map(len, names)) > 40
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    panel.set_xticks(range(len(names)), names, **slant)


def marks(look: Look, size: float = 5) -> dict[str, Any]:
    return {"color": look.colour, "marker": look.marker, "markersize": size * (1.5 if look.marker == "*" else 1)}


def without_line(style: dict[str, Any]) -> dict[str, Any]:
    return {**style, "linestyle": "none"}


def entry(name: str, **look: Any) -> Entry:
    return Line2D([], [], **look), name


def error_bars(estimates: Sequence[Estimate]) -> NDArray[np.float64]:
    """The distances from each estimate down and up to its interval."""
    values, *ends = np.reshape(estimates, (-1, 3)).T
    distances: NDArray[np.float64] = np.abs(np.array(ends) - values)
    return distances


def finish(figure: Figure, entries: Sequence[Entry], notes: Sequence[str] = ()) -> Figure:
    """Put the legend under the panels, where it covers no data, and above them what the figure leaves out."""
    if entries:
        handles, labels = zip(*entries, strict=True)
        columns = _fitting_columns([len(label) for label in labels], figure.get_figwidth())
        figure.set_figheight(figure.get_figheight() + 0.22 * ((len(entries) - 1) // columns))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    if text := " ".join(filter(None, notes)):
        figure.suptitle(textwrap.fill(text, int(figure.get_figwidth() / _CHARACTER)), fontsize=10, color=GREY)
    typeset(figure.findobj(Text))
    return figure


def _fitting_columns(lengths: list[int], inches: float) -> int:
    for rows in range(1, len(lengths)):
        columns = np.array_split(lengths, -(-len(lengths) // rows))
        if sum(0.65 + _CHARACTER * max(column) for column in columns) <= inches:
            return len(columns)
    return 1


def fit(
    panel: Axes,
    which: Literal["x", "y"],
    estimates: Iterable[Estimate],
    *,
    is_share: bool = False,
    from_zero: bool = False,
    linear: bool = False,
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
    if is_log := not linear and is_wide(values, is_share):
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

    scale = axis.get_transform()
    from_zero = from_zero and not is_log and values.min() >= 0
    low, high = scale.transform([0 if from_zero else values.min(), values.max()])
    span = (high - low) or abs(high) or 1.0
    ends = scale.transform(np.clip([np.nanmin(table), np.nanmax(table)], min(values.min(), 1e-300), None))
    # Estimates that nearly agree must not fill a linear axis: without their intervals, noise would look like a result.
    reach = _DECADES if axis.get_scale() == "log" else _REACH * max(span, abs(high))
    low, high = min(low, max(ends[0], low - reach)), max(high, min(ends[1], high + reach))
    if not values.any():
        high = high or (0.01 if is_share else 1.0)
    room = margin * ((high - low) or span)
    set_limits(scale.inverted().transform([low - (0 if from_zero and values.all() else room), high + room]))


def _percent(share: float, _place: int) -> str:
    return f"{np.format_float_positional(round(100 * share, 10) + 0.0, trim='-')}%"
