"""The compiled formulas of the criteria that have rivals. Each fails on a criterion that it does not know."""

import math

from netsim.inference import criteria
from netsim.inference.compiling import inlined
from netsim.inference.distributions import cost_to_lower, cost_to_raise, highest_load, meeting_point
from netsim.inference.mixtures import ABOVE, log_mixture, not_clear_certificate, pair_certificate
from netsim.inference.records import Table
from netsim.inference.state import Mixture, Slice

ROUNDING = 1e-15
_PACKING, _LEAST_LOADED = criteria.PACKING.number, criteria.LEAST_LOADED.number
_FIRST_FIT = criteria.FIRST_FIT.number
_UNKNOWN = "this criterion lacks a formula in inference/criteria/rivals.py"

_packing_headrooms = inlined(criteria.packing_headrooms)
_least_loaded_headrooms = inlined(criteria.least_loaded_headrooms)
_first_fit_headrooms = inlined(criteria.first_fit_headrooms)


@inlined
def rival_headrooms(criterion: int, headroom: float, least_gap: float, rival_tolerance: float) -> tuple[float, float]:
    """Return the least and the most headroom with which a rival is better than a slice with this headroom."""
    if criterion == _PACKING:
        return _packing_headrooms(headroom, least_gap, rival_tolerance)
    if criterion == _LEAST_LOADED:
        return _least_loaded_headrooms(headroom, least_gap, rival_tolerance)
    if criterion == _FIRST_FIT:
        return _first_fit_headrooms(headroom, least_gap, rival_tolerance)
    raise ValueError(_UNKNOWN)


@inlined
def is_rival(criterion: int, own: Slice, rival: Slice) -> bool:
    """Return whether any loads make the rival better while the own slice is available.

    The three formulas below assume that some do.
    """
    if criterion == _PACKING:
        return _packing_is_rival(own, rival)
    if criterion == _LEAST_LOADED:
        return _least_loaded_is_rival(own, rival)
    if criterion == _FIRST_FIT:
        return rival.can_be_clear and rival.rank < own.rank
    raise ValueError(_UNKNOWN)


@inlined
def rival_costs(
    criterion: int, traffic: int, n_own: float, own: Slice, n_rival: float, rival: Slice
) -> tuple[float, float]:
    """Return each slice's evidence per slot against the likeliest loads on which the rival is better."""
    if criterion == _PACKING:
        return _packing_rival_costs(traffic, n_own, own, n_rival, rival)
    if criterion == _LEAST_LOADED:
        return _least_loaded_rival_costs(traffic, n_own, own, n_rival, rival)
    if criterion == _FIRST_FIT:
        return 0.0, cost_to_lower(traffic, rival.estimate, rival.clearance)
    raise ValueError(_UNKNOWN)


@inlined
def cost_beside_known_rival(criterion: int, traffic: int, own: Slice, rival: Slice) -> float:
    """Return the own slice's evidence per slot, once the rival has been measured without end."""
    if criterion == _PACKING:
        return _packing_cost_beside_known_rival(traffic, own, rival)
    if criterion == _LEAST_LOADED:
        return _least_loaded_cost_beside_known_rival(traffic, own, rival)
    if criterion == _FIRST_FIT:
        return math.inf if rival.estimate > rival.clearance else 0.0
    raise ValueError(_UNKNOWN)


@inlined
def rival_certificate(
    criterion: int, traffic: int, mixtures: Table[Mixture], own: Slice, rival: Slice, level: float
) -> float:
    """Return the log of the rival's part of the certificate, exact as to whether it reaches the level."""
    if criterion == _PACKING:
        return _packing_rival_certificate(traffic, mixtures, own, rival, level)
    if criterion == _LEAST_LOADED:
        return _least_loaded_rival_certificate(traffic, mixtures, own, rival, level)
    if criterion == _FIRST_FIT:
        return not_clear_certificate(traffic, mixtures, rival)
    raise ValueError(_UNKNOWN)


# What the criteria share.


