"""The states of a network's Markov decision process: how many there are, their numbers, and the moves between them.

A state says how many flows each slice has of each kind. Three things keep the states few:

- Classes that differ only in reward or arrival rate are one *kind*, since their flows are alike once admitted.
- Slices that take the same flows form a *group*, and it does not matter which of them is in which state.
- Classes that share no slice are in different *subnetworks*, which are solved one at a time.
"""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


class Demand(NamedTuple):
    """A class of flows."""

    size: int  # its rate, in steps
    mean_duration: float
    allowed: tuple[int, ...]  # slices
    arrival_rate: float
    reward: float


class Kind(NamedTuple):
    size: int
    mean_duration: float
    classes: tuple[int, ...]


class Group(NamedTuple):
    slices: tuple[int, ...]
    room: int  # the highest load that fits on each, in steps
    kinds: tuple[Kind, ...]  # the largest first


Subnetwork = tuple[Group, ...]


def subnetworks(rooms: Sequence[int], demands: Sequence[Demand]) -> list[Subnetwork]:
    """Split a network into parts that share nothing. A class that never arrives, or fits nowhere, is in none."""
    alike: dict[tuple[int, float, tuple[int, ...]], list[int]] = defaultdict(list)
    for class_index, demand in enumerate(demands):
        if demand.arrival_rate:
            usable = tuple(k for k in demand.allowed if demand.size <= rooms[k])
            alike[demand.size, demand.mean_duration, usable].append(class_index)
    kinds_on: dict[int, list[Kind]] = defaultdict(list)
    for (size, duration, usable), classes in sorted(alike.items(), reverse=True):
        for k in usable:
            kinds_on[k].append(Kind(size, duration, tuple(classes)))
    equal: dict[tuple[int, tuple[Kind, ...]], list[int]] = defaultdict(list)
    for k, kinds in sorted(kinds_on.items()):
        unit = math.gcd(*(kind.size for kind in kinds))
        equal[rooms[k] - rooms[k] % unit, tuple(kinds)].append(k)
    parts: dict[frozenset[Kind], Subnetwork] = {}
    for (room, taken), slices in equal.items():
        touched = [others for others in parts if not others.isdisjoint(taken)]
        groups = [group for others in touched for group in parts.pop(others)]
        parts[frozenset(taken).union(*touched)] = (*groups, Group(tuple(slices), room, taken))
    return list(parts.values())


def count_states(subnetwork: Subnetwork, enough: int) -> tuple[int, bool]:
    """Return the number of states, and whether it is exact. Past `enough`, a slow count stops at a lower bound."""
    total, is_exact = 1, True
    for number, (slices, room, kinds) in enumerate(subnetwork):
        if total > enough and number > 20:
            return total, False
        count, finished = _count_slice_states(room, tuple(kind.size for kind in kinds), enough)
        total, is_exact = total * math.comb(count + len(slices) - 1, len(slices)), is_exact and finished
    return total, is_exact


