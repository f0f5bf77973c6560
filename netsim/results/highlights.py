"""What the mean blocking hides: the columns that should lead, and remarks for a table or a report."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from netsim.results.metrics import METRICS
from netsim.results.points import PointResult, Row

MUCH_HIGHER = 1.5  # times the mean blocking
DILUTED = 0.1  # overloads, as a share of overloads and refusals together
LEAST_OVERLOADS = 10  # to draw a conclusion from
FEW_CLASSES = 5
_UNNAMED_CLASS = re.compile(r"rate [\d.]")  # what a class is called where the rates are a list


def main_column(points: Sequence[PointResult]) -> str:
    """Return the column that the controllers of this study are there to keep low."""
    return "lost_reward" if any(point.rewards_differ for point in points) else "blocking"


def leading_columns(points: Sequence[PointResult]) -> list[str]:
    """Return the main column and the blocking, the peak and worst class if much higher, and the other outcomes."""
    extremes = [name for name in ("peak_blocking", "worst_class_blocking") if _far_above_mean(points, name)]
    return list(dict.fromkeys([main_column(points), "blocking", *extremes, *outcome_columns(points)]))


def outcome_columns(points: Sequence[PointResult]) -> list[str]:
    """Return `unserved` if some point has retries, and `interruption` if some point has cuts."""
    counts = {"unserved": "retries", "interruption": "interrupted"}
    return [name for name, count in counts.items() if any(point.columns.get(count, 0) > 0 for point in points)]


def measures(points: Sequence[PointResult]) -> bool:
    """Return whether any point's controller spent a slot on measuring."""
    return any(point.columns["slots"] > 0 for point in points)


def decisive_columns(points: Sequence[PointResult]) -> list[str]:
    """Return the few columns that a choice between the points rests on: what is lost, and what is paid for it."""
    if not points[0].has_flows:
        return ["slots", "wrong_share"]
    overloads = any(point.columns["overload_share"] > METRICS["overload_share"].printed_above for point in points)
    return [*leading_columns(points), *["slots"] * measures(points), *["overload_share"] * overloads]


def named_class_columns(points: Sequence[PointResult]) -> list[str]:
    """Return each class's blocking, and its interruption where flows are cut, if the user named a few classes."""
    names = dict.fromkeys(row["name"] for point in points for row in point.classes)
    are_named = not all(_UNNAMED_CLASS.match(name) for name in names)
    if not (are_named and 1 < len(names) <= FEW_CLASSES):
        return []
    families = ["blocking", *["interruption"] * ("interruption" in outcome_columns(points))]
    return [f"{family}.{name}" for family in families for name in names]


def note_columns(points: Sequence[PointResult]) -> list[str]:
    """Return the columns of what users' controllers noted."""
    return list(dict.fromkeys(name for point in points for name in point.note_columns))


def repeats_blocking(points: Sequence[PointResult], column: str) -> bool:
    """Return whether a column only says the blocking again, as the lost reward does where all rewards are equal."""
    same = (math.isclose(point.estimate(column).value, point.columns["blocking"]) for point in points)
    return column in ("lost_reward", "worst_class_blocking", "unserved") and all(same)


def _far_above_mean(points: Sequence[PointResult], column: str) -> list[PointResult]:
    return [point for point in points if point.columns[column] > MUCH_HIGHER * point.columns["blocking"]]


def peak_warning(points: Sequence[PointResult], limits: Mapping[str, float]) -> str | None:
    """Return what to say if points that were chosen by a limit on `blocking` break that limit at their peak."""
    if "blocking" not in limits or "peak_blocking" in limits:
        return None
    limit = limits["blocking"]
    broken = [point for point in points if point.columns["peak_blocking"] > limit]
    if not broken:
        return None
    broken.sort(key=lambda point: -point.columns["peak_blocking"])
    peak, low, _ = broken[0].estimate("peak_blocking")
    doubt = "" if low > limit else ", though the run is too short to be sure"
    return (
        f"{where(broken)}the mean blocking is within the limit of {_percent(limit)}, but the peak breaks it, with "
        f"{_percent(peak)}{doubt}. To plan for the busiest time, put the limit on peak_blocking"
    )


