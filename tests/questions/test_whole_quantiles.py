"""Quantiles and shortfalls of a family, against closed forms."""

import math
from fractions import Fraction

import pytest

import lpbound as lb


@pytest.mark.parametrize(("mean", "deviation"), [(0, 1), (1e6, 2**-10)])
def test_both_are_root_19_from_a_mean_and_a_variance(mean, deviation):
    family = lb.Family(mean=mean, variance=deviation**2)
    quantile, shortfall = lb.quantile_bounds(0.95, family), lb.shortfall_bound(0.95, family)
    found = [(end - mean) / deviation for end in (quantile.lower, quantile.upper, shortfall.value)]
    resolution = 4 * math.ulp(mean) / deviation
    assert found == pytest.approx([-(19**-0.5), 19**0.5, 19**0.5], rel=1e-8, abs=resolution)
    assert all(claim.verify() for claim in (*quantile.certificates.values(), shortfall.certificate))
    assert quantile.notes == shortfall.notes == ()


def test_a_shortfall_whose_best_point_lies_below_the_mean():
    assert lb.shortfall_bound(0.2, lb.Family(mean=0, variance=1)).value == pytest.approx(0.5, rel=1e-8)


def test_the_ends_are_whole_for_a_count():
    # By Markov's inequality P(X >= 8) <= 1/4 < 0.26, and P(X >= 7) can be 2/7.
    found = lb.quantile_bounds(0.74, lb.Family(mean=2, support=(0, None), integer=True))
    assert (found.lower, found.upper) == (0, 7)


def test_a_support_alone_gives_its_ends():
    found = lb.quantile_bounds(0.5, lb.Family(support=(-3, 0.7)))
    assert (found.lower, found.upper) == (-3, 0.7)


def test_a_shortfall_keeps_to_the_support():
    assert lb.shortfall_bound(0.95, lb.Family(mean=1, support=(0, 10))).value == 10


def test_chernoffs_quantile():
    found = lb.quantile_bounds(0.95, lb.Family([lb.Moment("exp(x)", (None, 2))]))
    assert (found.lower, found.upper) == pytest.approx((-math.inf, math.log(40)), rel=1e-8)


def test_a_mean_alone_limits_nothing():
    family = lb.Family(mean=0)
    found, shortfall = lb.quantile_bounds(0.9, family), lb.shortfall_bound(0.9, family)
    assert (found.lower, found.upper, shortfall.value) == (-math.inf, math.inf, math.inf)
    assert all("variance" in note for note in (*found.notes, *shortfall.notes))


def test_a_search_that_finds_the_bound_level_far_out_gives_up():
    """With a mean alone, any probability can lie as far to the left as one likes."""
    family = lb.Family([lb.Moment("x > 1.25", 0.1)], mean=0.25, shape="unimodal", center=0)
    found = lb.quantile_bounds(0.05, family)
    assert (found.lower, found.upper) == (-math.inf, pytest.approx(5 / 72, rel=1e-8))
    assert [note.split(":")[0] for note in found.notes] == ["The lower end is infinite"]


def test_a_mode_that_misses_the_mean_only_by_rounding_sets_no_scale():
    rounded, exact = (
        lb.quantile_bounds(
            0.1, lb.Family(mean=Fraction(1, 20), variance=0.01, shape="unimodal", center=center)
        )
        for center in (0.05, Fraction(1, 20))
    )
    assert (rounded.lower, rounded.upper) == pytest.approx((exact.lower, exact.upper), abs=1e-9)
