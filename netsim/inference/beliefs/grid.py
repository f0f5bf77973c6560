"""How a slice's loads are cut into cells. No Numba, so that a network that is too large is refused at once."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from netsim.model.problem import AdmissionProblem

# Numbers of cells under a slice's limit.
FEWEST = 12  # so that a load which no flows add up to still has a cell nearby
EXACT = 600  # up to this many, every reachable load has a cell of its own
ROOMY = 2_000  # past this many, cells are as wide as the tolerance allows

OVERLOAD = Fraction(5, 4)  # the cells reach this far past the limit; the last takes all that is higher


class Grid(NamedTuple):
    width: Fraction  # cell i is centred on i widths
    cells: int
    blur: Fraction  # how far apart two loads in one cell can be


@functools.lru_cache(256)
def grid_for(limit: Fraction, step: Fraction, tolerance: Fraction) -> Grid:
    """The cells of a slice whose loads are multiples of `step`.

    >>> grid_for(Fraction("15.5"), Fraction(1), Fraction("0.5"))
    Grid(width=Fraction(1, 1), cells=21, blur=Fraction(0, 1))
    >>> grid_for(Fraction(1200), Fraction(1, 1000), Fraction(24))
    Grid(width=Fraction(2, 1), cells=751, blur=Fraction(1999, 1000))
    """
    if limit / step <= EXACT:
        width = step / math.ceil(FEWEST * step / limit)
    else:
        wanted = min(max(tolerance / 12, limit / ROOMY), tolerance / 4, limit / EXACT)
        width = step * max(1, math.floor(wanted / step))
    return Grid(width, math.ceil(OVERLOAD * limit / width) + 1, max(width - step, Fraction(0)))


def grids_for(limits: Sequence[Fraction], step: Fraction, questions: Sequence[AdmissionProblem]) -> list[Grid]:
    """Each slice's cells, fine enough for every class."""
    distinct = {id(question.tolerances): question.tolerances for question in questions}.values()
    return [grid_for(limit, step, min(tolerances)) for limit, *tolerances in zip(limits, *distinct, strict=True)]
