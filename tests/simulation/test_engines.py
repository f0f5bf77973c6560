"""What counts show on both engines: traces, on/off traffic, rates that differ, and outside loads."""

import math
from fractions import Fraction

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netsim
from netsim.scenario.building import build_scenario
from netsim.simulation.arrivals import Flow
from netsim.simulation.engine import flow_engine
from netsim.simulation.network import Network, OutsideLoad
from netsim.simulation.packets.engine import PacketEngine
from tests.helpers import ROOT, assert_near, exceeds, flows, standard_error

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
TRACE = [3, 0, 1, 0, 0, 7, 2, 9, 8, 0]


@pytest.fixture(scope="module", params=["flow", "packet"])
def engine(request):
    return request.param


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "counts.csv"
    path.write_text("packets\n" + "\n".join(map(str, TRACE)))
    return {"traffic": "trace", "rates": None, "traces": {"call": str(path)}}


class Bench:
    """An engine on its own, with slots of length 1."""

    def __init__(self, engine, traffic="poisson", slices=1, capacity=1000, **flow_keys):
        network = {"slices": slices, "capacity": capacity, "slot": 1, "traffic": traffic}
        scenario = flows(network=network, flows=flow_keys, controller={"policy": "oracle"}, run={"engine": engine})
        self.setup, self.env = build_scenario(scenario).points[0].setup, simpy.Environment()
        self.network = Network(self.env, self.setup)
        make = PacketEngine if engine == "packet" else flow_engine
        self.engine = make(self.env, self.setup, self.network, np.random.default_rng(0))

    def start(self, duration=1e9, offset=0.0, factor=1, k=0):
        size = round(self.setup.classes[0].rate / self.setup.load_step * factor)
        self.network.start_flow(k, flow := Flow(0, 0, duration, offset, size), self.env.now)
        return flow

    def counts(self, number, apart=1, k=0):
        """Measure single slots, with no event between them."""
        counts = np.array([self.engine.count(k, each * apart) for each in range(number)])
        self.env.run(self.env.now + number * apart)
        return counts

    def totals(self, number, slots):
        self.engine.sent()
        return np.array([self.env.run(self.env.now + slots) or self.engine.sent()[0] for _ in range(number)])


def assert_mean(values, expected, batches=30):
    """Neighbouring values may be correlated, so the standard error is that of batch means."""
    means = [batch.mean() for batch in np.array_split(np.asarray(values, float), batches)]
    assert abs(np.mean(means) - expected) <= 4 * stats.sem(means)


@given(st.lists(st.tuples(st.sampled_from(["start"] * 3 + ["cut"]), st.integers(0, 1), st.integers(0, 9)), max_size=25))
def test_looping_flows_send_their_trace_from_their_own_offsets_until_they_are_cut(engine, trace, steps):
    bench, running = Bench(engine, slices=2, trace_order="loop", **trace), {}
    for action, k, number in steps:
        if action == "start":
            for _ in range(number):  # enough to outgrow the table of flows
                running[bench.start(offset=(number + 0.5) / 10, k=k)] = number - bench.env.now
        elif running:
            bench.network.end_flow(flow := list(running)[number % len(running)], bench.env.now)
            del running[flow]
        slots, shifts = bench.env.now + 61 * np.arange(3), [shift for flow, shift in running.items() if flow.slice == k]
        expected = [sum(TRACE[int(slot + shift) % 10] for shift in shifts) for slot in slots]
        assert bench.counts(3, apart=61, k=k).tolist() == expected


def test_totals_hold_every_packet_of_a_flow_that_ends_between_two_of_them(engine, trace):
    bench = Bench(engine, trace_order="loop", **trace)
    bench.start(duration=1203.5)
    assert bench.totals(3, 700).tolist() == [70 * sum(TRACE), 50 * sum(TRACE) + sum(TRACE[:3]), 0]


@pytest.mark.parametrize("apart", [1, 3, 10])
def test_a_resampled_trace_has_the_covariance_of_the_stationary_bootstrap(engine, trace, apart):
    bench, deviations = Bench(engine, **trace), np.array(TRACE) - np.mean(TRACE)
    for _ in range(4):
        bench.start()
    errors = bench.counts(6000, apart) - 4 * np.mean(TRACE)
    assert_mean(errors, 0)
    assert_mean(errors**2, 4 * np.var(TRACE))
    with_no_jump = (1 - 2 / len(TRACE)) ** apart
    assert_mean(errors[1:] * errors[:-1], 4 * with_no_jump * np.mean(deviations * np.roll(deviations, apart)))


def test_a_measurement_as_long_as_the_trace_has_noise_unless_the_trace_loops(engine, trace):
    resampled, looped = Bench(engine, **trace), Bench(engine, trace_order="loop", **trace)
    resampled.start(), looped.start()
    assert looped.totals(50, len(TRACE)).std() == 0 < resampled.totals(50, len(TRACE)).std()


def test_an_on_off_flow_sends_evenly_at_its_peak_until_it_ends(engine):
    bench = Bench(engine, "on-off", rates=[0.625], on=50, off=150)
    bench.start(duration=5000)
    sent = bench.counts(5000)
    assert not bench.counts(100).any()
    well_inside = sent[1:-1][(sent[:-2] > 1) & (sent[2:] > 1)]
    assert np.isin(well_inside, [2, 3]).mean() > 0.99
    assert well_inside.mean() == pytest.approx(2.5, abs=0.02)


