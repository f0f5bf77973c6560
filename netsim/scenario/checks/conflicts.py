"""Mistakes that lie between keys: one that is missing, and two that cannot go together."""

from typing import Any

from netsim.common.exact import as_typed
from netsim.keys.members import Members
from netsim.keys.quantities import items_of
from netsim.model import limits
from netsim.scenario.checks.rules import Rules
from netsim.scenario.methods import Wiring

rule = Rules()


@rule("network.slices", "slices")
def _slices_are_known(_: int | None, slices: Members | None) -> str | None:
    return None if slices else "is required; add it under [network]"


@rule("network.capacity", only_with="flows")
def _flows_need_a_capacity(capacity: object) -> str | None:
    return "is required; add it under [network]" if capacity is None else None


@rule("snapshots.threshold", only_with="snapshots")
def _snapshots_need_a_threshold(threshold: object) -> str | None:
    return "is required; add it under [snapshots]" if threshold is None else None


def _exactly_one(first: object, second: object, other_key: str) -> str | None:
    if first is None and second is None:
        return f"is required; set it, or {other_key}"
    return None if first is None or second is None else f"cannot go with {other_key}; keep one of them"


@rule("flows.load", "flows.arrival_rate", "flows.replay", only_with="flows")
def _load_or_arrival_rate(load: float | None, arrival_rate: float | None, replay: object) -> str | None:
    return _exactly_one(load, arrival_rate, "flows.arrival_rate") if replay is None else None


def _not_with_a_replay(value: object, replay: object) -> str | None:
    if value is None or replay is None:
        return None
    return "cannot go with flows.replay, whose log gives every arrival, once through; keep one of them"


for _key in ("flows.load", "flows.arrival_rate", "flows.profile", "run.duration"):
    rule(_key, "flows.replay", only_with="flows")(_not_with_a_replay)


@rule("flows.period", "flows.profile", only_with="flows")
def _a_profile_needs_a_period(period: float | None, profile: object) -> str | None:
    return 'is required with flows.profile; set it, as in "24 h"' if profile and period is None else None


@rule("flows.duration_shape", "flows.durations", only_with="flows")
def _durations_have_a_mean(shape: float, law: str) -> str | None:
    if law == "pareto" and shape <= 1:
        return f"must be above 1 for Pareto durations to have a mean, not {shape:g}"
    if law == "lognormal" and shape > limits.LOGNORMAL_SHAPE:
        return (
            f"must be at most {limits.LOGNORMAL_SHAPE} for lognormal durations, not {shape:g}; it is the σ of the log"
        )
    return None


@rule("flows.rates", "network.traffic", only_with="flows")
def _rates_or_traces(rates: object, traffic: str) -> str | None:
    if traffic == "trace":
        return 'cannot go with traffic = "trace", where a trace sets the rate; remove it' if rates else None
    if rates is None:
        return 'is required; set it, or set network.traffic = "trace" to use flows.traces'
    return None


@rule("flows.traces", "network.traffic", only_with="flows")
def _trace_traffic_needs_traces(traces: object, traffic: str) -> str | None:
    if traffic == "trace" and traces is None:
        return 'is required with traffic = "trace"; set it, as in { voice = "call.pcap" }'
    return None


def _on_off_needs_its_times(time: object, traffic: str) -> str | None:
    if traffic == "on-off" and time is None:
        return 'is required with traffic = "on-off"; set the mean time, as in "0.35 s"'
    return None


for _key in ("flows.on", "flows.off"):
    rule(_key, "network.traffic", only_with="flows")(_on_off_needs_its_times)


@rule("network.traffic", "run.engine", only_with="flows")
def _some_traffic_needs_packets(traffic: str, engine: str) -> str | None:
    if traffic in ("trace", "on-off") and engine != "packet":
        return f'"{traffic}" is sent flow by flow, which only the packet engine does; set run.engine = "packet"'
    return None


@rule("network.traffic", only_with="snapshots")
def _snapshots_have_no_sources(traffic: str) -> str | None:
    return f'"{traffic}" needs [flows]; use poisson or bernoulli here' if traffic in ("trace", "on-off") else None


@rule("run.duration", only_with="snapshots")
def _snapshots_take_no_time(duration: float | None) -> str | None:
    return "needs [flows], as no time passes between snapshots; use run.arrivals" if duration else None


@rule("snapshots.mean_load", "snapshots.loads", only_with="snapshots")
def _mean_load_or_loads(mean_load: float | None, loads: list[float] | None) -> str | None:
    return _exactly_one(mean_load, loads, "snapshots.loads")


@rule("snapshots.mean_load", "slices", only_with="snapshots")
def _whole_unit_loads(mean_load: float | None, slices: Members | None) -> str | None:
    if mean_load and slices and (as_typed(mean_load) * slices.count).denominator != 1:
        return f"times network.slices must be a whole number of unit loads, not {mean_load * slices.count:g}"
    return None


@rule("snapshots.mean_load", "network.traffic", only_with="snapshots")
def _bernoulli_has_no_unit_loads(mean_load: float | None, traffic: str) -> str | None:
    if mean_load is not None and traffic == "bernoulli":
        return "draws whole loads, but Bernoulli loads are at most 1; use snapshots.loads"
    return None


def _at_most_one_for_bernoulli(value: Any, traffic: str) -> str | None:
    if traffic == "bernoulli" and value not in (None, "auto") and (largest := max(items_of(value))) > 1:
        return f"must be at most 1 with Bernoulli traffic, not {largest:g}; lower it, or use poisson"
    return None


for _key in ("snapshots.loads", "snapshots.threshold", "network.batch", "controller.dispersion"):
    rule(_key, "network.traffic")(_at_most_one_for_bernoulli)
rule("network.capacity", "network.traffic", only_with="flows")(_at_most_one_for_bernoulli)


@rule("network.slot", "run.engine")
def _packets_need_slots(slot: float, engine: str) -> str | None:
    if engine == "packet" and slot == 0:
        return 'must be above 0 on the packet engine; set it, or use run.engine = "flow"'
    return None


@rule("controller.policy", "wiring", only_with="snapshots")
def _some_policies_need_flows(policy: str, wiring: Wiring) -> str | None:
    return wiring.needs_flows and f"{policy} {wiring.needs_flows}; use it in a scenario with [flows]"


@rule("run.max_replications", "run.replications", "run.precision")
def _precision_may_add_replications(most: int, first: int, precision: float | None) -> str | None:
    if precision and most < first:
        return f"is {most:,}, under the {first:,} of run.replications that run.precision starts from; raise it"
    return None
