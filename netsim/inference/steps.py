"""The compiled steps of a decision that starts afresh. They speak of slices and answers as the network numbers them."""

from typing import NamedTuple

from numpy.random import Generator

from netsim.inference.compiling import entry, inlined, pasted
from netsim.inference.probe import Counts, next_count
from netsim.inference.records import Handle, Table
from netsim.inference.sampling.rules import Rule, next_slice
from netsim.inference.state import Answer, Grid, Problem, Progress, Rules, Search, Slice
from netsim.inference.stopping.levels import stopping_level
from netsim.inference.stopping.rules import passing_answer
from netsim.model.problem import BLOCK, NO_ANSWER


class Storage(NamedTuple):
    problem: Table[Problem]
    rules: Table[Rules]
    progress: Table[Progress]
    slices: Table[Slice]
    answers: Table[Answer]
    grids: Table[Grid]
    unmeasured: Table[Slice]  # as every decision starts, before the shuffle
    rng: Generator


@pasted
def _search(storage: Storage) -> Search:
    problem, rules, progress, slices, answers, grids, _, _ = storage
    return Search(problem[0], rules[0], progress[0], slices, answers, grids)


@inlined
def _observe(search: Search, k: int, count: float) -> int:
    slices, progress = search.slices, search.progress
    row = slices[k]
    row.slots += 1.0
    row.packets += count / search.rules.dispersion
    row.estimate = row.packets / row.slots
    progress.slots += 1
    if k == progress.next_in_turn:
        progress.next_in_turn = k + 1 if k + 1 < len(slices) else 0
    answer = passing_answer(search, k)
    if answer == NO_ANSWER:
        return answer
    return BLOCK if answer == len(slices) else slices[answer].number


@entry
def restart(handle: Handle[Storage]) -> int:
    """Forget all counts. Returns BLOCK if that needs none, else NO_ANSWER."""
    storage = handle.storage
    problem, rules, progress, slices, answers, _ = _search(storage)
    progress.slots = progress.next_in_turn = 0
    progress.next_refresh = progress.fed_until = 0.0
    progress.leader, progress.any_gated = NO_ANSWER, False
    progress.level = stopping_level(rules.stopping, rules.base_level, progress.slots)
    # A shuffle, so that a slice's number decides no tie and no first pass.
    for k in range(len(slices)):
        place = int(storage.rng.random() * (k + 1))
        slices[k] = slices[place]  # type: ignore[index]
        slices[place] = storage.unmeasured[k]  # type: ignore[index]
    for answer in range(len(answers)):
        record = answers[answer]
        record.weakest, record.gated, record.own_need = answer % len(slices), False, 0.0
    for k in range(len(slices)):
        if slices[k].can_be_clear:
            answers[len(slices)].weakest = k
            break
    return BLOCK if problem.block_is_free else NO_ANSWER


@entry
def choose(handle: Handle[Storage], rule: Rule) -> int:
    storage = handle.storage
    return storage.slices[next_slice(rule, _search(storage), storage.rng)].number


@entry
def observe(handle: Handle[Storage], number: int, count: float) -> int:
    """Add one slot's count on an allowed slice. Returns the answer if the rule now stops, else NO_ANSWER."""
    search, k = _search(handle.storage), 0
    while search.slices[k].number != number:
        k += 1
    return _observe(search, k, count)


@entry
def measure(handle: Handle[Storage], rule: Rule, probe: Handle[Counts], slots: int) -> tuple[int, int]:
    """Choose, count and observe for up to `slots` slots. Returns the answer or NO_ANSWER, and the slots used."""
    storage, counts = handle.storage, probe.storage
    search = _search(storage)
    for used in range(1, slots + 1):
        k = next_slice(rule, search, storage.rng)
        answer = _observe(search, k, next_count(counts, search.slices[k].number))
        if answer != NO_ANSWER:
            return answer, used
    return NO_ANSWER, slots
