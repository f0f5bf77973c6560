"""`memory`: keeps a belief about every slice's load, and measures only until one answer is likely enough.

It knows the classes, its own admissions and what it is told to assume. It never hears of a departure or of another
tenant's flow. So δ bounds its long-run share of wrong answers if the traffic is as assumed, and not each answer's.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from netsim.common.exact import common_step
from netsim.common.text import listed
from netsim.controllers.declaration import DELTA, DISPERSION, MEASURING_KEYS, ControllerConfig, ControllerInputs
from netsim.controllers.protocol import BAND, ControllerContext, LiveController
from netsim.inference.beliefs.cells import cell_layouts
from netsim.keys import readers
from netsim.keys.declaration import Each, EachKey, Key, KeyMistake, Trait
from netsim.keys.quantities import RATE, TIME, exact, measured
from netsim.model.network import full_load_rate
from netsim.model.problem import AdmissionProblem

if TYPE_CHECKING:
    from netsim.inference.beliefs.building import Assumptions
    from netsim.inference.beliefs.tracker import Tracker
    from netsim.inference.probe import Probe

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
    traits=Trait.SHARE_OF_CAPACITY,
)
ASSUMED_RATES: EachKey[float | None] = EachKey(
    "controller.assumed_rates",
    Each.CLASS,
    measured(RATE, readers.positive),
    None,
    "The rate that the controller takes a flow of the class to send. The default is the true mean, even where the "
    "class declares another.",
    label="assumed rate",
)
BELIEF_KEYS = (*MEASURING_KEYS, DISPERSION, ASSUMED_DURATION, ASSUMED_BACKGROUND, ASSUMED_RATES)


class AssumedTraffic(NamedTuple):
    """What a belief is told of the traffic. The tuples have an item for each class."""

    dispersion: float
    rates: tuple[Fraction, ...]
    durations: tuple[float, ...]  # means
    shares: tuple[float, ...]  # of the arrivals
    background_rates: tuple[float, ...]  # other tenants' arrivals per unit of time

    @property
    def step(self) -> Fraction:
        """Every load that the assumed flows add up to is a whole number of these."""
        return common_step(self.rates)


@dataclass(frozen=True)
class BeliefConfig(ControllerConfig):
    """What `memory` and `priced` share: a belief about every slice's load, on which each decides in its own way."""

    needs_flows = "follows the flows that it admits, and single decisions leave it nothing to remember"
    runs_live = True

    traffic: AssumedTraffic

    @abstractmethod
    def start(self, context: ControllerContext) -> "BeliefController": ...

    @classmethod
    def assumed_traffic(cls, inputs: ControllerInputs) -> AssumedTraffic:
        background, told = inputs[ASSUMED_BACKGROUND], zip(inputs[ASSUMED_RATES], inputs.classes, strict=True)
        classes = [replace(each, rate=exact(rate)) if rate else each for rate, each in told]
        assumed = zip(inputs[ASSUMED_DURATION], classes, strict=True)
        durations = tuple(float(time or each.mean_duration) for time, each in assumed)
        load = inputs.background_load if background is None else background
        arrival_rate = load * full_load_rate(inputs.slices, classes, durations)
        rates, shares = tuple(each.rate for each in classes), tuple(each.share for each in classes)
        background_rates = tuple(arrival_rate * share for share in shares)
        return AssumedTraffic(inputs.dispersion, rates, durations, shares, background_rates)

    @classmethod
    def advice(cls, inputs: ControllerInputs) -> Iterator[str]:
        told = zip(inputs[ASSUMED_RATES], inputs.classes, strict=True)
        if names := [each.name for rate, each in told if rate is None and each.declared_rate != each.rate]:
            yield (
                f"{cls.name} is told the true mean rate of {listed(names)}, although their flows declare another. "
                "That is an advantage over controllers that go by what is declared, even the oracle. "
                f"Set {ASSUMED_RATES.name} to what it should assume"
            )

    @classmethod
    def check_size(
        cls, inputs: ControllerInputs, traffic: AssumedTraffic, problems: Sequence[AdmissionProblem]
    ) -> None:
        """Refuse a network whose belief would be too large."""
        limits, classes = [each.limit for each in inputs.slices], len(inputs.classes)
        cells, k = max((layout.cells, k) for k, layout in enumerate(cell_layouts(limits, traffic.step, problems)))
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
        if max(limits) > MOST_FLOWS * min(traffic.rates):
            is_assumed = min(traffic.rates) < min(each.rate for each in inputs.classes)
            raise KeyMistake(
                ASSUMED_RATES if is_assumed else "flows.rates",
                f"let over {MOST_FLOWS:,} flows fit on a slice, which is {cls.name}'s limit; raise them",
            )

    def assumptions(self, context: ControllerContext, problems: Sequence[AdmissionProblem]) -> "Assumptions":
        from netsim.inference.beliefs.building import Assumptions

        return Assumptions(context.limits, self.traffic.step, context.slot, problems, *self.traffic)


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
        traffic = cls.assumed_traffic(inputs)
        cls.check_size(inputs, traffic, [each.problem for each in inputs.classes])
        return cls(traffic, inputs[DELTA])

    def start(self, context: ControllerContext) -> "BeliefController":
        from netsim.inference.beliefs.memory_steps import memory_tracker

        assumed = self.assumptions(context, [known.problem for known in context.classes])
        return BeliefController(memory_tracker(assumed, self.delta, context.starts_empty, context.rng))


class BeliefController(LiveController):
    def __init__(self, tracker: "Tracker") -> None:
        self.tracker = tracker

    def compile(self) -> None:
        _ = self.tracker.observe, self.tracker.set_deadline, self.tracker.take_reading

    def begin(self, class_index: int, time: float) -> int:
        answer: int = self.tracker.begin(class_index, time)
        return answer

    def deadline(self, slots: int) -> int:
        return self.tracker.set_deadline(slots)

    def choose(self) -> int:
        return self.tracker.choose()

    def observe(self, k: int, count: int) -> int:
        return self.tracker.observe(k, count)

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        return self.tracker.measure(probe, slots)

    def counted(self, k: int, count: int, time: float, slots: float) -> None:
        self.tracker.take_reading(k, count, time, slots)

    def loads(self, time: float) -> list[tuple[float, float, float]]:
        with self.tracker.aged_to(time):
            found = zip(self.tracker.means(), *self.belief(), strict=True)
        # Where one load is all but certain, the mean lies a little outside the band.
        return [(mean, min(low, mean), max(high, mean)) for mean, low, high in found]

    def state(self) -> dict[str, Any]:
        return self.tracker.state()

    def restore(self, state: Mapping[str, Any]) -> None:
        self.tracker.restore(state)

    def belief(self) -> tuple[list[float], list[float]]:
        return self.tracker.quantiles((1 - BAND) / 2), self.tracker.quantiles((1 + BAND) / 2)
