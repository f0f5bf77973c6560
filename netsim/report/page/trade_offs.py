"""The trade-off on each network, with its frontier under a limit that the reader chooses."""

from collections.abc import Sequence

from netsim.report.page import charts
from netsim.report.page.charts import Choice, Json, Views
from netsim.report.palette import FRONTIER, GREY, INK
from netsim.report.quantities import of_column, read, shortened
from netsim.report.sweep import describe
from netsim.report.trade_offs import (
    MOST_CURVES,
    MOST_OVERLOADS,
    WAITING_NAME,
    Curve,
    TradeOff,
    headline,
    overloads_more,
    trade_offs,
)
from netsim.results.highlights import measures
from netsim.results.points import PointResult

MOST_NETWORKS = 60
MOST_POINTS = 3_000
_LIMITS = (MOST_OVERLOADS, 0.001, None)


def trade_off_views(points: list[PointResult]) -> Views | None:
    if not (points[1:] and points[0].has_flows and measures(points)):
        return None
    every_network = trade_offs(points)
    first, drawn = headline(every_network) or every_network[0], 0
    shown: list[TradeOff] = []
    for place, one in enumerate(every_network):
        if one is first or (place < MOST_NETWORKS and drawn < MOST_POINTS):
            shown.append(one)
            drawn += sum(len(curve.points) for curve in one.curves[:MOST_CURVES])
    limits = _LIMITS if any(one.frontier(None) for one in shown) else _LIMITS[:1]
    networks = {index: shortened(one.title, 80) for index, one in enumerate(shown)}
    return Views(
        choices=[
            Choice("network", "Network", networks, [one is first for one in shown].index(True)),
            Choice("limit", "Overloads allowed on the frontier", dict(enumerate(map(_limit_name, limits))), 0),
        ],
        packed={
            f"{network}/{index}": charts.pack(_charts(one, limit))
            for network, one in enumerate(shown)
            for index, limit in enumerate(limits)
        },
        note=f"Left out of the trade-off: {len(points) - drawn:,} of {len(points):,} points." * (drawn < len(points)),
    )


def _limit_name(limit: float | None) -> str:
    return "any" if limit is None else f"at most {of_column('overload_share').text(limit)} of decisions"


def _charts(one: TradeOff, limit: float | None) -> list[Json]:
    curves, name = one.drawn_curves[:MOST_CURVES], of_column(one.column).name
    lost, overloads = (_against(curves, "slots", column, limit) for column in (one.column, "overload_share"))
    overloads["note"] = "An overload is an admission to a slice that had no room."
    if limit is not None:
        charts.add_level(overloads, limit, "limit", {"color": GREY, "width": 1, "dash": "dot"})
        overloads["note"] += " Hollow marks are over the limit."
    for level in one.levels:
        value = read(level.point, one.column).value
        charts.add_level(lost, value, charts.plain(level.label, 96), charts.line(level.look, is_yardstick=True))
    if frontier := one.frontier(limit):
        lost["data"].insert(0, _marks("frontier", frontier, one.column, {"color": FRONTIER, "opacity": 0.75}))
        lost["note"] = (
            f"A point is on the frontier if no other within the limit has both less cost and less {name} on the same "
            "network. A difference far inside the intervals counts as none, and yardsticks take no part."
        )
    if waiting := [point for curve in curves for point in curve.points if point.waits_long]:
        lost["data"].append(_marks(WAITING_NAME, waiting, one.column, {"color": INK, "symbol": "square-open"}))
    found = [lost, overloads]
    if any(point.columns["packet_loss"] > 0 for point in one.points):
        found.append(_against(one.curves[:MOST_CURVES], "utilisation", "packet_loss", None))
    return found


def _marks(name: str, points: Sequence[PointResult], column: str, marker: Json) -> Json:
    columns = {"x": "slots", "y": column}
    spots = {which: charts.numbers(read(point, its).value for point in points) for which, its in columns.items()}
    return spots | {"name": name, "mode": "markers", "marker": marker | {"size": 19}, "hoverinfo": "skip"}


def _against(curves: list[Curve], x: str, y: str, limit: float | None) -> Json:
    points = [point for curve in curves for point in curve.points]
    layout: Json = {
        f"{which}axis": charts.axis(of_column(column), points[0], [read(point, column).value for point in points])
        for which, column in (("x", x), ("y", y))
    }
    traces = [_trace(curve, x, y, limit) for curve in curves]
    title = f"{of_column(y).title} against {of_column(x).name}"
    return charts.chart(y, title, traces, layout | {"showlegend": True, "height": 480})


def _trace(curve: Curve, x: str, y: str, limit: float | None) -> Json:
    points, colour = curve.points, curve.look.colour
    fills = ["white" if limit is not None and overloads_more(point, limit) else colour for point in points]
    columns = dict.fromkeys([y, x, "blocking", "overload_share"])
    return {
        "name": charts.plain(curve.label, 64),
        "mode": "lines+markers",
        "line": charts.line(curve.look, curve.is_yardstick),
        "marker": charts.marker(curve.look) | {"color": fills, "line": {"color": colour, "width": 1.5}},
        **charts.estimates("x", [read(point, x) for point in points], colour),
        **charts.estimates("y", [read(point, y) for point in points], colour),
        "hoverinfo": "text",
        "text": [
            charts.lines(
                describe(point, point.values),
                *(charts.stated(of_column(name), point, read(point, name)) for name in columns),
            )
            for point in points
        ],
    }
