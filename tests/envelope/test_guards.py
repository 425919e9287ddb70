"""The checks of envelopes refuse what they cannot show, and the rarer kinds of envelope pass them."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import lpbound as lb
from lpbound.core.envelope.enclose import check_envelope, enclose
from lpbound.core.envelope.interval.asymptotic import HalfLine
from lpbound.core.envelope.interval.ranges import precision
from lpbound.core.envelope.interval.taylor import Expander
from lpbound.core.envelope.types import Domain, Envelope
from lpbound.core.polynomials.spline import Spline

DENSITY = Domain(0.0, math.inf, 2, 1.0)
ATOMS = Domain(0.0, 4.0, 0, 1.0)
INTEGERS = Domain(0.5, 4.0, 0, 1.0, integer=True)


def steps(heights, points=None, offset=()):
    """A step function, from its height after each break. By default it has the same height at the break."""
    return Spline(
        breaks=tuple(heights),
        pieces=tuple((height,) for height in heights.values()),
        units=(1.0,) * len(heights),
        points=tuple(points or heights.values()),
        offset=offset,
    )


def check_above(text, upper, domain, proof="interval"):
    check_envelope(lb.expression(text), Envelope(lower=None, upper=upper, proof=proof), domain)


@pytest.mark.parametrize(
    ("text", "domain", "right", "wrong"),
    [
        ("exp(-x)", DENSITY, steps({0.0: 2.0, 1.0: 1.0}), steps({0.0: 2.0, 1.0: 1.0}, offset=(-1.0,))),
        ("exp(-x)", DENSITY, steps({0.0: 2.0, 1.0: 1.0}), steps({0.0: 0.9})),
        ("min(sqrt(x), 9)", DENSITY, steps({0.0: 2.0, 1.0: 9.5}), steps({0.0: 2.0, 1.0: 8.5})),
        ("exp(-x)", ATOMS, steps({0.0: 2.0, 5.0: -1.0}), steps({0.0: 2.0}, points=(0.5,))),
        ("exp(-x) + 3*(x == 1)", ATOMS, steps({0.0: 4.0}), steps({0.0: 2.0})),
        ("exp(-x) + 3*(x == 4)", ATOMS, steps({0.0: 4.0}), steps({0.0: 2.0})),
        ("exp(-x) + 3*(2^x == 2)", ATOMS, steps({0.0: 4.5}), steps({0.0: 2.0})),
    ],
    ids=["offset", "one piece", "last piece", "at a break", "at a cut", "at the end", "at a hidden point"],
)
def test_the_interval_check_refuses(text, domain, right, wrong):
    check_above(text, right, domain)
    with pytest.raises(lb.CertificateError, match="could not be shown"):
        check_above(text, wrong, domain)


def test_no_constant_passes_for_a_function_that_grows():
    with pytest.raises(lb.CertificateError, match="could not be shown"):
        check_above("log(1 + x)", steps({0.0: 1e9, 1.0: 1e9}), DENSITY)
    with pytest.raises(lb.CertificateError, match="outgrows"):
        check_above("log(1 + x)", steps({0.0: 1e9, 1.0: 1e9}), DENSITY, "numerical")


@pytest.mark.parametrize(
    ("f", "proof"), [(lb.function(np.tanh), "interval"), (lb.expression("exp(-x)"), "exact")]
)
def test_an_envelope_cannot_claim_a_better_proof(f, proof):
    with pytest.raises(lb.CertificateError, match="cannot give a proof"):
        check_envelope(f, Envelope(lower=None, upper=steps({0.0: 2.0}), proof=proof), DENSITY)


@pytest.mark.parametrize(
    ("upper", "domain", "cause"),
    [
        (steps({0.0: 2.0}), replace(DENSITY, tolerance=0.1), "out of range"),
        (steps({0.0: 2.0, Fraction(1, 3): 2.0}), DENSITY, "not a float"),
        (steps({0.0: 2.0, 1.0: 0.0, 1 + 2**-51: 2.0}), DENSITY, "very narrow"),
        (
            replace(steps({0.0: 2.0, 1.0: 2.0, 1 + 2**-51: 2.0}), pieces=((2.0,), (2.0, 1.0), (2.0,))),
            DENSITY,
            "very narrow",
        ),
    ],
)
def test_the_sampled_check_refuses(upper, domain, cause):
    check_above("exp(-x)", steps({0.0: 2.0, 1.0: 1.0, 1 + 2**-51: 2.0}), DENSITY, "numerical")
    with pytest.raises(lb.CertificateError, match=cause):
        check_above("exp(-x)", upper, domain, "numerical")


@pytest.mark.parametrize("f", [lb.expression("sqrt(x)"), lb.function(np.sqrt)])
def test_an_envelope_at_integers_is_checked_at_each(f):
    envelope = enclose(f, INTEGERS)
    check_envelope(f, envelope, INTEGERS)
    g = envelope.upper
    lowered = replace(g, points=(*g.points[:-1], g.points[-1] - 1e-9))
    for upper, cause in ((lowered, "does not enclose"), (steps({0.5: 9.0}), "must have a value")):
        with pytest.raises(lb.CertificateError, match=cause):
            check_envelope(f, replace(envelope, upper=upper), INTEGERS)


@pytest.mark.parametrize(
    ("text", "cause"), [("(x - 2)*log(abs(x - 2))", "NaN at x = 2"), ("1/(x - 2)", "finite")]
)
def test_a_function_must_have_a_value_at_each_integer(text, cause):
    with pytest.raises(lb.InputError, match=cause):
        enclose(lb.expression(text), INTEGERS)


@pytest.mark.parametrize(
    ("payoff", "options", "kinds"),
    [
        ("cos(x)", {"prove": None}, set()),
        (lb.function(np.cos, limit=0.5), {}, {"assumption", "doubt"}),
    ],
)
def test_remarks_have_their_kinds(payoff, options, kinds):
    envelope = enclose(lb.expression(payoff) if isinstance(payoff, str) else payoff, DENSITY, **options)
    assert envelope.caveat.kind == "note"
    assert {remark.kind for remark in (*envelope.assumptions, *envelope.doubts)} == kinds


@pytest.mark.parametrize(
    ("text", "domain"),
    [
        ("sqrt(x^2 + 1) - x + (x > 1e17)", DENSITY),
        ("x*exp(-x) + (x > 1e30)", DENSITY),
        ("floor(2 + exp(-x)/2) + 0*(x > 0.5)", DENSITY),
        ("1e275 * exp(-1e6*x)", DENSITY),
    ],
    ids=[
        "cancels before a far jump",
        "jump beyond all cells",
        "level across a cut",
        "huge",
    ],
)
def test_an_unusual_interval_envelope_passes_a_fresh_check(text, domain):
    f = lb.expression(text)
    check_envelope(f, enclose(f, domain, prove=True), domain)


def test_an_atom_at_a_pole_has_no_bound():
    with pytest.raises(lb.InputError, match=r"no bound .* at x = 1"):
        enclose(lb.expression("exp(-x) + where(x == 1, tan(pi/2), 0)"), ATOMS, prove=True)


def test_a_ratio_needs_a_divisor_that_is_positive_and_grows_as_fast():
    with precision():
        root, power, wave = (
            HalfLine(lb.expression(text), 0.0, 1.0) for text in ("sqrt(x)", "x^1.5", "sin(x)")
        )
        assert root.most_over(power, 1) == pytest.approx(1)
        assert power.most_over(root, 1) == wave.most_over(wave, 1) == math.inf


@pytest.mark.parametrize("order", [11, 12, 13])
def test_zero_over_zero_is_enclosed_however_high_its_order(order):
    with precision():
        low, high = Expander(lb.expression(f"sin(x)^{order} / x^{order}")).model(0.0, 1e-3).values
        assert low < 0.999999 and high >= 1
