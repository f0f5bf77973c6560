"""Shadow prices, against closed forms, brute force and each other."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.inference import shadow_prices as prices
from netsim.inference.shadow_prices import BIDS, PricedClass, PricedNetwork
from netsim.theory import erlang_b


def solve(limits, *classes, step=1):
    """A class is a rate, a duration, a reward, an arrival rate and perhaps other tenants' arrival rate."""
    everywhere = tuple(range(len(limits)))
    classes = tuple(PricedClass(Fraction(each[0]), *(*each[1:], 0.0)[:4], everywhere) for each in classes)
    return prices.shadow_prices.__wrapped__(PricedNetwork(tuple(map(Fraction, limits)), Fraction(step), classes))


@pytest.mark.parametrize("most_states", [1500, 1])
@pytest.mark.parametrize(("servers", "erlangs"), [(10, 8.0), (300, 290.0)])
def test_one_class_has_krishnans_prices_whether_flows_or_load_are_followed(servers, erlangs, most_states, monkeypatch):
    monkeypatch.setattr(prices, "MOST_STATES", most_states)
    [group] = solve([servers + 0.5], (1, 2.0, 3.0, erlangs / 2)).groups
    expected = [3 * erlang_b(servers, erlangs) / erlang_b(busy, erlangs) for busy in range(servers)]
    assert group.by_level[0, :servers] == pytest.approx(expected, rel=1e-3)


def test_other_tenants_take_room_and_earn_nothing():
    [group] = solve([10.5], (1, 1.0, 1.0, 2.0, 6.0)).groups
    assert group.by_level[0, :10] == pytest.approx([erlang_b(10, 8) / erlang_b(n, 8) / 4 for n in range(10)], rel=1e-3)


def test_on_one_slice_the_prices_give_the_best_trunk_reservation():
    def earned(open_to_all):
        arrivals = np.where(np.arange(10) < open_to_all, 12.6, 6.3)
        chances = np.cumprod([1, *arrivals / np.arange(1, 11)])
        return (chances[:open_to_all].sum() + 4 * chances[:10].sum()) / chances.sum()

    [group] = solve([10.5], (1, 1.0, 1.0, 6.3), (1, 1.0, 4.0, 6.3)).groups
    assert (group.by_level[0, :10] < 1).tolist() == [busy < max(range(11), key=earned) for busy in range(10)]


def test_prices_by_load_are_near_those_by_flows_and_know_a_class_s_duration(monkeypatch):
    network = [40.5], (1, 0.2, 1.0, 60.0), (1, 2.0, 5.0, 6.0), (4, 1.0, 8.0, 3.0)
    monkeypatch.setattr(prices, "MOST_STATES", 10**4)
    monkeypatch.setattr(prices, "ROUNDS", 12)
    by_flows = solve(*network).groups[0].by_level[:, 28:37]
    monkeypatch.setattr(prices, "MOST_STATES", 1)
    by_load = solve(*network).groups[0].by_level[:, 28:37]
    assert by_load == pytest.approx(by_flows, rel=0.3)
    assert (by_load[1] > 2 * by_load[0]).all()


def test_a_flow_far_smaller_than_a_level_pays_for_its_own_size():
    [group] = solve([100], ("0.5", 1.0, 1.0, 190.0), ("0.01", 1.0, 1.0, 500.0), step="0.01").groups
    video, call = group.by_level[:, round(95 / group.level_width)]
    assert 0.1 < video < 1
    assert call == pytest.approx(video / 50, rel=0.1)


@settings(max_examples=40)
@given(st.lists(st.integers(1, 3), min_size=1, max_size=2), st.booleans(), st.integers(0, 1000))
def test_the_auction_gives_what_brute_force_does(copies, with_ties, seed):
    """Ties between unequal slices are shared only roughly, so there it is the totals that must be exact."""
    rng = np.random.default_rng(seed)
    values = [0, 500, 1200, BIDS]
    bids = [np.maximum(rng.choice(values, 3) - group * (not with_ties), 0.0) for group in range(len(copies))]
    chances = [rng.dirichlet(np.ones(3)) for _ in copies]
    groups, expected = np.repeat(range(len(copies)), copies), np.zeros((len(copies), 2, 3))
    for states in itertools.product(range(3), repeat=len(groups)):
        gains = np.array([1 - (1 - bids[g][state] / BIDS) ** 2 for g, state in zip(groups, states, strict=True)])
        chance = np.prod([chances[g][state] for g, state in zip(groups, states, strict=True)])
        winners = np.flatnonzero((gains == gains.max()) & (gains > 0))
        for k in winners:
            credit = 1 - np.delete(gains, k).max(initial=0)
            expected[groups[k], :, states[k]] += chance / len(winners) * np.array([1, credit])
    found = np.array(prices._auction(bids, chances, np.array(copies))) * (np.array(chances).T * copies).T[:, None]
    assert found.sum(axis=(0, 2)) == pytest.approx(expected.sum(axis=(0, 2)), abs=1e-9)
    if len(copies) == 1 or not with_ties:
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "classes",
    [
        [(1, 1.0, 0.0, 5.0)],
        [(1, 1.0, 1.0, 0.0), (99, 1.0, 1.0, 1.0)],
        [(99, 1.0, 1.0, 1.0)],
        [(1, 1e-6, 1e9, 1e9), (2, 1e6, 1e-9, 1e3)],
    ],
)
@pytest.mark.parametrize("most_states", [1500, 4])
def test_extreme_classes_have_finite_prices(classes, most_states, monkeypatch):
    monkeypatch.setattr(prices, "MOST_STATES", most_states)
    monkeypatch.setattr(prices, "ROUNDS", 12)
    for group in solve([8.5, 0.5], *classes).groups:
        assert np.isfinite(group.by_level).all()
        assert np.isfinite(group.by_state).all()
