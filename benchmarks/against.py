"""netsim's speed beside an earlier commit's. Both run the same timings, in turn, and the ratio is the median."""

import argparse
import io
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.timings import mebibytes, readable

ROOT = Path(__file__).parents[1]
# A call in timings.py, and the rounds to time it.
CALLS = {
    "table_slot('tas')": 7,
    "table_slot('top-two')": 7,
    "table_slot('uniform')": 5,
    "table_slot('tas', 80, 60)": 5,
    "bernoulli_slot()": 21,
    "oracle_arrival()": 7,
    "erlang_arrival()": 5,
    "paper_arrival('memory', 'any')": 15,
    "paper_arrival('memory', 'packing')": 9,
    "paper_arrival('memory', 'least-loaded')": 9,
    "paper_arrival('memory', 'any', tenants=True)": 5,
    "gigabit_arrival('memory', 'any')": 5,
    "gigabit_arrival('memory', 'packing')": 1,
    "gigabit_arrival('memory', 'least-loaded')": 1,
    "many_slices(50)": 3,
    "packet_slot()": 3,
    "measured_sum()": 3,
    "growth(8000)": 5,
    "growth(80_000)": 1,
    "sweep(2)": 1,
    "memory_after(80_000)": 1,
    "command('--help')": 15,
    "command('bound', *PROBLEM)": 7,
    "command('decide', *PROBLEM, cold=True)": 1,
    "command(*SMALL_RUN)": 3,
    "command(*SMALL_RUN, cold=True)": 1,
}
SERVE = "import sys\nfrom timings import *\nwarm_up()\nfor call in sys.stdin:\n    print(eval(call), flush=True)"


@contextmanager
def timer(tree: Path, **variables: str) -> Iterator[Callable[[str], float]]:
    """A process with this tree's netsim, compiled and ready, that times any call in timings.py."""
    environment = os.environ | variables | {"PYTHONPATH": os.pathsep.join([str(tree), str(ROOT / "benchmarks")])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", SERVE], cwd=tree, env=environment, **pipes) as process:

        def ask(call: str) -> float:
            print(call, file=process.stdin)
            return float(process.stdout.readline() or sys.exit(f"{call} failed in {tree}"))

        ask("0")
        yield ask


@contextmanager
def timer_at(commit: str) -> Iterator[Callable[[str], float]]:
    archive = subprocess.check_output(["git", "archive", commit, "netsim", "scenarios"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        with timer(Path(folder), NUMBA_CACHE_DIR=str(Path(folder, "compiled"))) as ask:
            yield ask


def has_commit(commit: str) -> bool:
    """An archive or a shallow clone may lack it."""
    command = ["git", "cat-file", "-e", f"{commit}^{{commit}}"]
    return bool(shutil.which("git")) and not subprocess.run(command, cwd=ROOT, capture_output=True).returncode


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", default="", help="time only the calls that have this in them")
    options = parser.parse_args()
    if not has_commit(options.commit):
        parser.error(f"this checkout has no commit {options.commit}")
    with timer(ROOT) as now, timer_at(options.commit) as then:
        print(f"| timing | now | {options.commit} | ratio |\n|---|---|---|---|")
        for call, rounds in CALLS.items():
            if options.only in call:
                pairs = [(now(call), then(call)) for _ in range(rounds)]
                show = mebibytes if call.startswith("memory_after") else readable
                sides = " | ".join(show(statistics.median(side)) for side in zip(*pairs, strict=True))
                print(f"| `{call}` | {sides} | {statistics.median(a / b for a, b in pairs):.2f} |", flush=True)


if __name__ == "__main__":
    main()
