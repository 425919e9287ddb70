import math
from dataclasses import replace

import numpy as np
import pytest

import lpbound as lb
from lpbound.questions.closed_form.two_point import profile
from tests.reference import load, named, problem_of
from validation.closed_form_study import random_problem

CASES = [case for case in load("convex") + load("smooth") if "upper" in case]
LIGHT = problem_of(named("convex", "lognormal interval"))
HEAVY = problem_of(named("convex", "Danish fire layer, published confidence box"))


def cases(prefix=""):
    chosen = [case for case in CASES if case["name"].startswith(prefix)]
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case["name"])


@cases()
@pytest.mark.parametrize(("sense", "sign"), [("upper", 1), ("lower", -1)])
def test_never_beyond_the_reference_and_equal_to_it_when_exact(case, sense, sign):
    found = lb.two_point(*problem_of(case), sense)
    tolerance = 1e-9 * abs(case[sense]) + case["floor"]
    assert sign * (found.value - case[sense]) <= tolerance
    if found.exact:
        assert abs(found.value - case[sense]) <= tolerance
        if sense == "upper" and "upper_escaped_mass" in case:
            assert found.worst_case.escaped_mass == pytest.approx(case["upper_escaped_mass"], rel=1e-6)


@cases(("quasi-concave", "lognormal", "Danish", "exceedance", "layer", "constant", "mass only", "no slope"))
def test_agrees_on_quasi_concave_payoffs(case):
    payoff, tail = problem_of(case)
    check = lb.cross_validate(payoff, tail, backend="highs")
    assert check.closed_form.exact
    assert check.verdict == "agree"
    assert check.closed_form.worst_case.expect(payoff) == pytest.approx(check.closed_form.value, rel=1e-9)


@cases("two bumps")
def test_the_lp_exceeds_on_two_bumps(case):
    assert lb.cross_validate(*problem_of(case), backend="highs").verdict == "lp-exceeds"


@pytest.mark.parametrize("problem", [LIGHT, HEAVY])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda found: replace(found, value=found.value * (1 - 1e-6)),
        lambda found: replace(found, value=found.value * (1 + 1e-6), exact=False),
        lambda found: replace(found, value=math.nan),
        lambda found: replace(found, regime="light" if found.regime == "heavy" else "heavy"),
    ],
)
def test_a_broken_closed_form_conflicts(problem, spoil):
    check = lb.cross_validate(*problem, solver=lambda *args: spoil(lb.two_point(*args)), backend="highs")
    assert check.verdict == "conflict"


def test_the_boundary_has_one_tail():
    # The density 1 − x on [0, 1] has P(X > 1/2) = 1/8.
    for sense in ("upper", "lower"):
        assert lb.two_point("x > 0.5", lb.Tail(0, 0.5, 1, -1), sense).value == pytest.approx(0.125, rel=1e-14)


def test_a_callable_and_a_lower_tail_give_the_same_value():
    payoff, tail = LIGHT
    expected = pytest.approx(lb.two_point(payoff, tail).value, rel=1e-10)
    assert lb.two_point(lambda x: (x > 4) & (x < 5), tail).value == expected
    mirrored = replace(tail, threshold=-tail.threshold, side="lower")
    assert lb.two_point("-5 < x < -4", mirrored).value == expected


def test_a_payoff_with_no_limit_is_not_exact():
    assert not lb.two_point("sin(log(x))", LIGHT[1]).exact


def test_the_profile_peaks_at_the_value():
    x, values = profile(*LIGHT)
    assert np.all(np.diff(x) >= 0)
    assert values.max() == pytest.approx(lb.two_point(*LIGHT).value, rel=1e-12)


def test_refusals():
    payoff, tail = LIGHT
    with pytest.raises(lb.InputError, match="no endpoint"):
        lb.cross_validate(payoff, replace(tail, endpoint=9))
    with pytest.raises(lb.InputError, match="bounded"):
        lb.two_point("x", tail)
    with pytest.raises(lb.InfeasibleError, match="exceeds"):
        lb.two_point(payoff, lb.Tail(0, 0.4, 1, -1))
    with pytest.raises(lb.InputError, match="same payoff"):
        lb.cross_validate(payoff, tail, bound=lb.lower_bound(payoff, tail, backend="highs"))


@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
@pytest.mark.parametrize(
    ("seed", "sense"),
    [(seed, "upper") for seed in (3597, 7165, 8503, 8663)]
    + [(seed, "lower") for seed in (1335, 1619, 3661, 6134, 9332, 9977)],
)
def test_ties_at_a_flat_contact_and_peaks_just_behind_a_jump(seed, sense, backend):
    check = lb.cross_validate(*random_problem(seed), sense, backend=backend)
    assert (check.verdict, check.lp.regime) == ("agree", "light")


@pytest.mark.parametrize("sense", ["upper", "lower"])
@pytest.mark.parametrize("steepness", [1e6, 1e12, 1e18])
def test_a_spike_in_a_formula_is_no_conflict(steepness, sense):
    tail = problem_of(named("convex", "lognormal interval"))[1]
    assert lb.cross_validate(f"exp(-{steepness}*(x - 4.3)^2)", tail, sense).verdict == "agree"


@pytest.mark.parametrize("sense", ["upper", "lower"])
def test_a_boundary_missed_only_by_rounding(sense):
    check = lb.cross_validate("x > 0.05", lb.Tail(0, 0.005, 0.1, -1), sense)
    assert (check.verdict, check.closed_form.value) == ("agree", pytest.approx(0.00125))


@pytest.mark.parametrize(
    ("solver", "payoff", "tail", "cause"),
    [
        (lb.two_point, "log(x - 1)", lb.Tail(0, 1, 1, -1), "not finite just beyond"),
        (lb.two_point, "sqrt(0.5 - x)", lb.Tail(0, 1, 1, -1), "cannot integrate"),
        (lb.two_point, "x > 1", lb.Tail(0, 0, 0, -1), "differ from zero"),
        (profile, "x > 1", lb.Tail(0, 1, 1), "needs a slope"),
    ],
)
def test_what_the_closed_form_cannot_solve_is_named(solver, payoff, tail, cause):
    with pytest.raises(lb.InputError, match=cause):
        solver(payoff, tail)


def test_a_declared_limit_and_a_problem_with_no_length():
    found = lb.two_point(lb.function(lambda x: x / (1 + x), limit=1), lb.Tail(0, 1))
    assert found.value == pytest.approx(1)