MEMORY, ON_OFF_VARIANCE = 2 * 6 / (2 + 6), 30 * 20**2 * 0.25 * 0.75  # of 30 flows with a peak of 20, on 2 slots in 8


@pytest.mark.parametrize("window", [1, 40])
def test_on_off_flows_are_stationary_from_the_start_with_the_variance_of_theory(engine, window):
    bench, totals = Bench(engine, "on-off", rates=[5], on=2, off=6), []
    for _ in range(300):
        for _ in range(30):
            bench.start(duration=window)
        totals += bench.totals(1, window + 1).tolist()
    assert_mean(totals, 30 * 5 * window)
    variance = 2 * ON_OFF_VARIANCE * MEMORY * (window - MEMORY * (1 - math.exp(-window / MEMORY)))
    assert_mean((np.array(totals) - 30 * 5 * window) ** 2, variance)


@pytest.mark.parametrize("apart", [1, 2, 4])
def test_on_off_slots_some_way_apart_have_the_covariance_of_theory(engine, apart):
    bench = Bench(engine, "on-off", rates=[5], on=2, off=6)
    for _ in range(30):
        bench.start()
    errors = bench.counts(8000, apart) - 30 * 5
    assert_mean(errors, 0)
    covariance = ON_OFF_VARIANCE * MEMORY**2 * math.exp(-apart / MEMORY) * 2 * (math.cosh(1 / MEMORY) - 1)
    assert_mean(errors[1:] * errors[:-1], covariance)


@pytest.mark.parametrize("traffic", ["poisson", "bernoulli", "on-off", "trace"])
def test_counts_show_a_flows_own_rate_with_the_cross_traffic_and_the_lost_capacity(engine, trace, traffic):
    keys = {"trace": trace, "on-off": {"rates": [0.5], "on": 2, "off": 3}}.get(traffic, {"rates": [0.5]})
    bench = Bench(engine, capacity=1, **{"traffic": traffic, "rate_cv": 1} | keys)
    bench.start(factor=0.37)
    for cross, lost in (0.25, 0.5), (0.0, 0.125), (0.0, 0.0):
        steps = round(Fraction(cross + lost) / bench.setup.load_step)
        bench.network.set_outside_load(0, OutsideLoad(steps, cross, lost), bench.env.now)
        load = 0.37 * float(bench.setup.classes[0].rate) + cross + lost
        assert_mean(counts := bench.counts(3000, apart=2), load)
        assert traffic != "bernoulli" or counts.max() == 1
    both = OutsideLoad(round(Fraction(0.75) / bench.setup.load_step), 0.25, 0.5)
    bench.network.set_outside_load(0, both, bench.env.now)
    assert_mean(bench.totals(60, 500), 500 * (load + 0.75))


def test_a_controller_meets_the_same_trace_traffic_on_both_engines():
    keys = {"controller.policy": "fixed", "controller.budget": 30, "run.replications": 8, "run.arrivals": 250}
    keys |= {"flows.mean_duration": 60, "flows.load": 1}
    study = netsim.run("replay", keys, {"run.engine": ["flow", "packet"], "controller.dispersion": [1]})
    flow, packet = study.summary.to_dict("records")
    for column in "blocking", "utilisation":
        assert_near(flow, column, packet[column], 8, standard_error(packet, column, 8))


def test_a_bursty_trace_breaks_delta_until_the_controller_allows_for_it():
    with pytest.warns(netsim.NetsimWarning, match="burstier than controller.dispersion = 1 "):
        study = netsim.run("replay", {"run.replications": 2}, {"controller.dispersion": [1, 6]})
    assert [exceeds(row.wrong, row.decisions, 0.01) for row in study.summary.itertuples()] == [True, False]
    counts = np.loadtxt(ROOT / "scenarios" / "generated-bursts.csv", skiprows=2)
    assert study.classes.rate.tolist() == pytest.approx([counts.mean()] * 2)


def test_a_trace_with_a_gap_of_years_is_not_replayed(tmp_path):
    (tmp_path / "times.csv").write_text("time\n0.5\n1.5\n1600000000.5\n")
    with pytest.raises(netsim.InputError, match=r"flows.traces: .*times.csv: too long to replay.*years"):
        netsim.run("replay", {"flows.traces": {"call": str(tmp_path / "times.csv")}})


def test_on_off_traffic_breaks_delta_until_the_dispersion_is_auto():
    scenario = flows(
        network={"capacity": 12.5, "slot": 0.0001, "traffic": "on-off"},
        flows={"rates": [2], "load": 1, "on": 0.0004, "off": 0.0008},
        controller={"policy": "top-two", "criterion": "any", "tolerance": 1.5},
        run={"arrivals": 500, "warmup": 2},
    )
    summary = netsim.run(scenario, sweep={"controller.dispersion": [1, "auto"]}).summary
    assert [exceeds(row.wrong, row.decisions, 0.01) for row in summary.itertuples()] == [True, False]
