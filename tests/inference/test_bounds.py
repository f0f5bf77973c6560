import math

import numpy as np
import pytest
from hypothesis import assume, given, settings

import netsim
from netsim.inference import criteria
from netsim.inference.bounds.solver import BoundSolver
from tests.inference import definitions
from tests.inference.cases import problems
from tests.inference.cases import question as admission_problem
from tests.reference import BOUNDS, UNEQUAL


def bound_of(traffic, criterion, threshold, tolerance, loads):
    return netsim.bound(loads, threshold, criterion=criterion, tolerance=tolerance, traffic=traffic)


@pytest.mark.parametrize("row", BOUNDS + UNEQUAL)
def test_bounds_meet_the_reference(row):
    found = bound_of(row.get("traffic", "poisson"), row["criterion"], row["threshold"], row["tolerance"], row["loads"])
    assert (found.outcome, found.slice) == (row["outcome"], row["slice"])
    assert found.characteristic_time == pytest.approx(row["characteristic_time"] or math.inf, rel=1e-4)
    assert found.weights == (row["weights"] and pytest.approx(row["weights"], abs=2e-3))
    assert found.lower_bound == pytest.approx(found.characteristic_time * 0.98 * math.log(99))


@settings(max_examples=300)
@given(problems(most_slices=5))
def test_the_weights_give_evidence_one_in_the_characteristic_time_and_none_do_better(problem):
    *question, loads = problem
    found = bound_of(*problem)
    assume(0 < found.characteristic_time < math.inf)
    # Where one count settles a part, the least need is a limit: any number above 0.
    slots = found.characteristic_time * np.array(found.weights) + 1e-12
    assert definitions.evidence(*question, slots, loads, found.slice) == pytest.approx(1, rel=1e-4)

    rng = np.random.default_rng(0)
    for size in (0.003, 0.03, 0.3) * 3:
        moved = (1 - size) * slots + size * slots.sum() * rng.dirichlet(np.full(len(loads), 0.3))
        assert definitions.evidence(*question, moved, loads, found.slice) <= 1 + 1e-4


@settings(max_examples=120)
@given(problems(most_slices=2))
def test_the_time_is_the_brute_force_best_over_answers_and_weights(problem):
    *question, loads = problem
    assume(len(loads) == 2)
    best = 0.0
    for answer in (0, 1, None):
        low, high = 1e-9, 1 - 1e-9
        for _ in range(30):  # the evidence is concave in the weight
            thirds = (2 * low + high) / 3, (low + 2 * high) / 3
            left, right = (definitions.evidence(*question, [w, 1 - w], loads, answer) for w in thirds)
            low, high = (thirds[0], high) if left < right else (low, thirds[1])
        best = max(best, left)
    time = bound_of(*problem).characteristic_time
    assert (1 / time if time else math.inf) == pytest.approx(best, rel=1e-3, abs=1e-7)


@pytest.mark.parametrize("criterion", criteria.NAMES)
@pytest.mark.parametrize(("threshold", "tolerance"), [(0, 0), (-3, 0), (0.5, 1), (1, 1)])
def test_blocking_is_free_where_no_slice_can_clearly_have_room(criterion, threshold, tolerance):
    found = netsim.bound([2, 3], threshold, criterion=criterion, tolerance=tolerance)
    assert (found.outcome, found.lower_bound) == ("block", 0)


@pytest.mark.parametrize("rival_load", [0.0625, 0.125])
def test_a_bernoulli_threshold_of_one_does_not_hide_the_cheapest_proof(rival_load):
    # One idle slot proves the first slice available. A load under 15/16 there also rules the rival out, unmeasured.
    found = bound_of("bernoulli", "least-loaded", [1, 0.125], [0.0625, 0], [0, rival_load])
    assert found.characteristic_time == pytest.approx(1 / math.log(16), rel=1e-6)


def test_large_loads_lose_no_digits():
    # d(a, b) is (a − b)² / 2b to first order.
    assert netsim.bound([1e9], 1e9 + 1).characteristic_time == pytest.approx(2e9, rel=1e-6)


def test_numpy_values_work_as_lists_and_numbers_do():
    plain = netsim.bound([0.1, 0.3], 0.5, tolerance=0.1)
    assert netsim.bound(np.array([0.1, 0.3], np.float32), np.float64(0.5), tolerance=np.array(0.1)) == plain


@pytest.mark.parametrize("criterion", ["packing", "least-loaded"])
@pytest.mark.parametrize(("loads", "thresholds"), [([0.1, 0.3], [0.3, 0.5]), ([0.1, 0.6], [0.4, 0.9])])
def test_headrooms_that_tie_as_typed_cannot_be_decided_whatever_the_rounding(criterion, loads, thresholds):
    assert netsim.bound(loads, thresholds, criterion=criterion).outcome == "undecided"


@given(problems(most_slices=5))
def test_many_rows_of_loads_get_the_times_that_each_gets_alone(problem):
    *terms, loads = problem
    rows = np.array([loads, np.roll(loads, 1), np.multiply(loads, 0.5), np.multiply(loads, 3)])
    alone = [BoundSolver(admission_problem(*terms, len(loads))).easiest(row)[1] for row in rows]
    assert BoundSolver(admission_problem(*terms, len(loads))).times(np.asfortranarray(rows)).tolist() == alone
