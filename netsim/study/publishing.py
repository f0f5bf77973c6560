"""Writing a study to its folder. pandas and Matplotlib load only once there is something to write."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netsim.errors import InputError, RunError
from netsim.keys.readers import choice
from netsim.report import FORMATS
from netsim.results.points import StudyResult
from netsim.study.disk import encode_json
from netsim.study.figure_export import export_figures, renew_figures, renew_page
from netsim.study.folder import SCENARIO, STUDY, ResultFolder
from netsim.study.formats import study_to_json


def publish_study(folder: ResultFolder, study: StudyResult, attachments: Mapping[str, bytes]) -> None:
    """The results go first, and no file that fails keeps another from being written."""
    from netsim.results.tables import TABLES, as_csv

    files = {STUDY: encode_json(study_to_json(study)), **attachments, SCENARIO: study.scenario.encode(errors="replace")}
    files |= {f"{name}.csv": as_csv(table(study.points)) for name, table in TABLES.items()}
    with folder.lock():
        refused = folder.write_each(files)
        renew_figures(folder, study)
        renew_page(folder, study)
    if refused:
        raise RunError(f"{refused}. All else is saved, and the same command writes the rest without simulating")


def redraw(path: str, suffix: str, x: Any = None, by: Any = None, point: Any = None, window: Any = None) -> list[Path]:
    """Draw a folder's figures in some format, and write its page. Returns the figures' files."""
    try:
        suffix = choice(*FORMATS)(suffix.removeprefix("."))
    except ValueError as error:
        raise InputError(f"--format {error}") from None
    folder, options = ResultFolder(path), {"x": x, "by": by, "point": point, "window": window}
    folder.check_readable()
    with folder.lock():
        study = folder.read_study()
        names = export_figures(folder, study, suffix, {name: it for name, it in options.items() if it is not None})
        renew_page(folder, study)
    return [folder.path / name for name in names]
