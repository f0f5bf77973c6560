"""When flows arrive, and how long they last."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

DURATIONS = ("exponential", "fixed", "lognormal", "pareto")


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
