"""The options that say how to read a table, and the refusals that name them."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Literal, get_args

from netsim.common.units import is_rate_or_share
from netsim.errors import InputError

TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "d"]
ColumnKind = Literal["timestamps", "counts", "counter", "gaps", "rates"]
DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]
Missing = Literal["skip", "fill", "zero"]

NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "cs": 10**7, "s": 10**9}
NANOSECONDS |= {"min": 60 * 10**9, "h": 3600 * 10**9, "d": 86400 * 10**9}
TIMESTAMP_UNITS = ("s", "ms", "us", "ns")
NO_COLUMN = "none"
PER_SLOT = "packets/slot"

_CHOICES = {
    "unit": TimeUnit,
    "kind": ColumnKind,
    "decimal": DecimalMark,
    "dates": DateOrder,
    "duration_unit": TimeUnit,
    "missing": Missing,
}
_LOG_OPTIONS = ("duration", "end", "name", "duration_unit")


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. An option that is None is taken from the table, which is refused if it does not tell.

    A column is given by its name in the header, or by its number from 1.

    Attributes:
        column: The column to read: a trace's times or counts, a profile's rates, or a log's times.
        unit: The unit of times that are plain numbers. In a log, also of durations whose heading names no unit.
        kind: What `column` holds.
        decimal: The decimal mark.
        dates: The order of the day, the month and the year in a date.
        time: The column of times, or "none" to take counts or a profile's steps in the order of the file.
        duration: A log's column of durations.
        end: A log's column of the times at which flows end, in place of `duration`.
        name: A log's column of classes, or "none" to give every flow the scenario's only class.
        duration_unit: The unit of a log's durations.
        missing: What to do about a missing value or row: "skip" it, "fill" it in linearly, or count it as "zero".
        rate_unit: The unit of a condition's levels that are plain numbers, such as "Mbit/s" or "%".

    Raises:
        InputError: If a value is not among its option's choices.

    Examples:
        >>> TableOptions(column="calldate", duration="billsec", missing="skip").missing
        'skip'
    """

    column: str | None = None
    unit: TimeUnit | None = None
    kind: ColumnKind | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    time: str | None = None
    duration: str | None = None
    end: str | None = None
    name: str | None = None
    duration_unit: TimeUnit | None = None
    missing: Missing | None = None
    rate_unit: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            self.check_choice(name, get_args(choices))
        if self.rate_unit is not None and self.rate_unit != PER_SLOT and not is_rate_or_share(self.rate_unit):
            raise InputError(f'rate_unit must be a unit such as "Mbit/s", "packets/s" or "%", not {self.rate_unit!r}')

    def check_choice(self, name: str, choices: Collection[str], where: str = "") -> None:
        if (value := getattr(self, name)) not in (None, *choices):
            raise InputError(f"{where}{name} must be {' or '.join(map(repr, choices))}, not {value!r}")

    def refuse_log_options(self) -> None:
        for name, value in asdict(self).items():
            if value is not None and name in _LOG_OPTIONS:
                raise InputError(f"{name} is an option for logs of arrivals only; remove it")

    @property
    def time_column(self) -> str | None:
        """In a table that has a row for each packet or flow, `column` and `time` both name the times."""
        if self.column is not None and self.time is not None:
            raise InputError("column and time both name the column of times here; remove one of them")
        return self.time if self.column is None else self.column


NO_OPTIONS = TableOptions()


class UnclearError(InputError):
    """A table can be read in several ways, and an option settles which."""

    def __init__(self, cause: str, option: str, *values: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy}{how_to_set(option, *values)}")
        self.cause, self.option, self.values, self.remedy = cause, option, values, remedy

    def for_scenario(self, file: str) -> str:
        """The message for a profile or a log, which no command reads and only a scenario can name."""
        example = f'{{ file = "{file}", {self.option} = "{self.values[0]}" }}'
        return f"{self.cause}; {self.remedy}set {self.option} to {_either(self.values)}, as in {example}"


def how_to_set(name: str, *values: str) -> str:
    """An option in both of its spellings, for a message.

    >>> how_to_set("dates", "dmy", "mdy")
    'set --dates dmy or mdy (in a scenario, dates = "dmy")'
    """
    return f'set --{name} {_either(values)} (in a scenario, {name} = "{values[0]}")'


def _either(values: tuple[str, ...]) -> str:
    *others, last = (f'"{value}"' if value in get_args(DecimalMark) else value for value in values)
    return f"{', '.join(others)} or {last}" if others else last
