"""Points as rows of a printed table, in the scenario's own units."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from netsim.cli.output import cell, show_json, show_lines, show_table

if TYPE_CHECKING:
    from netsim.results.points import PointResult

_DIGITS_OF_ENDS = 3
_SMALLEST_SHOWN = 1e-9
_MOST_NOTES = 5


def show_study(points: Sequence["PointResult"], as_json: bool) -> None:
    """Print a study's summary: all of it as JSON, or a table of the columns that matter here."""
    from netsim.results.highlights import leading_columns, named_class_columns, remarks

    if as_json:
        show_json(
            [point.values | point.columns | {"classes": point.classes, "slices": point.slices} for point in points]
        )
        return
    of_classes = named_class_columns(points)
    leading = [name for name in leading_columns(points) if not (of_classes and name == "worst_class_blocking")]
    names, with_interval = [*leading, *of_classes, *_other_columns(points)], [*leading, "slots"]
    show_table([key_cells(point) | figure_cells(point, names, with_interval) for point in points])
    if lines := list(remarks(points)):
        show_lines(["", *lines])


def _other_columns(points: Sequence["PointResult"]) -> list[str]:
    from netsim.results.highlights import diluted_overloads, measures, note_columns
    from netsim.results.metrics import METRICS

    def some(name: str, above: float) -> bool:
        return any(point.columns[name] > above for point in points)

    notable = [name for name, metric in METRICS.items() if some(name, metric.printed_above)]
    # A controller with no guarantee can block less by overloading more, so overloads come early.
    overloads = [name for name in ("overload_share", "overload_time") if name in notable or diluted_overloads(points)]
    if "packet_loss" in notable:
        notable.insert(notable.index("packet_loss"), "utilisation")
    if len({point.columns["replications"] for point in points}) > 1 and "run.replications" not in points[0].values:
        notable.append("replications")
    bound = ["lower_bound"] if some("lower_bound", -math.inf) else []
    measuring = ["slots", *bound, "wrong_share"] if measures(points) else []
    with_one = [point for point in points if point.columns["dispersion"] > 0]  # "auto" may have chosen it
    if any(point.columns["dispersion"] not in (1, point.values.get("controller.dispersion")) for point in with_one):
        notable.append("dispersion")
    return list(dict.fromkeys([*measuring, *overloads, *notable, *note_columns(points)[:_MOST_NOTES]]))


def key_cells(point: "PointResult") -> dict[str, str]:
    """Return each swept key's setting under its name without its table, unless two would then be alike."""
    words = [key.split(".", 1)[-1].removeprefix("options.") for key in point.values]
    return {
        word if words.count(word) == 1 and word not in point.columns else key: "-"
        if value is None
        else point.labels[key]
        for word, (key, value) in zip(words, point.values.items(), strict=True)
    }


def figure(point: "PointResult", name: str, value: float, digits: int = 4) -> str:
    """Format a value of the column `name`, with its unit if the scenario has one for it."""
    unit, factor = _unit(point, name)
    if isinstance(value, int) or math.isnan(value):
        return cell(value)
    shown = value * factor
    return (f"<{_SMALLEST_SHOWN:g}" if 0 < shown < _SMALLEST_SHOWN else cell(shown, digits)) + unit


def _interval(point: "PointResult", name: str, low: float, high: float) -> str:
    """Format an interval. An end is 0 if it rounds to that beside the other."""
    if math.isnan(low):
        return "-"
    unit, factor = _unit(point, name)
    least = max(abs(low), abs(high)) / 10**_DIGITS_OF_ENDS
    return " to ".join(cell(end * factor if abs(end) > least else 0.0, _DIGITS_OF_ENDS) for end in (low, high)) + unit


def figure_cells(point: "PointResult", names: Iterable[str], with_interval: Iterable[str] = ()) -> dict[str, str]:
    from netsim.results.metrics import metric_named

    cells = {}
    for name in names:
        (value, low, high), metric = point.estimate(name), metric_named(name)
        cells[name] = figure(point, name, value)
        if name in with_interval and metric.has_interval and metric.name == name:
            cells[f"{name} 95%"] = _interval(point, name, low, high)
    return cells


def _unit(point: "PointResult", name: str) -> tuple[str, float]:
    from netsim.results.metrics import metric_named

    unit, factor = point.units.get(metric_named(name).unit_key, ("", 1.0))
    return unit and f" {unit}", factor
