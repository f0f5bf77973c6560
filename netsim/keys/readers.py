"""The kinds of value that scenario keys take. Each refusal says what is allowed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from datetime import date, time
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any, TypeVar

from netsim.common.frames import Data, is_column
from netsim.common.text import quoted, suggestion
from netsim.errors import InputError
from netsim.keys.quantities import RATE_OR_SHARE, WithUnit, mapped, measured
from netsim.model import limits
from netsim.traces.options import TableOptions

Value = TypeVar("Value")
Reader = Callable[[Any], Value]
Source = str | dict[str, Any]  # the name of a file or a `Data`, alone or under "file" or "data" beside its options

# Text such as "100 Mbs" is a mistyped rate, and not the name of a file.
_LIKE_A_QUANTITY = re.compile(r"[-+−]?[\d.,][\d.,_\s]*(?:[eE][-+]?\d+)?(?:[^\W\d_]|[\s%/])*")
TOO_DEEP = f"is nested more than {limits.NESTING} deep; a scenario needs only tables of keys"


class _Values(list[Any]):
    """The values of an array or a Series. It is kept too, for the keys that read it as a table."""

    original: Any


def plain(value: Any, depth: int = 0) -> Any:
    """Return a value as TOML would give it, with plain numbers and lists for NumPy's types, tuples and ranges.

    A DataFrame stays as it is, and so does an array that is too long to be anything but a table.
    """
    if depth > limits.NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, str | bytes | type | _Values) or hasattr(value, "columns"):
        return value
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if getattr(value, "ndim", None) == 0:
        # Through its text, so that a float32 of 0.1 stays the 0.1 that was typed.
        return float(str(value)) if value.dtype.kind == "f" else value.item()
    if isinstance(value, list | tuple | range) or hasattr(value, "ndim"):
        if len(value[: limits.POINTS + 1]) > limits.POINTS:
            if hasattr(value, "ndim") and (depth or value.ndim > 1 or _is_indexed(value)):
                return value
            raise InputError(
                f"has over {limits.POINTS:,} values; the limits are {limits.SLICES:,} slices, "
                f"{limits.CLASSES:,} classes and {limits.POINTS:,} sweep points"
            )
        items = [plain(item, depth + 1) for item in value]
        if hasattr(value, "ndim"):
            items = _Values(items)
            items.original = value
        return items
    return value


def _original(value: Any) -> Any:
    return value.original if isinstance(value, _Values) else value


def _is_indexed(value: Any) -> bool:
    return hasattr(value, "iloc") and is_column(value.index)


def _is_table(value: Any) -> bool:
    """Return whether a value from Python is more than a list of numbers."""
    value = _original(value)
    return hasattr(value, "ndim") and (value.ndim > 1 or bool(getattr(value.dtype, "names", ())) or _is_indexed(value))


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
    """Check a function's argument that is a count, but no scenario key."""
    try:
        return count(least, most)(plain(value))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def choice(*names: str, otherwise: str = "") -> Reader[str]:
    """Return a reader of one of the names, in any case and with any of space, hyphen and underscore."""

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
    """Read an argument of a user's class. It must fit in TOML, so that a result folder can keep it."""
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
    """Return a reader of a list or table by "slice" or "class". Without an `example`, it takes one value for all."""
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
    """Read the slices that a class may use."""
    if value == []:
        raise ValueError("is allowed on no slice; name at least one, or leave it out to allow all")
    slices = value if isinstance(value, list) else [value]
    for item in slices:
        if not isinstance(item, str | int) or isinstance(item, bool):
            raise _refusal('slices by name or number, such as ["critical", 0]', item)
    return slices


def profile(value: Any) -> list[float] | Source:
    if not isinstance(value, list) or _is_table(value):
        return source(value, 'a list such as [1, 3, 2], a file name, or a table such as { file = "day.csv" }')
    steps = listing(number(0), limits.PROFILE_STEPS, "steps", "")(value)
    if not any(steps):
        raise ValueError("is all 0; give some step a value above 0")
    return steps


def levels(value: Any) -> float | WithUnit | list[float | WithUnit] | Source:
    """Read a condition's rate or share, a list of them, or their table. Only a table gives a str or a dict."""
    read = measured(RATE_OR_SHARE, number(0))
    if isinstance(value, list) and not _is_table(value):
        return listing(read, limits.POINTS, "levels", "")(value)
    is_file = isinstance(value, str) and not _LIKE_A_QUANTITY.fullmatch(value.strip())
    if is_file or isinstance(value, dict | PathLike | list) or hasattr(value, "ndim"):
        return source(value, 'a rate, a share, a list of them, or a table such as { file = "week.csv" }')
    return read(value)


def source(value: Any, example: str = 'a file name, or a table such as { file = "call.csv", unit = "ms" }') -> Source:
    """Read a file name or data from Python, alone or in a table with the options for reading it."""
    if isinstance(value, Data):
        return value
    if isinstance(value, str | PathLike):
        return str(fspath(value))
    if hasattr(_original(value), "ndim"):
        return Data.of(_original(value))
    if not isinstance(value, dict) or len(keys := value.keys() & {"file", "data"}) != 1:
        raise _refusal(example, value)
    held = value[key := keys.pop()]
    if key == "data" and not (isinstance(held, Data | list) or hasattr(held, "ndim")):
        raise ValueError(f"has data that is no DataFrame, Series or array but {quoted(held)}; name a file with file")
    if key == "file" and not isinstance(held, str | PathLike):
        is_data = hasattr(_original(held), "ndim")
        raise (
            ValueError("has data under file; give a DataFrame or an array as data")
            if is_data
            else _refusal(example, value)
        )
    known = [field.name for field in fields(TableOptions)]
    options: dict[str, Any] = {
        name: _where(it) if name == "where" else str(it) for name, it in value.items() if name != key
    }
    if unknown := [name for name in options if name not in known]:
        name = unknown[0]
        raise ValueError(f"has no option {quoted(name)}{suggestion(str(name), known)}; it takes {', '.join(known)}")
    TableOptions(**options)  # refuses a value that is not among its choices
    return {key: Data.of(held) if type(held) is list else source(held)} | options


def _where(value: Any) -> dict[str, object]:
    """Read the cells that keep a row, by their column. They are only ever compared as text."""
    if isinstance(value, dict) and value:
        cells = {
            str(name): sorted(it, key=str) if isinstance(it, set | frozenset) else it for name, it in value.items()
        }
        cells = {
            name: mapped(it, lambda cell: cell.isoformat() if isinstance(cell, date | time) else cell)
            for name, it in cells.items()
        }
        lists = [it if isinstance(it, list) else [it] for it in cells.values()]
        if all(its and all(isinstance(cell, str | int | float) for cell in its) for its in lists):
            return cells
    allowed = 'a value or a list of values for each column, as in where = { status = "ANSWERED" }'
    raise ValueError(f"needs {allowed}, not {quoted(value)}; for other conditions, filter a DataFrame in Python")
