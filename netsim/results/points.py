"""A study's results as plain data: what is stored, tabulated and drawn."""

from dataclasses import dataclass
from typing import Any

from netsim.simulation.tally import Arrival

Row = dict[str, Any]  # of a table; a figure that is undefined is NaN


@dataclass(frozen=True)
class PointResult:
    """Numbers are in packets per slot, slots and seconds; `labels` and `units` give the scenario's own."""

    values: dict[str, Any]  # of `case` and the swept keys; None where the point's case does not sweep one
    labels: dict[str, str]  # the same, as the user typed them
    settings: dict[str, Any]  # the value in effect of each key that the study varies, unless this point ignores it
    network: str  # equal for points that differ only in the case's name and the controller's keys
    units: dict[str, tuple[str, float]]  # for a kind of quantity or a swept key: a unit, and the factor that gives it

    columns: Row
    classes: list[Row]
    slices: list[Row]
    over_time: list[Row]  # empty without a profile or a replay
    replications: list[Row]  # with the sums behind their ratios; empty in a folder of format 1

    # From the first replication.
    log: list[Arrival]
    timeline: list[tuple[float, int, float]]  # time, slice and its new load
    beliefs: list[tuple[float, list[float], list[float]]]  # time, and the low and high ends for each slice

    criterion: str
    policy: str
    limits: list[float]  # what each slice's load must stay under; empty for snapshots
    max_delays: list[float | None]  # each slice's target; empty for snapshots
    has_flows: bool
    afresh: bool  # whether `lower_bound` applies: the controller starts each decision knowing nothing, and keeps to δ

    @property
    def name(self) -> str:
        return ", ".join(f"{key} = {text}" for key, text in self.labels.items() if self.values[key] is not None)


@dataclass(frozen=True)
class StudyResult:
    name: str
    points: list[PointResult]
    warnings: list[str]
    scenario: str  # resolved, as TOML
    versions: dict[str, str]  # of netsim and the libraries that decide its numbers; empty in a folder of format 1
    command: str  # that repeats the study
