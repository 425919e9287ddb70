"""Conditional values and ratios."""

import math

import pytest

import lpbound as lb
from tests.reference import SOLVE

STANDARD = lb.Family(mean=0, variance=1)


@pytest.fixture(scope="module")
def losses():
    return lb.Tail.from_data(lb.example_sample(), threshold=10)


@pytest.mark.parametrize(
    ("text", "numerator", "denominator"),
    [
        ("E[X | X > 5]", "x * (x > 5)", "x > 5"),
        ("Pr(X ≥ 7|5 < X < 9)", "7 <= x < 9", "5 < x < 9"),
        ("E(max(x, 0)) / E(x^2)", "max(x, 0)", "x^2"),
        ("-2 * E[x] / 4 / P(X > 1)", "-x/2", "x > 1"),
        ("(E[x] + P(X > 1)) / (E[x^2] - E[x])", "x + (x > 1)", "x^2 - x"),
    ],
)
def test_a_formula_comes_apart(text, numerator, denominator):
    found = lb.expression(text)
    assert found.label == text
    assert found.numerator.same_as(lb.expression(numerator))
    assert found.denominator.same_as(lb.expression(denominator))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("E[X | X]", "must be a condition"),
        ("P(X | X > 1)", "P needs a condition"),
        ("E[|x|]", "abs"),
        ("P((X > 2) | (X < -2))", "may mean 'given' or 'or'"),
        ("E[X | ]", "conditional"),
        ("E[x] / E[x] / E[x]", "'/' is applied"),
        ("E[x] / E[x]^2", "is applied"),
        ("E[x] / E[x] * 2", "'/' is applied"),
        ("1 + E[x] / E[x]", "'/' is applied"),
        ("E[x | x > 1] / P(x > 1)", "conditional"),
    ],
)
def test_what_is_no_plain_ratio_is_refused(text, words):
    with pytest.raises(lb.InputError, match=words):
        lb.expression(text)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda r: r(1.0),
        lambda r: r + 1,
        lambda r: lb.power(1) * r,
        lambda r: lb.Moment(r, 1),
        lambda r: lb.ratio(r, "x"),
        lambda r: lb.two_point(r, lb.Tail(0, 1, 1, -1)),
    ],
)
def test_a_ratio_is_no_function_of_x(misuse):
    with pytest.raises(lb.InputError, match="is a ratio of two expectations"):
        misuse(lb.expression("E[X | X > 1]"))


def test_the_sample_gives_a_probability_where_the_two_parts_do_not(losses):
    bound = lb.upper_bound("P(X > 30 | X > 20)", losses)
    apart = lb.upper_bound("x > 30", losses).value / lb.lower_bound("x > 20", losses).value
    assert (round(bound.value, 3), round(apart, 2)) == (0.735, 1.48)
    assert bound.converged and bound.covers_all and bound.total == bound.value
    assert bound.worst_case.expect(bound.payoff) == pytest.approx(bound.value)
    assert bound.certificate.verify()


def test_a_tail_index_bounds_a_condition_that_may_never_occur(losses):
    tail = losses.with_moments(lb.TailIndex(2))
    upper, lower = lb.upper_bound("E[X | X > 500]", tail), lb.lower_bound("E[X | X > 500]", tail)
    assert upper.converged and 1000 <= upper.value <= 1005
    assert lower.converged and lower.value == 500
    assert upper.certificate.verify() and lower.certificate.verify()


@pytest.mark.parametrize(
    ("payoff", "facts", "sense", "value"),
    [
        ("E[log(x) | x > 5]", lb.Family(mean=2, support=(0, 10)), "upper", math.log(10)),
        ("E[log(x) | x > 5]", lb.Family(mean=2, support=(0, 10)), "lower", math.log(5)),
        ("E[X | X > 3]", lb.Family(mean=2, variance=2, support=(0, 20), integer=True), "lower", 4),
        ("P(X > 3 | X > 2)", lb.Family(mean=0, variance=1, shape="unimodal", center=0), "upper", 1),
        ("E[max(x - 5, 0)] / E[x]", lb.Family(support=(1, None)), "upper", 1),
        ("E[x^2] / E[x]", lb.Family(mean=2, variance=1), "upper", 2.5),
        ("E[log(x) | x > 20]", lb.Tail(10, 0.1, shape="any", endpoint=30), "upper", math.log(30)),
        ("E[X | X < -2]", lb.Tail(-1, 0.1, shape="decreasing", endpoint=-6, side="lower"), "lower", -4),
        ("E[X | X > 2]", lb.Tail(0, 1, 1, -1, moments=[lb.Moment("x^2", (None, 3))]), "lower", 2),
    ],
)
def test_a_known_value(payoff, facts, sense, value):
    bound = SOLVE[sense](payoff, facts)
    assert bound.converged and bound.certificate.verify()
    assert bound.value == pytest.approx(value, rel=2e-9)
    assert (bound.value - value) * (1 if sense == "upper" else -1) >= -1e-15


