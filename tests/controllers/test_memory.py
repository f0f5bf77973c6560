"""`memory` in simulated networks."""

import subprocess
import sys

import numpy as np
import pytest

import netsim
from netsim.inference import criteria
from netsim.model.problem import BLOCK
from netsim.scenario.building import build_scenario
from netsim.simulation.replication import simulate
from netsim.theory import erlang_b
from tests.helpers import assert_near, exceeds, flows, merged, snapshots

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

BASE = flows(
    network={"slices": 3, "capacity": 13.5},
    flows={"rates": [1, 2, 4, 7], "load": 0.6},
    controller={"policy": "memory"},
    run={"arrivals": 1500},
)
EVERY_CRITERION = {"controller.criterion": list(criteria.NAMES)}
PACKETS = {"engine": "packet", "arrivals": 400}
VARIANTS = {
    "other tenants": {"flows": {"load": 0.4, "background": 0.3}},
    "unequal and reserved slices": {
        "network": {"capacity": [30, 12.5, 6]},
        "flows": {"mean_duration": [3, 1, 0.5, 1], "allowed": {"rate 1": [1, 2], "rate 4": [0]}, "background": 0.1},
        "controller": {"tolerance": [2, 1, 0.5]},
    },
    "tolerance 0": {"network": {"capacity": 13}, "controller": {"tolerance": 0}},
    "Bernoulli counts": {"network": {"capacity": 0.9, "traffic": "bernoulli"}, "flows": {"rates": [0.2, 0.4]}},
    "batches": {"network": {"batch": 4}, "controller": {"dispersion": 4}},
    "slots that take time": {"network": {"slot": 0.001}, "flows": {"load": 0.4, "background": 0.2}},
    "the packet engine": {"network": {"slot": 0.001}, "run": PACKETS},
    "on/off traffic": {
        "network": {"slices": 2, "capacity": 12.5, "slot": 0.0001, "traffic": "on-off"},
        "flows": {"rates": [2], "load": 1, "on": 0.0002, "off": 0.0004},
        "controller": {"dispersion": "auto", "tolerance": 1.5},
        "run": PACKETS | {"warmup": 2},
    },
    "rates with no common step to speak of": {
        "network": {"capacity": [60, 45, 20]},
        "flows": {"rates": [0.0712345678901, np.pi], "shares": [6, 1], "load": 0.9},
        "controller": {"tolerance": "8%"},
        "run": {"arrivals": 600, "warmup": 3},
    },
    "a profile": {"flows": {"profile": [1, 3], "period": 20, "background": 0.1}},
    "declared rates and reserves that are no multiples of the step": {
        "flows": {"declared": [1.3, 0.7, 5.25, 6.1]},
        "controller": {"reserve": [2.4, 0, 0.35, 0], "tolerance": 0.8},
    },
    "an inclusive limit": {"network": {"capacity": 14, "inclusive": True}},
    "requests that give up": {"network": {"slot": 0.0005}, "flows": {"patience": 0.006}},
    "a steady start": {"run": {"start": "steady", "warmup": 0}},
}


def rows(sweep=None, **tables):
    return [row for _, row in netsim.run(merged(BASE, tables), sweep=sweep, workers=1).summary.iterrows()]


@pytest.mark.parametrize("variant", VARIANTS)
def test_it_is_seldom_wrong_and_always_decides(variant):
    for row in rows(EVERY_CRITERION, **VARIANTS[variant]):
        assert not exceeds(row.wrong, row.decisions, 0.01)
        assert row.undecided == 0
        assert 0 < row.slots < 400


def large_network(capacity, criterion, arrivals):
    """Videos and calls on slices that hold hundreds or thousands of them."""
    traffic = {"rates": [0.5, 0.01], "mean_duration": [1800, 180], "shares": [1, 3], "load": 1.05}
    tables = {
        "network": {"slices": 2, "capacity": capacity, "slot": 0.001},
        "flows": traffic,
        "controller": {"criterion": criterion, "tolerance": "2%"},
        "run": {"start": "steady", "warmup": 0, "arrivals": arrivals},
    }
    return simulate(build_scenario(merged(BASE, tables)).points[0].setup, 0)


