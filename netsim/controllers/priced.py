"""`priced`: keeps the belief of `memory`, and measures only while the next slot is worth its price.

It asks what an answer is worth and not whether it is right, so it follows no criterion and has no δ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

from netsim.controllers.declaration import ControllerInputs
from netsim.controllers.memory import BELIEF_KEYS, BeliefConfig, BeliefController
from netsim.controllers.protocol import ControllerContext
from netsim.inference.shadow_prices import PricedClass, PricedNetwork, ShadowPrices, shadow_prices
from netsim.keys import readers
from netsim.keys.declaration import Key
from netsim.model.network import FlowClass, mean_reward
from netsim.model.problem import AdmissionProblem

DEFAULT_SLOT_PRICE, DEFAULT_OVERLOAD_PRICE = 1e-4, 2.0  # in mean rewards
RESOLUTION = Fraction(1, 50)  # of a slice's limit: the belief is as fine as that of `memory` at this tolerance

SLOT_PRICE: Key[float | None] = Key(
    "controller.slot_price",
    readers.positive,
    None,
    "What one slot of measurement costs, in the unit of the rewards. A lower price buys more measurement, less "
    f"blocking and fewer overloads. The default is {DEFAULT_SLOT_PRICE:g} times the mean reward.",
    unit="reward per slot",
)
OVERLOAD_PRICE: Key[float | None] = Key(
    "controller.overload_price",
    readers.number(0),
    None,
    "What it costs to admit a flow that does not fit, in the unit of the rewards. Such a flow also earns nothing. "
    f"The default is {DEFAULT_OVERLOAD_PRICE:g} times the mean reward.",
    unit="reward",
)


def prices_or_defaults(
    classes: Sequence[FlowClass], slot_price: float | None = None, overload_price: float | None = None
) -> tuple[float, float]:
    """The price of a slot and that of an overload. One that is not given follows from the mean reward."""
    unit = mean_reward(classes) or 1.0
    return (
        DEFAULT_SLOT_PRICE * unit if slot_price is None else float(slot_price),
        DEFAULT_OVERLOAD_PRICE * unit if overload_price is None else float(overload_price),
    )


@dataclass(frozen=True)
class PricedConfig(BeliefConfig):
    name = "priced"
    summary = "Keeps the belief of `memory`, admits where a flow is worth most, and measures only while that pays."
    keys = (SLOT_PRICE, OVERLOAD_PRICE, *BELIEF_KEYS)
    colour, marker = "#117733", "*"
    follows_criterion = False

    slot_price: float
    overload_price: float
    network: PricedNetwork

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        assert inputs.workload is not None
        traffic, arrival_rate = cls.assumed_traffic(inputs), inputs.workload.arrival_rate
        classes = tuple(
            PricedClass(each.rate, duration, each.reward, arrival_rate * each.share, background, each.problem.allowed)
            for each, duration, background in zip(
                inputs.classes, traffic.durations, traffic.background_rates, strict=True
            )
        )
        network = PricedNetwork(tuple(each.limit for each in inputs.slices), inputs.step, classes)
        problem = inputs.classes[0].problem
        cls.check_size(inputs, [replace(problem, tolerances=_resolutions(network))])
        return cls(traffic, *prices_or_defaults(inputs.classes, inputs[SLOT_PRICE], inputs[OVERLOAD_PRICE]), network)

    @cached_property
    def shadow_prices(self) -> ShadowPrices:
        return shadow_prices(self.network)

    def prepare(self) -> None:
        _ = self.shadow_prices

    def start(self, context: ControllerContext) -> BeliefController:
        from netsim.inference.beliefs.priced_steps import Prices, priced_tracker

        # Only an overload is wrong, so a flow's threshold follows from its true rate, whatever it declares.
        limits, tolerances = self.network.limits, _resolutions(self.network)
        problems = [
            replace(known.problem, thresholds=tuple(limit - known.rate for limit in limits), tolerances=tolerances)
            for known in context.classes
        ]
        rewards = tuple(each.reward for each in self.network.classes)
        arrival_rate = sum(each.arrival_rate for each in self.network.classes)
        prices = Prices(rewards, arrival_rate, self.slot_price, self.overload_price, self.shadow_prices)
        assumed = self.assumptions(context, problems)
        return BeliefController(priced_tracker(assumed, prices, context.starts_empty, context.rng))

    def undecided_cause(self, problems: Sequence[AdmissionProblem], max_slots: int, starving: bool) -> str:
        return (
            f"at a slot_price of {self.slot_price:g}, more than {max_slots:,} slots are worth their price; "
            "a higher slot_price would help, or a higher max_slots"
        )


def _resolutions(network: PricedNetwork) -> tuple[Fraction, ...]:
    return tuple(RESOLUTION * limit for limit in network.limits)
