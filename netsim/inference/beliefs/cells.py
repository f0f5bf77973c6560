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
BLOCK_CELLS = 32  # on a slice that is too large for a cell at every load


class CellLayout(NamedTuple):
    width: Fraction  # cell i is centred on i widths
    cells: int
    blur: Fraction  # how far apart two loads in one cell can be
    block: int  # this many cells in a row act as one while none of them holds a state


@functools.lru_cache(256)
def cell_layout(limit: Fraction, step: Fraction, tolerance: Fraction, usual_rate: float = math.inf) -> CellLayout:
    """Lay out the cells of a slice whose loads are multiples of `step`.

    Flows that are smaller than a cell make the belief noisy, so cells are no wider than the usual one, within reason.

    >>> cell_layout(Fraction("15.5"), Fraction(1), Fraction("0.5"))
    CellLayout(width=Fraction(1, 1), cells=21, blur=Fraction(0, 1), block=1)
    >>> cell_layout(Fraction(1200), Fraction(1, 1000), Fraction(24))
    CellLayout(width=Fraction(2, 1), cells=768, blur=Fraction(1999, 1000), block=32)
    """
    if limit / step <= EXACT:
        width, block = step / math.ceil(FEWEST * step / limit), 1
    else:
        wanted = min(max(tolerance / 12, limit / ROOMY), tolerance / 4, limit / EXACT)
        wanted = min(wanted, max(Fraction(min(usual_rate, float(limit))), limit / ROOMY))
        width, block = step * max(1, math.floor(wanted / step)), BLOCK_CELLS
    blocks = math.ceil((math.ceil(OVERLOAD * limit / width) + 1) / block)
    return CellLayout(width, blocks * block, max(width - step, Fraction(0)), block)


def cell_layouts(
    limits: Sequence[Fraction], step: Fraction, problems: Sequence[AdmissionProblem], usual_rates: Sequence[float] = ()
) -> list[CellLayout]:
    """Lay out each slice's cells, fine enough for every class."""
    distinct = {id(problem.tolerances): problem.tolerances for problem in problems}.values()
    slices = zip(limits, usual_rates or [math.inf] * len(limits), *distinct, strict=True)
    return [cell_layout(limit, step, min(tolerances), rate) for limit, rate, *tolerances in slices]
