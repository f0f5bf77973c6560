"""The options that settle what a table leaves open."""

from dataclasses import dataclass
from typing import Literal, get_args

from netsim.errors import InputError

Unit = Literal["s", "ms", "us", "ns"]
Kind = Literal["timestamps", "counts"]
DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]

NANOSECONDS: dict[Unit, int] = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_CHOICES = {"unit": Unit, "kind": Kind, "decimal": DecimalMark, "dates": DateOrder}


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. What is None is inferred, or refused if the table does not tell."""

    column: str | None = None
    """A name in the header, or a number from 1."""
    unit: Unit | None = None
    kind: Kind | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *get_args(choices)):
                raise InputError(f"{name} must be {' or '.join(map(repr, get_args(choices)))}, not {value!r}")


def how_to_set(name: str, *values: str) -> str:
    """An option in both of its spellings, for a message.

    >>> how_to_set("dates", "dmy", "mdy")
    'set --dates dmy or mdy (in a scenario, dates = "dmy")'
    """
    return f'set --{name} {" or ".join(values)} (in a scenario, {name} = "{values[0]}")'
