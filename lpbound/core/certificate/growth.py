"""A payoff h that no polynomial bounds closely enough, against a capped function g that grows at least as fast.

Let h ≤ λ g beyond a point b, and let g̲ be the spline below g. For a multiplier y ≥ λ,

    h − y g ≤ (λ − y) g ≤ λ g̲ − y g̲.

So λ g̲ may stand for h beyond b, provided that g has such a multiplier. `MomentProblem.provisos` records that.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from lpbound.base.numbers import Rational, is_finite, to_float
from lpbound.core.payoffs.formula import Formula
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import MomentProblem, Proviso


def outgrows_caps(problem: MomentProblem, b: int) -> bool:
    """Whether on branch b the spline above the objective outgrows that of every row with a limit on that side."""
    branch, objective = problem.branches[b], problem.objective[b]
    if objective.upper is None or not branch.endless:
        return objective.upper is None
    capped = [0]
    for row in problem.rows:
        g = row.integrand[b]
        if is_finite(row.high) and g.lower is not None and g.lower.leading > 0:
            capped.append(g.lower.growth)
        if is_finite(row.low) and g.upper is not None and g.upper.leading < 0:
            capped.append(g.upper.growth)
    return objective.upper.leading > 0 and objective.upper.growth > max(capped)


def with_dominated_objective(
    problem: MomentProblem, b: int, h: Formula, sign: int, formulas: Sequence[tuple[int, Formula]]
) -> MomentProblem:
    """The problem with λ g̲ for the far part of sign · h on branch b, for the g with the least λ × cap.

    `formulas` has the position and the formula of each row that may serve.
    """
    from lpbound.core.envelope.interval.asymptotic import HalfLine  # with it comes python-flint
    from lpbound.core.envelope.interval.ranges import precision

    branch, objective = problem.branches[b], problem.objective[b]
    near, reach = objective.near or (objective, math.inf)
    if near.upper is None:
        return problem
    best, least_cost = problem, math.inf
    for position, g in formulas:
        row = problem.rows[position]
        below = row.integrand[b].lower
        if below is None or not is_finite(row.high):
            continue
        # Up to here both functions are enclosed closely.
        edge = min(near.upper.breaks[-1], Fraction(branch.start) + reach, below.breaks[-1])
        if edge <= branch.start:
            continue
        with precision():
            factor = HalfLine(h, branch.start, edge).most_over(HalfLine(g, branch.start, edge), sign)
        cost = factor * abs(to_float(row.high)) if factor < math.inf else math.inf
        if cost < least_cost:
            upper = _spliced(near.upper, edge, below, Fraction(factor))
            dominated = replace(objective, upper=upper, horizon=min(objective.horizon, float(edge)))
            best = replace(
                problem,
                objective=(*problem.objective[:b], dominated, *problem.objective[b + 1 :]),
                provisos=(*problem.provisos, Proviso(row=position, least=factor)),
            )
            least_cost = cost
    return best


def _spliced(near: Spline, edge: Rational, far: Spline, factor: Fraction) -> Spline:
    """`near` up to the edge and at it, and factor · `far` beyond."""
    kept, far = bisect_left(near.breaks, edge), far.beyond(edge)
    pieces = (tuple(factor * Fraction(c) for c in piece) for piece in far.pieces)
    points = (factor * Fraction(value) for value in far.points[1:])
    return Spline(
        breaks=(*near.breaks[:kept], *far.breaks),
        pieces=(*near.pieces[:kept], *pieces),
        units=(*near.units[:kept], *far.units),
        points=(*near.points[:kept], near.beyond(edge).points[0], *points),
    )
