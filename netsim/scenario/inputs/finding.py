"""Where the files that a scenario names are, and how a result folder names those that it keeps.

Each kept file lies in inputs/DIGEST/, named after its contents, so that keeping one never overwrites another.
"""

import json
import re
from collections.abc import Collection
from pathlib import Path

from netsim.errors import InputError
from netsim.keys.quantities import mapped
from netsim.model import limits
from netsim.scenario.files import find_file

ORIGIN = "netsim-origin.json"  # beside a kept file: how the first scenario named it, which stays its label


class FileFinder:
    def __init__(self, folder: Path, overridden: Collection[str] = ()) -> None:
        """`folder` is the scenario's, and `overridden` are the keys that were typed where the user stands."""
        self._folder, self._overridden = folder, overridden
        self._origins: dict[str, object] = {}

    def folders(self, key: str, name: str) -> list[Path]:
        """List where to look for a file that a key names. Raises InputError if a kept one leads out of its folder."""
        folders = [Path(), self._folder] if key in self._overridden else [self._folder]
        if kept := kept_apart(name)[0]:
            for folder in folders:
                _check_inside(folder, kept, name)
        return folders

    def as_first_written(self, value: object) -> object:
        """Return a key's value, with each file that a result folder keeps under the name that it had at first."""
        return mapped(value, lambda item: self._origin(item) if isinstance(item, str) else item)

    def _origin(self, name: str) -> object:
        kept, own_name = kept_apart(str(name))
        if kept and kept not in self._origins:
            try:
                with find_file(f"{kept}/{ORIGIN}", self.folders("", name)).open("rb") as file:
                    self._origins[kept] = json.loads(file.read(limits.SCENARIO_BYTES))
            except (OSError, ValueError, RecursionError):
                self._origins[kept] = None
        return self._origins.get(kept) or own_name


def _check_inside(folder: Path, kept: str, name: str) -> None:
    """A result folder may come from anyone, and what it keeps is copied into the next."""
    root = folder / kept
    if ".." in Path(name).parts or any(path.is_symlink() for path in (root.parent, root, *root.rglob("*"))):
        raise InputError(f"{folder / name}: leads through a link, or out of its folder; put the file itself there")


def kept_folder(digest: str) -> str:
    return f"inputs/{digest[:12]}"


def kept_apart(name: str) -> tuple[str, str]:
    """Return the folder in which a file is kept, if it is, and its own name.

    >>> kept_apart("inputs/0123456789ab/rules.py:Glance"), kept_apart("mine/day.csv")
    (('inputs/0123456789ab', 'rules.py:Glance'), ('', 'mine/day.csv'))
    """
    kept = re.fullmatch(r"(inputs/[0-9a-f]{12})/(.+)", name)
    return (kept[1], kept[2]) if kept else ("", name)


def counts_file(slot: float) -> str:
    """A trace is kept as a folder, with its counts for each length of slot."""
    return f"slot {float(slot)!r}.csv"
