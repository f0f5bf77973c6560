"""One decision on known loads: its lower bound, and runs of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import ArrayLike

from netsim.controllers.declaration import undecided_warning
from netsim.errors import InputError, warn
from netsim.inference.bounds import lower_bound
from netsim.model import limits
from netsim.model.problem import NO_ANSWER, outcome_of
from netsim.scenario.single_decision import ControllerOptions, SingleDecision, read_keywords
from netsim.simulation.setup import SnapshotSetup

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Bound:
    """What `netsim.bound` returns.

    Attributes:
        characteristic_time: The slots that it takes to gather one unit of evidence for the easiest right answer.
        lower_bound: The least mean number of slots that a decision can cost.
        weights: The share of those slots that each slice gets. It is None where no answer can be proven.
        outcome: The easiest right answer, `admit` or `block`. It is `undecided` where none can be proven, as for a tie
            at tolerance 0, and then both times are infinite.
        slice: The slice of that admission, or None.

    Examples:
        >>> bound([20, 20], threshold=24).outcome
        'undecided'
    """

    characteristic_time: float
    lower_bound: float
    weights: tuple[float, ...] | None
    outcome: str
    slice: int | None


def bound(
    loads: ArrayLike,
    threshold: ArrayLike,
    *,
    criterion: str = "least-loaded",
    delta: float = 0.01,
    tolerance: ArrayLike = 0.0,
    traffic: str = "poisson",
) -> Bound:
    """Work out the least mean cost of a decision on these loads, for any controller that starts knowing nothing.

    Args:
        loads: Each slice's true load, in packets per slot.
        threshold: The load under which a slice can take the flow, in packets per slot: its capacity less the flow's
            rate. Give one value for all slices, or one for each.
        criterion: Which of the available slices is right: `any`, `first-fit`, `packing` or `least-loaded`.
        delta: The share of answers that may be wrong.
        tolerance: The smallest difference in load that matters, in packets per slot, for all slices or for each.
        traffic: The distribution of the counts, `poisson` or `bernoulli`.

    Returns:
        The bound, the answer that reaches it, and how the slots are best spent.

    Raises:
        InputError: If an argument is wrong.

    Examples:
        >>> least = bound([17, 20, 23, 26], threshold=24, criterion="packing")
        >>> least.outcome, least.slice, round(least.lower_bound)
        ('admit', 2, 298)
    """
    arguments = {"loads": loads, "threshold": threshold, "traffic": traffic}
    setup, delta, *_ = read_keywords(arguments, {"criterion": criterion, "delta": delta, "tolerance": tolerance})

    from netsim.inference.bounds.solver import BoundSolver  # Numba loads only once the input is known to be good

    solver = BoundSolver(setup.problem)
    answer, time = solver.easiest([float(load) for load in setup.loads or ()])
    weights = None if answer == NO_ANSWER else tuple(solver.weights)
    return Bound(float(time), lower_bound(float(time), delta), weights, *outcome_of(answer))


def decide(
    loads: ArrayLike,
    threshold: ArrayLike,
    *,
    runs: int = 1,
    seed: int = 0,
    traffic: str = "poisson",
    **controller: Unpack[ControllerOptions],
) -> "pd.DataFrame":
    """Simulate decisions on loads that stand still.

    Args:
        loads: Each slice's true load, in packets per slot.
        threshold: The load under which a slice can take the flow, in packets per slot: its capacity less the flow's
            rate. Give one value for all slices, or one for each.
        runs: The number of independent decisions.
        seed: It fixes every random draw.
        traffic: The distribution of the counts, `poisson` or `bernoulli`.
        **controller: Keys of a scenario's `[controller]` table, without units: `policy`, `criterion`, `delta`,
            `tolerance`, `stopping`, `max_slots`, `dispersion`, `exploration`, `refresh`, `budget`, `margin` and
            `options`. The tolerance is 0 by default.

    Returns:
        A row for each run, with its `outcome`, its `slice` (or None), the `slots` that it took, and whether it was
            `wrong`. A class of your own adds a column `note.NAME` for each quantity that it notes.

    Raises:
        InputError: If an argument is wrong, or the policy needs flows.

    Examples:
        >>> runs = decide([5, 40], threshold=24, runs=3, policy="top-two")
        >>> runs.slice.tolist()
        [0, 0, 0]
    """
    import pandas as pd

    rows = decision_rows(decision_setup(loads, threshold, runs, seed, traffic, controller).setup)
    return pd.DataFrame(rows).assign(slice=pd.Series([row["slice"] for row in rows], dtype=object))


def decision_setup(loads: Any, threshold: Any, runs: Any, seed: Any, traffic: Any, controller: Any) -> SingleDecision:
    arguments = {"loads": loads, "threshold": threshold, "runs": runs, "seed": seed, "traffic": traffic}
    one = read_keywords(arguments, controller)
    if one.setup.arrivals > limits.RUNS:
        raise InputError(f"runs: is limited to {limits.RUNS:,}; a scenario with [snapshots] can count more")
    return one


def decision_rows(setup: SnapshotSetup) -> list[dict[str, Any]]:
    from netsim.simulation.snapshots import decisions

    rows, starved = [], 0
    for decision in decisions(setup, replication=0):
        outcome, k = outcome_of(int(decision.answer))
        notes = {f"note.{name}": value for name, value in decision.notes.items()}
        rows.append({"outcome": outcome, "slice": k, "slots": decision.slots, "wrong": decision.wrong} | notes)
        starved += decision.starved
    if undecided := sum(row["outcome"] == "undecided" for row in rows):
        cause = setup.controller.undecided_cause(setup.problems, setup.max_slots, starving=2 * starved > undecided)
        warn(undecided_warning(undecided, len(rows), cause))
    return rows
