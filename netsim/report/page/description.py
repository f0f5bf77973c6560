"""What was simulated, in plain words."""

import math
from collections.abc import Sequence

from netsim.report.quantities import LOAD, in_words, number, of_key
from netsim.report.sweep import is_number, levels
from netsim.results.points import PointResult


def simulated(points: list[PointResult]) -> list[str]:
    """Return sentences on the network, the controllers and the length of the run."""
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
    return [network, f"{_controllers(points)} {size}"]


def _controllers(points: list[PointResult]) -> str:
    policies = dict.fromkeys(point.policy for point in points)
    text = f"The {'policies were' if len(policies) > 1 else 'policy was'} {in_words(policies)}"
    if criteria := dict.fromkeys(point.criterion for point in points if point.follows_criterion):
        text += f", under the {'criteria' if len(criteria) > 1 else 'criterion'} {in_words(criteria)}"
    return f"{text}."


def swept(points: list[PointResult]) -> list[tuple[str, str, str]]:
    """Return each swept key, its name in words, and its settings."""
    return [(key, of_key(key).name, in_words(_rising_levels(points, key))) for key in points[0].values]


def _rising_levels(points: list[PointResult], key: str) -> list[str]:
    """Return a key's settings, with numbers sorted, since cases can each sweep their own."""
    return levels(sorted(points, key=lambda point: point.values[key] or 0) if is_number(points, key) else points, key)


def _range(values: Sequence[float]) -> str:
    least, most = min(values), max(values)
    return number(least, 4) + f" to {number(most, 4)}" * (least != most)


def _counted(counts: Sequence[float], one: str, many: str = "") -> str:
    """
    >>> _counted([1], "slice"), _counted([1, 8], "class", "classes")
    ('1 slice', '1 to 8 classes')
    """
    return f"{_range(counts)} {one if max(counts) == 1 else many or one + 's'}"
