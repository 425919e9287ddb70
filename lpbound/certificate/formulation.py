"""From a payoff and a tail to the moment problem. Sides, shapes and kinds of constraint end here.

A k-monotone density is a mixture of ramps, f(a + t) = ∫ (s − t)₊ᵏ⁻¹/(k − 1)! Q(ds), so E[g(X); X ≥ a] = ∫ G dQ
with G the k-fold integral of g. A lower tail is mirrored, and a lower bound negates the payoff.
docs/certificates.md proves the three rules that shorten the branch.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise

from lpbound.base.checks import Sense
from lpbound.base.errors import CertificateError
from lpbound.certificate.growth import outgrows_caps, with_dominated_objective
from lpbound.certificate.lengths import natural_lengths
from lpbound.certificate.problem import Branch, Coupling, Enclosure, MomentProblem, Row
from lpbound.envelope.types import Domain, Envelope, near_domain
from lpbound.model.constraints.protocol import CoupledConstraint
from lpbound.model.numbers import Rational, ends, round_up, simplest_type
from lpbound.model.payoffs.formula import Formula
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.model.polynomial import evaluate
from lpbound.model.spline import Spline
from lpbound.model.tail import TailFacts, moment_functions

#: A convex tail needs a mass of at least density²/(2 |slope|). A mass that falls short by no more than this share
#: is raised to that, as a handful of float operations, each good to 2⁻⁵³, can explain the shortfall.
ROUNDING = Fraction(1, 2**48)


def functions_of(payoff: Payoff, tail: TailFacts) -> list[Payoff]:
    """The payoff, then every moment function, as seen moving outwards."""
    functions = [payoff, *moment_functions(tail)]
    return functions if tail.side == "upper" else [f.mirrored() for f in functions]


def formulate(
    payoff: Payoff, tail: TailFacts, sense: Sense, envelopes: Sequence[Envelope | None], domain: Domain
) -> MomentProblem:
    """The rows are mass, density and minus the slope, then one for each function of the tail's moments.

    `envelopes` has an entry for each of `functions_of`.
    """
    start = tail.direction * tail.threshold
    functions = functions_of(payoff, tail)
    objective, *enclosures = (
        _enclosure(f, envelope, start, domain) for f, envelope in zip(functions, envelopes, strict=True)
    )
    rows, end = _own_rows(tail, start)
    couplings = []
    remaining = iter(enclosures)
    for moment, fact in zip(tail.moments, tail.names, strict=True):
        first = len(rows)
        for i, (low, high) in enumerate(moment.limits):
            numbered = len(moment.functions) > 1 or isinstance(moment, CoupledConstraint)
            name = f"{fact}[{i}]" if numbered else fact
            rows.append(Row(name=name, low=low, high=high, integrand=(next(remaining),), fact=fact))
            end = min(end, _end_of_vanishing_moment(rows[-1], start))
        if isinstance(moment, CoupledConstraint):
            possible = [_crude_limits(row.integrand[0]) for row in rows[first:]]
            couplings.append(Coupling(region=moment, rows=range(first, len(rows)), possible=possible))
    problem = MomentProblem(
        branches=(Branch(start=start, end=end, order=tail.order),),
        objective=(objective if sense == "upper" else objective.negated(),),
        rows=tuple(rows),
        couplings=tuple(couplings),
        scale=domain.scale,
        lengths=tuple(natural_lengths(tail)),
    )
    if envelopes[0] is None or not outgrows_caps(problem):
        return problem
    # The payoff has no row, and the moment functions have the last rows.
    h, *others = (
        f if isinstance(f, Formula) and envelope and envelope.proof == "interval" else None
        for f, envelope in zip(functions, envelopes, strict=True)
    )
    formulas = [(i, g) for i, g in enumerate(others, len(rows) - len(others)) if g is not None]
    return (
        problem
        if h is None
        else with_dominated_objective(problem, h, 1 if sense == "upper" else -1, formulas)
    )


def _enclosure(f: Payoff, envelope: Envelope | None, start: Rational, domain: Domain) -> Enclosure:
    if isinstance(f, Piecewise):
        return Enclosure.exactly(f.beyond(start), domain.order)
    if envelope is None:
        raise CertificateError(f"{f.label} is not a piecewise polynomial and has no envelope.")
    # An envelope starts at a float, which may lie just short of a rational threshold.
    lower, upper = (None if g is None else g.beyond(start) for g in (envelope.lower, envelope.upper))
    near, shorter = None, near_domain(envelope, domain)
    if envelope.near is not None and shorter is not None:
        near = _enclosure(f, envelope.near, start, shorter), Fraction(shorter.end) - Fraction(start)
    return Enclosure(lower=lower, upper=upper, order=domain.order, horizon=envelope.horizon, near=near)


def mass_is_raised(tail: TailFacts) -> bool:
    """Whether the problem allows more mass than the tail does. See `ROUNDING`."""
    rows, _ = _own_rows(tail, tail.direction * tail.threshold)
    return bool(rows[0].high > ends(tail.mass)[1])


def _own_rows(tail: TailFacts, start: Rational) -> tuple[list[Row], Rational]:
    """The rows of mass, density and slope, and where they make Q end."""
    least_mass, most_mass = ends(tail.mass)
    least_mass, most_mass = max(least_mass, 0.0), min(most_mass, 1.0)
    least_density, most_density = ends(tail.density)
    steepest = math.inf if tail.slope is None else -tail.slope
    end: Rational = tail.direction * tail.endpoint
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


def _end_of_vanishing_moment(row: Row, start: Rational) -> Rational:
    """b, if the row says that E[g(X)] ≤ 0 for a g ≥ 0 that is positive beyond b, such as P(X > b) = 0."""
    g = row.integrand[0].lower
    if row.high != 0 or g is None or not row.exact or not g.pieces[-1] or g.breaks[-1] == start:
        return math.inf
    never_negative = all(c >= 0 for piece in (g.points, *g.pieces) for c in piece)
    return g.breaks[-1] if never_negative else math.inf


def _crude_limits(g: Enclosure) -> tuple[float, float]:
    """Limits on a moment, from the range of its function and a mass of at most 1."""
    return -_ceiling(g.negated().upper), _ceiling(g.upper)


def _ceiling(g: Spline | None) -> float:
    """At least zero, and at least every value of g: on each piece, its terms that fall are left out."""
    if g is None or g.offset or any(c > 0 for c in g.pieces[-1][1:]):
        return math.inf
    widths = [Fraction(after) - Fraction(before) for before, after in pairwise(g.breaks)]
    tops = [Fraction(0), *(Fraction(value) for value in g.points)]
    for piece, width, unit in zip(g.pieces, [*widths, Fraction(0)], g.units, strict=True):
        rising = [Fraction(max(c, 0) if j else c) for j, c in enumerate(piece)]
        tops.append(evaluate(rising, width / Fraction(unit)))
    return round_up(max(tops))
