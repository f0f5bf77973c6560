"""The points of a study, as its tables, sweep, cases and overrides lay them out."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from netsim.common.text import quoted
from netsim.errors import InputError
from netsim.keys.readers import plain
from netsim.model import limits
from netsim.scenario.key_names import dotted_keys
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.scenario.settings import checked, is_option

# Setting one of these on top of a scenario takes the place of the other.
_ALTERNATIVES = {"run.arrivals": "run.duration", "run.duration": "run.arrivals"}


@dataclass(frozen=True)
class Layer:
    """The keys that one part of a scenario fixes and sweeps."""

    fixed: dict[str, Any]
    sweep: dict[str, Any]

    @property
    def keys(self) -> list[str]:
        return [*self.fixed, *self.sweep]

    def without(self, upper: "Layer") -> "Layer":
        hidden = {*upper.keys, *map(_ALTERNATIVES.get, upper.keys)}
        fixed, sweep = ({key: part[key] for key in part if key not in hidden} for part in (self.fixed, self.sweep))
        return Layer(fixed, sweep)

    def under(self, upper: "Layer") -> "Layer":
        kept = self.without(upper)
        swept = kept.sweep | upper.sweep
        # A key keeps its place among the columns when its values are replaced.
        return Layer(kept.fixed | upper.fixed, {key: swept[key] for key in self.sweep | swept if key in swept})


@dataclass(frozen=True)
class Grid:
    kind: str | None  # "flows" or "snapshots", if the scenario has just one of them
    base: Layer  # the scenario's tables and sweep, with the overrides applied
    cases: dict[str, Layer]
    overridden: frozenset[str]  # the keys given on the command line or in the call

    @cached_property
    def layers(self) -> dict[str | None, Layer]:
        """All that each case fixes and sweeps. A study without cases has one, with no name."""
        return {name: self.base.under(case) for name, case in self.cases.items()} or {None: self.base}

    @cached_property
    def swept(self) -> list[str]:
        """The keys that get a column."""
        return list(dict.fromkeys(key for layer in (self.base, *self.cases.values()) for key in layer.sweep))

    @cached_property
    def varied(self) -> list[str]:
        """The keys in which points may differ."""
        in_cases = [key for case in self.cases.values() for key in case.keys]
        return list(dict.fromkeys([*self.swept, *in_cases, *filter(None, map(_ALTERNATIVES.get, in_cases))]))

    @cached_property
    def options(self) -> list[str]:
        """The keys under [controller.options]."""
        return list(filter(is_option, dict.fromkeys([*self.base.keys, *self.varied])))

    def given(self) -> Iterator[tuple[str, Any]]:
        """Each key with each value that is written for it."""
        for layer in (self.base, *self.cases.values()):
            yield from layer.fixed.items()
            yield from ((key, value) for key, values in layer.sweep.items() for value in values)

    def points(self) -> Iterator[tuple[str | None, dict[str, Any]]]:
        """Each point's case, and the keys that are given there. The last swept key varies fastest."""
        for name, layer in self.layers.items():
            for values in itertools.product(*layer.sweep.values()):
                yield name, layer.fixed | dict(zip(layer.sweep, values, strict=True))


def read_grid(
    tables: Mapping[Any, Any], overrides: Mapping[Any, Any], sweep: Mapping[Any, Any], mistakes: Mistakes
) -> Grid:
    """A scenario's tables, with the overrides that fix keys on top of them and the sweep that varies keys."""
    written = _layer({name: table for name, table in tables.items() if name != "cases"}, mistakes, "")
    on_top = Layer(dotted_keys(overrides, mistakes), dotted_keys(sweep, mistakes))
    for key in on_top.fixed.keys() & on_top.sweep.keys():
        mistakes.add(key, "is both set and swept; keep one of them")
    cases = dict(_cases(tables.get("cases", {}), mistakes))

    named = {*tables, *(key.split(".")[0] for layer in (written, on_top, *cases.values()) for key in layer.keys)}
    kinds = named & {"flows", "snapshots"}
    if len(kinds) != 1:
        mistakes.add("flows", "a scenario needs exactly one of the tables [flows] and [snapshots]")
    grid = Grid(
        kind=kinds.pop() if len(kinds) == 1 else None,
        base=checked_layer(written.under(on_top), mistakes),
        cases={name: checked_layer(case.without(on_top), mistakes, f"cases.{name}.") for name, case in cases.items()},
        overridden=frozenset(on_top.keys),
    )
    points = sum(math.prod(map(len, layer.sweep.values())) for layer in grid.layers.values())
    if points > limits.POINTS:
        mistakes.add("sweep", f"has {points:,} points, over the limit of {limits.POINTS:,}; split the study")
        mistakes.refuse_if_any()
    return grid


def _cases(cases: object, mistakes: Mistakes) -> Iterator[tuple[str, Layer]]:
    if not isinstance(cases, Mapping):
        mistakes.add("cases", "must be named tables, each written [cases.NAME]")
        return
    if len(cases) > limits.POINTS:
        mistakes.add("cases", f"are over the limit of {limits.POINTS:,} points; split the study")
        return
    for name, case in cases.items():
        if isinstance(name, str) and name.strip() and isinstance(case, Mapping):
            yield name, _layer(case, mistakes, f"cases.{name}.")
        else:
            mistakes.add(f"cases.{name}", 'must be a table [cases.NAME], with keys such as "controller.policy"')


def _layer(tables: Mapping[Any, Any], mistakes: Mistakes, within: str) -> Layer:
    fixed = dotted_keys({name: table for name, table in tables.items() if name != "sweep"}, mistakes, within)
    sweep = tables.get("sweep", {})
    if not isinstance(sweep, Mapping):
        mistakes.add(f"{within}sweep", 'must be a table of lists, as in "flows.load" = [0.2, 0.5]')
        sweep = {}
    swept = dotted_keys(sweep, mistakes, within)
    return Layer({key: value for key, value in fixed.items() if key not in swept}, swept)


def checked_layer(layer: Layer, mistakes: Mistakes, within: str = "") -> Layer:
    """The layer with each value in its standard form. A key fixed to None counts as left out."""

    def read(key: str, value: object, which: str = "") -> Any:
        try:
            return checked(key, plain(value))
        except ValueError as error:
            mistakes.add(within + key, f"{which}{error}")
            return UNREADABLE

    def read_sweep(key: str, values: Any) -> list[Any]:
        try:
            values = plain(values)
            if not isinstance(values, list) or not values:
                raise InputError(f"must be a list of at least one value, not {quoted(values)}")
        except InputError as error:
            mistakes.add(within + key, f"its sweep {error}")
            return [UNREADABLE]
        return [read(key, value, f"value {position} of its sweep ") for position, value in enumerate(values, 1)]

    fixed = {key: read(key, value) for key, value in layer.fixed.items() if value is not None}
    sweep = {key: read_sweep(key, values) for key, values in layer.sweep.items()}
    if _ALTERNATIVES.keys() <= {*fixed, *sweep}:
        mistakes.add(f"{within}run.duration", "cannot go with run.arrivals; keep one of them")
    return Layer(fixed, sweep)
