"""From a payoff and the facts to the moment problem. Sides, shapes and kinds of constraint end here.

A k-monotone density is a mixture of ramps, f(a + t) = ∫ (s − t)₊ᵏ⁻¹/(k − 1)! Q(ds), so E[g(X); X ≥ a] = ∫ G dQ
with G the k-fold integral of g. What lies to the left is mirrored, and a lower bound negates the payoff.

The problem is first written with a branch for each ray. The facts' own branches then read their functions from those.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from lpbound.base.checks import Sense, sign_of
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, round_up, to_float
from lpbound.core.certificate.domination import with_dominated_objective
from lpbound.core.certificate.growth import growth_on_one_branch
from lpbound.core.certificate.ranking import ranked, ranking_of
from lpbound.core.envelope.types import Domain, Envelope, near_domain
from lpbound.core.facts.constraints.constraint import CoupledConstraint
from lpbound.core.facts.contract import checked_own_rows
from lpbound.core.facts.facts import Facts, Ray, moment_functions
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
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


def functions_of(payoff: Payoff, facts: Facts) -> list[list[Payoff]]:
    """For each ray: the payoff, then every moment function, as seen moving outwards."""
    functions = [payoff, *moment_functions(facts)]
    return [[ray.view(f) for f in functions] for ray in facts.rays]


def by_ray(envelopes: Sequence[Envelope | None], facts: Facts) -> list[Sequence[Envelope | None]]:
    """A certificate's one list of envelopes, in the layout of `functions_of`."""
    count = len(envelopes) // len(facts.rays)
    return [envelopes[first : first + count] for first in range(0, len(envelopes), count)]


def formulate(
    payoff: Payoff,
    facts: Facts,
    sense: Sense,
    envelopes: Sequence[Envelope | None],
    domains: Sequence[Domain],
    *,
    by_domination: bool = False,
) -> MomentProblem:
    """The facts' own rows come first, and then a row for each moment function.

    `envelopes` has an entry for each of `functions_of`, ray after ray, and `domains` one for each ray.
    A proof from a file before version 4 may work `by_domination`.
    """
    functions, own_envelopes = functions_of(payoff, facts), by_ray(envelopes, facts)
    on_rays = [
        [_enclosure(f, e, ray.start, domain, facts.order) for f, e in zip(own, enveloped, strict=True)]
        for ray, own, enveloped, domain in zip(facts.rays, functions, own_envelopes, domains, strict=True)
    ]
    branches, scale = facts.branches, max(domain.scale for domain in domains)
    problem = unranked = _on_rays(facts, branches, on_rays, sense, scale)
    if any(envelope and envelope.far for envelope in envelopes):
        branches, on_rays = _with_rankings(facts, on_rays, own_envelopes)
        problem = _on_rays(facts, branches, on_rays, sense, scale)
    for b, (own, enveloped) in enumerate(zip(functions, own_envelopes, strict=True)):
        if by_domination and problem.branches[b].ranking is None:
            problem = _dominated(problem, b, own, enveloped, sense)
    return _on_branches(problem, unranked, branches, facts.order)


def _on_rays(
    facts: Facts, branches: Sequence[Branch], on_rays: list[list[Enclosure]], sense: Sense, scale: float
) -> MomentProblem:
    objective, *integrands = zip(*on_rays, strict=True)
    rows, couplings = _rows(facts, integrands)
    return MomentProblem(
        branches=tuple(_along(ray, branches) for ray in facts.rays),
        objective=objective if sense == "upper" else tuple(h.negated() for h in objective),
        rows=rows,
        couplings=couplings,
        scale=scale,
        lengths=tuple(facts.natural_lengths),
    )


def rays_of(branch: Branch, facts: Facts) -> list[int]:
    """The positions of the rays from which a branch reads its functions."""
    return [i for i, ray in enumerate(facts.rays) if ray.direction in branch.directions]


def end_along(ray: Ray, facts: Facts) -> Rational:
    """Where the outcomes on a ray end. The facts may force that to be short of the ray's own end."""
    on_ray = any(ray.direction in branch.directions for branch in facts.branches)
    return max(_along(ray, facts.branches).end, ray.start) if on_ray else ray.end


def _with_rankings(
    facts: Facts, on_rays: list[list[Enclosure]], envelopes: Sequence[Sequence[Envelope | None]]
) -> tuple[tuple[Branch, ...], list[list[Enclosure]]]:
    """The branches and the functions on each ray, ranked wherever an envelope has far sides."""
    branches, on_rays = list(facts.branches), list(on_rays)
    for b, branch in enumerate(branches):
        rays = rays_of(branch, facts) if branch.endless else []
        own = {
            i: [(g, e.far if e else None) for g, e in zip(on_rays[i], envelopes[i], strict=True)]
            for i in rays
        }
        ranking = ranking_of([function for i in rays for function in own[i]])
        if ranking is not None:
            branches[b] = replace(branch, ranking=ranking)
            for i in rays:
                on_rays[i] = [ranked(g, far, ranking) for g, far in own[i]]
    return tuple(branches), on_rays