@pytest.mark.parametrize(("capacity", "criterion"), [(100, "any"), (100, "least-loaded"), (1000, "any")])
def test_on_large_slices_that_block_it_is_seldom_wrong(capacity, criterion):
    """Its mistakes come in runs here, so the run is long and the margin is δ itself."""
    tally = large_network(capacity, criterion, 20_000)
    assert sum(tally.blocked) > 100
    assert tally.wrong < 2 * 0.01 * 20_000
    assert tally.undecided == tally.dropped == 0


def test_a_departure_that_may_just_have_happened_does_not_keep_it_from_blocking():
    still, moving = rows({"network.slot": [0, 0.0002]}, controller={"delta": 1e-4, "criterion": "least-loaded"})
    assert moving.slots < 1.5 * still.slots
    assert moving.blocking == pytest.approx(still.blocking, abs=0.015)


def test_packing_holds_delta_where_loads_often_move_during_a_measurement():
    [row] = rows(network={"slot": 0.002}, controller={"criterion": "packing"}, run={"arrivals": 4000})
    assert row.wrong / row.decisions <= 0.01


def test_batches_mislead_it_unless_it_is_told_their_dispersion():
    [row] = rows(network={"batch": 4}, controller={"criterion": "packing"})
    assert exceeds(row.wrong, row.decisions, 0.01)


def test_it_measures_a_fraction_of_what_top_two_does():
    found = rows(EVERY_CRITERION | {"controller.policy": ["memory", "top-two"]})
    for ours, theirs in zip(found[::2], found[1::2], strict=True):
        assert ours.slots < theirs.slots / 4


def test_answers_given_at_ninety_per_cent_are_right_about_that_often():
    traffic = {"rates": [1, 3], "load": 1.2}
    [row] = rows(network={"capacity": 30.5}, flows=traffic, controller={"criterion": "packing", "delta": 0.1})
    assert 0.03 < row.wrong / row.decisions <= 0.1


def test_with_one_class_it_blocks_by_erlang_b():
    [row] = rows(
        network={"capacity": 4.5},
        flows={"rates": [1], "load": None, "arrival_rate": 11},
        controller={"delta": 1e-4},
        run={"replications": 8},
    )
    assert_near(row, "blocking", erlang_b(12, 11), 8)


@pytest.mark.parametrize(
    "tables",
    [
        {"controller": {"assumed_duration": 0.1}},
        {"flows": {"load": 0.3, "background": 0.3}, "controller": {"assumed_background": 0}},
    ],
)
def test_grossly_misled_it_learns_to_doubt(tables):
    assert all(row.wrong / row.decisions < 0.03 for row in rows(EVERY_CRITERION, **tables))


def test_flows_that_arrive_together_are_placed_without_measuring(tmp_path):
    log = tmp_path / "calls.csv"
    log.write_text("time,duration\n" + "0,5\n" * 8 + "100,5\n")
    scenario = {"network": {"slices": 2, "capacity": 3.5}, "flows": {"rates": [1], "replay": log}}
    keys = {"controller.policy": "memory", "controller.criterion": "packing", "run.replications": 1, "run.record": 9}
    found = netsim.run(scenario, keys, workers=1).flows
    first = found["slice"][0]
    assert list(found.outcome) == ["admit"] * 6 + ["block"] * 2 + ["admit"]
    assert list(found["slice"][:6]) == [first] * 3 + [1 - first] * 3
    assert not found.slots[:8].any()


def test_a_decision_cut_off_at_max_slots_leaves_its_counts_for_the_next():
    [row] = rows(controller={"criterion": "packing", "max_slots": 5})
    assert row.undecided > 0.1 * row.decisions
    assert row.slots <= 5
    assert not exceeds(row.wrong, row.decisions, 0.01)


