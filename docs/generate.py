"""Writes the reference pages from the declarations of keys, columns and commands. Run it as `make reference`."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import typer

from netsim.cli.commands import app
from netsim.common.text import as_toml
from netsim.controllers.registry import CONTROLLERS
from netsim.keys.declaration import EachKey, Key
from netsim.results.metrics import METRICS
from netsim.scenario.settings import CONTROLLERS_OWN_KEYS, TABLES, ControllerKeys


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    headings = list(headings)
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("|" + "|".join(cell.replace("|", r"\|") for cell in line) + "|" for line in lines)


def code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def word_of(key: Key[object]) -> str:
    return key.name.partition(".")[2]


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
    for name, keys in TABLES.items():
        yield from (f"## `[{name}]`", keys.__doc__ or "")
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
        "`_high`. Wherever a column is named, `blocking.NAME` stands for the blocking of one class."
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


def pages() -> dict[Path, str]:
    notice = "<!-- docs/generate.py writes this page from the code. Change the code, and run `make reference`. -->"
    parts = {"keys.md": keys_page(), "columns.md": columns_page(), "commands.md": commands_page()}
    return {Path(__file__).with_name(name): "\n\n".join([notice, *its]) + "\n" for name, its in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_bytes(text.encode())
