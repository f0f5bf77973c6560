"""A scenario key, declared once. Its checks, its conversion and its line in the manual all follow from this."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum, Flag, auto
from functools import cached_property
from typing import Any, Generic, NamedTuple, Self, TypeVar, cast, overload

from netsim.keys import readers
from netsim.keys.members import REQUIRED, Members
from netsim.keys.quantities import Measured, WithUnit, items_of
from netsim.keys.readers import Reader

Value = TypeVar("Value", covariant=True)
Item = TypeVar("Item", covariant=True)
Result = TypeVar("Result")


class Each(Enum):
    """What a key gives one value for."""

    SLICE = "slice"
    CLASS = "class"


class Trait(Flag):
    """What `solve` must know of a key to vary it."""

    NONE = 0
    MORE_IS_WANTED = auto()  # people ask for its highest value within a limit, and for the least of other keys
    CAPACITY = auto()  # it sizes the network, so the demand is held while it varies
    DEMAND = auto()  # one of the alternative ways to say how many flows arrive
    SHARE_OF_CAPACITY = auto()  # an amount of traffic that is written as a share of the capacity
    PROPORTIONS = auto()  # a factor on all its values changes nothing
    ONLY_PACKETS = auto()  # it changes what happens to packets, and not which flows are admitted
    ONLY_REWARDS = auto()  # it changes admissions only under a controller that heeds rewards


class Condition(NamedTuple):
    """Something that holds at some points of a study."""

    words: str  # that complete "the key has no effect …"
    holds: Callable[[Any], object]  # is given the point's settings


def is_number(item: object) -> bool:
    """Return whether a value that a key has read is a number, with or without a unit."""
    return isinstance(item, int | float | WithUnit) and not isinstance(item, bool)


class Key(Generic[Value]):
    """A key with one value. `Value` is its type once any unit is converted.

    Args:
        name: The dotted name, such as `controller.budget`. In a table of keys, it is left empty and filled in.
        read: Checks a value as it was written, and raises a ValueError that says what is allowed.
        default: The value where the scenario gives none.
        meaning: Its description in the manual.
        label: Its name on an axis, if that is not its own last word.
        unit: The unit of its plain numbers, unless `read` is `measured` and so knows it.
        unused: The conditions under which it has no effect.
        traits: What `solve` must know of it.
    """

    def __init__(
        self,
        name: str,
        read: Reader[object],
        default: Value,
        meaning: str,
        *,
        label: str = "",
        unit: str = "",
        unused: Sequence[Condition] = (),
        traits: Trait = Trait.NONE,
    ) -> None:
        self.name, self.read, self.meaning, self.unused, self.traits = name, read, meaning, unused, traits
        self.default: object = default
        self._label, self.unit = label, read.dimension.plain_unit if isinstance(read, Measured) else unit

    @property
    def label(self) -> str:
        return self._label or self.name.rpartition(".")[2].replace("_", " ")

    def accepts(self, value: object) -> bool:
        try:
            self.read(value)
        except ValueError:
            return False
        return True

    @cached_property
    def number_type(self) -> type | None:
        """`int` if its reader takes only whole numbers, `float` if it takes others too, and None if it takes none."""
        if self.accepts(1) and isinstance(self.read(1), list):  # it lists slices, and takes a number for a name
            return None
        read = [item for sample in (1, 0.5, [1]) if self.accepts(sample) for item in items_of(self.read(sample))]
        numbers = list(filter(is_number, read))
        return None if not numbers else int if all(isinstance(item, int) for item in numbers) else float

    @overload
    def __get__(self, point: None, table: type) -> Self: ...
    @overload
    def __get__(self, point: "KeyValues", table: type) -> Value: ...
    def __get__(self, point: "KeyValues | None", table: type) -> "Self | Value":
        """In a table of keys, `Table.name` is the key, and `table.name` its value at a point."""
        return self if point is None else point[self]

    def __repr__(self) -> str:
        return f"<key {self.name}>"


class EachKey(Key[tuple[Item, ...]]):
    """A key with a value for each slice or class. Users write one value for all, a list, or a table by name.

    `read` checks one item. A member that a table leaves out takes `default`, unless the key is `complete`.
    With `example`, one value for all is refused, and the message shows that example.
    """

    def __init__(
        self,
        name: str,
        each: Each,
        read: Reader[object],
        default: Item,
        meaning: str,
        *,
        complete: bool = False,
        example: str = "",
        label: str = "",
        unit: str = "",
        unused: Sequence[Condition] = (),
        traits: Trait = Trait.NONE,
    ) -> None:
        super().__init__(name, read, (), meaning, label=label, unit=unit, unused=unused, traits=traits)
        self.read_item, self.read = read, readers.for_each(each.value, read, example)
        self.each, self.default, self.complete = each, default, complete

    def spread(self, value: object, members: Members | None) -> tuple[object, ...]:
        """Return one item for each member. Raises a ValueError if the value does not fit them."""
        if members is None:
            return ()
        if value is None:
            return (self.default,) * members.count
        return tuple(members.spread(value, REQUIRED if self.complete else self.default))


class UnreadableError(LookupError):
    """The value that was asked for is itself a mistake, which has been reported."""


class KeyValues:
    """The value of every key at one point, in plain numbers. A key for each slice or class gives a tuple."""

    def __init__(self, values: Mapping[str, object]) -> None:
        self._values = values

    def __getitem__(self, key: Key[Result]) -> Result:
        try:
            return cast(Result, self._values[key.name])
        except KeyError:
            raise UnreadableError(key.name) from None


class KeyMistake(ValueError):  # noqa: N818 (KeyError is taken)
    """A key's value does not suit the rest of its point. The message continues the key's name, and gives the fix."""

    def __init__(self, key: "Key[object] | str", message: str) -> None:
        super().__init__(message)
        self.key = key if isinstance(key, str) else key.name
