"""What `priced` gains and costs. Prints its tables in the manual.

`--only price_time` is quick, and fails if the shadow prices of one of its scenarios take more than five seconds.
"""

import argparse
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import netsim
from benchmarks.memory import heading, random_network, show
from benchmarks.timings import PAPER, SEED
from netsim.inference.shadow_prices import shadow_prices
from netsim.scenario.building import build_scenario
from netsim.simulation.replication import simulate
from tests.reference import OPTIMUM

MOST_SECONDS = 5
UNEQUAL = {"flows.load": 0.8, "flows.reward": [1, 8] * 5}
MANY_CLASSES = {"network": {"slices": 2, "capacity": 1000}, "flows": {"rates": list(range(1, 101)), "load": 0.9}}
PACKING_ORACLE = {"controller.policy": "oracle", "controller.criterion": "packing"}


def priced(slot_price=None):
    return {"controller.policy": "priced"} | ({"controller.slot_price": slot_price} if slot_price else {})


def memory(criterion, delta):
    return {"controller.policy": "memory", "controller.criterion": criterion, "controller.delta": delta}


def setup_of(scenario, keys):
    return build_scenario(scenario, keys | {"run.seed": SEED}, tables_only=True).points[0].setup


def measure(setup, arrivals):
    """Return the slots for an arrival, and the lost reward and overloads in per cent. All meet the same flows."""
    tally = simulate(replace(setup, arrivals=arrivals), 0)
    rewards = np.array([each.reward for each in setup.classes])
    lost = rewards @ tally.blocked / (rewards @ tally.arrivals)
    return np.array([tally.slots / arrivals, 100 * lost, 100 * tally.overloads / arrivals])


def cells(slots, lost, overloads):
    return f"{slots:.3g}", f"{lost:.2f}", f"{overloads:.3f}"


def paper():
    heading("the paper's network", "controller", "slots", "lost reward, %", "overloads, %")
    plain = [priced(1e-2), priced(), memory("any", 0.01), memory("packing", 0.003)]
    for name, network, controllers in [
        ("load 0.5", {}, plain),
        ("load 0.8, rewards 1, 8, 1, 8, …", UNEQUAL, [priced(), memory("any", 0.01)]),
    ]:
        for keys in [*controllers, PACKING_ORACLE]:
            show(name, ", ".join(map(str, keys.values())), *cells(*measure(setup_of(PAPER, network | keys), 100_000)))


def optimum():
    """The gap is exact. The gain over `packing` is measured on the same flows, which takes out most of the noise."""
    heading("network", "gap from `packing` to `optimal`, % of the reward", "closed")
    for network in OPTIMUM:
        gap = 100 * (network["packing"]["lost_reward"] - network["optimal"]["lost_reward"])
        if gap > 1:
            arrivals = 100_000 if gap > 5 else 600_000  # a small gap drowns in the noise of a short run
            ours, theirs = (
                measure(setup_of(network["scenario"], it), arrivals) for it in (priced(1e-6), PACKING_ORACLE)
            )
            show(network["name"], f"{gap:.1f}", f"{(theirs[1] - ours[1]) / gap:.0%}")


def best_within(points, budget):
    """Return the least lost reward among the points with no more slots and no more overloads, or else NaN."""
    return min((lost for slots, lost, over in points if slots <= budget[0] and over <= budget[2]), default=np.nan)


def contest(scenario, keys, arrivals):
    """Return the lost reward of `priced` over that of `memory`, in two ways.

    First each point of `priced` sets the budget for `memory`, and then each point of `memory` sets it for `priced`.
    """
    rivals = [memory("any", delta) for delta in (0.1, 0.03, 0.01, 0.001)]
    rivals += [memory("packing", 0.1), memory("packing", 0.01), memory("least-loaded", 0.01)]
    ours, theirs = (
        [measure(setup_of(scenario, keys | each), arrivals) for each in controllers]
        for controllers in ([priced(price) for price in (1e-2, 1e-3, 1e-4, 1e-5)], rivals)
    )
    return (
        [point[1] / best_within(theirs, point) for point in ours],
        [best_within(ours, point) / point[1] for point in theirs],
    )


def held_out(count=10):
    """Nothing in `priced` was chosen with these networks in view. One that hardly blocks would tell nothing."""
    rng, networks = np.random.default_rng(SEED + 1), [("`5g`, load 0.9", "5g", {"flows.load": 0.9}, 12_000)]
    while len(networks) <= count:
        scenario = random_network(rng)
        if measure(setup_of(scenario, PACKING_ORACLE), 3000)[1] > 1:
            name = "random, with other tenants" if scenario["flows"]["background"] else "random, alone"
            networks.append((name, scenario, {}, 5000))
    heading("network", "lost reward of `priced` over `memory`'s, at the budgets of `priced`", "at those of `memory`")
    groups = {}
    for name, *arguments in networks:
        ratios = contest(*arguments)
        groups.setdefault(name, []).append(ratios)
        show(name, *(" ".join(f"{ratio:.2f}" for ratio in side) for side in ratios))
    heading("networks", "budget set by", "points", "the other has a point within it", "median ratio", "worst")
    for name, contests in groups.items():
        for side, setter in enumerate(("`priced`", "`memory`")):
            ratios = np.concatenate([each[side] for each in contests])
            met = ratios[~np.isnan(ratios)]
            figures = (f"{np.median(met):.2f}", f"{met.max():.2f}") if len(met) else ("", "")
            show(f"{name} ({len(contests)})", setter, len(ratios), len(met), *figures)


def misleading():
    """Each row is a truth, and the keys of the network that the controller takes it for."""
    heading("the truth", "slots", "lost reward, %", "overloads, %")
    for name, truth, assumed in [
        ("load 0.8, rewards 1, 8, 1, 8, …, as assumed", UNEQUAL, {}),
        ("flows arrive four times as often as assumed", UNEQUAL, {"flows.load": 0.2}),
        ("a quarter as often", UNEQUAL, {"flows.load": 3.2}),
        ("flows last ten times as long as assumed", UNEQUAL, {"controller.assumed_duration": 0.1}),
        ("a tenth as long", UNEQUAL, {"controller.assumed_duration": 10}),
    ]:
        controller = setup_of(PAPER, truth | assumed | priced()).controller
        show(name, *cells(*measure(replace(setup_of(PAPER, truth | priced()), controller=controller), 30_000)))


def price_time():
    heading("scenario", "seconds of processor time for its slowest point's shadow prices")
    paths, slowest = sorted((Path(__file__).parents[1] / "scenarios").glob("*.toml")), 0.0
    scenarios = {f"`{path.stem}`": path for path in paths if "[flows]" in path.read_text(encoding="utf-8")}
    for name, scenario in (scenarios | {"2 slices and 100 classes": MANY_CLASSES}).items():
        configs, seconds = [point.setup.controller for point in build_scenario(scenario, priced()).points], []
        for network in dict.fromkeys(config.network for config in configs):
            start = time.process_time()
            shadow_prices.__wrapped__(network)
            seconds.append(time.process_time() - start)
        show(name, f"{max(seconds):.2f}")
        slowest = max(slowest, *seconds)
    if slowest > MOST_SECONDS:
        raise SystemExit(f"the shadow prices took {slowest:.1f} s, over the limit of {MOST_SECONDS} s")


def main():
    tables = {table.__name__: table for table in (paper, optimum, held_out, misleading, price_time)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables, help="print one table")
    only = parser.parse_args().only
    warnings.simplefilter("ignore", netsim.NetsimWarning)
    for table in [tables[only]] if only else tables.values():
        table()


if __name__ == "__main__":
    main()
