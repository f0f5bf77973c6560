"""Small scenarios, and comparisons with a margin from the standard error."""

import subprocess
import sys
import time
from pathlib import Path

import tomli_w
from scipy import stats

ROOT = Path(__file__).parents[1]
NETSIM = [sys.executable, "-m", "netsim"]


def merged(base, tables):
    """A scenario with some keys replaced; None removes one."""
    both = {name: base.get(name, {}) | tables.get(name, {}) for name in base | tables}
    return {name: {key: value for key, value in table.items() if value is not None} for name, table in both.items()}


def flows(**tables):
    base = {
        "network": {"slices": 2, "capacity": 5.5},
        "flows": {"load": 0.7, "rates": [1, 2]},
        "run": {"arrivals": 200, "replications": 2},
    }
    return merged(base, tables)


def snapshots(loads, threshold, **tables):
    base = {"network": {"slices": len(loads)}, "snapshots": {"loads": loads, "threshold": threshold}}
    return merged(base, tables)


def saved(scenario, path):
    path.write_text(tomli_w.dumps(scenario), encoding="utf-8")
    return path


def command(*words, **options):
    return subprocess.run([*NETSIM, *map(str, words)], capture_output=True, text=True, timeout=200, **options)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def standard_error(row, name, replications):
    """Recovered from the width of a 95% interval."""
    return (row[f"{name}_high"] - row[f"{name}_low"]) / (2 * stats.t.ppf(0.975, replications - 1))


def assert_near(row, name, expected, replications, other_error=0.0):
    """Within four standard errors."""
    margin = 4 * (standard_error(row, name, replications) ** 2 + other_error**2) ** 0.5
    assert abs(row[name] - expected) <= margin, f"{name} is {row[name]}, not {expected} ± {margin}"


def exceeds(wrong, runs, delta):
    """Whether a binomial test at the 0.1% level finds the share of wrong answers above δ."""
    return stats.binomtest(int(wrong), int(runs), delta, alternative="greater").pvalue < 1e-3
