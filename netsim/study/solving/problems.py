"""What there is to solve: a search for each point of a scenario's own sweep and cases, checked before anything runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

from netsim.common.text import quoted
from netsim.errors import InputError
from netsim.results.metrics import Estimate
from netsim.scenario.building import Point, Scenario
from netsim.scenario.settings import RunKeys
from netsim.simulation.tally import Tally
from netsim.study.schedule import Plan, Request
from netsim.study.solving import limits as columns
from netsim.study.solving.search import Search, Trial
from netsim.study.solving.variable import CAPACITIES, Variable, split_key
from netsim.study.tasks import Digests

LEAST_REPLICATIONS = 5  # with fewer, intervals at a search's confidence are too wide to decide anything
MOST_REPLICATIONS = 1000  # of one value, unless the scenario gives run.max_replications
FINEST_WITHIN = 1e-6


class Tried(NamedTuple):
    point: Point
    tallies: list[Tally]


@dataclass
class Problem:
    """The search at one point."""

    values: dict[str, Any]  # of `case` and the swept keys, less the one that is solved for
    labels: dict[str, str]  # the same as they were typed, without those that its case does not sweep
    variable: Variable
    limits: dict[str, float]  # in each column's own unit; without those that cannot be broken here
    usual_replications: int
    most_replications: int
    search: Search
    skipped: str = ""  # why there is nothing to search for here
    tried: dict[float, Tried] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return ", ".join(f"{key} = {text}" for key, text in self.labels.items())

    def plan(self, on_look: Callable[["Problem", Trial], None]) -> Plan:
        while not self.skipped and (look := self.search.next_look()):
            point = self.tried[look.value].point if look.value in self.tried else self.variable.point_at(look.value)
            tallies = yield Request(point, look.replications)
            self.tried[look.value] = Tried(point, tallies)
            # A value fails if any one column does, so the columns share the chance of failing it wrongly.
            estimates = {
                column: self.measure(column, look.value, look.tail / len(self.limits)) for column in self.limits
            }
            ratios = {name: Estimate(*(end / self.limits[name] for end in it)) for name, it in estimates.items()}
            self.search.record(look, ratios)
            on_look(self, Trial(look.value, look.replications, ratios))

    def measure(self, column: str, value: float, tail: float, replications: int | None = None) -> Estimate:
        point, tallies = self.tried[value]
        return columns.measure(column, point, tallies[:replications], tail, self.usual_replications)


def pose(scenario: Scenario, name: str, at_most: object, between: object, within: object) -> list[Problem]:
    """Raises InputError for anything that makes the search pointless."""
    key, _ = split_key(name)
    limits = columns.read_limits(at_most, scenario.points)
    if not isinstance(within, Real) or isinstance(within, bool) or not FINEST_WITHIN <= float(within) < 1:
        raise InputError(
            f"within: must be a share from {FINEST_WITHIN:g} to under 1, such as 0.02, not {quoted(within)}"
        )
    problems, reasons = [], []
    for base in _starting_points(scenario, key):
        problem, why = _problem(scenario, base, name, limits, between, float(within))
        problems.append(problem)
        reasons.append(why)
    for column in limits:
        if all(column in why for why in reasons):
            raise InputError(f"at_most: {reasons[0][column]}; choose another key or column")
    if all(problem.skipped for problem in problems):
        raise InputError(f"at_most: {problems[0].skipped}; choose another key or column")
    return problems


def _starting_points(scenario: Scenario, key: str) -> Iterator[Point]:
    """Of the points that differ only in the key that is solved for, the middle one."""
    if key in scenario.plan.overridden and key in scenario.plan.swept:
        raise InputError(f"solve: {key} is both swept and solved for; give its range with --between instead")
    groups: dict[object, list[Point]] = {}
    for point in scenario.points:
        others = [item for item in point.planned.variants.items() if item[0] != key]
        groups.setdefault((point.planned.case, *others), []).append(point)
    for first, *rest in groups.values():
        if rest and key in CAPACITIES and (first.given.get("flows.load") or first.given.get("flows.background")):
            raise InputError(
                f"solve: the scenario sweeps {key}, and gives its demand as a share of that, so there is no one demand "
                f"to plan for; choose one with --set {key}=VALUE"
            )
        yield [first, *rest][len(rest) // 2]


def _problem(
    scenario: Scenario, base: Point, name: str, limits: columns.Limits, between: object, within: float
) -> tuple[Problem, dict[str, str]]:
    """With the reason for each limit that says nothing about the key here."""
    key, _ = split_key(name)
    _refuse_rival_keys(base, key)
    run, values = base.settings.run, {other: value for other, value in base.values.items() if other != key}
    most = base.given.get(RunKeys.max_replications.name, max(MOST_REPLICATIONS, run.replications))
    if most < 2:
        raise InputError("solve: run.max_replications must be at least 2, since one replication gives no interval")
    variable = Variable(scenario, base, name, between)
    search = Search(variable.axis, within, min(max(run.replications, LEAST_REPLICATIONS), most), most)
    samples = _samples(variable)
    undefined, zero, unaffected = {}, {}, {}
    for column in limits:
        if when := columns.why_undefined(column, samples[0]):
            undefined[column] = f"{column} is undefined {when}"
        elif all(whens := [columns.why_always_zero(column, point) for point in samples]):
            zero[column] = f"{column} is always 0 {whens[0]}"
        elif why := _why_unaffected(column, key, samples):
            unaffected[column] = f"{name} cannot affect {column}: {why}"
    reasons = undefined | zero | unaffected
    plain = {it: columns.plain_limit(it, limit, base) for it, limit in limits.items() if it not in undefined | zero}
    skipped = next(iter(reasons.values())) if undefined or len(reasons) == len(limits) else ""
    labels = {other: base.labels[other] for other, value in values.items() if value is not None}
    return Problem(values, labels, variable, plain, run.replications, most, search, skipped), reasons


def _refuse_rival_keys(base: Point, key: str) -> None:
    demands = ("flows.load", "flows.arrival_rate", "flows.replay")
    if key in demands and key not in base.given and (rivals := [other for other in demands if other in base.given]):
        instead = f"solve for {rivals[0]}, or " if rivals[0] != demands[-1] else ""
        raise InputError(
            f"solve: the scenario gives its demand as {rivals[0]}, and not as {key}; {instead}replace it with "
            f"--unset {rivals[0]} --set {key}=VALUE"
        )


def _samples(variable: Variable) -> list[Point]:
    """Points at a few values. Building them refuses a start or an end that the scenario cannot take."""
    axis = variable.axis
    if axis.between:
        return [variable.point_at(end) for end in axis.between]
    start = variable.point_at(axis.start)
    beside = [step[0] for sign in (-1, 1) if (step := next(axis.outward(sign), None))]
    if not beside and variable.key not in start.unused:
        try:
            variable.point_at(axis.rounded(2 * axis.start or axis.scale))
        except InputError as error:
            raise InputError(f"solve: {variable.name} can take no other value here. {error}") from None
    return [start, *map(variable.point_at, beside)]


def _why_unaffected(column: str, key: str, samples: list[Point]) -> str | None:
    if all(key in point.unused for point in samples):
        return f"it has no effect {samples[0].unused[key]}"
    digests = Digests()
    if len({digests.of(point.setup) for point in samples}) == 1 and column != "lower_bound":
        return f"it changes nothing that is simulated under {samples[0].policy}"
    return columns.why_unaffected(column, key, samples[0])
