"""What `solve` tried and found, and the wording of its answer, which the terminal, the figure and the page share."""

from dataclasses import dataclass, field

from netsim.common.text import label
from netsim.report.quantities import capitalised


@dataclass(frozen=True)
class SearchResult:
    """The search at one point of the user's own sweep and cases."""

    name: str  # of that point; empty if there is no other
    axis: str  # the label of the values, with their unit
    limits: dict[str, float]  # for each column, in the summary's plain numbers
    values: list[float]  # that were simulated, rising, in the axis's unit
    rows: list[int]  # of each value's point in the summary
    verdicts: list[str]  # on each value: "passes", "fails" or "unsure"
    value: float | None  # the answer
    fails_at: float | None
    # A saved `solve.json` may lack the rest, and must still open.
    in_words: str = ""  # the answer with its unit
    sentences: list[str] = field(default_factory=list)  # as the command printed them
    scenario: str = ""  # that was searched, as TOML
    fails_in_words: str = ""
    subject: str = ""  # the key in plain words, such as "the capacity"
    goal: str = ""  # the limits in words that follow "keeps", such as "blocking at or under 1%"
    is_exact: bool = False  # whether a formula gave the answer's verdict
    exact: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # for a column: value, and its formula's


def claim(search: SearchResult) -> list[str]:
    """Say what a search showed and no more: what is enough, how sure that is, and what is not enough."""
    if search.value is None:
        return []
    passing, failing, enough = _ends(search)
    goal = search.goal or " and ".join(f"{column} at or under {label(it)}" for column, it in search.limits.items())
    basis = "by the exact formula" if search.is_exact else "with 95% confidence"
    start = f"For {search.subject or search.axis}, {passing}"
    if not failing:
        return [f"{start} keeps {goal}, {basis}."]
    return [
        f"{start} is {enough} to keep {goal}, {basis}.",
        f"But {failing} is not, so the boundary lies between them.",
    ]


def answer_sentences(search: SearchResult) -> list[str]:
    """Return the answer and then its details. The first sentence can stand alone as a headline."""
    stored = search.sentences
    # Earlier releases stored no sentences, or began with two that took the passing value for the boundary itself.
    return stored if stored and not stored[0].startswith(("The least ", "The highest ")) else claim(search) + stored[2:]


def short_answer(search: SearchResult) -> str:
    """Return the answer in a few words, for the title of a figure."""
    if search.value is None:
        return "No value was shown to meet the limits"
    passing, failing, enough = _ends(search)
    return capitalised(f"{passing} is {enough}, and {failing} is not" if failing else f"{passing} meets the limits")


def _ends(search: SearchResult) -> tuple[str, str, str]:
    """Return the passing and the failing value in words, and the word for being on the passing side."""
    assert search.value is not None
    if search.fails_at is None:
        return search.in_words or label(search.value), "", ""
    enough = "enough" if search.value > search.fails_at else "low enough"
    if search.fails_in_words:
        return search.in_words, search.fails_in_words, enough
    return label(search.value), label(search.fails_at), enough  # in the unit that the axis names
