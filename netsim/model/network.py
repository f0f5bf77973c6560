"""A network's slices, and the classes of flows that ask for them. Rates are in packets per slot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from netsim.model.problem import AdmissionProblem
from netsim.traces import Trace


@dataclass(frozen=True)
class SliceSetup:
    name: str | None
    capacity: float
    limit: Fraction  # what its load must stay strictly under: the capacity, moved by a delay target or by `inclusive`
    buffer: int | None = None  # packets that can wait


class OnOff(NamedTuple):
    """Mean times, in slots."""

    on: float
    off: float


@dataclass(frozen=True)
class FlowClass:
    name: str
    rate: Fraction  # what its flows really send
    share: float
    mean_duration: float
    problem: AdmissionProblem  # its thresholds are each slice's limit, less the declared rate and the reserve
    trace: Trace | None = None
    on_off: OnOff | None = None
    declared: Fraction | None = None  # None where the scenario gives none
    has_reserve: bool = False
    reward: float = 1.0
    patience: float = math.inf  # the longest that one of its requests waits

    @property
    def declared_rate(self) -> Fraction:
        """What its flows announce."""
        return self.rate if self.declared is None else self.declared

    @property
    def peak(self) -> Fraction:
        """Its rate while it sends."""
        return self.rate * (1 + Fraction(self.on_off.off) / Fraction(self.on_off.on)) if self.on_off else self.rate


def full_load_rate(
    slices: Sequence[SliceSetup], classes: Sequence[FlowClass], durations: Sequence[float] = ()
) -> float:
    """The arrival rate at which the offered load is 1, with the classes' own durations unless others are given."""
    durations = durations or [each.mean_duration for each in classes]
    work = math.fsum(each.share * time * float(each.rate) for each, time in zip(classes, durations, strict=True))
    return math.fsum(each.capacity for each in slices) / work


def mean_reward(classes: Sequence[FlowClass]) -> float:
    """Over all arrivals."""
    return math.fsum(each.share * each.reward for each in classes)
