"""The trade-off on each network, with its frontier under a limit that the reader chooses."""

from netsim.report.page import charts
from netsim.report.page.charts import Choice, Json, Views
from netsim.report.palette import FRONTIER, GREY
from netsim.report.quantities import COLUMNS, read
from netsim.report.sweep import describe, shortened
from netsim.report.trade_off_curves import MOST_OVERLOADS, Contest, Curve, contests, overloads_more, unbeaten
from netsim.results.points import PointResult

MOST_CONTESTS = 60
MOST_CURVES = 30
MOST_POINTS = 3_000
_FRONTIER_AXES = {"x": "slots", "y": "blocking"}
_LIMITS = (MOST_OVERLOADS, 0.001, None)


def trade_off_views(points: list[PointResult]) -> Views | None:
    if not (points[0].has_flows and any(point.columns["slots"] > 0 for point in points)):
        return None
    shown, drawn = [], 0
    for contest in contests(points)[:MOST_CONTESTS]:
        if drawn < MOST_POINTS:
            shown.append(contest)
            drawn += sum(len(curve.points) for curve in contest.curves[:MOST_CURVES])
    limits = _LIMITS if any(unbeaten(contest, None) for contest in shown) else _LIMITS[:1]
    networks = {index: shortened(contest.title, 80) for index, contest in enumerate(shown)}
    return Views(
        choices=[
            Choice("network", "Network", networks, 0),
            Choice("limit", "Overloads allowed on the frontier", dict(enumerate(map(_limit_name, limits))), 0),
        ],
        packed={
            f"{network}/{index}": charts.pack(_charts(contest, limit))
            for network, contest in enumerate(shown)
            for index, limit in enumerate(limits)
        },
        note=f"Left out of the trade-off: {len(points) - drawn:,} of {len(points):,} points." * (drawn < len(points)),
    )


def _limit_name(limit: float | None) -> str:
    return "any" if limit is None else f"at most {COLUMNS['overload_share'].text(limit)} of decisions"


def _charts(contest: Contest, limit: float | None) -> list[Json]:
    curves = contest.rivals[:MOST_CURVES]
    blocking = _against(curves, "slots", "blocking", limit, "Blocking against cost")
    overloads = _against(curves, "slots", "overload_share", limit, "Overloads against cost")
    overloads["note"] = "An overload is an admission to a slice that had no room."
    if limit is not None:
        _add_level(overloads, limit, "limit", "dot")
        overloads["note"] += " Hollow marks are over the limit."
    if oracle := contest.reference:
        _add_level(blocking, oracle.columns["blocking"], "oracle", "dashdot")
    if frontier := [point for network in unbeaten(contest, limit) for point in network]:
        spots = {which: [read(point, name).value for point in frontier] for which, name in _FRONTIER_AXES.items()}
        halo = {"color": FRONTIER, "size": 20, "opacity": 0.75}
        blocking["data"].insert(0, spots | {"name": "frontier", "mode": "markers", "marker": halo, "hoverinfo": "skip"})
        blocking["note"] = (
            "A point is on the frontier if no other within the limit costs less and blocks less on the same network. "
            "An oracle takes no part."
        )
    found = [blocking, overloads]
    if any(point.columns["packet_loss"] > 0 for point in contest.points):
        all_curves = contest.curves[:MOST_CURVES]
        found.append(_against(all_curves, "utilisation", "packet_loss", None, "Packet loss against utilisation"))
    return found


def _add_level(chart: Json, value: float, name: str, dash: str) -> None:
    line = {"color": GREY, "width": 1, "dash": dash}
    ends = {"xref": "paper", "x0": 0, "x1": 1, "y0": value, "y1": value}
    chart["layout"]["shapes"] = [ends | {"type": "line", "line": line, "name": name, "showlegend": True}]
    reach = chart["layout"]["yaxis"].setdefault("autorangeoptions", {})
    reach["clipmax"] = max(reach.get("clipmax", 0), 2 * value) or None


def _against(curves: list[Curve], x: str, y: str, limit: float | None, title: str) -> Json:
    points = [point for curve in curves for point in curve.points]
    layout: Json = {
        f"{which}axis": charts.axis(COLUMNS[column], points[0], [read(point, column).value for point in points])
        for which, column in (("x", x), ("y", y))
    }
    traces = [_trace(curve, x, y, limit) for curve in curves]
    return charts.chart(y, title, traces, layout | {"showlegend": True, "height": 480})


def _trace(curve: Curve, x: str, y: str, limit: float | None) -> Json:
    points, colour = curve.points, curve.look.colour
    fills = ["white" if limit is not None and overloads_more(point, limit) else colour for point in points]
    columns = dict.fromkeys([y, x, "blocking", "overload_share"])
    return {
        "name": charts.plain(curve.name),
        "mode": "lines+markers",
        "line": {"color": colour, "width": 1.5},
        "marker": charts.marker(curve.look) | {"color": fills, "line": {"color": colour, "width": 1.5}},
        **charts.estimates("x", [read(point, x) for point in points], colour),
        **charts.estimates("y", [read(point, y) for point in points], colour),
        "hoverinfo": "text",
        "text": [
            charts.lines(
                describe(point, point.values),
                *(charts.stated(COLUMNS[name], point, read(point, name)) for name in columns),
            )
            for point in points
        ],
    }
