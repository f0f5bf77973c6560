"""From a grid of typed keys to points whose values are plain, whose files are read, and which are free of mistakes."""

from pathlib import Path
from typing import Any

from netsim.scenario.checks import conflicts, shape_checks
from netsim.scenario.checks.unused_keys import idle_keys
from netsim.scenario.conversion import Conversion
from netsim.scenario.grid import Grid
from netsim.scenario.inputs.policies import Policies
from netsim.scenario.inputs.tables import Tables
from netsim.scenario.mistakes import Mistakes
from netsim.scenario.settings import DEFAULTS, Settings
from netsim.scenario.setups import LoadedInputs


class CheckedPoints:
    """Raises InputError with every mistake found so far.

    A point is a dict of every dotted key, and of what those give: its `case`, `slices`, `classes`, `idle` keys,
    and the fields of `Named`.
    """

    def __init__(self, grid: Grid, folder: Path, mistakes: Mistakes) -> None:
        def folders(key: str) -> list[Path]:
            """Where a key's files are: beside the scenario, unless the key was typed where the user stands."""
            return [Path(), folder] if key in grid.overridden else [folder]

        self.grid = grid
        self.conversion = Conversion(grid, mistakes)
        self.policies = Policies(folders("controller.policy"), mistakes)
        self.tables = Tables(folders, mistakes)
        self.typed = [given | {"case": case} for case, given in grid.points()]
        self.plain = [self.conversion.plain(given) for given in self.typed]
        self.policies.read(self.plain, grid.options)
        self.tables.read(self.plain)
        for rules in (conflicts.rule, shape_checks.rule):
            rules.check(grid.kind, self.plain, self.conversion.varied, mistakes)
        mistakes.refuse_if_any()
        for point in self.plain:
            point["idle"] = idle_keys(grid.kind, point, grid.options)

    def settings(self, point: dict[str, Any]) -> tuple[Settings, LoadedInputs]:
        """Keys without effect take their defaults, so that points which differ only in those have equal setups."""
        effective = point | {key: DEFAULTS[key] for key in point["idle"] if key in DEFAULTS}
        return Settings.of(effective), LoadedInputs(*map(point.__getitem__, LoadedInputs._fields))
