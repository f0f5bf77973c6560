"""`netsim run`, and the commands that present its result folder: `netsim plot` and `netsim table`."""

import logging
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netsim.cli.options import Folder, Json, Text, given, option
from netsim.cli.output import note, show_lines
from netsim.cli.progress import reported_progress
from netsim.cli.tables import show_study

if TYPE_CHECKING:
    from netsim.scenario.building import Scenario
    from netsim.study.folder import ResultFolder
    from netsim.study.replicating import Execution

Texts = list[str] | None
ScenarioName = Annotated[
    str, typer.Argument(help="A TOML file, or a name that `netsim scenarios` lists.", metavar="SCENARIO")
]
Settings = Annotated[
    Texts, option("Give a key this value. If the scenario sweeps the key, it no longer does.", "KEY=VALUE", "--set")
]
Sweep = Annotated[
    Texts,
    option(
        'Try each of these values for a key. A range works too, as in "flows.load=0.1..1 step 0.1" or '
        '"controller.delta=1e-5..0.1 times 10".',
        "KEY=A,B,C",
    ),
]
Unset = Annotated[Texts, option("Remove a key from the scenario, and from its sweep and cases.", "KEY")]
Workers = Annotated[Text, option("The number of local processes. The default is one for each usable core.", "N")]
Scheduler = Annotated[Text, option("Run on the Dask scheduler at this address, not on local processes.", "ADDRESS")]
Fresh = Annotated[
    bool,
    typer.Option(
        "--fresh",
        help="Discard the stored replications of these points, and simulate them again. Use it after changing "
        "something that netsim cannot see, such as a file that your own controller opens by itself.",
    ),
]


def run(
    scenario: ScenarioName,
    settings: Settings = None,
    sweep: Sweep = None,
    unset: Unset = None,
    out: Annotated[Text, option("The result folder. The default is results/NAME, after the scenario.", "DIR")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    json: Json = False,
) -> None:
    """Simulate a scenario, and write its tables and figures to a folder.

    Replications that the folder already holds are used again, so the same command resumes a run that was stopped.
    """
    built = read_scenario(scenario, settings, sweep, unset)

    from netsim.study.folder import ResultFolder
    from netsim.study.running import deliver, simulate_study

    folder = ResultFolder(Path("results", built.name) if out is None else out)
    with execution(folder, workers, scheduler, fresh) as how:
        simulated = simulate_study(built, how)
    try:
        show_study(simulated.study.points, json)  # first, since drawing takes seconds
        sys.stdout.flush()
    finally:
        deliver(simulated, folder)
    point_to(folder)


def read_scenario(
    name: str, settings: Texts, sweep: Texts, unset: Texts, also_used: Collection[str] = ()
) -> "Scenario":
    from netsim.scenario.command_line import parse_assignments
    from netsim.study.running import open_scenario

    overrides, swept = parse_assignments("--set", settings or []), parse_assignments("--sweep", sweep or [])
    return open_scenario(name, overrides, swept, [key.strip() for key in unset or []], also_used)


@contextmanager
def execution(
    folder: "ResultFolder", workers: Text, scheduler: Text, fresh: bool, knows_total: bool = True
) -> Iterator["Execution"]:
    """Yield the execution that the options ask for, with progress on standard error."""
    from netsim.study.replicating import Execution
    from netsim.study.workers import usable_cores

    processes = usable_cores() if workers is None else given(workers=workers)["workers"]
    if scheduler is not None:
        logging.disable()  # Dask logs a traceback for every lost connection, which netsim reports itself
    with reported_progress(knows_total) as progress:
        yield Execution(folder, processes, scheduler, fresh, progress)


def point_to(folder: "ResultFolder") -> None:
    from netsim.study.publishing import PAGE

    page = f"; open {folder.path / PAGE} to explore them" if folder.has(PAGE) else ""
    note(f"tables and figures are in {folder.path}{page}")


def plot(
    folder: Folder,
    suffix: Annotated[str, option("The figures' format: png (the default), svg or pdf.", "FORMAT", "--format")] = "png",
    x: Annotated[
        Text,
        option(
            "The swept key along the horizontal axis. With a column such as slots, the figure `chosen` draws --y "
            "against it, with a curve for each controller.",
            "KEY|COLUMN",
            "--x",
        ),
    ] = None,
    y: Annotated[
        Text, option("Also draw this column, such as lost_reward or blocking.video, as `chosen`.", "COLUMN", "--y")
    ] = None,
    by: Annotated[Text, option("The swept key that makes the series. Other swept keys make panels.", "KEY")] = None,
    point: Annotated[Text, option("Draw the dynamics of this row of the summary, counted from 0.", "N")] = None,
    window: Annotated[
        Text, option("Draw the dynamics between these times, as in flows.csv or as 5min,9min.", "START,END")
    ] = None,
    width: Annotated[
        Text, option('Draw the figures for a column of this width, such as "3.5 in", 88mm or 252pt.', "LENGTH")
    ] = None,
) -> None:
    """Draw a result folder's figures again, and write its report.html. Nothing is simulated."""
    from netsim.study.publishing import redraw

    show_lines(map(str, redraw(folder, suffix, x=x, y=y, by=by, point=point, window=window, width=width)))


def table(
    folder: Folder,
    columns: Annotated[
        Texts, option("A column to show, such as slots or blocking.video. Repeat it for more.", "COLUMN", "--column")
    ] = None,
    markup: Annotated[str, option("markdown (the default) or latex.", "FORMAT", "--format")] = "markdown",
) -> None:
    """Print a result folder's summary as Markdown or LaTeX, with intervals."""
    from netsim.report.table import summary_as_text
    from netsim.results.queries import Questions
    from netsim.study.folder import ResultFolder

    results = ResultFolder(folder)
    points = results.read_study().points
    print(summary_as_text(points, columns or None, markup, Questions(points, results)), end="")
