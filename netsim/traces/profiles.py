"""A profile of the arrival rate, from a table and back."""

import re
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.common.frames import Data
from netsim.errors import InputError
from netsim.traces.counts import counter_rises
from netsim.traces.options import NANOSECONDS, NO_OPTIONS, TableOptions, UnclearError
from netsim.traces.tables import dates, missing_rows, time_columns
from netsim.traces.tables.columns import Column, with_values
from netsim.traces.tables.headings import UNITS, Role, words
from netsim.traces.tables.table import Table, scenario_table

MAX_PROFILE_LINES = 100_000
_SECOND, _DAY = NANOSECONDS["s"], NANOSECONDS["d"]
_JITTER = 0.1
_ZERO_ELSEWHERE = "rate (zero at other times)"  # the heading that stands for missing = "zero" in a kept copy
_COUNTED = words("number count calls arrivals flows sessions requests connections attempts rate volume traffic load")
_TRAFFIC = words("packets pkts bytes octets bits")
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

    steps: tuple[float, ...]  # not yet scaled to a mean of 1
    period: float | None  # the seconds that the steps span by the table's own times, if it tells
    description: str
    timed_rates: tuple[tuple[int, float], ...] = ()  # by nanoseconds from midnight, if the rate is 0 at other times

    def as_csv(self) -> bytes:
        """Return a table that reads back to the same steps with no options, for any period."""
        timed = (f'"{timedelta(seconds=t // _SECOND)}.{t % _SECOND:09}",{rate!r}' for t, rate in self.timed_rates)
        rows = [f"time,{_ZERO_ELSEWHERE}", *timed]
        rows = rows if self.timed_rates else ["step,rate", *(f"{k},{rate!r}" for k, rate in enumerate(self.steps))]
        return "\n".join([*rows, ""]).encode()


def read_profile(source: Path | Data, options: TableOptions = NO_OPTIONS, period: float | None = None) -> ProfileTable:
    """Read a table with a row for each step of a profile, which will repeat after `period` seconds."""
    with scenario_table(source, options, MAX_PROFILE_LINES) as table:
        options.check_for("a profile", "rates", "counts", "counter", "gaps")
        chosen = _value_column(table, time_columns.find_time_column(table))
        column, known, time, _, remarks = missing_rows.read_steps(table, chosen)
        values = np.zeros(len(known))
        values[known], unit = _rates(column.only(known))
        spacing, start = _place(table, time, column) if time else (missing_rows.Spacing.of_file(len(values)), None)
        rows, places = spacing.order[known[spacing.order]], spacing.places[known[spacing.order]]
        rates, is_counter, lost = values[rows], options.kind == "counter", spacing.steps - len(rows)
        if is_counter:  # each rise is shared evenly among the steps since the last poll
            rates = np.repeat(_rises(table, column, rates, rows) / np.diff(places), np.diff(places))
            places = np.arange(places[0], places[-1])
        _check_sense(column, rates)
    given = missing_rows.fill_in(rates, places, spacing.steps - is_counter, options.missing)
    steps = given if start is None or not period else _padded(given, start, spacing.step, period)
    timed = () if start is None else tuple((start + round(k * spacing.step), x) for k, x in enumerate(given.tolist()))
    span = spacing.step * len(steps) / _SECOND if time and time.unit and spacing.steps > 1 else None
    held = {"gaps": "the gaps in ", "counter": "the rises of "}.get(options.kind or "", "")
    line = (
        f"{len(steps):,} steps from {held}column {column}, in the order of {f'column {time}' if time else 'the file'}"
    )
    line += remarks + missing_rows.describe_filling(lost + len(steps) - len(given), options.missing)
    peak, at = steps.max(), (period or 0) * steps.argmax() / len(steps)
    line += f"; the peak of {f'{peak:.6g} {unit}'.strip()}, {1 / np.mean(steps / peak):.3g} times the mean, is in step "
    line += f"{steps.argmax() + 1:,}" + (
        "" if not period else f", at {at / 3600:.4g} h" if period >= 7200 else f", at time {at:.4g}"
    )
    for row in spacing.order[spacing.places == given.argmax()]:
        line += f" ({time.cells[row]!r} in the table)" if time else ""
    return ProfileTable(tuple(steps.tolist()), span, line, timed)


def _place(table: Table, time: Column, values: Column) -> tuple[missing_rows.Spacing, int | None]:
    """Return the rows' places, and the first one's nanoseconds from midnight if other times of day count as 0."""
    unit = time.unit or time_columns.epoch_unit(time) or ("s" if time.outline.max() < 9e9 else "ns")
    times = time_columns.read_as_written(table, time, unit)
    spacing = missing_rows.space_evenly(table, time, times, _JITTER, MAX_PROFILE_LINES)
    pads = spacing.steps > 1 and (table.options.missing == "zero" or values.name == _ZERO_ELSEWHERE)
    offset = dates.offset_seconds(time.first_time and time.first_time["offset"]) * _SECOND
    return spacing, (int(times.min()) + offset) % _DAY if pads and (time.first_time or unit == "h") else None


