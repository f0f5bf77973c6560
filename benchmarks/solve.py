"""How often `netsim.solve` keeps its promise where it simulates, against Erlang B: python -m benchmarks.solve

The controller is `declared`, which admits whatever fits but takes no verdict from a formula.
"""

import warnings

import netsim
from tests.results import known

WORKERS = 2
BOOKS = {"controller.policy": "declared", "run.record": 0}


def promise(title: str, scenario: dict, limit: float, within: float, erlangs: float, seeds: int) -> None:
    for reduced in (False, True):
        keys, sweep = BOOKS | {"run.variance_reduction": reduced}, {"run.seed": range(seeds)}
        found = netsim.solve(
            scenario, "network.capacity", {"blocking": limit}, None, within, keys, sweep, workers=WORKERS
        )
        passing, failing = (
            [known.erlang_b(int(lines), erlangs) for lines in found[end].dropna()] for end in ("value", "fails_at")
        )
        right = sum(blocking <= limit for blocking in passing), sum(blocking > limit for blocking in failing)
        print(f"| {title} | {reduced} | {seeds} | {right[0]} | {right[1]} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", netsim.NetsimWarning)
    print("| network | variance reduction | searches | truly pass | the neighbour truly fails |\n|---|---|---|---|---|")
    promise("15 Erlang, 1%", known.link(15, {"flows.arrival_rate": 15}), 0.01, 0.05, 15, seeds=20)
    large = known.link(1100, {"flows.arrival_rate": 1000, "run.start": "steady"})
    promise("1,000 Erlang, 0.1%", large, 0.001, 0.03, 1000, seeds=10)
