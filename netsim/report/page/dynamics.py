"""A point's dynamics, over all its recorded arrivals."""

from dataclasses import replace

from netsim.report.history import (
    BELIEF_NAME,
    CUT_NAME,
    OUTSIDE_NAME,
    SLICES_SHOWN,
    DecisionChart,
    Floats,
    SliceHistory,
    decided_at,
    decision_chart,
    histories,
    load_range,
    opening_span,
    recorded_span,
    slice_name,
    slices_left_out,
)
from netsim.report.page import charts
from netsim.report.page.charts import Json
from netsim.report.palette import CAPACITY, CUT, INK, WRONG
from netsim.report.quantities import LOAD, clock
from netsim.results.points import PointResult
from netsim.simulation.tally import Arrival

MOST_ARRIVALS = 50_000  # a browser draws no more with ease
_ANSWERS = {
    "block": "blocked",
    "undecided": "undecided, and so blocked",
    "dropped": "dropped at the queue",
    "abandoned": "gave up waiting, and so blocked",
}


def recorded_size(point: PointResult) -> int:
    """Return about how many values the point's chart holds."""
    changes = len(point.timeline) + len(point.outside_timeline)
    return 5 * len(point.log) + 2 * changes + 4 * len(point.beliefs) * min(len(point.slices), SLICES_SHOWN)


def dynamics(whole: PointResult, colour: str) -> Json:
    point = _within_room(whole)
    start, end = opening_span(point)
    time_label, factor = clock(point, end - start)
    slices = histories(point)
    height = 1 / (len(slices) + 1.3)  # of a slice's panel; the costs get the rest, at the bottom
    decisions = decision_chart(point.log, colour)
    traces = _decisions(point, decisions, time_label, factor)
    layout: Json = {
        "xaxis": {"title": {"text": time_label}} | ({"range": [start * factor, end * factor]} if start < end else {}),
        "yaxis": _decision_axis(point, decisions) | {"domain": [0, 1.15 * height]},
        "dragmode": "pan",
        "height": 230 + 105 * len(slices),
    }
    for k, history in enumerate(slices):
        traces += [trace | {"yaxis": f"y{k + 2}"} for trace in _slice(history, factor, colour)]
        layout[f"yaxis{k + 2}"] = {
            "domain": [1 - (k + 0.85) * height, 1 - k * height],
            "range": load_range(history, history.steps, history.beliefs),
            "title": {"text": charts.plain(history.name, 14)},
            "fixedrange": True,
            "nticks": 4,
        }
    named = set()
    for trace in traces:
        trace["cliponaxis"] = True  # the reader pans
        if trace.get("showlegend", True):
            trace["showlegend"] = trace["name"] not in named
            named.add(trace["name"])
    count = f"{len(point.log):,}" + f" of the {len(whole.log):,} recorded" * (point is not whole)
    note = f"The first {count} arrivals of the first replication. Point at a decision, tap it, or use the arrow keys."
    title = f"Loads in {LOAD.unit_at(point)}, and {decisions.subject}"
    return charts.chart("dynamics", title, traces, layout, f"{note} {slices_left_out(point)}", wide=True)


def _within_room(point: PointResult) -> PointResult:
    if len(point.log) <= MOST_ARRIVALS:
        return point
    _, end = recorded_span(point := replace(point, log=point.log[:MOST_ARRIVALS]))
    timeline = [change for change in point.timeline if change[0] <= end]
    outside = [change for change in point.outside_timeline if change[0] <= end]
    return replace(
        point,
        timeline=timeline,
        outside_timeline=outside,
        beliefs=[belief for belief in point.beliefs if belief[0] <= end],
    )