def _along(ray: Ray, branches: Sequence[Branch]) -> Branch:
    """A branch for one ray alone, on which `_dominated` can judge growth before two rays are folded into one.

    It is as long as the first of the facts' branches that lies on the ray.
    """
    branch = next(branch for branch in branches if ray.direction in branch.directions)
    if branch.directions == (ray.direction,):
        return branch
    end = math.inf if branch.endless else Fraction(ray.start) + branch.length
    return replace(branch, start=ray.start, end=end, directions=(ray.direction,))


def _rows(facts: Facts, integrands: Sequence[Integrand]) -> tuple[tuple[Row, ...], tuple[Coupling, ...]]:
    """All rows, given the integrand of each moment function; and the couplings among them."""
    rows, couplings, remaining = list(checked_own_rows(facts)), [], iter(integrands)
    for moment, fact in zip(facts.constraints, facts.names, strict=True):
        first, numbered = len(rows), len(moment.functions) > 1 or isinstance(moment, CoupledConstraint)
        for i, ((low, high), slater) in enumerate(zip(moment.limits, moment.slater_multipliers, strict=True)):
            name = f"{fact}[{i}]" if numbered else fact
            rows.append(Row(name, low, high, next(remaining), fact=fact, slater_multiplier=slater))
        if isinstance(moment, CoupledConstraint):
            possible = [_crude_limits(row.integrand) for row in rows[first:]]
            couplings.append(Coupling(region=moment, rows=range(first, len(rows)), possible=possible))
    return tuple(rows), tuple(couplings)


def _dominated(
    problem: MomentProblem,
    b: int,
    functions: list[Payoff],
    envelopes: Sequence[Envelope | None],
    sense: Sense,
) -> MomentProblem:
    """Where the payoff outgrows the caps on ray b, it may be bounded through a moment, if both are proved formulas.

    A file does not say whether that was done, so this rule is part of versions 1 to 3.
    """
    h, *others = (
        f if isinstance(f, Formula) and envelope and envelope.proof == "interval" else None
        for f, envelope in zip(functions, envelopes, strict=True)
    )
    if h is None or not growth_on_one_branch(problem, b).rising:
        return problem
    formulas = {i: g for i, g in enumerate(others, len(problem.rows) - len(others)) if g is not None}
    return with_dominated_objective(problem, b, h, sign_of(sense), formulas)


def _on_branches(
    problem: MomentProblem, unranked: MomentProblem, branches: tuple[Branch, ...], order: int
) -> MomentProblem:
    """The problem with its functions moved from the rays to the facts' own branches.

    A branch takes the function of its ray, and a folded one the mean of the two rays' functions. A branch of a lower
    order than the facts holds atoms. If it ends, the ranks of its ray mean nothing on it, so it reads `unranked`.
    """
    if branches == problem.branches and all(branch.order == order for branch in branches):
        return problem

    def read(integrand: Integrand, branch: Branch) -> Enclosure:
        if branch.folded:
            return linear_combination([(Fraction(1, 2), g) for g in integrand])
        return integrand[[ray.directions for ray in problem.branches].index(branch.directions)]

    def on_branch(branch: Branch, integrand: Integrand, without_ranks: Integrand) -> Enclosure:
        if branch.order == order:
            return read(integrand, branch)
        if branch.end == branch.start:
            return _at_start(read(integrand, branch))
        return _for_atoms(read(integrand if branch.endless else without_ranks, branch), branch.length)

    def converted(integrand: Integrand, without_ranks: Integrand) -> Integrand:
        return tuple(on_branch(branch, integrand, without_ranks) for branch in branches)

    rows = tuple(
        replace(row, integrand=converted(row.integrand, plain.integrand))
        for row, plain in zip(problem.rows, unranked.rows, strict=True)
    )
    objective = converted(problem.objective, unranked.objective)
    height = max(_height(g, problem.scale) for g in problem.objective) if branches[0].folded else 0.0
    return replace(problem, branches=branches, objective=objective, rows=rows, unfolded_height=height)


def _height(g: Enclosure, scale: float) -> float:
    """About how far from zero an enclosed function is, up to one scale from its start."""
    side = g.lower or g.upper
    if g.exact or side is None:
        return 0.0
    count = bisect_right(side.breaks, g.start + scale) + 1
    return max((abs(to_float(piece[0])) for piece in side.pieces[:count] if piece), default=0.0)


def _at_start(g: Enclosure) -> Enclosure:
    """The function at the first point alone. Its envelope is of order 0, and so holds at every single point."""
    g = g.near[0] if g.near else g
    lower, upper = (side and Spline.constant(side.points[0], side.breaks[0]) for side in (g.lower, g.upper))
    return Enclosure(lower=upper if g.exact else lower, upper=upper, order=0)


def _for_atoms(g: Enclosure, length: Rational) -> Enclosure:
    """The function up to this distance, not integrated. Its envelope is of order 0, as for `_at_start`."""
    if g.near and length <= g.near[1]:
        return _for_atoms(g.near[0], length)
    return replace(g, order=0, near=g.near and (replace(g.near[0], order=0), g.near[1]))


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
