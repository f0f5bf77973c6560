"""The key that is solved for, as one number that a search can vary at one point of a scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any

from netsim.common.exact import as_typed
from netsim.common.text import as_toml, label, quoted
from netsim.common.units import Unit, parse_unit
from netsim.errors import InputError
from netsim.keys.declaration import Each, EachKey
from netsim.keys.members import Members
from netsim.keys.quantities import WithUnit, as_floats, as_written, items_of, mapped
from netsim.keys.readers import plain
from netsim.scenario.building import Point, Scenario
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.plan import dotted_keys
from netsim.scenario.settings import DEFAULTS, KEYS, is_option, read_value
from netsim.simulation.setup import FlowSetup
from netsim.study.solving.search import Axis

CAPACITIES = ("network.capacity", "network.slices")
_LOAD, _ARRIVAL_RATE = "flows.load", "flows.arrival_rate"
_SHARES_OF_CAPACITY = ("flows.background", "controller.assumed_background")
_ONLY_PROPORTIONS = ("flows.shares", "flows.profile")
# People ask for the highest value of these, and for the least of the others. It only orders the search.
_MORE_IS_WANTED = (
    *("flows.", "snapshots.loads", "snapshots.mean_load"),
    *("controller.delta", "controller.overbooking", "controller.target", "controller.slot_price"),
)
_SET_BY_THE_SEARCH = ("run.replications", "run.precision", "run.max_replications")


def split_key(name: object) -> tuple[str, str | None]:
    """A key, and the slice or class that follows it, if any. Raises InputError unless the key takes numbers."""
    if not isinstance(name, str):
        raise InputError(f"solve: the key must be text such as 'network.capacity', not {quoted(name)}")
    key = ".".join(name.split(".")[:2])
    key, member = (key, name[len(key) + 1 :]) if name != key and isinstance(KEYS.get(key), EachKey) else (name, None)
    mistakes = Mistakes("solve")
    dotted_keys({key: None}, mistakes)
    mistakes.refuse_if_any()
    examples = "choose a key such as network.capacity, flows.load or controller.budget"
    if key.startswith("run."):
        raise InputError(f"solve: {key} says how a network is simulated, and not what it is like; {examples}")
    if not is_option(key) and not any(_is_number(item) for item in _samples(key)):
        raise InputError(f"solve: {key} is not a number; sweep it to get an answer for each value, and {examples}")
    if key in _ONLY_PROPORTIONS and member is None:
        one = f"; solve for one class's, as {key}.NAME" if isinstance(KEYS[key], EachKey) else f"; {examples}"
        raise InputError(f"solve: a factor on all of {key} changes nothing, since only its proportions count{one}")
    return key, member


def _samples(key: str) -> Iterator[object]:
    """What the key's reader makes of a few numbers."""
    for sample in (1, 0.5, [1]):
        try:
            yield from items_of(read_value(key, sample))
        except ValueError:
            continue


def _is_number(item: object) -> bool:
    return isinstance(item, Real | WithUnit) and not isinstance(item, bool)


def _in_unit(item: Any) -> tuple[Fraction, Unit | None]:
    """A value as the number that was typed, and its unit."""
    if isinstance(item, WithUnit):
        return item.quantity.amount / item.quantity.unit.size, item.quantity.unit
    return as_typed(item), None


def _written(number: float, unit: Unit | None, is_whole: bool) -> float | str:
    if unit is None:
        return round(number) if is_whole else number
    joined = unit.symbol == "%" or unit.symbol.startswith("/")
    return f"{label(number)}{'' if joined else ' '}{unit.symbol}"


