"""What an agent sees. The environments and `Agent` share these classes, so an agent is run on what it trained on."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.exact import steps_under
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.model.network import FlowClass
from netsim.model.problem import NO_ANSWER

Observation = NDArray[np.float32]
Mask = NDArray[np.bool_]


class Observer(BaseController):
    """A controller that only watches. With K slices, action k admits on slice k, K blocks, and K + 1 + k measures."""

    def __init__(self, context: ControllerContext, classes: Sequence[FlowClass]) -> None:
        self.slices, self.class_index = len(context.limits), 0
        self.size, self.actions = self.shape(self.slices, len(classes))
        self._allowed = [frozenset(each.problem.allowed) for each in classes]

    @staticmethod
    @abstractmethod
    def shape(slices: int, classes: int) -> tuple[int, int]:
        """Return the length of an observation, and the number of actions."""

    @abstractmethod
    def observation(self) -> Observation:
        """Return the open request's observation, as a new array."""

    @abstractmethod
    def mask(self) -> Mask:
        """Return which actions the open request allows, as a new array."""

    def admitted(self, k: int) -> None:
        """Hear that the agent admits the open request's flow on slice k."""

    def begin(self, class_index: int, time: float) -> int:
        self.class_index = class_index
        return NO_ANSWER

    def action_of(self, value: Any) -> int | None:
        """Return the action that an agent's value stands for, or None if it is no action."""
        if type(value) is not int:
            if getattr(value, "ndim", None) == 0:  # NumPy's integers, and the arrays that `predict` gives
                value = value.item()
            if isinstance(value, bool) or not isinstance(value, Integral):
                return None
        return int(value) if 0 <= value < self.actions else None

    def slice_of(self, action: int) -> int | None:
        """Return the slice that an action admits on or measures, or None if it blocks or the slice is not allowed."""
        k = action if action <= self.slices else action - self.slices - 1
        return k if k in self._allowed[self.class_index] else None


class TrueStateObserver(Observer):
    """Sees the request's class, and then each slice's true flows of each class."""

    def __init__(self, context: ControllerContext, classes: Sequence[FlowClass]) -> None:
        super().__init__(context, classes)
        assert context.true_state is not None
        self._loads, self._flows, step = context.true_state
        self._classes = len(classes)
        self._sizes = [int(each.rate / step) for each in classes]
        self._fullest = [steps_under(limit, step) for limit in context.limits]

    @staticmethod
    def shape(slices: int, classes: int) -> tuple[int, int]:
        return classes + slices * classes, slices + 1

    def observation(self) -> Observation:
        values = [0] * self._classes
        values[self.class_index] = 1
        for flows in self._flows:
            values += flows
        return np.array(values, np.float32)

    def mask(self) -> Mask:
        size, loads, fullest = self._sizes[self.class_index], self._loads, self._fullest
        mask = [False] * self.slices + [True]
        for k in self._allowed[self.class_index]:
            mask[k] = loads[k] + size <= fullest[k]
        return np.array(mask, np.bool_)


# The places in a slice's part of an observation. docs/agents.md says what they mean.
SLOTS, MEAN, EARLIER_SLOTS, EARLIER_MEAN, FRESHNESS, ADMITTED_SINCE, OWN_LOADS = range(7)


class CountObserver(Observer):
    """Sees the request's class, and for each slice its counts, their age and its own admissions.

    It is given no true state. Loads are shares of the slice's limit, and flows count at their declared rates.
    """

    def __init__(self, context: ControllerContext, classes: Sequence[FlowClass]) -> None:
        super().__init__(context, classes)
        self._slot, mean_duration = context.slot, math.fsum(each.share * each.mean_duration for each in classes)
        self._limits = [float(limit) for limit in context.limits]
        self._rates = [float(each.declared_rate) for each in classes]
        self._masks = np.zeros((len(classes), self.actions), np.bool_)
        self._masks[:, self.slices] = True
        for mask, each in zip(self._masks, classes, strict=True):
            mask[[*each.problem.allowed, *(self.slices + 1 + k for k in each.problem.allowed)]] = True

        self._values, self._fading = np.zeros(self.size), np.zeros(self.size)  # the second is a rate for each value
        by_slice, fading = (each[len(classes) :].reshape(self.slices, -1) for each in (self._values, self._fading))
        fading[:, [EARLIER_SLOTS, FRESHNESS, ADMITTED_SINCE]] = -1 / mean_duration
        fading[:, OWN_LOADS:] = [-1 / each.mean_duration for each in classes]
        self._rows: list[Any] = [row.data for row in by_slice]  # memoryviews, whose items are faster than an array's
        self._kept_by_slot = np.exp(self._fading * self._slot)
        self._counts: dict[int, tuple[int, int]] = {}  # the open request's slots and packets on each slice
        self._time: float | None = None

    @staticmethod
    def shape(slices: int, classes: int) -> tuple[int, int]:
        return classes + slices * (OWN_LOADS + classes), 2 * slices + 1

    def observation(self) -> Observation:
        observation = self._values.astype(np.float32)
        observation[self.class_index] = 1.0
        return observation

    def mask(self) -> Mask:
        mask: Mask = self._masks[self.class_index].copy()
        return mask

    def begin(self, class_index: int, time: float) -> int:
        for k, (slots, packets) in self._counts.items():
            row = self._rows[k]
            earlier = row[EARLIER_SLOTS]
            row[EARLIER_MEAN] = (earlier * row[EARLIER_MEAN] + packets / self._limits[k]) / (earlier + slots)
            row[EARLIER_SLOTS] = earlier + slots
            row[SLOTS] = row[MEAN] = 0.0
        self._counts.clear()
        if self._time is not None and time > self._time:
            self._values *= np.exp(self._fading * (time - self._time))
        self._time = time
        return super().begin(class_index, time)

    def observe(self, k: int, count: int) -> int:
        if self._slot:
            assert self._time is not None
            self._values *= self._kept_by_slot
            self._time += self._slot
        slots, packets = self._counts.get(k, (0, 0))
        self._counts[k] = slots, packets = slots + 1, packets + count
        row = self._rows[k]
        row[SLOTS], row[MEAN] = slots, packets / (slots * self._limits[k])
        row[FRESHNESS], row[ADMITTED_SINCE] = 1.0, 0.0
        return NO_ANSWER

    def admitted(self, k: int) -> None:
        row, share = self._rows[k], self._rates[self.class_index] / self._limits[k]
        row[ADMITTED_SINCE] += share
        row[OWN_LOADS + self.class_index] += share
