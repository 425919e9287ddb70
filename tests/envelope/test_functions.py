"""Each record of a function claims only what is true, and a new function needs nothing but its record."""

import math

import numpy as np
import pytest
from flint import arb, arb_series

import lpbound as lb
from lpbound.core.envelope.interval import ranges
from lpbound.core.envelope.interval.asymptotic import HalfLine
from lpbound.core.envelope.interval.ranges import precision
from lpbound.core.envelope.interval.taylor import Expander
from lpbound.core.payoffs.functions import _RECORDS, DEFINED, ELEMENTARY, Elementary, Trend
from lpbound.core.payoffs.semantics import _ARITY, arities
from lpbound.core.payoffs.tokens import Tokens

TAIL = lb.Tail(0, 1, 1, -1)
RIGHT = np.geomspace(1e-3, 30, 60)
POINTS = np.concatenate((-RIGHT[::-1], RIGHT))
each_function = pytest.mark.parametrize("function", ELEMENTARY.values(), ids=ELEMENTARY)


def inside_domain(function):
    low, high = function.domain
    return POINTS[(low < POINTS) & (high > POINTS)]


@each_function
def test_the_domain_the_image_and_the_trend_are_true(function):
    x = inside_domain(function)
    y = function.floats(x)
    assert ((function.image[0] <= y) & (y <= function.image[1])).all()
    with np.errstate(invalid="ignore"):
        assert np.isnan(function.floats(np.setdiff1d(POINTS, x))).all()
    if function.trend is Trend.RISES_FROM_ZERO:
        assert function.floats(-x) == pytest.approx(y)
        y = y[x > 0]
    if function.trend is not None:
        assert (np.diff(-y if function.trend is Trend.FALLS else y) >= 0).all()


@each_function
def test_balls_and_series_agree_with_floats(function):
    with precision():
        for x in inside_domain(function).tolist():
            value = pytest.approx(function.floats(x), rel=1e-12, abs=1e-30)
            assert float(function.of_ball(arb(x))) == value
            for nonnegative in {False, x >= 0}:
                series = function.of_series(arb_series([x, 1]), nonnegative=nonnegative)
                assert series is None or float(series[0]) == value


@each_function
def test_the_higher_terms_of_a_series_predict_the_values_nearby(function):
    low, high = function.domain
    with precision():
        for x in inside_domain(function).tolist():
            step = min(x - low, high - x, abs(math.cos(x)), 1) / 20  # short of any pole of tan
            for nonnegative in {False, x >= 0}:
                series = function.of_series(arb_series([x, 1], prec=10), nonnegative=nonnegative)
                if series is not None:
                    predicted = np.polyval([float(c) for c in reversed(series.coeffs())], step)
                    assert predicted == pytest.approx(function.floats(x + step), rel=1e-10, abs=1e-15)


def test_no_function_takes_the_name_of_another():
    assert len(arities()) == len(_RECORDS) + len(DEFINED) + len(_ARITY)
    assert [token.text for token in Tokens(" ".join(arities())).all] == list(arities())


@pytest.mark.parametrize("argument", ["x", "-x", "x^2/50", "1/x", "sqrt(x) - 2"])
@pytest.mark.parametrize("name", [*ELEMENTARY, *DEFINED])
def test_the_growth_holds_every_value(name, argument):
    assert_growth_holds(lb.expression(f"{name}({argument}) + 0*sin(x)"))


def assert_growth_holds(f):
    x = 1.5 + np.geomspace(1e-3, 100, 40)
    x = x[np.isfinite(f(x))]
    with precision():
        half_line = HalfLine(f, 0.0, 1.5)
        pieces = [(sign, half_line.piece(sign, degree, 1.0)) for sign in (-1, 1) for degree in range(3)]
    for sign, piece in pieces:
        if piece is not None:
            assert (sign * f(x) - 1e-12 * np.abs(f(x)) <= np.polyval(piece[::-1], x - 1.5)).all()


def add(monkeypatch, function):
    monkeypatch.setitem(ELEMENTARY, function.name, function)


def assert_proved_like(text, twin):
    proved, expected = (lb.upper_bound(payoff, TAIL, prove=True) for payoff in (text, twin))
    assert (proved.proof, proved.converged) == ("interval", True)
    assert proved.value == pytest.approx(expected.value, rel=1e-9)
    assert lb.upper_bound(text, TAIL, prove=False).value == pytest.approx(expected.value, rel=1e-8)
    assert proved.certificate.verify()


def test_a_definition_is_enough(monkeypatch):
    monkeypatch.setitem(DEFINED, "toy", "x / (1 + abs(x))")
    assert_proved_like("toy(3 - x)", "(3 - x) / (1 + abs(3 - x))")


def test_a_record_is_enough(monkeypatch):
    def rule(a):
        return 1 - 1 / (1 + a.exp())

    def floats(x):
        return 1 - 1 / (1 + np.exp(x))

    add(
        monkeypatch,
        Elementary("toy", floats, Trend.RISES, image=(0, 1), balls=rule, series=rule, growth=rule),
    )
    assert_proved_like("toy(2 - x)", "logistic(2 - x)")
    assert_growth_holds(lb.expression("x * toy(x)"))


def test_without_a_series_the_proof_is_loose_but_valid(monkeypatch):
    add(monkeypatch, Elementary("sech", lambda x: 1 / np.cosh(x), image=(0, 1)))
    with pytest.warns(lb.ConvergenceWarning, match="loosely"):
        bound = lb.upper_bound("sech(x)", TAIL, prove=True)
    assert bound.proof == "interval"
    assert lb.upper_bound("1 / cosh(x)", TAIL).value <= bound.value


def test_without_balls_a_proof_is_refused_and_sampling_works(monkeypatch):
    add(monkeypatch, Elementary("toy", np.tanh))
    with pytest.raises(lb.InputError, match="toy cannot be computed in ball arithmetic"):
        lb.upper_bound("toy(x - 1)", TAIL, prove=True)
    with pytest.warns(lb.SamplingWarning):
        sampled = lb.upper_bound("toy(x - 1)", TAIL)
    assert sampled.value == pytest.approx(lb.upper_bound("tanh(x - 1)", TAIL).value, rel=1e-8)
    with pytest.warns(lb.SamplingWarning, match="not finite in floating point"):
        lb.upper_bound("toy(exp(x) / (1 + exp(x)))", TAIL, prove=False)


def test_a_series_that_may_divide_by_zero_gives_no_taylor_polynomial(monkeypatch):
    add(monkeypatch, Elementary("cot", lambda x: 1 / np.tan(x), series=lambda a: a.cos() / a.sin()))
    with precision():
        expander = Expander(lb.expression("cot(x)"))
        assert expander.model(1.0, 1.5).taylor is not None
        across_the_pole = expander.model(3.0, 3.5)
        assert (across_the_pole.taylor, across_the_pole.values) == (None, ranges.WHOLE)


def test_a_series_with_too_few_terms_gives_no_taylor_polynomial(monkeypatch):
    def short_at_a_point(a):
        return arb_series(a.exp().coeffs(), prec=3) if a[0].is_exact() else a.exp()

    add(monkeypatch, Elementary("toy", np.exp, balls=lambda a: a.exp(), series=short_at_a_point))
    with precision():
        assert Expander(lb.expression("toy(x)")).model(1.0, 2.0).taylor is None
