"""Labels beside points, each put where it covers nothing."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

_MARKER = 5.5  # a marker's radius and some air, in points, as are all lengths here
_LEADERS = (16, 28, 42)  # how far a curve's name may stand off, at the end of a line
_TURNS = np.radians([90, 270, 0, 180, 45, 225, 135, 315])
_DIRECTIONS = np.round([np.cos(_TURNS), np.sin(_TURNS)], 9).T

Floats = NDArray[np.float64]
Spot = tuple[float, float]


class Label(NamedTuple):
    text: str
    spots: Sequence[Spot]  # it may stand at any of them
    colour: str
    is_name: bool = False  # of a curve, rather than one point's setting
    size: float = 8  # of the font


class _Place(NamedTuple):
    """Ordered from the best to the worst."""

    crosses: bool  # a line
    is_ambiguous: bool  # another marker is as near as the label's own
    distance: float
    centre: Spot
    spot: Spot


class _Room:
    """What a panel holds so far."""

    def __init__(self, panel: Axes, curves: Sequence[Sequence[Spot]], levels: Sequence[float]) -> None:
        self._panel, self._scale = panel, 72 / panel.figure.dpi
        paths = [path[np.isfinite(path).all(axis=1)] for path in map(self.in_points, curves)]
        self._markers = np.vstack(paths)
        paths += [self.in_points([(x, level) for x in panel.get_xlim()]) for level in levels]
        self._strokes = np.vstack([np.linspace(path[:-1], path[1:], 40).reshape(-1, 2) for path in paths])
        self._corners = panel.bbox.get_points() * self._scale
        self._centres, self._halves = self._markers, np.full_like(self._markers, _MARKER - 1.5)  # of taken boxes

    def in_points(self, spots: Sequence[Spot]) -> Floats:
        found: Floats = self._panel.transData.transform(spots) * self._scale
        return found

    def places(self, spot: Spot, half: Floats, distance: float) -> Iterator[_Place]:
        [anchor] = self.in_points([spot])
        for rank, direction in enumerate(_DIRECTIONS):
            centre = anchor + np.sign(direction) * half + direction * distance
            is_inside = (centre - half >= self._corners[0]).all() and (centre + half <= self._corners[1]).all()
            if is_inside and not (np.abs(self._centres - centre) < self._halves + half).all(axis=1).any():
                crosses = (np.abs(self._strokes - centre) < half + 1).all(axis=1).any()
                gaps = np.hypot(*np.maximum(np.abs(self._markers - centre) - half, 0).T)
                is_ambiguous = distance < _LEADERS[0] and (gaps < _MARKER + 2).sum() > 1
                yield _Place(bool(crosses), bool(is_ambiguous), distance + rank / 10, tuple(centre), spot)

    def take(self, centre: Spot, half: Floats) -> None:
        self._centres, self._halves = np.vstack([self._centres, centre]), np.vstack([self._halves, half])

    def cross(self, start: Floats, end: Spot) -> None:
        self._strokes = np.vstack([self._strokes, np.linspace(start, end, 12)])


def place_labels(
    panel: Axes, labels: Sequence[Label], curves: Sequence[Sequence[Spot]], levels: Sequence[float]
) -> None:
    """Write the labels in the order given, and skip those that have no room. The panel must have its final size."""
    room = _Room(panel, curves, levels)
    for label in labels:
        half = np.array([(0.37 if label.is_name else 0.32) * label.size * len(label.text) + 1, 0.55 * label.size])
        near = _MARKER * label.size / 8  # larger labels go with larger markers
        distances = (near, *_LEADERS) if label.is_name else (near,)
        best = min(
            (place for spot in label.spots for far in distances for place in room.places(spot, half, far)), default=None
        )
        if best is None or (best.crosses and best.is_ambiguous):
            continue
        [anchor] = room.in_points([best.spot])
        room.take(best.centre, half)
        if has_leader := best.distance >= _LEADERS[0]:
            room.cross(anchor, best.centre)
        leader = {"arrowstyle": "-", "color": label.colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 3}
        panel.annotate(
            label.text,
            best.spot,
            tuple(best.centre - anchor),
            textcoords="offset points",
            arrowprops=leader if has_leader else None,
            ha="center",
            va="center_baseline",
            fontsize=label.size,
            fontweight="bold" if label.is_name else "normal",
            color=label.colour,
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.3},
            in_layout=False,
        )
