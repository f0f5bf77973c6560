"""The easiest answer, its characteristic time and its weights, for loads equal to the estimates."""

import math

from netsim.inference.compiling import inlined, kernel
from netsim.inference.criteria.rivals import cost_beside_known_rival, gap, is_rival, rival_headrooms
from netsim.inference.distributions import cost_to_lower, cost_to_raise
from netsim.inference.evidence import pair_costs
from netsim.inference.records import Table
from netsim.inference.state import Answer, Problem, Slice
from netsim.model.problem import NO_ANSWER

ONE_COUNT = 1e-300  # where one count settles a part its need is 0, kept just above so that it can divide
NO_TIME = 1e10 * ONE_COUNT


@kernel
def _least_own_need(problem: Problem, slices: Table[Slice], k: int) -> float:
    """Return the fewest slots on slice k that can prove "admit on k", however long the others are measured."""
    own = slices[k]
    cost = cost_to_raise(problem.traffic, own.estimate, own.threshold)
    for j in range(len(slices) if problem.has_rivals else 0):
        if j != k and is_rival(problem.criterion, own, slices[j]):
            cost = min(cost, cost_beside_known_rival(problem.criterion, problem.traffic, own, slices[j]))
    # A hair more, so that rounding leaves the parts that set this floor at 1, not just under.
    return max((1.0 + 1e-12) / cost, ONE_COUNT)


@kernel
def _rival_need(problem: Problem, n_own: float, own: Slice, rival: Slice, precision: float) -> tuple[float, float]:
    """Return the fewest slots on a rival that bring its part to 1, and how many of them an own slot saves."""
    n = last_positive = rival.need if 0.0 < rival.need < math.inf else n_own
    for _ in range(200):
        own_cost, rival_cost = pair_costs(problem, n_own, own, n, rival)
        missing = 1.0 - n_own * own_cost
        if missing <= 0.0:
            if n == 0.0:
                return 0.0, 0.0
            n = 0.0
            continue
        if rival_cost == 0.0:
            break
        if rival_cost == math.inf:
            if n > 0.0:  # one count settles it
                return ONE_COUNT, 0.0
            # The part rises with infinite slope from 0, where Newton's method would stay.
            n = last_positive = last_positive / 8.0
            continue
        # Newton's step. The part is concave, so from below the root it never overshoots.
        following = missing / rival_cost
        if (following - n) ** 2 <= precision * following**2:
            return following, own_cost / rival_cost
        n = following
    return math.inf, math.inf


@kernel
def _total_need(
    problem: Problem, slices: Table[Slice], k: int, n_own: float, precision: float
) -> tuple[float, float, float]:
    """Fill in the slots that "admit on k" needs on each slice, given n_own slots on slice k.

    Returns their total, the slots elsewhere that one more on k saves, and how fast that saving falls.
    """
    total, saving, decay = n_own, 0.0, 0.0
    slices[k].need = n_own
    if not problem.has_rivals:
        for j in range(len(slices)):
            slices[j].need = n_own if j == k else 0.0
        return total, saving, decay
    for j in range(len(slices)):
        rival = slices[j]
        if j != k:
            rival.need, saved = _rival_need(problem, n_own, slices[k], rival, precision)
            total += rival.need
            saving += saved
            if saved > 0.0 and (problem.preference > 0.0 or rival.estimate < rival.clearance):
                # Exact for Gaussian counts whose loads meet halfway, and close enough to steer by for ours.
                decay += 2.0 * saved * (saved / rival.need + 1.0 / n_own)
    return total, saving, decay


@kernel
def _admit_time(
    problem: Problem, slices: Table[Slice], k: int, start: float, to_beat: float, precision: float
) -> float:
    """Return the fewest slots that prove "admit on k", or infinity as soon as they are sure to exceed `to_beat`."""
    floor = _least_own_need(problem, slices, k)
    if floor >= to_beat:
        return math.inf
    n = start if floor < start < 16.0 * floor else 2.0 * floor
    if problem.is_ordered or not problem.has_rivals:  # slots on k then save none elsewhere
        n = floor
    elif floor < NO_TIME:  # one count proves that k is available, so the floor gives no scale to start from
        n = 1.0
    # The total is convex in n, with slope 1 − saving. Its minimum stays between left and right.
    left, left_total, left_slope = floor, math.inf, 0.0
    right, right_total, right_slope = math.inf, math.inf, 0.0
    floor_untried = True
    total = math.inf
    for _ in range(200):
        total, saving, decay = _total_need(problem, slices, k, n, precision)
        slope = 1.0 - saving
        # `least` bounds the minimum from below, by the tangents.
        if slope >= 0.0:
            right, right_total, right_slope = n, total, slope
            least = total - slope * (n - left)
        else:
            left, left_total, left_slope, floor_untried = n, total, slope, False
            least = (total - slope * n) / saving if total < math.inf else n
        # Where Newton's step leaves the bracket: bisect, or go to where the tangents at its ends meet.
        kink = 0.5 * (left + right) if right < math.inf else 2.0 * left
        if left_total < math.inf and right < math.inf:
            meeting = (left_total - right_total + right_slope * (right - left)) / (right_slope - left_slope)
            least = max(least, left_total + left_slope * meeting)
            kink = left + min(max(meeting, 0.01 * (right - left)), 0.99 * (right - left))
        if least >= to_beat:
            return math.inf
        # Newton's step on 1/√saving, which is nearly linear in n, except close to 0.
        step = 2.0 * saving * (math.sqrt(saving) - 1.0) / decay if decay > 0.0 and n > NO_TIME else -slope * math.inf
        if total < math.inf and min(total - least, abs(slope * step)) <= precision * total:
            break
        if left < n + step < right:
            n += step
        elif floor_untried:
            n, floor_untried = floor, False
        else:
            n = kink
    return total


