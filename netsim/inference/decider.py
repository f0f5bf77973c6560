"""The Python face of the compiled steps."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Protocol

from numpy.random import Generator

from netsim.inference import steps
from netsim.inference.choices import Stopping
from netsim.inference.compiling import ready
from netsim.inference.probe import Probe
from netsim.inference.records import hold, table
from netsim.inference.sampling.rules import RULES
from netsim.inference.state import Grid, Progress, Rules, tables_of
from netsim.inference.stopping.levels import assign_grids, base_level
from netsim.model.problem import NO_ANSWER, AdmissionProblem


class Settings(Protocol):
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
    """Decides one question, again and again. Each step is compiled when it is first used."""

    def __init__(
        self, question: AdmissionProblem, sampling: str, settings: Settings, max_slots: int, rng: Generator
    ) -> None:
        problem, slices, answers = tables_of(question, settings.dispersion)
        rules = table(Rules)
        rules["stopping"], rules["exploration"] = settings.stopping, settings.exploration
        rules["refresh"], rules["dispersion"] = settings.refresh, settings.dispersion
        rules["base_level"] = base_level(settings.stopping, len(slices), settings.delta)
        certified = settings.stopping == Stopping.CERTIFIED
        grids = assign_grids(question.traffic, slices, max_slots) if certified else table(Grid)
        self._handle = hold(steps.Storage(problem, rules, table(Progress), slices.copy(), answers, grids, slices, rng))
        self._rule = RULES[sampling]
        self._measure: Callable[..., tuple[int, int]] | None = None
        # Python hears Ctrl-C only between calls, and a slot's work can grow as the square of the slices.
        self._longest_run = max(1, 200_000 // len(slices) ** 2)
        self.restart = partial(ready(steps.restart, self._handle), self._handle)

    @cached_property
    def choose(self) -> Callable[[], int]:
        return partial(ready(steps.choose, self._handle, self._rule), self._handle, self._rule)

    @cached_property
    def observe(self) -> Callable[[int, float], int]:
        return partial(ready(steps.observe, self._handle, 0, 0.0), self._handle)

    def measure(self, probe: Probe, slots: int) -> tuple[int, int]:
        if self._measure is None:
            self._measure = ready(steps.measure, self._handle, self._rule, probe.handle, 0)
        answer, used = NO_ANSWER, 0
        while answer == NO_ANSWER and used < slots:
            answer, run = self._measure(self._handle, self._rule, probe.handle, min(slots - used, self._longest_run))
            used += run
        return answer, used
