"""Warnings and notes about scenarios that will run, but perhaps not as their author meant. Each kind gets one line."""

import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from netsim.common.text import listed, quoted
from netsim.controllers.declaration import DELTA, DISPERSION
from netsim.keys.members import map_rows
from netsim.scenario.network import TOLERANCE_FLOOR, FlowNetwork
from netsim.scenario.point import Point
from netsim.scenario.run_length import poorly_spent, too_short_for_changes, unsettled
from netsim.scenario.settings import ControllerKeys, FlowKeys, NetworkKeys
from netsim.simulation.setup import FlowSetup
from netsim.traces import advised

RUINOUS_SLOTS = 5_000
_BUSY_LOAD = 0.6
_ESTIMATE_ERROR = 1.01  # a trace's dispersion is only roughly known
_ROUNDING = 1e-5  # of a flow
_MOST_LOADS = 1_000_000  # past so many steps under a limit, some mix of flows is taken to reach it


class _FlowPoint(NamedTuple):
    point: Point
    setup: FlowSetup
    network: FlowNetwork

    @property
    def proves_answers(self) -> bool:
        """Whether it measures until it is sure, and so for longer the finer the tolerance."""
        return self.setup.controller.is_reliable and DELTA in self.setup.controller.keys

    @property
    def has_default_tolerance(self) -> bool:
        return self.proves_answers and not self.point.settings.has(ControllerKeys.tolerance)


def doubts(points: Sequence[Point], is_simulated: bool) -> Iterator[str]:
    """Yield the warnings. A live controller gets only those about how it will decide."""
    flows = _with_flows(points)
    networks, setups = dict.fromkeys(each.network for each in flows), [each.setup for each in flows]
    yield from _burstier([point for point in points if DISPERSION in point.setup.controller.keys])
    yield from _always_blocked(flows)
    yield from _decided_by_rounding(networks)
    yield from _doubtful_tolerance([each for each in flows if each.has_default_tolerance])
    if is_simulated:
        yield from _stretched_profile(flows)
        yield from dict.fromkeys(line for network in networks for line in _doubtful_changes(network))
        yield from too_short_for_changes([(each.setup, each.point.settings.run.replications) for each in flows])
        yield from _from_controllers(points)
        yield from _scaled_demand(flows, NetworkKeys.capacity.name)
        yield from unsettled(setups)
        yield from poorly_spent(setups)


def assumptions(points: Sequence[Point]) -> Iterator[str]:
    """Yield what is worth a note and no warning, since it is often just what was meant."""
    flows = _with_flows(points)
    yield from _floored_tolerance(each.network for each in flows if each.has_default_tolerance)
    yield from _strict_limit(flows)
    yield from _chosen_dispersion(points)
    yield from _scaled_demand(flows, NetworkKeys.slices.name)


def _with_flows(points: Sequence[Point]) -> list[_FlowPoint]:
    return [
        _FlowPoint(point, point.setup, point.flow_network)
        for point in points
        if isinstance(point.setup, FlowSetup) and point.flow_network
    ]


def _from_controllers(points: Sequence[Point]) -> Iterable[str]:
    """Return what each controller has to say at the first point where it says anything."""
    said: dict[str, list[str]] = {}
    for point in points:
        controller = point.setup.controller
        said[controller.name] = said.get(controller.name) or list(controller.advice(point.controller_inputs))
    return dict.fromkeys(line for lines in said.values() for line in lines)


def _stretched_profile(flows: list[_FlowPoint]) -> Iterator[str]:
    for settings in (each.point.settings for each in flows):
        spanned, period = settings.inputs.profile and settings.inputs.profile.period, settings.flows.period
        if spanned and period and settings.uses_units and abs(spanned / period - 1) > 0.01:
            yield (
                f"the profile's own times span {spanned:g} s, and it is stretched to the flows.period of {period:g} s; "
                'if it leaves out hours with no arrivals, set missing = "zero" beside its file'
            )
            return


def _burstier(points: list[Point]) -> Iterator[str]:
    found = []
    for point in points:
        found.append((float(point.setup.batch), point.dispersion, f"batches of {point.setup.batch} are"))
        if point.flow_network:
            needed, name = point.flow_network.burstiest
            if needed > 1:
                found.append((needed, point.dispersion, f"the traffic of class {quoted(name)} is"))
    if short := [each for each in found if each[0] > _ESTIMATE_ERROR * each[1]]:
        needed, assumed, what = max(short, key=lambda each: each[0])
        yield (
            f"{what} burstier than controller.dispersion = {assumed:g} assumes, so more answers may be wrong than "
            f'the controller expects; set controller.dispersion = {advised(needed)}, or "auto"'
        )


