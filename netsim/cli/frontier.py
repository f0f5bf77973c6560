"""`netsim frontier`."""

from typing import TYPE_CHECKING, Annotated, Any

from netsim.cli.options import Folder, Json, option
from netsim.cli.output import note, show_json, show_lines, show_table
from netsim.cli.tables import figure_cells, key_cells
from netsim.common.text import quoted
from netsim.errors import InputError, warn

if TYPE_CHECKING:
    from netsim.results.frontier import Unbeaten
    from netsim.results.points import PointResult

_WAITS_LONG = (
    "At a point that waits long, the mean wait is over a twentieth of a flow's mean duration, so its blocking may be "
    "bought with waiting. Set flows.patience, or put a limit on wait."
)


def frontier(
    folder: Folder,
    x: Annotated[
        str, option("A column of the summary, or blocking.NAME; slots by default.", "COLUMN", "--x")
    ] = "slots",
    y: Annotated[str, option("Another column; blocking by default.", "COLUMN", "--y")] = "blocking",
    at_most: Annotated[list[str] | None, option("A limit, such as overload_share=0.01.", "COLUMN=VALUE")] = None,
    json: Json = False,
) -> None:
    """Show the points that no other point beats on both of two columns."""
    from netsim.results.frontier import marks
    from netsim.results.highlights import leading_columns, main_column, peak_warning
    from netsim.results.queries import Questions
    from netsim.study.folder import ResultFolder

    limits = parse_limits(at_most or [])
    results = ResultFolder(folder)
    points = results.read_study().points
    found = Questions(points, results).frontier(x, y, limits)
    if not found:
        note("no point is within the limits")
    asked = list(dict.fromkeys([x, y, *limits]))
    if json:
        rows = [points[row].values | points[row].columns for row, _ in found]
        show_json([row | added for row, added in zip(rows, marks(points, found, asked), strict=True)])
        return
    # A limit on the mean blocking says little without the peak and the worst class.
    beside = leading_columns(points) if "blocking" in asked else []
    _show(points, found, asked, beside)
    real = _without_yardsticks(points, x, y, limits) if any(points[row].is_yardstick for row, _ in found) else []
    if real:
        names = list(dict.fromkeys(point.policy for point in points if point.is_yardstick))
        without = f"Without the {' and '.join(names)} yardstick{'s' * (len(names) > 1)}"
        show_lines(["", f"{without}, since no real controller sees the true state:", ""])
        _show(points, real, asked, beside)
        if warning := peak_warning([points[each.row] for each in real if each not in found], limits):
            warn(warning)
    if any(borderline for _, borderline in [*found, *real]):
        show_lines(["A borderline point meets the limits, but its 95% interval does not show that it does."])
    if any(points[row].waits_long for row, _ in [*found, *real]):
        show_lines([_WAITS_LONG])
    if found and y == "blocking" and (main := main_column(points)) not in asked:
        show_lines([f"Rewards differ between the classes, so --y {main} may rank these points differently."])


def _without_yardsticks(points: list["PointResult"], x: str, y: str, limits: dict[str, Any]) -> list["Unbeaten"]:
    from netsim.results.frontier import frontier as unbeaten_among

    rows = [row for row, point in enumerate(points) if not point.is_yardstick]
    found = unbeaten_among([points[row] for row in rows], x, y, limits)
    return [unbeaten._replace(row=rows[unbeaten.row]) for unbeaten in found]


def parse_limits(assignments: list[str]) -> dict[str, Any]:
    """Read the values of `--at-most`. A class's name may hold an equals sign, and a limit never does."""
    from netsim.scenario.command_line import parse_value

    limits: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.rpartition("="))
        if not equals:
            raise InputError(f"--at-most {quoted(assignment)}: give a column and a limit, as in overload_share=0.01")
        if name in limits:
            raise InputError(f"--at-most: {name} has two limits; give one")
        value = parse_value(text.removesuffix("%"))
        limits[name] = value / 100 if text.endswith("%") and isinstance(value, int | float) else value
    return limits


def _show(points: list["PointResult"], found: list["Unbeaten"], asked: list[str], beside: list[str]) -> None:
    if not found:
        return
    names = list(dict.fromkeys([*asked, *beside]))
    marks = {
        "borderline": [borderline for _, borderline in found],
        "waits long": [points[row].waits_long for row, _ in found],
    }
    show_table(
        [
            {"point": str(row)}
            | key_cells(points[row])
            | figure_cells(points[row], names, with_interval=asked)
            | {mark: "yes" if marked[place] else "" for mark, marked in marks.items() if any(marked)}
            for place, (row, _) in enumerate(found)
        ]
    )
