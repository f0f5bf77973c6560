"""The kinds of value that scenario keys take. Each refusal says what is allowed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any, TypeVar

from netsim.common.text import quoted, suggestion
from netsim.errors import InputError
from netsim.keys.quantities import RATE_OR_SHARE, WithUnit, measured
from netsim.model import limits
from netsim.traces.options import TableOptions

Value = TypeVar("Value")
Reader = Callable[[Any], Value]
Source = str | dict[str, str]

# Text such as "100 Mbs" is a mistyped rate, and not the name of a file.
_LIKE_A_QUANTITY = re.compile(r"[-+−]?[\d.,][\d.,_\s]*(?:[eE][-+]?\d+)?(?:[^\W\d_]|[\s%/])*")
TOO_DEEP = f"is nested more than {limits.NESTING} deep; a scenario needs only tables of keys"


def plain(value: Any, depth: int = 0) -> Any:
    """A value from Python as TOML would give it: NumPy's and pandas' types, tuples and ranges undone."""
    if depth > limits.NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, str | bytes | type):
        return value
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if getattr(value, "ndim", None) == 0:
        # Through its text, so that a float32 of 0.1 stays the 0.1 that was typed.
        return float(str(value)) if value.dtype.kind == "f" else value.item()
    if isinstance(value, list | tuple | range) or hasattr(value, "ndim"):
        if len(value[: limits.POINTS + 1]) > limits.POINTS:
            raise InputError(
                f"has over {limits.POINTS:,} values; the limits are {limits.SLICES:,} slices, "
                f"{limits.CLASSES:,} classes and {limits.POINTS:,} sweep points"
            )
        return [plain(item, depth + 1) for item in value]
    return value


def _refusal(allowed: str, value: object) -> ValueError:
    return ValueError(f"must be {allowed}, not {quoted(value)}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def number(least: float, most: float = limits.LARGEST) -> Reader[float]:
    def read(value: Any) -> float:
        if not (_is_number(value) and least <= value <= most):
            raise _refusal(f"a number from {least:g} to {most:g}", value)
        return float(value) + 0.0  # turns −0.0 into 0.0

    return read


def positive(value: Any) -> float:
    if _is_number(value) and value <= 0:
        raise _refusal("a number above 0", value)
    return number(1 / limits.LARGEST)(value)


def probability(value: Any) -> float:
    if not (_is_number(value) and 0 < value < 1):
        raise _refusal("a number between 0 and 1, both excluded", value)
    return float(value)


def count(least: int, most: int) -> Reader[int]:
    def read(value: Any) -> int:
        if not (_is_number(value) and least <= value <= most and (isinstance(value, Integral) or value % 1 == 0)):
            raise _refusal(f"a whole number from {least} to {most:,}", value)
        return int(value)

    return read


def whole_argument(name: str, value: Any, least: int, most: int) -> int:
    """A function's argument that is a count, but no scenario key."""
    try:
        return count(least, most)(plain(value))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def choice(*names: str, otherwise: str = "") -> Reader[str]:
    """One of the names, in any case and with any of space, hyphen and underscore."""

    def read(value: Any) -> str:
        name = re.sub(r"[\s_-]+", "-", value.strip().lower()) if isinstance(value, str) else ""
        if name not in names:
            raise ValueError(f"{_refusal(' | '.join(names) + otherwise, value)}{suggestion(name, names)}")
        return name

    return read


def boolean(value: Any) -> bool:
    if not isinstance(value, bool):
        raise _refusal("true or false, without quotes", value)
    return value


def dispersion(value: Any) -> float | str:
    if isinstance(value, str):
        return choice("auto", otherwise=" or a number from 1")(value)
    return number(1, 1e9)(value)


def option(value: Any) -> Any:
    """An argument of a user's class. It must fit in TOML, so that a result folder can keep it."""
    if isinstance(value, list):
        return [option(item) for item in value]
    if isinstance(value, dict) and all(isinstance(name, str) for name in value):
        return {name: option(item) for name, item in value.items()}
    if isinstance(value, PathLike):
        return str(fspath(value))
    if not isinstance(value, str | int | float):
        raise _refusal("a number, text, true or false, or a list or table of those", value)
    return value


