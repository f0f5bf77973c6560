"""A user's own sampling policy or controller, with its options."""

import copy
import hashlib
import inspect
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from netsim.controllers.user_code import defined_at
from netsim.errors import InputError
from netsim.scenario.inputs.named_classes import NamedClass
from netsim.scenario.inputs.passed_classes import PassedClass


class UserClass:
    """What a scenario needs to know of the class."""

    def __init__(self, source: NamedClass | PassedClass, label: str) -> None:
        self.source, self.label = source, label
        methods = [name for name in ("choose", "decide") if callable(getattr(source.loaded, name, None))]
        if not (isinstance(source.loaded, type) and methods):
            raise InputError(
                "must be a class with a method choose(self, view) that returns a slice, or decide(self, request)"
            )
        self.method = methods[0]

    @cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        try:
            return list(inspect.signature(self.source.loaded).parameters.values())
        except ValueError:  # as for a subclass of dict
            return []

    @cached_property
    def options(self) -> list[str]:
        return [each.name for each in self._parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]

    @cached_property
    def required(self) -> list[str]:
        return [each.name for each in self._parameters if each.name in self.options and each.default is each.empty]

    def takes(self, option: str) -> bool:
        return option in self.options or any(each.kind == each.VAR_KEYWORD for each in self._parameters)

    @property
    def place(self) -> str:
        """The class, with the file and line of its constructor."""
        loaded = self.source.loaded
        place = defined_at(loaded.__init__)
        in_a_file = place and "<string>" not in place  # a dataclass's constructor is not
        return f"{loaded.__name__}{place if in_a_file else defined_at(getattr(loaded, self.method))}"


@dataclass(frozen=True)
class ClassWithOptions:
    """The `OwnCode` that controllers run."""

    source: NamedClass | PassedClass
    options: tuple[tuple[str, Any], ...]

    def __call__(self) -> Any:
        # A copy, so that an instance which changes a list does not change it for the next.
        return self.source.loaded(**(copy.deepcopy(dict(self.options)) if self.options else {}))

    def fingerprint(self) -> str:
        return hashlib.sha256(repr((self.source.fingerprint(), self.options)).encode()).hexdigest()
