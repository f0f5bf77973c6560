"""The result folder, which docs/result-folder.md describes.

Its files are written whole or not at all. It may come from someone else, so no name and no link in it is followed to
anything outside.
"""

import errno
import json
import os
import shlex
import subprocess
import sys
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from netsim.common.locks import exclusive
from netsim.errors import InputError, RunError
from netsim.results.points import StudyResult
from netsim.simulation.companion import CompanionCounts
from netsim.simulation.tally import Tally
from netsim.study import formats
from netsim.study.formats import FORMAT
from netsim.study.tasks import Counted, SetupDigest, TaskKey

MARKER = "netsim.json"
STUDY = "study.json"
SCENARIO = "scenario.toml"
QUESTION = "solve.toml"  # the scenario that a search started from
REPLICATIONS = "replications"
COMPANIONS = f"{REPLICATIONS}/companions"
INPUTS = "inputs"
REPEAT = f"netsim run {SCENARIO}"
SCRATCH = ".netsim-"  # starts the name of the lock, and of every file not yet complete
_LEFT_BY_FILE_BROWSERS = (".DS_Store", "Thumbs.db", "desktop.ini")


class ResultFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"a result folder must be a path, not {path!r}")
        self.path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's may raise)

    @property
    def rerun_command(self) -> str:
        return shell_command(["netsim", "run", str(self.path / SCENARIO), "--out", str(self.path)])

    def claim(self) -> None:
        """Make the folder ours, unless someone else's files are in it."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if any(not entry.name.startswith((SCRATCH, *_LEFT_BY_FILE_BROWSERS)) for entry in self.path.iterdir()):
                self._check_format("it is not empty, so choose another folder with --out")
            self.refuse_links(REPLICATIONS, COMPANIONS, *self._tree(INPUTS))
            # Written every time, which shows before anything runs that the folder is writable.
            self.write(MARKER, encode_json({"made_by": "netsim", "format": FORMAT}))
            (self.path / REPLICATIONS).mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror}); choose another with --out") from None

    def check_readable(self) -> None:
        self._check_format("give the folder that `netsim run` wrote")

    def _check_format(self, advice: str) -> None:
        self.refuse_links(MARKER)
        marker = self.read_json(MARKER)
        if not isinstance(marker, dict) or marker.get("made_by") != "netsim":
            raise InputError(f"{self.path}: is not a folder that netsim made; {advice}")
        if marker.get("format") not in range(1, FORMAT + 1):
            raise InputError(f"{self.path}: has format {marker.get('format')}, not {FORMAT}; upgrade netsim")

    def lock(self) -> AbstractContextManager[None]:
        """Return the lock by which runs take turns to write, so that the folder describes just one of them."""
        return exclusive(self.path / f"{SCRATCH}lock")

    # Files, by their paths in the folder.

    def _is_inside(self, name: str | Path) -> bool:
        return Path(os.path.realpath(self.path / name)).is_relative_to(os.path.realpath(self.path))

    def refuse_links(self, *names: str) -> None:
        for name in names:
            if not self._is_inside(name):
                raise InputError(
                    f"{self.path / name}: is a link that leads out of its result folder, and netsim does not follow "
                    "those; remove it, or put the real thing in its place"
                )

    def has(self, name: str) -> bool:
        """Tell whether a file of this name exists. A link counts, whatever it points to."""
        return (self.path / name).is_symlink() or (self.path / name).is_file()

    def read(self, name: str) -> bytes | None:
        """Read an ordinary file inside the folder, or else return None. Reading a pipe would wait for ever."""
        with suppress(OSError):
            if self._is_inside(name) and (self.path / name).is_file():
                return (self.path / name).read_bytes()
        return None

    def read_json(self, name: str) -> Any:
        """Read a JSON file, or return None if it is missing or damaged."""
        try:
            return json.loads(self.read(name) or b"")
        except (ValueError, RecursionError):
            return None

    def write(self, name: str, data: bytes) -> None:
        """Write a file, and make its folders. A link of that name is replaced, and not written through."""
        path = self._changeable(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, data)

    def remove(self, name: str) -> None:
        self._changeable(name).unlink(missing_ok=True)

    def _changeable(self, name: str) -> Path:
        if not self._is_inside(Path(name).parent):
            raise OSError(errno.EXDEV, "it would lie outside the result folder")
        return self.path / name

    def write_each(self, files: Mapping[str, bytes]) -> str | None:
        """Write every file that can be written, and return a message about the others if there are any."""
        errors = {}
        for name, data in files.items():
            try:
                self.write(name, data)
            except OSError as error:
                errors[name] = error
        if not errors:
            return None
        first = next(iter(errors.values()))
        fix = "remove the link that leads there" if first.errno == errno.EXDEV else "make room for it"
        if isinstance(first, PermissionError) or first.errno == errno.EBUSY:
            fix = "close any program that has it open, such as Excel, or check its permissions"
        return f"{self.path}: {', '.join(errors)} cannot be written ({first.strerror}); {fix}"

    def _tree(self, name: str) -> Iterator[str]:
        """Yield a name and all that lies under it. A link is given, but not entered unless it is `name`."""
        yield name
        for parent, folders, files in os.walk(self.path / name) if self._is_inside(name) else ():
            yield from (Path(parent, entry).relative_to(self.path).as_posix() for entry in (*folders, *files))

    def files_under(self, name: str) -> Iterator[tuple[str, bytes]]:
        """Yield each file in a subfolder, with its contents."""
        names = list(self._tree(name))
        self.refuse_links(*names)
        return ((each, data) for each in names if (data := self.read(each)) is not None)

    # Replications.

    def stored(self, key: TaskKey) -> Counted | None:
        """Return the result of a finished task. One that is damaged counts as missing."""
        try:
            return (CompanionCounts if key.is_companion else Tally).from_json(self.read_json(_file_of(key)))
        except (TypeError, KeyError, ValueError, AttributeError, OverflowError):
            return None

    def store(self, key: TaskKey, counted: Counted) -> None:
        try:
            self.write(_file_of(key), encode_json(counted.to_json()))
        except OSError as error:
            raise RunError(
                f"{self.path / _file_of(key)}: cannot be written ({error.strerror}). The finished replications are "
                "kept: make room, and the same command runs what is missing"
            ) from None

    def forget(self, setup: SetupDigest) -> None:
        """Remove what earlier runs stored of a setup. All of it goes, or a longer run would later mix old and new."""
        for name in self._stored_earlier.pop(setup.with_code, []):
            try:
                self.remove(name)
            except OSError as error:
                raise RunError(
                    f"{self.path / name}: cannot be removed ({error.strerror}); choose a new --out"
                ) from None

    @cached_property
    def _stored_earlier(self) -> dict[str, list[str]]:
        by_setup = defaultdict(list)
        for parent in (REPLICATIONS, COMPANIONS):
            for path in (self.path / parent).glob("*-*.json"):
                by_setup[path.name.partition("-")[0]].append(f"{parent}/{path.name}")
        return by_setup

    # The study.

    def read_study(self) -> StudyResult:
        self.check_readable()
        self.refuse_links(STUDY)
        record = self.read_json(STUDY)
        is_format_1 = isinstance(record, dict) and formats.is_format_1(record)
        if is_format_1:
            self.refuse_links(SCENARIO)
        try:
            if is_format_1:
                scenario = (self.read(SCENARIO) or b"").decode("utf-8-sig", errors="replace")
                record = formats.from_format_1(record, self.path.resolve().name, scenario, REPEAT)
            return formats.study_from_json(record)
        except (TypeError, LookupError, ValueError, AttributeError):
            raise InputError(
                f"{self.path}: has no finished study, or a damaged {STUDY}; repeat the command that wrote it"
            ) from None


def check_kept_scenario(scenario: object) -> None:
    """If the scenario is the one that a result folder keeps, refuse any link by which it would read from elsewhere."""
    if isinstance(scenario, str | os.PathLike) and os.fspath(scenario):
        path = ResultFolder(scenario).path
        if path.name in (SCENARIO, QUESTION) and os.path.lexists(path.parent / MARKER):
            folder = ResultFolder(path.parent)
            folder.refuse_links(path.name, *folder._tree(INPUTS))


def _file_of(key: TaskKey) -> str:
    logged = f"-logged-{key.record}" if key.record else ""
    return f"{COMPANIONS if key.is_companion else REPLICATIONS}/{key.setup.with_code}-{key.replication}{logged}.json"


def shell_command(words: list[str]) -> str:
    """Join words into a command that a user can paste into this system's shell."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def encode_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def write_whole(path: Path, data: bytes) -> None:
    """Write a file so that readers see the old one or the new one, and never a part, even after a crash."""
    partial = path.with_name(SCRATCH + uuid.uuid4().hex)
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def _replace(new: Path, old: Path) -> None:
    """Rename a file over another. Windows refuses while a virus scanner or another run has either one open."""
    for pause in (0.01, 0.1, 0.5) if sys.platform == "win32" else ():
        try:
            new.replace(old)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    new.replace(old)
