"""What columns and swept keys are called, and their values in the scenario's own units."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from netsim.results.points import PointResult

_PER_SLOT, _TIME = "packets per slot", "units of time"
_CLOCKS = (("h", 1 / 3600), ("min", 1 / 60), ("s", 1.0), ("ms", 1e3))


class Reading(NamedTuple):
    """An estimate and its interval. What is undefined is NaN."""

    value: float
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str = ""  # where the scenario has none of its own
    kind: str = ""  # its entry in a point's `units`
    is_share: bool = False  # shown as a percentage

    def unit_at(self, point: PointResult) -> str:
        return point.units.get(self.kind, (self.unit, 1.0))[0]

    def factor(self, point: PointResult) -> float:
        return point.units.get(self.kind, (self.unit, 1.0))[1]

    def label(self, point: PointResult) -> str:
        unit = self.unit_at(point)
        return f"{self.name} ({unit})" if unit else self.name

    def read(self, point: PointResult, column: str, row: Mapping[str, Any] | None = None) -> Reading:
        """A column of the point's summary, or of a row of one of its other tables."""
        row, factor = point.columns if row is None else row, self.factor(point)
        cells = (row.get(column + end) for end in ("", "_low", "_high"))
        return Reading(*(math.nan if cell is None else cell * factor for cell in cells))

    def text(self, value: float) -> str:
        return f"{number(100 * value)}%" if self.is_share and math.isfinite(value) else number(value)

    def amount(self, value: float, point: PointResult) -> str:
        """A value with its unit. A share needs none."""
        unit = self.unit_at(point).removesuffix(" per decision")
        return self.text(value) if unit.startswith("share") else f"{self.text(value)} {unit}".strip()

    def interval(self, reading: Reading) -> str:
        """An end that is next to nothing beside the estimate reads as 0.

        >>> COLUMNS["blocking"].interval(Reading(0.025, 3e-70, 0.0412))
        '0% to 4.12%'
        """
        value, low, high = reading
        return "" if math.isnan(low) else f"{self.text(low if low > 1e-4 * value else 0)} to {self.text(high)}"


def number(value: float, digits: int = 3) -> str:
    """
    >>> number(0.012345), number(999.7), number(12345.6), number(math.nan), number(math.inf)
    ('0.0123', '1,000', '12,346', '–', '∞')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


LOAD = Quantity("load", _PER_SLOT, "rate")
COLUMNS = {
    "blocking": Quantity("blocking", "share of arrivals", is_share=True),
    "slots": Quantity("measurement cost", "slots per decision"),
    "wrong_share": Quantity("wrong answers", "share of decisions", is_share=True),
    "overload_share": Quantity("overloads", "share of decisions", is_share=True),
    "utilisation": Quantity("utilisation", "share of capacity", is_share=True),
    "wait": Quantity("wait for a decision", _TIME, "wait"),
    "packet_loss": Quantity("packet loss", "share of packets"),
    "packet_delay": Quantity("mean packet delay", "slots", "delay"),
    "packet_delay_p99": Quantity("99th percentile of packet delay", "slots", "delay"),
    "lower_bound": Quantity("lower bound", "slots per decision"),
    "exact_blocking": Quantity("exact blocking", "share of arrivals", is_share=True),
}
_KEYS = {
    "flows.load": Quantity("offered load", "ρ"),
    "flows.background": Quantity("other tenants' offered load"),
    "flows.arrival_rate": Quantity("arrival rate", "flows per unit of time"),
    "flows.mean_duration": Quantity("mean duration", _TIME),
    "snapshots.mean_load": Quantity("mean load", _PER_SLOT),
    "snapshots.threshold": Quantity("threshold", _PER_SLOT),
    "network.capacity": Quantity("capacity", _PER_SLOT),
    "network.slot": Quantity("slot length", _TIME),
    "network.batch": Quantity("batch size", "packets"),
    "network.buffer": Quantity("buffer", "packets"),
    "network.max_delay": Quantity("delay target", "slots"),
    "controller.delta": Quantity("δ", "error bound"),
    "controller.tolerance": Quantity("tolerance", _PER_SLOT),
    "controller.budget": Quantity("budget", "slots on each slice"),
    "controller.margin": Quantity("margin", _PER_SLOT),
}


@cache
def of_column(column: str) -> Quantity:
    """An interval's ends are in the unit of their estimate."""
    return COLUMNS.get(column.removesuffix("_low").removesuffix("_high"), Quantity(column))


@cache
def of_key(key: str) -> Quantity:
    return replace(_KEYS.get(key, Quantity(key.rpartition(".")[2].replace("_", " "))), kind=key)


def read(point: PointResult, column: str, row: Mapping[str, Any] | None = None) -> Reading:
    return of_column(column).read(point, column, row)


def lower_bound(point: PointResult) -> float:
    """It bounds only the controllers that start each decision afresh."""
    return read(point, "lower_bound").value if point.afresh else math.nan


def clock(point: PointResult, span: float, kind: str = "time") -> tuple[str, float]:
    """The label and the factor of a time axis: the scenario's unit, unless the span is awkward in it."""
    if "time" not in point.units:
        return "time (in the unit of the durations)", 1.0
    unit, factor = point.units.get(kind, point.units["time"])
    if not 2 <= span * factor < 1000:
        unit, factor = next((pair for pair in _CLOCKS if span * pair[1] >= 3), _CLOCKS[-1])
    return f"time ({unit})", factor


def is_wide(values: Iterable[float]) -> bool:
    """Whether values want a logarithmic axis."""
    others = [value for value in values if value and math.isfinite(value)]
    return bool(others) and 0 < 30 * min(others) < max(others)
