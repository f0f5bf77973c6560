"""The characteristic time of known loads."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from netsim.common.exact import from_steps
from netsim.inference.bounds.weights import solve
from netsim.inference.choices import Traffic
from netsim.inference.compiling import ready
from netsim.inference.judge import cache_by_loads
from netsim.inference.state import tables_of
from netsim.model.problem import BLOCK, NO_ANSWER, AdmissionProblem


class BoundSolver:
    def __init__(self, question: AdmissionProblem) -> None:
        self._question = question
        self._tables = tables_of(question)
        self._loads = self._tables[1]["estimate"]
        self._answers = {NO_ANSWER: NO_ANSWER} | dict(enumerate([*question.allowed, BLOCK]))
        self._solve = ready(solve, *self._tables)

    def easiest(self, loads: Sequence[float]) -> tuple[int, float]:
        """The easiest answer, or NO_ANSWER, and the characteristic time, on the loads of the allowed slices."""
        self._loads[:] = loads
        if self._question.traffic == Traffic.BERNOULLI:
            np.minimum(self._loads, 1.0, out=self._loads)
        answer, time = self._solve(*self._tables)
        return self._answers[answer], time

    @property
    def weights(self) -> list[float]:
        """Of the last call to `easiest`."""
        return [float(weight) for weight in self._tables[1]["weight"]]


def characteristic_times(
    question: AdmissionProblem, step: Fraction, classes: int = 1
) -> Callable[[Sequence[int]], float]:
    """A function of all slices' loads, in steps, that remembers the commonest."""
    solver, allowed = BoundSolver(question), question.allowed

    def solved(*loads: int) -> float:
        return float(solver.easiest(from_steps(loads, step))[1])

    time = cache_by_loads(solved, len(allowed), classes)
    if question.is_symmetric:
        return lambda loads: time(*sorted(loads))
    return lambda loads: time(*[loads[k] for k in allowed])
