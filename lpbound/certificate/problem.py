"""A payoff and a tail as a moment problem, in exact numbers.

Maximise ∫ H dQ over measures Q ≥ 0 on [0, end − start], subject to lowᵢ ≤ ∫ Gᵢ dQ ≤ highᵢ, where H and
the Gᵢ are `order`-fold integrals of splines. Lower bounds negate the payoff; lower tails are mirrored.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from lpbound.base.checks import Sense, ends
from lpbound.base.errors import CertificateError
from lpbound.envelope.types import Envelope
from lpbound.model.constraints import Ellipsoid, Joint, Moment
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.model.spline import Rational, Spline
from lpbound.model.tail import TailFacts

MASS, DENSITY, SLOPE = range(3)

# η² = 2βν takes a handful of float operations to set up, each good to 1.1e-16.
ROUNDING = Fraction(1, 2**48)


@dataclass(frozen=True)
class Row:
    """One constraint. `lower` and `upper` enclose its function, and are one object when it is exact."""

    name: str
    low: Rational
    high: Rational
    lower: Spline | None
    upper: Spline | None


@dataclass(frozen=True)
class Problem:
    start: float
    end: Rational
    order: int
    #: Splines below and above the payoff.
    payoff: tuple[Spline | None, Spline | None]
    #: Mass, density, minus the slope, then every function of the tail's moments.
    rows: tuple[Row, ...]
    #: Each joint constraint with the positions of its rows, which have no limits of their own.
    groups: tuple[tuple[Ellipsoid | Joint, range], ...]


def functions_of(payoff: Payoff, tail: TailFacts) -> list[Payoff]:
    """The payoff, then every moment function, as seen moving outwards."""
    functions = [payoff, *(f for moment in tail.moments for f in moment.functions)]
    return functions if tail.side == "upper" else [f.mirrored() for f in functions]


def moment_problem(
    payoff: Payoff, tail: TailFacts, sense: Sense, envelopes: Sequence[Envelope | None]
) -> Problem:
    start = tail.direction * tail.threshold
    sides: list[tuple[Spline | None, Spline | None]] = []
    for f, envelope in zip(functions_of(payoff, tail), envelopes, strict=True):
        if isinstance(f, Piecewise):
            sides.append((spline := f.spline(start), spline))
        elif envelope is None:
            raise CertificateError(f"{f.label} is not a piecewise polynomial and has no envelope.")
        else:
            sides.append((envelope.lower, envelope.upper))
    below, above = sides.pop(0)
    if sense == "lower":
        negated = None if below is None else -below
        below, above = negated if above is below else None if above is None else -above, negated

    rows, end = _basic_rows(tail, start)
    groups = []
    for moment, name in zip(tail.moments, tail.names, strict=True):
        if isinstance(moment, Moment):
            rows.append(Row(name, *ends(moment.value), *sides[len(rows) - 3]))
            end = min(end, _implied_end(rows[-1], start))
        else:
            groups.append((moment, range(len(rows), len(rows) + len(moment.functions))))
            for i in range(len(moment.functions)):
                rows.append(Row(f"{name}[{i}]", -math.inf, math.inf, *sides[len(rows) - 3]))
    return Problem(start, end, tail.order, (below, above), tuple(rows), tuple(groups))


def _basic_rows(tail: TailFacts, start: float) -> tuple[list[Row], Rational]:
    """Mass, density and slope, which integrate sᵏ/k!, sᵏ⁻¹/(k−1)! and sᵏ⁻²/(k−2)!; and where Q must end."""
    k = tail.order
    mass_high: Rational
    mass_low, mass_high = tail.mass_range
    density_low, density_high = tail.density_range
    steepest = math.inf if tail.slope is None else -tail.slope
    end: Rational = tail.direction * tail.endpoint
    if 0 in (mass_high, density_high, steepest):
        # Only the empty tail fits, so any end will do; a finite one keeps mass from escaping.
        end = min(end, Fraction(start) + 1)
        mass_high = mass_high if mass_low else 0.0
    elif k >= 2 and steepest < math.inf and density_low / steepest * density_low > mass_high:
        # By Cauchy–Schwarz mass ≥ η²(k−1)/(kν), with equality only for the one ramp of length (k−1)η/ν.
        length = (k - 1) * Fraction(density_low) / Fraction(steepest)
        least = Fraction(density_low) * length / k
        if mass_high <= least <= Fraction(mass_high) * (1 + ROUNDING):
            mass_high, end = least, min(end, Fraction(start) + length)

    def monomial(degree: int) -> Spline:
        offset = (0.0,) * degree + (Fraction(1, math.factorial(degree)),) if degree >= 0 else ()
        return Spline((start,), ((),), (1.0,), (0.0,), offset)

    one, density, slope = Spline((start,), ((1.0,),), (1.0,), (1.0,)), monomial(k - 1), monomial(k - 2)
    return [
        Row("mass", mass_low, mass_high, one, one),
        Row("density", density_low or -math.inf, density_high, density, density),
        Row("slope", -math.inf, steepest, slope, slope),
    ], end


def _implied_end(row: Row, start: float) -> Rational:
    """b, if the row says that E[g(X)] ≤ 0 for a g ≥ 0 that is positive beyond b, such as P(X > b) = 0."""
    g = row.lower
    if row.high != 0 or g is None or g is not row.upper or not any(g.pieces[-1]) or g.breaks[-1] == start:
        return math.inf
    return g.breaks[-1] if all(c >= 0 for piece in (g.points, *g.pieces) for c in piece) else math.inf
