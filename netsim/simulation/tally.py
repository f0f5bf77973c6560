"""What a replication counts. A tally holds only plain values, so that it can be stored as JSON."""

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


class Moment(NamedTuple):
    """A decision after some slots."""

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


class NamedSums(dict[str, float]):
    """A sum that nothing has added to is 0."""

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
    # Ten stretches in turn; or a profile's steps, over all periods; or twenty equal spans of a replay.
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
    blocked_squares: int = 0  # Σ blocks², over windows one mean duration long that each start with a block
    log: list[Arrival] = field(default_factory=list)
    timeline: list[tuple[float, int, float]] = field(default_factory=list)  # time, slice and its new load
    beliefs: list[tuple[float, list[float], list[float]]] = field(default_factory=list)  # time, low and high ends
    # A new metric counts here. "abandoned" requests are among the blocked. Those "abandoned_in_queue" are among
    # the abandoned, and are no decisions. "overload_time" is the time for which any slice was over its limit.
    sums: NamedSums = field(default_factory=NamedSums)

    @classmethod
    def empty(cls, classes: int, slices: int) -> "Tally":
        return cls([0] * classes, [0] * classes, [0] * classes, [SliceTally() for _ in range(slices)])

    def to_json(self) -> dict[str, Any]:
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        return plain | {"slices": list(map(asdict, self.slices)), "spans": list(map(asdict, self.spans))}

    @classmethod
    def from_json(cls, stored: Any) -> "Tally":
        """Raises TypeError or KeyError if it is damaged."""
        typed = {
            "slices": [SliceTally(**one) for one in stored["slices"]],
            "spans": [Span(**one) for one in stored["spans"]],
            "log": [Arrival(*row) for row in stored["log"]],
            "sums": NamedSums(stored["sums"]),
            "timeline": list(map(tuple, stored["timeline"])),
            "beliefs": list(map(tuple, stored["beliefs"])),
        }
        return cls(**(stored | typed))
