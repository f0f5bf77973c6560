"""The compiled formulas that differ between the distributions of counts.

Each public formula takes the number of a `CountDistribution` as `traffic`, and fails on one that it does not know.
"""

import math

from numpy.random import Generator

from netsim.inference.compiling import allocating, inlined, kernel
from netsim.model.count_distributions import CountDistribution

_UNKNOWN = "this distribution of counts lacks a formula in inference/distributions.py"
_HIGHEST_COUNTS = tuple(member.highest_count for member in CountDistribution)
SEARCHED_UP_TO = 200.0  # beyond this mean, the generator's own rejection sampler is faster


class CountSource:
    """A slice from which counts are drawn."""

    load: float
    # What drawing Poisson counts can reuse while the load stands still.
    mean: float
    mode_mass: float


@inlined
def divergence(traffic: int, a: float, b: float) -> float:
    """Return the Kullback–Leibler divergence d(a, b) between the distributions of means a and b.

    Poisson: a·log(a/b) − a + b. Bernoulli: a·log(a/b) + (1−a)·log((1−a)/(1−b)).

    >>> divergence(CountDistribution.POISSON, 0.0, 2.0), divergence(CountDistribution.POISSON, 2.0, 0.0)
    (2.0, inf)
    >>> round(divergence(CountDistribution.BERNOULLI, 1.0, 0.5), 6)
    0.693147
    """
    if traffic == CountDistribution.POISSON:
        return _poisson_divergence(a, b)
    if traffic == CountDistribution.BERNOULLI:
        return _poisson_divergence(a, b) + _poisson_divergence(1.0 - a, 1.0 - b)
    raise ValueError(_UNKNOWN)


@inlined
def variance(traffic: int, mean: float) -> float:
    if traffic == CountDistribution.POISSON:
        return mean
    if traffic == CountDistribution.BERNOULLI:
        return _bernoulli_variance(mean)
    raise ValueError(_UNKNOWN)


@inlined
def log_moment(traffic: int, load: float, growth: float) -> tuple[float, float, float]:
    """Return the log moment-generating function ψ_load(θ) for growth = e^θ − 1, and two derivatives in the load."""
    if traffic == CountDistribution.POISSON:
        return load * growth, growth, 0.0
    if traffic == CountDistribution.BERNOULLI:
        slope = growth / (1.0 + load * growth)
        return math.log1p(load * growth), slope, -slope * slope
    raise ValueError(_UNKNOWN)


@inlined
def meeting_point(traffic: int, n_low: float, low: float, n_high: float, high: float, gap: float) -> float:
    """Return the x that minimises n_low·d(low, x) + n_high·d(high, x + gap), given low + gap > high.

    The gap may be negative.
    """
    if traffic == CountDistribution.POISSON:
        n = n_low + n_high
        b = n_low * low + n_high * high - n * gap
        c = n_low * low * gap
        root = math.sqrt(max(b * b + 4.0 * n * c, 0.0))
        return max((b + root) * (0.5 / n), -gap) if b >= 0.0 else 2.0 * c / (root - b)
    if traffic == CountDistribution.BERNOULLI:
        return _bernoulli_meeting_point(n_low, low, n_high, high, gap)
    raise ValueError(_UNKNOWN)


@inlined
def draw_count(traffic: int, source: CountSource, batch: int, rng: Generator) -> float:
    if traffic == CountDistribution.POISSON:
        return batch * _poisson_count(source, source.load / batch, rng) if source.load > 1e-90 else 0.0
    if traffic == CountDistribution.BERNOULLI:
        return 1.0 if rng.random() < source.load else 0.0
    raise ValueError(_UNKNOWN)


# These follow from the formulas above, for any distribution.


@inlined
def highest_load(traffic: int) -> float:
    if not 0 <= traffic < len(_HIGHEST_COUNTS):
        raise ValueError(_UNKNOWN)
    return _HIGHEST_COUNTS[traffic]


@inlined
def cost_to_raise(traffic: int, mean: float, target: float) -> float:
    """Return the evidence per slot against a load of `target` or more."""
    return divergence(traffic, mean, target) if mean < target else 0.0


@inlined
def cost_to_lower(traffic: int, mean: float, target: float) -> float:
    """Return the evidence per slot against a load of `target` or less."""
    return divergence(traffic, mean, target) if mean > target else 0.0


@inlined
def largest_variance(traffic: int, threshold: float) -> float:
    """Return the largest variance that a count has at any load up to the threshold."""
    return variance(traffic, min(threshold, 0.5 * highest_load(traffic)))


# Poisson counts.


@inlined
def _poisson_divergence(a: float, b: float) -> float:
    if a <= 0.0:
        return b
    if b <= 0.0:
        return math.inf
    s = (a - b) / (a + b)
    if abs(s) > 0.1:
        return a * math.log(a / b) - a + b
    # The series of log(a/b) in s: faster than the logarithm, and free of its cancellation.
    u = s * s
    tail = (1 / 3 + u / 5) + u * u * ((1 / 7 + u * (1 / 9)) + u * u * (1 / 11 + u * (1 / 13)))
    return s * (a - b + 2.0 * a * u * tail)


@allocating
def _large_poisson(mean: float, rng: Generator) -> float:
    return float(rng.poisson(mean))


@kernel
def _poisson_count(source: CountSource, mean: float, rng: Generator) -> float:
    """Draw a count by inversion, outward from the mode. At usual loads `rng.poisson` takes 3 times as long."""
    if mean > SEARCHED_UP_TO:
        return _large_poisson(mean, rng)
    mode = float(int(mean))
    if source.mean != mean:
        source.mean, source.mode_mass = mean, math.exp(mode * math.log(mean) - mean - math.lgamma(mode + 1.0))
    while True:  # again only if rounding leaves the uniform draw beyond the total mass
        left = rng.random() - source.mode_mass
        if left < 0.0:
            return mode
        high = low = mode
        high_mass = low_mass = source.mode_mass
        while high_mass > 0.0:
            high += 1.0
            high_mass *= mean / high
            low_mass *= low * (1.0 / mean)  # 0 from the first negative count on
            low -= 1.0
            left -= high_mass + low_mass
            if left < 0.0:
                return low if left + low_mass >= 0.0 else high


# Bernoulli counts.


@inlined
def _bernoulli_variance(mean: float) -> float:
    return mean * (1.0 - mean)


@inlined
def _bernoulli_meeting_point(n_low: float, low: float, n_high: float, high: float, gap: float) -> float:
    left, right = max(high - gap, 0.0), min(low, 1.0 - gap)
    if left >= right or n_low == 0.0:
        return left
    if n_high == 0.0:
        return right
    x = (n_low * low + n_high * (high - gap)) / (n_low + n_high)
    if gap == 0.0:
        return x
    # Newton's method on the derivative with its denominators cleared, inside a shrinking bracket.
    for _ in range(100):
        if not left < x < right:
            x = 0.5 * (left + right)
        y = x + gap
        pull_low, pull_high = n_low * (x - low), n_high * (y - high)
        spread_low, spread_high = _bernoulli_variance(x), _bernoulli_variance(y)
        value = pull_low * spread_high + pull_high * spread_low
        slope = n_low * spread_high + pull_low * (1 - 2 * y) + n_high * spread_low + pull_high * (1 - 2 * x)
        step = value / slope if slope != 0.0 else math.inf
        if slope > 0.0 and abs(step) <= 1e-7 * (low + gap - high) * min(1.0, 1e3 * min(x, y, 1.0 - x, 1.0 - y)):
            break
        if value > 0.0:
            right = x
        else:
            left = x
        if right - left < 1e-15:
            break
        x -= step
    return x
