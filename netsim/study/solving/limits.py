"""The limits of a search: reading them, whether the key can affect them, and how a value measures up to them."""

import math
from collections.abc import Mapping
from numbers import Real

from netsim.common.text import quoted
from netsim.common.units import AmbiguousError, Kind, Quantity, parse_quantity
from netsim.errors import InputError
from netsim.results.metrics import CLASS_PREFIX, Estimate, Metric, Statistic, metric_named
from netsim.results.queries import check_column_name
from netsim.scenario.building import Point
from netsim.simulation.setup import FlowSetup
from netsim.simulation.tally import Tally

_OF_PACKETS = ("packet_delay", "packet_delay_p99", "packet_loss")
_OF_TIME = ("utilisation", "wait", "overload_time", "exact_blocking")
_OF_WAITING = ("wait", "dropped", "abandoned")
_OF_MEASURING = ("slots", "undecided", *_OF_WAITING)

Limits = Mapping[str, float | Quantity]


def read_limits(at_most: object, points: list[Point]) -> Limits:
    """Each column's limit, as a plain number or as a time that each point converts."""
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
    return [CLASS_PREFIX + flow_class.name for flow_class in classes if flow_class.share]


def _read_limit(column: str, written: object) -> float | Quantity:
    metric = metric_named(column)
    if metric.name != column:
        raise InputError(f"at_most: put the limit on {metric.name}; a value passes only once its interval is within it")
    if column in ("arrivals", "replications"):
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
    if _is_share(metric) and float(limit) >= 1:
        raise InputError(f"at_most: {column} is a share, so its limit must be under 1; for one percent, write 0.01")
    return quantity if quantity and is_time else float(limit)


def _is_share(metric: Metric) -> bool:
    return metric.is_percentage or metric.statistic is Statistic.SHARE


def plain_limit(column: str, limit: float | Quantity, point: Point) -> float:
    """In the column's own unit, which is slots for a packet's delay."""
    if not isinstance(limit, Quantity):
        return limit
    return float(limit.amount) / (point.settings.network.slot if metric_named(column).unit_key == "delay" else 1)


def why_undefined(column: str, point: Point) -> str | None:
    """When the column has no value, in words that follow "it is undefined"."""
    setup, metric = point.setup, metric_named(column)
    if column == "lower_bound" and not setup.controller.has_lower_bound:
        return f"for {point.policy}"
    if not isinstance(setup, FlowSetup):
        needs_flows = column in (*_OF_TIME, *_OF_PACKETS) or metric.loads or metric.class_name
        return "with [snapshots]" if needs_flows else None
    if column in _OF_PACKETS and not setup.packet_engine:
        return 'unless run.engine is "packet"'
    if metric.loads and not (setup.workload.profile or setup.workload.replay):
        return "without flows.profile or flows.replay"
    if metric.class_name and column not in _class_columns(point):
        return "where no flow of that class arrives"
    if column == "exact_blocking":
        from netsim.results.exact_blocking import exact_blocking

        return "where no formula applies" if exact_blocking(setup) is None else None
    return None


def why_always_zero(column: str, point: Point) -> str | None:
    """When the column is 0 whatever happens, in words that follow "it is always 0"."""
    setup, settings = point.setup, point.settings
    if setup.controller.sees_true_state and column in _OF_MEASURING and not settings.inputs.user_code:
        return f"for {point.policy}, which measures nothing"
    if column in _OF_WAITING and not (isinstance(setup, FlowSetup) and setup.slot):
        return "when network.slot is 0"
    if column == "abandoned" and not any(settings.flows.patience):
        return "without flows.patience"
    if column == "packet_loss" and all(buffer is None for buffer in settings.network.buffer):
        return "without network.buffer"
    return None


def why_unaffected(column: str, key: str, point: Point) -> str | None:
    """Why a key that does act at this point leaves this column alone."""
    setup = point.setup
    if key == "network.buffer" and column not in (*_OF_PACKETS, "utilisation"):
        return "a buffer changes what happens to packets, and not which flows are admitted"
    ignores_rewards = setup.controller.follows_criterion and not point.settings.inputs.user_code
    if key == "flows.reward" and column != "lost_reward" and ignores_rewards:
        return f"{point.policy} pays no heed to rewards"
    return None


def measure(column: str, point: Point, tallies: list[Tally], tail: float, usual_replications: int) -> Estimate:
    """A column with an interval, also if the summary has none for it.

    A count grows with the replications, so it is taken over the `usual_replications` that `netsim run` would have.
    """
    from netsim.results.intervals import mean_interval  # loads SciPy
    from netsim.results.summary import estimate_at, per_arrival_at

    metric = metric_named(column)
    whole = estimate_at(point, tallies, column, 1 - 2 * tail)
    if metric.has_interval:
        return whole
    if column == "exact_blocking":
        return Estimate(whole.value, whole.value, whole.value)
    singles = [estimate_at(point, [tally], column).value for tally in tallies]
    if metric.statistic is Statistic.COUNT:
        arrivals = [sum(tally.arrivals) for tally in tallies]
        usual_arrivals = usual_replications * sum(arrivals) / len(tallies)
        return Estimate(*(usual_arrivals * share for share in per_arrival_at(point, tallies, column, 1 - 2 * tail)))
    mean, _, high = mean_interval(singles, [1] * len(singles), tail)
    return Estimate(whole.value, max(whole.value - (high - mean), 0.0), whole.value + (high - mean))
