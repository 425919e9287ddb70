"""Logarithms, roots and exponentials far out: their one order, the ranked problem, and what escapes."""

import json
import math
import random
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import lpbound as lb
from lpbound.core.certificate.certificate import moment_problem
from lpbound.core.certificate.witness import Escape, Ramp
from lpbound.core.envelope.interval.asymptotic import supremum
from lpbound.core.envelope.interval.expansion import far_sides
from lpbound.core.envelope.interval.ranges import precision
from lpbound.core.gauge import LOG_UNIT, Gauge
from tests.documents import edited
from tests.reference import SOLVE, assert_sharp

FROM_ONE = (1, None)
LOG = lb.Family([lb.Moment("log(x)", 1)], support=FROM_ONE)


def value_of(gauge, t):
    q, p, log = (mpmath.mpf(c.numerator) / c.denominator for c in gauge)
    return mpmath.exp(q * (t - 1)) * t**p * (1 + mpmath.log(t) / LOG_UNIT) ** log


@pytest.mark.parametrize("rate", [0, Fraction(-1, 100), -3])
@pytest.mark.parametrize("power", [Fraction(-1, 200), Fraction(-1, 20), -1, 0, 2])
@pytest.mark.parametrize("log", [-1, 0, Fraction(1, 2), 3])
def test_the_supremum_of_a_gauge(rate, power, log):
    gauge = Gauge(Fraction(rate), Fraction(power), Fraction(log))
    with precision():
        claimed = supremum(gauge)
    if gauge > Gauge():
        assert not claimed.is_finite()
    else:
        highest = max(value_of(gauge, mpmath.exp(u)) for u in [0, *np.geomspace(1e-3, 2000, 300)])
        assert highest <= float(claimed) * (1 + 1e-12)


TERMS = [
    "log(x)",
    "log(3 + 2*x)^2",
    "sqrt(x + 5)",
    "x^1.25",
    "x",
    "1/x",
    "log1p(x^2)",
    "exp(x/500)",
    "sin(x)",
]
FORMS = ["{} + {}", "{} - 3*{}", "{} * {}", "{} / (2 + abs({}))", "max({}, 0) + {}", "sqrt(abs({})) - {}"]


@pytest.mark.parametrize("seed", range(60))
def test_random_formulas_stay_between_their_far_sides(seed):
    rng = random.Random(seed)
    f = lb.expression(rng.choice(FORMS).format(rng.choice(TERMS), rng.choice(TERMS)) + " + log(x)")
    start, distance = rng.choice([0.5, 2.0, 40.0]), rng.choice([8.0, 1000.0])
    far = far_sides(f, start, distance)
    assert far.lower is not None or far.upper is not None
    for t in np.geomspace(1.001, 100, 40):
        value = float(f(start + distance * t))
        for sign, terms in ((-1, far.lower), (1, far.upper)):
            if terms is not None:
                sizes = [c * float(value_of(gauge, mpmath.mpf(t))) for gauge, c in terms]
                assert sign * (sum(sizes) - value) >= -1e-12 * sum(map(abs, sizes))


def any_shape(*moments, threshold=0):
    return lb.Tail(threshold, 1, shape="any", moments=[lb.Moment(*moment) for moment in moments])


def cantelli_on_the_logarithm(unit):
    m = 1 + math.log(unit)
    return lb.Family([lb.Moment("log(x)", m), lb.Moment("log(x)^2", 1 + m * m)], support=(unit / 1000, None))


@pytest.mark.parametrize(
    ("sense", "payoff", "facts", "value"),
    [
        ("upper", "x > 20", cantelli_on_the_logarithm(1), 1 / (1 + (math.log(20) - 1) ** 2)),
        ("upper", "x > 20e-9", cantelli_on_the_logarithm(1e-9), 1 / (1 + (math.log(20) - 1) ** 2)),
        ("upper", "x > 20e9", cantelli_on_the_logarithm(1e9), 1 / (1 + (math.log(20) - 1) ** 2)),
        ("upper", "x > 1e12", LOG, 1 / math.log(1e12)),
        ("lower", "sqrt(x)", any_shape(("sqrt(x)", 2)), 2),
        ("lower", "x", any_shape(("sqrt(x)", 2)), 4),
        ("lower", "sqrt(x)", LOG, math.exp(0.5)),
        ("upper", "log(x)", any_shape(("x^0.1", 1.25), threshold=1), 10 * math.log(1.25)),
        ("upper", "x", any_shape(("x*log(x)", 2 * math.log(2)), threshold=1), 2),
        ("upper", "x^31", any_shape(("x^40", 1)), 1),
        ("upper", "abs(x) > 9", lb.Family([lb.Moment("abs(x)^0.5", 1)], shape="symmetric", center=0), 1 / 3),
        (
            "upper",
            "x >= 8",
            lb.Family([lb.Moment("log(x)", 1)], support=FROM_ONE, integer=True),
            1 / math.log(8),
        ),
        (
            "upper",
            "x < -9",
            lb.Tail(0, 1, shape="any", side="lower", moments=[lb.Moment("sqrt(-x)", 1)]),
            1 / 3,
        ),
        ("lower", "exp(-x/3.5)", lb.Family([lb.Moment("exp(-x/7)", 0.5)]), 0.25),
    ],
)
def test_logarithms_and_roots_as_moments(sense, payoff, facts, value):
    bound = SOLVE[sense](payoff, facts)
    assert_sharp(bound, value)
    assert bound.certificate.verify()