def listing(read: Reader[Value], most: int, noun: str, example: str) -> Reader[list[Value]]:
    def read_list(value: Any) -> list[Value]:
        if not isinstance(value, list):
            raise _refusal(example, value)
        return list(_items(dict(enumerate(value)), read, most, noun).values())

    return read_list


def table(read: Reader[Value], most: int, noun: str, example: str) -> Reader[dict[str, Value]]:
    def read_table(value: Any) -> dict[str, Value]:
        if not isinstance(value, dict) or not all(isinstance(name, str) for name in value):
            raise _refusal(example, value)
        return _items(value, read, most, noun)

    return read_table


def _items(items: Mapping[Any, Any], read: Reader[Value], most: int, noun: str) -> dict[Any, Value]:
    if not 1 <= len(items) <= most:
        raise ValueError(f"must name from 1 to {most:,} {noun}, not {len(items):,}")
    values, mistakes = {}, []
    for name, item in items.items():
        try:
            values[name] = read(item)
        except ValueError as error:
            mistakes.append(f"{f'item {name}' if isinstance(name, int) else quoted(name)} {error}")
    if mistakes:
        raise ValueError("; ".join(mistakes[:5]))
    return values


def for_each(member: str, read: Reader[object], example: str = "") -> Reader[object]:
    """A list, or a table by name, for each "slice" or "class". Without an `example`, also one value for all."""
    most, noun, name = (
        (limits.SLICES, "slices", "critical") if member == "slice" else (limits.CLASSES, "classes", "voice")
    )
    shown = example or f"a table by name, such as {{ {name} = 2 }}"
    read_list, read_table = listing(read, most, noun, shown), table(read, most, noun, shown)

    def read_any(value: object) -> object:
        if isinstance(value, list):
            return read_list(value)
        return read_table(value) if example or isinstance(value, dict) else read(value)

    return read_any


def some_slices(value: Any) -> list[str | int]:
    """The slices that a class may use."""
    if value == []:
        raise ValueError("is allowed on no slice; name at least one, or leave it out to allow all")
    slices = value if isinstance(value, list) else [value]
    for item in slices:
        if not isinstance(item, str | int) or isinstance(item, bool):
            raise _refusal('slices by name or number, such as ["critical", 0]', item)
    return slices


def profile(value: Any) -> list[float] | Source:
    if not isinstance(value, list):
        return source(value, 'a list such as [1, 3, 2], a file name, or a table such as { file = "day.csv" }')
    steps = listing(number(0), limits.PROFILE_STEPS, "steps", "")(value)
    if not any(steps):
        raise ValueError("is all 0; give some step a value above 0")
    return steps


def levels(value: Any) -> float | WithUnit | list[float | WithUnit] | Source:
    """A condition's rate or share, a list of them, or their table. A table is a str or a dict, and nothing else is."""
    read = measured(RATE_OR_SHARE, number(0))
    if isinstance(value, list):
        return listing(read, limits.POINTS, "levels", "")(value)
    if isinstance(value, dict | PathLike) or (isinstance(value, str) and not _LIKE_A_QUANTITY.fullmatch(value.strip())):
        return source(value, 'a rate, a share, a list of them, or a table such as { file = "week.csv" }')
    return read(value)


def source(value: Any, example: str = 'a file name, or a table such as { file = "call.csv", unit = "ms" }') -> Source:
    """A file name, or a table with `file` and the options for reading it."""
    if isinstance(value, str | PathLike):
        return str(fspath(value))
    if not isinstance(value, dict) or not isinstance(value.get("file"), str | PathLike):
        raise _refusal(example, value)
    known = [field.name for field in fields(TableOptions)]
    options = {name: str(option) for name, option in value.items() if name != "file"}
    if unknown := [name for name in options if name not in known]:
        name = unknown[0]
        raise ValueError(f"has no option {quoted(name)}{suggestion(str(name), known)}; it takes {', '.join(known)}")
    TableOptions(**options)  # type: ignore[arg-type]  # refuses a value that is not among its choices
    return {"file": fspath(value["file"])} | options
