"""What all figures share: panels, marks, the legend and notes."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from numpy.typing import NDArray

from netsim.report.figures.fonts import typeset
from netsim.report.figures.saving import PaperFigure
from netsim.report.palette import GREY, PALE, Look
from netsim.report.quantities import Quantity, Reading
from netsim.results.points import PointResult

Entry = tuple[Artist, str]  # of a legend
BOUND: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}
_CHARACTER = 0.078  # inches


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


def marks(look: Look, size: float = 5) -> dict[str, Any]:
    return {"color": look.colour, "marker": look.marker, "markersize": size}


def entry(name: str, **look: Any) -> Entry:
    return Line2D([], [], **look), name


def error_bars(readings: Sequence[Reading]) -> NDArray[np.float64]:
    """The distances from each estimate down and up to its interval."""
    values, *ends = np.reshape(readings, (-1, 3)).T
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
