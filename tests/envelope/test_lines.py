"""Growth that cancels far out."""

from fractions import Fraction

import pytest

import lpbound as lb
from lpbound.core.envelope.interval.asymptotic import HalfLine
from lpbound.core.envelope.interval.ranges import precision
from lpbound.core.envelope.interval.taylor import Expander


@pytest.mark.parametrize("edge", [Fraction(1, 3), Fraction(7), Fraction(1000)])
@pytest.mark.parametrize(
    "formula",
    [
        "sqrt(x^2 + 1) - x",
        "2*x - sqrt(4*x^2 + 9*x + 1)",
        "log(1 + exp(x - 3)) - log1p(exp(x - 5))",
        "log(cosh(2*x))/4 - x/2",
        "-floor(x/3)*3 + x + sin(x)",
        "x % 2.5",
    ],
)
def test_the_range_is_finite_and_holds_every_value(formula, edge):
    f = lb.expression(formula)
    with precision():
        low, high = HalfLine(f, 0.0, edge).result.values
        assert low.is_finite() and high.is_finite()
        for step in range(-10, 30):
            value = Expander(f).at(edge + Fraction(3, 2) ** step)
            assert low <= value.high and value.low <= high


def test_a_range_ends_at_its_stop():
    f = lb.expression("exp(-x) + (x > 100)")
    with precision():
        assert HalfLine(f, 0.0, 50.0, 100.0).result.values.high < 1e-20
        assert HalfLine(f, 0.0, 50.0, 101.0).result.values.high >= 1
