"""What `memory` costs, and how often it is wrong. Prints its tables in the manual.

Cells with three figures are for `any` / `packing` / `least-loaded`.
"""

import argparse
import warnings

import numpy as np

import netsim
from benchmarks.timings import CRITERIA, LARGE_NETWORK, PAPER, SEED, TENANTS

EIGHT = {
    "network": {"slices": 8, "capacity": 24, "max_delay": 0.5},
    "flows": {"rates": [0.5, 1, 2.5], "load": 0.5, "background": 0.2},
    "controller": {"tolerance": 2.5},
}
WIDE = {
    "network": {"slices": 4, "capacity": 200.5},
    "flows": {"rates": [1, 4, 10], "load": 0.9},
    "controller": {"tolerance": 4.5},
}
NETWORKS = [
    ("the paper's, load 0.5", PAPER, {}),
    ("the paper's, 0.3 + 0.3 of other tenants", PAPER, TENANTS),
    ("8 slices, 0.5 + 0.2, tolerance 2.5", EIGHT, {}),
    ("4 slices of 200.5, load 0.9", WIDE, {}),
]


def summary(scenario, overrides, policy="memory", arrivals=40_000, replications=4, criteria=CRITERIA):
    """A row for each criterion, unless the overrides name one."""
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
        ours, theirs = summary(scenario, overrides), summary(scenario, overrides, "top-two", 16_000)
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
        cells += zip(ours.wrong_share, ours.slots / theirs.slots, [scenario] * 3, CRITERIA, strict=True)
    wrong, ratios = np.array([cell[:2] for cell in cells]).T
    heading(f"{count} random networks × 3 criteria", "median", "worst")
    show("wrong, %", f"{100 * np.median(wrong):.2f}", f"{100 * wrong.max():.2f}")
    show("slots, over `top-two`'s", f"{np.median(ratios):.2f}", f"{ratios.max():.2f}")
    # The worst of many short runs is partly bad luck, which a fresh and longer run takes out.
    *_, scenario, criterion = cells[wrong.argmax()]
    again = summary(scenario, {"controller.criterion": criterion, "run.seed": SEED + 1})
    print(f"\nThe cell most often wrong, over 40,000 fresh arrivals: {100 * again.wrong_share[0]:.2f}%.")
    print(f"It is `{criterion}` on {scenario}.")


def misleading():
    heading("the paper's network: truth against assumption", "slots", "wrong, %")
    for name, overrides in [
        ("as assumed, load 0.5", {}),
        ("lognormal durations, σ = 1.5", {"flows.durations": "lognormal", "flows.duration_shape": 1.5}),
        ("fixed durations", {"flows.durations": "fixed"}),
        ("flows last a tenth as long", {"controller.assumed_duration": 10}),
        ("flows last half as long", {"controller.assumed_duration": 2}),
        ("flows last twice as long", {"controller.assumed_duration": 0.5}),
        ("flows last ten times as long", {"controller.assumed_duration": 0.1}),
        ("as assumed, 0.3 + 0.3 of other tenants", TENANTS),
        ("half the other tenants", TENANTS | {"controller.assumed_background": 0.6}),
        ("twice the other tenants", TENANTS | {"controller.assumed_background": 0.15}),
        ("other tenants, none assumed", TENANTS | {"controller.assumed_background": 0}),
        ("0.3 + 0.3, a slot of 0.01 mean durations", TENANTS | {"network.slot": 0.01}),
        ("0.3 + 0.3, a slot of 0.001 mean durations", TENANTS | {"network.slot": 0.001}),
        ("0.1 + 0.1, none assumed", {"flows.load": 0.1, "flows.background": 0.1, "controller.assumed_background": 0}),
    ]:
        show(name, *cost_and_error(summary(PAPER, overrides, arrivals=12_000)))


def changing():
    """Neither controller's model has these. A level of a condition lasts some mean durations of a flow."""

    def fade(good, bad):
        return {"conditions.fade.capacity": ["100%", "60%"], "conditions.fade.mean_time": [good, bad]}

    def cross(*levels):
        return {"conditions.cross.traffic": list(levels), "conditions.cross.mean_time": [1] * len(levels)}

    heading("network", "what changes", "`memory`: slots", "wrong, %", "`priced`: slots", "overloads, %")
    for network, scenario, base in [
        ("the paper's, load 0.5", PAPER, {}),
        ("4 slices of 200.5, load 0.9", WIDE, {}),
        ("the same at load 0.6", WIDE, {"flows.load": 0.6}),
    ]:
        for name, keys in [
            ("fades to 60% for 2 durations in 10", fade(8, 2)),
            ("for 0.1 in 0.5", fade(0.4, 0.1)),
            ("cross traffic of 0, 10% and 25% in turn", cross("0%", "10%", "25%")),
            ("`rate_cv` 0.3", {"flows.rate_cv": 0.3}),
        ]:
            ours = summary(scenario, base | keys, arrivals=12_000, replications=2, criteria=["any", "least-loaded"])
            priced = summary(scenario, base | keys, "priced", 12_000, 2, criteria=["any"])
            show(network, name, *cost_and_error(ours), *cost_and_error(priced))


def shipped():
    heading("scenario", "policy", "slots", "wrong, %", "dropped, %", "blocked, %")
    for name, overrides, arrivals in [
        ("services", {"flows.load": 0.5, "controller.tolerance": 2.5}, 6000),
        ("5g", {"flows.load": 0.9, "controller.tolerance": "2%"}, 8000),
    ]:
        for policy in ("memory", "top-two"):
            rows = summary(name, overrides, policy, arrivals)
            shares = (figures(100 * share, ".2f") for share in (rows.dropped / rows.arrivals, rows.blocking))
            show(f"`{name}`, load {overrides['flows.load']}", f"`{policy}`", *cost_and_error(rows), *shares)


def large():
    """Mistakes come in runs on these networks, so that it takes many arrivals to count them."""
    heading("4 slices of", "load", "slots", "wrong, %", "blocked, %")
    for capacity, load in (("1 Gbit/s", 0.97), ("10 Gbit/s", 1.02)):
        keys = {"network.capacity": capacity, "flows.load": load, "run.start": "steady", "run.warmup": 0.5}
        rows = summary(LARGE_NETWORK, keys, arrivals=120_000, replications=2)
        show(capacity, load, *cost_and_error(rows), figures(100 * rows.blocking, ".2f"))


def tiny_flows():
    """The longest runs of mistakes: a slice over its limit admits hundreds of calls before it is measured again."""
    network = LARGE_NETWORK["network"] | {"slices": 2, "capacity": "1 Gbit/s"}
    calls = {"network": network, "flows": {"load": 1.02, "rates": {"call": "100 kbit/s"}, "mean_duration": "3 min"}}
    rows = summary(calls, {"run.start": "steady", "run.warmup": 0.5}, arrivals=4_000_000, replications=40)
    heading("2 slices of 1 Gbit/s, calls alone", "slots", "wrong, %", "upper end of its interval, %")
    show("load 1.02", *cost_and_error(rows), figures(100 * rows.wrong_share_high, ".2f"))


def main():
    every_table = networks, equal_error, random_networks, misleading, changing, shipped, large, tiny_flows
    tables = {table.__name__: table for table in every_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables, help="print one table")
    only = parser.parse_args().only
    for table in [tables[only]] if only else tables.values():
        table()


if __name__ == "__main__":
    main()
