"""A scenario as its result folder keeps it, so that it repeats the study anywhere."""

import hashlib
import re
from pathlib import PureWindowsPath
from typing import Any

from netsim.keys.quantities import as_written
from netsim.keys.readers import Source
from netsim.scenario.grid import Grid, Layer
from netsim.scenario.inputs.kept import counts_file, kept_folder
from netsim.scenario.inputs.policies import Policies
from netsim.scenario.inputs.tables import Tables, file_of
from netsim.scenario.settings import DEFAULTS


class PortableCopy:
    """TOML tables with every default filled in, and the files that they name, by their paths in the folder."""

    def __init__(self, grid: Grid, policies: Policies, tables: Tables) -> None:
        self._policies, self._tables = policies, tables
        self.files: dict[str, bytes] = {}
        self.toml: dict[str, Any] = {}
        unused = "flows." if grid.kind == "snapshots" else "snapshots."
        defaults = {key: value for key, value in DEFAULTS.items() if value is not None and not key.startswith(unused)}
        fixed = Layer(defaults, {}).under(grid.base).fixed
        for key in dict.fromkeys([*DEFAULTS, *fixed]):
            if key in fixed:
                *parents, name = key.split(".", 2)
                table = self.toml
                for parent in parents:
                    table = table.setdefault(parent, {})
                table[name] = self._value(key, fixed[key])
        self.toml |= self._sweep(grid.base)
        for name, case in grid.cases.items():
            own = {key: self._value(key, value) for key, value in case.fixed.items()}
            self.toml.setdefault("cases", {})[name] = own | self._sweep(case)

    def _sweep(self, layer: Layer) -> dict[str, Any]:
        sweep = {key: [self._value(key, value) for value in values] for key, values in layer.sweep.items()}
        return {"sweep": sweep} if sweep else {}

    def _value(self, key: str, value: Any) -> Any:
        if key == "controller.policy":
            own = self._policies.user_class(value)
            return self._keep(*own.source.copy()) if own else self._policies.label(value)
        if key == "flows.traces":
            return {name: self._trace(source) for name, source in value.items()}
        if key in ("flows.profile", "flows.replay") and (readings := self._tables.readings(key, value)):
            name = _file_name(value)
            name += "" if name.lower().endswith(".csv") else ".csv"
            return self._keep(name, {name: next(iter(readings.values())).as_csv()})
        return as_written(value)

    def _trace(self, source: Source) -> Source:
        name, by_slot = _file_name(source), self._tables.readings("flows.traces", source)
        counts = {f"{name}/{counts_file(slot)}": trace.as_csv() for slot, trace in by_slot.items()}
        return self._keep(name, counts) if counts else source

    def _keep(self, name: str, files: dict[str, bytes]) -> str:
        if not files:
            return name
        digest = hashlib.sha256()
        for path, data in sorted(files.items()):
            digest.update(f"{path} {len(data)} ".encode(errors="replace") + data)
        folder = kept_folder(digest.hexdigest())
        self.files |= {f"{folder}/{path}": data for path, data in files.items()}
        return f"{folder}/{name}"


def _file_name(source: Source) -> str:
    """Without its folders, and fit for any system."""
    return re.sub(r"[^\w .,+()-]", "_", PureWindowsPath(file_of(source)).name).strip(" .") or "table"
