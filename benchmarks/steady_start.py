"""The bias of a steady start, against Erlang B and against long warm-ups. Prints the table of docs/simulation.md."""

import argparse
import warnings

from scipy import stats

import netsim

warnings.simplefilter("ignore", netsim.NetsimWarning)

ORACLE = {"policy": "oracle", "criterion": "any"}
MIXED = {
    "network": {"slices": 2, "capacity": 100.5},
    "flows": {"load": 1.0, "rates": [1, 4], "mean_duration": [1, 0.5]},
    "controller": ORACLE,
    "run": {"duration": 2, "replications": 1000},
}
# Changes to that network, the long warm-up, and its replications.
CASES = {
    "two classes": ({}, 20, 1000),
    "other tenants, `packing`": (
        {"flows.load": 0.6, "flows.background": 0.4, "controller.criterion": "packing"},
        20,
        1000,
    ),
    "a daily profile": ({"flows.profile": [1.3, 0.4, 1.1, 1.2], "flows.period": 2}, 20, 1000),
    "fixed durations": ({"flows.durations": "fixed"}, 20, 1000),
    "`memory`": ({"controller.policy": "memory", "run.replications": 200}, 12, 200),
    "`declared`, at twice the true rates": ({"controller.policy": "declared", "flows.declared": [2, 8]}, 20, 1000),
    "load 1.5": ({"flows.load": 1.5}, 20, 1000),
    "Pareto durations of index 2.5, load 1.5": (
        {"flows.load": 1.5, "flows.durations": "pareto", "flows.duration_shape": 2.5},
        100,
        300,
    ),
}


def blocking(scenario, overrides) -> str:
    [row] = netsim.run(scenario, overrides | {"run.record": 0}).summary.itertuples()
    return f"{100 * row.blocking:.2f} ± {50 * (row.blocking_high - row.blocking_low):.2f}"


def against_erlang_b(durations: str, servers: int = 5000, erlangs: float = 5100) -> None:
    scenario = {
        "network": {"slices": 1, "capacity": servers + 0.5},
        "flows": {"arrival_rate": erlangs, "rates": [1], "durations": durations},
        "controller": ORACLE,
        "run": {"duration": 4, "replications": 60},
    }
    exact = stats.poisson.pmf(servers, erlangs) / stats.poisson.cdf(servers, erlangs)
    steady, empty = (blocking(scenario, {"run.start": start}) for start in ("steady", "empty"))
    print(
        f"| {servers:,} servers, {durations} durations | {steady} | {empty} | {100 * exact:.2f}, by Erlang B |",
        flush=True,
    )


def against_a_long_warm_up(name: str) -> None:
    keys, warmup, replications = CASES[name]
    steady, empty = (blocking(MIXED, keys | {"run.start": start}) for start in ("steady", "empty"))
    long = blocking(MIXED, keys | {"run.warmup": warmup, "run.replications": replications, "run.seed": 7})
    print(f"| {name} | {steady} | {empty} | {long}, after a warm-up of {warmup} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run only the rows whose name has this in it")
    only = parser.parse_args().only
    print("| blocking, % | steady start | empty start | reference |\n|---|---|---|---|")
    for durations in "exponential", "fixed", "lognormal", "pareto":
        if only in f"servers, {durations}":
            against_erlang_b(durations)
    for name in CASES:
        if only in name:
            against_a_long_warm_up(name)


if __name__ == "__main__":
    main()
