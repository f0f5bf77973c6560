"""The result folder. docs/results.md describes its format."""

import errno
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from netsim.common.locks import exclusive
from netsim.errors import InputError, RunError
from netsim.results.points import StudyResult
from netsim.simulation.tally import Tally
from netsim.study import formats
from netsim.study.disk import SCRATCH, encode_json, read_json, write_whole
from netsim.study.shell import shell_command

FORMAT = 2
MARKER = "netsim.json"
STUDY = "study.json"
SCENARIO = "scenario.toml"
REPEAT = f"netsim run {SCENARIO}"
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
            # Written every time, which shows before anything runs that the folder is writable.
            write_whole(self.path / MARKER, encode_json({"made_by": "netsim", "format": FORMAT}))
            (self.path / "replications").mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror}); choose another with --out") from None

    def _check_format(self, advice: str) -> None:
        marker = read_json(self.path / MARKER)
        if not isinstance(marker, dict) or marker.get("made_by") != "netsim":
            raise InputError(f"{self.path}: is not a folder that netsim made; {advice}")
        if marker.get("format") not in range(1, FORMAT + 1):
            raise InputError(f"{self.path}: has format {marker.get('format')}, not {FORMAT}; upgrade netsim")

    def stored(self, key: str) -> Tally | None:
        """A finished replication. One that is damaged counts as missing."""
        try:
            return Tally.from_json(read_json(self._replication(key)))
        except (TypeError, KeyError, ValueError, AttributeError):
            return None

    def store(self, key: str, tally: Tally) -> None:
        path = self._replication(key)
        try:
            write_whole(path, encode_json(tally.to_json()))
        except OSError as error:
            raise RunError(
                f"{path}: cannot be written ({error.strerror}). The finished replications are kept: "
                "make room, and the same command runs what is missing"
            ) from None

    def _replication(self, key: str) -> Path:
        return self.path / "replications" / f"{key}.json"

    def lock(self) -> AbstractContextManager[None]:
        """Runs take turns to write tables and figures, so the folder ends up describing one of them."""
        return exclusive(self.path / f"{SCRATCH}lock")

    def write(self, name: str, data: bytes) -> None:
        """`name` may have folders in it, which are made. No name and no link leads out of the result folder."""
        path = self.path / name
        if not path.parent.resolve().is_relative_to(self.path.resolve()):
            raise OSError(0, "it would lie outside the result folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, data)

    def write_each(self, files: Mapping[str, bytes]) -> str | None:
        """Returns what to say of the files that could not be written."""
        errors = {}
        for name, data in files.items():
            try:
                self.write(name, data)
            except OSError as error:
                errors[name] = error
        if not errors:
            return None
        first = next(iter(errors.values()))
        fix = "make room for it"
        if isinstance(first, PermissionError) or first.errno == errno.EBUSY:
            fix = "close any program that has it open, such as Excel, or check its permissions"
        return f"{self.path}: {', '.join(errors)} cannot be written ({first.strerror}); {fix}"

    def check_readable(self) -> None:
        self._check_format("give the folder that `netsim run` wrote")

    def read_study(self) -> StudyResult:
        self.check_readable()
        record = read_json(self.path / STUDY)
        try:
            if formats.is_format_1(record):
                record = formats.from_format_1(record, self.path.resolve().name, self._scenario_text(), REPEAT)
            return formats.study_from_json(record)
        except (TypeError, LookupError, ValueError, AttributeError):
            raise InputError(
                f"{self.path}: has no finished study, or a damaged {STUDY}; repeat its `netsim run` command"
            ) from None

    def _scenario_text(self) -> str:
        try:
            return (self.path / SCENARIO).read_text("utf-8-sig", errors="replace")
        except OSError:
            return ""
