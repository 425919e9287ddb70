"""Which comparisons are recognised as piecewise polynomials. Saved certificates depend on the answer."""

from fractions import Fraction

import pytest

import lpbound as lb


@pytest.mark.parametrize(
    ("text", "breaks"),
    [
        ("9*x^2 > 4", (Fraction(-2, 3), Fraction(2, 3))),
        ("x^2 * (x - 0.1)^3 * (x^2 + 2) > 0", (Fraction(0.1),)),
        ("(x - 1 - 2^-201) * (x - 1 - 2^-200) < 0", (1 + Fraction(1, 2**201), 1 + Fraction(1, 2**200))),
        ("x * (3^50*x - 1)^2 <= 0", (0, Fraction(1, 3**50))),
        ("(x - 1) * (3^44*x - 1) < 0", (Fraction(1, 3**44), 1)),
        # The irrational roots lie outside the piece, and one of them very near its end.
        ("clip(x, 0, 1)^2 < 1 + 2^-200 and x > 5", (5,)),
    ],
)
def test_rational_roots_become_breaks(text, breaks):
    assert lb.expression(text).breaks == breaks


@pytest.mark.parametrize("text", ["x^2 > 2", "clip(x, 0, 1)^2 < 1 - 2^-200", "(x - 1) * (3^50*x - 1) < 0"])
def test_an_irrational_or_complicated_root_leaves_a_formula(text):
    assert isinstance(lb.expression(text), lb.Formula)
