"""What a user asks of a finished study, from Python or the command line: checked, and then answered."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, NamedTuple

from netsim.results import metrics
from netsim.results.frontier import Unbeaten, frontier
from netsim.results.pairing import CASE, label_of, pair_up, value_of
from netsim.results.points import PointResult, Row
from netsim.common.text import label, quoted, suggestion
from netsim.errors import InputError, warn
from netsim.scenario.command_line import parse_value
from netsim.study.folder import ResultFolder


class Comparison(NamedTuple):
    point: PointResult
    baseline: PointResult
    differences: Row

    @property
    def row(self) -> Row:
        return self.point.values | self.differences


class Questions:
    def __init__(self, points: list[PointResult], folder: ResultFolder | None = None) -> None:
        """`folder` is the one that the points were read from."""
        self._points = points
        self._folder = folder

    def require_format_2(self, what: str) -> None:
        if self._folder and not self._points[0].replications:
            raise InputError(
                f"{self._folder.path}: has format 1, which does not hold {what}. "
                f"This simulates the study again, and keeps it all:\n  {self._folder.rerun_command}"
            )

    def compare(self, key: Any, baseline: Any) -> list[Comparison]:
        _check_name("key", key, self._varied_keys(), "a key that this study varies")
        wanted = self._baseline_labels(key, baseline)
        self.require_format_2("the single replications that a comparison pairs")
        pairs, ambiguous = pair_up(self._points, key, lambda point: label_of(point, key) in wanted)
        several = f"{key} = {wanted[0]} has several points that would suit, since it sweeps a key of its own"
        if not pairs:
            reason = several if ambiguous else f"no point differs from one with {key} = {wanted[0]} in that alone"
            other = f", or the key {CASE}" if CASE in self._points[0].values and key != CASE else ""
            raise InputError(f"baseline: {reason}; choose another baseline{other}")
        if ambiguous:
            warn(f"{len(ambiguous):,} point(s) are left out, such as {ambiguous[0].name}: {several}")

        from netsim.results.comparison import differences  # loads SciPy

        return [Comparison(point, other, differences(point, other)) for point, other in pairs]

    def _varied_keys(self) -> list[str]:
        set_by_cases = (key for point in self._points for key in point.settings)
        return list(dict.fromkeys([*self._points[0].values, *set_by_cases]))

    def _baseline_labels(self, key: str, baseline: Any) -> list[str]:
        """A baseline is given as it was typed in the scenario, as the summary has it, or as a policy's class."""
        plain = {
            label_of(point, key): label(value) for point in self._points if (value := value_of(point, key)) is not None
        }
        if isinstance(baseline, type):
            baseline = f"{baseline.__module__}:{baseline.__qualname__}"
        text = label(baseline.tolist() if hasattr(baseline, "tolist") else baseline)
        typed = [text] if text in plain else [name for name in plain if name.casefold() == text.casefold()]
        values = [plain[name] for name in typed] or [label(parse_value(text)) if isinstance(baseline, str) else text]
        # A case that fixes the key has no label but its value.
        found = [*typed, *(name for name, value in plain.items() if value in values and (name == value or not typed))]
        if not found:
            raise InputError(f"baseline: {key} is never {quoted(baseline)}{suggestion(text, plain)}; {_choices(plain)}")
        return found

    def frontier(self, x: Any, y: Any, at_most: Any) -> list[Unbeaten]:
        if not isinstance(at_most, Mapping | None):
            raise InputError(f"at_most: must be a dict such as {{'overload_share': 0.01}}, not {quoted(at_most)}")
        for argument, name in [("x", x), ("y", y), *(("at_most", name) for name in at_most or {})]:
            self._check_column(argument, name)
        for name, most in (at_most or {}).items():
            if not isinstance(most, Real) or isinstance(most, bool) or math.isnan(most):
                raise InputError(f"at_most: the limit on {name} must be a number such as 0.01, not {quoted(most)}")
        return frontier(self._points, x, y, at_most)

    def _check_column(self, argument: str, name: Any) -> None:
        _check_name(argument, name, metrics.SUMMARY, "a figure of the summary", listed=metrics.FIGURES)
        if all(math.isnan(point.columns[name]) for point in self._points):
            if name not in metrics.FORMAT_1:
                self.require_format_2(name)
            raise InputError(f"{argument}: no point of this study has a value for {name}; choose another column")


def _check_name(argument: str, name: Any, known: Collection[str], kind: str, listed: Collection[str] = ()) -> None:
    if isinstance(name, str) and name in known:
        return
    whole = [key for key in known if key.endswith(f".{name}")]
    nearest = f" (did you mean {whole[0]}?)" if whole else suggestion(str(name), known)
    advice = _choices(listed or known) if known else "it varies none, so run it with a sweep or with cases"
    raise InputError(f"{argument}: {quoted(name)} is not {kind}{nearest}; {advice}")


def _choices(names: Collection[str], most: int = 20) -> str:
    return "choose from " + ", ".join(list(names)[:most]) + (", …" if len(names) > most else "")
