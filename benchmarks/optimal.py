"""How long `optimal` takes to solve networks of about 200,000 states, and how it simulates against the reference."""

import argparse
import time
import warnings

import netsim
from netsim.scenario.building import build_scenario
from tests.reference import OPTIMUM

# Capacities, rates, mean durations and rewards. The shapes differ, since the solver's work depends on the shape.
NETWORKS = {
    "3 equal slices, 3 classes": ([13.5] * 3, [1, 2, 4], [1, 1, 1], [1, 5, 6]),
    "3 unequal slices, 3 classes": ([12.5, 10.5, 8.5], [1, 2, 4], [2, 1, 0.5], [1, 5, 6]),
    "100 equal slices, 2 rewards": ([3.5] * 100, [1, 1], [1, 1], [1, 4]),
    "1 slice, 10 classes": ([44.5], list(range(1, 11)), [1] * 10, [1, 8] * 5),
    "1 slice, 3 classes": ([190.5], [1, 2, 3], [1, 2, 0.5], [1, 5, 6]),
    "1 slice, 3 classes, rates 1 to 20": ([560.5], [1, 8, 20], [1, 2, 1], [1, 30, 40]),
    "1 slice, 2 classes": ([900.5], [1, 2], [1, 2], [1, 8]),
    "1 slice, 2 rewards": ([200_000.5], [1, 1], [1, 1], [1, 4]),
    "2 equal slices, durations 1 to 1,000": ([48.5] * 2, [1, 2], [1, 1000], [1, 5000]),
}


def _config(capacity, rates, durations, rewards):
    names = [f"c{number}" for number in range(len(rates))]
    flows = {"rates": dict(zip(names, rates, strict=True)), "mean_duration": durations, "reward": rewards, "load": 1.1}
    scenario = {"network": {"capacity": capacity}, "flows": flows, "controller": {"policy": "optimal"}}
    return build_scenario(scenario).points[0].setup.controller


def solving() -> None:
    """States, CPU seconds and the least lost reward."""
    for capacity in 3.5, 40.5:  # so that neither method's compile is timed
        _config([capacity], [1, 2, 3, 4, 5], [1] * 5, [1] * 5).prepare()
    for name, network in NETWORKS.items():
        config, start = _config(*network), time.process_time()
        states = sum(policy.space.count for policy in config.policies)
        seconds = time.process_time() - start
        print(f"| {name} | {states:,} | {seconds:.1f} | {config.exact_lost_reward():.4f} |", flush=True)


def simulating() -> None:
    """The exact lost reward, and its simulated 95% interval from 200,000 arrivals."""
    size = {"controller.policy": "oracle", "run.arrivals": 10_000, "run.replications": 20}
    for network in OPTIMUM:
        cases = {name: {"controller.criterion": name} for name in ("least-loaded", "packing")}
        cases["optimal"] = {"controller.policy": "optimal"}
        if reserved := network.get("packing with reserve"):
            cases["packing with reserve"] = cases["packing"] | {"controller.reserve": reserved["reserve"]}
        for name, keys in cases.items():
            row, exact = netsim.run(network["scenario"], size | keys).summary.iloc[0], network[name]["lost_reward"]
            low, high = row.lost_reward_low, row.lost_reward_high
            verdict = "inside" if low <= exact <= high else "OUTSIDE"
            print(f"| {network['name']} | {name} | {exact:.4f} | {low:.4f} to {high:.4f} | {verdict} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (solving, simulating)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    warnings.simplefilter("ignore", netsim.NetsimWarning)
    for name in [only] if only else parts:
        print(f"\n{parts[name].__doc__}")
        parts[name]()
