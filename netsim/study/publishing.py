"""Writing a study's tables, figures and page to its folder.

They show the folder's latest study, and whatever goes wrong with a figure costs no result. pandas and Matplotlib load
only once there is something to write.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.errors import InputError, RunError, describe, warn
from netsim.keys.readers import choice
from netsim.report import FORMATS
from netsim.report.searches import SearchResult
from netsim.results.points import StudyResult
from netsim.study.folder import QUESTION, SCENARIO, STUDY, ResultFolder, encode_json
from netsim.study.formats import study_to_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "report.html"
VIEWS = "figures.json"  # for each format, the options that `netsim plot` last drew it with
EARLIER = "earlier"  # holds exported figures that the latest study has no match for
SOLVE = "solve"  # the name of a search's figure, and of the next two files
ANSWERS, SEARCHES = f"{SOLVE}.csv", f"{SOLVE}.json"
_OF_A_SEARCH = SEARCHES, ANSWERS, QUESTION
_RUN_FORMAT = "png"
_DAMAGED = f"{SEARCHES}: is damaged; repeat the `netsim solve` command that wrote it"

FigureOptions = dict[str, Any]  # keywords for `draw_study`


def publish_study(folder: ResultFolder, study: StudyResult, attachments: Mapping[str, bytes]) -> None:
    """Write a study to its folder. The results go first, and a file that fails does not stop the others."""
    from netsim.results.tables import TABLES, as_csv

    files = {STUDY: encode_json(study_to_json(study)), **attachments, SCENARIO: study.scenario.encode(errors="replace")}
    files |= {f"{name}.csv": as_csv(table(study.points)) for name, table in TABLES.items()}
    with folder.lock():
        _clear_away(folder, [name for name in _OF_A_SEARCH if folder.has(name)], keep=False)
        refused = folder.write_each(files)
        for suffix in FORMATS:
            _renew_figures(folder, study, suffix)
        _renew_page(folder, study)
    if refused:
        raise RunError(f"{refused}. All else is saved, and the same command writes the rest without simulating")


def redraw(path: str, suffix: str, **options: object) -> list[Path]:
    """Draw a folder's figures in some format, and write its page. Returns the figures' files."""
    try:
        suffix = choice(*FORMATS)(suffix.removeprefix("."))
    except ValueError as error:
        raise InputError(f"--format {error}") from None
    folder, view = ResultFolder(path), {name: option for name, option in options.items() if option is not None}
    folder.check_readable()
    with folder.lock():
        study, views = folder.read_study(), _views(folder)
        figures = _drawn(folder, study, suffix, view)
        remembered = {VIEWS: encode_json(views | {suffix: view})} if view != views.get(suffix, {}) else {}
        if refused := folder.write_each(figures | remembered):
            raise InputError(refused)
        _renew_page(folder, study)
    return [folder.path / name for name in figures]


def _renew_figures(folder: ResultFolder, study: StudyResult, suffix: str) -> None:
    """Draw the figures again in one format: always as PNG, and otherwise only if the user has exported them."""
    from netsim.report.figures import FIGURE_NAMES

    old = [f"{name}.{suffix}" for name in (*FIGURE_NAMES, SOLVE) if folder.has(f"{name}.{suffix}")]
    exported, figures = suffix != _RUN_FORMAT, {}
    if exported and not old:
        return
    try:
        figures = _drawn_as_exported(folder, study, suffix) if exported else _drawn(folder, study, suffix, {})
    except Exception as error:
        warn(f"the {suffix.upper()} figures could not be drawn ({describe(error)}); the results are saved")
    if refused := folder.write_each(figures):
        warn(f"{refused}. The results are saved")
    _clear_away(folder, [name for name in old if name not in figures], keep=exported)


def _renew_page(folder: ResultFolder, study: StudyResult) -> None:
    try:
        from netsim.report.page import render_page

        folder.write(PAGE, render_page(study, read_searches(folder.read(SEARCHES))))
    except Exception as error:
        reason = error.strerror if isinstance(error, OSError) else describe(error)
        warn(f"{folder.path / PAGE} could not be written ({reason}); the results are saved")
        _clear_away(folder, [PAGE] if folder.has(PAGE) else [], keep=False)


def solve_files(folder: ResultFolder) -> dict[str, bytes]:
    """Return the files that a search adds to a folder. There are none if the folder's study is no search."""
    return {name: data for name in _OF_A_SEARCH if (data := folder.read(name)) is not None}


def read_searches(data: bytes | None) -> list[SearchResult]:
    """Read the contents of `solve.json`. A study without that file has no searches."""
    try:
        return [] if data is None else [SearchResult(**each) for each in json.loads(data)]
    except (TypeError, ValueError):
        raise InputError(_DAMAGED) from None


def draw_figures(study: StudyResult, searches: bytes | None, view: FigureOptions) -> dict[str, "Figure"]:
    """Draw a study. With `searches`, which is its `solve.json`, it gets the usual figures only on request."""
    from netsim.report import figures

    if searches is None or view.keys() - {"width"}:
        return figures.draw_study(study.points, **view)

    try:
        return {SOLVE: figures.draw_searches(study.points, read_searches(searches), **view)}
    except InputError:
        raise
    except (TypeError, LookupError, ValueError):
        raise InputError(_DAMAGED) from None


def _drawn(folder: ResultFolder, study: StudyResult, suffix: str, view: FigureOptions) -> dict[str, bytes]:
    from netsim.report.figures import render

    figures = draw_figures(study, folder.read(SEARCHES), view)
    return {f"{name}.{suffix}": render(figure, suffix) for name, figure in figures.items()}


def _drawn_as_exported(folder: ResultFolder, study: StudyResult, suffix: str) -> dict[str, bytes]:
    try:
        return _drawn(folder, study, suffix, _views(folder).get(suffix, {}))
    except InputError as error:
        warn(f"the {suffix.upper()} figures are drawn without the options that they were exported with: {error}")
        return _drawn(folder, study, suffix, {})


def _views(folder: ResultFolder) -> dict[str, FigureOptions]:
    views = folder.read_json(VIEWS)
    return views if isinstance(views, dict) else {}


def _clear_away(folder: ResultFolder, names: list[str], keep: bool) -> None:
    """Remove files that show an earlier study, or `keep` them in a subfolder. Of a link, only the link goes."""
    kept = {name: data for name in names if keep and (data := folder.read(name)) is not None}
    try:
        for name in names:
            if name in kept:
                folder.write(f"{EARLIER}/{name}", kept[name])
            folder.remove(name)
    except OSError as error:
        warn(f"{folder.path}: {', '.join(names)} show an earlier study, and cannot be removed ({error.strerror})")
        return
    if kept:
        stale = f"{folder.path}: what is drawn in {', '.join(kept)} is an earlier study"
        warn(f"{stale}, and was moved to {folder.path / EARLIER}")
