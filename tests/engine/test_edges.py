"""Problems next to easy ones: limits at an end, high powers, large units, and ranges that the facts shorten."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

import lpbound as lb
from lpbound.core.certificate.certificate import moment_problem
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.engine.bracket import MOST_EXCUSED
from tests.reference import SOLVE, assert_sharp, classical, load, senses
from validation import cost_study

POSITIVE = lb.Family(mean=1, support=(0, None))


def reloaded(bound, folder):
    lb.save_certificate(folder / "proof.json", bound)
    return lb.load_certificate(folder / "proof.json")[bound.sense]


@senses(load("edges"))
@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
def test_the_reference_edges(case, sense, backend, tmp_path):
    bound = SOLVE[sense](*classical(case), backend=backend)
    assert_sharp(bound, case[sense])
    assert bound.worst_case.expect(case["payoff"]) == pytest.approx(case[sense], rel=1e-7)
    if backend == "highs":
        assert reloaded(bound, tmp_path).witness == bound.witness


def steepest_chord(f):
    """The upper bound for a mean of 1 on X ≥ 0, if f(0) = 0 and the chord touches beyond 1."""
    return -minimize_scalar(lambda x: -f(x) / x, bracket=(1, 4, 50), tol=1e-12).fun


@pytest.mark.parametrize("prove", [None, False])
@pytest.mark.parametrize(
    ("payoff", "facts", "value"),
    [
        ("2*normcdf(-3/x)", POSITIVE, steepest_chord(lambda x: 2 * ndtr(-3 / x))),
        ("exp(-4/x)", POSITIVE, 1 / (4 * math.e)),
        ("exp(4/x)", lb.Family(mean=-1, support=(None, 0)), 1 / (4 * math.e)),
        ("exp(4/(x - 1))", lb.Family(mean=0, support=(None, 1)), 1 / (4 * math.e)),
        (
            "exp(4/x)",
            lb.Tail(0, 1, shape="any", side="lower", moments=[lb.Moment("x", -1)]),
            1 / (4 * math.e),
        ),
        ("x*log(x)", lb.Family(mean=1, support=(0, 3)), math.log(3)),
        ("x*log(x)", lb.Family(mean=1, support=(0, 3), integer=True), math.log(3)),
        ("x*log(x) + (1 - x)*log(1 - x)", lb.Family(mean=0.25, support=(0, 1)), 0),
        ("x/1000 * log(x/1000)", lb.Family(support=(0, 3000)), 3 * math.log(3)),
        ("x^x", lb.Family(mean=0.25, support=(0, 1)), 1),
        ("sin(x)/x", lb.Family(support=(0, 1)), 1),
        ("(1 + x)^(1/x)", lb.Family(support=(0, 1)), math.e),
        ("x^(1/(x - 1))", lb.Family([lb.Moment("x <= 1", 0.5)], support=(1, 2)), math.e),
        # A step that has a value at the end keeps it.
        ("(x == 0) + x*log(x)", lb.Family(mean=1, support=(0, 3)), 2 / 3 + math.log(3)),
        ("(x == 0) + exp(-1/x)", lb.Family(support=(0, 1)), 1),
    ],
)
def test_a_formula_takes_its_limit_at_an_end(payoff, facts, value, prove):
    bound = lb.upper_bound(payoff, facts, prove=prove)
    assert bound.converged and bound.proof == ("interval" if prove is None or facts.integer else "numerical")
    assert bound.value == pytest.approx(value, rel=2e-9, abs=1e-11)
    assert bound.worst_case.expect(payoff) == pytest.approx(value, rel=1e-7, abs=1e-11)
    assert bound.certificate.verify()


HALF_AT_ZERO = lb.Family([lb.Moment("x <= 0", 0.5)], support=(0, 1))


@pytest.mark.filterwarnings("ignore::lpbound.LpboundWarning")
@pytest.mark.parametrize("prove", [None, False])
@pytest.mark.parametrize(
    ("sense", "payoff", "facts", "value"),
    [
        ("lower", "where(x > 0, (1 - cos(x))/x^2, 0.5)", HALF_AT_ZERO, 0.25 + (1 - math.cos(1)) / 2),
        ("lower", "where(x > 0, (exp(x) - 1)/x, 0)", lb.Family(mean=0.5, support=(0, 1)), (math.e - 1) / 2),
        ("upper", "where(x == 0, 1, (1 - exp(-x))/x)", lb.Family(mean=0, support=(-1, 1)), math.sinh(1)),
        ("upper", "sqrt(1 - x) * log(1 - x)", lb.Family(mean=0.5, support=(0, 1)), 0),
    ],
)
def test_floats_beside_an_end_do_not_stand_for_it(sense, payoff, facts, value, prove):
    sign = 1 if sense == "upper" else -1
    assert -1e-15 <= sign * (SOLVE[sense](payoff, facts, prove=prove).value - value) < 1e-6


def test_a_limit_that_is_not_one_number_is_refused():
    with pytest.raises(lb.InputError, match=r"NaN at x = 0.*where\(\)"):
        lb.upper_bound("sin(1/x)", lb.Family(support=(0, 1)), prove=False)


def test_a_conflict_may_need_the_fact_that_ends_the_range():
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound("x > 3", lb.Family([lb.Moment("x > 5", 0), lb.Moment("sqrt(5 - x)", 3)], mean=1))
    assert set(caught.value.conflict) == {"mean", "x > 5", "sqrt(5 - x)"}


@pytest.mark.parametrize(
    ("payoff", "moments", "truth"),
    [
        ("x", [lb.Moment("x", (None, 10)), lb.Ellipsoid(["x <= 4"], [1.5], [[1]], 0.5)], 4),
        ("exp(x)", [lb.Moment("exp(x)", (None, 10)), lb.Moment("x^2 - 2*x", (None, -1))], math.e),
        ("x^1.5", [lb.Moment("x", 1), lb.Moment("sqrt(x)", 1), lb.Moment("x^1.5", (None, 10))], 1),
    ],
)
@pytest.mark.slow
def test_a_limit_that_no_distribution_approaches_is_not_called_sharp(payoff, moments, truth):
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound(payoff, lb.Family(moments, support=(0, None)))
    assert bound.witness <= truth <= bound.value


def test_a_callable_is_not_read_at_minus_zero():
    def mixture(x):
        with np.errstate(divide="ignore"):
            return 2 * ndtr(np.divide(-3, x))

    assert lb.upper_bound(mixture, POSITIVE).value == pytest.approx(steepest_chord(mixture), rel=1e-8)


@pytest.mark.parametrize("payoff", ["log(x)", "1/x", "(x > 0) * log(x)"])
def test_an_infinite_limit_is_refused(payoff):
    with pytest.raises(lb.InputError, match="x = 0"):
        lb.upper_bound(payoff, POSITIVE)


def test_a_formula_that_overflows_towards_an_end_is_refused():
    with pytest.raises(lb.UnboundedError, match="too large for floats within the range"):
        lb.upper_bound("exp(1/x)", POSITIVE)


def test_a_root_is_tight_at_an_end_other_than_zero():
    """The worst case has atoms at 1 and at m − v/(1 − m)."""
    m, v = 0.3, 0.05
    inner = m - v / (1 - m)
    bound = lb.lower_bound("sqrt(1 - x)", lb.Family(mean=m, variance=v, support=(0, 1)))
    assert_sharp(bound, (1 - m) / math.sqrt(1 - inner))


@pytest.mark.parametrize("payoff", ["(1 - x)^100", "(1 - x)^25 * (1 - x)^25 * (1 - x)^50"])
def test_a_high_power_is_a_formula(payoff):
    assert_sharp(lb.lower_bound(payoff, lb.Family(mean=0.01, support=(0, 1))), 0.99**100)


@pytest.mark.parametrize(
    ("payoff", "facts", "value"),
    [
        ("exp(x^2)", lb.Tail(0, 1, shape="any", moments=[lb.Moment("x > 2", 0)]), math.exp(4)),
        ("exp(x)", lb.Family([lb.Moment("x > 2.5", 0)]), math.exp(2.5)),
        ("exp(-x)", lb.Family([lb.Moment("max(-2 - x, 0)", (None, 0))], mean=0), math.exp(2)),
        ("exp(x)", lb.Family([lb.Moment("x > 2.5", 0)], integer=True), math.exp(2)),
        ("cosh(x)", lb.Family([lb.Moment("x > 2", 0)], shape="symmetric", center=0), math.cosh(2)),
        ("exp(x)", lb.Family([lb.Moment("abs(x) > 1", 0)], shape="unimodal", center=0), math.e - 1),
        ("x >= 3", lb.Family(mean=3, variance=0), 1),
        ("x > 3", lb.Family(mean=3, variance=0), 0),
    ],
)
def test_the_facts_can_end_the_range(payoff, facts, value, tmp_path):
    bound = lb.upper_bound(payoff, facts)
    assert_sharp(bound, value)
    assert reloaded(bound, tmp_path).certificate.value == bound.value


@pytest.mark.parametrize(
    "facts",
    [
        lb.Family([lb.Moment("x > 1", 0)], support=(2, 5)),
        lb.Family([lb.Moment("x > 1", 0)], shape="symmetric", center=3),
        lb.Family([lb.Moment("x > 0.7", 0), lb.Moment("x < 0.2", 0)], integer=True),
        lb.Family([lb.Moment("x > 1", 0)], mean=2, support=(0, None)),
    ],
)
def test_a_range_that_the_facts_empty_is_a_conflict(facts):
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound("x > 0", facts)
    assert caught.value.certificate.verify()


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6, 1e9])
def test_a_fractional_moment_in_any_unit(unit):
    p, excess_over = 4.45, 50 * unit
    atom = p * excess_over / (p - 1)
    facts = lb.Family([lb.Moment(f"x^{p}", unit**p)], support=(0, None))
    assert_sharp(
        lb.upper_bound(lb.layer(excess_over, math.inf), facts), (atom - excess_over) * (unit / atom) ** p
    )


def test_no_allowance_excuses_more_than_a_millionth_of_a_bound():
    """Samples err by a share of the payoff's height, which here is far more than the bound."""
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound("sin(x) - 1 + 1e-9", lb.Family(support=(0, 3)), prove=False)
    assert bound.witness > 0 and MOST_EXCUSED * bound.value < bound.gap < 1e-3 * bound.value


