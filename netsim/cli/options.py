"""What the commands' options share."""

from typing import Annotated, Any

import typer

# Values arrive as text, so that scenario files and options are checked by the same code.
Text = str | None
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else on standard output.")]
Folder = Annotated[str, typer.Argument(help="A folder that `netsim run` or `netsim solve` wrote.", metavar="DIR")]


def option(help_text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, show_default=False)


def given(**options: Text) -> dict[str, Any]:
    from netsim.scenario.command_line import parse_value

    return {name: parse_value(text) for name, text in options.items() if text is not None}
