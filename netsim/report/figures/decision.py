"""One decision, slot by slot."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from netsim.report.figures.panels import Entry, entry, finish, panels
from netsim.report.palette import GREY, MARKERS, SPARE_COLOURS
from netsim.simulation.tally import Moment


def decision(moments: list[Moment], loads: list[float], thresholds: list[float], title: str, certified: bool) -> Figure:
    """Draw the estimates, the slots spent on each slice, and the evidence climbing to the stopping level."""
    figure, (estimates, slots, evidence) = panels(3)
    times = [moment.time for moment in moments]
    are_equal = len(set(thresholds)) == 1
    entries: list[Entry] = []
    for k in sorted(np.argsort(-moments[-1].slots, kind="stable")[: len(SPARE_COLOURS)]):  # the most measured
        colour, marker = SPARE_COLOURS[len(entries)], MARKERS[len(entries)]
        look: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "markersize": 4,
            "markevery": slice(None, None, -1 - len(times) // 8),
        }
        [line] = estimates.plot(times, [moment.estimates[k] for moment in moments], linewidth=1.1, **look)
        slots.plot(times, [moment.slots[k] for moment in moments], linewidth=1.1, **look)
        entries.append((line, f"slice {k} (load {loads[k]:g})"))
        estimates.axhline(thresholds[k], color=GREY if are_equal else colour, linestyle=":")
    if len(entries) < len(loads):
        title += f" (the {len(entries)} most measured of {len(loads):,} slices are drawn)"
    entries.append(entry("threshold" if are_equal else "each slice's threshold", color=GREY, linestyle=":"))
    evidence.plot(times, [moment.evidence for moment in moments], color="black", marker="o", markevery=[-1])
    evidence.plot(times, [moment.level for moment in moments], color=GREY, linestyle="-.")
    level = "stopping level" + (" (the certificate must reach it too)" if certified else "")
    if np.isfinite(moments[-1].level):  # a fixed budget has none
        entries.append(entry(level, color=GREY, linestyle="-."))
    estimates.set(xlabel="slot", ylabel="estimated load (packets per slot)")
    slots.set(xlabel="slot", ylabel="slots spent on the slice")
    evidence.set(xlabel="slot", ylabel="evidence for the leading answer (nats)")
    figure.suptitle(title)
    return finish(figure, entries)
