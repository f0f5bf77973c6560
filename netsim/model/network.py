"""A network's slices, and the classes of flows that ask for them. Rates are in packets per slot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from netsim.common.exact import steps_under
from netsim.model.problem import AdmissionProblem
from netsim.model.trace import Trace


@dataclass(frozen=True)
class SliceSetup:
    name: str | None
    exact_capacity: Fraction
    full_load: Fraction  # the capacity, or the lower load at which a delay target is missed
    limit: Fraction  # what its load must stay strictly under: the full load, or just past it with `inclusive`
    buffer: int | None = None  # packets that can wait
    is_inclusive: bool = False

    @property
    def capacity(self) -> float:
        return float(self.exact_capacity)

    def fullest(self, step: Fraction, outside_load: Fraction = Fraction(0)) -> int:
        """Return the highest load of flows that fits beside an outside load, as a whole number of the step."""
        room = self.full_load - outside_load
        return room // step if self.is_inclusive else steps_under(room, step)


class OnOff(NamedTuple):
    """The mean times for which a flow sends and is silent, in slots."""

    on: float
    off: float


@dataclass(frozen=True)
class FlowClass:
    name: str
    rate: Fraction  # what its flows really send, on average
    share: float
    mean_duration: float
    problem: AdmissionProblem  # its thresholds are each slice's limit, less the declared rate and the reserve
    trace: Trace | None = None
    on_off: OnOff | None = None
    declared: Fraction | None = None  # None where the scenario gives none
    has_reserve: bool = False
    reward: float = 1.0
    patience: float = math.inf  # the longest that one of its requests waits
    priority: int = 0
    preempts_on: tuple[int, ...] = ()  # the slices on which it may pre-empt, in the order in which they are tried
    retry: float = 0.0  # the probability that a request which is not admitted comes back
    retry_after: float = 0.0  # the mean time until it does
    rate_cv: float = 0.0  # the coefficient of variation of its flows' true rates

    @property
    def declared_rate(self) -> Fraction:
        """The rate that its flows announce."""
        return self.rate if self.declared is None else self.declared

    @property
    def peak(self) -> Fraction:
        """The rate of one of its flows while that is sending."""
        return self.rate * (1 + Fraction(self.on_off.off) / Fraction(self.on_off.on)) if self.on_off else self.rate


def full_load_rate(
    slices: Sequence[SliceSetup], classes: Sequence[FlowClass], durations: Sequence[float] = ()
) -> float:
    """Return the arrival rate at which the offered load is 1, with the classes' own durations or with these."""
    durations = durations or [each.mean_duration for each in classes]
    work = math.fsum(each.share * time * float(each.rate) for each, time in zip(classes, durations, strict=True))
    return math.fsum(each.capacity for each in slices) / work


def mean_reward(classes: Sequence[FlowClass]) -> float:
    """Return the mean reward of all arrivals."""
    return math.fsum(each.share * each.reward for each in classes)
