"""The policies that a scenario names, and the options that each of them gets."""

import inspect
import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from netsim.common.text import printable, suggestion
from netsim.controllers.declaration import ControllerConfig, ControllerObject, UserCode
from netsim.controllers.registry import CONTROLLERS
from netsim.controllers.user_classes import config_of_class, defined_at
from netsim.errors import InputError
from netsim.keys.members import numbered
from netsim.keys.quantities import mapped
from netsim.model import limits
from netsim.scenario.files import find_file
from netsim.scenario.inputs.finding import FileFinder, kept_apart
from netsim.scenario.inputs.named_classes import NamedClass, find_class
from netsim.scenario.inputs.options import ClassWithOptions, OptionFile
from netsim.scenario.inputs.passed_classes import PassedClass, name_of
from netsim.scenario.mistakes import UNREADABLE, Mistakes
from netsim.scenario.settings import OPTIONS, ControllerKeys, is_option

_POLICY = ControllerKeys.policy


class LoadedPolicy(NamedTuple):
    config: type[ControllerConfig] | None  # None if the policy is a mistake
    user_code: UserCode | None = None
    options: frozenset[str] = frozenset()  # the keys that a user's class takes


class UserClass:
    """What a scenario needs to know of a user's class or object."""

    def __init__(self, source: NamedClass | PassedClass, label: str) -> None:
        self.source, self.label, self.is_object = source, label, isinstance(source.loaded, ControllerObject)
        self.config: type[ControllerConfig] = source.loaded.config if self.is_object else config_of_class(source.loaded)
        self.copy_label = ""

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
        method = getattr(loaded, "choose", None) or getattr(loaded, "decide", None)
        return f"{loaded.__name__}{place if in_a_file else defined_at(method)}"


