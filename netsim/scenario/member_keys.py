"""Keys that name one slice or class of another key, such as `network.capacity.critical`.

They can be set, swept and solved for. At each point they are merged into the whole key, which is all that is simulated.
"""

from collections.abc import Mapping

from netsim.keys.declaration import Each, EachKey, Key
from netsim.keys.members import Members, classes_of, slices_of
from netsim.scenario.mistakes import UNREADABLE
from netsim.scenario.settings import KEYS, key_named

LISTING_SLICES = ("network.capacity", "snapshots.loads", "snapshots.threshold")
# The keys that decide which slices or classes a point has.
MEMBER_KEYS = {
    Each.SLICE: ("network.slices", *LISTING_SLICES),
    Each.CLASS: ("network.traffic", "flows.traces", "flows.rates"),
}

Given = Mapping[str, object]


class Member:
    """One slice's or class's value of a key."""

    def __init__(self, whole: EachKey[object], name: str) -> None:
        self.whole, self.name = whole, name

    def key(self) -> Key[object]:
        whole = self.whole
        name, label = f"{whole.name}.{self.name}", f"{whole.label} of {self.name}"
        if whole.each is Each.SLICE and self.name.isdecimal():
            label = f"{whole.label} of slice {self.name}"
        return Key(name, whole.read_item, None, whole.meaning, label=label, unit=whole.unit, traits=whole.traits)

    def members(self, given: Given) -> Members:
        """Return the point's slices or classes. Raises a ValueError if it has none."""
        if members := members_at(given, self.whole.each):
            return members
        raise ValueError(f"names a {self.whole.each.value}, and the scenario has none")

    def merged(self, given: Given, value: object, item: object) -> object:
        """Return `value`, the whole key's, with this member's item replaced. Raises a ValueError that says why not."""
        members = self.members(given)
        index = members.index(self.name)
        if isinstance(value, dict | None):
            table = value or {}
            name = next((name for name in table if members.index(name) == index), str(members.name(index)))
            return table | {name: item}
        return [item if place == index else each for place, each in enumerate(members.spread(value))]


def member_named(name: str) -> Member | None:
    """Return the member that a dotted name stands for, if it is one.

    >>> member = member_named("flows.rates.video")
    >>> member.whole.name, member.name, member_named("flows.rates")
    ('flows.rates', 'video', None)
    """
    *words, member = name.split(".", 2)
    whole = KEYS.get(".".join(words))
    return Member(whole, member) if isinstance(whole, EachKey) else None


def whole_key(name: str) -> str:
    """Return the name of the key that this is a member of, or else the name itself."""
    return member.whole.name if (member := member_named(name)) else name


def declaration_of(name: str) -> Key[object] | None:
    """Return the declaration of a key or of a member of one. A user's own options have none."""
    return member.key() if (member := member_named(name)) else key_named(name)


def members_at(given: Given, each: Each) -> Members | None:
    """Return the slices or classes that a point's keys give, or None if they cannot be told."""
    if each is Each.CLASS:
        rates = given.get("flows.traces" if given.get("network.traffic") == "trace" else "flows.rates")
        return classes_of(rates) if isinstance(rates, list | dict) else None
    count = given.get("network.slices")
    return slices_of(count if isinstance(count, int) else None, *map(given.get, LISTING_SLICES))


def merge_members(given: Given, members: Mapping[str, Member]) -> tuple[dict[str, object], dict[str, str]]:
    """Return a point's keys with each member merged into its whole key, and what is wrong with any that cannot be."""
    merged, mistakes = {key: value for key, value in given.items() if key not in members}, {}
    for key, member in members.items():
        if key not in given:
            continue
        whole = member.whole.name
        value, merged[whole] = merged.get(whole), UNREADABLE
        if UNREADABLE not in (value, given[key], *map(given.get, MEMBER_KEYS[member.whole.each])):
            try:
                merged[whole] = member.merged(given, value, given[key])
            except ValueError as error:
                mistakes[key] = str(error)
    return merged, mistakes
