"""The keys of a scenario, and `Settings`, which holds their values at one point.

A controller's own keys are declared beside it, and join these through the registry.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, TypeVar

from netsim.common.text import quoted
from netsim.controllers.declaration import ControllerConfig, ControllerObject, UserCode
from netsim.controllers.registry import CONTROLLERS
from netsim.inference import criteria
from netsim.keys import readers
from netsim.keys.declaration import Condition, Each, EachKey, Key, KeyValues, Trait, UnreadableError
from netsim.keys.members import Members
from netsim.keys.quantities import ARRIVAL_RATE, DELAY, RATE, RATE_OR_SHARE, SIZE, TIME, WARMUP, measured
from netsim.keys.readers import Source, choice, count, number, positive
from netsim.model import limits
from netsim.model.count_distributions import COUNT_DISTRIBUTIONS
from netsim.model.workload import DURATIONS
from netsim.traces import ArrivalLog, LevelTable, ProfileTable, Trace

OPTIONS = "controller.options"
DEFAULT_WARMUP, STEADY_WARMUP = 10.0, 2.0  # in the longest mean duration
SOURCE_TRAFFIC = ("trace", "on-off")  # sent flow by flow, and taken for Poisson by the controllers

Policy = str | type | ControllerObject
Known = TypeVar("Known")


def _when(words: str, holds: Callable[["Settings"], object]) -> Condition:
    return Condition(words, holds)


_SNAPSHOTS = _when("with [snapshots]", lambda point: not point.has_flows)
NO_SLOT = _when("when network.slot is 0", lambda point: not point.network.slot)
_NOT_ON_OFF = _when('unless network.traffic is "on-off"', lambda point: point.network.traffic != "on-off")
_NOT_TRACE = _when('unless network.traffic is "trace"', lambda point: point.network.traffic != "trace")
_REPLAY = _when("with flows.replay, whose log is played once from an empty network", lambda point: point.flows.replay)
_ONLY_REPLAY = _when("with flows.replay", lambda point: point.flows.replay and not point.flows.background)

_SHAPES = {name: each.shape_meaning for name, each in DURATIONS.items() if each.shape_meaning}
_time = measured(TIME, positive)
_rate = measured(RATE, positive)
_CLASSES = "a list such as [1, 2.5] or a table such as { voice = 1, video = 2.5 }"
_named_policy = choice(*CONTROLLERS, otherwise=' | "module:Class" | "file.py:Class"')


def _policy(value: object) -> object:
    is_users = isinstance(value, type | ControllerObject) or (isinstance(value, str) and ":" in value)
    return value if is_users else _named_policy(value)


def _times(value: object) -> object:
    return readers.listing(_time, limits.POINTS, "times", "")(value) if isinstance(value, list) else _time(value)


def _condition_slices(value: object) -> list[str | int]:
    if value == []:
        raise ValueError("names no slice; name at least one, or leave it out for all")
    return readers.some_slices(value)


def _class_names(value: object) -> list[str]:
    names = value if isinstance(value, list) else [value]
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f'must be a list of classes by name, such as ["control"], not {quoted(value)}')
    return list(map(str, names))


def _retry_probability(value: object) -> float:
    probability = number(0, 1)(value)
    if probability == 1:
        raise ValueError("must be under 1, or a request that can never be admitted would try for ever; lower it")
    return probability


class KeyTable(KeyValues):
    """One of a scenario's tables. `RunKeys.seed` is a key, and `settings.run.seed` is its value at a point."""

    name: ClassVar[str]
    declared_keys: ClassVar[list[Key[object]]]

    def __init_subclass__(cls, name: str) -> None:
        cls.name, cls.declared_keys = name, []
        for word, key in vars(cls).items():
            if isinstance(key, Key):
                key.name = f"{name}.{word}"
                cls.declared_keys.append(key)


