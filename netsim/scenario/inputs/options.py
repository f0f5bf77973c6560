"""A user's class with its options, and the files that those name."""

import atexit
import hashlib
import shutil
import tempfile
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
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
            with suppress(OSError), Path(name).open("rb") as file:
                if file.read(len(self.data)) == self.data:  # so a log that the class adds to stays the user's
                    return name
        return _temporary_copy(Path(self.path).name, self.data)

    def __reduce__(self) -> tuple[Any, ...]:
        return OptionFile, (self.written, self.path, self.data, self.digest)  # a worker finds its own `local_name`


@cache
def _temporary_copy(name: str, data: bytes) -> str:
    path = Path(tempfile.mkdtemp(prefix="netsim-"), name)
    atexit.register(shutil.rmtree, path.parent, ignore_errors=True)
    path.write_bytes(data)
    return str(path)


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
