"""The top of the page: what was simulated, and the main figures, in plain words."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from netsim.report.quantities import COLUMNS, LOAD, number, of_key, read
from netsim.report.sweep import describe, is_number, levels, shortened, varied_keys
from netsim.results.points import PointResult

MOST_NAMED = 8
_MAIN = {
    "blocking": "The share of arrivals that were turned away.",
    "slots": "The slots spent measuring, for each decision.",
    "wrong_share": "The share of answers that the true loads show to be wrong.",
    "utilisation": "The share of the capacity that was in use.",
    "packet_loss": "The share of packets that met a full buffer.",
    "packet_delay": "From a packet's arrival to the end of its service.",
}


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
        names = _listed(row["name"] for point in points for row in point.classes)
        if given := _listed(row["name"] for point in points for row in point.slices if row["name"]):
            slices += f" ({given})"
        capacities = [row["capacity"] * LOAD.factor(point) for point in points for row in point.slices]
        network = (
            f"Flows of {classes} ({names}) asked to join a network of {slices}, {'each ' * (max(counts) > 1)}with a "
            f"capacity of {_range(capacities)} {LOAD.unit_at(points[0])}. A controller admitted or blocked each flow."
        )
    else:
        network = f"A controller decided whether to admit a flow, and where, on {slices} whose loads stood still."
    policies, criteria = {point.policy: 0 for point in points}, {point.criterion: 0 for point in points}
    controllers = (
        f"The {'policies were' if len(policies) > 1 else 'policy was'} {_listed(policies)}, "
        f"under the {'criteria' if len(criteria) > 1 else 'criterion'} {_listed(criteria)}."
    )
    runs = [point.columns["replications"] for point in points]
    each = f" of {_counted(runs, 'replication')}{' each' * (len(points) > 1)}" if all(map(math.isfinite, runs)) else ""
    arrivals = _counted([sum(point.columns["arrivals"] for point in points)], "arrival")
    return [network, f"{controllers} The study has {_counted([len(points)], 'point')}{each}, with {arrivals} in all."]


def swept(points: list[PointResult]) -> list[tuple[str, str, str]]:
    """Each swept key, its name in words, and its settings."""
    return [(key, of_key(key).name, _listed(_rising_levels(points, key))) for key in points[0].values]


def _rising_levels(points: list[PointResult], key: str) -> list[str]:
    """Cases can each sweep their own numbers, which would read as a jumble in the order of the sweep."""
    return levels(sorted(points, key=lambda point: point.values[key] or 0) if is_number(points, key) else points, key)


def main_figures(points: list[PointResult]) -> list[MainFigure]:
    return [
        MainFigure(COLUMNS[column].name.capitalize(), meaning, extremes)
        for column, meaning in _MAIN.items()
        if (extremes := _extremes(points, column))
    ]


def _extremes(points: list[PointResult], column: str) -> list[Extreme]:
    quantity = COLUMNS[column]
    defined = [(point, reading) for point in points if math.isfinite((reading := read(point, column)).value)]
    if not defined:
        return []
    lowest, highest = (pick(defined, key=lambda pair: pair[1].value) for pick in (min, max))
    ends = {"lowest": lowest, "highest": highest}
    if lowest is highest:
        ends = {"the same at every point" if defined[1:] else "": lowest}
    keys = varied_keys(points)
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


def _listed(texts: Iterable[str]) -> str:
    """
    >>> _listed("aba"), _listed("abcdefghijk")
    ('a and b', 'a, b, c, d, e, f, g and 4 more')
    """
    names = [shortened(text) for text in dict.fromkeys(texts)]
    if len(names) > MOST_NAMED:
        names[MOST_NAMED - 1 :] = [f"{len(names) - MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
