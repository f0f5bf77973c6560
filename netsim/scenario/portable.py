"""A scenario as its result folder keeps it, so that it repeats the study anywhere."""

import hashlib
import json
import re
from pathlib import PureWindowsPath
from typing import Any

from netsim.keys.quantities import as_written, mapped
from netsim.keys.readers import Source
from netsim.scenario.inputs.finding import ORIGIN, counts_file, kept_folder
from netsim.scenario.inputs.tables import file_of
from netsim.scenario.plan import Layer, StudyPlan
from netsim.scenario.resolving import Loaders
from netsim.scenario.settings import DEFAULTS, RunKeys, is_option


class PortableCopy:
    """TOML tables with the defaults filled in, and the files that they name, by their paths in the folder."""

    def __init__(self, plan: StudyPlan, loaders: Loaders) -> None:
        self._policies, self._tables, self._varied = loaders.policies, loaders.tables, plan.varied
        self.files: dict[str, bytes] = {}
        self.toml: dict[str, Any] = {}
        fixed = Layer(_defaults(plan), {}).under(plan.base).fixed
        for key in dict.fromkeys([*DEFAULTS, *fixed]):
            if key in fixed:
                *parents, name = key.split(".", 1 if key in plan.members else 2)
                table = self.toml
                for parent in parents:
                    table = table.setdefault(parent, {})
                table[name] = self._value(key, fixed[key])
        self.toml |= self._sweep(plan.base)
        for name, case in plan.cases.items():
            own = {key: self._value(key, value) for key, value in case.fixed.items()}
            self.toml.setdefault("cases", {})[name] = own | self._sweep(case)

    def _sweep(self, layer: Layer) -> dict[str, object]:
        sweep = {key: [self._value(key, value) for value in values] for key, values in layer.sweep.items()}
        return {"sweep": sweep} if sweep else {}

    def _value(self, key: str, value: Any) -> object:
        if key == "controller.policy":
            user = self._policies.user_class(value)
            return self._keep(key, user.label, *user.source.copy()) if user else self._policies.label(value)
        if is_option(key):
            return mapped(value, lambda item: self._option(key, item))
        if key == "flows.traces":
            return {name: self._trace(source) for name, source in value.items()}
        if isinstance(value, str | dict) and (readings := self._tables.readings(key, value)):
            name = _file_name(value)
            name += "" if name.lower().endswith(".csv") else ".csv"
            return self._keep(key, value, name, {name: next(iter(readings.values())).as_csv()})
        return as_written(value)

    def _option(self, key: str, item: object) -> object:
        if file := self._policies.option_file(key, item):
            name = _file_name(file.written)
            return self._keep(key, item, name, {name: file.data})
        return item

    def _trace(self, source: Source) -> Source:
        name, by_slot = _file_name(source), self._tables.readings("flows.traces", source)
        counts = {f"{name}/{counts_file(slot)}": trace.as_csv() for slot, trace in by_slot.items()}
        return self._keep("flows.traces", source, name, counts) if counts else source

    def _keep(self, key: str, written: object, name: str, files: dict[str, bytes]) -> str:
        if not files:
            return name
        # Where a key varies, its folders and its options may be all that tells two points apart.
        if key in self._varied and (origin := self._tables.finder.as_first_written(written)) != name:
            files = files | {ORIGIN: json.dumps(origin).encode()}
        digest = hashlib.sha256()
        for path, data in sorted(files.items()):
            digest.update(f"{path} {len(data)} ".encode(errors="replace") + data)
        folder = kept_folder(digest.hexdigest())
        self.files |= {f"{folder}/{path}": data for path, data in files.items()}
        return f"{folder}/{name}"


def _defaults(plan: StudyPlan) -> dict[str, object]:
    """Return the defaults that mean the same when they are written out."""
    other_table = "flows." if plan.kind == "snapshots" else "snapshots."
    left_out = {RunKeys.warmup.name} if (RunKeys.start.name, "steady") in plan.given() else set()
    return {
        key: value
        for key, value in DEFAULTS.items()
        if value is not None and not key.startswith(other_table) and key not in left_out
    }


def _file_name(source: Source) -> str:
    """Return a source's name without its folders, and with only characters that every system allows."""
    return re.sub(r"[^\w .,+()-]", "_", PureWindowsPath(file_of(source)).name).strip(" .") or "table"
