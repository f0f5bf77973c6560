"""`memory`: keeps a belief about every slice's load, and measures only until one answer is likely enough.

It knows the classes, its own admissions and what it is told to assume. It never hears of a departure or of another
tenant's flow. So δ bounds its long-run share of wrong answers if the traffic is as assumed, and not each answer's.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

from netsim.controllers.declaration import DELTA, DISPERSION, MEASURING_KEYS, ControllerConfig, ControllerInputs
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.beliefs.cells import cell_layouts
from netsim.keys import readers
from netsim.keys.declaration import Each, EachKey, Key, KeyMistake
from netsim.keys.quantities import TIME, measured
from netsim.model.network import full_load_rate
from netsim.model.problem import AdmissionProblem

if TYPE_CHECKING:
    from netsim.inference.beliefs.building import Assumptions
    from netsim.inference.beliefs.tracker import Tracker
    from netsim.inference.probe import Probe

BAND = 0.9  # the probability between the ends that `belief` gives

MOST_CELLS = 10_000  # on a slice
MOST_ENTRIES = 1_000_000  # cells on the largest slice × slices × classes
MOST_FLOWS = 10**9  # of one class on a slice
LEAST_DELTA = 1e-9  # under it, rounding in the probabilities would decide


ASSUMED_DURATION: EachKey[float | None] = EachKey(
    "controller.assumed_duration",
    Each.CLASS,
    measured(TIME, readers.positive),
    None,
    "The mean duration that the controller assumes. The default is the true one.",
)
ASSUMED_BACKGROUND: Key[float | None] = Key(
    "controller.assumed_background",
    readers.number(0),
    None,
    "The load of other tenants that the controller assumes. The default is `flows.background`.",
)
BELIEF_KEYS = (*MEASURING_KEYS, DISPERSION, ASSUMED_DURATION, ASSUMED_BACKGROUND)


class AssumedTraffic(NamedTuple):
    """What a belief is told of the traffic. The tuples have an item for each class."""

    dispersion: float
    durations: tuple[float, ...]  # means
    shares: tuple[float, ...]  # of the arrivals
    background_rates: tuple[float, ...]  # other tenants' arrivals per unit of time


@dataclass(frozen=True)
class BeliefConfig(ControllerConfig):
    """What `memory` and `priced` share: a belief about every slice's load, on which each decides in its own way."""

    needs_flows = "follows the flows that it admits, and single decisions leave it nothing to remember"

    traffic: AssumedTraffic

    @abstractmethod
    def start(self, context: ControllerContext) -> "BeliefController": ...

    @classmethod
    def assumed_traffic(cls, inputs: ControllerInputs) -> AssumedTraffic:
        classes, background = inputs.classes, inputs[ASSUMED_BACKGROUND]
        assumed = zip(inputs[ASSUMED_DURATION], classes, strict=True)
        durations = tuple(float(time or each.mean_duration) for time, each in assumed)
        load = inputs.background_load if background is None else background
        arrival_rate = load * full_load_rate(inputs.slices, classes, durations)
        shares = tuple(each.share for each in classes)
        return AssumedTraffic(inputs.dispersion, durations, shares, tuple(arrival_rate * share for share in shares))

    @classmethod
    def check_size(cls, inputs: ControllerInputs, problems: Sequence[AdmissionProblem]) -> None:
        """Refuse a network whose belief would be too large."""
        limits, classes = [each.limit for each in inputs.slices], len(inputs.classes)
        cells, k = max((layout.cells, k) for k, layout in enumerate(cell_layouts(limits, inputs.step, problems)))
        if cells > MOST_CELLS:
            raise KeyMistake(
                "controller.tolerance",
                f"would have {cls.name} tell {cells:,} loads apart on slice {k}, over its limit of {MOST_CELLS:,}; "
                'use "0.1%" or more, such as "2%"',
            )
        if cells * len(limits) * classes > MOST_ENTRIES:
            tolerance = "a larger tolerance, " if cls.follows_criterion else ""
            raise KeyMistake(
                "controller.policy",
                f"{cls.name} would follow {len(limits):,} slices × {classes:,} classes × {cells:,} loads, over its "
                f"limit of {MOST_ENTRIES:,} in all; use fewer slices or classes, {tolerance}or top-two",
            )
        if max(limits) > MOST_FLOWS * min(each.rate for each in inputs.classes):
            raise KeyMistake(
                "flows.rates", f"let over {MOST_FLOWS:,} flows fit on a slice, which is {cls.name}'s limit; raise them"
            )

    def assumptions(self, context: ControllerContext, problems: Sequence[AdmissionProblem]) -> "Assumptions":
        from netsim.inference.beliefs.building import Assumptions

        rates = [known.rate for known in context.classes]
        return Assumptions(context.limits, context.step, context.slot, rates, problems, *self.traffic)


@dataclass(frozen=True)
class MemoryConfig(BeliefConfig):
    name = "memory"
    summary = "Keeps a belief about every slice's load, and measures only until one answer is likely enough."
    keys = (DELTA, *BELIEF_KEYS)
    colour, marker = "#D55E00", "D"
    is_reliable = True

    delta: float

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        if inputs[DELTA] < LEAST_DELTA:
            raise KeyMistake(DELTA, f"must be at least {LEAST_DELTA:g} for memory, or rounding would decide; raise it")
        cls.check_size(inputs, [each.problem for each in inputs.classes])
        return cls(cls.assumed_traffic(inputs), inputs[DELTA])

    def start(self, context: ControllerContext) -> "BeliefController":
        from netsim.inference.beliefs.memory_steps import memory_tracker

        assumed = self.assumptions(context, [known.problem for known in context.classes])
        return BeliefController(memory_tracker(assumed, self.delta, context.starts_empty, context.rng))


class BeliefController(BaseController):
    def __init__(self, tracker: "Tracker") -> None:
        self.tracker = tracker

    def prepare_to_observe(self) -> None:
        """Compile now, so that a live network's first count does not wait for it."""
        _ = self.tracker.observe

    def begin(self, class_index: int, time: float) -> int:
        return self.tracker.begin(class_index, time)

    def choose(self) -> int:
        return self.tracker.choose()

    def observe(self, k: int, count: int) -> int:
        return self.tracker.observe(k, count)

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        return self.tracker.measure(probe, slots)

    def belief(self) -> tuple[list[float], list[float]]:
        return self.tracker.quantiles((1 - BAND) / 2), self.tracker.quantiles((1 + BAND) / 2)
