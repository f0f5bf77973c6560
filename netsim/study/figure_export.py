"""A folder's figures and page. They show its latest study, and whatever goes wrong with them costs no result."""

from typing import Any

from netsim.errors import InputError, describe, warn
from netsim.report import FORMATS
from netsim.results.points import StudyResult
from netsim.study.disk import encode_json, read_json
from netsim.study.folder import ResultFolder

PAGE = "report.html"
VIEWS = "figures.json"  # for each format, the options that `netsim plot` last drew it with
EARLIER = "earlier"  # holds exported figures that the latest study has no match for
_RUN_FORMAT = "png"

View = dict[str, Any]  # keywords for `draw_study`


def export_figures(folder: ResultFolder, study: StudyResult, suffix: str, view: View) -> list[str]:
    figures, views = _drawn(study, suffix, view), _views(folder)
    remembered = {VIEWS: encode_json(views | {suffix: view})} if view != views.get(suffix, {}) else {}
    if refused := folder.write_each(figures | remembered):
        raise InputError(refused)
    return list(figures)


def renew_figures(folder: ResultFolder, study: StudyResult) -> None:
    """As PNG, and in each format that the user has exported."""
    from netsim.report.figures import FIGURE_NAMES

    for suffix in FORMATS:
        old = [f"{name}.{suffix}" for name in FIGURE_NAMES if (folder.path / f"{name}.{suffix}").is_file()]
        exported, figures = suffix != _RUN_FORMAT, {}
        if exported and not old:
            continue
        try:
            figures = _drawn_as_exported(folder, study, suffix) if exported else _drawn(study, suffix, {})
        except Exception as error:
            warn(f"the {suffix.upper()} figures could not be drawn ({describe(error)}); the results are saved")
        if refused := folder.write_each(figures):
            warn(f"{refused}. The results are saved")
        _clear_away(folder, [name for name in old if name not in figures], keep=exported)


def renew_page(folder: ResultFolder, study: StudyResult) -> None:
    try:
        from netsim.report.page import render_page

        folder.write(PAGE, render_page(study))
    except Exception as error:
        reason = error.strerror if isinstance(error, OSError) else describe(error)
        warn(f"{folder.path / PAGE} could not be written ({reason}); the results are saved")
        _clear_away(folder, [PAGE] if (folder.path / PAGE).is_file() else [], keep=False)


def _drawn(study: StudyResult, suffix: str, view: View) -> dict[str, bytes]:
    from netsim.report.figures import draw_study, render

    return {f"{name}.{suffix}": render(figure, suffix) for name, figure in draw_study(study.points, **view).items()}


def _drawn_as_exported(folder: ResultFolder, study: StudyResult, suffix: str) -> dict[str, bytes]:
    try:
        return _drawn(study, suffix, _views(folder).get(suffix, {}))
    except InputError as error:
        warn(f"the {suffix.upper()} figures are drawn without the options that they were exported with: {error}")
        return _drawn(study, suffix, {})


def _views(folder: ResultFolder) -> dict[str, View]:
    views = read_json(folder.path / VIEWS)
    return views if isinstance(views, dict) else {}


def _clear_away(folder: ResultFolder, names: list[str], keep: bool) -> None:
    """Beside the new tables, a picture of an earlier study would mislead."""
    stale = f"{folder.path}: what is drawn in {', '.join(names)} is an earlier study"
    try:
        for name in names:
            if keep:
                folder.write(f"{EARLIER}/{name}", (folder.path / name).read_bytes())
            (folder.path / name).unlink(missing_ok=True)
    except OSError as error:
        warn(f"{stale}, and cannot be removed ({error.strerror})")
        return
    if keep and names:
        warn(f"{stale}, and was moved to {folder.path / EARLIER}")