def diluted_overloads(points: Sequence[PointResult]) -> list[PointResult]:
    """Return the points whose controller overloads in many of its hard decisions, though few of its decisions are hard.

    The worst comes first.
    """
    diluted = [
        point
        for point in points
        if point.has_flows  # snapshots may always have a slice with room, so that no refusal is ever right
        and point.columns["overloads"] >= LEAST_OVERLOADS
        and _share_let_in(point) > max(DILUTED, 3 * point.columns["overload_share"])
    ]
    return sorted(diluted, key=_share_let_in, reverse=True)


def _share_let_in(point: PointResult) -> float:
    return float(point.columns["overloads"] / (point.columns["overloads"] + _refused(point)))


def _refused(point: PointResult) -> int:
    """Return how many decisions admitted no flow: by an answer, or because time or slots ran out."""
    return int(point.columns["decisions"] - point.columns["admitted"])


def remarks(points: Sequence[PointResult]) -> Iterator[str]:
    """Yield the sentences that go with a study's table."""
    if peaked := _far_above_mean(points, "peak_blocking"):
        point, step = _highest_row(peaked, lambda point: point.over_time)
        unit, factor = point.units.get("period", point.units.get("time", ("", 1.0)))
        start = f"{step['start'] * factor:.4g} {unit}" if unit else f"time {step['start']:.4g}"
        peak = _percent(step["blocking"])
        yield f"{_at(point, points, 'blocking')} peaks at {peak}, in the step that starts at {start}."
    if uneven := _far_above_mean(points, "worst_class_blocking"):
        point, row = _highest_row(uneven, lambda point: point.classes)
        yield f"{_at(point, points, 'the worst class')} is {row['name']}, with {_percent(row['blocking'])} blocking."
    if diluted := diluted_overloads(points):
        point = diluted[0]
        yield (
            f"Easy decisions dilute overload_share. {_at(point, points, 'the controller')} admitted "
            f"{point.columns['overloads']:,} flows where they did not fit, and refused or ran out of time on "
            f"{_refused(point):,}, so {_share_let_in(point):.0%} of these hard decisions were overloads."
        )
    yield from method_remarks(points)


def method_remarks(points: Sequence[PointResult]) -> Iterator[str]:
    """Yield what the reader of any table of these points must know about how its numbers came about."""
    if reduced := sum(point.variance_reduction for point in points):
        at = f" at {reduced:,} of the {len(points):,} points" * (reduced < len(points))
        yield f"Variance reduction was used{at}, so the blocking differs a little from the blocked over the arrivals."
    yield from yardstick_remark(points)


def _highest_row(points: Sequence[PointResult], rows_of: Callable[[PointResult], list[Row]]) -> tuple[PointResult, Row]:
    rows = [(point, row) for point in points for row in rows_of(point) if row["arrivals"]]
    return max(rows, key=lambda found: found[1]["blocking"])


def _at(point: PointResult, points: Sequence[PointResult], subject: str) -> str:
    """Return the start of a sentence about one of the points."""
    return f"At {point.name}, {subject}" if len(points) > 1 else subject.capitalize()


def yardstick_remark(points: Sequence[PointResult]) -> Iterator[str]:
    names = list(dict.fromkeys(point.policy for point in points if point.is_yardstick))
    if len(names) == 1:
        yield f"The policy {names[0]} is a yardstick: it sees the true state, as no real controller can."
    elif names:
        yield f"The policies {' and '.join(names)} are yardsticks: they see the true state, as no real controller can."


def where(points: Sequence[PointResult]) -> str:
    """Return the start of a message that gives the figures of the first of these points."""
    first, more = points[0], len(points) - 1
    if not first.name:
        return ""
    return f"at {first.name}" + (f" and {more:,} more point{'s' * (more > 1)}: " if more else ": ")


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
