"""Packets: delay, loss, on/off traffic and replayed traces."""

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
from netsim.simulation.network import Network
from netsim.simulation.packets.engine import PacketEngine
from netsim.simulation.packets.queueing import PacketQueue
from netsim.simulation.tally import SliceTally
from tests.helpers import ROOT, assert_near, exceeds, flows

PACKET_ENGINE = {"engine": "packet", "arrivals": 100}


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) <= 4 * stats.sem(values)


def engine_of(scenario, seed=0):
    """The engine on its own, with the network that feeds it."""
    setup, env = build_scenario(scenario).points[0].setup, simpy.Environment()
    network = Network(env, setup)
    return env, network, PacketEngine(env, setup, network, np.random.default_rng(seed))


def steady(rate, slots=15_000, **network_keys):
    """Ten runs of one flow that stays, on a slice of capacity 10."""
    network_keys |= {"slices": 1, "capacity": 10, "slot": 1}
    scenario = flows(network=network_keys, flows={"rates": [rate]}, controller={"policy": "oracle"}, run=PACKET_ENGINE)
    tallies = [SliceTally() for _ in range(10)]
    for seed, tally in enumerate(tallies):
        env, network, engine = engine_of(scenario, seed)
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
    queue, tally = (
        PacketQueue(SliceSetup(None, capacity, capacity, capacity), 0, packets, np.random.default_rng(0)),
        SliceTally(),
    )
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


def sent_in_slots(env, engine, slots, length=1):
    sent = []
    for _ in range(slots):
        env.run(env.now + length)
        sent += engine.sent()
    return np.array(sent)


def on_off(on, off, rate):
    tables = {"rates": [rate], "on": on, "off": off}
    network = {"slices": 1, "capacity": 1000, "slot": 1, "traffic": "on-off"}
    return flows(network=network, flows=tables, controller={"policy": "oracle"}, run=PACKET_ENGINE)


def test_an_on_off_flow_sends_evenly_at_its_peak_for_its_share_of_the_time():
    env, network, engine = engine_of(on_off(on=50, off=150, rate=0.625))
    network.start_flow(0, Flow(0, 0, 20_000, 0, 1), 0)
    sent = sent_in_slots(env, engine, 20_100)
    assert not sent[20_000:].any()
    well_inside = sent[1:-1][(sent[:-2] > 1) & (sent[2:] > 1)]
    assert np.isin(well_inside, [2, 3]).mean() > 0.99
    assert well_inside.mean() == pytest.approx(2.5, abs=0.02)


@pytest.mark.parametrize("window", [1, 40])
def test_on_off_flows_are_stationary_from_the_start_with_the_variance_of_theory(window):
    on, off, peak, many = 2.0, 6.0, 20, 30
    totals = []
    env, network, engine = engine_of(on_off(on, off, rate=5))
    for _ in range(500):
        for _ in range(many):
            network.start_flow(0, Flow(0, 0, window, 0, 1), env.now)
        totals += sent_in_slots(env, engine, 1, window + 1).tolist()
    memory = on * off / (on + off)
    variance = many * 2 * peak**2 * 0.25 * 0.75 * memory * (window - memory * (1 - math.exp(-window / memory)))
    assert_mean(totals, many * 5 * window)
    assert_mean((np.array(totals) - many * 5 * window) ** 2, variance)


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


def replaying(path, **tables):
    scenario = flows(
        network={"traffic": "trace", "slot": 0.02}, flows={"rates": None, "mean_duration": 20}, run=PACKET_ENGINE
    )
    scenario["flows"]["traces"] = {"call": str(path)}
    return {name: scenario.get(name, {}) | tables.get(name, {}) for name in scenario | tables}


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_flows_replay_their_trace_cyclically_from_their_own_offsets(tmp_path):
    trace = [3, 0, 1, 0, 0, 7, 2]
    (tmp_path / "counts.csv").write_text("packets\n" + "\n".join(map(str, trace)))
    env, network, engine = engine_of(replaying(tmp_path / "counts.csv", network={"slices": 1}))
    network.start_flow(0, Flow(0, 0, 1e9, 2.5 / 7, 1), 0)
    sent = sent_in_slots(env, engine, 10, 0.02).tolist()
    network.start_flow(0, Flow(0, 0, 600 * 0.02, 5.5 / 7, 1), env.now)
    sent += sent_in_slots(env, engine, 690, 0.02).tolist()
    assert sent == [trace[(2 + slot) % 7] + trace[(5 + slot - 10) % 7] * (10 <= slot < 610) for slot in range(700)]
    assert network.load(0) == 13 / 7


def test_a_bursty_trace_breaks_delta_until_the_controller_allows_for_it():
    with pytest.warns(netsim.NetsimWarning, match="burstier than controller.dispersion = 1 "):
        study = netsim.run("replay", {"run.replications": 2}, {"controller.dispersion": [1, 6]})
    assert [exceeds(row.wrong, row.decisions, 0.01) for row in study.summary.itertuples()] == [True, False]
    counts = np.loadtxt(ROOT / "scenarios" / "generated-bursts.csv", skiprows=2)
    assert study.classes.rate.tolist() == pytest.approx([counts.mean()] * 2)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_a_trace_with_a_gap_of_years_is_not_replayed(tmp_path):
    (tmp_path / "times.csv").write_text("time\n0.5\n1.5\n1600000000.5\n")
    with pytest.raises(netsim.InputError, match=r"flows.traces: .*times.csv: too long to replay.*years"):
        netsim.run(replaying(tmp_path / "times.csv"))


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_on_off_traffic_breaks_delta_until_the_dispersion_is_auto():
    scenario = flows(
        network={"capacity": 12.5, "slot": 0.0001, "traffic": "on-off"},
        flows={"rates": [2], "load": 1, "on": 0.0004, "off": 0.0008},
        controller={"policy": "top-two", "criterion": "any", "tolerance": 1.5},
        run={"engine": "packet", "arrivals": 500, "warmup": 2},
    )
    summary = netsim.run(scenario, sweep={"controller.dispersion": [1, "auto"]}).summary
    assert [exceeds(row.wrong, row.decisions, 0.01) for row in summary.itertuples()] == [True, False]