def test_an_odd_payoff_under_symmetry_is_zero():
    bound = lb.upper_bound("tanh(x)", lb.Family(variance=1, shape="symmetric", center=0))
    assert bound.converged and bound.witness <= 0 <= bound.value < 1e-12


@pytest.mark.parametrize("seed", range(0, 2000, 67))
def test_ordinary_problems_are_sharp_with_masses_that_add_up(seed):
    case = cost_study.random_case(seed)
    try:
        bound = SOLVE[case.sense](case.payoff, case.facts)
    except lb.UnboundedError as error:
        assert error.shown
        return
    worst, sign = bound.worst_case, 1 if case.sense == "upper" else -1
    assert sign * (bound.value - case.truth) >= -1e-8 * abs(case.truth)
    assert sum(worst.masses) + worst.escaped_mass == pytest.approx(case.facts.mass_range[1], rel=1e-12)
    assert worst.expect(case.payoff) == pytest.approx(bound.value, rel=1e-6, abs=1e-10)


def test_the_masses_of_close_atoms_meet_the_rows():
    """Their balls are wide, and the middles of those are far from any solution."""
    facts = lb.Family([lb.Moment("exp(x/2)", 1.15), lb.Moment("abs(x)^1.5", 0.8)], mean=0, support=(-9, 9))
    bound = lb.upper_bound("logistic(x - 2)", facts)
    mixture = Mixture(moment_problem(bound.certificate), bound.certificate.witness)
    assert any(len(group) == 2 for group in mixture.witness.groups)
    assert sum(bound.worst_case.masses) == pytest.approx(1, abs=1e-14)
    for moment in facts.moments:
        assert bound.worst_case.expect(moment.function) == pytest.approx(moment.value, rel=1e-10)