class NetworkKeys(KeyTable, name="network"):
    """The slices and their packets."""

    slices: Key[int | None] = Key(
        "",
        count(1, limits.SLICES),
        None,
        "The number of slices. It is required, unless a list or table of capacities gives it.",
        label="number of slices",
        traits=Trait.CAPACITY,
    )
    capacity: EachKey[float | None] = EachKey(
        "",
        Each.SLICE,
        _rate,
        None,
        "The rate that the slice's load must stay under. A table names the slices. It is required with `[flows]`, "
        "and is at most 1 for Bernoulli traffic.",
        traits=Trait.CAPACITY,
        complete=True,
        unused=[_SNAPSHOTS],
    )
    inclusive: Key[bool] = Key(
        "",
        readers.boolean,
        False,
        "Whether a load may equal the limit. If so, 120 Mbit/s holds 24 flows of 5 Mbit/s, and otherwise 23.",
        unused=[_SNAPSHOTS],
    )
    traffic: Key[str] = Key(
        "",
        choice(*COUNT_DISTRIBUTIONS, *SOURCE_TRAFFIC),
        "poisson",
        f"How packets are sent: as {' or '.join(f'`{name}`' for name in COUNT_DISTRIBUTIONS)} counts, or flow by "
        "flow as `trace` or `on-off`.",
    )
    slot: Key[float] = Key(
        "",
        measured(TIME, number(0)),
        0.0,
        "The time that one measurement takes. It must be above 0 if any rate has a unit.",
        label="slot length",
        unused=[_SNAPSHOTS],
    )
    packet_size: Key[float | None] = Key(
        "",
        measured(SIZE, positive),
        None,
        "The mean size of a packet, in bytes. It is required if any rate is in bits or bytes.",
        unused=[_when("unless some rate is in bits or bytes", lambda point: not point.has_bit_rates)],
    )
    batch: Key[int] = Key(
        "",
        count(1, 1_000_000),
        1,
        "Poisson packets arrive in batches of this size, at the same mean rate.",
        label="batch size",
        unit="packets",
        unused=[
            _when(
                "on traces and on/off traffic",
                lambda point: point.network.traffic in SOURCE_TRAFFIC and not point.has(NetworkKeys.max_delay),
            )
        ],
    )
    max_delay: EachKey[float | None] = EachKey(
        "",
        Each.SLICE,
        measured(DELAY, positive),
        None,
        "A target for the mean packet delay, which lowers the slice's load limit. Without a unit it is in slots.",
        label="delay target",
        unused=[_SNAPSHOTS],
    )
    packet_size_cv: Key[float] = Key(
        "",
        number(0, 1000),
        1.0,
        "The coefficient of variation of packet sizes. It is 0 for equal sizes, and 1 for exponential ones.",
        unused=[
            _SNAPSHOTS,
            _when(
                "without network.max_delay or the packet engine",
                lambda point: point.run.engine == "flow" and not point.has(NetworkKeys.max_delay),
            ),
        ],
    )
    buffer: EachKey[int | None] = EachKey(
        "",
        Each.SLICE,
        count(0, limits.BUFFERED_PACKETS),
        None,
        "The most packets that may wait, on the packet engine. By default there is no limit.",
        unit="packets",
        unused=[_SNAPSHOTS, _when('unless run.engine is "packet"', lambda point: point.run.engine == "flow")],
        traits=Trait.ONLY_PACKETS,
    )
    on_overload: Key[str] = Key(
        "",
        choice("stay", "cut"),
        "stay",
        "Whether the flows on an overloaded slice `stay` until they end, or are `cut` until its load fits.",
        unused=[_SNAPSHOTS],
    )


