"""A user's whole controller, and what a user's sampling policy sees on unequal slices."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import netsim
from netsim.controllers.user_classes import Request
from tests.helpers import flows, snapshots


class Glance:
    def __init__(self, patience=3):
        self.patience = patience

    def decide(self, request):
        for k in request.slices:
            packets = 0
            for _ in range(self.patience):
                packets += yield k
            if packets / self.patience < request.thresholds[k]:
                return k
        return None


def test_a_users_controller_admits_with_the_poisson_probability_and_takes_its_options():
    scenario = snapshots([23], 24, controller={"policy": Glance}, run={"arrivals": 3000, "replications": 1})
    summary = netsim.run(scenario, sweep={"controller.options.patience": [1, 8]}).summary
    for row, patience in zip(summary.itertuples(), [1, 8], strict=True):
        expected = stats.poisson.sf(24 * patience - 1, 23 * patience)
        assert row.slots == patience
        assert row.blocking == pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / 3000))


class Alternate:
    """Remembers, measures nothing, and checks what it is told."""

    def __init__(self):
        self.requests, self.time = 0, -1.0

    def decide(self, request):
        assert (request.rate, request.slices) == {"a": (1, (1,)), "b": (2, (0, 1))}[request.name]
        assert request.thresholds == (9 - request.rate, 5 - request.rate)
        assert (request.tolerances, request.criterion) == ((1, 0.5), "packing")
        assert request.time > self.time
        self.requests, self.time = self.requests + 1, request.time
        return np.int64(1) if self.requests % 2 else None


@pytest.mark.parametrize(("slot", "engine"), [(0, "flow"), (0.01, "flow"), (0.01, "packet")])
def test_one_instance_lives_through_a_replication(slot, engine):
    scenario = flows(
        network={"capacity": [9, 5], "slot": slot},
        flows={"rates": {"a": 1, "b": 2}, "allowed": {"a": [1]}},
        controller={"policy": Alternate, "tolerance": [1, 0.5], "criterion": "packing"},
        run={"engine": engine, "warmup": 0, "arrivals": 21},
    )
    study = netsim.run(scenario)
    assert study.flows.outcome.tolist() == ["admit", "block"] * 10 + ["admit"]
    assert (study.summary.admitted[0], study.summary.slots[0]) == (22, 0)


class AdmitsIfTold:
    def __init__(self, told):
        self.told = told

    def decide(self, request):
        return 0 if [request.delta, request.dispersion] == self.told else None


@pytest.mark.filterwarnings("error")
def test_a_request_has_the_points_delta_and_resolved_dispersion():
    controller = {"policy": AdmitsIfTold, "dispersion": "auto", "tolerance": 2, "options": {"told": [0.2, 4]}}
    scenario = snapshots([23], 24, network={"batch": 4}, controller=controller, run={"arrivals": 2})
    assert netsim.run(scenario, sweep={"controller.delta": [0.1, 0.2]}).summary.blocking.tolist() == [1, 0]


def test_a_request_is_still_built_unpacked_and_copied_as_a_tuple_of_nine():
    fields = "call", 1.0, 0.0, (0, 1), (5.0, 5.0), (1.0, 1.0), "any", None, 2.0
    assert Request(*fields) == Request._make(fields) == Request(**Request(*fields)._asdict()) == fields
    assert Request(*fields[:8]).reward == 1
    request = Request(*fields, delta=0.2, dispersion=3)
    for other in copy.deepcopy(request), pickle.loads(pickle.dumps(request)), request._replace(rate=1):
        assert (other, other.delta, other.dispersion) == (fields, 0.2, 3)


class NotesItsCounts:
    def decide(self, request):
        request.note("below", 99)
        count = yield 0
        request._replace(rate=0).note("below", np.int64(-count))
        request.note("idle", np.array(count) == 0)
        if count == 1:
            request.note("only_if_one", count)


def test_a_note_becomes_the_mean_of_its_last_value_over_the_decisions_that_noted_it():
    runs = {"arrivals": 500, "replications": 4}
    row = netsim.run(snapshots([2], 5, controller={"policy": NotesItsCounts}, run=runs)).summary.iloc[0]
    idle = math.exp(-2)
    assert row["note.below"] == pytest.approx(-2, abs=4 * math.sqrt(2 / 2000))
    assert row["note.idle"] == pytest.approx(idle, abs=4 * math.sqrt(idle * (1 - idle) / 2000))
    assert row["note.only_if_one"] == 1


class NotesItsTime:
    def decide(self, request):
        request.note(f"at_{request.time}".replace(".", "_").replace("-", "_"), 1)


def test_notes_with_ever_new_names_are_refused():
    with pytest.raises(netsim.RunError, match="more than 100 names"):
        netsim.run(flows(controller={"policy": NotesItsTime}, run={"arrivals": 200}))


class Endless:
    def decide(self, request):
        while True:
            yield 0


def test_max_slots_ends_its_decision():
    with pytest.warns(netsim.NetsimWarning, match="decide had not returned"):
        runs = netsim.decide([1], 5, policy=Endless, max_slots=9, runs=2)
    assert runs.to_numpy().tolist() == [["undecided", None, 9, False]] * 2


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("yield 2", r"Own.decide yielded 2 \(at .*own.py, line 5\).*\[0, 1\]"),
        ("yield True", r"yielded true \(at .*own.py, line 5\)"),
        ("return -1", r"Own.decide returned -1 \(at .*own.py, line 4\).*None to block"),
        ("yield numpy.linalg.inv([[0]])", r"LinAlgError.*\(at .*own.py, line 5\)"),
        ("request.note('a b', 1)", r"a note's name must be .*own.py, line 5\)"),
        ("request.note('a_low', 1)", r"must not end in _low or _high .*own.py, line 5\)"),
        ("request.note('a', numpy.nan)", r"the note a must be a number .*own.py, line 5\)"),
        ("request.note('a', '7')", r"the note a must be a number .*own.py, line 5\)"),
    ],
)
def test_a_users_mistakes_are_named_with_their_file_and_line(tmp_path, body, message):
    (tmp_path / "own.py").write_text(f"import numpy\n\nclass Own:\n    def decide(self, request):\n        {body}\n")
    policy = f"{tmp_path / 'own.py'}:Own"
    with pytest.raises(netsim.InputError, match=message):
        netsim.decide([1, 2], 5, policy=policy)
    with pytest.raises(netsim.RunError, match=message):
        netsim.run(flows(network={"slot": 0.01}, controller={"policy": policy}))


def test_a_live_users_controller_takes_only_the_count_that_it_asked_for():
    controller = netsim.Controller(2, 5, policy=Glance, options={"patience": 1})
    with pytest.raises(netsim.InputError, match="asked for"):
        controller.tell(1, 0)
    for count in (7, 2):
        controller.tell(controller.ask(), count)
    assert controller.decision == netsim.Decision("admit", 1, 2)
    assert controller.estimates.tolist() == [7, 2]


class Round:
    def choose(self, view):
        assert view.thresholds.tolist() in ([8, 4], [7, 4, 3])
        assert view.threshold.tolist() == view.thresholds.tolist()
        assert (view.tolerance, view.tolerances.tolist()) == (1, [1] * len(view.slots))
        return view.slots.argmin()


def test_a_sampling_policy_sees_the_allowed_slices_with_their_own_thresholds():
    scenario = flows(
        network={"slices": 3, "capacity": [9, 6, 5]},
        flows={"rates": {"a": 1, "b": 2}, "allowed": {"a": [0, 2]}},
        controller={"policy": Round, "tolerance": 1, "criterion": "any"},
        run={"arrivals": 60, "replications": 1},
    )
    log = netsim.run(scenario).flows.dropna()
    assert log.groupby("name").slice.agg(set).to_dict() == {"a": {0, 2}, "b": {0, 1, 2}}


class Stubborn:
    def choose(self, view):
        return 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tolerance": 0}, "at tolerance 0, a tie"),
        ({"tolerance": 0.01}, "300 slots are too few to tell loads 0.01 apart"),
        ({"tolerance": 1, "policy": Stubborn}, "hardly ever measures some slice"),
    ],
)
def test_the_warning_on_undecided_decisions_names_the_cause_that_applies(keys, cause):
    with pytest.warns(netsim.NetsimWarning, match=cause):
        netsim.decide([3, 3], 5, max_slots=300, **keys)
    with pytest.warns(netsim.NetsimWarning, match=cause):
        netsim.run(snapshots([3, 3], 5, controller=keys | {"max_slots": 300}, run={"arrivals": 2}))
