"""A point through time: its recorded arrivals, its slices' loads meanwhile, and the steps of its day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.report.palette import REFUSALS, WRONG, Look
from netsim.report.quantities import LOAD, read, shortened
from netsim.report.trade_offs import MOST_OVERLOADS
from netsim.results.highlights import leading_columns
from netsim.results.metrics import Estimate
from netsim.results.points import PointResult, Row
from netsim.simulation.tally import Arrival

ARRIVALS_SHOWN = 100
SLICES_SHOWN = 8
INTERVAL_NAME = "95% interval, where the estimate is above 0"
OUTSIDE_NAME = "cross traffic and lost capacity"
CUT_NAME = "a recorded flow is cut"
BELIEF_NAME = "belief at the last decision"

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class SliceHistory:
    """Loads are in the scenario's unit. Times are plain, as in the log."""

    name: str
    capacity: float
    limit: float
    steps: Floats  # rows of a time and the load from then on
    admissions: Floats  # rows of a time and the load with the new flow
    outside: Floats  # as `steps`, for the part of the load that conditions cause; no rows if they cause none
    cuts: Floats  # rows of the time at which a recorded flow was cut or pre-empted, and the load that was left
    beliefs: Floats  # rows of a time and the ends of the controller's belief


def load_range(history: SliceHistory, steps: Floats, beliefs: Floats) -> tuple[float, float]:
    """Return the range of a slice's axis. It starts at 0, unless the changes of a full slice would then be lost."""
    loads = np.concatenate([steps[:, 1], beliefs[:, 1:].flat, [history.limit, history.capacity]])
    least, most = float(loads.min()), float(loads.max())
    bottom = least - 0.2 * (most - least) if most / 2 < least < most and not len(history.outside) else 0.0
    return bottom, most + 0.1 * (most - bottom)


def default_point(points: Sequence[PointResult]) -> int | None:
    """Return the row whose dynamics show most, if any was recorded."""
    recorded = [row for row, point in enumerate(points) if point.timeline]
    return max(recorded, key=lambda row: _interest(points[row]), default=None)


def _interest(point: PointResult) -> tuple[float, ...]:
    """Rank a point's dynamics by its beliefs, costs, blocks and load. A controller that has given up ranks low."""
    columns = point.columns
    return (
        bool(point.beliefs),
        not columns["dropped"],
        columns["slots"] > 0,
        columns["blocking"],
        columns["utilisation"],
    )


def decided_at(arrival: Arrival) -> float:
    return (arrival.time or 0.0) + (arrival.wait or 0.0)


class DecisionMarks(NamedTuple):
    name: str  # of an outcome, or "wrong" for the rings around other marks
    look: Look
    arrivals: list[Arrival]
    heights: list[int]


class DecisionChart(NamedTuple):
    """Each decision at the height of its cost. If none cost anything, each outcome has a row instead."""

    marks: list[DecisionMarks]
    rows: list[str]  # from the bottom up; empty where the heights are costs

    @property
    def subject(self) -> str:
        return "each decision" if self.rows else "each decision's cost"


def decision_chart(arrivals: Sequence[Arrival], colour: str) -> DecisionChart:
    looks = {"admit": Look(colour, "^"), "preempt": Look(colour, "s"), **REFUSALS}
    kinds = {name: these for name in looks if (these := [one for one in arrivals if one.outcome == name])}
    rows = [] if any(one.slots for one in arrivals) else list(kinds)[::-1]
    if wrong := [one for one in arrivals if one.wrong]:
        kinds["wrong"] = wrong

    def heights(these: list[Arrival]) -> list[int]:
        return [rows.index(one.outcome) if rows else one.slots for one in these]

    marks = [DecisionMarks(name, looks.get(name, WRONG), these, heights(these)) for name, these in kinds.items()]
    return DecisionChart(marks, rows)


def recorded_span(point: PointResult) -> tuple[float, float]:
    return point.timeline[0][0], max(map(decided_at, point.log))


