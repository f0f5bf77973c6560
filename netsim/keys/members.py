"""A point's slices or classes, and the keys that give a value for each: one for all, a list, or by name."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from netsim.common.text import label, listed, quoted, suggestion
from netsim.keys.quantities import as_written

REQUIRED = object()
Result = TypeVar("Result")


@dataclass(frozen=True)
class Members:
    noun: str
    plural: str
    count: int
    names: tuple[str, ...]  # slices may have none
    numbered: bool  # whether a number from 0 may stand for a name

    @cached_property
    def _indices(self) -> dict[str, int]:
        numbers = {str(index): index for index in range(self.count if self.numbered else 0)}
        return numbers | {name: index for index, name in enumerate(self.names)}

    def index(self, name: str | int) -> int:
        if isinstance(name, int) and self.numbered and 0 <= name < self.count:
            return name
        if name in self._indices:
            return self._indices[str(name)]
        known = [listed(self.names)] if self.names else []
        known += [f"numbered 0 to {self.count - 1}"] if self.numbered else []
        naming = "" if self.names or isinstance(name, int) else ", unless network.capacity names them"
        raise ValueError(
            f"there is no {self.noun} {quoted(name)}{suggestion(str(name), self.names)}; "
            f"the {self.plural} are {', '.join(known)}{naming}"
        )

    def spread(self, value: Any, missing: Any = REQUIRED) -> list[Any]:
        """Return a value for each member. Those that a table leaves out get `missing`, as all do without a value."""
        if isinstance(value, list):
            if len(value) != self.count:
                members = self.noun if self.count == 1 else self.plural
                raise ValueError(f"has {len(value)} values for {self.count} {members}; give one for each {self.noun}")
            return value
        if not isinstance(value, dict):
            return [missing if value is None else value] * self.count
        given = {self.index(name): item for name, item in value.items()}
        if len(given) < len(value):
            raise ValueError(f"gives a {self.noun} both by name and by number; keep one of them")
        if missing is REQUIRED and len(given) < self.count:
            absent = [self.name(index) for index in range(self.count) if index not in given]
            raise ValueError(f"leaves out {listed(absent)}; give a value for each {self.noun}")
        return [given.get(index, missing) for index in range(self.count)]

    def name(self, index: int) -> str | int:
        return self.names[index] if self.names else index


def slices_of(count: int | None, *per_slice: Any) -> Members | None:
    """Make the slices from their number, or from the first key that lists or names them."""
    names = next((tuple(value) for value in per_slice if isinstance(value, dict)), ())
    count = count or next((len(value) for value in per_slice if isinstance(value, list | dict)), None)
    if count is None:
        return None
    return Members("slice", "slices", count, names if len(names) == count else (), numbered=True)


def classes_of(rates: Any) -> Members | None:
    """Make the classes from their rates or traces. Those of a list are named for their rates."""
    if not rates:
        return None
    names = list(rates) if isinstance(rates, dict) else numbered([f"rate {label(rate)}" for rate in as_written(rates)])
    return Members("class", "classes", len(names), tuple(names), numbered=False)


def numbered(names: list[str]) -> list[str]:
    """
    >>> numbered(["a", "b", "a"])
    ['a', 'b', 'a (2)']
    """
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def map_rows(function: Callable[..., Result], *columns: Sequence[Any]) -> list[Result]:
    """Work like `map`, but with one call for all if the rows are equal, as they are for equal slices."""
    if all(column[-1] == column[0] and column.count(column[0]) == len(column) for column in columns):
        return [function(*(column[0] for column in columns))] * len(columns[0])
    return list(map(function, *columns))
