"""The limits of a search: reading them, whether the key can affect them, and how a value measures up to them."""

import math
from collections.abc import Mapping
from numbers import Real

from netsim.common.text import quoted
from netsim.common.units import AmbiguousError, Kind, Quantity, parse_quantity
from netsim.errors import InputError
from netsim.keys.declaration import Trait
from netsim.results.exact_blocking import exact_value
from netsim.results.metrics import Estimate, Needs, Statistic, class_columns, metric_named
from netsim.results.queries import check_column_name
from netsim.scenario.building import Point
from netsim.simulation.setup import FlowSetup
from netsim.study.schedule import Sample

Limits = Mapping[str, float | Quantity]


def read_limits(at_most: object, points: list[Point]) -> Limits:
    """Read each column's limit, as a plain number or as a time that each point converts."""
    if not isinstance(at_most, Mapping) or not at_most:
        raise InputError(
            f"at_most: needs at least one limit, as in --at-most blocking=0.01 or at_most={{'blocking': 0.01}}, "
            f"not {quoted(at_most)}"
        )
    of_classes = list(dict.fromkeys(column for point in points for column in _class_columns(point)))
    for column in at_most:
        check_column_name("at_most", column, of_classes)
    return {column: _read_limit(column, limit) for column, limit in at_most.items()}


def _class_columns(point: Point) -> list[str]:
    classes = point.setup.classes if isinstance(point.setup, FlowSetup) else ()
    return class_columns(flow_class.name for flow_class in classes if flow_class.share)


def _read_limit(column: str, written: object) -> float | Quantity:
    metric = metric_named(column)
    if metric.name != column:
        raise InputError(f"at_most: put the limit on {metric.name}; a value passes only once its interval is within it")
    if metric.is_effort:
        raise InputError(f"at_most: {column} says how much is simulated; put the limit on a result such as blocking")
    try:
        quantity = parse_quantity(written) if isinstance(written, str) else None
    except AmbiguousError as error:
        raise InputError(f"at_most: the limit on {column} is ambiguous as {quoted(written)}; {error}") from None
    is_time = bool(quantity and quantity.unit.kind is Kind.TIME and metric.unit_key)
    limit = quantity.amount if quantity and (is_time or quantity.unit.kind is Kind.SHARE) else written
    if not isinstance(limit, Real) or isinstance(limit, bool) or not math.isfinite(limit):
        example = '"50 ms"' if metric.unit_key else "0.01"
        raise InputError(f"at_most: the limit on {column} must be a number such as {example}, not {quoted(written)}")
    if limit <= 0:
        raise InputError(
            f"at_most: the limit on {column} must be above 0, since no run can show that something never happens"
        )
    if metric.is_share and float(limit) >= 1:
        raise InputError(f"at_most: {column} is a share, so its limit must be under 1; for one percent, write 0.01")
    return quantity if quantity and is_time else float(limit)


def plain_limit(column: str, limit: float | Quantity, point: Point) -> float:
    """Convert a limit to the column's own unit, which is slots for a packet's delay."""
    if not isinstance(limit, Quantity):
        return limit
    return float(limit.amount) / (point.settings.network.slot if metric_named(column).unit_key == "delay" else 1)


def why_undefined(column: str, point: Point) -> str | None:
    """Say when the column has no value, in words that follow "it is undefined"."""
    setup, metric = point.setup, metric_named(column)
    if Needs.LOWER_BOUND in metric.needs and not setup.controller.has_lower_bound:
        return f"for {point.policy}"
    if not isinstance(setup, FlowSetup):
        return "with [snapshots]" if Needs.FLOWS in metric.needs else None
    if Needs.PACKET_ENGINE in metric.needs and not setup.packet_engine:
        return 'unless run.engine is "packet"'
    if Needs.STEPS in metric.needs and not setup.cycle:
        return "without flows.profile, flows.replay, run.over_time_step or a condition in steps"
    if metric.class_name and column not in _class_columns(point):
        return "where no flow of that class arrives"
    if Needs.FORMULA in metric.needs and by_formula(column, point) is None:
        return "where no formula applies"
    return None


def why_always_zero(column: str, point: Point) -> str | None:
    """Say when the column is 0 whatever happens, in words that follow "it is always 0"."""
    setup, settings, needs = point.setup, point.settings, metric_named(column).needs
    if Needs.MEASURING in needs and setup.controller.sees_true_state and not settings.inputs.user_code:
        return f"for {point.policy}, which measures nothing"
    if Needs.SLOT_TIME in needs and not (isinstance(setup, FlowSetup) and setup.slot):
        return "when network.slot is 0"
    if Needs.PATIENCE in needs and not any(settings.flows.patience):
        return "without flows.patience"
    if Needs.BUFFER in needs and all(buffer is None for buffer in settings.network.buffer):
        return "without network.buffer"
    if Needs.CUTS in needs and not (isinstance(setup, FlowSetup) and setup.has_cuts):
        return 'unless network.on_overload is "cut" or a class pre-empts'
    if Needs.RETRIES in needs and not (isinstance(setup, FlowSetup) and setup.has_retries):
        return "without flows.retry"
    return None


def why_unaffected(column: str, traits: Trait, point: Point) -> str | None:
    """Say why a key with these traits leaves the column alone, although it acts at this point."""
    metric = metric_named(column)
    if Trait.ONLY_PACKETS in traits and not metric.counts_packets:
        return "it changes what happens to packets, and not which flows are admitted"
    ignores_rewards = point.setup.controller.follows_criterion and not point.settings.inputs.user_code
    if Trait.ONLY_REWARDS in traits and ignores_rewards and not metric.counts_rewards:
        return f"{point.policy} pays no heed to rewards"
    return None


def by_formula(column: str, point: Point) -> float | None:
    """Return the column's exact value at the point, if theory gives one."""
    try:
        return exact_value(point.setup, metric_named(column))
    except ArithmeticError:  # the simulation meets the same failure, and reports it
        return None


def can_be_sharpened(column: str) -> bool:
    """Return whether variance reduction narrows the column's interval."""
    from netsim.results.variance_reduction import SHARPENED  # loads SciPy

    metric = metric_named(column)
    return metric.has_interval and metric.total in SHARPENED


def measure(column: str, point: Point, sample: Sample, tail: float, usual_replications: int) -> Estimate:
    """Estimate a column with an interval, also if the summary has none for it.

    A count grows with the replications, so it is taken over the `usual_replications` that `netsim run` would have.
    """
    from netsim.results.intervals import mean_interval  # loads SciPy
    from netsim.results.summary import estimate_at, per_arrival_at

    metric, tallies = metric_named(column), sample.tallies
    whole = estimate_at(point, tallies, column, 1 - 2 * tail, sample.companions)
    if metric.has_interval:
        return whole
    if metric.statistic is Statistic.COUNT:
        arrivals = [sum(tally.arrivals) for tally in tallies]
        usual_arrivals = usual_replications * sum(arrivals) / len(tallies)
        return Estimate(*(usual_arrivals * share for share in per_arrival_at(point, tallies, column, 1 - 2 * tail)))
    singles = [estimate_at(point, [tally], column).value for tally in tallies]
    mean, _, high = mean_interval(singles, [1] * len(singles), tail)
    return Estimate(whole.value, max(whole.value - (high - mean), 0.0), whole.value + (high - mean))
