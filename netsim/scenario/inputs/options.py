"""A user's class with its options, and the files that those name."""

import atexit
import hashlib
import os
import shutil
import tempfile
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from netsim.controllers.declaration import ControllerObject
from netsim.keys.quantities import mapped
from netsim.scenario.inputs.named_classes import NamedClass
from netsim.scenario.inputs.passed_classes import PassedClass


@dataclass(frozen=True)
class OptionFile:
    """A file that an option names. Its contents travel with the study, and count as part of the class."""

    written: str = field(repr=False, compare=False)
    path: str = field(repr=False, compare=False)  # absolute, on the machine that read the scenario
    data: bytes = field(repr=False)
    digest: str

    @classmethod
    def read(cls, written: str, path: Path) -> "OptionFile":
        data = path.read_bytes()
        return cls(written, str(path), data, hashlib.sha256(data).hexdigest())

    @cached_property
    def local_name(self) -> str:
        """A name under which this process finds the contents, which is the user's own wherever it can be."""
        for name in (self.written, self.path):
            try:
                with Path(name).open("rb") as file:
                    if file.read(len(self.data)) == self.data:  # so a log that the class adds to stays the user's
                        return name
            except OSError:
                continue
        folder = tempfile.mkdtemp(prefix="netsim-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        path = Path(folder, Path(self.path).name)
        path.write_bytes(self.data)
        return os.fspath(path)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self.written, self.path, self.data, self.digest)


_ARRIVED: dict[tuple[str, str, str], OptionFile] = {}


def _arrived(written: str, path: str, data: bytes, digest: str) -> OptionFile:
    """Unpickle a file. A worker copies it only once for all replications, but looks for the original each time."""
    file = OptionFile(written, path, data, digest)
    known = _ARRIVED.get((written, path, digest))
    if known is None or known.local_name in (written, path):
        _ARRIVED[written, path, digest] = known = file
    return known


@dataclass(frozen=True)
class ClassWithOptions:
    """The `UserCode` that controllers run. A `ControllerObject` is ready as it is, and takes no options."""

    source: NamedClass | PassedClass
    options: tuple[tuple[str, Any], ...] = ()
    copy_label: str = ""  # tells it from the same source in another folder

    @property
    def imports(self) -> AbstractContextManager[object]:
        return self.source.imports

    def __call__(self) -> Any:
        if isinstance(self.source.loaded, ControllerObject):
            return self.source.loaded
        # `mapped` copies, so that an instance which changes a list does not change it for the next.
        options = mapped(dict(self.options), lambda item: item.local_name if isinstance(item, OptionFile) else item)
        with self.imports:
            return self.source.loaded(**options)

    def fingerprint(self) -> str:
        return hashlib.sha256(repr((self.source.fingerprint(), self.options, self.copy_label)).encode()).hexdigest()