@inlined
def gap(first: Slice, second: Slice) -> float:
    """Return the smallest difference in headroom that matters between two slices."""
    return max(first.tolerance, second.tolerance)


@inlined
def shift(low: Slice, high: Slice) -> float:
    """Return the Δ for which `low` at load x has just the gap more headroom than `high` at x + Δ, of either sign."""
    return gap(low, high) + (high.threshold - low.threshold)


@inlined
def blur(first: Slice, second: Slice) -> float:
    """Return how far rounding may have moved the shift. Headrooms that tie as typed must still tie."""
    return ROUNDING * (first.threshold + second.threshold) if first.threshold != second.threshold else 0.0


# `packing`.


@inlined
def _packing_is_rival(own: Slice, rival: Slice) -> bool:
    return rival.can_be_clear and own.threshold * (1.0 + ROUNDING) > gap(own, rival) + rival.tolerance


@inlined
def _packing_rival_costs(traffic: int, n_own: float, own: Slice, n_rival: float, rival: Slice) -> tuple[float, float]:
    apart = shift(own, rival)
    target = min(rival.estimate, rival.clearance)
    if own.estimate + apart <= target + blur(own, rival):
        return 0.0, cost_to_lower(traffic, rival.estimate, target)
    x = max(rival.clearance - apart, 0.0)
    if rival.estimate >= rival.clearance:
        return cost_to_lower(traffic, own.estimate, x), cost_to_lower(traffic, rival.estimate, target)
    x = min(x, meeting_point(traffic, n_own, own.estimate, n_rival, rival.estimate, apart))
    return cost_to_lower(traffic, own.estimate, x), cost_to_raise(traffic, rival.estimate, x + apart)


@inlined
def _packing_cost_beside_known_rival(traffic: int, own: Slice, rival: Slice) -> float:
    outdone_at = rival.estimate - shift(own, rival)
    if outdone_at < 0.0 or rival.estimate > rival.clearance:
        return math.inf
    return cost_to_lower(traffic, own.estimate, outdone_at)


@inlined
def _packing_rival_certificate(traffic: int, mixtures: Table[Mixture], own: Slice, rival: Slice, level: float) -> float:
    """The part is half the larger of above_rival(clearance) and the least above_own(x)·below_rival(x + Δ)."""
    half = math.log(0.5)
    too_full = -math.inf
    if rival.estimate > rival.clearance:  # otherwise it is at most 0, and under any level
        too_full = half + log_mixture(traffic, mixtures, rival, rival.clearance, ABOVE)[0]
        if too_full >= level:
            return too_full
    apart = shift(own, rival)
    return max(
        too_full, half + pair_certificate(traffic, mixtures, own, rival, apart, rival.clearance - apart, level - half)
    )


# `least-loaded`.


@inlined
def _least_loaded_is_rival(own: Slice, rival: Slice) -> bool:
    return rival.threshold > gap(own, rival)


@inlined
def _least_loaded_rival_costs(
    traffic: int, n_own: float, own: Slice, n_rival: float, rival: Slice
) -> tuple[float, float]:
    apart = shift(rival, own)
    if rival.estimate + apart <= own.estimate + blur(own, rival):
        return 0.0, 0.0
    x = meeting_point(traffic, n_rival, rival.estimate, n_own, own.estimate, apart)
    return cost_to_raise(traffic, own.estimate, x + apart), cost_to_lower(traffic, rival.estimate, x)


@inlined
def _least_loaded_cost_beside_known_rival(traffic: int, own: Slice, rival: Slice) -> float:
    outdone_at = rival.estimate + shift(rival, own)
    return cost_to_raise(traffic, own.estimate, outdone_at) if outdone_at <= highest_load(traffic) else math.inf


@inlined
def _least_loaded_rival_certificate(
    traffic: int, mixtures: Table[Mixture], own: Slice, rival: Slice, level: float
) -> float:
    """The part is the least above_rival(x)·below_own(x + Δ), up to where the own slice is full."""
    return pair_certificate(traffic, mixtures, rival, own, shift(rival, own), rival.threshold - gap(own, rival), level)
