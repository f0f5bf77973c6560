"""Reads a trace from a capture or a table. For a table, it decides whether a row is a packet or a slot."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.common.frames import Data
from netsim.errors import InputError, warn
from netsim.model.trace import MIN_WINDOWS, Reading, Trace
from netsim.traces.counts import read_counts
from netsim.traces.files import first_bytes
from netsim.traces.options import NANOSECONDS, NO_OPTIONS, ColumnKind, TableOptions, UnclearError
from netsim.traces.tables import missing_rows, time_columns
from netsim.traces.tables.columns import Column, rough_values, with_values
from netsim.traces.tables.headings import Role, counts_bytes
from netsim.traces.tables.table import Table

MIN_SLOT, MAX_SLOT = 1e-9, 86400
_SHORT_WINDOW = 10
_LONG_GAP_SECONDS, _LONG_GAP_SLOTS = 60, 1000
_CAPTURE_TIME = re.compile(r"\d+[.,]\d{6,9}")
_SMALLEST_PACKET = 20  # bytes; a column with less holds no sizes
_MAX_UNNAMED_COUNT = 10**6  # larger bare numbers could be timestamps in no order


def read_trace(path: Path | Data, slot: float, options: TableOptions = NO_OPTIONS) -> Trace:
    """Read a capture or a table as counts of packets in slots of `slot` seconds."""
    try:
        if not MIN_SLOT <= slot <= MAX_SLOT:
            raise InputError(f"the slot must be from {MIN_SLOT:g} to {MAX_SLOT} seconds, not {slot}")
        reading, values = _read_values(path, slot, options)
        are_counts = not reading.has_row_per_packet
        if not (values.any() if are_counts else values.size):
            raise InputError("holds no packets; capture or export it again")
        if are_counts:
            trace = Trace.from_counts(str(path), slot, values, reading)
        else:
            if backward := np.count_nonzero(values[1:] < values[:-1]):
                warn(f"{path}: timestamps run backward at {backward:,} of {len(values):,} packets; sorted them")
                values.sort()
            trace = Trace.from_times(str(path), slot, values, reading)
            _warn_if_coarse(path, slot, values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    _warn_if_unrepresentative(trace)
    return trace


def _read_values(path: Path | Data, slot: float, options: TableOptions) -> tuple[Reading, NDArray[np.int64]]:
    from netsim.traces.captures import capture_format, read_capture  # dpkt takes 0.1 s to import

    if isinstance(path, Data) or not (capture := capture_format(first_bytes(path))):
        return _read_table(path, slot, options)
    if options != NO_OPTIONS:
        warn(f"{path}: a capture, so the options for tables have no effect")
    return Reading(capture), read_capture(path)


def _warn_if_coarse(path: Path | Data, slot: float, times: NDArray[np.int64]) -> None:
    """Spreadsheets drop fractions of a second, which piles packets into false bursts."""
    steps = np.diff(times)
    resolution = int(np.gcd.reduce(steps)) / NANOSECONDS["s"]
    if resolution > slot and not steps.all():
        warn(
            f"{path}: timestamps move in steps of {resolution:g} s, longer than a slot; if they were "
            "rounded, the dispersion is overstated, so export more digits or use a longer slot"
        )


def _warn_if_unrepresentative(trace: Trace) -> None:
    _, gap = trace.longest_gap
    if gap >= _LONG_GAP_SLOTS and gap * trace.slot >= _LONG_GAP_SECONDS:
        warn(f"{trace.file}: has {trace.describe_gap()}; the rate and the dispersion include this silence")
    if trace.window < _SHORT_WINDOW:
        warn(
            f"{trace.file}: too short to tell how bursty it is: the suggested dispersion needs "
            f"{_SHORT_WINDOW * MIN_WINDOWS} slots or more, and it has {trace.slots}"
        )


def _read_table(path: Path | Data, slot: float, options: TableOptions) -> tuple[Reading, NDArray[np.int64]]:
    """Return either a count for each slot, or a time in nanoseconds for each packet."""
    options.check_for("a trace", "timestamps", "gaps", "counts", "counter")
    table = Table(path, options)
    per_packet = options.kind in ("timestamps", "gaps")
    column = table.choose(_candidates(table), options.time_column if per_packet else options.column)
    if column.role is Role.GAP and options.kind in (None, "timestamps"):
        raise UnclearError(f"column {column} seems to hold the gaps between packets", "kind", "gaps")
    if not column.form:
        remedy = "write 0 for an empty slot, or if each row is a packet, "
        raise UnclearError(f"column {column} lacks its counts", "kind", "timestamps", remedy=remedy)
    kind, name = options.kind or _kind(table, column), column.name or str(column.index + 1)
    if kind in ("timestamps", "gaps"):
        options.check_choice("missing", ("skip",), "where each row is a packet, ")
        (column,) = table.read(column)
        if options.time_column is None and not options.kind:
            _check_rows_are_packets(table, column)
        (column,), skipped = missing_rows.drop_rows(table, [column], np.array([column.lacks_value()]))
        unit = (column.unit or "s") if column.form == "number" else None
        return Reading("table", name, kind, unit, skipped), _timestamps(table, column)
    if counts_bytes(column.heading):
        if options.column is None:
            cause = f"column {column} does not count packets, to judge by its heading"
            raise UnclearError(cause, "column", "NAME", "NUMBER", remedy="to read a column that does, ")
        warn(f"{path}: the heading of column {column} says bytes or bits, but its values are read as packets")
    counts, remarks = read_counts(table, column, kind, slot)
    return Reading("table", name, kind, remarks=remarks), counts


def _candidates(table: Table) -> list[Column]:
    if table.series and table.options.kind != "timestamps":
        return table.series
    if table.options.kind == "gaps":
        return [column for column in table.values if column.role is Role.GAP]
    counts = [column for column in table.columns if column.role is Role.COUNT]
    if counts and table.options.kind != "timestamps":
        return counts
    if table.options.kind in ("counts", "counter"):
        time = time_columns.find_time_column(table)
        return [c for c in table.values if c is not time and c.role in (Role.UNKNOWN, Role.MEASURE, Role.RATE)]
    if table.options.time is not None and (time := time_columns.find_time_column(table)):
        return [time]
    if times := [column for column in table.values if column.role is Role.TIME]:
        # tshark's time fields are the same instants in different forms.
        return times[:1] if all(column.name.startswith("frame.time") for column in times) else times
    if table.options.missing and (sparse := [with_values(c) for c in table.columns if c.role is Role.TIME]):
        return sparse
    unknown = [column for column in table.values if column.role is Role.UNKNOWN]
    times = [c for c in unknown if c.form != "number" or all(map(_CAPTURE_TIME.fullmatch, c.sample))]
    return times + [c for c in unknown[:1] if times and c not in times and time_columns.epoch_unit(c)]


def _kind(table: Table, column: Column) -> ColumnKind:
    alone = len(table.columns) == 1 or bool(table.series)
    if column.role is Role.RATE:
        cause = f"column {column} holds rates; export counts or running totals, or if each row is a slot of 1 s"
        raise UnclearError(cause, "kind", "counts")
    if column.role is Role.COUNT and (column.is_whole or not alone or time_columns.lacks_trend(column.outline)):
        return "counts"
    looks_like_times = column.role is Role.TIME or column.unit or not column.is_whole
    if looks_like_times and column.role is not Role.MEASURE and not table.series:
        return "timestamps"
    bare = alone or table.options.column is not None or column.outline.min() < _SMALLEST_PACKET
    hovers = column.outline.max() < _MAX_UNNAMED_COUNT and time_columns.lacks_trend(column.outline)
    if bare and hovers and not column.name:
        return "counts"
    cause = f"column {column} could hold counts per slot, running totals or timestamps"
    raise UnclearError(cause, "kind", "counts", "counter", "timestamps")


def _timestamps(table: Table, column: Column) -> NDArray[np.int64]:
    """Capture tools write seconds with a fraction, so other plain numbers need a unit."""
    time_columns.check_unit_is_clear(table, column)
    if table.options.kind == "gaps":
        times = time_columns.from_gaps(table, column)
    else:
        times = time_columns.read_times(table, column, column.unit or "s", column.leading_unit)
    if not column.unit and not np.any(times % NANOSECONDS["s"]):
        raise time_columns.unclear_unit(column)
    if not table.options.kind and times.min() < 10**17 and time_columns.lacks_trend(times):  # 10**17 ns is in 1973
        cause = f"column {column} does not advance, so it may hold rates or the gaps between packets"
        raise UnclearError(cause, "kind", "gaps", "timestamps", remedy="unless these are rates, ")
    return times


def _check_rows_are_packets(table: Table, times: Column) -> None:
    """A row may be a poll if it holds a measurement, or keeps a beat beside a number that nothing explains."""
    if any(c.name == "Info" or c.name.startswith("frame.") or c.cells[0] in ("→", "->") for c in table.columns):
        return  # Wireshark and tshark list packets
    unexplained = [c for c in table.values if c.role is Role.UNKNOWN and c.form == "number" and c.index != times.index]
    # A switch's ports can fill the usual sample with a few polls.
    beat = time_columns.beat(rough_values(times.cells[:2000])) if unexplained else 0
    for other in table.columns:
        on_the_beat = beat and other in unexplained and not _is_detail(other, times, beat)
        if on_the_beat or other.role in (Role.MEASURE, Role.RATE):
            cause = f"it is unclear whether a row is a packet or a poll: column {other} could hold "
            if other.is_whole and other.role is not Role.RATE:
                raise UnclearError(cause + "counts or running totals", "kind", "counts", "counter", "timestamps")
            remedy = "export counts or running totals, or if each row is a packet, "
            raise UnclearError(cause + "rates", "kind", "timestamps", remedy=remedy)


def _is_detail(other: Column, times: Column, beat: float) -> bool:
    """Return whether the values are rows' numbers, signal levels or packets' sizes, and so no measure of traffic."""
    values, steps = other.outline, np.diff(other.outline)
    one_size = not steps.any() and other.name.lower() in ("", "bytes")
    # Voice and video, as tshark -T fields writes them: a fast beat, nine decimals, and no header.
    by_tshark = beat < 0.1 and not other.name and bool(re.search(r"[.,]\d{9}\b", times.sample[0]))
    sizes = by_tshark and other.is_whole and _SMALLEST_PACKET <= values.min() <= values.max() < 2**16
    return bool(np.all(steps == 1) or values.max() < 0 or one_size or (sizes and time_columns.lacks_trend(values)))
