"""From the points of a plan to their `Settings`: units are converted, lists fitted to slices, and files read."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from netsim.common.units import Kind, parse_unit
from netsim.keys.declaration import Each, EachKey
from netsim.keys.members import Members
from netsim.keys.quantities import MissingScaleError, Scales, WithUnit, items_of, mapped, with_units
from netsim.scenario.conditions import Share
from netsim.scenario.inputs.policies import Policies
from netsim.scenario.inputs.tables import TableFiles
from netsim.scenario.member_keys import LISTING_SLICES, MEMBER_KEYS, members_at
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.scenario.plan import StudyPlan
from netsim.scenario.settings import DEFAULTS, KEYS, LoadedInputs, Settings, condition_of
from netsim.traces import LevelTable, Trace

# The keys that others are converted through, in the order in which they are converted themselves.
SCALES = _SLOT, _PACKET_SIZE, _CAPACITY, _DURATION = (
    "network.slot",
    "network.packet_size",
    "network.capacity",
    "flows.mean_duration",
)
_CONVERTED_THROUGH = {Kind.BIT_RATE: (_SLOT, _PACKET_SIZE), Kind.PACKET_RATE: (_SLOT,), Kind.SHARE: (_CAPACITY,)}
# Each quantity of the results is shown in the unit of the first of these keys that has one.
_SHOWN_LIKE = {
    "rate": (_CAPACITY, "flows.rates", "snapshots.threshold", "snapshots.loads"),
    "time": (_DURATION,),
    "period": ("flows.period",),
    "delay": ("network.max_delay",),
    "arrival_rate": ("flows.arrival_rate",),
}

Given = Mapping[str, object]
DisplayUnits = dict[str, tuple[str, float]]  # by quantity or swept key: a unit, and the factor from plain numbers to it


class Loaders(NamedTuple):
    """The readers of code and of tables, which keep what they have read for every point and for the result folder."""

    policies: Policies
    tables: TableFiles


class StudyUnits:
    """The units that a study's values are written in."""

    def __init__(self, plan: StudyPlan) -> None:
        self._swept = plan.swept
        self.written: dict[str, list[WithUnit]] = {}
        for key, value in plan.given():
            if items := list(with_units(value)):
                self.written.setdefault(key, []).extend(items)

    @cached_property
    def scales(self) -> set[str]:
        """The keys that some value is converted through."""
        kinds = {item.quantity.unit.kind for items in self.written.values() for item in items}
        return {key for kind in kinds for key in _CONVERTED_THROUGH.get(kind, ())}

    @cached_property
    def firsts(self) -> dict[str, WithUnit]:
        """Each key's first value with a unit. A share is no unit."""
        firsts = {key: next((item for item in items if not item.is_share), None) for key, items in self.written.items()}
        return {key: item for key, item in firsts.items() if item}

    def for_display(self, given: Given) -> DisplayUnits:
        scales = _scales(given)
        like = {key: self.written[key][0] for key in self._swept if key in self.written}
        for quantity, keys in _SHOWN_LIKE.items():
            if found := [self.firsts[key] for key in keys if key in self.firsts]:
                like[quantity] = found[0]
        units: DisplayUnits = {}
        if any(item.quantity.unit.kind != Kind.SIZE for item in self.firsts.values()):
            units = {"time": ("s", 1.0), "wait": ("s", 1.0)}
            if scales.slot:
                units["delay"] = "ms", 1000 * scales.slot
        for name, item in like.items():
            unit = item.quantity.unit
            if item.is_share and condition_of(name):
                units[name] = unit.symbol, float(1 / unit.size)
                continue
            try:
                units[name] = unit.symbol, float(1 / (unit.size * item.dimension.factor(unit.kind, scales)))
            except MissingScaleError:  # as for a share of unequal capacities
                continue
        return units


def resolve(plan: StudyPlan, units: StudyUnits, loaders: Loaders, mistakes: Mistakes) -> list[Settings]:
    """Return the settings of every point. A value that is a mistake is reported, and is missing from them."""
    given = [dict(point.merged) for point in plan.points]
    members = {each: _members(plan, each, mistakes) for each in Each}
    bit_rates = _convert(plan, units, given, members, mistakes)
    values = [{key: it for key, it in (DEFAULTS | its).items() if it is not UNREADABLE} for its in given]
    for key in KEYS.values():
        if isinstance(key, EachKey):
            _spread(plan, key, values, members[key.each], mistakes)
    policies = loaders.policies.load(given, mistakes)
    traces: dict[int, dict[str, Trace] | None] = {}
    for group in plan.alike((*MEMBER_KEYS[Each.CLASS], _SLOT)):
        traces |= dict.fromkeys(group, loaders.tables.traces(values[group[0]], mistakes))
    levels = [_level_tables(its, loaders.tables, mistakes) for its in values]
    return [
        Settings(
            has_flows=plan.kind == "flows",
            has_bit_rates=number in bit_rates or any(map(_is_in_bits, levels[number].values())),
            uses_units=bool(units.firsts),
            given=given[number] | plan.member_values(number, values[number]),
            values=values[number],
            inputs=LoadedInputs(
                code,
                options,
                traces[number],
                loaders.tables.profile(values[number], mistakes),
                loaders.tables.replay(values[number], classes, mistakes),
                levels[number],
            ),
            known_slices=slices,
            known_classes=classes,
            known_config=config,
        )
        for number, (slices, classes, (config, code, options)) in enumerate(
            zip(members[Each.SLICE], members[Each.CLASS], policies, strict=True)
        )
    ]


