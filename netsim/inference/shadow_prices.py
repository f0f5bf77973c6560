"""Shadow prices: the reward that a network expects to lose later by taking a flow on a slice now.

The slices are solved one at a time, as in Dziong and Mason's decomposition. A slice bids for each flow with its *gain*,
the reward less its price. With the other slices taken as independent, that tells how often it gets a flow in each of
its states, and how much of the reward is its own doing. Those rates make it a Markov chain, whose values give new
prices. The rounds are averaged, or the slices would keep outbidding each other.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from netsim.common.exact import steps_under
from netsim.theory import log_occupancy

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

ROUNDS = 60
MOST_STATES = 1_500  # a slice with more combinations of flows is priced by its load
MOST_LEVELS = 1_000  # of load under a slice's limit
MOST_LEVELS_PER_FLOW = 40  # the time to solve a chain of levels grows as the square of this
BIDS = 2_048  # a gain is rounded to one of so many values, which lie closest where the price is near 0
# The chains are discounted at this rate per longest duration. That is too slow to change a price, and it makes their
# equations regular without singling out a state, which on a large slice might never be visited.
DISCOUNT = 1e-5


class PricedClass(NamedTuple):
    rate: Fraction
    duration: float
    reward: float
    arrival_rate: float
    background_rate: float  # of other tenants' flows, which join wherever they fit and earn nothing
    allowed: tuple[int, ...]


@dataclass(frozen=True)
class PricedNetwork:
    """All that shadow prices depend on."""

    limits: tuple[Fraction, ...]
    step: Fraction
    classes: tuple[PricedClass, ...]


class SlicePrices(NamedTuple):
    level_width: float  # level i is a load of i widths
    by_level: Floats  # by class and level
    states: Integers  # rows of each class's flows; none for a slice that is priced by its load
    by_state: Floats  # by class and row


class ShadowPrices(NamedTuple):
    groups: tuple[SlicePrices, ...]  # slices with the same limit and the same classes are one group
    group_of: tuple[int, ...]


class _Chain(Protocol):
    """One slice as a Markov chain. Its arrays are by class and state."""

    fits: NDArray[np.bool_]

    def solve(self, joining: Floats, earning: Floats) -> tuple[Floats, Floats]:
        """Return the prices and the stationary distribution, given the rates at which flows join and earn."""

    def tabulate(self, prices: Floats, chances: Floats) -> SlicePrices: ...


@functools.lru_cache(64)
def shadow_prices(network: PricedNetwork) -> ShadowPrices:
    """Return the prices of all slices. Points that differ only in other settings get the very same object."""
    classes, allowed = network.classes, [set(each.allowed) for each in network.classes]
    terms = [
        (limit, tuple(k in slices and each.rate < limit for each, slices in zip(classes, allowed, strict=True)))
        for k, limit in enumerate(network.limits)
    ]
    numbers = {term: number for number, term in enumerate(dict.fromkeys(terms))}
    group_of = tuple(numbers[term] for term in terms)
    chains = [_chain(network, limit, np.array(present)) for limit, present in numbers]
    solved = _settle(chains, np.bincount(group_of), classes)
    return ShadowPrices(tuple(chain.tabulate(*each) for chain, each in zip(chains, solved, strict=True)), group_of)


def _settle(chains: list[_Chain], copies: Integers, classes: Sequence[PricedClass]) -> list[tuple[Floats, Floats]]:
    """Return each chain's prices and distribution, starting from slices that are empty and free."""
    solved = [(np.zeros(chain.fits.shape), np.eye(1, chain.fits.shape[1])[0]) for chain in chains]
    rates = [np.zeros((2, *chain.fits.shape)) for chain in chains]  # of joining, and of earning
    for turn in range(ROUNDS):
        weight, distributions = 2 / (turn + 3) if turn else 1.0, [chances for _, chances in solved]
        for rate in rates:
            rate *= 1 - weight
        for index, each in enumerate(classes):
            fits = [chain.fits[index] for chain in chains]
            if each.reward and each.arrival_rate:
                shares = [np.clip(prices[index] / each.reward, 0.0, 1.0) for prices, _ in solved]
                bids = [np.ceil(BIDS * (1 - np.sqrt(share))) * fit for share, fit in zip(shares, fits, strict=True)]
                for rate, (wins, credit) in zip(rates, _auction(bids, distributions, copies), strict=True):
                    rate[0, index] += weight * each.arrival_rate * wins
                    rate[1, index] += weight * each.arrival_rate * each.reward * credit
            if each.background_rate:
                bids = [BIDS * fit.astype(float) for fit in fits]
                for rate, (wins, _) in zip(rates, _auction(bids, distributions, copies), strict=True):
                    rate[0, index] += weight * each.background_rate * wins
        solved = [chain.solve(*rate) for chain, rate in zip(chains, rates, strict=True)]
    return solved