def _padded(steps: NDArray[np.float64], start: int, step: float, period: float) -> NDArray[np.float64]:
    """Add steps of 0, so that the profile begins at midnight and fills its period, if the table fits into that."""
    first, total = int(start / step + _JITTER), round(period * _SECOND / step)
    fits = len(steps) < total <= MAX_PROFILE_LINES and abs(period * _SECOND / step / total - 1) < 0.01
    if fits and (first + len(steps) <= total or not period % 86400):
        return np.roll(np.pad(steps, (0, total - len(steps))), first)
    return steps


def _rises(table: Table, column: Column, totals: NDArray[np.float64], rows: NDArray[np.intp]) -> NDArray[np.float64]:
    scale = 10**6 if np.any(totals % 1) else 1
    if totals.max() >= 2**64 / scale:
        raise column.refusal(rows[totals.argmax()], "is too large for a counter; correct it")
    return counter_rises(table, column, np.rint(totals * scale).astype(np.uint64), rows, 2**63 - 1) / scale


def _check_sense(column: Column, rates: NDArray[np.float64]) -> None:
    """A day's rate is above 0 at some time, and falls at some time. A short or even ramp may be meant, though."""
    if not rates.any():
        still = "never rises" if column.options.kind == "counter" else "is 0 throughout"
        raise InputError(f"column {column} {still}; give at least one step a rate above 0")
    rises = np.diff(rates)
    if column.options.kind or column.role is Role.RATE or sum(rises > 0) < max(2, 20 * sum(rises < 0)):
        return
    if rates[0] > 2 * rises.clip(0).sum() or (len(rates) >= 7 and np.ptp(rises) > rises.max() / 100):
        cause = f"column {column} {'almost ' * bool(rises.min() < 0)}only ever rises, as a running total does"
        raise UnclearError(cause, "kind", "counter", "rates", remedy="to read its rises, or else its values, ")


def _value_column(table: Table, time: Column | None) -> Column:
    """Return the column that the option names, or else the only one that could hold the profile."""
    options = table.options
    forms = ("number", "clock") if options.kind == "gaps" else ("number",)
    others = table.series or [column for column in table.columns if not time or column.index != time.index]
    numeric = [column for column in others if column.form in forms]
    # The rates may be missing in most rows, but a mostly empty column is seldom the rates.
    sparse = [with_values(c) for c in others if not c.form and (not numeric or words(c.name) & _COUNTED)]
    numeric += [column for column in sparse if column.form in forms]
    numeric = numeric or [column for column in others + sparse if column.form == "amount"]
    if not numeric and options.column is None:
        remedy = "give each step a number, or if the rates were taken for times, "
        raise UnclearError("has no column of rates", "column", "NAME", "NUMBER", remedy=remedy)
    gaps = [column for column in numeric if options.kind == "gaps" and words(column.name) & _GAP_WORDS]
    chosen = table.choose(gaps or list(filter(_could_be_profile, numeric)) or numeric, options.column)
    if not options.kind and _could_be_times(chosen):
        raise InputError(
            f"column {chosen} seems to hold lengths of time, where a profile needs arrival rates; name another with "
            'column, or set kind to gaps or rates: kind = "rates" for arrivals in a unit of time, and kind = "gaps" '
            "for mean times between arrivals"
        )
    return chosen


def _could_be_profile(column: Column) -> bool:
    numbers_rows = column.role is Role.DETAIL and np.all(np.diff(column.outline) == 1)
    if numbers_rows and not words(column.name) & _COUNTED - {"number"}:
        return False
    if column.role in (Role.TIME, Role.SLOT):
        return False
    return not words(column.name) & _NO_RATE or bool(words(column.name) & _COUNTED)


def _could_be_times(column: Column) -> bool:
    """Gaps that are taken for rates turn the day upside down, so any sign of a length of time counts."""
    heading, has_times = column.heading, column.form not in (None, "amount") and not column.is_plain
    if words(heading) & _GAP_WORDS or _TIME_PER_FLOW.search(heading) or has_times:
        return True
    is_rate = column.role is Role.RATE or column.form == "amount" or words(heading) & (_COUNTED | _TRAFFIC)
    return bool(column.role is Role.DURATION or _LENGTH_OF_TIME.search(heading)) and not is_rate


def _rates(column: Column) -> tuple[NDArray[np.float64], str]:
    """Return the rates or totals, and the unit that the cells give them."""
    if column.options.kind != "gaps":
        values, unit = column.amounts()
        return (values / 100, "") if unit == "%" else (values, unit)
    gaps = column.amounts()[0] if column.is_plain else column.nanoseconds("s") / _SECOND
    if (too_short := gaps < 1e-300).any():
        remedy = 'for a step with no arrivals, leave the cell empty and set missing = "zero"'
        raise column.refusal(int(too_short.argmax()), f"is no mean time between arrivals, which is above 0; {remedy}")
    return 1 / gaps, ""
