"""Answers are right or wrong by thresholds, and overloads go by true rates and limits."""

import itertools

import numpy as np
import pytest
from scipy import stats

from netsim.controllers.protocol import BaseController
from netsim.model.problem import BLOCK
from netsim.simulation.replication import simulate
from tests.inference.definitions import is_wrong
from tests.reference import CRITERIA
from tests.simulation.setups import setup_of, with_controller

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
# Class `a` sends 1 and declares 2. Class `b` sends 2 and declares a half, and keeps a reserve of a half.
CLASSES = {"rates": {"a": 1, "b": 2}, "declared": {"a": 2, "b": 0.5}, "load": 1.2}
THRESHOLDS = {"a": 5.5 - 2, "b": 5.5 - 0.5 - 0.5}


class Guesses(BaseController):
    def __init__(self, context):
        self._rng = context.rng

    def begin(self, class_index, time):
        return (0, 1, BLOCK)[self._rng.integers(3)]


class AdmitsAll(BaseController):
    def begin(self, class_index, time):
        return 0


def guessing(engine="flow", criterion="any", **traits):
    setup = setup_of(
        network={"slot": 0.01},
        flows=CLASSES | {"background": 0.2},
        controller={"policy": "oracle", "criterion": criterion, "reserve": {"b": 0.5}, "tolerance": 0.5},
        run={"engine": engine, "arrivals": 400, "record": 400},
    )
    return simulate(with_controller(setup, Guesses, **traits), 0)


def overloads(row):
    return row.slice is not None and row.loads[row.slice] + row.rate >= 5.5


@pytest.mark.parametrize("engine", ["flow", "packet"])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_wrong_admission_need_not_overload_and_a_right_one_can(criterion, engine):
    tally = guessing(engine, criterion)
    for row in tally.log:
        assert row.wrong == is_wrong(criterion, THRESHOLDS[row.name], 0.5, row.loads, row.slice)
    cases = {(row.wrong, overloads(row)) for row in tally.log if row.slice is not None}
    assert cases == set(itertools.product([False, True], repeat=2))
    assert tally.wrong == sum(row.wrong for row in tally.log)
    for counted in tally.overloads, sum(s.overloads for s in tally.slices), sum(s.overloads for s in tally.spans):
        assert counted == sum(map(overloads, tally.log))


def test_without_a_criterion_only_an_overload_is_wrong():
    log = guessing(follows_criterion=False).log
    assert [row.wrong for row in log] == list(map(overloads, log))
    assert any(row.wrong for row in log)
    assert any(row.slice is None and min(row.loads) < 3 for row in log)  # blocked with room to spare


def test_spans_count_each_class():
    tally = guessing()
    for number, span in enumerate(tally.spans):
        rows = tally.log[40 * number : 40 * (number + 1)]
        assert span.class_arrivals == [sum(row.name == name for row in rows) for name in "ab"]
        assert span.class_blocked == [sum(row.name == name and row.slice is None for row in rows) for name in "ab"]


def test_overload_time_is_that_of_the_logged_loads():
    tally = guessing()
    loads, expected = [0, 0], np.zeros(3)
    for (time, k, load), (later, _, _) in itertools.pairwise([*tally.timeline, (tally.log[-1].time, 0, 0)]):
        loads[k] = load
        expected += (later - time) * np.array([loads[0] > 5.5, loads[1] > 5.5, max(loads) > 5.5])
    # Counting starts at the last arrival of the warm-up, and the log at the first counted one.
    unlogged = sum(span.time for span in tally.spans) - (tally.log[-1].time - tally.log[0].time)
    missing = np.array([*(one.overload_time for one in tally.slices), tally.sums["overload_time"]]) - expected
    assert ((missing >= -1e-9) & (missing <= unlogged + 1e-9)).all()
    assert 10 * unlogged < max(expected[:2]) < expected[2] < sum(expected[:2])


def test_a_link_that_admits_every_flow_is_overloaded_for_the_poisson_tail():
    setup = setup_of(network={"slices": 1}, flows={"rates": [1]}, run={"arrivals": 1000, "record": 0})
    tallies = [simulate(with_controller(setup, lambda _: AdmitsAll()), replication) for replication in range(10)]
    shares = [tally.sums["overload_time"] / sum(span.time for span in tally.spans) for tally in tallies]
    assert abs(np.mean(shares) - stats.poisson.sf(5, 0.7 * 5.5)) <= 4 * stats.sem(shares)


def test_other_tenants_fill_a_slice_whatever_its_classes_declare_or_reserve():
    setup = setup_of(
        network={"slices": 1},
        flows={"rates": {"a": 1}, "declared": {"a": 2}, "background": 3},
        controller={"policy": "oracle", "reserve": {"a": 2}},
    )
    assert max(row.loads[0] for row in simulate(setup, 0).log) == 5
