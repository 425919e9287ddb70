"""A certificate that was altered in memory, in a way that no file can express, does not verify."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_poly

import lpbound as lb
from lpbound.core.certificate import verification
from lpbound.core.certificate.witness import Escape, Ramp, Witness
from lpbound.core.envelope.enclose import enclose
from lpbound.core.payoffs.formula import as_payoff
from lpbound.core.polynomials import signs

EXPONENTIAL = lb.Tail(0, 1, 1, -1)


@pytest.fixture(scope="module")
def exact():
    return lb.upper_bound("x > 3", EXPONENTIAL).certificate


@pytest.fixture(scope="module")
def one_sided():
    """Neither a polynomial nor a gauge lies above its moment function."""
    return lb.upper_bound("x > 3", EXPONENTIAL.with_moments(lb.Moment("exp(x^2/8)", (1, 2)))).certificate


def assert_refused(certificate, fault, **changes):
    with pytest.raises(lb.CertificateError, match=fault):
        replace(certificate, **changes).verify()


def test_its_form(exact):
    assert repr(exact) == "<Certificate (exact): E[x > 3; X >= 0] <= 0.5>"
    assert_refused(exact, "not finite", dual=(math.inf, *exact.dual[1:]))
    assert_refused(exact, "neither 'upper' nor 'lower'", sense="both")
    assert_refused(exact, "has no envelope", payoff=lb.expression("exp(-x)"))
    assert_refused(exact, "both a value and a proof", witness=None)
    assert_refused(exact, "both a value and a proof", reached=None)
    assert_refused(exact, "on no branch", witness=Witness(groups=((Ramp(1, 2.0),),), held=((0, 1.0),)))


@pytest.mark.parametrize("change", [{"start": 1.0}, {"end": 50.0}, {"order": 1}])
def test_envelopes_on_another_domain(one_sided, change):
    assert_refused(one_sided, "made for another", domains=(replace(one_sided.domains[0], **change),))


def test_a_near_envelope_with_a_weaker_proof(one_sided):
    envelope = one_sided.envelopes[1]
    weaker = replace(envelope, near=replace(envelope.near, proof="numerical"))
    assert_refused(one_sided, "malformed", envelopes=(None, weaker))


def test_a_multiplier_on_the_side_that_has_no_envelope(one_sided):
    dual = (*one_sided.dual[:-1], Fraction(-1))
    assert_refused(one_sided, "which no polynomial bounds", dual=dual)
    with pytest.raises(lb.CertificateError, match="no polynomial bounds"):
        replace(one_sided, dual=dual).residual(1.0)


def test_a_payoff_with_no_envelope_on_the_side_of_the_claim():
    lower = lb.lower_bound("exp(x^2)", EXPONENTIAL).certificate
    assert_refused(lower, "No polynomial bounds the payoff", sense="upper")


def test_a_multiplier_along_which_a_joint_constraint_is_open():
    half_plane = lb.Joint(["x", "x^2"], lambda m: [m[1] <= 3])
    certificate = lb.upper_bound("x > 3", EXPONENTIAL.with_moments(half_plane)).certificate
    assert_refused(certificate, "has no limit", dual=(*certificate.dual[:3], Fraction(1), Fraction(1)))


def test_a_witness_whose_value_is_infinite_in_the_wrong_direction():
    certificate = lb.upper_bound("-x^2", lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1)])).certificate
    escaping = Witness(groups=((Ramp(0, 0.0),), (Escape(0, 1),)), held=((0, 1.0), (3, 1.0)))
    assert_refused(certificate, "may be infinite", witness=escaping)


def test_a_sampled_envelope_that_passes_its_samples_but_not_a_fresh_envelope(monkeypatch):
    certificate = lb.upper_bound(np.tanh, EXPONENTIAL).certificate
    higher = enclose(as_payoff(lambda x: np.tanh(x) + 1e-6), certificate.domains[0])
    monkeypatch.setattr(verification, "check_envelope", lambda *_: higher)
    assert_refused(certificate, "passes one made afresh")


def test_a_sign_test_that_runs_out_of_work_does_not_pass(monkeypatch):
    s = fmpq_poly([0, 1])
    below_zero = -((s - 1) ** 2) * (s - 2) ** 2 * (s - 3) ** 2 - fmpq(1, 10**9)
    assert signs.positive_at(below_zero, fmpq(0), fmpq(4)) is None
    monkeypatch.setattr(signs, "_PARTS", 2)
    assert signs.positive_at(below_zero, fmpq(0), fmpq(4)) is not None
