"""From a point's keys as they were typed to plain numbers, and back to the units that results are shown in."""

from functools import cached_property
from typing import Any

from netsim.common.units import Kind
from netsim.keys.members import Members, classes_of, slices_of
from netsim.keys.quantities import MissingScaleError, Scales, WithUnit, items_of, mapped, with_units
from netsim.scenario.grid import Grid
from netsim.scenario.memo import Memo
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.scenario.settings import DEFAULTS, KEYS

# The keys that others are converted through, in the order in which they are converted themselves.
_SCALES = ("network.slot", "network.packet_size", "network.capacity", "flows.mean_duration")
_CONVERTED_THROUGH = {Kind.BIT_RATE: _SCALES[:2], Kind.PACKET_RATE: _SCALES[:1], Kind.SHARE: _SCALES[2:3]}
_LISTING_SLICES = ("network.capacity", "snapshots.loads", "snapshots.threshold")
# Each quantity of the results is shown in the unit of the first of these keys that has one.
_SHOWN_LIKE = {
    "rate": ("network.capacity", "flows.rates", "snapshots.threshold", "snapshots.loads"),
    "time": ("flows.mean_duration",),
    "period": ("flows.period",),
    "delay": ("network.max_delay",),
    "arrival_rate": ("flows.arrival_rate",),
}


class Conversion:
    def __init__(self, grid: Grid, mistakes: Mistakes) -> None:
        self._grid, self._mistakes, self._once = grid, mistakes, Memo()
        self._needs: set[str] = set()
        self._typed: dict[str, list[WithUnit]] = {}
        for key, value in grid.given():
            if key in KEYS and (typed := list(with_units(value))):
                self._typed.setdefault(key, []).extend(typed)
        self._in_order = [key for key in dict.fromkeys([*_SCALES, *self._typed]) if key in self._typed]

    @cached_property
    def scales(self) -> set[str]:
        """The keys that some value is converted through."""
        kinds = {item.quantity.unit.kind for items in self._typed.values() for item in items}
        return {key for kind in kinds for key in _CONVERTED_THROUGH.get(kind, ())}

    @cached_property
    def varied(self) -> set[str]:
        """The entries in which plain points may differ."""
        varied = {*self._grid.varied, "slices", "classes", "wiring"}
        return varied if varied.isdisjoint(_SCALES) else varied | self._typed.keys()

    def plain(self, given: dict[str, Any]) -> dict[str, Any]:
        """Every key of a point, and its `slices` and `classes`."""
        point = DEFAULTS | given | {"uses_units": bool(self._units_of_keys)}
        point["slices"] = self._once(_slices, point["network.slices"], *(point[key] for key in _LISTING_SLICES))
        traced = point["network.traffic"] == "trace"
        point["classes"] = self._once(_classes, point["flows.traces" if traced else "flows.rates"])
        for key in self._in_order:
            scales = [point[scale] for scale in _SCALES]
            point[key] = self._once(self._converted, key, point[key], point["slices"], *scales)
        return point

    def _converted(self, key: str, value: Any, slices: Any, *scales: Any) -> Any:
        if not any(with_units(value)):
            return value
        if key not in _SCALES[:2] and any(scale is UNREADABLE for scale in scales[:2]):
            return UNREADABLE
        try:
            return _converted(key, value, slices, *scales)
        except MissingScaleError as error:
            text, need = error.args
            if need not in self._needs:  # every value with a unit may have the same
                self._needs.add(need)
                self._mistakes.add(key, f"{text} {need}")
        except ValueError as error:
            self._mistakes.add(key, str(error))
        return UNREADABLE

    @cached_property
    def _units_of_keys(self) -> dict[str, WithUnit]:
        firsts = {key: next((item for item in items if not item.is_share), None) for key, items in self._typed.items()}
        return {key: item for key, item in firsts.items() if item}

    def units(self, point: dict[str, Any]) -> dict[str, tuple[str, float]]:
        """By quantity or swept key: the scenario's unit, and the factor from plain numbers to it."""
        return self._once(self._units, *(point[key] for key in _SCALES)) if self._typed else {}

    def _units(self, slot: float, packet_size: float | None, capacity: Any, duration: Any) -> dict[str, Any]:
        scales = Scales(slot, packet_size, capacity if isinstance(capacity, float) else None, _longest(duration))
        like = {key: self._typed[key][0] for key in self._grid.swept if key in self._typed}
        for quantity, keys in _SHOWN_LIKE.items():
            if found := [self._units_of_keys[key] for key in keys if key in self._units_of_keys]:
                like[quantity] = found[0]
        units = {}
        if any(item.quantity.unit.kind != Kind.SIZE for item in self._units_of_keys.values()):
            units = {"time": ("s", 1.0), "wait": ("s", 1.0)} | ({"delay": ("ms", 1000 * slot)} if slot else {})
        for name, item in like.items():
            unit = item.quantity.unit
            try:
                units[name] = unit.symbol, float(1 / (unit.size * item.dimension.factor(unit.kind, scales)))
            except MissingScaleError:  # as for a share of unequal capacities
                continue
        return units


def _slices(*keys: Any) -> Any:
    slices = slices_of(*(None if key is UNREADABLE else key for key in keys))
    return UNREADABLE if any(key is UNREADABLE for key in (keys if slices is None else keys[:2])) else slices


def _classes(rates: Any) -> Any:
    return rates if rates is UNREADABLE else classes_of(rates)


def _longest(duration: Any) -> float:
    return max(item if isinstance(item, float) else 1.0 for item in items_of(duration))


def _converted(key: str, value: Any, slices: Any, slot: Any, packet_size: Any, capacity: Any, duration: Any) -> Any:
    def converted(items: Any, capacity: float | None) -> Any:
        scales = Scales(slot, packet_size, capacity, longest)
        return mapped(items, lambda item: item.plain(scales) if isinstance(item, WithUnit) else item)

    longest = _longest(duration) if key == "run.warmup" else 1.0
    if not any(item.is_share for item in with_units(value)):
        return converted(value, None)
    if capacity is None or isinstance(capacity, float):
        return converted(value, capacity)
    if capacity is UNREADABLE or not isinstance(slices, Members) or len(capacity) != slices.count:
        return UNREADABLE
    each = list(map(converted, slices.spread(value, None), slices.spread(capacity)))
    if isinstance(value, dict):
        return {str(slices.name(k)): item for k, item in enumerate(each) if item is not None}
    return each
