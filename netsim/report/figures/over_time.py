"""Blocking and cost through a day, or through a replayed log."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from netsim.report.figures.layout import Layout
from netsim.report.figures.scales import fit
from netsim.report.figures.style import finish, name_y, title
from netsim.report.history import span_edges
from netsim.report.palette import GREY
from netsim.report.quantities import COLUMNS, clock, read

_SHOWN = {"blocking": "Blocking", "slots": "Cost", "utilisation": "Utilisation"}


def over_time(layout: Layout) -> Figure:
    """Each point is a series, with a step for each span of time."""
    figure, rows, entries = layout.grid(len(_SHOWN))
    points = layout.points
    end = max(span_edges(point)[-1] for point in points)
    time_label, factor = clock(points[0], end, "period")
    for column, (name, heading) in zip(zip(*rows, strict=True), _SHOWN.items(), strict=True):
        for panel, group in zip(column, layout.groups, strict=True):
            for place, one in enumerate(group.series):
                [point] = one.points
                edges = span_edges(point) * factor
                values, lows, highs = np.transpose([read(point, name, row) for row in point.over_time])
                colour, middles = one.look["color"], (edges[:-1] + edges[1:]) / 2
                panel.stairs(values, edges, baseline=None, color=colour, linewidth=1.4)
                stride = 1 + len(values) // 10  # the series take turns, so that one hidden by another still shows
                panel.plot(middles, values, linestyle="none", markevery=(place % stride, stride), **one.look)
                panel.fill_between(
                    edges.repeat(2)[1:-1], lows.repeat(2), highs.repeat(2), color=colour, alpha=0.15, linewidth=0
                )
            title(panel, heading if panel is column[0] else "", group.title)
            name_y(panel, COLUMNS[name], points[0])
        readings = [read(point, name, row) for point in points for row in point.over_time]
        is_share = COLUMNS[name].is_share  # a quiet hour's share is too unsure for a logarithmic axis
        fit(column[0], "y", readings, is_share=is_share, from_zero=True, linear=is_share)
        column[-1].set(xlabel=time_label, xlim=(0, end * factor))
        column[-1].xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 5, 6, 10]))  # a day divides evenly
    if any(read(point, "blocking", row).high >= 0 for point in points for row in point.over_time):
        entries.append((Patch(color=GREY, alpha=0.15, linewidth=0), "95% interval"))
    return finish(figure, entries, layout.notes)
