"""A trace as counts per slot, and its statistics."""

import hashlib
import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from netsim.common.text import describe_span
from netsim.errors import InputError

MAX_REPLAY_SLOTS = 50_000_000
MAX_REPLAY_COUNT = 10_000_000  # the packet engine holds a slot's packets in memory
# A window should be as long as a measurement, yet fit often enough for its variance to mean something.
MAX_WINDOW = 100
MIN_WINDOWS = 20


@dataclass(frozen=True)
class Reading:
    """How a trace's file was read."""

    format: Literal["pcap", "pcapng", "table"]
    column: str | None = None
    kind: str = "timestamps"
    unit: str | None = None
    """The unit of timestamps or gaps that are numbers."""
    remarks: str = ""
    """What showed that rows of counts are one slot apart, and what was done about missing values."""

    @property
    def has_row_per_packet(self) -> bool:
        return self.kind in ("timestamps", "gaps")


_CAPTURE, _COUNTS = Reading("pcap"), Reading("table", "1", "counts")


@dataclass(frozen=True, eq=False)
class Trace:
    """Packets per slot. Only the slots with packets are stored, so silence costs nothing."""

    file: str
    """The file's name, for messages. It is text, as a Path cannot be sent to a worker on another system."""
    slot: float
    """The length of a slot, in seconds."""
    slots: int
    duration: float
    """Seconds from the earliest packet to the latest."""
    busy_slots: NDArray[np.int64]
    busy_counts: NDArray[np.int64]
    reading: Reading

    @classmethod
    def from_times(cls, file: str, slot: float, times: NDArray[np.int64], reading: Reading = _CAPTURE) -> Self:
        """Bin sorted times, in nanoseconds, from the first packet on."""
        span = int(times[-1]) - int(times[0])
        if span > np.iinfo(np.int64).max:
            raise InputError("its times span more than 292 years; remove the stray ones")
        # A ratio of integers keeps slots such as 1/30 s exact; dividing in two steps avoids overflow.
        length, parts = Fraction(slot * 10**9).limit_denominator(100).as_integer_ratio()
        whole, rest = np.divmod(times - times[0], length)
        busy_slots, busy_counts = np.unique(whole * parts + rest * parts // length, return_counts=True)
        return cls(file, slot, int(busy_slots[-1]) + 1, span / 10**9, busy_slots, busy_counts, reading)

    @classmethod
    def from_counts(cls, file: str, slot: float, counts: NDArray[np.int64], reading: Reading = _COUNTS) -> Self:
        busy_slots = np.flatnonzero(counts)
        duration = slot * int(busy_slots[-1] - busy_slots[0])
        return cls(file, slot, len(counts), duration, busy_slots, counts[busy_slots], reading)

    @property
    def read_as(self) -> dict[str, str | None]:
        fields = ("format", "column", "kind", "unit") if self.reading.format == "table" else ("format",)
        return {name: getattr(self.reading, name) for name in fields}

    def describe_reading(self) -> str:
        reading = self.reading
        if reading.format != "table":
            return f"a {reading.format} capture"
        column = reading.column if str(reading.column).isdecimal() else repr(reading.column)
        if reading.has_row_per_packet:
            held = "its time" if reading.kind == "timestamps" else "the gap before it"
            unit = f" in {reading.unit}" if reading.unit else ""
            return f"a row for each packet, with {held} in column {column}{unit}{reading.remarks}"
        held = "a running total" if reading.kind == "counter" else "its count"
        return f"a row for each slot of {self.slot:g} s, with {held} in column {column}{reading.remarks}"

    @cached_property
    def packets(self) -> int:
        return int(self.busy_counts.sum())

    @property
    def rate(self) -> float:
        """Mean packets per slot."""
        return self.packets / self.slots

    @cached_property
    def dispersion(self) -> float:
        """Variance / mean of one slot's count."""
        return self._dispersion_over(1)

    @property
    def window(self) -> int:
        """The number of slots that `suggested_dispersion` sums over."""
        return max(1, min(MAX_WINDOW, self.slots // MIN_WINDOWS))

    @cached_property
    def suggested_dispersion(self) -> float:
        """Variance / mean of a window's count, and at least 1."""
        return float(np.maximum(1, self._dispersion_over(self.window)))

    @cached_property
    def longest_gap(self) -> tuple[int, int]:
        """The first slot and the length of the longest run of empty slots."""
        edges = np.concatenate([[-1], self.busy_slots, [self.slots]])
        gaps = np.diff(edges) - 1
        return int(edges[gaps.argmax()]) + 1, int(gaps.max())

    def describe_gap(self) -> str:
        start, length = (describe_span(slots * self.slot) for slots in self.longest_gap)
        return f"a gap of {length} that begins {start} into the trace"

    def fingerprint(self) -> str:
        """Return a digest of what replay takes from the file."""
        return self._digest

    @cached_property
    def _digest(self) -> str:
        counts = self.busy_slots.tobytes() + self.busy_counts.tobytes()
        return hashlib.sha256(f"{self.slots} ".encode() + counts).hexdigest()

    def check_replayable(self) -> None:
        """Refuse a trace that the engines could not hold in memory."""
        self._check_length()
        if (peak := int(self.busy_counts.max())) > MAX_REPLAY_COUNT:
            start = describe_span(self.slot * int(self.busy_slots[self.busy_counts.argmax()]))
            raise InputError(
                f"{self.file}: too many packets to replay: {peak:,} in the slot that begins {start} into the trace, "
                f"where the limit is {MAX_REPLAY_COUNT:,}; check that it counts packets, or use a shorter slot"
            )

    def _check_length(self) -> None:
        if self.slots > MAX_REPLAY_SLOTS:
            raise InputError(
                f"{self.file}: too long to replay: {self.slots:,} slots, where the limit is "
                f"{MAX_REPLAY_SLOTS:,}, with {self.describe_gap()}; "
                "keep one continuous stretch (editcap -A and -B cut a capture by time), or use a longer slot"
            )

    def counts(self) -> NDArray[np.int64]:
        """Return the count of every slot, for replay."""
        self._check_length()
        counts = np.zeros(self.slots, np.int64)
        counts[self.busy_slots] = self.busy_counts
        return counts

    def as_csv(self) -> bytes:
        """Return a table that reads back to the same counts, with no options."""
        counts = self.counts()
        batches = np.array_split(counts, 1 + len(counts) // 10**6)
        return b"packets per slot\n" + b"".join("".join(f"{n}\n" for n in batch.tolist()).encode() for batch in batches)

    def _dispersion_over(self, window: int) -> float:
        """Variance / mean of the count in `window` slots, over every offset of the cyclic replay."""
        if self.slots < 2:
            return math.nan
        # As the window slides, its count changes only where a busy slot enters or leaves it.
        leaves = (self.busy_slots - (self.slots - window)) % self.slots
        changes = np.concatenate([self.busy_slots, leaves])
        order = changes.argsort(kind="stable")
        offsets_held = np.diff(changes[order], append=changes[order[0]] + self.slots)
        # These are the counts less a constant, which the variance ignores.
        levels = np.concatenate([self.busy_counts, -self.busy_counts])[order].cumsum(dtype=float)
        levels -= np.average(levels, weights=offsets_held)
        return float(np.average(levels**2, weights=offsets_held)) / (self.rate * window)


def advised(dispersion: float) -> str:
    """Three digits to paste into a scenario, rounded up so that they are enough.

    >>> advised(1234.5), advised(84.71), advised(4.0), advised(1.1)
    ('1240', '84.8', '4', '1.1')
    """
    return f"{Context(3, ROUND_CEILING).create_decimal(str(dispersion)).normalize():f}"
