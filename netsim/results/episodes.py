"""How many events come together, which limits how sure an interval can be.

Once a large link is full, it blocks dozens of flows before it clears. A run that has met few such episodes, or none,
knows far less than its number of arrivals suggests, even if its replications agree. So each sum gets the size of the
episodes that were seen, and the size of one that may have been missed.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from netsim.model.conditions import outside_load
from netsim.results.histograms import pooled, quantile
from netsim.simulation.delays import Histogram
from netsim.simulation.setup import FlowSetup, Setup
from netsim.simulation.tally import Tally

ENOUGH_EPISODES = 10  # for the spread between replications to start showing what an episode does


class Episodes(NamedTuple):
    """Sizes, in events. Each is the mean size of the episode that an event belongs to, so 1 means independent events.

    For a mean such as `slots`, `unseen` is what one more episode would add to the sum.
    """

    seen: float = 1.0
    unseen: float = 1.0


def episodes_of(setup: Setup, tallies: Sequence[Tally]) -> dict[str, Any]:
    """Return the `Episodes` of each sum by its name. A sum by class or by step has them for each of its entries."""
    if not isinstance(setup, FlowSetup) or _meets_the_same_every_time(setup):
        return {}  # snapshots are independent, and a replay's interval is about those very arrivals
    windows = _windows(setup, tallies)
    of_all, of_each = _expected_sizes(setup)
    mistakes, in_a_level = _expected_mistakes(setup, tallies, of_all), _arrivals_in_a_level(setup, tallies)
    of_all += in_a_level
    of_each = [size + in_a_level * share for size, share in zip(of_each, setup.shares, strict=True)]

    def whole(name: str, counts: Iterable[float], expected: float) -> Episodes:
        return _episodes(sum(counts), sum(tally.squares[name] for tally in tallies), windows, expected)

    found: dict[str, Any] = {}
    for name, total in [("blocked", "blocked"), ("unserved", "unserved_flows"), ("interrupted", "interrupted")]:
        events = _by_class(getattr(tally, name) for tally in tallies)
        squares = _by_class(tally.class_squares[name] for tally in tallies)
        found[total] = whole(name, events, of_all)
        found[f"class_{name}"] = {
            flow_class.name: _episodes(count, square, windows, expected)
            for flow_class, count, square, expected in zip(setup.classes, events, squares, of_each, strict=True)
        }
    blocked = found["blocked"]
    overloads = whole("overloads", (tally.overloads for tally in tallies), mistakes)
    rarity = _rarity(sum(sum(tally.blocked) for tally in tallies) / blocked.seen)
    hard_decisions = rarity * (blocked.unseen - 1)
    return (
        found
        | dict.fromkeys(["dropped", "abandoned", "undecided", "retries"], Episodes(1.0, blocked.unseen))
        | {
            "blocked_reward": _of_lost_reward(setup, tallies, found["unserved_flows"], found["interrupted"]),
            "step_blocked": _of_steps(setup, tallies, of_all) if setup.cycle else [],
            "wrong": whole("wrong", (tally.wrong for tally in tallies), mistakes),
            "overloads": overloads,
            "total_overload_time": Episodes(1.0, overloads.unseen + in_a_level),  # its trials are the arrivals
            "lost": Episodes(1.0, _expected_losses(setup, overloads.unseen + in_a_level)),
            "total_slots": _of_cost([tally.slots_histogram for tally in tallies], hard_decisions),
            "total_wait": _of_cost([tally.wait_histogram for tally in tallies], hard_decisions),
        }
    )


def episodes_in_step(episodes: Mapping[str, Any], step: int) -> dict[str, Any]:
    """Return the episodes of one step's sums. A quiet step has shorter ones than the whole."""
    if not episodes:
        return {}
    own = episodes["step_blocked"][step]

    def shortened(whole: Episodes) -> Episodes:
        return Episodes(min(whole.seen, own.seen), min(whole.unseen, own.unseen))

    of_classes = {name: shortened(its) for name, its in episodes["class_blocked"].items()}
    return {"blocked": own, "class_blocked": of_classes, "overloads": episodes["overloads"]}


def _meets_the_same_every_time(setup: FlowSetup) -> bool:
    by_chance = any(each.rate_cv for each in setup.classes) or any(each.is_random for each in setup.conditions)
    return bool(setup.workload.replay) and not (by_chance or setup.workload.background_rate)


def _by_class(counts: Iterable[Sequence[float]]) -> list[float]:
    return [sum(its) for its in zip(*counts, strict=True)]


def _episodes(events: float, squares: float, windows: float, expected: float) -> Episodes:
    """Work out the sizes from Σ events² over windows that each start with an event."""
    if not (events and windows):
        return Episodes(1.0, expected)
    # Independent events at this rate would also share windows, and that part is no burst.
    rate = events / windows
    seen = max(squares / events - rate - rate / (1 + rate), 1.0)
    return Episodes(seen, max(seen, expected))


def _windows(setup: FlowSetup, tallies: Sequence[Tally]) -> float:
    """Return the counted time in mean durations. Where blocking varies by step, only its busy time counts."""
    steps = list(zip(*(tally.spans for tally in tallies), strict=True))
    times, blocks = (
        [math.fsum(getattr(span, name) for span in step) for step in steps] for name in ("time", "blocked")
    )
    crowding = math.fsum(count**2 / time for count, time in zip(blocks, times, strict=True) if time)
    time = sum(blocks) ** 2 / crowding if setup.cycle and crowding else math.fsum(times)
    return time / setup.mean_duration


def _rarity(episodes: float) -> float:
    """Return a weight that falls from 1 to 0 as the episodes become enough to speak for themselves."""
    return 1 / (1 + (episodes / ENOUGH_EPISODES) ** 2)


