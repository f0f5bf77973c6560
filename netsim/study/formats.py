"""A study as the JSON of `study.json`, and back from that of any release.

An older record is brought forward one format at a time. Its own figures stay as they were written. Newer columns are
worked out from them where that is possible, and are NaN otherwise.
"""

import dataclasses
import math
import tomllib
from typing import Any

from netsim.common.text import label
from netsim.results import metrics
from netsim.results.metrics import with_ends
from netsim.results.points import FORMAT, PointResult, Row, StudyResult
from netsim.simulation.tally import Arrival

__all__ = ["FORMAT", "from_format_1", "is_format_1", "study_from_json", "study_to_json"]

Record = dict[str, Any]


def study_to_json(study: StudyResult) -> Record:
    return _fields(study) | {"points": [_fields(point) for point in study.points]}


def _fields(record: StudyResult | PointResult) -> Record:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def study_from_json(record: Record) -> StudyResult:
    """Read format 2 or later. Raises TypeError, LookupError, ValueError or AttributeError if it is damaged."""
    if not record["points"]:
        raise ValueError("a study has points")
    points = [point if "is_yardstick" in point else _from_format_2(point) for point in record["points"]]
    points = [point if "episodes" in point else _from_format_3(point) for point in points]
    typed: Record = {"points": [_point(point) for point in points]}
    return StudyResult(**record | typed)


def _point(record: Record) -> PointResult:
    """Read one point. Any column that its record lacks is NaN, so a new metric needs no new format."""
    typed: Record = {
        "units": {name: tuple(unit) for name, unit in record["units"].items()},
        "columns": _filled(record["columns"], metrics.SUMMARY) | record["columns"],
        "classes": [_filled(row, metrics.CLASSES) for row in record["classes"]],
        "slices": [_filled(row, metrics.SLICES) for row in record["slices"]],
        "over_time": [_filled(row, metrics.OVER_TIME) for row in record["over_time"]],
        "replications": [row | _filled(row, metrics.REPLICATIONS) for row in record["replications"]],
        "log": [Arrival(*row) for row in record["log"]],
    }
    for name in ("timeline", "outside_timeline", "beliefs", "slots_histogram"):
        typed[name] = list(map(tuple, record.get(name, ())))
    return PointResult(**record | typed)


def _filled(row: Row, columns: list[str]) -> Row:
    return {name: row.get(name, math.nan) for name in columns}


def _from_format_3(point: Record) -> Record:
    """Format 3 had no cuts and no retries, so every arrival was a first attempt and every blocked flow was unserved."""

    def unserved(row: Row) -> Row:
        return row | _blocking_as("unserved", row) | {"interruption": 0.0}

    def replication(row: Row) -> Row:
        row = row | nothing | {"interruption": 0.0, "unserved": row["blocking"], "notes": {}, "noted": {}}
        row |= {"first_attempts": row["arrivals"], "unserved_flows": row["blocked"]}
        if arrivals := row.get("class_arrivals"):
            row |= {
                "class_first_attempts": arrivals,
                "class_unserved": row["class_blocked"],
                "class_admitted": {name: arrivals[name] - row["class_blocked"][name] for name in arrivals},
                "class_interrupted": dict.fromkeys(arrivals, 0),
            }
        return row

    nothing = {"interrupted": 0, "retries": 0}
    return point | {
        "columns": unserved(point["columns"]) | nothing,
        "classes": list(map(unserved, point["classes"])),
        "replications": list(map(replication, point["replications"])),
    }


def _from_format_2(point: Record) -> Record:
    """Format 2 had no rewards and no patience. It kept classes and steps only as sums over all replications."""
    columns, classes, steps = point["columns"], point["classes"], point["over_time"]
    one_class = len(classes) <= 1
    added = {"abandoned": 0} | _blocking_as("lost_reward", columns)
    added |= _highest("worst_class_blocking", classes or [columns], columns) | _highest("peak_blocking", steps, columns)

    def step(row: Row) -> Row:
        no_overloads = {"overload_share": 0.0} if row["arrivals"] and not columns["overloads"] else {}
        return row | no_overloads | (_blocking_as("worst_class_blocking", row) if one_class else {})

    def replication(row: Row) -> Row:
        row = row | {"abandoned": 0, "lost_reward": row["blocking"]}
        row |= {"offered_reward": row["arrivals"], "blocked_reward": row["blocked"]}
        if one_class:
            name = classes[0]["name"] if classes else ""
            row |= {"class_arrivals": {name: row["arrivals"]}, "class_blocked": {name: row["blocked"]}}
            row |= {"worst_class_blocking": row["blocking"]}
        return row

    return (
        {"format": 2}
        | {name: value for name, value in point.items() if name != "afresh"}
        | {
            "columns": columns | added,
            "over_time": list(map(step, steps)),
            "replications": list(map(replication, point["replications"])),
            "starts_from_scratch": point["afresh"],
            "is_yardstick": _is_yardstick(point["policy"]),
        }
    )


def _blocking_as(name: str, row: Row) -> Row:
    return {new: row[old] for new, old in zip(with_ends(name), with_ends("blocking"), strict=True)}


def _highest(name: str, rows: list[Row], whole: Row) -> Row:
    """Work out a highest blocking from its rows. Its lower end is the mean's, which is safe but low."""
    from netsim.results.intervals import contenders  # loads SciPy

    loads = [row["utilisation"] for row in rows if "start" in row]
    found = [rows[at] for at in contenders([row["blocking"] for row in rows], [row["arrivals"] for row in rows], loads)]
    if not found:
        return {}
    ends = found[0]["blocking"], whole["blocking_low"], max(row["blocking_high"] for row in found)
    return dict(zip(with_ends(name), ends, strict=True))


def _is_yardstick(policy: str) -> bool:
    from netsim.controllers.registry import CONTROLLERS

    return policy in CONTROLLERS and CONTROLLERS[policy].sees_true_state


def is_format_1(record: Record) -> bool:
    """Tell by the study itself, since a stopped run leaves an old study in a folder that has the new marker."""
    return "versions" not in record


def from_format_1(record: Record, name: str, scenario: str, command: str) -> Record:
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


def _point_from_format_1(point: Record, settings: Record) -> Record:
    values, figures, has_flows = point["values"], point["columns"], point["capacity"] is not None
    derived = {
        "overload_share": figures["overloads"] / figures["decisions"] if figures["decisions"] else math.nan,
        "replications": settings.get("run.replications", math.nan),
    }
    policy = settings.get("controller.policy", "tas")
    return {name: point[name] for name in ("values", "classes", "log", "timeline", "criterion")} | {
        "format": 1,
        "labels": {key: label(value) for key, value in values.items()},
        "settings": values,
        "network": repr({key: value for key, value in values.items() if not key.startswith("controller.")}),
        "units": {},
        "columns": figures | derived,
        "slices": [
            {"slice": k, "name": None, "capacity": point["capacity"] or math.nan} for k in range(point["slices"])
        ],
        "over_time": [],
        "replications": [],
        "beliefs": [],
        "policy": policy,
        "limits": [point["limit"]] * point["slices"] if has_flows else [],
        "max_delays": [point["max_delay"]] * point["slices"] if has_flows else [],
        "has_flows": has_flows,
        "afresh": not _is_yardstick(policy),
    }
