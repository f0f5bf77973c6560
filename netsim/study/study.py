"""A finished study, as users hold it."""

import html
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from netsim.common.text import quoted
from netsim.errors import InputError
from netsim.results import tables
from netsim.results.points import StudyResult
from netsim.results.queries import Questions
from netsim.study.disk import write_whole
from netsim.study.folder import ResultFolder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """The results of `netsim.run` or `netsim.load`, which are the ways to get one."""

    def __init__(self, result: StudyResult, loaded_from: ResultFolder | None = None) -> None:
        self._result = result
        self._points = result.points
        self._questions = Questions(result.points, loaded_from)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each point of the sweep."""
        return tables.summary_table(self._points)

    @cached_property
    def classes(self) -> pd.DataFrame:
        """A row for each point and class."""
        return tables.class_table(self._points)

    @cached_property
    def slices(self) -> pd.DataFrame:
        """A row for each point and slice."""
        self._questions.require_format_2("results for each slice")
        return tables.slice_table(self._points)

    @cached_property
    def over_time(self) -> pd.DataFrame:
        """A row for each point and step of its profile, or twentieth of its replay. Other points have none."""
        return tables.over_time_table(self._points)

    @cached_property
    def replications(self) -> pd.DataFrame:
        """A row for each point and replication."""
        self._questions.require_format_2("the single replications")
        return tables.replication_table(self._points)

    @cached_property
    def flows(self) -> pd.DataFrame:
        """A row for each recorded arrival."""
        return tables.flow_table(self._points)

    def compare(self, key: str, baseline: Any) -> pd.DataFrame:
        """Point − baseline with paired 95% intervals, for each point that differs from a baseline in `key` alone."""
        return pd.DataFrame([comparison.row for comparison in self._questions.compare(key, baseline)])

    def frontier(
        self, x: str = "slots", y: str = "blocking", at_most: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """The summary's rows within the limits that no other such row for the same network beats on both columns.

        `borderline` marks a row whose interval does not show that it is within the limits.
        """
        found = self._questions.frontier(x, y, at_most)
        rows = tables.summary_table(self._points).iloc[[row for row, _ in found]]  # a user may have sorted theirs
        return rows.assign(borderline=pd.Series([borderline for _, borderline in found], rows.index, dtype=bool))

    def plot(
        self,
        x: str | None = None,
        by: str | None = None,
        point: int | None = None,
        window: tuple[float, float] | None = None,
    ) -> dict[str, "Figure"]:
        """The figures that suit what was swept, by name.

        `x` is the swept key along the axis, and `by` the one that makes the series. The dynamics figure shows
        the summary's row `point`, between the two times of `window`.
        """
        from netsim.report.figures import draw_study

        return draw_study(self._points, x, by, point, window)

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write the study as one page to explore, which needs no network. Returns its file."""
        from netsim.report.page import render_page

        if not isinstance(path, str | os.PathLike) or not Path(path).name:
            raise InputError(f"report: must be given a file's name, such as 'report.html', not {quoted(path)}")
        file, page = Path(os.path.expanduser(path)), render_page(self._result)  # noqa: PTH111 (Path's may raise)
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            write_whole(file, page)
        except OSError as error:
            raise InputError(f"{file}: cannot be written ({error.strerror}); choose another file") from None
        return file

    def __repr__(self) -> str:
        swept = ", ".join(self._points[0].values) or "nothing"
        return f"<netsim.Study of {len(self._points)} point(s), sweeping {swept}>"

    def _repr_html_(self) -> str:
        """For notebooks: the summary, less the columns that say nothing here, and the run's warnings."""
        table = self.summary.dropna(axis="columns", how="all").to_html(max_rows=60, notebook=True, na_rep="")
        return table + "".join(f"<p>Warning: {html.escape(warning)}</p>" for warning in self._result.warnings)


def load(folder: str | os.PathLike[str]) -> Study:
    """The study in a result folder. Nothing is simulated, and no code that it names is run."""
    results = ResultFolder(folder)
    return Study(results.read_study(), results)
