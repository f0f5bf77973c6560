"""`oracle`: knows the loads, and measures nothing."""

from dataclasses import dataclass

from netsim.controllers.declaration import ControllerConfig
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.judge import Judge, Picker


@dataclass(frozen=True)
class OracleConfig(ControllerConfig):
    name = "oracle"
    summary = "Knows the true loads, and follows the criterion without measuring."
    colour, marker = "#555555", "X"
    sees_true_state = is_reliable = True
    has_lower_bound = True  # what measuring would have cost

    def start(self, context: ControllerContext) -> BaseController:
        return Oracle(context)


class Oracle(BaseController):
    def __init__(self, context: ControllerContext) -> None:
        assert context.true_state is not None
        self._loads = context.true_state.loads
        self._judges = [Judge(known.problem, context.true_state.step) for known in context.classes]
        self._chance = Picker(context.classes[0].problem.criterion, context.rng).chance

    def begin(self, class_index: int, time: float) -> int:
        return self._judges[class_index].best_answer(self._loads, self._chance())
