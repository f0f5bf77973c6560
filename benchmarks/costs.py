"""What the policies and stopping rules cost, and how often they are wrong."""

import argparse
import os

import numpy as np

import netsim
from tests import reference

WORKERS = os.cpu_count() or 1
TOP_TWO = {"policy": "top-two", "stopping": "certified"}
BASELINE = {"policy": "tas", "stopping": "heuristic"}
OWN_CASES = [  # loads, threshold and tolerance
    ([0, 1, 1, 2], 2, 0.5),
    ([1, 2, 3, 2, 1, 0, 3, 2], 2, 1),
    ([5] * 8, 10, 1),
    ([80, 90, 95, 99, 100, 105], 100, 2),
    ([97, 97, 99, 101], 100, 1),
    ([900, 950, 990, 1010, 1100], 1000, 10),
    ([500, 700, 990, 995, 1000, 1005, 1200, 1500], 1000, 1),
    ([1000, 1010, 1050], 1000, 5),
]


def show(*cells) -> None:
    texts = (format(cell, ".3g" if cell < 999 else ".0f") if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def summary(scenario, controller, **run):
    overrides = {f"controller.{key}": value for key, value in controller.items()}
    return netsim.run(
        scenario, overrides | {f"run.{key}": value for key, value in run.items()}, workers=WORKERS
    ).summary


def table() -> None:
    """Mean slots in the nine cells of cost-table, from 4,000 draws each."""
    certified = [(policy, "certified") for policy in ("top-two", "tas", "uniform")]
    for policy, stopping in [*certified, ("top-two", "heuristic"), ("tas", "theorem")]:
        show(f"`{policy}`, `{stopping}`", *summary("policies", {"policy": policy, "stopping": stopping}).slots)


def refresh() -> None:
    """The default refresh's cost over that of refresh = 0, in per cent, from 40,000 draws a cell."""
    for keys in (BASELINE, BASELINE | {"stopping": "certified"}, TOP_TWO):
        default, always = (summary("cost-table", keys | more, arrivals=4000).slots for more in ({}, {"refresh": 0}))
        show("`{policy}`, `{stopping}`".format(**keys), *(f"{excess:+.1f}" for excess in 100 * (default / always - 1)))


def fixed_load_ratios(cases):
    for loads, threshold, keys in cases:
        runs = int(np.clip(2e6 / netsim.decide(loads, threshold, runs=30, **keys, **BASELINE).slots.mean(), 400, 5000))
        ours, theirs = (
            netsim.decide(loads, threshold, runs=runs, **keys, **how).slots.mean() for how in (TOP_TWO, BASELINE)
        )
        yield ours / theirs, f"{loads} under {threshold}, `{keys['criterion']}`: {ours:.3g} against {theirs:.3g}"


def ratios() -> None:
    """top-two with certified over tas with heuristic: cases, median, largest, and those over 1.6."""
    names = "criterion", "tolerance", "traffic"
    known = [
        (row["loads"], row["threshold"], {name: row[name] for name in names})
        for row in reference.BOUNDS
        if row["tolerance"]
    ]
    own = [
        (loads, threshold, {"criterion": criterion, "tolerance": tolerance})
        for loads, threshold, tolerance in OWN_CASES
        for criterion in reference.CRITERIA
    ]
    ours, theirs = (summary("flow-level", how, arrivals=2000) for how in (TOP_TWO, BASELINE))
    flows = [
        (ratio, f"{row[1]} at {row[2]}")
        for ratio, row in zip(ours.slots / theirs.slots, ours.itertuples(), strict=True)
    ]
    found = [*fixed_load_ratios([*known, *own]), *flows]
    values = [ratio for ratio, _ in found]
    show(len(found), np.median(values), max(values), "; ".join(case for ratio, case in found if ratio > 1.6))


def guarantee() -> None:
    """Per cent wrong, and mean slots, with all slices on threshold 24: `any`, tolerance 1, δ = 0.01, 4,000 runs."""
    for keys in (BASELINE, BASELINE | {"stopping": "certified"}, TOP_TWO):
        cells = []
        for slices in (1, 3, 8, 32):
            runs = netsim.decide([24] * slices, 24, criterion="any", tolerance=1, runs=4000, **keys)
            cells.append(f"{runs.wrong.mean():.2%} ({runs.slots.mean():,.0f})")
        show("`{policy}`, `{stopping}`".format(**keys), *cells)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table, refresh, ratios, guarantee)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        print(f"\n{parts[name].__doc__}\n")
        parts[name]()
