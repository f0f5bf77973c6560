"""The points of a study, as its tables, sweep, cases and overrides lay them out. Values are still as written."""

import contextlib
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from netsim.common.text import quoted, suggestion
from netsim.keys.readers import plain
from netsim.model import limits
from netsim.scenario.member_keys import Member, declaration_of, member_named, merge_members, whole_key
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.scenario.ranges import expand_range
from netsim.scenario.settings import CONDITION_KEYS, KEYS, OPTIONS, TABLES, condition_of, is_option, read_value

# Setting one of these on top of a scenario takes the place of the other.
_ALTERNATIVES = {"run.arrivals": "run.duration", "run.duration": "run.arrivals"}

Tables = Mapping[str, object]


@dataclass(frozen=True)
class Layer:
    """The keys that one part of a scenario fixes and sweeps."""

    fixed: dict[str, object]
    sweep: dict[str, list[object]]

    @property
    def keys(self) -> list[str]:
        return [*self.fixed, *self.sweep]

    def without(self, upper: "Layer") -> "Layer":
        hidden = {*upper.sweep, *upper.fixed}
        hidden |= {_ALTERNATIVES[key] for key in hidden & _ALTERNATIVES.keys() if upper.fixed.get(key, 1) is not None}
        fixed = {key: value for key, value in self.fixed.items() if key not in hidden}
        return Layer(fixed, {key: values for key, values in self.sweep.items() if key not in hidden})

    def replaced_by(self, typed: "Layer") -> "Layer":
        """Drop the members of each key that the user gives whole. Otherwise a member goes on top of its key."""
        members = [key for key in self.keys if key not in typed.keys and whole_key(key) in typed.keys]
        return self.without(Layer(dict.fromkeys(members), {}))

    def under(self, upper: "Layer") -> "Layer":
        kept = self.without(upper)
        swept = kept.sweep | upper.sweep
        # A key keeps its place among the columns when its values are replaced.
        return Layer(kept.fixed | upper.fixed, {key: swept[key] for key in self.sweep | swept if key in swept})


class PlannedPoint(NamedTuple):
    case: str | None
    given: dict[str, object]
    variants: dict[str, int]  # for each varied key that is given here, which of the study's values for it this is
    merged: dict[str, object]  # `given`, with each member merged into its whole key
    mistakes: dict[str, str]  # of the members that could not be


@dataclass(frozen=True)
class StudyPlan:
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

    @cached_property
    def members(self) -> dict[str, Member]:
        """The keys that name one slice or class of another key."""
        return {key: member for key in dict.fromkeys([*self.base.keys, *self.varied]) if (member := member_named(key))}

    def given(self) -> Iterator[tuple[str, object]]:
        """Yield each key with each value that is written for it. A member's value counts for its whole key too."""
        for layer in (self.base, *self.cases.values()):
            for key, values in [*((key, [value]) for key, value in layer.fixed.items()), *layer.sweep.items()]:
                yield from itertools.product(dict.fromkeys([key, whole_key(key)]), values)

    def member_values(self, number: int, values: Tables) -> dict[str, object]:
        """Pick each member's value at a point out of `values`, which has an item for each slice or class."""
        picked = {}
        for key, member in self.members.items():
            if isinstance(items := values.get(member.whole.name), tuple):
                with contextlib.suppress(ValueError, IndexError):  # only other cases have this member
                    picked[key] = items[member.members(self.points[number].given).index(member.name)]
        return picked

    @cached_property
    def points(self) -> list[PlannedPoint]:
        """Every point of every case, with the last swept key varying fastest."""
        numbers = itertools.count()

        def numbered(layer: Layer) -> dict[str, list[tuple[int, object]]]:
            values = {key: [value] for key, value in layer.fixed.items() if key in self.varied} | layer.sweep
            return {key: [(next(numbers), value) for value in its] for key, its in values.items()}

        points, common = [], numbered(self.base)
        for name, layer in self.layers.items():
            known = common | numbered(self.cases[name]) if name else common
            keys = [key for key in layer.keys if key in known]
            for chosen in itertools.product(*map(known.__getitem__, keys)):
                variants, values = zip(*chosen, strict=True) if chosen else ((), ())
                given = layer.fixed | dict(zip(keys, values, strict=True))
                merged, mistakes = merge_members(given, self.members) if self.members else (given, {})
                points.append(PlannedPoint(name, given, dict(zip(keys, variants, strict=True)), merged, mistakes))
        return points

    def alike(self, keys: Collection[str]) -> Iterable[list[int]]:
        """Return the points' numbers, in groups that share their values of these keys.

        Work that depends on those keys alone is done once for a group, however large the values are.
        """
        wholes = set(map(whole_key, keys)) if self.members else keys
        differing = [key for key in self.varied if whole_key(key) in wholes or key.partition(".")[0] in wholes]
        if not differing:
            return [list(range(len(self.points)))]
        groups: dict[tuple[int | None, ...], list[int]] = {}
        for number, point in enumerate(self.points):
            groups.setdefault(tuple(map(point.variants.get, differing)), []).append(number)
        return groups.values()


