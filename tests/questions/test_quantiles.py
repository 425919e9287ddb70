"""Quantile and shortfall bounds against Cantelli's inequality and inverted exceedance bounds."""

import math
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import pytest

import lpbound as lb
from lpbound.core.engine.solve import Chain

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


def test_atoms_give_ends_in_order():
    def atoms(first, second):
        return lb.Tail(0, 1, shape="any", moments=[lb.Moment("x == 0", first), lb.Moment("x == 5", second)])

    exact = atoms(Fraction(9, 10), Fraction(1, 10))
    for level, truth in ((0.95, 5), (0.5, 0)):
        found = lb.quantile_bounds(level, exact)
        assert (found.lower, found.upper, found.notes) == (truth, truth, ())
    # A proved bound is a float, and no float is 1/10.
    tied = lb.quantile_bounds(Fraction(9, 10), exact)
    assert tied.lower == 0 <= tied.upper <= 5
    assert "upper end may be loose" in tied.notes[0]
    with pytest.raises(lb.InfeasibleError):
        lb.quantile_bounds(0.9, atoms(0.9, 0.1))


@pytest.mark.parametrize("level", [0.9, 0.995])
@pytest.mark.parametrize("shape", range(4))
@pytest.mark.parametrize("from_data", [False, True])
def test_both_ends_are_sharp_after_few_solves(level, shape, from_data):
    tail = (
        lb.Tail.from_data(lb.example_sample(), 3, shape=shape)
        if from_data
        else replace(UNIT_VARIANCE, shape=shape)
    )
    with mock.patch.object(Chain, "solve", autospec=True, side_effect=Chain.solve) as solve:
        found = lb.quantile_bounds(level, tail)
    assert solve.call_count <= 16
    assert all(certificate.verify() for certificate in found.certificates.values())
    assert lb.upper_bound(lb.exceedance(found.upper * (1 - 1e-7)), tail).witness > 1 - level
    assert lb.lower_bound(lb.exceedance(found.lower * (1 + 1e-7)), tail).witness <= 1 - level


@pytest.mark.parametrize(("index", "lower"), [(1.2, 18.695), (1.5, 19.305)])
def test_a_vanishing_ramp_at_the_threshold_does_not_end_the_search(index, lower):
    tail = lb.Tail.from_data(lb.example_sample(), 10).with_moments(lb.TailIndex(index))
    assert lb.quantile_bounds(0.99, tail).lower == pytest.approx(lower, abs=1e-3)