def test_its_band_holds_the_true_load_nine_times_in_ten():
    tables = {"network": {"capacity": 80.5}, "flows": {"load": 0.9}, "run": {"arrivals": 2000, "record": 2000}}
    tally = simulate(build_scenario(merged(BASE, tables)).points[0].setup, 0)
    loads = np.array([arrival.loads for arrival in tally.log])
    for row, arrival in enumerate(tally.log):
        if arrival.slice is not None:
            loads[row, arrival.slice] += arrival.rate
    _, lows, highs = map(np.array, zip(*tally.beliefs, strict=True))
    assert 0.87 < ((lows - 1e-9 <= loads) & (loads <= highs + 1e-9)).mean() < 0.97


def test_snapshots_are_refused():
    with pytest.raises(netsim.InputError, match="nothing to remember"):
        netsim.run(snapshots([1, 2], 3, controller={"policy": "memory"}))


TOO_LARGE = [
    ({"flows": {"rates": [1, 1e-5]}, "controller": {"tolerance": 0}}, r"controller\.tolerance.*10,000"),
    ({"network": {"slices": 500, "capacity": 500.5}}, r"controller\.policy.*500 slices × 4 classes"),
    ({"flows": {"rates": [1, 1e-9]}, "controller": {"tolerance": 1}}, r"flows\.rates.*memory's limit"),
    ({"controller": {"delta": 1e-15}}, r"controller\.delta"),
]


@pytest.mark.parametrize(("tables", "message"), TOO_LARGE)
def test_past_its_limits_it_is_refused(tables, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.run(merged(BASE, tables))


def test_the_tolerance_that_the_refusal_advises_is_taken():
    build_scenario(merged(BASE, {"flows": {"rates": [1, 1e-5]}, "controller": {"tolerance": "0.1%"}}))


def test_a_refusal_waits_for_no_compiler():
    code = f"""
import sys, netsim
try:
    netsim.Memory({merged(BASE, TOO_LARGE[0][0])})
except netsim.InputError:
    print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("policy", ["memory", "priced"])
def test_a_run_says_that_it_is_told_the_true_rates_of_flows_that_declare_others(policy):
    def said(**keys):
        tables = {"flows": {"declared": [1, 2, 5, 9]}, "controller": {"policy": policy} | keys}
        return " ".join(build_scenario(merged(BASE, tables)).warnings)

    assert f"{policy} is told the true mean rate of 'rate 4' and 'rate 7'," in said()
    assert "true mean rate of 'rate 7'," in said(assumed_rates={"rate 4": 5})
    assert not said(assumed_rates=[1, 2, 4, 7])


@pytest.mark.parametrize("policy", ["memory", "priced"])
def test_with_assumed_rates_it_learns_nothing_of_the_true_ones(policy):
    """Flows that arrive together are placed without measuring, so only the assumed rate says how many fit."""

    def admitted(true_rate):
        traffic = {"rates": [true_rate], "declared": 2.5, "load": None, "arrival_rate": 1}
        tables = {"network": {"slices": 1}, "flows": traffic, "controller": {"assumed_rates": 2.5, "policy": policy}}
        setup = build_scenario(merged(BASE, tables)).points[0].setup
        controller = setup.controller.start(setup.context(0))
        return [controller.begin(0, 0.0) >= 0 for _ in range(7)]

    assert admitted(1) == admitted(4) == [True] * 5 + [False] * 2


def test_first_fit_takes_a_classes_own_slice_and_then_the_shared_one():
    traffic = {"rates": {"call": 4}, "allowed": {"call": [2, 0]}}
    setup = build_scenario(merged(BASE, {"flows": traffic, "controller": {"criterion": "first-fit"}})).points[0].setup
    controller = setup.controller.start(setup.context(0))
    assert [controller.begin(0, 0.0) for _ in range(7)] == [2, 2, 2, 0, 0, 0, BLOCK]


@pytest.mark.parametrize("background", [0, 0.3])
def test_first_fit_holds_delta_with_many_earlier_slices_that_are_nearly_full(background):
    traffic = {"rates": [1, 3], "load": 0.9 - background, "background": background}
    keys = {"criterion": "first-fit", "delta": 0.05}
    [row] = rows(network={"slices": 10, "capacity": 9.5}, flows=traffic, controller=keys, run={"arrivals": 2500})
    assert 0.005 < row.wrong / row.decisions <= 0.05