def _short(values: Floats | list[float], digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _times(times: Floats | list[float], factor: float) -> list[float]:
    return _short([time * factor for time in times], 9)


def _slice(history: SliceHistory, factor: float, colour: str) -> list[Json]:
    def steps(name: str, times: Floats, loads: Floats | list[float], line: Json) -> Json:
        spots = {"x": _times(times, factor), "y": _short(loads, 6), "mode": "lines", "hoverinfo": "skip"}
        return spots | {"name": name, "legendgroup": name, "line": {"shape": "hv", **line}}

    times, loads = history.steps.T
    load = steps("true load", times, loads, {"color": INK if len(history.beliefs) else colour, "width": 1.3}) | {
        "hoverinfo": "x+y"
    }
    traces = [load | {"fill": "tozeroy", "fillcolor": f"{colour}33"}]
    if len(history.beliefs):
        moments, lows, highs = history.beliefs.T
        edge = {"color": f"{colour}66", "width": 1}
        traces = [
            steps(BELIEF_NAME, moments, lows, edge) | {"showlegend": False},
            steps(BELIEF_NAME, moments, highs, edge) | {"fill": "tonexty", "fillcolor": edge["color"]},
            load,
        ]
    if len(history.outside):
        moments, amounts = history.outside.T
        hatched = {"fill": "tozeroy", "fillpattern": {"shape": "/", "bgcolor": "#D9D9D9", "fgcolor": CAPACITY}}
        traces.append(steps(OUTSIDE_NAME, moments, amounts, {"color": CAPACITY, "width": 1}) | hatched)
    if len(history.cuts):
        moments, left = history.cuts.T
        traces.append(steps(CUT_NAME, moments, left, {}) | {"mode": "markers", "marker": charts.marker(CUT)})
    ends = times[[0, -1]]
    traces.append(steps("capacity", ends, [history.capacity] * 2, {"color": CAPACITY, "width": 2}))
    if history.limit != history.capacity:
        dotted = {"color": "black", "width": 1, "dash": "dot"}
        traces.append(steps("limit for the delay target", ends, [history.limit] * 2, dotted))
    return traces


def _decision_axis(point: PointResult, decisions: DecisionChart) -> Json:
    """Return the axis of the decisions. That of costs is logarithmic with a place for 0, which `_height` gives."""
    if decisions.rows:
        return charts.named_places(decisions.rows) | {"fixedrange": True}
    powers = [0, *(10**power for power in range(len(str(max(arrival.slots for arrival in point.log))) + 1))]
    ticks = {"tickvals": [_height(power) for power in powers], "ticktext": [f"{power:,}" for power in powers]}
    return ticks | {"title": {"text": "cost (slots)"}, "type": "log", "fixedrange": True}


def _height(slots: int) -> float:
    return slots or 0.2


def _decisions(point: PointResult, decisions: DecisionChart, time_label: str, factor: float) -> list[Json]:
    names = [slice_name(row) for row in point.slices]

    def story(arrival: Arrival) -> str:
        answer = _ANSWERS[arrival.outcome] if arrival.slice is None else f"admitted on {names[arrival.slice]}"
        answer += ", by pre-empting" * (arrival.outcome == "preempt")
        if arrival.interrupted:
            answer += f", and cut at {(arrival.departure or 0) * factor:.6g}"
        cost = f"cost: {arrival.slots:,} slot{'s' * (arrival.slots != 1)}"
        time = f"{time_label if 'time' in point.units else 'time'}: {decided_at(arrival) * factor:.6g}"
        return charts.lines(time, f"class: {arrival.name}", answer, cost, "wrong" if arrival.wrong else "not wrong")

    traces = []
    for name, look, arrivals, heights in decisions.marks:
        times = _times([decided_at(arrival) for arrival in arrivals], factor)
        trace = {
            "name": name,
            "mode": "markers",
            "x": times,
            "y": heights if decisions.rows else [*map(_height, heights)],
        }
        if look is WRONG:
            traces.append(trace | {"marker": charts.marker(look, 15) | {"symbol": "circle-open"}, "hoverinfo": "skip"})
        else:
            traces.append(trace | {"marker": charts.marker(look), "hoverinfo": "text", "text": [*map(story, arrivals)]})
    return traces
