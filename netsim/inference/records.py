"""How Python hands data to compiled code.

A plain class with annotations describes a row of a NumPy structured array, which compiled code reads by
field name and passes by pointer. A named tuple of such tables and generators is handed over once, as a `Handle`.
"""

import functools
from types import SimpleNamespace
from typing import Annotated, Any, Protocol, SupportsIndex, TypeVar, get_args, get_origin

import numpy as np
from numba import types
from numba.experimental import structref
from numpy.typing import NDArray

from netsim.inference.compiling import INTERPRETED, entry, ready

Row = TypeVar("Row", covariant=True)
Storage = TypeVar("Storage")


class Table(Protocol[Row]):
    def __len__(self) -> int: ...
    def __getitem__(self, index: SupportsIndex) -> Row: ...


def table(row: type, length: int = 1) -> NDArray[Any]:
    """Return a table of zeroed rows. A field is an int, a float, a bool, or `Annotated[NDArray, n]` for n floats."""
    return np.zeros(length, _layout(row))


@functools.cache
def _layout(row: type) -> np.dtype[Any]:
    layout = np.dtype([(name, _format(kind)) for name, kind in row.__annotations__.items()], align=True)
    return np.dtype((_InterpretedRow, layout)) if INTERPRETED else layout


class _InterpretedRow(np.record):  # type: ignore[misc]
    """As in compiled code, a field hides a method of the same name, such as `mean`."""

    def __getattribute__(self, name: str) -> Any:
        names = np.void.__getattribute__(self, "dtype").names or ()
        return self[name] if name in names else super().__getattribute__(name)


def _format(kind: Any) -> str:
    return f"({get_args(kind)[1]},)f8" if get_origin(kind) is Annotated else {int: "i8", float: "f8", bool: "?"}[kind]


class _HandleType(types.StructRef):  # type: ignore[misc]
    pass


class _Held(structref.StructRefProxy):  # type: ignore[misc]
    pass


structref.register(_HandleType)
structref.define_proxy(_Held, _HandleType, ["storage"])


class Handle(Protocol[Row]):
    """A named tuple kept on the compiled side. Handing over its generators anew would cost 30 slots a call."""

    @property
    def storage(self) -> Row: ...


@entry
def _hold(storage: Any) -> Any:
    return _Held(storage)


def hold(storage: Storage) -> Handle[Storage]:
    handle: Handle[Storage] = SimpleNamespace(storage=storage) if INTERPRETED else ready(_hold, storage)(storage)
    return handle
