"""A scenario key, declared once. Its checks, its conversion and its line in the manual all follow from this."""

from collections.abc import Mapping
from enum import Enum
from typing import Generic, TypeVar, cast

from netsim.keys import readers
from netsim.keys.members import REQUIRED
from netsim.keys.readers import Reader

Value = TypeVar("Value", covariant=True)
Item = TypeVar("Item", covariant=True)
Result = TypeVar("Result")


class Each(Enum):
    """What a key gives one value for."""

    SLICE = "slice"
    CLASS = "class"


class Key(Generic[Value]):
    """A key with one value. `Value` is its type once any unit is converted.

    Args:
        name: The dotted name, such as `controller.budget`.
        read: Checks a value as it was written, and raises a ValueError that says what is allowed.
        default: The value where the scenario gives none.
        meaning: Its description in the manual.
    """

    def __init__(self, name: str, read: Reader[object], default: Value, meaning: str) -> None:
        self.name, self.read, self.default, self.meaning = name, read, cast(object, default), meaning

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
    ) -> None:
        widened = readers.per_slice(read) if each is Each.SLICE else readers.per_class(read)
        super().__init__(name, readers.each_class(read, example) if example else widened, (), meaning)
        self.each, self.default, self.missing = each, default, REQUIRED if complete else default


class KeyValues:
    """The value of every key at one point, in plain numbers. A key for each slice or class gives a tuple."""

    def __init__(self, values: Mapping[str, object]) -> None:
        self._values = values

    def __getitem__(self, key: Key[Result]) -> Result:
        return cast(Result, self._values[key.name])


class KeyMistake(ValueError):  # noqa: N818 (it reads better than KeyMistakeError, and KeyError is taken)
    """A key's value does not suit the rest of its point. The message continues the key's name, and gives the fix."""

    def __init__(self, key: "Key[object] | str", message: str) -> None:
        super().__init__(message)
        self.key = key if isinstance(key, str) else key.name
