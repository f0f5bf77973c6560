import math

import numpy as np
import pytest
from scipy import stats

import netsim
from tests.helpers import flows


def assert_share(hits, expected):
    assert abs(hits.mean() - expected) <= 4 * math.sqrt(expected * (1 - expected) / len(hits))


@pytest.mark.parametrize(
    ("load", "threshold", "budget", "margin", "most_packets"),
    [(23, 24, 10, 0, 239), (23, 24, 4, 1.5, 89), (24, 24, 7, -1, 174), (0.2, 0.4, 10, 0.1, 2), (1, 1.5, 1, 0, 1)],
)
def test_on_one_slice_it_admits_with_the_poisson_probability(load, threshold, budget, margin, most_packets):
    runs = netsim.decide([load], threshold, policy="fixed", budget=budget, margin=margin, runs=4000)
    assert set(runs.slots) == {budget}
    assert_share(runs.outcome == "admit", stats.poisson.cdf(most_packets, budget * load))


@pytest.mark.parametrize("criterion", ["least-loaded", "packing"])
def test_fixed_ranks_unequal_slices_by_estimated_headroom(criterion):
    first, second = np.meshgrid(np.arange(200), np.arange(200), indexing="ij")
    chance = stats.poisson.pmf(first, 5 * 8) * stats.poisson.pmf(second, 5 * 1.5)
    room, other = 5 * 10 - first, 5 * 3 - second
    lead = (room - other) * (1 if criterion == "least-loaded" else -1)
    wins = (room > 5) * np.where(other > 0, (lead > 0) + 0.5 * (lead == 0), 1)
    runs = netsim.decide([8, 1.5], [10, 3], criterion=criterion, policy="fixed", budget=5, margin=[1, 0], runs=4000)
    assert_share(runs.slice == 0, (chance * wins).sum())


def test_fixed_spends_its_budget_on_the_allowed_slices_alone():
    tables = {"flows": {"rates": {"a": 1, "b": 2}, "allowed": {"a": [1]}}, "network": {"slot": 0.001}}
    log = netsim.run(flows(**tables, controller={"policy": "fixed", "budget": 7})).flows
    assert log.groupby("name").slots.agg(set).to_dict() == {"a": {7}, "b": {14}}


def test_fixed_uses_counts_that_it_did_not_ask_for():
    controller = netsim.Controller(2, 10, policy="fixed", budget=1)
    asked = controller.ask()
    for count in (0, 30):
        controller.tell(1 - asked, count)
    controller.tell(asked, 9)
    assert controller.decision == netsim.Decision("admit", asked, 3)


def test_a_budget_beyond_max_slots_is_named_as_the_cause():
    with pytest.warns(netsim.NetsimWarning, match="budget on every slice comes to 20 slots"):
        assert netsim.decide([1, 2], 5, policy="fixed", max_slots=15).outcome[0] == "undecided"
