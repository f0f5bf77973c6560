"""All that passes between a controller and what runs it: a simulation, or a live network.

An *answer* is a slice's number, BLOCK, or NO_ANSWER while the controller wants to measure on. An admission
is carried out at once: at the request's time, plus a slot's length for each slot measured.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.random import Generator

from netsim.model.problem import NO_ANSWER, AdmissionProblem

if TYPE_CHECKING:
    from netsim.inference.probe import Probe

BAND = 0.9  # the probability between the low and the high end of a controller's estimate of a load


def slots_in_time(patience: float) -> int:
    """Return how many slots end before a patience, given in slots, runs out."""
    return max(math.ceil(patience - 1e-6) - 1, 0)  # rounding must not gain a slot


class KnownClass(NamedTuple):
    """A class of flows. A decision on fixed loads has one, with no name and no rate."""

    problem: AdmissionProblem
    name: str = ""
    rate: Fraction = Fraction(0)  # the true mean, which only a controller that models the traffic may assume
    peak: Fraction = Fraction(0)  # the declared rate, if the scenario gives one
    declared_rate: Fraction = Fraction(0)
    reward: float = 1.0


class TrueState(NamedTuple):
    """What is on the slices, other tenants and outside loads included. The simulation changes the lists in place."""

    loads: Sequence[int]  # of each slice, in steps
    flows: Sequence[Sequence[int]]  # `flows[k][class_index]`; empty for a decision on fixed loads
    step: Fraction  # it is finer than the context's with conditions or `flows.rate_cv`


@dataclass(frozen=True)
class ControllerContext:
    """What a controller is told as it starts."""

    classes: tuple[KnownClass, ...]
    rng: Generator  # its own stream, so that its draws change no flow
    max_slots: int
    limits: tuple[Fraction, ...] = ()  # what each slice's load must stay under; none without flows
    step: Fraction = Fraction(1)  # every class's rate is a whole number of these
    slot: float = 0.0
    starts_empty: bool = True
    true_state: TrueState | None = None  # only for a controller that declares `sees_true_state`
    inclusive_limits: tuple[Fraction, ...] = ()  # with `network.inclusive`, what a load may equal; `limits` lie past
    start_time: float = 0.0


class BaseController(ABC):
    """Lives through a replication, and decides one request at a time."""

    sample_slots = 0
    """Above 0, it measures every slice all the time, and `sample` is called once in so many slots."""

    notes: Mapping[str, float] = MappingProxyType({})
    """What it has noted of the open decision, for the columns `note.NAME`."""

    @abstractmethod
    def begin(self, class_index: int, time: float) -> int:
        """Take up a request of some class, and give up any that is still open. Returns the answer."""

    def deadline(self, slots: int) -> int:
        """Hear, right after `begin`, that the request's patience allows at most so many slots. Returns the answer."""
        return NO_ANSWER

    def choose(self) -> int:
        """Return the slice to measure next, while there is no answer."""
        raise NotImplementedError(f"{type(self).__name__} answers at once")

    def observe(self, k: int, count: int) -> int:
        """Take one slot's count. Returns the answer."""
        raise NotImplementedError(f"{type(self).__name__} answers at once")

    def measure(self, probe: "Probe", slots: int) -> tuple[int, int]:
        """Choose and observe for up to so many slots. Returns the answer, and the slots used.

        A controller overrides this only to do the same faster.
        """
        for used in range(1, slots + 1):
            k = self.choose()
            answer = self.observe(k, probe.count(k))
            if answer != NO_ANSWER:
                return answer, used
        return NO_ANSWER, slots

    def give_up(self) -> None:  # noqa: B027 (most controllers need only the next `begin`)
        """The open request has ended without an answer, at `max_slots` or because its patience ran out."""

    def placed(self, k: int, class_index: int) -> None:
        """Hear that a steady start or a pre-emption has put a flow on slice k, if it declares `hears_departures`."""
        raise NotImplementedError(f"{type(self).__name__} keeps no account of its flows")

    def departed(self, k: int, class_index: int) -> None:
        """Hear that one of its flows has ended or been cut, if it declares `hears_departures`."""
        raise NotImplementedError(f"{type(self).__name__} keeps no account of its flows")

    def sample(self, packets: Sequence[int]) -> None:
        """Take each slice's packets in the last `sample_slots` slots."""
        raise NotImplementedError(f"{type(self).__name__} measures only on request")

    def next_poll(self) -> tuple[float, int] | None:
        """Return the time and the slice of the next slot that it wants measured, if it has a `poll_rate`."""
        return None

    def counted(self, k: int, count: int, time: float, slots: float) -> None:
        """Take slice k's packets in so many slots that end at this time, which no request has asked for."""
        raise NotImplementedError(f"{type(self).__name__} measures only on request")

    def belief(self) -> tuple[list[float], list[float]] | None:
        """Return the low and the high ends of where it takes each slice's load to be, if it keeps such a belief."""
        return None

    def starves_a_slice(self) -> bool:
        """Return whether the open decision has all but ignored some slice."""
        return False


class LiveController(BaseController):
    """A controller that remembers, and that `netsim.Memory` can run on a live network, save and restore."""

    def compile(self) -> None:
        """Do any slow first-time work now, so that no request or count waits for it."""

    @abstractmethod
    def loads(self, time: float) -> list[tuple[float, float, float]]:
        """Return each slice's estimated load at `time`, and the low and high ends of its band. This changes nothing."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Return all that it has learned, as values that JSON can hold. The context's generator is saved separately."""

    @abstractmethod
    def restore(self, state: Mapping[str, Any]) -> None:
        """Take over the `state` of a controller that was started alike. Raises ValueError if it does not fit."""
