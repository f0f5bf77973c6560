"""Packet delays as a histogram of bounded size, with bins at most 1.6% wide.

A delay's bin is the leading bits of its float: the exponent, and six of the mantissa.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

DROPPED_BITS = 52 - 6
FIRST_BIN = (1023 - 32) << 6  # 2⁻³² slots; the first and the last bin also hold all beyond them
BINS = 72 << 6

Histogram = list[list[int]]  # the bins that are not empty, each with its count


def added_up(histograms: Iterable[Histogram]) -> list[tuple[int, int]]:
    """Return the bins of all these histograms in rising order, each with its total count."""
    counts: Counter[int] = Counter()
    for histogram in histograms:
        for number, count in histogram:
            counts[number] += count
    return sorted(counts.items())


def lower_edges(bins: Sequence[int]) -> list[float]:
    edges: list[float] = (np.array(bins, np.int64) + FIRST_BIN << DROPPED_BITS).view(np.float64).tolist()
    return edges


def delay_quantile(histograms: Iterable[Histogram], share: float) -> float:
    """Return the delay in slots that this share of all the histograms' packets stays under, or NaN with none."""
    bins = added_up(histograms)
    left = share * sum(count for _, count in bins)
    for number, count in bins:
        if count >= left:
            low, high = lower_edges([number, number + 1])
            return low + (high - low) * left / count
        left -= count
    return math.nan
