"""The controllers that remember, for counts from a real network or another simulator."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netsim.common.text import listed, quoted, suggestion
from netsim.controllers.memory import BeliefConfig, MemoryConfig
from netsim.controllers.registry import CONTROLLERS
from netsim.errors import InputError
from netsim.keys.readers import number, plain, whole_argument
from netsim.live.asking import OpenRequest
from netsim.scenario.building import ScenarioLike, build_scenario, scenario_tables
from netsim.scenario.point import Point
from netsim.simulation.setup import FlowSetup

LATEST = 1e19  # nanoseconds since 1970 stay under it
_POLICIES = [name for name, config in CONTROLLERS.items() if issubclass(config, BeliefConfig)]


class Memory:
    """Decides a network's requests one after another, and remembers what it has measured and admitted.

    This is the controller `memory`, or `priced` if the scenario or the overrides name that policy. At first it knows
    nothing of the loads, so the network need not be empty. It is never told of a departure.

    Args:
        scenario: The name of a shipped scenario, the path of a TOML file, or a dict with the same tables. It gives the
            slices, the classes of flows and the controller's keys. It may have a sweep, if the controller is the same
            at all its points. `priced` also takes the arrival rates from it.
        overrides: Dotted keys that replace the scenario's, such as `{"controller.delta": 0.001}`.
        seed: Fixes the controller's own random choices, such as which of two equal slices it takes.

    Raises:
        InputError: If the scenario has a mistake, has no flows, or describes more than one controller.

    Examples:
        >>> import netsim, numpy as np
        >>> network = {"network": {"slices": 2, "capacity": 15.5}, "flows": {"rates": {"video": 6}, "load": 0.5}}
        >>> memory = netsim.Memory(network)
        >>> loads, rng = [12, 0], np.random.default_rng(0)  # the real network, in packets per slot
        >>> request = memory.request("video", time=0.0)
        >>> while request.decision is None:
        ...     k = request.ask()
        ...     request.tell(k, rng.poisson(loads[k]))
        >>> request.decision.outcome, request.decision.slice
        ('admit', 1)
    """

    def __init__(self, scenario: ScenarioLike, overrides: Mapping[str, Any] | None = None, seed: int = 0) -> None:
        seed = whole_argument("seed", seed, 0, 2**128)
        self._setup = setup = replace(_only_setup(scenario, overrides), seed=seed)
        assert isinstance(setup.controller, BeliefConfig)
        self._controller = setup.controller.start(replace(setup.context(replication=0), starts_empty=False))
        self._controller.compile()
        self._class_indices = {flow_class.name: class_index for class_index, flow_class in enumerate(setup.classes)}
        self._time = -math.inf
        self._request: OpenRequest | None = None

    def request(self, name: str, time: float) -> OpenRequest:
        """Take up a flow's request to be admitted.

        Args:
            name: The flow's class, as the scenario names it.
            time: When it asks, in the unit of the durations. That is seconds in a scenario with units. The clock may
                start anywhere, but must not run backwards.

        Returns:
            The open request. Ask it which slice to measure and tell it the count, until its `decision` is set. That
            may be so at once. The controller assumes that you carry out an admission.

        Raises:
            InputError: If the class is unknown, the time is before the last request's, or that request is still open.
                A refused request changes nothing.
        """
        if not isinstance(name, str) or name not in self._class_indices:
            known = f"it has {listed(self._class_indices, 12)}"
            raise InputError(
                f"name: the scenario has no class {quoted(name)}{suggestion(str(name), self._class_indices)}; {known}"
            )
        try:
            time = number(-LATEST, LATEST)(plain(time))
        except ValueError as error:
            raise InputError(f"time: {error}") from None
        if time < self._time:
            raise InputError(f"time: {time!r} is before the last request's, {self._time!r}; make requests in order")
        if self._request is not None and self._request.decision is None:
            raise InputError("the last request is still open; tell it counts until its decision is set")
        setup, class_index = self._setup, self._class_indices[name]
        answer = self._controller.begin(class_index, time)
        self._time = time
        self._request = OpenRequest(
            self._controller, setup.controller, setup.problems[class_index], setup.max_slots, answer
        )
        return self._request


def _only_setup(scenario: ScenarioLike, overrides: Mapping[str, Any] | None) -> FlowSetup:
    """A sweep is no obstacle, as long as the controller is the same at all its points."""
    if isinstance(overrides, Mapping | None):
        overrides = {"controller.policy": _policy_of(scenario), **(overrides or {})}
    built = build_scenario(scenario, overrides)
    source, (first, *others) = built.source or "scenario", built.points
    if not (isinstance(first.setup, FlowSetup) and isinstance(first.setup.controller, BeliefConfig)):
        choices = " or ".join(f'"{name}"' for name in _POLICIES)
        raise InputError(f"{source}: controller.policy: must be {choices} here; leave it out of the overrides")
    for point in others:
        if _as_known(point) != _as_known(first):
            key, value = _first_difference(first, point)
            raise InputError(
                f"{source}: {key}: differs between the scenario's points, and Memory is one controller; "
                f"fix it, as in overrides={{{key!r}: {value!r}}}"
            )
    return first.setup


def _policy_of(scenario: ScenarioLike) -> str:
    """The policy in the scenario's own table if that keeps a belief, and otherwise `memory`."""
    table = scenario_tables(scenario)[0].get("controller")
    policy = table.get("policy") if isinstance(table, Mapping) else None
    return policy if isinstance(policy, str) and policy in _POLICIES else MemoryConfig.name


def _first_difference(first: Point, other: Point) -> tuple[str, Any]:
    ours, theirs = first.in_effect, other.in_effect
    return next((key, ours.get(key)) for key in ours | theirs if ours.get(key) != theirs.get(key))


def _as_known(point: Point) -> object:
    """All that the controller is told at a point."""
    context = point.setup.context(replication=0)
    return point.setup.controller, context.classes, context.limits, context.slot, context.max_slots
