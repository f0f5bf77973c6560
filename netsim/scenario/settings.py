"""The keys of a scenario: what each takes, its default and its meaning. docs/keys.py prints them for the manual."""

# ruff: noqa: RUF009 (`key` is a dataclass field)

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from netsim.inference import criteria
from netsim.inference.choices import Exploration, Stopping, Traffic, by_name
from netsim.keys import readers as values
from netsim.keys.members import Members
from netsim.keys.quantities import ARRIVAL_RATE, DELAY, RATE, RATE_OR_SHARE, SIZE, TIME, WARMUP, measured
from netsim.keys.readers import Source, choice, count, each_class, number, per_class, per_slice, positive
from netsim.model import limits
from netsim.model.workload import DURATIONS
from netsim.scenario.methods import BUILT_IN

MANY = int(limits.LARGEST)
OPTIONS = "controller.options"
Each = float | list[float] | dict[str, float]  # one value for all slices or classes, a list, or a table by name


class Key(NamedTuple):
    read: values.Reader[Any]  # gives the value in its standard form, or a ValueError that says what is allowed
    default: Any
    meaning: str


def key(read: values.Reader[Any], default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"key": Key(read, default, meaning)})


_any_number = number(-limits.LARGEST)
_time = measured(TIME, positive)
_CLASSES = "a list such as [1, 2.5] or a table such as { voice = 1, video = 2.5 }"


@dataclass(frozen=True)
class Network:
    """The slices and their packets."""

    slices: int = key(
        count(1, limits.SLICES), None, "The number of slices. Required, unless a list or table of capacities gives it."
    )
    capacity: Each | None = key(
        per_slice(measured(RATE, positive)),
        None,
        "*Per slice.* A rate that the slice's load must stay strictly under; at most 1 for Bernoulli traffic. "
        "A table names the slices. Required with `[flows]`.",
    )
    traffic: str = key(
        choice(*by_name(Traffic), "trace", "on-off"),
        "poisson",
        "`poisson` or `bernoulli` counts; on the packet engine also `trace` or `on-off`.",
    )
    slot: float = key(
        measured(TIME, number(0)), 0.0, "The time that one measurement takes. Rates in units need it above 0."
    )
    packet_size: float | None = key(
        measured(SIZE, positive), None, "The mean size of a packet, in bytes. Rates in bits or bytes need it."
    )
    batch: int = key(count(1, 1_000_000), 1, "Poisson packets arrive in batches of this size, at the same mean rate.")
    max_delay: Each | None = key(
        per_slice(measured(DELAY, positive)),
        None,
        "*Per slice.* A target for the mean packet delay, in slots if plain. It lowers the slice's load limit.",
    )
    packet_size_cv: float = key(
        number(0, 1000), 1.0, "The coefficient of variation of packet sizes: 0 is fixed, 1 is exponential."
    )
    buffer: int | list[int] | dict[str, int] | None = key(
        per_slice(count(0, limits.BUFFERED_PACKETS)),
        None,
        "*Per slice.* The most packets that may wait, on the packet engine. Unlimited by default.",
    )


