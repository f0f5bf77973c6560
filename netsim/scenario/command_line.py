"""Values as they are typed on the command line: TOML, with bare words as strings."""

import re
from typing import Any

from netsim.common.text import as_toml, quoted
from netsim.errors import InputError
from netsim.scenario.files import parse_toml

_TOKEN = re.compile(r"""("(?:[^"\\]|\\.)*"|'[^']*'|[][{},=])""")
_NUMBER_THEN_QUANTITY = re.compile(r"[\[,] *(\d+,\d+ ?(?:[^\W\d_]|/)+)(?= *[],])")


def parse_value(text: str) -> Any:
    """
    >>> parse_value("1e5"), parse_value("least loaded"), parse_value("[any, {voice = call.pcap}]")
    (100000.0, 'least loaded', ['any', {'voice': 'call.pcap'}])
    """
    text = text.strip()
    if not text.startswith(("[", "{", '"', "'")):
        return _bare(text)
    if mixed := _NUMBER_THEN_QUANTITY.search(text):
        raise InputError(f"{quoted(mixed[1])} may be one value or two; write decimals with a point, and each unit")
    tokens = [token.strip() for token in _TOKEN.split(text) if token.strip()]
    for index, token in enumerate(tokens):
        if not _TOKEN.fullmatch(token):
            value = token if tokens[index + 1 : index + 2] == ["="] else _bare(token)
            tokens[index] = repr(value) if isinstance(value, float) else as_toml(value)
    try:
        return parse_toml("value = " + " ".join(tokens))["value"]
    except InputError:
        raise InputError(f"cannot read {quoted(text)}; check its brackets, quotes and commas") from None


def _bare(text: str) -> Any:
    if re.fullmatch(r"[+-]?(\d+\.|\.\d+)([eE][+-]?\d+)?", text):  # people type .5, which TOML does not allow
        return float(text)
    try:
        value = parse_toml(f"value = {text}")["value"] if re.fullmatch(r"[\w.+-]+", text) else text
    except InputError:
        return text
    return value if isinstance(value, int | float) else text


def parse_loads(text: str, option: str = "--loads") -> list[Any]:
    """
    >>> parse_loads("17, 20,23"), parse_loads("[1 2.5]")
    ([17, 20, 23], [1, 2.5])
    """
    text = text.strip().removeprefix("[").removesuffix("]").strip()
    items = text.removesuffix(",").split(",") if "," in text else re.split(r"\s*;\s*|\s+", text)
    if re.fullmatch(r"\d+,\d+(,\s+\d+,\d+)+", text):
        raise InputError(f"{option}: {quoted(text)} may have decimal commas; write decimals with a point")
    return [_bare(item.strip()) for item in items]


def parse_per_slice(text: str, option: str) -> Any:
    """Parse one value for all slices, or a list with one for each.

    >>> parse_per_slice("24", "--threshold"), parse_per_slice("95,18,4.5", "--threshold")
    (24, [95, 18, 4.5])
    """
    values = parse_loads(text, option)
    return values[0] if len(values) == 1 else values


def parse_assignments(option: str, assignments: list[str]) -> dict[str, Any]:
    """Parse the KEY=VALUE of `--set`, or the KEY=A,B,C of `--sweep`."""
    parsed = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            example = "flows.load=0.2,0.5" if option == "--sweep" else "flows.load=0.5"
            raise InputError(f"{option} {quoted(assignment)}: give a key and a value, as in {option} {example}")
        try:
            parsed[key.strip()] = parse_value(f"[{text}]" if option == "--sweep" else text)
        except InputError as error:
            raise InputError(f"{option} {key}: {error}") from None
    return parsed
