from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP, ROUND_UP, Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterfall_dsl.core.arithmetic import GROWTH_SCALE, RATE_SCALE, Rounding, apportion, divide, growth

MODES = {"down": ROUND_DOWN, "up": ROUND_UP, "half-up": ROUND_HALF_UP, "half-even": ROUND_HALF_EVEN}


@given(st.integers(-(10**18), 10**18), st.sampled_from([2, -2, 4, 10, 365, 10**12]), st.sampled_from(list(Rounding)))
def test_division_rounds_as_decimal_does(numerator, denominator, rounding):
    with localcontext(prec=60):
        expected = (Decimal(numerator) / denominator).quantize(1, MODES[rounding])
    assert divide(numerator, denominator, rounding) == expected


@given(st.lists(st.integers(0, 10**13), min_size=1, max_size=8).filter(any), st.data(), st.booleans())
def test_shares_add_up_and_never_pass_what_is_due(weights, data, to_first):
    total = data.draw(st.integers(0, sum(weights)))
    shares = apportion(total, weights, to_first)
    assert sum(shares) == total
    for share, weight in zip(shares, weights, strict=True):
        assert 0 <= share <= weight
        assert abs(share - Fraction(total * weight, sum(weights))) < (len(weights) if to_first else 1)


@pytest.mark.parametrize(
    ("total", "weights", "to_first", "shares"),
    [
        (100, [100, 100, 100], False, [34, 33, 33]),
        (10, [30, 30, 45], False, [3, 3, 4]),
        (10, [30, 30, 45], True, [4, 2, 4]),
        (5, [0, 3, 3], True, [0, 3, 2]),
    ],
)
def test_odd_cents(total, weights, to_first, shares):
    assert apportion(total, weights, to_first) == shares


def test_growth_is_exact_over_whole_years_and_good_to_15_digits_between():
    rate = 12 * RATE_SCALE // 100
    assert growth(rate, 730) == 12544 * GROWTH_SCALE // 10**4
    assert growth(rate, 182) / GROWTH_SCALE == pytest.approx(1.12 ** (182 / 365), rel=2e-15)