def _expected_sizes(setup: FlowSetup) -> tuple[float, list[float]]:
    """Return the size that theory suggests for an episode of blocking, among all flows and for each class.

    Blocking is rare where the limit lies about two standard deviations σ above the mean load. From there the load
    falls back at a speed of 2σ / τ, where τ is the time for which it stays correlated. Meanwhile a class with arrival
    rate λ and rate r loses λ r τ / σ more flows. For a single class that is the square root of its Erlangs.
    """
    workload = setup.workload
    busiest = workload.arrival_rate * (max(workload.profile.steps) if workload.profile else 1.0)
    groups = [frozenset(problem.allowed) for problem in setup.problems]
    variance, memory, inflow = (defaultdict[frozenset[int], float](float) for _ in range(3))
    for group, each in zip(groups, setup.classes, strict=True):
        its_variance = (busiest + workload.background_rate) * each.share * each.mean_duration * float(each.rate) ** 2
        variance[group] += its_variance
        memory[group] += its_variance * each.mean_duration
        inflow[group] += busiest * each.share * float(each.rate)
    slowness, most = {}, 0.0  # τ / σ for each group, with all classes that share a slice with it
    for group in variance:
        near = [other for other in variance if other & group]
        slowness[group] = math.fsum(memory[it] for it in near) / (math.fsum(variance[it] for it in near) ** 1.5 or 1.0)
        most = max(most, slowness[group] * math.fsum(inflow[it] for it in near))
    pairs = zip(groups, setup.classes, strict=True)
    return 1 + most, [1 + busiest * each.share * float(each.rate) * slowness[group] for group, each in pairs]


def _arrivals_in_a_level(setup: FlowSetup, tallies: Sequence[Tally]) -> float:
    """Return how many flows may be hit by one stay in a random condition's level, while the run has met few stays.

    A stay is weighted by its length, which doubles its mean, and it also hits the flows that are under way.
    """
    time, most = math.fsum(span.time for tally in tallies for span in tally.spans), 0.0
    for condition in setup.conditions:
        if condition.is_random and len(condition.times) > 1:
            capacity = setup.slices[condition.slices[0]].exact_capacity
            levels = range(len(condition.times))
            taken = [min(float(sum(outside_load([(condition, it)], capacity)) / capacity), 1.0) for it in levels]
            lengths = (2 * condition.times + setup.mean_duration).tolist()
            worst = max(length * (share - min(taken)) for length, share in zip(lengths, taken, strict=True))
            most = max(most, worst * _rarity(time / condition.period))
    return most * setup.workload.arrival_rate


def _expected_mistakes(setup: FlowSetup, tallies: Sequence[Tally], blocks: float) -> float:
    """Return the size that an episode of wrong answers or overloads may have."""
    controller = setup.controller
    understated = any(each.declared_rate < each.rate or each.rate_cv for each in setup.classes)
    if controller.starts_from_scratch and not understated:
        return 1.0  # each decision errs on its own counts
    if controller.sees_true_state or any(tally.slots for tally in tallies):
        return blocks
    # Nothing tells this controller of an overload, so it goes on admitting for about half a duration.
    return 1 + (blocks - 1) ** 2 / 2


def _expected_losses(setup: FlowSetup, overloads: float) -> float:
    """Return the packets that one episode may lose: a bufferful, and what a flow too many sends until one leaves."""
    buffers = [one.buffer for one in setup.slices if one.buffer is not None]
    if not (buffers and setup.slot):
        return 1.0
    slots = min(1 / setup.workload.arrival_rate, setup.mean_duration) / setup.slot
    return 1 + max(buffers) + overloads * slots * float(max(each.rate for each in setup.classes))


def _of_lost_reward(setup: FlowSetup, tallies: Sequence[Tally], unserved: Episodes, cut: Episodes) -> Episodes:
    """Return the sizes in units of the highest reward. An unseen episode may be one of the most valuable flows."""
    lost = _by_class(counts for tally in tallies for counts in (tally.unserved, tally.interrupted))
    value = math.fsum(count * reward for count, reward in zip(lost, relative_rewards(setup), strict=True))
    return Episodes(max(unserved.seen * (value / (sum(lost) or 1)), 1.0), max(unserved.unseen, cut.unseen))


def relative_rewards(setup: Setup) -> list[float]:
    """Return each class's reward as a share of the highest among the classes that arrive."""
    if not isinstance(setup, FlowSetup):
        return [1.0]
    highest = max(each.reward for each in setup.classes if each.share) or 1.0
    return [each.reward / highest for each in setup.classes]


def _of_steps(setup: FlowSetup, tallies: Sequence[Tally], at_peak: float) -> list[Episodes]:
    steps = [
        [math.fsum(getattr(span, name) for span in step) for name in ("time", "arrivals", "blocked", "blocked_squares")]
        for step in zip(*(tally.spans for tally in tallies), strict=True)
    ]
    rates = [arrivals / time if time else 0.0 for time, arrivals, _, _ in steps]
    busiest = max(rates) or 1.0
    return [
        _episodes(blocked, squares, time / setup.mean_duration, 1 + (at_peak - 1) * math.sqrt(rate / busiest))
        for rate, (time, _, blocked, squares) in zip(rates, steps, strict=True)
    ]


def _of_cost(histograms: Sequence[Histogram], hard_decisions: float) -> Episodes:
    """Decisions are hardest where a link is nearly full, so a missed episode also hides costly ones."""
    costs = pooled(histograms)
    extra = quantile(costs, 1.0) - quantile(costs, 0.5)
    return Episodes(1.0, 0.0 if math.isnan(extra) else hard_decisions * extra)
