"""Checks on what a user's own class gives and raises. Compiled code does not check its indices."""

from collections.abc import Collection
from numbers import Integral
from typing import Any

from netsim.errors import InputError, describe


def is_slice(value: Any, slices: Collection[int]) -> bool:
    return (type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))) and value in slices


def defined_at(method: Any) -> str:
    code = getattr(method, "__code__", None)
    return f" (at {code.co_filename}, line {code.co_firstlineno})" if code else ""


def failure(error: Exception) -> InputError:
    return InputError(f"controller.policy: raised {describe(error)}; correct the class")
