"""Quantile and shortfall bounds against Cantelli's inequality and inverted exceedance bounds."""

import math

import pytest

import lpbound as lb

UNIT_VARIANCE = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1), lb.Moment("x^2", 2)])


@pytest.mark.parametrize("level", [0.8, 0.995])
def test_cantelli(level):
    expected = 1 + math.sqrt(level / (1 - level))
    assert expected * (1 - 1e-15) <= lb.quantile_bounds(level, UNIT_VARIANCE).upper <= expected * (1 + 1e-8)
    assert expected * (1 - 1e-15) <= lb.shortfall_bound(level, UNIT_VARIANCE).value <= expected * (1 + 1e-8)


def test_ends_invert_the_exceedance_bounds():
    tail = lb.Tail(0, 1, 1, -1, moments=[lb.Moment("x", 1)])
    found = lb.quantile_bounds(0.95, tail)
    assert lb.upper_bound(lb.exceedance(found.upper), tail).value == pytest.approx(0.05, rel=1e-7)
    assert lb.lower_bound(lb.exceedance(found.lower), tail).value == pytest.approx(0.05, rel=1e-7)
    assert found.lower < -math.log(0.05) < found.upper


def test_escaping_mass_makes_the_upper_end_infinite():
    found = lb.quantile_bounds(0.99, lb.Tail(0, 1, 1, -1))
    assert found.upper == lb.shortfall_bound(0.99, lb.Tail(0, 1, 1, -1)).value == math.inf
    assert "endpoint" in found.notes[0]
