"""Envelopes that rest on samples."""

import math
from dataclasses import replace

import numpy as np
import pytest

import lpbound as lb
from lpbound.core.envelope.sampled.build import sampled_envelope
from lpbound.core.envelope.sampled.check import check_sampled
from lpbound.core.envelope.types import Domain
from lpbound.core.polynomials.table import tabulate
from tests.reference import SOLVE

TAIL = lb.Tail(threshold=3.0, mass=0.02, density=0.015, slope=-0.02)
DOMAIN = Domain(1.0, math.inf, 2, 1.0)


def solve(sense, payoff, tail=TAIL):
    return SOLVE[sense](payoff, tail, backend="highs", prove=False)


def evaluated(spline, order, x):
    table = tabulate([spline], order)
    return table.at(x - spline.breaks[0])[0]


@pytest.mark.parametrize("sense", SOLVE)
@pytest.mark.parametrize(
    "tail",
    [
        TAIL,
        lb.Tail(threshold=3.0, mass=0.02, density=0.015, shape="decreasing"),
        lb.Tail(threshold=3.0, mass=0.02, shape="any", endpoint=9.0),
    ],
    ids=["convex", "decreasing", "any"],
)
@pytest.mark.parametrize(
    ("bare", "text"),
    [
        (lambda x: 1.0 if 4 < x < 5.1 else 0.0, "4 < x < 5.1"),
        (lambda x: np.clip(x - 3.7, 0, 2), "clip(x - 3.7, 0, 2)"),
        (lambda x: np.where(x < 4.4, x, -1.0), "where(x < 4.4, x, -1)"),
    ],
)
def test_callable_matches_its_exact_twin(bare, text, tail, sense):
    exact, sampled = solve(sense, text, tail), solve(sense, bare, tail)
    assert exact.proof == "exact"
    assert sampled.value == pytest.approx(exact.value, rel=2e-9, abs=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        *("sin(log(x))", "1/(1 + exp(5 - x))", "sqrt(x - 1)", "log(x)", "x^1.5", "x*sin(x)", "sin(x^2)"),
        *("sqrt(abs(x - 3.3))*exp(-x)", "floor(x)", "cos(x) + (x > 5000)", "cos(x) + cos(x/500)"),
    ],
)
def test_envelope_holds_at_random_points(text):
    f = lb.expression(text)
    envelope = sampled_envelope(f, replace(DOMAIN, order=0))
    x = 1 + 10 ** np.random.default_rng(0).uniform(-6, 25, 50_000)
    slack = 1e-15 * np.abs(f(x))
    assert (evaluated(envelope.lower, 0, x) <= f(x) + slack).all()
    assert (evaluated(envelope.upper, 0, x) >= f(x) - slack).all()


@pytest.mark.parametrize("order", [1, 2, 3])
def test_offset_bounds_the_integrals_of_an_endless_wave(order):
    envelope = sampled_envelope(lb.expression("cos(0.65*x + 4.5)"), replace(DOMAIN, order=order))
    t = np.linspace(envelope.horizon, 100 * envelope.horizon, 20_001)
    z = 0.65j * t
    exact = (
        np.exp(5.15j) * (np.exp(z) - sum(z**j / math.factorial(j) for j in range(order))) / 0.65j**order
    ).real
    low, high = (evaluated(side, order, 1 + t) for side in (envelope.lower, envelope.upper))
    assert (low <= exact).all()
    assert (exact <= high).all()
    assert (high - low <= 4 / 0.65**order + 1e-9 * t**order).all()


@pytest.mark.parametrize(
    ("text", "place", "area"),
    [
        ("exp(-1e12*(x - 4.3)^2)", 4.3, math.sqrt(math.pi) * 1e-6),
        ("(abs(sin(x) - 0.3) < 1e-7) * (x < 7)", 2 * math.pi + math.asin(0.3), 2e-7 / math.sqrt(0.91)),
    ],
)
def test_narrow_feature_of_a_formula_is_found(text, place, area):
    box = lb.interval(place - area / 2, place + area / 2)
    assert solve("upper", text).value == pytest.approx(solve("upper", box).value, rel=1e-4)


