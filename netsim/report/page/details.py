"""One point at a time: its classes, its slices, its day and its dynamics."""

import math

import numpy as np

from netsim.report.costs import TAIL, TAIL_LABEL, cost_tail, has_costs
from netsim.report.history import (
    INTERVAL_NAME,
    course,
    course_columns,
    default_point,
    has_course,
    slice_name,
    step_edges,
)
from netsim.report.page import charts
from netsim.report.page.charts import Choice, Json, Views
from netsim.report.page.dynamics import dynamics, recorded_size
from netsim.report.palette import INK, Look, Palette
from netsim.report.quantities import LOAD, Quantity, clock, number, of_column, read, shortened
from netsim.report.sweep import describe
from netsim.results.highlights import outcome_columns
from netsim.results.points import PointResult, Row

MOST_POINTS = 400
MOST_VALUES = 3_000_000  # over all points: some ten megabytes
MOST_BARS = 40


def point_views(points: list[PointResult], first: int | None = None) -> Views | None:
    """Return each point's charts. They open at the row `first`, or else at the one whose dynamics show most."""
    first, palette = (default_point(points) or 0) if first is None else first, Palette(points)
    rows = _within_room(points, first)
    packed = {
        str(row): charts.pack(its) for row in rows if (its := _charts(points[row], palette.of_point(points[row])))
    }
    names = {int(row): f"{row}: {shortened(describe(points[int(row)], points[0].values), 90)}" for row in packed}
    note = (
        f"This part holds {len(rows):,} of the {len(points):,} points, spread over the sweep; the others are left "
        "out. classes.csv and slices.csv have them all, and netsim plot --point N draws the dynamics of any."
    )
    first = first if first in names else next(iter(names), first)
    choices = [Choice("point", "Point, by its row in the summary", names, first)]
    return Views(choices, packed, note * (len(rows) < len(points))) if packed else None