_MISFITS = {
    "rate": "can never fit, and will always be blocked: the rate is not under the limit of any allowed slice",
    "declared": "will always be blocked: flows.declared is not under the limit of any allowed slice; lower it",
    "reserve": "will always be blocked: controller.reserve leaves no room on any allowed slice; lower it",
    "tolerance": "may always be blocked: even an empty slice leaves less headroom than controller.tolerance; lower it",
}


def _always_blocked(flows: list[_FlowPoint]) -> Iterator[str]:
    by_cause: dict[str, dict[str, None]] = {cause: {} for cause in _MISFITS}
    traits = ((each.network, each.setup.controller.follows_criterion, each.proves_answers) for each in flows)
    for network, follows_thresholds, proves_answers in dict.fromkeys(traits):
        for name, cause in _misfits(network):
            if cause == "rate" or (proves_answers if cause == "tolerance" else follows_thresholds):
                by_cause[cause][name] = None
    for cause, names in by_cause.items():
        if names:
            yield f"class{'es' * (len(names) > 1)} {listed(names)} {_MISFITS[cause]}"


def _misfits(network: FlowNetwork) -> Iterator[tuple[str, str]]:
    """Yield each class that even an empty network may block, and the cause."""
    # Slices of one kind and one tolerance need only one look.
    tolerances = network.classes[0].problem.tolerances
    alike = list(zip(map(id, network.kinds), map(id, tolerances), strict=True))
    samples: dict[tuple[int, ...], list[int]] = {}
    for each in network.classes:
        allowed, thresholds = each.problem.allowed, each.problem.thresholds
        if allowed not in samples:
            samples[allowed] = list({alike[k]: k for k in allowed}.values())
        slices = samples[allowed]
        limit = max(network.slices[k].limit for k in slices)
        if each.rate >= limit:
            yield each.name, "rate"
        elif each.declared_rate >= limit:
            yield each.name, "declared"
        elif all(thresholds[k] <= 0 for k in slices):
            yield each.name, "reserve"
        elif all(thresholds[k] < tolerances[k] for k in slices):
            yield each.name, "tolerance"


def _decided_by_rounding(networks: Iterable[FlowNetwork]) -> Iterator[str]:
    """Warn where a slice holds a flow more or less only because a number such as 1/11 has no exact decimal."""
    for network in networks:
        kinds = {id(kind): one for kind, one in zip(network.kinds, network.slices, strict=True)}.values()
        rates = {rate: each.name for each in network.classes for rate in (each.rate, each.declared_rate)}
        for one, (rate, name) in itertools.product(kinds, rates.items()):
            ratio = float(one.full_load) / float(rate)
            whole = round(ratio)
            if 0 < whole < _MOST_LOADS and abs(ratio - whole) < _ROUNDING:
                held, meant = one.fullest(rate), whole if one.is_inclusive else whole - 1
                if held != meant:
                    yield (
                        f"a slice holds {held:,} flows of class {quoted(name)}, and not {meant:,}, only through "
                        f"rounding: {whole:,} × {float(rate)!r} is just {'over' if held < meant else 'under'} "
                        f"{float(one.full_load)!r}; scale the rates and the capacity to numbers with exact decimals"
                    )
                    return


def _doubtful_changes(network: FlowNetwork) -> Iterator[str]:
    lowest = min(each.priority for each in network.classes)
    if names := [each.name for each in network.classes if each.preempts_on and each.priority == lowest]:
        yield f"{listed(names)} can never pre-empt, as no class has a lower priority; raise it in flows.priority"
    for each in network.conditions:
        if each.is_capacity and not each.are_shares.any() and each.amounts.max() * each.unit <= 1:
            capacity = min(network.slices[k].capacity for k in each.slices)
            if each.amounts.max() and capacity >= 2:
                yield (
                    f"conditions.{each.name}.capacity leaves at most 1 packet a slot of {capacity:g}; "
                    'if its levels are shares, write them as "60%", or set rate_unit = "%" beside their file'
                )


def _chosen_dispersion(points: Sequence[Point]) -> Iterator[str]:
    if chosen := {point.dispersion for point in points if point.settings[DISPERSION] == "auto"}:
        ends = dict.fromkeys(f"{value:.3g}" for value in (min(chosen), max(chosen)))
        yield f'controller.dispersion = "auto" chose {" to ".join(ends)}'


