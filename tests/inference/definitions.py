"""The method from its definitions, by search over grids. It shares no code with netsim.

A threshold or a tolerance is one number, or a list with one for each slice.
"""

from fractions import Fraction

import numpy as np
from scipy.special import rel_entr


def each(values, slices):
    return list(values) if isinstance(values, list | tuple) else [values] * slices


def divergence(traffic, a, b):
    return rel_entr(a, b) - a + b if traffic == "poisson" else rel_entr(a, b) + rel_entr(1 - a, np.maximum(1 - b, 0))


def least(function, low, high):
    """The minimum of a convex function on an interval, by ever finer grids."""
    if low > high:
        return np.inf
    for _ in range(5):
        grid = np.linspace(low, high, 101)
        values = function(grid)
        best = int(np.argmin(values))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 100)]
    return values[best]


def evidence(traffic, criterion, threshold, tolerance, slots, means, answer):
    """The least Σ n·d(m, λ) over the loads λ on which the answer (a slice, or None to block) is wrong."""
    limits, gaps = each(threshold, len(means)), each(tolerance, len(means))
    top = 1.0 if traffic == "bernoulli" else 3.0 * max(*means, *limits) + 2 * max(gaps) + 1
    clear = [float(Fraction(str(limit)) - Fraction(str(gap))) for limit, gap in zip(limits, gaps, strict=True)]
    can_be_clear = [j for j in range(len(means)) if clear[j] >= 0 and limits[j] > 0]

    def cost(j, low, high):
        """Of moving slice j into an interval."""
        target = np.clip(means[j], np.maximum(low, 0), np.maximum(high, 0))
        return slots[j] * divergence(traffic, means[j], target) if slots[j] else np.zeros_like(target)

    if answer is None:
        return float(min((cost(j, 0, clear[j]) for j in can_be_clear), default=np.inf))
    parts = [cost(answer, limits[answer], top)]
    for j in set(range(len(means))) - {answer}:
        # With the answer's slice at x, slice j has the same headroom at x + level.
        level, gap = limits[j] - limits[answer], max(gaps[j], gaps[answer])

        def roomier(x, j=j, level=level, gap=gap):
            return cost(answer, x, x) + cost(j, 0, x + level - gap)

        def fuller(x, j=j, level=level, gap=gap):
            return cost(answer, x, x) + cost(j, x + level + gap, clear[j])

        if criterion == "least-loaded":
            parts.append(least(roomier, max(gap - level, 0), top))
        elif criterion == "packing" and j in can_be_clear:
            parts.append(least(fuller, 0, clear[j] - level - gap))
        elif criterion == "first-fit" and j in can_be_clear and j < answer:
            parts.append(cost(j, 0, clear[j]))
    return float(min(parts))


def certificate(traffic, criterion, threshold, tolerance, slots, packets, answer, grids):
    """The log of the smallest part of an answer's certificate. `grids` has each slice's θ and weights."""
    limits, gaps = each(threshold, len(slots)), each(tolerance, len(slots))
    clear = np.subtract(limits, gaps)

    def mixture(j, loads, sign):
        theta, weight = grids[j]
        loads, growth = np.atleast_1d(loads)[:, None], np.expm1(sign * theta)
        moment = loads * growth if traffic == "poisson" else np.log1p(loads * growth)
        return np.logaddexp.reduce(np.log(weight) + sign * theta * packets[j] - slots[j] * moment, axis=1)

    def pair(low, high, high_at_most):
        shift = max(gaps[low], gaps[high]) + limits[high] - limits[low]
        return least(lambda x: mixture(low, x, 1) + mixture(high, x + shift, -1), max(0, -shift), high_at_most - shift)

    if answer is None:
        return min(mixture(j, clear[j], 1)[0] for j in range(len(slots)))
    parts = [mixture(answer, limits[answer], -1)[0]]
    for j in set(range(len(slots))) - {answer}:
        if criterion == "least-loaded":
            parts.append(pair(j, answer, limits[answer]))
        elif criterion == "packing":
            parts.append(max(mixture(j, clear[j], 1)[0], pair(answer, j, clear[j])) - np.log(2))
        elif criterion == "first-fit" and j < answer:
            parts.append(mixture(j, clear[j], 1)[0])
    return min(parts)


def is_wrong(criterion, threshold, tolerance, loads, answer, allowed=None):
    """On exact numbers."""
    gaps = each(tolerance, len(loads))
    room = [limit - load for limit, load in zip(each(threshold, len(loads)), loads, strict=True)]
    allowed = range(len(loads)) if allowed is None else allowed

    def exceeds(a, b, by):
        return a >= b + by if by else a > b

    if answer is None:
        return any(exceeds(room[j], 0, gaps[j]) for j in allowed)
    rivals = [(j, max(gaps[j], gaps[answer])) for j in allowed if j != answer]
    if room[answer] <= 0:
        return True
    if criterion == "first-fit":
        return any(exceeds(room[j], 0, gaps[j]) for j in allowed[: allowed.index(answer)])
    if criterion == "least-loaded":
        return any(exceeds(room[j], room[answer], gap) for j, gap in rivals)
    return criterion == "packing" and any(
        exceeds(room[answer], room[j], gap) and exceeds(room[j], 0, gaps[j]) for j, gap in rivals
    )
