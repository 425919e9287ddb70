import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special

import lpbound as lb
from lpbound.core.facts.decimals import decimal_surprises

EXPONENTIAL = lb.Tail(0, 1, 1, -1)


def atoms(threshold=0, **facts):
    return lb.Tail(threshold, 1, shape="any", **facts)


def surprises(payoff, tail):
    return decimal_surprises(lb.expression(payoff) if isinstance(payoff, str) else payoff, tail)


def test_a_table_is_straight_between_its_points_and_level_beyond():
    xs, ys, x = np.array([-1, 0.1, 0.7, 4]), [3, -2, 0, 5], np.linspace(-3, 6, 91)
    table = lb.interpolate(xs, ys)
    assert table(x) == pytest.approx(np.interp(x, xs, ys), abs=1e-14)
    assert [table.left_of(b)[:1] for b in table.breaks] == [(3,), (-2,), (0,), (5,)]
    assert lb.interpolate([3, 5], [0, 2]).same_as(lb.layer(3, 2))
    assert lb.interpolate([1], [7]).same_as(lb.expression("7"))
    assert lb.upper_bound(table, EXPONENTIAL).proof == "exact"


@pytest.mark.parametrize(
    ("xs", "ys", "cause"),
    [
        ([], [], "at least 1"),
        ([1, 2], [1], "same length"),
        ([2, 1], [0, 1], "Sort"),
        ([1, 1], [0, 1], "jump"),
        ([1, math.inf], [0, 1], "xs"),
        ([1, 2], [0, math.nan], "ys"),
        (1, [1], "xs"),
    ],
)
def test_a_bad_table(xs, ys, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.interpolate(xs, ys)


@pytest.mark.parametrize(("name", "truth"), [("normcdf", special.ndtr), ("logistic", special.expit)])
def test_sigmoids(name, truth):
    x = np.array([-1e300, -1000, -30, -1, 0, 2, 1000, 1e300])
    assert lb.expression(f"{name}(x)")(x) == pytest.approx(truth(x), rel=1e-12, abs=0)
    assert truth(1) - 1e-15 <= lb.upper_bound(f"{name}(3 - x)", atoms(2), prove=True).value <= truth(1) + 1e-8
    for text in (f"{name}(x - 3)", f"{name}(3 - x)"):
        proved, sampled = (lb.upper_bound(text, EXPONENTIAL, prove=prove) for prove in (True, False))
        assert proved.converged
        assert proved.value == pytest.approx(sampled.value, rel=1e-8)


@pytest.mark.parametrize(("log", "base"), [("log10(x)", 10), ("log2(x)", 2), ("log(x)/log(3)", 3)])
def test_a_logarithm_is_whole_at_the_powers_of_its_base(log, base):
    exponents = np.arange(-22, 23)
    powers = np.array([float(Fraction(base) ** int(n)) for n in exponents])
    floor, ceil = lb.expression(f"floor({log})"), lb.expression(f"ceil({log})")
    assert (floor(powers) == exponents).all()
    assert (ceil(powers) == exponents).all()
    assert (floor(np.nextafter(powers, 0)) == exponents - 1).all()
    assert (ceil(np.nextafter(powers, np.inf)) == exponents + 1).all()
    assert np.array_equal(lb.expression(log)([0, -1, np.inf]), [-np.inf, np.nan, np.inf], equal_nan=True)


def test_a_constant_means_the_same_in_every_formula():
    assert lb.expression("floor((3/10)/(1/10)) * exp(x)")(0) == 3
    assert lb.expression("ceil(3/0.3) * exp(x)")(0) == lb.expression("ceil(3/0.3)")(0)


@pytest.mark.parametrize(
    ("text", "advice", "value"),
    [
        ("ceil(3/0.3)", "ceil(3/(3/10))", 10),
        ("floor(0.3/0.1) * exp(-x)", "floor((3/10)/(1/10)) * exp(-x)", 3),
        ("0.1 + 0.2 == 0.3", "(1/10) + (1/5) == (3/10)", 1),
        ("1 % 0.1", "1 % (1/10)", 0),
    ],
)
def test_a_constant_that_hangs_on_rounding(text, advice, value):
    for tail in (EXPONENTIAL, atoms()):
        (sentence,) = surprises(text, tail)
        assert repr(advice) in sentence
        assert not surprises(advice, tail)
    assert lb.expression(advice)(0) == value
    assert surprises("x", EXPONENTIAL.with_moments(lb.Moment(text, 1)))


def test_a_jump_at_the_endpoint():
    (sentence,) = surprises("100*x >= 30", atoms(endpoint=0.3))
    assert "write endpoint=Fraction(3, 10)." in sentence
    exact = atoms(endpoint=Fraction(3, 10))
    assert not surprises("100*x >= 30", exact)
    assert lb.upper_bound("100*x >= 30", exact).value == 1


def test_jumps_of_two_functions():
    (sentence,) = surprises("x >= 0.3", atoms(moments=[lb.Moment("10*x >= 3", 0.25)]))
    assert "'x >= (3/10)'" in sentence
    assert lb.upper_bound("x >= (3/10)", atoms(moments=[lb.Moment("10*x >= 3", 0.25)])).value == 0.25


@pytest.mark.parametrize(
    ("payoff", "tail"),
    [
        ("10*x >= 3", atoms(0.3)),
        ("10*x > 1", atoms(endpoint=0.1)),
        ("10*x <= 1", atoms(1, endpoint=0.1, side="lower")),
        ("x > 0.3", atoms(endpoint=Fraction(3, 10))),
        ("floor(x/0.1)", atoms(endpoint=0.3)),
        ("x^2 >= 0.49", atoms(endpoint=0.7)),
        ("abs(x - 4.2) < 0.1", atoms(moments=[lb.Moment("x > 4.1", 0.1)])),
        ("10*x >= 3 and x <= 0.3", atoms()),
        (lb.exceedance(0.3), atoms(moments=[lb.Moment("10*x > 3", 0)])),
        (lb.piecewise([Fraction(3, 10)], [[1]]), atoms(endpoint=0.3)),
    ],
)
def test_other_jumps_that_hang_on_rounding(payoff, tail):
    assert surprises(payoff, tail)


@pytest.mark.parametrize(
    "payoff",
    [
        *("4.1 < x < 5.3", "x >= 3.1", "x >= 7.3", "2*x > 8.3", "abs(x - 4.5) < 0.1", "floor(x) * 0.1"),
        *("min(max(x - 3.1, 0), 0.2)", "exp(-0.1*x) * (x > 4.1)", "ceil(1/0.3)", "x > 4.1 and x <= 4.1"),
        lb.interpolate([3.1, 4.2], [0.1, 0.3]),
        lb.piecewise([3.1, 4.1], [[0.1], [0.3]]),
        lb.function(math.sin),
    ],
)
def test_ordinary_problems_are_silent(payoff):
    moments = [lb.Moment("x > 4.1", 0.1), lb.Moment("x", (None, 5.5))]
    for tail in (lb.Tail(3.1, 0.1, 0.2, -0.5), atoms(3.1), atoms(3.1, endpoint=7.3, moments=moments)):
        assert surprises(payoff, tail) == []


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: lb.expression(3), "must be text"),
        (lambda: lb.expression("exp x"), "in brackets"),
        (lambda: lb.upper_bound(3, EXPONENTIAL), "must be a payoff"),
        (lambda: lb.piecewise([1, 2], [[0]]), "same length"),
        (lambda: lb.piecewise([2, 1], [[0], [1]]), "must increase"),
        (lambda: lb.exceedance(1) / 0, "divisor is zero"),
    ],
)
def test_a_malformed_payoff_is_refused(build, cause):
    with pytest.raises(lb.InputError, match=cause):
        build()


def test_pow_is_a_power():
    assert lb.expression("pow(x, 3)").same_as(lb.power(3))
    assert not lb.power(3).same_as(lb.expression("pow(x, 3.5)"))


def test_a_formula_and_a_payoff_with_no_formula_combine_into_a_callable():
    both = lb.expression("exp(-x)") + lb.piecewise([1], [[2]])
    assert isinstance(both, lb.Function)
    assert both(3) == pytest.approx(math.exp(-3) + 2)
    assert surprises(both, atoms(Fraction(1, 3))) == []


@pytest.mark.parametrize("text", ["x * 1.000001^1000", "(x - 0.1)^20 > 0", "x" + "+exp(x)" * 20])
def test_what_is_too_long_for_exact_work_stays_a_formula(text):
    assert isinstance(lb.expression(text), lb.Formula)
