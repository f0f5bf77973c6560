"""The arguments of `bound`, `decide` and `Controller`, checked by the declarations of the keys that they stand for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from numpy.typing import ArrayLike

from netsim.common.text import quoted, suggestion
from netsim.controllers.declaration import DELTA, MAX_QUEUE
from netsim.controllers.registry import CONTROLLERS
from netsim.controllers.sequential import STOPPING
from netsim.errors import warn
from netsim.inference.choices import Stopping, by_name
from netsim.keys.declaration import Each, EachKey, Key, KeyMistake
from netsim.keys.members import Members, slices_of
from netsim.keys.quantities import with_units
from netsim.scenario.checks import conflicts
from netsim.scenario.checks.unused_keys import unused_keys
from netsim.scenario.inputs.finding import FileFinder
from netsim.scenario.inputs.policies import Policies
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.scenario.plan import dotted_keys
from netsim.scenario.settings import (
    DEFAULTS,
    KEYS,
    OPTIONS,
    ControllerKeys,
    LoadedInputs,
    NetworkKeys,
    RunKeys,
    Settings,
    SnapshotKeys,
    is_option,
    read_value,
)
from netsim.scenario.setups import snapshot_setup
from netsim.simulation.setup import SnapshotSetup


class ControllerOptions(TypedDict, total=False):
    """The keywords for one decision, for type checkers. What is accepted follows from the controllers' declarations."""

    criterion: str
    policy: str | type
    stopping: str
    delta: float
    tolerance: ArrayLike
    max_slots: int
    dispersion: float
    exploration: str
    refresh: float
    budget: int
    margin: ArrayLike
    options: Mapping[str, Any]


class SingleDecision(NamedTuple):
    setup: SnapshotSetup  # without loads, for a live network
    delta: float
    dispersion: float
    stopping: int | None  # its stopping rule, if the controller has one


_ARGUMENTS: dict[str, Key[object]] = {
    "loads": SnapshotKeys.loads,
    "threshold": SnapshotKeys.threshold,
    "slices": NetworkKeys.slices,
    "traffic": NetworkKeys.traffic,
    "seed": RunKeys.seed,
    "runs": RunKeys.arrivals,
}
_OWN_KEYS = (key for config in CONTROLLERS.values() if not config.needs_flows for key in config.keys)
KEYWORDS = {
    key.name.removeprefix("controller."): key.name
    for key in (ControllerKeys.criterion, ControllerKeys.policy, ControllerKeys.tolerance, *_OWN_KEYS)
    if key is not MAX_QUEUE
} | {"options": OPTIONS}
_SPELLINGS = {key.name: word for word, key in _ARGUMENTS.items()} | {key: word for word, key in KEYWORDS.items()}


def read_keywords(arguments: Mapping[str, object], keywords: Mapping[str, object]) -> SingleDecision:
    """Check a function's own arguments, which are required, and the [controller] keys passed on to it."""
    mistakes = Mistakes("", _SPELLINGS)
    for word in keywords.keys() - KEYWORDS.keys():
        mistakes.add(word, f"is not an option{suggestion(word, KEYWORDS)}; they are {', '.join(KEYWORDS)}")
    optional = {KEYWORDS[word]: value for word, value in keywords.items() if word in KEYWORDS and value is not None}
    written = {_ARGUMENTS[word].name: value for word, value in arguments.items()} | dotted_keys(optional, mistakes)
    given = {
        name: _read(name, value, mistakes)
        for name, value in written.items()
        if value is not None or not is_option(name)
    }
    count = given.get(NetworkKeys.slices.name)
    listings = given.get(SnapshotKeys.loads.name, count), given.get(SnapshotKeys.threshold.name)
    slices = None if listings[0] is UNREADABLE else slices_of(count if isinstance(count, int) else None, *listings)
    [(config, code, taken)] = Policies(FileFinder(Path())).load([given], mistakes)
    values = _spread(given, slices, mistakes)
    settings = Settings(False, False, False, given, values, LoadedInputs(code, taken), slices, None, config)
    for rule in (conflicts.traffic_without_flows, conflicts.policy_without_flows, conflicts.counts_allow_the_loads):
        for key, message in conflicts.broken(rule, settings):
            mistakes.add(key.name, message)
    mistakes.refuse_if_any()
    options = list(filter(is_option, given))
    if options and code is None:
        warn("options have no effect unless the policy is a class of your own")
    try:
        setup, inputs = snapshot_setup(settings.without(unused_keys(settings, options)))
    except KeyMistake as mistake:
        mistakes.add(mistake.key, str(mistake))
        raise mistakes.refusal() from None
    stopping = by_name(Stopping)[settings[STOPPING]] if STOPPING in setup.controller.keys else None
    return SingleDecision(setup, settings[DELTA], inputs.dispersion, stopping)


def _read(name: str, written: object, mistakes: Mistakes) -> object:
    try:
        if written is None:
            raise ValueError("is required, and cannot be None")
        value = read_value(name, written)
        if item := next(with_units(value), None):
            raise ValueError(f"must be in packets per slot, not {quoted(item.text)}; units need a scenario")
    except ValueError as error:
        mistakes.add(name, str(error))
        return UNREADABLE
    return value


def _spread(given: Mapping[str, object], slices: Members | None, mistakes: Mistakes) -> dict[str, object]:
    values = {name: value for name, value in {**DEFAULTS, **given}.items() if value is not UNREADABLE}
    for name, key in KEYS.items():
        if isinstance(key, EachKey) and name in values:
            try:
                values[name] = key.spread(values[name], slices if key.each is Each.SLICE else None)
            except ValueError as error:
                mistakes.add(name, str(error))
    return values
