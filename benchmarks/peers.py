"""What netsim is measured against. Each function returns seconds per unit of work."""

import json
import random
import subprocess
import time
from pathlib import Path

import ciw
import numpy as np
import simpy

from benchmarks.timings import ERLANGS, SERVERS


def poisson_draw() -> float:
    rng, start = np.random.default_rng(0), time.process_time()
    for _ in range(50):
        rng.poisson(24, 100_000)
    return (time.process_time() - start) / 5_000_000


def simpy_arrival(arrivals: int = 60_000) -> float:
    """A loss system with a counter for its servers, which is as bare as SimPy gets."""
    env, rng, busy = simpy.Environment(), random.Random(0), 0

    def call():
        nonlocal busy
        yield env.timeout(rng.expovariate(1.0))
        busy -= 1

    def source():
        nonlocal busy
        for _ in range(arrivals):
            yield env.timeout(rng.expovariate(ERLANGS))
            if busy < SERVERS:
                busy += 1
                env.process(call())

    start = time.process_time()
    env.run(env.process(source()))
    return (time.process_time() - start) / arrivals


def ciw_arrival(arrivals: int = 20_000) -> float:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(ERLANGS)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[SERVERS],
        queue_capacities=[0],
    )
    ciw.seed(0)
    start = time.process_time()
    ciw.Simulation(network).simulate_until_max_customers(arrivals, method="Arrive")
    return (time.process_time() - start) / arrivals


def simpy_timeout(timeouts: int = 500_000) -> float:
    env = simpy.Environment()

    def clock():
        for _ in range(timeouts):
            yield env.timeout(1)

    start = time.process_time()
    env.run(env.process(clock()))
    return (time.process_time() - start) / timeouts


def best_arm_slot(python: str, loads: list[float]) -> float:
    script = Path(__file__).with_name("peer_best_arm.py")
    return float(subprocess.check_output([python, script, json.dumps(loads), "0"]))


def ns2_measured_sum() -> float:
    """One replication of the scenario `measured-sum`, at target 1."""
    start = time.perf_counter()
    subprocess.run(
        ["ns", Path(__file__).with_name("measured_sum.tcl"), "1.0", "1", "3400"], check=True, capture_output=True
    )
    return time.perf_counter() - start
