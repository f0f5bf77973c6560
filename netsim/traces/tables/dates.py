"""Dates and times of day as people spell them."""

import re
from collections.abc import Collection
from datetime import date, datetime
from functools import lru_cache

from netsim.errors import InputError
from netsim.traces.options import NANOSECONDS, DateOrder, UnclearError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{4}}/\d{{3}}"
    rf"|{_MONTH} +\d\d?,? \d{{4}}|\d\d?\.?[-/ ]{_MONTH}[-/ ]\d{{2,4}}|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
)
AM_OR_PM = re.compile(r"[AP]\.?\s?M\b\.?", re.IGNORECASE)
DATE_TIME = re.compile(
    rf"(?=.)(?:(?:[a-z]+,? )??(?P<date>{_DATE})(?:[T:_]|,? +(?:at |@ )?|$)"
    r"|(?P<days>\d{1,6})(?:[-.]| ?d(?:ays?)?,? +)(?=\d\d?:\d\d:\d\d))?"  # a duration such as 1-02:00:00
    r"(?:(?P<hour>\d{1,4})(?(date)(?::|\.(?=\d\d\.\d\d))|:)(?P<minute>[0-5]\d)"  # after a date, also 13.45.07
    r"(?:(?::|(?<=\.\d\d)\.)(?P<second>[0-5]\d|60))?(?:[.,](?P<fraction>\d+))?"
    rf"(?:\s*(?P<half>{AM_OR_PM.pattern}))?"
    r"\s*(?P<zone>[^\W\d_](?:[^\W\d_]|[ .]){0,40})?(?P<offset>[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
# Abbreviations such as CEST, and the long names that Windows gives its zones, which have a word for "time".
_ZONE = re.compile(
    r"(?:[A-Z][A-Za-z]{1,3}T|[ECMP]T|MSK|WIB|WITA|MES?Z|(?i:z|utc|gmt|uhr|h|hrs?)) *"
    r"|(?i:.*(?:time|zeit|heure|hora|\bora\b|tijd|tid\b|czas|время|时间|時間|標準時|표준시).*)"
)
_SHORT_DATE = re.compile(rf"(?:[a-z]+,? )??(\d\d[-/. ](?:\d\d?|{_MONTH})[-/. ]\d\d?)(?!\d)", re.IGNORECASE)


def unknown_word(first: re.Match[str]) -> str | None:
    """Return the word after a time, unless it is AM, PM or the name of a time zone."""
    return first["zone"].strip() if first["zone"] and not _ZONE.fullmatch(first["zone"]) else None


def can_be_subtracted(first: re.Match[str], second: re.Match[str]) -> bool:
    """A time with an offset is read in UTC, and any other as it is written."""

    def zone(time: re.Match[str]) -> str:
        name = (time["zone"] or "").strip().upper()
        return "UTC" if time["offset"] or name in ("Z", "GMT") else name

    zones = {zone(first), zone(second)}
    return len(zones) == 1 or ("" in zones and not (first["offset"] or second["offset"]))


def date_order(cells: Collection[str]) -> DateOrder:
    """Return the order of the first date that can be read in only one way."""
    doubtful = None
    for cell in cells:
        if not (match := re.match(r"[A-Za-z, ]*(\d\d?)([-/.])(\d\d?)\2\d+", cell)):
            break
        if int(match[1]) > 12 or match[2] == ".":
            doubtful = None
            break
        if int(match[3]) > 12:
            return "mdy"
        doubtful = doubtful or match[0]
    is_short = bool(_SHORT_DATE.match(next(iter(cells))))
    if doubtful and is_short:
        raise UnclearError(f"{doubtful!r} could be day, month or year first", "dates", "dmy", "mdy", "ymd")
    if doubtful:
        raise UnclearError(f"{doubtful!r} could be day or month first", "dates", "dmy", "mdy")
    if is_short:
        _check_year_is_last(cells)
    return "dmy"


def _check_year_is_last(cells: Collection[str]) -> None:
    """Dates such as 24-01-30 are taken as day first only if year first would not bring them closer together."""

    def span(order: DateOrder) -> float:
        try:
            days = [_days_since_1970(text, order) for text in texts]
        except InputError:
            return float("inf")
        return max(days) - min(days)

    texts = dict.fromkeys(match[1] for match in map(_SHORT_DATE.match, cells) if match)
    if span("ymd") < span("dmy"):
        raise UnclearError(f"{next(iter(texts))!r} could be year or day first", "dates", "ymd", "dmy")


def nanoseconds(cell: str, first: re.Match[str], order: DateOrder, leading_unit: str | None = None) -> int:
    """Return the time since 1970, or without a date since midnight. The cell must be like its column's `first`.

    `leading_unit` is "h" or "min" if it is known whether 3:20 begins with hours or with minutes.
    """
    if not (match := DATE_TIME.fullmatch(cell)):
        raise InputError(f"is not a time; write it like {first[0]!r}")
    day, days, hour, minute, second, fraction, half, zone, offset = match.groups()
    # A zone's name does not tell its offset, which matters only if the name changes.
    if not (first["offset"] if offset else zone == first["zone"] and not first["offset"]):
        raise InputError(
            "differs from the first row in its time zone, or in another word after the time; "
            "export the times in UTC, on a 24-hour clock"
        )
    if not (first["date"] if day else not first["date"] and (leading_unit or bool(second) == bool(first["second"]))):
        raise InputError(f"differs in form from the first row's {first[0]!r}; write every time in the same way")
    if first["half"] and not half and 1 <= int(hour or 0) <= 12:
        raise InputError("lacks the AM or PM that the first row has; add it")
    if leading_unit == "min" and not (day or second or half):
        seconds = 60 * int(hour) + int(minute)
    else:
        seconds = _minute_start(day, hour, minute, half, offset, order) + int(second or 0) + 86400 * int(days or 0)
    return seconds * NANOSECONDS["s"] + (int(fraction[:9].ljust(9, "0")) if fraction else 0)


@lru_cache(maxsize=4096)
def _minute_start(day: str, hour: str, minute: str, half: str, offset: str, order: DateOrder) -> int:
    hours, is_pm = int(hour or 0), bool(half) and half[0] in "Pp"
    if hours > (23 if is_pm else 12 if half else 24 if day else hours):
        raise InputError("has no such hour; correct it")
    minutes = 60 * (hours % 12 + 12 * is_pm if half else hours) + int(minute or 0)
    return 60 * minutes - offset_seconds(offset) + (86400 * _days_since_1970(day, order) if day else 0)


def offset_seconds(offset: str | None) -> int:
    return 3600 * int(offset[:3]) + 60 * int(offset[0] + (offset[3:].lstrip(":") or "0")) if offset else 0


@lru_cache(maxsize=4096)
def _days_since_1970(text: str, order: DateOrder) -> int:
    fields = re.findall(r"\d+|[a-z]+", text.lower())
    if len(fields[0]) == 4 and fields[0].isdigit():
        layout = "%Y %j" if len(fields) == 2 else "%Y %m %d"
    elif order == "ymd" and fields[0].isdigit():
        layout = "%y %m %d"
    else:
        month_first = fields[0].isalpha() or (order == "mdy" and fields[1].isdigit())
        layout = ("%m %d " if month_first else "%d %m ") + ("%y" if len(fields[-1]) == 2 else "%Y")
    try:
        # strptime's own month names depend on the locale.
        digits = " ".join(str(_MONTHS.index(field[:3]) + 1) if field.isalpha() else field for field in fields)
        return (datetime.strptime(digits, layout).date() - date(1970, 1, 1)).days
    except ValueError:
        cause, remedy = "has no such date", "correct it, or if its parts come in another order, "
        others = (other for other in ("dmy", "mdy", "ymd") if other != order)
        raise UnclearError(cause, "dates", *others, remedy=remedy) from None
