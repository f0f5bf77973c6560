"""A study as the JSON of `study.json`, and back from that of any release."""

import dataclasses
import math
import tomllib
from typing import Any

from netsim.common.text import label
from netsim.results import metrics
from netsim.results.points import PointResult, StudyResult
from netsim.simulation.tally import Arrival


def study_to_json(study: StudyResult) -> dict[str, Any]:
    return _fields(study) | {"points": [_fields(point) for point in study.points]}


def study_from_json(record: dict[str, Any]) -> StudyResult:
    if not record["points"]:
        raise ValueError("a study has points")
    typed: dict[str, Any] = {"points": [_point(point) for point in record["points"]]}
    return StudyResult(**record | typed)


def _fields(record: StudyResult | PointResult) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def _point(record: dict[str, Any]) -> PointResult:
    typed: dict[str, Any] = {
        "units": {name: tuple(unit) for name, unit in record["units"].items()},
        "log": [Arrival(*row) for row in record["log"]],
        "timeline": list(map(tuple, record["timeline"])),
        "beliefs": list(map(tuple, record["beliefs"])),
    }
    return PointResult(**record | typed)


def is_format_1(record: dict[str, Any]) -> bool:
    """The study itself tells, since a run that was stopped leaves an old study in a folder that it has marked anew."""
    return "versions" not in record


def from_format_1(record: dict[str, Any], name: str, scenario: str, command: str) -> dict[str, Any]:
    """Format 1 kept no single replications, slices or warnings, and some settings only in its scenario."""
    try:
        tables = tomllib.loads(scenario)
    except tomllib.TOMLDecodeError:
        tables = {}
    settings = {
        f"{table}.{key}": value for table in ("controller", "run") for key, value in tables.get(table, {}).items()
    }
    points = [_point_from_format_1(point, settings | point["values"]) for point in record["points"]]
    return {"name": name, "points": points, "warnings": [], "scenario": scenario, "versions": {}, "command": command}


def _point_from_format_1(point: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    values, figures, has_flows = point["values"], point["columns"], point["capacity"] is not None
    derived = {
        "overload_share": figures["overloads"] / figures["decisions"] if figures["decisions"] else math.nan,
        "replications": settings.get("run.replications", math.nan),
    }
    blank_slice = dict.fromkeys(metrics.SLICES, math.nan) | {"name": None, "capacity": point["capacity"] or math.nan}
    policy = settings.get("controller.policy", "tas")
    return {name: point[name] for name in ("values", "classes", "log", "timeline", "criterion")} | {
        "labels": {key: label(value) for key, value in values.items()},
        "settings": values,
        "network": repr({key: value for key, value in values.items() if not key.startswith("controller.")}),
        "units": {},
        "columns": dict.fromkeys(metrics.SUMMARY, math.nan) | figures | derived,
        "slices": [blank_slice | {"slice": k} for k in range(point["slices"])],
        "over_time": [],
        "replications": [],
        "beliefs": [],
        "policy": policy,
        "limits": [point["limit"]] * point["slices"] if has_flows else [],
        "max_delays": [point["max_delay"]] * point["slices"] if has_flows else [],
        "has_flows": has_flows,
        "afresh": policy != "oracle",
    }
