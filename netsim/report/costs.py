"""The tail of a point's costs, as the figure and the page draw it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.results.points import PointResult

TAIL = 0.05  # the share of decisions that cost more than the 95th percentile
TAIL_LABEL = "decisions that cost more"


class CostTail(NamedTuple):
    """For each number of slots, the share of decisions that cost more. The least cost comes twice, first with 1."""

    slots: NDArray[np.float64]
    shares: NDArray[np.float64]
    mean: float

    def share_above(self, slots: float) -> float:
        """Return the share of decisions that cost more. The last step keeps its top, as a log axis has no 0."""
        return float(self.shares[np.clip(np.searchsorted(self.slots, slots, "right"), 1, len(self.slots) - 1) - 1])


def has_costs(point: PointResult) -> bool:
    """Return whether some decision took a slot. Folders of earlier releases do not say."""
    return any(slots for slots, _ in point.slots_histogram)


def cost_tail(point: PointResult) -> CostTail:
    slots, counts = np.transpose(point.slots_histogram)
    above = (counts.sum() - counts.cumsum()) / counts.sum()
    return CostTail(np.array([slots[0], *slots]), np.array([1, *above]), float(slots @ counts / counts.sum()))
