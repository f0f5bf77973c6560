"""What a column's name says about its contents."""

import re
import unicodedata
from enum import Enum, auto


class Role(Enum):
    TIME = auto()
    SLOT = auto()
    GAP = auto()
    DURATION = auto()
    COUNT = auto()
    RATE = auto()
    MEASURE = auto()
    """Something measured over a stretch of time, so its rows are not packets."""
    PORT = auto()
    DETAIL = auto()
    """A packet's number, size and so on."""
    UNKNOWN = auto()


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def words(text: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2}|In)", " ", text.replace("sysUpTime", "timeticks"))
    return set(re.findall(r"[^\W\d_]+", fold(spaced)))


_SPELLINGS = {
    "ms": "ms msec msecs millis millisecond milliseconds",
    "us": "us µs usec usecs micros microsecond microseconds",
    "ns": "ns nsec nsecs nanos nanosecond nanoseconds",
    "cs": "cs centiseconds timeticks",
    "s": "s sec secs second seconds",
    "min": "m min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in sorted(words(spellings))}
TIME_WORDS = words("time times timestamp timestamps ts t epoch date datetime start zeit temps heure tiempo tempo")
_TIME = TIME_WORDS | UNITS.keys() - {"m", "d"}
_SLOT = words("slot bin timeslot step")
_GAP = words("delta deltas dt diff gap gaps iat inter interarrival previous")
_PACKETS = words("packets pkts frames datagrams")
_COUNT = _PACKETS | words("count counts arrivals")
_WHICH = words("rx tx out if hc ucast sent received recv total cumulative counter")
_MEASURE = _PACKETS | words("octets value counter throughput queue weight factor load")
_PORT = words("port interface iface ifindex ifname ifdescr if dev device host hostname instance link direction")
_DETAIL = words(
    "no number index id seq sequence len length size ttl proto port srcport dstport ssrc flow stream vlan dscp tos "
    "flags rssi rtt delay latency jitter"
)
_FILLER = words(
    "frame ws col cls packet pkt arrival call relative rel absolute abs utc local unix elapsed stamp "
    "interval all n num number index of in per and hh mm ss"
)
_NAMING_ROLES = {Role.TIME, Role.SLOT, Role.GAP, Role.DURATION}
_UNIT_LABEL = re.compile(
    rf"(in )?({'|'.join(UNITS.keys() - {'hour', 'day', 'minute', 'second'})}|[µμ]s)\.?|%|UTC|bytes"
    r"|[(\[](?!null|none|empty|n/a).*[)\]]"
    r"|\w* ?/ ?(s|sec|min|h|hour)|[ymdhs]+([-/.: T][ymdhs]+)+",
    re.IGNORECASE,
)


def role(name: str) -> Role:
    """Return what a heading says that its column holds. One word that does not fit rules a role out.

    >>> [role(name).name for name in ("frame.time_epoch", "ifHCInUcastPkts", "rxpck/s", "response time")]
    ['TIME', 'COUNT', 'RATE', 'UNKNOWN']
    """
    telling = words(name) - _FILLER
    if telling & _COUNT and telling <= _COUNT | _WHICH | _SLOT | {"time", "delta"}:
        return Role.COUNT
    if telling & _GAP:
        return Role.GAP
    if telling & {"duration", "dur", "holding"}:
        return Role.DURATION
    if re.search(r"(/|per[ _]?)s(ec|econd)?\b|[pb]ps\b|(?<![a-z])(?<!data.)rate\b", name, re.IGNORECASE):
        return Role.RATE
    if telling and telling <= _SLOT | _TIME and "per" not in words(name):
        return Role.SLOT if telling & _SLOT else Role.TIME
    if telling and telling <= _PORT:
        return Role.PORT
    if telling & _MEASURE:
        return Role.MEASURE
    return Role.DETAIL if words(name) & _DETAIL else Role.UNKNOWN


def named_unit(name: str) -> str | None:
    """Return the unit of time that a heading names."""
    found = {"s"} if name.startswith("frame.time") else words(re.sub(r"(?i)of.?day", "", name))
    return next((unit for word, unit in UNITS.items() if word in found), None)


def clock_unit(heading: str) -> str | None:
    """Return what a heading says that a time such as 3:20 begins with.

    >>> clock_unit("Duration (mm:ss)"), clock_unit("hour"), clock_unit("time [hh:mm:ss]")
    ('min', 'h', None)
    """
    if pattern := re.search(r"(?i)\b(h+:m+|m+:s+|h+:m+:s+)\b(?!:)", heading):
        return None if pattern[0].count(":") == 2 else "h" if pattern[0][0] in "hH" else "min"
    return named_unit(heading)


def unknown_unit(heading: str) -> str | None:
    """Return what a heading has in brackets, where a unit would stand, if that is no known word."""
    bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]+$", heading)
    return bracketed[1] if bracketed and words(bracketed[1]) - _TIME - _FILLER - UNITS.keys() else None


def counts_bytes(heading: str) -> bool:
    return any(
        re.fullmatch(r"[kmgio]?(byte?s?|octets?|bits?)|[kmg]i?b", word)
        for word in words(heading) | {*re.findall("[a-z]+", heading.lower())}
    )


def are_units(cells: list[str], names: list[str]) -> bool:
    """Return whether the cells are the units of the columns with these names, and not names themselves.

    >>> are_units(["s", "calls/h"], ["time", "load"]), are_units(["hour", "calls"], ["Date", "Monday"])
    (True, False)
    """
    units = [cell for cell in cells if _UNIT_LABEL.fullmatch(cell)]
    if not units or any(role(cell) in _NAMING_ROLES for cell in cells if cell not in units):
        return False
    only_units = len(cells) > 1 and len(units) == len(list(filter(None, cells)))
    return only_units or any(role(name) in _NAMING_ROLES | {Role.COUNT} for name in names)
