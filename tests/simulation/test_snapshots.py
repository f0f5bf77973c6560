import numpy as np
import pytest
from scipy import stats

import netsim
from tests.helpers import snapshots


def test_unit_loads_fall_on_random_slices_anew_for_each_decision():
    overrides = {"snapshots.mean_load": 17, "controller.criterion": "any", "controller.policy": "tas"}
    loads = netsim.run("cost-table", overrides | {"run.replications": 1, "run.record": 1000}).flows.filter(like="load_")
    assert (loads.sum(axis=1) == 8 * 17).all()
    variance = stats.binom.var(8 * 17, 1 / 8)
    assert loads.load_3.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / 1000))


def test_a_scenario_on_fixed_loads_counts_what_decide_lists():
    keys = {"delta": 0.3, "stopping": "heuristic", "tolerance": 1}
    runs = netsim.decide([23, 24], 24, runs=300, **keys)
    study = netsim.run(snapshots([23, 24], 24, controller=keys, run={"arrivals": 300, "replications": 1}))
    [row] = study.summary.itertuples()
    assert (row.slots, row.wrong, row.admitted) == (runs.slots.mean(), runs.wrong.sum(), runs.slice.count())
    assert row.overloads == (runs.slice == 1).sum() > 0
    assert row.lower_bound == pytest.approx(netsim.bound([23, 24], 24, delta=0.3, tolerance=1).lower_bound)


@pytest.mark.parametrize(("criterion", "expected"), [("any", 1), ("least-loaded", 1), ("packing", 2)])
def test_the_oracle_measures_nothing(criterion, expected):
    runs = netsim.decide([20, 17, 23, 24], 24, criterion=criterion, policy="oracle")
    assert runs.iloc[0].tolist() == ["admit", expected, 0, False]
