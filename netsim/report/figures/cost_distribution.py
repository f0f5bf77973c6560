"""The distribution of the cost over all decisions, whose long tail a mean hides."""

from matplotlib.figure import Figure

from netsim.report.costs import TAIL, TAIL_LABEL, cost_tail
from netsim.report.figures.panels import entry, finish, fit, title, without_line
from netsim.report.figures.sweeps import panel_grid, series_style
from netsim.report.palette import GREY
from netsim.report.series import Layout
from netsim.results.metrics import Estimate


def cost_distribution(layout: Layout) -> Figure:
    """Draw for each point the share of its decisions that cost more than so many slots, with a mark at its mean."""
    figure, rows, entries = panel_grid(layout, 1, sharex=True)
    tails = []
    for [axes], panel in zip(rows, layout.panels, strict=True):
        for one in panel.series:
            tail, style = cost_tail(one.points[0]), series_style(one)
            axes.step(tail.slots, tail.shares, where="post", gid="tail", color=one.look.colour)
            axes.plot(tail.mean, tail.share_above(tail.mean), gid="mean", zorder=3, **without_line(style))
            tails.append(tail)
        axes.axhline(TAIL, color=GREY, linestyle=":", linewidth=1)
        title(axes, panel.title)
        if axes.xaxis.get_tick_params().get("labelbottom", True):
            axes.set_xlabel("cost of a decision (slots)")
        if axes.yaxis.get_tick_params().get("labelleft", True):
            axes.set_ylabel(TAIL_LABEL)
    [first] = rows[0]
    fit(first, "x", [Estimate(slots) for tail in tails for slots in tail.slots], from_zero=True, margin=0.03)
    least = min(min(tail.shares[tail.shares > 0]) for tail in tails)
    fit(first, "y", [Estimate(1), Estimate(min(least, 0.01))], is_share=True, scale="log", margin=0.03)
    guides = [
        entry("mean", color=GREY, marker="o", linestyle="none"),
        entry("95th percentile", color=GREY, linestyle=":", linewidth=1),
    ]
    return finish(figure, [*entries, *guides], layout.notes)