class FlowKeys(KeyTable, name="flows"):
    """Flows arrive, ask for a slice and leave. Give one of `load`, `arrival_rate` and `replay`."""

    load: Key[float | None] = Key(
        "",
        positive,
        None,
        "The offered load ρ: the arrival rate × the mean of (duration × rate) / the total capacity.",
        label="offered load",
        unit="ρ",
        traits=Trait.MORE_IS_WANTED | Trait.DEMAND | Trait.SHARE_OF_CAPACITY,
    )
    arrival_rate: Key[float | None] = Key(
        "",
        measured(ARRIVAL_RATE, positive),
        None,
        "The number of flows that arrive in a unit of time.",
        traits=Trait.MORE_IS_WANTED | Trait.DEMAND,
    )
    replay: Key[Source | None] = Key(
        "",
        readers.source,
        None,
        "A file or DataFrame of arrivals, with the columns `time`, `duration` and `name`. It is played once.",
        traits=Trait.DEMAND,
    )
    rates: EachKey[float | None] = EachKey(
        "",
        Each.CLASS,
        _rate,
        None,
        "The mean rate that each class's flows send, as in `[1, 2.5]` or `{ voice = 1, video = 2.5 }`. "
        "It is required, except with traces.",
        traits=Trait.MORE_IS_WANTED,
        example=_CLASSES,
    )
    traces: Key[dict[str, Source] | None] = Key(
        "",
        readers.table(readers.source, limits.CLASSES, "classes", 'a table such as { voice = "call.pcap" }'),
        None,
        'With `trace` traffic, the file of each class, as in `{ voice = "call.pcap" }`. Its mean is the class\'s rate.',
        unused=[_NOT_TRACE],
    )
    shares: EachKey[float | None] = EachKey(
        "",
        Each.CLASS,
        number(0),
        None,
        "Each class's share of the arrivals. The shares are equal by default, and need not add up to 1.",
        traits=Trait.MORE_IS_WANTED | Trait.PROPORTIONS,
        complete=True,
        example=_CLASSES,
        unused=[_REPLAY],
    )
    allowed: EachKey[list[str | int] | None] = EachKey(
        "",
        Each.CLASS,
        readers.some_slices,
        None,
        'The slices that the class may use, by name or number, as in `{ voice = ["critical", 0] }`. '
        "A class that is left out may use all. `first-fit` and pre-emption try them in this order.",
        example='a table such as { voice = ["critical"], video = [0, 1] }',
    )
    mean_duration: EachKey[float | None] = EachKey(
        "",
        Each.CLASS,
        _time,
        None,
        "How long a flow lasts on average. The default is 1, or the mean in a replayed log.",
        traits=Trait.MORE_IS_WANTED,
        complete=True,
    )
    durations: Key[str] = Key(
        "",
        choice(*DURATIONS),
        "exponential",
        f"The distribution of the durations: {', '.join(f'`{name}`' for name in DURATIONS)}.",
        unused=[_ONLY_REPLAY],
    )
    duration_shape: Key[float] = Key(
        "",
        positive,
        1.5,
        " ".join(f"For `{name}` durations it is {meaning}." for name, meaning in _SHAPES.items()),
        unused=[
            _ONLY_REPLAY,
            _when(
                f"unless flows.durations is {' or '.join(_SHAPES)}",
                lambda point: point.flows.durations not in _SHAPES,
            ),
        ],
    )
    profile: Key[list[float] | Source | None] = Key(
        "",
        readers.profile,
        None,
        "How the arrival rate varies, in steps of equal length: a list, or a table with a row for each step. "
        "It is scaled to a mean of 1.",
        traits=Trait.MORE_IS_WANTED | Trait.PROPORTIONS,
    )
    period: Key[float | None] = Key(
        "",
        _time,
        None,
        "The time after which the profile repeats. It is required with a profile.",
        unused=[_when("without flows.profile", lambda point: not point.flows.profile)],
    )
    on: EachKey[float | None] = EachKey(
        "",
        Each.CLASS,
        _time,
        None,
        "With `on-off` traffic, the mean time for which a flow sends.",
        label="on time",
        traits=Trait.MORE_IS_WANTED,
        complete=True,
        unused=[_NOT_ON_OFF],
    )
    off: EachKey[float | None] = EachKey(
        "",
        Each.CLASS,
        _time,
        None,
        "With `on-off` traffic, the mean time for which a flow is silent.",
        label="off time",
        complete=True,
        unused=[_NOT_ON_OFF],
    )
    background: Key[float] = Key(
        "",
        number(0),
        0.0,
        "The load that other tenants offer, on top of ours. Their flows have the same classes, join a random slice "
        "where they fit, and are not counted.",
        label="other tenants' offered load",
        traits=Trait.MORE_IS_WANTED | Trait.SHARE_OF_CAPACITY,
    )
    reward: EachKey[float] = EachKey(
        "",
        Each.CLASS,
        number(0),
        1.0,
        "What admitting one of the class's flows earns. For a price per minute, multiply by the mean duration.",
        traits=Trait.MORE_IS_WANTED | Trait.ONLY_REWARDS,
    )
    declared: EachKey[float | None] = EachKey(
        "",
        Each.CLASS,
        _rate,
        None,
        "The rate that the class's flows announce, which is what the controller makes room for. "
        "The default is the rate that they send.",
        label="declared rate",
        traits=Trait.MORE_IS_WANTED,
    )
    patience: EachKey[float | None] = EachKey(
        "",
        Each.CLASS,
        _time,
        None,
        "How long a request waits for its answer before it gives up. By default it waits for ever.",
        unused=[NO_SLOT],
    )
    priority: EachKey[int] = EachKey(
        "",
        Each.CLASS,
        count(-limits.CLASSES, limits.CLASSES),
        0,
        "Flows of lower priority are cut and pre-empted first. A higher number wins.",
        unused=[
            _when(
                'without flows.preempts or network.on_overload = "cut"',
                lambda point: not point.flows.preempts and point.network.on_overload != "cut",
            )
        ],
    )
    preempts: Key[list[str] | None] = Key(
        "",
        _class_names,
        None,
        'The classes whose blocked flows take the place of flows of lower priority, as in `["control"]`.',
    )
    retry: EachKey[float] = EachKey(
        "",
        Each.CLASS,
        _retry_probability,
        0.0,
        "The probability that a request which is not admitted tries again. It must be under 1.",
        label="retry probability",
        traits=Trait.MORE_IS_WANTED,
    )
    retry_after: EachKey[float | None] = EachKey(
        "",
        Each.CLASS,
        _time,
        None,
        "The mean time until a request tries again. It is required with `retry`.",
        label="time to a retry",
        unused=[_when("without flows.retry", lambda point: not any(point.flows.retry))],
    )
    rate_cv: EachKey[float] = EachKey(
        "",
        Each.CLASS,
        number(0, 10),
        0.0,
        "The coefficient of variation of the flows' true rates, which are gamma distributed and told to nobody.",
        label="variation of the true rates",
        traits=Trait.MORE_IS_WANTED,
    )
    trace_order: Key[str] = Key(
        "",
        choice("resample", "loop"),
        "resample",
        "Whether a flow jumps to a random place in its trace now and then (`resample`), or plays it in a `loop`.",
        unused=[_NOT_TRACE],
    )


