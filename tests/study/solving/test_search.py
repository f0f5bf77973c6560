"""The search on drawn outcomes, whose true boundary is known."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.study.solving.search import Axis, Ending
from tests.helpers import exceeds
from tests.study.solving.synthetic import erlang_b, search


def ends(searched):
    return searched.answer.passing.value, searched.answer.failing.value


def test_the_answer_truly_passes_and_its_neighbour_truly_fails_over_many_seeds():
    def truth(erlang):
        return {"blocking": erlang_b(erlang, 15) / 0.01}

    runs = [search(truth, Axis(4 + seed / 20, 1, wants_more=True), seed, shared=seed % 2 * 0.8) for seed in range(150)]
    assert sum(run.answer.ending is Ending.FOUND for run in runs) >= 146
    found = [ends(run) for run in runs if run.answer.ending is Ending.FOUND]
    assert all(passing < failing <= 1.02 * passing for passing, failing in found)
    assert not exceeds(sum(passing > 8.108 for passing, _ in found), len(found), 0.05)
    assert not exceeds(sum(failing < 8.108 for _, failing in found), len(found), 0.05)


def test_the_guarantee_holds_where_every_value_is_a_hair_over_the_limit():
    """This is the worst case, since each of many looks has its full chance of passing a value wrongly."""
    runs = [search(lambda _: {"blocking": 1.0001}, Axis(1, 1), seed, most=100) for seed in range(150)]
    assert min(len(run.tails) for run in runs if not run.answer.passing) > 15
    assert not exceeds(sum(run.answer.passing is not None for run in runs), len(runs), 0.05)
    assert max(sum(run.tails) for run in runs) < 0.05


@given(
    boundary=st.floats(0.02, 50),
    power=st.sampled_from([-8, -2, -1, 1, 2, 8]),
    wants_more=st.booleans(),
    within=st.sampled_from([0.001, 0.02, 0.5]),
)
def test_it_finds_the_direction_and_the_boundary_from_any_start(boundary, power, wants_more, within):
    found = search(lambda x: {"c": (x / boundary) ** power}, Axis(1, 1, wants_more=wants_more), noise=0, within=within)
    low, high = sorted(ends(found))
    assert found.answer.ending is Ending.FOUND
    assert low * (1 - 1e-9) <= boundary <= high * (1 + 1e-9)
    assert high <= low * (1 + within)
    assert (found.answer.passing.value == low) == (power > 0)


@pytest.mark.parametrize("start", [1, 23, 24, 500])
def test_whole_numbers_end_as_neighbours(start):
    found = search(lambda lines: {"blocking": erlang_b(15, int(lines)) / 0.01}, Axis(start, start, is_whole=True))
    assert ends(found) == (24, 23)
    assert all(trial.value % 1 == 0 for trial in found.trials)


@pytest.mark.parametrize(("start", "boundary", "within"), [(1000, 0.5, 0.02), (3, 10.5, 0.9), (40, 700.5, 0.02)])
def test_whole_numbers_go_on_to_neighbours_beyond_the_share(start, boundary, within):
    axis = Axis(start, start, (0, 1000), is_whole=True, allows=lambda value: value >= 0)
    found = search(lambda x: {"c": 2 if x < boundary else 0.5}, axis, within=within)
    assert (ends(found), found.answer.ending) == ((boundary + 0.5, boundary - 0.5), Ending.FOUND)


def test_large_whole_numbers_stop_within_the_share_where_neighbours_are_too_alike():
    found = search(lambda x: {"c": 50_000 / x}, Axis(9000, 9000, is_whole=True), within=0.3)
    passing, failing = ends(found)
    assert failing < 50_000 < passing <= 1.3 * failing
    assert (found.answer.ending, found.replications < 600) == (Ending.FOUND, True)


def test_a_step_is_found_to_within_the_share():
    passing, failing = ends(search(lambda x: {"blocking": erlang_b(15, math.ceil(x) - 1) / 0.01}, Axis(5.5, 5.5)))
    assert failing <= 24 < passing <= 1.02 * failing


@pytest.mark.parametrize(("start", "boundary"), [(0, 3), (0, -0.4), (2, -5), (-2, 0.01), (1, 0)])
def test_a_key_may_start_at_0_or_cross_it(start, boundary):
    axis = Axis(start, abs(start) or 1, allows=lambda _: True)
    passing, failing = ends(search(lambda x: {"c": math.exp(boundary - x)}, axis, noise=0))
    assert failing < boundary <= passing
    assert passing - failing <= max(0.02 * abs(boundary), 0.002 * axis.scale)


def test_it_nears_the_end_of_a_keys_range_without_leaving_it():
    axis = Axis(0.01, 0.01, wants_more=True, allows=lambda delta: 0 < delta < 1)
    passing, failing = ends(search(lambda delta: {"c": delta / 0.8}, axis, noise=0))
    assert passing <= 0.8 < failing


@pytest.mark.parametrize("between", [None, (2.0, 5.0)])
@pytest.mark.parametrize(("level", "ending"), [(0.1, Ending.EVERYTHING_PASSES), (3, Ending.NOTHING_PASSES)])
def test_without_a_boundary_it_gives_the_value_nearest_the_limit(level, ending, between):
    found = search(lambda x: {"c": level * (1 + x / (x + 1))}, Axis(2, 2, between), noise=0.01)
    values, (_, passing, failing) = [trial.value for trial in found.trials], found.answer
    assert found.answer.ending is ending
    assert (passing is None) == (ending is Ending.NOTHING_PASSES) == (failing is not None)
    assert passing.value > values[0] if passing else failing.value < values[-1]
    assert values == [2, 5] if between else values[-1] / values[0] > 50


@pytest.mark.parametrize("start", [1, 12, 100])
def test_a_narrow_window_between_two_limits_is_found_and_so_is_its_least_value(start):
    found = search(lambda x: {"overloads": 11 / x, "slots": x / 13}, Axis(start, start), noise=0.01)
    passing, failing = ends(found)
    assert failing < 11 < passing <= 1.02 * failing
    assert found.answer.failing.broken == ["overloads"]


def test_a_plateau_on_the_limit_runs_out_with_a_safe_answer_beside_it():
    found = search(lambda x: {"c": 0.5 if x > 11 else 1 if x > 10 else 2}, Axis(3, 3), most=100)
    passing, failing = ends(found)
    assert found.answer.ending is Ending.RAN_OUT
    assert 8 < failing <= 10 < 11 < passing < 13
    assert max(trial.replications for trial in found.trials) == 100
