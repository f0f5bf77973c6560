"""The compiled steps of a decision with a belief, as Python calls them."""

from typing import NamedTuple

from netsim.inference.beliefs.ageing import FORGOTTEN
from netsim.inference.beliefs.answers import likeliest, open_request
from netsim.inference.beliefs.counting import count_in
from netsim.inference.beliefs.moving import review
from netsim.inference.beliefs.network import admit, advance
from netsim.inference.beliefs.records import Belief, Inquiry
from netsim.inference.compiling import entry, kernel
from netsim.inference.probe import Counts, next_count
from netsim.inference.records import Handle
from netsim.model.problem import NO_ANSWER

NEW_REQUEST = -1  # in place of a slice that has been measured


class Storage(NamedTuple):
    belief: Belief
    inquiry: Inquiry


@kernel
def _step(storage: Storage, measured: int, count: float) -> int:
    """Take up a request, or a count. An answer is given only on a belief that is up to date, and is carried out."""
    belief, inquiry = storage
    model, request, is_new = belief.model[0], inquiry.request[0], measured == NEW_REQUEST
    exposure = 0.0
    if is_new:
        exposure = 1.0 / len(belief.slices) + min(request.lag / model.longest, FORGOTTEN)
    else:
        count_in(model, belief.slices[measured], belief.cells[measured], count)
        request.clock += model.slot
        request.lag += model.slot
    due = is_new or request.lag >= model.stride
    while True:
        if due:
            if not is_new:
                review(belief, inquiry)
            advance(belief, request.lag, exposure)
            request.lag = 0.0
            if is_new:
                open_request(belief, inquiry)
            else:
                review(belief, inquiry)
        answer = likeliest(belief, inquiry)
        if answer == NO_ANSWER or request.lag == 0.0:
            break
        due = True
    if answer >= 0:
        admit(belief, answer, request.kind)
    return answer


@entry
def begin(handle: Handle[Storage], kind: int, time: float) -> int:
    storage = handle.storage
    request = storage.inquiry.request[0]
    request.kind = kind
    if not request.has_begun:  # a network starts at time 0, or just before its first request if that is earlier
        request.has_begun, request.clock = True, min(time, 0.0)
    if time > request.clock:
        request.lag += time - request.clock
        request.clock = time
    return _step(storage, int(NEW_REQUEST), 0.0)  # Numba would compile the step again for a constant


@entry
def observe(handle: Handle[Storage], k: int, count: float) -> int:
    return _step(handle.storage, k, count)


@entry
def measure(handle: Handle[Storage], probe: Handle[Counts], slots: int) -> tuple[int, int]:
    """Measure for up to `slots` slots. Returns the answer or NO_ANSWER, and the slots used."""
    storage, counts = handle.storage, probe.storage
    request = storage.inquiry.request[0]
    for used in range(1, slots + 1):
        answer = _step(storage, request.next_slice, next_count(counts, request.next_slice))
        if answer != NO_ANSWER:
            return answer, used
    return NO_ANSWER, slots
