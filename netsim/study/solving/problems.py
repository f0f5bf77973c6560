"""What there is to solve: a search for each point of a scenario's own sweep and cases, checked before anything runs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

from netsim.common.text import quoted
from netsim.errors import InputError
from netsim.keys.declaration import Key, Trait
from netsim.results.metrics import Estimate, Needs, metric_named
from netsim.scenario.building import Point, Scenario
from netsim.scenario.member_keys import declaration_of, whole_key
from netsim.scenario.settings import RunKeys
from netsim.study.schedule import Plan, Sample, sample_of
from netsim.study.solving import limits as columns
from netsim.study.solving.search import Search, Trial
from netsim.study.solving.variable import Variable, given_with, solvable_key
from netsim.study.tasks import Digests

LEAST_REPLICATIONS = 5  # with fewer, intervals at a search's confidence are too wide to decide anything
MOST_REPLICATIONS = 1000  # of one value, unless the scenario gives run.max_replications
BESIDE_FORMULA = 2  # replications that fill in the other columns of an answer that a formula gave
FINEST_WITHIN = 1e-6


class Tried(NamedTuple):
    point: Point
    exact: dict[str, float]  # the limited columns that a formula gives
    sample: Sample  # it has no replications while the formula gives them all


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
            if look.value not in self.tried:
                point = self.variable.point_at(look.value)
                exact = {it: known for it in self.limits if (known := columns.by_formula(it, point)) is not None}
                self.tried[look.value] = Tried(point, exact, Sample([]))
            replications = 0 if len(self.tried[look.value].exact) == len(self.limits) else look.replications
            if replications:
                yield from self._simulate(look.value, replications)
            # A value fails if any one column does, so the columns share the chance of failing it wrongly.
            tail = look.tail / len(self.limits)
            ratios = {
                column: Estimate(*(max(end / limit, 0.0) for end in self.measure(column, look.value, tail)))
                for column, limit in self.limits.items()
            }
            for column, ratio in ratios.items() if not self.search.trials else ():
                if (note := metric_named(column).note) and math.isnan(ratio.value):
                    raise InputError(f"at_most: the controller noted no {quoted(note)}; check the name in {column}")
            self.search.record(trial := Trial(look.value, replications, ratios))
            on_look(self, trial)
        for end in self.search.answer[1:]:
            if end and end.is_exact:
                yield from self._simulate(end.value, BESIDE_FORMULA)

    def _simulate(self, value: float, replications: int) -> Plan:
        tried = self.tried[value]
        sharpen = any(columns.can_be_sharpened(column) for column in self.limits if column not in tried.exact)
        sample = yield from sample_of(tried.point, replications, sharpen=sharpen)
        self.tried[value] = tried._replace(sample=sample)

    def measure(self, column: str, value: float, tail: float, first: int | None = None) -> Estimate:
        """Estimate a column at a value. With `first`, use just so many replications, as they were simulated."""
        point, exact, sample = self.tried[value]
        if column in exact:
            return Estimate(exact[column], exact[column], exact[column])
        sample = Sample(sample.tallies[:first]) if first else sample
        return columns.measure(column, point, sample, tail, self.usual_replications)

    def case(self, value: float) -> dict[str, object]:
        """Return the case that repeats what was simulated at a value."""
        tallies, companions = self.tried[value].sample
        effort = {RunKeys.replications.name: len(tallies)}
        return self.variable.case(value) | effort | ({RunKeys.variance_reduction.name: True} if companions else {})

    @property
    def simulated(self) -> list[Trial]:
        """The trials that have replications, and so become points of the study, by rising value."""
        return [trial for trial in self.search.trials if self.tried[trial.value].sample.tallies]


def pose(scenario: Scenario, name: str, at_most: object, between: object, within: object) -> list[Problem]:
    """Set up a search at each point. Raises InputError for anything that makes them pointless."""
    key = solvable_key(name)
    limits = columns.read_limits(at_most, scenario.points)
    if not isinstance(within, Real) or isinstance(within, bool) or not FINEST_WITHIN <= float(within) < 1:
        raise InputError(
            f"within: must be a share from {FINEST_WITHIN:g} to under 1, such as 0.02, not {quoted(within)}"
        )
    problems, reasons = [], []
    for base in _starting_points(scenario, key):
        problem, why = _problem(scenario, base, key, limits, between, float(within))
        problems.append(problem)
        reasons.append(why)
    for column in limits:
        if all(column in why for why in reasons):
            raise InputError(f"at_most: {reasons[0][column]}; choose another key or column")
    if all(problem.skipped for problem in problems):
        raise InputError(f"at_most: {problems[0].skipped}; choose another key or column")
    return problems


def _starting_points(scenario: Scenario, key: Key[object]) -> Iterator[Point]:
    """Of each group of points that differ only in the key that is solved for, yield the middle one."""
    names = (key.name, whole_key(key.name))
    for name in names:
        if name in scenario.plan.overridden and name in scenario.plan.swept:
            raise InputError(f"solve: {name} is both swept and solved for; give its range with --between instead")
    groups: dict[object, list[Point]] = {}
    for point in scenario.points:
        others = [item for item in point.planned.variants.items() if item[0] not in names]
        groups.setdefault((point.planned.case, *others), []).append(point)
    for first, *rest in groups.values():
        if rest and Trait.CAPACITY in key.traits and given_with(Trait.SHARE_OF_CAPACITY, first):
            swept = next(name for name in names if name in scenario.plan.swept)
            raise InputError(
                f"solve: the scenario sweeps {swept}, and gives its demand as a share of that, so there is no one "
                f"demand to plan for; choose one with --set {swept}=VALUE"
            )
        yield [first, *rest][len(rest) // 2]


def _problem(
    scenario: Scenario, base: Point, key: Key[object], limits: columns.Limits, between: object, within: float
) -> tuple[Problem, dict[str, str]]:
    """Return the search at a point, and the reason for each limit that says nothing about the key there."""
    _refuse_rival_keys(base, key)
    run, names = base.settings.run, (key.name, whole_key(key.name))
    values = {other: value for other, value in base.values.items() if other not in names}
    most = base.given.get(RunKeys.max_replications.name, max(MOST_REPLICATIONS, run.replications))
    if most < 2:
        raise InputError("solve: run.max_replications must be at least 2, since one replication gives no interval")
    variable = Variable(scenario, base, key, between)
    search = Search(variable.axis, within, min(max(run.replications, LEAST_REPLICATIONS), most), most)
    samples = _samples(variable)
    undefined, zero, unaffected = {}, {}, {}
    for column in limits:
        if when := columns.why_undefined(column, samples[0]):
            undefined[column] = f"{column} is undefined {when}"
        elif all(whens := [columns.why_always_zero(column, point) for point in samples]):
            zero[column] = f"{column} is always 0 {whens[0]}"
        elif why := _why_unaffected(column, variable, samples):
            unaffected[column] = f"{key.name} cannot affect {column}: {why}"
    reasons = undefined | zero | unaffected
    plain = {it: columns.plain_limit(it, limit, base) for it, limit in limits.items() if it not in undefined | zero}
    skipped = next(iter(reasons.values())) if undefined or len(reasons) == len(limits) else ""
    labels = {other: base.labels[other] for other, value in values.items() if value is not None}
    return Problem(values, labels, variable, plain, run.replications, most, search, skipped), reasons


def _refuse_rival_keys(base: Point, key: Key[object]) -> None:
    if Trait.DEMAND in key.traits and (rivals := [it for it in given_with(Trait.DEMAND, base) if it != key.name]):
        rival = declaration_of(rivals[0])
        instead = f"solve for {rivals[0]}, or " if rival and rival.number_type else ""
        raise InputError(
            f"solve: the scenario gives its demand as {rivals[0]}, and not as {key.name}; {instead}replace it with "
            f"--unset {rivals[0]} --set {key.name}=VALUE"
        )


def _samples(variable: Variable) -> list[Point]:
    """Build the points for a few values, which refuses a start or an end that the scenario cannot take."""
    axis = variable.axis
    if axis.between:
        return [variable.point_at(end) for end in axis.between]
    start = variable.point_at(axis.start)
    beside = [step[0] for sign in (-1, 1) if (step := next(axis.outward(sign), None))]
    if not beside and variable.whole not in start.unused:
        try:
            variable.point_at(axis.rounded(2 * axis.start or axis.scale))
        except InputError as error:
            raise InputError(f"solve: {variable.name} can take no other value here. {error}") from None
    return [start, *map(variable.point_at, beside)]


def _why_unaffected(column: str, variable: Variable, samples: list[Point]) -> str | None:
    if all(variable.whole in point.unused for point in samples):
        return f"it has no effect {samples[0].unused[variable.whole]}"
    digests = Digests()
    # The lower bound is worked out afterwards, from keys such as δ that the simulation may ignore.
    if len({digests.of(point.setup) for point in samples}) == 1 and Needs.LOWER_BOUND not in metric_named(column).needs:
        return f"it changes nothing that is simulated under {samples[0].policy}"
    return columns.why_unaffected(column, variable.key.traits, samples[0])
