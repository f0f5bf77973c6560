"""The slots or the waits of all decisions, from the replications' histograms."""

import math
from collections.abc import Iterable, Sequence

from netsim.simulation.delays import Histogram, added_up, lower_edges

Distribution = Sequence[tuple[float, int]]  # values in rising order, each with its count


def pooled(histograms: Iterable[Histogram]) -> list[tuple[float, int]]:
    """Add up histograms. A bin's value is its lower edge, so 0 and the whole numbers up to 128 are exact."""
    bins = added_up(histograms)
    edges = lower_edges([number for number, _ in bins])
    return [(edge if number else 0.0, count) for (number, count), edge in zip(bins, edges, strict=True)]


def quantile(distribution: Distribution, share: float) -> float:
    """Return the least value that this share of the counts does not exceed, or NaN if there are none.

    >>> quantile([(0.0, 95), (7.0, 5)], 0.95), quantile([(0.0, 94), (7.0, 6)], 0.95)
    (0.0, 7.0)
    """
    left = share * sum(count for _, count in distribution)
    for value, count in distribution:
        if (left := left - count) <= 0:
            return value
    return math.nan
