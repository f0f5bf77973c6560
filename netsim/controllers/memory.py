"""`memory`: keeps a belief about every slice's load, and measures only until one answer is likely enough.

It knows the classes, its own admissions and what it is told to assume. It never hears of a departure or of another
tenant's flow. So δ bounds its long-run share of wrong answers if the traffic is as assumed, and not each answer's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Self

from netsim.controllers.declaration import DELTA, DISPERSION, MEASURING_KEYS, ControllerConfig, ControllerInputs
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.beliefs.grid import grids_for
from netsim.keys import readers
from netsim.keys.declaration import Each, EachKey, Key, KeyMistake
from netsim.keys.quantities import TIME, measured
from netsim.model.network import full_load_rate
from netsim.model.problem import AdmissionProblem

if TYPE_CHECKING:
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


@dataclass(frozen=True)
class MemoryConfig(ControllerConfig):
    name = "memory"
    summary = "Keeps a belief about every slice's load, and measures only until one answer is likely enough."
    keys = (*MEASURING_KEYS, DELTA, DISPERSION, ASSUMED_DURATION, ASSUMED_BACKGROUND)
    colour, marker = "#D55E00", "D"
    needs_flows = "follows the flows that it admits, and single decisions leave it nothing to remember"
    is_reliable = True

    delta: float
    dispersion: float
    durations: tuple[float, ...]  # each class's assumed mean
    background_rates: tuple[float, ...]  # other tenants' assumed arrivals per unit of time, of each class
    shares: tuple[float, ...] = ()  # of the arrivals; equal if not given

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        if inputs[DELTA] < LEAST_DELTA:
            raise KeyMistake(DELTA, f"must be at least {LEAST_DELTA:g} for memory, or rounding would decide; raise it")
        classes, background = inputs.classes, inputs[ASSUMED_BACKGROUND]
        rates, problems = [each.rate for each in classes], [each.problem for each in classes]
        if excess := too_large([each.limit for each in inputs.slices], inputs.step, rates, problems):
            raise KeyMistake(*excess)
        assumed = zip(inputs[ASSUMED_DURATION], classes, strict=True)
        durations = tuple(float(time or each.mean_duration) for time, each in assumed)
        load = inputs.background_load if background is None else background
        arrival_rate = load * full_load_rate(inputs.slices, classes, durations)
        shares = tuple(each.share for each in classes)
        return cls(inputs[DELTA], inputs.dispersion, durations, tuple(arrival_rate * share for share in shares), shares)

    def start(self, context: ControllerContext) -> "MemoryController":
        return MemoryController(self, context)


def too_large(
    limits: Sequence[Fraction], step: Fraction, rates: Sequence[Fraction], problems: Sequence[AdmissionProblem]
) -> tuple[str, str] | None:
    """If a network is past the size that `memory` takes: the key to change, and what is wrong with the fix."""
    grids = grids_for(limits, step, problems)
    cells, k = max((grid.cells, k) for k, grid in enumerate(grids))
    if cells > MOST_CELLS:
        return "controller.tolerance", (
            f"would have memory tell {cells:,} loads apart on slice {k}, over its limit of {MOST_CELLS:,}; "
            'use "0.1%" or more, such as "2%"'
        )
    if cells * len(limits) * len(rates) > MOST_ENTRIES:
        return "controller.policy", (
            f"memory would follow {len(limits):,} slices × {len(rates):,} classes × {cells:,} loads, over its limit of "
            f"{MOST_ENTRIES:,} in all; use fewer slices or classes, a larger tolerance, or top-two"
        )
    if max(limits) > MOST_FLOWS * min(rates):
        return "flows.rates", f"let over {MOST_FLOWS:,} flows fit on a slice, which is memory's limit; use larger ones"
    return None


class MemoryController(BaseController):
    def __init__(self, config: MemoryConfig, context: ControllerContext) -> None:
        from netsim.inference.beliefs.building import Layout, first_belief
        from netsim.inference.beliefs.tracker import Tracker

        rates, problems = [known.rate for known in context.classes], [known.problem for known in context.classes]
        layout = Layout(context.limits, context.step, context.slot, rates, problems)
        self.tracker = Tracker(first_belief(layout, config, context.starts_empty, context.rng))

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
