"""The characteristic times of the loads that decisions meet, from which the lower bound on their cost follows."""

import functools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from netsim.common.exact import from_steps
from netsim.inference import criteria
from netsim.inference.bounds.solver import BoundSolver
from netsim.model.problem import AdmissionProblem

LOADS_AT_ONCE = 50_000  # it bounds the memory of a long run


class CharacteristicTimeSum:
    """Adds up the characteristic times of decisions.

    It solves in batches, because a large link never meets the same loads twice, and one call into compiled code
    costs about as much as the rest of an arrival.
    """

    def __init__(self, problems: Sequence[AdmissionProblem], step: Fraction) -> None:
        self._problems, self._step = problems, step
        self._solver = functools.cache(lambda class_index: BoundSolver(problems[class_index]))
        self._class_indices: list[int] = []
        self._loads: list[int] = []  # of one decision after another
        self._total = 0.0

    def add(self, class_index: int, loads: Sequence[int]) -> None:
        """Count one decision, on loads in steps."""
        self._class_indices.append(class_index)
        self._loads += loads
        if len(self._loads) >= LOADS_AT_ONCE:
            self._solve()

    def total(self) -> float:
        if self._loads:
            self._solve()
        return self._total

    def _solve(self) -> None:
        class_indices = np.array(self._class_indices)
        loads = self._in_packets().reshape(len(class_indices), -1)
        times = np.empty(len(class_indices))
        for class_index in set(self._class_indices):
            of_class = class_indices == class_index
            times[of_class] = _times(self._solver(class_index), self._problems[class_index], loads[of_class])
        # One by one and in order, so that the size of a batch does not show in the rounding.
        self._total = float(np.concatenate([[self._total], times]).cumsum()[-1])
        self._class_indices, self._loads = [], []

    def _in_packets(self) -> NDArray[np.float64]:
        """Return the loads, each rounded once as thresholds are, so that a load on its threshold stays there."""
        numerator, denominator = self._step.as_integer_ratio()
        loads = np.array(self._loads, np.float64) * numerator
        if max(loads.max(), denominator) < 2**53:
            return loads / denominator
        return np.array(from_steps(self._loads, self._step))


def _times(solver: BoundSolver, problem: AdmissionProblem, loads: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the time for each row of loads. Equal rows, which a small network often meets, are solved once."""
    are_interchangeable = problem.is_symmetric and not criteria.named(problem.criterion).is_ordered
    loads = np.sort(loads) if are_interchangeable else loads[:, problem.allowed]
    order = np.argsort(loads @ np.sqrt(np.arange(loads.shape[1]) + np.pi))  # any key that brings equal rows together
    loads = loads[order]
    is_new = np.concatenate([[True], (loads[1:] != loads[:-1]).any(axis=1)])
    times = np.empty(len(loads))
    times[order] = solver.times(loads[is_new])[is_new.cumsum() - 1]
    return times
