"""One budget of work covers a whole question. These tests count work, and time nothing."""

import io
import math
import sys
import warnings
from contextlib import suppress
from fractions import Fraction

import pytest

import lpbound as lb
from lpbound.core.engine import budget
from tests.reference import assert_sharp

NORMAL = lb.Family([lb.Moment(f"x^{j}", 0 if j % 2 else math.prod(range(1, j, 2))) for j in range(1, 9)])


@pytest.fixture
def budgets(monkeypatch):
    """Every budget that is spent from, in order."""
    used, spend = [], budget.Budget.spend

    def noting(self, work):
        used.extend([] if self in used else [self])
        spend(self, work)

    monkeypatch.setattr(budget.Budget, "spend", noting)
    return used


def test_variance_to_spare(budgets):
    assert_sharp(
        lb.lower_bound("abs(x)^1.5", lb.Family(mean=0.255, variance=1.006, support=(None, 5))), 0.255**1.5
    )
    assert budgets[0].spent < budgets[0].allowed / 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("payoff", "facts"),
    [
        ("x^3", lb.Family([lb.Moment("sqrt(x)", 1)], mean=1, support=(0, None))),
        ("floor(x) % 2", lb.Family(mean=0, variance=1, shape="unimodal", center=0)),
        ("floor(x) % 2", lb.Family(mean=1, variance=4, shape="unimodal", center=0.5)),
    ],
)
def test_a_hard_question_keeps_to_one_budget(payoff, facts, budgets):
    with warnings.catch_warnings(action="ignore"), suppress(lb.UnboundedError):
        lb.upper_bound(payoff, facts)
    (only,) = budgets
    assert 0 < only.spent <= only.allowed


@pytest.mark.slow
@pytest.mark.parametrize("shape", [8, 10])
def test_a_far_quantile_of_a_high_shape(shape, budgets):
    found = lb.quantile_bounds(0.9999, lb.Tail(2, 0.1, shape=shape, moments=[lb.TailIndex(2)]))
    assert 1 <= found.upper / (2 * math.sqrt(1000)) < 1.0001
    assert found.certificates["upper"].verify()
    (only,) = budgets
    assert only.spent <= only.allowed


def test_very_long_numbers_do_not_stall_the_search():
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound(lb.layer(1, Fraction(1, 3**9500)), lb.Tail(0, 1, 1, -1))
    assert 0 < bound.value < 1e-30


@pytest.fixture
def no_work(monkeypatch):
    for name in ("_PER_ROW", "_PER_PAIR_OF_EQUALITIES"):
        monkeypatch.setattr(budget, name, 0)
    monkeypatch.setattr(budget, "_FOR_ANY_BOUND", 1)


def test_a_spent_budget_leaves_a_valid_bound_that_says_so(request):
    sharp = lb.upper_bound("x >= 2.75", NORMAL, rtol=1e-15)
    request.getfixturevalue("no_work")
    with pytest.warns(lb.ConvergenceWarning):
        loose = lb.upper_bound("x >= 2.75", NORMAL, rtol=1e-15)
    assert {each.stage for each in loose.history} == {"floats"}
    assert loose.value >= sharp.witness and loose.certificate.verify()


def test_a_spent_budget_still_names_a_conflict(no_work):
    moments = [lb.Moment("x", 1), lb.Moment("x^2", 0.5), lb.Moment("x > 9", (0, 0.5))]
    with pytest.raises(lb.InfeasibleError) as caught:
        lb.upper_bound("x > 3", lb.Family(moments))
    assert {"x", "x^2"} <= set(caught.value.conflict) and caught.value.certificate.verify()


@pytest.mark.parametrize(
    ("terminal", "seconds", "shown"), [(True, -1, True), (False, -1, False), (True, 1e9, False)]
)
def test_a_long_solve_shows_progress_on_a_terminal(terminal, seconds, shown, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(budget, "_QUIET_SECONDS", seconds)
    lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1))
    assert ("of the work allowed" in stream.getvalue()) == shown
    assert "\n" not in stream.getvalue()
