"""From one point's settings to the setup that a simulation runs on."""

import math
from fractions import Fraction

from netsim.common.exact import room
from netsim.controllers.declaration import DISPERSION, MAX_QUEUE, MAX_SLOTS, ControllerInputs
from netsim.keys.declaration import KeyValues
from netsim.keys.members import map_rows
from netsim.keys.quantities import exact
from netsim.model.problem import AdmissionProblem
from netsim.model.workload import Profile, Workload
from netsim.scenario.cycles import cycle_of
from netsim.scenario.network import FlowNetwork, count_distribution, exact_or
from netsim.scenario.settings import SOURCE_TRAFFIC, STEADY_WARMUP, RunKeys, Settings
from netsim.simulation.setup import FlowSetup, SnapshotSetup


def snapshot_setup(settings: Settings) -> tuple[SnapshotSetup, ControllerInputs]:
    snapshots, controller, run, batch = settings.snapshots, settings.controller, settings.run, settings.network.batch
    thresholds = exact_or(snapshots.threshold)
    defaults = map_rows(lambda it: room(it, Fraction(1)), thresholds) if snapshots.mean_load is not None else None
    terms = thresholds, exact_or(controller.tolerance, defaults), tuple(range(len(thresholds)))
    inputs = ControllerInputs(KeyValues(settings.values), _dispersion(settings, batch), settings.inputs.user_code)
    setup = SnapshotSetup(
        problem=AdmissionProblem(*terms, controller.criterion, count_distribution(settings.network.traffic)),
        controller=settings.config.configure(inputs),
        max_slots=settings[MAX_SLOTS],
        loads=None if snapshots.loads is None else exact_or(snapshots.loads),
        unit_loads=int(exact(snapshots.mean_load or 0) * len(thresholds)),
        batch=batch,
        arrivals=run.arrivals,
        record=run.record,
        seed=run.seed,
    )
    return setup, inputs


def flow_setup(settings: Settings, network: FlowNetwork) -> tuple[FlowSetup, ControllerInputs]:
    run, steady = settings.run, settings.run.start == "steady"
    # The batch size enters a delay target's limit on any traffic, but traces and on/off flows send no batches.
    batch = 1 if settings.network.traffic in SOURCE_TRAFFIC else settings.network.batch
    workload = _workload(settings, network)
    inputs = ControllerInputs(
        values=KeyValues(settings.values),
        dispersion=_dispersion(settings, max(batch, network.burstiest[0])),
        user_code=settings.inputs.user_code,
        slices=network.slices,
        classes=network.classes,
        step=network.step,
        slot=settings.network.slot,
        workload=workload,
        background_load=settings.flows.background,
        conditions=network.conditions,
    )
    warmup = STEADY_WARMUP if steady and not settings.has(RunKeys.warmup) else run.warmup
    setup = FlowSetup(
        slices=network.slices,
        classes=network.classes,
        workload=workload,
        controller=settings.config.configure(inputs),
        max_slots=settings[MAX_SLOTS],
        step=network.step,
        load_step=network.load_step,
        slot=float(settings.network.slot),
        batch=batch,
        packet_size_cv=settings.network.packet_size_cv,
        packet_engine=run.engine == "packet",
        max_queue=settings[MAX_QUEUE],
        warmup=0.0 if network.replay else float(exact(warmup) * _exact_longest(settings, network)),
        arrivals=None if network.replay or run.duration else run.arrivals,
        duration=run.duration and float(run.duration),
        record=run.record,
        seed=run.seed,
        steady_start=steady,
        conditions=network.conditions,
        cuts_on_overload=settings.network.on_overload == "cut",
        loops_traces=settings.flows.trace_order == "loop",
        cycle=cycle_of(settings, workload, network.conditions),
    )
    return setup, inputs


def _exact_longest(settings: Settings, network: FlowNetwork) -> Fraction:
    """Return the longest mean duration, as the warm-up was converted through it."""
    return exact(max(filter(None, settings.flows.mean_duration), default=network.longest_duration))


def _workload(settings: Settings, network: FlowNetwork) -> Workload:
    flows, log, table = settings.flows, network.replay, settings.inputs.profile
    if log:
        arrival_rate = len(log.times) / (float(log.times[-1]) or network.longest_duration)
    else:
        arrival_rate = float(flows.arrival_rate or (flows.load or 0.0) * network.full_load_rate)
    profile, steps = None, table.steps if table else flows.profile
    if isinstance(steps, list | tuple) and flows.period:
        mean = math.fsum(steps) / len(steps)
        profile = Profile(tuple(step / mean for step in steps), float(flows.period))
    return Workload(
        arrival_rate=arrival_rate,
        background_rate=flows.background * network.full_load_rate,
        durations=flows.durations,
        duration_shape=flows.duration_shape,
        profile=profile,
        replay=log,
    )


def _dispersion(settings: Settings, of_traffic: float) -> float:
    given = settings[DISPERSION]
    return float(of_traffic) if isinstance(given, str) else given