class ConditionKeys(KeyTable, name="conditions.NAME"):
    """A condition has any name, and levels of either `capacity` or `traffic`. The levels repeat, in their order."""

    slices: Key[list[str | int] | None] = Key(
        "", _condition_slices, None, "The slices that change together, by name or number. The default is all."
    )
    capacity: Key[object] = Key(
        "",
        readers.levels,
        None,
        'The capacity that is left: a share such as `"60%"`, a rate, a list of them, or a table. A rate above the '
        "slice's capacity counts as all of it.",
        label="capacity left",
        unit=RATE.plain_unit,
    )
    traffic: Key[object] = Key(
        "",
        readers.levels,
        None,
        "Cross traffic that no controller admits and nothing blocks, in the same forms.",
        label="cross traffic",
        unit=RATE.plain_unit,
        traits=Trait.MORE_IS_WANTED,
    )
    mean_time: Key[object] = Key(
        "",
        _times,
        None,
        "The mean of the random time for which a level holds: one for all levels, or a list with one for each.",
        unit=TIME.plain_unit,
    )
    step: Key[object] = Key(
        "",
        _times,
        None,
        "In place of `mean_time`, the fixed time for which a level holds. A single level needs neither, and nor "
        "does a table with times.",
        unit=TIME.plain_unit,
    )


class SnapshotKeys(KeyTable, name="snapshots"):
    """In place of `[flows]`, this table asks for single decisions on fixed loads. Give `mean_load` or `loads`."""

    threshold: EachKey[float | None] = EachKey(
        "",
        Each.SLICE,
        measured(RATE, number(-limits.LARGEST)),
        None,
        "A slice is available if its load is under this. It is required, and may be negative.",
        complete=True,
    )
    mean_load: Key[float | None] = Key(
        "",
        number(0),
        None,
        "For each decision, `slices × mean_load` loads of 1 are dealt to the slices at random.",
        traits=Trait.MORE_IS_WANTED,
        unit="packets per slot",
    )
    loads: Key[list[float] | None] = Key(
        "",
        readers.listing(
            measured(RATE, number(0)), limits.SLICES, "slices", "a list with a number for each slice, such as [17, 20]"
        ),
        None,
        "A list of each slice's load.",
        traits=Trait.MORE_IS_WANTED,
    )


# A user's class is told the criterion and the tolerance, whether it follows them or not.
_NO_CRITERION = _when(
    "under a policy that follows no criterion",
    lambda point: not (point.config.follows_criterion or point.inputs.user_code),
)


