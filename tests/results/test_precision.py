import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netsim
from netsim.results.precision import Goal
from netsim.results.summary import estimate_at
from netsim.scenario.building import build_scenario
from netsim.simulation.replication import simulate
from tests.helpers import flows

SCENARIO = flows(
    flows={"rates": [1]},
    controller={"policy": "top-two"},
    run={"arrivals": 200, "replications": 3, "record": 0},
    sweep={"flows.load": [0.7, 1.5]},
)


def margins(rows):
    return pd.concat([rows[f"{name}_high"] / rows[name] - 1 for name in ("blocking", "slots")], axis=1).max(axis=1)


@pytest.mark.usefixtures("undrawn")
def test_each_point_runs_until_it_is_precise_and_more_precision_runs_only_what_is_missing(tmp_path, simulated):
    rough = netsim.run(SCENARIO, {"run.precision": 0.2}, out=tmp_path).summary
    assert (margins(rough) <= 0.2).all()
    assert len(simulated) == rough.replications.sum()
    fine = netsim.run(SCENARIO, {"run.precision": 0.05}, out=tmp_path).summary
    assert (margins(fine) <= 0.05).all()
    assert len(simulated) == fine.replications.sum() > rough.replications.sum()
    assert fine.replications[0] > fine.replications[1]  # rarer blocking takes longer
    effort = {"run.replications": int(fine.replications[0]), "run.variance_reduction": True}
    same = netsim.run(SCENARIO, effort, {"flows.load": [0.7]}, out=tmp_path)
    assert same.summary.equals(fine[:1])


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"run.max_replications": 4}, r"is within [\d.]+%, not 1%; raise it to about \d+"),
        ({"run.max_replications": 4, "network.capacity": 1000, "flows.load": 0.01}, "blocking is 0"),
        ({"run.max_replications": 1, "run.replications": 1}, "one replication gives no interval"),
    ],
)
def test_a_precision_that_is_not_reached_is_said_once(change, why):
    with pytest.warns(netsim.NetsimWarning, match=f"max_replications .* was reached.*{why}") as said:
        rows = netsim.run(SCENARIO, {"run.precision": 0.01, "controller.policy": "oracle"} | change).summary
    assert len(said) == 1
    assert (rows.replications == change["run.max_replications"]).all()


def test_stopping_when_precise_still_covers_erlang_b():
    """Studies are drawn from a pool of replications, whose mean is within a fraction of their margin of Erlang B."""
    scenario = flows(
        network={"slices": 1},
        flows={"rates": [1], "load": None, "arrival_rate": 4},
        controller={"policy": "oracle"},
        run={"arrivals": 60, "warmup": 5, "record": 0},
    )
    [point] = build_scenario(scenario).points
    pool = [simulate(point.setup, replication) for replication in range(1000)]
    exact, rng = stats.poisson.pmf(5, 4) / stats.poisson.cdf(5, 4), np.random.default_rng(0)
    goal, covered, counts = Goal(0.18, least=2, most=200), [], []
    for _ in range(1200):
        tallies = []
        while more := goal.demand(tallies, point.setup)[0] - len(tallies):
            tallies += [pool[index] for index in rng.integers(len(pool), size=more)]
        _, low, high = estimate_at(point, tallies, "blocking")
        covered.append(low <= exact <= high)
        counts.append(len(tallies))
    assert 16 < np.mean(counts) < 35  # where stopping costs most coverage
    assert 0.93 <= np.mean(covered) <= 0.95 + 3 * math.sqrt(0.95 * 0.05 / 1200)


def test_lost_reward_takes_its_own_replications_where_the_rarely_blocked_class_is_worth_most():
    scenario = flows(flows={"load": 0.9}, controller={"policy": "oracle"}, run={"precision": 0.2, "record": 0})
    rows = netsim.run(scenario, sweep={"flows.reward": [[1, 1], [1, 0]]}).summary
    assert rows.replications[1] > rows.replications[0]
    assert (rows.lost_reward_high <= 1.2 * rows.lost_reward).all()
