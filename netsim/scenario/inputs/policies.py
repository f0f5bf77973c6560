"""The policies that a scenario names, and the options that each of them gets."""

from pathlib import Path
from typing import Any

from netsim.common.text import suggestion
from netsim.errors import InputError
from netsim.keys.members import numbered
from netsim.scenario.inputs.kept import kept_apart
from netsim.scenario.inputs.named_classes import NamedClass, find_class
from netsim.scenario.inputs.passed_classes import PassedClass
from netsim.scenario.inputs.user_classes import ClassWithOptions, UserClass
from netsim.scenario.methods import BUILT_IN, OWN
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.scenario.settings import OPTIONS


class Policies:
    def __init__(self, folders: list[Path], mistakes: Mistakes) -> None:
        self._folders, self._mistakes = folders, mistakes
        self._classes: dict[str | type, UserClass] = {}
        self._names: list[str] = []

    def read(self, points: list[dict[str, Any]], option_keys: list[str]) -> None:
        """Give each point its `wiring`, and its `code` if the policy is a user's."""
        for policy in dict.fromkeys(point["controller.policy"] for point in points):
            if policy is not UNREADABLE and policy not in BUILT_IN:
                try:
                    self._classes[policy] = self._find(policy)
                except InputError as error:
                    self._mistakes.add("controller.policy", str(error))
        offered: dict[str, dict[UserClass, None]] = {}
        for point in points:
            own = self._classes.get(point["controller.policy"])
            point["wiring"] = OWN[own.method] if own else BUILT_IN.get(point["controller.policy"], UNREADABLE)
            point["code"] = None
            if own:
                options = {key.removeprefix(f"{OPTIONS}."): point[key] for key in option_keys if key in point}
                point["code"] = self._code(own, options)
                for name in options:
                    offered.setdefault(name, {})[own] = None
        # Classes may be swept side by side, each with its own options, so an option is unknown only if none takes it.
        for name, classes in offered.items():
            if not any(own.takes(name) for own in classes):
                self._mistakes.add(f"{OPTIONS}.{name}", _unknown(name, next(iter(classes))))

    def _find(self, policy: str | type) -> UserClass:
        if isinstance(policy, type):
            source: NamedClass | PassedClass = PassedClass(policy)
        else:
            kept, name = kept_apart(policy)
            source = find_class(name, [folder / kept for folder in self._folders])
        self._names.append(source.name)
        return UserClass(source, numbered(self._names)[-1])

    def _code(self, own: UserClass, options: dict[str, Any]) -> ClassWithOptions:
        for name in own.required:
            if name not in options:
                self._mistakes.add(f"{OPTIONS}.{name}", f"is required by {own.place}; set it")
        return ClassWithOptions(own.source, tuple(sorted(item for item in options.items() if own.takes(item[0]))))

    def label(self, policy: str | type) -> str:
        """A name that no other policy of the study has."""
        return self._classes[policy].label if policy in self._classes else str(policy)

    def user_class(self, policy: str | type) -> UserClass | None:
        return self._classes.get(policy)


def _unknown(option: str, own: UserClass) -> str:
    takes = ", ".join(own.options) or "none"
    return f"is not an option of {own.place}{suggestion(option, own.options)}; it takes {takes}"
