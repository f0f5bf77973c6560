"""The criterion `first-fit`, on allowed slices in any order."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import netsim
from netsim.inference.bounds.solver import BoundSolver
from tests.helpers import exceeds, flows, snapshots
from tests.inference import definitions
from tests.inference.cases import problems, question

POLICIES = ["tas", "top-two", "uniform"]


def brute_force_time(traffic, thresholds, tolerances, loads, allowed):
    """The fewest slots that give some answer the evidence 1 against all loads on a grid on which it is wrong.

    The grid has each load and each boundary, so it holds the likeliest wrong loads.
    """
    grids = [
        {0, load, limit, max(limit - gap, 0)} for load, limit, gap in zip(loads, thresholds, tolerances, strict=True)
    ]
    others, times = np.array(list(itertools.product(*grids))), []
    costs = np.minimum(definitions.divergence(traffic, np.array(loads), others), 1e9)
    for answer in [*allowed, None]:
        wrong = [definitions.is_wrong("first-fit", thresholds, tolerances, each, answer, allowed) for each in others]
        solved = linprog(np.ones(len(loads)), -costs[wrong], -np.ones(sum(wrong)))
        times.append(solved.fun if solved.success else math.inf)
    return min(times)


@given(problems(most_slices=4), st.data())
def test_the_characteristic_time_is_that_of_a_linear_programme_over_all_wrong_loads(problem, data):
    traffic, _, thresholds, tolerances, loads = problem
    assume(all(tolerances))
    allowed = data.draw(st.permutations(range(len(loads))))
    solver = BoundSolver(question(traffic, "first-fit", thresholds, tolerances, len(loads), allowed))
    time = solver.easiest([loads[k] for k in allowed])[1]
    assert time == pytest.approx(brute_force_time(traffic, thresholds, tolerances, loads, allowed), rel=1e-6, abs=1e-6)


def test_the_bound_spends_nothing_on_later_slices_however_empty():
    found = netsim.bound([30, 20, 0], 24, criterion="first-fit", tolerance=1)
    needs = 1 / definitions.divergence("poisson", np.array([30, 20]), np.array([23, 24]))
    assert (found.slice, found.characteristic_time) == (1, pytest.approx(needs.sum()))
    assert found.weights == pytest.approx([*needs / needs.sum(), 0])


def test_the_bound_of_a_run_does_not_take_equal_slices_in_another_order():
    controller, loads = {"criterion": "first-fit", "tolerance": 1}, [30, 20, 0]
    summary = netsim.run(snapshots(loads, 24, controller=controller, run={"arrivals": 1})).summary
    assert summary.lower_bound[0] == pytest.approx(netsim.bound(loads, 24, **controller).lower_bound)


# At threshold 4 and tolerance 1. A slice at 4 is just wrong to admit on, and one at 3 just wrong to pass over.
@pytest.mark.parametrize("loads", [[3, 0], [4, 3], [4, 4, 4, 3, 0], [4] * 8])
@pytest.mark.parametrize("policy", POLICIES)
def test_certified_keeps_delta_where_every_wrong_answer_is_nearly_right(policy, loads):
    runs = netsim.decide(loads, 4, criterion="first-fit", tolerance=1, policy=policy, delta=0.1, runs=1500)
    assert "undecided" not in set(runs.outcome)
    assert runs.wrong.any()  # or the case would test nothing
    assert not exceeds(runs.wrong.sum(), len(runs), 0.1)


class RoundRobin:
    def choose(self, view):
        assert view.thresholds.tolist() == [299.5, 399.5]
        return view.slots.argmin()


@pytest.mark.parametrize("policy", [*POLICIES, "fixed", RoundRobin])
def test_a_class_takes_the_first_slice_that_it_names(policy):
    scenario = flows(
        network={"slices": 3, "capacity": [400.5, 500.5, 300.5]},
        flows={"rates": {"call": 1}, "allowed": {"call": [2, 0]}, "load": 0.01},
        controller={"criterion": "first-fit", "policy": policy},
        run={"arrivals": 30, "replications": 1},
    )
    study = netsim.run(scenario)
    assert (set(study.flows.slice), study.summary.wrong[0]) == ({2}, 0)
