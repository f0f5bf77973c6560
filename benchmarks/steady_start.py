"""The bias of a steady start, against Erlang B and against long warm-ups."""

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
LONG_RUN = {"run.warmup": 50, "run.duration": 100, "run.replications": 20, "run.seed": 7}
CASES = {
    "two classes": {},
    "other tenants, `packing`": {"flows.load": 0.6, "flows.background": 0.4, "controller.criterion": "packing"},
    "a profile": {"flows.profile": [1.3, 0.4, 1.1, 1.2], "flows.period": 2},
    "fixed durations": {"flows.durations": "fixed"},
    "`memory`": {"controller.policy": "memory", "run.replications": 300},
    "`declared`, at twice the true rates": {"controller.policy": "declared", "flows.declared": [2, 8]},
    "load 1.5": {"flows.load": 1.5},
    "load 1.5, Pareto durations of index 2.5": {
        "flows.load": 1.5,
        "flows.durations": "pareto",
        "flows.duration_shape": 2.5,
    },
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
    steady = blocking(MIXED, CASES[name] | {"run.start": "steady"})
    print(f"| {name} | {steady} | | {blocking(MIXED, CASES[name] | LONG_RUN)}, from a long run |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", default=[""], help="run only the rows whose name has one of these in it")
    words = parser.parse_args().only
    print("| blocking, % | steady start | empty start | reference |\n|---|---|---|---|")
    for durations in "exponential", "fixed", "lognormal", "pareto":
        if any(word in f"servers, {durations}" for word in words):
            against_erlang_b(durations)
    for name in CASES:
        if any(word in name for word in words):
            against_a_long_warm_up(name)


if __name__ == "__main__":
    main()
