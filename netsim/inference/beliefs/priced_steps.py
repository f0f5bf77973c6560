"""The steps of a decision by `priced`: what each answer is worth, and whether another slot is worth its price.

Blocking is worth 0. Admitting on a slice is worth the reward less the shadow price where the flow fits, and minus the
price of an overload where it does not. A slice is measured while some number of further slots on it is expected to
raise the worth of the best answer by more than those slots cost.

A request is decided on the loads as they were when it was taken up, and time is caught up on only for the answer.
Otherwise the chance that a flow has just left would always be worth another slot, and no request would be blocked.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.inference.beliefs.building import Accuracy, Assumptions, first_belief, usual_rates
from netsim.inference.beliefs.counting import next_cell
from netsim.inference.beliefs.records import Belief
from netsim.inference.beliefs.tracker import Steps, Tracker
from netsim.inference.beliefs.updating import admit, catch_up, shuffle_allowed, take_count, take_request
from netsim.inference.compiling import entry, inlined, kernel
from netsim.inference.distributions import highest_load, variance
from netsim.inference.probe import Counts, next_count
from netsim.inference.records import Handle, Table, table
from netsim.inference.shadow_prices import ShadowPrices
from netsim.model.problem import BLOCK, NO_ANSWER

RISK_PER_PRICE = 30.0  # the belief is kept good for a risk of this many slots' price over an overload's
LEAST_RISK, MOST_RISK = 1e-7, 0.01
LOOK_AHEAD_FACTOR = 3.0  # it looks 1, 3, 9, … slots ahead
COMMITMENT = 0.1  # the share of the slots that it plans on a slice which it takes before it thinks again
# Waiting has no price, so measuring is rationed, or a queue would build up. In mean times between two requests:
ALLOWANCE, MOST_SAVED = 0.5, 10.0  # what each request adds to the ration, and the most that the ration holds
NEGLIGIBLE = 1e-3  # of a slot's price: a cell with less at stake is left out of the look ahead

# The mean of the coming counts is taken for normal, and sorted into bins one standard error wide. Row i of the bell
# has the probabilities of the bins around a load that lies i parts in _OFFSETS into its own.
_BINS, _OFFSETS = 12, 32
_BELL = np.exp(-0.5 * (np.arange(_BINS) - (_BINS / 2 - 1) - (np.arange(_OFFSETS)[:, None] + 0.5) / _OFFSETS) ** 2)
_BELL /= _BELL.sum(axis=1, keepdims=True)


class Prices(NamedTuple):
    rewards: tuple[float, ...]  # of each class
    arrival_rate: float  # of all requests
    slot: float
    overload: float
    shadow: ShadowPrices


class PricedRequest:
    slot_price: float
    overload_price: float
    horizon: float  # in slots: counts further ahead than this would be about other loads
    allowance: float  # in slots, as are the next two
    most_saved: float
    ration: float
    class_index: int
    slices: int  # that it may use
    slots: int  # measured for it so far
    deadline: float  # the most slots that it will wait for
    next_slice: int
    stay: float  # slots left on that slice before another may be chosen


class Stake:
    """A load that the measured slice may have."""

    distance: float  # from the load before, in standard deviations of one count
    gain: float  # of changing the answer at this load, times the load's probability


class PriceTables(NamedTuple):
    """The shadow prices, laid out for looking up. Equal slices are one group."""

    rewards: NDArray[np.float64]
    groups: NDArray[np.int64]  # of each slice
    level_widths: NDArray[np.float64]  # of each group
    by_level: NDArray[np.float64]  # by group, class and level of load
    by_state: NDArray[np.float64]  # by group, class and row
    rows: NDArray[np.int32]  # for each group, a hash table from a state's tag to its row; -1 where it is empty
    tags: NDArray[np.int64]  # by group and row


class PricedStorage(NamedTuple):
    belief: Belief
    request: Table[PricedRequest]
    prices: PriceTables
    order: NDArray[np.int64]  # the allowed slices, shuffled
    worth: NDArray[np.float64]  # of admitting, by slice and cell
    mean_worth: NDArray[np.float64]  # by slice
    stakes: Table[Stake]
    bins: NDArray[np.float64]


def priced_tracker(assumed: Assumptions, prices: Prices, is_empty: bool, rng: Generator) -> Tracker:
    at_stake = max(prices.overload, float(np.average(prices.rewards, weights=assumed.shares)), prices.slot)
    risk = min(max(RISK_PER_PRICE * prices.slot / at_stake, LEAST_RISK), MOST_RISK)
    belief = first_belief(assumed, Accuracy(risk, risk, ranks_slices=True), is_empty, rng)
    request, (slices, cells) = table(PricedRequest), np.asarray(belief.cells).shape
    request["slot_price"], request["overload_price"] = prices.slot, prices.overload
    request["horizon"] = request["allowance"] = request["most_saved"] = math.inf
    if assumed.slot:
        horizon, between = _time_to_move(assumed, belief) / assumed.slot, 1 / (prices.arrival_rate * assumed.slot)
        request["horizon"], request["allowance"] = horizon, ALLOWANCE * between
        request["most_saved"] = min(horizon, MOST_SAVED * between)
    request["ration"] = request["most_saved"]
    storage = PricedStorage(
        belief,
        request,
        _price_tables(prices, np.asarray(belief.classes)["tag"][0, :-1]),
        np.zeros(slices, np.int64),
        np.zeros((slices, cells)),
        np.zeros(slices),
        table(Stake, cells),
        np.zeros((cells + 2) * _BINS),
    )
    return Tracker(Steps(_begin, _observe, _measure, _set_deadline), storage, request, carried=("ration", "slots"))


def _time_to_move(assumed: Assumptions, belief: Belief) -> float:
    """Return the time in which half a usual flow, or half the tolerance if that is more, leaves some full slice."""
    moves = 0.5 * np.maximum(usual_rates(assumed), np.array(assumed.problems[0].tolerances, dtype=float))
    return float((moves / np.maximum(np.asarray(belief.slices)["turnover"], 1e-100)).min())


def _price_tables(prices: Prices, class_tags: NDArray[np.int64]) -> PriceTables:
    groups, classes = prices.shadow.groups, len(prices.rewards)
    most_states = max(len(group.states) for group in groups)
    by_level = np.zeros((len(groups), classes, max(group.by_level.shape[1] for group in groups)))
    by_state, tags = np.zeros((len(groups), classes, most_states)), np.zeros((len(groups), most_states), np.int64)
    rows = np.full((len(groups), 4 << most_states.bit_length()), -1, np.int32)
    for index, group in enumerate(groups):
        levels, states = group.by_level.shape[1], len(group.states)
        by_level[index] = np.pad(group.by_level, ((0, 0), (0, by_level.shape[2] - levels)), "edge")
        by_state[index, :, :states], tags[index, :states] = group.by_state, group.states @ class_tags
        for row, position in enumerate((tags[index, :states] % rows.shape[1]).tolist()):
            while rows[index, position] >= 0:
                position = (position + 1) % rows.shape[1]
            rows[index, position] = row
    widths = np.array([group.level_width for group in groups])
    rewards = np.array(prices.rewards, dtype=float)
    return PriceTables(rewards, np.array(prices.shadow.group_of), widths, by_level, by_state, rows, tags)


@inlined
def _price_of_state(prices: PriceTables, group: int, class_index: int, tag: int, otherwise: float) -> float:
    mask = prices.rows.shape[1] - 1
    position = tag & mask
    while prices.rows[group, position] >= 0:
        row = prices.rows[group, position]
        if prices.tags[group, row] == tag:
            return float(prices.by_state[group, class_index, row])
        position = (position + 1) & mask
    return otherwise


@kernel
def _appraise(storage: PricedStorage, k: int) -> None:
    """Work out what admitting on slice k is worth in each of its cells."""
    belief, prices, request = storage.belief, storage.prices, storage.request[0]
    own, cells, states, class_index = belief.slices[k], belief.cells[k], belief.states[k], request.class_index
    group, threshold = prices.groups[k], belief.classes[k][class_index].threshold - belief.model[0].slack
    per_level, top_level, c = 1.0 / prices.level_widths[group], prices.by_level.shape[2] - 1.0, 0
    while c < own.cells:
        cell, worth = cells[c], -request.overload_price
        if cell.load <= threshold:
            price = prices.by_level[group, class_index, int(min(cell.load * per_level + 0.5, top_level))]
            if cell.known > 0.0 and prices.tags.shape[1]:
                total = cell.doubt * price
                for i in range(c * own.places_per_cell, (c + 1) * own.places_per_cell):
                    if states[i].mass > 0.0:
                        total += states[i].mass * _price_of_state(prices, group, class_index, states[i].tag, price)
                price = total / (cell.known + cell.doubt)
            worth = prices.rewards[class_index] - price
        storage.worth[k, c] = worth
        c = next_cell(own, c)
    _average_worth(storage, k)


@inlined
def _appraise_all(storage: PricedStorage) -> None:
    storage.belief.clock[0].has_new_reading = False
    for turn in range(storage.request[0].slices):
        _appraise(storage, storage.order[turn])


@inlined
def _average_worth(storage: PricedStorage, k: int) -> None:
    own, cells, total, c = storage.belief.slices[k], storage.belief.cells[k], 0.0, 0
    while c < own.cells:
        total += cells[c].mass * storage.worth[k, c]
        c = next_cell(own, c)
    storage.mean_worth[k] = total


@inlined
def _best_two(storage: PricedStorage) -> tuple[int, float, float]:
    """Return the answer that is worth most, its worth, and that of the runner-up."""
    answer, best, second = BLOCK, 0.0, -math.inf
    for turn in range(storage.request[0].slices):
        k = storage.order[turn]
        worth = storage.mean_worth[k]
        if worth > best:
            answer, best, second = k, worth, best
        else:
            second = max(second, worth)
    return answer, best, second


@inlined
def _gain_from_knowing(storage: PricedStorage, k: int, rival: float, sign: float) -> float:
    """Return how much better the answer would be if the load of slice k were known. No counts are worth more."""
    own, cells, gain, c = storage.belief.slices[k], storage.belief.cells[k], 0.0, 0
    while c < own.cells:
        gain += cells[c].mass * max(sign * (storage.worth[k, c] - rival), 0.0)
        c = next_cell(own, c)
    return gain


@inlined
def _list_stakes(storage: PricedStorage, k: int, rival: float, sign: float) -> int:
    own, cells, traffic = storage.belief.slices[k], storage.belief.cells[k], storage.belief.model[0].traffic
    negligible, count, load, deviation, c = NEGLIGIBLE * storage.request[0].slot_price, 0, 0.0, 0.0, 0
    while c < own.cells:
        cell = cells[c]
        gain = cell.mass * sign * (storage.worth[k, c] - rival)
        if abs(gain) > negligible:
            next_deviation = math.sqrt(variance(traffic, min(cell.load, highest_load(traffic)))) + 1e-30
            storage.stakes[count].distance = 2.0 * (cell.load - load) / (deviation + next_deviation)
            storage.stakes[count].gain = gain
            count, load, deviation = count + 1, cell.load, next_deviation
        c = next_cell(own, c)
    return count


@inlined
def _gain_from_counts(stakes: Table[Stake], count: int, bins: NDArray[np.float64], slots: float) -> float:
    """Return the expected gain of changing the answer wherever the mean of so many independent counts speaks for it."""
    scale, position, first = math.sqrt(slots), 0.0, 0
    for i in range(count):
        position += min(stakes[i].distance * scale, _BINS) if i else 0.0  # loads further apart share no bin anyway
        first = int(position)
        offset, gain = int((position - first) * _OFFSETS), stakes[i].gain
        for j in range(_BINS):
            bins[np.uint64(first + j)] += gain * _BELL[np.uint64(offset), j]  # unsigned, so that the loop vectorises
    total = 0.0
    for j in range(first + _BINS):
        total += max(bins[j], 0.0)
        bins[j] = 0.0
    return total


@inlined
def _slice_worth_measuring(storage: PricedStorage) -> tuple[int, float]:
    """Return the slice and the number of slots that gain most per slot. The slice is -1 if none is worth its price."""
    model, request = storage.belief.model[0], storage.request[0]
    answer, best, second = _best_two(storage)
    chosen, planned, highest = -1, 0.0, request.slot_price
    slots_left = min(request.horizon, request.deadline) - request.slots
    # The best answer's own slice goes first, since it most often wins and then prunes the others.
    for turn in range(-1 if answer >= 0 else 0, request.slices):
        k = answer if turn < 0 else storage.order[turn]
        if turn >= 0 and k == answer:
            continue
        rival, sign = (second, -1.0) if k == answer else (best, 1.0)
        bound, slots = _gain_from_knowing(storage, k, rival, sign), max(float(model.slots_per_look), model.dispersion)
        if bound <= highest * slots:
            continue
        count, previous = _list_stakes(storage, k, rival, sign), 0.0
        while bound > highest * slots:
            gain = _gain_from_counts(storage.stakes, count, storage.bins, slots / model.dispersion) / slots
            if gain > highest:
                chosen, planned, highest = k, slots, gain
            slots *= LOOK_AHEAD_FACTOR
            if slots > slots_left or gain < 0.5 * previous:
                break
            previous = gain
    return chosen, planned


@kernel
def _decide(storage: PricedStorage) -> int:
    """Choose a slice to measure, or else carry out the best answer on a belief that is up to date."""
    belief, model, request = storage.belief, storage.belief.model[0], storage.request[0]
    is_out_of_time = request.slots >= request.deadline
    if request.slots < request.ration and not is_out_of_time:
        request.stay -= model.slots_per_look
        if request.stay >= 0.5:
            return NO_ANSWER
        k, planned = _slice_worth_measuring(storage)
        if k >= 0:  # it stays for at least a burst, as `memory` does
            request.next_slice, request.stay = k, max(model.dispersion, COMMITMENT * planned)
            return NO_ANSWER
    if belief.clock[0].lag > model.harmless_lag or is_out_of_time:  # a deadline may come between two looks
        catch_up(belief, 0.0)
        _appraise_all(storage)
    answer = _best_two(storage)[0]
    if answer >= 0:
        admit(belief, answer, request.class_index)
    return answer


@kernel
def _count_and_decide(storage: PricedStorage, k: int, count: float) -> int:
    request = storage.request[0]
    request.slots += 1
    if not take_count(storage.belief, k, count) and request.slots < request.deadline:
        return NO_ANSWER
    if storage.belief.clock[0].has_new_reading:
        _appraise_all(storage)
    elif storage.belief.slices[k].slots:
        _average_worth(storage, k)
    else:  # its states have taken the counts in, and its cells are new
        _appraise(storage, k)
    return _decide(storage)


@entry
def _begin(handle: Handle[PricedStorage], class_index: int, time: float) -> int:
    storage = handle.storage
    request = storage.request[0]
    take_request(storage.belief, time)
    request.ration = min(request.ration - request.slots + request.allowance, request.most_saved)
    request.class_index, request.slots, request.stay, request.deadline = class_index, 0, 0.0, math.inf
    request.slices = shuffle_allowed(storage.belief, class_index, storage.order)
    _appraise_all(storage)
    return _decide(storage)


@entry
def _set_deadline(handle: Handle[PricedStorage], slots: int) -> int:
    request = handle.storage.request[0]
    request.deadline, request.stay = slots, 0.0
    return _decide(handle.storage)


@entry
def _observe(handle: Handle[PricedStorage], k: int, count: float) -> int:
    return _count_and_decide(handle.storage, k, count)


@entry
def _measure(handle: Handle[PricedStorage], probe: Handle[Counts], slots: int) -> tuple[int, int]:
    storage, counts = handle.storage, probe.storage
    request = storage.request[0]
    for used in range(1, slots + 1):
        answer = _count_and_decide(storage, request.next_slice, next_count(counts, request.next_slice))
        if answer != NO_ANSWER:
            return answer, used
    return NO_ANSWER, slots
