import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpbound.base.numbers import outward
from tests.seeded import seeded


@seeded(300)
@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 20))
def test_the_printed_ends_enclose_the_value_tightly(value, digits):
    low, high = (Fraction(outward(value, sense, digits)) for sense in ("lower", "upper"))
    assert low <= Fraction(value) <= high
    assert high - low <= abs(Fraction(value)) / 10 ** (digits - 1)


@pytest.mark.parametrize(
    ("value", "lower", "upper"),
    [
        (2.00131, "2.0013", "2.0014"),
        (-2.00131, "-2.0014", "-2.0013"),
        (0.999999, "0.99999", "1"),
        (100.0, "100", "100"),
        (123456789.0, "1.2345e+08", "1.2346e+08"),
        (-0.0, "0", "0"),
        (math.inf, "inf", "inf"),
    ],
)
def test_layout(value, lower, upper):
    assert (outward(value, "lower"), outward(value, "upper")) == (lower, upper)
