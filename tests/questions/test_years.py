"""Return levels and annual costs."""

import math
from fractions import Fraction

import pytest

import lpbound as lb
from lpbound.questions.years import annual, level_of_period

# By Markov's inequality, the value that one observation in n exceeds is at most n.
MARKOV = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1)])


def test_a_return_level_is_exceeded_once_in_the_period():
    found = lb.return_level(200, MARKOV, per_year=12)
    assert found.upper == pytest.approx(2400)
    assert found.certificates["upper"].level == Fraction(2399, 2400)
    assert "once in 200 years on average: by one observation in 2,400" in found.notes[-1]


def test_a_band_keeps_the_order_of_its_periods():
    band = lb.return_levels(iter([100, 2, 10]), MARKOV, per_year=1)
    assert [found.upper for found in band] == pytest.approx([100, 2, 10])


def test_a_pareto_tail_has_its_own_return_level():
    tail = lb.Tail(-1, 1, moments=[lb.TailIndex(2)], side="lower")
    assert -102 < lb.return_level(100, tail, per_year=100).lower <= -100


@pytest.mark.parametrize(
    ("period", "per_year", "cause"),
    [
        (1, 1, "more than one"),
        (0, 5, "positive"),
        (-2, -2, "positive"),
        (5, math.nan, "per_year"),
        (1e300, 1e300, "float"),
    ],
)
def test_a_bad_period_is_refused(period, per_year, cause):
    with pytest.raises(lb.InputError, match=cause):
        level_of_period(period, per_year)


def test_an_annual_cost_is_rounded_outwards():
    rate = Fraction(2000, 11)
    low, high = annual(0.1, "lower", rate), annual(0.1, "upper", rate)
    assert low < Fraction(0.1) * rate < high == math.nextafter(low, math.inf)
    assert annual(math.inf, "upper", rate) == math.inf
