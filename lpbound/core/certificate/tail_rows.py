"""The rows of a tail's mass, density and slope, and the three rules that shorten its branch.

docs/certificates.md proves the rules.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache, lru_cache

from lpbound.base.numbers import Rational, ends, simplest_type
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import TailFacts
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Enclosure, Row

#: A convex tail needs a mass of at least density²/(2 |slope|). A mass that falls short by no more than this share
#: is raised to that, as a handful of float operations, each good to 2⁻⁵³, can explain the shortfall.
ROUNDING = Fraction(1, 2**48)


def mass_is_raised(tail: Facts) -> bool:
    """Whether the problem allows more mass than the tail does. See `ROUNDING`."""
    if not isinstance(tail, TailFacts):
        return False
    rows, _ = own_rows(tail)
    return bool(rows[0].high > ends(tail.mass)[1])


def own_rows(tail: TailFacts) -> tuple[list[Row], Rational]:
    """The rows of mass, density and slope, and where they make Q end."""
    least_mass, most_mass = ends(tail.mass)
    least_mass, most_mass = max(least_mass, 0.0), min(most_mass, 1.0)
    least_density, most_density = ends(tail.density)
    steepest = math.inf if tail.slope is None else -tail.slope
    start, end = tail.rays[0].start, tail.rays[0].end
    if 0 in (most_mass, most_density, steepest):
        # Only the empty tail fits, so any end will do; a finite one keeps mass from escaping.
        end = min(end, Fraction(start) + 1)
        if not least_mass:  # a positive one is left to be refuted
            most_mass = 0.0
    elif least_density > 0 and steepest < math.inf:
        only_ramp = _only_ramp(tail.order, most_mass, least_density, steepest)
        if only_ramp is not None:
            length, most_mass = only_ramp
            end = min(end, Fraction(start) + length)
    one, density, slope = _own_functions(start, tail.order)
    rows = [
        Row(name="mass", low=least_mass, high=most_mass, integrand=(one,), fact="mass"),
        Row(
            name="density",
            low=least_density if least_density > 0 else -math.inf,
            high=most_density,
            integrand=(density,),
            fact=None if tail.density is None else "density",
        ),
        Row(
            name="slope",
            low=-math.inf,
            high=steepest,
            integrand=(slope,),
            fact=None if tail.slope is None else "slope",
            sign=-1,
        ),
    ]
    return rows, end


def _only_ramp(
    k: int, mass: Rational, density: Rational, steepest: Rational
) -> tuple[Fraction, Fraction] | None:
    """The length and the mass of the one ramp that fits, if `mass` is the least possible up to rounding.

    By the Cauchy–Schwarz inequality the mass is at least μη/k, with equality only for the ramp of length
    μ = (k − 1)η/ν.
    """
    if density / steepest * density <= mass:
        return None  # far from the boundary, which floats show sooner than fractions
    length = (k - 1) * Fraction(density) / Fraction(steepest)
    least = length * Fraction(density) / k
    return (length, least) if mass <= least <= Fraction(mass) * (1 + ROUNDING) else None


@lru_cache(maxsize=16)
def _own_functions(start: Rational, k: int) -> tuple[Enclosure, ...]:
    """What mass, density and minus the slope integrate: sᵏ/k!, sᵏ⁻¹/(k − 1)! and sᵏ⁻²/(k − 2)!.

    The last two are no k-fold integrals, so they are zero with an offset, which is added after integrating.
    """
    splines = [Spline(breaks=(start,), pieces=((1.0,),), units=(1.0,), points=(1.0,))]
    for degree in (k - 1, k - 2):
        splines.append(
            Spline(breaks=(start,), pieces=((),), units=(1.0,), points=(0.0,), offset=_monomial(degree))
        )
    return tuple(Enclosure.exactly(g, k) for g in splines)


@cache
def _monomial(degree: int) -> tuple[Rational, ...]:
    """The coefficients of s^degree/degree!, which is zero for a negative degree."""
    if degree < 0:
        return ()
    return tuple(simplest_type(Fraction(j == degree, math.factorial(degree))) for j in range(degree + 1))


def end_of_vanishing_moment(row: Row, start: Rational) -> Rational:
    """b, if the row says that E[g(X)] ≤ 0 for a g ≥ 0 that is positive beyond b, such as P(X > b) = 0."""
    g = row.integrand[0].lower
    if row.high != 0 or g is None or not row.exact or not g.pieces[-1] or g.breaks[-1] == start:
        return math.inf
    never_negative = all(c >= 0 for piece in (g.points, *g.pieces) for c in piece)
    return g.breaks[-1] if never_negative else math.inf
