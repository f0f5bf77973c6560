"""`measured-sum`: admit while a running estimate plus the flow's peak rate stays under a target.

From Jamin, Shenker and Danzig, "Comparison of Measurement-based Admission Control Algorithms for
Controlled-Load Service", with the time-window estimator as ns-2 has it. It carries no guarantee.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

from netsim.common.exact import as_typed, common_step
from netsim.controllers.declaration import ControllerConfig, ControllerInputs
from netsim.controllers.declared import booking_ceilings
from netsim.controllers.oracle import Oracle
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.judge import Picker
from netsim.keys import readers
from netsim.keys.declaration import Key, KeyMistake, Trait
from netsim.keys.quantities import TIME, exact, measured
from netsim.model import limits
from netsim.model.problem import BLOCK

SAMPLE_SLOTS = 50

TARGET: Key[float] = Key(
    "controller.target",
    readers.positive,
    0.95,
    "The share of a slice's limit that `measured-sum` fills.",
    traits=Trait.MORE_IS_WANTED,
)
SAMPLE_TIME: Key[float | None] = Key(
    "controller.sample_time",
    measured(TIME, readers.positive),
    None,
    f"The length of one of `measured-sum`'s samples. The default is {SAMPLE_SLOTS} slots.",
)
WINDOW: Key[int] = Key(
    "controller.window",
    readers.count(1, limits.MANY),
    3,
    "The number of samples over which `measured-sum` keeps the highest.",
)


@dataclass(frozen=True)
class MeasuredSumConfig(ControllerConfig):
    name = "measured-sum"
    summary = "Measures all the time, and admits while its estimate plus the flow's peak rate is under a target."
    keys = (TARGET, SAMPLE_TIME, WINDOW)
    colour, marker = "#882255", "P"
    needs_flows = "measures between arrivals, and single decisions have no time between them"
    measures_all_the_time = True

    target: float  # a share of each slice's limit
    sample_slots: int
    window: int  # in samples

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        time, slot = inputs[SAMPLE_TIME], inputs.slot
        if not slot:
            raise KeyMistake("network.slot", f"must be above 0 for {cls.name}, which measures all the time; set it")
        if time and time < slot:
            raise KeyMistake(SAMPLE_TIME, f"must be at least one slot, {slot:g}, not {time:g}")
        return cls(inputs[TARGET], round(exact(time) / exact(slot)) if time else SAMPLE_SLOTS, inputs[WINDOW])

    @classmethod
    def advice(cls, inputs: ControllerInputs) -> Iterator[str]:
        time, slots = inputs[SAMPLE_TIME], cls.configure(inputs).sample_slots
        if time and abs(slots * inputs.slot / time - 1) > 0.01:
            yield f"{SAMPLE_TIME.name} is {time / inputs.slot:.3g} slots, and is rounded to {slots}"

    def start(self, context: ControllerContext) -> BaseController:
        return _MeasuredSum(self, context)

    def placement(self, context: ControllerContext) -> BaseController:
        assert context.true_state is not None
        amounts, classes = [context.true_state.step, *(known.peak for known in context.classes)], []
        for known, its in zip(context.classes, booking_ceilings(context, as_typed(self.target), amounts), strict=True):
            thresholds = tuple(its.get(k, Fraction(0)) - known.peak for k in range(len(context.limits)))
            classes.append(known._replace(problem=replace(known.problem, thresholds=thresholds)))
        return Oracle(replace(context, classes=tuple(classes)))


@dataclass(slots=True)
class _Estimate:
    value: int = 0
    highest_sample: int = 0  # since the last reset
    samples_to_reset: int = 0


class _MeasuredSum(BaseController):
    def __init__(self, config: MeasuredSumConfig, context: ControllerContext) -> None:
        self.sample_slots, self._window = config.sample_slots, config.window
        peaks, one_packet = [known.peak for known in context.classes], Fraction(1, config.sample_slots)
        ceilings = booking_ceilings(context, as_typed(config.target), [*peaks, one_packet])
        distinct = {ceiling for its in ceilings for ceiling in its.values()}
        unit = common_step([*distinct, *peaks, one_packet])  # loads are whole numbers of it, so they are exact
        self._ceilings = [{k: int(ceiling / unit) for k, ceiling in its.items()} for its in ceilings]
        self._peaks = [int(peak / unit) for peak in peaks]
        self._one_packet = int(one_packet / unit)
        self._estimates = [_Estimate(samples_to_reset=config.window) for _ in context.limits]
        self._picker = Picker(context.classes[0].problem.criterion, context.rng)

    def sample(self, packets: Sequence[int]) -> None:
        for estimate, count in zip(self._estimates, packets, strict=True):
            sample = count * self._one_packet
            if sample > estimate.highest_sample:
                estimate.highest_sample = sample
                if sample > estimate.value:
                    estimate.value = sample
            estimate.samples_to_reset -= 1
            if not estimate.samples_to_reset:
                estimate.value, estimate.highest_sample = estimate.highest_sample, 0
                estimate.samples_to_reset = self._window

    def begin(self, class_index: int, time: float) -> int:
        peak = self._peaks[class_index]
        spare = {k: ceiling - self._estimates[k].value - peak for k, ceiling in self._ceilings[class_index].items()}
        answer = self._picker.pick({k: left for k, left in spare.items() if left > 0})
        if answer != BLOCK:
            self._estimates[answer].value += peak
            self._estimates[answer].samples_to_reset = self._window + 1  # the sample under way does not show it whole
        return answer
