"""`fixed`: measure each slice for the same number of slots, and trust the estimates. It carries no guarantee."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Self

from netsim.controllers.declaration import MEASURING_KEYS, ControllerConfig, ControllerInputs
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.judge import Picker
from netsim.keys import readers
from netsim.keys.declaration import Each, EachKey, Key
from netsim.keys.members import map_rows
from netsim.keys.quantities import RATE_OR_SHARE, exact, measured
from netsim.model import limits
from netsim.model.problem import NO_ANSWER, AdmissionProblem

if TYPE_CHECKING:
    from netsim.inference.probe import Probe


BUDGET: Key[int] = Key(
    "controller.budget",
    readers.count(1, limits.MANY),
    10,
    "The slots that `fixed` spends on each allowed slice.",
    unit="slots on each slice",
)
MARGIN: EachKey[float] = EachKey(
    "controller.margin",
    Each.SLICE,
    measured(RATE_OR_SHARE, readers.number(-limits.LARGEST)),
    0.0,
    "The headroom that `fixed` must see before it admits, written like `tolerance`. It may be negative.",
)


@dataclass(frozen=True)
class FixedConfig(ControllerConfig):
    name = "fixed"
    summary = "Measures every slice for the same number of slots, and trusts the estimates."
    keys = (*MEASURING_KEYS, BUDGET, MARGIN)
    colour, marker = "#999933", "v"
    has_lower_bound = True  # no bound on it, but what a guarantee would cost on the loads that it meets

    budget: int  # slots on each allowed slice
    margins: tuple[Fraction, ...]  # the estimated headroom that each slice must exceed

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        return cls(inputs[BUDGET], tuple(map_rows(exact, inputs[MARGIN])))

    def slots_per_request(self, slices: int) -> float:
        return self.budget * slices

    def undecided_cause(self, problems: Sequence[AdmissionProblem], max_slots: int, starving: bool) -> str:
        needed = self.budget * max(len(problem.allowed) for problem in problems)
        return f"the budget on every slice comes to {needed:,} slots; lower the budget, or raise max_slots to that"

    def start(self, context: ControllerContext) -> BaseController:
        return _Fixed(self, context)


class _Fixed(BaseController):
    def __init__(self, config: FixedConfig, context: ControllerContext) -> None:
        self._config, self._context = config, context
        self._picker = Picker(context.classes[0].problem.criterion, context.rng)
        self._in_whole_numbers = functools.cache(self._count_in_one_unit)

    def begin(self, class_index: int, time: float) -> int:
        self._class_index, allowed = class_index, self._context.classes[class_index].problem.allowed
        self._to_measure = list(allowed)  # from the end, one after another
        self._context.rng.shuffle(self._to_measure)
        self._slots = dict.fromkeys(allowed if self._picker.is_ordered else self._to_measure, 0)
        self._packets = self._slots.copy()
        return NO_ANSWER

    def choose(self) -> int:
        return self._to_measure[-1]

    def observe(self, k: int, count: int) -> int:
        return self._add(k, 1, count)

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        answer, used = NO_ANSWER, 0
        while answer == NO_ANSWER and used < slots:
            k = self.choose()
            run = min(self._config.budget - self._slots[k], slots - used)
            answer = self._add(k, run, probe.count(k, run))
            used += run
        return answer, used

    def _add(self, k: int, slots: int, packets: int) -> int:
        self._slots[k] += slots
        self._packets[k] += packets
        while self._to_measure and self._slots[self._to_measure[-1]] >= self._config.budget:
            self._to_measure.pop()
        return NO_ANSWER if self._to_measure else self._answer()

    def _answer(self) -> int:
        packet, thresholds, margins = self._in_whole_numbers(self._class_index)
        common = math.lcm(*self._slots.values())  # over this many slots, every headroom is whole too
        headrooms = {
            k: thresholds[k] * common - self._packets[k] * packet * common // n for k, n in self._slots.items()
        }
        return self._picker.pick({k: headroom for k, headroom in headrooms.items() if headroom > margins[k] * common})

    def _count_in_one_unit(self, class_index: int) -> tuple[int, list[int], list[int]]:
        """Return one packet, a class's thresholds and the margins as whole numbers, which are faster than fractions."""
        thresholds, margins = self._context.classes[class_index].problem.thresholds, self._config.margins
        packet = math.lcm(*(load.denominator for load in (*thresholds, *margins)))
        return packet, [int(load * packet) for load in thresholds], [int(load * packet) for load in margins]
