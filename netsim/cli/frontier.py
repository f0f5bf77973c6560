"""`netsim frontier`."""

from typing import TYPE_CHECKING, Annotated, Any

from netsim.cli.options import Folder, Json, option
from netsim.cli.output import note, show_json, show_lines, show_table
from netsim.cli.tables import figure_cells, key_cells
from netsim.common.text import quoted
from netsim.errors import InputError

if TYPE_CHECKING:
    from netsim.results.frontier import Unbeaten
    from netsim.results.points import PointResult


def frontier(
    folder: Folder,
    x: Annotated[str, option("A column of the summary; slots by default.", "COLUMN", "--x")] = "slots",
    y: Annotated[str, option("Another; blocking by default.", "COLUMN", "--y")] = "blocking",
    at_most: Annotated[list[str] | None, option("A limit, such as overload_share=0.01.", "COLUMN=VALUE")] = None,
    json: Json = False,
) -> None:
    """The points that no other beats on both of two columns."""
    from netsim.results.frontier import frontier as unbeaten_among
    from netsim.results.queries import Questions
    from netsim.study.folder import ResultFolder

    limits = _limits(at_most or [])
    results = ResultFolder(folder)
    points = results.read_study().points
    found = Questions(points, results).frontier(x, y, limits)
    if not found:
        note("no point is within the limits")
    if json:
        show_json([points[row].values | points[row].columns | {"borderline": unsure} for row, unsure in found])
        return
    names = list(dict.fromkeys([x, y, *limits]))
    _show(points, found, names)
    real = []
    if any(points[row].policy == "oracle" for row, _ in found):
        rows = [row for row, point in enumerate(points) if point.policy != "oracle"]
        real = unbeaten_among([points[row] for row in rows], x, y, limits)
        real = [unbeaten._replace(row=rows[unbeaten.row]) for unbeaten in real]
    if real:
        show_lines(["", "Without the oracle, which knows the loads and so cannot be built:", ""])
        _show(points, real, names)
    if any(borderline for _, borderline in [*found, *real]):
        show_lines(["A borderline point meets the limits, but its 95% interval does not show that it does."])


def _limits(assignments: list[str]) -> dict[str, Any]:
    from netsim.scenario.command_line import parse_value

    limits: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--at-most {quoted(assignment)}: give a column and a limit, as in overload_share=0.01")
        if name in limits:
            raise InputError(f"--at-most: {name} has two limits; give one")
        value = parse_value(text.removesuffix("%"))
        limits[name] = value / 100 if text.endswith("%") and isinstance(value, int | float) else value
    return limits


def _show(points: list["PointResult"], found: list["Unbeaten"], names: list[str]) -> None:
    if not found:
        return
    marked = any(borderline for _, borderline in found)
    show_table(
        [
            {"point": str(row)}
            | key_cells(points[row])
            | figure_cells(points[row], names, with_interval=names)
            | ({"borderline": "yes" if borderline else ""} if marked else {})
            for row, borderline in found
        ]
    )
