"""Envelopes for the functions that need one."""

from __future__ import annotations

import numpy as np

from lpbound.base.errors import CertificateError, InputError, import_extra
from lpbound.envelope.probes import probe
from lpbound.envelope.sampled.build import sampled_envelope
from lpbound.envelope.sampled.check import check_sampled
from lpbound.envelope.types import Domain, Envelope
from lpbound.model.payoffs.formula import Formula
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise


def enclose(f: Payoff, domain: Domain, *, prove: bool = False) -> Envelope | None:
    """From samples, or with `prove` from ball arithmetic. None for a piecewise polynomial, which needs none."""
    if isinstance(f, Piecewise):
        return None
    if not prove:
        return sampled_envelope(f, domain)
    if not isinstance(f, Formula):
        raise InputError(f"prove needs formulas, but {f.label} is a callable, which can only be sampled.")
    import_extra("flint", "proof", "An interval proof")
    from lpbound.envelope.interval.build import interval_envelope

    return interval_envelope(f, domain)


def check_envelope(f: Payoff, envelope: Envelope, domain: Domain) -> Envelope | None:
    """Raise CertificateError unless `envelope` encloses f, by the standard of the proof that it names.

    Where that standard is sampling, and an envelope made afresh differs, it is returned to be compared exactly.
    """
    if envelope.proof == "numerical":
        return check_sampled(f, envelope, domain)
    if envelope.proof != "interval" or not isinstance(f, Formula):
        raise CertificateError(f"An envelope of {f.label} cannot give a proof of kind {envelope.proof!r}.")
    import_extra("flint", "proof", "An interval proof")
    from lpbound.envelope.interval.check import check_interval

    with np.errstate(all="ignore"):
        probe(f, domain)  # raises where f is undefined
    check_interval(f, envelope, domain)
    return None
