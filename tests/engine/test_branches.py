"""The engine on problems with several branches, and on kinds of constraint that it has never heard of."""

import math
from dataclasses import dataclass
from fractions import Fraction

import pytest

import lpbound as lb
from lpbound.core.engine.options import options_of
from lpbound.core.engine.reductions import solve_problem
from lpbound.core.facts.constraints.constraint import Constraint
from lpbound.core.problem import Branch, Enclosure, MomentProblem, Row

TAIL = lb.Tail(0, 1, 1, -1)


def on_the_line(payoff, moments, order, center=0.0):
    """Two half-lines from the center."""

    def integrand(text):
        f = lb.expression(text)
        return Enclosure.exactly(f.beyond(center), order), Enclosure.exactly(
            f.mirrored().beyond(-center), order
        )

    rows = [Row(text, value, value, integrand(text)) for text, value in {"1": 1.0, **moments}.items()]
    branches = Branch(center, math.inf, order), Branch(-center, math.inf, order)
    return MomentProblem(branches=branches, objective=integrand(payoff), rows=tuple(rows))


@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
@pytest.mark.parametrize(
    ("problem", "truth"),
    [
        (on_the_line("abs(x) >= 2", {"x": 0.0, "x^2": 1.0}, 0), 1 / 4),
        (on_the_line("x <= -2", {"x": 0.0, "x^2": 1.0}, 0), 1 / 5),
        (on_the_line("abs(x) >= 2", {"x^2": 1.0}, 1), 1 / 9),
        (on_the_line("x >= 1000002", {"x": 1e6, "x^2": 1e12 + 1}, 0), 1 / 5),
    ],
    ids=["Chebyshev", "Cantelli", "Gauss", "far from the center"],
)
def test_two_branches(problem, truth, backend):
    bracket = solve_problem(problem, options_of(TAIL, backend=backend))
    assert float(bracket.inner.value) - 1e-16 <= truth <= float(bracket.outer.value) + 1e-16
    assert bracket.gap <= 1e-9 * truth


class Mean(lb.Moment):
    def __init__(self, function, value, name="mean"):
        super().__init__(function, value, name)


@dataclass(frozen=True)
class Ratio(Constraint):
    """P(X > far) ≤ share × P(X > near), as a kind of its own."""

    near: float
    far: float
    share: float
    name: str | None = None

    KEYS = ("near", "far", "share", "name")

    @property
    def functions(self):
        return (lb.exceedance(self.far) - self.share * lb.exceedance(self.near),)

    @property
    def limits(self):
        return [(-math.inf, 0.0)]

    def in_words(self, moments):
        return f"P(X > {self.far}) is at most {self.share} P(X > {self.near})"


def test_a_subclass_of_moment_is_a_moment(tmp_path):
    bound = lb.upper_bound("x > 3", TAIL.with_moments(Mean("x", 1)))
    assert bound.value == lb.upper_bound("x > 3", TAIL.with_moments(lb.Moment("x", 1))).value
    lb.save_certificate(tmp_path / "proof.json", bound)
    assert lb.load_certificate(tmp_path / "proof.json")["upper"].certificate.value == bound.value


def test_a_new_kind_of_constraint_needs_only_its_own_class():
    bound = lb.upper_bound("x > 2", lb.Tail(0, 1, shape="any", moments=[Ratio(1, 2, Fraction(1, 4))]))
    assert bound.value == pytest.approx(0.25, rel=1e-12)
    assert bound.certificate.verify()
    assert "P(X > 2) is at most 1/4 P(X > 1)" in bound.certificate.statement
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound("x > 2", bound.tail.with_moments(lb.Moment("x > 2", 0.3, "seen")))
    assert set(caught.value.conflict) == {"ratio", "seen"}


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: lb.upper_bound("x > 1", TAIL, **options),
        lambda **options: lb.lower_bound("x > 1", TAIL, **options),
        lambda **options: lb.quantile_bounds(0.9, TAIL, **options),
        lambda **options: lb.shortfall_bound(0.9, TAIL, **options),
        lambda **options: lb.cross_validate("x > 1", TAIL, **options),
        lambda **options: lb.sweep("x > 1", TAIL, **options),
    ],
)
def test_an_unknown_option_is_named(call):
    with pytest.raises(lb.InputError, match=r"no option 'rtoll'.*'rtol'"):
        call(rtoll=1e-3)
