"""A table's lines, with the habits of common tools undone."""

import re
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from netsim.common.encoding import decode_stream
from netsim.errors import InputError
from netsim.traces.files import open_bytes, use_pandas

MAX_LINE_LENGTH = 100_000
SAMPLE_LINES = 200

_BLANK = ' \t\n\xa0,;|"\x1a'
# A spreadsheet's errors, such as #N/A, are bad values and not comments. Zeek names its columns after #fields.
_COMMENT = re.compile(r'\s*"?#(?!N/A|[A-Z/0]+[!?])#*(fields\t)? *')
_CELL_LEFT_OPEN = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*+$')
_CELL_CLOSED = re.compile(r'(?:[^"]|"")*+" *(?:$|[,;\t|])')
_NFDUMP_SUMMARY = re.compile(r"Summary(: total flows.*)?")
_COMPACT_DATE = re.compile(r"\b((?:19|20)\d\d)([01]\d)([0-3]\d)[T _-]?([0-2]\d)([0-5]\d)([0-5]\d)(?!\d)")
_NO_TABLES = {
    r'\A\s*(\{|\[\s*([\[{"]|[\d.]+\s*,))': f"is JSON, not a table; export it as CSV, {use_pandas('read_json')}",
    r"(?i)\A\s*<(\?xml|!doctype|html)": f"is XML or a web page; export it as CSV, {use_pandas('read_xml')}",
    r"\[ *ID\] +Interval|^\d{14}(\.\d+)?,[\d.]+,\d+,[\d.]+,\d+,": "is iperf's report, not a trace; capture the test",
    r"^(\d+ bytes|Reply) from ": "is ping's output, with no times of arrival; run ping -D, or capture the packets",
}
_REWRITES = {
    r"^([-=+|: ]{5,}|```\w*)$": "",  # the rules of a boxed table, and Markdown's fences
    r"^(\| *[\d.,]+) *<> *(Dur|[\d.,]+)": r"\1 s",  # tshark -z io,stat
    r'(?:^|(?<=[,;\t"|]))(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d\b': r"\1",  # 08:00-09:00 is a range, not an offset from UTC
    r",(?= \d{4} \d\d:)": "",  # tshark does not quote the comma in Jul 26, 2002 08:19:03
    r"\b[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d\d?) (\d\d:[\d:.]+(?: [A-Z]+)*) (\d{4})\b": r"\2-\1-\4 \3",  # date(1)
    r"^(?:\[([\d.]+)\] (?:\d+ bytes from)|\[[\d.]+\] (?:no answer|From)|PING \S+ ?\(|--- \S+ ping"
    r"|\d+ packets transmitted|rtt min/).*": r"\1",  # ping -D: the time of each reply
}


class Lines:
    """The numbered lines that hold something. Each iteration streams the file anew.

    A row whose quoted cell spans several lines comes as one line, with the number of its first.
    """

    def __init__(self, path: Path, year_first: bool) -> None:
        self.path = path
        self.cut_off = False
        self.comments: dict[int, str] = {}
        head = "\n".join(content[:1000] for content in islice(self._as_saved(), SAMPLE_LINES))
        for signature, refusal in _NO_TABLES.items():
            if re.search(signature, head, re.MULTILINE):
                raise InputError(refusal)
        self._rewrites = {re.compile(old): new for old, new in _REWRITES.items() if re.search(old, head, re.MULTILINE)}
        if year_first and _COMPACT_DATE.search(head):
            self._rewrites[_COMPACT_DATE] = r"\1-\2-\3T\4:\5:\6"
        self._is_nfdump = bool(re.match(r"ts,te,td,|firstSeen,|Date (first seen|flow start) ", head))

    def __iter__(self) -> Iterator[tuple[int, str]]:
        saved, ahead, line = self._as_saved(), deque[str](), 0
        while (content := ahead.popleft() if ahead else next(saved, None)) is not None:
            line += 1
            first_line = line
            if len(content) == MAX_LINE_LENGTH:
                raise InputError(f"line {line} is too long; put one row on each line")
            if '"' in content and content.count('"') % 2 and not content.lstrip().startswith("#"):
                rest = _rest_of_row(content, ahead, saved)
                content, line = "\n".join([content, *rest]), line + len(rest)
            if self._is_nfdump and _NFDUMP_SUMMARY.fullmatch(content):
                return
            for pattern, replacement in self._rewrites.items():
                content = pattern.sub(replacement, content)
            if "#" in content and (comment := _COMMENT.match(content)):
                if len(self.comments) < SAMPLE_LINES:
                    self.comments[first_line] = content[comment.end() :]
            elif content.strip(_BLANK):
                yield first_line, content

    def _as_saved(self) -> Iterator[str]:
        with open_bytes(self.path) as stream:
            try:
                with decode_stream(stream) as text:
                    for content in iter(partial(text.readline, MAX_LINE_LENGTH), ""):
                        yield content.removesuffix("\n")
            except EOFError:
                self.cut_off = True


def _rest_of_row(content: str, ahead: deque[str], saved: Iterator[str]) -> list[str]:
    """Return the further lines of a row that ends inside a quoted cell. `ahead` holds lines that were read early.

    There are none unless the cell is closed properly, so that a stray quote cannot swallow the rows after it.
    """
    if not _CELL_LEFT_OPEN.search(content):
        return []
    taken, length = 0, len(content)
    while length < MAX_LINE_LENGTH:
        ahead.extend(islice(saved, taken == len(ahead)))
        if taken == len(ahead):
            break
        following = ahead[taken]
        taken, length = taken + 1, length + len(following) + 1
        if closed := _CELL_CLOSED.match(following):
            if not following.count('"', closed.end()) % 2:
                return [ahead.popleft() for _ in range(taken)]
        elif '"' in following.replace('""', ""):
            break
    return []
