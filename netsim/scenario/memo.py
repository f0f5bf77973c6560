"""Work that the points of a sweep share."""

from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class Memo:
    """Calls a pure function once for each set of arguments.

    Arguments are told apart by identity, which costs nothing even for a list of thousands of slices. That suffices
    because points share the very objects that they do not vary.
    """

    def __init__(self) -> None:
        self._results: dict[tuple[Any, ...], tuple[Any, Any]] = {}

    def __call__(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        key = (function, *map(id, arguments))
        known = self._results.get(key)
        if known is None:
            known = self._results[key] = function(*arguments), arguments  # kept alive, so that no identity is reused
        result: Result = known[0]
        return result
