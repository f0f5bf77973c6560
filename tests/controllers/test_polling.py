"""`polling`: what it is told, what it learns, and that it keeps overloads under δ."""

import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import netsim
from netsim.model.problem import BLOCK
from netsim.scenario.building import build_scenario
from netsim.simulation.replication import simulate
from tests.helpers import exceeds, flows
from tests.simulation.setups import with_controller

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
NETWORK = flows(
    network={"slices": 2, "capacity": 40, "slot": 0.02},
    flows={"rates": [0.5, 1], "load": 1, "mean_duration": 200},
    controller={"policy": "polling"},
    run={"arrivals": 4000, "replications": 1},
)


def setup_with(keys=None):
    return build_scenario(NETWORK, keys).points[0].setup


def started(keys=None):
    setup = setup_with({"controller.poll_interval": 1} | (keys or {}))
    return setup.controller.start(setup.context(replication=0))


def polled(controller, counts_of, polls):
    """Answer its polls from a function of the slice. Returns the slices that it asked for."""
    slices = []
    for _ in range(polls):
        time, k = controller.next_poll()
        controller.counted(k, counts_of(k), time, 1)
        slices.append(k)
    return slices


def result(keys):
    [row] = netsim.run(NETWORK, keys).summary.itertuples()
    return row


class Listener:
    """Passes every call on to a controller, and notes it with its result."""

    def __init__(self, controller, calls):
        self._controller, self._calls = controller, calls

    def __getattr__(self, name):
        if not callable(member := getattr(self._controller, name)):
            return member
        return lambda *given: self._calls.append((name, given, answer := member(*given))) or answer


def test_its_answers_follow_from_its_counts_and_the_declared_rates_alone():
    told = {"flows.declared": [1, 2], "controller.poll_interval": 1, "run.arrivals": 500}
    setup, calls = setup_with(told), []
    start = setup.controller.start
    simulate(with_controller(setup, lambda it: Listener(start(it), calls), poll_rate=lambda _: 1.0), 0)
    assert {name for name, _, _ in calls} <= {"begin", "next_poll", "counted", "belief"}
    assert {answer for name, _, answer in calls if name == "begin"} == {0, 1, BLOCK}

    # A controller that was set up for quite another network says the same, given the same counts.
    other = setup_with(told | {"flows.rates": [3, 0.1], "flows.mean_duration": 7, "flows.load": 0.2})
    assert other.controller == setup.controller
    context = other.context(replication=0)
    classes = tuple(known._replace(rate=None, peak=None) for known in context.classes)
    twin = other.controller.start(replace(context, classes=classes, step=Fraction(1), starts_empty=False))
    assert all(getattr(twin, name)(*arguments) == answer for name, arguments, answer in calls)


def test_by_default_it_polls_five_times_for_a_request_and_no_request_waits():
    row = result({})
    assert (row.slots, row.wait) == (pytest.approx(5, rel=4 / math.sqrt(4000)), 0)
    assert setup_with({"network.slot": 10}).controller.interval == 10


def test_an_interval_under_a_slot_is_refused():
    with pytest.raises(netsim.InputError, match=r"controller.poll_interval: must be at least one slot, 0.02, not 0.01"):
        setup_with({"controller.poll_interval": 0.01})


ON_OFF = {"network.traffic": "on-off", "flows.on": 1, "flows.off": 2}
FADES = {"conditions.fade.capacity": ["100%", "60%"], "conditions.fade.mean_time": [600, 200]}
HARD = {
    "packing": {"controller.criterion": "packing"},
    "bursts that outlast the interval": ON_OFF,
    "the packet engine": ON_OFF | {"run.engine": "packet", "run.arrivals": 1000},
    "fades": FADES | {"controller.criterion": "first-fit"},
    "other tenants": {"flows.load": 0.6, "flows.background": 0.4},
    "rates that differ": {"flows.rate_cv": 1},
    "understated rates": {"flows.declared": [0.25, 0.5]},
    "a full network from the first request": ON_OFF | {"run.start": "steady", "run.warmup": 0, "run.arrivals": 500},
}


@pytest.mark.parametrize("keys", HARD.values(), ids=HARD)
def test_it_keeps_overloads_under_delta_and_the_slices_busy(keys):
    row, oracle = result(keys), result(keys | {"controller.policy": "oracle"})
    assert not exceeds(row.overloads, row.decisions, 0.01)
    assert row.wrong == row.overloads
    assert row.utilisation > 0.8 * oracle.utilisation


