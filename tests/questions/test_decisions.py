"""The best decision against the worst case, and the named numbers that it uses."""

import math
from fractions import Fraction

import pytest
from scipy import stats

import lpbound as lb

DEMAND = lb.Family(mean=100, variance=400, support=(0, None))


def test_a_function_of_q_does_as_a_formula_does():
    found = lb.minimax(lambda q: q + 1.25 * lb.layer(q, math.inf), DEMAND, over=(0, 200))
    assert (found.decision, found.value) == pytest.approx((85, 110), rel=1e-6)
    assert not found.is_estimate and "That no other q does better is not" in found.notes[0]
    assert min(value for _, value in found.curve) == pytest.approx(found.value)


def test_the_deeper_of_two_dips_is_found():
    cost = "x + min((q - 20)^2 / 100, (q - 171.3)^2 / 10 - 0.5)"
    assert lb.minimax(cost, DEMAND, over=(0, 200)).decision == pytest.approx(171.3, abs=1e-3)


def test_a_range_far_wider_than_the_outcomes_is_searched_where_they_are():
    narrow, wide = (lb.maximin("q * (x > q)", DEMAND, over=(0, high)) for high in (200, 1e9))
    assert wide.value == pytest.approx(narrow.value, rel=1e-9) and narrow.value > 49


def test_a_best_decision_at_a_jump_is_hit():
    counts = lb.Family(mean=4, variance=1, support=(0, 9), integer=True)
    assert lb.maximin("q * (x >= q)", counts, over=(0, 9)).decision == 3


def test_an_end_of_the_range_is_said():
    with pytest.warns(lb.LpboundWarning, match="lies at an end"):
        found = lb.maximin("5 * min(x, q) - q", DEMAND, over=(0, 50))
    assert found.at_end and found.decision == 50


def test_the_body_counts_and_is_called_an_estimate():
    dist = stats.lognorm(1.6830274696951057, scale=math.exp(2.495732273553991))
    found = lb.maximin("7 * min(x, q) - q", lb.Tail.from_distribution(dist, dist.ppf(0.7)), over=(0, 200))
    assert round(found.decision, 3) == 55.715
    assert found.is_estimate and found.value == found.bound.total != found.bound.value
    assert any("estimate" in note for note in found.notes)


def test_a_body_that_is_unknown_is_said_to_be_left_out():
    with pytest.warns(lb.LpboundWarning, match="tail's part alone"):
        lb.minimax("min(abs(x - q), 1)", lb.Tail(0, 0.6, 1, -1), over=(-1, 3))


def test_a_q_with_no_guarantee_is_passed_over():
    found = lb.minimax("x / q + q", DEMAND, over=(0, 50))
    assert (found.decision, found.value) == pytest.approx((10, 20), rel=1e-6)
    assert found.curve[0] == (0, math.inf) and "no finite bound" in found.notes[-1]


@pytest.mark.parametrize(
    ("cost", "over", "error", "words"),
    [
        ("max(x - 3, 0)", (0, 1), lb.InputError, "has no q"),
        ("max(x - q, k)", (0, 1), lb.InputError, "Unknown name 'k'"),
        (lb.power(2), (0, 1), lb.InputError, "function from q"),
        (lambda q: q, (0, 1), lb.InputError, "must be a payoff"),
        ("x - q", (0, None), lb.InputError, "finite range"),
        ("x - q", 3, lb.InputError, "finite range"),
        ("x^4 + q", (0, 1), lb.UnboundedError, "infinite"),
    ],
)
def test_bad_input_is_named(cost, over, error, words):
    with pytest.raises(error, match=words):
        lb.minimax(cost, DEMAND, over=over)


@pytest.mark.parametrize(
    ("text", "values", "label", "at_5"),
    [
        ("max(x - k, 0)", {"k": 3}, "max(x - 3, 0)", 2),
        ("k^2 - x*k", {"k": -3}, "(-3)^2 - x*(-3)", 24),
        ("x / k", {"k": Fraction(5, 3)}, "x / (5/3)", 3),
        ("min(x,a,b)", {"a": 1, "b": 500}, "min(x, 1, 500)", 1),
        ("layer(attachment=k, limit=limit) + 2k * (x > 9)", {"k": 1, "limit": 2}, None, 2),
        ("m xs k", {"m": 2, "k": 4, "unused": 0}, "(2) xs (4)", 1),
    ],
)
def test_a_name_stands_for_its_number(text, values, label, at_5):
    payoff = lb.expression(text, **values)
    assert payoff(5.0) == pytest.approx(at_5) and label in (None, payoff.label)


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        ("2q", {"q": 3}, r"Is a '\*' missing"),
        ("x + e", {"e": 3}, "already means"),
        ("x", {"X": 3}, "already means"),
        ("x + k", {"k": "3"}, "k must be"),
        ("x + k", {"k": math.inf}, "k must be"),
    ],
)
def test_a_name_that_could_be_misread_is_refused(text, values, words):
    with pytest.raises(lb.InputError, match=words):
        lb.expression(text, **values)
