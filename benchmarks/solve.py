"""`netsim.solve` against Erlang B, and what it costs: python -m benchmarks.solve [SEEDS]

At 1% blocking, 15 lines carry 8.108 Erlang, and 15 Erlang need 24 lines.
"""

import sys
import time
import warnings
from typing import Any

import netsim

LIMIT = {"blocking": 0.01}
CARRIED = 8.108
LINES: dict[str, Any] = {
    "network": {"slices": 1, "capacity": 15, "inclusive": True},
    "flows": {"rates": [1], "arrival_rate": 15},
    "controller": {"policy": "oracle"},
    "run": {"record": 0},
}


def guarantee(seeds: int, workers: int) -> None:
    sweep = {"run.seed": range(seeds)}
    load = netsim.solve(LINES, "flows.arrival_rate", LIMIT, within=0.1, sweep=sweep, workers=workers)
    print(
        f"highest demand of 15 lines, within 10%, on {seeds} seeds: {(load.value <= CARRIED).sum()} truly pass, "
        f"{((load.fails_at > CARRIED) & (load.fails_at <= 1.1 * load.value)).sum()} have a neighbour that truly fails",
        flush=True,
    )
    seeds //= 4  # each takes four times as long
    lines = netsim.solve(LINES, "network.capacity", LIMIT, sweep={"run.seed": range(seeds)}, workers=workers)
    print(
        f"least capacity for 15 Erlang, within 2%, on {seeds} seeds: {(lines.value >= 24).sum()} truly pass, "
        f"{((lines.fails_at < 24) & (lines.value <= 1.02 * lines.fails_at)).sum()} have a neighbour that truly fails"
    )


def cost(policy: str, seed: int) -> None:
    """On the shipped scenario, whose three slices hold 15 flows, and whose load 1 is 16.5 Erlang."""
    keys = {"controller.policy": policy, "run.seed": seed}
    netsim.run("erlang", keys | {"run.arrivals": 1, "run.replications": 1})  # compiles
    start = time.process_time()
    [row] = netsim.solve("erlang", "flows.load", LIMIT, overrides=keys).itertuples()
    print(
        f"highest load of 15 lines under {policy}, within 2%, seed {seed}: {16.5 * row.value:.3f} Erlang pass, "
        f"{16.5 * row.fails_at:.3f} fail, in {time.process_time() - start:.0f} CPU seconds",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", netsim.NetsimWarning)
    for policy in ("oracle", "tas"):
        cost(policy, seed=1)
    guarantee(int(sys.argv[1]) if sys.argv[1:] else 40, workers=2)
