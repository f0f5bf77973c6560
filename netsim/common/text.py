"""Users' values as short, harmless text."""

import difflib
import json
import reprlib
from collections.abc import Iterable

_SPAN_UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60}
_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 60
_brief.maxlevel = 2


def printable(text: str) -> str:
    r"""Return the text with control characters spelt out, so that they cannot steer a terminal.

    >>> print(printable("débit\x1b[31m"))
    débit\x1b[31m
    """
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def quoted(value: object) -> str:
    """Return a value of any size or depth, for a message."""
    if isinstance(value, int) and abs(value) > 10**40:
        return "a number of over 40 digits"
    if shape := getattr(value, "shape", None) if not isinstance(value, type) else None:  # its repr has several lines
        return f"{type(value).__name__} of shape {shape}"
    return str(value).lower() if isinstance(value, bool) else _brief.repr(value)


def listed(values: Iterable[object], most: int = 5) -> str:
    """Return the first few of some values, for a message.

    >>> print(listed("ab"), "/", listed("abcd", most=2))
    'a' and 'b' / 'a', 'b' and 2 more
    """
    items = list(values)
    *first, last = [*map(quoted, items[:most]), *[f"{len(items) - most:,} more"] * (len(items) > most)]
    return f"{', '.join(first)} and {last}" if first else last


def suggestion(word: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word[:100], list(known), n=1)
    return f" (did you mean {printable(nearest[0])}?)" if nearest else ""


def label(value: object) -> str:
    """Return a swept value, for a table or a legend.

    >>> label(17.0), label([1.0, 2.5]), label({"voice": 1.0})
    ('17', '[1, 2.5]', '{voice: 1}')
    """
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list):
        return f"[{', '.join(map(label, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{label(key)}: {label(item)}" for key, item in value.items()) + "}"
    return printable(str(value))


def describe_span(seconds: float) -> str:
    for name, length in _SPAN_UNITS.items():
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {name}"
    return f"{seconds:.3g} s"


def as_toml(value: object) -> str:
    """Return a value on one line, as `--set` reads it.

    >>> print(as_toml({"a b": [1, 2.5]}))
    {"a b" = [1, 2.5]}
    """
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_toml(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")  # JSON allows DEL, and TOML does not
