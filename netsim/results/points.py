"""A study's results as plain data: what is stored, tabulated and drawn."""

import math
from dataclasses import dataclass, field
from typing import Any

from netsim.results.metrics import CLASS_PREFIX, NOTE_PREFIX, Estimate, class_columns, metric_named, with_ends
from netsim.simulation.tally import Arrival

Row = dict[str, Any]  # of a table; a figure that is undefined is NaN

FORMAT = 4


@dataclass(frozen=True)
class PointResult:
    """Numbers are in packets per slot, slots and seconds; `labels` and `units` give the scenario's own."""

    values: dict[str, Any]  # of `case` and the swept keys; None where the point's case does not sweep one
    labels: dict[str, str]  # the same, as the user typed them
    settings: dict[str, Any]  # the value in effect of each key that the study varies, unless this point ignores it
    network: str  # equal for points that differ only in the case's name and the controller's keys
    units: dict[str, tuple[str, float]]  # for a kind of quantity or a swept key: a unit, and the factor that gives it

    columns: Row  # the summary's, and then `note.NAME` with its ends for each note of this point
    classes: list[Row]
    slices: list[Row]
    over_time: list[Row]  # empty unless the point varies over time
    replications: list[Row]  # with the sums behind their ratios; empty in a folder of format 1

    # From the first replication.
    log: list[Arrival]
    timeline: list[tuple[float, int, float]]  # time, slice and its new load
    beliefs: list[tuple[float, list[float], list[float]]]  # time, and the low and high ends for each slice

    criterion: str
    policy: str
    limits: list[float]  # each slice's capacity, or the lower load that a delay target allows; empty for snapshots
    max_delays: list[float | None]  # each slice's target; empty for snapshots
    has_flows: bool
    starts_from_scratch: bool  # in every decision, and keeps to δ, so that `lower_bound` applies
    is_yardstick: bool = False  # its controller sees the true state, and so is no rival of the others
    follows_criterion: bool = True  # otherwise only its overloads are wrong
    rewards_differ: bool = False  # between its classes
    waits_long: bool = False  # its requests have no patience, and wait so long that this lowers its blocking
    format: int = FORMAT  # of the folder that it was first written to, which decides what it can lack

    # Empty in a folder of format 3 or earlier.
    slots_histogram: list[tuple[float, int]] = field(default_factory=list)  # slots, rising, with their decisions
    outside_timeline: list[tuple[float, int, float]] = field(default_factory=list)  # as `timeline`, for outside loads
    episodes: dict[str, Any] = field(default_factory=dict)  # these two are as in `intervals.PointSums`
    long_run: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return ", ".join(f"{key} = {text}" for key, text in self.labels.items() if self.values[key] is not None)

    @property
    def class_columns(self) -> list[str]:
        return [CLASS_PREFIX + row["name"] for row in self.classes]

    @property
    def note_columns(self) -> list[str]:
        return [name for name in self.columns if name.startswith(NOTE_PREFIX) and metric_named(name).name == name]

    @property
    def extra_columns(self) -> list[str]:
        """The columns that are named after this point's classes and notes."""
        return [*class_columns(row["name"] for row in self.classes), *self.note_columns]

    @property
    def variance_reduction(self) -> bool:
        """Whether a companion has sharpened its blocking, which then differs a little from blocked / arrivals."""
        return bool(self.long_run)

    def estimate(self, column: str) -> Estimate:
        """Return a column of the summary or of a class. It is NaN for a class or a note that this point lacks."""
        row = self.columns
        if column not in row and (name := metric_named(column).class_name) is not None:
            row, column = next((row for row in self.classes if row["name"] == name), {}), column.partition(".")[0]
        return Estimate(*(row.get(end, math.nan) for end in with_ends(column)))


@dataclass(frozen=True)
class StudyResult:
    name: str
    points: list[PointResult]
    warnings: list[str]
    scenario: str  # resolved, as TOML
    versions: dict[str, str]  # of netsim and the libraries that decide its numbers; empty in a folder of format 1
    command: str  # that repeats the study
