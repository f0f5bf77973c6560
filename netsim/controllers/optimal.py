"""`optimal`: the yardstick. No controller that never overloads a slice loses less reward in the long run."""

import functools
import math
import random
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from netsim.common.exact import steps_under
from netsim.controllers.declaration import ControllerConfig, ControllerInputs
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.optimum.states import Demand, Policy, Subnetwork, count_states, subnetworks
from netsim.keys.declaration import KeyMistake
from netsim.model.problem import BLOCK
from netsim.model.workload import Workload

MOST_STATES = 500_000
MOST_ENTRIES = 20_000_000  # in the policy, which has one for each state and class
REMEMBERED_COUNTS = 1_000_000  # of flows, in the states whose answers a replication keeps at hand
_INSTEAD = "use the policy oracle or priced"


@dataclass(frozen=True)
class OptimalConfig(ControllerConfig):
    name = "optimal"
    summary = "Sees the flows on every slice, and loses the least reward that is possible without an overload."
    colour, marker = "#AA4499", "h"
    needs_flows = "weighs a flow against those that come later, and single decisions have none"
    sees_true_state = weighs_rewards = True
    follows_criterion = False

    rooms: tuple[int, ...]  # the highest load that fits on each slice, in steps
    demands: tuple[Demand, ...]

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        assert inputs.workload is not None
        _check_assumptions(inputs, inputs.workload)
        demands = tuple(
            Demand(
                int(each.rate / inputs.step),
                each.mean_duration,
                each.problem.allowed,
                inputs.workload.arrival_rate * each.share,
                each.reward,
            )
            for each in inputs.classes
        )
        config = cls(tuple(steps_under(each.limit, inputs.step) for each in inputs.slices), demands)
        _check_size(subnetworks(config.rooms, demands), len(demands))
        return config

    def prepare(self) -> None:
        _ = self.policies

    @functools.cached_property
    def policies(self) -> list[Policy]:
        """The best policy for each part of the network that shares no slice with the others."""
        from netsim.inference.optimum.solver import solve  # loads SciPy and Numba

        return [solve(subnetwork, self.demands) for subnetwork in subnetworks(self.rooms, self.demands)]

    def start(self, context: ControllerContext) -> BaseController:
        return _OptimalController(self, context)

    def placement(self, context: ControllerContext) -> BaseController:
        return self.start(context)

    def exact_blocking(self) -> float:
        return self._lost_share([1.0] * len(self.demands), math.fsum(policy.blocked for policy in self.policies))

    def exact_lost_reward(self) -> float:
        rewards = [demand.reward for demand in self.demands]
        return self._lost_share(rewards, math.fsum(policy.lost_reward for policy in self.policies))

    def _lost_share(self, worth: list[float], lost: float) -> float:
        """Return the lost share of all that is offered. A class that is in no policy is always blocked."""
        offered = {number: each.arrival_rate * worth[number] for number, each in enumerate(self.demands)}
        never_admitted = set(offered).difference(*(policy.places for policy in self.policies))
        return min((lost + math.fsum(offered[number] for number in never_admitted)) / math.fsum(offered.values()), 1.0)


def _check_assumptions(inputs: ControllerInputs, workload: Workload) -> None:
    """Refuse whatever would make the solution a policy that is not the best."""
    if workload.replay:
        raise KeyMistake("flows.replay", f"optimal needs Poisson arrivals; give a load instead, or {_INSTEAD}")
    if workload.profile and len(set(workload.profile.steps)) > 1:
        raise KeyMistake("flows.profile", f"optimal needs a steady arrival rate; leave the profile out, or {_INSTEAD}")
    if workload.background_rate:
        raise KeyMistake("flows.background", f"optimal does not allow for other tenants; set it to 0, or {_INSTEAD}")
    for each in inputs.conditions:
        key = f"conditions.{each.name}.{'capacity' if each.is_capacity else 'traffic'}"
        raise KeyMistake(key, f"optimal needs slices that never change; leave the condition out, or {_INSTEAD}")
    for key, what, is_used in (
        ("flows.preempts", "pre-emption", any(each.preempts_on for each in inputs.classes)),
        ("flows.retry", "retries", any(each.retry for each in inputs.classes)),
        ("flows.rate_cv", "rates that differ within a class", any(each.rate_cv for each in inputs.classes)),
    ):
        if is_used:
            raise KeyMistake(key, f"optimal does not allow for {what}; leave the key out, or {_INSTEAD}")
    if not workload.duration_distribution.is_memoryless:
        raise KeyMistake(
            "flows.durations",
            f"optimal needs exponential durations, since with {workload.durations} ones the best answer depends on "
            f"the age of each flow; use exponential, or {_INSTEAD}",
        )


def _check_size(parts: list[Subnetwork], classes: int) -> None:
    most = min(MOST_STATES, MOST_ENTRIES // classes)
    states = 0
    for number, part in enumerate(parts, 1):
        count, is_exact = count_states(part, most)
        states += count
        if states > most and (number == len(parts) or number > 20 or not is_exact):
            written = f"{states:,}" if states < 10**15 else f"{Decimal(states):.1e}"
            raise KeyMistake(
                "controller.policy",
                f"optimal would have to solve {'' if is_exact and number == len(parts) else 'over '}{written} states, "
                f"and its limit is {most:,}{'' if most == MOST_STATES else f' with {classes:,} classes'}; "
                f"use fewer or smaller slices, or fewer classes, or {_INSTEAD}",
            )


class _OptimalController(BaseController):
    def __init__(self, config: OptimalConfig, context: ControllerContext) -> None:
        assert context.true_state is not None
        self._state = context.true_state
        self._policies = {class_index: policy for policy in config.policies for class_index in policy.places}
        self._draw = random.Random(int(context.rng.integers(2**63))).random
        counts = len(config.rooms) * (len(config.demands) + 8)
        self._best_answers = functools.lru_cache(REMEMBERED_COUNTS // counts)(self._look_up)

    def begin(self, class_index: int, time: float) -> int:
        answers = self._best_answers(class_index, *map(tuple, self._state.flows))
        return answers[int(self._draw() * len(answers))]

    def _look_up(self, class_index: int, *flows: tuple[int, ...]) -> list[int]:
        """Return the equally good slices to admit on, or just BLOCK."""
        policy = self._policies.get(class_index)
        if policy is None:
            return [BLOCK]
        state, places = policy.space.locate(flows)
        best = int(policy.places[class_index][state])
        return [k for k, place in places.items() if place == best] or [BLOCK]
