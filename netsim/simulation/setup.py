"""What a replication runs on. Everything here pickles, and none of it needs Numba."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from netsim.common.exact import common_step
from netsim.controllers.declaration import ControllerConfig
from netsim.controllers.protocol import ControllerContext, KnownClass, TrueState
from netsim.model.conditions import Condition
from netsim.model.network import FlowClass, SliceSetup
from netsim.model.problem import AdmissionProblem
from netsim.model.workload import Workload


class Cycle(NamedTuple):
    """The period of the profile or of a stepped condition, cut into the steps of the table `over_time`."""

    period: float
    step: float  # the last one may be shorter
    steps: int


@dataclass(frozen=True)
class FlowSetup:
    slices: tuple[SliceSetup, ...]
    classes: tuple[FlowClass, ...]
    workload: Workload
    controller: ControllerConfig
    max_slots: int
    step: Fraction  # every class's rate is a whole number of these
    load_step: Fraction  # every true load is; it is far finer than `step` with conditions or `flows.rate_cv`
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
    conditions: tuple[Condition, ...] = ()
    cuts_on_overload: bool = False
    loops_traces: bool = False
    cycle: Cycle | None = None  # under a replay, its period is the time of the last arrival

    @property
    def start_time(self) -> float:
        """Where something repeats, the warm-up comes before time 0, so that counting starts with a period."""
        return 0.0 - self.warmup if self.cycle else 0.0

    @property
    def has_network_changes(self) -> bool:
        """Whether there are conditions, pre-emption, retries or unknown rates, none of which loss formulas have."""
        return bool(self.conditions) or any(each.preempts_on or each.retry or each.rate_cv for each in self.classes)

    @property
    def has_retries(self) -> bool:
        return any(each.retry for each in self.classes)

    @property
    def longest_retrying(self) -> float:
        """The mean time for which a request that is never admitted goes on trying, in the class that tries longest."""
        return max(each.retry_after / (1 - each.retry) for each in self.classes)

    @property
    def has_senders(self) -> bool:
        """Whether the traffic is sent flow by flow, and not drawn from each slice's load."""
        return bool(self.classes[0].trace or self.classes[0].on_off)

    @property
    def has_cuts(self) -> bool:
        return self.cuts_on_overload or any(each.preempts_on for each in self.classes)

    @property
    def flow_rate(self) -> float:
        """The mean rate of first attempts and of other tenants' flows together."""
        return self.workload.arrival_rate + self.workload.background_rate

    @property
    def offered_flows(self) -> float:
        """The mean number of flows that a network with no limit would hold."""
        return self.flow_rate * self.mean_duration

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
        """The mean duration of all arrivals."""
        return math.fsum(flow_class.share * flow_class.mean_duration for flow_class in self.classes)

    @property
    def sizes(self) -> list[int]:
        """Each class's rate, in steps."""
        return [int(flow_class.rate / self.step) for flow_class in self.classes]

    @property
    def fullest(self) -> list[int]:
        """The highest load that fits on each slice, in steps."""
        return [one.fullest(self.step) for one in self.slices]

    def context(self, replication: int, true_state: TrueState | None = None) -> ControllerContext:
        classes = tuple(
            KnownClass(one.problem, one.name, one.rate, one.declared or one.peak, one.declared_rate, one.reward)
            for one in self.classes
        )
        rng, limits = generator(self.seed, replication, Stream.POLICY), tuple(one.limit for one in self.slices)
        seen = true_state if self.controller.sees_true_state else None
        inclusive, starts_empty = tuple(one.full_load for one in self.slices if one.is_inclusive), not self.steady_start
        return ControllerContext(
            classes, rng, self.max_slots, limits, self.step, self.slot, starts_empty, seen, inclusive, self.start_time
        )

    def placement_context(self, true_state: TrueState, rng: np.random.Generator) -> ControllerContext:
        """Return what the rule that places a steady start's flows is told, which includes the true state."""
        return replace(self.context(0), rng=rng, true_state=true_state)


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
    CONDITIONS = 7
    RETRIES = 8


def generator(seed: int, replication: int, stream: Stream, *member: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replication, int(stream), *member)))
