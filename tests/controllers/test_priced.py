"""`priced` in simulated networks."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from netsim.inference import shadow_prices
from netsim.inference.beliefs import priced_steps
from netsim.inference.records import table
from netsim.model.problem import BLOCK
from netsim.scenario.building import build_scenario
from netsim.simulation.replication import simulate
from tests.controllers.test_memory import VARIANTS
from tests.helpers import exceeds, flows, merged
from tests.reference import OPTIMUM

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

BASE = flows(
    network={"slices": 3, "capacity": 13.5},
    flows={"rates": [1, 2, 4, 7], "load": 0.6},
    controller={"policy": "priced"},
    run={"arrivals": 1500},
)


def setup_of(base=BASE, **tables):
    return build_scenario(merged(base, tables)).points[0].setup


def lost_reward(setup):
    tally, rewards = simulate(setup, 0), np.array([each.reward for each in setup.classes])
    return rewards @ tally.blocked / (rewards @ tally.arrivals)


@pytest.mark.parametrize("variant", [name for name in VARIANTS if name != "tolerance 0"])
def test_wherever_memory_works_it_seldom_overloads_and_always_decides(variant):
    setup = setup_of(**VARIANTS[variant])
    tally = simulate(setup, 0)
    assert not exceeds(tally.overloads, setup.arrivals, 0.005)
    assert (tally.wrong, tally.undecided, tally.dropped) == (tally.overloads, 0, 0)
    assert 0 < tally.slots / setup.arrivals < 150
    assert sum(tally.admitted) > 0.5 * setup.arrivals


@pytest.mark.parametrize("name", ["two classes, one slice", "wide and narrow, one slice", "two unequal slices"])
def test_at_a_tiny_price_it_closes_most_of_the_gap_to_the_optimum(name):
    [network] = [each for each in OPTIMUM if each["name"] == name]
    ours, theirs = (
        lost_reward(setup_of(network["scenario"], controller=keys, run={"arrivals": 15_000}))
        for keys in ({"policy": "priced", "slot_price": 1e-5}, {"policy": "oracle", "criterion": "packing"})
    )
    assert theirs - ours > 0.85 * (network["packing"]["lost_reward"] - network["optimal"]["lost_reward"])


def test_each_price_buys_what_it_stands_for():
    usual, thrifty, careful = (
        simulate(setup_of(controller={"slot_price": slot, "overload_price": overload}, run={"arrivals": 6000}), 0)
        for slot, overload in [(1e-4, 2), (0.03, 2), (0.03, 200)]
    )
    assert thrifty.slots < usual.slots / 3
    assert thrifty.overloads > 5 * max(usual.overloads, careful.overloads)


def test_the_unit_of_the_rewards_changes_nothing():
    plain, scaled = (simulate(setup_of(flows={"reward": [unit, unit, 4 * unit, unit]}), 0) for unit in (1, 1024))
    assert (plain.slots, plain.blocked) == (scaled.slots, scaled.blocked)


def test_it_goes_by_true_rates_whatever_flows_declare():
    honest, modest = (simulate(setup_of(flows={"declared": declared}), 0) for declared in (None, [1, 1, 1, 1]))
    assert (honest.slots, honest.blocked) == (modest.slots, modest.blocked)


@pytest.mark.parametrize(("inclusive", "held"), [(False, 3), (True, 4)])
def test_it_fills_a_slice_to_its_limit_without_measuring_what_it_knows(inclusive, held):
    setup = setup_of(network={"slices": 1, "capacity": 8, "inclusive": inclusive}, flows={"rates": [2]})
    controller = setup.controller.start(setup.context(0))
    assert [controller.begin(0, 0.0) for _ in range(5)] == [0] * held + [BLOCK] * (5 - held)


def test_it_does_not_measure_on_in_the_hope_that_a_flow_leaves():
    still, moving = (simulate(setup_of(network={"slot": slot}, run={"arrivals": 4000}), 0) for slot in (0, 0.0005))
    assert moving.slots < 1.3 * still.slots


def test_points_that_differ_in_prices_share_shadow_prices_which_travel_with_them(monkeypatch):
    first, second = (setup_of(controller={"slot_price": price}) for price in (0.1, 0.2))
    first.controller.prepare()
    monkeypatch.setattr(shadow_prices, "_settle", lambda *_: pytest.fail("the prices were worked out again"))
    second.controller.prepare()
    shadow_prices.shadow_prices.cache_clear()
    assert sum(simulate(replace(pickle.loads(pickle.dumps(second)), arrivals=10), 0).arrivals) == 10


@pytest.mark.parametrize("slots", [1, 9, 81])
def test_the_look_ahead_is_near_the_exact_gain_from_poisson_counts(slots):
    loads = np.arange(6, 13)
    gains = stats.binom.pmf(loads - 6, 6, 0.5) * np.where(loads > 9, 2.0, -1.5)
    exact = np.maximum(stats.poisson.pmf(np.arange(2000)[:, None], slots * loads) @ gains, 0).sum()
    stakes = table(priced_steps.Stake, len(loads)).view(np.recarray)
    stakes.gain, stakes.distance[1:] = gains, 2 * np.diff(np.sqrt(loads))
    assert priced_steps._gain_from_counts(stakes, len(loads), np.zeros(200), slots) == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("patience", [0.0004, 0.0035])
@pytest.mark.parametrize("capacity", [13.5, 2000])
def test_it_gives_its_best_answer_before_its_patience_ends(patience, capacity):
    """The large slices weigh several counts together, so a deadline can fall between two looks."""
    traffic = {"patience": patience, "load": 1.05, "mean_duration": capacity * 100}
    run = {"start": "steady", "warmup": 0, "arrivals": 300}
    tally = simulate(setup_of(network={"slot": 0.001, "capacity": capacity}, flows=traffic, run=run), 0)
    assert tally.sums["abandoned"] == tally.sums["abandoned_in_queue"] == 0
    assert (tally.slots > 0) == (patience > 0.001)


def test_with_a_few_slots_for_each_request_it_blocks_less_than_memory():
    tables = {"network": {"slot": 0.0005}, "flows": {"patience": 0.0025}, "run": {"arrivals": 3000}}
    rival = {"policy": "memory", "criterion": "any"}
    ours, theirs = (simulate(setup_of(controller=keys, **tables), 0) for keys in ({}, rival))
    assert sum(ours.blocked) < sum(theirs.blocked)
    assert not exceeds(ours.overloads, 3000, 0.02)


def test_a_steady_start_leaves_the_room_that_it_keeps_for_valuable_flows():
    """Placed as the oracle would, the first gold flows find the link full of cheap ones, and 4% are blocked."""
    link = {"network": {"slices": 1, "capacity": 200.5}, "controller": {"slot_price": 0.003}}
    traffic = {"rates": {"cheap": 1, "gold": 1}, "reward": [1, 8], "load": 1.6}

    def blocking(replications, **run):
        setup = setup_of(flows=traffic, run=run, **link)
        found = [
            np.divide(tally.blocked, tally.arrivals) for tally in (simulate(setup, r) for r in range(replications))
        ]
        return np.mean(found, axis=0), stats.sem(found)

    (early, early_error), (late, late_error) = (
        blocking(20, start="steady", warmup=0, arrivals=320),
        blocking(4, warmup=10, arrivals=3000),
    )
    assert (abs(early - late) < 3 * np.hypot(early_error, late_error)).all()
