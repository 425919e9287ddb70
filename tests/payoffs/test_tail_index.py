"""A tail index: its rows hold for every tail that has it, and the bounds are close to a Pareto tail's own values."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import pytest

import lpbound as lb
from lpbound.core.facts.constraints.tail_index import ladder_from, largest_fitting


def pareto(index, **facts):
    """The facts of the Pareto tail P(X > x) = x^−index from 1, and its index."""
    index = Fraction(index)
    return lb.Tail(1, 1, index, -index * (index + 1), moments=[lb.TailIndex(index)], **facts)


@pytest.mark.slow
@pytest.mark.parametrize("index", [0.5, 1.4, 3])
def test_a_pareto_tail_lies_inside_its_bounds_and_near_the_upper_one(index):
    tail = pareto(index)
    # A bound is loosest between two rungs, and the rungs are furthest apart at the end.
    middles = [(near + far) / 2 for near, far in pairwise(tail.moments[0].ladder.rungs) if near < 1000]
    for x in (middles[0], middles[len(middles) // 2], middles[-2], 1000):
        upper = lb.upper_bound(lb.exceedance(x), tail)
        assert upper.proof == "exact" and upper.converged
        assert x**-index <= upper.value <= 1.1 * x**-index
    assert 0 < lb.lower_bound("x > 1.5", tail).value <= 1.5**-index


@pytest.mark.parametrize("index", [Fraction(1, 4), 1, Fraction(7, 5), 3, 50])
@pytest.mark.parametrize("threshold", [Fraction(10, 3), -1e-9])
def test_each_factor_is_rounded_up_and_only_just(index, threshold):
    ladder, (above, below) = ladder_from(threshold, index), index.as_integer_ratio()
    assert ladder.rungs[0] == threshold and len(ladder.factors) > 20
    for (near, far), factor in zip(pairwise(ladder.rungs), ladder.factors, strict=True):
        excess = Fraction(factor) ** below * (Fraction(far) / Fraction(near)) ** above
        assert 1 < excess < 1 + 1e-5


@pytest.mark.parametrize("index", [0.01, 1, 1.01, 4.5, 10_000])
def test_the_slater_multipliers_keep_the_weight_positive(index):
    (placed,) = lb.Tail(2, 1, moments=[lb.TailIndex(index)]).moments
    rungs = placed.ladder.rungs
    points = [*rungs, *((near + far) / 2 for near, far in pairwise(rungs)), rungs[-1] * (1 + 1e-12)]
    terms = zip(placed.slater_multipliers, placed.functions, strict=True)
    weight = 1 + sum(multiplier * f(points) for multiplier, f in terms)
    assert weight.min() > 0.05


@pytest.mark.parametrize(("payoff", "true"), [("x", 5 / 4), ("x^2", 5 / 3), ("x^4", 5)])
def test_moments_below_the_index_are_those_of_the_pareto_tail(payoff, true):
    assert true <= lb.upper_bound(payoff, lb.Tail(1, 1, moments=[lb.TailIndex(5)])).value <= 1.02 * true


def test_an_index_of_one_leaves_the_mean_unbounded_but_not_a_remote_probability():
    tail = pareto(1)
    with pytest.raises(lb.UnboundedError):
        lb.upper_bound("x", tail)
    assert 1e-9 <= lb.upper_bound("x > 1e9", tail).value < 1e-8


def test_atoms_are_allowed_where_the_index_allows_them():
    tail = lb.Tail(1, 1, shape="any", moments=[lb.TailIndex(2)])
    rung = tail.moments[0].ladder.rungs[5]
    # A Pareto tail that is capped at a point has the index, and an atom there.
    for x in (rung, math.nextafter(rung, 0), math.nextafter(rung, math.inf)):
        assert lb.upper_bound(lb.piecewise([x], [[1]]), tail).value >= x**-2
    assert lb.upper_bound(lb.piecewise([rung], [[1]]), tail).value == pytest.approx(rung**-2, rel=1e-5)
    # An atom at the threshold lends nothing to what lies beyond it.
    mostly_at_start = tail.with_moments(lb.Moment("x > 1", (None, 0.25)))
    found = lb.upper_bound(lb.exceedance(rung), mostly_at_start).value
    assert found == pytest.approx(0.25 * rung**-2, rel=1e-5)


def test_a_lower_tail_is_the_mirror_image():
    upper = lb.upper_bound("max(x - 7, 0)", lb.Tail(2, 0.1, moments=[lb.TailIndex(2.5)]))
    lower = lb.upper_bound("max(-x - 7, 0)", lb.Tail(-2, 0.1, moments=[lb.TailIndex(2.5)], side="lower"))
    assert lower.value == pytest.approx(upper.value, rel=1e-8)
    assert "P(X < tx) <= t^-2.5 P(X < x) for x <= -2.0" in lower.certificate.statement


def test_an_endpoint_and_an_index_both_count():
    tail = lb.Tail(1, 1, shape="decreasing", endpoint=10, moments=[lb.TailIndex(2)])
    # The Pareto tail less its probability beyond 10, rescaled, has the index and ends there.
    assert (1 - 1 / 10 - 9 / 100) / 0.99 <= lb.upper_bound("x - 1", tail).value < 1 - 1 / 10


def test_the_ladder_follows_the_threshold():
    tail = lb.Tail(1, 0.1, moments=[lb.TailIndex(2, "belief")])
    assert replace(tail, mass=0.2).moments[0] is tail.moments[0]
    assert replace(tail, threshold=5) == lb.Tail(5, 0.1, moments=[lb.TailIndex(2, "belief")])
    assert replace(tail, threshold=5).moments[0].ladder.rungs[0] == 5


@pytest.mark.parametrize(("threshold", "side"), [(0, "upper"), (-1, "upper"), (0, "lower"), (1, "lower")])
def test_a_threshold_of_the_wrong_sign_is_refused(threshold, side):
    with pytest.raises(lb.InputError, match="tive threshold"):
        lb.Tail(threshold, 0.1, moments=[lb.TailIndex(2)], side=side)


@pytest.mark.parametrize("index", [0, -1, 1e-3, 1e9, math.inf, math.nan, "2", None, True, (1, 2)])
def test_a_bad_index_is_refused(index):
    with pytest.raises(lb.InputError, match="tail index"):
        lb.TailIndex(index)


def test_a_family_refuses_it():
    with pytest.raises(lb.InputError):
        lb.Family([lb.TailIndex(2)], mean=1)


@pytest.mark.parametrize("guess", [0, 0.5, 2.71, 2.72, 900, math.inf])
@pytest.mark.parametrize(("limit", "largest"), [(0.001, 0), (0.01, 0.01), (2.718, 2.71), (1e5, math.inf)])
def test_the_search_for_the_largest_index_needs_no_good_guess(limit, largest, guess):
    assert largest_fitting(lambda index: index <= limit, guess) == largest
