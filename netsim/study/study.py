"""A finished study, as users hold it."""

import html
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from netsim.common.text import quoted
from netsim.errors import InputError, RunError
from netsim.report.table import summary_as_text
from netsim.results import tables
from netsim.results.points import StudyResult
from netsim.results.queries import Questions
from netsim.study.folder import INPUTS, REPLICATIONS, ResultFolder, write_whole
from netsim.study.publishing import SEARCHES, draw_figures, publish_study, read_searches, solve_files
from netsim.study.tasks import Counted, TaskKey

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """The results of a scenario. `netsim.run` and `netsim.load` return one.

    Its tables are pandas DataFrames that start with `case` and the swept keys. Their numbers are in packets per slot,
    slots and seconds, whatever units the scenario was written in. A column with a 95% interval has its ends in two
    more columns, such as `blocking_low` and `blocking_high`.

    Examples:
        >>> import netsim
        >>> study = netsim.run("erlang", {"run.arrivals": 300}, sweep={"flows.load": [0.8, 1.0]})
        >>> study
        <netsim.Study of 2 point(s), sweeping flows.load>
        >>> len(study.summary), len(study.slices), len(study.replications)
        (2, 6, 20)
    """

    def __init__(
        self,
        result: StudyResult,
        attachments: Mapping[str, bytes] | None = None,
        tallies: Mapping[TaskKey, Counted] | None = None,
        loaded_from: ResultFolder | None = None,
    ) -> None:
        self._result, self._points = result, result.points
        self._attachments, self._tallies, self._loaded_from = attachments or {}, tallies or {}, loaded_from
        self._questions = Questions(result.points, loaded_from)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each point, with its blocking, its measurement cost and every other figure."""
        return tables.summary_table(self._points)

    @cached_property
    def classes(self) -> pd.DataFrame:
        """A row for each point and class, with the class's arrivals, blocking and interruption."""
        return tables.class_table(self._points)

    @cached_property
    def slices(self) -> pd.DataFrame:
        """A row for each point and slice, with the slice's admissions, overloads, utilisation and packet figures."""
        self._questions.require_format_2("results for each slice")
        return tables.slice_table(self._points)

    @cached_property
    def over_time(self) -> pd.DataFrame:
        """A row for each point and step of its profile, conditions or replay. A steady point has no rows."""
        return tables.over_time_table(self._points)

    @cached_property
    def replications(self) -> pd.DataFrame:
        """A row for each point and replication, with the summary's figures for that replication alone."""
        self._questions.require_format_2("the single replications")
        return tables.replication_table(self._points)

    @cached_property
    def flows(self) -> pd.DataFrame:
        """A row for each of the first `run.record` arrivals of each point's first replication."""
        return tables.flow_table(self._points)

    def compare(self, key: str, baseline: Any, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Compare each point with the one that differs from it only in having a baseline value of one key.

        The two points met the same flows, so the intervals are paired, and are much narrower than their own.

        Args:
            key: A key that the study varies, or `"case"`.
            baseline: The value of `key` to compare with, as it was written in the scenario.
            columns: More columns to compare, such as `"peak_blocking"` or one class's `"blocking.video"`. Blocking,
                slots, wrong answers, overloads, utilisation and the wait are always compared.

        Returns:
            A row for each point that has a baseline. For each column X it has the point's value less the baseline's
            in `X_difference`, with a 95% interval in `X_difference_low` and `X_difference_high`.

        Raises:
            InputError: If the study does not vary `key`, the baseline is missing or ambiguous, or a column is unknown.

        Examples:
            >>> import netsim
            >>> short = {"flows.load": 0.8, "controller.budget": 2, "run.arrivals": 300}
            >>> study = netsim.run("erlang", short, sweep={"controller.policy": ["oracle", "fixed"]})
            >>> study.compare("controller.policy", "oracle")[["controller.policy", "slots_difference"]]
              controller.policy  slots_difference
            0             fixed               6.0
        """
        return pd.DataFrame([comparison.row for comparison in self._questions.compare(key, baseline, columns)])

    def frontier(
        self, x: str = "slots", y: str = "blocking", at_most: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """Find the points that no other point on the same network beats in both of two columns.

        Args:
            x: A column of the summary, or one class's blocking such as `"blocking.video"`.
            y: Another such column.
            at_most: Upper limits on columns, in the summary's units. Points that break one are left out first.

        Returns:
            Those rows of the summary. The added column `borderline` marks a point that meets the limits although its
            interval does not show that it does. `waits_long`, if it is there, marks a point that lowers its blocking
            by keeping requests waiting.

        Raises:
            InputError: If a column is unknown or has no values in this study, or a limit is not a number.

        Examples:
            >>> import netsim
            >>> short = {"flows.load": 0.8, "controller.policy": "fixed", "run.arrivals": 300}
            >>> study = netsim.run("erlang", short, sweep={"controller.budget": [1, 10, 100]})
            >>> study.frontier(y="wrong_share", at_most={"slots": 50})["controller.budget"].tolist()
            [1, 10]
        """
        found = self._questions.frontier(x, y, at_most)
        return tables.frontier_table(self._points, found, [x, y, *(at_most or {})])

    def plot(
        self,
        x: str | None = None,
        by: str | None = None,
        point: int | None = None,
        window: tuple[float, float] | None = None,
        y: str | None = None,
        width: str | float | None = None,
    ) -> dict[str, "Figure"]:
        """Draw the figures that suit what the study varies. No display is needed.

        Args:
            x: The swept key along the horizontal axis. With a column such as `"slots"`, the figure `chosen` draws `y`
                against it, and joins the sweep into a curve for each controller.
            by: The swept key that makes the series. Any other swept keys make panels.
            point: The row of the summary, counted from 0, that the figure `dynamics` shows.
            window: The first and last time that `dynamics` shows, as in the `time` column of `flows`.
            y: A column to draw in one more figure, `chosen`. It may be one class's blocking, as in `"blocking.video"`.
            width: The width of a paper's column, such as `"3.5 in"`, `"88 mm"` or `"252 pt"`. A plain number is in
                inches. The figures are then laid out for exactly that width, with type of 7 to 9 points.

        Returns:
            Matplotlib figures by name. Save one with its `savefig`.

        Raises:
            InputError: If a key is not swept, if the column, the row or the window does not exist, or if the width
                is not from 2 to 20 inches.

        Examples:
            >>> import netsim
            >>> study = netsim.run("erlang", {"run.arrivals": 300}, sweep={"flows.load": [0.8, 1.0]})
            >>> figures = study.plot(y="utilisation")
            >>> "overview" in figures, "chosen" in figures
            (True, True)
            >>> float(study.plot(x="slots", y="blocking", width="3.5 in")["chosen"].get_figwidth())
            3.5
        """
        options = {"x": x, "by": by, "point": point, "window": window, "y": y, "width": width}
        view = {name: option for name, option in options.items() if option is not None}
        return draw_figures(self._result, self._attachments.get(SEARCHES), view)

    def table(self, columns: Sequence[str] | None = None, format: str = "markdown") -> str:
        """Write the summary as a table for a document, in the scenario's units and with shares in percent.

        Each estimate is followed by its 95% interval, and has as many digits as that interval supports.

        Args:
            columns: The columns of the summary to show after the swept keys, or one class's `"blocking.video"`.
                By default they are the blocking and the cost, with whatever else stands out in this study.
            format: `"markdown"`, or `"latex"` for a `tabular` that needs no package.

        Returns:
            The table's text.

        Raises:
            InputError: If the format or a column is unknown, or no point has a value for a column.

        Examples:
            >>> import netsim
            >>> short = {"controller.policy": "fixed", "controller.budget": 2, "run.arrivals": 300}
            >>> study = netsim.run("erlang", short, sweep={"flows.load": [0.8, 1.0]})
            >>> print(study.table(["arrivals", "slots"]))
            | Offered load | Arrivals | Measurement cost (slots) |
            | :----------- | -------: | -----------------------: |
            | 0.8          |    3,000 |                        6 |
            | 1            |    3,000 |                        6 |
            <BLANKLINE>
        """
        return summary_as_text(self._points, columns, format, self._questions)

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write the study as one web page to explore, which needs no network.

        Args:
            path: The file to write. Missing folders are made.

        Returns:
            The path of the file.

        Raises:
            InputError: If the file cannot be written.

        Examples:
            >>> import netsim, tempfile
            >>> study = netsim.run("erlang", {"flows.load": 0.8, "run.arrivals": 300, "run.record": 0})
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study.report(f"{folder}/erlang.html").is_file()
            True
        """
        from netsim.report.page import render_page

        if not isinstance(path, str | os.PathLike) or not Path(path).name:
            raise InputError(f"report: must be given a file's name, such as 'report.html', not {quoted(path)}")
        file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's may raise)
        page = render_page(self._result, read_searches(self._attachments.get(SEARCHES)))
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            write_whole(file, page)
        except OSError as error:
            raise InputError(f"{file}: cannot be written ({error.strerror}); choose another file") from None
        return file

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a result folder, as `netsim.run` would have with `out`.

        The folder gets the replications too, so a later run into it simulates only what is new.

        Args:
            folder: A folder that is new, empty, or was written by netsim.

        Returns:
            The path of the folder.

        Raises:
            InputError: If the folder holds other files, or cannot be made.
            RunError: If one of its files cannot be written.

        Examples:
            >>> import netsim, tempfile
            >>> study = netsim.run("erlang", {"flows.load": 0.8, "run.arrivals": 300, "run.record": 0})
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     (study.save(folder) / "summary.csv").is_file()
            True
        """
        target, source = ResultFolder(folder), self._loaded_from
        attachments = {**self._attachments, **dict(source.files_under(INPUTS) if source else ())}
        copied = source.files_under(REPLICATIONS) if source else ()
        target.claim()
        for key, tally in self._tallies.items():
            target.store(key, tally)
        for name, data in copied:
            if refused := target.write_each({name: data}):
                raise RunError(refused)
        publish_study(target, self._result, attachments)
        return target.path

    def __repr__(self) -> str:
        swept = ", ".join(self._points[0].values) or "nothing"
        return f"<netsim.Study of {len(self._points)} point(s), sweeping {swept}>"

    def _repr_html_(self) -> str:
        """Show a notebook the summary, less the columns that are empty, and the run's warnings."""
        table = self.summary.dropna(axis="columns", how="all").to_html(max_rows=60, notebook=True, na_rep="")
        return table + "".join(f"<p>Warning: {html.escape(warning)}</p>" for warning in self._result.warnings)


def load(folder: str | os.PathLike[str]) -> Study:
    """Open the study in a result folder. Nothing is simulated, and no code that the folder holds is run.

    Args:
        folder: A folder that `netsim run`, `netsim solve` or `Study.save` wrote, in this release or an earlier one.

    Returns:
        The study that was last written there.

    Raises:
        InputError: If the folder is not netsim's, has no finished study, or comes from a later release.

    Examples:
        >>> import netsim, tempfile
        >>> short = {"flows.load": 0.8, "run.arrivals": 300, "run.record": 0}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = netsim.run("erlang", short, out=folder)
        ...     netsim.load(folder).summary.equals(study.summary)
        True
    """
    results = ResultFolder(folder)
    return Study(results.read_study(), solve_files(results), loaded_from=results)
