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
    """Where no answer can ever be proven, the time is infinite, the outcome "undecided" and the weights None."""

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
    """The least mean number of slots that any controller needs on these loads, and how it would spend them."""
    arguments = {"loads": loads, "threshold": threshold, "traffic": traffic}
    setup, delta, _ = read_keywords(arguments, {"criterion": criterion, "delta": delta, "tolerance": tolerance})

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
    """Simulate decisions on fixed loads. A row a run: outcome, slice (or None), slots and wrong."""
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
        rows.append({"outcome": outcome, "slice": k, "slots": decision.slots, "wrong": decision.wrong})
        starved += decision.starved
    if undecided := sum(row["outcome"] == "undecided" for row in rows):
        cause = setup.controller.undecided_cause(setup.problems, setup.max_slots, starving=2 * starved > undecided)
        warn(undecided_warning(undecided, len(rows), cause))
    return rows
