"""Results on standard output, as text or JSON; progress on standard error. Nothing is read as markup."""

import json
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from netsim.text import label, printable

if TYPE_CHECKING:
    from netsim.results import PointResult
    from netsim.traces import Trace


def note(message: str) -> None:
    print("netsim:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def show_lines(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich import progress
    from rich.console import Console

    columns = (
        "replications",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )

    def advance(done: int, total: int) -> None:
        if not bar.tasks:
            note(f"running {total - done:,} of {total:,} replications" + (f"; {done:,} are stored" if done else ""))
            bar.add_task("", total=total)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        yield advance
    finally:
        if not bar.disable:
            bar.stop()


def _show_json(value: object) -> None:
    print(json.dumps(_finite(value), indent=2, allow_nan=False))


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _text(value: object, digits: int = 4) -> str:
    if isinstance(value, tuple):
        return ", ".join(_text(item, digits) for item in value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"
    return label(value)


def _show_table(rows: list[dict[str, str]]) -> None:
    """At its full width: a table that wraps or is cut loses digits."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in rows[0]:
        table.add_column(Text(heading), justify="right")
    for row in rows:
        table.add_row(*map(Text, row.values()))
    Console(width=100_000, highlight=False).print(table)


def show_fields(fields: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        _show_json(dict(fields))
        return
    width = max(map(len, fields))
    show_lines(f"{name:<{width}}  {_text(value, 6)}" for name, value in fields.items())


def show_study(points: list["PointResult"], as_json: bool) -> None:
    if as_json:
        _show_json([point.values | point.columns | {"classes": point.classes} for point in points])
        return
    optional = ["undecided", "dropped", "wait", "packet_delay", "exact_blocking"]
    shown = [
        "lower_bound",
        "wrong",
        *(name for name in optional if any(point.columns[name] > 0 for point in points)),
    ]
    rows = []
    for point in points:
        row, columns = {key.split(".")[1]: label(value) for key, value in point.values.items()}, point.columns
        for name in ("blocking", "slots"):
            low, high = (_text(columns[f"{name}_{end}"], 3) for end in ("low", "high"))
            row |= {name: _text(columns[name]), f"{name} 95%": "-" if low == "-" else f"{low} to {high}"}
        rows.append(row | {name: _text(columns[name]) for name in shown})
    _show_table(rows)


def show_bound(fields: dict[str, Any], as_json: bool) -> None:
    show_fields(fields, as_json)
    if fields["outcome"] == "undecided":
        note("no answer can be proven on these loads, which tie or sit on the threshold; a --tolerance would help")


def show_decisions(rows: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        _show_json(rows)
        return
    runs: Counter[tuple[str, int | None, bool]] = Counter()
    slots = runs.copy()
    for row in rows:
        answer = row["outcome"], row["slice"], row["wrong"]
        runs[answer] += 1
        slots[answer] += row["slots"]
    table = [
        {
            "outcome": answer[0],
            "slice": _text(answer[1]),
            "runs": str(count),
            "mean slots": _text(slots[answer] / count),
            "wrong": str(count * answer[2]),
        }
        for answer, count in runs.most_common()
    ]
    if len(table) > 1:
        totals = "all", "", len(rows), slots.total() / len(rows), sum(row["wrong"] for row in rows)
        table.append(dict(zip(table[0], map(_text, totals), strict=True)))
    _show_table(table)


def show_trace(trace: "Trace", as_json: bool) -> None:
    units = {
        "packets": "",
        "duration": "seconds",
        "rate": f"packets per slot of {trace.slot:g} s",
        "dispersion": "variance / mean of one slot's count",
        "suggested_dispersion": f"the same over {trace.window} slots; set controller.dispersion to it",
    }
    values = {name: getattr(trace, name) for name in units}
    if not as_json:
        digits = {name: 10 if name == "duration" else 3 for name in units}
        values = {name: f"{_text(value, digits[name]):<10} {units[name]}".rstrip() for name, value in values.items()}
    show_fields(values, as_json)
