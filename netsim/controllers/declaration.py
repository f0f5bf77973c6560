"""How a controller is declared: its name, its keys, what it needs and what it promises.

A subclass of `ControllerConfig` is the declaration, and an instance holds the settings of one point. Other files
ask these attributes, and never test a controller's name or type.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Protocol, Self, TypeVar

from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.keys import readers
from netsim.keys.declaration import Key, KeyValues, Trait
from netsim.model import limits
from netsim.model.conditions import Condition
from netsim.model.network import FlowClass, SliceSetup
from netsim.model.problem import AdmissionProblem
from netsim.model.workload import Workload

Value = TypeVar("Value")

# The keys that several controllers read.
DELTA: Key[float] = Key(
    "controller.delta",
    readers.probability,
    0.01,
    "δ, the share of answers that may be wrong.",
    label="δ",
    unit="error bound",
    traits=Trait.MORE_IS_WANTED,
)
DISPERSION: Key[float | str] = Key(
    "controller.dispersion",
    readers.dispersion,
    1.0,
    'The ratio of variance to mean that the controller allows for in counts. `"auto"` takes it from the traffic.',
)
MAX_SLOTS: Key[int] = Key(
    "controller.max_slots",
    readers.count(1, limits.MANY),
    1_000_000,
    "A decision that has measured this many slots ends undecided, and its flow is blocked.",
    label="most slots per decision",
)
MAX_QUEUE: Key[int] = Key(
    "controller.max_queue",
    readers.count(0, limits.MANY),
    1000,
    "An arrival is dropped if the controller is busy and this many requests are already waiting.",
    label="queue limit",
)
MEASURING_KEYS = (MAX_SLOTS, MAX_QUEUE)  # of every controller that keeps a request waiting while it measures


class UserCode(Protocol):
    """A user's class, with its options."""

    def __call__(self) -> Any:
        """Return a new instance."""

    @property
    def imports(self) -> AbstractContextManager[object]:
        """The context in which to call an instance's methods, so that they find the user's own modules."""

    def fingerprint(self) -> str:
        """Return a digest of its code, its options and the files that they name."""


@dataclass(frozen=True)
class ControllerInputs:
    """What a controller is configured from. `inputs[KEY]` is the value of one of its keys."""

    values: KeyValues
    dispersion: float  # with "auto" resolved
    user_code: UserCode | None = None
    # The rest describes a network with flows. A single decision has none of it.
    slices: tuple[SliceSetup, ...] = ()
    classes: tuple[FlowClass, ...] = ()
    step: Fraction = Fraction(1)  # every class's rate is a whole number of these
    slot: float = 0.0
    workload: Workload | None = None
    background_load: float = 0.0
    conditions: tuple[Condition, ...] = ()

    def __getitem__(self, key: Key[Value]) -> Value:
        return self.values[key]


class ControllerConfig(ABC):
    """Subclasses are frozen dataclasses. Their fields decide whether a stored replication can be used again."""

    name: ClassVar[str]  # the value of `controller.policy`
    summary: ClassVar[str]  # one sentence for the manual
    keys: ClassVar[tuple[Key[object], ...]] = ()  # that it reads; a scenario's other controller keys are ignored
    colour: ClassVar[str] = ""  # the same in every figure; without one it takes a spare colour
    marker: ClassVar[str] = ""  # as Matplotlib names it

    needs_flows: ClassVar[str] = ""  # why it cannot make single decisions on fixed loads, as the rest of a sentence
    sees_true_state: ClassVar[bool] = False  # so it is a yardstick, and no rival of the others
    hears_departures: ClassVar[bool] = False  # of the flows that it admitted
    measures_all_the_time: ClassVar[bool] = False  # every slice in every slot, whether a request is open or not
    weighs_rewards: ClassVar[bool] = False  # it keeps room for valuable flows, so a steady start places those first
    runs_live: ClassVar[bool] = False  # `start` gives a LiveController, which `netsim.Memory` can run and save

    follows_criterion: ClassVar[bool] = True  # otherwise it ignores reserves, and only its overloads are wrong
    only_overloads_are_wrong: ClassVar[bool] = False  # even though it follows the criterion and the reserves
    is_reliable: ClassVar[bool] = False  # wrong at most a share δ of the time, so that loss formulas describe it
    starts_from_scratch: ClassVar[bool] = False  # in every decision, so that the lower bound applies to it
    has_lower_bound: ClassVar[bool] = False  # whether to report that bound beside its cost

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        """Read its keys, or refuse the point with KeyMistake. This runs as a scenario is checked, so it is quick."""
        return cls()

    @classmethod
    def advice(cls, inputs: ControllerInputs) -> Iterator[str]:
        """Yield warnings about a point that will run, but perhaps not as its author meant."""
        return iter(())

    def prepare(self) -> None:  # noqa: B027 (few controllers have anything to prepare)
        """Do the slow work that all replications share. Keep it in a `cached_property`, which travels to workers."""

    @abstractmethod
    def start(self, context: ControllerContext) -> BaseController:
        """Return a controller for one replication."""

    def placement(self, context: ControllerContext) -> BaseController | None:
        """Return the rule by which a steady start places flows: what this controller would do if it knew the loads.

        The rule sees the true state, and answers at once. None stands for the oracle.
        """
        return None

    def poll_rate(self) -> float:
        """Return how many single slots it asks for in a unit of time, whether a request is open or not."""
        return 0.0

    def slots_per_request(self, slices: int) -> float:
        """Return what a request costs on so many slices, if that is known beforehand, for the check of the limits."""
        return 0.0

    def exact_blocking(self) -> float | None:
        """Return its own long-run blocking, if it can work that out."""
        return None

    def booking_share(self) -> Fraction | None:
        """Return the multiple of each limit that it books, if it admits by its books of declared rates alone."""
        return None

    def undecided_cause(self, problems: Sequence[AdmissionProblem], max_slots: int, starving: bool) -> str:
        """Say why decisions reached `max_slots`, and what would help. `starving`: most all but ignored a slice."""
        if starving:
            return "the policy hardly ever measures some slice; make its choose return every slice now and then"
        least = min(problem.tolerances[k] for problem in problems for k in problem.allowed)
        if not least:
            return "at tolerance 0, a tie or a load on the threshold can never be settled; a tolerance would help"
        return (
            f"{max_slots:,} slots are too few to tell loads {float(least):.3g} apart; "
            "a larger tolerance would help, or a higher max_slots"
        )


class ControllerObject:
    """An object that can be given as `controller.policy`, as a trained agent is. It travels as a pickle."""

    config: type[ControllerConfig]  # whose `inputs.user_code()` gives the object
    label: str  # in results, written "Kind:name"
    home: str  # the user's module that it comes from, which is pickled with it


def undecided_warning(undecided: int, decisions: int, cause: str) -> str:
    return f"{undecided:,} of {decisions:,} decisions reached max_slots and ended undecided: {cause}"
