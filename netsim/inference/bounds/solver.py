"""The characteristic time of known loads."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netsim.inference.bounds.weights import easiest_answer
from netsim.inference.compiling import entry, ready
from netsim.inference.distributions import highest_load
from netsim.inference.evidence import tables_of
from netsim.inference.records import Table
from netsim.inference.state import Answer, Problem, Slice
from netsim.model.problem import BLOCK, NO_ANSWER, AdmissionProblem

EXACT = 1e-10  # relative precision of a reported time


@entry
def _solve(
    problem: Table[Problem],
    slices: Table[Slice],
    answers: Table[Answer],
    loads: NDArray[np.float64],
    times: NDArray[np.float64],
) -> int:
    """Fill in the time of each row of loads, and return the last row's easiest answer."""
    answer, highest = int(NO_ANSWER), highest_load(problem[0].traffic)
    for row in range(len(times)):
        for k in range(len(slices)):
            slices[k].estimate = min(loads[row, k], highest)
            slices[k].need = answers[k].own_need = 0.0  # so that no result depends on an earlier one
        answer, times[row] = easiest_answer(problem[0], slices, answers, int(NO_ANSWER), EXACT)
    return answer


class BoundSolver:
    """Solves for one problem's characteristic times. It takes the allowed slices' loads, in the order of `allowed`."""

    def __init__(self, problem: AdmissionProblem) -> None:
        self._tables = tables_of(problem)
        self._loads, self._time = np.zeros((1, len(problem.allowed))), np.zeros(1)
        self._answers = {NO_ANSWER: NO_ANSWER} | dict(enumerate([*problem.allowed, BLOCK]))
        self._solve = ready(_solve, *self._tables, self._loads, self._time)

    def easiest(self, loads: Sequence[float]) -> tuple[int, float]:
        """Return the easiest answer, or NO_ANSWER, and the characteristic time."""
        self._loads[0] = loads
        answer = self._solve(*self._tables, self._loads, self._time)
        return self._answers[answer], self._time.item()

    def times(self, loads: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the characteristic time of each row of loads."""
        rows = np.array(loads, np.float64, order="C").reshape(len(loads), self._loads.size)
        times = np.empty(len(rows))
        self._solve(*self._tables, rows, times)
        return times

    @property
    def weights(self) -> list[float]:
        """The share of the slots that each slice needs, on the loads of the last call to `easiest`."""
        return [float(weight) for weight in self._tables[1]["weight"]]
