"""`netsim compare`."""

import math
from typing import TYPE_CHECKING, Annotated

from netsim.cli.options import Folder, Json, option
from netsim.cli.output import show_json, show_lines, show_table
from netsim.cli.tables import figure, key_cells

if TYPE_CHECKING:
    from netsim.results.comparison import Comparison
    from netsim.results.metrics import Estimate


def compare(
    folder: Folder,
    key: Annotated[str, option("The key to compare along, such as controller.policy or case.", "KEY", "--key")],
    baseline: Annotated[str, option("The value of that key to compare the others with.", "VALUE")],
    columns: Annotated[
        list[str] | None, option("Also compare this column, such as blocking.video.", "COLUMN", "--column")
    ] = None,
    json: Json = False,
) -> None:
    """Show how each point differs from a baseline, with paired intervals."""
    from netsim.results.comparison import label_of
    from netsim.results.highlights import leading_columns, measures, yardstick_remark
    from netsim.results.metrics import COMPARED
    from netsim.results.queries import Questions
    from netsim.study.folder import ResultFolder

    results = ResultFolder(folder)
    points, asked = results.read_study().points, columns or []
    questions = Questions(points, results)
    if json:
        show_json([comparison.row for comparison in questions.compare(key, baseline, asked)])
        return
    main, *leading = leading_columns(points)
    leading = [name for name in leading if questions.can_pair(name)]
    comparisons = questions.compare(key, baseline, [*asked, *leading])
    differing = [name for name in [*leading, *COMPARED] if any(_differs(found, name) for found in comparisons)]
    # Every verdict speaks of these, also where their difference is not clear.
    always = list(dict.fromkeys([main, *asked, *["slots"] * measures(points)]))
    names = list(dict.fromkeys([main, *asked, *(differing or ["slots"])]))
    against = f"{key} = {label_of(comparisons[0].baseline, key)}"
    show_lines([f"Differences from {against}, with paired 95% intervals. A * marks those that leave out 0.", ""])
    show_table([key_cells(found.point) | {name: _cell(found, name) for name in names} for found in comparisons])
    verdicts = [f"  {found.point.name}: {_verdict(found, always, names)}." for found in comparisons]
    show_lines(["", f"Against {against}:", *verdicts])
    if len(comparisons) * len(names) >= 20:
        show_lines(["Where there is no true difference, about one interval in twenty still leaves out 0."])
    show_lines(yardstick_remark([point for found in comparisons for point in (found.baseline, found.point)]))


def _differs(found: "Comparison", name: str) -> bool:
    return abs(found.differences[name].value) > 0


def _is_clear(difference: "Estimate") -> bool:
    return difference.low > 0 or difference.high < 0


def _cell(found: "Comparison", name: str) -> str:
    """Format a difference with its margin, or with both ends if the interval is lopsided."""
    value, low, high = difference = found.differences[name]

    def signed(number: float, digits: int) -> str:
        return "+" * (number > 0) + figure(found.point, name, number, digits)

    if math.isnan(high):
        interval = ""
    elif math.isclose(high - value, value - low, rel_tol=0.05):
        interval = f" ± {figure(found.point, name, max(high - value, value - low), digits=2)}"
    else:
        interval = f" ({signed(low, 2)} to {signed(high, 2)})"
    return signed(value, 3) + interval + ("*" if _is_clear(difference) else " ")


def _verdict(found: "Comparison", always: list[str], shown: list[str]) -> str:
    differences = found.differences
    if min(len(found.point.replications), len(found.baseline.replications)) < 2:
        return "one replication cannot show a difference clearly; raise run.replications"
    clear = [_in_words(name, differences[name].value) for name in shown if _is_clear(differences[name])]
    unclear = [name for name in always if not _is_clear(differences[name]) and not math.isnan(differences[name].value)]
    if not clear:
        return "no clear difference"
    return f"clearly {_joined(clear)}" + (f"; no clear difference in {' or '.join(unclear)}" if unclear else "")


def _in_words(name: str, difference: float) -> str:
    from netsim.results.metrics import metric_named

    less, more = metric_named(name).verdicts or (f"has a lower {name}", f"has a higher {name}")
    return more if difference > 0 else less


def _joined(phrases: list[str]) -> str:
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last
