"""Fractions within the limit on bits, whose integers are longer than Python prints."""

import pickle
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import pytest

import lpbound as lb

TINY = Fraction(1, 3**9500)
ONE = 1 + TINY
DIGITS = str(Decimal(TINY.denominator))
TAIL = lb.Tail(0, 1, 1, -1)
PROBLEMS = {
    "threshold": lambda: ("x > 3", lb.Tail(TINY, 1, 1, -1)),
    "density and slope": lambda: ("x > 3", lb.Tail(0, 1, ONE, -ONE)),
    "family": lambda: ("x > 3", lb.Family(mean=ONE, support=(TINY, 9))),
    "moment": lambda: ("x > 3", TAIL.with_moments(lb.Moment("x", ONE))),
    "ellipsoid": lambda: ("x > 3", TAIL.with_moments(lb.Ellipsoid(["x"], [ONE], [[ONE / 100]], ONE))),
    "index": lambda: ("x > 3", lb.Tail(1, 1, shape="any", moments=[lb.TailIndex(2 + TINY)])),
    "exceedance": lambda: (lb.exceedance(3 * ONE), TAIL),
    "interval": lambda: (lb.interval(ONE, 3), TAIL),
    "layer": lambda: (lb.layer(ONE, 3 * ONE), TAIL),
    "multiple of a formula": lambda: (lb.expression("exp(-x)") * ONE, TAIL),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_bound_is_solved_and_shown(name, tmp_path):
    payoff, facts = PROBLEMS[name]()
    bound = lb.upper_bound(payoff, facts)
    assert len(bound.certificate.statement) > len(DIGITS)
    for shown in (bound, payoff, facts, facts.moments, bound.certificate, bound.certificate.dual):
        assert repr(shown)
    assert "Taking expectations" in bound.certificate.explain()
    assert repr(pickle.loads(pickle.dumps(facts))) == repr(facts)
    assert lb.sweep(payoff, facts)[0].value == pytest.approx(bound.value)
    with pytest.raises(lb.InputError, match=r"limit of 4,000 digits|callable"):
        lb.save_certificate(tmp_path / "proof.json", bound)


def test_a_level_and_the_threshold_are_stated_in_full():
    found = lb.quantile_bounds(ONE / 10, lb.Tail(ONE, 0.5, 1, -1))
    assert found.certificates
    assert all(DIGITS in claim.inequality for claim in found.certificates.values())


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: lb.Tail(0, ONE),
        lambda: lb.Tail(0, 1, 1, ONE),
        lambda: lb.Family(mean=0, variance=(-ONE, 2)),
        lambda: lb.Moment("x", (ONE, 1)),
        lambda: lb.interval(ONE, 1),
        lambda: lb.TailIndex(TINY),
    ],
)
def test_a_message_holds_the_number(mistake):
    with pytest.raises(lb.InputError) as caught:
        mistake()
    assert DIGITS in str(caught.value)


def test_a_slope_that_floats_take_for_zero_raises_no_raw_error():
    with suppress(lb.LpboundError):
        lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -TINY))
