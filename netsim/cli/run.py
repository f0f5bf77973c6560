"""`netsim run`."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netsim.cli.options import Json, Text, given, option
from netsim.cli.output import note, show_json, show_table
from netsim.cli.progress import reported_progress
from netsim.cli.tables import figure_cells, key_cells

if TYPE_CHECKING:
    from netsim.results.points import PointResult

_SHOWN_IF_ABOVE_0 = ("undecided", "dropped", "wait", "packet_delay", "packet_loss", "exact_blocking")


def run(
    scenario: Annotated[str, typer.Argument(help="A TOML file, or a name from `netsim scenarios`.")],
    settings: Annotated[list[str] | None, option("Fix a key, also a swept one.", "KEY=VALUE", "--set")] = None,
    sweep: Annotated[list[str] | None, option("Vary a key.", "KEY=A,B,C")] = None,
    out: Annotated[Text, option("The result folder; results/NAME by default.", "DIR")] = None,
    workers: Annotated[Text, option("Local processes; the usable cores by default.", "N")] = None,
    scheduler: Annotated[Text, option("Run on this Dask scheduler.", "ADDRESS")] = None,
    json: Json = False,
) -> None:
    """Simulate a scenario, or what its folder lacks of it."""
    from netsim.scenario.building import build_scenario
    from netsim.scenario.command_line import parse_assignments

    built = build_scenario(
        scenario, parse_assignments("--set", settings or []), parse_assignments("--sweep", sweep or [])
    )

    from netsim.study.figure_export import PAGE
    from netsim.study.folder import ResultFolder
    from netsim.study.pool import usable_cores
    from netsim.study.running import deliver, simulate_study

    folder = ResultFolder(Path("results", built.name) if out is None else out)
    processes = usable_cores() if workers is None else given(workers=workers)["workers"]
    if scheduler is not None:
        logging.disable()  # Dask logs a traceback for every lost connection, which netsim reports itself
    with reported_progress() as progress:
        study = simulate_study(built, folder, processes, scheduler, progress)
    try:
        _show_study(study.points, json)  # first, since drawing takes seconds
        sys.stdout.flush()
    finally:
        deliver(built, study, folder)
    page = folder.path / PAGE
    note(f"tables and figures are in {folder.path}" + (f"; open {page} to explore them" if page.is_file() else ""))


def _show_study(points: list["PointResult"], as_json: bool) -> None:
    if as_json:
        show_json(
            [point.values | point.columns | {"classes": point.classes, "slices": point.slices} for point in points]
        )
        return

    def some(name: str) -> bool:
        return any(point.columns[name] > 0 for point in points)

    names = [
        "blocking",
        "slots",
        *["lower_bound"] * any(point.columns["lower_bound"] >= 0 for point in points),
        "wrong",
    ]
    # A controller with no guarantee can block less by overloading more.
    if any(point.columns["overload_share"] > 0.001 for point in points):
        names.append("overload_share")
    names += filter(some, _SHOWN_IF_ABOVE_0)
    if some("packet_loss"):
        names.insert(names.index("packet_loss"), "utilisation")
    if len({point.columns["replications"] for point in points}) > 1 and "run.replications" not in points[0].values:
        names.append("replications")
    show_table([key_cells(point) | figure_cells(point, names, with_interval=("blocking", "slots")) for point in points])
