"""Values with units, and their exact conversion to packets per slot, slots and seconds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from netsim.common.exact import as_typed
from netsim.common.text import quoted
from netsim.common.units import AmbiguousError, Kind, Quantity, parse_quantity


class Scales(NamedTuple):
    """What a point's units are converted through."""

    slot: float  # in seconds
    packet_size: float | None  # in bytes
    capacity: float | None  # that a share is of
    mean_duration: float  # that the warm-up is counted in


@dataclass(frozen=True, eq=False)
class Dimension:
    """What a key measures."""

    example: str
    kinds: tuple[Kind, ...]
    factor: Callable[[Kind, Scales], Fraction]  # from the base unit of a kind to the key's plain numbers
    plain_unit: str  # of those numbers


class MissingScaleError(ValueError):
    """A unit needs a key that the scenario lacks."""


def _slot(scales: Scales) -> Fraction:
    if not scales.slot:
        raise MissingScaleError('needs the length of a slot; set network.slot above 0, as in "10 ms"')
    return exact(scales.slot)


def _packets_per_slot(kind: Kind, scales: Scales) -> Fraction:
    if kind == Kind.SHARE:
        if scales.capacity is None:
            raise MissingScaleError("is a share of a capacity, and there is none; give it in packets per slot")
        return exact(scales.capacity)
    if kind == Kind.PACKET_RATE:
        return _slot(scales)
    if scales.packet_size is None:
        slot = "" if scales.slot else ', and network.slot above 0, as in "10 ms"'
        raise MissingScaleError(f'needs the size of a packet; set network.packet_size, as in "1250 B"{slot}')
    return _slot(scales) / (8 * exact(scales.packet_size))


_RATES = (Kind.BIT_RATE, Kind.PACKET_RATE)
RATE = Dimension(
    'a rate such as "100 Mbit/s", "2.5 MB/s" or "50 packets/s"', _RATES, _packets_per_slot, "packets per slot"
)
RATE_OR_SHARE = Dimension(
    'a rate such as "2 Mbit/s", or "2%"', (*_RATES, Kind.SHARE), _packets_per_slot, "packets per slot"
)
TIME = Dimension(
    'a time such as "10 ms", "2 s", "3 min" or "24 h"', (Kind.TIME,), lambda *_: Fraction(1), "units of time"
)
DELAY = Dimension(TIME.example, (Kind.TIME,), lambda _, scales: 1 / _slot(scales), "slots")
WARMUP = Dimension(TIME.example, (Kind.TIME,), lambda _, scales: 1 / exact(scales.mean_duration), "mean durations")
ARRIVAL_RATE = Dimension(
    'an arrival rate such as "2/s" or "120/h"', (Kind.ARRIVAL_RATE,), lambda *_: Fraction(1), "flows per unit of time"
)
SIZE = Dimension('a size such as "1250 B"', (Kind.SIZE,), lambda *_: Fraction(1, 8), "bytes")


class Converted(float):
    """A plain number that keeps its exact value: 100 Mbit/s is twenty times 5 Mbit/s with any size of packet."""

    fraction: Fraction


def exact(number: float) -> Fraction:
    return number.fraction if isinstance(number, Converted) else as_typed(number)


@dataclass(frozen=True)
class WithUnit:
    """A value as it was typed, until its point gives the scales."""

    text: str
    quantity: Quantity
    dimension: Dimension
    check: Callable[[float], float]  # of the key's range

    def __str__(self) -> str:
        return self.text

    @property
    def is_share(self) -> bool:
        return self.quantity.unit.kind == Kind.SHARE

    def plain(self, scales: Scales) -> Converted:
        try:
            fraction = self.quantity.amount * self.dimension.factor(self.quantity.unit.kind, scales)
        except MissingScaleError as error:
            raise MissingScaleError(quoted(self.text), str(error)) from None
        try:
            number = Converted(self.check(float(fraction)))
        except ValueError as error:
            raise ValueError(f"{quoted(self.text)}, once converted, {error}") from None
        number.fraction = fraction
        return number


@dataclass(frozen=True)
class Measured:
    """A reader of plain numbers, widened to text with a unit."""

    dimension: Dimension
    read: Callable[[object], float]

    def __call__(self, value: object) -> float | WithUnit:
        if not isinstance(value, str):
            return self.read(value)
        try:
            quantity = parse_quantity(value)
        except AmbiguousError as error:
            raise ValueError(f"is ambiguous as {quoted(value)}; {error}") from None
        if quantity is None or quantity.unit.kind not in self.dimension.kinds:
            raise ValueError(f"must be a number without quotes, or {self.dimension.example}, not {quoted(value)}")
        return WithUnit(" ".join(value.split()), quantity, self.dimension, self.read)


def measured(dimension: Dimension, read: Callable[[object], float]) -> Measured:
    return Measured(dimension, read)


def mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    """Return a single value, a list or a table, with each item changed."""
    if isinstance(value, list):
        return [mapped(item, change) for item in value]
    if isinstance(value, dict):
        return {name: mapped(item, change) for name, item in value.items()}
    return change(value)


def items_of(value: Any) -> list[Any]:
    """Return the values in a list or a table, or the one value."""
    return list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else [value]


def with_units(value: Any) -> Iterator[WithUnit]:
    return (item for item in items_of(value) if isinstance(item, WithUnit))


def as_written(value: Any) -> Any:
    return mapped(value, lambda item: item.text if isinstance(item, WithUnit) else item)


def as_floats(value: Any) -> Any:
    return mapped(value, lambda item: float(item) if isinstance(item, Converted) else item)
