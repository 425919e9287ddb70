"""Formulas and numbers as people type them."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpbound as lb
from lpbound.base.numbers import TYPED_NUMBER, number_in_text
from lpbound.core.facts.decimals import decimal_surprises
from lpbound.core.payoffs.evaluation import evaluate
from lpbound.core.payoffs.syntax import parse
from tests.seeded import seeded

EXPONENTIAL = lb.Tail(0, 1, 1, -1)
X = np.arange(-4, 8, 0.25)

NUMBERS = {
    "50k": 50_000,
    "1.1k": 1100,
    "4.35K": 4350,  # 4.35 * 1000 is not
    "1.5m": 1_500_000,
    "1.5M": 1_500_000,
    "2bn": 2_000_000_000,
    "-.5k": -500,
    "−3": -3,
    "1e3k": 1e6,
    "0.0001k": 0.1,
    "9007199.254740993bn": 2**53 + 1,
    "99.5%": 0.995,
    "99.9 %": 0.999,  # 99.9 / 100 is not
    "100%": 1,
    "1/200": Fraction(1, 200),
    "1 / 10k": Fraction(1, 10_000),
}


@pytest.mark.parametrize(("text", "value"), NUMBERS.items())
def test_a_number_is_the_same_alone_and_in_a_formula(text, value):
    assert number_in_text(text) == value
    assert re.fullmatch(TYPED_NUMBER, text).groups() == ()
    assert lb.expression(text).at(Fraction(0)) == value


@pytest.mark.parametrize(
    "text", ["1,500", "1,5k", "50 k", "5kk", "5k%", "2b", "k", "%", "1/2%", "1/2/3", "5mm"]
)
def test_an_unclear_number_is_refused(text):
    assert not re.fullmatch(TYPED_NUMBER, text)
    with pytest.raises(ValueError):
        number_in_text(text)


@pytest.mark.parametrize(
    ("text", "payoff"),
    [
        ("layer(50, 150)", lb.layer(50, 150)),
        ("layer(0.1,0.2)", lb.layer(0.1, 0.2)),
        ("layer(limit=2, attachment=-1/3)", lb.layer(Fraction(-1, 3), 2)),
        ("layer(5, inf)", lb.layer(5, math.inf)),
        ("exceedance(1.5k)", lb.exceedance(1500)),
        ("interval(4, 5)", lb.interval(4, 5)),
        ("interval(-inf, 5)", lb.interval(-math.inf, 5)),
        ("interval(4, inf)", lb.exceedance(4)),
        ("interval(-inf, inf)", lb.power(0)),
        ("power(0) + power(3)", 1 + lb.power(3)),
        ("piecewise([1,3,4], [[2, 1, 0.1], [], [7]])", lb.piecewise([1, 3, 4], [[2, 1, 0.1], [], [7]])),
        ("interpolate([-1, 0.1, 4], [3, -2, 5])", lb.interpolate([-1, 0.1, 4], [3, -2, 5])),
        ("interpolate(xs=[1], ys=[7])", lb.interpolate([1], [7])),
        ("150 xs 50", lb.layer(50, 150)),
        ("1.5m XS 500k", lb.layer(500_000, 1_500_000)),
        ("1m xs 0 + 1m xs 500000", lb.layer(0, 1e6) + lb.layer(5e5, 1e6)),
        ("unlimited xs 50", lb.layer(50, math.inf)),
        ("10% xs -5%", lb.layer(-0.05, 0.1)),
        ("(1/2) xs (1 + 2)", lb.layer(3, 0.5)),
        ("2 xs 1 + 4 xs 3 - unlimited xs 9", lb.layer(1, 6) - lb.layer(9, math.inf)),
        ("x - 2 xs 1", lb.power(1) - lb.layer(1, 2)),
        ("80% * (2 xs 1)", 0.8 * lb.layer(1, 2)),
        ("P(X > 100)", lb.exceedance(100)),
        ("Pr[1 < X < 2 or not X <= 5]", lb.interval(1, 2) + lb.exceedance(5)),
        ("P(interval(1, 2))", lb.interval(1, 2)),
        ("P(2 xs 1 > 1)", lb.exceedance(2)),
        ("E[2 xs 1]", lb.layer(1, 2)),
        ("-E(X^2)/4 + 2*(P(X > 1) - P(X > 2))", 2 * (lb.exceedance(1) - lb.exceedance(2)) - lb.power(2) / 4),
        ("x > 5% and x < 7%", lb.interval(0.05, 0.07)),
        ("(50%) - x", 0.5 - lb.power(1)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_text_means_what_python_means(text, payoff):
    typed = lb.expression(text)
    assert typed.same_as(payoff)
    assert typed.label == text
    assert lb.expression(f"exp(x) * ({without_expectations(text)})")(X) == pytest.approx(
        np.exp(X) * payoff(X)
    )


def without_expectations(text):
    return (lb.expression(text) * 1).label if re.search("[PE]", text) else text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("P(X > 1) + P(X > 100) / P(X > 50)", "'/' is applied to P"),
        ("P(X>1)*P(X>2)", r"'\*' is applied"),
        ("E[x]^2", r"'\^' is applied"),
        ("1/E[x]", "'/' is applied"),
        ("sqrt(E[x^2])", "'sqrt' is applied"),
        ("max(E[x], 1)", "'max' is applied"),
        ("not P(X > 1)", "'not' is applied"),
        ("2 * P(X > 100 | X > 50)", "conditional"),
        ("E[X | X > 50 | X < 60]", "conditional"),
        ("E[X; X > 50]", "one argument"),
        ("P(X > 1,500)", "thousands"),
        ("1 - P(X > 1)", "tail's mass"),
        ("E[x] * x", "outside"),
        ("P(X > 1) + (x > 2)", "outside"),
        ("E[(x - E[x])^2]", "inside it"),
        ("P(X > 1) <= 0.1", "as a moment"),
        ("P(X)", "needs a condition"),
        ("P(100)", "needs a condition"),
        ("P(2 * (X > 1))", "needs a condition"),
        ("P(X > 1 or 2)", "needs a condition"),
        ("P(X > 1]", "Unexpected"),
        ("p(x > 1)", r"P\(X > 100\)"),
        ("2 * 150 xs 50", "belongs to xs"),
        ("150 xs 50 / 2", "belongs to xs"),
        ("150 xs 50 + 10", "belongs to xs"),
        ("x + 100 + 50 xs 50", "belongs to xs"),
        ("2 * unlimited xs 50", "belongs to xs"),
        ("3 xs 2 xs 1", "belongs to xs"),
        ("-150 xs 50", "must be positive"),
        ("1,500 xs 500", "thousands"),
        ("5 xs 10m", "both sides"),
        ("5m xs 10", "both sides"),
        ("x xs 5", "no x in it"),
        ("layer(50, 0)", "must be positive"),
        ("layer(inf, 1)", "attachment"),
        ("layer(50)", r"layer\(attachment, limit\)"),
        ("layer(1,500, 2)", "thousands"),
        ("layer(1, attachment=2)", "do not fit"),
        ("layer([1], 2)", "attachment must be a number"),
        ("exceedance(pi)", "rational"),
        ("interval(5, 4)", "reversed"),
        ("power(1.5)", "whole number"),
        ("piecewise([1], [2])", "pieces"),
        ("interpolate([2, 1], [0, 1])", "Sort"),
        ("interpolate([1,500], [1,750])", "comma sits between digits"),
        ("min(x, inf)", "Infinity is not a value"),
        ("x > 50 k", "no space"),
        ("1e308k", "too large"),
        ("x > 5% + 1%", "percentage or a remainder"),
        ("80% layer(1, 2)", "percentage or a remainder"),
        ("x > 1/2%", "whole fraction"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.expression(text)


@pytest.mark.parametrize(
    ("text", "value", "warned"),
    [("7%3", 1, False), ("7 % -x", -2, False), ("x%2", 1, False), ("7% - x", -2, True), ("7% x", 1, True)],
)
def test_a_remainder_stays_one_and_warns_if_it_looks_like_a_percentage(text, value, warned):
    payoff = lb.expression(text)
    assert payoff(3) == value
    assert any("remainder" in sentence for sentence in decimal_surprises(payoff, EXPONENTIAL)) == warned


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("P(X >= 30%)", "P(X >= (3/10))"),
        ("exceedance(0.3)", "exceedance((3/10))"),
        ("interval(0.0003k, 1k)", "interval((3/10), 1k)"),
        ("exp(x) * piecewise([0.3], [[1]])", "exp(x) * piecewise([(3/10)], [[1]])"),
    ],
)
def test_a_jump_that_hangs_on_a_decimal_is_still_found(text, advice):
    tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("10*x >= 3", 0.5)])
    assert any(repr(advice) in sentence for sentence in decimal_surprises(lb.expression(text), tail))
    assert not decimal_surprises(lb.expression(advice), tail)


@pytest.mark.parametrize("text", ["0.2 xs 0.1", "P(X > 1.1k)", "interpolate([0.1, 30%], [0, 1])"])
def test_ordinary_typed_forms_are_silent(text):
    assert not decimal_surprises(lb.expression(text), lb.Tail(0.1, 1, shape="any", endpoint=0.3))


def test_arithmetic_in_python_is_on_the_functions_inside():
    product = lb.expression("P[X > 1]") * lb.expression("E(interpolate([0, 1], [0, 2]))")
    assert product.label == "((X > 1)) * ((interpolate([0, 1], [0, 2])))"
    shifted = lb.expression("E[exp(-x)]") + 1
    assert isinstance(shifted, lb.Formula)
    assert shifted(0) == 2


@pytest.mark.parametrize("text", ["P(X > 300%)", "0.002k xs 0.001k", "E[exp(-x) * layer(1, 2)]"])
def test_a_certificate_keeps_the_formula_as_typed(text, tmp_path):
    bound = lb.upper_bound(text, EXPONENTIAL.with_moments(lb.Moment("E[unlimited xs 1]", (None, 2))))
    lb.save_certificate(tmp_path / "proof.json", bound)
    loaded = lb.load_certificate(tmp_path / "proof.json")["upper"].certificate
    assert (loaded.payoff.label, loaded.value) == (text, bound.certificate.value)


WORDS = [
    *"x12-*%>,()[]=",
    "5k",
    "5%",
    " xs ",
    "inf",
    "P(",
    "E[",
    "layer(",
    "piecewise([1], ",
    "[[1]])",
    "power(",
]


@seeded(100)
@given(st.lists(st.sampled_from(WORDS), max_size=7))
def test_any_text_is_refused_or_warned_of_or_agrees_with_floats(words):
    text = "".join(words)
    try:
        payoff = lb.expression(text)
    except lb.InputError as error:
        assert "formula" in str(error)
    else:
        in_floats = np.broadcast_to(evaluate(parse(text), X)[-1], X.shape)
        agrees = payoff(X) == pytest.approx(in_floats, nan_ok=True)
        assert agrees or decimal_surprises(payoff, EXPONENTIAL)
