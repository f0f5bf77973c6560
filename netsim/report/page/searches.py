"""The values that `solve` tried, against its limits."""

from collections.abc import Sequence

from netsim.report.page import charts
from netsim.report.page.charts import Json, Views
from netsim.report.palette import FRONTIER, INK, Look, Palette
from netsim.report.quantities import number, of_column, shortened
from netsim.report.searches import SearchResult
from netsim.report.trials import FORMULA_NAME, VERDICTS, trials
from netsim.results.points import PointResult

MOST_CHARTS = 12
_REACH = 5  # of the y axis, in limits
_SYMBOLS = {"passes": "circle", "fails": "x-thin-open", "unsure": "circle-open"}


def search_views(points: list[PointResult], searches: Sequence[SearchResult]) -> Views:
    pairs, palette = [(search, column) for search in searches for column in search.limits], Palette(points)
    found = [
        _chart(points, search, column, palette.of_controller(points[search.rows[0]])) | {"wide": not pairs[1:]}
        for search, column in pairs[:MOST_CHARTS]
    ]
    note = f"Only the first {MOST_CHARTS} of {len(pairs):,} pairs of a search and a limit are drawn."
    return Views([], {"": charts.pack(found)}, note * (len(pairs) > MOST_CHARTS))


def _chart(points: list[PointResult], search: SearchResult, column: str, look: Look) -> Json:
    quantity, tried = of_column(column), [points[row] for row in search.rows]
    limit, estimates, formula = trials(points, search, column)
    ys = charts.numbers(value for value, _, _ in estimates)
    line = {"x": [x for x, _ in formula], "y": [y for _, y in formula], "name": FORMULA_NAME}
    traces: list[Json] = [
        (line if formula else {"x": search.values, "y": ys, "showlegend": False})
        | {"mode": "lines", "hoverinfo": "skip", "line": {"color": look.colour, "width": 1}}
    ]
    if search.value is not None:
        answer = {"x": [search.value], "y": [ys[search.values.index(search.value)]], "hoverinfo": "skip"}
        name = charts.plain(f"the answer: {search.in_words or number(search.value, 4)}", 64)
        traces.append(answer | {"name": name, "mode": "markers", "marker": {"color": FRONTIER, "size": 24}})
    for verdict, name in VERDICTS.items():
        if places := [place for place, its in enumerate(search.verdicts) if its == verdict]:
            labels = [
                charts.lines(
                    f"{search.axis}: {number(search.values[n], 5)}",
                    charts.stated(quantity, tried[n], estimates[n]),
                    name,
                )
                for n in places
            ]
            traces.append(
                charts.estimates("y", [estimates[n] for n in places], look.colour)
                | {"name": name, "x": [search.values[n] for n in places], "mode": "markers"}
                | {"hoverinfo": "text", "text": labels}
                | {"marker": {"color": look.colour, "symbol": _SYMBOLS[verdict], "size": 10, "line": {"width": 2}}}
            )
    every = [limit, *(y for y in ys if y is not None), *(y for _, y in formula)]
    top = _REACH * limit  # values that fail by far would flatten the limit onto the axis
    span = {"range": [0, top]} if 0 < top < max(every) and any(y is not None and y <= top for y in ys) else {}
    layout = {
        "xaxis": {"title": {"text": charts.plain(search.axis, 64)}},
        "yaxis": charts.axis(quantity, tried[0], every, log=False) | (span or charts.FROM_ZERO),
        "showlegend": True,
        "height": 420,
    }
    title = f"{quantity.title} at the values that were tried" + f": {shortened(search.name, 90)}" * bool(search.name)
    beyond = sum(y is not None and y > top for y in ys) if span else 0
    note = f"{beyond} more {'values lie' if beyond > 1 else 'value lies'} above the chart." * bool(beyond)
    chart = charts.chart(f"search-{column}", title, traces, layout, note)
    charts.add_level(chart, limit, f"limit: {quantity.amount(limit, tried[0])}", {"color": INK, "dash": "dot"})
    return chart
