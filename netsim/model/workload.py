"""When flows arrive, and how long they last."""

import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.model import limits

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Durations(ABC):
    """A distribution of the flows' durations, scaled to mean 1. Adding one takes a subclass, listed in `DURATIONS`."""

    name: ClassVar[str]  # the value of `flows.durations`
    shape_meaning: ClassVar[str] = ""  # what `flows.duration_shape` is to it; empty if it has no shape
    is_heavy_tailed: ClassVar[bool] = False  # so a network that starts empty settles slowly
    is_memoryless: ClassVar[bool] = False

    shape: float

    def shape_mistake(self) -> str | None:
        """Return what is wrong with its shape, as the rest of a sentence about that key."""
        return None

    @abstractmethod
    def draw(self, rng: Generator, size: int) -> Floats:
        """Draw the durations of flows as they arrive."""

    @abstractmethod
    def draw_in_progress(self, rng: Generator, size: int) -> Floats:
        """Draw the whole durations of the flows that are under way at some moment, which favours long ones.

        The moment falls uniformly within each, so a uniform share of one is the equilibrium remaining time.
        """

    @abstractmethod
    def missing_share(self, time: float) -> float:
        """Return E[(S − time)⁺], the share of its steady load that an unlimited link lacks at this age."""


class _Exponential(Durations):
    name = "exponential"
    is_memoryless = True

    def draw(self, rng: Generator, size: int) -> Floats:
        return rng.standard_exponential(size)

    def draw_in_progress(self, rng: Generator, size: int) -> Floats:
        return rng.standard_gamma(2.0, size)

    def missing_share(self, time: float) -> float:
        return math.exp(-time)


class _Fixed(Durations):
    name = "fixed"

    def draw(self, rng: Generator, size: int) -> Floats:
        return np.ones(size)

    def draw_in_progress(self, rng: Generator, size: int) -> Floats:
        return np.ones(size)

    def missing_share(self, time: float) -> float:
        return max(1.0 - time, 0.0)


class _Lognormal(Durations):
    name = "lognormal"
    shape_meaning = "the σ of the logarithm"
    is_heavy_tailed = True

    def shape_mistake(self) -> str | None:
        if self.shape <= limits.LOGNORMAL_SHAPE:
            return None
        most = limits.LOGNORMAL_SHAPE
        return f"must be at most {most} for lognormal durations, not {self.shape:g}; it is the σ of the log"

    def draw(self, rng: Generator, size: int) -> Floats:
        return rng.lognormal(-self.shape * self.shape / 2, self.shape, size)

    def draw_in_progress(self, rng: Generator, size: int) -> Floats:
        return rng.lognormal(self.shape * self.shape / 2, self.shape, size)

    def missing_share(self, time: float) -> float:
        if not time:
            return 1.0
        spread, half = math.log(time) / self.shape, self.shape / 2
        return (math.erfc((spread - half) / 2**0.5) - time * math.erfc((spread + half) / 2**0.5)) / 2


class _Pareto(Durations):
    name = "pareto"
    shape_meaning = "the tail index, which must be above 1"
    is_heavy_tailed = True

    def shape_mistake(self) -> str | None:
        if self.shape > 1:
            return None
        return f"must be above 1 for Pareto durations to have a mean, not {self.shape:g}"

    def draw(self, rng: Generator, size: int) -> Floats:
        return (1 + rng.pareto(self.shape, size)) * (self.shape - 1) / self.shape  # NumPy's starts at 0

    def draw_in_progress(self, rng: Generator, size: int) -> Floats:
        # An index near 1 overflows, and no run can tell 10¹⁰⁰ mean durations from more.
        return np.minimum(1 + rng.pareto(self.shape - 1, size), 1e100) * (self.shape - 1) / self.shape

    def missing_share(self, time: float) -> float:
        shortest = (self.shape - 1) / self.shape
        return 1 - time if time < shortest else math.pow(shortest / time, self.shape - 1) / self.shape


DURATIONS: dict[str, type[Durations]] = {each.name: each for each in (_Exponential, _Fixed, _Lognormal, _Pareto)}


class Profile(NamedTuple):
    steps: tuple[float, ...]  # factors on the arrival rate, with mean 1
    period: float


@dataclass(frozen=True, eq=False)
class Replay:
    """A log of arrivals, in order, from time 0."""

    times: NDArray[np.float64]
    durations: NDArray[np.float64]
    class_indices: NDArray[np.int64]

    def fingerprint(self) -> str:
        return self._digest

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(
            b"".join(part.tobytes() for part in (self.times, self.durations, self.class_indices))
        ).hexdigest()


@dataclass(frozen=True)
class Workload:
    arrival_rate: float  # the mean, under a profile or a replay
    background_rate: float = 0.0  # of other tenants' flows, which is steady
    durations: str = "exponential"
    duration_shape: float = 1.5
    profile: Profile | None = None
    replay: Replay | None = None

    @property
    def duration_distribution(self) -> Durations:
        return DURATIONS[self.durations](self.duration_shape)
