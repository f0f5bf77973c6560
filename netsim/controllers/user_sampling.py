"""A user's own sampling policy: their `choose` picks the slice, and our stopping rule decides."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.common.text import quoted
from netsim.controllers.declaration import (
    ControllerInputs,
    UserCode,
)
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.controllers.sequential import SequentialConfig, SequentialController
from netsim.controllers.user_code import defined_at, failure, is_slice
from netsim.errors import InputError

if TYPE_CHECKING:
    from netsim.inference.probe import Probe

STARVED_UNDER = 0.01  # of an even share of the slots


class View(NamedTuple):
    """What a user's policy may know. The arrays are read-only, with a place for each slice that the flow may use."""

    slots: NDArray[np.int64]
    packets: NDArray[np.int64]
    threshold: Any  # a number where the slices agree on it, and otherwise an array; so is the tolerance
    tolerance: Any
    criterion: str
    rng: Generator

    @property
    def thresholds(self) -> NDArray[np.float64]:
        return np.broadcast_to(self.threshold, self.slots.shape)

    @property
    def tolerances(self) -> NDArray[np.float64]:
        return np.broadcast_to(self.tolerance, self.slots.shape)


def _one_or_each(values: list[float]) -> Any:
    return values[0] if len(set(values)) == 1 else np.broadcast_to(values, len(values))


@dataclass(frozen=True)
class UserSamplingConfig(SequentialConfig):
    name = "a class of your own"
    summary = "Your `choose` picks the slice to measure, and netsim's stopping rule decides."

    code: UserCode | None = None

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        return replace(super().configure(inputs), code=inputs.user_code)

    def start(self, context: ControllerContext) -> BaseController:
        assert self.code is not None
        return UserSampling(self, self.code, context)


class UserSampling(SequentialController):
    def __init__(self, config: SequentialConfig, code: UserCode, context: ControllerContext) -> None:
        super().__init__(config, "uniform", context)  # whose choices are never asked for
        self._code = code
        self._terms: dict[int, tuple[dict[int, int], Any, Any]] = {}

    def begin(self, class_index: int, time: float) -> int:
        problem = self._context.classes[class_index].problem
        self._allowed = allowed = problem.allowed
        if class_index not in self._terms:
            self._terms[class_index] = (
                {k: place for place, k in enumerate(allowed)},
                _one_or_each([float(problem.thresholds[k]) for k in allowed]),
                _one_or_each([float(problem.tolerances[k]) for k in allowed]),
            )
        self._places, threshold, tolerance = self._terms[class_index]
        self._counts = np.zeros((2, len(allowed)), np.int64)
        shown = self._counts.view()
        shown.flags.writeable = False
        self._view = View(shown[0], shown[1], threshold, tolerance, problem.criterion, self._context.rng)
        try:
            self._policy = self._code()
        except Exception as error:
            raise failure(error) from error
        return super().begin(class_index, time)

    def choose(self) -> int:
        try:
            place = self._policy.choose(self._view)
        except Exception as error:
            raise failure(error) from error
        if not is_slice(place, range(len(self._allowed))):
            raise InputError(
                f"controller.policy: {type(self._policy).__name__}.choose returned {quoted(place)}"
                f"{defined_at(self._policy.choose)}; it must return a slice from 0 to {len(self._allowed) - 1}"
            )
        return self._allowed[int(place)]

    def observe(self, k: int, count: int) -> int:
        self._counts[0, self._places[k]] += 1
        self._counts[1, self._places[k]] += count
        return super().observe(k, count)

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        return BaseController.measure(self, probe, slots)

    def starves_a_slice(self) -> bool:
        return bool(self._counts[0].min() < STARVED_UNDER * self._counts[0].mean())
