"""From a network and what is assumed of its traffic to the records of a first belief."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.beliefs import records
from netsim.inference.beliefs.cells import CellLayout, cell_layouts
from netsim.inference.beliefs.counting import LEAST_SUSPICION
from netsim.inference.distributions import largest_variance
from netsim.inference.records import table
from netsim.model.problem import AdmissionProblem

LOOKS_PER_TOLERANCE = 6  # in the slots that it takes to measure a full slice to within its tolerance
KEPT_ADMISSIONS = 256  # on each slice, to correct a count that began before them


class Assumptions(NamedTuple):
    """What a belief takes the network and its traffic to be."""

    limits: Sequence[Fraction]
    step: Fraction
    slot: float
    problems: Sequence[AdmissionProblem]  # this and the sequences below have an item for each class
    dispersion: float
    rates: Sequence[Fraction]
    durations: Sequence[float]
    shares: Sequence[float]
    background_rates: Sequence[float]


class Accuracy(NamedTuple):
    """How good a belief must be."""

    delta: float  # the share of answers that may be wrong
    risk: float  # the probability of a mistake that is small enough to accept, which is somewhat less
    ranks_slices: bool


def first_belief(assumed: Assumptions, accuracy: Accuracy, is_empty: bool, rng: Generator) -> records.Belief:
    """Return the belief that every slice is empty, or else the belief that knows nothing of any slice."""
    layouts = cell_layouts(assumed.limits, assumed.step, assumed.problems, usual_rates(assumed).tolist())
    model, count = _model(assumed, accuracy), len(layouts)
    slices = _slices(assumed, accuracy, layouts, is_empty)
    cells = tables(records.Cell, count, slices["cells"].max())
    states = tables(records.State, count, (slices["cells"] * slices["places_per_cell"]).max())
    cells["span"], cells["rated_at"] = 1, -math.inf
    states["mass"][:, 0] = cells["mass"][:, 0] = cells["below"][:, 1:] = is_empty
    classes = _classes(assumed, layouts, model["slack"][0], rng)
    real = classes[:, :-1]
    moving = slices["limit"][:, None] * _usual_mix(assumed) / real["duration"] + real["background"] * real["rate"]
    slices["turnover"], slices["jitter"] = moving.sum(axis=1), (moving * real["rate"]).sum(axis=1)
    model["harmless_lag"], model["slots_per_look"] = _pace(assumed, layouts, slices)
    flows = np.zeros((count, states.shape[1] + 1, classes.shape[1]), np.int32)
    admissions = tables(records.Admission, count, KEPT_ADMISSIONS)
    return records.Belief(model, table(records.Clock), slices, classes, cells, states, flows, admissions, rng)


def tables(row: type, count: int, length: int) -> NDArray[Any]:
    return table(row, count * length).reshape(count, length)


def usual_rates(assumed: Assumptions) -> NDArray[np.float64]:
    """Return, for each slice, the mean rate of the flow that a packet belongs to."""
    return np.asarray(_usual_mix(assumed) @ np.array(assumed.rates, dtype=float))


def _usual_mix(assumed: Assumptions) -> NDArray[np.float64]:
    """Return each class's usual part of each slice's load, by slice and class."""
    work = _can_be_present(assumed) * np.array(assumed.rates, dtype=float) * assumed.durations * assumed.shares
    return np.asarray(work / np.maximum(work.sum(axis=1, keepdims=True), 1e-300))


def _can_be_present(assumed: Assumptions) -> NDArray[np.bool_]:
    allowed = np.zeros((len(assumed.limits), len(assumed.rates)), bool)
    for class_index, problem in enumerate(assumed.problems):
        allowed[list(problem.allowed), class_index] = True
    return allowed & (np.array(assumed.rates, dtype=float) < np.array(assumed.limits, dtype=float)[:, None])


def _model(assumed: Assumptions, accuracy: Accuracy) -> NDArray[Any]:
    model, count, tenants = table(records.Model), len(assumed.limits), math.fsum(assumed.background_rates)
    model["traffic"], model["dispersion"], model["slot"] = assumed.problems[0].traffic, assumed.dispersion, assumed.slot
    model["risk"], model["least_mass"] = accuracy.risk, min(accuracy.delta, 0.01) / (100 * max(count, 3))
    model["slack"], model["longest_duration"] = 1e-12 * float(max(assumed.limits)), max(assumed.durations)
    # In one step, half a flow joins a slice and under a quarter of any class leaves.
    model["tenant_step"] = min(0.5 * count / tenants, 0.25 * min(assumed.durations)) if tenants else math.inf
    return model


def _pace(assumed: Assumptions, layouts: list[CellLayout], slices: NDArray[Any]) -> tuple[float, int]:
    """Return the time by which the belief may lag, and the number of slots that it weighs together.

    Where flows are small beside the tolerance, no single departure or count changes an answer. Elsewhere one can.
    """
    tolerances = np.array([problem.tolerances for problem in assumed.problems], dtype=float).min(axis=0)
    blurs = np.array([layout.blur for layout in layouts], dtype=float)
    if (2 * slices["largest_rate"] > tolerances).any() or not blurs.all():
        return 0.0, 1
    variances = np.array([largest_variance(assumed.problems[0].traffic, float(limit)) for limit in assumed.limits])
    slots = assumed.dispersion * variances / tolerances**2
    return (blurs / np.maximum(slices["turnover"], 1e-300)).min(), max(1, int(slots.min() / LOOKS_PER_TOLERANCE))


def _slices(assumed: Assumptions, accuracy: Accuracy, layouts: list[CellLayout], is_empty: bool) -> NDArray[Any]:
    slices = table(records.SliceBelief, len(layouts))
    slices["limit"] = np.array(assumed.limits, dtype=float)
    slices["largest_rate"] = (_can_be_present(assumed) * np.array(assumed.rates, dtype=float)).max(axis=1)
    slices["width"], slices["cells"], _, slices["block"] = np.array(layouts, dtype=float).T
    slices["density"], slices["open_to"] = 1 / slices["width"], slices["cells"]
    slices["places_per_cell"] = _places_per_cell(slices["cells"]) if accuracy.ranks_slices else 1
    slices["used_to"], slices["doubt"], slices["suspicion"] = is_empty, not is_empty, LEAST_SUSPICION * accuracy.risk
    return slices


def _places_per_cell(cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return how many states a cell keeps where slices are ranked, which is a power of two.

    Which flows make up a load matters most where they are few, and where a mistake about any of many rivals counts.
    """
    states = min(max(32 * len(cells), 128), 512)
    return np.array([1 << (int(most).bit_length() - 1) for most in np.clip(states // cells, 1, 16)])


def _classes(assumed: Assumptions, layouts: list[CellLayout], slack: float, rng: Generator) -> NDArray[Any]:
    classes = tables(records.SliceClass, len(layouts), len(assumed.rates) + 1)
    real, remainder = classes[:, :-1], classes[:, -1]
    real["rate"], real["duration"] = np.array(assumed.rates, dtype=float), assumed.durations
    remainder["rate"], remainder["duration"] = [float(layout.width) for layout in layouts], max(assumed.durations)
    # One state stands for all loads of a wide cell, which makes the belief narrower than it should be by about that.
    blur = np.array([layout.blur for layout in layouts], dtype=float)
    for index, problem in enumerate(assumed.problems):
        real["allowed"][list(problem.allowed), index] = True
        real["rank"][list(problem.allowed), index] = range(len(problem.allowed))
        real["threshold"][:, index] = np.array(problem.thresholds, dtype=float) - blur
        real["tolerance"][:, index] = np.maximum(np.array(problem.tolerances, dtype=float) - 2 * blur, 2 * slack)
    real["background"] = _can_be_present(assumed) * np.array(assumed.background_rates)
    classes["tag"] = rng.integers(1 << 30, size=classes.shape[1])

    # Largest first, each class takes its portion of what is left of a load, and the remainder takes the rest.
    rising = np.argsort(real["rate"][0], kind="stable")
    usual = _usual_mix(assumed)[:, rising]
    real["portion"][:, rising] = usual / np.maximum(usual.cumsum(axis=1), 1e-300)
    remainder["portion"] = 1.0
    classes["by_size"] = [*rising[::-1], len(rising)]
    return classes
