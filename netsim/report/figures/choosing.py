"""Which figures suit a study."""

from dataclasses import replace

from netsim.report.figures import curves
from netsim.report.figures.bars import costs
from netsim.report.figures.dynamics import dynamics
from netsim.report.figures.layout import arrange
from netsim.report.figures.over_time import over_time
from netsim.report.figures.saving import Gallery
from netsim.report.figures.trade_offs import loss, trade_off
from netsim.report.figures.view import checked_view
from netsim.report.palette import criterion_looks
from netsim.report.sweep import DELTA, comparable
from netsim.report.trade_off_curves import contests
from netsim.results.points import PointResult

FIGURE_NAMES = ("overview", "classes", "trade-off", "waiting", "confidence", "costs", "dynamics", "over-time", "loss")


def draw_study(
    points: list[PointResult], x: object = None, by: object = None, point: object = None, window: object = None
) -> Gallery:
    points = comparable(points)
    view = checked_view(points, x, by, point, window)
    layout = arrange(points, view.x, view.by)
    has_curves = points[0].has_flows and view.x is not None

    def any_positive(*columns: str) -> bool:
        return any(one.columns[column] > 0 for one in points for column in columns)

    figures = Gallery()
    if has_curves:
        figures["overview"] = curves.overview(layout)
        if any(len(one.classes) > 1 for one in layout.points):
            figures["classes"] = curves.classes(layout)
        if any_positive("wait", "packet_delay"):
            figures["waiting"] = curves.waiting(layout)
    if points[0].has_flows and any_positive("slots"):
        figures["trade-off"] = trade_off(contests(points, view.x))
    if view.x == DELTA:
        figures["confidence"] = curves.confidence(layout)
    elif not has_curves:
        figures["costs"] = costs(layout)
    if any_positive("packet_loss"):
        figures["loss"] = loss(contests(points, view.x))
    if timed := [one for one in points if one.over_time[1:]]:
        steady = len(points) - len(timed)
        note = f"Not drawn: {steady:,} of {len(points):,} points, whose arrival rate is constant."
        days = arrange(timed, None, view.by)
        figures["over-time"] = over_time(replace(days, notes=[*days.notes, note if steady else ""]))
    if view.row is not None:
        chosen = points[view.row]
        figures["dynamics"] = dynamics(chosen, criterion_looks(points)[chosen.criterion].colour, view.window)
    return figures