@dataclass(frozen=True)
class Flows:
    """Flows that arrive, ask for a slice and leave. Give one of `load`, `arrival_rate` and `replay`."""

    load: float | None = key(
        positive, None, "The offered load ρ: arrival rate × mean of (duration × rate) / total capacity."
    )
    arrival_rate: float | None = key(measured(ARRIVAL_RATE, positive), None, "Flows per unit of time.")
    replay: Source | None = key(
        values.source,
        None,
        "A log of arrivals, with columns `time`, `duration` and `name`. It is played once, with no warm-up.",
    )
    rates: list[float] | dict[str, float] | None = key(
        each_class(measured(RATE, positive), _CLASSES),
        None,
        "Each class's mean rate: `[1, 2.5]`, or `{ voice = 1, video = 2.5 }`. Required, except with traces.",
    )
    traces: dict[str, Source] | None = key(
        values.table(values.source, limits.CLASSES, "classes", 'a table such as { voice = "call.pcap" }'),
        None,
        'With `trace` traffic, each class\'s file: `{ voice = "call.pcap" }`. Its mean is the rate.',
    )
    shares: list[float] | dict[str, float] | None = key(
        each_class(number(0), _CLASSES),
        None,
        "The classes' shares of arrivals, in order or by name; equal by default. They need not sum to 1.",
    )
    allowed: list[list[str | int]] | dict[str, list[str | int]] | None = key(
        each_class(values.some_slices, 'a table such as { voice = ["critical"], video = [0, 1] }'),
        None,
        'The slices that a class may use, by name or number: `{ voice = ["critical", 0] }`. Other classes use all.',
    )
    mean_duration: Each | None = key(
        per_class(_time), None, "*Per class.* How long a flow lasts: by default 1, or the mean in a replayed log."
    )
    durations: str = key(
        choice(*DURATIONS),
        "exponential",
        "Their law: `exponential`, `fixed`, `lognormal` or `pareto`.",
    )
    duration_shape: float = key(positive, 1.5, "The lognormal's σ, or Pareto's tail index, above 1.")
    profile: list[float] | Source | None = key(
        values.profile,
        None,
        "Equal steps of the arrival rate, scaled to mean 1: a list, or a file with a row for each.",
    )
    period: float | None = key(_time, None, "The time after which the profile repeats. Required with it.")
    on: Each | None = key(per_class(_time), None, "*Per class.* With `on-off` traffic, the mean time spent sending.")
    off: Each | None = key(per_class(_time), None, "*Per class.* The mean silence.")
    background: float = key(
        number(0),
        0.0,
        "Other tenants' offered load, on top of ours. Their flows have the same classes, join a random slice where "
        "they fit, and are not counted.",
    )


@dataclass(frozen=True)
class Snapshots:
    """In place of `[flows]`: single decisions on loads that stand still. Give `mean_load` or `loads`."""

    threshold: Each = key(
        per_slice(measured(RATE, _any_number)),
        None,
        "*Per slice.* A slice is available if its load is under this, which may be negative. Required.",
    )
    mean_load: float | None = key(
        number(0), None, "For each decision, `slices × mean_load` loads of 1 each fall on a random slice."
    )
    loads: list[float] | None = key(
        values.listing(
            measured(RATE, number(0)), limits.SLICES, "slices", "a list with a number for each slice, such as [17, 20]"
        ),
        None,
        "A list of each slice's load.",
    )