def opening_span(point: PointResult) -> tuple[float, float]:
    """Return as much of the record as one picture can show: around a cut or a rise of outside load, or its start."""
    changes = np.reshape(point.outside_timeline, (-1, 3))
    rises = [
        (rise, -time)
        for k in range(min(len(point.slices), SLICES_SHOWN))
        for its in [changes[changes[:, 1] == k]]
        for rise, time in zip(np.diff(its[:, 2]), its[1:, 0], strict=True)
        if rise > 0
    ]
    cuts = [one.departure or 0.0 for one in point.log if one.interrupted]
    moment = min(
        (cut for cut in cuts if cut <= decided_at(point.log[-1])), default=-max(rises)[1] if rises else -np.inf
    )
    before = sum((arrival.time or 0) < moment for arrival in point.log)
    first = max(0, min(before - ARRIVALS_SHOWN // 3, len(point.log) - ARRIVALS_SHOWN))
    start = point.log[first].time if first else None
    return start or point.timeline[0][0], max(map(decided_at, point.log[first : first + ARRIVALS_SHOWN]))


def has_course(point: PointResult) -> bool:
    """Return whether `over_time` has steps to draw. They have no length if a replay's arrivals all come at once."""
    return len(point.over_time) > 1 and point.over_time[-1]["start"] > point.over_time[0]["start"]


def course_columns(points: Sequence[PointResult]) -> list[str]:
    """Return the columns of `over_time` that say something about these points."""

    def occurs(column: str, above: float = 0) -> bool:
        return any(read(point, column, row).value > above for point in points for row in point.over_time)

    wanted = {
        "blocking": True,
        "worst_class_blocking": "worst_class_blocking" in leading_columns(points) and occurs("worst_class_blocking"),
        "overload_share": occurs("overload_share", MOST_OVERLOADS),
        "slots": occurs("slots"),
        "utilisation": True,
    }
    return [column for column, is_wanted in wanted.items() if is_wanted]


def course(point: PointResult, column: str) -> list[Estimate]:
    """Return a column's estimate in each step, as it is drawn.

    A step in which nothing happened gets no interval. Its upper end says only that the step had few arrivals, and a
    reader would take it for blocking in the night.
    """
    estimates = (read(point, column, row) for row in point.over_time)
    return [estimate if estimate.value else Estimate(estimate.value) for estimate in estimates]


def step_edges(point: PointResult) -> Floats:
    """Return where the rows of `over_time` start, and where the last would end if it were as long as the others."""
    starts = [row["start"] for row in point.over_time]
    return np.array([*starts, 2 * starts[-1] - starts[-2]])


def slice_name(row: Row) -> str:
    return shortened(row["name"], 24) if row["name"] else f"slice {row['slice']}"


def slices_left_out(point: PointResult) -> str:
    count = len(point.slices)
    return f"Only the first {SLICES_SHOWN} of {count:,} slices are drawn." if count > SLICES_SHOWN else ""


def histories(point: PointResult) -> list[SliceHistory]:
    changes, factor = np.array(point.timeline), LOAD.factor(point)
    end = changes[-1, 0]  # the log of loads can stop before the last decision, and then so do the curves
    outside_changes = np.reshape(point.outside_timeline, (-1, 3))
    found = []
    for k, row in enumerate(point.slices[:SLICES_SHOWN]):
        steps, outside = (rows[rows[:, 1] == k][:, [0, 2]] * (1, factor) for rows in (changes, outside_changes))
        cut = np.array([one.departure or 0.0 for one in point.log if one.slice == k and one.interrupted])
        cut = cut[cut <= end]
        admitted = np.array([decided_at(arrival) for arrival in point.log if arrival.slice == k])
        beliefs = np.array([(time, lows[k], highs[k]) for time, lows, highs in point.beliefs]).reshape(-1, 3)
        found.append(
            SliceHistory(
                name=slice_name(row),
                capacity=row["capacity"] * factor,
                limit=min(point.limits[k], row["capacity"])
                * factor,  # older folders have it past an inclusive capacity
                steps=np.vstack([steps, (end, steps[-1, 1])]),
                admissions=_rises_at(steps, admitted),
                outside=np.vstack([outside, (end, outside[-1, 1])]) if outside[:, 1].any() else outside[:0],
                cuts=np.column_stack([cut, steps[np.searchsorted(steps[:, 0], cut, "right") - 1, 1]]),
                beliefs=beliefs * (1, factor, factor),
            )
        )
    return found


def _rises_at(steps: Floats, times: Floats) -> Floats:
    """Return the rises in load at some ordered times, and so not those by other tenants. Times may be rounded."""
    rises: Floats = steps[1:][np.diff(steps[:, 1]) > 0]
    before, after = (np.searchsorted(times, rises[:, 0] * (1 + error), "right") for error in (-1e-12, 1e-12))
    return rises[(after > before) | np.isin(rises[:, 0], times)]
