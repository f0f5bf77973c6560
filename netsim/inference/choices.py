"""The named choices of a controller, as enums that compiled code can compare."""

from enum import IntEnum


class Stopping(IntEnum):
    CERTIFIED = 0
    THEOREM = 1
    HEURISTIC = 2


class Exploration(IntEnum):
    LIGHT = 0
    PAPER = 1


def by_name(choices: type[IntEnum]) -> dict[str, int]:
    """Return the choices under the names that users write.

    >>> list(by_name(Exploration))
    ['light', 'paper']
    """
    return {choice.name.lower().replace("_", "-"): choice.value for choice in choices}
