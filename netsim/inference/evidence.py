"""The evidence Q for an answer: the least that the counts speak against loads on which it is wrong."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.inference import criteria
from netsim.inference.compiling import entry, inlined, kernel, ready
from netsim.inference.criteria.rivals import is_rival, rival_costs
from netsim.inference.distributions import cost_to_lower, cost_to_raise
from netsim.inference.records import Table, table
from netsim.inference.state import Answer, Problem, Slice
from netsim.model.problem import AdmissionProblem


@inlined
def parts(problem: Problem, slices: int, answer: int) -> range:
    """Return the numbers of the parts of an answer's evidence."""
    if answer == slices or problem.has_rivals:
        return range(0, slices)
    return range(answer, answer + 1)


@inlined
def total_evidence(slots: float, cost: float) -> float:
    """Multiply the evidence per slot by the slots. No slots give no evidence, even at an infinite cost."""
    return slots * cost if slots > 0.0 else 0.0


@kernel
def pair_costs(problem: Problem, n_own: float, own: Slice, n_rival: float, rival: Slice) -> tuple[float, float]:
    """Return each slice's evidence per slot against the likeliest loads on which the rival is better."""
    if not is_rival(problem.criterion, own, rival):
        return math.inf, 0.0
    return rival_costs(problem.criterion, problem.traffic, n_own, own, n_rival, rival)


@inlined
def weigh_part(problem: Problem, slices: Table[Slice], answer: int, part: int) -> tuple[float, int]:
    """Return one part's evidence, and the slice whose next count would add most to it.

    The evidence is infinite if no loads can make the answer wrong in the way that the part stands for.
    """
    other = slices[part]
    if answer == len(slices):
        if not other.can_be_clear:
            return math.inf, part
        return total_evidence(other.slots, cost_to_lower(problem.traffic, other.estimate, other.clearance)), part
    own = slices[answer]
    if own.slots == 0.0:
        return 0.0, answer
    if part == answer:
        return own.slots * cost_to_raise(problem.traffic, own.estimate, own.threshold), answer
    own_cost, rival_cost = pair_costs(problem, own.slots, own, other.slots, other)
    own_adds_more = own.slots < other.slots if own_cost == rival_cost else own_cost > rival_cost
    # An ordered criterion compares no two loads, so only the rival's own counts can rule it out.
    wanted = answer if own_adds_more and other.slots > 0.0 and not problem.is_ordered else part
    return own.slots * own_cost + total_evidence(other.slots, rival_cost), wanted


@inlined
def part_evidence(problem: Problem, slices: Table[Slice], answer: int, part: int) -> float:
    return weigh_part(problem, slices, answer, part)[0]


@kernel
def weakest_evidence(problem: Problem, slices: Table[Slice], answer: int) -> tuple[float, int]:
    """Return an answer's evidence, and the part that sets it."""
    least, weakest = math.inf, 0
    if answer < len(slices):
        least, weakest = part_evidence(problem, slices, answer, answer), answer
    for part in parts(problem, len(slices), answer):
        if least == 0.0:
            break
        if part != answer:
            evidence = part_evidence(problem, slices, answer, part)
            if evidence < least:
                least, weakest = evidence, part
    return least, weakest


def tables_of(problem: AdmissionProblem, dispersion: float = 1.0) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Convert an admission problem to one `Problem` row, its `Slice`s and its `Answer`s."""
    row, slices = table(Problem), table(Slice, len(problem.allowed))
    slices["number"], slices["rank"] = problem.allowed, range(len(slices))
    # One row's exact arithmetic serves for all where they are equal.
    numbers = problem.allowed[:1] if problem.is_symmetric else problem.allowed
    terms = [(problem.thresholds[k], problem.tolerances[k]) for k in numbers]
    slices["threshold"] = [float(threshold) / dispersion for threshold, _ in terms]
    slices["tolerance"] = [float(tolerance) / dispersion for _, tolerance in terms]
    slices["clearance"] = [float(threshold - tolerance) / dispersion for threshold, tolerance in terms]
    slices["can_be_clear"] = [threshold >= tolerance and threshold > 0 for threshold, tolerance in terms]
    criterion = criteria.named(problem.criterion)
    row["traffic"], row["criterion"] = problem.traffic, criterion.number
    row["preference"], row["has_rivals"] = criterion.preference, criterion.has_rivals
    row["is_ordered"], row["block_is_free"] = criterion.is_ordered, not slices["can_be_clear"].any()
    return row, slices, table(Answer, len(slices) + 1)


@entry
def _weigh(problem: Table[Problem], slices: Table[Slice], evidence: NDArray[np.float64]) -> None:
    for answer in range(len(evidence)):
        evidence[answer] = weakest_evidence(problem[0], slices, answer)[0]


class EvidenceCalculator:
    """Works out the evidence of any counts, outside a decision."""

    def __init__(self, problem: AdmissionProblem, dispersion: float) -> None:
        self._problem, self._slices, _ = tables_of(problem, dispersion)
        self._dispersion = dispersion
        self._evidence = np.zeros(len(self._slices) + 1)
        self._weigh = ready(_weigh, self._problem, self._slices, self._evidence)

    def evidence(self, slots: NDArray[np.float64], packets: NDArray[np.float64]) -> list[float]:
        """Return the evidence for an admission on each allowed slice, and then for blocking."""
        self._slices["slots"], self._slices["estimate"] = slots, packets / self._dispersion / np.maximum(slots, 1)
        self._weigh(self._problem, self._slices, self._evidence)
        return [float(evidence) for evidence in self._evidence]
