"""`netsim compare`."""

import math
from typing import TYPE_CHECKING, Annotated

from netsim.cli.options import Folder, Json, option
from netsim.cli.output import show_json, show_lines, show_table
from netsim.cli.tables import figure, key_cells
from netsim.results.metrics import COMPARED

if TYPE_CHECKING:
    from netsim.results.queries import Comparison

_WORDS = {
    "blocking": ("blocks less", "blocks more"),
    "slots": ("measures less", "measures more"),
    "wrong_share": ("is wrong less often", "is wrong more often"),
    "overload_share": ("overloads less", "overloads more"),
    "utilisation": ("carries less", "carries more"),
    "wait": ("answers sooner", "answers later"),
}


def compare(
    folder: Folder,
    key: Annotated[str, option("The key to compare along, such as controller.policy or case.", "KEY", "--key")],
    baseline: Annotated[str, option("Its value to compare the others with.", "VALUE")],
    json: Json = False,
) -> None:
    """Each point's paired difference from a baseline."""
    from netsim.results.pairing import label_of
    from netsim.results.queries import Questions
    from netsim.study.folder import ResultFolder

    results = ResultFolder(folder)
    comparisons = Questions(results.read_study().points, results).compare(key, baseline)
    if json:
        show_json([comparison.row for comparison in comparisons])
        return
    names = [name for name in COMPARED if any(abs(_ends(found, name)[0]) > 0 for found in comparisons)]
    names = names or list(COMPARED[:2])
    against = f"{key} = {label_of(comparisons[0].baseline, key)}"
    show_lines([f"Differences from {against}, with paired 95% intervals; * marks those that leave out 0.", ""])
    show_table([key_cells(found.point) | {name: _cell(found, name) for name in names} for found in comparisons])
    show_lines(["", f"Against {against}:", *(f"  {found.point.name}: {_verdict(found)}." for found in comparisons)])
    if len(comparisons) * len(names) >= 20:
        show_lines(["Where there is no true difference, about one interval in twenty still leaves out 0."])


def _ends(found: "Comparison", name: str) -> tuple[float, float, float]:
    value, low, high = (found.differences[f"{name}_difference{end}"] for end in ("", "_low", "_high"))
    return value, low, high


def _is_clear(found: "Comparison", name: str) -> bool:
    _, low, high = _ends(found, name)
    return low > 0 or high < 0


def _cell(found: "Comparison", name: str) -> str:
    value, _, high = _ends(found, name)
    margin = "" if math.isnan(high) else f" ± {figure(found.point, name, high - value, digits=2)}"
    mark = "*" if _is_clear(found, name) else " "
    return "+" * (value > 0) + figure(found.point, name, value, digits=3) + margin + mark


def _verdict(found: "Comparison") -> str:
    if math.isnan(_ends(found, "blocking")[1]):
        return "one replication shows no difference clearly; raise run.replications"
    clear = [_WORDS[name][_ends(found, name)[0] > 0] for name in COMPARED if _is_clear(found, name)]
    unclear = [name for name in ("blocking", "slots") if not _is_clear(found, name)]
    if not clear:
        return "no clear difference"
    return f"clearly {_joined(clear)}" + (f"; no clear difference in {' or '.join(unclear)}" if unclear else "")


def _joined(phrases: list[str]) -> str:
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last
