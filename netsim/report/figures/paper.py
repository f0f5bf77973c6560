"""Figures for a column of a paper: its width, the size of the type, and texts that are made to fit."""

import itertools
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from netsim.common.text import listed, quoted
from netsim.errors import InputError, warn

NARROWEST, WIDEST, PAGE_HEIGHT = 2, 20, 9.5  # inches
SMALLEST_TYPE = 7  # points
NAMES = "names"  # marks an axis whose ticks are names, and so must all stay
_SHRINK = 0.75  # of type, markers and lines
CHARACTER = 0.0078  # inches of width for each point of type
_PER_INCH = {"": 1, "in": 1, "inch": 1, "inches": 1, "cm": 2.54, "mm": 25.4, "pt": 72.27}  # TeX's point
_WIDTH: ContextVar[float | None] = ContextVar("column_width", default=None)


@contextmanager
def drawing_for(width: object) -> Iterator[None]:
    """Lay out the figures that are made meanwhile for a column of this width, or for a screen if it is None."""
    token = _WIDTH.set(None if width is None else _inches(width))
    try:
        yield
    finally:
        _WIDTH.reset(token)


def _inches(width: object) -> float:
    """
    >>> _inches("3.5 in"), _inches("127mm"), _inches(7)
    (3.5, 5.0, 7.0)
    """
    if parts := re.fullmatch(r"([\d.]+) *([a-z]*)", str(width).strip().lower()):
        with suppress(ValueError, KeyError):
            if NARROWEST <= (inches := float(parts[1]) / _PER_INCH[parts[2]]) <= WIDEST:
                return inches
    raise InputError(
        f"width: must be a length from {NARROWEST} to {WIDEST} inches, written as '3.5 in', '8.8 cm', '88 mm' or "
        f"'252 pt', not {quoted(width)}"
    )


def warn_if_tall(figures: Mapping[str, Figure]) -> None:
    width = column_width()
    if width and (tall := [name for name, figure in figures.items() if figure.get_figheight() > PAGE_HEIGHT]):
        warn(
            f"at a width of {width:.3g} inches, {listed(tall)} came out taller than a page; to print "
            f"{'them' if tall[1:] else 'it'}, choose a wider column, or run the study with fewer points"
        )


def column_width() -> float | None:
    """Return the width in inches that figures are being drawn for, or None for a screen."""
    return _WIDTH.get()


def side_by_side(wanted: int, least_width: float = 1.6) -> int:
    """Return how many of the wanted panels fit into a row, if each needs so many inches."""
    width = column_width()
    return wanted if width is None else max(1, min(wanted, int(width / least_width)))


def type_size(on_screen: float) -> float:
    return on_screen if column_width() is None else max(SMALLEST_TYPE, _SHRINK * on_screen)


def characters(inches: float, size: float) -> int:
    """Return about how many characters of this size in points fit into a line."""
    return max(6, int(inches / (CHARACTER * size)))


def settle(figure: Figure) -> None:
    """Give the panels their final size."""
    if engine := figure.get_layout_engine():
        with warnings.catch_warnings(action="ignore"):  # whatever is amiss shows again when the figure is saved
            engine.execute(figure)


def fit_to_column(figure: Figure) -> None:
    """Shrink the type and the marks, wrap titles and labels to their panels, and drop ticks whose labels collide."""
    for panel in figure.axes:
        panel.tick_params(labelsize=SMALLEST_TYPE, length=2.5, pad=2)
        for text in (panel.title, panel.xaxis.label, panel.yaxis.label, *panel.texts):
            text.set_fontsize(type_size(float(text.get_fontsize())))
        for axis in (panel.xaxis, panel.yaxis):
            axis.get_offset_text().set_fontsize(SMALLEST_TYPE)
            axis.labelpad = 2
    legends = [*figure.legends, *filter(None, (panel.get_legend() for panel in figure.axes))]
    lines = [line for panel in figure.axes for line in panel.lines]
    for line in lines + [line for legend in legends for line in legend.findobj(Line2D)]:
        line.set(markersize=_SHRINK * line.get_markersize(), linewidth=_SHRINK * line.get_linewidth())
    _make_room_for_names(figure)
    for _ in range(2):  # a label that gains a line takes room from its panel
        settle(figure)
        for panel in figure.axes:
            width, height = panel.bbox.width / figure.dpi, panel.bbox.height / figure.dpi
            for text, inches in ((panel.title, width), (panel.xaxis.label, width), (panel.yaxis.label, height)):
                _wrap(text, inches + 0.1)
    settle(figure)
    for panel in figure.axes:
        _thin_ticks(panel.xaxis)
        _thin_ticks(panel.yaxis)


def _make_room_for_names(figure: Figure) -> None:
    """Heighten the figure by the names that stand slanted or upright under each row of panels."""
    rows: dict[float, float] = {}
    for panel in figure.axes:
        labels = panel.get_xticklabels() if panel.xaxis.get_gid() == NAMES else []
        heights = [label.get_window_extent().height / figure.dpi for label in labels if label.get_rotation()]
        rows[panel.bbox.y0] = max([rows.get(panel.bbox.y0, 0), *heights])
    figure.set_figheight(figure.get_figheight() + sum(rows.values()))


def _wrap(text: Text, inches: float) -> None:
    room = characters(inches, float(text.get_fontsize()))
    longest = max(room, *map(len, text.get_text().split()), 0)
    text.set_text(textwrap.fill(text.get_text(), min(longest, room + 4), max_lines=4, placeholder=" …"))


def _thin_ticks(axis: Axis) -> None:
    if axis.get_gid() == NAMES:
        return
    low, high = sorted(axis.get_view_interval())
    shown = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    decades = [tick for tick in shown if tick <= 0 or abs(np.log10(tick) - round(np.log10(tick))) < 1e-9]
    coarse = decades if axis.get_scale() != "linear" and decades[1:] else shown
    for stride in range(1, len(shown) + 1):
        if not _ticks_collide(axis):
            return
        axis.set_major_locator(ticker.FixedLocator(coarse[::stride]))


def _ticks_collide(axis: Axis) -> bool:
    low, high = sorted(axis.get_view_interval())
    labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    air = axis.figure.dpi / 72 * (2 if axis.axis_name == "x" else 0.5)  # type: ignore[attr-defined]
    boxes = [label.get_window_extent().padded(air) for tick, label in labels if low <= tick <= high]
    return any(one.overlaps(other) for one, other in itertools.pairwise(boxes))