def _auction(bids: list[Floats], distributions: list[Floats], copies: Integers) -> list[tuple[Floats, Floats]]:
    """Return, for each state of each group, the chance to get a flow and the expected share of its reward credited.

    The highest bid over 0 wins, and ties are shared. The winner is credited with the reward less the next best gain.
    """
    whole = [bid.astype(np.int64) for bid in bids]
    used = np.flatnonzero(np.bincount(np.concatenate([[0], *whole])))
    ranks = [np.searchsorted(used, bid) for bid in whole]
    exactly = np.array([np.bincount(*pair, len(used)) for pair in zip(ranks, distributions, strict=True)]) + 1e-200
    at_most = exactly.cumsum(axis=1)
    others_at_most = np.exp(copies @ np.log(at_most) - np.log(at_most))
    # Given that no slice bids more, each bids just this with its hazard. Those that do share one flow between them.
    hazards = np.minimum(exactly / at_most, 1 - 1e-15)
    wins = others_at_most * -np.expm1(copies @ np.log1p(-hazards)) / (copies @ hazards)
    wins[:, 0] = 0.0
    gains = 1 - (1 - used / BIDS) ** 2
    margins = np.zeros_like(wins)  # the expected lead over the next best gain
    margins[:, 1:] = (others_at_most[:, :-1] * np.diff(gains)).cumsum(axis=1)
    credits = (1 - gains) * wins + margins
    return [(wins[group, rank], credits[group, rank]) for group, rank in enumerate(ranks)]


