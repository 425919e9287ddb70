"""Whether a claimed inequality is sharp, valid or false."""

import math
from fractions import Fraction

import pytest

import lpbound as lb

STANDARD = lb.Family(mean=0, variance=1)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (0.2, "agree"),
        (0.2 * (1 - 1e-14), "agree"),
        (0.2000001, "valid"),
        (0.1999999999, "conflict"),
        (0, "conflict"),
    ],
)
def test_each_sense_mirrors_the_other(claim, verdict):
    assert lb.cross_validate("x >= 2", STANDARD, claim=claim).verdict == verdict
    assert lb.cross_validate("-(x >= 2)", STANDARD, "lower", claim=-claim).verdict == verdict


def test_hoeffdings_lemma_is_valid_as_a_claim_and_conflicts_as_a_solver():
    family, lemma = lb.Family(mean=0, support=(-1, 1)), math.exp(1 / 2)
    check = lb.cross_validate("exp(x)", family, claim=lemma)
    assert check.verdict == "valid" and check.counterexample is None
    assert check.improvement == pytest.approx(lemma - math.cosh(1))
    assert lb.cross_validate("exp(x)", family, solver=lambda *_: lemma).verdict == "conflict"


@pytest.mark.parametrize(("payoff", "claim"), [("x >= 2", 0.15), ("x^4", 30), ("E[X | X > 1]", 30)])
def test_a_false_claim_comes_with_a_distribution_that_breaks_it(payoff, claim):
    check = lb.cross_validate(payoff, STANDARD, claim=claim)
    worst = check.counterexample
    assert check.verdict == "conflict" and (check.lp is None) == (claim == 30)
    assert worst.expect(payoff) == pytest.approx(check.reached) and check.reached > claim
    assert [worst.expect(f) for f in ("1", "x", "x^2")] == pytest.approx([1, 0, 1], abs=1e-9)


def test_a_claim_inside_a_wide_gap_is_undecided():
    family = lb.Family(mean=0, variance=1, shape="unimodal")
    bound = lb.upper_bound("x >= 3", family, rtol=0.2)
    loose = type(bound)(**vars(bound) | {"converged": False})
    between = (bound.witness + bound.value) / 2
    assert lb.cross_validate("x >= 3", family, claim=between, bound=loose).verdict == "undecided"
    assert lb.cross_validate("x >= 3", family, claim=bound.value, bound=loose).verdict == "valid"


def test_a_worst_case_that_meets_only_the_ladder_refutes_nothing():
    tail = lb.Tail(1, 1, shape="any", moments=[lb.TailIndex(2)])
    check = lb.cross_validate("x", tail, claim=2)  # the mean of the Pareto tail, which is the true bound
    assert check.lp.witness > 2 and check.verdict == "undecided"


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"claim": "0.2"}, "claim"), ({"claim": math.nan}, "claim"), ({"claim": 1, "solver": max}, "not both")],
)
def test_bad_input_is_named(keywords, words):
    with pytest.raises(lb.InputError, match=words):
        lb.cross_validate("x >= 2", STANDARD, **keywords)


def test_only_a_claim_that_follows_from_the_bound_is_called_proved():
    exact, short = (lb.cross_validate("x >= 2", STANDARD, claim=c) for c in (Fraction(1, 5), 0.2 - 1e-15))
    assert (exact.verdict, exact.is_proved, short.verdict, short.is_proved) == ("agree", True, "agree", False)


def test_a_claim_inside_the_usual_gap_of_a_cover_is_decided():
    hump = lb.Family(mean=0, variance=1, shape="unimodal")
    verdicts = [lb.cross_validate("x >= 3", hump, claim=c).verdict for c in (0.04444443, 2 / 45)]
    assert verdicts == ["conflict", "agree"]
    assert lb.cross_validate("E[X | X > 1]", hump, claim=10).reached > 10
