"""`netsim.Memory`, on networks that the tests keep themselves."""

import math
import warnings

import numpy as np
import pytest

import netsim
from tests.helpers import flows, snapshots

NETWORK = flows(network={"slices": 3, "capacity": 15.5}, flows={"rates": {"voice": 1, "video": 6}})


def decide(memory, name, time, loads, rng):
    request = memory.request(name, time=time)
    while request.decision is None:
        k = request.ask()
        request.tell(k, rng.poisson(loads[k]))
    return request.decision


@pytest.mark.parametrize(
    ("criterion", "loads", "right"),
    [
        ("any", [14, 40, 3], 2),
        ("packing", [2, 8, 13], 1),
        ("least-loaded", [2, 8, 13], 0),
        ("any", [11, 12, 500], None),
    ],
)
def test_the_network_need_not_be_empty(criterion, loads, right):
    rng = np.random.default_rng(0)
    memories = (netsim.Memory(NETWORK, {"controller.criterion": criterion}, seed) for seed in range(40))
    decisions = [decide(memory, "video", 1.7e9, loads, rng) for memory in memories]
    assert min(decision.slots for decision in decisions) > 0
    assert sum(decision.slice != right for decision in decisions) <= 2


def test_it_remembers_its_counts_and_its_admissions():
    memory = netsim.Memory(NETWORK, {"controller.criterion": "packing"})
    loads, rng, decisions = [0, 0, 0], np.random.default_rng(0), []
    for _ in range(8):
        decisions.append(decide(memory, "video", 0, loads, rng))
        if decisions[-1].outcome == "admit":
            loads[decisions[-1].slice] += 6
    assert loads == [12, 12, 12]
    assert decisions[0].slots > 0
    assert decisions[-1] == netsim.Decision("block", None, 0)


@pytest.mark.parametrize("gap", [0.01, 1, 100])
def test_it_finds_and_keeps_off_a_slice_that_someone_else_has_filled(gap):
    """Its own flows all go to that slice, and its belief alone would never have it measured."""
    scenario = flows(network={"slices": 1, "capacity": 500.5}, flows={"rates": {"voice": 1}})
    memory, rng = netsim.Memory(scenario), np.random.default_rng(0)
    assert decide(memory, "voice", 0, [0], rng).outcome == "admit"
    admitted = [decide(memory, "voice", gap * step, [600], rng).outcome == "admit" for step in range(1, 400)]
    assert admitted.index(False) < 120
    assert np.mean(admitted[150:]) < 0.05


def test_a_count_that_it_cannot_explain_makes_it_measure_again():
    memory, rng = netsim.Memory(NETWORK, {"network.slices": 1}), np.random.default_rng(0)
    for _ in range(2):
        assert decide(memory, "video", 0, [0], rng).outcome == "admit"
    request = memory.request("video", time=0.5)
    request.tell(0, 10**6)
    assert request.decision.outcome == "block"
    later = decide(memory, "video", 0.6, [0], rng)
    assert (later.outcome, later.slots > 0) == ("admit", True)


def test_what_is_refused_changes_nothing():
    def run(with_mistakes):
        memory, rng, asked = netsim.Memory(NETWORK, {"controller.criterion": "packing"}), np.random.default_rng(0), []
        for time in range(1, 6):
            request = memory.request("video", time=time)
            while request.decision is None:
                if with_mistakes:
                    with pytest.raises(netsim.InputError, match="still open"):
                        memory.request("voice", time=99)
                    for k, count in [(0, -1), (0, 1.5), (0, math.nan), (0, "3"), (3, 1)]:
                        with pytest.raises(netsim.InputError):
                            request.tell(k, count)
                asked.append(request.ask())
                request.tell(asked[-1], rng.poisson([3, 8, 12][asked[-1]]))
            for name, when, message in with_mistakes * [
                ("video", time - 0.5, "before the last"),
                ("vidoe", 99, "did you mean video"),
                (["video"], 99, "no class"),
                ("video", math.nan, "time: must be a number"),
                ("video", math.inf, "time: must be a number"),
                ("video", "soon", "time: must be a number"),
            ]:
                with pytest.raises(netsim.InputError, match=message):
                    memory.request(name, time=when)
        return asked

    assert run(True) == run(False)


def test_max_slots_ends_a_request():
    memory = netsim.Memory(NETWORK, {"controller.max_slots": 1, "controller.criterion": "packing"})
    with pytest.warns(netsim.NetsimWarning, match="max_slots"):
        decision = decide(memory, "voice", 0, [7, 7, 7], np.random.default_rng(0))
    assert decision == netsim.Decision("undecided", None, 1)
    assert memory.request("voice", time=0).decision is None


