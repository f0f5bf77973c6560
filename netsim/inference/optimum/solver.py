"""Policy iteration on one subnetwork.

Time is counted in arrivals and rewards in their mean, so the long-run cost is the lost reward as a share. With h the
relative cost of each state, a state's *cost rate* is the reward that it loses per arrival plus the drift of h.
Bellman's equation says that the best policy has the same cost rate in every state. For any h, the optimum lies between
the lowest and the highest cost rate of the policy that is greedy for h, so their difference bounds the error.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, gmres, splu

from netsim.inference.compiling import entry, ready
from netsim.inference.optimum.states import Demand, Moves, Policy, StateSpace, Subnetwork

Floats = NDArray[np.float64]
LinearMap = Callable[[Floats], Floats]

PRECISION = 1e-10  # of Bellman's equation in every state, as a share of the offered reward
WORST_PRECISION = 1e-6  # where durations differ so widely that rounding allows no better
MOST_ROUNDS = 200
# Iterative methods crawl along a long chain, and exact factors fill up on a wide one, unless it has only two
# dimensions. The width is the mean number of states that have the same number of flows.
WIDEST_FACTORED = 100


class Classes(NamedTuple):
    kind: NDArray[np.int32]
    share: Floats  # of the arrivals
    reward: Floats


@entry
def _choose_greedily(moves: Moves, classes: Classes, values: Floats, chosen: NDArray[np.int32]) -> None:
    """Give each class in each state the move with the largest reward less price, if that is positive, or else −1."""
    for state in range(len(values)):
        for number in range(len(classes.kind)):
            best, lowest = -1, classes.reward[number]
            for move in range(moves.first[state], moves.first[state + 1] if lowest > 0.0 else 0):
                if moves.kind[move] == classes.kind[number] and values[moves.after[move]] - values[state] < lowest:
                    best, lowest = move, values[moves.after[move]] - values[state]
            chosen[number, state] = best


@entry
def _drift(moves: Moves, rates: Floats, values: Floats, drift: Floats) -> None:
    """Add the rate at which the values are expected to change in each state: Q·values, for the generator Q."""
    for state in range(len(values)):
        total = 0.0
        for move in range(moves.first[state], moves.first[state + 1]):
            rise = values[moves.after[move]] - values[state]
            total += rates[move] * rise
            drift[moves.after[move]] -= moves.departure_rate[move] * rise
        drift[state] += total


@entry
def _factor(moves: Moves, rates: Floats, pivots: Floats) -> None:
    """Turn the discount in `pivots` into the diagonal of an incomplete LU factorisation of discount − Q.

    A move changes the number of flows by one, so no three states are all neighbours, and only the diagonal changes.
    """
    for state in range(len(pivots)):
        for move in range(moves.first[state], moves.first[state + 1]):
            pivots[state] += rates[move]
        for move in range(moves.first[state], moves.first[state + 1]):
            pivots[moves.after[move]] += moves.departure_rate[move] * (1.0 - rates[move] / pivots[state])


@entry
def _substitute(moves: Moves, rates: Floats, pivots: Floats, vector: Floats) -> None:
    """Solve with that factorisation, in place."""
    for state in range(len(vector)):
        vector[state] /= pivots[state]
        for move in range(moves.first[state], moves.first[state + 1]):
            vector[moves.after[move]] += moves.departure_rate[move] * vector[state]
    for state in range(len(vector) - 1, -1, -1):
        total = 0.0
        for move in range(moves.first[state], moves.first[state + 1]):
            total += rates[move] * vector[moves.after[move]]
        vector[state] += total / pivots[state]


def _run(function: Callable[..., None], *arguments: object) -> None:
    ready(function, *arguments)(*arguments)


def _dot(first: Floats, second: Floats) -> np.float64:
    return np.float64(np.einsum("i,i", first, second))


def _bicgstab(matrix: LinearMap, inverse: LinearMap, target: Floats, precision: float) -> Floats:
    """Solve matrix(x) = target by van der Vorst's BiCGSTAB, given an approximate inverse.

    SciPy's takes its dot products from BLAS, whose threads fight the workers for the cores. On one thread it is as
    fast as this, but with two threads on two busy cores it took over ten times the processor time.
    """
    solution, residual, direction = np.zeros(len(target)), target.copy(), target.copy()
    shadow, overlap = target, _dot(target, target)
    good_enough = precision**2 * overlap
    for _ in range(1000):
        step = inverse(direction)
        effect = matrix(step)
        length = overlap / _dot(shadow, effect)
        solution += length * step
        residual -= length * effect
        if not _dot(residual, residual) > good_enough:
            break
        smoothing = inverse(residual)
        smoothing_effect = matrix(smoothing)
        weight = _dot(smoothing_effect, residual) / _dot(smoothing_effect, smoothing_effect)
        solution += weight * smoothing
        residual -= weight * smoothing_effect
        if not (error := _dot(residual, residual)) > good_enough:
            break
        previous, overlap = overlap, _dot(shadow, residual)
        if overlap**2 > 1e-28 * error * _dot(shadow, shadow):
            direction = residual + (overlap / previous) * (length / weight) * (direction - weight * effect)
        else:  # only rounding is left of the overlap, so start again from here
            shadow, direction, overlap = residual.copy(), residual.copy(), error
    return solution


def _gmres(matrix: LinearMap, inverse: LinearMap, target: Floats, precision: float) -> Floats:
    """Solve where BiCGSTAB diverges. A step costs more, but with `inverse` on the right the residual never grows."""
    operator = LinearOperator((len(target), len(target)), lambda vector: matrix(inverse(vector)), dtype=np.float64)
    return inverse(gmres(operator, target, rtol=precision, restart=30, maxiter=50)[0])


class _Chain:
    """The Markov chain of one policy. `is_narrow` says that an exact factorisation of it is cheap."""

    def __init__(self, moves: Moves, is_narrow: bool, shares: Floats, chosen: NDArray[np.int32]) -> None:
        self._moves, self._is_narrow, self._shares, self._chosen = moves, is_narrow, shares, chosen
        self._rates = np.zeros(len(moves.after))
        for share, row in zip(shares, chosen, strict=True):
            self._rates[row[row >= 0]] += share
        # This only shapes the linear systems, and changes no result. The factors were tuned for speed.
        self._discount = (0.1 if is_narrow else 1.0) * moves.departure_rate.min()

    def cost_rates(self, costs: Floats, values: Floats) -> Floats:
        """Return the cost rate of each state, given what it costs to block each class."""
        rates = np.zeros(len(values))
        for cost, row in zip(self._shares * costs, self._chosen, strict=True):
            rates += cost * (row < 0)
        _run(_drift, self._moves, self._rates, values, rates)
        return rates

    def rounding(self, values: Floats) -> float:
        """Return how far apart the cost rates can be, just because the values are floats."""
        return float(8 * np.spacing(np.abs(values).max()) * (1.0 + self._moves.departure_rate.max()))

    def correction(self, cost_rates: Floats, precision: float) -> Floats:
        """Return what to add to the values, to bring the cost rates closer to one another by some factor."""
        precision = min(precision, 1e-7) if self._is_narrow else precision  # a few more steps save a factorisation
        excess = cost_rates - cost_rates.mean()
        scale = np.abs(excess).max()
        target = excess / scale
        with np.errstate(all="ignore"):
            step = _bicgstab(self._apply, self._approximate_inverse, target, precision)
            error = self._apply(step) - target
            if not _dot(error, error) <= (10 * precision) ** 2 * _dot(target, target):
                step = _gmres(self._apply, self._approximate_inverse, target, precision)
        return np.asarray(scale * (step - step.mean()))

    def _apply(self, values: Floats) -> Floats:
        """−Q is singular, as values are only relative. Letting their mean stand for the long-run cost mends that."""
        result = np.full(len(values), -self._discount * values.mean())
        _run(_drift, self._moves, self._rates, np.ascontiguousarray(values), result)
        return -result

    @functools.cached_property
    def _approximate_inverse(self) -> LinearMap:
        """Solves with discount − Q: exactly if the chain is narrow, and otherwise roughly."""
        moves, rates, states = self._moves, self._rates, self._chosen.shape[1]
        if self._is_narrow:
            up, down = (
                csr_array((each, moves.after, moves.first), (states, states)) for each in (rates, moves.departure_rate)
            )
            jumps = up + down.T
            matrix = diags_array(self._discount + jumps.sum(axis=1)) - jumps
            # The diagonal dominates, so no pivoting need spoil the ordering.
            factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
            return lambda vector: np.asarray(factors.solve(vector))
        pivots = np.full(states, self._discount)
        _run(_factor, moves, rates, pivots)

        def substitute(vector: Floats) -> Floats:
            result = np.array(vector, np.float64)
            _run(_substitute, moves, rates, pivots, result)
            return result

        return substitute


def _settle(chain_for: Callable[[Floats], _Chain], costs: Floats, values: Floats) -> float:
    """Improve the values in place until every state has the same cost rate, and return that rate."""
    for number in range(MOST_ROUNDS):
        chain = chain_for(values)
        rates = chain.cost_rates(costs, values)
        if np.ptp(rates) <= min(max(PRECISION, chain.rounding(values)), WORST_PRECISION):
            return max(float(rates.min() + rates.max()) / 2, 0.0)
        # Rough solutions are quicker while the policy still changes, but only exact ones are sure not to cycle.
        values += chain.correction(rates, 1e-3 if number < 30 else 1e-9)
    raise ArithmeticError(
        "the optimum could not be worked out precisely, as the load or the ratio of the mean durations is too extreme"
    )


@functools.lru_cache(8)  # points that differ only in how they are run have the same optimum
def solve(subnetwork: Subnetwork, demands: tuple[Demand, ...]) -> Policy:
    space = StateSpace(subnetwork)
    members = {class_index: number for number, kind in enumerate(space.kinds) for class_index in kind.classes}
    rates, rewards = np.array([(demands[each].arrival_rate, demands[each].reward) for each in members]).T
    arrival_rate, reward_rate = float(rates.sum()), float(rates @ rewards)
    relative_rewards = rewards * (arrival_rate / reward_rate if reward_rate else 0.0)
    classes = Classes(np.array(list(members.values()), np.int32), rates / arrival_rate, relative_rewards)
    moves = space.moves()
    moves.departure_rate[:] /= arrival_rate
    is_narrow = space.dimensions <= 2 or space.count <= WIDEST_FACTORED * space.most_flows
    values, chosen = np.zeros(space.count), np.empty((len(members), space.count), np.int32)

    def greedy_chain(values: Floats) -> _Chain:
        _run(_choose_greedily, moves, classes, values, chosen)
        return _Chain(moves, is_narrow, classes.share, chosen)

    lost = _settle(greedy_chain, classes.reward, values)
    relative_costs, best = values * (reward_rate / arrival_rate), greedy_chain(values)
    blocking = _settle(lambda _: best, np.ones(len(members)), values)
    places = {each: np.where(row < 0, -1, moves.place[row]) for each, row in zip(members, chosen, strict=True)}
    return Policy(space, places, relative_costs, lost * reward_rate, blocking * arrival_rate)
