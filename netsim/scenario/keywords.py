"""The arguments of `bound`, `decide` and `Controller`, checked as the scenario keys that they stand for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from numpy.typing import ArrayLike

from netsim.common.text import quoted, suggestion
from netsim.errors import warn
from netsim.keys.quantities import with_units
from netsim.scenario.checking import CheckedPoints
from netsim.scenario.grid import Grid, Layer, checked_layer
from netsim.scenario.key_names import dotted_keys
from netsim.scenario.memo import Memo
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.scenario.settings import OPTIONS
from netsim.scenario.setups import snapshot_setup
from netsim.simulation.setup import SnapshotSetup


class ControllerKeys(TypedDict, total=False):
    """The keys of [controller] that apply to one decision."""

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


class OneDecision(NamedTuple):
    setup: SnapshotSetup  # on empty slices, if no loads were given
    delta: float
    dispersion: float


_KEYS = {
    "loads": "snapshots.loads",
    "threshold": "snapshots.threshold",
    "slices": "network.slices",
    "traffic": "network.traffic",
    "seed": "run.seed",
    "runs": "run.arrivals",
} | {name: f"controller.{name}" for name in ControllerKeys.__annotations__}


def read_keywords(arguments: Mapping[str, Any], controller: Mapping[str, Any]) -> OneDecision:
    """Check a function's own arguments, which are required, and the [controller] keys passed on to it."""
    mistakes = Mistakes("", spellings={key: name for name, key in _KEYS.items()})
    known = list(ControllerKeys.__annotations__)
    for name in controller.keys() - known:
        mistakes.add(name, f"is not an option{suggestion(name, known)}; they are {', '.join(known)}")
    given = {_KEYS[name]: value for name, value in {**controller, **arguments}.items() if name in (*known, *arguments)}
    if given.get(OPTIONS) is None:
        given.pop(OPTIONS, None)
    keys = checked_layer(Layer(dotted_keys(given, mistakes), {}), mistakes).fixed
    for name, key in _KEYS.items():
        if name in arguments and arguments[name] is None:
            mistakes.add(key, "is required, and cannot be None")
            keys[key] = UNREADABLE
        elif typed := next(with_units(keys.get(key)), None):
            mistakes.add(key, f"must be in packets per slot, not {quoted(typed.text)}; units need a scenario")
            keys[key] = UNREADABLE
    if "loads" not in arguments:
        slices = keys["network.slices"]
        keys["snapshots.loads"] = slices if slices is UNREADABLE else [0.0] * slices

    checked = CheckedPoints(Grid("snapshots", Layer(keys, {}), {}, frozenset()), Path(), mistakes)
    if checked.plain[0]["code"] is None and checked.grid.options:
        warn("options have no effect unless the policy is a class of your own")
    settings, named = checked.settings(checked.plain[0])
    setup, dispersion = snapshot_setup(settings, named, Memo())
    return OneDecision(setup, settings.controller.delta, dispersion)