class ControllerKeys(KeyTable, name="controller"):
    """A key that a point's policy does not read is ignored at that point."""

    criterion: Key[str] = Key(
        "",
        choice(*criteria.NAMES),
        "least-loaded",
        "Which of the available slices is right: `any` of them, the first in the order of `flows.allowed` "
        "(`first-fit`), the one with least headroom (`packing`), or the one with most (`least-loaded`).",
        unused=[_NO_CRITERION],
    )
    policy: Key[Policy] = Key(
        "",
        _policy,
        "tas",
        f"The controller: {', '.join(f'`{name}`' for name in CONTROLLERS)}, or your own `file.py:Class` or "
        "`module:Class`, which **runs that code**.",
    )
    tolerance: EachKey[float | None] = EachKey(
        "",
        Each.SLICE,
        measured(RATE_OR_SHARE, number(0)),
        None,
        'The smallest difference in load that matters, as a rate or as a share of the capacity such as `"2%"`. '
        "The default depends on the network.",
        unused=[
            _NO_CRITERION,
            _when("under a policy that only avoids overloads", lambda point: point.config.only_overloads_are_wrong),
        ],
    )
    reserve: EachKey[float | list[float]] = EachKey(  # a share of unequal capacities gives a rate for each slice
        "",
        Each.CLASS,
        measured(RATE_OR_SHARE, number(0)),
        0.0,
        "The headroom that the class must leave for others, as a rate or as a share of each slice's capacity. "
        "This is trunk reservation.",
        unused=[_SNAPSHOTS, _when(_NO_CRITERION.words, lambda point: not point.config.follows_criterion)],
    )


class RunKeys(KeyTable, name="run"):
    """How much to simulate."""

    arrivals: Key[int] = Key(
        "", count(1, limits.MANY), 4000, "The arrivals, or snapshots, that a replication counts.", unused=[_REPLAY]
    )
    duration: Key[float | None] = Key("", _time, None, "The time that a replication counts, in place of `arrivals`.")
    replications: Key[int] = Key(
        "", count(1, limits.REPLICATIONS), 5, "The number of independent runs of each point. Intervals need two."
    )
    precision: Key[float | None] = Key(
        "",
        readers.probability,
        None,
        "Add replications until the intervals of blocking, lost reward and slots are within this share of "
        "their estimates.",
    )
    max_replications: Key[int] = Key(
        "",
        count(1, limits.REPLICATIONS),
        200,
        "The number of replications at which `precision` gives up on a point. `netsim solve` heeds it too, but "
        "allows 1,000 unless it is given.",
        unused=[_when("without run.precision", lambda point: not point.run.precision)],
    )
    start: Key[str] = Key(
        "",
        choice("empty", "steady"),
        "empty",
        "Whether a replication starts with an `empty` network, or with the flows that a `steady` one would have.",
        unused=[_SNAPSHOTS],
    )
    warmup: Key[float] = Key(
        "",
        measured(WARMUP, number(0)),
        DEFAULT_WARMUP,
        "The time before counting starts. Without a unit it is a multiple of the longest mean duration. "
        f"After a steady start the default is {STEADY_WARMUP:g}.",
        unused=[_SNAPSHOTS, _REPLAY],
    )
    seed: Key[int] = Key("", count(0, 2**128), 0, "It fixes every random draw.")
    engine: Key[str] = Key(
        "",
        choice("flow", "packet"),
        "flow",
        "The `flow` engine draws only the counts that are measured. The `packet` engine queues every packet, "
        "and needs `network.slot` above 0.",
        unused=[_SNAPSHOTS],
    )
    record: Key[int] = Key(
        "", count(0, limits.MANY), 500, "The arrivals that are logged one by one, from each point's first replication."
    )
    variance_reduction: Key[bool | None] = Key(
        "",
        readers.boolean,
        None,
        "Whether to narrow the intervals of blocking with a companion network that meets the same flows. By default "
        "it is on under `precision` and in `netsim solve`.",
        unused=[_SNAPSHOTS, _REPLAY],
    )
    over_time_step: Key[float | None] = Key(
        "",
        _time,
        None,
        "The length of a step of `over_time` and of `peak_blocking`. The default is the profile's step, or else a "
        "round time that gives at most 200 steps.",
        unused=[_when("without a profile, a replay or a stepped condition", lambda point: not _varies(point))],
    )


def _varies(point: "Settings") -> object:
    stepped = any(condition_of(key) and key.endswith(".step") for key in point.given)
    return point.flows.profile or point.flows.replay or stepped or point.inputs.levels


