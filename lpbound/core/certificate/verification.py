"""The steps of `Certificate.verify`. Each raises CertificateError unless its part of the claim holds."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from flint import fmpq

from lpbound.base.checks import Sense, sign_of
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, round_down, round_up, to_float
from lpbound.base.rationals import fraction, rational
from lpbound.core.certificate.domains import envelope_order
from lpbound.core.certificate.duality import (
    dual_objective,
    find_violation,
    first_violation,
    residual,
    weighted_sum,
)
from lpbound.core.certificate.formulation import by_ray, end_along, functions_of
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.witness import Witness
from lpbound.core.envelope.enclose import check_envelope
from lpbound.core.envelope.interval.check import check_far_sides
from lpbound.core.envelope.types import Domain, Envelope, near_domain
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.polynomials.integral import Integral
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Branch, MomentProblem

# Another machine's samples may differ in their last bits: by this share of the function's size.
_LAST_BITS = 1e-14
# That size is taken from so many of the first values.
_FIRST_VALUES = 8


def check_bound(
    problem: MomentProblem, dual: Sequence[Fraction], sense: Sense, claim: float, origin: Rational
) -> None:
    """No distribution that fits goes beyond `claim`. The `origin` serves only to word the fault."""
    y = [rational(multiplier) for multiplier in dual]
    violation = first_violation(problem, residual(problem, y))
    if violation is not None:
        b, distance = violation
        x = float(origin) + problem.branches[b].directions[0] * to_float(distance)
        raise CertificateError(f"The dual is not feasible: its residual is not below zero at x = {x:.10g}.")
    sign = sign_of(sense)
    proved = fraction(dual_objective(problem, y))
    if not sign * claim >= proved:
        raise CertificateError(
            f"The dual proves the {sense} bound {sign * round_up(proved)!r}, not the claimed {claim!r}."
        )


def check_witness(problem: MomentProblem, witness: Witness | None, sense: Sense, claim: float | None) -> None:
    """Some distribution that fits, or a limit of them, goes as far as `claim`."""
    sign = sign_of(sense)
    try:
        if witness is None or claim is None:
            raise CertificateError("it needs both a value and a proof")
        mixture = Mixture(problem, witness)
        mixture.check()
        least, _ = mixture.reached()
        if not sign * claim <= fraction(least):
            raise CertificateError(
                f"it reaches {sign * round_down(fraction(least))!r}, not the claimed {claim!r}"
            )
    except CertificateError as error:
        raise CertificateError(f"The {sense} bound holds, but not its witness: {error}.") from None


def check_envelopes(
    payoff: Payoff, facts: Facts, envelopes: Sequence[Envelope | None], domains: Sequence[Domain]
) -> None:
    """Each envelope encloses its function on the whole of its ray, by the standard of the proof that it names."""
    order = envelope_order(facts)
    on_rays = zip(facts.rays, domains, functions_of(payoff, facts), by_ray(envelopes, facts), strict=True)
    for ray, domain, functions, own_envelopes in on_rays:
        if (
            domain.start != round_down(ray.start)
            or domain.order != order
            or not domain.end >= end_along(ray, facts)
        ):
            raise CertificateError("The envelopes were made for another threshold, endpoint or shape.")
        if domain.integer and not facts.integer:
            raise CertificateError("The envelopes hold only at the integers.")
        for f, envelope in zip(functions, own_envelopes, strict=True):
            if envelope is not None:
                _check_envelope(f, envelope, domain)
            if envelope is not None and envelope.far is not None:
                if not isinstance(f, Formula):
                    raise CertificateError("An envelope is malformed.")
                check_far_sides(f, envelope.far, ray.start)


def _check_envelope(f: Payoff, envelope: Envelope, domain: Domain) -> None:
    for side in (envelope.lower, envelope.upper):
        if side is not None:
            _check_form(side, domain)
    fresh = check_envelope(f, envelope, domain)
    if fresh is not None and domain.order:
        _check_overlap(envelope, fresh, domain)
    if envelope.near is not None:
        shorter = near_domain(envelope, domain)
        if shorter is None or envelope.near.proof != envelope.proof:
            raise CertificateError("An envelope is malformed.")
        _check_envelope(f, envelope.near, shorter)


def _check_form(g: Spline, domain: Domain) -> None:
    well_formed = (
        len(g.breaks) == len(g.pieces) == len(g.units) == len(g.points) > 0
        and g.breaks[0] == domain.start
        and all(before < after for before, after in pairwise(g.breaks))
        and all(unit > 0 for unit in g.units)
        and len(g.offset) <= domain.order
    )
    if not well_formed:
        raise CertificateError("An envelope is malformed.")


def _check_overlap(given: Envelope, fresh: Envelope, domain: Domain) -> None:
    """Two sampled envelopes of one function cannot pass each other. Unlike samples, this test misses nothing."""
    either = fresh.lower or fresh.upper
    if either is None:
        return
    k, branch = domain.order, Branch(start=domain.start, end=domain.end, order=domain.order)
    slack = _LAST_BITS * max(abs(float(value)) for value in either.points[:_FIRST_VALUES])
    one = Integral(Spline.constant(1.0, domain.start), k)
    for below, above in ((fresh.lower, given.upper), (given.lower, fresh.upper)):
        if below is not None and above is not None:
            terms = [(fmpq(1), Integral(below, k)), (fmpq(-1), Integral(above, k)), (-rational(slack), one)]
            if find_violation(weighted_sum(terms, branch), branch) is not None:
                raise CertificateError(
                    "An envelope does not enclose its function: it passes one made afresh."
                )
