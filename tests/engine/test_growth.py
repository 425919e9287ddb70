"""Moments that are not polynomials, and when a bound is called infinite."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

import lpbound as lb
from tests.reference import SOLVE, assert_sharp, classical, load, senses

EXPONENTIAL = lb.Tail(0, 1, 1, -1)


def any_shape(*moments, **facts):
    return lb.Tail(0, 1, shape="any", moments=[lb.Moment(*pair) for pair in moments], **facts)


@senses(load("growth"))
def test_reference_case(case, sense):
    assert_sharp(SOLVE[sense](*classical(case)), case[sense], rtol=1e-9)


def test_a_dominated_payoff_is_saved_and_checked(tmp_path):
    tail = any_shape(("exp(-x/2)", (None, 1.5)), side="lower")
    bound = lb.lower_bound("-exp(-x/4)", tail)
    assert_sharp(bound, -math.sqrt(1.5))
    lb.save_certificate(tmp_path / "proof.json", bound)
    assert lb.load_certificate(tmp_path / "proof.json")["lower"].certificate.value == bound.value


def test_the_dominating_moment_needs_its_multiplier():
    certificate = lb.upper_bound("exp(x/2)", any_shape(("exp(x/2)", (None, 1.5)))).certificate
    assert certificate.value == pytest.approx(1.5, rel=1e-9)
    weaker = (*certificate.dual[:-1], Fraction(99, 100))
    with pytest.raises(lb.CertificateError, match="dual is not feasible"):
        replace(certificate, dual=weaker).verify()


@pytest.mark.parametrize("order", [1, -1])
def test_the_fastest_cap_dominates_wherever_it_is_listed(order):
    caps = [("exp(x/2) + 1", (0, 1e6)), ("exp(x)", (0, 4))]
    assert_sharp(lb.upper_bound("exp(x/2)", any_shape(*caps[::order])), 2)


@pytest.mark.filterwarnings("ignore::lpbound.ConvergenceWarning")
def test_a_far_threshold_still_gives_a_valid_bound():
    tail = lb.Tail(-50, 1, shape="any", moments=[lb.Moment("exp(x)", (0, 4))])
    assert lb.upper_bound("exp(x/2)", tail).value >= 2


def test_under_a_density():
    # The uniform density on [0, s] has E X^p = s^p/(p + 1), and Jensen's inequality makes one such the worst.
    tail = lb.Tail(0, 1, shape="decreasing", moments=[lb.Moment("x^1.5", (None, 4**1.5 / 2.5))])
    assert_sharp(lb.upper_bound("x^1.25", tail), 4**1.25 / 2.25)


@pytest.mark.parametrize(
    ("payoff", "tail"),
    [
        ("x", EXPONENTIAL),
        ("sqrt(x)", EXPONENTIAL),
        ("x^1.5", any_shape(("x", 1))),
        ("exp(x)", any_shape(("x^2", 1))),
    ],
)
def test_infinite_where_that_is_shown(payoff, tail):
    with pytest.raises(lb.UnboundedError, match="is infinite") as caught:
        lb.upper_bound(payoff, tail)
    assert caught.value.shown


@pytest.mark.parametrize(
    ("payoff", "tail", "advice"),
    [
        ("x", any_shape(("x <= 5", 1)), "endpoint"),
        ("x^3", any_shape(("x", 1), ("x^2", 1)), "confine"),
        ("x^3", any_shape(("(x - 100)^2", 0)), "confine"),
        ("x^4", any_shape(("x", 1), ("x^2", 100), ("x^3", 10000)), "confine"),
        ("x", any_shape(("sqrt(x) > 10", 0)), "endpoint"),
        ("exp(x)", any_shape(endpoint=1000), "too large for floats"),
        (lambda x: x, EXPONENTIAL, "bounds="),
        (lambda x: x**1.25, any_shape((lambda x: x**1.5, 1.5)), "clip"),
    ],
)
def test_otherwise_it_could_not_be_bounded(payoff, tail, advice):
    with pytest.raises(lb.UnboundedError, match=f"could not be bounded.*{advice}") as caught:
        lb.upper_bound(payoff, tail)
    assert not caught.value.shown
    assert "infinite" not in str(caught.value)


@pytest.mark.parametrize("endpoint", [math.inf, 1000])
@pytest.mark.parametrize("rate", [1, 20])
def test_chernoff_from_both_sides(rate, endpoint):
    tail = any_shape((f"exp({rate}*x)", 3), endpoint=endpoint)
    assert_sharp(lb.upper_bound("x > 5", tail), 2 / math.expm1(5 * rate))
    assert_sharp(lb.lower_bound("x > 5", tail), 0)