def read_plan(tables: Tables, overrides: Tables, sweep: Tables, unset: Iterable[str], mistakes: Mistakes) -> StudyPlan:
    """Read a scenario's tables, with keys fixed, swept and removed on top of them. A value of None removes its key."""
    written = _layer({name: table for name, table in tables.items() if name != "cases"}, mistakes, "")
    fixed, swept = dotted_keys(overrides, mistakes), dotted_keys(sweep, mistakes)
    removed = dotted_keys(dict.fromkeys(unset), mistakes)
    for key in fixed.keys() & swept.keys():
        mistakes.add(key, "is both set and swept; keep one of them")
    for key in removed.keys() & {*fixed, *swept}:
        mistakes.add(key, "is both given and unset; keep one of them")
    on_top = Layer(removed | fixed, _listed(swept, mistakes, ""))
    cases = dict(_cases(tables.get("cases", {}), mistakes))
    layers = (written, Layer(fixed, on_top.sweep), *cases.values())
    kinds = {*tables, *(key.split(".")[0] for layer in layers for key in layer.keys)} & {"flows", "snapshots"}
    if len(kinds) != 1:
        mistakes.add("flows", "a scenario needs exactly one of the tables [flows] and [snapshots]")
    for key, value in on_top.fixed.items():
        if value is None and whole_key(key) != key and all(key not in it.keys for it in (written, *cases.values())):
            mistakes.add(key, f"cannot be unset alone; give it a value, or give all of {whole_key(key)} without it")
    cases = {name: case.replaced_by(on_top).without(on_top) for name, case in cases.items()}
    plan = StudyPlan(
        kind=kinds.pop() if len(kinds) == 1 else None,
        base=_checked(written.replaced_by(on_top).under(on_top), mistakes, ""),
        cases={name: _checked(case, mistakes, f"cases.{name}.") for name, case in cases.items()},
        overridden=frozenset(on_top.keys),
    )
    points = sum(math.prod(map(len, layer.sweep.values())) for layer in plan.layers.values())
    if points > limits.POINTS:
        mistakes.add("sweep", f"has {points:,} points, over the limit of {limits.POINTS:,}; split the study")
        mistakes.refuse_if_any()
    for point in plan.points if plan.members else ():
        for key, mistake in point.mistakes.items():
            mistakes.add(key, mistake, point.case if len(plan.cases) > 1 else None)
    return plan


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


def _layer(tables: Tables, mistakes: Mistakes, within: str) -> Layer:
    """Read the fixed and the swept keys of a scenario or a case. `within` goes before the keys in messages."""
    fixed = dotted_keys({name: table for name, table in tables.items() if name != "sweep"}, mistakes, within)
    sweep = tables.get("sweep", {})
    if not isinstance(sweep, Mapping):
        mistakes.add(f"{within}sweep", 'must be a table of lists, as in "flows.load" = [0.2, 0.5]')
        sweep = {}
    swept = _listed(dotted_keys(sweep, mistakes, within), mistakes, within)
    return Layer({key: value for key, value in fixed.items() if key not in swept}, swept)


def _listed(sweep: Tables, mistakes: Mistakes, within: str) -> dict[str, list[object]]:
    """Return each swept key's values, with their ranges spelt out."""
    listed: dict[str, list[object]] = {}
    for key, written in sweep.items():
        try:
            listed[key] = _values_of(plain(written), strict=not is_option(key))
        except ValueError as error:
            mistakes.add(within + key, f"its sweep {error}")
            listed[key] = [UNREADABLE]
    return listed


