"""The records of one decision, for compiled code.

Only the allowed slices have a row. With K of them an *answer* is here a row's number, or K for blocking. A
*part* of its evidence is numbered by row too: under "admit on k", part k is the slice's own and part j is
against *rival* j, a slice that might be the better choice.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.inference.records import Table

MIXTURE_POINTS = 32
MixtureColumn = Annotated[NDArray[np.float64], MIXTURE_POINTS]


class Problem:
    traffic: int
    criterion: int
    preference: float
    has_rivals: bool
    is_ordered: bool
    block_is_free: bool  # no loads make "block" wrong


class Slice:
    """One allowed slice. Its loads and counts are divided by the dispersion throughout."""

    number: int  # in the network
    rank: int  # its place among the allowed slices, which the shuffle of the rows does not change
    mixture: int
    threshold: float
    tolerance: float
    clearance: float  # threshold − tolerance, rounded once: at or under it the slice is *clear*, and blocking wrong
    can_be_clear: bool
    slots: float
    packets: float
    estimate: float  # 0 until measured
    weight: float
    need: float  # slots that the answer being solved for takes on this slice


class Answer:
    weakest: int  # the part that held this answer back when all were last compared
    wanted: int  # the slice that adds most to that part
    gated: bool  # its evidence has passed the level, and only its certificate is short
    strength: float  # of that part, at the time
    own_need: float  # slots on its own slice at the last solve, where the next one starts


class Mixture:
    """The mixture of the `certified` rule, shared by slices with one threshold and tolerance."""

    points: int
    theta: MixtureColumn
    log_weight: MixtureColumn
    rise: MixtureColumn  # e^θ − 1
    fall: MixtureColumn  # e^−θ − 1


class Rules:
    """How to measure and when to stop."""

    stopping: int
    exploration: int
    refresh: float
    dispersion: float
    base_level: float  # the part of the stopping level that does not depend on time


class Progress:
    slots: int
    level: float  # the stopping level when it was last needed; the true one is never lower
    next_refresh: float
    fed_until: float  # no slice can be starved before this slot
    any_gated: bool  # false only if no answer is
    leader: int  # the answer that the sampling rule works toward
    next_in_turn: int


class DecisionState(NamedTuple):
    """All that a sampling rule or a stopping rule reads and writes during one decision."""

    problem: Problem
    rules: Rules
    progress: Progress
    slices: Table[Slice]
    answers: Table[Answer]
    mixtures: Table[Mixture]
