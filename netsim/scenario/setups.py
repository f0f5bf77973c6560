"""From one point's settings to the numbers that a simulation runs on."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from netsim.common.exact import common_step, room
from netsim.controllers.declaration import UserCode
from netsim.inference.choices import Traffic, by_name
from netsim.keys.members import Members, map_rows
from netsim.keys.quantities import exact
from netsim.model.network import FlowClass, SliceSetup, full_load_rate
from netsim.model.problem import AdmissionProblem
from netsim.model.workload import Profile, Replay, Workload
from netsim.scenario import classes as flow_classes
from netsim.scenario.memo import Memo
from netsim.scenario.methods import Context, Wiring
from netsim.scenario.settings import Settings
from netsim.scenario.slices import default_tolerances, exact_per_slice, has_tolerance_floor, slice_setups
from netsim.simulation.setup import FlowSetup, SnapshotSetup
from netsim.traces import ArrivalLog, ProfileTable, Trace

_LAWS = by_name(Traffic)


class LoadedInputs(NamedTuple):
    """What a point's keys name."""

    wiring: Wiring
    code: UserCode | None = None
    traces: dict[str, Trace] | None = None
    profile: ProfileTable | None = None
    replay: ArrivalLog | None = None


def snapshot_setup(settings: Settings, named: LoadedInputs, once: Memo) -> tuple[SnapshotSetup, float]:
    """The setup, and the dispersion that its controller allows for."""
    snapshots, controller, run = settings.snapshots, settings.controller, settings.run
    thresholds = once(exact_per_slice, settings.slices, snapshots.threshold)
    defaults = once(_whole_load_tolerances, thresholds) if snapshots.loads is None else None
    tolerances = once(exact_per_slice, settings.slices, controller.tolerance, defaults)
    dispersion = _dispersion(settings, float(settings.network.batch))
    setup = SnapshotSetup(
        problem=AdmissionProblem(
            thresholds, tolerances, once(_every, settings.slices), controller.criterion, _law(settings)
        ),
        controller=named.wiring.method(Context(settings, dispersion, named.code)),
        max_slots=controller.max_slots,
        loads=None if snapshots.loads is None else once(exact_per_slice, settings.slices, snapshots.loads),
        unit_loads=int(exact(snapshots.mean_load or 0) * settings.slices.count),
        batch=settings.network.batch,
        arrivals=run.arrivals,
        record=run.record,
        seed=run.seed,
    )
    return setup, dispersion


def flow_setup(settings: Settings, named: LoadedInputs, once: Memo) -> tuple[FlowSetup, float]:
    """The setup, and the dispersion that its controller allows for."""
    network, flows, run = settings.network, settings.flows, settings.run
    described = network.capacity, network.max_delay, network.buffer, network.packet_size_cv, network.batch
    slices = once(slice_setups, settings.slices, *described)
    rates = once(flow_classes.rates_of, settings.classes, flows.rates, named.traces)
    step = once(common_step, rates)
    mix = once(flow_classes.mix_of, settings.classes, flows.shares, flows.mean_duration, named.replay)
    on_off = once(flow_classes.on_off_of, settings.classes, flows.on, flows.off, network.slot if flows.on else 0.0)
    problems = _questions(settings, slices, rates, step, once)
    classes = once(flow_classes.flow_classes, settings.classes, rates, mix, problems, named.traces, on_off)
    # The batch size enters a delay target's limit on any traffic, but only Poisson packets come in batches.
    batch = network.batch if network.traffic == "poisson" else 1
    dispersion = _dispersion(settings, once(flow_classes.traffic_dispersion, classes, batch))
    setup = FlowSetup(
        slices=slices,
        classes=classes,
        workload=_workload(settings, named, slices, classes, once),
        controller=named.wiring.method(
            Context(
                settings, dispersion, named.code, slices, classes, _workload(settings, named, slices, classes, once)
            )
        ),
        max_slots=settings.controller.max_slots,
        step=step,
        slot=float(network.slot),
        batch=batch,
        packet_size_cv=network.packet_size_cv,
        packet_engine=run.engine == "packet",
        max_queue=settings.controller.max_queue,
        warmup=0.0 if named.replay else once(_warmup, run.warmup, mix.durations),
        arrivals=None if named.replay or run.duration else run.arrivals,
        duration=run.duration and float(run.duration),
        record=run.record,
        seed=run.seed,
    )
    return setup, dispersion


def _questions(
    settings: Settings, slices: tuple[SliceSetup, ...], rates: tuple[Fraction, ...], step: Fraction, once: Memo
) -> list[AdmissionProblem]:
    capacities = once(Members.spread, settings.slices, settings.network.capacity)
    floor = once(has_tolerance_floor, slices, settings.uses_units)
    defaults = once(default_tolerances, slices, capacities, rates, step, floor)
    return once(
        flow_classes.problems_of,
        once(flow_classes.thresholds_of, slices, rates),
        once(exact_per_slice, settings.slices, settings.controller.tolerance, defaults),
        once(flow_classes.allowed_of, settings.classes, settings.slices, settings.flows.allowed),
        settings.controller.criterion,
        _law(settings),
    )


def _workload(
    settings: Settings, named: LoadedInputs, slices: tuple[SliceSetup, ...], classes: tuple[FlowClass, ...], once: Memo
) -> Workload:
    flows, log = settings.flows, named.replay
    at_full_load = once(full_load_rate, slices, classes)
    if log:
        arrival_rate = len(log.times) / (float(log.times[-1]) or max(each.mean_duration for each in classes))
    else:
        arrival_rate = float(flows.arrival_rate or (flows.load or 0.0) * at_full_load)
    steps = named.profile.steps if named.profile else flows.profile
    return Workload(
        arrival_rate=arrival_rate,
        background_rate=flows.background * at_full_load,
        durations=flows.durations,
        duration_shape=flows.duration_shape,
        profile=once(_profile, steps, flows.period) if steps else None,
        replay=once(_replay, log) if log else None,
    )


def _profile(steps: Any, period: Any) -> Profile:
    mean = math.fsum(steps) / len(steps)
    return Profile(tuple(step / mean for step in steps), float(period))


def _replay(log: ArrivalLog) -> Replay:
    return Replay(log.times, log.durations, log.class_indices)


def _warmup(mean_durations: float, durations: list[float]) -> float:
    return float(exact(mean_durations) * exact(max(durations)))


def _dispersion(settings: Settings, of_traffic: float) -> float:
    given = settings.controller.dispersion
    return of_traffic if isinstance(given, str) else given


def _law(settings: Settings) -> int:
    """A controller takes traces and on/off traffic for Poisson."""
    return _LAWS.get(settings.network.traffic, _LAWS["poisson"])


def _every(slices: Members) -> tuple[int, ...]:
    return tuple(range(slices.count))


def _whole_load_tolerances(thresholds: tuple[Fraction, ...]) -> list[Fraction]:
    return map_rows(lambda threshold: room(threshold, Fraction(1)), thresholds)
