"""`netsim trace`."""

import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netsim.cli.options import Json, Text, option
from netsim.cli.output import cell, show_fields
from netsim.common.text import quoted
from netsim.errors import InputError

if TYPE_CHECKING:
    from netsim.traces import Trace


_COLUMN_HELP = "The table's column to read, by its name or by its number from 1."
_KIND_HELP = (
    "What that column holds: timestamps (each packet's time), gaps (the time since the previous packet), "
    "counts (each slot's packets) or counter (a running total of packets)."
)
_TIME_HELP = "The column that gives each row of counts its time, or none to take the rows in the order of the file."
_WHERE_HELP = "Keep only the rows with this value in this column. Repeat it for more values or more columns."
_MISSING_HELP = (
    "What to do about missing values and rows: skip them, fill them in by linear interpolation, or count them as zero."
)


def trace(
    file: Annotated[Path, typer.Argument(help="A pcap or pcapng capture, or a table of packets' times or counts.")],
    slot: Annotated[
        str, option('The length of a slot, in seconds or with a unit, as in "20 ms". The default is 0.02.', "TIME")
    ] = "0.02",
    column: Annotated[Text, option(_COLUMN_HELP, "NAME")] = None,
    kind: Annotated[Text, option(_KIND_HELP, "KIND")] = None,
    time: Annotated[Text, option(_TIME_HELP, "NAME")] = None,
    unit: Annotated[
        Text, option("The unit of times that are plain numbers: s, ms, us, ns, min, h or d.", "UNIT")
    ] = None,
    missing: Annotated[Text, option(_MISSING_HELP, "HOW")] = None,
    decimal: Annotated[Text, option('The decimal mark, which is "." or ",".', "MARK")] = None,
    dates: Annotated[Text, option("The order of day, month and year in dates: dmy, mdy or ymd.", "ORDER")] = None,
    json: Json = False,
    where: Annotated[list[str] | None, option(_WHERE_HELP, "NAME=VALUE")] = None,
) -> None:
    """Measure how bursty a trace is, and suggest the dispersion to set for it."""
    from netsim.traces import TableOptions, read_trace

    options: dict[str, Any] = {
        "column": column,
        "kind": kind,
        "time": time,
        "unit": unit,
        "missing": missing,
        "decimal": decimal,
        "dates": dates,
        "where": _wanted_cells(where) if where else None,
    }
    _show_trace(read_trace(file, _seconds(slot), TableOptions(**options)), json)


def _wanted_cells(conditions: list[str]) -> dict[str, list[str]]:
    cells: dict[str, list[str]] = {}
    for condition in conditions:
        name, equals, cell = condition.strip("{ }").partition("=")  # also as a scenario spells it
        if not equals:
            raise InputError(f"--where: {quoted(condition)} lacks a value; write NAME=VALUE, as in port=eth0")
        cells.setdefault(name.strip('" '), []).append(cell.strip('" '))
    return cells


def _seconds(slot: str) -> float:
    from netsim.common.units import AmbiguousError, Kind, parse_quantity

    with suppress(ValueError):
        return float(slot)
    try:
        quantity = parse_quantity(slot)
    except AmbiguousError as error:
        raise InputError(f"--slot: {quoted(slot)} is ambiguous; {error}") from None
    if quantity is None or quantity.unit.kind is not Kind.TIME:
        raise InputError(f'--slot: {quoted(slot)} is not a time; write seconds, as in 0.02, or a unit, as in "20 ms"')
    return float(quantity.amount)


def _show_trace(trace: "Trace", as_json: bool) -> None:
    from netsim.traces import advised

    units = {
        "packets": "",
        "duration": "seconds",
        "rate": f"packets per slot of {trace.slot:g} s",
        "dispersion": "variance / mean of one slot's count",
        "suggested_dispersion": f"the same over {trace.window} slots; set controller.dispersion to it",
    }
    values = {name: getattr(trace, name) for name in units}
    if as_json:
        show_fields(values | {"read_as": trace.read_as}, as_json)
        return
    shown = {name: cell(value, 10 if name == "duration" else 3) for name, value in values.items()}
    if math.isfinite(trace.suggested_dispersion):
        shown["suggested_dispersion"] = advised(trace.suggested_dispersion)
    lines = {name: f"{text:<10} {units[name]}".rstrip() for name, text in shown.items()}
    show_fields(lines | {"read_as": trace.describe_reading()}, as_json)