@pytest.mark.parametrize("usage", [0.25, 2])
def test_it_learns_how_much_flows_overstate_and_how_long_they_last(usage):
    setup, kept = setup_with({"flows.declared": [0.5 / usage, 1 / usage], "flows.load": 0.8}), []
    start = setup.controller.start
    simulate(with_controller(setup, lambda it: kept.append(start(it)) or kept[0], poll_rate=lambda _: 1.0), 0)
    learned = kept[0].state()["slices"]
    for mean, variance in zip(learned["usage"], learned["usage_variance"], strict=True):
        assert abs(mean - usage) < 4 * math.sqrt(variance) < 0.6 * usage
    rounds_in_a_flow = 200 / (2 * setup.controller.interval)
    assert np.mean(learned["departure_rate"]) == pytest.approx(1 / rounds_in_a_flow, rel=0.4)


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_its_band_holds_a_drifting_load_and_is_about_as_narrow_as_that_of_the_best_filter(correlation):
    rng, steps, drift, noise = np.random.default_rng(0), 30_000, 0.5, 40
    loads = 2000 + np.cumsum(rng.normal(0, drift, steps))
    errors = signal.lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(0, noise, steps))
    controller, bands = started({"network.slices": 1, "network.capacity": 2500}), []
    for time, count in enumerate(np.round(loads + errors).astype(int).tolist()):
        controller.counted(0, count, time, 1)
        bands += controller.loads(time) if time >= 5000 and time % 50 == 0 else []
    _, low, high = np.transpose(bands)
    assert np.mean((low < loads[5000::50]) & (loads[5000::50] < high)) > 0.82  # it should be 0.9
    best = math.sqrt(drift * noise * math.sqrt((1 + correlation) / (1 - correlation)))
    assert np.mean(high - low) < 1.5 * 2 * 1.645 * best


def test_it_admits_nothing_until_it_knows_a_slice_and_stops_when_its_counts_do():
    controller = started()
    assert controller.begin(0, 0.0) == BLOCK
    polled(controller, lambda k: 0, 4)
    assert controller.begin(0, 4.0) == BLOCK
    polled(controller, lambda k: 0, 20)
    assert controller.begin(0, 24.0) >= 0
    assert controller.begin(0, 100.0) == BLOCK


def test_a_burst_of_requests_does_not_fill_a_slice_whose_flows_it_has_not_seen():
    controller = started({"network.slices": 1})
    polled(controller, lambda k: 0, 1000)
    assert 10 < sum(controller.begin(1, 1000.0) == 0 for _ in range(100)) < 25


def test_it_polls_a_slice_that_is_far_from_full_less_often():
    controller, rng = started(), np.random.default_rng(0)
    slices = polled(controller, lambda k: int(rng.poisson([39, 10][k])), 2000)
    assert np.mean(slices[1000:]) == pytest.approx(1 / 5, abs=0.01)


def test_a_long_count_is_not_expected_to_show_a_flow_that_started_near_its_end():
    controller = started({"network.slices": 1, "flows.rates": [8, 1]})
    for time in range(0, 400, 2):
        controller.counted(0, 10 * 100, time, 100)
    assert controller.begin(0, 399.8) == 0
    controller.counted(0, 10 * 100 + 8 * 10, 400, 100)
    assert controller.loads(400)[0][0] == pytest.approx(18, abs=0.2)


STEPS = st.tuples(st.sampled_from([0, 1e-6, 1, 1, 1e4]), st.integers(0, 1), st.sampled_from([0, 1, 30, 10**9]))


@given(st.lists(st.tuples(STEPS, st.sampled_from([0.5, 1, 10**6])), max_size=30))
def test_whatever_it_is_told_its_bands_are_sound_and_a_restored_copy_goes_on_alike(steps):
    controller, copy, time = started(), started(), 60.0
    polled(controller, lambda k: 5 + k, 60)
    controller.begin(0, time)
    copy.restore(json.loads(json.dumps(controller.state())))
    for (gap, k, count), slots in steps:
        time += gap
        for each in controller, copy:
            each.counted(k, count, time, slots)
        assert controller.begin(k, time) == copy.begin(k, time)
        assert all(0 <= low <= mean <= high < math.inf for mean, low, high in controller.loads(time))
    assert copy.state() == controller.state()
