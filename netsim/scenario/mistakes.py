"""A scenario's mistakes, collected so that one message gives them all."""

from collections.abc import Mapping
from typing import Final

from netsim.common.text import printable, quoted
from netsim.errors import InputError

SHOWN = 40
UNREADABLE: Final = object()  # stands in for a value already found wrong, so that nothing more is said of it


class Mistakes:
    def __init__(self, source: str, spellings: Mapping[str, str] | None = None) -> None:
        """Start an empty list. `spellings` has the names by which the user knows some keys, such as flags."""
        self._prefix = f"{source}: " if source else ""
        self._spellings = spellings or {}
        self._found: dict[tuple[str, str], None] = {}

    def add(self, key: object, message: str, case: str | None = None) -> None:
        self._found[printable(str(key))[:100], f"{message} (in case {quoted(case)})" if case else message] = None

    @property
    def are_many(self) -> bool:
        return len(self._found) > SHOWN

    def refuse_if_any(self) -> None:
        if self._found:
            raise self.refusal()

    def refusal(self) -> InputError:
        lines = [f"{self._spelt(key)}: {self._spelt(message)}" for key, message in self._found]
        if len(lines) == 1:
            return InputError(self._prefix + lines[0])
        more = ["and more"] if self.are_many else []
        return InputError("\n  ".join([f"{self._prefix}{len(lines)} mistakes", *lines[:SHOWN], *more]))

    def _spelt(self, text: str) -> str:
        for key, spelling in self._spellings.items():
            text = text.replace(key, spelling)
        return text