def _doubtful_tolerance(flows: list[_FlowPoint]) -> Iterator[str]:
    """Warn of a default tolerance that is coarse or expensive, on networks where it has no floor."""
    coarse, costly = [], []
    for point, setup, network in flows:
        if not network.has_tolerance_floor:
            kind, tolerance = network.kinds[0], setup.classes[0].problem.tolerances[0]
            if tolerance > kind.least_headroom:
                coarse.append((float(tolerance), float(kind.least_headroom)))
            # A mean count of μ takes about μ/ε² slots to tell to within ε.
            slots = float(kind.limit) * point.dispersion / float(tolerance) ** 2
            floor = float(TOLERANCE_FLOOR * kind.capacity)
            if slots > RUINOUS_SLOTS and floor > 2 * float(tolerance) and _has_close_decisions(setup, network):
                costly.append((slots, float(tolerance), floor))
    if coarse:
        yield (
            "the default controller.tolerance, {:g}, exceeds the headroom of {:g} on the fullest possible slice, "
            "so a flow that barely fits may be blocked; set it to choose for yourself"
        ).format(*coarse[0])
    if costly:
        slots, fine, floor = max(costly)
        rounded = float(f"{slots:.1g}")
        yield (
            f"with the default controller.tolerance, {fine:g}, a close decision costs some {rounded:,.0f} "
            f'slots; try controller.tolerance = {floor:g}, or "2%" of the capacity'
        )


def _has_close_decisions(setup: FlowSetup, network: FlowNetwork) -> bool:
    """Slices that must be ranked are close at any load. Otherwise only one that is nearly full is."""
    busy = setup.workload.arrival_rate + setup.workload.background_rate > _BUSY_LOAD * network.full_load_rate
    return busy or setup.classes[0].problem.criterion != "any"


def _floored_tolerance(networks: Iterable[FlowNetwork]) -> Iterator[str]:
    for network in dict.fromkeys(networks):
        headrooms = [kind.least_headroom for kind in network.kinds]
        if network.has_tolerance_floor and any(map_rows(operator.gt, network.classes[0].problem.tolerances, headrooms)):
            yield (
                "controller.tolerance is by default at least 2% of each slice's capacity here, "
                "so a flow that would leave less headroom may be blocked"
            )
            return


def _strict_limit(flows: list[_FlowPoint]) -> Iterator[str]:
    unsaid = (each for each in flows if not each.point.settings.has(NetworkKeys.inclusive))
    if any(map(_can_land_on_a_limit, dict.fromkeys(each.network for each in unsaid if each.point.settings.uses_units))):
        yield (
            "a load must stay strictly under the limit, so the flow that would fill a slice exactly is blocked; "
            "set network.inclusive = true to admit it, as Erlang tables do"
        )


def _can_land_on_a_limit(network: FlowNetwork) -> bool:
    limits: dict[Fraction, set[Fraction]] = {}
    for limit in set(map_rows(operator.attrgetter("limit"), network.slices)):
        if limit % network.step == 0:
            slices = {k for k, one in enumerate(network.slices) if one.limit is limit or one.limit == limit}
            limits[limit] = {each.rate for each in network.classes if not slices.isdisjoint(each.problem.allowed)}
    return any(
        _is_a_sum_of(int(limit / network.step), [int(rate / network.step) for rate in rates])
        for limit, rates in limits.items()
    )


def _is_a_sum_of(total: int, sizes: list[int]) -> bool:
    """Return whether some flows of these sizes add up to the total.

    >>> _is_a_sum_of(8, [3, 5]), _is_a_sum_of(7, [3, 5])
    (True, False)
    """
    if total > _MOST_LOADS:
        return bool(sizes)
    reached, under = 1, (2 << total) - 1  # bit n says that some flows add up to n
    for size in sizes:
        while size <= total:
            reached, size = (reached | reached << size) & under, 2 * size
    return bool(reached >> total)


def _scaled_demand(flows: list[_FlowPoint], key: str) -> Iterator[str]:
    """Say so where varying this key also varies the demand, because the load is a share of the capacity."""
    rates: dict[object, dict[str, float]] = {}
    for point, setup, _ in flows:
        if point.settings.has(FlowKeys.load) and key in point.in_effect:
            # Cases may differ in their controllers too. A sweep that moves the load with the capacity is meant to.
            others = (repr(it) for name, it in point.in_effect.items() if name.startswith("flows."))
            rates.setdefault(tuple(others), {})[repr(point.in_effect[key])] = setup.workload.arrival_rate
    for by_value in rates.values():
        if (low := min(by_value.values())) < (high := max(by_value.values())) * (1 - 1e-9):
            yield (
                f"flows.load is a share of the capacity, so varying {key} also varies the demand, from {low:.4g} to "
                f"{high:.4g} arrivals per unit of time; for a fixed demand, set flows.arrival_rate and remove "
                "flows.load (--unset flows.load)"
            )
            return
