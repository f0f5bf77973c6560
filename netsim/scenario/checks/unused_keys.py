"""Keys that have no effect at a point."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from netsim.scenario.methods import BUILT_IN, OWN, Wiring
from netsim.scenario.settings import DEFAULTS, KEYS, OPTIONS

_DOTTED = {key.split(".")[1]: key for key in KEYS}
_FOR_THE_LOWER_BOUND = ("delta", "dispersion")  # and so of some effect under any policy


def idle_keys(kind: str | None, point: dict[str, Any], options: list[str]) -> dict[str, str]:
    """Each with the words for when that is so."""
    traffic, law, delay = point["network.traffic"], point["flows.durations"], point["network.max_delay"]
    flow_engine, replay = point["run.engine"] == "flow", point["flows.replay"]
    cases = (
        (
            kind == "snapshots",
            "with [snapshots]",
            "capacity slot max_delay packet_size_cv buffer max_queue warmup engine",
        ),
        (point["network.slot"] == 0, "when network.slot is 0", "max_queue"),
        (traffic != "trace", 'unless network.traffic is "trace"', "traces"),
        (traffic != "on-off", 'unless network.traffic is "on-off"', "on off"),
        (traffic in ("trace", "on-off") and not delay, "on traces and on/off traffic", "batch"),
        (flow_engine and not delay, "without network.max_delay or the packet engine", "packet_size_cv"),
        (flow_engine, 'unless run.engine is "packet"', "buffer"),
        (True, "unless some rate is in bits or bytes", "packet_size"),
        (replay, "with flows.replay, whose log is played once from an empty network", "shares arrivals warmup"),
        (replay and not point["flows.background"], "with flows.replay", "durations duration_shape"),
        (law not in ("lognormal", "pareto"), "unless flows.durations is lognormal or pareto", "duration_shape"),
        (not point["flows.profile"], "without flows.profile", "period"),
        (not point["run.precision"], "without run.precision", "max_replications"),
    )
    idle = _idle(point["wiring"], tuple((when, names) for applies, when, names in cases if applies))
    taken = {f"{OPTIONS}.{name}" for name, _ in point["code"].options} if point["code"] else set()
    untaken = [key for key in options if key not in taken]
    return idle | dict.fromkeys(untaken, "unless the policy is a class of your own") if untaken else idle


@cache
def _idle(wiring: Wiring, cases: tuple[tuple[str, str], ...]) -> dict[str, str]:
    idle = {_DOTTED[name]: when for when, names in reversed(cases) for name in names.split()}
    for name in dict.fromkeys(name for other in BUILT_IN.values() for name in other.reads):
        if name not in (*wiring.reads, *_FOR_THE_LOWER_BOUND):
            readers = [policy for policy, other in BUILT_IN.items() if name in other.reads]
            own = ["a class of your own"] * any(name in other.reads for other in OWN.values())
            idle[_DOTTED[name]] = f"unless the policy is {' or '.join(readers + own)}"
    return idle


def never_used(points: list[dict[str, Any]], keys: Iterable[str]) -> Iterator[str]:
    """A warning about those keys that have no effect at any point where they differ from their defaults."""
    findings = []
    for key in keys:
        whens = (point["idle"].get(key) for point in points if point.get(key) != DEFAULTS.get(key))
        if (when := next(whens, None)) and all(whens):
            findings.append(f"{key} has no effect {when}")
    if findings:
        yield "; ".join(findings)
