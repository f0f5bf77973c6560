"""The two environments. Each is the simulation that a study runs, paused wherever a controller would decide."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import EzPickle

from netsim.common.text import quoted
from netsim.controllers.priced import OVERLOAD_PRICE, SLOT_PRICE, prices_or_defaults
from netsim.errors import InputError
from netsim.gym.agent import CONFIGS, Agent, AgentConfig
from netsim.gym.observers import Mask, Observation, Observer
from netsim.keys import readers
from netsim.keys.quantities import as_written
from netsim.model.problem import BLOCK
from netsim.scenario.building import Point, ScenarioLike, build_scenario
from netsim.scenario.files import find_scenario, read_scenario
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.plan import dotted_keys, read_plan
from netsim.simulation.setup import FlowSetup

if TYPE_CHECKING:
    from netsim.simulation.arrivals import Flow
    from netsim.simulation.pausing import PausedSimulation

Info = dict[str, Any]

FINAL_COLUMNS = ("blocking", "lost_reward", "slots", "overload_share")
HIGHEST = 2.0**100  # Flows that do not fit still start, so no value has a bound, but Gymnasium asks for a finite one.
_POLICY = "controller.policy"
_SOURCES = {"flows.load", "flows.arrival_rate", "flows.replay"}  # a scenario needs one of them
_OF_STUDIES = {_POLICY, "run.seed", "run.replications", "run.precision", "run.max_replications", "run.record"}


class SimulationEnv(gymnasium.Env[Observation, Any], EzPickle):
    """The base of the two environments, which differ only in their observers. A copy of one needs its own `reset`."""

    environment: ClassVar[str]

    def __init__(
        self, scenario: ScenarioLike, overrides: Mapping[str, Any] | None, render_mode: None, **prices: float | None
    ) -> None:
        if render_mode is not None:  # Stable-Baselines3 asks for pictures, and goes without them after a TypeError
            raise TypeError(f"{self.environment} draws nothing, so render_mode must be None")
        EzPickle.__init__(self, scenario, overrides, **prices)
        self._point = _only_point(scenario, overrides, self.environment)
        setup = self._point.setup
        assert isinstance(setup, FlowSetup)
        assert isinstance(setup.controller, AgentConfig)
        self._setup = replace(setup, controller=replace(setup.controller, agent=None), record=0)
        self._rewards = [each.reward for each in setup.classes]
        self._slot_price, self._overload_price = prices_or_defaults(
            setup.classes, *(_price(key.name, prices, self._point) for key in (SLOT_PRICE, OVERLOAD_PRICE))
        )
        size, actions = setup.controller.observer.shape(len(setup.slices), len(setup.classes))
        high = np.full(size, HIGHEST, np.float32)
        high[: len(setup.classes)] = 1.0
        self.observation_space = spaces.Box(np.zeros_like(high), high)
        self.action_space = spaces.Discrete(actions)
        self._simulation: PausedSimulation | None = None  # None unless an episode is under way
        self._observer: Observer | None = None
        self._has_started, self._lost_to_cuts = False, 0.0  # in the latest step

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        """Start an episode as a replication starts, and run to its first request.

        Args:
            seed: Gives the flows of the first replication under that `run.seed`. Without it, the episode's seed is
                drawn from `np_random`.
            options: There are none.

        Returns:
            The observation, and the `info` with `action_mask` and `time`.
        """
        from netsim.simulation.pausing import PausedSimulation  # loads Numba

        super().reset(seed=seed)
        setup = replace(self._setup, seed=int(self.np_random.integers(2**63)) if seed is None else seed)
        self._simulation = simulation = PausedSimulation(setup)
        if setup.has_cuts:
            simulation.watchers.append(self._watch)
        assert isinstance(simulation.controller, Observer)
        self._observer = simulation.controller
        return self._observer.observation(), _info(simulation, self._observer)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Carry out an action, and run to the next decision.

        Returns:
            The observation, the reward, False, whether the episode is truncated, and the `info`. The last `info` also
            has `blocking`, `lost_reward`, `slots` and `overload_share`, over the counted arrivals.

        Raises:
            InputError: The action is not in the action space. Nothing has changed.
            gymnasium.error.ResetNeeded: No episode is under way.
        """
        simulation, observer = self._simulation, self._observer
        if simulation is None or observer is None:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset")
        if (chosen := observer.action_of(action)) is None:
            raise InputError(f"action: must be a whole number from 0 to {observer.actions - 1}, not {quoted(action)}")
        self._has_started, self._lost_to_cuts = False, 0.0
        # A short `run.duration` may pass without any request.
        reward = 0.0 if simulation.tally else self._carry_out(chosen, simulation, observer) - self._lost_to_cuts
        info = _info(simulation, observer)
        if simulation.tally:
            from netsim.results.summary import estimate_at  # loads SciPy

            self._simulation = None
            info |= {name: float(estimate_at(self._point, [simulation.tally], name).value) for name in FINAL_COLUMNS}
        return observer.observation(), reward, False, self._simulation is None, info

    def action_masks(self) -> Mask:
        """Return which actions the open request allows, as the booleans that sb3-contrib asks for."""
        if self._observer is None:
            raise gymnasium.error.ResetNeeded("there is no request yet; call reset")
        return self._observer.mask()

    def _carry_out(self, action: int, simulation: "PausedSimulation", observer: Observer) -> float:
        """Carry out an action, and return what it earns."""
        worth = self._rewards[observer.class_index]
        if (k := observer.slice_of(action)) is None:
            simulation.answer(BLOCK)
            earned = worth if self._has_started else 0.0  # a flow that is blocked may pre-empt others
            return earned if action == observer.slices else earned - self._overload_price
        if action > observer.slices:
            return -self._slot_price if simulation.measure(k) else 0.0
        reward = worth if simulation.fits(k) else -self._overload_price
        observer.admitted(k)
        simulation.answer(k)
        return reward

    def _watch(self, k: int, flow: "Flow | None", joined: bool) -> None:
        if flow and not flow.is_tenants:
            self._has_started |= joined
            if not joined and flow.is_cut:
                self._lost_to_cuts += self._rewards[flow.class_index]


