import re
import warnings

import pytest

import netsim
from netsim.results.drift import drift_in
from netsim.scenario.building import build_scenario
from netsim.simulation.replication import simulate
from tests.helpers import flows

LARGE = flows(
    network={"slices": 1, "capacity": 184.5},
    flows={"rates": [1], "load": None, "arrival_rate": 150},
    controller={"policy": "oracle"},
    run={"arrivals": 3000, "replications": 4, "record": 0},
)
SLOW = flows(
    network={"slot": 0.03},
    controller={"policy": "fixed", "budget": 5, "max_queue": 200},
    run={"arrivals": 300, "replications": 2, "record": 0},
)


def said(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        netsim.run(*arguments, **options)
    return [str(warning.message) for warning in caught]


def about(words, lines):
    return [line for line in lines if words in line]


def advised_warmup(line):
    return {"run.warmup": int(re.search(r"raise run.warmup, to (\d+)", line)[1])}


@pytest.mark.parametrize("replications", [1, 4])
def test_a_network_that_is_still_filling_is_said_once_and_the_advice_mends_it(replications):
    change = {"run.warmup": 0, "run.arrivals": 1500, "run.replications": replications}
    [line] = about("not settled", said(LARGE, change, {"run.seed": [1, 2]}))
    assert "at run.seed = 1 and 1 more point: the run has not settled: utilisation drifts" in line
    assert not about("not settled", said(LARGE, change | advised_warmup(line)))
    assert 'run.start = "steady"' in line
    assert not about("not settled", said(LARGE, change | {"run.start": "steady"}))


def test_a_controller_that_needs_more_than_all_its_time_is_not_advised_to_warm_up_longer():
    lines = said(SLOW)
    [line] = about("cannot keep up", lines)
    assert "The queue of requests grows" in line
    assert not about("warmup", lines)
    assert "grows" not in about("cannot keep up", said(SLOW, {"run.warmup": 2000}))[0]


@pytest.mark.parametrize("replications", [1, 4])
def test_a_controller_that_is_clearly_wrong_more_often_than_its_delta_is_said(replications):
    bursty = flows(network={"batch": 30}, run={"arrivals": 500, "replications": replications, "record": 0})
    [line] = about("than its δ", said(bursty, sweep={"controller.dispersion": [1, "auto"]}))
    assert line.startswith("at controller.dispersion = 1: tas is wrong in")
    assert not about("than its δ", said(bursty, {"controller.policy": "fixed", "controller.budget": 1}))


def test_a_controller_whose_cost_keeps_changing_is_found():
    class Tiring:
        def decide(self, request):
            for _ in range(int(request.time)):
                yield 0

    [line] = about("not settled", said(flows(controller={"policy": Tiring}, run={"replications": 8})))
    assert "slots drifts" in line


def test_drift_is_found_in_settled_runs_no_more_often_than_allowed():
    scenario = flows(controller={"policy": "fixed", "budget": 2}, network={"slot": 0.02}, run={"arrivals": 40})
    [point] = build_scenario(scenario, {"run.record": 0}).points
    tallies = [simulate(point.setup, replication) for replication in range(400)]
    for size in (1, 2, 5):
        studies = [tallies[start : start + size] for start in range(0, 400, size)]
        assert sum(bool(drift_in(point.setup, study, false_alarms=0.05)) for study in studies) <= 0.05 * len(studies)


def test_rare_blocking_is_said_with_how_much_longer_to_run():
    [line] = said(LARGE, {"flows.arrival_rate": 160})
    longer = int(re.search(r"too few separate episodes.* run about (\d+) times longer", line)[1])
    assert not said(LARGE, {"flows.arrival_rate": 160, "run.arrivals": 3000 * longer})


@pytest.mark.parametrize(
    ("scenario", "change"),
    [
        (LARGE, {"flows.arrival_rate": 110}),  # it never blocks, and its interval rightly reaches 0
        (flows(), {"flows.load": 0.15, "run.arrivals": 1000}),  # its few blocks come singly
        (flows(), {"network.slot": 0.01, "controller.policy": "measured-sum"}),  # it is never idle, yet keeps up
        (flows(), {"flows.profile": [1, 9], "flows.period": 50, "run.arrivals": 1000}),
    ],
)
def test_a_sound_study_stays_quiet(scenario, change):
    assert not said(scenario, change)


def test_undecided_decisions_of_several_causes_get_one_line_with_each():
    change = {"controller.max_slots": 8, "run.arrivals": 20}
    [line] = about("max_slots and", said(flows(), change, {"controller.policy": ["tas", "top-two", "fixed"]}))
    assert "too few to tell loads" in line
    assert "At controller.policy = fixed: the budget" in line


@pytest.mark.parametrize("scenario", [LARGE, SLOW])
def test_twenty_arrivals_are_too_few_to_say_that_a_run_has_not_settled(scenario):
    assert not about("not settled", said(scenario, {"run.arrivals": 20, "run.warmup": 0, "run.replications": 30}))


@pytest.mark.parametrize(
    ("change", "is_said"),
    [
        ({"network.slot": 0.004}, False),  # ten slots and a short queue make a wait of 0.044
        ({"network.slot": 0.005}, True),
        ({"network.slot": 0.005, "flows.patience": 1}, False),
        ({"network.slot": 0.005, "flows.patience": {"rate 1": 1}}, True),
    ],
)
def test_a_wait_of_a_twentieth_of_a_duration_is_said_unless_every_class_has_a_patience(change, is_said):
    assert bool(about("bought with waiting", said(SLOW, change | {"flows.load": 0.55}))) == is_said


def test_a_controller_that_most_requests_give_up_on_cannot_keep_up():
    [line] = said(SLOW, {"flows.patience": 1})
    assert re.search(r"cannot keep up.* and \d+ requests gave up waiting", line)
