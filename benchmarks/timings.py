"""netsim's side of the benchmarks, through its public functions. Each gives seconds per unit of work, or bytes.

`against` also runs this file on earlier commits, so it imports nothing but netsim's public names.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings

import netsim

warnings.simplefilter("ignore", netsim.NetsimWarning)

CRITERIA = ["any", "packing", "least-loaded"]
SEED = 2026
SERVERS, ERLANGS = 15, 12.0
PROBLEM = "--loads", "17,20,23,26", "--threshold", "24"
SMALL_RUN = "run", "flow-level", "--set", "run.arrivals=200", "--set", "run.replications=2"
BERNOULLI_LOADS = [0.1, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6]
ONE_RUN = {"run.replications": 1}
GROWTH = {"controller.criterion": "packing", "flows.load": 0.8, "run.replications": 1}
LOSS_SYSTEM = {
    "network": {"slices": 3, "capacity": SERVERS / 3 + 0.5},
    "flows": {"arrival_rate": ERLANGS, "rates": [1]},
    "controller": {"policy": "oracle"},
}
PAPER = {"network": {"slices": 3, "capacity": 15.5}, "flows": {"rates": list(range(1, 11)), "load": 0.5}}
TENANTS = {"flows.load": 0.3, "flows.background": 0.3}
LARGE_NETWORK = {
    "network": {"slices": 4, "capacity": "10 Gbit/s", "slot": "1 ms", "packet_size": "1250 B"},
    "flows": {
        "load": 0.97,
        "rates": {"video": "5 Mbit/s", "call": "100 kbit/s"},
        "mean_duration": {"video": "30 min", "call": "3 min"},
        "shares": {"video": 1, "call": 3},
    },
}


def timed(scenario, overrides):
    """In processor time, which other work on the machine disturbs least."""
    start = time.process_time()
    study = netsim.run(scenario, overrides)
    summary = study.summary
    return time.process_time() - start, summary, study


def per_slot(scenario, overrides) -> float:
    seconds, summary, _ = timed(scenario, ONE_RUN | overrides)
    return seconds / (summary.slots * summary.decisions).sum()


def table_slot(policy: str, slices: int = 8, draws: int = 1000) -> float:
    controller = {"controller.policy": policy, "controller.criterion": "packing", "controller.stopping": "certified"}
    return per_slot("cost-table", controller | {"network.slices": slices, "run.arrivals": draws})


def bernoulli_slot() -> float:
    start = time.process_time()
    runs = netsim.decide(BERNOULLI_LOADS, 0.9, traffic="bernoulli", stopping="heuristic", runs=2000)
    return (time.process_time() - start) / runs.slots.sum()


def oracle_arrival(arrivals: int = 60_000) -> float:
    return timed(LOSS_SYSTEM, ONE_RUN | {"run.arrivals": arrivals})[0] / arrivals


def replication(scenario, overrides) -> float:
    return timed(scenario, ONE_RUN | overrides)[0]


def erlang_arrival(arrivals: int = 200_000) -> float:
    point = {"controller.policy": "oracle", "flows.load": 0.8, "run.arrivals": arrivals}
    return replication("erlang", point) / arrivals


def paper_arrival(policy: str, criterion: str, tenants: bool = False, arrivals: int = 10_000) -> float:
    point = {"controller.policy": policy, "controller.criterion": criterion, "run.arrivals": arrivals, "run.seed": SEED}
    return replication(PAPER, point | (TENANTS if tenants else {})) / arrivals


def large_oracle_arrival(criterion: str, arrivals: int = 200_000) -> float:
    """Every arrival is counted, and placing the steady start's flows is included."""
    run = {"run.start": "steady", "run.warmup": 0, "run.arrivals": arrivals}
    return (
        replication(LARGE_NETWORK, run | {"controller.policy": "oracle", "controller.criterion": criterion}) / arrivals
    )


def gigabit_arrival(policy: str, criterion: str) -> float:
    """On 1 Gbit/s slices, from empty: 9,200 arrivals fill them, and 10,000 more are counted."""
    point = {"network.capacity": "1 Gbit/s", "controller.policy": policy, "controller.criterion": criterion}
    return replication(LARGE_NETWORK, point | {"run.warmup": 3, "run.arrivals": 10_000}) / 19_200


def many_slices(slices: int, start: str = "") -> float:
    """A whole replication of `tas` that counts 100 arrivals."""
    point = {"controller.criterion": "packing", "flows.load": 0.8, "network.slices": slices, "run.arrivals": 100}
    return replication("flow-level", point | ({"run.start": start} if start else {}))


def packet_slot() -> float:
    """The shipped packet scenario: its controller measures, and its packets are queued and served."""
    point = {"controller.criterion": "any", "flows.load": 0.7, "run.record": 300}
    seconds, _, study = timed("packet-level", ONE_RUN | point)
    return seconds / (3 * study.flows.time.max() / 0.0002)


def sweep(workers: int) -> float:
    start = time.perf_counter()
    netsim.run("flow-level", {"run.replications": 4}, workers=workers)
    return time.perf_counter() - start


def growth(arrivals: int) -> float:
    return timed("flow-level", GROWTH | {"run.arrivals": arrivals})[0]


def measured_sum() -> float:
    return timed("measured-sum", ONE_RUN | {"controller.target": 1.0})[0]


def peak_memory(overrides: dict, scenario: str = "flow-level") -> float:
    """VmHWM, since a child's ru_maxrss starts from its parent's."""
    code = f"import netsim; netsim.run({scenario!r}, {overrides}); print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", code], text=True)
    return int(status.split("VmHWM:")[1].split()[0]) * 1024.0


def memory_after(arrivals: int) -> float:
    return peak_memory(GROWTH | {"run.arrivals": arrivals})


def command(*words: str, cold: bool = False) -> float:
    """In an empty folder, and if cold with nothing compiled."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "netsim", *words], env=environment, cwd=empty, check=True, capture_output=True
        )
        return time.perf_counter() - start


def warm_up() -> None:
    """Compile and import everything."""
    timed("packet-level", ONE_RUN | {"run.arrivals": 5})
    for policy in ("tas", "top-two", "uniform"):
        table_slot(policy, draws=1)
    bernoulli_slot()
    paper_arrival("memory", "packing", arrivals=100)


def readable(seconds: float) -> str:
    scale, unit = next(pair for pair in [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")] if seconds >= pair[0])
    return f"{seconds / scale:.3g} {unit}"


def mebibytes(size: float) -> str:
    return f"{size / 2**20:.0f} MiB"
