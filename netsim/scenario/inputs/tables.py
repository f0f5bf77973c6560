"""The traces, profiles, levels and logs of arrivals that a scenario names."""

import os
import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

from netsim.common.frames import Data
from netsim.common.text import printable
from netsim.errors import InputError, NetsimWarning
from netsim.keys.members import Members
from netsim.keys.readers import Source
from netsim.model import limits
from netsim.scenario.files import find_file, shipped_folder
from netsim.scenario.inputs.finding import FileFinder, counts_file, kept_apart
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.traces import (
    ArrivalLog,
    LevelTable,
    ProfileTable,
    TableOptions,
    Trace,
    read_arrivals,
    read_levels,
    read_profile,
    read_trace,
)

Way = TypeVar("Way")
Read = TypeVar("Read")


def file_of(source: Source) -> str:
    """Return the name of a source's file, or its `Data`."""
    name: str = source if isinstance(source, str) else source.get("data") or source["file"]
    return name


class TableFiles:
    """Reads each file once for each way that it is read."""

    def __init__(self, finder: FileFinder) -> None:
        self.finder = finder
        self._read: dict[tuple[str, str], dict[Any, Any]] = {}
        self._notes: dict[str, str] = {}
        self._warnings: dict[str, dict[str, None]] = {}

    def traces(self, point: Mapping[str, object], mistakes: Mistakes) -> dict[str, Trace] | None:
        sources, slot = point.get("flows.traces"), point.get("network.slot")
        if point.get("network.traffic") != "trace" or not (
            isinstance(sources, dict) and isinstance(slot, float) and slot
        ):
            return None
        return {name: self._table("flows.traces", it, float(slot), _trace, mistakes) for name, it in sources.items()}

    def profile(self, point: Mapping[str, object], mistakes: Mistakes) -> ProfileTable | None:
        source, period = point.get("flows.profile"), point.get("flows.period")
        if not isinstance(source, str | dict):
            return None
        return self._table("flows.profile", source, period if isinstance(period, float) else None, _profile, mistakes)

    def replay(self, point: Mapping[str, object], classes: Members | None, mistakes: Mistakes) -> ArrivalLog | None:
        source = point.get("flows.replay")
        if not (classes and isinstance(source, str | dict)):
            return None
        return self._table("flows.replay", source, classes.names, _replay, mistakes)

    def levels(self, key: str, source: Source, mistakes: Mistakes) -> LevelTable:
        """Return the table of a key such as conditions.fade.capacity. It is UNREADABLE if the table is refused."""
        return self._table(key, source, None, _levels, mistakes)

    def _table(
        self,
        key: str,
        source: Source,
        way: Way,
        read: Callable[[Path | Data, Way, TableOptions], tuple[Read, str]],
        mistakes: Mistakes,
    ) -> Read:
        """Read a source, once. A refused one gives a stand-in, which nothing uses since the scenario is refused too."""
        readings = self._read.setdefault((key, repr(source)), {})
        if next(reversed(readings.values()), None) is UNREADABLE:  # one refusal of a file is enough
            return cast(Read, UNREADABLE)
        if way not in readings:
            options: dict[str, Any] = {} if isinstance(source, str) else dict(source)
            options = {name: option for name, option in options.items() if name not in ("file", "data")}
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", NetsimWarning)
                try:
                    readings[way], reading = read(self._find(key, file_of(source)), way, TableOptions(**options))
                    self._notes.setdefault(f"{key} {source!r}", printable(f"{file_of(source)}: {reading}"))
                except InputError as error:
                    readings[way] = UNREADABLE
                    mistakes.add(key, str(error))
            for warning in (str(each.message) for each in caught):
                kind = re.sub(r"[\d,.]+", "", warning.rpartition(": ")[2])[:20]
                self._warnings.setdefault(kind, {})[warning] = None
        return cast(Read, readings[way])

    def _find(self, key: str, name: str) -> Path | Data:
        # The shipped folder comes last, so that a copy of a shipped scenario finds its files.
        return name if isinstance(name, Data) else find_file(name, [*self.finder.folders(key, name), shipped_folder()])

    def readings(self, key: str, source: Source) -> dict[Any, Any]:
        """Return what was read from a source, by the slot, the period or the classes' names that it was read for."""
        return self._read.get((key, repr(source)), {})

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(self._notes.values()))

    @property
    def warnings(self) -> list[str]:
        """The first warning of each kind, with the number of others like it."""
        return [first + f" (and {len(rest)} more like it)" * bool(rest) for first, *rest in self._warnings.values()]


def _trace(path: Path | Data, slot: float, options: TableOptions) -> tuple[Trace, str]:
    if isinstance(path, Path) and kept_apart("/".join(path.parts[-3:]))[0] and os.path.isdir(path):  # noqa: PTH112 (Path's may raise)
        if not (path / counts_file(slot)).exists():
            kept = ", ".join(sorted(file.stem for file in path.glob("*.csv")))
            raise InputError(f"{path}: keeps counts only for {kept}; for a slot of {slot:g}, name the original trace")
        path /= counts_file(slot)
    trace = read_trace(path, slot, options)
    trace.check_replayable()
    return trace, trace.describe_reading()


def _profile(path: Path | Data, period: float | None, options: TableOptions) -> tuple[ProfileTable, str]:
    table = read_profile(path, options, period)
    if len(table.steps) > limits.PROFILE_STEPS:
        raise InputError(
            f"{path}: has {len(table.steps):,} steps, over the limit of {limits.PROFILE_STEPS:,}; merge some"
        )
    return table, table.description


def _levels(path: Path | Data, _: None, options: TableOptions) -> tuple[LevelTable, str]:
    table = read_levels(path, options)
    return table, table.description


def _replay(path: Path | Data, classes: tuple[str, ...], options: TableOptions) -> tuple[ArrivalLog, str]:
    log = read_arrivals(path, classes, options)
    return log, log.description
