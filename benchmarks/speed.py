"""netsim's speed beside its peers', through the public functions. Prints the table of docs/performance.md.

Each ratio is the median over rounds that time both sides in turn, so a busy machine slows both alike.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import netsim
from benchmarks import peers

Timer = Callable[[], float]
BERNOULLI_LOADS = [0.1, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6]
ONE_RUN = {"run.replications": 1}
GROWTH = {"controller.criterion": "packing", "flows.load": 0.8, "run.replications": 1}
LOSS_SYSTEM = {
    "network": {"slices": 3, "capacity": peers.SERVERS / 3 + 0.5},
    "flows": {"arrival_rate": peers.ERLANGS, "rates": [1]},
    "controller": {"policy": "oracle"},
}


def timed(scenario, overrides, **options):
    start = time.perf_counter()
    study = netsim.run(scenario, overrides, **options)
    summary = study.summary
    return time.perf_counter() - start, summary, study


def per_slot(scenario, overrides) -> float:
    seconds, summary, _ = timed(scenario, ONE_RUN | overrides)
    return seconds / (summary.slots * summary.decisions).sum()


def table_slot(policy: str, slices: int = 8, draws: int = 1000) -> float:
    controller = {"controller.policy": policy, "controller.criterion": "packing", "controller.stopping": "certified"}
    return per_slot("cost-table", controller | {"network.slices": slices, "run.arrivals": draws})


def bernoulli_slot() -> float:
    start = time.perf_counter()
    runs = netsim.decide(BERNOULLI_LOADS, 0.9, traffic="bernoulli", stopping="heuristic", runs=2000)
    return (time.perf_counter() - start) / runs.slots.sum()


def oracle_arrival(arrivals: int = 60_000) -> float:
    return timed(LOSS_SYSTEM, ONE_RUN | {"run.arrivals": arrivals})[0] / arrivals


def packet_slot() -> float:
    """The shipped packet scenario: its controller measures, and its packets are queued and served."""
    point = {"controller.criterion": "any", "flows.load": 0.7, "run.record": 300}
    seconds, _, study = timed("packet-level", ONE_RUN | point)
    return seconds / (3 * study.flows.time.max() / 0.0002)


def sweep(workers: int) -> float:
    return timed("flow-level", {"run.replications": 4}, workers=workers)[0]


def peak_memory(arrivals: int) -> float:
    """VmHWM, since a child's ru_maxrss starts from its parent's."""
    overrides = GROWTH | {"run.arrivals": arrivals}
    code = f"import netsim; netsim.run('flow-level', {overrides}); print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", code], text=True)
    return int(status.split("VmHWM:")[1].split()[0]) * 1024.0


def command(*words: str, cold: bool = False) -> float:
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "netsim", *words], env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def readable(seconds: float) -> str:
    scale, unit = next(pair for pair in [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")] if seconds >= pair[0])
    return f"{seconds / scale:.3g} {unit}"


def report(work, ours: Timer, against, theirs: Timer, target, faster=False, rounds=7, show=readable) -> None:
    pairs = [(ours(), theirs()) for _ in range(rounds)]
    ratio = statistics.median(b / a if faster else a / b for a, b in pairs)
    mine, other = (show(statistics.median(side)) for side in zip(*pairs, strict=True))
    met = ratio >= target if faster else ratio <= target
    shown = f"{ratio:,.0f}" if ratio > 100 else f"{ratio:.2f}"
    goal = f"{shown} times faster | ≥ {target:,}" if faster else f"{shown} | ≤ {target}"
    print(f"| {work} | {mine} | {against} | {other} | {goal} | {'met' if met else '**missed**'} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--best-arm", required=True, help="a Python that has best-arm installed")
    parser.add_argument("--only", default="", help="run only the rows whose name has this in it")
    options = parser.parse_args()

    def row(work, *rest, **keywords):
        if options.only in work:
            report(work, *rest, **keywords)

    timed("packet-level", ONE_RUN | {"run.arrivals": 5})  # compiles and imports everything
    print("| work | netsim | against | theirs | ratio | target | |\n|---|---|---|---|---|---|---|")
    for policy, target in (("tas", 8), ("top-two", 8), ("uniform", 4)):
        row(f"a `{policy}` slot", partial(table_slot, policy), "a NumPy Poisson draw", peers.poisson_draw, target)
    best_arm = partial(peers.best_arm_slot, options.best_arm, BERNOULLI_LOADS)
    row("a Bernoulli `tas` slot", bernoulli_slot, "best-arm 0.1.1", best_arm, 5000, faster=True, rounds=3)
    row("an `oracle` arrival", oracle_arrival, "a bare SimPy loss system", peers.simpy_arrival, 1.5)
    row("an `oracle` arrival", oracle_arrival, "Ciw", peers.ciw_arrival, 2, faster=True)
    row("a packet-engine slot, per slice", packet_slot, "a bare SimPy timeout", peers.simpy_timeout, 2)
    row("a sweep on 2 workers", partial(sweep, 2), "1 worker", partial(sweep, 1), 1.7, faster=True, rounds=3)
    longer, usual = (lambda n=n: timed("flow-level", GROWTH | {"run.arrivals": n})[0] for n in (80_000, 8000))
    row("80,000 arrivals: time", longer, "8,000", usual, 11, rounds=3)
    memories = partial(peak_memory, 80_000), "8,000", partial(peak_memory, 8000)
    row("80,000 arrivals: memory", *memories, 1.1, rounds=1, show=lambda size: f"{size / 2**20:.0f} MiB")
    row("a `tas` slot at 80 slices", partial(table_slot, "tas", 80, 60), "8 slices", partial(table_slot, "tas"), 10)

    problem = "--loads", "17,20,23,26", "--threshold", "24"
    print("\n| start-up | time | aim | |\n|---|---|---|---|")
    for work, timer, aim, rounds in [
        ("`netsim --help`", partial(command, "--help"), 0.3, 7),
        ("`netsim bound`, warm", partial(command, "bound", *problem), 2, 5),
        ("`netsim decide` with the first compile", partial(command, "decide", *problem, cold=True), 30, 1),
    ]:
        if options.only in work:
            seconds = statistics.median(timer() for _ in range(rounds))
            print(f"| {work} | {readable(seconds)} | {aim} s | {'met' if seconds <= aim else '**missed**'} |")


if __name__ == "__main__":
    main()