TABLES: dict[str, type[KeyTable]] = {
    table.name: table for table in (NetworkKeys, FlowKeys, SnapshotKeys, ControllerKeys, RunKeys)
}
CONTROLLERS_OWN_KEYS = list(dict.fromkeys(key for config in CONTROLLERS.values() for key in config.keys))
KEYS: dict[str, Key[object]] = {
    key.name: key
    for table in TABLES.values()
    for key in (*table.declared_keys, *(CONTROLLERS_OWN_KEYS if table is ControllerKeys else ()))
}
DEFAULTS = {name: key.default for name, key in KEYS.items()}
CONDITION_KEYS = {key.name.rpartition(".")[2]: key for key in ConditionKeys.declared_keys}  # by their last words


def condition_of(name: str) -> str | None:
    """Return the name of the condition that a key belongs to, if it is a condition's.

    >>> condition_of("conditions.fade.capacity"), condition_of("network.capacity")
    ('fade', None)
    """
    table, _, word = name.rpartition(".")
    return table.removeprefix("conditions.") if table.startswith("conditions.") and word in CONDITION_KEYS else None


def key_named(name: str) -> Key[object] | None:
    """Return the declaration of a key, which may be a condition's."""
    if not (condition := condition_of(name)):
        return KEYS.get(name)
    like = CONDITION_KEYS[name.rpartition(".")[2]]
    label = f"{like.label} of {condition}"
    return Key(name, like.read, None, like.meaning, label=label, unit=like.unit, traits=like.traits)


def is_option(name: str) -> bool:
    return name.startswith(f"{OPTIONS}.")


def read_value(name: str, value: object) -> object:
    """Return a key's written value in its standard form. Raises a ValueError that says what is allowed."""
    key, value = key_named(name), readers.plain(value)
    return key.read(value) if key else readers.option(value)


@dataclass(frozen=True)
class LoadedInputs:
    """The code and the contents of the files that a point's keys name."""

    user_code: UserCode | None = None
    options: frozenset[str] = frozenset()  # the keys under [controller.options] that the user's class takes
    traces: dict[str, Trace] | None = None
    profile: ProfileTable | None = None
    replay: ArrivalLog | None = None
    levels: Mapping[str, LevelTable] = field(default_factory=dict)  # by the key of a condition


@dataclass(frozen=True)
class Settings:
    """One point of a study in plain numbers: the typed model between a scenario's text and its simulation.

    While mistakes are being collected, asking for a value that is itself a mistake raises UnreadableError.
    """

    has_flows: bool  # or else snapshots
    has_bit_rates: bool
    uses_units: bool  # anywhere in the scenario
    given: Mapping[str, object]  # the keys that are given, in plain numbers and in the shape that they were written in
    values: Mapping[str, object]  # of every key, with a tuple for each slice or class where the key has that shape
    inputs: LoadedInputs
    known_slices: Members | None
    known_classes: Members | None
    known_config: type[ControllerConfig] | None

    def __getitem__(self, key: Key[Known]) -> Known:
        return KeyValues(self.values)[key]

    def has(self, key: Key[object]) -> bool:
        """Return whether the scenario gives this key a value here."""
        return key.name in self.given

    def plain(self, name: str) -> object:
        """Return a key's value or its default, as one value, a list or a table, as it was written."""
        return self.given.get(name, DEFAULTS.get(name))

    def without(self, names: Mapping[str, object]) -> "Settings":
        """Return the same settings with these keys at their defaults."""
        dropped = [name for name in self.given if name in names]
        if not dropped:
            return self
        given = {name: value for name, value in self.given.items() if name not in names}
        defaults = {name: self.default_of(KEYS[name]) for name in dropped if name in KEYS}
        return replace(self, given=given, values={**self.values, **defaults})

    def default_of(self, key: Key[object]) -> object:
        if isinstance(key, EachKey):
            return key.spread(None, self.known_slices if key.each is Each.SLICE else self.known_classes)
        return key.default

    @property
    def network(self) -> NetworkKeys:
        return NetworkKeys(self.values)

    @property
    def flows(self) -> FlowKeys:
        return FlowKeys(self.values)

    @property
    def snapshots(self) -> SnapshotKeys:
        return SnapshotKeys(self.values)

    @property
    def controller(self) -> ControllerKeys:
        return ControllerKeys(self.values)

    @property
    def run(self) -> RunKeys:
        return RunKeys(self.values)

    @property
    def slices(self) -> Members:
        return _readable(self.known_slices)

    @property
    def classes(self) -> Members:
        return _readable(self.known_classes)

    @property
    def config(self) -> type[ControllerConfig]:
        """The declaration of its controller."""
        return _readable(self.known_config)


def _readable(value: Known | None) -> Known:
    if value is None:
        raise UnreadableError
    return value
