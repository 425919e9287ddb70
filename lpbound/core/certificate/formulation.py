"""From a payoff and what is known to the moment problem. Sides, shapes and kinds of constraint end here.

A k-monotone density is a mixture of ramps, f(a + t) = ∫ (s − t)₊ᵏ⁻¹/(k − 1)! Q(ds), so E[g(X); X ≥ a] = ∫ G dQ
with G the k-fold integral of g. What lies to the left is mirrored, and a lower bound negates the payoff.

A tail is one such ray. A whole distribution is two, from its origin. A unimodal one has order 1 on both, and an
atom at the mode (Khinchine). A symmetric one gives both rays the same measure, so they fold into one branch.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from lpbound.base.checks import Sense
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, round_up
from lpbound.core.certificate.growth import outgrows_caps, with_dominated_objective
from lpbound.core.certificate.lengths import natural_lengths
from lpbound.core.certificate.tail_rows import end_of_vanishing_moment, own_rows
from lpbound.core.envelope.types import Domain, Envelope, near_domain
from lpbound.core.facts.constraints.protocol import CoupledConstraint
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.facts.family import Family
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise, constant
from lpbound.core.polynomials.polynomial import evaluate
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import (
    Branch,
    Coupling,
    Enclosure,
    Integrand,
    MomentProblem,
    Row,
    linear_combination,
)

_ONE, _HALF = constant(Fraction(1)), Fraction(1, 2)


def functions_of(payoff: Payoff, tail: Facts) -> list[list[Payoff]]:
    """For each ray: the payoff, then every moment function, as seen moving outwards."""
    functions = [payoff, *moment_functions(tail)]
    return [[ray.view(f) for f in functions] for ray in tail.rays]


def by_ray(envelopes: Sequence[Envelope | None], tail: Facts) -> list[Sequence[Envelope | None]]:
    """A certificate's one list of envelopes, in the layout of `functions_of`."""
    count = len(envelopes) // len(tail.rays)
    return [envelopes[first : first + count] for first in range(0, len(envelopes), count)]


def formulate(
    payoff: Payoff, tail: Facts, sense: Sense, envelopes: Sequence[Envelope | None], domains: Sequence[Domain]
) -> MomentProblem:
    """The first row is the mass. For a tail, density and minus the slope follow. Then come the moment functions.

    `envelopes` has an entry for each of `functions_of`, ray after ray, and `domains` one for each ray.
    """
    functions, own_envelopes = functions_of(payoff, tail), by_ray(envelopes, tail)
    on_rays = [
        [_enclosure(f, e, ray.start, domain, tail.order) for f, e in zip(own, enveloped, strict=True)]
        for ray, own, enveloped, domain in zip(tail.rays, functions, own_envelopes, domains, strict=True)
    ]
    objective, *integrands = zip(*on_rays, strict=True)
    branches, rows, couplings = _branches_and_rows(tail, integrands)
    problem = MomentProblem(
        branches=branches,
        objective=objective if sense == "upper" else tuple(h.negated() for h in objective),
        rows=rows,
        couplings=couplings,
        scale=max(domain.scale for domain in domains),
        lengths=tuple(natural_lengths(tail)),
    )
    for b, (own, enveloped) in enumerate(zip(functions, own_envelopes, strict=True)):
        if enveloped[0] is not None and outgrows_caps(problem, b):
            problem = _dominated(problem, b, own, enveloped, sense)
    return _shaped(problem, tail) if isinstance(tail, Family) else problem


def directions(tail: Facts) -> list[tuple[int, ...]]:
    """For each branch, the directions from the origin in which its points lie, with equal shares."""
    if not isinstance(tail, Family):
        return [(tail.direction,)]
    found: list[tuple[int, ...]] = [(ray.direction,) for ray in tail.rays]
    if tail.symmetric and len(found) == 2:
        found = [(1, -1)]
    return [*found, (1,)] if _has_own_atom(tail) else found


def _branches_and_rows(
    tail: Facts, integrands: Sequence[Integrand]
) -> tuple[tuple[Branch, ...], tuple[Row, ...], tuple[Coupling, ...]]:
    """A branch for each ray."""
    if isinstance(tail, TailFacts):
        (ray,), (rows, end) = tail.rays, own_rows(tail)
        couplings = _add_moments(rows, tail, integrands)
        end = min(end, *(end_of_vanishing_moment(row, ray.start) for row in rows))
        return (Branch(start=ray.start, end=end, order=tail.order),), tuple(rows), couplings
    assert isinstance(tail, Family)
    one = tuple(Enclosure.exactly(_ONE.beyond(ray.start), tail.order) for ray in tail.rays)
    rows = [Row(name="mass", low=1.0, high=1.0, integrand=one)]
    couplings = _add_moments(rows, tail, integrands)
    branches = (
        Branch(start=ray.start, end=ray.end, order=tail.order, integer=tail.integer) for ray in tail.rays
    )
    return tuple(branches), tuple(rows), couplings


