"""Right and wrong answers, in exact arithmetic."""

import functools
import random
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TypeVar

from numpy.random import Generator

from netsim.common.exact import common_step
from netsim.inference import criteria
from netsim.model.problem import BLOCK, NO_ANSWER, AdmissionProblem

REMEMBERED_LOADS = 200_000  # in one cache; it bounds the memory of a long run
Result = TypeVar("Result")


def cache_by_loads(function: Callable[..., Result], slices: int, caches: int = 1) -> Callable[..., Result]:
    """Cache a function of the loads. A small network meets the same ones again and again."""
    return functools.lru_cache(REMEMBERED_LOADS // (caches * (slices + 8)))(function)


class Judge:
    """Knows the right answers, on loads given as whole numbers of a step."""

    def __init__(self, question: AdmissionProblem, step: Fraction) -> None:
        self._allowed, self._criterion = question.allowed, criteria.named(question.criterion)
        numbers = range(1 if question.is_symmetric else question.slices)
        thresholds, tolerances = question.thresholds[: len(numbers)], question.tolerances[: len(numbers)]
        # In this unit all headrooms are whole, so a strict inequality at tolerance 0 is a tolerance of 1.
        unit = common_step([step, *thresholds, *tolerances])
        copies = question.slices // len(numbers)
        self._scale = int(step / unit)
        self._thresholds = [int(threshold / unit) for threshold in thresholds] * copies
        self._tolerances = [max(int(tolerance / unit), 1) for tolerance in tolerances] * copies
        self._by_tolerance: dict[int, list[int]] = {}
        for k in self._allowed:
            self._by_tolerance.setdefault(self._tolerances[k], []).append(k)

    def available(self, loads: Sequence[int]) -> dict[int, int]:
        """The allowed slices that are available, with their headrooms in some small unit."""
        thresholds, scale = self._thresholds, self._scale
        return {k: headroom for k in self._allowed if (headroom := thresholds[k] - scale * loads[k]) > 0}

    def overloads(self, answer: int, loads: Sequence[int]) -> bool:
        return answer >= 0 and self._thresholds[answer] <= self._scale * loads[answer]

    def is_wrong(self, answer: int, loads: Sequence[int]) -> bool:
        thresholds, scale = self._thresholds, self._scale
        if answer < 0:
            clear = (thresholds[k] - scale * loads[k] >= self._tolerances[k] for k in self._allowed)
            return answer != NO_ANSWER and any(clear)
        headroom = thresholds[answer] - scale * loads[answer]
        if headroom <= 0 or not self._criterion.HAS_RIVALS:
            return headroom <= 0
        for tolerance, rivals in self._by_tolerance.items():
            least, most = self._criterion.rival_headrooms(headroom, max(tolerance, self._tolerances[answer]), tolerance)
            for k in rivals:
                if least <= thresholds[k] - scale * loads[k] <= most:
                    return True
        return False


class Picker:
    """Picks the slice that a criterion likes best, and draws among equals."""

    def __init__(self, criterion: str, rng: Generator) -> None:
        self._best = max if criteria.named(criterion).PREFERENCE > 0 else min
        self._draw = random.Random(int(rng.integers(2**63))).random  # a tenth of the time of NumPy's single draws

    def pick(self, headrooms: Mapping[int, int]) -> int:
        """One of these slices, or BLOCK if there is none."""
        return self.draw(self.favourites(headrooms))

    def favourites(self, headrooms: Mapping[int, int]) -> list[int]:
        best = self._best(headrooms.values(), default=None)
        return [k for k, headroom in headrooms.items() if headroom == best] or [BLOCK]

    def draw(self, answers: list[int]) -> int:
        return answers[int(self._draw() * len(answers))]