@functools.lru_cache(256)
def _count_slice_states(room: int, sizes: tuple[int, ...], enough: int) -> tuple[int, bool]:
    ways, work = Counter({room: 1}), 0  # to fill the slice so far, by the room that they leave
    for size in sizes[:-1]:
        work += sum(left // size + 1 for left in ways)
        count = sum(number * (left // size + 1) for left, number in ways.items())
        if count > enough and work > 100_000:
            return count, False
        following: Counter[int] = Counter()
        for left, number in ways.items():
            for rest in range(left, -1, -size):
                following[rest] += number
        ways = following
    return sum(number * (left // sizes[-1] + 1) for left, number in ways.items()), True


class SliceStates:
    """The ways to fill one slice of a group, numbered in dictionary order of their flows of each kind."""

    def __init__(self, group: Group) -> None:
        self._first: list[Integers] = []  # for each kind: where each filling by the earlier kinds goes on
        left = np.array([group.room], np.int64 if group.room < 2**62 else object)
        for kind in group.kinds:
            choices = (left // kind.size + 1).astype(np.int64)
            self._first.append(np.cumsum(choices) - choices)
            parent, flows = _parents_and_places(self._first[-1], int(choices.sum()))
            left = left[parent] - flows.astype(left.dtype) * kind.size
        self._group, self._left, self.count = group, left, len(left)

    def number(self, flows: Sequence[int]) -> int:
        """Return the number of the state that has these flows of each class."""
        state = 0
        for first, kind in zip(self._first, self._group.kinds, strict=True):
            state = int(first[state]) + sum(flows[class_index] for class_index in kind.classes)
        return state

    def admissions(self) -> Iterator[tuple[Kind, Integers, Integers, Integers]]:
        """For each kind, give the states where a flow fits, those that it leads to, and their flows of that kind."""
        ancestor, count = np.arange(self.count), self.count
        for first, kind in reversed(list(zip(self._first, self._group.kinds, strict=True))):
            parent, flows = _parents_and_places(first, count)
            ancestor, flows, count = parent[ancestor], flows[ancestor], len(first)
            # Adding a flow keeps the order of states, and leads to exactly those that have such a flow.
            after = np.flatnonzero(flows)
            yield kind, np.flatnonzero(self._left >= kind.size), after, flows[after]


def _parents_and_places(first: Integers, count: int) -> tuple[Integers, Integers]:
    """Return the run of each of `count` items, and its place in that run. The runs start at `first`."""
    parent = np.repeat(np.arange(len(first)), np.diff(first, append=count))
    return parent, np.arange(count) - first[parent]


def _joins(slice_states: int, slices: int) -> tuple[Integers, Integers]:
    """Build two tables, by the state of all but one of a group's slices and by the state of the last one.

    The first has the group's state, and the second how many of its slices are in the last one's state. A group's states
    are multisets, numbered by the combinatorial number system, as in `StateSpace.locate`.
    """
    last = np.arange(slice_states)
    joined, copies = last[None, :], np.ones((1, slice_states), np.int64)
    below = last  # for each slice state, the multisets whose members are all lower
    for size in range(1, slices):
        highest, rest = _parents_and_places(below, math.comb(slice_states + size - 1, size))
        below = np.cumsum(below)
        is_highest = last >= highest[:, None]
        joined = np.where(is_highest, np.arange(len(rest))[:, None] + below, joined[rest] + below[highest, None])
        copies = copies[rest] + (last == highest[:, None])
    return joined, copies


class Moves(NamedTuple):
    """Every admission that fits, in order of the state before it. Each leads to a state with a higher number."""

    first: Integers  # the moves from state n are those from first[n] up to first[n + 1]
    after: NDArray[np.int32]
    kind: NDArray[np.int32]  # its number in `StateSpace.kinds`
    place: NDArray[np.int32]  # the group and the slice state on which it admits, as `StateSpace.locate` names them
    departure_rate: NDArray[np.float64]  # of the move back


class StateSpace:
    """The states of one subnetwork. State 0 is the empty one."""

    def __init__(self, subnetwork: Subnetwork) -> None:
        self.groups = [(group, SliceStates(group)) for group in subnetwork]
        self.kinds = list(dict.fromkeys(kind for group in subnetwork for kind in group.kinds))
        self._counts = [math.comb(each.count + len(group.slices) - 1, len(group.slices)) for group, each in self.groups]
        self.count = math.prod(self._counts)
        self.dimensions = sum(len(group.slices) * len(group.kinds) for group in subnetwork)
        self.most_flows = sum(len(group.slices) * (group.room // group.kinds[-1].size) for group in subnetwork)

    def locate(self, flows: Sequence[Sequence[int]]) -> tuple[int, dict[int, int]]:
        """Return the state with `flows[k][class_index]` flows, and the place of each slice k."""
        state = 0
        places: dict[int, int] = {}
        for number, (group, slice_states) in enumerate(self.groups):
            own = {k: slice_states.number(flows[k]) for k in group.slices}
            rank = sum(math.comb(each + i, i + 1) for i, each in enumerate(sorted(own.values())))
            state = state * self._counts[number] + rank
            places |= {k: each * len(self.groups) + number for k, each in own.items()}
        return state, places

    def moves(self) -> Moves:
        before, after, kind, place, rate = (np.concatenate(column) for column in zip(*self._moves(), strict=True))
        order = np.argsort(before, kind="stable")
        first = np.concatenate([[0], np.cumsum(np.bincount(before, minlength=self.count))])
        return Moves(first, after[order], kind[order], place[order], rate[order])

    def _moves(self) -> Iterator[list[NDArray[np.int32 | np.float64]]]:
        for number, (group, slice_states) in enumerate(self.groups):
            joined, copies = _joins(slice_states.count, len(group.slices))
            stride = math.prod(self._counts[number + 1 :])
            # The states in which this group is empty: one for each state of the other groups.
            others = np.arange(self.count).reshape(-1, self._counts[number], stride)[:, 0].reshape(-1, 1, 1)
            for kind, before, after, flows in slice_states.admissions():
                *integers, rate = np.broadcast_arrays(
                    others + stride * joined[:, before],
                    others + stride * joined[:, after],
                    self.kinds.index(kind),
                    before * len(self.groups) + number,
                    copies[:, after] * flows / kind.mean_duration,
                )
                yield [*(column.astype(np.int32).ravel() for column in integers), rate.ravel()]


class Policy(NamedTuple):
    """The best answers in a subnetwork, and what they lose."""

    space: StateSpace
    places: dict[int, NDArray[np.int32]]  # for each class, the place to admit on in each state; −1 to block
    relative_costs: NDArray[np.float64]  # h of each state, in the unit of the rewards
    lost_reward: float  # per unit of time
    blocked: float  # flows per unit of time
