"""From nested tables to dotted keys, with a hint for each name that is none."""

from collections.abc import Iterator, Mapping
from typing import Any

from netsim.common.text import suggestion
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.settings import KEYS, OPTIONS, TABLES, is_option


def dotted_keys(tables: Mapping[Any, Any], mistakes: Mistakes, within: str = "") -> dict[str, Any]:
    """`within` goes before the keys in messages."""
    flat: dict[str, Any] = {}
    for key, value in _flattened(tables, ""):
        if key in flat:
            mistakes.add(within + key, "is given twice; keep one of them")
        elif key in KEYS or is_option(key):
            flat[key] = value
        else:
            # A hint takes time, and a file may have thousands of such keys.
            mistakes.add(within + key, "is unknown" if mistakes.are_many else _hint(key, isinstance(value, Mapping)))
    return flat


def _flattened(tables: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in tables.items():
        key = f"{prefix}{name}"
        if (key in TABLES or key == OPTIONS) and isinstance(value, Mapping):
            yield from _flattened(value, f"{key}.")
        else:
            yield key, value


def _hint(key: str, is_table: bool) -> str:
    table, dot, name = key.partition(".")
    if key in TABLES:
        return f"must be a table, written [{key}]"
    if key == OPTIONS:
        return f'must be a table of names and values; to sweep one of them, name it as "{key}.NAME"'
    if is_table and not dot:
        known = [*TABLES, "sweep", "cases"]
        return f"is not a table{suggestion(key.lower(), known)}; they are {', '.join(known)}"
    if (whole := ".".join(key.split(".")[:2])) in KEYS:
        return f"is not a key; give all of {whole}, as in {{ a = 1, b = 2 }}"
    elsewhere = [known for known in KEYS if known.split(".")[1] == (name or table).lower()]
    own = [known.split(".")[1] for known in (*KEYS, OPTIONS) if known.startswith(f"{table}.")]
    nearest = suggestion(name, own)
    if elsewhere:
        nearest = f" (did you mean {elsewhere[0]}{nearest.replace(' (did you mean', ', or') or '?)'}"
    allowed = f"[{table}] takes {', '.join(own)}" if own else "a key is written table.key, as flows.load"
    return f"is not a key{nearest or suggestion(key.lower(), KEYS)}; {allowed}"
