"""The options that say how to read a table, and the refusals that name them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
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
_ONLY_FOR = dict.fromkeys(("duration", "end", "name", "duration_unit"), "logs of arrivals") | {"rate_unit": "levels"}


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. docs/trace-formats.md says what each option means.

    An option that is None is taken from the table, which is refused if it does not tell. A column is given by its name
    in the header, or by its number from 1. A value that is not among its option's choices raises InputError.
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
    where: Mapping[str, object] | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            self.check_choice(name, get_args(choices))
        if self.rate_unit is not None and self.rate_unit != PER_SLOT and not is_rate_or_share(self.rate_unit):
            raise InputError(f'rate_unit must be a unit such as "Mbit/s", "packets/s" or "%", not {self.rate_unit!r}')

    def check_choice(self, name: str, choices: Collection[str], where: str = "") -> None:
        if (value := getattr(self, name)) not in (None, *choices):
            raise InputError(f"{where}{name} must be {' or '.join(map(repr, choices))}, not {value!r}")

    def check_for(self, tables: str, *kinds: str) -> None:
        """Refuse the options that are for other tables, and any other `kind` than these."""
        self.check_choice("kind", kinds, f"for {tables}, ")
        for name, owner in _ONLY_FOR.items():
            if getattr(self, name) is not None and owner != tables:
                raise InputError(f"{name} is an option for {owner} only; remove it")

    @property
    def wanted_cells(self) -> dict[str, set[str]]:
        """For each column in `where`, the texts that keep a row. Texts are compared, since job 1.0 is not job 1."""
        return {name: _spellings(values) for name, values in (self.where or {}).items()}

    @property
    def time_column(self) -> str | None:
        """In a table that has a row for each packet or flow, `column` and `time` both name the times."""
        if self.column is not None and self.time is not None:
            raise InputError("column and time both name the column of times here; remove one of them")
        return self.time if self.column is None else self.column


NO_OPTIONS = TableOptions()


def _spellings(value: object) -> set[str]:
    if isinstance(value, list):
        return set[str]().union(*map(_spellings, value))
    return {str(value), str(value).lower(), str(value).upper()} if isinstance(value, bool) else {str(value).strip()}


class UnclearError(InputError):
    """A table can be read in several ways, and an option settles which."""

    def __init__(self, cause: str, option: str, *values: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy}{how_to_set(option, *values)}")
        self.cause, self.option, self.values, self.remedy = cause, option, values, remedy

    def for_scenario(self, source: Path | str) -> str:
        """Return the message without the command's flags, for a file or for data that only a scenario can name."""
        example = f'{{"data": data, "{self.option}": "{self.values[0]}"}}'
        if isinstance(source, Path):
            example = f'{{ file = "{source.name}", {self.option} = "{self.values[0]}" }}'
        return f"{self.cause}; {self.remedy}set {self.option} to {_either(self.values)}, as in {example}"


def how_to_set(name: str, *values: str) -> str:
    """Return an option in both of its spellings, for a message.

    >>> how_to_set("dates", "dmy", "mdy")
    'set --dates dmy or mdy (in a scenario, dates = "dmy")'
    """
    return f'set --{name} {_either(values)} (in a scenario, {name} = "{values[0]}")'


def _either(values: tuple[str, ...]) -> str:
    *others, last = (f'"{value}"' if value in get_args(DecimalMark) else value for value in values)
    return f"{', '.join(others)} or {last}" if others else last
