"""Right and wrong answers, in exact arithmetic."""

import random
from collections.abc import Mapping, Sequence
from fractions import Fraction

from numpy.random import Generator

from netsim.common.exact import common_step
from netsim.inference import criteria
from netsim.model.problem import BLOCK, NO_ANSWER, AdmissionProblem


class Judge:
    """Knows the right answers, on loads given as whole numbers of a step."""

    def __init__(self, problem: AdmissionProblem, step: Fraction) -> None:
        self._criterion = criteria.named(problem.criterion)
        self._wants_most, self.has_rivals = self._criterion.preference > 0, self._criterion.has_rivals
        self._is_ordered = self._criterion.is_ordered
        distinct = 1 if problem.is_symmetric else problem.slices
        thresholds, tolerances = problem.thresholds[:distinct], problem.tolerances[:distinct]
        # In this unit all headrooms are whole, so a strict inequality at tolerance 0 is a tolerance of 1.
        unit = common_step([step, *thresholds, *tolerances])
        copies = problem.slices // distinct
        self._allowed, self._scale = problem.allowed, int(step / unit)
        self._thresholds = [int(threshold / unit) for threshold in thresholds] * copies
        self._tolerances = [max(int(tolerance / unit), 1) for tolerance in tolerances] * copies
        self._ranks = {k: rank for rank, k in enumerate(self._allowed)}
        by_tolerance: dict[int, list[int]] = {}
        for k in self._allowed:
            by_tolerance.setdefault(self._tolerances[k], []).append(k)
        self._rivals = list(by_tolerance.items())

    def is_available(self, k: int, loads: Sequence[int]) -> bool:
        return self._thresholds[k] > self._scale * loads[k]

    def best_answer(self, loads: Sequence[int], chance: float) -> int:
        """Return the available slice that the criterion prefers, or BLOCK. `chance`, in [0, 1), picks among equals."""
        thresholds, scale, wants_most = self._thresholds, self._scale, self._wants_most
        best, answer = 0, BLOCK
        equals: list[int] | None = None
        for k in self._allowed:
            headroom = thresholds[k] - scale * loads[k]
            if headroom > 0:
                if self._is_ordered:
                    return k
                if headroom == best:
                    equals = equals or [answer]
                    equals.append(k)
                elif not best or (headroom > best) is wants_most:
                    best, answer, equals = headroom, k, None
        return equals[int(chance * len(equals))] if equals else answer

    def is_wrong(self, answer: int, loads: Sequence[int]) -> bool:
        thresholds, scale = self._thresholds, self._scale
        if answer < 0:
            for k in self._allowed:
                if thresholds[k] - scale * loads[k] >= self._tolerances[k]:
                    return answer != NO_ANSWER
            return False
        headroom = thresholds[answer] - scale * loads[answer]
        if headroom <= 0 or not self.has_rivals:
            return headroom <= 0
        own, rival_headrooms = self._tolerances[answer], self._criterion.rival_headrooms
        for tolerance, rivals in self._rivals:
            least, most = rival_headrooms(headroom, own if own > tolerance else tolerance, tolerance)
            for k in rivals:
                if least <= thresholds[k] - scale * loads[k] <= most and self._is_rival(k, answer):
                    return True
        return False

    def _is_rival(self, k: int, answer: int) -> bool:
        return self._ranks[k] < self._ranks[answer] if self._is_ordered else k != answer


class Picker:
    """Picks the slice that a criterion likes best, and draws among equals."""

    def __init__(self, criterion: str, rng: Generator) -> None:
        self._best = max if criteria.named(criterion).preference > 0 else min
        self.is_ordered = criteria.named(criterion).is_ordered
        self.chance = random.Random(int(rng.integers(2**63))).random  # a tenth of the time of NumPy's single draws

    def pick(self, headrooms: Mapping[int, float]) -> int:
        """Return one of these slices, or BLOCK if there is none. They must come in the order of `allowed`."""
        if self.is_ordered:
            return next(iter(headrooms), BLOCK)
        best = self._best(headrooms.values(), default=None)
        answers = [k for k, headroom in headrooms.items() if headroom == best] or [BLOCK]
        return answers[int(self.chance() * len(answers))]
