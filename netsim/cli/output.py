"""Results on standard output, as text or JSON; progress on standard error. Nothing is read as markup."""

import json
import math
import sys
from collections.abc import Iterable, Mapping

from netsim.common.text import label, printable


def note(message: str) -> None:
    print("netsim:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def show_lines(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))


def show_json(value: object) -> None:
    print(json.dumps(_finite(value), indent=2, allow_nan=False))


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def cell(value: object, digits: int = 4) -> str:
    if isinstance(value, tuple):
        return ", ".join(cell(item, digits) for item in value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"
    return label(value)


def show_table(rows: list[dict[str, str]]) -> None:
    """Print a table at its full width, since one that wraps or is cut loses digits."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in rows[0]:
        table.add_column(Text(printable(heading)), justify="right")
    for row in rows:
        table.add_row(*map(Text, row.values()))
    Console(width=100_000, highlight=False).print(table)


def show_fields(fields: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        show_json(dict(fields))
        return
    width = max(map(len, fields))
    show_lines(f"{name:<{width}}  {cell(value, 6)}" for name, value in fields.items())
