"""Writes the reference pages from the declarations of keys, columns, commands and public names, as `make reference`."""

import inspect
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from textwrap import dedent
from types import FunctionType
from typing import Any

import typer

import netsim
from netsim.cli.commands import app
from netsim.common.text import as_toml
from netsim.controllers.registry import CONTROLLERS
from netsim.keys.declaration import EachKey, Key
from netsim.results.metrics import METRICS
from netsim.scenario.settings import CONTROLLERS_OWN_KEYS, TABLES, ConditionKeys, ControllerKeys


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    headings = list(headings)
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("|" + "|".join(cell.replace("|", r"\|") for cell in line) + "|" for line in lines)


def code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def word_of(key: Key[object]) -> str:
    return key.name.rpartition(".")[2]


def key_table(keys: Iterable[Key[object]], *more: list[str]) -> str:
    def row(key: Key[object]) -> list[str]:
        default = "" if key.default is None else f"`{as_toml(key.default).removesuffix('.0')}`"
        shape = f"*Per {key.each.value}.* " if isinstance(key, EachKey) else ""
        return [f"`{word_of(key)}`", default, shape + key.meaning]

    return table(["key", "default", "meaning"], [*map(row, keys), *more])


def keys_page() -> Iterator[str]:
    yield "# Scenario keys"
    yield (
        "A rate without a unit is in packets per slot. Times without a unit all share one, which is the second once "
        "the scenario has [units](scenarios.md#units) or traces. A key marked *per slice* or *per class* takes a list, "
        "or a table by name, and most also take one value for all. Slices are numbered from 0."
    )
    network, *others = TABLES.values()
    for keys in network, ConditionKeys, *others:
        yield from (f"## `[{keys.name}]`", keys.__doc__ or "")
        if keys is not ControllerKeys:
            yield key_table(keys.declared_keys)
            continue
        options = ["`options`", "", "A table of keyword arguments for [your own class](policies.md#options)."]
        yield key_table([*keys.declared_keys, *CONTROLLERS_OWN_KEYS], options)
        yield "### The keys of each controller"
        rows = ([f"`{each.name}`", each.summary, code(map(word_of, each.keys))] for each in CONTROLLERS.values())
        yield table(["policy", "what it does", "its own keys"], rows)


def columns_page() -> Iterator[str]:
    yield "# Columns"
    yield (
        "These are the figures of [the tables](results.md). Each is in `summary` and `replications`, and some are in "
        "other tables too. A figure with an interval has two more columns in the summary, which end in `_low` and "
        "`_high`. Wherever a column is named, `blocking.NAME`, `unserved.NAME` and `interruption.NAME` stand for one "
        "class's figure. `note.NAME` is the mean of what [your own controller](policies.md) noted."
    )
    rows = (
        [f"`{each.name}`", each.meaning, "yes" if each.has_interval else "", code(each.tables)]
        for each in METRICS.values()
    )
    yield table(["column", "meaning", "interval", "also in"], rows)


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Results go to standard output, and progress and warnings to standard error. The exit status is 0 on success, "
        "2 for bad input, 130 after Ctrl-C, and 1 for any other failure."
    )
    for name, command in typer.main.get_command(app).commands.items():
        arguments, rows = [], []
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                written = parameter.metavar or parameter.name.upper()
                arguments.append(written if parameter.required else f"[{written}]")
            else:
                written = " ".join(filter(None, [parameter.opts[0], parameter.metavar]))
                arguments += [written] * parameter.required
            repeats = " It can be repeated." * (parameter.multiple and "repeat" not in parameter.help)
            rows.append([f"`{written}`", parameter.help + repeats])
        yield from (f"## `netsim {name}`", "\n".join(line.strip() for line in command.help.strip().splitlines()))
        yield f"```text\n{' '.join(['netsim', name, *arguments])} [OPTIONS]\n```"
        yield table(["argument", "meaning"], rows)


TOPICS = {
    "Studies": "run solve load Study",
    "One decision": "bound Bound decide",
    "A live network": "Controller Memory OpenRequest Decision Evidence",
    "Your own controller": "View gym.Agent",
    "Errors": "InputError RunError NetsimWarning",
}


def python_page() -> Iterator[str]:
    import netsim.gym

    yield "# Python"
    yield (
        "These names are public, and later releases keep them working. The modules inside the package may change. "
        "`help(netsim.run)` and the like give more detail and an example. NumPy values work wherever lists and "
        "numbers do."
    )
    explained: dict[str, str] = {}
    for topic, names in TOPICS.items():
        yield f"## {topic}"
        for name in names.split():
            public = attrgetter(name)(netsim)
            yield from (f"### `netsim.{name}`", *described(name, public, explained))
            if isinstance(public, type):
                yield from members(public, explained)


def members(public: type, explained: dict[str, str]) -> Iterator[str]:
    """Describe a class's properties in one list, and then its methods."""
    own = {name: value for name, value in vars(public).items() if not name.startswith("_") and value.__doc__}
    if properties := [name for name, value in own.items() if isinstance(value, property | cached_property)]:
        yield "Its properties are:"
        yield "\n".join(f"- `{name}`: {next(described(name, own[name], explained))}" for name in properties)
    for name, value in own.items():
        if isinstance(value, FunctionType | classmethod | staticmethod):
            full_name = f"{public.__name__}.{name}"
            yield from (f"#### `{full_name}`", *described(full_name, getattr(public, name), explained))
    if (base := public.__base__.__name__) in netsim.__all__:
        yield f"It also has all that `{base}` has."


def described(name: str, public: Any, explained: dict[str, str]) -> Iterator[str]:
    """Give a docstring's summary, parameters and result. `explained` says where each parameter's text first stood."""
    text, *sections = re.split(r"^(\w+):$", inspect.getdoc(public), flags=re.MULTILINE)
    parts = dict(zip(sections[::2], map(dedent, sections[1::2]), strict=True))
    if "Args" in parts:
        given = [each.replace(annotation=each.empty) for each in inspect.signature(public).parameters.values()]
        yield f"`{name.rpartition('.')[2]}{inspect.Signature([each for each in given if each.name != 'self'])}`"
    yield " ".join(text.partition("\n\n")[0].split())
    items = []
    listed = parts.get("Args", "") + parts.get("Attributes", "")
    for word, meaning in re.findall(r"^([*\w]+): (.*(?:\n .*)*)", listed, re.M):
        item = f"- `{word}`: {' '.join(meaning.split())}"
        first = explained.setdefault(item, name)
        items.append(item if first == name else f"- `{word}`: As for `{first}`.")
    if items:
        yield "\n".join(items)
    if returns := " ".join(parts.get("Returns", "").split()):
        yield f"**Returns:** {returns}"


def pages() -> dict[Path, str]:
    notice = "<!-- docs/generate.py writes this page from the code. Change the code, and run `make reference`. -->"
    parts = {"keys": keys_page(), "columns": columns_page(), "commands": commands_page(), "python": python_page()}
    return {Path(__file__).with_name(f"{name}.md"): "\n\n".join([notice, *its]) + "\n" for name, its in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_bytes(text.encode())