def _chain(network: PricedNetwork, limit: Fraction, present: NDArray[np.bool_]) -> _Chain:
    sizes, fullest = [int(each.rate / network.step) for each in network.classes], steps_under(limit, network.step)
    states: list[tuple[tuple[int, ...], int]] = [((), 0)]  # flows, and their load in steps
    for size, is_present in zip(sizes, present, strict=True):
        most = [(fullest - load) // size if is_present else 0 for _, load in states]
        if sum(most) + len(most) > MOST_STATES:
            return _LoadChain(network, limit, present)
        states = [
            ((*flows, count), load + count * size)
            for (flows, load), top in zip(states, most, strict=True)
            for count in range(top + 1)
        ]
    return _FlowChain(network, limit, [flows for flows, _ in states])


def _distribution(visits: Floats) -> Floats:
    """Turn the discounted time that a chain spends in each state into probabilities."""
    visits = np.maximum(visits, 0.0)
    return np.asarray(visits / visits.sum())


def _solve_levels(rising: Floats, falling: Floats, discount: float, right: Floats, transposed: bool = False) -> Floats:
    """Solve (discount − generator) · x = right, or its transpose, for a chain of levels.

    Row i of `rising` and of `falling` has each level's rate of moving by i + 1 levels.
    """
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    reach, diagonal = len(rising), discount + rising.sum(axis=0) + falling.sum(axis=0)
    # In LAPACK's banded layout these rows are the transposed matrix, under the room that its factors need.
    band = np.vstack([np.zeros_like(rising), -falling[::-1], diagonal, -rising])
    factors, pivots, _ = dgbtrf(band, reach, reach)
    return np.asarray(dgbtrs(factors, reach, reach, right, pivots, trans=int(not transposed))[0])


def _level_width(network: PricedNetwork, limit: Fraction, largest_rate: Fraction) -> Fraction:
    least = max(limit / MOST_LEVELS, largest_rate / MOST_LEVELS_PER_FLOW)
    return network.step * math.ceil(least / network.step)


class _FlowChain:
    """A state is the number of flows of each class."""

    def __init__(self, network: PricedNetwork, limit: Fraction, states: list[tuple[int, ...]]) -> None:
        rows, durations = {state: row for row, state in enumerate(states)}, [each.duration for each in network.classes]
        self._states, self._discount = np.array(states), DISCOUNT / max(durations)
        self._up, self._down = (
            np.array(
                [
                    [rows.get((*state[:index], state[index] + change, *state[index + 1 :]), -1) for state in states]
                    for index in range(len(durations))
                ]
            )
            for change in (1, -1)
        )
        self.fits, self._leaving = self._up >= 0, (self._states / durations).T
        self._width = float(_level_width(network, limit, Fraction(0)))
        loads = self._states @ np.array([each.rate for each in network.classes], dtype=float)
        self._levels = np.rint(loads / self._width).astype(np.int64)

    def solve(self, joining: Floats, earning: Floats) -> tuple[Floats, Floats]:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        targets, rates = np.vstack([self._up, self._down]), np.vstack([joining, self._leaving])
        size, happens = rates.shape[1], rates > 0
        moves = sparse.csc_array((rates[happens], (np.nonzero(happens)[1], targets[happens])), (size, size))
        matrix = sparse.csc_array(sparse.diags_array(self._discount + rates.sum(axis=0)) - moves)
        # The diagonal dominates, so no pivoting is needed, and the ordering can keep the factors sparse.
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        values = factors.solve(earning.sum(axis=0))
        visits = factors.solve(np.eye(1, size)[0], "T")  # type: ignore[call-overload]  # the stubs lack it
        return (values - values[self._up]) * self.fits, _distribution(visits)

    def tabulate(self, prices: Floats, chances: Floats) -> SlicePrices:
        """List the prices by state and by load. A load that no flows add up to gets the price of those around it."""
        every_level = np.arange(self._levels.max() + 1)
        by_level = np.zeros((len(prices), len(every_level)))
        for index in np.flatnonzero(self.fits.any(axis=1)):
            weights = (chances + 1e-200) * self.fits[index]
            mass, total = np.bincount(self._levels, weights), np.bincount(self._levels, weights * prices[index])
            known = np.flatnonzero(mass)
            by_level[index] = np.interp(every_level, known, total[known] / mass[known])
        return SlicePrices(self._width, by_level, self._states, prices)


class _LoadChain:
    """A state is a level of load. The flows that make it up are taken to be in the mix of Kaufman and Roberts.

    A class moves in *bundles* of a whole number of levels, each of which stands for several flows or for about one.
    """

    MIX_EVERY = 10  # rounds

    def __init__(self, network: PricedNetwork, limit: Fraction, present: NDArray[np.bool_]) -> None:
        rates = [each.rate for each in network.classes]
        width = _level_width(network, limit, max(rate for rate, here in zip(rates, present, strict=True) if here))
        top = steps_under(limit, width)
        self._width, self._levels, self._present = float(width), np.arange(top + 1), np.flatnonzero(present)
        self._sizes = np.array([min(max(round(rate / width), 1), top) for rate in rates])[:, None]
        self._flows_per_bundle = self._sizes * self._width / np.array(rates, dtype=float)[:, None]
        self._durations = np.array([each.duration for each in network.classes])[:, None]
        self.fits = present[:, None] & (self._levels + self._sizes <= top)
        self._has_size = (np.arange(1, self._sizes[present].max() + 1)[:, None] == self._sizes.T) & present
        self._chances, self._leaving, self._rounds = np.eye(1, top + 1)[0], np.zeros(self.fits.shape), 0

    def solve(self, joining: Floats, earning: Floats) -> tuple[Floats, Floats]:
        joining, income = joining / self._flows_per_bundle, earning.sum(axis=0)
        if self._rounds % self.MIX_EVERY == 0 or self._rounds < 3:
            self._leaving = self._bundles_present(joining @ self._chances * self._durations[:, 0]) / self._durations
        self._rounds += 1
        discount = DISCOUNT / self._durations.max()
        rising, falling = self._has_size @ joining, self._has_size @ self._leaving
        values, start = _solve_levels(rising, falling, discount, income), np.eye(1, len(income))[0]
        self._chances = _distribution(_solve_levels(rising, falling, discount, start, transposed=True))
        # The load alone does not say how long the new flow stays, so a second chain follows it until it ends.
        prices = np.zeros(self.fits.shape)
        for index in self._present:
            size, ending = self._sizes[index, 0], 1 / self._durations[index, 0]
            earned = income[size:] + ending * values[:-size]
            with_it = _solve_levels(rising[:, size:], falling[:, :-size], discount + ending, earned)
            prices[index, :-size] = values[:-size] - with_it
            prices[index, -size:] = prices[index, -size - 1]
        return prices / self._flows_per_bundle, self._chances

    def _bundles_present(self, erlangs: Floats) -> Floats:
        """Return the mean number of each class's bundles at each level."""
        sizes, erlangs = self._sizes[self._present], np.maximum(erlangs[self._present], 1e-12)
        occupancy = log_occupancy(len(self._levels) - 1, sizes[:, 0].tolist(), erlangs.tolist())
        below = np.where(self._levels >= sizes, occupancy[self._levels - sizes], -np.inf)
        bundles, is_reached = np.zeros(self.fits.shape), np.isfinite(occupancy)
        bundles[self._present] = erlangs[:, None] * np.exp(below - np.where(is_reached, occupancy, np.inf))
        return bundles

    def tabulate(self, prices: Floats, chances: Floats) -> SlicePrices:
        """List the prices by load. A level that no bundles add up to gets the price of the levels around it."""
        reached = np.flatnonzero(self._leaving.any(axis=0) | (self._levels == 0))
        by_level = np.array([np.interp(self._levels, reached, row[reached]) for row in prices])
        return SlicePrices(self._width, by_level, np.zeros((0, len(prices)), np.int64), prices[:, :0])
