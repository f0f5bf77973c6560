"""Keys that have no effect at a point. They take their defaults there, so that such points are simulated once."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache

from netsim.controllers.declaration import DELTA, DISPERSION, MAX_QUEUE, ControllerConfig
from netsim.controllers.registry import CONTROLLERS
from netsim.controllers.user_classes import USER_CONFIGS
from netsim.scenario.settings import CONTROLLERS_OWN_KEYS, DEFAULTS, KEYS, NO_SLOT, NetworkKeys, Settings

_CONDITIONAL = [key for key in KEYS.values() if key.unused]
_CONDITIONS = list(dict.fromkeys([NO_SLOT, *(condition for key in _CONDITIONAL for condition in key.unused)]))


def unused_keys(settings: Settings, options: Sequence[str]) -> dict[str, str]:
    """Return the keys that have no effect at a point, each with the words for when that is so."""
    holding = tuple(bool(condition.holds(settings)) for condition in _CONDITIONS)
    unused = _unused(settings.config, holding, settings.has_flows)
    untaken = [key for key in options if key not in settings.inputs.options]
    return unused | dict.fromkeys(untaken, "unless the policy is a class of your own") if untaken else unused


@cache
def _unused(config: type[ControllerConfig], holding: tuple[bool, ...], has_flows: bool) -> dict[str, str]:
    holds = dict(zip(_CONDITIONS, holding, strict=True))
    unused = {key.name: when.words for key in _CONDITIONAL for when in reversed(key.unused) if holds[when]}
    if holds[NO_SLOT] or not has_flows:  # no request ever waits for another
        unused[MAX_QUEUE.name] = NO_SLOT.words if has_flows else "with [snapshots]"
    read = (*config.keys, *(DELTA, DISPERSION) * config.has_lower_bound)
    for key in CONTROLLERS_OWN_KEYS:
        if key not in read:
            readers = [each.name for each in CONTROLLERS.values() if key in each.keys]
            if methods := [each.method for each in USER_CONFIGS if key in each.keys]:
                readers.append(f"a class of your own that has {' or '.join(methods)}")
            unused[key.name] = f"unless the policy is {' or '.join(readers)}"
    return unused


def never_used(
    points: Sequence[Settings], unused: Sequence[Mapping[str, str]], acting: Collection[str]
) -> Iterator[str]:
    """Yield a warning of the keys that have no effect at any point where they differ from their defaults.

    The keys in `acting` act on other keys, even where the simulation ignores them.
    """
    if any(isinstance(point.plain(NetworkKeys.capacity.name), list | dict) for point in points):
        acting = {*acting, NetworkKeys.capacity.name}  # it numbers the slices
    findings = []
    for key in dict.fromkeys(key for point in points for key in point.given if key not in acting):
        pairs = zip(points, unused, strict=True)
        whens = (its.get(key) for point, its in pairs if point.plain(key) != DEFAULTS.get(key))
        if (when := next(whens, None)) and all(whens):
            findings.append(f"{key} has no effect {when}")
    if findings:
        yield "; ".join(findings)
