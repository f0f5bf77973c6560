"""Where the cells are in a table that is saved as text: its delimiter, its header and its rows."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from netsim.traces.options import TableOptions, UnclearError
from netsim.traces.tables.columns import form_of, shape, usual_forms
from netsim.traces.tables.headings import Role, are_units, role
from netsim.traces.tables.lines import SAMPLE_LINES, Lines
from netsim.traces.tables.numbers import number

_ONE_COLUMN = "\n"
# "Time (ms)" is one name, and "1:00 p. m." is one time.
_SPACES = re.compile(r"\s+(?![\s(\[]|[AP]M\b|(?<=:\d\d\s)(?i:[ap]\.?\s?m\b)|(?<=\b[aApP]\.\s)[mM]\b)")
_AM_PM_HEADING = re.compile(r"a\.?m\.?[/_-]?p\.?m\.?|meridie[mn]|half|period", re.IGNORECASE)
_MAIN_ROLES = {Role.TIME, Role.SLOT, Role.COUNT}


class TextLayout:
    """The layout that the first lines of a file show."""

    def __init__(self, path: Path, options: TableOptions) -> None:
        self._lines, self._swallowing = Lines(path, options.dates == "ymd"), set[int]()
        sample = dict(islice(self._lines, SAMPLE_LINES))
        self.delimiter = _delimiter(list(sample.values()), options)
        rows = {line: _split(content, self.delimiter) for line, content in sample.items()}
        self._forms = usual_forms(rows.values())
        start = next(line for line, row in rows.items() if self._forms.items() <= shape(row))
        labels = {line: content for line, content in sample.items() if line < start and not shape(rows[line])}
        comments = {line: content for line, content in self._lines.comments.items() if line < start}
        header, self.names, self.units = self._header(labels, comments, rows[start])
        self._preamble_end = header[-1] if header and header[-1] in labels else max(labels, default=0)
        self.preamble = "\n".join(content for line, content in (comments | labels).items() if line not in header)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and the cells of each line under the header."""
        for line, content in self._lines:
            if line > self._preamble_end:
                if "\n" in content:
                    first, *others = (shape(_split(part, self.delimiter)) for part in content.split("\n"))
                    self._swallowing.update([line] * (len(first) > 1 and first in others))
                yield line, _split(content, self.delimiter)

    def doubts(self, rows: int) -> Iterator[str]:
        """Yield what to warn of, once the file has been read to its end and has given so many rows."""
        for line in sorted(self._swallowing):
            yield f"a quoted cell in line {line} runs on over lines that look like rows; check its quotes"
        if self._lines.cut_off:
            yield f"cut off; using the {rows:,} whole rows before the cut"

    def _header(
        self, labels: dict[int, str], comments: dict[int, str], row: list[str]
    ) -> tuple[list[int], list[str], list[str]]:
        """Return the header's lines, the columns' names and their units. All are empty if there is no header."""
        width, filled = len(row), sorted(self._forms)
        found: list[tuple[bool, bool, list[int], list[str], list[str]]] = [(False, False, [], [""] * width, [])]
        for line, content in sorted((labels | comments).items()):
            names = _split(content, self.delimiter)
            if self.delimiter == " " and len(names) != width:
                names = _line_up(names, row) or (re.split(r"\s\s+", content.strip()) if len(names) > width else names)
            elif line in comments and len(names) != width:
                names = _split(content, " ")
            is_label, is_known, lines, above, units = found[-1]
            if lines and not units and self._are_units(names, above, width):
                found[-1] = (is_label or line in labels, is_known, [*lines, line], above, names)
                continue
            roles = set(map(role, names))
            is_prose = len(names) != width or not roles & _MAIN_ROLES or re.search(r"\b\d", content)
            # A title has one cell. The header names every column, except perhaps an index.
            if len(names) > filled[-1] and all(names[k] for k in filled[1:]) and not (line in comments and is_prose):
                # Preferring known names keeps a bad first value from passing for the header.
                found.append((line in labels, roles != {Role.UNKNOWN}, [line], names, []))
        *_, lines, names, units = max(found)
        return lines, names, units + [""] * len(names)

    def _are_units(self, cells: list[str], names: list[str], width: int) -> bool:
        filled = sorted(self._forms)
        if self.delimiter == " " and len(cells) <= filled[-1]:
            return False  # spaces cannot show which columns have no unit
        if set(cells) <= {"", "-"}:  # no column has a unit; without times, it could be a row that lacks its values
            return len(filled) > 1 and any(role(names[k]) is Role.TIME for k in filled)
        return are_units([(cells + [""] * width)[k] for k in filled], [names[k] for k in filled])


def _line_up(names: list[str], row: list[str]) -> list[str] | None:
    """Between spaces, a time with its PM is one cell and a time with its date is two, whatever the header says."""
    if len(kept := [name for name in names if not _AM_PM_HEADING.fullmatch(name)]) == len(row):
        return kept
    forms = list(map(form_of, row))
    for index, name in enumerate(names if len(names) + 1 == len(row) else []):
        if role(name) is Role.TIME and forms[index : index + 2] == ["date", "clock"]:
            return [*names[:index], "date", *names[index:]]
    return None


def _delimiter(sample: list[str], options: TableOptions) -> str:
    def values(delimiter: str) -> int:
        return sum(bool(form_of(cell)) for content in sample for cell in _split(content, delimiter))

    # Semicolons and tabs are never part of a value; commas and spaces may be.
    rows, unsplit = sum(bool(re.search(r"\d", content)) for content in sample), values(_ONE_COLUMN)
    unquoted = "".join(re.sub(r'"[^"]*"', "", content) for content in sample)
    in_use = [delimiter for delimiter in "\t;|" if delimiter in unquoted or "," not in unquoted]
    count, delimiter = max(((values(delimiter), delimiter) for delimiter in in_use), default=(0, ""))
    if count > unsplit and 2 * count >= rows:
        return delimiter
    if values(",") > unsplit and not _has_commas_in_values([content.strip() for content in sample], options):
        return ","
    return _ONE_COLUMN if 2 * unsplit >= rows else " "


def _has_commas_in_values(sample: list[str], options: TableOptions) -> bool:
    """Return whether lines such as 0,25 are one value each."""
    start = next((index for index, content in enumerate(sample) if form_of(content)), len(sample))
    heading, body = sample[start - 1] if start else "", sample[start:]
    split_values = [content for content in body if "," in content and form_of(content)]
    if not split_values or 2 * sum(map(bool, map(form_of, body))) < len(body) or len(_split(heading, ",")) > 1:
        return False
    if options.decimal or options.column == "2":
        return options.decimal == ","
    if role(heading) is not Role.UNKNOWN or not all("," in content for content in body):
        return True
    if all(number(content, ",") is None for content in split_values):
        return False
    raise UnclearError(f"{split_values[0]!r} could be one number or two columns", "decimal", ",", ".")


def _split(content: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _SPACES.split(content.strip())
    if delimiter == _ONE_COLUMN:
        return [content.strip().strip('"').strip()]
    if '"' not in content:
        return list(map(str.strip, content.split(delimiter)))
    row = next(csv.reader([content.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True))
    return list(map(str.strip, row))
