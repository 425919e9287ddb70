"""Payoffs that are not piecewise polynomials."""

import math

import numpy as np
import pytest

import lpbound as lb
from tests.reference import SOLVE, load, problem_of

TAIL = lb.Tail(0, 1, 1, -1)


@pytest.mark.parametrize("bare", [False, True], ids=["expression", "callable"])
@pytest.mark.parametrize("sense", SOLVE)
@pytest.mark.parametrize("case", load("smooth"), ids=lambda case: case["name"])
def test_reference_waves(case, sense, bare):
    formula, tail = problem_of(case)
    bound = SOLVE[sense]((lambda x: formula(x)) if bare else formula, tail, prove=False)
    outwards = (bound.value - case[sense]) * (1 if sense == "upper" else -1)
    assert 0 <= outwards <= 1e-9 * abs(case[sense]) + case["floor"]
    assert (bound.converged, bound.proof) == (True, "numerical")
    assert bound.assumptions


@pytest.mark.parametrize(
    ("f", "twin"),
    [
        (lambda x: (x > 1) & (x < 2), "1 < x < 2"),
        (lambda x: 1.0 if 0.5 < x < 1 or 2 < x < 3 else -0.25, "1.25 * (0.5 < x < 1 or 2 < x < 3) - 0.25"),
        (lambda x: min(max(x - 2, 0), 5), "min(max(x - 2, 0), 5)"),
        (lambda x: x > 1e9, "x > 1e9"),
    ],
)
@pytest.mark.parametrize("sense", SOLVE)
def test_callables_match_their_exact_twins(f, twin, sense):
    bound = SOLVE[sense](f, TAIL)
    assert bound.value == pytest.approx(SOLVE[sense](twin, TAIL).value, abs=1e-9)
    assert bound.certificate.verify()


@pytest.mark.filterwarnings("ignore::lpbound.ConvergenceWarning")
@pytest.mark.parametrize("text", ["sin(log(x))", "1/(1 + exp(5 - x))", "exp(-1e12*(x - 4.3)^2)"])
def test_awkward_formulas_hold_every_two_ramp_tail(text):
    tail = lb.Tail(1, 1, 1, -1)
    low, high = lb.lower_bound(text, tail).value, lb.upper_bound(text, tail).value
    for first in 1 - np.geomspace(1e-6, 0.99, 12):
        second = (2 - first) / (1 - first)
        share = (1 - first) / (second - first)
        real = lb.WorstCase(1.0, 2, (first, second), ((1 - share) * first**2 / 2, share * second**2 / 2))
        assert low - 1e-12 <= real.expect(text) <= high + 1e-12
    assert high > 1e-8


def test_growing_formulas():
    with pytest.raises(lb.UnboundedError):
        lb.upper_bound("sqrt(x)", TAIL)
    jensen = lb.upper_bound("sqrt(x)", lb.Tail(1, 1, shape="any", moments=[lb.Moment("x", 4)]), rtol=1e-7)
    assert 2 <= jensen.value <= 2 + 1e-6


def test_lower_bound_of_an_exponential():
    # The least convex-order tail has ramps of lengths 0 and 2: a triangle of height 1 on [0, 2].
    assert lb.lower_bound("exp(x)", TAIL).value == pytest.approx((math.exp(2) - 3) / 2, rel=1e-8)


def test_a_formula_as_a_constraint():
    tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("1 - exp(-x)", (None, 0.5))])
    assert lb.upper_bound("x > 2", tail).value == pytest.approx(0.5 / (1 - math.exp(-2)), rel=1e-8)


@pytest.mark.parametrize(
    ("payoff", "cause"),
    [(lambda x: np.log(3 - x), "NaN|finite"), (lb.function(np.sin, bounds=(0, 1)), "bounds")],
)
def test_bad_callables(payoff, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.upper_bound(payoff, TAIL)


@pytest.mark.parametrize("prove", [False, True])
@pytest.mark.parametrize("text", ["atan(x)", "tanh(40*(x - 1.5))", "1/(1 + exp((0.2 - x)/9))", "x/(1 + x)"])
def test_a_payoff_that_keeps_rising_is_heavy(text, prove):
    bound = lb.upper_bound(text, TAIL, prove=prove)
    assert (bound.regime, bound.escaped_mass) == ("heavy", pytest.approx(0.5))
