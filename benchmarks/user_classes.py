"""netsim's own share of a slot under a user's class: the processor time of a run, less the class's own arithmetic."""

import statistics
import time
import timeit

import numpy as np

from benchmarks.timings import PAPER, per_slot, readable

LIMIT = 5e-6  # seconds a slot
ROUNDS = 5
WORKLOADS = {
    "8 slices, fixed loads, `packing`": ("cost-table", {"controller.criterion": "packing", "run.arrivals": 20}),
    "the paper's network, `packing`": (PAPER, {"controller.criterion": "packing", "run.arrivals": 400}),
    "the paper's network, `any`": (PAPER, {"controller.criterion": "any", "run.arrivals": 1500}),
}


class LeastKnown:
    """It asks for all that a view offers, since netsim's work behind that is netsim's share too."""

    def choose(self, view):
        _ = view.packets, view.thresholds, view.tolerances
        return view.slots.argmin()


class Glance:
    """Its own work is a step of a loop, which is counted as netsim's."""

    def decide(self, request):
        for _ in range(100):
            for k in request.slices:  # noqa: UP028 (a tuple's iterator cannot be sent the counts)
                yield k


def choice_time(calls: int = 100_000) -> float:
    return timeit.timeit(np.zeros(8, np.int64).argmin, timer=time.process_time, number=calls) / calls


def main() -> None:
    print("| class | workload | netsim's share of a slot | limit | within it |\n|---|---|---|---|---|")
    for workload, (scenario, keys) in WORKLOADS.items():
        for method, policy, own_time in ("choose", LeastKnown, choice_time), ("decide", Glance, float):
            point = keys | {"controller.policy": policy}
            per_slot(scenario, point | {"run.arrivals": 2})  # compile
            share = statistics.median(per_slot(scenario, point) - own_time() for _ in range(ROUNDS))
            within = "yes" if share <= LIMIT else "**no**"
            print(f"| `{method}` | {workload} | {readable(share)} | {readable(LIMIT)} | {within} |", flush=True)


if __name__ == "__main__":
    main()
