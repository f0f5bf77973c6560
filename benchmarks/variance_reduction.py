"""What variance reduction gains, and whether its intervals hold: python -m benchmarks.variance_reduction

The gain is in variance × processor time, with the companion's time included. The variances are those that studies
of ten replications report for themselves, pooled over several seeds. Expect a gain to vary by about a third.
"""

import argparse
import json
import time
import warnings
from contextlib import nullcontext
from typing import Any
from unittest import mock

import numpy as np

import netsim
from netsim.results.intervals import PointSums, Ratio
from netsim.results.metrics import metric_named
from netsim.results.points import PointResult
from netsim.study import tasks
from tests.helpers import ROOT
from tests.results import known

SEED = 2026
PAPER = {"flows.load": 0.5}
PACKING, ANY = (PAPER | {"controller.criterion": criterion} for criterion in ("packing", "any"))
LINKS = {
    "network": {"capacity": {"wide": "120 Mbit/s", "narrow": "45 Mbit/s"}, "packet_size": "1250 B", "slot": "10 ms"},
    "flows": {
        "rates": {"video": "4 Mbit/s", "call": "1.5 Mbit/s"},
        "mean_duration": {"video": "20 min", "call": "5 min"},
        "load": 0.85,
    },
    "controller": {"policy": "top-two", "criterion": "any"},
}
FADING = LINKS | {
    "conditions": {"fade": {"slices": ["wide"], "capacity": ["100%", "70%"], "mean_time": ["2 h", "20 min"]}}
}
# Each has a scenario, keys, and the least gain that is expected of it.
GAINS: dict[str, tuple[Any, dict[str, Any], float | None]] = {
    "`tas`, `any`": ("flow-level", ANY, 5),
    "`tas`, `packing`": ("flow-level", PACKING, 15),
    "`memory`, `packing`": ("flow-level", PACKING | {"controller.policy": "memory"}, 12),
    "`priced`": ("flow-level", ANY | {"controller.policy": "priced"}, 3),
    "the peak of `link`": ("link", {}, 20),
    "two links": (LINKS, {}, None),
    "two links with other tenants": (LINKS, {"flows.load": 0.6, "flows.background": 0.25}, None),
    "two links with fades that cut": (FADING, {"network.on_overload": "cut"}, None),
    "two links with retries": (LINKS, {"flows.retry": 0.6, "flows.retry_after": "1 min"}, None),
    "two links with unknown rates": (LINKS, {"flows.rate_cv": 0.5}, None),
    "blocking at random": (LINKS, {"controller.policy": known.BlocksAtRandom}, 0.8),
}


def variances(point: PointResult) -> tuple[float, float]:
    """Return the variance of a point's blocking, or of its peak step's, without variance reduction and with it."""
    sums = PointSums(point.replications, long_run=point.long_run)
    if point.over_time:
        peak = int(np.argmax([row["arrivals"] for row in point.over_time]))
        ratio = Ratio.of(metric_named("peak_blocking"), sums, peak)
    else:
        ratio = Ratio.of(metric_named("blocking"), sums)
    plain, sharpened = (len(it.counts) * float(np.var(it.errors(), ddof=1)) for it in (ratio, ratio.sharpened))
    return plain, sharpened + (ratio.control.error**2 if ratio.control else 0.0)


def gain(title: str, studies: int) -> None:
    scenario, keys, least = GAINS[title]
    keys = keys | {"run.variance_reduction": True, "run.replications": 10, "run.record": 0}
    seconds = {False: 0.0, True: 0.0}  # by whether they were a companion's

    def timed(task: tasks.Task) -> object:
        start, outcome = time.process_time(), tasks.perform(task)
        seconds[task.key.is_companion] += time.process_time() - start
        return outcome

    netsim.run(scenario, keys | {"run.replications": 2})  # compiles
    with mock.patch("netsim.study.workers.perform", timed):
        points = netsim.run(scenario, keys, sweep={"run.seed": range(SEED, SEED + studies)})._points
    plain, sharpened = np.sum([variances(point) for point in points], axis=0)
    extra = seconds[True] / seconds[False]
    found = plain / sharpened / (1 + extra)
    verdict = f"≥ {least} | {'yes' if found >= least else '**no**'}" if least else "|"
    print(f"| {title} | {sharpened / plain:.1%} | {extra:.0%} | {found:.3g} | {verdict} |", flush=True)


def honesty(title: str, scenario: Any, truths: dict[str, float], studies: int, more_lines: int = 0) -> None:
    with known.larger_companion(more_lines) if more_lines else nullcontext():
        points = known.sharpened_points(scenario, studies)
    used = np.mean([point.variance_reduction for point in points])
    for column, truth in truths.items():
        found = known.estimates(points, column)
        error, width = found[0].mean() / truth - 1, np.median(found[2] - found[1]) / truth
        cells = f"{used:.0%} | {known.coverage(found, truth):.1%} | {error:+.1%} | {width:.0%}"
        print(f"| {title} | `{column}` | {cells} |", flush=True)


def all_honesty(studies: int) -> None:
    print("\n| network | column | sharpened | intervals that hold | mean error | width |\n|---|---|---|---|---|---|")
    small = {"flows.arrival_rate": 12, "run.arrivals": 1000}
    honesty("15 lines, as its companion", known.link(15, small), {"blocking": known.erlang_b(15, 12)}, studies)
    at_random = known.link(15, small | {"controller.policy": known.BlocksAtRandom})
    honesty("blocking at random", at_random, {"blocking": known.BlocksAtRandom.SHARE}, studies)
    large = known.link(1052, {"flows.arrival_rate": 1000, "run.arrivals": 4000, "run.start": "steady", "run.warmup": 1})
    honesty("1,052 lines, as its companion", large, {"blocking": known.erlang_b(1052, 1000)}, studies)
    honesty("1,052 lines, companion on 1,062", large, {"blocking": known.erlang_b(1052, 1000)}, studies, more_lines=10)
    day, peak = known.day(15, [0.03] * 4 + [3, 8, 9, 10, 12, 10, 4, 1], length=10, days=2)
    honesty("a day on 15 lines, companion on 16", day, {"peak_blocking": peak}, studies, more_lines=1)
    networks = json.loads((ROOT / "tests/reference/conditions.json").read_text("utf-8"))
    network = networks["all at once"]
    truths = {name: network["exact"][name] for name in ("blocking", "unserved", "lost_reward")}
    truths |= {f"blocking.{name}": its["blocking"] for name, its in network["classes"].items()}
    honesty("fades, cuts and retries", network["scenario"] | {"run": {"arrivals": 1000}}, truths, studies)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help='"gains", "honesty", or a part of the name of some gains')
    parser.add_argument("--studies", type=int, help="for each row; 8 for a gain and 300 for the intervals")
    options = parser.parse_args()
    warnings.simplefilter("ignore", netsim.NetsimWarning)
    if titles := [title for title in GAINS if options.only in title or options.only == "gains"]:
        print("| point | variance left | extra time | gain | limit | within it |\n|---|---|---|---|---|---|")
        for title in titles:
            gain(title, options.studies or 8)
    if options.only in ("", "honesty"):
        all_honesty(options.studies or 300)


if __name__ == "__main__":
    main()
