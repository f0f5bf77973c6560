"""tas, top-two and uniform, which start every decision from scratch and measure until a stopping rule holds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

from netsim.controllers.declaration import (
    DELTA,
    DISPERSION,
    MEASURING_KEYS,
    ControllerConfig,
    ControllerInputs,
)
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.inference.choices import Exploration, Stopping, by_name
from netsim.keys import readers
from netsim.keys.declaration import Key

if TYPE_CHECKING:
    from netsim.inference.decider import Decider
    from netsim.inference.probe import Probe


_STOPPING, _EXPLORATION = by_name(Stopping), by_name(Exploration)

STOPPING: Key[str] = Key(
    "controller.stopping",
    readers.choice(*_STOPPING),
    "certified",
    "When to stop measuring: `certified`, `theorem` or `heuristic`. Only the first is proven.",
)
EXPLORATION: Key[str] = Key(
    "controller.exploration",
    readers.choice(*_EXPLORATION),
    "light",
    "At slot t, `tas` measures any of its K slices that has had fewer than √t − K/2 slots. With `paper`, it is √t.",
)
REFRESH: Key[float] = Key(
    "controller.refresh",
    readers.number(0),
    0.03,
    "`tas` and `top-two` plan again once the slots have grown by this share. At 0 they do so in every slot.",
)


@dataclass(frozen=True)
class SequentialConfig(ControllerConfig):
    """The settings of a sampling rule with a stopping rule. A subclass's `name` is a key of `SAMPLING_RULES`."""

    keys: ClassVar[tuple[Key[object], ...]] = (*MEASURING_KEYS, DELTA, DISPERSION, STOPPING)
    is_reliable = starts_from_scratch = has_lower_bound = True

    stopping: int
    delta: float
    dispersion: float
    exploration: int
    refresh: float

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        stopping, exploration = _STOPPING[inputs[STOPPING]], _EXPLORATION[inputs[EXPLORATION]]
        return cls(stopping, inputs[DELTA], inputs.dispersion, exploration, inputs[REFRESH])

    def start(self, context: ControllerContext) -> BaseController:
        return SequentialController(self, self.name, context)


class TrackAndStopConfig(SequentialConfig):
    name = "tas"
    summary = "Track-and-Stop spends its slots in the proportions that the lower bound prescribes."
    keys = (*SequentialConfig.keys, REFRESH, EXPLORATION)
    colour, marker = "#332288", "o"


class TopTwoConfig(SequentialConfig):
    name = "top-two"
    summary = "Measures whichever slice best tells the leading answer from its closest rival."
    keys = (*SequentialConfig.keys, REFRESH)
    colour, marker = "#56B4E9", "s"


class UniformConfig(SequentialConfig):
    name = "uniform"
    summary = "Measures the slices in turn until the stopping rule holds."
    colour, marker = "#CC79A7", "^"


class SequentialController(BaseController):
    def __init__(self, config: SequentialConfig, sampling: str, context: ControllerContext) -> None:
        self._config, self._sampling, self._context = config, sampling, context
        self._deciders: dict[int, Decider] = {}

    def begin(self, class_index: int, time: float) -> int:
        if class_index not in self._deciders:
            from netsim.inference.decider import Decider

            context = self._context
            problem = context.classes[class_index].problem
            self._deciders[class_index] = Decider(problem, self._sampling, self._config, context.max_slots, context.rng)
        self._decider = self._deciders[class_index]
        return self._decider.restart()

    def choose(self) -> int:
        return self._decider.choose()

    def observe(self, k: int, count: int) -> int:
        return self._decider.observe(k, count)

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        return self._decider.measure(probe, slots)
