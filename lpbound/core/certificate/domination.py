"""How files before version 4 bound a payoff h through a capped function g that grows at least as fast.

No new proof uses this: `ranking.py` covers it.

Let h ≤ λ g beyond a point b, and let g̲ be the spline below g. For a multiplier y ≥ λ,

    h − y g ≤ (λ − y) g ≤ λ g̲ − y g̲.

So λ g̲ may stand for h beyond b, provided that g has such a multiplier. `MomentProblem.least_multipliers` records it.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from lpbound.base.numbers import Rational, is_finite, to_float
from lpbound.core.payoffs.formula import Formula
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import LeastMultiplier, MomentProblem


def with_dominated_objective(
    problem: MomentProblem, b: int, h: Formula, sign: int, formulas: Mapping[int, Formula]
) -> MomentProblem:
    """The problem with λ g̲ for the far part of sign · h on branch b, for the g with the least λ × cap.

    `formulas` has the formula of each row that may serve, by its position.
    """
    from lpbound.core.envelope.interval.asymptotic import HalfLine  # with it comes python-flint
    from lpbound.core.envelope.interval.ranges import precision

    branch, objective = problem.branches[b], problem.objective[b]
    near, reach = objective.near or (objective, math.inf)
    if near.upper is None:
        return problem
    best, least_cost = problem, math.inf
    for position, g in formulas.items():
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
                least_multipliers=(*problem.least_multipliers, LeastMultiplier(row=position, least=factor)),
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
