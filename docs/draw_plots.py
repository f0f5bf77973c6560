"""Draws the figures that the README and the manual show into plots/. Run it as `make plots`.

A page names a figure as plots/STUDY/FIGURE.png. STUDY is a shipped scenario, unless `COMMANDS` says how to run it.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
RESULTS, PLOTS = ROOT / "results", ROOT / "plots"
COMMANDS = {
    "flow-level-heuristic": "run flow-level --set controller.stopping=heuristic",
    "link-solve": "solve link --for network.capacity --at-most peak_blocking=1%",
}


def shown_figures() -> set[str]:
    """By their paths in plots/."""
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    return {name for page in pages for name in re.findall(r"plots/([\w./-]+)\)", page.read_text("utf-8"))}


def netsim(command: str) -> None:
    subprocess.run([sys.executable, "-m", "netsim", *shlex.split(command)], cwd=ROOT, check=True)


def main() -> None:
    figures = shown_figures()
    for study in sorted({name.partition("/")[0] for name in figures if "/" in name}):
        netsim(f"{COMMANDS.get(study, f'run {study}')} --out results/{study}")
    shutil.rmtree(PLOTS, ignore_errors=True)
    for name in figures:
        (PLOTS / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(RESULTS / name, PLOTS / name)


if __name__ == "__main__":
    main()
