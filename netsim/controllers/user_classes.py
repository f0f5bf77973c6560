"""A user's class as a controller.

With `choose`, it picks the slice to measure, and our stopping rule decides. With `decide`, it is the whole controller.
What it gives is checked, since compiled code does not check its indices.
"""

import functools
import inspect
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.common.text import quoted
from netsim.controllers.declaration import (
    DELTA,
    DISPERSION,
    MEASURING_KEYS,
    ControllerConfig,
    ControllerInputs,
    UserCode,
)
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.controllers.sequential import SequentialConfig, SequentialController
from netsim.errors import InputError, describe
from netsim.model.problem import BLOCK, NO_ANSWER, AdmissionProblem

if TYPE_CHECKING:
    from netsim.inference.probe import Probe

STARVED_UNDER = 0.01  # of an even share of the slots
MOST_NOTES = 100  # names in a replication, each of which makes three columns
LARGEST_NOTE = 1e100  # so that the squares in its interval stay finite
_USUAL_INTEGERS = (int, np.int64)  # which need no slow test against `Integral`
_NOTE_NAME = re.compile(r"\w{1,40}(?<!_low)(?<!_high)")


class View(NamedTuple):
    """What your sampling policy's `choose` is shown.

    The arrays are read-only, and have a place for each slice that the flow may use. `choose` returns such a place.
    Under `first-fit` the places are in the order of preference. The values are not divided by `dispersion`.

    Attributes:
        slots: The slots that this decision has spent on each slice.
        packets: The packets that it counted in them.
        threshold: The load under which a slice can take the flow, in packets per slot. It is a number where the
            slices agree on it, and otherwise an array. `thresholds` is always an array.
        tolerance: The smallest difference in load that matters, in the same form. `tolerances` is always an array.
        criterion: The name of the criterion.
        rng: A NumPy generator. Draw from it alone, so that the seed fixes the results.

    Examples:
        >>> import netsim
        >>> class LeastKnown:
        ...     def choose(self, view: netsim.View) -> int:
        ...         return view.slots.argmin()
        >>> netsim.decide([5, 40], threshold=24, policy=LeastKnown).slice.tolist()
        [0]
    """

    slots: NDArray[np.int64]
    packets: NDArray[np.int64]
    threshold: Any
    tolerance: Any
    criterion: str
    rng: Generator

    @property
    def thresholds(self) -> NDArray[np.float64]:
        return _for_each(self.threshold, len(self.slots))

    @property
    def tolerances(self) -> NDArray[np.float64]:
        return _for_each(self.tolerance, len(self.slots))


def _for_each(value: Any, slices: int) -> NDArray[np.float64]:
    """Return a read-only array with a value for each slice. Broadcasting in every slot would double a slot's time."""
    if isinstance(value, float):
        return _repeated(value, slices)
    if isinstance(value, np.ndarray) and value.shape == (slices,) and not value.flags.writeable:
        return value
    return np.broadcast_to(value, slices)


@functools.lru_cache(1024)
def _repeated(value: float, slices: int) -> NDArray[np.float64]:
    return np.broadcast_to(value, slices)


def _one_or_each(values: list[float]) -> Any:
    return values[0] if len(set(values)) == 1 else np.broadcast_to(values, len(values))


@dataclass(frozen=True)
class UserSamplingConfig(SequentialConfig):
    name = "a class of your own"
    summary = "Your `choose` picks the slice to measure, and netsim's stopping rule decides."
    method: ClassVar[str] = "choose"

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
        self._code, self._imports = code, code.imports
        self._terms: dict[int, tuple[dict[int, int], Any, Any]] = {}

    def begin(self, class_index: int, time: float) -> int:
        problem = self._context.classes[class_index].problem
        self._allowed = allowed = problem.allowed
        self._every_place = range(len(allowed))
        if class_index not in self._terms:
            self._terms[class_index] = (
                {k: place for place, k in enumerate(allowed)},
                _one_or_each([float(problem.thresholds[k]) for k in allowed]),
                _one_or_each([float(problem.tolerances[k]) for k in allowed]),
            )
        self._places, threshold, tolerance = self._terms[class_index]
        self._counts = np.zeros((2, len(allowed)), np.int64)
        self._slots, self._packets = self._counts[0].data, self._counts[1].data  # faster to index than the arrays
        shown = self._counts.view()
        shown.flags.writeable = False
        self._view = View(shown[0], shown[1], threshold, tolerance, problem.criterion, self._context.rng)
        try:
            self._policy = self._code()
        except Exception as error:
            raise _failure(error) from error
        return super().begin(class_index, time)

    def choose(self) -> int:
        with self._imports:
            return self._ask_policy()

    def _ask_policy(self) -> int:
        try:
            place = self._policy.choose(self._view)
        except Exception as error:
            raise _failure(error) from error
        if not _is_slice(place, self._every_place):
            raise InputError(
                f"controller.policy: {type(self._policy).__name__}.choose returned {quoted(place)}"
                f"{defined_at(self._policy.choose)}; it must return a slice from 0 to {len(self._allowed) - 1}"
            )
        return self._allowed[int(place)]

    def observe(self, k: int, count: int) -> int:
        place = self._places[k]
        self._slots[place] += 1
        self._packets[place] += count
        return self._decider.observe(k, count)

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        ask_policy, count, observe = self._ask_policy, probe.count, self.observe
        with self._imports:  # once for all these slots
            for used in range(1, slots + 1):
                k = ask_policy()
                if (answer := observe(k, count(k))) != NO_ANSWER:
                    return answer, used
        return NO_ANSWER, slots

    def starves_a_slice(self) -> bool:
        return bool(self._counts[0].min() < STARVED_UNDER * self._counts[0].mean())


