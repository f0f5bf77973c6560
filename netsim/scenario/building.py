"""From what a user names to a scenario whose every point is ready to run."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from netsim.common.text import quoted
from netsim.errors import InputError, warn
from netsim.scenario.advice import assumptions, doubts
from netsim.scenario.checks.conflicts import check_conflicts
from netsim.scenario.checks.sizes import check_study_size
from netsim.scenario.checks.unused_keys import never_used
from netsim.scenario.files import find_scenario, read_scenario
from netsim.scenario.inputs.finding import FileFinder
from netsim.scenario.inputs.policies import Policies
from netsim.scenario.inputs.tables import TableFiles
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.plan import StudyPlan, read_plan
from netsim.scenario.point import Point, build_points, written_value
from netsim.scenario.portable import PortableCopy
from netsim.scenario.resolving import Loaders, StudyUnits, resolve

__all__ = ["Point", "Scenario", "ScenarioLike", "build_scenario"]

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Scenario:
    name: str
    source: str | None  # as the user named it; None for a dict
    overrides: dict[str, object]  # what the user fixed on top of the source
    unset: list[str]  # the keys that the user removed from it
    points: list[Point]
    notes: list[str]  # what was read from each table, and what was assumed
    warnings: list[str]  # already given
    plan: StudyPlan
    _loaders: Loaders

    @cached_property
    def _copy(self) -> PortableCopy:
        return PortableCopy(self.plan, self._loaders)

    @property
    def resolved(self) -> dict[str, Any]:
        """TOML tables that give the same study in any folder that has the attachments."""
        return self._copy.toml

    @property
    def attachments(self) -> dict[str, bytes]:
        """The files that `resolved` names, by their paths from it."""
        return self._copy.files

    def with_cases(self, cases: Mapping[str, Mapping[str, object]]) -> "Scenario":
        """Return a scenario of just these cases, each complete in itself. Nothing is read again or warned of."""
        mistakes = Mistakes(self.source or "scenario")
        plan = read_plan({"cases": cases}, {}, {}, (), mistakes)
        points, _ = _checked_points(plan, self._loaders, mistakes)
        return replace(self, points=points, plan=plan)


def scenario_tables(scenario: ScenarioLike) -> tuple[Mapping[str, object], Path | None]:
    """Return a scenario as it is written, and its file if it has one."""
    if isinstance(scenario, Mapping):
        return scenario, None
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"scenario: must be a name, a path or a dict, not {quoted(scenario)}")
    path = find_scenario(os.fspath(scenario))
    return read_scenario(path), path


def build_scenario(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    unset: Iterable[str] = (),
    *,
    tables_only: bool = False,
    also_used: Collection[str] = (),
    is_simulated: bool = True,
) -> Scenario:
    """Read and check a scenario, and give its warnings. Raises InputError with every mistake that it finds.

    With `tables_only`, the scenario's own sweep and cases are left out. `also_used` names keys that the caller reads
    itself, so that they are not warned of as having no effect. Unless it `is_simulated`, nothing is said of the run.
    """
    for name, argument in (("overrides", overrides), ("sweep", sweep)):
        if not isinstance(argument, Mapping | None):
            raise InputError(f"{name}: must be a dict with keys such as 'flows.load', not {quoted(argument)}")
    tables, path = scenario_tables(scenario)
    if tables_only:
        tables = {name: table for name, table in tables.items() if name not in ("sweep", "cases")}
    source = None if isinstance(scenario, Mapping) else os.fspath(scenario)
    mistakes = Mistakes(source or "scenario")
    plan = read_plan(tables, overrides or {}, sweep or {}, unset, mistakes)
    finder = FileFinder(path.parent if path else Path(), plan.overridden)
    loaders = Loaders(Policies(finder), TableFiles(finder))
    points, doubtful = _checked_points(plan, loaders, mistakes, also_used)
    doubtful += doubts(points, is_simulated)
    warnings = [*loaders.tables.warnings, *(f"{source or 'scenario'}: {each}" for each in doubtful)]
    for warning in warnings:
        warn(warning)
    given = {key for key, _ in plan.given()}
    return Scenario(
        name=(path.stem.strip(".") if path else "") or "scenario",
        source=source,
        overrides={
            key: written_value(key, it, loaders) for key, it in plan.base.fixed.items() if key in plan.overridden
        },
        unset=sorted(plan.overridden - given),
        points=points,
        notes=[*loaders.tables.notes, *loaders.policies.notes, *assumptions(points)],
        warnings=warnings,
        plan=plan,
        _loaders=loaders,
    )


def _checked_points(
    plan: StudyPlan, loaders: Loaders, mistakes: Mistakes, also_used: Collection[str] = ()
) -> tuple[list[Point], list[str]]:
    """Return the points, and any warning of keys that have no effect."""
    units = StudyUnits(plan)
    resolved = resolve(plan, units, loaders, mistakes)
    check_conflicts(plan, resolved, mistakes)
    mistakes.refuse_if_any()
    check_study_size(resolved, mistakes)
    mistakes.refuse_if_any()
    points = build_points(plan, resolved, units, loaders, mistakes)
    return points, list(never_used(resolved, [point.unused for point in points], acting={*units.scales, *also_used}))
