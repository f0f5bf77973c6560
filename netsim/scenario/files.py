"""Scenarios as they come: files, shipped names, and Python objects."""

import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from netsim.common.encoding import decode
from netsim.errors import InputError
from netsim.keys.readers import TOO_DEEP
from netsim.model import limits

# The TOML parser takes quadratic time and memory on a key with thousands of dots.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){50}""")


def shipped_folder() -> Path:
    in_wheel = Path(__file__).parent / "shipped"
    return in_wheel if in_wheel.is_dir() else Path(__file__).parents[2] / "scenarios"


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder().glob("*.toml"))}


def shipped_scenario(name: str) -> Path:
    shipped = shipped_scenarios()
    if name not in shipped:
        raise InputError(f"{name}: is not a shipped scenario; they are {', '.join(shipped)}")
    return shipped[name]


def find_scenario(name: str) -> Path:
    """Return the file of this name if there is one, and otherwise a shipped scenario."""
    path, shipped = find_file(name, [Path()]), shipped_scenarios()
    exists = os.path.exists(path)  # noqa: PTH110 (Path's may raise)
    if exists and not path.is_dir():
        return path
    if name in shipped:
        return shipped[name]
    what = "is a folder" if exists else "no such file"
    raise InputError(f"{name}: {what}; give a TOML file or a shipped scenario: {', '.join(shipped)}")


def find_file(name: str, folders: list[Path]) -> Path:
    """Return a file that a scenario names, in the first folder that has it."""
    candidates = [folder / os.path.expanduser(name) for folder in folders]  # noqa: PTH111 (Path's may raise)
    return next(filter(os.path.exists, candidates), candidates[0]).absolute()


def read_scenario(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.SCENARIO_BYTES + 1)
        if len(data) > limits.SCENARIO_BYTES:
            raise InputError(f"is over the limit of {limits.SCENARIO_BYTES:,} bytes; is it a scenario?")
        return parse_toml(decode(data))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_toml(text: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise InputError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        line = re.search(r"line (\d+)", str(error))
        where = f" in {text.split(chr(10))[int(line[1]) - 1].strip()[:80]!r}" if line else ""
        raise InputError(f"is not valid TOML: {error}{where}; {_toml_advice(text, str(error))}") from None


def _toml_advice(text: str, error: str) -> str:
    """Text pasted from a page or a word processor has spaces that look plain and are not."""
    if place := re.search(r"line (\d+), column (\d+)", error):
        character = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 : int(place[2])]
        if character and not character.isascii() and unicodedata.category(character) in ("Zs", "Zl", "Zp", "Cf"):
            return f"it has a {unicodedata.name(character).lower()} there; replace each with a plain space"
    return "write each key once, words in straight quotes, decimals with a point, and paths with / or in single quotes"
