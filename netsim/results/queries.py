"""What a user asks of a finished study, from Python or the command line: checked, and then answered."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, Protocol

from netsim.common.text import label, quoted, suggestion
from netsim.controllers.declaration import ControllerObject
from netsim.errors import InputError, warn
from netsim.results.comparison import CASE, Comparison, first_namesake, label_of, pair_up, value_of
from netsim.results.frontier import Unbeaten, frontier
from netsim.results.highlights import main_column, outcome_columns, peak_warning
from netsim.results.metrics import COMPARED, METRICS, NOTE_PREFIX, SUMMARY, metric_named, with_ends
from netsim.results.points import PointResult
from netsim.scenario.command_line import parse_value
from netsim.scenario.inputs.policies import label_among


class Origin(Protocol):
    """The result folder that a study was read from."""

    @property
    def path(self) -> Path: ...

    @property
    def rerun_command(self) -> str: ...


class Questions:
    def __init__(self, points: list[PointResult], origin: Origin | None = None) -> None:
        self._points = points
        self._origin = origin

    def require_format_2(self, what: str) -> None:
        if self._points[0].format < 2:
            self._refuse_as_old(what)

    def _refuse_as_old(self, what: str) -> None:
        if self._origin:
            raise InputError(
                f"{self._origin.path}: has format {self._points[0].format}, which does not hold {what}. "
                f"This command simulates the study again, and keeps everything:\n  {self._origin.rerun_command}"
            )

    def compare(self, key: Any, baseline: Any, columns: Any = None) -> list[Comparison]:
        """Compare the usual metrics, those that this study's rewards, cuts and retries call for, and `columns`."""
        _check_name("key", key, self._varied_keys(), "a key that this study varies")
        wanted = self._baseline_labels(key, baseline)
        self.require_format_2("the single replications that a comparison pairs")
        usual = [*COMPARED, main_column(self._points), *outcome_columns(self._points)]
        names = list(dict.fromkeys([*usual, *self._compared_columns(columns)]))
        if namesake := first_namesake(self._points):
            rerun = f":\n  {self._origin.rerun_command}" if self._origin else ""
            raise InputError(
                f"baseline: is ambiguous, because different points are all labelled {namesake.name}. "
                f"Run the study again, which gives them different labels{rerun}"
            )
        pairs, ambiguous = pair_up(self._points, key, lambda point: label_of(point, key) in wanted)
        several = (
            f"{key} = {wanted[0]} is ambiguous: several of its points would suit, since it sweeps a key of its own"
        )
        if not pairs:
            reason = several if ambiguous else f"no point differs from one with {key} = {wanted[0]} in that alone"
            other = f", or the key {CASE}" if CASE in self._points[0].values and key != CASE else ""
            raise InputError(f"baseline: {reason}; choose another baseline{other}")
        if ambiguous:
            warn(f"{len(ambiguous):,} point(s) are left out, such as {ambiguous[0].name}. For them {several}")
        return [Comparison.of(point, other, names) for point, other in pairs]

    def _compared_columns(self, columns: Any) -> list[str]:
        columns = [columns] if isinstance(columns, str) else [] if columns is None else columns
        if not isinstance(columns, Iterable):
            raise InputError(f"columns: must be a list such as ['blocking.video'], not {quoted(columns)}")
        names: list[str] = list(columns)
        for name in names:
            self.check_column("columns", name)
            metric = metric_named(name)
            if metric.name != name or name == "replications":
                instead = f"give {metric.name}" if metric.name != name else "choose another column"
                raise InputError(f"columns: {name} is not measured in each replication, so it has no pairs; {instead}")
            if not self.can_pair(name):
                self._refuse_as_old(f"{name} for each replication")
        return names

    def can_pair(self, column: str) -> bool:
        """Tell whether each replication has the sums behind a column, which an older folder may lack."""
        needed = set(metric_named(column).sums)
        return all(point.replications and needed <= point.replications[0].keys() for point in self._points)

    def _varied_keys(self) -> list[str]:
        set_by_cases = (key for point in self._points for key in point.settings)
        return list(dict.fromkeys([*self._points[0].values, *set_by_cases]))

    def _baseline_labels(self, key: str, baseline: Any) -> list[str]:
        """Return the labels of a baseline, which is given as typed, as the summary has it, or as a class or agent."""
        plain = {
            label_of(point, key): label(value) for point in self._points if (value := value_of(point, key)) is not None
        }
        if isinstance(baseline, type | ControllerObject):
            baseline = label_among(baseline, plain)
        text = label(baseline.tolist() if hasattr(baseline, "tolist") else baseline)
        typed = [text] if text in plain else [name for name in plain if name.casefold() == text.casefold()]
        if len({plain[name] for name in typed}) > 1:
            raise InputError(f"baseline: {quoted(baseline)} is ambiguous; {_choices(typed)}")
        values = [plain[name] for name in typed] or [label(parse_value(text)) if isinstance(baseline, str) else text]
        # A case that fixes the key has no label but its value.
        found = [*typed, *(name for name, value in plain.items() if value in values and (name == value or not typed))]
        if not found:
            raise InputError(f"baseline: {key} is never {quoted(baseline)}{suggestion(text, plain)}; {_choices(plain)}")
        return found

    def frontier(self, x: Any, y: Any, at_most: Any) -> list[Unbeaten]:
        if not isinstance(at_most, Mapping | None):
            raise InputError(f"at_most: must be a dict such as {{'overload_share': 0.01}}, not {quoted(at_most)}")
        limits = at_most or {}
        for argument, name in [("x", x), ("y", y), *(("at_most", name) for name in limits)]:
            self.check_column(argument, name)
        for name, most in limits.items():
            if not isinstance(most, Real) or isinstance(most, bool) or math.isnan(most):
                raise InputError(f"at_most: the limit on {name} must be a number such as 0.01, not {quoted(most)}")
        found = frontier(self._points, x, y, limits)
        if warning := peak_warning([self._points[unbeaten.row] for unbeaten in found], limits):
            warn(warning)
        return found

    def check_column(self, argument: str, name: Any) -> None:
        """Refuse a column that does not exist, or that no point has a value for."""
        extra = list(dict.fromkeys(column for point in self._points for column in point.extra_columns))
        check_column_name(argument, name, extra)
        if all(math.isnan(point.estimate(name).value) for point in self._points):
            if self._points[0].format < _first_format_with(name):
                self._refuse_as_old(name)
            metric, notes = metric_named(name), [column for column in extra if column.startswith(NOTE_PREFIX)]
            needs = ", which needs flows.profile or flows.replay, or a condition with a step" if metric.loads else ""
            advice = _choices(notes) if metric.note and notes else "choose another column"
            raise InputError(f"{argument}: no point of this study has a value for {name}{needs}; {advice}")


