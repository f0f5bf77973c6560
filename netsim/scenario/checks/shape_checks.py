"""Mistakes in the keys that give a value for each slice or class."""

from typing import Any

from netsim.common.text import listed, quoted
from netsim.keys.members import Members
from netsim.keys.quantities import exact, items_of
from netsim.model import limits
from netsim.scenario.checks.rules import Rules
from netsim.scenario.slices import load_limit

rule = Rules()


def _one_for_each_slice(value: object, slices: Members | None, given: int | None) -> str | None:
    if given and isinstance(value, list | dict) and len(value) != given:
        return f"has {len(value)} values, but network.slices is {given}; give one for each slice"
    return _for_all(value, slices)


def _for_all(value: object, members: Members | None) -> str | None:
    if members and value is not None:
        members.spread(value)
    return None


def _for_some(value: object, members: Members | None) -> str | None:
    if members and value is not None:
        members.spread(value, missing=None)
    return None


for _key in ("network.capacity", "snapshots.threshold", "snapshots.loads"):
    rule(_key, "slices", "network.slices")(_one_for_each_slice)
for _key in ("network.max_delay", "network.buffer", "controller.tolerance", "controller.margin"):
    rule(_key, "slices")(_for_some)
for _key in ("flows.mean_duration", "flows.on", "flows.off"):
    rule(_key, "classes", only_with="flows")(_for_all)
rule("controller.assumed_duration", "classes", only_with="flows")(_for_some)


@rule("flows.shares", "classes", only_with="flows")
def _a_share_for_each_class(shares: Any, classes: Members | None) -> str | None:
    if shares is None or classes is None:
        return None
    if isinstance(shares, dict) and shares.keys() != set(classes.names):
        odd = [name for name in (*shares, *classes.names) if (name in shares) != (name in classes.names)]
        return f"must name the same classes as the rates or traces, or be a list in their order; see {listed(odd)}"
    return None if any(classes.spread(shares)) else "are all 0; give some class a share above 0"


@rule("flows.allowed", "classes", "slices", only_with="flows")
def _allowed_slices_exist(allowed: Any, classes: Members | None, slices: Members | None) -> str | None:
    if classes and slices:
        for name, its in zip(classes.names, classes.spread(allowed, missing=[]), strict=True):
            try:
                list(map(slices.index, its))
            except ValueError as error:
                return f"for {quoted(name)}, {error}"
    return None


def _each_slice(slices: Members | None, *keys: Any) -> list[tuple[Any, ...]]:
    """Each slice's values of these keys; none if they do not fit the slices, which another rule reports."""
    try:
        return list(zip(*(slices.spread(key, missing=None) for key in keys), strict=True)) if slices else []
    except ValueError:
        return []


@rule(
    *("network.max_delay", "network.capacity", "slices", "network.packet_size_cv", "network.batch"), only_with="flows"
)
def _delays_can_be_met(delays: Any, capacities: Any, slices: Members, size_cv: float, batch: int) -> str | None:
    each = _each_slice(slices, capacities, delays) if delays and capacities else []
    for capacity, delay in dict.fromkeys(each):
        if capacity and delay and not load_limit(capacity, delay, size_cv, batch):
            which = f" on slice {quoted(slices.name(each.index((capacity, delay))))}" * (len(set(each)) > 1)
            least = float((batch + 1) / (2 * exact(capacity)))
            return f"cannot be met at any load{which}; it must exceed {least:g} slots, and is {delay:g}"
    return None


@rule("network.capacity", "run.engine", only_with="flows")
def _packets_fit_in_memory(capacity: Any, engine: str) -> str | None:
    if engine == "packet" and capacity and max(items_of(capacity)) > limits.PACKET_CAPACITY:
        return f"is limited to {limits.PACKET_CAPACITY:g} packets a slot on the packet engine; shorten the slot"
    return None


@rule("network.buffer", "slices", only_with="flows")
def _buffers_fit_in_memory(buffers: Any, slices: Members | None) -> str | None:
    if (packets := sum(buffer or 0 for (buffer,) in _each_slice(slices, buffers))) > limits.BUFFERED_PACKETS:
        return f"comes to {packets:,} packets in all, over the limit of {limits.BUFFERED_PACKETS:,}; lower it"
    return None


@rule("network.capacity", "network.max_delay", "slices", "classes", only_with="flows")
def _thresholds_are_few_enough(capacities: Any, delays: Any, slices: Members, classes: Members | None) -> str | None:
    if not (slices and classes) or slices.count * classes.count <= limits.THRESHOLDS:
        return None
    distinct = len(set(_each_slice(slices, capacities, delays)))
    if distinct * classes.count > limits.THRESHOLDS:
        return (
            f"gives {distinct:,} different slices, which times {classes.count:,} classes is over the limit of "
            f"{limits.THRESHOLDS:,}; merge some"
        )
    return None
