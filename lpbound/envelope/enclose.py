"""Envelopes for the functions that need one."""

from __future__ import annotations

from lpbound.envelope.sampled import check_sampled, sampled_envelope
from lpbound.envelope.types import Domain, Envelope
from lpbound.model.errors import CertificateError
from lpbound.model.payoff import Payoff
from lpbound.model.piecewise import Piecewise


def enclose(f: Payoff, domain: Domain) -> Envelope | None:
    """None for a piecewise polynomial, which needs no envelope."""
    return None if isinstance(f, Piecewise) else sampled_envelope(f, domain)


def check_envelope(f: Payoff, envelope: Envelope, domain: Domain) -> None:
    """Raise CertificateError unless `envelope` encloses f, by the standard of the proof that it names."""
    if envelope.proof != "numerical":
        raise CertificateError(f"An envelope of {f.label} cannot give a proof of kind {envelope.proof!r}.")
    check_sampled(f, envelope, domain)
