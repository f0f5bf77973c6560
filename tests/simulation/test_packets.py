"""The packet engine's queues: delay and loss."""

import math

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netsim
from netsim.model.network import SliceSetup
from netsim.scenario.building import build_scenario
from netsim.simulation.arrivals import Flow
from netsim.simulation.delays import delay_quantile
from netsim.simulation.network import Network, OutsideLoad
from netsim.simulation.packets.engine import PacketEngine
from netsim.simulation.packets.queueing import PacketQueue
from netsim.simulation.tally import SliceTally
from tests.helpers import assert_near, flows

PACKET_ENGINE = {"engine": "packet", "arrivals": 100}


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= 4 * stats.sem(values)


def engine_of(scenario, seed=0):
    """The engine on its own, with the network that feeds it."""
    setup, env = build_scenario(scenario).points[0].setup, simpy.Environment()
    network = Network(env, setup)
    return env, network, PacketEngine(env, setup, network, np.random.default_rng(seed))


def queue_of(capacity, batch=1, buffer=None):
    """A queue of equal packets."""
    return PacketQueue(SliceSetup(None, capacity, capacity, capacity, buffer), 0, batch, np.random.default_rng(0))


def steady(rate, slots=15_000, outside=(0.0, 0.0), **network_keys):
    """Ten runs of one flow that stays, on a slice of capacity 10 with this cross traffic and lost capacity."""
    network_keys |= {"slices": 1, "capacity": 10, "slot": 1}
    scenario = flows(network=network_keys, flows={"rates": [rate]}, controller={"policy": "oracle"}, run=PACKET_ENGINE)
    tallies = [SliceTally() for _ in range(10)]
    for seed, tally in enumerate(tallies):
        env, network, engine = engine_of(scenario, seed)
        network.set_outside_load(0, OutsideLoad(0, *outside), 0)
        network.start_flow(0, Flow(0, 0, 1e9, 0, 1), 0)
        env.run(slots)
        engine.report([tally])
    return tallies


@pytest.mark.parametrize(
    ("size_cv", "batch", "delay"),
    [
        pytest.param(1, 1, 1 / (10 - 7), id="M/M/1"),
        pytest.param(0, 1, 0.1 + 0.7 * 0.1 / (2 * 0.3), id="M/D/1"),
        pytest.param(0.5, 1, 0.1 + 0.7 * 0.1 * 1.25 / (2 * 0.3), id="M/G/1"),
        pytest.param(1, 3, (3 + 1) / 2 / (10 - 7), id="batches into M/M/1"),
    ],
)
def test_delay_on_a_steady_slice_is_pollaczek_khinchines(size_cv, batch, delay):
    assert_mean([tally.delay / tally.packets for tally in steady(7, packet_size_cv=size_cv, batch=batch)], delay)


@pytest.mark.parametrize("share", [0.5, 0.99])
def test_delay_in_m_m_1_is_exponential(share):
    assert_mean([delay_quantile([tally.delays], share) for tally in steady(7)], -math.log(1 - share) / (10 - 7))


@pytest.mark.parametrize(("rate", "buffer"), [(7, 0), (7, 4), (9.5, 20), (14, 6)])
def test_loss_and_delay_with_a_buffer_are_those_of_m_m_1_n(rate, buffer):
    occupancy = (rate / 10) ** np.arange(buffer + 2)
    occupancy /= occupancy.sum()
    tallies = steady(rate, slots=70_000, buffer=buffer)  # long enough for the queue to rewind its clock
    assert_mean([tally.lost / tally.packets for tally in tallies], occupancy[-1])
    by_little = occupancy @ np.arange(buffer + 2) / (rate * (1 - occupancy[-1]))
    assert_mean([tally.delay / (tally.packets - tally.lost) for tally in tallies], by_little)


@given(st.floats(1e-3, 1e6), st.integers(1, 300), st.floats(0.01, 1))
def test_the_histogram_finds_any_quantile_to_a_bin(capacity, packets, share):
    """One batch of equal packets leaves at 1, 2, 3, … service times."""
    queue, tally = queue_of(capacity, packets), SliceTally()
    queue.serve(np.array([packets]))
    queue.report(tally)
    assert delay_quantile([tally.delays], share) == pytest.approx(math.ceil(share * packets) / capacity, rel=1 / 63)


