"""Envelopes for the functions that need one."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lpbound.base.errors import CertificateError, InputError
from lpbound.core.envelope.integers import check_at_integers, integer_envelope
from lpbound.core.envelope.probes import probe
from lpbound.core.envelope.sampled.build import sampled_envelope
from lpbound.core.envelope.sampled.check import check_sampled
from lpbound.core.envelope.types import Domain, Envelope, near_domain
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise


def enclose(
    f: Payoff, domain: Domain, *, prove: bool | None = False, size: float = math.inf
) -> Envelope | None:
    """None for a piecewise polynomial, which needs none. A formula is sampled only if `prove` is False.

    `size` is the most that matters of f: an interval envelope is accurate relative to it.
    """
    if isinstance(f, Piecewise):
        return None
    if domain.integer and (isinstance(f, Formula) or not prove):
        return integer_envelope(f, domain)
    if isinstance(f, Formula) and prove is not False:
        from lpbound.core.envelope.interval.build import interval_envelope

        return interval_envelope(f, domain, most_size=size, insist=bool(prove))
    if prove:
        raise InputError(f"prove needs formulas, but {f.label} is a callable, which can only be sampled.")
    return sampled_envelope(f, domain)


def enclose_both_sides(f: Payoff, domain: Domain, *, prove: bool | None, size: float) -> Envelope | None:
    """As `enclose`. Where no polynomial bounds one side for ever, a `near` envelope has it for a while."""
    envelope = enclose(f, domain, prove=prove, size=size)
    shorter = None if envelope is None else near_domain(envelope, domain)
    if envelope is not None and shorter is not None:
        with suppress(InputError):  # without it the bound is still proved, though not its witness
            return replace(envelope, near=enclose(f, shorter, prove=prove, size=size))
    return envelope


def check_envelope(f: Payoff, envelope: Envelope, domain: Domain) -> Envelope | None:
    """Raise CertificateError unless `envelope` encloses f, by the standard of the proof that it names.

    Where that standard is sampling, and an envelope made afresh differs, it is returned to be compared exactly.
    """
    if domain.integer:
        check_at_integers(f, envelope, domain)
        return None
    if envelope.proof == "numerical":
        return check_sampled(f, envelope, domain)
    if envelope.proof != "interval" or not isinstance(f, Formula):
        raise CertificateError(f"An envelope of {f.label} cannot give a proof of kind {envelope.proof!r}.")
    from lpbound.core.envelope.interval.check import check_interval

    with np.errstate(all="ignore"):
        probe(f, domain)  # raises where f is undefined
    check_interval(f, envelope, domain)
    return None
