"""Prints the reference of scenario keys: python docs/keys.py > docs/keys.md"""

import sys

from netsim.common.text import as_toml
from netsim.scenario.settings import KEYS, OPTIONS, TABLES

INTRODUCTION = """\
<!-- Printed by docs/keys.py from netsim/scenario/model.py. Edit those. -->

# Scenario keys

Plain rates are in packets per slot. Plain times share one unit: seconds, once a scenario has units or traces.
A key marked *per slice* or *per class* takes one value for all, a list, or a table by name. Slices are numbered from 0.
"""


def shown(default: object) -> str:
    return "" if default is None else f"`{as_toml(default).removesuffix('.0')}`"


def reference() -> str:
    lines = [INTRODUCTION]
    for table, model in TABLES.items():
        lines += [f"## `[{table}]`", "", model.__doc__, "", "|key|default|meaning|", "|---|---|---|"]
        for name, key in KEYS.items():
            if name.startswith(f"{table}."):
                lines.append(f"|`{name.split('.')[1]}`|{shown(key.default)}|{key.meaning}|")
        if OPTIONS.startswith(table):
            lines.append("|`options`||A table of keyword arguments for your own class.|")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
