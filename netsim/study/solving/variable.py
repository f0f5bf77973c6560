"""The key that is solved for, as one number that a search can vary at one point of a scenario."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from netsim.common.exact import as_typed
from netsim.common.text import as_toml, label, quoted
from netsim.common.units import Unit, parse_unit
from netsim.errors import InputError
from netsim.keys import readers
from netsim.keys.declaration import EachKey, Key, Trait, is_number
from netsim.keys.quantities import WithUnit, as_floats, as_written, items_of, mapped
from netsim.scenario.building import Point, Scenario
from netsim.scenario.member_keys import declaration_of, member_named, whole_key
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.plan import dotted_keys
from netsim.scenario.settings import KEYS, FlowKeys, RunKeys, is_option
from netsim.simulation.setup import FlowSetup
from netsim.study.solving.search import Axis

_SET_BY_THE_SEARCH = (RunKeys.replications.name, RunKeys.precision.name, RunKeys.max_replications.name)


def solvable_key(name: object) -> Key[object]:
    """Return the declaration of a key, a member of one or an option. Raises InputError unless it takes numbers."""
    if not isinstance(name, str):
        raise InputError(f"solve: the key must be text such as 'network.capacity', not {quoted(name)}")
    mistakes = Mistakes("solve")
    dotted_keys({name: None}, mistakes)
    mistakes.refuse_if_any()
    key = declaration_of(name) or Key(name, readers.option, None, "An option of a user's class.")
    examples = "choose a key such as network.capacity, flows.load or controller.budget"
    if name.startswith("run."):
        raise InputError(f"solve: {name} says how a network is simulated, and not what it is like; {examples}")
    if not key.number_type:
        raise InputError(f"solve: {name} is not a number; sweep it to get an answer for each value, and {examples}")
    if Trait.PROPORTIONS in key.traits and name == whole_key(name):
        one = f"; solve for one class's, as {name}.NAME" if isinstance(key, EachKey) else f"; {examples}"
        raise InputError(f"solve: a factor on all of {name} changes nothing, since only its proportions count{one}")
    return key


def given_with(trait: Trait, point: Point) -> list[str]:
    """Return the names of the keys with this trait that have a value other than 0 at the point."""
    return [name for name, key in KEYS.items() if trait in key.traits and point.planned.given.get(name)]


def _in_unit(item: Any) -> tuple[Fraction, Unit | None]:
    """Split a value into the number that was typed and its unit."""
    if isinstance(item, WithUnit):
        return item.quantity.amount / item.quantity.unit.size, item.quantity.unit
    return as_typed(item), None


def _written(number: float, unit: Unit | None, is_whole: bool) -> float | str:
    if unit is None:
        return round(number) if is_whole else number
    joined = unit.symbol == "%" or unit.symbol.startswith("/")
    return f"{label(number)}{'' if joined else ' '}{unit.symbol}"


class Variable:
    """Maps numbers to points. The number is the key's value in its unit, or a factor on a whole list or table."""

    def __init__(self, scenario: Scenario, base: Point, key: Key[object], between: object) -> None:
        self._scenario, self._base, self.key = scenario, base, key
        self.name, self.whole, self._member = key.name, whole_key(key.name), member_named(key.name)
        default = (self._member.whole if self._member else key).default
        self._whole_value = own = base.planned.merged.get(self.whole, default)
        if self._member:
            own = self._item_of(own, default)
        self.is_factor = isinstance(own, list | dict)
        ends = None if between is None else self._read_ends(between)
        items = items_of(own if own is not None or ends is None else ends)
        self._takes_whole = key.number_type is int
        if is_option(self.name):  # it has no declaration, so the way in which its values are written decides
            self._takes_whole = all(isinstance(it, int) for it in [*items, *(() if self.is_factor else ends or ())])
        if not all(map(is_number, items)):
            if ends is None or self.is_factor or is_option(self.name):
                has = "has no value" if own is None else f"is {quoted(as_written(own))}, and not a number,"
                raise self._refusal(f"{has} to start from; give it a number with --set, or give --between")
            own = None
        self.unit = None if self.is_factor else self._unit_for(own, ends or [])
        start = 1.0 if self.is_factor else float(_in_unit(own)[0]) if own is not None else 0.0
        if own is not None and self.unit and self.unit != _in_unit(own)[1]:
            start = 0.0  # it is 0, or the search is between other values anyway
        self.axis = Axis(
            start=start,
            scale=abs(start) or self._typical_size(),
            is_whole=self._takes_whole and not self.is_factor,
            wants_more=Trait.MORE_IS_WANTED in key.traits,
            allows=self._allows,
        )
        if ends:
            low, high = sorted(map(self._number_of, ends))
            if low == high:
                raise self._refusal("needs two different values in --between")
            self.axis = replace(self.axis, start=low, scale=max(abs(low), abs(high)), between=(low, high))

    def _refusal(self, message: str) -> InputError:
        where = f"at {self._base.name}, " if self._base.name and len(self._scenario.points) > 1 else ""
        return InputError(f"solve: {where}{self.name} {message}")

    def _item_of(self, value: object, default: object) -> object:
        """Pick the member that is solved for out of a value of its whole key."""
        assert self._member is not None
        try:
            members = self._member.members(self._base.planned.given)
            return members.spread(value, default)[members.index(self._member.name)]
        except ValueError as error:
            raise self._refusal(f"cannot be solved for: {error}") from None

    def _read_ends(self, between: object) -> list[Any]:
        ends = readers.plain(between)
        if not isinstance(ends, list) or len(ends) != 2:
            raise self._refusal(f"needs two values in --between, such as 0.1,2, not {quoted(between)}")
        if self.is_factor:
            if not all(isinstance(end, int | float) and is_number(end) and 0 <= end < 1e12 for end in ends):
                raise self._refusal("is a list or a table, so --between takes two factors on it, such as 0.5,2")
            return ends
        try:
            read = [(self.key.read_item if isinstance(self.key, EachKey) else self.key.read)(end) for end in ends]
        except ValueError as error:
            raise self._refusal(f"cannot take the values of --between: {error}") from None
        if not all(map(is_number, read)) or len({unit and unit.kind for _, unit in map(_in_unit, read)}) > 1:
            raise self._refusal(f"needs two numbers of one kind in --between, not {quoted(between)}; give both a unit")
        return read

    def _unit_for(self, own: object, ends: Sequence[object]) -> Unit | None:
        """Choose the scenario's own unit, unless the ends are of another kind. A key at 0 takes one that suits it."""
        number, unit = (0, None) if own is None else _in_unit(own)
        theirs = _in_unit(ends[0])[1] if ends else None
        if theirs and not (unit and unit.kind == theirs.kind):
            return theirs
        if unit or number or ends:
            return unit
        symbols = [self._base.units[kind][0] for kind in ("rate", "time") if kind in self._base.units]
        return next((parse_unit(symbol) for symbol in symbols if self._reads(f"1 {symbol}")), None)

    def _reads(self, text: str) -> bool:
        return not is_option(self.name) and self.key.accepts(text)

    def _typical_size(self) -> float:
        """Return the size of the first step for a key that starts at 0."""
        setup = self._base.setup
        if isinstance(setup, FlowSetup) and self._reads("1 packets/s") and not (self.unit and self.unit.symbol == "%"):
            factor = self._base.units.get("rate", ("", 1.0))[1] if self.unit else 1.0
            return factor * float(max(flow_class.rate for flow_class in setup.classes))
        if isinstance(setup, FlowSetup) and self._reads("1 s"):
            return setup.mean_duration / 1000 / (float(self.unit.size) if self.unit else 1.0)
        return 1.0 if self._takes_whole or not isinstance(setup, FlowSetup) else 0.1

    def _number_of(self, end: Any) -> float:
        if isinstance(end, WithUnit):
            assert self.unit is not None
            return float(end.quantity.amount / self.unit.size)
        if self.unit is None or not end:
            return float(end)
        # As everywhere, a number without a unit is in packets per slot, slots or seconds.
        own = self.axis.start or self.axis.scale
        plain_own = self.value_of(own, self.point_at(own))
        if not isinstance(plain_own, float):
            raise self._refusal(f"is in {self.unit.symbol}, so give the values of --between in that unit too")
        return float(label(end * own / plain_own))

    # From a number to a point.

    def written(self, number: float) -> object:
        """Return the key's whole value, as a scenario would have it."""
        if self.is_factor:
            return mapped(self._whole_value, lambda item: self._scaled(item, number))
        item, planned = _written(number, self.unit, self._takes_whole), self._base.planned
        if not self._member:
            return item
        return self._member.merged(planned.given, as_written(planned.merged.get(self.whole)), item)

    def _scaled(self, item: object, factor: float) -> float | str:
        number, unit = _in_unit(item)
        return _written(float(number * as_typed(factor)), unit, self._takes_whole)

    def setting(self, number: float) -> str:
        """Return the key's whole value as `--set` takes it."""
        written = self.written(number)
        return as_toml(written) if isinstance(written, list | dict) else label(written)

    def text(self, number: float) -> str:
        """Write a value, with its unit, for a sentence."""
        if self.is_factor:
            return f"a factor of {label(number)}"
        return label(_written(number, self.unit, self._takes_whole))

    def value_of(self, number: float, point: Point) -> object:
        """Return a value in the unit that a swept column would have."""
        if self.is_factor:
            return number
        value = point.values[self.whole]
        return as_floats(self._item_of(value, None)) if self._member else value

    @property
    def axis_label(self) -> str:
        if self.is_factor:
            return f"factor on the {self.key.label}"
        return f"{self.key.label} ({self.unit.symbol})" if self.unit else self.key.label

    def held_demand(self, number: float) -> dict[str, object]:
        """Return the keys that keep the demand what it is at the written capacity, where it is a share of that."""
        setup, given, load = self._base.setup, self._given, FlowKeys.load.name
        if Trait.CAPACITY not in self.key.traits or not isinstance(setup, FlowSetup):
            return {}
        held: dict[str, object] = {}
        if load in given:  # as an arrival rate, it gives the very same flows at every capacity
            held = {load: None, FlowKeys.arrival_rate.name: setup.workload.arrival_rate}
        if shares := [key for key in given_with(Trait.SHARE_OF_CAPACITY, self._base) if key != load]:
            resized = self._point(given | held | {self.whole: self.written(number)}).setup
            assert isinstance(resized, FlowSetup)
            old, new = (math.fsum(one.capacity for one in each.slices) for each in (setup, resized))
            held |= {key: given[key] * old / new for key in shares}
        return held

    @property
    def _given(self) -> dict[str, Any]:
        """The keys of the starting point that stay as they are."""
        given = self._base.given.items()
        return {key: value for key, value in given if whole_key(key) != self.whole and key not in _SET_BY_THE_SEARCH}

    def case(self, number: float) -> dict[str, object]:
        """Return the complete case for a value. The key and the scenario's swept keys are swept, to get columns."""
        held = self.held_demand(number)
        fixed = self._given | held
        swept = [key for key in self._scenario.plan.swept if key in fixed and key not in held]
        sweep = {key: [fixed[key]] for key in swept} | {self.whole: [self.written(number)]}
        fixed = {key: value for key, value in fixed.items() if key not in sweep and value is not None}
        return fixed | {"sweep": sweep}

    def point_at(self, number: float) -> Point:
        """Build the point for a value. Raises InputError if the scenario cannot take it."""
        return self._point(self.case(number))

    def _point(self, case: dict[str, Any]) -> Point:
        return self._scenario.with_cases({self._base.planned.case or "solve": case}).points[0]

    def _allows(self, number: float) -> bool:
        try:
            self.point_at(number)
        except InputError:
            return False
        return True
