"""The steps of a decision by `memory`, as Python calls them.

Loads that move while they are measured would keep every answer in doubt for ever. Yet a ranking or a block is right if
it was so at any time in the measurement, so the faults that a step of time adds are discounted. Counts refute new
faults faster than old ones, so only a root of the discount is taken, found by simulation. An overload is wrong whenever
it arose, and gets just enough for decisions to end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.inference import criteria
from netsim.inference.beliefs import answers
from netsim.inference.beliefs.answers import (
    CHALLENGERS,
    Inquiry,
    chance_of_admission,
    chance_of_block,
    chance_to_fit,
    likeliest,
    open_request,
)
from netsim.inference.beliefs.building import Accuracy, Assumptions, first_belief, tables
from netsim.inference.beliefs.records import Belief
from netsim.inference.beliefs.tracker import Steps, Tracker
from netsim.inference.beliefs.updating import admit, catch_up, take_count, take_request
from netsim.inference.compiling import entry, inlined, kernel
from netsim.inference.probe import Counts, next_count
from netsim.inference.records import Handle, table
from netsim.model.problem import NO_ANSWER

# The shares of δ at which it answers, alone and with other tenants. The rest allows for keeping few states, and for the
# tenants' tying the slices together, which the belief leaves out. Both matter most where slices are ranked.
RISK_RANKED, RISK_UNRANKED = (0.75, 0.5), (0.9, 0.75)
RANKING_DISCOUNT_EXPONENT, BLOCK_DISCOUNT_EXPONENT, OVERLOAD_DISCOUNT_EXPONENT = 2 / 3, 1 / 2, 1 / 8


class MemoryStorage(NamedTuple):
    belief: Belief
    inquiry: Inquiry


def memory_tracker(assumed: Assumptions, delta: float, is_empty: bool, rng: Generator) -> Tracker:
    name, count = assumed.problems[0].criterion, len(assumed.limits)
    criterion = criteria.named(name)
    risk = delta * (RISK_RANKED if criterion.has_rivals else RISK_UNRANKED)[any(assumed.background_rates)]
    belief = first_belief(assumed, Accuracy(delta, risk, criterion.has_rivals), is_empty, rng)

    rule, request, model = table(answers.Rule), table(answers.OpenDecision), np.asarray(belief.model)[0]
    rule["criterion"], rule["slack"] = criterion.number, model["slack"]
    rule["preference"], rule["has_rivals"] = criterion.preference, criterion.has_rivals
    rule["is_ordered"] = criterion.is_ordered
    volume = np.average(np.array(assumed.rates, dtype=float) * assumed.durations, weights=assumed.shares)
    tenth_of_a_flow = 0.1 * volume / float(max(assumed.limits))  # leaves a full slice in this time
    longest_lag = max(min(tenth_of_a_flow, 16 * assumed.slot), model["harmless_lag"])
    rule["longest_lag"] = longest_lag if assumed.slot else math.inf

    candidates = tables(answers.Candidate, 2, np.asarray(belief.cells).shape[1])
    inquiry = Inquiry(rule, request, np.zeros(count, np.int64), table(answers.Faults, count), candidates)
    return Tracker(Steps(_begin, _observe, _measure), MemoryStorage(belief, inquiry), request)


@inlined
def _older_part(before: float, after: float) -> float:
    return max(before, 0.0) / after if after > max(before, 1e-12) else 1.0


@kernel
def _review(belief: Belief, inquiry: Inquiry) -> None:
    """Note how likely each answer is to be wrong, before and after a step of time, and discount what the step adds."""
    request, is_after = inquiry.request[0], belief.clock[0].lag == 0.0
    for turn in range(request.slices):
        k = inquiry.order[turn]
        if turn < CHALLENGERS or k == request.leader:
            faults, fits = inquiry.faults[k], chance_to_fit(belief, k, request.class_index)
            outranked = fits - chance_of_admission(belief, inquiry, k, inquiry.candidates[1 - request.row], -1.0)[0]
            if is_after:
                faults.unfit_weight *= _older_part(faults.unfit, 1.0 - fits) ** OVERLOAD_DISCOUNT_EXPONENT
                # A slice that had no room was no right answer either.
                before = faults.outranked + max(faults.unfit - (1.0 - fits), 0.0)
                faults.outranked_weight *= _older_part(before, outranked) ** RANKING_DISCOUNT_EXPONENT
            faults.unfit, faults.outranked = 1.0 - fits, outranked
    clear = 1.0 - chance_of_block(belief, inquiry)
    if is_after:
        request.clear_weight *= _older_part(request.clear, clear) ** BLOCK_DISCOUNT_EXPONENT
    request.clear = clear


@kernel
def _decide(storage: MemoryStorage) -> int:
    """Return an answer and carry it out, if one is likely enough on a belief that is up to date."""
    belief, inquiry = storage
    clock = belief.clock[0]
    is_due = clock.lag >= inquiry.rule[0].longest_lag
    while True:
        if is_due:
            _review(belief, inquiry)
            catch_up(belief, 0.0)
            _review(belief, inquiry)
        answer = likeliest(belief, inquiry)
        if answer == NO_ANSWER or clock.lag <= belief.model[0].harmless_lag:
            break
        is_due = True
    if answer >= 0:
        admit(belief, answer, inquiry.request[0].class_index)
    return answer


@entry
def _begin(handle: Handle[MemoryStorage], class_index: int, time: float) -> int:
    storage = handle.storage
    take_request(storage.belief, time)
    open_request(storage.belief, storage.inquiry, class_index)
    return _decide(storage)


@entry
def _observe(handle: Handle[MemoryStorage], k: int, count: float) -> int:
    storage = handle.storage
    return _decide(storage) if take_count(storage.belief, k, count) else NO_ANSWER


@entry
def _measure(handle: Handle[MemoryStorage], probe: Handle[Counts], slots: int) -> tuple[int, int]:
    storage, counts = handle.storage, probe.storage
    request = storage.inquiry.request[0]
    for used in range(1, slots + 1):
        if take_count(storage.belief, request.next_slice, next_count(counts, request.next_slice)):
            answer = _decide(storage)
            if answer != NO_ANSWER:
                return answer, used
    return NO_ANSWER, slots
