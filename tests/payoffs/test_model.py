"""Payoffs, formulas and tails."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpbound as lb
from lpbound.core.payoffs.evaluation import evaluate
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.properties import is_nonzero_outside
from lpbound.core.payoffs.syntax import parse
from tests.seeded import seeded

X = np.arange(-8, 8.25, 0.25)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4 < x < 5", (X > 4) & (X < 5)),
        ("x <= 1 or x > 2 and x != 3", (X <= 1) | ((X > 2) & (X != 3))),
        ("not x >= 2", X < 2),
        ("-x^2 + 2^-1", 0.5 - X**2),
        ("2^3^2 - x**3/4", 512 - X**3 / 4),
        ("1 - 2 - x", -1 - X),
        ("min(x^2, 4, 3*x + 10)", np.minimum(np.minimum(X**2, 4), 3 * X + 10)),
        (
            "where(x < 0, abs(x + 1), clip(x, 1, 2)) * sign(x)",
            np.where(X < 0, abs(X + 1), X.clip(1, 2)) * np.sign(X),
        ),
        ("(x - 1)^2 * (x + 2) <= 0", (X <= -2) | (X == 1)),
    ],
)
def test_piecewise_formulas_are_recognised(text, expected):
    payoff = lb.expression(text)
    assert isinstance(payoff, Piecewise)
    assert payoff(X) == pytest.approx(expected.astype(float))
    assert payoff.mirrored()(-X) == pytest.approx(expected.astype(float))


def test_other_formulas():
    payoff = lb.expression("exp(-x/10) * cos(2*pi*x) + log10(100) + x % 3 + ceil(x)")
    assert payoff(X) == pytest.approx(np.exp(-X / 10) * np.cos(2 * np.pi * X) + 2 + X % 3 + np.ceil(X))
    assert payoff.mirrored()(-X) == pytest.approx(payoff(X))
    assert lb.expression("exp(x) * (3*x > 1)").breakpoints[-1] == 1 / 3


def test_constructors_and_arithmetic():
    assert lb.layer(50, 150) == lb.expression("min(max(x - 50, 0), 150)")
    assert lb.interval(4, 5) == lb.expression("4 < x < 5")
    combined = 2 * lb.layer(1, 2) * lb.power(2) - lb.exceedance(3) / 4 + 1
    assert combined(X) == pytest.approx(2 * (X - 1).clip(0, 2) * X**2 - (X > 3) / 4 + 1)
    assert (1 - lb.interval(0, 1) * lb.function(math.cos))(X) == pytest.approx(
        1 - ((X > 0) & (X < 1)) * np.cos(X)
    )
    assert lb.expression("3*x > 1").breaks == (Fraction(1, 3),)
    assert pickle.loads(pickle.dumps(combined)) == combined


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("y + 1", "Unknown name 'y'"),
        ("exq(x)", "Did you mean 'exp'"),
        ("2x", r"'\*' missing"),
        ("(x", r"'\)' is missing"),
        ("x > 1 & x < 2", "Write 'and'"),
        ("min(x)", "at least 2"),
        ("__import__('os')", "Unknown name"),
        ("9^9^9^9", "too large"),
        ("1/0 + x", "undefined"),
        ("power(1000)", "from 0 to 30"),
        ("(" * 4000 + "x" + ")" * 4000, "Nesting"),
        ("x+" * 6000 + "x", "characters"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_formulas(text, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.expression(text)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"threshold": math.nan}, "threshold is NaN"),
        ({"mass": (0.2, 0.1)}, "mass is reversed"),
        ({"mass": 1.5}, r"mass.*\[0, 1\]"),
        ({"mass": "0.1"}, "mass must be a number"),
        ({"density": -1}, "density"),
        ({"slope": 0.1}, "slope must not be positive"),
        ({"shape": "concave"}, "shape"),
        ({"shape": "any", "density": 1}, "density"),
        ({"endpoint": 0}, "endpoint"),
        ({"moments": ["x"]}, "moments"),
        ({"moments": [lb.Moment("x", 1, "m"), lb.Moment("x^2", 1, "m")]}, "two constraints"),
    ],
)
def test_bad_tails(arguments, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.Tail(**{"threshold": 1, "mass": 0.1, **arguments})


TERMS = st.recursive(
    st.sampled_from(["x", "0", "1", "2", "0.5", "3"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [f"({{}} {op} {{}})" for op in ("+", "-", "*", "<", ">=", "==", "and", "or")]
            + ["min({}, {})", "max({}, {})", "abs({} - {})", "where({}, x, {})"]
        ),
        inner,
        inner,
    ),
    max_leaves=8,
)


@seeded(100)
@given(TERMS)
def test_recognition_agrees_with_floats(text):
    assert lb.expression(text)(X) == pytest.approx(np.broadcast_to(evaluate(parse(text), X)[-1], X.shape))


@seeded(300)
@given(st.lists(st.sampled_from([*"x0129.e+-*/^%<=>(),é² ", "min(", "exp(", " and ", "1e308"]), max_size=12))
def test_only_input_errors_come_out_of_the_parser(tokens):
    try:
        payoff = lb.expression("".join(tokens))
    except lb.InputError as error:
        assert str(error)
    else:
        assert payoff(X).shape == X.shape


@pytest.mark.parametrize(
    ("text", "outside"),
    [
        ("x > 2", False),
        ("x >= 2", False),
        ("x > 1.9", True),
        ("x == 1", True),
        ("x == 2", False),
        ("x < 9", True),
    ],
)
def test_what_a_payoff_is_nonzero_outside_the_tail(text, outside):
    f = lb.expression(text)
    assert is_nonzero_outside(f, 2.0, 1) is is_nonzero_outside(f.mirrored(), -2.0, -1) is outside
