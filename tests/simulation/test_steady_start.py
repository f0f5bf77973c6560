"""A steady start has no bias. benchmarks/steady_start.py makes the same comparisons more sharply."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from netsim.model.workload import DURATIONS
from netsim.simulation.admission import Admission
from netsim.simulation.arrivals import flows_under_way
from netsim.simulation.replication import FlowSimulation, simulate
from tests.simulation.setups import setup_of

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
ORACLE = {"policy": "oracle"}


def steady(**tables):
    return setup_of(**tables | {"run": tables.get("run", {}) | {"start": "steady"}})


def link(servers, erlangs, arrivals, **keys):
    return {
        "network": {"slices": 1, "capacity": servers + 0.5},
        "flows": {"rates": [1], "load": None, "arrival_rate": erlangs} | keys,
        "controller": ORACLE,
        "run": {"arrivals": arrivals, "record": 0},
    }


def figures(setup, replications):
    """Each replication's blocking and mean load."""
    tallies = [simulate(setup, replication) for replication in range(replications)]
    blocking = [sum(each.blocked) / sum(each.arrivals) for each in tallies]
    loads = [sum(span.carried for span in each.spans) / sum(span.time for span in each.spans) for each in tallies]
    return np.array([blocking, loads])


def erlang_b(servers, erlangs):
    return stats.poisson.pmf(servers, erlangs) / stats.poisson.cdf(servers, erlangs)


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= 4 * stats.sem(values)


def test_blocking_on_5000_servers_is_erlang_bs():
    blocking, _ = figures(steady(**link(5000, 5300, 10_000)), 8)
    assert_mean(blocking, erlang_b(5000, 5300))


@pytest.mark.parametrize("durations", DURATIONS)
def test_the_load_is_steady_from_the_start_whatever_the_durations(durations):
    setup = steady(**link(110, 100, 150, durations=durations))
    carried = 100 * (1 - erlang_b(110, 100))
    _, loads = figures(setup, 40)
    assert_mean(loads, carried)
    if DURATIONS[durations].is_heavy_tailed:  # five times the warm-up leaves an empty start far short
        _, loads = figures(replace(setup, warmup=10.0, steady_start=False), 10)
        assert loads.mean() < carried - 4 * stats.sem(loads)


@pytest.mark.parametrize(
    "tables",
    [
        {"flows": {"background": 0.4, "mean_duration": [1, 0.3]}, "controller": ORACLE | {"criterion": "packing"}},
        {"flows": {"declared": [1.5, 2]}, "controller": {"policy": "declared"}},
        {"controller": {"policy": "memory", "criterion": "any"}},
        {"flows": {"profile": [3, 1, 0.2], "period": 6}, "controller": ORACLE},
        {"network": {"slot": 0.002}, "controller": {"policy": "top-two", "criterion": "any", "tolerance": 2}},
        {
            "network": {"slot": 0.05},
            "controller": {"policy": "measured-sum", "sample_time": 0.2},
            "run": {"engine": "packet"},
        },
    ],
)
def test_a_steady_start_agrees_with_a_long_warm_up(tables):
    setup = replace(steady(**tables), arrivals=25, record=0)
    ours, long = figures(setup, 60), figures(replace(setup, steady_start=False, warmup=12.0), 60)
    for differences in ours - long:
        assert_mean(differences, 0)


@pytest.mark.parametrize(
    ("durations", "theirs"), [("exponential", stats.expon()), ("pareto", stats.pareto(1.5, scale=1 / 3))]
)
def test_under_a_profile_the_flows_are_those_that_its_past_leaves(durations, theirs):
    keys = {"profile": [3, 0, 1, 0], "period": 4, "durations": durations, "background": 0.5}
    setup = steady(**link(20_000, 20_000, 1, **keys))
    flows = list(flows_under_way(setup, np.random.default_rng(0)))
    own, tenants = ([flow.duration for flow in flows if flow.is_tenants == wanted] for wanted in (False, True))
    # Looking back from the start, at time −2, the steps are 0, 3, 0 and 1.
    for later in 0, 1.5:
        ages = np.linspace(0, 4000, 400_001)[1:] - 0.005
        factors = np.array([0, 3, 0, 1])[ages.astype(int) % 4]
        expected = 20_000 * (
            (factors * theirs.sf(ages + later)).sum() * 0.01 + integrate.quad(theirs.sf, 4000, np.inf)[0]
        )
        assert abs(sum(left > later for left in own) - expected) <= 4 * expected**0.5
    assert abs(len(tenants) - 10_000) <= 4 * 100
    first_half = sum(flow.is_tenants for flow in flows[: len(flows) // 2])
    assert abs(first_half - len(tenants) / 2) <= 4 * 50  # the order is random


def test_flows_that_do_not_fit_are_lost_and_the_counted_flows_stay_the_same():
    setup = steady(flows={"load": 5, "background": 5}, controller=ORACLE, run={"warmup": 0})
    tally, empty = simulate(setup, 0), simulate(replace(setup, steady_start=False), 0)
    assert (tally.log[0].loads, tally.sums["overload_time"]) == ([5, 5], 0)
    assert [row[:3] for row in tally.log] == [row[:3] for row in empty.log]


@pytest.mark.parametrize(
    ("controller", "declared", "servers"),
    [
        ({"policy": "declared"}, 2, 500),
        ({"policy": "declared", "overbooking": 1.5}, 2, 750),
        ({"policy": "declared", "overbooking": 0.4}, 0.5, 800),
    ],
)
def test_under_bookkeeping_it_places_what_the_books_allow(controller, declared, servers):
    tables = link(1000, 900, 1800, durations="lognormal", declared=declared) | {"controller": controller}
    blocking, _ = figures(steady(**tables), 8)
    assert_mean(blocking, erlang_b(servers, 900))


@pytest.mark.parametrize(
    ("controller", "declared", "load"),
    [
        ({"policy": "declared", "overbooking": 1.2}, 1, 120),
        ({"policy": "measured-sum", "target": 0.8}, 1, 80),
        ({"policy": "oracle"}, 0.25, 101),  # the last flow looks as if it fits
    ],
)
def test_an_overfull_start_holds_what_the_controller_would_keep(controller, declared, load):
    tables = link(100, 400, 1, declared=declared, mean_duration=1e6) | {"controller": controller}
    tables["flows"] |= {"arrival_rate": 400e-6}
    tables |= {"network": tables["network"] | {"slot": 1e4}, "run": {"arrivals": 1, "warmup": 0}}
    assert load - 3 <= simulate(steady(**tables), 0).log[0].loads[0] <= load


def test_optimal_places_none_of_the_flows_that_it_never_admits():
    keys = {"rates": {"gold": 1, "scrap": 4}, "reward": [1, 1e-6], "load": 6}
    setup = steady(network={"slices": 1, "capacity": 8.5}, flows=keys, controller={"policy": "optimal"})
    for replication in range(5):
        [[gold, scrap]] = FlowSimulation(setup, replication, Admission).network.flows
        assert (gold > 0, scrap) == (True, 0)
