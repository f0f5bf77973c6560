"""The records that hold a belief. Loads are in packets per slot, and times in the unit of the durations."""

from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.records import Table

Row = TypeVar("Row", covariant=True)


class Tables(Protocol[Row]):
    """Several tables: one for each slice, unless it says otherwise."""

    def __getitem__(self, k: int) -> Table[Row]: ...


class Model:
    """What holds for the whole network."""

    traffic: int
    dispersion: float
    risk: float  # the probability of a mistake that is small enough to accept
    least_mass: float  # states less likely than this are kept at random
    slack: float  # loads nearer than this are equal: far above rounding, and far below a real difference
    slot: float
    harmless_lag: float  # so short a time moves no load by more than its cell blurs it anyway
    slots_per_look: int  # counts are weighed together where a single one says next to nothing
    tenant_step: float  # the longest time over which other tenants' flows join in one go; infinite without them
    longest_duration: float  # of the classes' means


class Clock:
    has_begun: bool
    now: float
    lag: float  # the belief is about a time this much earlier
    requests: int  # that have not yet added their doubt
    has_new_reading: bool  # a count that no request asked for has changed the cells


class SliceBelief:
    limit: float
    turnover: float  # the load that leaves or joins it in a unit of time when it is full
    jitter: float  # the variance that this adds to its load in a unit of time
    largest_rate: float  # of the classes that it can hold
    width: float  # of a cell
    density: float  # 1 / width
    cells: int
    block: int  # this many cells in a row act as one while none of them holds a state; a power of two
    open_from: int  # the cells from this one, and under the next, act on their own
    open_to: int
    places_per_cell: int  # a power of two
    used_from: int  # every place outside these two is free
    used_to: int
    doubt: float  # before the counts below
    suspicion: float  # how fast the doubt grows
    slots: float  # measured since the states last took the counts in
    packets: float
    unweighed: int  # how many of those slots the cells have yet to take in
    mean: float  # load
    admitted: int  # flows so far


class SliceClass:
    """A class of flows on one slice. One more, a cell wide, stands for load that no flows add up to."""

    rate: float
    duration: float
    allowed: bool
    rank: int  # the slice's position among those that the class is allowed
    threshold: float  # this and the tolerance are lessened where a cell blurs several loads
    tolerance: float  # at least twice the slack, which makes the comparisons strict at tolerance 0
    background: float  # other tenants' arrivals per unit of time, over all slices; 0 where it is not allowed
    portion: float  # its usual part of the load that it and the smaller classes carry here
    tag: int  # random
    by_size: int  # in row i, the class with the i-th highest rate
    fits: float  # the probability that there is room for a flow of it
    inflow: float  # other tenants' arrivals here per unit of time, while they fit


class State:
    mass: float  # its probability; 0 in a place that is free
    load: float
    tag: int  # the sum of its flows' tags, which tells states apart without comparing their flows
    holder: int  # in row i, the place of the i-th state with a flow of the class in hand


class Cell:
    """A short range of a slice's loads."""

    span: int  # how many cells it stands for: 1, a whole block, or 0 where an earlier cell stands for it
    load: float  # the mean of its states', or else its centre
    known: float  # its states' probability, before the latest counts
    doubt: float  # its part of the slice's doubt, likewise
    rated_at: float  # the load for which the next two hold
    silent: float  # d(0, load)
    single: float  # d(1, load)
    weight: float  # what the latest counts multiply its probability by
    mass: float  # its probability now
    below: float  # the probability of the lower cells
    moment: float  # their loads times their probabilities


class Admission:
    time: float
    class_index: int


class Belief(NamedTuple):
    model: Table[Model]
    clock: Table[Clock]
    slices: Table[SliceBelief]
    classes: Tables[SliceClass]
    cells: Tables[Cell]
    states: Tables[State]
    flows: NDArray[np.int32]  # by slice, place and class
    admissions: Tables[Admission]  # the latest, in a ring
    rng: Generator
