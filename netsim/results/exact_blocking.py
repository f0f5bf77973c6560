"""The blocking that theory gives for a setup, where it gives any."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netsim.common.exact import room
from netsim.model.network import FlowClass
from netsim.results.metrics import Metric
from netsim.simulation.setup import FlowSetup, Setup
from netsim.theory import erlang_b, kaufman_roberts

# The recursions take about a second at these sizes.
MOST_SERVERS = 10_000_000
MOST_UNITS = 200_000


class _Stream(NamedTuple):
    """The arrivals of one class."""

    flow_class: FlowClass
    size: int  # in steps
    erlangs: float
    slices: frozenset[int]  # that it is allowed on, and fits on when they are empty


def exact_blocking(setup: Setup) -> float | None:
    """Return the long-run blocking of all flows, or None where no formula applies.

    It is the controller's own if it knows it, and otherwise that of a controller that admits every flow that fits.
    """
    if not isinstance(setup, FlowSetup) or setup.has_network_changes:
        return None
    if (known := setup.controller.exact_blocking()) is not None:
        return known
    return _weighted(setup.shares, class_blocking(setup))


def class_blocking(setup: Setup) -> list[float | None]:
    """Return each class's long-run blocking. It is None where no formula applies, or no flow of the class arrives."""
    if not isinstance(setup, FlowSetup):
        return []
    known: dict[str, float] = {}
    for group in _separate_groups(list(_streams(setup))) if _is_loss_system(setup) else ():
        known |= zip((stream.flow_class.name for stream in group), _group_blocking(setup, group) or (), strict=False)
    return [known.get(flow_class.name) for flow_class in setup.classes]


def exact_value(setup: Setup, metric: Metric) -> float | None:
    """Return the long-run value of a metric where a formula gives it for this very controller, and otherwise None.

    A controller that measures may be wrong, so the formulas come only near its blocking.
    """
    if metric.name == "exact_blocking":
        return exact_blocking(setup)
    if not (isinstance(setup, FlowSetup) and setup.controller.sees_true_state):
        return None
    if metric.total == "blocked":
        return exact_blocking(setup)
    if metric.total == "blocked_reward":
        return _weighted([each.share * each.reward for each in setup.classes], class_blocking(setup))
    if metric.total != "class_blocked":
        return None
    pairs = zip(setup.classes, class_blocking(setup), strict=True)
    blockings = [its for each, its in pairs if each.share and metric.class_name in (None, each.name)]
    known = [blocking for blocking in blockings if blocking is not None]
    return max(known) if known and len(known) == len(blockings) else None


def _weighted(weights: Sequence[float], blockings: Sequence[float | None]) -> float | None:
    """Return the weighted mean, or None if it needs a blocking that is unknown."""
    pairs = [(weight, blocking) for weight, blocking in zip(weights, blockings, strict=True) if weight]
    terms = [weight * blocking for weight, blocking in pairs if blocking is not None]
    return math.fsum(terms) / math.fsum(weights) if terms and len(terms) == len(pairs) else None


def _is_loss_system(setup: FlowSetup) -> bool:
    """The formulas hold for any distribution of durations, but need steady Poisson arrivals and instant answers.

    A controller that sees the true state measures nothing, so it answers at once however long a slot is.
    """
    controller, workload = setup.controller, setup.workload
    if not controller.is_reliable or (setup.slot and not controller.sees_true_state):
        return False
    if workload.background_rate or workload.profile or workload.replay or setup.has_network_changes:
        return False
    # A reserve or a declared rate moves a threshold away from the load at which the flow stops fitting.
    return all(
        flow_class.problem.thresholds[k] == setup.slices[k].limit - flow_class.rate
        for flow_class in setup.classes
        if flow_class.share
        for k in flow_class.problem.allowed
    )


def _streams(setup: FlowSetup) -> Iterator[_Stream]:
    fullest = setup.fullest
    for flow_class, size in zip(setup.classes, setup.sizes, strict=True):
        if flow_class.share:
            erlangs = setup.workload.arrival_rate * flow_class.share * flow_class.mean_duration
            slices = frozenset(k for k in flow_class.problem.allowed if size <= fullest[k])
            yield _Stream(flow_class, size, erlangs, slices)


def _separate_groups(streams: list[_Stream]) -> list[list[_Stream]]:
    """Split the streams into groups that share no slice, and so are networks of their own."""
    groups: dict[frozenset[int], list[_Stream]] = {}
    for stream in streams:
        touched = [slices for slices in groups if slices & stream.slices or slices == stream.slices]
        members = [member for slices in touched for member in groups.pop(slices)]
        groups[stream.slices.union(*touched)] = [*members, stream]
    return list(groups.values())


def _group_blocking(setup: FlowSetup, group: list[_Stream]) -> list[float] | None:
    """Use Erlang B for equal flows on any slices, and Kaufman–Roberts for any flows on one slice."""
    slices = group[0].slices
    if not slices:
        return [1.0] * len(group)
    unit = math.gcd(*(stream.size for stream in group))
    if any(stream.slices != slices for stream in group) or _may_block_a_fit(setup, group, unit):
        return None
    fullest, sizes = setup.fullest, tuple(stream.size // unit for stream in group)
    units, erlangs = sum(fullest[k] // unit for k in slices), tuple(stream.erlangs for stream in group)
    if set(sizes) == {1} and units <= MOST_SERVERS:
        return [_erlang_b(units, math.fsum(erlangs))] * len(group)
    if len(slices) == 1 and units <= MOST_UNITS:
        return _kaufman_roberts(units, sizes, erlangs)
    return None


def _may_block_a_fit(setup: FlowSetup, group: list[_Stream], unit: int) -> bool:
    """With a tolerance over the least headroom that a flow can find, blocking it is no mistake."""
    if setup.controller.sees_true_state:
        return False
    least = {k: room(setup.slices[k].limit, unit * setup.step) for k in group[0].slices}
    return any(stream.flow_class.problem.tolerances[k] > least[k] for stream in group for k in least)


# A sweep over controllers asks for the same network again and again.
_erlang_b = functools.lru_cache(256)(erlang_b)
_kaufman_roberts = functools.lru_cache(256)(kaufman_roberts)
