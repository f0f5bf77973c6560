"""What a study shows: the section whose chart answers its question, and a sentence or two on that chart."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netsim.report.quantities import of_column, of_key, read, shortened
from netsim.report.sweep import DELTA, YARDSTICK, axis_key, controller_name, describe, setting, split_by, varied_keys
from netsim.report.trade_offs import MOST_OVERLOADS, TradeOff, headline, overloads_more, trade_offs
from netsim.results.comparison import Comparison
from netsim.results.highlights import decisive_columns, leading_columns, main_column, measures
from netsim.results.points import PointResult


class Finding(NamedTuple):
    section: str  # of the page
    sentences: list[str]


def finding(points: list[PointResult]) -> Finding:
    if not varied_keys(points):
        return Finding("point", [figures_of(points[0])])
    if (contest := _contest(points)) and contest.frontier():
        return Finding("trade-off", list(_of_contest(contest)))
    return Finding("sweep", list(_of_sweep(points)))


def asked_column(points: Sequence[PointResult]) -> str:
    """Return the column that a sweep is most likely about. δ moves the cost, and a day is planned for its peak."""
    if not points[0].has_flows or (axis_key(points) == DELTA and measures(points)):
        return "slots" if measures(points) else "blocking"
    main = main_column(points)
    return "peak_blocking" if main == "blocking" and "peak_blocking" in leading_columns(points) else main


def _contest(points: list[PointResult]) -> TradeOff | None:
    """Return the network on which controllers compete along settings that trade blocking for cost, as δ does not."""
    found = headline(trade_offs(points)) if points[0].has_flows and measures(points) else None
    if found and any(curve.moves and curve.knob != DELTA for curve in found.drawn_curves):
        return found
    return None


def figures_of(point: PointResult, start: str = "") -> str:
    """Return a sentence with the point's main figures."""
    columns = [column for column in decisive_columns([point]) if math.isfinite(read(point, column).value)]
    # A remark names the worst class.
    parts = [f"{of_column(it).name} of {_stated(point, it)}" for it in columns if it != "worst_class_blocking"]
    *first, last = parts or ["no figure"]
    return f"{start or 'The run shows'} {' and '.join(filter(None, [', '.join(first), last]))}."


def _stated(point: PointResult, column: str) -> str:
    estimate = read(point, column)
    interval = of_column(column).interval(estimate) if estimate.low < estimate.high else ""
    return _amount(point, column) + f" ({interval})" * bool(interval)


def _amount(point: PointResult, column: str) -> str:
    return of_column(column).amount(read(point, column).value, point)


def _name(point: PointResult, keys: Sequence[str]) -> str:
    return f"“{shortened(describe(point, keys) or controller_name(point), 80)}”" + YARDSTICK * point.is_yardstick


def _of_contest(one: TradeOff) -> Iterator[str]:
    frontier, keys, name = one.frontier(), varied_keys(one.points), of_column(one.column).name
    cheapest, best = frontier[0], min(frontier, key=lambda point: read(point, one.column).value)
    yield (
        f"{f'At {one.title}, with' if one.title else 'With'} overloads of at most "
        f"{of_column('overload_share').text(MOST_OVERLOADS)}, {name} comes down to {_stated(best, one.column)}: "
        f"{_name(best, keys)} reaches that with {_amount(best, 'slots')} for a decision."
    )
    if cheapest is not best:
        yield (
            f"The cheapest choice is {_name(cheapest, keys)}, with {_amount(cheapest, 'slots')} and {name} of "
            f"{_amount(cheapest, one.column)}."
        )
    for level in [level for level in one.levels if not overloads_more(level.point)][:1]:
        yield f"With perfect information it is {_amount(level.point, one.column)}."
    if best.waits_long:
        yield f"Requests wait so long at {_name(best, keys)} that this lowers its blocking."


def _of_sweep(points: list[PointResult]) -> Iterator[str]:
    column = asked_column(points)
    points = [point for point in points if math.isfinite(read(point, column).value)]
    if not points:
        return
    where = ""
    if axis := axis_key(points):
        steps = sorted(split_by(points, [axis]), key=lambda its: its[0].values[axis])
        first, last = (f"{_spread(its, column)} at {describe(its[0], [axis])}" for its in (steps[0], steps[-1]))
        yield f"{of_column(column).title} is {first}, and {last}."
        points = steps[len(steps) // 2]
        where = f"At {of_key(axis).name} {setting(points[0], axis)}, "
    if points[1:]:
        yield from _ranking(points, column, where)
        measuring = sorted((one for one in points if one.columns["slots"] > 0), key=lambda one: one.columns["slots"])
        if column != "slots" and measuring[1:] and _differ(measuring[0], measuring[-1], "slots"):
            keys = varied_keys(points)
            least, most = (f"{_amount(one, 'slots')} for {_name(one, keys)}" for one in (measuring[0], measuring[-1]))
            yield f"A decision costs from {least} to {most}."


def _spread(points: list[PointResult], column: str) -> str:
    if not points[1:]:
        return _stated(points[0], column)
    ranked = sorted(points, key=lambda point: read(point, column).value)
    least, most = _amount(ranked[0], column), _amount(ranked[-1], column)
    return least if least == most else f"between {least} and {most}"


def _ranking(points: list[PointResult], column: str, where: str) -> Iterator[str]:
    """Name the lowest and the highest. Yardsticks take part, since cases may compare designs under the oracle."""
    ranked, keys = sorted(points, key=lambda point: read(point, column).value), varied_keys(points)
    best, second, worst = ranked[0], ranked[1], ranked[-1]
    subject = where + of_column(column).name if where else of_column(column).title
    if read(best, column).value == read(worst, column).value:
        yield f"{subject} is {_amount(best, column)} for all {len(points):,} points."
        return
    if _differ(best, worst, column) is False:
        yield f"{subject} is {_spread(points, column)}, with no clear difference between the lowest and the highest."
        return
    yield (
        f"{subject} is lowest for {_name(best, keys)}, at {_stated(best, column)}, and highest for "
        f"{_name(worst, keys)}, at {_stated(worst, column)}."
    )
    if best.columns["interruption"] > 0 and column != "slots":  # which is where its overloads end up
        yield f"But the lowest also cuts {_amount(best, 'interruption')} of the flows that it admits."
    elif overloads_more(best):
        yield f"But the lowest overloads a slice in {_amount(best, 'overload_share')} of its decisions."
    elif best.waits_long:
        yield "But requests wait so long at the lowest that this lowers its blocking."
    real = [point for point in ranked if not point.is_yardstick]
    if best.is_yardstick and real[1:]:
        overloads = f", though it overloads in {_amount(real[0], 'overload_share')}" * overloads_more(real[0])
        lowest = f"{_name(real[0], keys)}, at {_amount(real[0], column)}"
        yield f"Without the yardsticks it is lowest for {lowest}{overloads}."
    elif second is not worst and _differ(best, second, column) is False:
        yield f"It is not clearly higher for {_name(second, keys)}."


def _differ(one: PointResult, other: PointResult, column: str) -> bool | None:
    """Return whether the paired interval of the difference leaves out 0, or None if there is no such interval."""
    if min(len(one.replications), len(other.replications)) < 2:
        return None
    _, low, high = Comparison.of(one, other, [column]).differences[column]
    return None if math.isnan(low) else bool(low > 0 or high < 0)