def test_a_root_that_is_all_but_a_logarithm_is_loose_and_says_so():
    with pytest.warns(lb.ConvergenceWarning):
        bound = lb.upper_bound("log(x)", any_shape(("x^0.01", 1.01), threshold=1), prove=True)
    assert bound.witness <= 100 * math.log(1.01) <= bound.value


def test_a_root_under_a_density():
    """One uniform distribution from 0 to s has E√X = 2√s/3 and E X = s/2, and is the extreme by Jensen."""
    tail = lb.Tail(0, 1, shape="decreasing", moments=[lb.Moment("sqrt(x)", 2)])
    assert_sharp(lb.lower_bound("x", tail), 4.5)


def test_a_wave_under_a_faster_exponential():
    bound = lb.upper_bound("exp(x) * sin(x)", any_shape(("exp(2*x)", (None, 5))))
    assert bound.converged and bound.proof == "interval"
    assert bound.value >= math.sqrt(5) * math.sin(math.log(5) / 2)  # one atom


def test_an_exponential_in_an_ellipsoid():
    disc = lb.Ellipsoid(["x", "exp(x/2)"], [1, 2], np.eye(2), 0.1)
    bound = lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1, moments=[disc]))
    assert bound.converged and bound.value >= math.exp(-3)


@pytest.mark.parametrize(
    ("payoff", "facts"),
    [
        ("exp(x)", any_shape(("exp(x/2)", (None, 5)))),
        ("sqrt(x)", LOG),
        ("log(x)^2", LOG),
        ("x*log(x)", any_shape(("x", 2), threshold=1)),
        ("x^1.501", any_shape(("x^1.5", 2))),
        ("log(1 + x^2)", lb.Family(mean=0)),
        ("log(1 + exp(x))", lb.Family(mean=0)),
    ],
)
def test_a_faster_gauge_is_shown_to_be_infinite(payoff, facts):
    with pytest.raises(lb.UnboundedError, match="is infinite") as caught:
        lb.upper_bound(payoff, facts)
    assert caught.value.shown


def test_a_logarithm_escapes():
    bound = lb.upper_bound("max(log(x) - 2, 0)", LOG)
    assert_sharp(bound, 1)
    worst = bound.worst_case
    assert (bound.regime, bound.escaped_mass, worst.escaped_function) == ("heavy", 0, "log|X|")
    assert worst.escaped_moment == pytest.approx(1) == bound.escaped_moments["log(x)"]
    assert (worst.expect("3*log(x)"), worst.expect("min(x, 5)")) == pytest.approx((3, 1))
    assert worst.expect("x^0.01") == worst.expect("x") == math.inf


def test_a_root_escapes_and_can_be_approached():
    bound = lb.lower_bound("min(x, 1)", any_shape(("sqrt(x)", 2)))
    worst = bound.worst_case
    assert (bound.value, worst.escaped_function) == (pytest.approx(0, abs=1e-12), "|X|^0.5")
    assert (worst.expect("sqrt(x)"), worst.expect("log(1 + x)")) == pytest.approx((2, 0), abs=1e-9)
    assert worst.approximate(1e-9).expect("sqrt(x)") == pytest.approx(2, rel=1e-6)


@pytest.fixture(scope="module")
def proof():
    return lb.upper_bound("x > 20", cantelli_on_the_logarithm(1))


def test_each_rank_must_have_its_own_sign(proof):
    """log(x)² − 100 log(x) + 2000 is positive as far as the cells go, but dips below zero near e⁵⁰."""
    certificate = replace(proof.certificate, reached=None, witness=None, value=1e9)
    assert replace(certificate, dual=(Fraction(2000), Fraction(-10), Fraction(1))).verify()
    with pytest.raises(lb.CertificateError, match="not feasible"):
        replace(certificate, dual=(Fraction(2000), Fraction(-100), Fraction(1))).verify()


def test_a_witness_may_not_use_what_only_stands_for_a_gauge(proof):
    certificate = proof.certificate
    ranking = moment_problem(certificate).branches[0].ranking
    for part in (Ramp(0, 2 * ranking.edge), Escape(0, len(ranking.gauges))):
        witness = certificate.witness
        witness = replace(witness, groups=(*witness.groups, (part,)), stated=((part, 0.0),))
        with pytest.raises(lb.CertificateError, match="possible outcomes"):
            replace(certificate, witness=witness).verify()


def test_edited_far_sides_and_domains_are_refused(proof, tmp_path):
    path = tmp_path / "proof.json"
    lb.save_certificate(path, proof)
    document = json.loads(path.read_text())
    far = document["upper"]["envelopes"][2]["far"]
    where = ("upper", "envelopes", 2, "far")
    assert document["version"] == 4 and lb.load_certificate(path)["upper"].witness == proof.witness
    for place, value in [
        ((*where, "lower", -1, 3), far["lower"][-1][3] * 1.001),
        ((*where, "lower", -1, 2), 3.0),
        ((*where, "lower", -1, 1), 0.5),
        ((*where, "upper"), far["upper"][:-1]),
        ((*where, "lower"), [*far["lower"], far["lower"][0]]),
        ((*where, "distance"), far["distance"] * 2),
        ((*where, "distance"), -1.0),
        (("upper", "domains", 0, "end"), 1e6),
        (("upper", "domains", 0, "integer"), True),
        (("upper", "domains", 0, "scale"), 0.0),
        (("upper", "domains"), []),
        (("version",), 3),
    ]:
        path.write_text(json.dumps(edited(document, place, value)))
        with pytest.raises(lb.CertificateError):
            lb.load_certificate(path)