@kernel
def _adopt_needs(slices: Table[Slice], time: float) -> None:
    for j in range(len(slices)):
        slices[j].weight = slices[j].need / time if NO_TIME < time < math.inf else 1.0 / len(slices)


@inlined
def _block_time(problem: Problem, slices: Table[Slice]) -> float:
    time = 0.0
    for j in range(len(slices)):
        row = slices[j]
        if row.can_be_clear and row.estimate <= row.clearance:
            return math.inf
    for j in range(len(slices)):
        row = slices[j]
        row.need = 1.0 / cost_to_lower(problem.traffic, row.estimate, row.clearance) if row.can_be_clear else 0.0
        time += row.need
    return time


@inlined
def _front_runners(problem: Problem, slices: Table[Slice]) -> tuple[int, int]:
    """Return the slice with most headroom, and the clear one that the criterion prefers (the same if none is clear)."""
    roomiest, favourite, most, best = 0, -1, -math.inf, -math.inf
    for j in range(len(slices)):
        headroom = slices[j].threshold - slices[j].estimate
        if headroom > most:
            roomiest, most = j, headroom
        merit = -float(slices[j].rank) if problem.is_ordered else problem.preference * headroom
        if slices[j].estimate <= slices[j].clearance and merit > best:
            favourite, best = j, merit
    return roomiest, favourite if favourite >= 0 else roomiest


@inlined
def _is_outdone(problem: Problem, slices: Table[Slice], k: int, roomiest: int, favourite: int) -> bool:
    """Return whether "admit on k" is obviously wrong, or obviously harder to prove than another answer."""
    own, twin, rival = slices[k], slices[roomiest], slices[favourite]
    if (
        problem.preference > 0.0
        and k != roomiest
        and own.threshold == twin.threshold
        and own.tolerance == twin.tolerance
    ):
        return True
    if k == favourite or not (problem.has_rivals and is_rival(problem.criterion, own, rival)):
        return False
    least, most = rival_headrooms(problem.criterion, own.threshold - own.estimate, gap(own, rival), rival.tolerance)
    return least <= rival.threshold - rival.estimate <= most


@kernel
def easiest_answer(
    problem: Problem, slices: Table[Slice], answers: Table[Answer], previous: int, precision: float
) -> tuple[int, float]:
    """Return the easiest answer and its time, and set the slices' weights. It starts from the `previous` answer."""
    block = len(slices)
    time = _block_time(problem, slices)
    easiest = block if time < math.inf else NO_ANSWER
    if easiest == block:
        _adopt_needs(slices, time)
    elif 0 <= previous < block:
        for j in range(len(slices)):  # the needs are those of the last answer tried, which may have lost
            slices[j].need = slices[j].weight * answers[previous].own_need / slices[previous].weight

    roomiest, favourite = _front_runners(problem, slices)
    # The previous answer goes first: it is likely to win again, which cuts the others short.
    for turn in range(-1, len(slices)):
        k = previous if turn < 0 else turn
        if turn == previous or not 0 <= k < block or slices[k].estimate >= slices[k].threshold:
            continue
        if _is_outdone(problem, slices, k, roomiest, favourite):
            continue
        to_beat = time * (1.0 - 4.0 * precision)
        candidate = _admit_time(problem, slices, k, answers[k].own_need, to_beat, precision)
        answers[k].own_need = slices[k].need
        if candidate < to_beat:
            easiest, time = k, candidate
            _adopt_needs(slices, time)
    if easiest == NO_ANSWER:
        _adopt_needs(slices, time)
    return easiest, time if time > NO_TIME else 0.0