class AdmissionEnv(SimulationEnv):
    """`Admission-v0`: a step is one request, and the agent sees each slice's true flows of each class.

    With K slices, the actions 0 to K − 1 admit the flow on that slice, and K blocks it. An admission earns the class's
    reward, and a flow that is cut loses it again. The mask allows blocking, and the allowed slices where the flow fits.

    Args:
        scenario: A name, a path or a dict, as for `netsim.run`. Its sweep, its cases and its policy are left out.
        overrides: Keys to set on top of it, such as `{"flows.load": 1.2}`.
        overload_price: What it costs, in the unit of the rewards, to choose a slice where the flow does not fit or is
            not allowed. By default it is `controller.overload_price`, as for `priced`.
        render_mode: Must be None.

    Raises:
        InputError: The scenario has a mistake, has snapshots, or leaves a key to its sweep.

    Examples:
        >>> import gymnasium
        >>> scenario = {"network": {"capacity": [5.5, 3.5]}, "flows": {"rates": [2], "load": 0.8, "reward": 3}}
        >>> env = gymnasium.make("netsim.gym:Admission-v0", scenario=scenario)
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step(1)
        >>> reward, env.observation_space.shape
        (3.0, (3,))
    """

    environment = "Admission-v0"

    def __init__(
        self,
        scenario: ScenarioLike = "revenue",
        overrides: Mapping[str, Any] | None = None,
        overload_price: float | None = None,
        render_mode: None = None,
    ) -> None:
        super().__init__(scenario, overrides, render_mode, overload_price=overload_price)


