"""The summary as a table for readers: in the scenario's units, rounded by its intervals, as Markdown or LaTeX."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from netsim.common.text import quoted
from netsim.errors import InputError
from netsim.keys.readers import choice
from netsim.report.quantities import capitalised, legible, of_column, read
from netsim.report.sweep import comparable, key_names, setting
from netsim.results.highlights import decisive_columns, method_remarks
from netsim.results.metrics import Estimate, metric_named
from netsim.results.points import PointResult
from netsim.results.queries import Questions

_MOST_DECIMALS = 5  # smaller numbers get a power of ten


class Cell(NamedTuple):
    """A rounded estimate. The ends are empty if it has no interval, and all is to be multiplied by 10^`power`."""

    value: str
    low: str = ""
    high: str = ""
    power: int = 0

    def text(self, dash: str = "–", times: Callable[[int], str] = lambda power: f" × 10{_raised(power)}") -> str:
        between = " to " if self.low.startswith("−") else dash
        interval = f" ({self.low}{between}{self.high})" if self.low else ""
        return self.value + interval + (times(self.power) if self.power else "")


class Column(NamedTuple):
    title: str
    unit: str
    cells: list[Cell]


def _raised(power: int) -> str:
    return str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def rounded(estimate: Estimate) -> Cell:
    """Round to the place at which the interval's half-width has two digits, or to three digits without an interval.

    >>> rounded(Estimate(7.8123, 7.4049, 8.2511)).text(), rounded(Estimate(7116.3, 6473.1, 7759.6)).text()
    ('7.81 (7.40–8.25)', '7,120 (6,470–7,760)')
    >>> rounded(Estimate(2.13e-7, 1.5e-7, 2.91e-7)).text(), rounded(Estimate(0.012345)).text()
    ('2.13 (1.50–2.91) × 10⁻⁷', '0.0123')
    """
    value, low, high = estimate
    if not math.isfinite(value):
        return Cell("–" if math.isnan(value) else "∞")
    if 1e-9 * abs(value) < high - low < math.inf:
        numbers, decimals = [value, low, high], 1 - _magnitude((high - low) / 2)
        if value:  # it keeps a digit, however wide its interval
            decimals = max(decimals, -_magnitude(value))
    else:
        numbers, decimals = [value], 0 if value == round(value) else max(0, 2 - _magnitude(value))
    power = min(0, _magnitude(max(map(abs, numbers)))) if decimals > _MOST_DECIMALS else 0
    decimals += power
    texts = (f"{it:,.{max(decimals, 0)}f}" if (it := round(one / 10**power, decimals)) else "0" for one in numbers)
    middle, lower, upper, *_ = *(text.replace("-", "−") for text in texts), "", ""
    return Cell(middle, lower, upper, power)


def _magnitude(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def column_of(points: Sequence[PointResult], name: str, with_interval: bool = True) -> Column:
    """Return a column of the summary, with shares in percent."""
    quantity = of_column(name)
    factor, unit = (100, "%") if quantity.is_share else (1, quantity.unit_at(points[0]).removesuffix(" per decision"))
    estimates = ([factor * number for number in read(point, name)] for point in points)
    cells = [rounded(Estimate(*numbers[: 3 if with_interval else 1])) for numbers in estimates]
    end = name.removeprefix(metric_named(name).name).replace("_", ", ")
    return Column(capitalised(legible(metric_named(name).label)) + (end and f"{end} end"), unit, cells)


def summary_as_text(points: list[PointResult], columns: Any, markup: Any, questions: Questions) -> str:
    """Return the table of `Study.table`, whose arguments are checked here."""
    try:
        write = _WRITERS[choice(*_WRITERS)(markup)]
    except ValueError as error:
        raise InputError(f"format: {error}") from None
    names = [columns] if isinstance(columns, str) else decisive_columns(points) if columns is None else columns
    if not isinstance(names, Iterable) or not (names := list(names)):
        raise InputError(f"columns: must be a list such as ['blocking', 'slots'], not {quoted(columns)}")
    for name in names:
        questions.check_column("columns", name)
    points = comparable(points)
    keys = [Column(capitalised(title), "", _settings(points, key)) for key, title in key_names(points).items()]
    figures = [column_of(points, name) for name in dict.fromkeys(names)]
    has_intervals = any(cell.low for column in figures for cell in column.cells)
    return write(keys, figures, [*["Brackets give 95% intervals."] * has_intervals, *method_remarks(points)])


def _settings(points: list[PointResult], key: str) -> list[Cell]:
    return [Cell(setting(point, key) or "–") for point in points]


def _markdown(keys: list[Column], figures: list[Column], notes: list[str]) -> str:
    def literal(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|&~$^@]", r"\\\g<0>", text)

    columns = [
        [literal(title + f" ({unit})" * bool(unit)), *(literal(cell.text()) for cell in cells)]
        for title, unit, cells in keys + figures
    ]
    for place, texts in enumerate(columns):
        width, is_key = max(3, *map(len, texts)), place < len(keys)
        texts[:] = [text.ljust(width) if is_key else text.rjust(width) for text in texts]
        texts.insert(1, ":".ljust(width, "-") if is_key else ":".rjust(width, "-"))
    lines = [f"| {' | '.join(row)} |" for row in zip(*columns, strict=True)]
    return "\n".join(lines + ["", literal(" ".join(notes))] * bool(notes)) + "\n"


def _latex(keys: list[Column], figures: list[Column], notes: list[str]) -> str:
    """Write a `tabular` that needs no package. The notes are comments, since they belong in the author's caption."""

    def row(texts: Iterable[str]) -> str:
        return " & ".join(texts) + r" \\"

    def number(cell: Cell) -> str:
        return cell.text("--", lambda power: rf" $\times 10^{{{power}}}$").translate(_SYMBOLS)

    columns = keys + figures
    texts = [[_in_latex(cell.value) for cell in column.cells] for column in keys]
    texts += [list(map(number, column.cells)) for column in figures]
    lines = [
        *(f"% {note}" for note in notes),
        rf"\begin{{tabular}}{{{'l' * len(keys)}{'r' * len(figures)}}}",
        r"\hline",
        row(_in_latex(column.title) for column in columns),
        *[row(_in_latex(unit and f"({unit})") for _, unit, _ in columns)] * any(unit for _, unit, _ in columns),
        r"\hline",
        *map(row, zip(*texts, strict=True)),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _greek() -> dict[str, str]:
    """Return the commands for the Greek letters that LaTeX's mathematics has."""
    names = {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
    names = {letter: name.replace("lamda", "lambda") for letter, name in names.items()}
    return {letter: rf"$\{name.title() if letter.isupper() else name}$" for letter, name in names.items()}


_SYMBOLS = str.maketrans({"–": "--", "−": "$-$", "∞": r"$\infty$"})
_LATEX = _SYMBOLS | str.maketrans(
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # at a row's start, the \\ before it would take them
    | {character: f"${character}$" for character in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {'"': r"\texttt{\char34}", "`": r"\`{}", "≤": r"$\leq$", "≥": r"$\geq$"}
    | _greek()
)


def _in_latex(text: str) -> str:
    r"""Escape a user's text, and keep pairs such as `--` from turning into one character.

    >>> print(_in_latex("[a_b] 5% --x δ"))
    {[}a\_b{]} 5\% -{}-x $\delta$
    """
    return "{}".join(part.translate(_LATEX) for part in re.split(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)", text))


_WRITERS = {"markdown": _markdown, "latex": _latex}
