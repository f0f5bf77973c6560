import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from netsim.theory import erlang_b, highest_load_for_delay, kaufman_roberts


@pytest.mark.parametrize(("servers", "erlangs"), [(0, 2), (1, 0.5), (15, 12), (10_000, 9800), (10_000, 10_500)])
def test_both_recursions_give_the_truncated_poisson_law(servers, erlangs):
    expected = stats.poisson.pmf(servers, erlangs) / stats.poisson.cdf(servers, erlangs)
    assert erlang_b(servers, erlangs) == pytest.approx(expected, rel=1e-8)
    assert kaufman_roberts(servers, [1], [erlangs]) == pytest.approx([expected], rel=1e-6)


def test_the_formulas_survive_extreme_loads():
    assert kaufman_roberts(10_000, [1], [1e9]) == pytest.approx([erlang_b(10_000, 1e9)])
    assert erlang_b(10_000, 1e9) == pytest.approx(1 - 1e-5, rel=1e-8)
    assert kaufman_roberts(10_000, [1, 3], [1e-3, 1e-3]) == [0, 0]


@given(
    st.integers(0, 9), st.lists(st.tuples(st.integers(1, 11), st.sampled_from([0, 0.3, 1, 4])), min_size=1, max_size=3)
)
def test_kaufman_roberts_is_the_product_form(units, classes):
    sizes, erlangs = zip(*classes, strict=True)
    weights = [
        (busy, math.prod(offered**n / math.factorial(n) for offered, n in zip(erlangs, state, strict=True)))
        for state in itertools.product(range(units + 1), repeat=len(classes))
        if (busy := sum(size * n for size, n in zip(sizes, state, strict=True))) <= units
    ]
    total = sum(weight for _, weight in weights)
    expected = [sum(weight for busy, weight in weights if busy + size > units) / total for size in sizes]
    assert kaufman_roberts(units, sizes, erlangs) == pytest.approx(expected)


@given(st.integers(5, 50), st.integers(1, 9), st.integers(0, 2), st.integers(1, 5))
def test_at_the_highest_load_the_mean_delay_is_the_target(capacity, delay, size_cv, batch):
    load = highest_load_for_delay(Fraction(capacity), Fraction(delay), Fraction(size_cv), batch)
    service, busy = Fraction(1, capacity), load / capacity
    batch_work_squared = (batch * size_cv**2 + batch**2) * service**2
    batch_wait = load / batch * batch_work_squared / (2 * (1 - busy))
    assert batch_wait + Fraction(batch + 1, 2) * service == delay
