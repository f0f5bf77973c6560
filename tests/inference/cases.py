"""Problems for property tests, on coarse grids so that ties and boundaries are common."""

from fractions import Fraction

from hypothesis import strategies as st

from netsim.inference import criteria
from netsim.model.count_distributions import COUNT_DISTRIBUTIONS
from netsim.model.problem import AdmissionProblem
from tests.inference.definitions import each


@st.composite
def problems(draw, most_slices=4):
    """traffic, criterion, thresholds, tolerances, and loads. The slices are equal in about half of them."""
    traffic = draw(st.sampled_from(["poisson", "bernoulli"]))
    step, top = (0.5, 24) if traffic == "poisson" else (1 / 16, 16)
    loads = [count * step for count in draw(st.lists(st.integers(0, top), min_size=1, max_size=most_slices))]
    kinds = len(loads) if draw(st.booleans()) else 1
    thresholds = [draw(st.integers(1, 16)) * step for _ in range(kinds)]
    tolerances = [draw(st.sampled_from([0, 1, 1, 2, 3])) * step for _ in range(kinds)]
    copies = len(loads) // kinds
    return traffic, draw(st.sampled_from(criteria.NAMES)), thresholds * copies, tolerances * copies, loads


def question(traffic, criterion, threshold, tolerance, slices, allowed=None):
    exact = (tuple(Fraction(str(value)) for value in each(values, slices)) for values in (threshold, tolerance))
    return AdmissionProblem(*exact, tuple(allowed or range(slices)), criterion, COUNT_DISTRIBUTIONS[traffic])
