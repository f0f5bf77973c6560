"""The `certified` rule's statistic: mixture martingales, in logarithms. The manual has the proof."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.inference.compiling import kernel
from netsim.inference.distributions import cost_to_lower, largest_variance, log_moment, meeting_point
from netsim.inference.records import Table, table
from netsim.inference.state import MIXTURE_POINTS, Mixture, Slice

LARGEST_THETA = 3.5  # for empty slices, where the best θ is infinite
ABOVE, BELOW = 1.0, -1.0
NEGLIGIBLE = -20.0  # in logarithms; leaving such terms out can only lower a sum, so the guarantee stands


def mixture_terms(
    traffic: int, threshold: float, tolerance: float, max_slots: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the θ of the `certified` rule and their weights, which sum to 1.

    Any choice keeps the guarantee. This one is tuned for cost, on the cases of benchmarks/costs.py.
    """
    spread = largest_variance(traffic, threshold)
    natural = min(tolerance / spread, 1.0)  # best tells apart two loads that differ by the tolerance
    finest = min(1 / math.sqrt(spread * max_slots), 0.5)  # the same for the least gap that max_slots can show
    least = 0.55 * natural if natural >= finest else finest
    points = min(MIXTURE_POINTS - 2, round(math.log2(LARGEST_THETA / least)) + 1)
    theta = np.geomspace(least, LARGEST_THETA, points)
    weight = np.full(points, 1 / points)
    if natural >= finest:
        peak = np.minimum(theta / natural, natural / theta)
        weight = 0.11 * weight + 0.89 * peak / peak.sum()
    # θ = 0 keeps a factor from sinking without limit; the next one settles gaps well under the tolerance.
    return np.concatenate([[0.0, least / 4], theta]), np.concatenate([[0.01, 0.01], 0.98 * weight])


def assign_mixtures(traffic: int, slices: NDArray[Any], max_slots: int) -> NDArray[Any]:
    """Return a `Mixture` for each threshold and tolerance among the `Slice`s, and point each slice to its own."""
    numbers: dict[tuple[float, float], int] = {}
    terms = zip(slices["threshold"].tolist(), slices["tolerance"].tolist(), strict=True)
    slices["mixture"] = [numbers.setdefault(pair, len(numbers)) for pair in terms]
    mixtures = table(Mixture, len(numbers))
    for (threshold, tolerance), number in numbers.items():
        if threshold > 0:  # otherwise no certificate rests on the slice
            theta, weight = mixture_terms(traffic, threshold, tolerance, max_slots)
            points = mixtures["points"][number] = len(theta)
            mixtures["theta"][number, :points], mixtures["log_weight"][number, :points] = theta, np.log(weight)
            mixtures["rise"][number, :points], mixtures["fall"][number, :points] = np.expm1(theta), np.expm1(-theta)
    return mixtures


@kernel
def log_mixture(
    traffic: int, mixtures: Table[Mixture], counts: Slice, load: float, side: float
) -> tuple[float, float, float]:
    """Return log above(load) or log below(load) for one slice, and its first two derivatives in the load."""
    mixture = mixtures[counts.mixture]
    growth = mixture.rise if side == ABOVE else mixture.fall
    packets, n = side * counts.packets, counts.slots
    top, points = -math.inf, 0
    while points < mixture.points:
        exponent = mixture.theta[points] * packets - n * log_moment(traffic, load, growth[points])[0]
        if exponent < top + NEGLIGIBLE:  # it is concave in θ, so it only falls from here
            break
        top = max(top, mixture.log_weight[points] + exponent)
        points += 1
    total = first = second = 0.0
    for i in range(points):
        moment, slope, bend = log_moment(traffic, load, growth[i])
        term = math.exp(mixture.log_weight[i] + mixture.theta[i] * packets - n * moment - top)
        total += term
        first -= term * n * slope
        second += term * n * (n * slope * slope - bend)
    first /= total
    return top + math.log(total), first, second / total - first * first


@kernel
def not_clear_certificate(traffic: int, mixtures: Table[Mixture], counts: Slice) -> float:
    """Return the log of the certificate that a slice's load is above its clearance."""
    # Counts that a clear slice cannot produce, such as a packet at load 0, are proof outright.
    if not counts.can_be_clear or cost_to_lower(traffic, counts.estimate, counts.clearance) == math.inf:
        return math.inf
    return log_mixture(traffic, mixtures, counts, counts.clearance, ABOVE)[0]


@kernel
def pair_certificate(
    traffic: int, mixtures: Table[Mixture], low: Slice, high: Slice, gap: float, highest: float, level: float
) -> float:
    """Compare `level` with the minimum of log above_low(x)·below_high(x + gap), for x up to `highest`.

    A result that reaches the level is a true lower bound on the minimum, from a tangent to the convex
    function. A result under the level is a value that the function takes.
    """
    x = low.estimate
    if low.estimate + gap > high.estimate and low.slots + high.slots > 0.0:
        x = meeting_point(traffic, low.slots, low.estimate, high.slots, high.estimate, gap)
    left = max(-gap, 0.0)  # the minimum lies between left and right
    right = max(highest, left)
    x = min(max(x, left), right)
    left_untried = right_untried = True
    bound = -math.inf
    for _ in range(100):
        value, slope, bend = log_mixture(traffic, mixtures, low, x, ABOVE)
        high_value, high_slope, high_bend = log_mixture(traffic, mixtures, high, x + gap, BELOW)
        value, slope, bend = value + high_value, slope + high_slope, bend + high_bend
        if value < level:
            return value
        if slope > 0.0:
            right, right_untried = x, False
            bound = value + slope * (left - x)
        else:
            left, left_untried = x, False
            bound = value + slope * (right - x)
        if bound >= level:
            break
        x -= slope / max(bend, 1e-300)
        if x <= left and left_untried:
            x = left
        elif x >= right and right_untried:
            x = right
        elif not left < x < right:
            x = 0.5 * (left + right)
    return bound
