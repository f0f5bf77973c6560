"""What `netsim.Memory` makes of counts that no request asked for, and what it says of the loads."""

import math
import re
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netsim
from netsim.live.saved import POLICIES
from tests.helpers import ROOT, exceeds, flows, merged
from tests.live.test_saving import started, use

LINK = {
    "network": {"capacity": [40.5], "slot": 0.01},
    "flows": {"rates": {"call": 1, "video": 6}, "mean_duration": 100, "load": 1},
    "controller": {"criterion": "any"},
}


def test_a_long_count_gives_bayes_posterior_where_slots_take_no_time():
    live = netsim.Memory(flows(network={"slices": 1, "capacity": 200.5}, flows={"rates": [1]}))
    live.observe(0, 730, 0, slots=7)
    [(estimate, low, high)], posterior = live.loads(0).to_numpy(), stats.gamma(731, scale=1 / 7)
    assert estimate == pytest.approx(posterior.mean(), abs=0.01)
    assert (low, high) == pytest.approx(posterior.interval(0.9), abs=0.51)


def test_the_estimate_falls_as_flows_leave():
    live = netsim.Memory(flows(network={"slices": 1, "capacity": 400.5}, flows={"rates": [1]}))
    live.observe(0, 200 * 10**4, 50, slots=10**4)
    [(estimate, low, high)], left = live.loads(51).to_numpy(), stats.binom(200, math.exp(-1))
    assert estimate == pytest.approx(left.mean(), abs=0.2)
    assert (low, high) == pytest.approx(left.interval(0.9), abs=1)


@pytest.mark.parametrize("load", [3.3, 417.0, 431.0, 1190.0])
def test_a_sharp_count_finds_any_load_of_a_large_slice(load):
    link = flows(network={"slices": 1, "capacity": 1000}, flows={"rates": [0.01, 0.5]})
    live = netsim.Memory(link, {"controller.tolerance": "2%"})
    for each in (400, load):
        live.observe(0, round(each * 10**4), 0, slots=10**4)
    assert live.loads(0).estimate[0] == pytest.approx(load, abs=0.6)


@pytest.mark.parametrize("admitted_at", [1.1, 1.5, 1.9])
def test_a_flow_admitted_during_a_count_is_not_taken_for_a_smaller_one(admitted_at):
    live = netsim.Memory(LINK)
    live.observe(0, 0, 1, slots=100)
    assert [live.request("video", admitted_at).decision.outcome for _ in range(3)] == ["admit"] * 3
    live.observe(0, round(18 * (2 - admitted_at) * 100), 2, slots=100)
    assert live.loads(2).estimate[0] == pytest.approx(18, abs=0.3)


@pytest.mark.parametrize("policy", ["memory", "priced"])
@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_uneven_readings_spare_it_measuring_and_do_not_mislead_it(policy):
    def run(reads):
        live, rng = netsim.Memory(LINK, {"controller.policy": policy}), np.random.default_rng(0)
        running, now, read_at, then, slots, overloads, covered = [], 0.0, 0.0, 1.0, 0, 0, []
        for _ in range(1500):
            now += rng.exponential(8)
            while reads and then < now:
                sent = sum(rate * max(min(end, then) - max(start, read_at), 0) for start, end, rate in running)
                live.observe(0, rng.poisson(100 * sent), then, slots=100 * (then - read_at))
                read_at, then = then, then + rng.uniform(0.5, 2)
            running = [flow for flow in running if flow[1] > (read_at if reads else now)]
            load = sum(rate for _, end, rate in running if end > now)
            name, rate = [("call", 1), ("video", 6)][rng.integers(2)]
            if len(covered) < 300:
                [(_, low, high)] = live.loads(now).to_numpy()
                covered.append(low <= load <= high)
            request = live.request(name, now)
            while request.decision is None:
                request.tell(0, rng.poisson(load))
            slots += request.decision.slots
            if request.decision.outcome == "admit":
                running.append((now, now + rng.exponential(100), rate))
                overloads += load + rate > 40.5
        return slots, overloads, np.mean(covered)

    slots, overloads, covered = run(reads=True)
    assert slots < 0.8 * run(reads=False)[0]
    assert not exceeds(overloads, 1500, 0.01)
    assert covered > 0.85


