"""The colours and markers that the figures and the page share."""

from collections.abc import Sequence
from typing import NamedTuple

from netsim.results.points import PointResult


class Look(NamedTuple):
    colour: str
    marker: str  # as Matplotlib names it


# Okabe and Ito's colours and Paul Tol's, which colour-blind readers can tell apart. The criteria keep theirs.
_CRITERIA = {"any": Look("#E69F00", "o"), "packing": Look("#0072B2", "s"), "least-loaded": Look("#009E73", "^")}
COLOURS = ("#332288", "#D55E00", "#56B4E9", "#999933", "#CC79A7", "#44AA99", "#882255", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "<", ">", "P", "X", "*")  # first those that show when they are hollow
INK, GREY, PALE, FRONTIER = "#1f2430", "#555555", "#e6e6e6", "#F0E442"
CAPACITY = "#999999"
WRONG = Look("#000000", "o")
_REFUSALS = {"block": Look("#D55E00", "x"), "undecided": Look("#CC79A7", "D"), "dropped": Look("#000000", "|")}


def nth_look(index: int) -> Look:
    return Look(COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)])


def criterion_looks(points: Sequence[PointResult]) -> dict[str, Look]:
    """A criterion without a look of its own takes the next that is unlike theirs."""
    others = dict.fromkeys(point.criterion for point in points if point.criterion not in _CRITERIA)
    return _CRITERIA | {name: nth_look(6 + index) for index, name in enumerate(others)}


def outcome_looks(colour: str) -> dict[str, Look]:
    return {"admit": Look(colour, "^"), **_REFUSALS}
