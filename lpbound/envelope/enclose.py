"""The choice between the ways to enclose a function."""

from __future__ import annotations

from lpbound.envelope.types import Domain, Envelope
from lpbound.model.errors import CertificateError, InputError
from lpbound.model.formula import Formula
from lpbound.model.payoff import Payoff
from lpbound.model.piecewise import Piecewise


def enclose(f: Payoff, domain: Domain, *, prove: bool = False) -> Envelope | None:
    """None for a piecewise polynomial, which needs no envelope."""
    if isinstance(f, Piecewise):
        return None
    if not prove:
        from lpbound.envelope.sampled import sampled_envelope

        return sampled_envelope(f, domain)
    if not isinstance(f, Formula):
        raise InputError(f"prove needs formulas, but {f.label} is a callable, which can only be sampled.")
    from lpbound.envelope.ball import ball_envelope

    return ball_envelope(f, domain)


def check_envelope(f: Payoff, envelope: Envelope, domain: Domain) -> None:
    """Raise CertificateError unless `envelope` encloses f, by the standard of the proof that it names."""
    if envelope.proof == "numerical":
        from lpbound.envelope.sampled import check_sampled

        check_sampled(f, envelope, domain)
    elif envelope.proof == "interval" and isinstance(f, Formula):
        from lpbound.envelope.ball import check_ball

        check_ball(f, envelope, domain)
    else:
        raise CertificateError(f"An envelope of {f.label} cannot give a proof of kind {envelope.proof!r}.")