def _within_room(points: list[PointResult], first: int) -> list[int]:
    sizes = [recorded_size(point) + 10 * len(point.over_time) + 2 * len(point.slots_histogram) + 1 for point in points]
    count = max(1, min(MOST_POINTS, MOST_VALUES * len(points) // sum(sizes)))
    if count >= len(points):
        return list(range(len(points)))
    return sorted({first, *np.linspace(0, len(points) - 1, count - 1).round().astype(int).tolist()})


def _charts(point: PointResult, look: Look) -> list[Json]:
    """Return the charts that say more than the summary does. The first leads the page of a single point."""
    found = [_over_time(point, column, look) for column in course_columns([point])] if has_course(point) else []
    if point.classes[1:]:
        found += [_classes(point, column, look) for column in ("blocking", *outcome_columns([point]))]
    if has_costs(point):
        found.append(_costs(point, look))
    if point.timeline:
        found.append(dynamics(point, look.colour))
    if point.slices[1:] and any(math.isfinite(read(point, "utilisation", row).value) for row in point.slices):
        found.append(_slices(point, look))
    return found


def _highest_note(point: PointResult, column: str, part: str) -> str:
    """Explain why the summary's interval for the highest class or step is not that of the highest bar."""
    quantity, estimate = of_column(column), read(point, column)
    if not (estimate.value > 0 and quantity.interval(estimate)):
        return ""
    return (
        f"The summary's {quantity.name} has an interval of its own, {quantity.interval(estimate)}, which allows for "
        f"the highest {part} being so by chance."
    )


def _costs(point: PointResult, look: Look) -> Json:
    tail = cost_tail(point)
    slots, shares = charts.numbers(tail.slots), [float(share) for share in tail.shares]
    shares[-1] = shares[-2]  # a logarithmic axis has no place for 0
    quantity = Quantity(TAIL_LABEL, is_share=True)
    labels = [
        f"{quantity.text(share)} of the decisions cost more than {number(cost)} slots"
        for cost, share in zip(tail.slots, tail.shares, strict=True)
    ]
    labels[0] = f"the cheapest decision cost {number(tail.slots[0])} slots"
    trace = {"x": slots, "y": shares, "mode": "lines", "line": {"shape": "hv", "color": look.colour}, "text": labels}
    layout = {
        "xaxis": charts.axis(Quantity("cost of a decision", "slots"), point, list(tail.slots)),
        "yaxis": charts.axis(quantity, point, [*shares, TAIL], log=True),
        "height": 360,
    }
    chart = charts.chart(
        "costs", "The cost of a decision", [trace | {"hoverinfo": "text", "showlegend": False}], layout
    )
    charts.add_level(chart, TAIL, "95th percentile", {"color": INK, "dash": "dot"})
    return chart


def _in_units(point: PointResult, load: float) -> str:
    return f"{number(load * LOAD.factor(point), 4)} {LOAD.unit_at(point)}"


def _classes(point: PointResult, column: str, look: Look) -> Json:
    def facts(row: Row) -> list[str]:
        return [f"rate: {_in_units(point, row['rate'])}", f"arrivals: {row['arrivals']:,}"]

    bars = [(row["name"], row, facts(row)) for row in point.classes]
    chart = _bars(point, "classes", f"{of_column(column).title} of each class", column, bars, look)
    if column != "blocking":
        return chart | {"id": f"classes-{column}"}
    return chart | {"note": f"{chart['note']} {_highest_note(point, 'worst_class_blocking', 'class')}".strip()}


def _slices(point: PointResult, look: Look) -> Json:
    def facts(row: Row) -> list[str]:
        packets = {name: read(point, name, row) for name in ("packet_delay", "packet_delay_p99", "packet_loss")}
        return [
            f"capacity: {_in_units(point, row['capacity'])}",
            f"admitted: {row['admitted']:,}, of them overloads: {row['overloads']:,}",
            *(charts.stated(of_column(name), point, its) for name, its in packets.items() if math.isfinite(its.value)),
        ]

    bars = [(slice_name(row), row, facts(row)) for row in point.slices]
    return _bars(point, "slices", "Utilisation of each slice", "utilisation", bars, look)


def _bars(
    point: PointResult, table: str, title: str, column: str, bars: list[tuple[str, Row, list[str]]], look: Look
) -> Json:
    """Return a chart of bars, each given by its name, its row of a table, and what else to say of it on hovering."""
    shown, quantity = bars[:MOST_BARS], of_column(column)
    estimates = [read(point, column, row) for _, row, _ in shown]
    trace = charts.estimates("x", estimates, INK) | {
        "type": "bar",
        "orientation": "h",
        "y": list(range(len(shown))),
        "marker": {"color": look.colour, "opacity": 0.7},
        "hoverinfo": "text",
        "textposition": "none",
        "text": [
            charts.lines(name, charts.stated(quantity, point, estimate), *facts)
            for (name, _, facts), estimate in zip(shown, estimates, strict=True)
        ],
    }
    layout = {
        "xaxis": charts.axis(quantity, point, [value for value, _, _ in estimates], log=False) | charts.FROM_ZERO,
        "yaxis": charts.named_places([name for name, _, _ in shown]) | {"range": [len(shown) - 0.4, -0.6]},
        "height": 90 + 26 * max(len(shown), 3),
    }
    note = f"The first {MOST_BARS} of {len(bars):,}; {table}.csv has them all." * (len(bars) > MOST_BARS)
    return charts.chart(table, title, [trace], layout, note)


def _over_time(point: PointResult, column: str, look: Look) -> Json:
    edges, quantity = step_edges(point), of_column(column)
    time_label, factor = clock(point, edges[-1], "period")
    edges = edges * factor
    estimates = course(point, column)
    trace = charts.estimates("y", estimates, look.colour) | {
        "x": charts.numbers((edges[:-1] + edges[1:]) / 2),
        "mode": "lines+markers",
        "line": {"shape": "hvh", "color": look.colour},
        "marker": charts.marker(look, 6),
        "hoverinfo": "text",
        "text": [
            charts.lines(
                f"from {number(start, 4)} to {number(end, 4)}",
                charts.stated(quantity, point, read(point, column, row)),
                f"arrivals: {row['arrivals']:,}",
            )
            for start, end, row in zip(edges, edges[1:], point.over_time, strict=False)
        ],
    }
    layout = {
        "xaxis": {"title": {"text": time_label}, "range": [edges[0], edges[-1]]},
        "yaxis": charts.axis(quantity, point, [value for value, _, _ in estimates], log=False) | charts.FROM_ZERO,
        "height": 360,
    }
    note = f"Each bar is a {INTERVAL_NAME}." * any(estimate.high > 0 for estimate in estimates)
    if column == "blocking":
        note = f"{note} {_highest_note(point, 'peak_blocking', 'step')}".strip()
    return charts.chart(f"{column}-over-time", f"{quantity.title} over time", [trace], layout, note)
