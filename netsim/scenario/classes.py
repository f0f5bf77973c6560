"""A point's classes of flows: their rates, shares and durations, and the question that each puts to the controller."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from netsim.keys.members import Members
from netsim.keys.quantities import exact
from netsim.model.network import FlowClass, OnOff, SliceSetup
from netsim.model.problem import AdmissionProblem
from netsim.traces import ArrivalLog, Trace


class Mix(NamedTuple):
    """Of each class."""

    shares: list[float]
    durations: list[float]


def rates_of(classes: Members, rates: Any, traces: dict[str, Trace] | None) -> tuple[Fraction, ...]:
    if traces:
        return tuple(Fraction(trace.packets, trace.slots) for trace in traces.values())
    return tuple(map(exact, classes.spread(rates)))


def mix_of(classes: Members, shares: Any, durations: Any, log: ArrivalLog | None) -> Mix:
    if log is None:
        shares, durations = classes.spread(shares, missing=1.0), classes.spread(durations, missing=1.0)
    else:
        shares = np.bincount(log.class_indices, minlength=classes.count).tolist()
        totals = np.bincount(log.class_indices, log.durations, classes.count).tolist()
        overall = float(log.durations.mean()) or 1.0
        logged = [total / flows if total else overall for total, flows in zip(totals, shares, strict=True)]
        durations = logged if durations is None else classes.spread(durations)
    total = sum(shares)
    return Mix([share / total for share in shares], durations)


def thresholds_of(slices: tuple[SliceSetup, ...], rates: tuple[Fraction, ...]) -> list[tuple[Fraction, ...]]:
    """For each class, the load that each slice must be under for one more of its flows to fit."""
    limits = {id(each.limit): each.limit for each in slices}
    order = [id(each.limit) for each in slices]
    by_class = ({identity: limit - rate for identity, limit in limits.items()} for rate in rates)
    return [tuple(map(thresholds.__getitem__, order)) for thresholds in by_class]


def allowed_of(classes: Members, slices: Members, allowed: Any) -> list[tuple[int, ...]]:
    every = tuple(range(slices.count))
    return [tuple(sorted(set(map(slices.index, its)))) or every for its in classes.spread(allowed, missing=())]


def problems_of(
    thresholds: list[tuple[Fraction, ...]],
    tolerances: tuple[Fraction, ...],
    allowed: list[tuple[int, ...]],
    criterion: str,
    traffic: int,
) -> list[AdmissionProblem]:
    return [
        AdmissionProblem(its, tolerances, usable, criterion, traffic)
        for its, usable in zip(thresholds, allowed, strict=True)
    ]


def on_off_of(classes: Members, on: Any, off: Any, slot: float) -> list[OnOff | None]:
    if on is None:
        return [None] * classes.count
    in_slots = ([float(exact(time) / exact(slot)) for time in classes.spread(times)] for times in (on, off))
    return list(map(OnOff, *in_slots))


def flow_classes(
    classes: Members,
    rates: tuple[Fraction, ...],
    mix: Mix,
    problems: list[AdmissionProblem],
    traces: dict[str, Trace] | None,
    on_off: list[OnOff | None],
) -> tuple[FlowClass, ...]:
    return tuple(
        FlowClass(
            name=name,
            rate=rates[class_index],
            share=mix.shares[class_index],
            mean_duration=float(mix.durations[class_index]),
            problem=problems[class_index],
            trace=traces[name] if traces else None,
            on_off=on_off[class_index],
        )
        for class_index, name in enumerate(classes.names)
    )


def dispersion_of(flow_class: FlowClass) -> float:
    """The variance / mean of the class's counts over many slots, where its sources are bursty; else 1."""
    if flow_class.trace and flow_class.trace.suggested_dispersion > 1:
        return flow_class.trace.suggested_dispersion
    if flow_class.on_off:
        on, off = flow_class.on_off.on, flow_class.on_off.off
        return max(1.0, 2 * float(flow_class.peak) * off / (on + off) * on * off / (on + off))
    return 1.0


def traffic_dispersion(classes: tuple[FlowClass, ...], batch: int) -> float:
    return max([float(batch), *map(dispersion_of, classes)])
