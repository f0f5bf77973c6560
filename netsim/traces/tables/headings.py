"""What a column's name says about its contents."""

import re
import unicodedata
from enum import Enum, auto

from netsim.traces.options import Unit


class Role(Enum):
    COUNT = auto()
    SLOT = auto()
    TIME = auto()
    DELTA = auto()
    DETAIL = auto()
    """A packet's number, size and so on."""
    UNKNOWN = auto()


def _words(text: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return set(re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", spaced).casefold()))


_UNITS: dict[Unit, set[str]] = {
    "s": _words("s sec secs second seconds"),
    "ms": _words("ms msec millis millisecond milliseconds"),
    "us": _words("us µs usec micros microsecond microseconds"),
    "ns": _words("ns nsec nanos nanosecond nanoseconds"),
}
_ANY_UNIT = set[str]().union(*_UNITS.values())
_LONG_UNITS = _words("min mins minute minutes h hour hours day days date")
_COUNT = _words("count counts packets pkts frames arrivals")
_SLOT = _words("slot bin timeslot")
_TIME = _words("time times timestamp timestamps ts t epoch date datetime start zeit temps heure tiempo tempo")
_DELTA = _words("delta deltas dt diff gap gaps iat inter interarrival previous")
_DETAIL = _words("no number num id index seq len length size bytes port srcport dstport ttl proto")
_FILLER = _words(
    "frame ws col cls packet pkt arrival relative rel absolute abs utc local unix elapsed stamp "
    "interval all n num number index of in per"
)


def role(name: str) -> Role:
    """One foreign word is enough to disqualify a name.

    >>> [role(name).name for name in ("frame.time_epoch", "Packets per slot", "response time")]
    ['TIME', 'COUNT', 'UNKNOWN']
    """
    words = _words(name)
    telling = words - _FILLER
    if words & _DELTA:
        return Role.DELTA
    if telling & _COUNT and telling <= _COUNT | _SLOT | {"time"}:
        return Role.COUNT
    if telling & _SLOT and telling <= _SLOT | _TIME | _ANY_UNIT:
        return Role.SLOT
    if telling and telling <= _TIME | _ANY_UNIT | _LONG_UNITS:
        return Role.TIME
    return Role.DETAIL if words & _DETAIL else Role.UNKNOWN


def named_unit(name: str) -> Unit | None:
    words = _words(name)
    return next((unit for unit, spellings in _UNITS.items() if words & spellings), None)


def names_long_unit(name: str) -> bool:
    """Minutes, hours or days, as a spreadsheet's dates are when saved as numbers."""
    return bool(_words(name) & _LONG_UNITS)
