"""What a request asks for: inclusive limits, declared rates, reserves and rewards."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.scenario.building import build_scenario
from netsim.theory import erlang_b
from tests.helpers import flows

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
LINK = {
    "network": {"capacity": ["120 Mbit/s"], "packet_size": "1250 B", "slot": "1 ms"},
    "flows": {"rates": {"video": "5 Mbit/s"}, "arrival_rate": 15},
    "controller": {"policy": "oracle"},
    "run": {"arrivals": 20, "replications": 2},
}


def setup_of(scenario, overrides=None):
    return build_scenario(scenario, overrides).points[0].setup


def test_an_inclusive_link_has_the_lines_of_an_erlang_table():
    study = netsim.run(LINK, sweep={"network.inclusive": [False, True]})
    assert study.summary.exact_blocking.tolist() == pytest.approx([erlang_b(23, 15), erlang_b(24, 15)])
    assert study.summary.exact_blocking[1] == pytest.approx(0.0084, abs=5e-5)
    assert study.slices.capacity.tolist() == [12, 12]


tenths = st.integers(1, 40).map(lambda n: Fraction(n, 10))


@given(
    st.lists(st.tuples(tenths, tenths, tenths | st.just(Fraction(0))), min_size=1, max_size=3), tenths, st.booleans()
)
def test_a_flow_is_available_just_where_it_fits_with_its_reserve(classes, capacity, inclusive):
    rates, declared, reserves = ([float(value) for value in column] for column in zip(*classes, strict=True))
    scenario = flows(
        network={"slices": 1, "capacity": float(3 * capacity), "inclusive": inclusive},
        flows={"rates": rates, "declared": declared},
        controller={"reserve": reserves},
    )
    setup = setup_of(scenario)
    loads = [steps * setup.step for steps in range(int(3 * capacity / setup.step) + 2)]

    def fits(load):
        return load <= 3 * capacity if inclusive else load < 3 * capacity

    assert [load < setup.slices[0].limit for load in loads] == list(map(fits, loads))
    headrooms = []
    for flow_class, (_, told, reserve) in zip(setup.classes, classes, strict=True):
        [threshold] = flow_class.problem.thresholds
        assert [load < threshold for load in loads] == [fits(load + told + reserve) for load in loads]
        headrooms += [threshold - load for load in loads if load < threshold]
    # The default tolerance gives nothing up, unless its floor of a tenth of the smallest rate makes it.
    [tolerance] = setup.classes[0].problem.tolerances
    assert all(tolerance <= headroom for headroom in headrooms) or tolerance == min(rate for rate, *_ in classes) / 10


@pytest.mark.parametrize("reserve", ["10%", {"bronze": "10%"}, ["0%", "10%"]])
def test_a_reserve_may_be_a_share_of_each_slices_capacity(reserve):
    scenario = flows(network={"capacity": [20, 5]}, flows={"rates": {"gold": 2, "bronze": 1}})
    gold, bronze = setup_of(scenario, {"controller.reserve": reserve}).classes
    assert bronze.problem.thresholds == (17, 3.5)
    assert gold.problem.thresholds == ((16, 2.5) if reserve == "10%" else (18, 3))


def test_a_users_class_is_told_the_declared_rate_and_the_reward():
    seen = set()

    class Watch:
        follows_criterion = False

        def decide(self, request):
            seen.add((request.name, request.rate, request.reward, request.thresholds))

    keys = {"rates": {"a": 1, "b": 2}, "declared": {"a": 1.5}, "reward": {"b": 4}}
    summary = netsim.run(flows(flows=keys), {"controller.policy": Watch, "controller.reserve": 1}).summary
    assert seen == {("a", 1.5, 1, (4, 4)), ("b", 2, 4, (3.5, 3.5))}
    assert (summary.blocking[0], summary.wrong[0]) == (1, 0)


def test_a_sampling_policy_cannot_opt_out_of_the_criterion():
    class Turns:
        follows_criterion = False

        def choose(self, view):
            return 0

    with pytest.raises(netsim.InputError, match="remove follows_criterion, or write decide"):
        netsim.run(flows(), {"controller.policy": Turns})


def test_measured_sum_makes_room_for_the_declared_rate_in_place_of_the_peak():
    scenario = flows(
        network={"traffic": "on-off", "slot": 0.01},
        flows={"on": 1, "off": 3, "declared": {"rate 2": 3}},
        run={"engine": "packet"},
    )
    assert [known.peak for known in setup_of(scenario).context(0).classes] == [4, 3]
