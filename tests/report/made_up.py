"""Results that no simulation gave, so that a test knows every number that should be drawn."""

import base64
import itertools
import json
import math
import zlib
from dataclasses import replace

from netsim.common.text import label
from netsim.results import metrics
from netsim.results.points import PointResult, StudyResult
from netsim.simulation.tally import Arrival

LOAD, POLICY, CRITERION = "flows.load", "controller.policy", "controller.criterion"
DELTA, BUDGET = "controller.delta", "controller.budget"
UNITS = {
    "rate": ("Mbit/s", 0.5),
    "time": ("ms", 1000.0),
    "wait": ("ms", 1000.0),
    "delay": ("ms", 20.0),
    "period": ("h", 1 / 3600),
}


def with_intervals(**figures):
    """Uneven ones, so that ends that are swapped show."""
    ends = {"": 1, "_low": 0.9, "_high": 1.2}
    return {name + end: value * factor for name, value in figures.items() for end, factor in ends.items()}


def point(values, policy=None, **figures):
    figures = {"blocking": 0.1, "slots": 20.0, "overload_share": 0.0, "wait": 0.0, "utilisation": 0.5} | figures
    counts = {
        "arrivals": 1000,
        "dropped": 0,
        "abandoned": 0,
        "undecided": 0,
        "replications": 2,
        "lower_bound": figures["slots"] / 2,
    }
    policy = policy or values.get(POLICY) or values.get("case") or "tas"
    return PointResult(
        values=values,
        labels={key: "" if value is None else label(value) for key, value in values.items()},
        settings={},
        network=repr([value for key, value in values.items() if key.startswith(("flows.", "network."))]),
        units={},
        columns=dict.fromkeys(metrics.SUMMARY, math.nan) | counts | with_intervals(**figures),
        classes=[{"name": "voice", "rate": 1.0, "arrivals": 1000} | with_intervals(blocking=figures["blocking"])],
        slices=[
            dict.fromkeys(metrics.SLICES, math.nan)
            | {"slice": k, "name": name, "capacity": capacity, "admitted": 9, "overloads": 0, "utilisation": share}
            for k, (name, capacity, share) in enumerate([("wide", 40.0, 0.25), ("narrow", 8.0, 0.75)])
        ],
        over_time=[],
        replications=[],
        log=[],
        timeline=[],
        beliefs=[],
        criterion=values.get(CRITERION) or "least-loaded",
        policy=policy,
        limits=[40.0, 6.0],
        max_delays=[None, 0.5],
        has_flows=True,
        starts_from_scratch=True,
        is_yardstick=policy in ("oracle", "optimal"),
    )


def sweep(**keys):
    """Every point has a blocking and a cost of its own."""
    rows = enumerate(itertools.product(*keys.values()), 1)
    return [point(dict(zip(keys, row, strict=True)), blocking=n / (n + 50), slots=10.0 + n) for n, row in rows]


def cases():
    """At each load `fixed` is cheapest with a budget of 1, which overloads; and `tas` at δ = 0.01 is beaten."""
    controllers = [
        ("tas", 0.01, None, 200.0, 0.100, 0.0),
        ("tas", 0.1, None, 90.0, 0.099, 0.001),
        ("fixed", None, 1, 3.0, 0.080, 0.05),
        ("fixed", None, 10, 30.0, 0.120, 0.008),
        ("fixed", None, 100, 300.0, 0.095, 0.002),
        ("oracle", None, None, 0.0, 0.090, 0.0),
    ]
    return [
        point(
            {"case": case, LOAD: load, DELTA: delta, BUDGET: budget},
            slots=slots,
            blocking=load * blocking,
            overload_share=overloads,
        )
        for case, delta, budget, slots, blocking, overloads in controllers
        for load in (0.5, 1.0)
    ]


def recorded(base, arrivals=150, name="voice", cost=1):
    """Arrival n comes at time 10 + n and costs n slots. Even ones join `narrow` for a while; the second is wrong."""
    log, timeline = [], [(10.0, 0, 20.0), (10.0, 1, 2.0)]
    for n in range(arrivals):
        answer = ("block", None) if n % 2 else ("admit", 1)
        log.append(Arrival(10.0 + n, name, 1.0, *answer, cost * n, 0.0, n == 1, None, [20.0, 2.0]))
        timeline.append((10.0 + n, 1, 2.0 if n % 2 else 3.0))
    return replace(base, log=log, timeline=timeline)


def two_classes(base):
    """Video is blocked three times as often as voice."""
    video = {"name": "video", "rate": 5.0, "arrivals": 100} | with_intervals(blocking=3 * base.columns["blocking"])
    return replace(base, classes=[*base.classes, video])


def with_costs(base):
    """Of 100 decisions, half cost nothing, 45 cost 10 slots and five cost 200."""
    return replace(base, slots_histogram=[(0.0, 50), (10.0, 45), (200.0, 5)])


def believing(base):
    beliefs = [(arrival.time, [18.0, 1.0], [23.0, 4.0]) for arrival in base.log]
    return replace(base, beliefs=beliefs, starts_from_scratch=False)


def through_a_day(base, cost=1):
    rows = [
        {"start": 21600.0 * n, "arrivals": 250, "slots": cost * (10.0 + n), "utilisation": 0.2 * n}
        | with_intervals(blocking=n / 50)
        for n in range(4)
    ]
    return replace(base, over_time=rows, units=UNITS)


def unpacked(view):
    return json.loads(zlib.decompress(base64.b64decode(view)))


def study(points, **fields):
    plain = {"name": "trial", "warnings": [], "scenario": "[run]\n", "versions": {"netsim": "9.9"}, "command": "netsim"}
    return StudyResult(points=points, **plain | fields)
