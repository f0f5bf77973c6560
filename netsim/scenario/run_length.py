"""Advice on how a replication starts, and on how long it runs."""

import math
from collections.abc import Iterator
from functools import lru_cache

from netsim.model import limits
from netsim.model.workload import DURATIONS
from netsim.scenario.checks.sizes import counted_time
from netsim.scenario.settings import DEFAULT_WARMUP, STEADY_WARMUP
from netsim.simulation.setup import FlowSetup

NOTICEABLE, NEGLIGIBLE = 0.03, 0.01
MUCH_WORK = 5_000  # arrivals × slices; a shorter warm-up is not worth a word
FEW_CYCLES = 20  # of a random condition, in all of a point's replications
_SAMPLES = 32


@lru_cache(maxsize=1024)
def shortfall(distribution: str, shape: float, warmup: float, counted: float) -> float:
    """Return the mean missing share over the counted time, sampled more densely where it changes fastest."""
    missing_share = DURATIONS[distribution](shape).missing_share
    middles = [(sample + 0.5) / _SAMPLES for sample in range(_SAMPLES)]
    return sum(2 * u * missing_share(warmup + counted * u**2) for u in middles) / _SAMPLES


def unsettled(setups: list[FlowSetup]) -> Iterator[str]:
    short = []
    for setup in setups:
        workload = setup.workload
        if DURATIONS[workload.durations].is_heavy_tailed and workload.replay is None and not setup.steady_start:
            loads = [each.share * each.mean_duration * float(each.rate) for each in setup.classes]
            terms, counted = (workload.durations, workload.duration_shape), counted_time(setup)
            missing = [
                shortfall(*terms, setup.warmup / each.mean_duration, counted / each.mean_duration)
                for each in setup.classes
            ]
            share = sum(load * part for load, part in zip(loads, missing, strict=True)) / sum(loads)
            if share > NOTICEABLE:
                short.append((share, _warmup_for(setup), workload.durations))
    if short:
        share, _, name = max(short)
        warmup = max(needed for _, needed, _ in short)
        cure = f"set run.warmup = {warmup:.0f}, or" if warmup < math.inf else "no run.warmup is long enough, so set"
        yield (
            f"{name} durations settle slowly: the load stays about {share:.0%} short of its steady value over the "
            f"counted run, so blocking comes out too low; {cure} "
            'run.start = "steady"'
        )


def _warmup_for(setup: FlowSetup) -> float:
    """Return a round number of the longest mean durations that leaves a negligible shortfall, if one can be run."""
    workload, longest = setup.workload, _longest(setup)
    counted, flow_rate = counted_time(setup) / longest, workload.arrival_rate + workload.background_rate
    events = longest * max(flow_rate, len(setup.slices) / setup.slot if setup.packet_engine else 0)
    for warmup in (digit * 10.0**power for power in range(1, 12) for digit in (1, 2, 5)):
        if (warmup + counted) * events > limits.EVENTS:
            break
        if shortfall(workload.durations, workload.duration_shape, warmup, counted) <= NEGLIGIBLE:
            return warmup
    return math.inf


def too_short_for_changes(runs: list[tuple[FlowSetup, int]]) -> Iterator[str]:
    """Warn, once for each cause, of setups that with so many replications see too little of what changes."""
    found: dict[str, str] = {}
    for setup, replications in runs:
        found = dict(_missed_changes(setup, replications)) | found
    return iter(found.values())


def _missed_changes(setup: FlowSetup, replications: int) -> Iterator[tuple[str, str]]:
    counted, cycle, profile = counted_time(setup), setup.cycle, setup.workload.profile
    if cycle and not setup.workload.replay and (share := counted / cycle.period) < 0.99:
        is_profile = profile and profile.period == cycle.period
        period, whole = ("flows.period", "profile") if is_profile else ("the conditions' period", "levels")
        yield (
            "period",
            f"a replication counts only about {share:.0%} of {period}, so it misses part of the {whole}; "
            f"set run.duration = {cycle.period!r}, or a multiple, in place of any run.arrivals",
        )
    for each in setup.conditions:
        if each.is_random and len(each.times) > 1 and (cycles := counted * replications / each.period) < FEW_CYCLES:
            yield (
                "cycles",
                f"conditions.{each.name} goes through its levels only about {cycles:.2g} times in all replications, so "
                "the figures and their intervals may miss its worst; run longer, or add replications",
            )
    retrying = setup.longest_retrying
    if retrying > setup.warmup and not setup.workload.replay:
        yield (
            "retries",
            f"a flow may go on trying for about {retrying:.3g}, which is longer than the warm-up, so blocking comes "
            f"out too low; set run.warmup = {math.ceil(5 * retrying / _longest(setup))}",
        )


def poorly_spent(setups: list[FlowSetup]) -> Iterator[str]:
    """Warn where most of the time goes to the warm-up, or a replication counts for less than its flows last."""
    poor = [(setup, fault) for setup in setups if not setup.workload.replay and (fault := _poorly_spent(setup))]
    if not poor:
        return
    # One setting must suit all of these points.
    settings, longest = [], max(_longest(setup) for setup, _ in poor)
    warmups = [setup.warmup if setup.steady_start else min(setup.warmup, STEADY_WARMUP * longest) for setup, _ in poor]
    if not all(setup.steady_start for setup, _ in poor):
        settings.append('run.start = "steady" (with no run.warmup)')
    counted = max(2 * longest, *warmups)
    if any(counted_time(setup) < counted for setup, _ in poor):
        periods = [setup.workload.profile.period for setup, _ in poor if setup.workload.profile]
        counted = math.ceil(counted / periods[0]) * periods[0] if periods else counted
        settings.append(f"run.duration = {counted:.10g} (in place of run.arrivals)")
    yield f"{poor[0][1]}; set {' and '.join(settings)}"


def _poorly_spent(setup: FlowSetup) -> str | None:
    rate, longest, counted = setup.workload.arrival_rate, _longest(setup), counted_time(setup)
    faults, work = [], rate * len(setup.slices)
    # Long warm-ups are one of the cures that `unsettled` offers.
    is_a_cure = DURATIONS[setup.workload.durations].is_heavy_tailed and setup.warmup > DEFAULT_WARMUP * longest
    if setup.warmup > 1.01 * counted and work * setup.warmup >= MUCH_WORK and not is_a_cure:
        faults.append(
            f"the warm-up will take about {setup.warmup / (setup.warmup + counted):.0%} of the time, with "
            f"{rate * setup.warmup:,.0f} arrivals before the {rate * counted:,.0f} that count"
        )
    if counted < 0.99 * longest and work * DEFAULT_WARMUP * longest >= MUCH_WORK:
        faults.append(
            f"a replication counts for only {counted / longest:.2g} times the longest mean duration, "
            "so it sees the load hardly change"
        )
    return ", and ".join(faults) or None


def _longest(setup: FlowSetup) -> float:
    return max(each.mean_duration for each in setup.classes)
