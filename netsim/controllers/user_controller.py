"""A user's own whole controller: their `decide` yields slices to measure, and returns the answer."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from netsim.common.text import quoted
from netsim.controllers.declaration import MEASURING_KEYS, ControllerConfig, ControllerInputs, UserCode
from netsim.controllers.protocol import BaseController, ControllerContext, KnownClass
from netsim.controllers.user_code import defined_at, failure, is_slice
from netsim.errors import InputError
from netsim.model.problem import BLOCK, NO_ANSWER, AdmissionProblem


@dataclass(frozen=True)
class UserControllerConfig(ControllerConfig):
    name = "a class of your own"
    summary = "Your `decide` measures as it likes, and gives the answer."
    keys = MEASURING_KEYS

    code: UserCode

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        assert inputs.user_code is not None
        return cls(inputs.user_code)

    def start(self, context: ControllerContext) -> BaseController:
        return _Adapter(self.code, context)

    def undecided_cause(self, problems: Sequence[AdmissionProblem], max_slots: int, starving: bool) -> str:
        return "the class's decide had not returned by then; make it stop sooner, or raise max_slots"


class Request(NamedTuple):
    """What `decide` is told. Thresholds and tolerances are in packets per slot, for every slice of the network."""

    name: str
    rate: float
    time: float
    slices: tuple[int, ...]  # those that the flow may use
    thresholds: tuple[float, ...]
    tolerances: tuple[float, ...]
    criterion: str
    rng: np.random.Generator


def _request(known: KnownClass, rng: np.random.Generator) -> Request:
    problem = known.problem
    thresholds, tolerances = tuple(map(float, problem.thresholds)), tuple(map(float, problem.tolerances))
    return Request(known.name, float(known.rate), 0.0, problem.allowed, thresholds, tolerances, problem.criterion, rng)


class _Adapter(BaseController):
    def __init__(self, code: UserCode, context: ControllerContext) -> None:
        try:
            self._own = code()
        except Exception as error:
            raise failure(error) from error
        self._context = context
        self._requests: dict[int, tuple[Request, frozenset[int]]] = {}
        self._steps: Any = None  # the generator of the latest decision

    def begin(self, class_index: int, time: float) -> int:
        if class_index not in self._requests:
            request = _request(self._context.classes[class_index], self._context.rng)
            self._requests[class_index] = request, frozenset(request.slices)
        request, self._allowed = self._requests[class_index]
        try:
            if self._steps is not None:
                self._steps.close()
            result = self._own.decide(request._replace(time=time))
        except Exception as error:
            raise failure(error) from error
        if not inspect.isgenerator(result):
            return self._answer(result)
        self._steps = result
        return self._resume(None)

    def choose(self) -> int:
        return self._wanted

    def observe(self, k: int, count: int) -> int:
        if k != self._wanted:
            raise InputError(f"slice: this controller takes only the count that it asked for, of slice {self._wanted}")
        return self._resume(count)

    def _resume(self, count: int | None) -> int:
        steps = self._steps
        try:
            wanted = steps.send(count)
        except StopIteration as end:
            return self._answer(end.value)
        except Exception as error:
            raise failure(error) from error
        if not is_slice(wanted, self._allowed):
            place = f" (at {steps.gi_code.co_filename}, line {steps.gi_frame.f_lineno})"
            raise self._refusal(f"yielded {quoted(wanted)}{place}", "")
        self._wanted = int(wanted)
        return NO_ANSWER

    def _answer(self, value: Any) -> int:
        if value is None:
            return BLOCK
        if not is_slice(value, self._allowed):
            raise self._refusal(f"returned {quoted(value)}{defined_at(self._own.decide)}", ", or None to block")
        return int(value)

    def _refusal(self, deed: str, otherwise: str) -> InputError:
        return InputError(
            f"controller.policy: {type(self._own).__name__}.decide {deed}; "
            f"it must give one of request.slices, {quoted(sorted(self._allowed))}{otherwise}"
        )