def _level_tables(values: Given, tables: TableFiles, mistakes: Mistakes) -> dict[str, LevelTable]:
    sources = {key: value for key, value in values.items() if isinstance(value, str | dict) and condition_of(key)}
    return {key: tables.levels(key, source, mistakes) for key, source in sources.items()}


def _is_in_bits(table: LevelTable) -> bool:
    unit = None if table is UNREADABLE or not table.unit else parse_unit(table.unit)
    return unit is not None and unit.kind == Kind.BIT_RATE


def _members(plan: StudyPlan, each: Each, mistakes: Mistakes) -> list[Members | None]:
    """Return each point's slices or classes, where they can be told."""
    found: list[Members | None] = [None] * len(plan.points)
    for group in plan.alike(MEMBER_KEYS[each]):
        given = plan.points[group[0]].merged
        members = _slices(given, mistakes) if each is Each.SLICE else members_at(given, each)
        for number in group:
            found[number] = members
    return found


def _slices(given: Given, mistakes: Mistakes) -> Members | None:
    count, listings = given.get("network.slices"), [given.get(key) for key in LISTING_SLICES]
    if UNREADABLE in (count, listings[0]):
        return None
    slices = members_at(given, Each.SLICE)
    if slices is None and UNREADABLE not in listings:
        mistakes.add("network.slices", "is required; add it under [network]")
    for key, value in zip(LISTING_SLICES, listings, strict=True):
        if count and isinstance(value, list | dict) and len(value) != count:
            mistakes.add(key, f"has {len(value)} values, but network.slices is {count}; give one for each slice")
            slices = None
    return slices


def _spread(
    plan: StudyPlan,
    key: EachKey[object],
    values: list[dict[str, object]],
    members: list[Members | None],
    mistakes: Mistakes,
) -> None:
    """Give every point one item for each member, or no value if the key does not fit its members."""
    for group in plan.alike((key.name, *MEMBER_KEYS[key.each], *SCALES, *MEMBER_KEYS[Each.SLICE])):
        first, spread = group[0], None
        has_none = key.each is Each.CLASS and plan.kind != "flows"
        if key.name in values[first] and (members[first] or has_none):
            try:
                spread = key.spread(values[first][key.name], members[first])
            except ValueError as error:
                case = plan.points[first].case if len(group) < len(values) else None
                mistakes.add(key.name, str(error), case)
        for number in group:
            if spread is None:
                values[number].pop(key.name, None)
            else:
                values[number][key.name] = spread


def _convert(
    plan: StudyPlan,
    units: StudyUnits,
    given: list[dict[str, object]],
    members: Mapping[Each, list[Members | None]],
    mistakes: Mistakes,
) -> set[int]:
    """Turn every value with a unit into plain numbers. Returns the points that have a rate in bits or bytes."""
    bit_rates, needs = set[int](), set[str]()
    for key in (key for key in dict.fromkeys([*SCALES, *units.written]) if key in units.written):
        for group in plan.alike((key, *SCALES, *MEMBER_KEYS[Each.SLICE], *MEMBER_KEYS[Each.CLASS])):
            first = given[group[0]]
            if not (items := list(with_units(first.get(key)))):
                continue
            if any(item.quantity.unit.kind == Kind.BIT_RATE for item in items):
                bit_rates.update(group)
            value = UNREADABLE
            try:
                value = _converted(key, first, {each: its[group[0]] for each, its in members.items()})
            except MissingScaleError as error:
                text, need = error.args
                if need not in needs:  # every value with a unit may have the same
                    needs.add(need)
                    mistakes.add(key, f"{text} {need}")
            except ValueError as error:
                mistakes.add(key, str(error))
            for number in group:
                given[number][key] = value
    return bit_rates


def _scales(given: Given) -> Scales:
    """Return the scales among a point's values, as far as they are plain numbers by now."""
    slot, size, capacity = (value if isinstance(value, float) else None for value in map(given.get, SCALES[:3]))
    longest = max(item if isinstance(item, float) else 1.0 for item in items_of(given.get(_DURATION)))
    return Scales(slot or 0.0, size, capacity, longest)


def _converted(name: str, given: Given, members: Mapping[Each, Members | None]) -> object:
    value, capacities, scales, key = given[name], given.get(_CAPACITY), _scales(given), KEYS.get(name)
    if name not in (_SLOT, _PACKET_SIZE) and UNREADABLE in (given.get(_SLOT), given.get(_PACKET_SIZE)):
        return UNREADABLE

    def converted(items: object, capacity: float | None) -> object:
        its = scales._replace(capacity=capacity)
        return mapped(items, lambda item: item.plain(its) if isinstance(item, WithUnit) else item)

    if condition_of(name):
        shares_kept = mapped(value, lambda it: Share.of(it) if isinstance(it, WithUnit) and it.is_share else it)
        return converted(shares_kept, None)
    if not any(item.is_share for item in with_units(value)) or isinstance(capacities, float | None):
        return converted(value, scales.capacity)
    # A share of capacities that differ is a rate for each slice.
    assert isinstance(key, EachKey)
    slices, own = members[Each.SLICE], members[key.each]
    if not (slices and own and isinstance(capacities, list | dict) and len(capacities) == slices.count):
        return UNREADABLE
    each = slices.spread(capacities)
    if key.each is Each.SLICE:
        items = list(map(converted, own.spread(value, None), each))
    else:
        items = [
            [converted(item, capacity) for capacity in each]
            if isinstance(item, WithUnit) and item.is_share
            else converted(item, None)
            for item in own.spread(value, None)
        ]
    if isinstance(value, dict):
        return {str(own.name(k)): item for k, item in enumerate(items) if item is not None}
    return items
