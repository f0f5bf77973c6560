"""The commands. Each imports what it needs as it runs, so that `--help` is instant."""

from typing import Annotated

import typer

from netsim import __version__
from netsim.cli import compare, decisions, frontier, run, scenarios, solve, trace

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)


for command in (
    run.run,
    solve.solve,
    run.plot,
    run.table,
    compare.compare,
    frontier.frontier,
    scenarios.scenarios,
    decisions.bound,
    decisions.decide,
    trace.trace,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"netsim {__version__}")
        raise typer.Exit


@app.callback()
def _netsim(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_print_version)] = False,
) -> None:
    """Simulate measurement-based admission control in sliced networks. Try: netsim run flow-level"""
