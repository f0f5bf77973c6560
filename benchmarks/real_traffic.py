"""The figures of docs/real-traffic.md: controllers on real captures, and where `polling`'s δ is hardest to keep.

The captures are not ours to ship. The page says where to find them, and `--captures` names their folder.
"""

import argparse
from functools import partial
from pathlib import Path

import netsim
from benchmarks import against
from benchmarks.timings import PAPER, SEED, replication

FOUR_CAPTURES = "g711a.pcap", "snapchat_call_v1.pcapng", "wa_video.pcap", "starcraft_battle.pcap"
GENERATED = "generated-bursts.csv", "generated-video.csv"
NO_FLOW_TRACES = "df168c2"  # the last commit at which only the packet engine sent traces
POLLING, ORACLE = {"controller.policy": "polling"}, {"controller.policy": "oracle"}
SUITED_DELTAS = {"plain": 0.05, "overstated": 0.15, "surges": 0.1, "small": 0.08}  # overloads stay under 0.5%
DISPERSIONS = [{}, {"dispersion": 25}]  # 25 was found by trial
RIVALS = {
    "oracle": [{}],
    "polling": [{}, {"delta": 0.05}, {"delta": 0.05, "poll_interval": 0.08}],
    "measured-sum": [{"target": 1}],
    "tas": DISPERSIONS,
    "memory": [*DISPERSIONS, {"dispersion": "auto"}],
    "priced": [*DISPERSIONS, {"dispersion": 25, "overload_price": 100}],
}


def plain(folder: Path, captures=FOUR_CAPTURES) -> dict:
    traces = {Path(name).stem: str(folder / name) for name in captures}
    return {
        "network": {"slices": 3, "capacity": 60, "slot": 0.02, "traffic": "trace"},
        "flows": {"traces": traces, "load": 0.95, "mean_duration": 600},
    }


def four_networks(folder: Path) -> dict[str, dict]:
    """Return the keys in which each network differs from `plain`."""
    rates = netsim.run(plain(folder), {"controller.policy": "oracle", "run.arrivals": 1}).classes.rate
    surges = {
        f"conditions.surge{k}.{key}": value
        for k in range(3)
        for key, value in {"slices": [k], "traffic": [0, 18], "mean_time": 1200}.items()
    }
    return {
        "plain": {},
        "overstated": {"flows.declared": (3 * rates).tolist()},
        "surges": {"flows.load": 0.75} | surges,
        "small": {"network.capacity": 6, "flows.load": 0.8, "flows.mean_duration": 3600},
    }


def result(scenario, keys, arrivals=10_000, replications=4):
    effort = {"run.seed": SEED, "run.replications": replications} | (
        {} if "run.duration" in keys else {"run.arrivals": arrivals}
    )
    [row] = netsim.run(scenario, effort | keys).summary.itertuples()
    return row


def cells(row) -> str:
    return f"{row.slots:,.3g} | {row.blocking:.1%} | {row.overloads / row.decisions:.2%}"


def hard_cases(folder: Path) -> dict[str, tuple]:
    base, mix = plain(folder), {"network": {"slices": 2, "capacity": 100}, "flows": {"rates": [1, 5], "load": 1}}
    voice = {
        "network": {"slices": 1, "capacity": 100, "slot": 0.01, "traffic": "on-off"},
        "flows": {"rates": [0.4], "on": 0.35, "off": 0.65, "load": 1.1, "mean_duration": 180},
    }
    packing = {"controller.criterion": "packing"}
    day = {"flows.profile": [1, 1, 6, 10, 8, 4], "flows.period": 86_400, "run.duration": 86_400}
    cross_traffic = {"flows.load": 0.3, "conditions.other.traffic": [30, 50], "conditions.other.mean_time": 30}

    def fade(left, seconds=300):
        return {"conditions.fade.capacity": ["100%", left], "conditions.fade.mean_time": [5 * seconds, seconds]}

    return {
        "other captures": (plain(folder, ["geforcenow.pcapng", "wa_video.pcap"]), {"flows.load": 1.1}),
        "`plain` under `packing`": (base, packing),
        "`plain` under `first-fit`": (base, {"controller.criterion": "first-fit"}),
        "`plain` at twice the load": (base, {"flows.load": 1.9}),
        "`plain`, a poll in every slot": (base, {"controller.poll_interval": 0.02}),
        "`plain` with other tenants": (base, {"flows.load": 0.5, "flows.background": 0.5}),
        "`plain` with cross traffic of 30 and 50, for 30 s each": (base, cross_traffic),
        "`plain` with fades to 60%": (base, fade("60%")),
        "`plain` with such fades of 30 s": (base, fade("60%", 30)),
        "`plain` with such fades of 5 s": (base, fade("60%", 5)),
        "`plain` with fades, under `packing`": (base, fade("60%") | packing),
        "`plain` with outages, and cuts": (base, fade("0%") | {"network.on_overload": "cut"}),
        "`plain` with a daily profile": (base, day),
        "`plain` with `rate_cv = 1`": (base, {"flows.rate_cv": 1}),
        "on/off voice": (voice, {}),
        "on/off voice, a poll in every slot": (voice, {"controller.poll_interval": 0.01}),
        "rates 1 and 5 with `rate_cv = 1`, under `packing`": (mix, {"flows.rate_cv": 1} | packing),
        "rates 1 and 5, declared as 10 and 5": (mix, {"flows.declared": [10, 5]}),
        "rates 1 and 5, declared as half": (mix, {"flows.declared": [0.5, 2.5]}),
        "the paper's network": (PAPER, {}),
        "the paper's network, under `packing`": (PAPER, packing),
        "`5g` at load 0.9": ("5g", {"flows.load": 0.9}),
        "`backbone`": ("backbone", {"run.duration": "2 h"}),
    }


