"""The search for a boundary: which value to look at next, and with how many replications.

It knows nothing of scenarios. It is told each limited column as a multiple of its limit, so 1 is always the limit.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from netsim.results.metrics import Estimate

ERROR = 0.05  # the chance that any look of a search passes a value wrongly; the same for failing one
TYPICAL_LOOKS = 30  # half of ERROR is spent on these, and the other half on all later ones

STEPS = (2, 2, 2, 2, 4)  # the factors by which it moves away from the start
FURTHER_STEPS = (4, 4, 4)  # taken only while they clearly lead toward the limit
MOST_VALUES = 100
MOST_GIVEN_UP = 4  # values that had all their replications and are still unsure
EXACT_WITHIN = 0.001  # a formula costs nothing, so its boundary is narrowed at least this far
NEIGHBOUR_EFFORT = 10  # times the least replications: what a whole number gets once the bracket is within its share


class Verdict(StrEnum):
    PASSES = "passes"
    FAILS = "fails"
    UNSURE = "unsure"


class Ending(Enum):
    FOUND = auto()
    NOTHING_PASSES = auto()
    EVERYTHING_PASSES = auto()
    RAN_OUT = auto()  # of replications


class Look(NamedTuple):
    value: float
    replications: int  # in all, with those that the value has had
    tail: float  # the chance that either end of this look's intervals may have of being wrong


@dataclass(frozen=True)
class Trial:
    """What the latest look at a value showed."""

    value: float
    replications: int  # none if a formula gave every column
    ratios: Mapping[str, Estimate]  # each limited column over its limit

    @property
    def is_exact(self) -> bool:
        return not self.replications

    @cached_property
    def worst(self) -> Estimate:
        """The highest ratio. A column that is undefined shows nothing, and so never lets a value pass."""
        known = [Estimate(math.inf, 0, math.inf) if math.isnan(it.high) else it for it in self.ratios.values()]
        return Estimate(*map(max, zip(*known, strict=True)))

    @cached_property
    def verdict(self) -> Verdict:
        return Verdict.PASSES if self.worst.high <= 1 else Verdict.FAILS if self.worst.low > 1 else Verdict.UNSURE

    @property
    def broken(self) -> list[str]:
        """The columns that are clearly over their limits, the furthest first."""
        return sorted((name for name, it in self.ratios.items() if it.low > 1), key=lambda n: -self.ratios[n].value)


@dataclass(frozen=True)
class Axis:
    """The values that a search may try."""

    start: float
    scale: float  # a typical size, for where a value is 0
    between: tuple[float, float] | None = None
    is_whole: bool = False
    wants_more: bool = False  # whether the highest passing value is probably the one asked for; it orders the search
    allows: Callable[[float], bool] = lambda value: value > 0

    def outward(self, sign: int) -> Iterator[tuple[float, bool]]:
        """Yield ever further values on one side of the start, each with whether it is one of the further steps."""
        value = self.start
        if value * sign < 0 and self.allows(0):  # factors would never get there
            yield from ((each, False) for each in dict.fromkeys([self.rounded(value / 2), 0.0]) if each != value)
            value = 0.0
        for number, factor in enumerate(STEPS + FURTHER_STEPS):
            if not value:
                wishes = [sign * self.scale / 4**attempt for attempt in range(4)]
            else:  # near the end of the key's range, the step is shortened
                wishes = [value * factor ** (math.copysign(1, value * sign) / 2**attempt) for attempt in range(4)]
            wishes = [self.rounded(wish) for wish in wishes]
            further = next((wish for wish in wishes if wish != value and self.allows(wish)), None)
            if further is None:
                return
            yield (value := further), number >= len(STEPS)

    def rounded(self, value: float) -> float:
        return float(round(value)) if self.is_whole else roundest(0.99 * value, 1.01 * value)


class Answer(NamedTuple):
    ending: Ending
    passing: Trial | None  # the nearest to the boundary
    failing: Trial | None


class Search:
    """Call `record` with the outcome of each `next_look`, until there is none. Then `answer` has the result.

    Each look spends a part of `ERROR`, and the parts add up to no more than that, however many looks there are.
    """

    def __init__(self, axis: Axis, within: float, least_replications: int, most_replications: int) -> None:
        self._axis, self._within, self._least, self._most = axis, within, least_replications, most_replications
        self._trials: dict[float, Trial] = {}
        self._looks = 0
        self._outward = {sign: axis.outward(sign) for sign in (-1, 1)}

    @property
    def trials(self) -> list[Trial]:
        """The latest trial of each value, by rising value."""
        return [self._trials[value] for value in sorted(self._trials)]

    def next_look(self) -> Look | None:
        value = self._next_value() if len(self._trials) < MOST_VALUES else None
        if value is None:
            return None
        if value in self._trials:
            value = self._nearer_than(self._trials[value])
        place = TYPICAL_LOOKS + self._looks
        return Look(value, self._replications_for(value), ERROR * TYPICAL_LOOKS / (place * (place + 1)))

    def record(self, trial: Trial) -> None:
        self._looks += 1
        self._trials[trial.value] = trial

    @property
    def answer(self) -> Answer:
        if ends := self._bracket():
            return Answer(Ending.FOUND if self._are_close(*ends) else Ending.RAN_OUT, *ends)
        passing, failing = self._nearest_limit(Verdict.PASSES), self._nearest_limit(Verdict.FAILS)
        if self._given_up() or not (passing or failing):
            return Answer(Ending.RAN_OUT, passing, failing)
        return Answer(Ending.EVERYTHING_PASSES if passing else Ending.NOTHING_PASSES, passing, failing)

    def _with(self, verdict: Verdict) -> list[Trial]:
        return [trial for trial in self.trials if trial.verdict is verdict]

    def _given_up(self) -> list[Trial]:
        return [trial for trial in self._with(Verdict.UNSURE) if trial.replications >= self._most]

    def _open(self) -> list[Trial]:
        return [trial for trial in self._with(Verdict.UNSURE) if trial.replications < self._most]

    def _nearest_limit(self, verdict: Verdict) -> Trial | None:
        """Return the trial with this verdict that is nearest its limits. Ties go toward the expected boundary."""
        toward = 1 if self._axis.wants_more else -1
        nearest = max if verdict is Verdict.PASSES else min
        return nearest(self._with(verdict), key=lambda it: (it.worst.value, toward * it.value), default=None)

    def _bracket(self) -> tuple[Trial, Trial] | None:
        """Return a passing and a failing trial with no verdict between them: of several pairs, the one wanted."""
        decided = [trial for trial in self.trials if trial.verdict is not Verdict.UNSURE]
        decided = decided if self._axis.wants_more else decided[::-1]
        changes = [(one, other) for one, other in pairwise(decided) if one.verdict != other.verdict]
        if not changes:
            return None
        return next((pair for pair in changes if pair[0].verdict is Verdict.PASSES), changes[0][::-1])

    def _are_close(self, one: Trial, other: Trial) -> bool:
        if self._axis.is_whole and (abs(one.value - other.value) <= 1 or one.value * other.value <= 0):
            return abs(one.value - other.value) <= 1
        return self._span(one, other).allowance >= 1

    def _span(self, start: Trial, end: Trial) -> "_Span":
        within = min(self._within, EXACT_WITHIN) if start.is_exact and end.is_exact else self._within
        return _Span(start.value, end.value, within, self._axis.scale)

    def _next_value(self) -> float | None:
        for first in self._axis.between or (self._axis.start,):
            if first not in self._trials:
                return first
        if ends := self._bracket():
            if (value := self._toward_the_wanted_boundary(*ends)) is not None:
                return value
            if self._axis.is_whole and self._span(*ends).allowance >= 1:
                return self._toward_neighbours(*ends)
            return None if self._are_close(*ends) else self._inside(*ends)
        value = self._toward(Verdict.FAILS if self._with(Verdict.PASSES) else Verdict.PASSES)
        passing, unsure = self._nearest_limit(Verdict.PASSES), self._given_up()
        if value is None and passing and unsure:  # nothing clearly fails, but the answer can still be improved
            edge = min(unsure, key=lambda trial: abs(trial.value - passing.value))
            return None if self._are_close(passing, edge) else self._inside(passing, edge)
        return value

    def _nearer_than(self, trial: Trial) -> float:
        """Choose the value to look at in place of a trial that needs more replications.

        Where events come in rare bursts, a value at which none was seen takes many replications to pass, however
        far it is from the boundary. So first move toward the nearest failing value for as long as none is seen.
        """
        failing = min(self._with(Verdict.FAILS), key=lambda it: abs(it.value - trial.value), default=None)
        if failing is None or trial.worst.value > 0:
            return trial.value
        onward = self.trials[:: 1 if failing.value > trial.value else -1]
        for nearer in onward[onward.index(trial) + 1 :]:
            if nearer.worst.value > 0 or nearer not in self._open():
                break
            trial = nearer
        span = self._span(trial, nearer)
        middle = self._value_in(span, 0.45, 0.55) if span.allowance < 1 / 2 else None
        return trial.value if middle is None else middle

    # Finding a bracket.

    def _toward(self, wanted: Verdict) -> float | None:
        """Choose a value that may give the verdict that no value has yet."""
        passing = wanted is Verdict.PASSES
        best = (min if passing else max)(self._open(), key=lambda trial: trial.worst.value, default=None)
        if best and (best.worst.value < 1 / 2 if passing else 2 < best.worst.value < math.inf):
            return best.value
        if passing and any(trial.worst.value == 0 for trial in self._given_up()):
            return None  # the limit is too small to show in so many replications, at any value
        if passing and (value := self._between_opposite_failures()) is not None:
            return value
        likely = 1 if self._axis.wants_more != passing else -1
        for sign in () if self._axis.between else (likely, -likely):
            if (value := self._step(sign, passing)) is not None:
                return value
        return best.value if best and not self._given_up() else None

    def _step(self, sign: int, passing: bool) -> float | None:
        """Choose one more value on a side of the start, unless that side clearly leads the wrong way."""
        side = [trial for trial in self.trials[::sign] if (trial.value - self._axis.start) * sign >= 0]
        last, before = side[-1], side[-2:][0]
        if passing:
            improves, worsens = last.worst.high < before.worst.low, last.worst.low > before.worst.high
        else:
            pairs = [(last.ratios[name], before.ratios[name]) for name in last.ratios]
            improves = any(new.low > old.high for new, old in pairs)
            worsens = all(new.high < old.low or 0 == new.value < old.value for new, old in pairs)
        value, is_further = (None, False) if worsens else next(self._outward[sign], (None, False))
        if is_further and not improves:
            self._outward[sign] = iter(())
            return None
        return value

    def _toward_the_wanted_boundary(self, passing: Trial, failing: Trial) -> float | None:
        """Several limits may have a boundary on each side, and the first that turns up need not be the one meant."""
        sign = 1 if self._axis.wants_more else -1
        is_other_side = len(passing.ratios) > 1 and (failing.value - passing.value) * sign < 0
        return self._step(sign, passing=False) if is_other_side and not self._axis.between else None

    def _between_opposite_failures(self) -> float | None:
        """Where one limit is broken below and another above, the values between may meet both."""
        failing = self._with(Verdict.FAILS)
        for below, above in pairwise(failing):
            if set(below.broken).isdisjoint(above.broken) and not self._are_close(below, above):
                inside = [trial for trial in self.trials if below.value < trial.value < above.value]
                if len(inside) < 3:
                    gaps = [self._span(*pair) for pair in pairwise([below, *inside, above])]
                    value = self._value_in(min(gaps, key=lambda gap: gap.allowance), 0.45, 0.55)
                    return None if value in self._trials else value
        return None

    # Narrowing it.

    def _inside(self, passing: Trial, failing: Trial) -> float | None:
        """Choose a value a little to one side of where the boundary seems to be.

        One on the boundary would never get a verdict, and one at half the distance costs four times as much. So each
        value is as far from it as will still shrink the bracket well, or end the search.
        """
        span = self._span(passing, failing)
        if passing.is_exact and failing.is_exact:
            return self._value_in(span, 0.1, 0.9)
        given_up = [span.place(trial.value) for trial in self._given_up() if span.holds(trial.value)]
        doubt = [*given_up, _crossing(span, [trial for trial in self.trials if span.holds(trial.value)])]
        low, high, allowance = min(doubt), max(doubt), 0.999 * span.allowance
        gap, edge, sign = max((low, low, -1), (1 - high, high, 1))
        enough = max(allowance, (high - low) / 2) if high - low > allowance else 0.6 * allowance
        if given_up and (gap <= enough or len(given_up) >= MOST_GIVEN_UP):
            return None
        distance = allowance - (1 - gap)  # at which a verdict would end the search
        if distance < max(0.3 * allowance, gap / 8):
            distance = max(gap / 4 if gap > 5 * allowance else allowance / 2, min(high - low, gap / 2))
        begun = [trial for trial in self._open() if distance / 2 <= sign * (span.place(trial.value) - edge) < gap]
        if begun:
            return max(begun, key=lambda trial: trial.replications).value
        return self._value_in(span, edge + sign * 0.96 * distance, edge + sign * distance)

    def _toward_neighbours(self, passing: Trial, failing: Trial) -> float | None:
        """Halve a narrow bracket of whole numbers until its ends are neighbours, or until that gets expensive."""
        low, high = sorted((passing.value, failing.value))
        middle = float((low + high) // 2)
        most = min(NEIGHBOUR_EFFORT * self._least, self._most) if self._are_close(passing, failing) else self._most
        is_spent = middle in self._trials and self._trials[middle].replications >= most
        return None if middle == low or is_spent else middle

    def _value_in(self, span: "_Span", near: float, far: float) -> float | None:
        """Choose a round value between two places, or else the nearest whole number that can still be looked at."""
        if not self._axis.is_whole:
            return roundest(span.value(near), span.value(far))
        wish, closed = round(span.value((near + far) / 2)), self._trials.keys() - {it.value for it in self._open()}
        nearby = sorted(range(wish - MOST_GIVEN_UP, wish + MOST_GIVEN_UP + 1), key=lambda value: abs(value - wish))
        return next((float(value) for value in nearby if span.holds(value) and value not in closed), None)

    def _replications_for(self, value: float) -> int:
        if value not in self._trials:  # it lies nearer the boundary than the bracket's ends, so it needs no fewer
            return max(min((end.replications for end in self._bracket() or ()), default=0), self._least)
        trial = self._trials[value]
        ratio, low, high = trial.worst
        margin = high - ratio if ratio < 1 else ratio - low
        growth = 1.1 * (margin / (ratio - 1)) ** 2 if ratio not in (1, math.inf) else math.inf
        return min(math.ceil(trial.replications * min(max(growth, 1.3), 1.8)), self._most)


class _Span(NamedTuple):
    """Places from 0 to 1 between two values: on a logarithmic scale, unless they reach 0."""

    start: float
    end: float
    within: float
    scale: float

    @property
    def _is_logarithmic(self) -> bool:
        return self.start * self.end > 0

    @property
    def allowance(self) -> float:
        """How far apart two places may be for their values to be close. No value is within a share of 0 itself."""
        if self._is_logarithmic:
            return math.log1p(self.within) / abs(math.log(self.end / self.start))
        return self.within * self.scale / 10 / abs(self.end - self.start)

    def holds(self, value: float) -> bool:
        return min(self.start, self.end) <= value <= max(self.start, self.end)

    def place(self, value: float) -> float:
        if not self.holds(value):
            return math.inf
        if self._is_logarithmic:
            return math.log(value / self.start) / math.log(self.end / self.start)
        return (value - self.start) / (self.end - self.start)

    def value(self, place: float) -> float:
        if self._is_logarithmic:
            return float(self.start * (self.end / self.start) ** place)
        return self.start + place * (self.end - self.start)


def _crossing(span: _Span, trials: list[Trial]) -> float:
    """Estimate the place where the limit seems to be reached. No verdict rests on it.

    The ends give the slope of the ratio's logarithm. Along that slope each trial points to a place, and counts for
    more the surer it is, and the less far it has to point.
    """
    levels = {span.place(trial.value): _level(trial.worst) for trial in trials if trial.worst.value < math.inf}
    slope = levels[1][0] - levels[0][0] if 1 in levels else 0.0
    if slope <= 0:
        return 0.5
    weights = {place: 1 / (noise**2 + (level / 4) ** 2 + 1e-12) for place, (level, noise) in levels.items()}
    place = math.fsum(weight * (at - levels[at][0] / slope) for at, weight in weights.items())
    place /= math.fsum(weights.values())
    margin = 0.1 if span.allowance < 0.25 else 0.01
    return min(max(place, margin), 1 - margin)


def _level(ratio: Estimate) -> tuple[float, float]:
    """Return the logarithm of a ratio, and roughly its standard error."""
    value = ratio.value or ratio.high / 20 or 1e-3
    return math.log(value), math.log(max(ratio.high, value) / value) / 3


def roundest(one: float, other: float) -> float:
    """Return the number with the fewest digits between two others.

    >>> roundest(1093, 1131), roundest(0.5391, 0.5378), roundest(-0.26, -0.24)
    (1100.0, 0.538, -0.25)
    """
    low, high = sorted((one, other))
    candidates = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 13))
    return next((each for each in candidates if low <= each <= high), (low + high) / 2)