def _add_moments(rows: list[Row], tail: Facts, integrands: Sequence[Integrand]) -> tuple[Coupling, ...]:
    """Append a row for each moment function, and return the couplings among them."""
    couplings = []
    remaining = iter(integrands)
    for moment, fact in zip(tail.constraints, tail.names, strict=True):
        first = len(rows)
        for i, (low, high) in enumerate(moment.limits):
            numbered = len(moment.functions) > 1 or isinstance(moment, CoupledConstraint)
            name = f"{fact}[{i}]" if numbered else fact
            integrand, lift = next(remaining), moment.lifts[i]
            rows.append(Row(name=name, low=low, high=high, integrand=integrand, fact=fact, lift=lift))
        if isinstance(moment, CoupledConstraint):
            possible = [_crude_limits(row.integrand) for row in rows[first:]]
            couplings.append(Coupling(region=moment, rows=range(first, len(rows)), possible=possible))
    return tuple(couplings)


def _dominated(
    problem: MomentProblem,
    b: int,
    functions: list[Payoff],
    envelopes: Sequence[Envelope | None],
    sense: Sense,
) -> MomentProblem:
    """With the far part of the payoff on branch b bounded through a moment, if both are proved formulas."""
    h, *others = (
        f if isinstance(f, Formula) and envelope and envelope.proof == "interval" else None
        for f, envelope in zip(functions, envelopes, strict=True)
    )
    if h is None:
        return problem
    # The payoff has no row, and the moment functions have the last rows.
    formulas = [(i, g) for i, g in enumerate(others, len(problem.rows) - len(others)) if g is not None]
    return with_dominated_objective(problem, b, h, 1 if sense == "upper" else -1, formulas)


def _has_own_atom(family: Family) -> bool:
    """Whether the mode needs a branch beside those of the rays. If it is the only outcome, it replaces them."""
    return family.unimodal and family.rays[0].start < family.rays[0].end


def _shaped(problem: MomentProblem, family: Family) -> MomentProblem:
    """From a branch for each ray to the branches that `directions` lists."""
    if family.symmetric and len(problem.branches) == 2:
        problem = _on_branches(
            problem, problem.branches[:1], lambda g: (linear_combination([(_HALF, g[0]), (_HALF, g[1])]),)
        )
    if not family.unimodal:
        return problem
    start = problem.branches[0].start
    mode = Branch(start=start, end=start, order=0)
    if _has_own_atom(family):
        return _on_branches(problem, (*problem.branches, mode), lambda g: (*g, _at_start(g[0])))
    return _on_branches(problem, (mode,), lambda g: (_at_start(g[0]),))


def _on_branches(
    problem: MomentProblem, branches: tuple[Branch, ...], convert: Callable[[Integrand], Integrand]
) -> MomentProblem:
    rows = tuple(replace(row, integrand=convert(row.integrand)) for row in problem.rows)
    return replace(problem, branches=branches, objective=convert(problem.objective), rows=rows)


def _at_start(g: Enclosure) -> Enclosure:
    """The function at the first point alone. The envelopes of a family hold at every single point."""

    def point(side: Spline | None) -> Spline | None:
        if side is None:
            return None
        value = side.points[0]
        return Spline(
            breaks=side.breaks[:1], pieces=((value,) if value else (),), units=(1.0,), points=(value,)
        )

    g = g.near[0] if g.near else g
    upper = point(g.upper)
    return Enclosure(lower=upper if g.exact else point(g.lower), upper=upper, order=0)


def _enclosure(
    f: Payoff, envelope: Envelope | None, start: Rational, domain: Domain, order: int
) -> Enclosure:
    if isinstance(f, Piecewise):
        return Enclosure.exactly(f.beyond(start), order)
    if envelope is None:
        raise CertificateError(f"{f.label} is not a piecewise polynomial and has no envelope.")
    # An envelope starts at a float, which may lie just short of a rational threshold.
    lower, upper = (None if g is None else g.beyond(start) for g in (envelope.lower, envelope.upper))
    near, shorter = None, near_domain(envelope, domain)
    # It may also end just short of it, and then says nothing of any outcome.
    if envelope.near is not None and shorter is not None and shorter.end >= start:
        near = _enclosure(f, envelope.near, start, shorter, order), Fraction(shorter.end) - Fraction(start)
    return Enclosure(lower=lower, upper=upper, order=order, horizon=envelope.horizon, near=near)


def _crude_limits(integrand: Integrand) -> tuple[float, float]:
    """Limits on a moment, from the range of its function and a mass of at most 1."""
    return -max(_ceiling(g.negated().upper) for g in integrand), max(_ceiling(g.upper) for g in integrand)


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