def check_column_name(argument: str, name: Any, class_columns: Sequence[str]) -> None:
    """Refuse a name that is no column of the summary, no note, and none of `class_columns`, as `blocking.video` is."""
    if isinstance(name, str) and name.startswith(NOTE_PREFIX) and name not in with_ends(NOTE_PREFIX):
        return  # only a run shows what a controller notes
    _check_name(argument, name, [*SUMMARY, *class_columns], "a figure of the summary", [*METRICS, *class_columns[:6]])


def _first_format_with(column: str) -> int:
    """Return the folder format that brought a column. Each format added its columns after the earlier ones."""
    place = SUMMARY.index(column) if column in SUMMARY else 0
    return 1 + sum(place > SUMMARY.index(last) for last in ("exact_blocking", "replications", "abandoned"))


def _check_name(argument: str, name: Any, known: Collection[str], kind: str, listed: Collection[str] = ()) -> None:
    if isinstance(name, str) and name in known:
        return
    whole = [key for key in known if key.endswith(f".{name}")]
    nearest = f" (did you mean {whole[0]}?)" if whole else suggestion(str(name), known)
    advice = _choices(listed or known) if known else "it varies none, so run it with a sweep or with cases"
    raise InputError(f"{argument}: {quoted(name)} is not {kind}{nearest}; {advice}")


def _choices(names: Collection[str], most: int = 40) -> str:
    return "choose from " + ", ".join(list(names)[:most]) + (", …" if len(names) > most else "")
