"""Counts per slot, from a column of counts, or of the running totals that SNMP and operating systems keep."""

import numpy as np
from numpy.typing import NDArray

from netsim.errors import InputError, warn
from netsim.model.trace import MAX_REPLAY_SLOTS
from netsim.traces.options import NANOSECONDS, TIMESTAMP_UNITS, ColumnKind, UnclearError, how_to_set
from netsim.traces.tables import missing_rows, time_columns
from netsim.traces.tables.columns import Column
from netsim.traces.tables.headings import Role
from netsim.traces.tables.missing_rows import Spacing
from netsim.traces.tables.numbers import number
from netsim.traces.tables.table import Table

MAX_COUNT = 10**11
_IF_PACKETS = f"if each row is a packet, {how_to_set('kind', 'timestamps')}"
_RATES = "rates cannot be turned back into packets, so export counts or running totals"


def read_counts(table: Table, chosen: Column, kind: ColumnKind, slot: float) -> tuple[NDArray[np.int64], str]:
    """Return each slot's count, and remarks on how the rows were placed in time and on the missing ones."""
    if chosen.role is Role.RATE and slot != 1:
        raise InputError(f"column {chosen} holds rates, which equal counts only in rows and slots of 1 s; {_RATES}")
    ports = [column for column in table.columns if column.index != chosen.index and _could_name_ports(column)]
    column, known, time, ports, skipped = missing_rows.read_steps(table, chosen, *ports)
    values = np.zeros(len(known), np.uint64)
    values[known] = _whole_numbers(column.only(known), 2**64 - 1 if kind == "counter" else MAX_COUNT)
    for port in ports:
        if row := next((row for row, cell in enumerate(port.cells) if cell != port.cells[0]), None):
            fix = port.how_to_keep(port.cells[0])
            raise port.refusal(row, f"follows {port.cells[0]!r}, so it has several ports' rows; {fix}")
    spacing, placing = _place(table, time, slot) if time else (Spacing.of_file(len(values)), "")
    rows, places = spacing.order[known[spacing.order]], spacing.places[known[spacing.order]]
    how = table.options.missing
    if kind == "counter":
        counts = _spread(counter_rises(table, column, values[rows], rows, MAX_COUNT), np.diff(places), how)
    elif not table.options.kind and "per slot" not in column.name and _could_be_totals(values[rows]):
        cause = f"column {column} seldom falls or is huge, so it could hold running totals or counts per slot"
        raise UnclearError(cause, "kind", "counter", "counts")
    else:
        counts = np.rint(missing_rows.fill_in(values[rows].astype(float), places, spacing.steps, how)).astype(np.int64)
    return counts, placing + skipped + missing_rows.describe_filling(spacing.steps - len(rows), how)


def _spread(increments: NDArray[np.int64], slots: NDArray[np.intp], how: str | None) -> NDArray[np.int64]:
    """Share each rise among the slots since the previous poll: evenly with "fill", or else all to the last."""
    rises, lengths = np.repeat(increments, slots), np.repeat(slots, slots)
    slots_left = np.repeat(slots.cumsum(), slots) - np.arange(len(rises)) - 1
    shares = rises // lengths + (slots_left < rises % lengths) if how == "fill" else rises * (slots_left == 0)
    return np.asarray(shares, np.int64)


def _could_name_ports(column: Column) -> bool:
    labels = len(set(column.cells))
    take_turns = labels > 1 and len(column.cells) > 2 * labels and column.cells[labels:] == column.cells[:-labels]
    return column.role is Role.PORT or (take_turns and (not column.form or column.role is Role.DETAIL))


def _whole_numbers(column: Column, largest: int) -> NDArray[np.uint64]:
    def parse(cell: str) -> int:
        value = number(cell, mark)
        if value is None or not 0 <= value <= largest:
            hint = f", or for running totals {how_to_set('kind', 'counter')}" if value and value > MAX_COUNT else ""
            raise InputError(f"is not a count; write a whole number from 0 to {largest:,}{hint}")
        if value != (whole := int(value)):
            raise InputError(f"is not a count but could be a rate; {_RATES}")
        if "E+" in cell and largest > MAX_COUNT:
            raise InputError("may have lost its last digits in a spreadsheet; export the totals in full")
        return whole

    mark = column.mark
    return column.parse(parse, "Q")


