"""netsim's speed beside its peers'. Prints the figures of docs/performance.md, each against a limit.

Each ratio is the median over rounds that time both sides in turn, so a busy machine slows both alike.
"""

import argparse
import shutil
import statistics
from collections.abc import Callable
from functools import partial

from benchmarks import against, peers
from benchmarks import timings as t
from benchmarks.timings import CRITERIA

Timer = Callable[[], float]
SLOW_MEMORY = "3c4ea6d"  # the last commit before `memory` was made for large slices


def report(work, ours: Timer, peer, theirs: Timer, limit, faster=False, rounds=7, show=t.readable) -> None:
    pairs = [(ours(), theirs()) for _ in range(rounds)]
    ratio = statistics.median(b / a if faster else a / b for a, b in pairs)
    mine, other = (show(statistics.median(side)) for side in zip(*pairs, strict=True))
    within = ratio >= limit if faster else ratio <= limit
    shown = f"{ratio:,.0f}" if ratio > 100 else f"{ratio:.2f}"
    cells = f"{shown} times faster | ≥ {limit:,}" if faster else f"{shown} | ≤ {limit}"
    print(f"| {work} | {mine} | {peer} | {other} | {cells} | {'yes' if within else '**no**'} |", flush=True)


def gigabit_rows(only: str) -> None:
    for criterion in CRITERIA:
        if only in (work := f"a `priced` arrival at 1 Gbit/s, beside `{criterion}`"):
            ours, theirs = (partial(t.gigabit_arrival, policy, criterion) for policy in ("priced", "memory"))
            report(work, ours, "`memory`", theirs, 3, rounds=3)
    rows = {each: work for each in CRITERIA if only in (work := f"a `memory` arrival at 1 Gbit/s, `{each}`")}
    if rows and not against.has_commit(SLOW_MEMORY):
        print(f"| a `memory` arrival at 1 Gbit/s | skipped: this checkout has no commit {SLOW_MEMORY} | | | | | |")
    elif rows:
        with against.timer_at(SLOW_MEMORY) as then:
            for criterion, work in rows.items():
                ours = partial(t.gigabit_arrival, "memory", criterion)
                theirs = partial(then, f"gigabit_arrival('memory', {criterion!r})")
                report(work, ours, f"commit {SLOW_MEMORY}", theirs, 4, faster=True, rounds=3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--best-arm", required=True, help="a Python that has best-arm installed")
    parser.add_argument("--only", default="", help="run only the rows whose name has this in it")
    options = parser.parse_args()

    def row(work, *rest, **keywords):
        if options.only in work:
            report(work, *rest, **keywords)

    t.warm_up()
    print("| work | netsim | against | theirs | ratio | limit | within it |\n|---|---|---|---|---|---|---|")
    for policy, limit in (("tas", 5), ("top-two", 5), ("uniform", 4)):
        row(f"a `{policy}` slot", partial(t.table_slot, policy), "a NumPy Poisson draw", peers.poisson_draw, limit)
    best_arm = partial(peers.best_arm_slot, options.best_arm, t.BERNOULLI_LOADS)
    row("a Bernoulli `tas` slot", t.bernoulli_slot, "best-arm 0.1.1", best_arm, 5000, faster=True, rounds=3)
    row("an `oracle` arrival", t.oracle_arrival, "a bare SimPy loss system", peers.simpy_arrival, 1.5)
    row("an `oracle` arrival", t.oracle_arrival, "Ciw", peers.ciw_arrival, 2, faster=True)
    row("a packet-engine slot, per slice", t.packet_slot, "a bare SimPy timeout", peers.simpy_timeout, 2)
    for tenants, limit in ((False, 1), (True, 5)):
        for criterion in CRITERIA:
            ours, theirs = (partial(t.paper_arrival, policy, criterion, tenants) for policy in ("memory", "tas"))
            work = f"a `memory` arrival, `{criterion}`" + ", other tenants" * tenants
            row(work, ours, "`tas`", theirs, limit)
    for criterion in CRITERIA:
        ours, theirs = (partial(t.paper_arrival, policy, criterion) for policy in ("priced", "memory"))
        row(f"a `priced` arrival, beside `{criterion}`", ours, "`memory`", theirs, 3)
    for criterion in CRITERIA:
        ours = partial(t.large_oracle_arrival, criterion)
        row(f"an `oracle` arrival at 10 Gbit/s, `{criterion}`", ours, "on `erlang`", t.erlang_arrival, 1.5, rounds=5)
    gigabit_rows(options.only)
    steady, empty = partial(t.many_slices, 50, "steady"), partial(t.many_slices, 50)
    row("100 `tas` arrivals on 50 slices, steady start", steady, "empty start", empty, 3, faster=True, rounds=3)
    if shutil.which("ns"):
        row(
            "a replication of `measured-sum`", t.measured_sum, "ns-2", peers.ns2_measured_sum, 10, faster=True, rounds=3
        )
    else:
        print("| a replication of `measured-sum` | skipped: `ns` is not installed | | | | | |")
    one = t.ONE_RUN | {"controller.target": 1.0}
    longer, usual = (partial(t.peak_memory, one | {"run.duration": time}, "measured-sum") for time in (30_000, 3000))
    row("30,000 s of `measured-sum`: memory", longer, "3,000 s", usual, 1.1, rounds=1, show=t.mebibytes)
    row("a sweep on 2 workers", partial(t.sweep, 2), "1 worker", partial(t.sweep, 1), 1.7, faster=True, rounds=3)
    row("80,000 arrivals: time", partial(t.growth, 80_000), "8,000", partial(t.growth, 8000), 11, rounds=3)
    longer, usual = partial(t.memory_after, 80_000), partial(t.memory_after, 8000)
    row("80,000 arrivals: memory", longer, "8,000", usual, 1.1, rounds=1, show=t.mebibytes)
    row("a `tas` slot at 80 slices", partial(t.table_slot, "tas", 80, 60), "8 slices", partial(t.table_slot, "tas"), 10)
    first, later = partial(t.command, *t.SMALL_RUN, cold=True), partial(t.command, *t.SMALL_RUN)
    row("a first small run", first, "a later one", later, 3, rounds=3)

    print("\n| start-up | time | limit | within it |\n|---|---|---|---|")
    for work, timer, limit, rounds in [
        ("`netsim --help`", partial(t.command, "--help"), 0.3, 7),
        ("`netsim bound`, warm", partial(t.command, "bound", *t.PROBLEM), 2, 5),
        ("`netsim decide` with the first compile", partial(t.command, "decide", *t.PROBLEM, cold=True), 30, 1),
    ]:
        if options.only in work:
            seconds = statistics.median(timer() for _ in range(rounds))
            print(f"| {work} | {t.readable(seconds)} | {limit} s | {'yes' if seconds <= limit else '**no**'} |")


if __name__ == "__main__":
    main()
