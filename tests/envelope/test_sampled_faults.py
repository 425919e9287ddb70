"""Payoffs on which plain sampling goes wrong, and the doubts that are left."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import lpbound as lb
from lpbound.core.envelope.sampled.build import sampled_envelope
from lpbound.core.envelope.sampled.check import check_sampled
from lpbound.core.envelope.types import Domain

TAIL = lb.Tail(0, 1, 1, -1)
DOMAIN = Domain(0.0, math.inf, 2, 1.0)


def upper(payoff, tail=TAIL):
    return lb.upper_bound(payoff, tail, backend="highs", prove=False)


def envelope_of(payoff):
    f = payoff if isinstance(payoff, lb.Payoff) else lb.function(payoff)
    return sampled_envelope(f, DOMAIN)


def layer(x):
    return np.maximum(x - 3, 0) - np.maximum(x - 5, 0)


def hidden_sigmoid(x):
    return math.exp(float(x)) / (1 + math.exp(float(x)))


@pytest.mark.parametrize(
    ("payoff", "twin"),
    [
        (lambda x: (x > 1) + (x > 2) + (x > 3), "(x > 1) + (x > 2) + (x > 3)"),
        (lambda x: x * np.all([x > 1, x < 2]), "x * (1 < x < 2)"),
        (lambda x: np.all([x * x > 1e4, x * x < 100.1**2]) + 0 * x, "100 < x < 100.1"),
        (lambda x: 100 < x < 100.1, "100 < x < 100.1"),
        (layer, "clip(x - 3, 0, 2)"),
        (lb.function(layer, bounds=(0, 2)), "clip(x - 3, 0, 2)"),
        (2 * lb.function(layer) - lb.exceedance(9), "2 * clip(x - 3, 0, 2) - (x > 9)"),
        (lambda x: max(x / 10 - 0.3, 0) - 0.1 * max(x - 5, 0), "clip(x - 3, 0, 2) / 10"),
    ],
)
def test_callable_has_the_bound_of_its_exact_twin(payoff, twin):
    assert upper(payoff).value == pytest.approx(upper(twin).value, rel=2e-9, abs=1e-11)


@pytest.mark.parametrize(
    ("payoff", "right"),
    [
        (np.vectorize(lambda x: 0 if x < 1 else math.exp(1 - x)), 0.2278),
        ("exp(x)/(1 + exp(x)) + (x > 1000)", 1.2907),
        (lambda x: math.exp(x) / (1 + math.exp(x)) + (x > 1000), 1.2907),
        ("sqrt(x^2 + 1) - x", 0.5945),
        (lambda x: np.sqrt(float(x) * x + 1) - x, 0.5945),
        (lambda x: np.log(1 + np.exp(x - 3)) - np.log(1 + np.exp(x - 5)), 1.0297),
    ],
)
def test_overflow_and_cancellation_do_not_change_the_bound(payoff, right):
    assert upper(payoff).value == pytest.approx(right, abs=5e-5)


def test_a_lower_tail_is_mended_too():
    tail = lb.Tail(0, 1, 1, -1, side="lower")
    assert upper(lb.function(lambda x: layer(-x)) + 1, tail).value == pytest.approx(2, rel=2e-9)


def test_an_overflow_in_a_comparison_does_not_choose_the_branch():
    envelope = envelope_of(lambda x: 2.0 if np.exp(x) / (1 + np.exp(x)) > 0.75 else 1.0)
    assert envelope.lower.pieces[-1] == pytest.approx((2,))


def test_a_long_staircase_that_ends_does_not_grow():
    envelope = sampled_envelope(lb.expression("min(floor(x), 1000)"), replace(DOMAIN, effort=1))
    assert envelope.upper.pieces[-1] == (1000,)


@pytest.mark.parametrize(
    "payoff",
    [
        lb.expression("max(cos(x), 1 - ((x - 20000)/10000)^2)"),
        lb.expression("max(cos(x), 1 - ((x - 20000)/10)^2)"),
        lb.function(lambda x: max(math.cos(float(x)), 1 - ((float(x) - 20000) / 10000) ** 2)),
    ],
)
def test_an_average_does_not_override_what_was_seen(payoff):
    envelope = envelope_of(payoff)
    assert envelope.upper.offset == ()
    assert envelope.upper.pieces[-1][0] >= 1
    assert "at odds with its average" in envelope.doubts[0]
    with pytest.raises(lb.CertificateError):
        check_sampled(payoff, envelope_of(lb.expression("cos(x)")), DOMAIN)


@pytest.mark.parametrize(
    ("payoff", "advice"),
    [
        (lambda x: 100 < float(x) < 100.001, "breakpoints="),
        (hidden_sigmoid, "bounds="),
        (lb.function(np.cos, limit=0.5), "limit="),
        (lambda x: np.exp(-x) * ~(x > 1), "logical_not"),
    ],
)
@pytest.mark.filterwarnings("ignore:Bitwise inversion")
def test_doubt_says_what_would_help(payoff, advice):
    (doubt,) = envelope_of(payoff).doubts
    assert advice in doubt


def test_declared_bounds_cover_what_lies_past_an_overflow():
    envelope = envelope_of(lb.function(hidden_sigmoid, bounds=(0, 2)))
    assert (envelope.lower.pieces[-1], envelope.upper.pieces[-1], envelope.doubts) == ((), (2,), ())


@pytest.mark.parametrize(
    "payoff",
    [
        lambda x: math.exp(-x),
        lambda x: 1 / (1 + math.exp(x - 5)),
        special.expit,
        special.ndtr,
        lambda x: x > 1e9,
        lambda x: x > -1,
        np.cos,
        np.exp,
        lb.function(np.cos, limit=0),
        lb.function(lambda x: 100 < float(x) < 100.001, breakpoints=[100, 100.001]),
        lambda x: np.clip(x - 3, 0, 2),
    ],
)
def test_an_ordinary_callable_raises_no_doubt(payoff):
    assert envelope_of(payoff).doubts == ()


def test_a_callable_may_use_an_infinite_constant():
    bound = upper(lambda x: math.exp(-x / math.inf) * (1 < x < 2) * (x < math.inf))
    assert bound.value == pytest.approx(upper("1 < x < 2").value, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "domain"),
    [
        ("cos(x) + (x > 1e5)", DOMAIN),
        ("cos(x + x^2/1e6)", DOMAIN),
        ("cos(x/(1 + x/1e5))", DOMAIN),
        ("cos(x)", replace(DOMAIN, end=1e4)),
        ("cos(x)", replace(DOMAIN, end=700.0)),
    ],
)
def test_a_wave_that_changes_or_ends_is_enclosed(text, domain):
    f = lb.expression(text)
    envelope = sampled_envelope(f, domain)
    assert envelope.horizon < domain.end
    if not envelope.upper.offset:
        x = np.geomspace(envelope.horizon, min(domain.end, 1e9), 1000)
        assert envelope.lower.pieces[-1][0] <= f(x).min() <= f(x).max() <= envelope.upper.pieces[-1][0]


def test_two_periods_get_a_wide_margin():
    envelope = envelope_of(lb.expression("cos(x) + cos(sqrt(2)*x)"))
    # The second integral is −cos(x) − cos(√2 x)/2, whose crests come ever closer to 1.5.
    assert envelope.upper.offset[0] - envelope.lower.offset[0] > 2 * 1.5


@pytest.mark.parametrize(
    "text",
    [
        "(sqrt(x^2 + 1) - x) * pi / e",
        "where(exp(x)/(1 + exp(x)) > 2, 5, sqrt(x^2 + 1) - x)",
        "floor(exp(x)/(1 + exp(x)) + 0.25) - 1",
        "(exp(x)/(1 + exp(x)) < 1)*exp(-x)",
        "exp(x)/(1 + exp(x)) - 1 + 1/(x + 9007199254740993)",
        "max(exp(x)/exp(x), exp(2*x)/exp(x)^2) - 1",
    ],
)
def test_every_kind_of_step_is_computed_again_past_an_overflow(text):
    envelope = envelope_of(lb.expression(text))
    assert envelope.doubts == ()
    assert sum(envelope.upper.pieces[-1]) == pytest.approx(0, abs=1e-9)


def test_an_overflow_inside_a_sum_of_callables_is_no_pole():
    envelope = envelope_of(lb.exceedance(1) + lb.function(hidden_sigmoid))
    assert "overflows" in envelope.assumptions[1]


def test_a_leap_to_infinity_after_growth_leaves_no_upper_side():
    assert envelope_of(lambda x: math.exp(float(x)) * 1e-200).upper is None
    assert envelope_of(lambda x: -1.0 if x < 1e6 else -1 + math.expm1(float(x) - 1e6)).upper is None


@pytest.mark.parametrize(
    ("payoff", "domain", "cause"),
    [
        (lb.expression("exp(-x)"), replace(DOMAIN, scale=1e290), "too large"),
        (lb.expression("exp(1e6*x)"), DOMAIN, "infinite"),
        (lb.function(lambda x: 1 / (float(x) - 2.5) if float(x) != 2.5 else math.inf), DOMAIN, "infinite"),
    ],
)
def test_what_cannot_be_sampled_is_refused(payoff, domain, cause):
    with pytest.raises(lb.InputError, match=cause):
        sampled_envelope(payoff, domain)


def test_no_average_is_taken_before_a_declared_break():
    assert envelope_of(lb.function(np.cos, breakpoints=[1e9])).upper.offset == ()
