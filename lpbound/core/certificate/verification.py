"""The steps of `Certificate.verify`. Each raises CertificateError unless its part of the claim holds."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from flint import fmpq

from lpbound.base.checks import Sense
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import round_down, round_up, to_float
from lpbound.base.rationals import fraction, rational
from lpbound.core.certificate.duality import (
    dual_objective,
    find_violation,
    first_violation,
    residual,
    weighted_sum,
)
from lpbound.core.certificate.formulation import by_ray, directions, functions_of
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.witness import Witness
from lpbound.core.envelope.enclose import check_envelope
from lpbound.core.envelope.types import Domain, Envelope, near_domain
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.family import Family
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.polynomials.integral import Integral
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Branch, MomentProblem

# Another machine's samples may differ in their last bits: by this share of the first few values.
_LAST_BITS, _FIRST_VALUES = 1e-14, 8


def check_bound(
    problem: MomentProblem, dual: Sequence[Fraction], sense: Sense, claim: float, tail: Facts
) -> None:
    """No tail goes beyond `claim`. `tail` serves only to word the fault."""
    y = [rational(multiplier) for multiplier in dual]
    violation = first_violation(problem, residual(problem, y))
    if violation is not None:
        b, distance = violation
        ray = tail.rays[0]
        x = float(ray.origin) + directions(tail)[b][0] * to_float(distance)
        raise CertificateError(f"The dual is not feasible: its residual is not below zero at x = {x:.10g}.")
    sign = 1 if sense == "upper" else -1
    proved = fraction(dual_objective(problem, y))
    if not sign * claim >= proved:
        raise CertificateError(
            f"The dual proves the {sense} bound {sign * round_up(proved)!r}, not the claimed {claim!r}."
        )


def check_witness(
    problem: MomentProblem, witness: Witness | None, sense: Sense, claim: float | None
) -> Mixture:
    """Some tail that fits, or a limit of them, goes as far as `claim`."""
    sign = 1 if sense == "upper" else -1
    try:
        if witness is None or claim is None:
            raise CertificateError("it needs both a value and a proof")
        mixture = Mixture(problem, witness)
        mixture.check()
        least = mixture.expect(problem.objective).low
        if isinstance(least, float):
            raise CertificateError("its value may be infinite")
        if not sign * claim <= fraction(least):
            raise CertificateError(
                f"it reaches {sign * round_down(fraction(least))!r}, not the claimed {claim!r}"
            )
    except CertificateError as error:
        raise CertificateError(f"The {sense} bound holds, but not its witness: {error}.") from None
    return mixture


def check_envelopes(
    payoff: Payoff, tail: Facts, envelopes: Sequence[Envelope | None], domains: Sequence[Domain]
) -> None:
    """Each envelope encloses its function on the whole of its ray, by the standard of the proof that it names."""
    order = 0 if isinstance(tail, Family) else tail.order
    on_rays = zip(tail.rays, domains, functions_of(payoff, tail), by_ray(envelopes, tail), strict=True)
    for ray, domain, functions, own_envelopes in on_rays:
        if domain.start != round_down(ray.start) or domain.order != order or not domain.end >= ray.end:
            raise CertificateError("The envelopes were made for another threshold, endpoint or shape.")
        if domain.integer and not (isinstance(tail, Family) and tail.integer):
            raise CertificateError("The envelopes hold only at the integers.")
        for f, envelope in zip(functions, own_envelopes, strict=True):
            if envelope is not None:
                _check_envelope(f, envelope, domain)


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
    one = Integral(Spline(breaks=(domain.start,), pieces=((1.0,),), units=(1.0,), points=(1.0,)), k)
    for below, above in ((fresh.lower, given.upper), (given.lower, fresh.upper)):
        if below is not None and above is not None:
            terms = [(fmpq(1), Integral(below, k)), (fmpq(-1), Integral(above, k)), (-rational(slack), one)]
            if find_violation(weighted_sum(terms, branch), branch) is not None:
                raise CertificateError(
                    "An envelope does not enclose its function: it passes one made afresh."
                )