@dataclass(frozen=True)
class Controller:
    """A key that a point's policy does not read is ignored there."""

    criterion: str = key(
        choice(*criteria.NAMES),
        "least-loaded",
        "Which available slice is right: `any`, `packing` (least headroom) or `least-loaded` (most headroom).",
    )
    policy: str | type = key(
        values.policy(*BUILT_IN),
        "tas",
        f"{', '.join(f'`{name}`' for name in BUILT_IN)}, or your own `file.py:Class` or `module:Class`, "
        "which **runs that code**.",
    )
    stopping: str = key(
        choice(*by_name(Stopping)),
        "certified",
        "When to stop measuring: `certified`, `theorem` or `heuristic`. Only the first is proven.",
    )
    delta: float = key(values.probability, 0.01, "δ, the share of answers that may be wrong.")
    tolerance: Each | None = key(
        per_slice(measured(RATE_OR_SHARE, number(0))),
        None,
        '*Per slice.* The smallest difference in load that matters: a rate, or a share of capacity, `"2%"`. '
        "The default depends on the network.",
    )
    max_slots: int = key(count(1, MANY), 1_000_000, "A decision this long ends undecided, and its flow is blocked.")
    max_queue: int = key(
        count(0, MANY), 1000, "An arrival that finds the controller busy and this many requests waiting is dropped."
    )
    dispersion: float | str = key(
        values.dispersion, 1.0, 'The variance / mean of counts to allow for. `"auto"` takes it from the traffic.'
    )
    exploration: str = key(
        choice(*by_name(Exploration)),
        "light",
        "At slot t, `tas` measures any of K slices with under √t − K/2 slots; with `paper`, under √t.",
    )
    refresh: float = key(
        number(0), 0.03, "`tas` and `top-two` plan anew once the slots have grown by this share; at 0, in every slot."
    )
    budget: int = key(count(1, MANY), 10, "The slots that `fixed` spends on each allowed slice.")
    margin: Each = key(
        per_slice(measured(RATE_OR_SHARE, _any_number)),
        0.0,
        "*Per slice.* The headroom that `fixed` must see, written like `tolerance`. It may be negative.",
    )
    assumed_duration: Each | None = key(
        per_class(_time), None, "*Per class.* The mean duration that `memory` assumes; the true one by default."
    )
    assumed_background: float | None = key(number(0), None, "The same for `flows.background`.")
    target: float = key(positive, 0.95, "The share of a slice's limit that `measured-sum` fills.")
    sample_time: float | None = key(_time, None, "The length of its samples; 50 slots by default.")
    window: int = key(count(1, MANY), 3, "The samples over which it keeps the highest.")


@dataclass(frozen=True)
class Run:
    """How much to simulate."""

    arrivals: int = key(count(1, MANY), 4000, "Counted arrivals, or snapshots, in a replication.")
    duration: float | None = key(_time, None, "The counted time of a replication, in place of `arrivals`.")
    replications: int = key(count(1, limits.REPLICATIONS), 5, "Independent runs of each point. Intervals need 2.")
    precision: float | None = key(
        values.probability,
        None,
        "Add replications until the intervals of blocking and slots have half-widths within this share.",
    )
    max_replications: int = key(count(1, limits.REPLICATIONS), 200, "Where `precision` gives up.")
    warmup: float = key(
        measured(WARMUP, number(0)), 10.0, "The time not counted; if plain, in the longest class's mean durations."
    )
    seed: int = key(count(0, 2**128), 0, "It fixes every random draw.")
    engine: str = key(
        choice("flow", "packet"),
        "flow",
        "`flow` draws only the measured counts. `packet` queues every packet, and needs `slot` above 0.",
    )
    record: int = key(count(0, MANY), 500, "Arrivals logged one by one, from each point's first replication.")


TABLES: dict[str, Any] = {
    "network": Network,
    "flows": Flows,
    "snapshots": Snapshots,
    "controller": Controller,
    "run": Run,
}
KEYS: dict[str, Key] = {
    f"{table}.{entry.name}": entry.metadata["key"] for table, model in TABLES.items() for entry in fields(model)
}
DEFAULTS: dict[str, Any] = {name: entry.default for name, entry in KEYS.items()}
_KEYS_OF = {table: [name for name in KEYS if name.startswith(f"{table}.")] for table in TABLES}


def is_option(name: str) -> bool:
    return name.startswith(f"{OPTIONS}.")


def checked(name: str, value: object) -> Any:
    return values.option(value) if is_option(name) else KEYS[name].read(value)


@dataclass(frozen=True)
class Settings:
    """Every key of one point, in plain numbers. Of `flows` and `snapshots`, one is unused."""

    network: Network
    flows: Flows
    snapshots: Snapshots
    controller: Controller
    run: Run
    slices: Members
    classes: Members
    uses_units: bool  # anywhere in the scenario

    @classmethod
    def of(cls, point: dict[str, Any]) -> "Settings":
        tables = {table: model(*map(point.__getitem__, _KEYS_OF[table])) for table, model in TABLES.items()}
        return cls(**tables, slices=point["slices"], classes=point["classes"], uses_units=point["uses_units"])