def test_function_that_never_settles_is_valid_and_flagged():
    with pytest.warns(lb.ConvergenceWarning, match="by its range"):
        bound = solve("upper", "sin(log(x))")
    assert bound.witness <= bound.value <= 0.02 * 1.01


@pytest.mark.filterwarnings("ignore:.*not finite in floating point")
def test_overflow_far_out_is_an_assumption():
    def out_of_sight(x):
        return np.exp(float(x) - 5) / (1 + np.exp(float(x) - 5))

    plain, mended = solve("upper", "1/(1 + exp(5 - x))"), solve("upper", "exp(x - 5)/(1 + exp(x - 5))")
    assert plain.converged
    assert mended.value == pytest.approx(plain.value, rel=2e-9)
    overflowing = solve("upper", out_of_sight)
    assert overflowing.value == pytest.approx(plain.value, rel=2e-9)
    assert any("overflows" in text for text in overflowing.assumptions)


@pytest.mark.parametrize("payoff", ["sqrt(x)", "log(log(x))", "exp(x)", "x*sin(x)^2", math.exp, np.log])
def test_growth_is_unbounded(payoff):
    with pytest.raises(lb.UnboundedError):
        solve("upper", payoff)


def test_growth_is_finite_under_a_moment():
    tail = replace(TAIL, moments=[lb.Moment("x", (None, 0.1))])
    bound = solve("upper", "sqrt(x)", tail)
    assert bound.converged
    assert 0.02 * math.sqrt(3) < bound.value < math.sqrt(0.02 * 0.1)


def test_lower_tail_mirrors_the_upper():
    tail = lb.Tail(threshold=-3.0, mass=0.02, density=0.015, slope=-0.02, side="lower")
    assert solve("upper", np.exp, tail).value == pytest.approx(solve("upper", "exp(-x)").value, rel=2e-9)
    with pytest.raises(lb.InputError, match="NaN at x = -10"):
        solve("upper", "sqrt(x + 10)", tail)


@pytest.mark.parametrize(
    ("payoff", "message"),
    [
        (lambda x: math.nan if x > 100 else 1.0, "NaN at x = 100"),
        ("sqrt(50 - x)", "NaN at x = 50"),
        ("1/(x - 4.3)", "infinite at or next to x = 4.3"),
        (lambda x: np.log(np.abs(x - 4.3)), "infinite at or next to x = 4.3"),
        ("tan(x)", "infinite at or next to x = 4.712"),
        (lb.function(np.sin, bounds=(0, 1)), "declared bounds"),
        (lambda x: "high", "not a real number"),
    ],
)
def test_bad_function_is_named(payoff, message):
    with pytest.raises(lb.InputError, match=message):
        solve("upper", payoff)


def test_check_accepts_a_wider_envelope_and_rejects_edits():
    f = lb.expression("cos(0.65*x + 4.5)")
    envelope = sampled_envelope(f, DOMAIN)
    g = envelope.upper

    def raised(i, by):
        return replace(g, pieces=(*g.pieces[:i], (g.pieces[i][0] + by, *g.pieces[i][1:]), *g.pieces[i + 1 :]))

    check_sampled(f, replace(envelope, upper=raised(3, 1e-6)), DOMAIN)
    edits = [
        raised(3, -1e-9),
        raised(len(g.pieces) - 1, -1e-9),
        replace(g, offset=()),
        replace(g, offset=(g.offset[0] - 2, g.offset[1])),
        replace(g, offset=(g.offset[0], g.offset[1] - 1e-6)),
    ]
    for edit in edits:
        with pytest.raises(lb.CertificateError):
            check_sampled(f, replace(envelope, upper=edit), DOMAIN)
    with pytest.raises(lb.CertificateError):
        check_sampled(lb.expression("cos(0.65*x + 4.5001)"), envelope, DOMAIN)
