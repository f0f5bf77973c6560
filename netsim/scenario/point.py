"""One point of a study: its setup, and how results name it."""

import hashlib
from dataclasses import dataclass
from typing import Any

from netsim.common.text import label
from netsim.keys.members import Members
from netsim.keys.quantities import as_floats, as_written, mapped, with_units
from netsim.scenario.checking import CheckedPoints
from netsim.scenario.checks.sizes import excesses
from netsim.scenario.inputs.kept import kept_apart
from netsim.scenario.memo import Memo
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.settings import Settings
from netsim.scenario.setups import LoadedInputs, flow_setup, snapshot_setup
from netsim.simulation.setup import FlowSetup, Setup

# How much is simulated, and not what. A case that only sets these still competes with the others.
EFFORT = ("run.arrivals", "run.duration", "run.replications", "run.precision", "run.max_replications", "run.record")


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]  # `case`, then every swept key, in packets per slot, slots and seconds
    labels: dict[str, str]  # the same values as the user typed them
    in_effect: dict[str, Any]  # each key that a case or a sweep touches, unless it has no effect here
    written: dict[str, Any]  # what its case and the sweep give it, as `--set` would take it
    network: str  # equal for points that differ only in their case's name and the controller's keys
    units: dict[str, tuple[str, float]]  # by quantity or swept key: a unit, and the factor from plain numbers to it
    policy: str
    delta: float
    dispersion: float
    max_delays: list[float | None] | None  # in slots, for each slice
    settings: Settings  # with the default for each key that has no effect here
    setup: Setup

    @property
    def name(self) -> str:
        return ", ".join(f"{key} = {text}" for key, text in self.labels.items() if self.values[key] is not None)


class PointBuilder:
    def __init__(self, checked: CheckedPoints, mistakes: Mistakes) -> None:
        self._checked, self._grid, self._mistakes, self._once = checked, checked.grid, mistakes, Memo()
        self._telling_keys = [key for key in self._grid.varied if key in self._grid.swept or key not in EFFORT]
        self._network_keys = [key for key in self._telling_keys if not key.startswith("controller.")]
        self._varied_scales = checked.conversion.scales.intersection(checked.grid.varied)

    def _setup(self, settings: Settings, named: LoadedInputs) -> tuple[Setup, float]:
        once = self._once
        setup, dispersion = (flow_setup if self._grid.kind == "flows" else snapshot_setup)(settings, named, once)
        if isinstance(setup, FlowSetup):
            for excess in filter(None, [*excesses(setup, once)]):
                self._mistakes.add(*excess)
            self._mistakes.refuse_if_any()
        return setup, dispersion

    def point(self, typed: dict[str, Any], plain: dict[str, Any]) -> Point:
        grid, once, case, idle = self._grid, self._once, plain["case"], plain["idle"]
        settings, named = self._checked.settings(plain)
        setup, dispersion = self._setup(settings, named)
        own = grid.cases[case].fixed if case else {}
        # A case that fixes a key of the common sweep takes just one of its values.
        swept = [key for key in grid.swept if key in grid.layers[case].sweep or (key in own and key in grid.base.sweep)]
        named_case = {"case": case} if case else {}
        values = {key: once(self._shown, key, plain[key]) for key in swept}
        labels = {key: once(self._label, key, typed[key]) for key in swept}
        network = [once(_digest, plain[key]) for key in self._network_keys]
        return Point(
            values=named_case | dict.fromkeys(grid.swept) | values,
            labels={key: label(name) for key, name in named_case.items()} | dict.fromkeys(grid.swept, "") | labels,
            in_effect={key: self._setting(key, typed, plain) for key in self._telling_keys if key not in idle},
            written={key: once(self.written, key, typed[key]) for key in (*own, *swept)},
            network=" ".join(network),
            units=self._checked.conversion.units(plain),
            policy=self._checked.policies.label(plain["controller.policy"]),
            delta=settings.controller.delta,
            dispersion=dispersion,
            max_delays=once(_max_delays, settings.slices, settings.network.max_delay),
            settings=settings,
            setup=setup,
        )

    def written(self, key: str, value: Any) -> Any:
        """A value as TOML has it."""
        return self._checked.policies.label(value) if isinstance(value, type) else as_written(value)

    def _shown(self, key: str, value: Any) -> Any:
        """A value for the results. A file that a result folder kept goes by its first name."""
        if key == "controller.policy":
            return self._checked.policies.label(value)
        return mapped(as_floats(value), lambda item: kept_apart(item)[1] if isinstance(item, str) else item)

    def _setting(self, key: str, typed: dict[str, Any], plain: dict[str, Any]) -> Any:
        """Where the slot varies, "100 Mbit/s" is one setting although its plain number is not."""
        if self._varied_scales - {key} and any(with_units(typed.get(key))):
            return self._once(as_written, typed[key])
        return self._once(self._shown, key, plain.get(key))

    def _label(self, key: str, value: Any) -> str:
        return label(self._shown(key, as_written(value)))


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _max_delays(slices: Members, delays: Any) -> list[float | None] | None:
    return None if delays is None else slices.spread(as_floats(delays), missing=None)
