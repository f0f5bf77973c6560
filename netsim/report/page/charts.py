"""Charts as the plain data that plotly.js draws."""

import base64
import html
import json
import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from netsim.report.palette import GREY, INK, MARKERS, PALE, Look
from netsim.report.quantities import Quantity, is_wide, shortened
from netsim.results.metrics import Estimate
from netsim.results.points import PointResult

Json = dict[str, Any]

_NAMES = "circle square triangle-up diamond triangle-down triangle-left triangle-right cross x star pentagon hexagon"
_SYMBOLS = dict(zip(MARKERS, _NAMES.split(), strict=True)) | {"x": "x-thin-open", "|": "line-ns-open"}
_AXIS = {"gridcolor": PALE, "zeroline": False, "showline": True, "linecolor": GREY, "automargin": True}
_TITLE = {"standoff": 8, "font": {"size": 12}}
FROM_ZERO = {"rangemode": "tozero"}
THEME = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "margin": {"l": 8, "r": 26, "t": 16, "b": 8},
        "xaxis": _AXIS | {"title": _TITLE},
        "yaxis": _AXIS | {"title": _TITLE},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "maxheight": 0.4},
        "modebar": {"orientation": "v"},
        "hovermode": "closest",
        "hoverlabel": {"align": "left", "bgcolor": "white", "font": {"color": INK}},
    },
    "data": {"scatter": [{"cliponaxis": False}]},  # so that a mark at 0 shows whole where the axis ends there
}


class Choice(NamedTuple):
    """A drop-down list."""

    name: str
    label: str
    options: dict[int, str]
    chosen: int


@dataclass(frozen=True)
class Views:
    """Sets of charts, of which the reader chooses one."""

    choices: list[Choice]
    packed: dict[str, str]  # by the choices' values, joined with "/"
    note: str  # what is left out


def chart(name: str, title: str, traces: list[Json], layout: Json, note: str = "", *, wide: bool = False) -> Json:
    return {"id": name, "title": title, "note": note, "wide": wide, "data": traces, "layout": layout}


def pack(charts: list[Json] | Json) -> str:
    """Compress charts, whose recorded arrivals are most of the page. The browser unpacks only the view it shows."""
    return pack_bytes(json.dumps(charts, separators=(",", ":"), allow_nan=False).encode())


def pack_bytes(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 4)).decode()


def plain(text: str, longest: int = 48) -> str:
    """Shorten and escape a text, since Plotly reads tags and entities in every label."""
    return html.escape(shortened(text, longest), quote=False)


def lines(*texts: str) -> str:
    return "<br>".join(plain(text, 80) for text in texts if text)


def numbers(values: Iterable[float]) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


def marker(look: Look, size: float = 8) -> Json:
    return {"color": look.colour, "symbol": _SYMBOLS.get(look.marker, "circle"), "size": size}


def line(look: Look, is_yardstick: bool) -> Json:
    return {"color": look.colour, "width": 1.5, "dash": "dashdot" if is_yardstick else "solid"}


def estimates(which: str, found: Sequence[Estimate], colour: str = GREY) -> Json:
    """Return a trace's values along x or y, with their intervals."""
    return {
        which: numbers(value for value, _, _ in found),
        f"error_{which}": {
            "array": numbers(high - value for value, _, high in found),
            "arrayminus": numbers(value - low for value, low, _ in found),
            "color": colour,
            "thickness": 1,
            "width": 0 if any(math.isnan(low) for _, low, _ in found) else 3,  # bare caps would look like certainty
        },
    }


def stated(quantity: Quantity, point: PointResult, estimate: Estimate) -> str:
    interval = quantity.interval(estimate)
    return f"{quantity.name}: {quantity.amount(estimate.value, point)}" + (f" ({interval})" if interval else "")


def wants_log(quantity: Quantity, values: Sequence[float]) -> bool:
    """Return whether the values suit one of Plotly's logarithmic axes, which have no place for 0."""
    return is_wide(values, quantity.is_share) and all(values)


def axis(quantity: Quantity, point: PointResult, values: Sequence[float], log: bool | None = None) -> Json:
    """Return an axis whose range is set by the estimates. Intervals may widen it only so far."""
    log = wants_log(quantity, values) if log is None else log
    found: Json = {"title": {"text": plain(quantity.label(point), 64)}, "type": "log" if log else "linear"}
    if quantity.is_share:
        found["tickformat"] = ".3~p"
    if not log and not any(value < 0 for value in values):
        found["autorangeoptions"] = {"clipmin": 0}
    if not any(values):  # or the axis would run to 1
        found["autorangeoptions"] = (
            {"clipmin": 0, "include": 0.01, "clipmax": 0.01} if quantity.is_share else {"clipmin": 0}
        )
    if positive := [value for value in values if 0 < value < math.inf]:
        reach = found.setdefault("autorangeoptions", {})
        reach |= {"clipmax": max(positive) * 2} | ({"clipmin": min(positive) / 3} if log else {})
        if log:
            found["dtick"] = "D2" if max(positive) < 300 * min(positive) else 1
            found.setdefault("tickformat", ",.3~r" if min(positive) >= 1e-3 else ".0e")
            found["minorloglabels"] = "complete"
    return found


def add_level(chart: Json, value: float, name: str, line: Json) -> None:
    """Draw a line across a chart, with an entry in its legend."""
    ends = {"xref": "paper", "x0": 0, "x1": 1, "y0": value, "y1": value}
    shape = ends | {"type": "line", "line": {"width": 1.5} | line, "name": name, "showlegend": True}
    chart["layout"].setdefault("shapes", []).append(shape)
    reach = chart["layout"]["yaxis"].setdefault("autorangeoptions", {})
    reach["clipmax"] = max(reach.get("clipmax") or 0, 2 * value) or None


def named_places(names: Sequence[str]) -> Json:
    """Return an axis of names. Plotly's own would take some of them for numbers or dates."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": [plain(name, 24) for name in names]}
    return ticks | {"range": [-0.6, len(names) - 0.4], "showgrid": False}