def test_a_study_reports_the_loss_and_the_delay_of_each_slice():
    # One flow fits on a slice at a time, so its packets meet a queue at load 6, which settles within a few slots.
    scenario = flows(
        network={"capacity": {"wide": 10, "narrow": 8}, "slot": 0.001, "buffer": {"narrow": 3}},
        flows={"rates": [6]},
        controller={"policy": "oracle"},
        run={"engine": "packet", "arrivals": 40, "replications": 10},
    )
    wide, narrow = netsim.run(scenario).slices.to_dict("records")
    assert (wide["packet_loss"], wide["packet_delay_p99"]) == pytest.approx((0, math.log(100) / 4), rel=0.03)
    assert_near(narrow, "packet_loss", 0.75**4 * 0.25 / (1 - 0.75**5), 10)


def test_packet_delay_counts_the_packets_of_flows_that_come_and_go():
    # One flow fits at a time, so packets meet an M/M/1 queue at load 6, which settles within a few slots.
    scenario = flows(
        network={"slices": 1, "capacity": 10, "slot": 0.002}, flows={"rates": [6]}, controller={"policy": "oracle"}
    )
    overrides = {"run.engine": "packet", "run.arrivals": 50, "run.replications": 1}
    assert_mean(netsim.run(scenario, overrides, {"run.seed": range(10)}).summary.packet_delay, 1 / (10 - 6))


def test_admission_control_holds_a_delay_target_that_the_capacity_alone_does_not():
    scenario = flows(
        network={"slices": 1, "capacity": 10.5, "slot": 0.0005},
        flows={"rates": [2], "load": 1.2},
        controller={"criterion": "any"},
        run={"engine": "packet", "arrivals": 150, "replications": 1, "warmup": 3},
    )
    seeds = {"run.seed": range(5)}
    free, held = (netsim.run(scenario, target, seeds) for target in ({}, {"network.max_delay": 0.5}))
    assert held.flows.load_0.max() == 8  # the limit is 10.5 − 1/0.5
    assert held.summary.packet_delay.max() < 0.5 < free.summary.packet_delay.min()


def test_a_fade_serves_the_queue_at_the_capacity_that_is_left_and_cross_traffic_joins_it():
    tallies = steady(3, outside=(1.5, 4.0))
    assert_mean([tally.packets / 15_000 for tally in tallies], 3 + 1.5)
    assert_mean([tally.delay / tally.packets for tally in tallies], 1 / (6 - 4.5))


@pytest.mark.parametrize("packets", [5, 40_000])
@pytest.mark.parametrize("outage", [3, 70_000])
def test_packets_wait_through_an_outage_and_are_then_served_at_the_new_capacity(packets, outage):
    queue, tally = queue_of(capacity=100, batch=packets), SliceTally()
    queue.set_capacity(0)
    queue.serve(np.array([packets] + [0] * (outage - 1)))
    queue.set_capacity(25)
    for _ in range(20):
        queue.serve(np.zeros(100, np.int64))
    queue.set_capacity(1)  # all have left by now
    queue.report(tally)
    # The batch arrives somewhere in the first slot.
    assert tally.delay / packets == pytest.approx(outage - 0.5 + (packets + 1) / 2 / 25, abs=0.5)
    assert delay_quantile([tally.delays], 0.8) == pytest.approx(outage - 0.5 + 0.8 * packets / 25, abs=0.6, rel=0.02)


def test_a_full_buffer_drops_every_packet_during_an_outage():
    queue = queue_of(capacity=10, buffer=4)
    queue.set_capacity(0)
    queue.serve(np.full(50, 3))
    assert queue.ever_lost == 150 - 5


@given(st.lists(st.tuples(st.sampled_from([0, math.sqrt(2), math.pi]), st.integers(1, 9)), min_size=1, max_size=8))
def test_delays_under_a_changing_capacity_are_those_of_serving_slot_by_slot(stretches):
    queue, tally = queue_of(capacity=4, batch=30), SliceTally()
    queue.set_capacity(0)
    queue.serve(np.array([30]))
    for capacity, slots in [*stretches, (4, 9)]:
        queue.set_capacity(capacity)
        queue.serve(np.zeros(slots, np.int64))
    queue.report(tally)
    served = np.cumsum([0, *(capacity for capacity, slots in [*stretches, (4, 9)] for _ in range(slots))])
    slots = np.searchsorted(served, np.arange(1, 31))  # in which each packet leaves
    leaves = slots - (served[slots] - np.arange(1, 31)) / (served[slots] - served[slots - 1])
    arrival = queue_of(capacity=1e9, batch=30)  # the same draws tell when in its slot the batch came
    arrival.set_capacity(0)
    arrival.serve(np.array([30]))
    arrival.report(first_slot := SliceTally())
    assert tally.delay == pytest.approx(first_slot.delay + leaves.sum())