@pytest.mark.parametrize("policy", ["memory", "priced"])
def test_counts_may_come_while_a_request_is_open(policy):
    live = netsim.Memory(merged(LINK, {"controller": {"criterion": None, "policy": policy}}))
    request = live.request("video", 1)
    live.observe(0, 4000, 1, slots=100)
    request.tell(request.ask(), 34)
    assert request.decision == netsim.Decision("block", None, 1)


@pytest.mark.parametrize("policy", POLICIES)
def test_neither_a_look_at_the_loads_nor_a_refused_count_changes_anything(policy):
    plain, pestered = started(policy), started(policy)
    assert use(plain, range(30)) == use(pestered, range(30))
    pestered.loads(1e6)
    for arguments, name in [
        ((3, 1, 99), "slice"),
        ((0, -1, 99), "count"),
        ((0, 1.5, 99), "count"),
        ((0, 1, 2.8), "time"),
        ((0, 1, math.nan), "time"),
        ((0, 1, 99, 0), "slots"),
        ((0, 1, 99, math.inf), "slots"),
    ]:
        with pytest.raises(netsim.InputError, match=f"^{name}: "):
            pestered.observe(*arguments)
    with pytest.raises(netsim.InputError, match=r"^time: "):
        pestered.loads(2.8)
    assert use(plain, range(30, 50)) == use(pestered, range(30, 50))


def test_bernoulli_counts_are_at_most_one_in_each_slot():
    live = netsim.Memory(flows(network={"capacity": 0.9, "traffic": "bernoulli"}, flows={"rates": [0.2]}))
    live.observe(0, 50, 0, slots=50)
    with pytest.raises(netsim.InputError, match="from 0 to 50"):
        live.observe(0, 51, 0, slots=50)
    assert live.loads(0).low[0] > 0.9


@given(
    policy=st.sampled_from(list(POLICIES)),
    start=st.sampled_from([-1e9, 0, 1.7e9]),
    calls=st.lists(
        st.tuples(*map(st.sampled_from, ([0, 1, 10**3, 10**12], [0, 1e-6, 1, 1e12], [1e-9, 1, 1e3, 1e12]))), max_size=8
    ),
)
def test_no_readings_leave_it_without_an_estimate(policy, start, calls):
    live, now = started(policy), start
    for count, gap, slots in calls:
        now += gap
        live.observe(0, count, now, slots)
        live.request("voice", now).cancel()
    loads = live.loads(now)
    assert np.isfinite(loads.to_numpy()).all()
    assert ((loads.low >= 0) & (loads.low <= loads.estimate) & (loads.estimate <= loads.high)).all()


def test_only_polling_asks_for_polls_and_an_overdue_one_is_due_now():
    live = started("polling")
    live.request("voice", 1000)
    assert live.next_poll() == (1000, 0)
    live.observe(0, 3, 1000.5)
    due, k = live.next_poll()
    assert (due > 1000.5, k) == (True, 1)
    assert started("memory").next_poll() is None


@pytest.mark.skipif(sys.platform == "win32", reason="the script waits on its input with select")
def test_the_manuals_script_decides_from_a_counter_and_what_it_saved(tmp_path):
    page = (ROOT / "docs" / "live.md").read_text(encoding="utf-8")
    for code, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(code, encoding="utf-8")
    (tmp_path / "counter").write_text("0\n")
    earlier = netsim.Memory(tmp_path / "lab.toml")
    for second in range(-60, 0):
        earlier.observe(0, 0, time.time() + second, slots=100)
    earlier.save(tmp_path / "gate.json")
    words = [sys.executable, "gate.py", "counter"]
    done = subprocess.run(words, input="video\nvidoe\n", cwd=tmp_path, capture_output=True, text=True, timeout=200)
    first, second = done.stdout.splitlines()
    assert (done.returncode, first, "did you mean video" in second) == (0, "admit", True)
