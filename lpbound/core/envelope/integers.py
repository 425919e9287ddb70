"""Where only a few integers are possible, a function is enclosed at each of them, and is never read between them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lpbound.base.errors import CertificateError, InputError
from lpbound.base.numbers import Rational
from lpbound.core.envelope.failures import overflows, shown_at
from lpbound.core.envelope.types import Domain, Envelope
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.polynomials.spline import Spline


def integer_envelope(f: Payoff, domain: Domain) -> Envelope:
    """Steps that hold at the integers of the domain. A formula is evaluated in ball arithmetic."""
    points = [float(n) for n in range(math.ceil(domain.start), math.floor(domain.end) + 1)]
    if isinstance(f, Formula):
        _check_defined(f, points)
        lows, highs = _in_balls(f, points)
    else:
        lows = highs = f(np.array(points)).tolist()
    if not all(map(math.isfinite, (*lows, *highs))):
        raise InputError(f"{f.label} is not a finite number at every integer of the support.")
    lower, upper = _steps(domain, points, lows), _steps(domain, points, highs)
    if isinstance(f, Formula):
        return Envelope(lower=lower, upper=upper, proof="interval")
    assumption = f"{f.label} is what it returned at each integer of the support."
    return Envelope(lower=lower, upper=upper, proof="numerical", assumptions=(assumption,))


def _check_defined(f: Formula, points: Sequence[float]) -> None:
    """Ranges take 0 times an infinite end for 0, which is right on an open cell but not at a pole itself."""
    x = np.array(points)
    with np.errstate(all="ignore"):
        y = f(x)
    for point in x[np.isnan(y)]:
        if not overflows(f, point):
            raise InputError(
                f"The function {f.label} is NaN at {shown_at(f, point)}. Give it a value there with where()."
            )


def _in_balls(f: Formula, points: Sequence[float]) -> tuple[list[float], list[float]]:
    from lpbound.core.envelope.interval.ranges import (  # with it comes python-flint
        float_above,
        negate,
        precision,
    )
    from lpbound.core.envelope.interval.taylor import Expander

    with precision():
        expander = Expander(f)
        values = [expander.at(x) for x in points]
        return [0.0 - float_above(negate(v).high) for v in values], [float_above(v.high) for v in values]


def _steps(domain: Domain, points: list[float], values: list[float]) -> Spline:
    if points[0] != domain.start:
        points, values = [domain.start, *points], [values[0], *values]
    pieces: tuple[tuple[Rational, ...], ...] = tuple((value,) if value else () for value in values)
    return Spline(breaks=tuple(points), pieces=pieces, units=(1.0,) * len(points), points=tuple(values))


def check_at_integers(f: Payoff, envelope: Envelope, domain: Domain) -> None:
    """Raise CertificateError unless each side has a break at every integer, and lies on its side of f there."""
    fresh = integer_envelope(f, domain)
    for sign, given, needed in ((-1, envelope.lower, fresh.lower), (1, envelope.upper, fresh.upper)):
        assert needed is not None
        if given is None or given.breaks != needed.breaks or envelope.proof != fresh.proof:
            raise CertificateError(
                f"The envelope of {f.label} must have a value at each integer of the support."
            )
        if any(sign * a < sign * b for a, b in zip(given.points, needed.points, strict=True)):
            raise CertificateError(f"The envelope does not enclose {f.label} at every integer.")
