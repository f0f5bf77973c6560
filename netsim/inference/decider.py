"""A decision that starts from scratch: its compiled steps, and the class through which Python takes them.

The steps speak of slices and answers as the network numbers them.
"""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import NamedTuple, Protocol

from numpy.random import Generator

from netsim.inference.choices import Stopping
from netsim.inference.compiling import entry, inlined, pasted, ready
from netsim.inference.evidence import tables_of
from netsim.inference.mixtures import assign_mixtures
from netsim.inference.probe import Counts, Probe, next_count
from netsim.inference.records import Handle, Table, hold, table
from netsim.inference.sampling import SAMPLING_RULES
from netsim.inference.state import Answer, DecisionState, Mixture, Problem, Progress, Rules, Slice
from netsim.inference.stopping import base_level, passing_answer, stopping_level
from netsim.model.problem import BLOCK, NO_ANSWER, AdmissionProblem


class Storage(NamedTuple):
    problem: Table[Problem]
    rules: Table[Rules]
    progress: Table[Progress]
    slices: Table[Slice]
    answers: Table[Answer]
    mixtures: Table[Mixture]
    unmeasured: Table[Slice]  # as every decision starts, before the shuffle
    rng: Generator


@pasted
def _state(storage: Storage) -> DecisionState:
    problem, rules, progress, slices, answers, mixtures, _, _ = storage
    return DecisionState(problem[0], rules[0], progress[0], slices, answers, mixtures)


@inlined
def _add_count(state: DecisionState, k: int, count: float) -> int:
    slices, progress = state.slices, state.progress
    row = slices[k]
    row.slots += 1.0
    row.packets += count / state.rules.dispersion
    row.estimate = row.packets / row.slots
    progress.slots += 1
    if k == progress.next_in_turn:
        progress.next_in_turn = k + 1 if k + 1 < len(slices) else 0
    answer = passing_answer(state, k)
    if answer == NO_ANSWER:
        return answer
    return BLOCK if answer == len(slices) else slices[answer].number


@entry
def _restart(handle: Handle[Storage]) -> int:
    """Forget all counts. Returns BLOCK if that needs none, else NO_ANSWER."""
    storage = handle.storage
    problem, rules, progress, slices, answers, _ = _state(storage)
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
def _observe(handle: Handle[Storage], number: int, count: float) -> int:
    """Add one slot's count on an allowed slice. Returns the answer if the rule now stops, else NO_ANSWER."""
    state, k = _state(handle.storage), 0
    while state.slices[k].number != number:
        k += 1
    return _add_count(state, k, count)


@cache
def _sampling_steps(sampling: str) -> tuple[Callable[..., int], Callable[..., tuple[int, int]]]:
    """Return a sampling rule's steps. Each rule has its own, so that a run compiles only the rule that it uses."""
    next_slice = SAMPLING_RULES[sampling]

    def choose(handle: Handle[Storage]) -> int:
        storage = handle.storage
        return storage.slices[next_slice(_state(storage), storage.rng)].number

    def measure(handle: Handle[Storage], probe: Handle[Counts], slots: int) -> tuple[int, int]:
        """Choose, count and observe for up to `slots` slots. Returns the answer or NO_ANSWER, and the slots used."""
        storage, counts = handle.storage, probe.storage
        state = _state(storage)
        for used in range(1, slots + 1):
            k = next_slice(state, storage.rng)
            answer = _add_count(state, k, next_count(counts, state.slices[k].number))
            if answer != NO_ANSWER:
                return answer, used
        return NO_ANSWER, slots

    for step in choose, measure:  # machine code from the cache is linked by name, so the names must differ
        step.__name__ = step.__qualname__ = step.__name__ + next_slice.__name__
    return entry(choose), entry(measure)


class DeciderSettings(Protocol):
    @property
    def stopping(self) -> int: ...
    @property
    def delta(self) -> float: ...
    @property
    def dispersion(self) -> float: ...
    @property
    def exploration(self) -> int: ...
    @property
    def refresh(self) -> float: ...


class Decider:
    """Decides one admission problem, again and again. Each step is compiled when it is first used."""

    def __init__(
        self, problem: AdmissionProblem, sampling: str, settings: DeciderSettings, max_slots: int, rng: Generator
    ) -> None:
        terms, slices, answers = tables_of(problem, settings.dispersion)
        rules = table(Rules)
        rules["stopping"], rules["exploration"] = settings.stopping, settings.exploration
        rules["refresh"], rules["dispersion"] = settings.refresh, settings.dispersion
        rules["base_level"] = base_level(settings.stopping, len(slices), settings.delta)
        certified = settings.stopping == Stopping.CERTIFIED
        mixtures = assign_mixtures(problem.traffic, slices, max_slots) if certified else table(Mixture)
        self._handle = hold(Storage(terms, rules, table(Progress), slices.copy(), answers, mixtures, slices, rng))
        self._choose_step, self._measure_step = _sampling_steps(sampling)
        self._measure: Callable[..., tuple[int, int]] | None = None
        # Python hears Ctrl-C only between calls, and a slot's work can grow as the square of the slices.
        self._longest_run = max(1, 200_000 // len(slices) ** 2)
        self.restart = partial(ready(_restart, self._handle), self._handle)

    @cached_property
    def choose(self) -> Callable[[], int]:
        return partial(ready(self._choose_step, self._handle), self._handle)

    @cached_property
    def observe(self) -> Callable[[int, float], int]:
        return partial(ready(_observe, self._handle, 0, 0.0), self._handle)

    def measure(self, probe: Probe, slots: int) -> tuple[int, int]:
        if self._measure is None:
            self._measure = ready(self._measure_step, self._handle, probe.handle, 0)
        answer, used = NO_ANSWER, 0
        while answer == NO_ANSWER and used < slots:
            answer, run = self._measure(self._handle, probe.handle, min(slots - used, self._longest_run))
            used += run
        return answer, used
