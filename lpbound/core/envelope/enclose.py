"""Making and checking the envelope of a function, by the method that suits it.

Where only a few points are possible, the function is enclosed at each of them, and is never read between them.
Otherwise a formula is enclosed by `interval`, and a callable by `sampled`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lpbound.base.errors import CertificateError, InputError
from lpbound.base.numbers import Rational
from lpbound.core.envelope.cells import ABOVE, BELOW
from lpbound.core.envelope.interval.limits import limits_at_ends
from lpbound.core.envelope.probes import overflows, probe, shown_at
from lpbound.core.envelope.sampled.build import sampled_envelope
from lpbound.core.envelope.sampled.check import check_sampled
from lpbound.core.envelope.types import Domain, Envelope, near_domain
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.polynomials.spline import Spline
from lpbound.wording.sampling import known_at_points


def enclose(
    f: Payoff, domain: Domain, *, prove: bool | None = False, size: float = math.inf
) -> Envelope | None:
    """None for a piecewise polynomial, which needs none. A formula is sampled only if `prove` is False.

    `size` is the most that matters of f: an interval envelope is accurate relative to it.
    """
    if isinstance(f, Piecewise):
        return None
    if (points := domain.listed) and (isinstance(f, Formula) or not prove):
        return _envelope_at(points, f, domain)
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
    if envelope is not None and shorter is not None and envelope.near is None:
        with suppress(InputError):  # without it the bound is still proved, though not its witness
            return replace(envelope, near=enclose(f, shorter, prove=prove, size=size))
    return envelope


def check_envelope(f: Payoff, envelope: Envelope, domain: Domain) -> Envelope | None:
    """Raise CertificateError unless `envelope` encloses f, by the standard of the proof that it names.

    Where that standard is sampling, and an envelope made afresh differs, it is returned to be compared exactly.
    """
    if (points := domain.listed) and (domain.integer or envelope.proof == "numerical"):
        _check_at(points, f, envelope, domain)
        return None
    if envelope.proof == "numerical":
        return check_sampled(f, envelope, domain)
    if envelope.proof != "interval" or not isinstance(f, Formula):
        raise CertificateError(f"An envelope of {f.label} cannot give a proof of kind {envelope.proof!r}.")
    from lpbound.core.envelope.interval.check import check_interval

    with np.errstate(all="ignore"):
        probe(f, domain, limits_at_ends(f, domain))  # raises where f is undefined
    check_interval(f, envelope, domain)
    return None


def _envelope_at(points: list[float], f: Payoff, domain: Domain) -> Envelope:
    """Step functions that hold at the listed points of the domain. A formula is evaluated in ball arithmetic."""
    if isinstance(f, Formula):
        _check_defined(f, points, domain)
        lower, upper = (_step_function(f, domain, points, values) for values in _in_balls(f, points, domain))
        return Envelope(lower=lower, upper=upper, proof="interval")
    both = _step_function(f, domain, points, f(np.array(points)).tolist())
    return Envelope(lower=both, upper=both, proof="numerical", assumptions=(known_at_points(f.label),))


def _check_defined(f: Formula, points: Sequence[float], domain: Domain) -> None:
    """Ranges take 0 times an infinite end for 0, which is right on an open cell but not at a pole itself."""
    x = np.array(points)
    for point in x[np.isnan(f(x))]:
        if point not in domain.inwards and not overflows(f, point):
            raise InputError(
                f"The function {f.label} is NaN at {shown_at(f, point)}. Give it a value there with where()."
            )


def _in_balls(f: Formula, points: Sequence[float], domain: Domain) -> tuple[list[float], list[float]]:
    """Floats below and above f at each point."""
    from lpbound.core.envelope.interval.ranges import float_above, negate, precision
    from lpbound.core.envelope.interval.taylor import Expander

    with precision():
        expander = Expander(f, domain)
        values = [expander.at(x) for x in points]
        return [0.0 - float_above(negate(v).high) for v in values], [float_above(v.high) for v in values]


def _step_function(f: Payoff, domain: Domain, points: list[float], values: list[float]) -> Spline:
    if not all(map(math.isfinite, values)):
        raise InputError(f"{f.label} is not a finite number at every point of the support.")
    if points[0] != domain.start:
        points, values = [domain.start, *points], [values[0], *values]
    pieces: tuple[tuple[Rational, ...], ...] = tuple((value,) if value else () for value in values)
    return Spline(breaks=tuple(points), pieces=pieces, units=(1.0,) * len(points), points=tuple(values))


def _check_at(points: list[float], f: Payoff, envelope: Envelope, domain: Domain) -> None:
    """Raise CertificateError unless each side has a break at every point, and lies on its side of f there."""
    fresh = _envelope_at(points, f, domain)
    for sign, given, needed in ((BELOW, envelope.lower, fresh.lower), (ABOVE, envelope.upper, fresh.upper)):
        assert needed is not None
        if given is None or given.breaks != needed.breaks or envelope.proof != fresh.proof:
            raise CertificateError(
                f"The envelope of {f.label} must have a value at each point of the support."
            )
        if any(sign * a < sign * b for a, b in zip(given.points, needed.points, strict=True)):
            where = "every integer" if domain.integer else "the one point of the support"
            raise CertificateError(f"The envelope does not enclose {f.label} at {where}.")
