"""`polling`: measures single slots ahead of the requests, learns its noise and its drift, and answers at once.

It knows the limits and what its requests declare, and no true rate, duration, load, dispersion or departure.
It admits only where an overload has a probability under δ by its own estimate, for which there is no proof.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from netsim.controllers.declaration import DELTA, ControllerConfig, ControllerInputs
from netsim.controllers.protocol import BAND, ControllerContext, LiveController
from netsim.inference.judge import Picker
from netsim.keys import readers
from netsim.keys.declaration import Key, KeyMistake
from netsim.keys.quantities import TIME, measured

POLLS_PER_REQUEST = 5
TURNS_SKIPPED = 3  # by a slice that is far from full

POLL_INTERVAL: Key[float | None] = Key(
    "controller.poll_interval",
    measured(TIME, readers.positive),
    None,
    "The time from one of `polling`'s polls to the next. A poll measures one slice for one slot. "
    "The default is a fifth of the mean time between requests, and at least a slot.",
)


@dataclass(frozen=True)
class PollingConfig(ControllerConfig):
    name = "polling"
    summary = "Measures single slots ahead of the requests, learns its noise and its drift, and answers at once."
    keys = (DELTA, POLL_INTERVAL)
    colour, marker = "#0077BB", "<"
    needs_flows = "measures between arrivals, and single decisions have no time between them"
    only_overloads_are_wrong = runs_live = True

    delta: float
    interval: float

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        assert inputs.workload
        interval, slot = inputs[POLL_INTERVAL], float(inputs.slot)
        if interval and interval < slot:
            raise KeyMistake(POLL_INTERVAL, f"must be at least one slot, {slot:g}, not {interval:g}; lengthen it")
        return cls(inputs[DELTA], float(interval or max(1 / (POLLS_PER_REQUEST * inputs.workload.arrival_rate), slot)))

    def poll_rate(self) -> float:
        return 1 / self.interval

    def start(self, context: ControllerContext) -> "Poller":
        return Poller(self, context)


class Poller(LiveController):
    def __init__(self, config: PollingConfig, context: ControllerContext) -> None:
        from netsim.inference.load_filters import LoadFilters  # Numba takes a second to load

        self._declared = [float(known.declared_rate) for known in context.classes]
        problems = [known.problem for known in context.classes]
        self._thresholds = [[(k, float(each.thresholds[k])) for k in each.allowed] for each in problems]
        self._limits = [float(limit) for limit in context.limits]
        lowest = [math.inf] * len(self._limits)  # it stays so on a slice that no class may use
        for thresholds in self._thresholds:
            for k, threshold in thresholds:
                lowest[k] = min(lowest[k], threshold)
        self._filters = LoadFilters(self._limits, lowest, config.interval * len(lowest), context.slot)
        self._z, self._interval = -NormalDist().inv_cdf(config.delta), config.interval
        self._picker = Picker(problems[0].criterion, context.rng)
        self._picker.chance = context.rng.random  # which a live controller saves
        self._next_poll, self._turns_to_skip = (context.start_time, 0), [0] * len(lowest)
        self._last_request = context.start_time

    def begin(self, class_index: int, time: float) -> int:
        declared, self._last_request = self._declared[class_index], time
        bounds = self._filters.upper_bounds(time, declared, self._z)
        answer = self._picker.pick(
            {k: threshold - bounds[k] for k, threshold in self._thresholds[class_index] if bounds[k] < threshold}
        )
        if answer >= 0:
            self._filters.add_flow(answer, time, declared)
        return answer

    def next_poll(self) -> tuple[float, int]:
        return self._next_poll

    def counted(self, k: int, count: int, time: float, slots: float) -> None:
        skips = self._turns_to_skip
        skips[k] = TURNS_SKIPPED if self._filters.add_count(k, time, count, slots) else 0
        if k == self._next_poll[1]:
            # The slices take turns, and those that are far from full leave most of theirs to the others.
            while skips[k := (k + 1) % len(skips)]:
                skips[k] -= 1
            self._next_poll = time + self._interval, k

    def loads(self, time: float) -> list[tuple[float, float, float]]:
        z, loads = NormalDist().inv_cdf((1 + BAND) / 2), []
        for k, limit in enumerate(self._limits):
            mean, variance = self._filters.estimate(k, time)
            margin = z * math.sqrt(variance)
            loads.append((mean, max(mean - margin, 0.0), mean + margin if margin < math.inf else max(mean, limit)))
        return loads

    def belief(self) -> tuple[list[float], list[float]]:
        _, lows, highs = zip(*self.loads(self._last_request), strict=True)
        return list(lows), list(highs)

    def state(self) -> dict[str, Any]:
        schedule = {"next_poll": list(self._next_poll), "turns_to_skip": self._turns_to_skip.copy()}
        return schedule | self._filters.state()

    def restore(self, state: Mapping[str, Any]) -> None:
        (time, k), skips = state["next_poll"], [int(turns) for turns in state["turns_to_skip"]]
        if k not in range(len(self._limits)) or len(skips) != len(self._limits):
            raise ValueError("its polls are for other slices")
        self._filters.restore(state)
        self._next_poll, self._turns_to_skip = (float(time), int(k)), np.clip(skips, 0, TURNS_SKIPPED).tolist()
