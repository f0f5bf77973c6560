"""`declared`: admission by bookkeeping, which is what networks do without measuring.

It adds up the rates that its own flows declared, and hears when they leave. It knows nothing of other tenants, nor of
what the flows really send.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from netsim.common.exact import common_step, midway_past
from netsim.controllers.declaration import ControllerConfig, ControllerInputs
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.judge import Picker
from netsim.keys import readers
from netsim.keys.declaration import Key, Trait
from netsim.keys.quantities import exact

OVERBOOKING: Key[float] = Key(
    "controller.overbooking",
    readers.positive,
    1.0,
    "The multiple of each slice's limit that `declared` may book.",
    traits=Trait.MORE_IS_WANTED,
)


@dataclass(frozen=True)
class DeclaredConfig(ControllerConfig):
    name = "declared"
    summary = "Keeps books of the rates that its own flows declare, and never measures."
    keys = (OVERBOOKING,)
    colour, marker = "#44AA99", "p"
    needs_flows = "keeps books of the flows that it admits, and single decisions have none"
    hears_departures = True

    overbooking: Fraction

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        return cls(exact(inputs[OVERBOOKING]))

    def start(self, context: ControllerContext) -> BaseController:
        return _Bookkeeper(self.overbooking, context)

    def placement(self, context: ControllerContext) -> BaseController:
        return self.start(context)

    def booking_share(self) -> Fraction:
        return self.overbooking


def booking_ceilings(
    context: ControllerContext, share: Fraction, amounts: Iterable[Fraction]
) -> list[dict[int, Fraction]]:
    """Return what each class must stay under on each of its slices: this share of the limit, less its reserve.

    `amounts` are what the controller adds up. Under `network.inclusive`, a sum of them may reach the share exactly.
    """
    reserves = [
        {k: context.limits[k] - known.problem.thresholds[k] - known.declared_rate for k in known.problem.allowed}
        for known in context.classes
    ]
    tops = [share * limit for limit in context.inclusive_limits or context.limits]
    if context.inclusive_limits:
        step = common_step({*amounts, *(reserve for its in reserves for reserve in its.values())})
        tops = [midway_past(top, step) for top in tops]
    return [{k: tops[k] - reserve for k, reserve in its.items()} for its in reserves]


class _Bookkeeper(BaseController):
    def __init__(self, overbooking: Fraction, context: ControllerContext) -> None:
        rates = [known.declared_rate for known in context.classes]
        ceilings = booking_ceilings(context, overbooking, rates)
        unit = common_step({*rates, *(ceiling for its in ceilings for ceiling in its.values())})  # books are exact
        self._ceilings = [{k: int(ceiling / unit) for k, ceiling in its.items()} for its in ceilings]
        self._rates = [int(rate / unit) for rate in rates]
        self._booked = [0] * len(context.limits)
        self._picker = Picker(context.classes[0].problem.criterion, context.rng)

    def begin(self, class_index: int, time: float) -> int:
        booked, ceilings, rate = self._booked, self._ceilings[class_index], self._rates[class_index]
        answer = self._picker.pick(
            {k: spare for k, ceiling in ceilings.items() if (spare := ceiling - booked[k] - rate) > 0}
        )
        if answer >= 0:
            self.placed(answer, class_index)
        return answer

    def placed(self, k: int, class_index: int) -> None:
        self._booked[k] += self._rates[class_index]

    def departed(self, k: int, class_index: int) -> None:
        self._booked[k] -= self._rates[class_index]
