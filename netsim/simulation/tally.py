"""What a replication counts. A tally holds only plain values, so that it can be stored as JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Arrival(NamedTuple):
    """One recorded arrival. Snapshots have no times and no classes."""

    time: float | None
    name: str | None
    rate: float | None
    outcome: str
    slice: int | None
    slots: int
    wait: float | None
    wrong: bool
    departure: float | None
    loads: list[float]
    interrupted: bool = False


class Moment(NamedTuple):
    """The state of one decision after some slots, for drawing its course."""

    time: int
    slots: NDArray[np.float64]
    estimates: NDArray[np.float64]
    evidence: float  # of the leading answer
    level: float


@dataclass(slots=True)
class Span:
    """Some of the counted time, and what became of the flows that arrived in it."""

    time: float = 0.0
    carried: float = 0.0  # the integral of the total load, less the packets lost
    arrivals: int = 0
    blocked: int = 0
    decisions: int = 0
    slots: int = 0
    wait: float = 0.0
    overloads: int = 0
    class_arrivals: list[int] = field(default_factory=list)
    class_blocked: list[int] = field(default_factory=list)
    blocked_squares: int = 0  # like `Tally.squares`


class NamedSums(dict[str, float]):
    """Sums by name, in which one that nothing has added to is 0."""

    def __missing__(self, name: str) -> float:
        return 0


@dataclass(slots=True)
class SliceTally:
    admitted: int = 0
    overloads: int = 0
    carried: float = 0.0  # the same as a span's, over the counted time
    packets: int = 0  # that arrived, the lost ones included
    lost: int = 0
    delay: float = 0.0  # summed over those served
    delays: list[list[int]] = field(default_factory=list)  # a histogram, for `delay_quantile`
    overload_time: float = 0.0  # for which its load did not fit under its limit


@dataclass(slots=True)
class Tally:
    arrivals: list[int]  # per class; snapshots count as one class
    admitted: list[int]
    blocked: list[int]
    slices: list[SliceTally]
    # The steps of the setup's cycle, over all its periods; or without a cycle, ten stretches in turn.
    spans: list[Span] = field(default_factory=list)
    dropped: int = 0
    undecided: int = 0
    starved: int = 0  # undecided, with some slice all but ignored
    wrong: int = 0
    overloads: int = 0
    slots: int = 0
    characteristic_time: float = 0.0  # at dispersion 1; summed over decisions, as is the wait
    wait: float = 0.0
    queue_start: int = 0  # open requests as counting starts
    queue_end: int = 0
    # For each class. `arrivals` and `blocked` count every attempt.
    first_attempts: list[int] = field(default_factory=list)
    unserved: list[int] = field(default_factory=list)
    interrupted: list[int] = field(default_factory=list)
    # Σ events², over windows one mean duration long that each start with an event. It tells how bursty they were.
    # The events are "blocked", "unserved" and "interrupted", and for the whole also "wrong" and "overloads".
    squares: NamedSums = field(default_factory=NamedSums)
    class_squares: dict[str, list[int]] = field(default_factory=dict)
    # Over all decisions, in the bins of `delays.py`. The first is empty where slots are measured for no request.
    slots_histogram: list[list[int]] = field(default_factory=list)
    wait_histogram: list[list[int]] = field(default_factory=list)
    log: list[Arrival] = field(default_factory=list)
    timeline: list[tuple[float, int, float]] = field(default_factory=list)  # time, slice and its new load
    outside_timeline: list[tuple[float, int, float]] = field(default_factory=list)  # the same for outside loads
    beliefs: list[tuple[float, list[float], list[float]]] = field(default_factory=list)  # time, low and high ends
    # A new metric counts here. "abandoned" requests are among the blocked. Those "abandoned_in_queue" are among
    # the abandoned, and are no decisions. "overload_time" is the time for which any slice was over its limit.
    sums: NamedSums = field(default_factory=NamedSums)

    @classmethod
    def empty(cls, classes: int, slices: int) -> "Tally":
        tally = cls([0] * classes, [0] * classes, [0] * classes, [SliceTally() for _ in range(slices)])
        tally.first_attempts, tally.unserved, tally.interrupted = [0] * classes, [0] * classes, [0] * classes
        return tally

    def add_notes(self, notes: Mapping[str, float]) -> None:
        """Add what a user's controller noted in one decision."""
        for name, value in notes.items():
            self.sums[f"note.{name}"] += value
            self.sums[f"noted.{name}"] += 1

    def to_json(self) -> dict[str, Any]:
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        return plain | {"slices": list(map(asdict, self.slices)), "spans": list(map(asdict, self.spans))}

    @classmethod
    def from_json(cls, stored: Any) -> "Tally":
        """Read what `to_json` gave. Raises TypeError or KeyError if it is damaged."""
        typed = {
            "slices": [SliceTally(**one) for one in stored["slices"]],
            "spans": [Span(**one) for one in stored["spans"]],
            "log": [Arrival(*row) for row in stored["log"]],
            "sums": NamedSums(stored["sums"]),
            "squares": NamedSums(stored["squares"]),
            **{name: list(map(tuple, stored[name])) for name in ("timeline", "outside_timeline", "beliefs")},
        }
        return cls(**(stored | typed))
