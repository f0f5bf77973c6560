"""`priced`: keeps the belief of `memory`, and measures only while the next slot is worth its price.

It asks what an answer is worth and not whether it is right, so it follows no criterion and has no δ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

from netsim.common.exact import steps_under
from netsim.controllers.declaration import ControllerInputs
from netsim.controllers.memory import BELIEF_KEYS, BeliefConfig, BeliefController
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.shadow_prices import PricedClass, PricedNetwork, ShadowPrices, shadow_prices
from netsim.keys import readers
from netsim.keys.declaration import Key, Trait
from netsim.model.network import FlowClass, mean_reward
from netsim.model.problem import BLOCK, AdmissionProblem

DEFAULT_SLOT_PRICE, DEFAULT_OVERLOAD_PRICE = 1e-4, 2.0  # in mean rewards
RESOLUTION = Fraction(1, 50)  # of a slice's limit: the belief is as fine as that of `memory` at this tolerance

SLOT_PRICE: Key[float | None] = Key(
    "controller.slot_price",
    readers.positive,
    None,
    "What one slot of measurement costs, in the unit of the rewards. A lower price buys more measurement, less "
    f"blocking and fewer overloads. The default is {DEFAULT_SLOT_PRICE:g} times the mean reward.",
    unit="reward per slot",
    traits=Trait.MORE_IS_WANTED,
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
    """Return the price of a slot and that of an overload. One that is not given follows from the mean reward."""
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
    weighs_rewards = True

    slot_price: float
    overload_price: float
    network: PricedNetwork

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        assert inputs.workload is not None
        traffic, arrival_rate = cls.assumed_traffic(inputs), inputs.workload.arrival_rate
        classes = tuple(
            PricedClass(rate, duration, each.reward, arrival_rate * each.share, background, each.problem.allowed)
            for each, rate, duration, background in zip(
                inputs.classes, traffic.rates, traffic.durations, traffic.background_rates, strict=True
            )
        )
        network = PricedNetwork(tuple(each.limit for each in inputs.slices), traffic.step, classes)
        problem = inputs.classes[0].problem
        cls.check_size(inputs, traffic, [replace(problem, tolerances=_resolutions(network))])
        return cls(traffic, *prices_or_defaults(inputs.classes, inputs[SLOT_PRICE], inputs[OVERLOAD_PRICE]), network)

    @cached_property
    def shadow_prices(self) -> ShadowPrices:
        return shadow_prices(self.network)

    def prepare(self) -> None:
        _ = self.shadow_prices

    def start(self, context: ControllerContext) -> BeliefController:
        from netsim.inference.beliefs.priced_steps import Prices, priced_tracker

        # Only an overload is wrong, so a flow's threshold follows from the rate that it is taken to send.
        limits, tolerances = self.network.limits, _resolutions(self.network)
        problems = [
            replace(known.problem, thresholds=tuple(limit - rate for limit in limits), tolerances=tolerances)
            for known, rate in zip(context.classes, self.traffic.rates, strict=True)
        ]
        rewards = tuple(each.reward for each in self.network.classes)
        arrival_rate = math.fsum(each.arrival_rate for each in self.network.classes)
        prices = Prices(rewards, arrival_rate, self.slot_price, self.overload_price, self.shadow_prices)
        assumed = self.assumptions(context, problems)
        return BeliefController(priced_tracker(assumed, prices, context.starts_empty, context.rng))

    def placement(self, context: ControllerContext) -> BaseController:
        return KnownLoadsRule(self.network, self.shadow_prices, context)

    def undecided_cause(self, problems: Sequence[AdmissionProblem], max_slots: int, starving: bool) -> str:
        return (
            f"at a slot_price of {self.slot_price:g}, more than {max_slots:,} slots are worth their price; "
            "a higher slot_price would help, or a higher max_slots"
        )


class KnownLoadsRule(BaseController):
    """Admits a flow where its reward exceeds its shadow price by most, as `priced` would if it knew the loads."""

    def __init__(self, network: PricedNetwork, prices: ShadowPrices, context: ControllerContext) -> None:
        assert context.true_state is not None
        self._classes, self._loads, self._rng = network.classes, context.true_state.loads, context.rng
        step = context.true_state.step
        self._prices = [prices.groups[group] for group in prices.group_of]
        self._levels_per_step = [float(step) / each.level_width for each in self._prices]
        self._fullest = [[steps_under(limit - each.rate, step) for limit in network.limits] for each in network.classes]

    def begin(self, class_index: int, time: float) -> int:
        flow_class, fullest = self._classes[class_index], self._fullest[class_index]
        prices = {k: self._price(k, class_index) for k in flow_class.allowed if self._loads[k] <= fullest[k]}
        lowest = min(prices.values(), default=flow_class.reward)
        cheapest = [k for k, price in prices.items() if price == lowest]
        return cheapest[int(self._rng.random() * len(cheapest))] if lowest < flow_class.reward else BLOCK

    def _price(self, k: int, class_index: int) -> float:
        by_level = self._prices[k].by_level[class_index]
        return float(by_level[min(round(self._loads[k] * self._levels_per_step[k]), len(by_level) - 1)])


def _resolutions(network: PricedNetwork) -> tuple[Fraction, ...]:
    return tuple(RESOLUTION * limit for limit in network.limits)