@dataclass(frozen=True)
class UserControllerConfig(ControllerConfig):
    name = "a class of your own"
    summary = "Your `decide` measures as it likes, and gives the answer."
    keys = (*MEASURING_KEYS, DELTA, DISPERSION)
    method: ClassVar[str] = "decide"

    code: UserCode
    delta: float
    dispersion: float

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        assert inputs.user_code is not None
        return cls(inputs.user_code, inputs[DELTA], inputs.dispersion)

    def start(self, context: ControllerContext) -> BaseController:
        return UserController(self, context)

    def undecided_cause(self, problems: Sequence[AdmissionProblem], max_slots: int, starving: bool) -> str:
        return "the class's decide had not returned by then; make it stop sooner, or raise max_slots"


class UnrestrictedUserConfig(UserControllerConfig):
    follows_criterion = False


USER_CONFIGS: tuple[type[UserSamplingConfig | UserControllerConfig], ...] = (UserSamplingConfig, UserControllerConfig)


def config_of_class(user_class: object) -> type[ControllerConfig]:
    """Return the declaration that suits a user's class. Raises InputError if it is no controller."""
    chooses, decides = (callable(getattr(user_class, name, None)) for name in ("choose", "decide"))
    if not (isinstance(user_class, type) and (chooses or decides)):
        raise InputError(
            "must be a class with a method choose(self, view) that returns a slice, or decide(self, request)"
        )
    follows = getattr(user_class, "follows_criterion", True)
    if not isinstance(follows, bool):
        raise InputError(f"{user_class.__name__}.follows_criterion must be True or False, not {quoted(follows)}")
    if chooses and not follows:
        raise InputError(
            f"{user_class.__name__} has choose, so netsim's stopping rule answers for it, by the criterion; "
            "remove follows_criterion, or write decide in place of choose"
        )
    return UserSamplingConfig if chooses else UserControllerConfig if follows else UnrestrictedUserConfig


class _RequestFields(NamedTuple):
    """Users unpack these nine and pass them by position, so anything new is an attribute of `Request` instead."""

    name: str
    rate: float  # as the flow declares it
    time: float
    slices: tuple[int, ...]  # those that the flow may use
    thresholds: tuple[float, ...]
    tolerances: tuple[float, ...]
    criterion: str
    rng: Generator
    reward: float = 1.0  # an earlier release built a request without it


class Request(_RequestFields):
    """What `decide` is told. Thresholds and tolerances are in packets per slot, for every slice of the network."""

    delta: float
    dispersion: float  # with "auto" resolved
    _notes: dict[str, float]

    def __new__(
        cls, *fields: Any, delta: Any = DELTA.default, dispersion: Any = DISPERSION.default, **named: Any
    ) -> Self:
        request = super().__new__(cls, *fields, **named)
        request.delta, request.dispersion, request._notes = delta, dispersion, {}
        return request

    @classmethod
    def _make(cls, iterable: Iterable[Any]) -> Self:  # type: ignore[override]
        return cls(*iterable)

    def _replace(self, /, **changes: Any) -> Self:
        """Return a copy with some values changed. What is noted on the copy counts for the same decision."""
        copy = type(self)(**self._asdict() | {"delta": self.delta, "dispersion": self.dispersion} | changes)
        copy._notes = self._notes
        return copy

    __replace__ = _replace

    def note(self, name: str, value: float) -> None:
        """Note a quantity of this decision. The column `note.NAME` is its mean over the decisions that noted it.

        Args:
            name: Up to 40 letters, digits and underscores. Noting a name again in one decision replaces its value.
            value: A finite number. True and False count as 1 and 0, so their mean is a share.

        Raises:
            ValueError: If the name or the value is not of that kind.
        """
        if not (isinstance(name, str) and _NOTE_NAME.fullmatch(name)):
            raise ValueError(
                "a note's name must be 1 to 40 letters, digits and underscores, and must not end in _low or _high "
                f"as the columns of its interval do, not {quoted(name)}"
            )
        number = _unwrapped(value)
        if not (isinstance(number, int | float | Fraction) and -LARGEST_NOTE <= number <= LARGEST_NOTE):
            raise ValueError(f"the note {name} must be a number within ±{LARGEST_NOTE:g}, not {quoted(value)}")
        self._notes[name] = float(number)


