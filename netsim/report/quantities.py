"""What columns and swept keys are called, and their values in the scenario's own units."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from netsim.common.text import printable
from netsim.results.highlights import outcome_columns
from netsim.results.metrics import Estimate, metric_named
from netsim.results.points import PointResult, Row
from netsim.scenario.member_keys import declaration_of

_PER_SLOT = "packets per slot"
MOST_NAMED = 8  # in a sentence
_CLOCKS = (("h", 1 / 3600), ("min", 1 / 60), ("s", 1.0), ("ms", 1e3))


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str = ""  # where the scenario has none of its own
    kind: str = ""  # its entry in a point's `units`
    is_share: bool = False  # shown as a percentage

    @property
    def title(self) -> str:
        return capitalised(self.name)

    def unit_at(self, point: PointResult) -> str:
        return point.units.get(self.kind, (self.unit, 1.0))[0]

    def factor(self, point: PointResult) -> float:
        return point.units.get(self.kind, (self.unit, 1.0))[1]

    def label(self, point: PointResult) -> str:
        unit = self.unit_at(point)
        return f"{self.name} ({unit})" if unit else self.name

    def text(self, value: float) -> str:
        return f"{number(100 * value)}%" if self.is_share and math.isfinite(value) else number(value)

    def amount(self, value: float, point: PointResult) -> str:
        """Format a value with its unit. A share needs none."""
        unit = self.unit_at(point).removesuffix(" per decision")
        return self.text(value) if unit.startswith("share") else f"{self.text(value)} {unit}".strip()

    def interval(self, estimate: Estimate) -> str:
        """Format an estimate's interval. An end that is next to nothing beside the estimate reads as 0.

        >>> of_column("blocking").interval(Estimate(0.025, 3e-70, 0.0412))
        '0% to 4.12%'
        """
        value, low, high = estimate
        return "" if math.isnan(low) else f"{self.text(low if low > 1e-3 * value else 0)} to {self.text(high)}"


def number(value: float, digits: int = 3) -> str:
    """
    >>> number(0.012345), number(999.7), number(12345.6), number(math.nan), number(math.inf)
    ('0.0123', '1,000', '12,346', '–', '∞')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def capitalised(text: str) -> str:
    """Capitalise the first letter, unless it is a symbol such as δ."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def legible(text: str) -> str:
    return text if text.isprintable() else printable(text)  # the test is far quicker, and this runs often


def shortened(text: str, longest: int = 48) -> str:
    """
    >>> shortened("policies/first/careful.py:Policy", 20)
    'policies/f…py:Policy'
    """
    text = legible(text)
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


def in_words(texts: Iterable[str]) -> str:
    """
    >>> in_words("aba"), in_words("abcdefghijk")
    ('a and b', 'a, b, c, d, e, f, g and 4 more')
    """
    names = [shortened(text) for text in dict.fromkeys(texts)]
    if len(names) > MOST_NAMED:
        names[MOST_NAMED - 1 :] = [f"{len(names) - MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


LOAD = Quantity("load", _PER_SLOT, "rate")


@cache
def of_column(column: str) -> Quantity:
    """Return a column's name and unit. A class's name is the user's text, and is shortened if it is long."""
    metric = metric_named(column)
    return Quantity(shortened(metric.label), metric.unit, metric.unit_key, metric.is_percentage)


@cache
def of_key(key: str) -> Quantity:
    if declared := declaration_of(key):
        return Quantity(shortened(declared.label), declared.unit, key)
    return Quantity(key.rpartition(".")[2].replace("_", " "), kind=key)  # the case, or an option of a user's class


def read(point: PointResult, column: str, row: Row | None = None) -> Estimate:
    """Return a column of the point's summary, or of a row of one of its other tables, in the scenario's units."""
    cells = point.estimate(column) if row is None else [row.get(column + end) for end in ("", "_low", "_high")]
    factor = of_column(column).factor(point)
    return Estimate(*(math.nan if cell is None else cell * factor for cell in cells))


def class_columns(points: Sequence[PointResult]) -> list[str]:
    """Return the columns of single classes: their blocking, and their other outcomes where those occur."""
    families = ["blocking", *outcome_columns(points)]
    names = dict.fromkeys(row["name"] for point in points for row in point.classes)
    return [f"{family}.{name}" for family in families for name in names] if len(names) > 1 else []


def lower_bound(point: PointResult) -> float:
    """Return the bound on the cost, or NaN unless the controller starts each decision from scratch and may finish."""
    return (
        read(point, "lower_bound").value
        if point.starts_from_scratch and not point.columns["abandoned"] > 0
        else math.nan
    )


def clock(point: PointResult, span: float, kind: str = "time") -> tuple[str, float]:
    """Return the label and the factor of a time axis, in the scenario's unit unless the span is awkward in it."""
    if "time" not in point.units:
        return "time (in the unit of the durations)", 1.0
    unit, factor = point.units.get(kind, point.units["time"])
    if not 2 <= span * factor < 1000:
        unit, factor = next((pair for pair in _CLOCKS if span * pair[1] >= 3), _CLOCKS[-1])
    return f"time ({unit})", factor


def is_wide(values: Iterable[float], is_share: bool = False) -> bool:
    """Return whether values want a logarithmic axis. It would hide the differences of shares that are mostly large.

    >>> is_wide([0.001, 0.02, 0.3], is_share=True), is_wide([0.001, 0.2, 0.3], is_share=True)
    (True, False)
    """
    others = [value for value in values if value and math.isfinite(value)]
    return bool(others) and 0 < 30 * min(others) < max(others) and not (is_share and statistics.median(others) > 0.15)
