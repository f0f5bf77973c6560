"""The limits that depend on several keys."""

from collections.abc import Iterator
from typing import Any

from netsim.keys.members import map_rows
from netsim.model import limits
from netsim.model.network import FlowClass, SliceSetup
from netsim.scenario.memo import Memo
from netsim.scenario.mistakes import Mistakes
from netsim.simulation.setup import FlowSetup


def check_study_size(points: list[dict[str, Any]], mistakes: Mistakes) -> None:
    replications = recorded = steps = 0
    for point in points:
        most = point["run.max_replications" if point["run.precision"] else "run.replications"]
        replications += most
        logged = point["run.record"]
        if not point["run.duration"]:
            logged = min(logged, len(point["replay"].times) if point["replay"] else point["run.arrivals"])
        recorded += logged * (point["slices"].count + 10)
        steps += most * len(point["profile"].steps if point["profile"] else point["flows.profile"] or ())
    if replications > limits.REPLICATIONS:
        key = "run.max_replications" if any(point["run.precision"] for point in points) else "run.replications"
        mistakes.add(key, f"come to over {limits.REPLICATIONS:,} in all; run fewer, longer ones")
    if recorded > limits.RECORDED_VALUES:
        mistakes.add("run.record", f"would log over {limits.RECORDED_VALUES:,} values in all; lower it")
    if steps > limits.COUNTED_STEPS:
        mistakes.add("flows.profile", f"comes to over {limits.COUNTED_STEPS:,} steps in all replications; merge some")


def counted_time(setup: FlowSetup) -> float:
    """As expected of a replication."""
    if replay := setup.workload.replay:
        return float(replay.times[-1])
    return setup.duration or (setup.arrivals or 0) / setup.workload.arrival_rate


def excesses(setup: FlowSetup, once: Memo) -> Iterator[tuple[str, str]]:
    """The key and the message for each limit that a point is past."""
    workload, span = setup.workload, setup.warmup + counted_time(setup)
    flow_rate = workload.arrival_rate + workload.background_rate
    busiest = once(max, workload.profile.steps) if workload.profile else 1.0
    fitting, duration, switching, peak = once(_extremes, setup.slices, setup.classes)
    at_once = min(fitting, busiest * flow_rate * min(span, duration))
    over = f"over the limit of {limits.EVENTS:g} in a replication"
    if flow_rate * span > limits.EVENTS:
        key = "run.duration" if setup.duration else "flows.background" if workload.replay else "run.arrivals"
        fix = "lower it, run.warmup, the offered load or flows.background"
        yield key, f"with the warm-up and other tenants, flows are {over}; {fix}"
    elif setup.packet_engine and len(setup.slices) * span / setup.slot > limits.EVENTS:
        yield "network.slot", f'gives slots {over}; lengthen it, shorten the run, or use run.engine = "flow"'
    elif switching and at_once * switching * span / setup.slot > limits.EVENTS:
        yield "flows.on", f"with flows.off, gives switches {over}; lengthen them, or shorten the run"
    if workload.profile and span / workload.profile.period * len(workload.profile.steps) > limits.EVENTS:
        yield "flows.period", f"gives steps of the profile {over}; lengthen it"
    if at_once > limits.FLOWS_AT_ONCE:
        yield "flows.rates", f"let over {limits.FLOWS_AT_ONCE:g} flows run at once; use larger ones"
    if switching and peak > limits.PACKET_CAPACITY:
        yield "flows.on", f"gives a peak rate of over {limits.PACKET_CAPACITY:g} packets a slot; lengthen it"


def _extremes(slices: tuple[SliceSetup, ...], classes: tuple[FlowClass, ...]) -> tuple[float, float, float, float]:
    """The most flows that fit, their mean duration, the most switches of one in a slot, and the highest peak rate."""
    fitting = sum(map_rows(lambda each: float(each.limit), slices)) / float(min(each.rate for each in classes))
    duration = sum(each.share * each.mean_duration for each in classes)
    switching = max((2 / (each.on_off.on + each.on_off.off) for each in classes if each.on_off), default=0.0)
    return fitting, duration, switching, max(float(each.peak) for each in classes)
