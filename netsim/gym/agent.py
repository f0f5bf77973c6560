"""A trained agent as one more controller."""

import functools
import inspect
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from netsim.common.text import quoted, suggestion
from netsim.controllers.declaration import (
    MEASURING_KEYS,
    ControllerConfig,
    ControllerInputs,
    ControllerObject,
    UserCode,
)
from netsim.controllers.protocol import BaseController, ControllerContext
from netsim.errors import InputError, describe
from netsim.gym.models import acting_with, check_scaling, portable
from netsim.gym.observers import CountObserver, Observer, TrueStateObserver
from netsim.keys.declaration import KeyMistake
from netsim.model.network import FlowClass
from netsim.model.problem import BLOCK, NO_ANSWER, AdmissionProblem

if TYPE_CHECKING:
    from netsim.inference.probe import Probe

_ELSEWHERE = "run it on the environment, and with the numbers of slices and classes, that it was trained on"


class Agent(ControllerObject):
    """A trained agent, to give as `controller.policy` in a study, a sweep or a case.

    It sees the observations and masks of its environment. It follows no criterion, so only its overloads are wrong.
    An agent for `Admission-v0` sees the true state, and a study therefore labels it as a yardstick. A study reuses
    stored replications only while the agent, and every value that it uses, is unchanged.

    Args:
        act: A function `act(observation, mask)` that returns an action, where the mask is an array of booleans.
            Or a model with the `predict` of Stable-Baselines3, which is asked for its deterministic action.
        environment: `"Admission-v0"` or `"Measuring-v0"`, whichever it was trained on.

    Raises:
        InputError: `act` is neither a function nor a model, or there is no such environment. Or the model was trained
            on observations that `VecNormalize` scaled, and no longer has that scaling.

    Examples:
        >>> import netsim, netsim.gym
        >>> def first_fit(observation, mask):
        ...     return mask.argmax()
        >>> agent = netsim.gym.Agent(first_fit, "Admission-v0")
        >>> scenario = {"network": {"slices": 2, "capacity": 5.5}, "flows": {"rates": [1, 2], "load": 0.8}}
        >>> study = netsim.run(scenario, {"controller.policy": agent, "run.arrivals": 300})
        >>> int(study.summary["overloads"].sum())
        0
    """

    def __init__(self, act: Any, environment: str) -> None:
        if isinstance(act, type) or not (callable(act) or callable(getattr(act, "predict", None))):
            raise InputError(
                f"act: must be a function act(observation, mask), or a model with predict, not {quoted(act)}"
            )
        name = str(environment).removeprefix("netsim.gym:")
        if name not in CONFIGS:
            known = " or ".join(map(quoted, CONFIGS))
            raise InputError(f"environment: must be {known}, not {quoted(environment)}{suggestion(name, CONFIGS)}")
        check_scaling(act)
        self.act, self.environment, self.config = act, name, CONFIGS[name]
        while isinstance(act, functools.partial):
            act = act.func
        named = act if inspect.isroutine(act) else type(act)
        self.label, self.home = "Agent:" + re.sub(r"\W", "", named.__name__), str(getattr(named, "__module__", ""))

    def __reduce__(self) -> tuple[Any, ...]:
        # Result folders keep this pickle, so it holds little but the public arguments. The class must not move.
        return Agent, (portable(self.act), self.environment), {"label": self.label}


@dataclass(frozen=True)
class AgentConfig(ControllerConfig):
    name = "an agent"
    summary = "Acts on the observations of the Gymnasium environment that it was trained on."
    needs_flows = "sees classes and flows"
    follows_criterion = False
    environment: ClassVar[str]
    observer: ClassVar[type[Observer]]

    classes: tuple[FlowClass, ...]
    agent: UserCode | None  # None in an environment, where the caller of `step` acts

    @classmethod
    def configure(cls, inputs: ControllerInputs) -> Self:
        assert inputs.user_code is not None
        act, (size, actions) = inputs.user_code().act, cls.observer.shape(len(inputs.slices), len(inputs.classes))
        # A model knows what it was trained on. A function does not.
        shape = getattr(getattr(act, "observation_space", None), "shape", (size,))
        choices = getattr(getattr(act, "action_space", None), "n", actions)
        if (shape, choices) != ((size,), actions):
            raise KeyMistake(
                "controller.policy",
                f"the model takes observations of shape {shape} and has {choices} actions, but here {cls.environment} "
                f"has shape ({size},) and {actions} actions, for {len(inputs.slices)} slice(s) and "
                f"{len(inputs.classes)} class(es); {_ELSEWHERE}",
            )
        return cls(inputs.classes, inputs.user_code)

    def start(self, context: ControllerContext) -> BaseController:
        observer = self.observer(context, self.classes)
        return AgentController(observer, self.agent, context.slot) if self.agent else observer

    def undecided_cause(self, problems: Sequence[AdmissionProblem], max_slots: int, starving: bool) -> str:
        return "the agent was still measuring; train it with a higher slot_price, or raise max_slots"


class AdmissionAgentConfig(AgentConfig):
    environment, observer = "Admission-v0", TrueStateObserver
    sees_true_state = True


class MeasuringAgentConfig(AgentConfig):
    environment, observer = "Measuring-v0", CountObserver
    keys = MEASURING_KEYS


CONFIGS = {config.environment: config for config in (AdmissionAgentConfig, MeasuringAgentConfig)}


class AgentController(BaseController):
    """Asks the agent wherever its environment would have paused."""

    def __init__(self, observer: Observer, agent: UserCode, slot: float) -> None:
        self._observer, self._slot = observer, slot
        self._act, self._imports = acting_with(agent().act), agent.imports

    def begin(self, class_index: int, time: float) -> int:
        self._observer.begin(class_index, time)
        return self._ask()

    def choose(self) -> int:
        return self._wanted

    def observe(self, k: int, count: int) -> int:
        self._observer.observe(k, count)
        return self._ask()

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        # Time must pass a slot at a time, as it does in the environment, or the clock would be rounded differently.
        return super().measure(probe, 1 if self._slot else slots)

    def _ask(self) -> int:
        observer = self._observer
        try:
            with self._imports:
                value = self._act(observer.observation(), observer.mask())
        except Exception as error:
            raise self._refusal(f"raised {describe(error)}") from error
        if (action := observer.action_of(value)) is None:
            raise self._refusal(f"returned {quoted(value)}, which is no action")
        if (k := observer.slice_of(action)) is None:
            return BLOCK
        if action > observer.slices:
            self._wanted = k
            return NO_ANSWER
        observer.admitted(k)
        return k

    def _refusal(self, deed: str) -> InputError:
        return InputError(
            f"controller.policy: the agent {deed}. Here an observation has {self._observer.size} values, and the "
            f"actions are 0 to {self._observer.actions - 1}; correct the agent, or {_ELSEWHERE}"
        )