@pytest.mark.parametrize(
    ("payoff", "facts"),
    [
        ("E[max(x, 0)] / E[max(-x, 0)]", lb.Family(mean=1, variance=1)),
        ("P(X > 1) / E[max(x - 1, 0)]", STANDARD),
        ("E[X | X > 5]", lb.Tail(0, 1, 1, -1)),
        ("E[X | X > 1]", lb.Family(mean=0, variance=1, shape="unimodal")),
    ],
)
def test_an_infinite_bound_is_shown_to_be(payoff, facts):
    with pytest.raises(lb.UnboundedError) as raised:
        lb.upper_bound(payoff, facts)
    assert raised.value.shown


@pytest.mark.parametrize(
    ("payoff", "facts", "words"),
    [
        ("E[x^2] / E[x]", lb.Family(mean=(-1, 2), support=(-3, 5)), "may be negative"),
        ("E[x^2] / E[x]", lb.Family(), "may be negative"),
        ("E[x^2] / E[x]", lb.Family(mean=(-0.1, 9), variance=1), "may be negative"),
        ("P(X > 3 | X > 20)", lb.Family(mean=1, support=(0, 5)), "cannot occur"),
        ("P(X > 3 | X > 20)", lb.Family([lb.Moment("x > 10", 0)], mean=1), "cannot occur"),
        ("P(X > 3 | X > 20)", lb.Family(mean=1, support=(0, 5), shape="unimodal"), "cannot occur"),
        ("P(X > 2 | X == 1)", lb.Tail(0, 1, 1, -1), "cannot occur"),
        ("P(X > 30 | X > 5)", lb.Tail(10, 0.1), "reaches outside the tail"),
        ("E[x] / P(X > 20)", lb.Tail(10, 0.1), "reaches outside the tail"),
        ("P(X > 20 | abs(x^2 - 2) < 0.01 or x > 20)", lb.Tail(10, 0.1, shape="any"), "may reach outside"),
        (lb.ratio(math.atan, "x > 20"), lb.Tail(10, 0.1), "may reach outside the tail"),
    ],
)
@pytest.mark.parametrize("sense", SOLVE)
def test_a_ratio_with_no_meaning_says_why(payoff, facts, words, sense):
    with pytest.raises(lb.InputError, match=words):
        SOLVE[sense](payoff, facts)


def test_facts_that_conflict_are_named_without_the_denominator():
    with pytest.raises(lb.InfeasibleError) as raised:
        lb.upper_bound("E[X | X > 1]", lb.Family(mean=0, variance=9, support=(-2, 2)))
    assert set(raised.value.conflict) == {"mean", "variance"}


def test_a_shadow_price_is_the_slope_of_the_ratio():
    # E[X | X > −c] is at most variance / c.
    bound = lb.upper_bound("E[X | X > -2]", STANDARD)
    assert bound.shadow_prices["variance"] == pytest.approx(0.5, rel=1e-6)
    assert "Dividing by E[X > -2] gives" in bound.certificate.explain()
    assert bound.certificate.residual([-1.999, 0.5, 7]).max() <= 1e-9


def test_a_sweep_takes_ratios_and_covers():
    payoffs = [lb.expression("E[X | X > -c]", c=c) for c in (1, 2)]
    assert [row.value for row in lb.sweep(payoffs, STANDARD)] == pytest.approx([1, 0.5])
    (row,) = lb.sweep("x >= 3", lb.Family(mean=0, variance=1, shape="unimodal"))
    assert row.converged and row.value == pytest.approx(2 / 45, rel=1e-6)


def test_the_threshold_follows_the_condition():
    assert lb.Tail.from_data(lb.example_sample(), payoffs="P(X > 30 | X > 5)").threshold == 5


@pytest.mark.parametrize(("low", "high"), [(10, 10.5), (20, 30)])
def test_the_ladder_follows_both_parts(low, high):
    tail = lb.Tail(10, 0.1, shape="any", moments=[lb.TailIndex(3)])
    bound = lb.upper_bound(lb.expression("P(X > b) / P(a < X <= b)", a=low, b=high), tail)
    pareto = 1 / ((high / low) ** 3 - 1)
    assert bound.converged and pareto <= bound.value <= pareto * 1.001


def test_a_ratio_over_a_cover_has_no_unit():
    hump = lb.Family(mean=0, variance=1, shape="unimodal")
    assert lb.lower_bound("E[(x + 5) / 10^16 | X > -1]", hump).value == pytest.approx(5e-16, rel=2e-6, abs=0)


def test_a_ratio_is_not_shown_infinite_unless_its_condition_is_seen_to_occur():
    with pytest.raises(lb.UnboundedError) as raised:
        lb.upper_bound("E[x] / P(X > 1)", lb.Family(mean=1, support=(1, None)))
    assert not raised.value.shown


def test_a_least_conditional_mean_where_the_first_witnesses_have_an_infinite_one():
    tail = lb.Tail.from_data(lb.example_sample(), 10)
    bound = lb.lower_bound("E[X | X > 20]", tail)
    assert bound.converged and bound.value > 21
    assert bound.worst_case.expect("E[X | X > 20]") == pytest.approx(bound.value, rel=1e-6)
