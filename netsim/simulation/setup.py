"""What a replication runs on. Everything here pickles, and none of it needs Numba."""

from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

import numpy as np

from netsim.common.exact import common_step, steps_under
from netsim.controllers.declaration import ControllerConfig
from netsim.controllers.protocol import ControllerContext, KnownClass, TrueState
from netsim.model.network import FlowClass, SliceSetup
from netsim.model.problem import AdmissionProblem
from netsim.model.workload import Workload


@dataclass(frozen=True)
class FlowSetup:
    slices: tuple[SliceSetup, ...]
    classes: tuple[FlowClass, ...]
    workload: Workload
    controller: ControllerConfig
    max_slots: int
    step: Fraction  # every rate, and so every load, is a whole number of these
    slot: float
    batch: int
    packet_size_cv: float
    packet_engine: bool
    max_queue: int
    warmup: float  # a time
    arrivals: int | None  # what is counted: so many arrivals, or so much time, or with neither a whole replay
    duration: float | None
    record: int
    seed: int
    steady_start: bool = False

    @property
    def problems(self) -> list[AdmissionProblem]:
        return [flow_class.problem for flow_class in self.classes]

    @property
    def traffic(self) -> int:
        return self.classes[0].problem.traffic

    @property
    def shares(self) -> list[float]:
        return [flow_class.share for flow_class in self.classes]

    @property
    def mean_duration(self) -> float:
        """Over all arrivals."""
        return sum(flow_class.share * flow_class.mean_duration for flow_class in self.classes)

    @property
    def sizes(self) -> list[int]:
        """Each class's rate, in steps."""
        return [int(flow_class.rate / self.step) for flow_class in self.classes]

    @property
    def fullest(self) -> list[int]:
        """The highest load that fits on each slice, in steps."""
        return [steps_under(one.limit, self.step) for one in self.slices]

    def context(self, replication: int, true_state: TrueState | None = None) -> ControllerContext:
        classes = tuple(
            KnownClass(one.problem, one.name, one.rate, one.declared or one.peak, one.declared_rate, one.reward)
            for one in self.classes
        )
        rng, limits = generator(self.seed, replication, Stream.POLICY), tuple(one.limit for one in self.slices)
        seen = true_state if self.controller.sees_true_state else None
        return ControllerContext(
            classes, rng, self.max_slots, limits, self.step, self.slot, not self.steady_start, seen
        )


@dataclass(frozen=True)
class SnapshotSetup:
    problem: AdmissionProblem
    controller: ControllerConfig
    max_slots: int
    loads: tuple[Fraction, ...] | None
    unit_loads: int  # spread over the slices anew for each decision, unless `loads` are given
    batch: int
    arrivals: int
    record: int
    seed: int

    @property
    def problems(self) -> list[AdmissionProblem]:
        return [self.problem]

    @property
    def step(self) -> Fraction:
        return common_step(self.loads or ())

    def context(self, replication: int, true_state: TrueState | None = None) -> ControllerContext:
        rng = generator(self.seed, replication, Stream.POLICY)
        seen = true_state if self.controller.sees_true_state else None
        return ControllerContext((KnownClass(self.problem),), rng, self.max_slots, step=self.step, true_state=seen)


Setup = FlowSetup | SnapshotSetup


class Stream(IntEnum):
    """Each source of chance has its own generator, so that two controllers meet the very same flows."""

    FLOWS = 0
    BACKGROUND = 1
    POLICY = 2
    TRAFFIC = 3
    PACKETS = 4
    LOADS = 5
    STEADY_START = 6


def generator(seed: int, replication: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replication, int(stream))))
