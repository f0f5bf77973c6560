"""One point at a time: its classes, its slices, its day and its dynamics."""

import math

import numpy as np

from netsim.report.history import default_point, slice_name, span_edges
from netsim.report.page import charts
from netsim.report.page.charts import Choice, Json, Views
from netsim.report.page.dynamics import dynamics, recorded_size
from netsim.report.palette import INK, Look, criterion_looks
from netsim.report.quantities import COLUMNS, LOAD, clock, number, read
from netsim.report.sweep import describe, shortened
from netsim.results.points import PointResult, Row

MOST_POINTS = 400
MOST_VALUES = 3_000_000  # over all points: some ten megabytes
MOST_BARS = 40


def point_views(points: list[PointResult]) -> Views | None:
    if not points[0].has_flows:
        return None
    first, looks = default_point(points) or 0, criterion_looks(points)
    rows = _within_room(points, first)
    packed = {str(row): charts.pack(its) for row in rows if (its := _charts(points[row], looks[points[row].criterion]))}
    names = {int(row): f"{row}: {shortened(describe(points[int(row)], points[0].values), 90)}" for row in packed}
    note = (
        f"This part holds {len(rows):,} of the {len(points):,} points, spread over the sweep; the others are left "
        "out. classes.csv and slices.csv have them all, and netsim plot --point N draws the dynamics of any."
    )
    choices = [Choice("point", "Point, by its row in the summary", names, first)]
    return Views(choices, packed, note * (len(rows) < len(points))) if packed else None


def _within_room(points: list[PointResult], first: int) -> list[int]:
    sizes = [recorded_size(point) + 10 * len(point.over_time) + 1 for point in points]
    count = max(1, min(MOST_POINTS, MOST_VALUES * len(points) // sum(sizes)))
    if count >= len(points):
        return list(range(len(points)))
    return sorted({first, *np.linspace(0, len(points) - 1, count - 1).round().astype(int).tolist()})


def _charts(point: PointResult, look: Look) -> list[Json]:
    found = [dynamics(point, look.colour)] if point.timeline else []
    if point.classes:
        found.append(_classes(point, look))
    if any(math.isfinite(read(point, "utilisation", row).value) for row in point.slices):
        found.append(_slices(point, look))
    if point.over_time[1:]:
        found += [_over_time(point, column, look) for column in ("blocking", "slots")]
    return found


def _in_units(point: PointResult, load: float) -> str:
    return f"{number(load * LOAD.factor(point), 4)} {LOAD.unit_at(point)}"


def _classes(point: PointResult, look: Look) -> Json:
    def facts(row: Row) -> list[str]:
        return [f"rate: {_in_units(point, row['rate'])}", f"arrivals: {row['arrivals']:,}"]

    bars = [(row["name"], row, facts(row)) for row in point.classes]
    return _bars(point, "classes", "Blocking of each class", "blocking", bars, look)


def _slices(point: PointResult, look: Look) -> Json:
    def facts(row: Row) -> list[str]:
        packets = {name: read(point, name, row) for name in ("packet_delay", "packet_delay_p99", "packet_loss")}
        return [
            f"capacity: {_in_units(point, row['capacity'])}",
            f"admitted: {row['admitted']:,}, of them overloads: {row['overloads']:,}",
            *(charts.stated(COLUMNS[name], point, its) for name, its in packets.items() if math.isfinite(its.value)),
        ]

    bars = [(slice_name(row), row, facts(row)) for row in point.slices]
    return _bars(point, "slices", "Utilisation of each slice", "utilisation", bars, look)


def _bars(
    point: PointResult, table: str, title: str, column: str, bars: list[tuple[str, Row, list[str]]], look: Look
) -> Json:
    """A bar for each name, its row of a table, and what else to say of it on hovering."""
    shown, quantity = bars[:MOST_BARS], COLUMNS[column]
    readings = [read(point, column, row) for _, row, _ in shown]
    trace = charts.estimates("x", readings, INK) | {
        "type": "bar",
        "orientation": "h",
        "y": list(range(len(shown))),
        "marker": {"color": look.colour, "opacity": 0.7},
        "hoverinfo": "text",
        "textposition": "none",
        "text": [
            charts.lines(name, charts.stated(quantity, point, reading), *facts)
            for (name, _, facts), reading in zip(shown, readings, strict=True)
        ],
    }
    layout = {
        "xaxis": charts.axis(quantity, point, [value for value, _, _ in readings], log=False) | charts.FROM_ZERO,
        "yaxis": charts.named_places([name for name, _, _ in shown]) | {"range": [len(shown) - 0.4, -0.6]},
        "height": 90 + 26 * max(len(shown), 3),
    }
    note = f"The first {MOST_BARS} of {len(bars):,}; {table}.csv has them all." * (len(bars) > MOST_BARS)
    return charts.chart(table, title, [trace], layout, note)


def _over_time(point: PointResult, column: str, look: Look) -> Json:
    edges, quantity = span_edges(point), COLUMNS[column]
    time_label, factor = clock(point, edges[-1], "period")
    edges = edges * factor
    readings = [read(point, column, row) for row in point.over_time]
    trace = charts.estimates("y", readings, look.colour) | {
        "x": charts.numbers((edges[:-1] + edges[1:]) / 2),
        "mode": "lines+markers",
        "line": {"shape": "hvh", "color": look.colour},
        "marker": charts.marker(look, 6),
        "hoverinfo": "text",
        "text": [
            charts.lines(
                f"from {number(start, 4)} to {number(end, 4)}",
                charts.stated(quantity, point, reading),
                charts.stated(COLUMNS["utilisation"], point, read(point, "utilisation", row)),
                f"arrivals: {row['arrivals']:,}",
            )
            for start, end, reading, row in zip(edges, edges[1:], readings, point.over_time, strict=False)
        ],
    }
    layout = {
        "xaxis": {"title": {"text": time_label}, "range": [edges[0], edges[-1]]},
        "yaxis": charts.axis(quantity, point, [value for value, _, _ in readings], log=False) | charts.FROM_ZERO,
        "height": 360,
    }
    return charts.chart(f"{column}-over-time", f"{quantity.name.capitalize()} over time", [trace], layout)