def test_it_is_priced_where_the_scenario_or_the_overrides_say_so():
    """Only `priced` keeps the last place for a class that pays more."""
    traffic = {"rates": {"cheap": 1, "gold": 1}, "reward": [1, 20], "load": 1}
    plain = flows(network={"slices": 1, "capacity": 5.5}, flows=traffic)
    named, rng = plain | {"controller": {"policy": "priced"}}, np.random.default_rng(0)
    for arguments, outcome in [
        ((plain,), "admit"),
        ((named,), "block"),
        ((plain, {"controller.policy": "priced"}), "block"),
        ((named, {"controller.policy": "memory"}), "admit"),
    ]:
        memory = netsim.Memory(*arguments)
        assert decide(memory, "cheap", 0, [4], rng).outcome == outcome
        assert decide(netsim.Memory(*arguments), "gold", 0, [4], rng).outcome == "admit"


def test_a_sweep_must_leave_it_one_controller():
    with pytest.raises(netsim.InputError, match=r"overrides=\{'controller.criterion': 'any'\}"):
        netsim.Memory("memory")
    assert netsim.Memory("memory", {"controller.criterion": "any"}).request("rate 3", time=0).ask() in range(3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((snapshots([1, 2], 3),), "nothing to remember"),
        ((NETWORK, {"controller.policy": "tas"}), 'must be "memory" or "priced"'),
        ((NETWORK, None, -1), "^seed: "),
        ((NETWORK, ["flows.load"]), "must be a dict"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.Memory(*arguments)


@pytest.mark.parametrize("policy", ["memory", "priced"])
@pytest.mark.parametrize("is_noisy", [False, True])
@pytest.mark.parametrize(("capacity", "minutes"), [(200, 0.2), (200, 3), (200, 30), (2000, 30)])
def test_it_does_not_return_to_a_model_that_the_counts_refute(policy, is_noisy, capacity, minutes):
    """By its model the flows that fill the link leave, but every count finds the link full."""
    scenario = flows(network={"slices": 1, "capacity": 5 * capacity}, flows={"rates": [5], "mean_duration": minutes})
    memory, rng, admitted = netsim.Memory(scenario, {"controller.policy": policy}), np.random.default_rng(0), 0
    for minute in range(200):
        request = memory.request("rate 5", minute)
        while request.decision is None:
            request.tell(0, rng.poisson(5.1 * capacity) if is_noisy else 5 * capacity)
        admitted += request.decision.outcome == "admit"
    assert admitted <= 10


@pytest.mark.parametrize("policy", ["memory", "priced"])
def test_after_a_caller_hangs_up_it_takes_the_next_request_and_keeps_the_counts(policy):
    memory = netsim.Memory(NETWORK, {"controller.policy": policy})
    request = memory.request("video", 0)
    request.tell(0, 15)
    request.cancel()
    request.cancel()
    assert request.decision == netsim.Decision("abandoned", None, 1)
    with pytest.raises(netsim.InputError, match="was abandoned"):
        request.tell(0, 15)
    assert memory.loads(0).estimate[0] > 13
    later = memory.request("video", 0)
    while later.decision is None:
        later.tell(later.ask(), 15 if later.ask() != 2 else 0)
    later.cancel()
    assert (later.decision.outcome, later.decision.slice) == ("admit", 2)


PATIENT = {"network.slot": 0.01, "flows.patience": {"video": 0.05, "voice": 0.01}, "flows.mean_duration": 600}


def test_memory_gives_up_and_priced_answers_on_the_last_slot_that_ends_in_time():
    for policy, outcomes in [("memory", {"abandoned"}), ("priced", {"admit", "block"})]:
        memory, rng = netsim.Memory(NETWORK, PATIENT | {"controller.policy": policy}), np.random.default_rng(0)
        for name, slots in [("voice", 0), ("video", 4)]:
            decision = decide(memory, name, 0, [9, 9, 9], rng)
            assert (decision.outcome in outcomes, decision.slots) == (True, slots)


def test_a_request_that_is_left_open_ends_with_its_patience():
    memory = netsim.Memory(NETWORK, PATIENT)
    forgotten = memory.request("video", 1)
    with pytest.raises(netsim.InputError, match="still open"):
        memory.request("video", 1.04)
    assert forgotten.decision is None
    assert memory.request("video", 1.06).decision is None
    assert forgotten.decision.outcome == "abandoned"


def test_it_is_not_advised_on_the_length_of_a_run():
    with warnings.catch_warnings(action="error"):
        netsim.Memory(flows(network={"capacity": 10_000}, controller={"tolerance": "2%"}))
