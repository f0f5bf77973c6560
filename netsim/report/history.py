"""A point through time: its recorded arrivals, its slices' loads meanwhile, and the spans of its day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netsim.report.quantities import LOAD
from netsim.report.sweep import shortened
from netsim.results.points import PointResult, Row
from netsim.simulation.tally import Arrival

ARRIVALS_SHOWN = 100
SLICES_SHOWN = 8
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
    beliefs: Floats  # rows of a time and the ends of the controller's belief


def load_range(history: SliceHistory, steps: Floats, beliefs: Floats) -> tuple[float, float]:
    """For an axis: from 0, unless the slice stays so full that its changes would then be lost."""
    loads = np.concatenate([steps[:, 1], beliefs[:, 1:].flat, [history.limit, history.capacity]])
    least, most = float(loads.min()), float(loads.max())
    bottom = least - 0.2 * (most - least) if most / 2 < least < most else 0.0
    return bottom, most + 0.1 * (most - bottom)


def default_point(points: Sequence[PointResult]) -> int | None:
    """The row whose dynamics show most, if any was recorded."""
    recorded = [row for row, point in enumerate(points) if point.timeline]
    return max(recorded, key=lambda row: _interest(points[row]), default=None)


def _interest(point: PointResult) -> tuple[float, ...]:
    """Beliefs, costs, blocks and full slices are worth a look, but not those of a controller that has given up."""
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


def recorded_span(point: PointResult) -> tuple[float, float]:
    return point.timeline[0][0], max(map(decided_at, point.log))


def opening_span(point: PointResult) -> tuple[float, float]:
    """As much of the record as one picture can show."""
    return point.timeline[0][0], max(map(decided_at, point.log[:ARRIVALS_SHOWN]))


def span_edges(point: PointResult) -> Floats:
    """Where the rows of `over_time` start, and where the last ends. There are two or more, equally long."""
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
    found = []
    for k, row in enumerate(point.slices[:SLICES_SHOWN]):
        steps = changes[changes[:, 1] == k][:, [0, 2]] * (1, factor)
        admitted = np.array([decided_at(arrival) for arrival in point.log if arrival.slice == k])
        beliefs = np.array([(time, lows[k], highs[k]) for time, lows, highs in point.beliefs]).reshape(-1, 3)
        found.append(
            SliceHistory(
                name=slice_name(row),
                capacity=row["capacity"] * factor,
                limit=point.limits[k] * factor,
                steps=np.vstack([steps, (end, steps[-1, 1])]),
                admissions=_rises_at(steps, admitted),
                beliefs=beliefs * (1, factor, factor),
            )
        )
    return found


def _rises_at(steps: Floats, times: Floats) -> Floats:
    """The rises in load at some ordered times, and so not those by other tenants. The times may be rounded."""
    rises: Floats = steps[1:][np.diff(steps[:, 1]) > 0]
    before, after = (np.searchsorted(times, rises[:, 0] * (1 + error), "right") for error in (-1e-12, 1e-12))
    return rises[(after > before) | np.isin(rises[:, 0], times)]
