"""A profile of the arrival rate, from a table and back."""

import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.errors import InputError
from netsim.traces.options import NANOSECONDS, NO_OPTIONS, DecimalMark, TableOptions, UnclearError
from netsim.traces.tables import missing_rows, time_columns
from netsim.traces.tables.columns import Column
from netsim.traces.tables.headings import UNITS, Role, words
from netsim.traces.tables.numbers import number
from netsim.traces.tables.text_table import TextTable, scenario_table, with_values

MAX_PROFILE_LINES = 100_000
_JITTER = 0.02
_COUNTED = words("number count calls arrivals flows sessions requests connections attempts rate volume traffic load")
_GAP_WORDS = words("gap gaps iat inter interarrival interarrivals between headway spacing mtba")
_NO_RATE = words("id seq sequence port vlan len length size ttl rssi rtt delay latency jitter duration dur holding")
_UNIT = "|".join(word for word, unit in UNITS.items() if unit not in ("h", "d") and word != "m")
_TIME_PER_FLOW = re.compile(rf"\b({_UNIT}|time) ?(/|per )", re.IGNORECASE)
# "mean (s)" and "avg_ms" end in the unit of their values, but "users_per_min" and "users_15_min" do not.
_LENGTH_OF_TIME = re.compile(
    rf"(?<!per|pro|par|por)(?<!\d)[(\[_]({_UNIT})[)\]]*$|(?<![a-z])(time|wait)$", re.IGNORECASE
)


@dataclass(frozen=True)
class ProfileTable:
    """The relative arrival rate in each of some equal steps of time."""

    steps: tuple[float, ...]
    """The rates, not yet scaled."""
    period: float | None
    """The seconds that the table's own times span, if it tells."""
    description: str

    def as_csv(self) -> bytes:
        """A table that reads back to the same steps with no options."""
        return "".join(["step,rate\n", *(f"{step},{rate!r}\n" for step, rate in enumerate(self.steps))]).encode()


def read_profile(path: Path, options: TableOptions = NO_OPTIONS) -> ProfileTable:
    """Reads a table with a row for each step of a profile.

    Args:
        path: A table saved as text, with each step's arrival rate or its mean time between arrivals.
        options: Which columns to read, and how.

    Returns:
        The rates in the order of the table's times, or of its rows if it has no times.

    Raises:
        InputError: If the file cannot be read, or could be read in several ways.
    """
    with scenario_table(path, options, MAX_PROFILE_LINES) as table:
        options.refuse_log_options()
        options.check_choice("kind", ("rates", "counts", "gaps"), "for a profile, ")
        time = time_columns.find_time_column(table)
        chosen = _value_column(table, time)
        time = time if time and time.index != chosen.index else None
        (values, *timed), skipped = missing_rows.read_steps(table, chosen, time)
        known = ~values.lacks_value()
        rates = np.zeros(len(known))
        rates[known] = _rates(values.only(known), options)
        spacing, period, order = missing_rows.Spacing.of_file(len(rates)), None, "the file"
        for time in timed:
            unit = time.unit or time_columns.epoch_unit(time)
            times = time_columns.read_as_written(table, time, unit or ("s" if time.outline.max() < 9e9 else "ns"))
            spacing, order = missing_rows.space_evenly(time, times, _JITTER, MAX_PROFILE_LINES), f"column {time}"
            period = spacing.step * spacing.steps / NANOSECONDS["s"] if time.unit and spacing.steps > 1 else None
        known, rates = known[spacing.order], rates[spacing.order]
        steps = missing_rows.fill_in(rates[known], spacing.places[known], spacing.steps, options.missing)
        if not steps.any():
            raise InputError(f"column {values} is 0 throughout; give at least one step a rate above 0")
    source = f"the gaps in column {values}" if options.kind == "gaps" else f"column {values}"
    filled = missing_rows.describe_filling(spacing.steps - int(known.sum()), options.missing)
    description = f"{len(steps):,} steps from {source}, in the order of {order}{skipped}{filled}"
    return ProfileTable(tuple(steps.tolist()), period, description)


def _value_column(table: TextTable, time: Column | None) -> Column:
    """The column that the option names, or else the only one that could hold the profile."""
    options = table.options
    forms = ("number", "clock") if options.kind == "gaps" else ("number",)
    others = [column for column in table.columns if not time or column.index != time.index]
    numeric = [column for column in others if column.form in forms]
    # The rates may be missing in most rows, but a mostly empty column is seldom the rates.
    sparse = [with_values(c) for c in others if not c.form and (not numeric or words(c.name) & _COUNTED)]
    numeric += [column for column in sparse if column.form in forms]
    if not numeric and options.column is None:
        remedy = "give each step a number, or if the rates were taken for times, "
        raise UnclearError("has no column of rates", "column", "NAME", "NUMBER", remedy=remedy)
    gaps = [column for column in numeric if options.kind == "gaps" and words(column.name) & _GAP_WORDS]
    chosen = table.choose(gaps or list(filter(_could_be_profile, numeric)) or numeric, options.column)
    if not options.kind and _could_be_times(chosen):
        cause = f"column {chosen} seems to hold lengths of time, where a profile needs arrival rates"
        remedy = "name another with column, or to say whether these are mean times between arrivals or rates, "
        raise UnclearError(cause, "kind", "gaps", "rates", remedy=remedy)
    return chosen


def _could_be_profile(column: Column) -> bool:
    if (
        column.role is Role.DETAIL
        and np.all(np.diff(column.outline) == 1)
        and not words(column.name) & _COUNTED - {"number"}
    ):
        return False  # it numbers the rows
    if column.role in (Role.TIME, Role.SLOT):
        return False
    return not words(column.name) & _NO_RATE or bool(words(column.name) & _COUNTED)


def _could_be_times(column: Column) -> bool:
    """Gaps that are taken for rates turn the day upside down, so any sign of a length of time counts."""
    heading = column.heading
    if words(heading) & _GAP_WORDS or _TIME_PER_FLOW.search(heading) or (column.form and not column.is_plain):
        return True
    says_time = column.role is Role.DURATION or _LENGTH_OF_TIME.search(heading)
    return bool(says_time) and column.role is not Role.RATE and not words(heading) & _COUNTED


def _rates(column: Column, options: TableOptions) -> NDArray[np.float64]:
    if options.kind != "gaps":
        return column.parse(partial(_rate, column.mark), "d")
    gaps = (
        column.parse(partial(_rate, column.mark), "d")
        if column.is_plain
        else column.nanoseconds("s") / NANOSECONDS["s"]
    )
    if (too_short := gaps < 1e-300).any():
        remedy = 'for a step with no arrivals, leave the cell empty and set missing = "zero"'
        raise column.refusal(int(too_short.argmax()), f"is no mean time between arrivals, which is above 0; {remedy}")
    return 1 / gaps


def _rate(mark: DecimalMark, cell: str) -> float:
    value = number(cell.removesuffix("%").rstrip(), mark)
    if value is None or value < 0 or not math.isfinite(value):
        raise InputError("is not a rate; write a number that is 0 or more")
    return abs(float(value / 100 if cell.endswith("%") else value))
