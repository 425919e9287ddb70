"""An unknown mode, and a variance about an unknown mean."""

import math

import pytest

import lpbound as lb
from lpbound.questions import covering
from tests.reference import SOLVE

HUMP = lb.Family(mean=0, variance=1, shape="unimodal")


@pytest.mark.parametrize(
    ("payoff", "facts", "sense", "value"),
    [
        ("x == 1", HUMP, "upper", 1 / 3),
        ("x > 4", lb.Family(mean=1, support=(0, None), shape="unimodal"), "upper", 1 / 8),
        ("x > 4", lb.Family([lb.Moment("x > 2", (None, 0.1))], shape="unimodal"), "upper", 0.1),
        (
            "x > 2",
            lb.Family([lb.Moment("x > 5", 0)], mean=1, support=(0, None), shape="unimodal"),
            "upper",
            0.25,
        ),
        ("x >= 1000", HUMP, "upper", 4 / 9 / (1 + 1000**2)),
        ("x", HUMP, "lower", 0),
        (
            "exp(-x)",
            lb.Family(mean=1, variance=1, support=(0, None), shape="unimodal"),
            "lower",
            math.exp(-1),
        ),
        ("x == 10", lb.Family(variance=(9, None), support=(0, 10), integer=True), "upper", 0.9),
        ("x > 0", lb.Family(mean=0, variance=0, shape="unimodal"), "upper", 0),
        ("E[X | X > -2]", lb.Family(mean=(0, 1), variance=3), "upper", 2),
    ],
)
def test_a_known_value(payoff, facts, sense, value):
    bound = SOLVE[sense](payoff, facts)
    assert bound.converged and bound.certificate.verify()
    assert bound.value == pytest.approx(value, rel=1.1e-6, abs=1e-12)
    assert (bound.value - value) * (1 if sense == "upper" else -1) >= -1e-16


def test_the_worst_mode_is_reported_and_gives_the_witness():
    bound = lb.upper_bound("x >= 3", HUMP)
    assert bound.worst_mode == pytest.approx(-1 / 3, abs=0.01) and bound.worst_mean is None
    assert bound.worst_case.threshold == bound.worst_mode and "worst_mode=-0.33" in repr(bound)
    fixed = lb.Family(mean=0, variance=1, shape="unimodal", center=bound.worst_mode)
    assert lb.upper_bound("x >= 3", fixed).value == pytest.approx(bound.witness, rel=1e-7)
    assert "cells that cover every mode" in bound.certificate.explain()


def test_a_stretch_of_modes_that_tie_needs_few_cells():
    # The uniform distribution has the largest variance, whichever of its points is called the mode.
    bound = lb.upper_bound("x^2", lb.Family(mean=0, support=(-1, 1), shape="unimodal"))
    assert bound.converged and bound.value == pytest.approx(1 / 3, rel=1.1e-6)
    assert len(bound.certificate.cover.cells) < 100


def test_a_tolerance_that_is_given_holds():
    assert lb.upper_bound("x >= 3", HUMP).gap > 1e-9 * 0.05
    assert lb.upper_bound("x >= 3", HUMP, rtol=1e-9).gap <= 1e-9 * 0.05


def test_a_spent_budget_leaves_a_valid_bound_that_says_so(monkeypatch):
    monkeypatch.setattr(covering, "_HARD_BOUNDS", 0.005)
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound("x >= 3", HUMP)
    assert bound.witness < 2 / 45 < bound.value and bound.certificate.verify()
    found = lb.quantile_bounds(0.95, HUMP)
    assert found.upper > 2.8088 and found.certificates["upper"].verify()
    assert any("may be loose" in note for note in found.notes)


@pytest.mark.parametrize(
    ("facts", "lower", "upper", "shortfall"),
    [
        (lb.Family(mean=(0, 1), variance=1), -1 / 3, 4, 4),
        (lb.Family(mean=(3, 4), variance=2, support=(0, None), integer=True), 3, 8, 8),
        (lb.Family(shape="unimodal", support=(0, 5)), 0, 5, 5),
        (lb.Family(shape="unimodal", mean=0), -math.inf, math.inf, math.inf),
    ],
)
def test_a_level(facts, lower, upper, shortfall):
    found = lb.quantile_bounds(0.9, facts)
    assert (found.lower, found.upper) == pytest.approx((lower, upper), rel=1e-5)
    assert found.lower <= lower and found.upper >= upper
    assert shortfall * (1 - 1e-15) <= lb.shortfall_bound(0.9, facts).value <= shortfall * (1 + 1e-5)


@pytest.mark.parametrize(
    "facts",
    [
        lb.Family(mean=0, variance=0.9, support=(-1, 1), shape="unimodal"),
        lb.Family(mean=(20, 30), variance=1, support=(0, 10)),
        lb.Family(variance=26, support=(0, 10)),
    ],
)
def test_facts_that_fit_at_no_value_are_infeasible(facts):
    with pytest.raises(lb.InfeasibleError, match="variance"):
        lb.upper_bound("x > 0.5", facts)
    with pytest.raises(lb.InfeasibleError):
        lb.quantile_bounds(0.9, facts)


def test_a_symmetric_family_is_centered_on_its_mean():
    assert lb.Family(mean=3, shape="symmetric") == lb.Family(mean=3, shape="symmetric", center=3)


def test_a_solver_is_held_against_a_cover():
    assert lb.cross_validate("x >= 3", HUMP, solver=lambda *_: 4 / 90).verdict == "agree"
    assert lb.cross_validate("x >= 3", HUMP, solver=lambda *_: 4 / 81).verdict == "conflict"
