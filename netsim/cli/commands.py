"""The commands. Each imports what it needs as it runs, so that `--help` is instant."""

import logging
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from netsim import __version__
from netsim.cli import output

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)


def _option(help_text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, show_default=False)


# Values arrive as text, so that scenario files and options are checked by the same code.
Text = str | None
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Loads = Annotated[str, _option("Each slice's load, in packets per slot.", "A,B,C")]
Threshold = Annotated[str, _option("A slice is available under this load.", "LOAD")]
Criterion = Annotated[Text, _option("any, packing or least-loaded (the default).", "NAME")]
Delta = Annotated[Text, _option("The share of answers that may be wrong; 0.01 by default.", "SHARE")]
Tolerance = Annotated[Text, _option("The smallest difference in load that matters; 0 by default.", "LOAD")]
Traffic = Annotated[str, _option("poisson (the default) or bernoulli.", "NAME")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"netsim {__version__}")
        raise typer.Exit


@app.callback()
def _netsim(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_print_version)] = False,
) -> None:
    """Simulate measurement-based admission control in sliced networks. Try: netsim run flow-level"""


def _given(**options: Text) -> dict[str, Any]:
    from netsim.scenario.arguments import parse_value

    return {name: parse_value(text) for name, text in options.items() if text is not None}


@app.command()
def run(
    scenario: Annotated[str, typer.Argument(help="A TOML file, or a name from `netsim scenarios`.")],
    settings: Annotated[list[str] | None, _option("Fix a key, also a swept one.", "KEY=VALUE", "--set")] = None,
    sweep: Annotated[list[str] | None, _option("Vary a key.", "KEY=A,B,C")] = None,
    out: Annotated[Text, _option("The result folder; results/NAME by default.", "DIR")] = None,
    workers: Annotated[Text, _option("Local processes; the usable cores by default.", "N")] = None,
    scheduler: Annotated[Text, _option("Run on this Dask scheduler.", "ADDRESS")] = None,
    json: Json = False,
) -> None:
    """Simulate a scenario, or what its folder lacks of it."""
    from netsim.scenario.arguments import parse_assignments
    from netsim.scenario.building import build_scenario
    from netsim.study.folder import ResultFolder
    from netsim.study.pool import usable_cores
    from netsim.study.running import run_scenario

    built = build_scenario(
        scenario, parse_assignments("--set", settings or []), parse_assignments("--sweep", sweep or [])
    )
    folder = ResultFolder(Path("results", built.name) if out is None else out)
    processes = _given(workers=workers).get("workers", usable_cores())
    if scheduler is not None:
        logging.disable()  # Dask logs a traceback for every lost connection, which netsim reports itself
    with output.progress_bar() as progress:
        points = run_scenario(built, folder, processes, scheduler, progress)
    output.show_study(points, json)
    output.note(f"tables and figures are in {folder.path}")


@app.command()
def plot(
    folder: Annotated[str, typer.Argument(help="A folder that `netsim run` wrote.", metavar="DIR")],
    suffix: Annotated[str, _option("png (the default), svg or pdf.", "FORMAT", "--format")] = "png",
) -> None:
    """Draw a result folder's figures, without simulating."""
    from netsim.study.publishing import redraw

    output.show_lines(map(str, redraw(folder, suffix)))


@app.command()
def scenarios(name: Annotated[Text, typer.Argument(help="Print this one, to start from.")] = None) -> None:
    """List the shipped scenarios, or print one."""
    from netsim.scenario.files import shipped_scenario, shipped_scenarios

    if name is not None:
        sys.stdout.buffer.write(shipped_scenario(name).read_bytes())
        return
    headings = {name: path.read_text("utf-8").partition("\n")[0] for name, path in shipped_scenarios().items()}
    output.show_fields({name: heading.lstrip("# ") for name, heading in headings.items()}, as_json=False)


@app.command()
def bound(
    loads: Loads,
    threshold: Threshold,
    criterion: Criterion = None,
    delta: Delta = None,
    tolerance: Tolerance = None,
    traffic: Traffic = "poisson",
    json: Json = False,
) -> None:
    """The least mean cost of a decision on known loads."""
    from netsim import single
    from netsim.scenario.arguments import parse_loads

    options = _given(threshold=threshold, criterion=criterion, delta=delta, tolerance=tolerance, traffic=traffic)
    output.show_bound(asdict(single.bound(parse_loads(loads), **options)), json)


@app.command()
def decide(
    loads: Loads,
    threshold: Threshold,
    criterion: Criterion = None,
    delta: Delta = None,
    tolerance: Tolerance = None,
    traffic: Traffic = "poisson",
    policy: Annotated[Text, _option("tas (the default), top-two, uniform, oracle or file.py:Class.", "NAME")] = None,
    stopping: Annotated[Text, _option("certified (the default), theorem or heuristic.", "NAME")] = None,
    max_slots: Annotated[Text, _option("Give up, undecided, after so many slots.", "N")] = None,
    dispersion: Annotated[Text, _option("The variance / mean of counts to allow for.", "RATIO")] = None,
    exploration: Annotated[Text, _option("light (the default) or paper.", "NAME")] = None,
    refresh: Annotated[Text, _option("Plan anew once the slots have grown by this share.", "SHARE")] = None,
    runs: Annotated[str, _option("How many decisions; 1 by default.", "N")] = "1",
    seed: Annotated[str, _option("0 by default.", "N")] = "0",
    plot: Annotated[Path | None, _option("Draw the first decision, as PNG, SVG or PDF.", "FILE")] = None,
    json: Json = False,
) -> None:
    """Simulate decisions on fixed loads."""
    from netsim import single
    from netsim.scenario.arguments import parse_loads

    controller = _given(
        criterion=criterion,
        delta=delta,
        tolerance=tolerance,
        policy=policy,
        stopping=stopping,
        max_slots=max_slots,
        dispersion=dispersion,
        exploration=exploration,
        refresh=refresh,
    )
    options = _given(threshold=threshold, runs=runs, seed=seed, traffic=traffic)
    setup = single.decision_setup(parse_loads(loads), controller=controller, **options)
    if plot is not None:
        from netsim.study.publishing import plot_decision

        plot_decision(setup, plot)
    output.show_decisions(single.decision_rows(setup), json)


@app.command()
def trace(
    file: Annotated[Path, typer.Argument(help="A capture, or a table of timestamps or of counts.")],
    slot: Annotated[float, _option("A slot's length; 0.02 by default.", "SECONDS")] = 0.02,
    column: Annotated[Text, _option("The table's column to read: its name, or its number from 1.", "NAME")] = None,
    kind: Annotated[Text, _option("What the column holds: timestamps or counts.", "KIND")] = None,
    unit: Annotated[Text, _option("The timestamps' unit: s, ms, us or ns.", "UNIT")] = None,
    decimal: Annotated[Text, _option("The decimal mark: . or ,", "MARK")] = None,
    dates: Annotated[Text, _option("The order in dates: dmy or mdy.", "ORDER")] = None,
    json: Json = False,
) -> None:
    """How bursty a trace is, and the dispersion to set for it."""
    from netsim.traces import TableOptions, read_trace

    options: dict[str, Any] = {
        "column": column,
        "kind": kind,
        "unit": unit,
        "decimal": decimal,
        "dates": dates,
    }
    output.show_trace(read_trace(file, slot, TableOptions(**options)), json)