class Policies:
    """Loads each of a user's classes, and each file that their options name, once."""

    def __init__(self, finder: FileFinder) -> None:
        self._finder = finder
        self._classes: dict[object, UserClass] = {}
        self._names: list[str] = []
        self._object_names: Counter[str] = Counter()
        self._files: dict[tuple[str, str], OptionFile | None] = {}
        self.notes: list[str] = []

    def load(self, points: Sequence[Mapping[str, object]], mistakes: Mistakes) -> list[LoadedPolicy]:
        """Load the policy of each point, from the keys that are given there."""
        policies = [point.get(_POLICY.name, _POLICY.default) for point in points]
        self._object_names.update(
            name_of(each) for each in set(policies) - self._classes.keys() if isinstance(each, ControllerObject)
        )
        for policy in dict.fromkeys(policies):
            if policy is not UNREADABLE and policy not in CONTROLLERS and policy not in self._classes:
                try:
                    self._classes[policy] = self._find(policy)
                except InputError as error:
                    mistakes.add(_POLICY.name, str(error))
        self._tell_copies_apart()
        loaded, offered = [], dict[str, dict[UserClass, None]]()
        for policy, point in zip(policies, points, strict=True):
            if (user := self._classes.get(policy)) is None:
                loaded.append(LoadedPolicy(CONTROLLERS.get(policy) if isinstance(policy, str) else None))
                continue
            if user.is_object:
                loaded.append(LoadedPolicy(user.config, ClassWithOptions(user.source, (), user.copy_label)))
                continue
            options = {key.removeprefix(f"{OPTIONS}."): value for key, value in point.items() if is_option(key)}
            loaded.append(self._with_options(user, options, mistakes))
            for name in options:
                offered.setdefault(name, {})[user] = None
        # Classes may be swept side by side, each with its own options, so an option is unknown only if none takes it.
        for name, classes in offered.items():
            if not any(user.takes(name) for user in classes):
                user = next(iter(classes))
                takes = f"{suggestion(name, user.options)}; it takes {', '.join(user.options) or 'none'}"
                mistakes.add(f"{OPTIONS}.{name}", f"is not an option of {user.place}{takes}")
        return loaded

    def _find(self, policy: object) -> UserClass:
        if isinstance(policy, str):
            kept, name = kept_apart(policy)
            folders = [folder / kept for folder in self._finder.folders(_POLICY.name, policy)]
            named = find_class(name, folders)
            self._names.append(str(self._finder.as_first_written(policy)))
            source = self._with_what_it_loaded(named) if isinstance(named.loaded, ControllerObject) else named
        else:
            source = PassedClass(policy)
            self._names.append(_with_digest(source) if self._object_names[source.name] > 1 else source.name)
        return UserClass(source, numbered(self._names)[-1])

    def _tell_copies_apart(self) -> None:
        """Keep apart the results of one file's copies in two folders, since each may open a model beside it."""
        named = {user: user.source for user in self._classes.values() if isinstance(user.source, NamedClass)}
        copies = Counter(digest for digest, _ in {(each.fingerprint(), each.imports.root) for each in named.values()})
        for user, source in named.items():
            user.copy_label = user.label if copies[source.fingerprint()] > 1 else ""

    def _with_what_it_loaded(self, source: NamedClass) -> NamedClass | PassedClass:
        """Take an agent by its pickle, which unlike its file changes when the model that it loads is retrained."""
        passed = PassedClass(source.loaded, source.imports)
        if isinstance(passed.pickled.data, bytes):
            return passed
        unnoticed = "so a change to the files that it loads is not noticed; then use --fresh"
        self.notes.append(printable(f"{_POLICY.name}: {source.name} cannot be pickled, {unnoticed}"))
        return source

    def _with_options(self, user: UserClass, options: dict[str, object], mistakes: Mistakes) -> LoadedPolicy:
        for name in user.required:
            if name not in options:
                mistakes.add(f"{OPTIONS}.{name}", f"is required by {user.place}; set it")
        taken = {}
        for name in sorted(filter(user.takes, options)):
            try:
                taken[name] = self._with_files(f"{OPTIONS}.{name}", options[name])
            except InputError as error:
                mistakes.add(f"{OPTIONS}.{name}", str(error))
        code = ClassWithOptions(user.source, tuple(taken.items()), user.copy_label)
        return LoadedPolicy(user.config, code, frozenset(f"{OPTIONS}.{name}" for name in taken))

    def _with_files(self, key: str, value: object) -> object:
        def followed(item: object) -> object:
            if isinstance(item, str) and (key, item) not in self._files:
                self._files[key, item] = self._read_file(key, item)
            return self.option_file(key, item) or item

        return mapped(value, followed)

    def _read_file(self, key: str, text: str) -> OptionFile | None:
        """Read the file that an option's text names, if any. A bare word is looked for only in the current folder."""
        folders = self._finder.folders(key, text)
        if not kept_apart(text)[0]:
            folders = [Path(), *folders] if "." in text or "/" in text else [Path()]
        try:
            path = find_file(text, folders)
            if not os.path.isfile(path):  # noqa: PTH113 (Path's may raise)
                return None
            if path.stat().st_size <= limits.OPTION_FILE_BYTES:
                return OptionFile.read(text, path)
            reason = f"is over {limits.OPTION_FILE_BYTES // 10**6} MB"
        except ValueError:  # no file can have such a name
            return None
        except OSError as error:
            reason = f"cannot be read ({error.strerror})"
        self.notes.append(printable(f"{key}: {text} {reason}, so a change to it is not noticed; then use --fresh"))
        return None

    def option_file(self, key: str, item: object) -> OptionFile | None:
        """Return the file that an item of an option names, if it names one."""
        return self._files.get((key, item)) if isinstance(item, str) else None

    def label(self, policy: object) -> str:
        """Return a name that no other policy of the study has."""
        return self._classes[policy].label if policy in self._classes else str(policy)

    def user_class(self, policy: object) -> UserClass | None:
        return self._classes.get(policy)


def label_among(policy: type | ControllerObject, labels: Collection[str]) -> str:
    """Return the label that a class or an agent has in a study whose policies have these labels."""
    source = PassedClass(policy)
    has_namesakes = any(label.startswith(f"{source.name}#") for label in labels)
    return _with_digest(source) if has_namesakes else source.name


def _with_digest(source: PassedClass) -> str:
    """Return a label that tells namesakes apart. Unlike a number, it can be worked out from the agent alone."""
    return f"{source.name}#{source.fingerprint()[:6]}"