def networks(folder: Path) -> None:
    print("| network | the oracle blocks | δ | slots | blocking | overloads |\n|---|---|---|---|---|---|")
    for name, keys in four_networks(folder).items():
        interval, arrivals = (0.6, 4000) if name == "small" else (0.4, 25_000)
        oracle = result(plain(folder), keys | ORACLE, arrivals)
        for delta in 0.01, SUITED_DELTAS[name]:
            ours = POLLING | {"controller.delta": delta, "controller.poll_interval": interval}
            row = result(plain(folder), keys | ours, arrivals)
            print(f"| {name} | {oracle.blocking:.1%} | {delta} | {cells(row)} |", flush=True)


def rivals(folder: Path) -> None:
    common = {"controller.criterion": "any", "controller.tolerance": 1.2, "flows.patience": 5}
    print("| controller | setting | slots | blocking | overloads | mean wait |\n|---|---|---|---|---|---|")
    for policy, settings in RIVALS.items():
        for setting in settings:
            keys = {f"controller.{key}": value for key, value in ({"policy": policy} | setting).items()}
            row, words = (
                result(plain(folder), common | keys, 5000),
                ", ".join(f"`{a} = {b!r}`" for a, b in setting.items()),
            )
            print(f"| `{policy}` | {words} | {cells(row)} | {row.wait:.1f} s |", flush=True)
    for policy in "priced", "polling":
        row = result(PAPER, {"controller.policy": policy, "controller.criterion": "packing"})
        print(f"| `{policy}` | on the paper's network | {cells(row)} | |", flush=True)


def promise(folder: Path) -> None:
    print("| case | the oracle blocks | slots | blocking | overloads |\n|---|---|---|---|---|")
    for name, (scenario, keys) in hard_cases(folder).items():
        oracle, ours = (result(scenario, keys | policy, replications=2) for policy in (ORACLE, POLLING))
        print(f"| {name} | {oracle.blocking:.1%} | {cells(ours)} |", flush=True)


def speed(folder: Path | None) -> None:
    """Without the captures, the traces are those of the scenario `real-traffic`."""
    from benchmarks.speed import report  # it needs the peers, which the other tables do not

    print("| work | netsim | against | theirs | ratio | limit | within it |\n|---|---|---|---|---|---|---|")
    poisson = {"network": {"slices": 3, "capacity": 60}, "flows": {"rates": [1], "load": 0.95}}
    oracle, ours = (partial(arrival, poisson, policy, 40_000) for policy in (ORACLE, POLLING))
    ours()  # compiles
    report("a `polling` arrival, with five polls", ours, "an `oracle` arrival", oracle, 5)

    traces = plain(folder.resolve()) if folder else plain(against.ROOT / "scenarios", GENERATED)
    thirty_slots = {"controller.policy": "fixed", "controller.budget": 10}
    work, peer = "an arrival on traces, with 30 measured slots", f"the packet engine of commit {NO_FLOW_TRACES}"
    if not against.has_commit(NO_FLOW_TRACES):
        print(f"| {work} | skipped: this checkout has no commit {NO_FLOW_TRACES} | | | | | |")
        return
    packets = thirty_slots | {"run.engine": "packet", "run.start": "steady", "run.warmup": 0, "run.arrivals": 2000}
    with against.timer_at(NO_FLOW_TRACES) as then:
        ours = partial(arrival, traces, thirty_slots, 20_000)
        theirs = partial(then, f"replication({traces!r}, {packets!r}) / 2000")
        ours(), theirs()
        report(work, ours, peer, theirs, 20, faster=True)


def arrival(scenario, keys, arrivals: int) -> float:
    return replication(scenario, keys | {"run.start": "steady", "run.warmup": 0, "run.arrivals": arrivals}) / arrivals


def main() -> None:
    tables = {each.__name__: each for each in (networks, rivals, promise, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--captures", type=Path, help="the folder that holds the captures")
    parser.add_argument("--only", choices=tables, help="print only this table")
    options = parser.parse_args()
    if not (options.captures or options.only == "speed"):
        parser.error("only the table `speed` can do without --captures")
    for name in [options.only] if options.only else tables:
        tables[name](options.captures)
        print()


if __name__ == "__main__":
    main()
