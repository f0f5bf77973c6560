"""How far heavy-tailed durations keep a network that starts empty from its steady load.

With no blocking, the load at time t falls short of its steady mean by the share E[(S − t)⁺] / E[S] of durations S:
the flows that would have arrived before the start and still be there.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

from netsim.model import limits
from netsim.scenario.checks.sizes import counted_time
from netsim.simulation.setup import FlowSetup

NOTICEABLE, NEGLIGIBLE = 0.03, 0.01
_SAMPLES = 32


def missing_share(law: str, shape: float, time: float) -> float:
    """At a time given in mean durations."""
    if law == "pareto":
        shortest = (shape - 1) / shape
        return 1 - time if time < shortest else (shortest / time) ** (shape - 1) / shape
    spread = math.log(time) / shape
    return (math.erfc((spread - shape / 2) / 2**0.5) - time * math.erfc((spread + shape / 2) / 2**0.5)) / 2


@lru_cache(maxsize=1024)
def shortfall(law: str, shape: float, warmup: float, counted: float) -> float:
    """The mean missing share over the counted time, sampled more densely where it changes fastest."""
    middles = [(sample + 0.5) / _SAMPLES for sample in range(_SAMPLES)]
    return sum(2 * u * missing_share(law, shape, warmup + counted * u**2) for u in middles) / _SAMPLES


def unsettled(setups: list[FlowSetup]) -> Iterator[str]:
    short = []
    for setup in setups:
        workload = setup.workload
        if workload.durations in ("lognormal", "pareto") and workload.replay is None:
            loads = [each.share * each.mean_duration * float(each.rate) for each in setup.classes]
            law, counted = (workload.durations, workload.duration_shape), counted_time(setup)
            missing = [
                shortfall(*law, setup.warmup / each.mean_duration, counted / each.mean_duration)
                for each in setup.classes
            ]
            share = sum(load * part for load, part in zip(loads, missing, strict=True)) / sum(loads)
            if share > NOTICEABLE:
                short.append((share, _warmup_for(setup), workload.durations))
    if short:
        share, _, name = max(short)
        warmup = max(needed for _, needed, _ in short)
        cure = f"set run.warmup = {warmup:.0f}" if warmup < math.inf else "no run.warmup is long enough to mend that"
        yield (
            f"{name} durations settle slowly: the load stays about {share:.0%} short of its steady value over the "
            f"counted run, so blocking comes out too low; {cure}"
        )


def _warmup_for(setup: FlowSetup) -> float:
    """A round number of the longest mean durations that leaves a negligible shortfall, if one can be run."""
    workload, longest = setup.workload, max(each.mean_duration for each in setup.classes)
    counted, flow_rate = counted_time(setup) / longest, workload.arrival_rate + workload.background_rate
    events = longest * max(flow_rate, len(setup.slices) / setup.slot if setup.packet_engine else 0)
    for warmup in (digit * 10.0**power for power in range(1, 12) for digit in (1, 2, 5)):
        if (warmup + counted) * events > limits.EVENTS:
            break
        if shortfall(workload.durations, workload.duration_shape, warmup, counted) <= NEGLIGIBLE:
            return warmup
    return math.inf
