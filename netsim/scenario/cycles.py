"""The period and the steps that `over_time` and `peak_blocking` follow."""

import math
from collections.abc import Sequence

from netsim.keys.declaration import KeyMistake
from netsim.model import limits
from netsim.model.conditions import Condition
from netsim.model.workload import Workload
from netsim.scenario.settings import RunKeys, Settings
from netsim.simulation.setup import Cycle

REPLAY_STEPS = 20
MOST_DEFAULT_STEPS = 200
_CLOCK_TIMES = [*(each * unit for unit in (1, 60) for each in (1, 2, 5, 10, 15, 30)), 3600, 7200, 10800, 21600, 43200]
_DAY = 86400


def cycle_of(settings: Settings, workload: Workload, conditions: Sequence[Condition]) -> Cycle | None:
    """Return the span of a replay, or else the longest period among the profile and the stepped conditions."""
    given, profile = settings.run.over_time_step, workload.profile
    stepped = [each for each in conditions if each.is_stepped]
    if workload.replay:
        period = float(workload.replay.times[-1])
        if not given:
            return Cycle(period, period / REPLAY_STEPS, REPLAY_STEPS)
    elif profile or stepped:
        period = max([each.period for each in stepped] + ([profile.period] if profile else []))
    else:
        return None
    if profile and period / profile.period * len(profile.steps) <= limits.PROFILE_STEPS:
        step = given or profile.period / len(profile.steps)
    else:
        step = given or _default_step(period, stepped, settings.uses_units)
    steps = max(math.ceil(period / step - 1e-9), 1)
    most_replications = settings.run.max_replications if settings.run.precision else settings.run.replications
    if given and (steps > limits.PROFILE_STEPS or steps * most_replications > limits.COUNTED_STEPS):
        raise KeyMistake(
            RunKeys.over_time_step,
            f"cuts the period of {period:g} into {steps:,} steps, and the limits are {limits.PROFILE_STEPS:,}, or "
            f"{limits.COUNTED_STEPS:,} in all replications; lengthen it",
        )
    return Cycle(period, float(step), steps)


def _default_step(period: float, stepped: Sequence[Condition], in_seconds: bool) -> float:
    """Return the conditions' own step if that gives few enough steps, and otherwise a round time that does."""
    least = period / MOST_DEFAULT_STEPS * (1 - 1e-9)
    if stepped and all(each.times.min() == each.times.max() for each in stepped):
        own = min(float(each.times[0]) for each in stepped)
        if own >= least:
            return own
    if in_seconds and 1 <= least <= _CLOCK_TIMES[-1]:
        return next(time for time in _CLOCK_TIMES if time >= least)
    unit = _DAY if in_seconds and least > 1 else 1
    power = 10.0 ** math.floor(math.log10(least / unit))
    return unit * max(next(digit * power for digit in (1, 2, 5, 10) if digit * power * unit >= least), unit > 1)
