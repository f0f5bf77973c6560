"""What the mean blocking hides: the columns that should lead, and remarks for a table or a report."""

from collections.abc import Iterator, Mapping, Sequence

from netsim.common.text import listed
from netsim.results.points import PointResult

MUCH_HIGHER = 1.5  # times the mean blocking
DILUTED = 0.1  # overloads, as a share of overloads and blocks together
LEAST_OVERLOADS = 10  # to draw a conclusion from


def main_column(points: Sequence[PointResult]) -> str:
    """What the controllers of this study are there to keep low."""
    return "lost_reward" if any(point.rewards_differ for point in points) else "blocking"


def leading_columns(points: Sequence[PointResult]) -> list[str]:
    """The main column and the blocking, and then the peak and the worst class where they are much higher."""
    extremes = [
        name
        for name in ("peak_blocking", "worst_class_blocking")
        if any(point.columns[name] > MUCH_HIGHER * point.columns["blocking"] for point in points)
    ]
    return list(dict.fromkeys([main_column(points), "blocking", *extremes]))


def peak_warning(points: Sequence[PointResult], limits: Mapping[str, float]) -> str | None:
    """What to say if points that were chosen by a limit on `blocking` break that limit at their peak."""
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
    """The points whose controller overloads in many of its hard decisions, though few of its decisions are hard.

    The worst comes first.
    """
    diluted = [
        point
        for point in points
        if point.columns["overloads"] >= LEAST_OVERLOADS
        and _share_let_in(point) > max(DILUTED, 3 * point.columns["overload_share"])
    ]
    return sorted(diluted, key=_share_let_in, reverse=True)


def _share_let_in(point: PointResult) -> float:
    columns = point.columns
    return float(columns["overloads"] / (columns["overloads"] + columns["blocked"]))


def remarks(points: Sequence[PointResult]) -> Iterator[str]:
    """Sentences to go with a study's table."""
    if diluted := diluted_overloads(points):
        columns, place = diluted[0].columns, where(diluted)
        yield (
            f"Overloads are more serious than overload_share suggests, because most decisions are easy. "
            f"{place.replace('at', 'At', 1)}{'the' if place else 'The'} controller admitted {columns['overloads']:,} "
            f"flows that did not fit and blocked {columns['blocked']:,}, so it let in "
            f"{_share_let_in(diluted[0]):.0%} of the flows that ran into trouble."
        )
    yield from yardstick_remark(points)


def yardstick_remark(points: Sequence[PointResult]) -> Iterator[str]:
    if yardsticks := list(dict.fromkeys(point.policy for point in points if point.is_yardstick)):
        yield (
            f"{'The yardsticks' if yardsticks[1:] else 'The yardstick'} {listed(yardsticks)} "
            f"{'see' if yardsticks[1:] else 'sees'} the network's true state, which no real controller can."
        )


def where(points: Sequence[PointResult]) -> str:
    """The start of a message that gives the figures of the first of these points."""
    first, more = points[0], len(points) - 1
    if not first.name:
        return ""
    return f"at {first.name}" + (f" and {more:,} more point{'s' * (more > 1)}: " if more else ": ")


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
