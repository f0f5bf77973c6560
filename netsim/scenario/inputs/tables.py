"""The traces, profiles and logs of arrivals that a scenario names."""

import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from netsim.common.text import printable
from netsim.errors import InputError, NetsimWarning
from netsim.keys.members import Members
from netsim.keys.readers import Source
from netsim.model import limits
from netsim.scenario.files import find_file, shipped_folder
from netsim.scenario.inputs.kept import counts_file, kept_apart
from netsim.scenario.memo import Memo
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.traces import ArrivalLog, ProfileTable, TableOptions, Trace, read_arrivals, read_profile, read_trace


def file_of(source: Source) -> str:
    return source if isinstance(source, str) else source["file"]


class Tables:
    """Reads each file once for each way that it is read."""

    def __init__(self, folders: Callable[[str], list[Path]], mistakes: Mistakes) -> None:
        self._folders, self._mistakes, self._once = folders, mistakes, Memo()
        self._read: dict[tuple[str, str], dict[Any, Any]] = {}
        self._notes: dict[str, str] = {}
        self._warnings: dict[str, dict[str, None]] = {}

    def read(self, points: list[dict[str, Any]]) -> None:
        """Give each point the contents of its files: `traces` by class, `profile` and `replay`."""
        for point in points:
            sources = point["flows.traces"] if point["network.traffic"] == "trace" else None
            point["traces"] = sources and self._once(self._traces, sources, point["network.slot"])
            point["profile"] = point["replay"] = None
            if isinstance(profile := point["flows.profile"], str | dict):
                point["profile"] = self._table("flows.profile", profile, None, _profile)
            if isinstance(replay := point["flows.replay"], str | dict) and isinstance(point["classes"], Members):
                point["replay"] = self._table("flows.replay", replay, point["classes"].names, _replay)

    def _traces(self, sources: Any, slot: Any) -> dict[str, Trace] | None:
        if sources is UNREADABLE or slot is UNREADABLE or not slot:
            return None
        return {name: self._table("flows.traces", source, float(slot), _trace) for name, source in sources.items()}

    def _table(self, key: str, source: Source, way: Any, read: Callable[[Path, Any, TableOptions], Any]) -> Any:
        readings = self._read.setdefault((key, repr(source)), {})
        if next(reversed(readings.values()), None) is UNREADABLE:  # one refusal of a file is enough
            return UNREADABLE
        if way not in readings:
            options: dict[str, Any] = {} if isinstance(source, str) else dict(source)
            options.pop("file", None)
            # The shipped folder comes last, so that a copy of a shipped scenario finds its files.
            path = find_file(file_of(source), [*self._folders(key), shipped_folder()])
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", NetsimWarning)
                try:
                    readings[way], reading = read(path, way, TableOptions(**options))
                    self._notes.setdefault(f"{key} {source!r}", printable(f"{file_of(source)}: {reading}"))
                except InputError as error:
                    readings[way] = UNREADABLE
                    self._mistakes.add(key, str(error))
            for warning in (str(each.message) for each in caught):
                kind = re.sub(r"[\d,.]+", "", warning.rpartition(": ")[2])[:20]
                self._warnings.setdefault(kind, {})[warning] = None
        return readings[way]

    def readings(self, key: str, source: Source) -> dict[Any, Any]:
        """What was read from a file, by slot or by the classes' names."""
        return self._read.get((key, repr(source)), {})

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(self._notes.values()))

    @property
    def warnings(self) -> list[str]:
        """One for each kind."""
        return [first + f" (and {len(rest)} more like it)" * bool(rest) for first, *rest in self._warnings.values()]


def _trace(path: Path, slot: float, options: TableOptions) -> tuple[Trace, str]:
    if kept_apart("/".join(path.parts[-3:]))[0] and os.path.isdir(path):  # noqa: PTH112 (Path's may raise)
        if not (path / counts_file(slot)).exists():
            kept = ", ".join(sorted(file.stem for file in path.glob("*.csv")))
            raise InputError(f"{path}: keeps counts only for {kept}; for a slot of {slot:g}, name the original trace")
        path /= counts_file(slot)
    trace = read_trace(path, slot, options)
    trace.check_replayable()
    return trace, trace.describe_reading()


def _profile(path: Path, _: None, options: TableOptions) -> tuple[ProfileTable, str]:
    table = read_profile(path, options)
    if len(table.steps) > limits.PROFILE_STEPS:
        raise InputError(
            f"{path}: has {len(table.steps):,} steps, over the limit of {limits.PROFILE_STEPS:,}; merge some"
        )
    return table, table.description


def _replay(path: Path, classes: tuple[str, ...], options: TableOptions) -> tuple[ArrivalLog, str]:
    log = read_arrivals(path, classes, options)
    return log, log.description
