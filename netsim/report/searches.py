"""The values that `solve` tried, and what it found, as the figure and the page take them."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Search:
    """The search at one point of the user's own sweep and cases."""

    name: str  # of that point; empty if there is no other
    axis: str  # the label of the values, with their unit
    limits: dict[str, float]  # for each column, in the summary's plain numbers
    values: list[float]  # that were tried, rising, in the axis's unit
    rows: list[int]  # of each value's point in the summary
    verdicts: list[str]  # on each value: "passes", "fails" or "unsure"
    value: float | None  # the answer
    fails_at: float | None
    # A saved `solve.json` may lack the rest, and must still open.
    in_words: str = ""  # the answer with its unit
    sentences: list[str] = field(default_factory=list)  # as the command printed them
    command: str = ""  # that repeats all the study's searches, in the result folder
    scenario: str = ""  # that the command reads, as TOML