def _place(table: Table, time: Column, slot: float) -> tuple[Spacing, str]:
    """Return the rows' places, provided that their times step by one slot."""
    time_columns.check_not_days(time)
    unit = time.unit or time_columns.epoch_unit(time) or ("s" if np.any(time.outline % 1) else None)
    times = time_columns.read_times(table, time, unit or "ns")
    spacing = missing_rows.space_evenly(table, time, times, 0.5, MAX_REPLAY_SLOTS, f"{_IF_PACKETS}; ")
    step = spacing.step
    numbers_rows = step == 1 and not unit and time.role is not Role.TIME and "interval" not in time.name.lower()
    if numbers_rows or spacing.steps == 1:
        return spacing, ""
    if time.lacks_seconds:
        lengths = {" if it is h:mm": step / 1e9, " if it is m:ss": step / 60e9}
    elif unit or step == 1:
        lengths = {"": step / 1e9 if unit else 1}
    else:  # Bare whole numbers may be in any unit, except that 0, 1, 2 are seconds.
        lengths = {f" if it is in {each}": step * NANOSECONDS[each] / 1e9 for each in TIMESTAMP_UNITS}
    slack = max(0.01, 0.25 / (spacing.steps - 1))  # a loop that sleeps for a slot runs a little slow
    for reading, length in lengths.items():
        if abs(length / slot - 1) <= slack:
            return spacing, f", timed by column {time}" + reading.replace(" if it is", ", taken to be")
    fitting = [f"--slot {_roundest(length, slack)}{reading}" for reading, length in lengths.items()]
    raise InputError(
        f"{time_columns.describe_step(time, *spacing.order[:2])}, which is not a slot of {slot:g} s; "
        f"set {' or '.join(fitting[:2])} (in a scenario, network.slot), or {_IF_PACKETS}"
    )


def _roundest(length: float, slack: float) -> str:
    rounded = (float(f"{length:.{digits}g}") for digits in range(1, 5))
    return f"{next(value for value in rounded if abs(length / value - 1) <= min(slack, 0.009)):.10g}"


def _could_be_totals(values: NDArray[np.uint64]) -> bool:
    """A few small counts may happen to rise. A fast 32-bit counter wraps so often that only its size shows it."""
    rises, falls = np.count_nonzero(values[1:] > values[:-1]), np.count_nonzero(values[1:] < values[:-1])
    return bool((rises > 3 * falls and (len(values) > 4 or values[0] >= 100)) or values.max() > 10**9)


def counter_rises(
    table: Table, column: Column, totals: NDArray[np.uint64], rows: NDArray[np.intp], most: int
) -> NDArray[np.int64]:
    """Return each rise, up to `most`. A fall is a wrap if that makes an ordinary step, and otherwise a reset to 0."""
    before, after = totals[:-1], totals[1:]
    steps = (after - before) & np.uint64(2**32 - 1 if totals.max() < 2**32 else 2**64 - 1)
    falls = after < before
    # A failed poll that is logged as 0 would pass for a reset, were it not for the leap back after it.
    leaps_back = np.roll(falls, 1) & (after >= np.roll(before, 1)) & (np.arange(len(steps)) > 0)
    largest = int(steps[~falls & ~leaps_back].max(initial=0))
    ordinary = min(most, max(1000, 10 * largest))
    resets = falls & (steps > ordinary)
    steps[resets] = after[resets]
    odd = (steps > ordinary) | (resets & (after > before // 2)) | (leaps_back & np.roll(resets, 1) & (steps > largest))
    if resets.sum() > max(2, len(steps) / 5):
        odd |= resets
    if odd.any():
        cause = "is no rise, wrap or reset of one counter; correct it, or check that the column is a running total"
        raise column.refusal(rows[odd.argmax() + 1], cause)
    if resets.any():
        place = column.place(rows[resets.argmax() + 1])
        warn(
            f"{table.source}: the counter was reset at {place} (resets in all: {resets.sum():,}); "
            "counted from 0 after each, so what came between the last poll and the reset is missing"
        )
    return steps.astype(np.int64)
