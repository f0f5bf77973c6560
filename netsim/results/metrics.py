"""The metrics, each declared once. Tables, intervals, comparisons, figures and the manual all derive from here.

To add one, append its declaration to `METRICS`, and count its sum in `Tally.sums` where the event happens.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, Flag, auto
from typing import NamedTuple

ENDS = ("_low", "_high")
CLASS_PREFIX = "blocking."
NOTE_PREFIX = "note."


class Estimate(NamedTuple):
    """A value and its interval. What is undefined is NaN."""

    value: float
    low: float = math.nan
    high: float = math.nan


class Statistic(Enum):
    """How a metric is made from its sums, which decides its interval."""

    COUNT = auto()  # one sum, with no interval
    MEAN = auto()  # one sum over another
    SHARE = auto()  # a part over its whole
    HIGHEST = auto()  # the highest of several shares: each sum has an entry for every class or step
    DERIVED = auto()  # worked out in summary.py, with no interval


class Needs(Flag):
    """What a point must have for a metric to say anything."""

    NOTHING = 0

    # Without these the metric is undefined.
    FLOWS = auto()  # and not snapshots
    PACKET_ENGINE = auto()
    STEPS = auto()  # rows in `over_time`
    LOWER_BOUND = auto()  # a controller that has one
    FORMULA = auto()  # theory that applies

    # Without these it is always 0.
    MEASURING = auto()  # a controller that measures
    SLOT_TIME = auto()  # slots that take time
    PATIENCE = auto()
    BUFFER = auto()
    CUTS = auto()  # network.on_overload = "cut", or a class that pre-empts
    RETRIES = auto()


_PACKETS = Needs.FLOWS | Needs.PACKET_ENGINE
_WAITING = Needs.MEASURING | Needs.SLOT_TIME


@dataclass(frozen=True)
class Metric:
    name: str
    meaning: str  # whole sentences, for the manual and the report
    statistic: Statistic = Statistic.COUNT
    total: str = ""  # the sum that it is made from; by default the one with its own name
    over: str = ""  # the sum that this is divided by
    trials: str = ""  # the sum that counts a share's chances to occur, if `over` does not
    loads: str = ""  # for the highest share: the sum that tells how full the network was in each step
    class_name: str | None = None  # if it is about one class
    note: str | None = None  # if it is what a user's controller noted under this name
    label: str = ""  # for an axis; by default its name
    unit: str = ""  # where the scenario has no unit of its own
    unit_key: str = ""  # the entry of a point's `units` that gives the scenario's unit
    is_percentage: bool = False  # in figures
    more_is_better: bool = False
    tables: tuple[str, ...] = ()  # that have it, besides `summary` and `replications`
    verdicts: tuple[str, ...] = ()  # what `compare` says of less and of more
    printed_above: float = math.inf  # `netsim run` prints it where some point has more than this
    needs_precision: bool = False  # `run.precision` adds replications until its interval is narrow enough
    needs: Needs = Needs.NOTHING
    is_effort: bool = False  # it says how much was simulated, and is no result
    counts_packets: bool = False  # so a buffer can change it
    counts_rewards: bool = False  # so rewards change it under any controller

    def __post_init__(self) -> None:
        object.__setattr__(self, "total", self.total or self.name)
        object.__setattr__(self, "label", self.label or self.name.replace("_", " "))

    @property
    def sums(self) -> list[str]:
        """The names of the sums that it is made from."""
        names = self.total, self.over, self.trials, self.loads
        return [] if self.statistic is Statistic.DERIVED else [name for name in names if name]

    @property
    def part(self) -> str | None:
        """The entry that it reads, if its sums have one for every class or note."""
        return self.note if self.class_name is None else self.class_name

    @property
    def can_be_negative(self) -> bool:
        return self.note is not None

    @property
    def has_interval(self) -> bool:
        return self.statistic not in (Statistic.COUNT, Statistic.DERIVED)

    @property
    def is_share(self) -> bool:
        return self.is_percentage or self.statistic is Statistic.SHARE

    def columns(self, table: str = "summary") -> list[str]:
        """Return its columns in a table. A single replication has no intervals, and a slice has them for shares."""
        plain = table == "replications" or (table == "slices" and self.statistic is Statistic.MEAN)
        return with_ends(self.name) if self.has_interval and not plain else [self.name]


_DECLARATIONS = (
    Metric(
        "arrivals",
        "The flows that asked to be admitted, with their retries and without other tenants' flows. Each is admitted or "
        "blocked.",
        tables=("classes", "over_time"),
        is_effort=True,
    ),
    Metric("admitted", "The arrivals that were admitted.", more_is_better=True, tables=("slices",)),
    Metric("blocked", "The arrivals that were not admitted, for any reason."),
    Metric(
        "blocking",
        "The share of arrivals that were blocked.",
        Statistic.SHARE,
        total="blocked",
        over="arrivals",
        unit="share of arrivals",
        is_percentage=True,
        tables=("classes", "over_time"),
        verdicts=("blocks less", "blocks more"),
        needs_precision=True,
    ),
    Metric("decisions", "The arrivals that had their turn: all but those that were dropped or gave up in the queue."),
    Metric(
        "slots",
        "The mean number of slots that were measured for a decision.",
        Statistic.MEAN,
        total="total_slots",
        over="decisions",
        label="measurement cost",
        unit="slots per decision",
        tables=("over_time",),
        verdicts=("measures less", "measures more"),
        needs_precision=True,
        needs=Needs.MEASURING,
    ),
    Metric(
        "lower_bound",
        "The fewest slots that a decision needs on average, for a controller that starts each decision from scratch "
        "and keeps to δ. For `oracle` and `fixed` it shows what that guarantee would cost. It is undefined for "
        "controllers that remember. Decisions that `flows.patience` or `controller.max_slots` cut short can cost less.",
        Statistic.DERIVED,
        unit="slots per decision",
        needs=Needs.LOWER_BOUND,
    ),
    Metric("wrong", "The answers that were wrong by the criterion and the true loads."),
    Metric(
        "overloads",
        "The admissions after which the slice's true load did not fit under its limit.",
        tables=("slices",),
    ),
    Metric(
        "wrong_share",
        "The share of decisions that were wrong.",
        Statistic.SHARE,
        total="wrong",
        over="decisions",
        label="wrong answers",
        unit="share of decisions",
        is_percentage=True,
        verdicts=("is wrong less often", "is wrong more often"),
    ),
    Metric(
        "undecided",
        "The decisions that reached `controller.max_slots`. Their flows are blocked, and they are not wrong.",
        printed_above=0,
        needs=Needs.MEASURING,
    ),
    Metric(
        "dropped",
        "The arrivals that found `controller.max_queue` requests waiting. They are blocked, and they are not wrong.",
        printed_above=0,
        needs=_WAITING,
    ),
    Metric(
        "utilisation",
        "The mean load as a share of the capacity. It includes other tenants, and leaves out lost packets.",
        Statistic.MEAN,
        total="carried",
        over="capacity_time",
        unit="share of capacity",
        is_percentage=True,
        more_is_better=True,
        tables=("slices", "over_time"),
        verdicts=("carries less", "carries more"),
        needs=Needs.FLOWS,
        counts_packets=True,
    ),
    Metric(
        "wait",
        "The mean time from an arrival to its decision.",
        Statistic.MEAN,
        total="total_wait",
        over="decisions",
        label="wait for a decision",
        unit="units of time",
        unit_key="wait",
        verdicts=("answers sooner", "answers later"),
        printed_above=0,
        needs=Needs.FLOWS | _WAITING,
    ),
    Metric(
        "packet_delay",
        "The mean delay of a packet in slots, including its own service. Only the packet engine gives it.",
        Statistic.MEAN,
        total="total_delay",
        over="served",
        label="mean packet delay",
        unit="slots",
        unit_key="delay",
        tables=("slices",),
        printed_above=0,
        needs=_PACKETS,
        counts_packets=True,
    ),
    Metric(
        "exact_blocking",
        "The blocking that theory gives, where it applies: Erlang B, Kaufman–Roberts, or the solution of `optimal`.",
        Statistic.DERIVED,
        unit="share of arrivals",
        is_percentage=True,
        tables=("classes",),
        printed_above=0,
        needs=Needs.FLOWS | Needs.FORMULA,
    ),
    Metric(
        "packet_loss",
        "The share of packets that were lost at a full buffer.",
        Statistic.SHARE,
        total="lost",
        over="packets",
        unit="share of packets",
        tables=("slices",),
        printed_above=0,
        needs=_PACKETS | Needs.BUFFER,
        counts_packets=True,
    ),
    Metric(
        "packet_delay_p99",
        "The 99th percentile of the packets' delay in slots, accurate to 1.6%. Only the packet engine gives it.",
        Statistic.DERIVED,
        label="99th percentile of packet delay",
        unit="slots",
        unit_key="delay",
        tables=("slices",),
        needs=_PACKETS,
        counts_packets=True,
    ),
    Metric(
        "overload_share",
        "The share of decisions that caused an overload. Easy decisions, made when there is plenty of room, dilute it.",
        Statistic.SHARE,
        total="overloads",
        over="decisions",
        label="overloads",
        unit="share of decisions",
        is_percentage=True,
        tables=("over_time",),
        verdicts=("overloads less", "overloads more"),
        printed_above=0.001,
    ),
    Metric("replications", "The number of replications that the point has.", Statistic.DERIVED, is_effort=True),
    Metric(
        "lost_reward",
        "The rewards of the flows that were unserved or cut, as a share of the rewards of all first attempts. With "
        "equal rewards, and no cuts or retries, it is the blocking.",
        Statistic.SHARE,
        total="blocked_reward",
        over="offered_reward",
        unit="share of offered reward",
        is_percentage=True,
        verdicts=("loses less reward", "loses more reward"),
        needs_precision=True,
        counts_rewards=True,
    ),
    Metric(
        "worst_class_blocking",
        "The highest blocking among the classes.",
        Statistic.HIGHEST,
        total="class_blocked",
        over="class_arrivals",
        label="blocking of the worst class",
        unit="share of arrivals",
        is_percentage=True,
        tables=("over_time",),
        verdicts=("blocks less in its worst class", "blocks more in its worst class"),
    ),
    Metric(
        "peak_blocking",
        "The highest blocking among the steps of `over_time`, such as the busy hour's. It needs a profile, a "
        "replay or a stepped condition.",
        Statistic.HIGHEST,
        total="step_blocked",
        over="step_arrivals",
        loads="step_utilisation",
        unit="share of arrivals",
        is_percentage=True,
        verdicts=("blocks less at the peak", "blocks more at the peak"),
        needs=Needs.FLOWS | Needs.STEPS,
    ),
    Metric(
        "overload_time",
        "The share of time in which some slice's true load did not fit under its limit.",
        Statistic.SHARE,
        total="total_overload_time",
        over="time",
        trials="arrivals",
        label="time in overload",
        unit="share of time",
        is_percentage=True,
        tables=("slices",),
        verdicts=("spends less time in overload", "spends more time in overload"),
        printed_above=0.001,
        needs=Needs.FLOWS,
    ),
    Metric(
        "abandoned",
        "The requests that gave up because their wait reached `flows.patience`. They are blocked, and are not wrong.",
        printed_above=0,
        needs=_WAITING | Needs.PATIENCE,
    ),
    Metric(
        "interruption",
        "The flows that were cut or pre-empted, as a share of the flows that were admitted.",
        Statistic.SHARE,
        total="interrupted",
        over="admitted",
        unit="share of admitted flows",
        is_percentage=True,
        tables=("classes",),
        verdicts=("cuts fewer flows", "cuts more flows"),
        printed_above=0,
        needs=Needs.CUTS,
    ),
    Metric(
        "unserved",
        "The share of first attempts that were never admitted, even after their retries. Without retries it is the "
        "blocking.",
        Statistic.SHARE,
        total="unserved_flows",
        over="first_attempts",
        label="unserved flows",
        unit="share of first attempts",
        is_percentage=True,
        tables=("classes",),
        verdicts=("turns fewer flows away for good", "turns more flows away for good"),
    ),
    Metric("interrupted", "The flows that were cut at an overload, or pre-empted.", needs=Needs.CUTS),
    Metric("retries", "The arrivals that had been blocked before, and tried again.", needs=Needs.RETRIES),
    Metric(
        "slots_p95",
        "The 95th percentile of the slots that were measured for a decision, accurate to 2%.",
        Statistic.DERIVED,
        label="95th percentile of measurement cost",
        unit="slots per decision",
        needs=Needs.MEASURING,
    ),
    Metric(
        "wait_p95",
        "The 95th percentile of the time from an arrival to its decision, accurate to 2%.",
        Statistic.DERIVED,
        label="95th percentile of the wait",
        unit="units of time",
        unit_key="wait",
        needs=Needs.FLOWS | _WAITING,
    ),
    Metric(
        "dispersion",
        'The value of `controller.dispersion` that is in effect, also where it is `"auto"`.',
        Statistic.DERIVED,
        unit="variance / mean",
    ),
)
METRICS = {metric.name: metric for metric in _DECLARATIONS}


# For each metric that a class has of its own: its sums by class, its meaning, and what `compare` says of it.
_OF_CLASSES = {
    "blocking": ("class_blocked", "class_arrivals", "arrivals of {} that were blocked", "blocks {}"),
    "interruption": ("class_interrupted", "class_admitted", "admitted flows of {} that were cut", "cuts {}"),
    "unserved": ("class_unserved", "class_first_attempts", "flows of {} that were never admitted", "turns {} away"),
}


def metric_named(column: str) -> Metric:
    """Return the metric behind a column, an end of its interval, a class's column or a note. Raises KeyError.

    >>> metric_named("wait_high").label, metric_named("blocking.video").label, metric_named("note.rounds_low").name
    ('wait for a decision', 'blocking of video', 'note.rounds')
    """
    family, dot, name = column.partition(".")
    if dot and family in _OF_CLASSES:
        total, over, meaning, verdict = _OF_CLASSES[family]
        return replace(
            METRICS[family],
            name=column,
            meaning=f"The share of the {meaning.format(name)}.",
            total=total,
            over=over,
            class_name=name,
            needs=METRICS[family].needs | Needs.FLOWS,
            label=f"{METRICS[family].label} of {name}",
            verdicts=(f"{verdict.format(name)} less", f"{verdict.format(name)} more"),
        )
    whole = column if column in METRICS else column.removesuffix(ENDS[0]).removesuffix(ENDS[1])
    if note := column.startswith(NOTE_PREFIX) and whole.removeprefix(NOTE_PREFIX):
        meaning = f"The mean of {note}, over the decisions for which the controller noted it."
        return Metric(whole, meaning, Statistic.MEAN, "notes", "noted", note=note, label=note)
    return METRICS[whole]


def class_columns(class_names: Iterable[str]) -> list[str]:
    """Return the columns that are about one of these classes each, such as `blocking.video`."""
    return [f"{family}.{name}" for name in class_names for family in _OF_CLASSES]


def with_ends(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", *ENDS)]


def metrics_in(table: str) -> list[Metric]:
    if table == "replications":
        return [metric for metric in METRICS.values() if metric.name != table]
    return [metric for metric in METRICS.values() if table == "summary" or table in metric.tables]


def _columns(table: str, late: Iterable[str] = (), before: str = "") -> list[str]:
    """Return a table's metrics in the order of their release, since no released column may change its place.

    The `late` metrics got their intervals after their values. Those stand `before` a column, or else at the end.
    """
    ends = [name + end for name in late for end in ENDS]
    others = [column for metric in metrics_in(table) for column in metric.columns(table) if column not in ends]
    place = others.index(before) if before else len(others)
    return [*others[:place], *ends, *others[place:]]


SUMMARY = _columns("summary", ("wait", "utilisation", "packet_delay"), before="replications")
REPLICATIONS = ["replication", *_columns("replications")]
CLASSES = ["name", "rate", *_columns("classes")]
SLICES = ["slice", "name", "capacity", *_columns("slices")]
OVER_TIME = ["start", *_columns("over_time", ("slots", "utilisation"))]
COMPARED = ("blocking", "slots", "wrong_share", "overload_share", "utilisation", "wait")  # without being asked for
