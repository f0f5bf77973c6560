"""What `memory` costs, and how often it is wrong. Prints its tables in the manual.

Cells with four figures are for `any` / `first-fit` / `packing` / `least-loaded`.
"""

import argparse
import warnings

import numpy as np

import netsim
from benchmarks.timings import LARGE_NETWORK, PAPER, SEED, TENANTS

CRITERIA = ["any", "first-fit", "packing", "least-loaded"]
WIDE = {
    "network": {"slices": 4, "capacity": 200.5},
    "flows": {"rates": [1, 4, 10], "load": 0.9},
    "controller": {"tolerance": 4.5},
}
NETWORKS = [
    ("the paper's, load 0.5", PAPER, {}),
    ("the paper's, 0.3 + 0.3 of other tenants", PAPER, TENANTS),
    ("4 slices of 200.5, load 0.9", WIDE, {}),
]


def summary(scenario, overrides, policy="memory", arrivals=20_000, replications=4, criteria=CRITERIA):
    """Return a row for each criterion, unless the overrides name one."""
    run = {"run.arrivals": arrivals // replications, "run.replications": replications, "run.seed": SEED}
    sweep = {} if "controller.criterion" in overrides else {"controller.criterion": criteria}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", netsim.NetsimWarning)
        rows = netsim.run(scenario, {"controller.policy": policy} | run | overrides, sweep=sweep, workers=1).summary
    return rows.assign(wrong_share=rows.wrong / rows.decisions)


def figures(values, form=".3g"):
    return " / ".join(format(value, form) for value in values)


def heading(*names):
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def show(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def cost_and_error(rows):
    return figures(rows.slots), figures(100 * rows.wrong_share, ".2f")


def networks():
    heading("network", "`memory`: slots", "wrong, %", "`top-two`: slots", "wrong, %")
    for name, scenario, overrides in NETWORKS:
        ours, theirs = summary(scenario, overrides), summary(scenario, overrides, "top-two", 8000)
        show(name, *cost_and_error(ours), *cost_and_error(theirs))


def equal_error():
    """Each δ buys an observed error. These have errors like the other controller's at δ = 1%."""
    heading("the paper's network, load 0.5", "δ", "slots", "wrong, %")
    for policy, deltas in (("memory", (0.0001,)), ("top-two", (0.3,))):
        for delta in deltas:
            rows = summary(PAPER, {"controller.delta": delta}, policy)
            show(f"`{policy}`", delta, figures(rows.slots), figures(100 * rows.wrong_share, ".3f"))


def random_network(rng):
    """Unequal slices and durations, with some classes kept to some slices, and other tenants half the time."""
    slices, classes = int(rng.integers(2, 9)), int(rng.integers(1, 7))
    capacities = (np.exp(rng.uniform(np.log(12), np.log(200))) * rng.uniform(0.5, 1.5, slices)).round(1)
    rates = np.maximum(capacities.min() * np.exp(rng.uniform(np.log(0.02), np.log(0.5), classes)), 0.1).round(1)
    names = [f"class{number}" for number in range(classes)]
    reserved = [name for name in names[1:] if rng.random() < 0.3]
    flows = {
        "rates": dict(zip(names, rates.tolist(), strict=True)),
        "mean_duration": np.exp(rng.uniform(-1.5, 1.5, classes)).round(2).tolist(),
        "shares": rng.integers(1, 6, classes).tolist(),
        "allowed": {name: rng.permutation(slices)[: rng.integers(1, slices)].tolist() for name in reserved} or None,
        "load": round(rng.uniform(0.3, 1.0), 2),
        "background": round(rng.uniform(0.1, 0.4), 2) * int(rng.integers(2)),
    }
    controller = {"tolerance": f"{rng.integers(4, 11)}%"}
    return {"network": {"capacity": capacities.tolist()}, "flows": flows, "controller": controller}


def random_networks(count=12):
    rng, cells = np.random.default_rng(SEED), []
    for _ in range(count):
        scenario = random_network(rng)
        ours, theirs = summary(scenario, {}, arrivals=5000, replications=2), summary(scenario, {}, "top-two", 2000, 2)
        cells += zip(ours.wrong_share, ours.slots / theirs.slots, [scenario] * len(CRITERIA), CRITERIA, strict=True)
    wrong, ratios = np.array([cell[:2] for cell in cells]).T
    heading(f"{count} random networks × {len(CRITERIA)} criteria", "median", "worst")
    show("wrong, %", f"{100 * np.median(wrong):.2f}", f"{100 * wrong.max():.2f}")
    show("slots, over `top-two`'s", f"{np.median(ratios):.2f}", f"{ratios.max():.2f}")
    # The worst of many short runs is partly bad luck, which a fresh and longer run takes out.
    *_, scenario, criterion = cells[wrong.argmax()]
    again = summary(scenario, {"controller.criterion": criterion, "run.seed": SEED + 1})
    print(f"\nThe cell most often wrong, over 20,000 fresh arrivals: {100 * again.wrong_share[0]:.2f}%.")
    print(f"It is `{criterion}` on {scenario}.")


def fade(good, bad):
    return {"conditions.fade.capacity": ["100%", "60%"], "conditions.fade.mean_time": [good, bad]}


def misleading():
    """Times are in mean durations of a flow. Cells with two figures are for `any` / `least-loaded`."""
    cross = {"conditions.cross.traffic": ["0%", "10%", "25%"], "conditions.cross.mean_time": [1, 1, 1]}
    unknown = {"flows.load": 0.1, "flows.background": 0.1, "controller.assumed_background": 0}
    heading("the truth", "`memory`: slots", "wrong, %", "`priced`: slots", "overloads, %")
    for name, scenario, keys in [
        ("lognormal durations, σ = 1.5", PAPER, {"flows.durations": "lognormal", "flows.duration_shape": 1.5}),
        ("flows last a tenth as long", PAPER, {"controller.assumed_duration": 10}),
        ("flows last ten times as long", PAPER, {"controller.assumed_duration": 0.1}),
        ("0.1 + 0.1 of other tenants, none assumed", PAPER, unknown),
        ("0.3 + 0.3, a slot of 0.01", PAPER, TENANTS | {"network.slot": 0.01}),
        ("fades to 60% for 2 in 10", PAPER, fade(8, 2)),
        ("cross traffic of 0, 10% and 25% in turn", PAPER, cross),
        ("`rate_cv` 0.3", PAPER, {"flows.rate_cv": 0.3}),
        ("4 slices of 200.5 at load 0.6: those fades", WIDE, fade(8, 2) | {"flows.load": 0.6}),
        ("that cross traffic", WIDE, cross | {"flows.load": 0.6}),
        ("that `rate_cv`", WIDE, {"flows.rate_cv": 0.3, "flows.load": 0.6}),
    ]:
        ours = summary(scenario, keys, "memory", 12_000, 2, ["any", "least-loaded"])
        show(name, *cost_and_error(ours), *cost_and_error(summary(scenario, keys, "priced", 12_000, 2, ["any"])))


def large():
    """Mistakes come in runs on these networks, so that it takes many arrivals to count them."""
    keys = {"network.capacity": "1 Gbit/s", "run.start": "steady", "run.warmup": 0.5}
    heading("4 slices of 1 Gbit/s", "slots", "wrong, %")
    show("load 0.97", *cost_and_error(summary(LARGE_NETWORK, keys, arrivals=60_000, replications=2)))


def tiny_flows():
    """The longest runs of mistakes: a slice over its limit admits hundreds of calls before it is measured again."""
    network = LARGE_NETWORK["network"] | {"slices": 2, "capacity": "1 Gbit/s"}
    calls = {"network": network, "flows": {"load": 1.02, "rates": {"call": "100 kbit/s"}, "mean_duration": "3 min"}}
    rows = summary(calls, {"run.start": "steady", "run.warmup": 0.5}, "memory", 1_000_000, 10, CRITERIA[:2])
    heading(
        "2 slices of 1 Gbit/s, calls alone: `any` / `first-fit`", "slots", "wrong, %", "upper end of its interval, %"
    )
    show("load 1.02", *cost_and_error(rows), figures(100 * rows.wrong_share_high, ".2f"))


def main():
    every_table = networks, equal_error, random_networks, misleading, large, tiny_flows
    tables = {table.__name__: table for table in every_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables, help="print one table")
    only = parser.parse_args().only
    for table in [tables[only]] if only else tables.values():
        table()


if __name__ == "__main__":
    main()
