"""The controllers that remember, for counts from a real network or another simulator."""

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from netsim.common.text import listed, quoted, suggestion
from netsim.controllers.declaration import ControllerConfig
from netsim.controllers.memory import MemoryConfig
from netsim.controllers.protocol import LiveController, slots_in_time
from netsim.errors import InputError
from netsim.keys.readers import Reader, number, plain, positive, whole_argument
from netsim.live import saved
from netsim.live.asking import OpenRequest, checked_count
from netsim.live.saved import POLICIES, LiveSetup, SavedController
from netsim.model.problem import NO_ANSWER
from netsim.scenario.building import ScenarioLike, build_scenario, scenario_tables
from netsim.scenario.point import Point
from netsim.simulation.setup import FlowSetup

if TYPE_CHECKING:
    import pandas as pd

LATEST = 1e19  # nanoseconds since 1970 stay under it
_read_time = number(-LATEST, LATEST)


class Memory:
    """Decides a network's requests one after another, and remembers what it has measured and admitted.

    This is the controller `memory`, or `priced` or `polling` if the scenario or the overrides name that policy. At
    first it knows nothing of the loads, so the network need not be empty. It is never told of a departure.

    Times are in the unit of the durations, which is seconds in a scenario with units. The clock may start anywhere,
    but must not run backwards. A call that is refused changes nothing. It can be pickled and copied.

    It has no lock. Threads that share it must hold one lock around every call to it and to its requests, and read the
    clock while they hold it.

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
        self._start(*_only_controller(scenario, overrides, whole_argument("seed", seed, 0, 2**128)))

    def _start(self, config: ControllerConfig, setup: LiveSetup) -> None:
        context = setup.context()
        controller = config.start(context)
        assert isinstance(controller, LiveController)
        controller.compile()
        self._config, self._setup, self._controller, self._rng = config, setup, controller, context.rng
        self._class_indices = {known.name: class_index for class_index, known in enumerate(setup.classes)}
        self._request: OpenRequest | None = None
        self._time = self._patience_ends = -math.inf

    def request(self, name: str, time: float) -> OpenRequest:
        """Take up a flow's request to be admitted.

        A request is abandoned once its class's `flows.patience` leaves no time for another slot, or when a later call
        gives a time at which that patience has run out.

        Args:
            name: The flow's class, as the scenario names it.
            time: When it asks.

        Returns:
            The open request. Ask it which slice to measure and tell it the count, until its `decision` is set. That
            may be so at once, and always is under `polling`. The controller assumes that you carry out an admission.

        Raises:
            InputError: If the class is unknown, the time runs backwards, or the last request is still open.
        """
        if not isinstance(name, str) or name not in self._class_indices:
            known = f"it has {listed(self._class_indices, 12)}"
            raise InputError(
                f"name: the scenario has no class {quoted(name)}{suggestion(str(name), self._class_indices)}; {known}"
            )
        time = self._checked_time(time)
        if self._request and self._request.decision is None and time < self._patience_ends:
            raise InputError("the last request is still open; tell it counts until its decision is set, or cancel it")
        self._move_to(time)
        setup, controller, class_index = self._setup, self._controller, self._class_indices[name]
        patience, answer = setup.patience[class_index], controller.begin(class_index, time)
        in_time = slots_in_time(min(patience / setup.slot if setup.slot else math.inf, setup.max_slots + 1))
        if answer == NO_ANSWER and in_time < setup.max_slots:
            answer = controller.deadline(in_time)
        problem, self._patience_ends = setup.classes[class_index].problem, time + patience
        self._request = _LiveRequest(controller, self._config, problem, setup.max_slots, answer, in_time)
        return self._request

    def observe(self, slice: int, count: int, time: float, slots: float = 1) -> None:
        """Give the controller a count that no request asked for, such as the growth of a packet counter.

        Counts may come at any intervals, and also while a request is open. Give each stretch of time only once.

        Args:
            slice: The number of the slice that was measured, from 0.
            count: The packets that it carried in all those slots together.
            time: When the last of the slots ended.
            slots: How long the count took, in slots. It need not be a whole number.

        Raises:
            InputError: If an argument is impossible, or the time runs backwards.

        Examples:
            >>> link = Memory({"network": {"capacity": [9.5]}, "flows": {"rates": {"call": 1}, "load": 0.5}})
            >>> link.observe(0, count=400, time=5.0, slots=100)
            >>> link.request("call", time=5.0).decision
            Decision(outcome='admit', slice=0, slots=0)
        """
        slots = _argument("slots", slots, positive)
        k, packets = checked_count(self._setup.classes[0].problem, slice, count, slots)
        time = self._checked_time(time)
        self._move_to(time)
        self._controller.counted(k, packets, time, slots)

    def next_poll(self) -> tuple[float, int] | None:
        """Say when `polling` next wants a count, and of which slice. Pass that count to `observe`.

        Returns:
            The time and the slice's number. A poll that is overdue has the latest time that the controller was told.
            The other controllers do not poll, and give None.
        """
        poll = self._controller.next_poll()
        return poll and (max(poll[0], self._time), poll[1])

    def loads(self, time: float) -> "pd.DataFrame":
        """Estimate the slices' loads. This changes nothing, so it may also look ahead.

        Args:
            time: The moment to estimate them for. It must not be before the last request or count.

        Returns:
            A row for each slice, with the `estimate` of its load in packets per slot. The controller gives a
            probability of about 90% to the loads from `low` to `high`.

        Raises:
            InputError: If the time runs backwards.

        Examples:
            >>> link = Memory({"network": {"capacity": [9.5]}, "flows": {"rates": {"call": 1}, "load": 0.5}})
            >>> link.observe(0, count=400, time=5.0, slots=100)
            >>> link.loads(5.0).round().to_dict("records")
            [{'estimate': 4.0, 'low': 4.0, 'high': 4.0}]
        """
        import pandas as pd

        rows = self._controller.loads(self._checked_time(time))
        return pd.DataFrame(rows, columns=["estimate", "low", "high"]).rename_axis("slice")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the controller's settings and all that it has learned to a file, which is replaced whole or not at all.

        A request that is open stays so here, and counts as cancelled in the file, as it does in a pickle or a copy.

        Args:
            path: The file. Its folder must exist.

        Raises:
            InputError: If the file cannot be written.
        """
        saved.write(path, self._saved())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Restore a controller that was saved. It needs no scenario, and no code in the file is ever run.

        Args:
            path: A file that `save` wrote, in this or an earlier version of netsim.

        Returns:
            A controller that goes on exactly as the saved one would have.

        Raises:
            InputError: If the file is missing, damaged, of a newer format, or not a saved controller.

        Examples:
            >>> import tempfile
            >>> link = Memory({"network": {"capacity": [9.5]}, "flows": {"rates": {"call": 1}, "load": 0.5}})
            >>> link.observe(0, count=400, time=5.0, slots=100)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     link.save(f"{folder}/link.json")
            ...     restored = Memory.load(f"{folder}/link.json")
            >>> restored.request("call", time=5.0).decision.outcome
            'admit'
        """
        memory = cls.__new__(cls)
        memory._restore(saved.read(path), str(path))
        return memory

    def __getstate__(self) -> bytes:
        return saved.encode(self._saved())

    def __setstate__(self, data: bytes) -> None:
        self._restore(saved.decode(data, "the pickle"), "the pickle")

    def _saved(self) -> SavedController:
        generator = dict(self._rng.bit_generator.state)
        return SavedController(self._config, self._setup, self._time, generator, self._controller.state())

    def _restore(self, stored: SavedController, source: str) -> None:
        try:
            self._start(stored.config, stored.setup)
            self._controller.restore(stored.state)
            self._time, self._rng.bit_generator.state = stored.time, stored.generator
        except saved.DAMAGE as error:
            raise saved.damaged(source) from error

    def _checked_time(self, time: object) -> float:
        checked = _argument("time", time, _read_time)
        if checked < self._time:
            raise InputError(
                f"time: {checked!r} is before the last request or count, at {self._time!r}; give them in order"
            )
        return checked

    def _move_to(self, time: float) -> None:
        self._time = time
        if self._request and time >= self._patience_ends:
            self._request.cancel()


class _LiveRequest(OpenRequest):
    def __getstate__(self) -> dict[str, Any]:
        """A copy is tied to no controller, so it counts as cancelled if it has no decision yet."""
        return vars(self) | {"_controller": None, "_is_abandoned": self._is_abandoned or self.decision is None}


def _argument(name: str, value: object, read: Reader[float]) -> float:
    try:
        return read(plain(value))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _only_controller(
    scenario: ScenarioLike, overrides: Mapping[str, Any] | None, seed: int
) -> tuple[ControllerConfig, LiveSetup]:
    """Read the scenario. A sweep is no obstacle, as long as the controller is the same at all its points."""
    if isinstance(overrides, Mapping | None):
        overrides = {"controller.policy": _policy_of(scenario), **(overrides or {})}
    built = build_scenario(scenario, overrides, is_simulated=False)
    source, (first, *others) = built.source or "scenario", built.points
    if not first.setup.controller.runs_live:
        choices = " or ".join(f'"{name}"' for name in POLICIES)
        raise InputError(f"{source}: controller.policy: must be {choices} here; leave it out of the overrides")
    controller = _controller_at(first, seed)
    for point in others:
        if not point.setup.controller.runs_live or _controller_at(point, seed) != controller:
            key, value = _first_difference(first, point)
            raise InputError(
                f"{source}: {key}: differs between the scenario's points, and Memory is one controller; "
                f"fix it, as in overrides={{{key!r}: {value!r}}}"
            )
    return controller


def _policy_of(scenario: ScenarioLike) -> str:
    """Return the policy in the scenario's own table if that can run live, and otherwise `memory`."""
    table = scenario_tables(scenario)[0].get("controller")
    policy = table.get("policy") if isinstance(table, Mapping) else None
    return policy if isinstance(policy, str) and policy in POLICIES else MemoryConfig.name


def _first_difference(first: Point, other: Point) -> tuple[str, Any]:
    ours, theirs = first.in_effect, other.in_effect
    return next((key, ours.get(key)) for key in ours | theirs if ours.get(key) != theirs.get(key))


def _controller_at(point: Point, seed: int) -> tuple[ControllerConfig, LiveSetup]:
    setup = point.setup
    assert isinstance(setup, FlowSetup)
    told, patience = setup.context(replication=0), tuple(flow_class.patience for flow_class in setup.classes)
    return setup.controller, LiveSetup(told.classes, patience, told.limits, told.step, told.slot, told.max_slots, seed)