class Variable:
    """Its number is the key's value in the scenario's unit, or for a whole list or table a factor on all values."""

    def __init__(self, scenario: Scenario, base: Point, name: str, between: object) -> None:
        self._scenario, self._base, self.name = scenario, base, name
        self.key, member = split_key(name)
        self._whole_value = base.planned.given.get(self.key, DEFAULTS.get(self.key))
        self._index = None if member is None else self._index_of(member)
        own = self._whole_value
        if self._index is not None:
            own = self._members.spread(own, DEFAULTS[self.key])[self._index]
        self.is_factor = isinstance(own, list | dict)
        ends = None if between is None else self._read_ends(between)
        items = items_of(own if own is not None or ends is None else ends)
        self._takes_whole = all(isinstance(it, int) for it in (items if is_option(self.key) else _samples(self.key)))
        if not all(map(_is_number, items)):
            if ends is None or self.is_factor or is_option(self.key):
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
            wants_more=self.key.startswith(_MORE_IS_WANTED),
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

    @property
    def _members(self) -> Members:
        key, settings = KEYS[self.key], self._base.settings
        assert isinstance(key, EachKey)
        if key.each is Each.CLASS and not settings.has_flows:
            raise self._refusal("names a class, and a scenario with [snapshots] has none")
        return settings.slices if key.each is Each.SLICE else settings.classes

    def _index_of(self, member: str) -> int:
        members = self._members
        try:
            return members.index(member)
        except ValueError as error:
            raise self._refusal(f"cannot be solved for: {error}") from None

    def _read_ends(self, between: object) -> list[Any]:
        ends = plain(between)
        if not isinstance(ends, list) or len(ends) != 2:
            raise self._refusal(f"needs two values in --between, such as 0.1,2, not {quoted(between)}")
        if self.is_factor:
            if not all(isinstance(end, int | float) and _is_number(end) and 0 <= end < 1e12 for end in ends):
                raise self._refusal("is a list or a table, so --between takes two factors on it, such as 0.5,2")
            return ends
        try:
            listed = isinstance(KEYS.get(self.key), EachKey)
            read = items_of(read_value(self.key, ends)) if listed else [read_value(self.key, end) for end in ends]
        except ValueError as error:
            raise self._refusal(f"cannot take the values of --between: {error}") from None
        if not all(map(_is_number, read)) or len({unit and unit.kind for _, unit in map(_in_unit, read)}) > 1:
            raise self._refusal(f"needs two numbers of one kind in --between, not {quoted(between)}; give both a unit")
        return read

    def _unit_for(self, own: object, ends: Sequence[object]) -> Unit | None:
        """The scenario's own, unless the ends are of another kind. A key that is at 0 takes one that suits it."""
        number, unit = (0, None) if own is None else _in_unit(own)
        theirs = _in_unit(ends[0])[1] if ends else None
        if theirs and not (unit and unit.kind == theirs.kind):
            return theirs
        if unit or number or ends:
            return unit
        symbols = [self._base.units[kind][0] for kind in ("rate", "time") if kind in self._base.units]
        return next((parse_unit(symbol) for symbol in symbols if self._reads(f"1 {symbol}")), None)

    def _reads(self, text: str) -> bool:
        try:
            return not is_option(self.key) and bool(read_value(self.key, text))
        except ValueError:
            return False

    def _typical_size(self) -> float:
        """For a key that starts at 0."""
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
        """The key's whole value, as a scenario would have it."""
        if self.is_factor:
            return mapped(self._whole_value, lambda item: self._scaled(item, number))
        item, whole = _written(number, self.unit, self._takes_whole), as_written(self._whole_value)
        if self._index is None:
            return item
        members = self._members
        if isinstance(whole, dict) or whole is None or self.key not in self._base.planned.given:
            table = whole if isinstance(whole, dict) else {}
            name = next((name for name in table if members.index(name) == self._index), members.name(self._index))
            return table | {str(name): item}
        return [item if index == self._index else each for index, each in enumerate(members.spread(whole))]

    def _scaled(self, item: object, factor: float) -> float | str:
        number, unit = _in_unit(item)
        return _written(float(number * as_typed(factor)), unit, self._takes_whole)

    def setting(self, number: float) -> str:
        """As `--set` takes it."""
        written = self.written(number)
        return as_toml(written) if isinstance(written, list | dict) else label(written)

    def text(self, number: float) -> str:
        """For a sentence."""
        return f"× {label(number)}" if self.is_factor else label(_written(number, self.unit, self._takes_whole))

    def value_of(self, number: float, point: Point) -> object:
        """In the unit that a swept column would have."""
        if self.is_factor:
            return number
        value = point.values[self.key]
        return value if self._index is None else as_floats(self._members.spread(value, None)[self._index])

    @property
    def axis_label(self) -> str:
        if self.is_factor:
            return f"factor on {self.name}"
        return f"{self.name} ({self.unit.symbol})" if self.unit else self.name

    def held_demand(self, number: float) -> dict[str, float | None]:
        """The keys that keep the demand what it is at the written capacity, where it is given as a share of that."""
        setup, given = self._base.setup, self._base.given
        if self.key not in CAPACITIES or not isinstance(setup, FlowSetup):
            return {}
        held = {_LOAD: None, _ARRIVAL_RATE: setup.workload.arrival_rate} if _LOAD in given else {}
        if shares := [key for key in _SHARES_OF_CAPACITY if given.get(key)]:
            resized = self._point(given | held | {self.key: self.written(number)}).setup
            assert isinstance(resized, FlowSetup)
            old, new = (sum(one.capacity for one in each.slices) for each in (setup, resized))
            held |= {key: given[key] * old / new for key in shares}
        return held

    def case(self, number: float, replications: int | None = None) -> dict[str, object]:
        """The complete case for a value. Its key and the scenario's swept keys are swept, so that they get columns."""
        held = self.held_demand(number)
        fixed = {key: value for key, value in self._base.given.items() if key not in _SET_BY_THE_SEARCH} | held
        swept = [key for key in self._scenario.plan.swept if key in fixed and key not in held and key != self.key]
        sweep = {key: [fixed[key]] for key in swept} | {self.key: [self.written(number)]}
        fixed = {key: value for key, value in fixed.items() if key not in sweep and value is not None}
        return fixed | ({"run.replications": replications} if replications else {}) | {"sweep": sweep}

    def point_at(self, number: float) -> Point:
        """Raises InputError if the scenario cannot take this value."""
        return self._point(self.case(number))

    def _point(self, case: dict[str, Any]) -> Point:
        return self._scenario.with_cases({self._base.planned.case or "solve": case}).points[0]

    def _allows(self, number: float) -> bool:
        try:
            self.point_at(number)
        except InputError:
            return False
        return True
