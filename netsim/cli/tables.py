"""Points as rows of a printed table, in the scenario's own units."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from netsim.cli.output import cell

if TYPE_CHECKING:
    from netsim.results.points import PointResult

_QUANTITIES = {"wait": "wait", "packet_delay": "delay", "packet_delay_p99": "delay"}
_DIGITS_OF_ENDS = 3
_SMALLEST_SHOWN = 1e-9


def key_cells(point: "PointResult") -> dict[str, str]:
    """Each swept key under its last word, unless two would then be alike."""
    words = [key.rpartition(".")[2] for key in point.values]
    return {
        word if words.count(word) == 1 and word not in point.columns else key: "-"
        if value is None
        else point.labels[key]
        for word, (key, value) in zip(words, point.values.items(), strict=True)
    }


def figure(point: "PointResult", name: str, value: float, digits: int = 4) -> str:
    """A value of the column `name`, with its unit if the scenario has one for it."""
    unit, factor = _unit(point, name)
    if isinstance(value, int) or math.isnan(value):
        return cell(value)
    shown = value * factor
    return (f"<{_SMALLEST_SHOWN:g}" if 0 < shown < _SMALLEST_SHOWN else cell(shown, digits)) + unit


def _interval(point: "PointResult", name: str, low: float, high: float) -> str:
    """An end is 0 if it rounds to that beside the other."""
    if math.isnan(low):
        return "-"
    unit, factor = _unit(point, name)
    least = max(abs(low), abs(high)) / 10**_DIGITS_OF_ENDS
    return " to ".join(cell(end * factor if abs(end) > least else 0.0, _DIGITS_OF_ENDS) for end in (low, high)) + unit


def figure_cells(point: "PointResult", names: Iterable[str], with_interval: Iterable[str] = ()) -> dict[str, str]:
    cells = {}
    for name in names:
        cells[name] = figure(point, name, point.columns[name])
        if name in with_interval and f"{name}_low" in point.columns:
            cells[f"{name} 95%"] = _interval(point, name, point.columns[f"{name}_low"], point.columns[f"{name}_high"])
    return cells


def _unit(point: "PointResult", name: str) -> tuple[str, float]:
    quantity = _QUANTITIES.get(name.removesuffix("_low").removesuffix("_high"), "")
    unit, factor = point.units.get(quantity, ("", 1.0))
    return unit and f" {unit}", factor
