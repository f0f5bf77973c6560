"""How far intervals and warnings can be trusted: python -m benchmarks.sureness

Each network is simulated once, as a pool of replications, and many studies are drawn from the pool.
"""

from typing import Any

import numpy as np
from scipy import stats

from netsim.results.diagnostics import FALSE_ALARMS, Outcome, findings
from netsim.results.drift import drift_in
from netsim.results.precision import Goal
from netsim.results.summary import estimate_at, summarise
from netsim.scenario.building import Point, build_scenario
from netsim.simulation.replication import simulate
from netsim.simulation.tally import Tally
from tests.results import known

STUDIES = 1000
rng = np.random.default_rng(0)


def pool_of(name: str, keys: dict[str, Any], size: int) -> tuple[Point, list[Tally]]:
    [point] = build_scenario(name, keys | {"run.record": 0}).points
    return point, [simulate(point.setup, replication) for replication in range(size)]


def erlang(servers: int, erlangs: float, arrivals: int) -> dict[str, Any]:
    network = {"network.slices": 1, "network.capacity": servers + 0.5, "flows.rates": [1]}
    return network | {"flows.load": erlangs / (servers + 0.5), "controller.policy": "oracle", "run.arrivals": arrivals}


def drawn(pool: list[Tally], replications: int, replace: bool = False) -> list[Tally]:
    return [pool[index] for index in rng.choice(len(pool), replications, replace)]


def outcome_of(point: Point, tallies: list[Tally]) -> Outcome:
    return Outcome(point, tallies, summarise(point, tallies))


def is_alarmed(outcome: Outcome) -> bool:
    """A long wait is a fact about the network, so its warning is no false alarm."""
    return any("bought with waiting" not in line for line in findings([outcome]))


def false_alarms(title: str, point: Point, pool: list[Tally]) -> None:
    for replications in (2, 5, 10):
        alone = [is_alarmed(outcome_of(point, drawn(pool, replications))) for _ in range(STUDIES)]
        twenty = [
            any(drift_in(point.setup, drawn(pool, replications), FALSE_ALARMS / 20) for _ in range(20))
            for _ in range(STUDIES // 2)
        ]
        print(
            f"{title}, {replications} replications: {np.mean(alone):.1%} of studies of one point get a warning, "
            f"and {np.mean(twenty):.1%} of those of twenty points one of drift"
        )


def rare_blocking(point: Point, pool: list[Tally]) -> None:
    """Even the whole pool holds few episodes, so for the longer studies its own blocking is the fairer truth."""
    truth = summarise(point, pool).columns["blocking"]
    for replications in (5, 20, 80):
        outcomes = [outcome_of(point, drawn(pool, replications, replace=True)) for _ in range(STUDIES)]
        rows = [outcome.result.columns for outcome in outcomes]
        off_theory = np.mean([not row["blocking_low"] <= row["exact_blocking"] <= row["blocking_high"] for row in rows])
        missed = np.array([not row["blocking_low"] <= truth <= row["blocking_high"] for row in rows])
        warned = np.array([any("episodes" in line for line in findings([outcome])) for outcome in outcomes])
        print(
            f"184 servers, {replications} replications: {off_theory:.1%} of intervals miss Erlang B, and "
            f"{missed.mean():.1%} the pool's {truth:.2g}; {warned.mean():.0%} are warned of, "
            f"and {(missed & ~warned).mean():.1%} miss the pool's with no warning"
        )


def precision_coverage(point: Point, pool: list[Tally], precisions: list[float]) -> None:
    exact = summarise(point, pool[:2]).columns["exact_blocking"]
    for precision in precisions:
        goal, covered, counts = Goal(precision, least=5, most=200), [], []
        for _ in range(3 * STUDIES):
            tallies: list[Tally] = []
            while more := goal.demand(tallies, point.setup)[0] - len(tallies):
                tallies += drawn(pool, more, replace=True)
            _, low, high = estimate_at(point, tallies, "blocking")
            covered.append(low <= exact <= high)
            counts.append(len(tallies))
        print(f"precision {precision}: {np.mean(counts):.0f} replications, and {np.mean(covered):.1%} cover Erlang B")


def coverage(title: str, column: str, pool: known.Pool, truth: float, baseline: known.Pool | None = None) -> None:
    for replications in (3, 5, 20):
        found = known.intervals(column, pool, replications, STUDIES, baseline)
        value, low, high = np.median(found, axis=1)
        print(
            f"{column} of {title}, {replications} replications: {known.coverage(found, truth):.1%} cover {truth:.3g}; "
            f"typically {value:.3g}, from {low:.3g} to {high:.3g}"
        )


def peaks(size: int = 1500) -> None:
    """The true peak comes from the Markov chain's equations over a period."""
    scenario, peak = known.day(5, [4] * 24, length=10)
    coverage("24 equal steps", "peak_blocking", known.pool_of(scenario, size), peak)
    rates = [0.03] * 8 + [3, 6, 8, 9, 9, 8, 8, 9, 10, 12, 10, 8, 6, 4, 2, 1]
    (smaller, its_peak), (larger, peak) = known.day(15, rates, length=10), known.day(17, rates, length=10)
    pool = known.pool_of(smaller, size)
    coverage("a day with a near-empty night", "peak_blocking", pool, its_peak)
    coverage("that day on 17 lines less 15", "peak_blocking", known.pool_of(larger, size), peak - its_peak, pool)


def classes_and_overloads(size: int = 1500) -> None:
    rewards, shares = np.array([1, 2, 10]), np.array([0.5, 0.3, 0.2])
    for title, sizes in [("three equal classes", [1, 1, 1]), ("three unequal classes", [1, 2, 3])]:
        keys = {"flows.rates": dict(zip("abc", sizes, strict=True)), "flows.reward": rewards, "flows.shares": shares}
        pool = known.pool_of(known.link(12, keys | {"flows.arrival_rate": 8, "run.arrivals": 500}), size)
        blocking = known.blocking_by_class(12, sizes, 8 * shares)
        coverage(title, "worst_class_blocking", pool, blocking.max())
        coverage(title, "lost_reward", pool, np.average(blocking, weights=rewards * shares))
    keys = {"flows.arrival_rate": 8, "controller.policy": known.AdmitsAll, "run.arrivals": 1000}
    coverage(
        "admitting every flow", "overload_time", known.pool_of(known.link(12, keys), size), stats.poisson.sf(12, 8)
    )


def main() -> None:
    peaks()
    classes_and_overloads()
    common = pool_of("erlang", erlang(15, 12, 500), 1500)
    false_alarms("15 servers", *common)
    precision_coverage(*common, [0.25, 0.18, 0.14, 0.1])
    paper = {"controller.criterion": "any", "flows.load": 0.5, "network.slot": 0.002, "run.arrivals": 1000}
    false_alarms("the paper's network with slots of 0.002", *pool_of("flow-level", paper, 400))
    rare_blocking(*pool_of("erlang", erlang(184, 147.5, 4000), 300))


if __name__ == "__main__":
    main()
