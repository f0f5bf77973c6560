"""One point of a study: its setup, and how results name it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from netsim.common.text import label
from netsim.controllers.declaration import DELTA, ControllerInputs
from netsim.keys.declaration import KeyMistake
from netsim.keys.members import numbered
from netsim.keys.quantities import as_floats, as_written, with_units
from netsim.scenario.checks.sizes import check_point_size
from netsim.scenario.checks.unused_keys import unused_keys
from netsim.scenario.member_keys import whole_key
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.network import NETWORK_KEYS, FlowNetwork, build_network
from netsim.scenario.plan import PlannedPoint, StudyPlan
from netsim.scenario.resolving import SCALES, DisplayUnits, Loaders, StudyUnits
from netsim.scenario.settings import ControllerKeys, NetworkKeys, Settings
from netsim.scenario.setups import flow_setup, snapshot_setup
from netsim.simulation.setup import Setup

# How much is simulated, and not what. A case that only sets these still competes with the others.
EFFORT = ("run.arrivals", "run.duration", "run.replications", "run.precision", "run.max_replications", "run.record")
_POLICY = ControllerKeys.policy.name


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]  # `case`, then every swept key, in packets per slot, slots and seconds
    labels: dict[str, str]  # the same values as the user typed them; different values never share one
    in_effect: dict[str, Any]  # each key that a case or a sweep touches, unless it has no effect here
    written: dict[str, Any]  # what its case and the sweep give it, as `--set` would take it
    network: str  # equal for points that differ only in their case's name and the controller's keys
    units: DisplayUnits
    policy: str
    unused: dict[str, str]  # the keys that have no effect here, each with the words for when that is so
    planned: PlannedPoint
    settings: Settings  # with the default for each key that has no effect here
    flow_network: FlowNetwork | None
    controller_inputs: ControllerInputs
    setup: Setup

    @property
    def name(self) -> str:
        return ", ".join(f"{key} = {text}" for key, text in self.labels.items() if self.values[key] is not None)

    @property
    def given(self) -> dict[str, Any]:
        """Every key that is given here, as it was written."""
        return {key: as_written(value) for key, value in self.planned.given.items()}

    @property
    def delta(self) -> float:
        return self.settings[DELTA]

    @property
    def dispersion(self) -> float:
        return self.controller_inputs.dispersion

    @property
    def max_delays(self) -> list[float | None] | None:
        """The delay target of each slice in slots, if the scenario has any."""
        return as_floats(list(self.settings.network.max_delay)) if self.settings.has(NetworkKeys.max_delay) else None


class _Naming(NamedTuple):
    """How the results name one value of a varied key."""

    value: object
    label: str
    setting: object
    written: object
    digest: str


def build_points(
    plan: StudyPlan, resolved: list[Settings], units: StudyUnits, loaders: Loaders, mistakes: Mistakes
) -> list[Point]:
    """Build every point of a study. Raises InputError if a controller refuses one, or one is past a limit."""
    unused = [unused_keys(each, plan.options) for each in resolved]
    settings = list(map(Settings.without, resolved, unused))
    networks: dict[int, FlowNetwork] = {}
    for group in plan.alike(NETWORK_KEYS) if plan.kind == "flows" else ():
        networks |= dict.fromkeys(group, build_network(settings[group[0]]))
    display: dict[int, DisplayUnits] = {}
    for group in plan.alike(SCALES):
        display |= dict.fromkeys(group, units.for_display(resolved[group[0]].given))
    telling = [key for key in plan.varied if key in plan.swept or key not in EFFORT]
    namings = {key: dict(_namings(key, plan, resolved, units, loaders)) for key in plan.varied}

    def point(number: int, planned: PlannedPoint) -> Point:
        network, case = networks.get(number), planned.case
        try:
            setup, inputs = flow_setup(settings[number], network) if network else snapshot_setup(settings[number])
            check_point_size(setup, network)
        except KeyMistake as mistake:
            mistakes.add(mistake.key, str(mistake), case)
            raise mistakes.refusal() from None
        names, own = {key: its[number] for key, its in namings.items()}, plan.cases[case].fixed if case else {}
        # A case that fixes a key of the common sweep takes just one of its values.
        swept = [key for key in plan.swept if key in plan.layers[case].sweep or (key in own and key in plan.base.sweep)]
        values = {key: names[key].value if key in swept else None for key in plan.swept}
        labels = {key: names[key].label if key in swept else "" for key in plan.swept}
        return Point(
            values={"case": case} | values if case else values,
            labels={"case": label(case)} | labels if case else labels,
            in_effect={key: names[key].setting for key in telling if whole_key(key) not in unused[number]},
            written={key: names[key].written for key in (*own, *swept)},
            network=" ".join(
                names[key].digest
                for key in telling
                if not (key.startswith("controller.") or whole_key(key) in unused[number])
            ),
            units=display[number],
            policy=loaders.policies.label(settings[number].controller.policy),
            unused=unused[number],
            planned=planned,
            settings=settings[number],
            flow_network=network,
            controller_inputs=inputs,
            setup=setup,
        )

    return [point(number, planned) for number, planned in enumerate(plan.points)]


def written_value(key: str, value: Any, loaders: Loaders) -> object:
    """Return a value as TOML has it."""
    return loaders.policies.label(value) if key == _POLICY and not isinstance(value, str) else as_written(value)


def _namings(
    key: str, plan: StudyPlan, resolved: list[Settings], units: StudyUnits, loaders: Loaders
) -> Iterator[tuple[int, _Naming]]:
    """Yield the naming of a key's value at each point, by the point's number."""

    def shown(value: Any) -> object:
        if key == _POLICY:
            return loaders.policies.label(value)
        return loaders.tables.finder.as_first_written(as_floats(value))

    # A unit makes a value's plain number depend on other keys.
    groups = list(plan.alike(NETWORK_KEYS if key in units.written and key in NETWORK_KEYS else (key, *SCALES)))
    written = [as_written(plan.points[group[0]].given.get(key, resolved[group[0]].plain(key))) for group in groups]
    distinct = {repr(value): value for value in written}
    texts = [label(shown(value)) for value in distinct.values()]
    labels = {name: (text, unique) for name, text, unique in zip(distinct, texts, numbered(texts), strict=True)}
    for group, value in zip(groups, written, strict=True):
        plain, (text, unique) = shown(resolved[group[0]].plain(key)), labels[repr(value)]
        if unique != text and not isinstance(plain, int | float):  # as for two files of one name
            plain = unique
        # Where the slot varies, "100 Mbit/s" is one setting although its plain number is not.
        has_units = any(with_units(plan.points[group[0]].given.get(key)))
        setting = value if has_units and units.scales.intersection(plan.varied) - {key} else plain
        digest = hashlib.sha256(repr(plain).encode()).hexdigest()[:16]
        naming = _Naming(plain, unique, setting, written_value(key, value, loaders), digest)
        yield from ((number, naming) for number in group)