class UserController(BaseController):
    def __init__(self, config: UserControllerConfig, context: ControllerContext) -> None:
        try:
            self._user = config.code()
        except Exception as error:
            raise _failure(error) from error
        self._config, self._context, self._imports = config, context, config.code.imports
        self._terms = functools.cache(self._terms_of)
        self._noted: set[str] = set()  # the names so far
        self._steps: Any = None  # the generator of the latest decision

    def begin(self, class_index: int, time: float) -> int:
        known, config = self._context.classes[class_index], self._config
        rate, self._allowed, terms = self._terms(class_index)
        request = Request(known.name, rate, time, *terms, delta=config.delta, dispersion=config.dispersion)
        if self.notes:
            self._limit_notes()
        self.notes = request._notes
        try:
            with self._imports:
                if self._steps is not None:
                    self._steps.close()
                result = self._user.decide(request)
        except Exception as error:
            raise _failure(error) from error
        if not inspect.isgenerator(result):
            return self._answer(result)
        self._steps = result
        return self._resume(None)

    def _terms_of(self, class_index: int) -> tuple[float, frozenset[int], tuple[Any, ...]]:
        """Return a class's declared rate, its allowed slices, and the fields of its requests that follow the time."""
        known = self._context.classes[class_index]
        problem = known.problem
        thresholds, tolerances = tuple(map(float, problem.thresholds)), tuple(map(float, problem.tolerances))
        fields = problem.allowed, thresholds, tolerances, problem.criterion, self._context.rng, known.reward
        return float(known.declared_rate), frozenset(problem.allowed), fields

    def _limit_notes(self) -> None:
        self._noted.update(self.notes)
        if len(self._noted) > MOST_NOTES:
            raise InputError(
                f"controller.policy: {type(self._user).__name__}.decide{defined_at(self._user.decide)} has noted more "
                f"than {MOST_NOTES} names, and each is a column; put what varies in a note's value, not in its name"
            )

    def give_up(self) -> None:
        try:
            with self._imports:
                self._steps.close()
        except Exception as error:
            raise _failure(error) from error

    def choose(self) -> int:
        return self._wanted

    def observe(self, k: int, count: int) -> int:
        if k != self._wanted:
            raise InputError(f"slice: this controller takes only the count that it asked for, of slice {self._wanted}")
        return self._resume(count)

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        with self._imports:  # entered once here, it costs little in each slot
            return super().measure(probe, slots)

    def _resume(self, count: int | None) -> int:
        steps = self._steps
        try:
            with self._imports:
                wanted = steps.send(count)
        except StopIteration as end:
            return self._answer(end.value)
        except Exception as error:
            raise _failure(error) from error
        if not _is_slice(wanted, self._allowed):
            place = f" (at {steps.gi_code.co_filename}, line {steps.gi_frame.f_lineno})"
            raise self._refusal(f"yielded {quoted(wanted)}{place}", "")
        self._wanted = int(wanted)
        return NO_ANSWER

    def _answer(self, value: Any) -> int:
        if value is None:
            return BLOCK
        if not _is_slice(value, self._allowed):
            raise self._refusal(f"returned {quoted(value)}{defined_at(self._user.decide)}", ", or None to block")
        return int(value)

    def _refusal(self, deed: str, otherwise: str) -> InputError:
        return InputError(
            f"controller.policy: {type(self._user).__name__}.decide {deed}; "
            f"it must give one of request.slices, {quoted(sorted(self._allowed))}{otherwise}"
        )


def _is_slice(value: Any, slices: Collection[int]) -> bool:
    if type(value) not in _USUAL_INTEGERS:
        value = _unwrapped(value)
        if isinstance(value, bool) or not isinstance(value, Integral):
            return False
    return int(value) in slices


def _unwrapped(value: Any) -> Any:
    """Return the Python number in a NumPy scalar or an array without dimensions, such as a model's `predict` gives."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def defined_at(method: Any) -> str:
    code = getattr(method, "__code__", None)
    return f" (at {code.co_filename}, line {code.co_firstlineno})" if code else ""


def _failure(error: Exception) -> InputError:
    return InputError(f"controller.policy: raised {describe(error)}; correct the class")
