"""How long the calls of `netsim.Memory` take on the paper's network, and whether its memory stays flat.

It fails if a request or a count takes 100 µs or more, or if the process grows by over 2 MiB.
"""

import argparse
import heapq
import resource
import time
from pathlib import Path

import numpy as np

import netsim
from benchmarks.memory import heading, show
from benchmarks.timings import PAPER, SEED

MOST_MICROSECONDS, MOST_MEBIBYTES = 100, 2
ARRIVAL_RATE = 0.5 * 3 * 15.5 / 5.5  # for an offered load of 0.5
CALLS = "request", "tell", "observe"


def resident_mebibytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def drive(policy, requests):
    """Return the mean microseconds of each call, and the growth in MiB after the first tenth of the requests."""
    live, rng = netsim.Memory(PAPER, {"controller.policy": policy, "network.slot": 0.001}), np.random.default_rng(SEED)
    seconds, made = dict.fromkeys(CALLS, 0.0), dict.fromkeys(CALLS, 0)
    loads, departures, now = [0, 0, 0], [], 0.0

    def timed(name, call, *arguments):
        start = time.process_time()
        result = call(*arguments)
        seconds[name] += time.process_time() - start
        made[name] += 1
        return result

    for number in range(requests):
        if number == requests // 10:
            early = resident_mebibytes()
        now, rate = now + rng.exponential(1 / ARRIVAL_RATE), int(rng.integers(1, 11))
        while departures and departures[0][0] < now:
            _, k, leaving = heapq.heappop(departures)
            loads[k] -= leaving
        timed("observe", live.observe, number % 3, rng.poisson(10 * loads[number % 3]), now, 10)
        request = timed("request", live.request, f"rate {rate}", now)
        while request.decision is None:
            k = request.ask()
            timed("tell", request.tell, k, rng.poisson(loads[k]))
        if (k := request.decision.slice) is not None:
            loads[k] += rate
            heapq.heappush(departures, (now + rng.exponential(), k, rate))
    return [1e6 * seconds[name] / max(made[name], 1) for name in CALLS], resident_mebibytes() - early


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=1_000_000)
    requests, failed = parser.parse_args().requests, []
    heading("policy", *(f"`{name}`, µs" for name in CALLS), f"growth over {requests:,} requests, MiB")
    for policy in ("polling", "memory", "priced"):
        times, growth = drive(policy, requests)
        show(f"`{policy}`", *(f"{each:.0f}" if each else "" for each in times), f"{growth:.1f}")
        if max(times) >= MOST_MICROSECONDS or growth > MOST_MEBIBYTES:
            failed.append(policy)
    if failed:
        raise SystemExit(f"too slow, or growing: {', '.join(failed)}")


if __name__ == "__main__":
    main()