def _values_of(sweep: object, strict: bool) -> list[object]:
    if isinstance(sweep, str) and (whole := expand_range(sweep)):
        return whole
    if not isinstance(sweep, list) or not sweep:
        raise ValueError(f'must be a list of at least one value, or a range such as "1..9 step 2", not {quoted(sweep)}')
    values: list[object] = []
    for item in sweep:
        values += (isinstance(item, str) and expand_range(item, strict)) or [item]
        if len(values) > limits.POINTS:
            raise ValueError(f"has more values than the limit of {limits.POINTS:,} points; use a larger step")
    return values


def _checked(layer: Layer, mistakes: Mistakes, within: str) -> Layer:
    """Return the layer with each value in its standard form. A key fixed to None counts as left out."""

    def read(key: str, value: object, which: str = "") -> object:
        try:
            if value is UNREADABLE:
                return value
            return member.whole.read_item(plain(value)) if (member := member_named(key)) else read_value(key, value)
        except ValueError as error:
            mistakes.add(within + key, f"{which}{error}")
            return UNREADABLE

    fixed = {key: read(key, value) for key, value in layer.fixed.items() if value is not None}
    sweep = {
        key: [read(key, value, f"value {position} of its sweep ") for position, value in enumerate(values, 1)]
        for key, values in layer.sweep.items()
    }
    if _ALTERNATIVES.keys() <= {*fixed, *sweep}:
        mistakes.add(f"{within}run.duration", "cannot go with run.arrivals; keep one of them")
    return Layer(fixed, sweep)


def dotted_keys(tables: Tables, mistakes: Mistakes, within: str = "") -> dict[str, object]:
    """Flatten nested tables into dotted keys, with a hint for each name that is no key."""
    flat: dict[str, object] = {}
    for key, value in _flattened(tables, ""):
        if key in flat:
            mistakes.add(within + key, "is given twice; keep one of them")
        elif declaration_of(key) or is_option(key):
            flat[key] = value
        else:
            # A hint takes time, and a file may have thousands of such keys.
            mistakes.add(within + key, "is unknown" if mistakes.are_many else _hint(key, isinstance(value, Mapping)))
    return flat


def _flattened(tables: Tables, prefix: str) -> Iterator[tuple[str, object]]:
    for name, value in tables.items():
        key = f"{prefix}{name}"
        is_condition = key.partition(".")[0] == "conditions" and not condition_of(key)
        if (key in TABLES or key == OPTIONS or is_condition) and isinstance(value, Mapping):
            yield from _flattened(value, f"{key}.")
        else:
            yield key, value


def _hint(key: str, is_table: bool) -> str:
    table, dot, name = key.partition(".")
    if key in TABLES:
        return f"must be a table, written [{key}]"
    if key == OPTIONS:
        return f'must be a table of names and values; to sweep one of them, name it as "{key}.NAME"'
    if table == "conditions":
        nearest = suggestion(key.rpartition(".")[2], CONDITION_KEYS) if "." in name else ""
        return f"is not a key{nearest}; a condition is a table [conditions.NAME], with {', '.join(CONDITION_KEYS)}"
    if is_table and not dot:
        known = [*TABLES, "conditions", "sweep", "cases"]
        return f"is not a table{suggestion(key.lower(), known)}; they are {', '.join(known)}"
    if (whole := ".".join(key.split(".")[:2])) in KEYS:
        return f"is not a key, since {whole} is not given slice by slice or class by class; give all of {whole}"
    elsewhere = [known for known in KEYS if known.split(".")[1] == (name or table).lower()]
    own = [known.split(".")[1] for known in (*KEYS, OPTIONS) if known.startswith(f"{table}.")]
    nearest = suggestion(name, own)
    if elsewhere:
        nearest = f" (did you mean {elsewhere[0]}{nearest.replace(' (did you mean', ', or') or '?)'}"
    allowed = f"[{table}] takes {', '.join(own)}" if own else "a key is written table.key, as flows.load"
    return f"is not a key{nearest or suggestion(key.lower(), KEYS)}; {allowed}"
