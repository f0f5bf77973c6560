"""The limits that depend on several keys."""

from collections.abc import Sequence

from netsim.keys.declaration import KeyMistake
from netsim.model import limits
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.network import FlowNetwork
from netsim.scenario.settings import Settings
from netsim.simulation.setup import FlowSetup, Setup

_OVER = f"over the limit of {limits.EVENTS:g} in a replication"


def check_study_size(points: Sequence[Settings], mistakes: Mistakes) -> None:
    replications = recorded = steps = class_steps = 0
    for point in points:
        run, log, table = point.run, point.inputs.replay, point.inputs.profile
        most = run.max_replications if run.precision else run.replications
        replications += most
        logged = run.record if run.duration else min(run.record, len(log.times) if log else run.arrivals)
        recorded += logged * (point.slices.count + 10)
        if profile := table.steps if table else point.flows.profile:
            steps += most * len(profile)
            class_steps += most * len(profile) * point.classes.count
    if replications > limits.REPLICATIONS:
        key = "run.max_replications" if any(point.run.precision for point in points) else "run.replications"
        mistakes.add(key, f"come to over {limits.REPLICATIONS:,} in all; run fewer, longer ones")
    if recorded > limits.RECORDED_VALUES:
        mistakes.add("run.record", f"would log over {limits.RECORDED_VALUES:,} values in all; lower it")
    if steps > limits.COUNTED_STEPS:
        mistakes.add("flows.profile", f"comes to over {limits.COUNTED_STEPS:,} steps in all replications; merge some")
    elif class_steps > limits.COUNTED_CLASS_STEPS:
        most_steps = f"{limits.COUNTED_CLASS_STEPS:,} steps"
        mistakes.add("flows.profile", f"comes to over {most_steps} in all classes and replications; merge some")


def counted_time(setup: FlowSetup) -> float:
    """Return the time that a replication is expected to count."""
    if replay := setup.workload.replay:
        return float(replay.times[-1])
    return setup.duration or (setup.arrivals or 0) / setup.workload.arrival_rate


def check_point_size(setup: Setup, network: FlowNetwork | None) -> None:
    """Raises KeyMistake if a replication would be past a limit."""
    if isinstance(setup, FlowSetup) and network:
        span = setup.warmup + counted_time(setup)
        _check_flows(setup, network, span)
        _check_changes(setup, span)
        if setup.controller.poll_rate() * span > limits.EVENTS:
            raise KeyMistake("controller.poll_interval", f"gives polls {_OVER}; lengthen it, or shorten the run")
        requests, elapsed = setup.workload.arrival_rate * span, span / setup.slot if setup.slot else 0.0
    else:
        requests, elapsed = setup.arrivals or 0, 0.0
        if requests > limits.EVENTS:
            raise KeyMistake("run.arrivals", f"gives snapshots {_OVER}; lower it")
    slices = setup.problems[0].slices
    if requests * min(setup.controller.slots_per_request(slices), setup.max_slots) > limits.EVENTS:
        raise KeyMistake("run.arrivals", f"with what {setup.controller.name} spends, gives slots {_OVER}; lower either")
    if setup.controller.measures_all_the_time and slices * elapsed > limits.EVENTS:
        raise KeyMistake(
            "network.slot",
            f"gives slots {_OVER}, since {setup.controller.name} measures them all; lengthen it, or shorten the run",
        )


def _check_changes(setup: FlowSetup, span: float) -> None:
    """Refuse retries or conditions that would keep a replication from ending."""
    attempts = max(1 / (1 - each.retry) for each in setup.classes)
    if setup.flow_rate * span * attempts > limits.EVENTS:
        raise KeyMistake("flows.retry", f"may give attempts {_OVER}; lower it, or shorten the run")
    span += setup.longest_retrying  # until the last counted retry
    if setup.has_retries and not setup.workload.replay and setup.flow_rate * span > limits.EVENTS:
        raise KeyMistake("flows.retry_after", f"gives arrivals {_OVER}, which waits for its retries; shorten it")
    if setup.workload.replay and setup.has_cuts:  # it goes on until its last flow has ended
        span += float(setup.workload.replay.durations.max())
    for each in setup.conditions:
        if (switches := each.switching_rate * span * len(each.slices)) > limits.SWITCHES:
            raise KeyMistake(
                f"conditions.{each.name}.{'mean_time' if each.is_random else 'step'}",
                f"would change the slices about {switches:.1g} times in a replication, over the limit of "
                f"{limits.SWITCHES:g}; lengthen the times, shorten the run, or give their mean as a single level",
            )


def _check_flows(setup: FlowSetup, network: FlowNetwork, span: float) -> None:
    workload = setup.workload
    flow_rate = setup.flow_rate
    busiest = max(workload.profile.steps) if workload.profile else 1.0
    fitting, duration, switching, peak = network.extremes
    # A steady start draws every flow that is offered, before it drops those that do not fit.
    offered = busiest * flow_rate * (duration if setup.steady_start else min(span, duration))
    at_once = offered if setup.steady_start else min(fitting, offered)
    if flow_rate * span > limits.EVENTS:
        key = "run.duration" if setup.duration else "flows.background" if workload.replay else "run.arrivals"
        fix = "lower it, run.warmup, the offered load or flows.background"
        raise KeyMistake(key, f"with the warm-up and other tenants, flows are {_OVER}; {fix}")
    if setup.packet_engine and len(setup.slices) * span / setup.slot > limits.EVENTS:
        fix = 'lengthen it, shorten the run, or use run.engine = "flow"'
        raise KeyMistake("network.slot", f"gives slots {_OVER}; {fix}")
    if setup.has_senders and span / setup.slot > limits.SLOT_NUMBERS:
        most = f"{limits.SLOT_NUMBERS:g} slots in a replication"
        raise KeyMistake("network.slot", f"gives over {most}; lengthen it, or shorten the run")
    if switching and at_once * switching * span / setup.slot > limits.EVENTS:
        raise KeyMistake("flows.on", f"with flows.off, gives switches {_OVER}; lengthen them, or shorten the run")
    if workload.profile and span / workload.profile.period * len(workload.profile.steps) > limits.EVENTS:
        raise KeyMistake("flows.period", f"gives steps of the profile {_OVER}; lengthen it")
    if at_once > limits.FLOWS_AT_ONCE:
        raise KeyMistake("flows.rates", f"let over {limits.FLOWS_AT_ONCE:g} flows run at once; use larger ones")
    if switching and peak > limits.PACKET_CAPACITY:
        most = f"{limits.PACKET_CAPACITY:g} packets a slot"
        raise KeyMistake("flows.on", f"gives a peak rate of over {most}; lengthen it")
