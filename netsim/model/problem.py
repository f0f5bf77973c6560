"""What a decision is about, in exact numbers, and the answers that it can have."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

# Any other answer is the number of the slice to admit on.
NO_ANSWER, BLOCK = -1, -2


@dataclass(frozen=True)
class AdmissionProblem:
    thresholds: tuple[Fraction, ...]  # of every slice in the network, as are the tolerances
    tolerances: tuple[Fraction, ...]
    allowed: tuple[int, ...]  # the slices that take part: sorted, or under an ordered criterion as preferred
    criterion: str
    traffic: int

    @property
    def slices(self) -> int:
        return len(self.thresholds)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether all slices take part, with one threshold and one tolerance. Their order may still count."""
        terms = self.thresholds, self.tolerances
        return len(self.allowed) == self.slices and all(values.count(values[0]) == self.slices for values in terms)


def outcome_of(answer: int) -> tuple[str, int | None]:
    """Return an answer as users see it: its outcome and its slice."""
    if answer == NO_ANSWER:
        return "undecided", None
    return ("block", None) if answer == BLOCK else ("admit", answer)
