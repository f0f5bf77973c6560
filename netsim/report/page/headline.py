"""The top of the page: what was simulated, and the main figures, in plain words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from netsim.report.quantities import LOAD, in_words, legible, number, of_column, of_key, read, shortened
from netsim.report.sweep import describe, is_number, levels, varied_keys
from netsim.results.highlights import leading_columns, remarks
from netsim.results.metrics import metric_named
from netsim.results.points import PointResult

_MAIN = ("blocking", "slots", "overload_share", "wrong_share", "utilisation", "packet_loss", "packet_delay")


class Extreme(NamedTuple):
    which: str  # lowest or highest; empty for a single point
    value: str
    interval: str
    where: str


class MainFigure(NamedTuple):
    name: str
    meaning: str
    extremes: list[Extreme]


def simulated(points: list[PointResult]) -> list[str]:
    """Sentences on the network, the controllers and the length of the run."""
    counts = [len(point.slices) for point in points]
    slices = _counted(counts, "slice")
    if points[0].has_flows:
        classes = _counted([len(point.classes) for point in points], "class", "classes")
        names = in_words(row["name"] for point in points for row in point.classes)
        if given := in_words(row["name"] for point in points for row in point.slices if row["name"]):
            slices += f" ({given})"
        capacities = [row["capacity"] * LOAD.factor(point) for point in points for row in point.slices]
        network = (
            f"Flows of {classes} ({names}) asked to join a network of {slices}, {'each ' * (max(counts) > 1)}with a "
            f"capacity of {_range(capacities)} {LOAD.unit_at(points[0])}. A controller admitted or blocked each flow."
        )
    else:
        network = f"A controller decided whether to admit a flow, and where, on {slices} whose loads stood still."
    runs = [point.columns["replications"] for point in points]
    each = f" of {_counted(runs, 'replication')}{' each' * (len(points) > 1)}" if all(map(math.isfinite, runs)) else ""
    arrivals = _counted([sum(point.columns["arrivals"] for point in points)], "arrival")
    size = f"The study has {_counted([len(points)], 'point')}{each}, with {arrivals} in all."
    return [network, f"{_controllers(points)} {size}", *map(legible, remarks(points))]


def _controllers(points: list[PointResult]) -> str:
    policies = dict.fromkeys(point.policy for point in points)
    text = f"The {'policies were' if len(policies) > 1 else 'policy was'} {in_words(policies)}"
    if criteria := dict.fromkeys(point.criterion for point in points if point.follows_criterion):
        text += f", under the {'criteria' if len(criteria) > 1 else 'criterion'} {in_words(criteria)}"
    return f"{text}."


def swept(points: list[PointResult]) -> list[tuple[str, str, str]]:
    """Each swept key, its name in words, and its settings."""
    return [(key, of_key(key).name, in_words(_rising_levels(points, key))) for key in points[0].values]


def _rising_levels(points: list[PointResult], key: str) -> list[str]:
    """Cases can each sweep their own numbers, which would read as a jumble in the order of the sweep."""
    return levels(sorted(points, key=lambda point: point.values[key] or 0) if is_number(points, key) else points, key)


def main_figures(points: list[PointResult]) -> list[MainFigure]:
    """The lowest and the highest of each. A yardstick is no rival, so it counts only where there is nothing else."""
    rivals = [point for point in points if not point.is_yardstick] or points
    columns = dict.fromkeys([*leading_columns(points), *_MAIN])
    if all(point.is_yardstick for point in points):
        del columns["slots"]
    return [
        MainFigure(of_column(column).title, _meaning(column), extremes)
        for column in columns
        if (extremes := _extremes(rivals, column, varied_keys(points)))
    ]


def _meaning(column: str) -> str:
    """The first sentence of the manual's description, without its Markdown."""
    return metric_named(column).meaning.replace("`", "").split(". ")[0].removesuffix(".") + "."


def _extremes(points: list[PointResult], column: str, keys: list[str]) -> list[Extreme]:
    quantity = of_column(column)
    defined = [(point, estimate) for point in points if math.isfinite((estimate := read(point, column)).value)]
    if not defined:
        return []
    lowest, highest = (pick(defined, key=lambda pair: pair[1].value) for pick in (min, max))
    ends = {"lowest": lowest, "highest": highest}
    if lowest is highest:
        ends = {"the same at every point" if defined[1:] else "": lowest}
        keys = [] if defined[1:] else keys
    return [
        Extreme(which, quantity.amount(its.value, point), quantity.interval(its), shortened(describe(point, keys), 120))
        for which, (point, its) in ends.items()
    ]


def _range(values: Sequence[float]) -> str:
    least, most = min(values), max(values)
    return number(least, 4) + f" to {number(most, 4)}" * (least != most)


def _counted(counts: Sequence[float], one: str, many: str = "") -> str:
    """
    >>> _counted([1], "slice"), _counted([1, 8], "class", "classes")
    ('1 slice', '1 to 8 classes')
    """
    return f"{_range(counts)} {one if max(counts) == 1 else many or one + 's'}"
