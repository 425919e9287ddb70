"""Every piecewise-polynomial reference case, in both senses, on both back ends."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import fixed_quad

import lpbound as lb
from lpbound.base.numbers import ends
from tests.reference import SOLVE, load, problem_of

CASES = load("convex") + load("moments")
FEASIBLE = [case for case in CASES if not case.get("infeasible")]


def name(case):
    return case["name"]


@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
@pytest.mark.parametrize("sense", SOLVE)
@pytest.mark.parametrize("case", FEASIBLE, ids=name)
def test_bound_is_tight_valid_and_proved(case, sense, backend):
    bound = SOLVE[sense](*problem_of(case), backend=backend)
    outwards = (bound.value - case[sense]) * (1 if sense == "upper" else -1)
    assert -1e-15 * abs(case[sense]) <= outwards <= 1e-9 * abs(case[sense]) + case["floor"]
    assert bound.converged
    assert bound.proof == "exact"
    assert bound.certificate.verify()
    assert bound.certificate.reached == bound.witness
    assert (bound.witness - case[sense]) * (1 if sense == "upper" else -1) <= 1e-15 * abs(case[sense])
    if sense == "upper" and "upper_escaped_mass" in case:
        assert bound.escaped_mass == pytest.approx(case["upper_escaped_mass"], rel=1e-9, abs=0)
        assert bound.regime == ("heavy" if case["upper_escaped_mass"] else "light")


def inside(value, limits, size):
    low, high = ends(limits)
    return low - 1e-9 * size <= value <= high + 1e-9 * size


@pytest.mark.parametrize("sense", SOLVE)
@pytest.mark.parametrize("case", FEASIBLE, ids=name)
def test_witness_meets_the_constraints(case, sense):
    payoff, tail = problem_of(case)
    bound = SOLVE[sense](payoff, tail, backend="highs")
    worst = bound.worst_case
    assert inside(sum(worst.masses) + worst.escaped_mass, tail.mass, tail.mass_range[1])
    if tail.density is not None:
        assert inside(worst.pdf(tail.threshold), tail.density, tail.density_range[1])
    if tail.slope is not None:
        k = tail.order
        assert k * (k - 1) * np.sum(worst.masses / np.square(worst.lengths)) <= -tail.slope * (1 + 1e-9)
    for moment in tail.moments:
        assert inside(worst.expect(moment.function), moment.value, abs(ends(moment.value)[1]))
    assert worst.expect(payoff) == pytest.approx(bound.witness, rel=1e-9, abs=case["floor"])


@pytest.mark.parametrize("sense", SOLVE)
@pytest.mark.parametrize("case", [case for case in load("convex") if case in FEASIBLE], ids=name)
def test_quadrature_against_the_density_gives_the_witness(case, sense):
    payoff, tail = problem_of(case)
    bound = SOLVE[sense](payoff, tail, backend="highs")
    worst = bound.worst_case
    cuts = sorted({tail.threshold, *worst.kinks, *(b for b in payoff.breakpoints if b > tail.threshold)})
    finite = sum(fixed_quad(lambda x: payoff(x) * worst.pdf(x), *cell)[0] for cell in pairwise(cuts))
    escaped = worst.escaped_mass * payoff(cuts[-1] + abs(cuts[-1]) + 1)
    assert finite + escaped == pytest.approx(bound.witness, rel=1e-8, abs=10 * case["floor"])


@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
@pytest.mark.parametrize("case", [case for case in CASES if case.get("infeasible")], ids=name)
def test_infeasible_case_carries_a_farkas_certificate(case, backend):
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound(*problem_of(case), backend=backend)
    assert caught.value.certificate.value < 0
    assert caught.value.certificate.verify()