class MeasuringEnv(SimulationEnv):
    """`Measuring-v0`: a step is one slot or one answer, and the agent sees only what a controller can know.

    It has the actions of `Admission-v0`, and K + 1 + k measures slice k for one slot. The mask allows blocking, and
    every allowed slice. `controller.max_slots`, `flows.patience` and the queue apply as they do to any controller.

    Args:
        scenario: A name, a path or a dict, as for `netsim.run`. Its sweep, its cases and its policy are left out.
        overrides: Keys to set on top of it, such as `{"flows.load": 1.2}`.
        overload_price: What it costs, in the unit of the rewards, to admit a flow that does not fit, or to choose a
            slice that is not allowed. By default it is `controller.overload_price`, as for `priced`.
        slot_price: What one slot costs, in the same unit. By default it is `controller.slot_price`.
        render_mode: Must be None.

    Raises:
        InputError: The scenario has a mistake, has snapshots, or leaves a key to its sweep.

    Examples:
        >>> import gymnasium
        >>> scenario = {"network": {"capacity": [5.5, 3.5]}, "flows": {"rates": [2], "load": 0.8}}
        >>> env = gymnasium.make("netsim.gym:Measuring-v0", scenario=scenario, slot_price=0.01)
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step(3)  # measures slice 0
        >>> reward
        -0.01
    """

    environment = "Measuring-v0"

    def __init__(
        self,
        scenario: ScenarioLike = "revenue",
        overrides: Mapping[str, Any] | None = None,
        overload_price: float | None = None,
        slot_price: float | None = None,
        render_mode: None = None,
    ) -> None:
        super().__init__(scenario, overrides, render_mode, overload_price=overload_price, slot_price=slot_price)


def _info(simulation: "PausedSimulation", observer: Observer) -> Info:
    # Gymnasium's `action_space.sample(mask)` takes only int8.
    return {"action_mask": observer.mask().view(np.int8), "time": float(simulation.time)}


def _price(key: str, arguments: Mapping[str, float | None], point: Point) -> float | None:
    """Return a price as it is given to the environment, or else as the scenario gives it."""
    name = key.removeprefix("controller.")
    if (value := arguments.get(name)) is None:
        value = point.given.get(key)
    try:
        return None if value is None else float(readers.number(0)(readers.plain(value)))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _only_point(scenario: ScenarioLike, overrides: Mapping[str, Any] | None, environment: str) -> Point:
    """Set up the scenario without its sweep and cases, just as a study sets it up for an agent."""
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"overrides: must be a dict with keys such as 'flows.load', not {quoted(overrides)}")
    if not isinstance(scenario, Mapping | str | os.PathLike):
        raise InputError(f"scenario: must be a name, a path or a dict, not {quoted(scenario)}")
    source = "scenario" if isinstance(scenario, Mapping) else os.fspath(scenario)
    tables = scenario if isinstance(scenario, Mapping) else read_scenario(find_scenario(source))
    mistakes = Mistakes(source)
    given = dotted_keys(overrides or {}, mistakes)
    mistakes.refuse_if_any()
    whole = read_plan(tables, given, {}, (), Mistakes(source))  # only to see what the sweep and the cases give
    if "snapshots" in tables:
        raise InputError(f"{source}: has [snapshots], and {environment} needs flows; use a scenario with [flows]")
    written = dotted_keys({name: it for name, it in tables.items() if name not in ("sweep", "cases")}, Mistakes(source))

    known = {*written, *given}
    read = {key.name for key in CONFIGS[environment].keys}
    needless = known | _OF_STUDIES | (_SOURCES if known & _SOURCES else set())
    for key, values in whole.base.sweep.items():
        if key not in needless and (key in read or not key.startswith("controller.")):
            example = f"overrides={{{key!r}: {as_written(values[0])!r}}}"
            mistakes.add(key, f"is given only by the sweep, which an environment leaves out; set it, as in {example}")
    mistakes.refuse_if_any()

    # The keys of the scenario's own policy have no effect here, and that is no news.
    expected = {*written, SLOT_PRICE.name, OVERLOAD_PRICE.name}
    stand_in = Agent(lambda observation, mask: None, environment)
    return build_scenario(scenario, given | {_POLICY: stand_in}, tables_only=True, also_used=expected).points[0]
