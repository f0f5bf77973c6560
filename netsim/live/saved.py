"""The file of a saved live controller: JSON with a format number and a checksum.

It holds numbers and names only. The types that they are read into come from our own annotations and never from the
file, so reading one runs no code. The names of the fields of `LiveSetup`, of the controllers' configs and of their
states are part of the format: a change to any raises `FORMAT`, and brings a migration to `_content_of`.
"""

import functools
import hashlib
import json
import os
from dataclasses import dataclass, fields, is_dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from netsim.common.text import quoted
from netsim.controllers.declaration import ControllerConfig
from netsim.controllers.protocol import ControllerContext, KnownClass
from netsim.controllers.registry import CONTROLLERS
from netsim.errors import InputError
from netsim.simulation.setup import Stream, generator

FORMAT = 1
KIND = "netsim live controller"
POLICIES = {name: config for name, config in CONTROLLERS.items() if config.runs_live}
DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, RecursionError)  # what a wrong value can raise


@dataclass(frozen=True)
class LiveSetup:
    """All that a live controller is told of its network."""

    classes: tuple[KnownClass, ...]
    patience: tuple[float, ...]  # of each class
    limits: tuple[Fraction, ...]
    step: Fraction
    slot: float
    max_slots: int
    seed: int

    def context(self) -> ControllerContext:
        rng = generator(self.seed, 0, Stream.POLICY)
        return ControllerContext(self.classes, rng, self.max_slots, self.limits, self.step, self.slot, False)


class SavedController(NamedTuple):
    config: ControllerConfig
    setup: LiveSetup
    time: float  # the latest that it was told
    generator: dict[str, Any]  # the state of its random numbers
    state: dict[str, Any]


def encode(saved: SavedController) -> bytes:
    config, setup = _to_plain(saved.config, type(saved.config)), _to_plain(saved.setup, LiveSetup)
    content = {"policy": saved.config.name} | saved._asdict() | {"config": config, "setup": setup}
    text = _canonical(content)
    return f'{{"kind":"{KIND}","format":{FORMAT},"checksum":"{_checksum(text)}","content":{text}}}\n'.encode()


def decode(data: bytes, source: str) -> SavedController:
    """Read what `encode` wrote. Raises InputError, which names the `source`, if it is anything else."""
    try:
        content = _content_of(json.loads(data), source)
        config, setup = _from_plain(content["config"], POLICIES[content["policy"]]), content["setup"]
        time, state = float(content["time"]), content["state"]
        return SavedController(config, _from_plain(setup, LiveSetup), time, content["generator"], state)
    except InputError:
        raise
    except DAMAGE:
        raise damaged(source) from None


def damaged(source: str) -> InputError:
    return InputError(f"{source}: is damaged or was edited; restore it from a backup, or start a new Memory")


def write(path: str | os.PathLike[str], saved: SavedController) -> None:
    from netsim.study.folder import write_whole

    file = _file(path)
    try:
        write_whole(file, encode(saved))
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror}); choose another file") from None


def read(path: str | os.PathLike[str]) -> SavedController:
    file = _file(path)
    try:
        with file.open("rb") as stream:
            head = stream.read(200)  # a foreign file may be huge
            if KIND.encode() not in head:
                raise InputError(f"{file}: is not a saved controller; give a file that Memory.save wrote")
            return decode(head + stream.read(), str(file))
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}); give a file that Memory.save wrote") from None


def _file(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name or "\0" in str(path):
        raise InputError(f"path: must name a file, not {quoted(path)}")
    return Path(path)


def _content_of(tables: dict[str, Any], source: str) -> Any:
    if tables["format"] > FORMAT:
        raise InputError(
            f"{source}: has format {tables['format']}, and this netsim reads formats up to {FORMAT}; upgrade netsim"
        )
    if tables["format"] != FORMAT or tables["checksum"] != _checksum(_canonical(tables["content"])):
        raise damaged(source)
    return tables["content"]


def _canonical(content: object) -> str:
    return json.dumps(content, separators=(",", ":"), sort_keys=True)


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@functools.cache
def _field_types(kind: Any) -> dict[str, Any]:
    """Return the annotations of a dataclass's or a named tuple's fields, and nothing for any other type."""
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else getattr(kind, "_fields", [])
    return {name: get_type_hints(kind)[name] for name in names}


def _to_plain(value: Any, kind: Any) -> Any:
    if get_origin(kind) is tuple:
        return [_to_plain(item, get_args(kind)[0]) for item in value]
    if types := _field_types(kind):
        return {name: _to_plain(getattr(value, name), each) for name, each in types.items()}
    return value.as_integer_ratio() if kind is Fraction else kind(value)


def _from_plain(value: Any, kind: Any) -> Any:
    if get_origin(kind) is tuple:
        return tuple(_from_plain(item, get_args(kind)[0]) for item in value)
    if types := _field_types(kind):
        return kind(**{name: _from_plain(value[name], each) for name, each in types.items()})
    return Fraction(int(value[0]), int(value[1])) if kind is Fraction else kind(value)
