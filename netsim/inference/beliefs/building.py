"""From a network and what is assumed of its traffic to the records of a first belief."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference import criteria
from netsim.inference.beliefs import records
from netsim.inference.beliefs.grid import Grid, grids_for
from netsim.inference.beliefs.model_mismatch import LEAST_SUSPICION
from netsim.inference.beliefs.steps import Storage
from netsim.inference.records import table
from netsim.model.problem import AdmissionProblem

# The shares of δ at which it answers, alone and with other tenants. The rest allows for keeping few states, and for the
# tenants' tying the slices together, which the belief leaves out. Both matter most where slices are ranked.
RISK_RANKED, RISK_UNRANKED = (0.75, 0.5), (0.9, 0.75)


class Assumptions(Protocol):
    @property
    def delta(self) -> float: ...
    @property
    def dispersion(self) -> float: ...
    @property
    def durations(self) -> Sequence[float]: ...
    @property
    def background_rates(self) -> Sequence[float]: ...
    @property
    def shares(self) -> Sequence[float]: ...


class Layout(NamedTuple):
    """The slices' limits, and each class's rate and question."""

    limits: Sequence[Fraction]
    step: Fraction
    slot: float
    rates: Sequence[Fraction]
    questions: Sequence[AdmissionProblem]


def first_belief(layout: Layout, assumed: Assumptions, empty: bool, rng: Generator) -> Storage:
    """Every slice is known to be empty, or else nothing is known of any."""
    grids = grids_for(layout.limits, layout.step, layout.questions)
    model, count = _model(layout, assumed), len(grids)
    slices = _slices(layout, grids, model, empty)
    cells = _tables(records.Cell, count, slices["cells"].max())
    states = _tables(records.State, count, (slices["cells"] * slices["variety"]).max())
    cells["rated_at"] = -math.inf
    states["mass"][:, 0] = cells["mass"][:, 0] = cells["below"][:, 1:] = empty
    classes = _classes(layout, assumed, grids, model["slack"][0], rng)
    flows = np.zeros((count, states.shape[1] + 1, classes.shape[1]), np.int32)
    cases = _tables(records.Case, 2, cells.shape[1])
    return Storage(
        records.Belief(model, slices, classes, cells, states, flows, rng),
        records.Inquiry(table(records.Request), np.zeros(count, np.int64), cases),
    )


def _slices(layout: Layout, grids: list[Grid], model: NDArray[Any], empty: bool) -> NDArray[Any]:
    slices = table(records.SliceBelief, len(grids))
    slices["limit"] = np.array(layout.limits, dtype=float)
    slices["width"], slices["cells"], _ = np.array(grids, dtype=float).T
    slices["density"] = 1 / slices["width"]
    slices["variety"] = _variety(slices["cells"]) if model["has_rivals"][0] else 1
    slices["used"], slices["doubt"], slices["suspicion"] = empty, not empty, LEAST_SUSPICION * model["risk"]
    return slices


def _variety(cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """How many states a cell keeps where slices are ranked: a power of two.

    Which flows make up a load matters most where they are few, and where a mistake about any of many rivals counts.
    """
    states = min(max(32 * len(cells), 128), 512)
    return np.array([1 << (int(most).bit_length() - 1) for most in np.clip(states // cells, 1, 16)])


def _tables(row: type, count: int, length: int) -> NDArray[Any]:
    return table(row, count * length).reshape(count, length)


def _model(layout: Layout, assumed: Assumptions) -> NDArray[Any]:
    model, question = table(records.Model), layout.questions[0]
    criterion = criteria.named(question.criterion)
    model["criterion"], model["traffic"] = criteria.NAMES.index(question.criterion), question.traffic
    model["preference"], model["has_rivals"] = criterion.PREFERENCE, criterion.HAS_RIVALS
    model["dispersion"], model["slot"], model["longest"] = assumed.dispersion, layout.slot, max(assumed.durations)
    tenants = sum(assumed.background_rates)
    model["risk"] = assumed.delta * (RISK_RANKED if criterion.HAS_RIVALS else RISK_UNRANKED)[tenants > 0]
    model["faint"] = min(assumed.delta, 0.01) / (100 * max(len(layout.limits), 3))
    model["slack"] = 1e-12 * float(max(layout.limits))
    # In one step, half a flow joins a slice and under a quarter of any class leaves.
    count = len(layout.limits)
    model["tenant_step"] = min(0.5 * count / tenants, 0.25 * min(assumed.durations)) if tenants else math.inf
    # In one stride, a tenth of a flow leaves a full slice.
    volume = np.average(np.array(layout.rates, dtype=float) * assumed.durations, weights=assumed.shares or None)
    model["stride"] = min(0.1 * volume / float(max(layout.limits)), 16 * layout.slot) if layout.slot else math.inf
    return model


def _classes(layout: Layout, assumed: Assumptions, grids: list[Grid], slack: float, rng: Generator) -> NDArray[Any]:
    classes = _tables(records.Class, len(grids), len(layout.rates) + 1)
    real, remainder = classes[:, :-1], classes[:, -1]
    real["rate"], real["duration"] = np.array(layout.rates, dtype=float), assumed.durations
    remainder["rate"], remainder["duration"] = [float(grid.width) for grid in grids], max(assumed.durations)
    # One state stands for all loads of a wide cell, which makes the belief narrower than it should be by about that.
    blur = np.array([grid.blur for grid in grids], dtype=float)
    for kind, question in enumerate(layout.questions):
        real["allowed"][list(question.allowed), kind] = True
        real["threshold"][:, kind] = np.array(question.thresholds, dtype=float) - blur
        real["tolerance"][:, kind] = np.maximum(np.array(question.tolerances, dtype=float) - 2 * blur, 2 * slack)
    present = real["allowed"] & (real["rate"] < np.array(layout.limits, dtype=float)[:, None])
    real["background"] = present * np.array(assumed.background_rates)
    classes["tag"] = rng.integers(1 << 30, size=classes.shape[1])

    # Largest first, each class takes its portion of what is left of a load, and the remainder takes the rest.
    rising = np.argsort(real["rate"][0], kind="stable")
    usual = (present * real["rate"] * real["duration"] * (assumed.shares or 1.0))[:, rising]
    real["portion"][:, rising] = usual / np.maximum(usual.cumsum(axis=1), 1e-300)
    remainder["portion"] = 1.0
    classes["by_size"] = [*rising[::-1], len(rising)]
    return classes
