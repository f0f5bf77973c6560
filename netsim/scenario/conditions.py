"""From the keys under [conditions.NAME] to the conditions that a simulation follows."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.common.exact import common_step
from netsim.common.text import quoted
from netsim.keys.declaration import Key, KeyMistake
from netsim.keys.quantities import (
    RATE_OR_SHARE,
    Converted,
    MissingScaleError,
    Scales,
    WithUnit,
    exact,
    items_of,
    measured,
)
from netsim.keys.readers import positive
from netsim.model.conditions import Condition
from netsim.scenario.mistakes import UNREADABLE
from netsim.scenario.settings import CONDITION_KEYS, Settings, condition_of, key_named


class Share(Converted):
    """A level that is a share of the capacity. It stays one, since the condition's slices may differ."""

    @classmethod
    def of(cls, written: WithUnit) -> "Share":
        share = cls(written.check(float(written.quantity.amount)))
        share.fraction = written.quantity.amount
        return share


class _Levels(NamedTuple):
    amounts: NDArray[np.float64]
    are_shares: NDArray[np.bool_]
    unit: Fraction
    times: NDArray[np.float64] | None = None  # those of a table's rows


def build_conditions(settings: Settings) -> tuple[Condition, ...]:
    return tuple(_condition(settings, name) for name in _names(settings))


def condition_mistakes(settings: Settings) -> Iterator[tuple[Key[object], str]]:
    """Yield the first mistake of each condition whose values can all be read."""
    for name in _names(settings):
        keys = [f"conditions.{name}.{word}" for word in CONDITION_KEYS]
        values = [source.get(key) for key in keys for source in (settings.given, settings.inputs.levels)]
        if not any(value is UNREADABLE for value in values):
            try:
                _condition(settings, name)
            except KeyMistake as mistake:
                key = key_named(mistake.key)
                assert key is not None
                yield key, str(mistake)


def _names(settings: Settings) -> list[str]:
    return sorted({name for key in settings.given if (name := condition_of(key))})


def _condition(settings: Settings, name: str) -> Condition:
    """Build the condition of this name, or raise KeyMistake."""
    slices, capacity, traffic, mean_time, step = (f"conditions.{name}.{word}" for word in CONDITION_KEYS)
    given = settings.given
    if capacity in given and traffic in given:
        raise KeyMistake(capacity, f"cannot go with {traffic}; make them two conditions")
    if capacity not in given and traffic not in given:
        raise KeyMistake(capacity, f'is required, or {traffic}; give its levels, as in ["100%", "60%"]')
    if mean_time in given and step in given:
        raise KeyMistake(step, f"cannot go with {mean_time}; keep step for fixed times, or mean_time for random ones")
    key, timing = capacity if capacity in given else traffic, step if step in given else mean_time
    levels = _levels(settings, key)
    if key == capacity and (highest := levels.amounts[levels.are_shares].max(initial=0)) > 1:
        raise KeyMistake(key, f"is the share that is left, so it must be at most 100%, not {highest:.1%}")
    named = given.get(slices)
    try:
        numbers = map(settings.slices.index, named) if isinstance(named, list) else range(settings.slices.count)
        acted_on = tuple(sorted(set(numbers)))
    except ValueError as error:
        raise KeyMistake(slices, str(error)) from None
    times = _times(levels, timing, given.get(timing), key)
    return Condition(name, acted_on, key == capacity, *levels[:3], times, is_random=mean_time in given)


def _levels(settings: Settings, key: str) -> _Levels:
    if table := settings.inputs.levels.get(key):
        are_shares = np.full(len(table.values), table.unit == "%")
        if table.unit == "%":
            return _Levels(table.values / 100, are_shares, Fraction(1), table.durations)
        return _Levels(table.values, are_shares, _in_packets(settings, key, table.unit), table.durations)
    items = items_of(settings.given[key])
    unit = common_step(exact(item) for item in items if not isinstance(item, Share))  # so that rates stay exact
    amounts = [float(item if isinstance(item, Share) else exact(item) / unit) for item in items]
    return _Levels(np.array(amounts), np.array([isinstance(item, Share) for item in items]), unit)


def _in_packets(settings: Settings, key: str, unit: str) -> Fraction:
    """Return one of a table's units in packets per slot."""
    one = measured(RATE_OR_SHARE, positive)(f"1 {unit}" if unit else 1)
    if not isinstance(one, WithUnit):
        return Fraction(1)
    try:
        return one.plain(Scales(settings.network.slot, settings.network.packet_size, None, 1.0)).fraction
    except MissingScaleError as error:
        raise KeyMistake(key, f"is in {quoted(unit)}, which {error.args[1]}") from None


def _times(levels: _Levels, timing: str, written: object, key: str) -> NDArray[np.float64]:
    """Return how long each level holds. `written` is the value of the key `timing`."""
    count = len(levels.amounts)
    if levels.times is not None:
        if written is not None:
            raise KeyMistake(timing, f'cannot go with the times in the table of {key}; remove it, or set time = "none"')
        return levels.times
    if isinstance(written, list) and len(written) != count:
        times = f"{len(written):,} time{'s' * (len(written) > 1)}"
        raise KeyMistake(
            timing, f"has {times} for {count:,} level{'s' * (count > 1)}; give one for each level, or one for all"
        )
    if count == 1:
        return np.array([math.inf])
    if written is None:
        raise KeyMistake(timing, f'is required with {count:,} levels, or step for fixed times; set it, as in "5 min"')
    return np.broadcast_to(np.array(written, np.float64), count).copy()
