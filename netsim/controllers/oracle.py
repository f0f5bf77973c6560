"""`oracle`: knows the loads, and measures nothing. No other controller is given them."""

from collections.abc import Sequence
from dataclasses import dataclass

from netsim.controllers.declaration import ControllerConfig
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.judge import Judge, Picker, cache_by_loads


@dataclass(frozen=True)
class OracleConfig(ControllerConfig):
    name = "oracle"
    summary = "Knows the true loads, and follows the criterion without measuring."
    colour, marker = "#555555", "X"
    sees_true_state = is_reliable = True
    has_lower_bound = True  # what measuring would have cost

    def start(self, context: ControllerContext, loads: Sequence[int] = ()) -> BaseController:
        return _Oracle(context, loads)


def start_controller(config: ControllerConfig, context: ControllerContext, loads: Sequence[int]) -> BaseController:
    """Start any controller in a simulation. `loads` is the list of true loads, in steps, as it changes."""
    return config.start(context, loads) if isinstance(config, OracleConfig) else config.start(context)


class _Oracle(BaseController):
    def __init__(self, context: ControllerContext, loads: Sequence[int]) -> None:
        self._loads = loads
        self._judges = [Judge(known.problem, context.step) for known in context.classes]
        self._picker = Picker(context.classes[0].problem.criterion, context.rng)
        self._best_answers = cache_by_loads(self._find_best_answers, context.classes[0].problem.slices)

    def begin(self, class_index: int, time: float) -> int:
        return self._picker.draw(self._best_answers(class_index, *self._loads))

    def _find_best_answers(self, class_index: int, *loads: int) -> list[int]:
        return self._picker.favourites(self._judges[class_index].available(loads))
