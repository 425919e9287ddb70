"""A branch on which functions grow like logarithms, roots or exponentials, recast in polynomials.

Beyond an edge, each side of each function is a sum of gauges. Divide these by constants, so that
1 = γ₀ ≤ γ₁ ≤ γ₂ ≤ … everywhere there. Then, with the steps δᵢ = γᵢ − γᵢ₋₁ ≥ 0,

    Σⱼ cⱼ γⱼ = S₀ + Σᵢ Sᵢ δᵢ,    where Sᵢ = cᵢ + cᵢ₊₁ + …

So a residual is nowhere positive if that is true with every function frozen at its S₀, and if for each *rank* i ≥ 1
its own Sᵢ is not positive. The problem holds Sᵢ as the coefficient of the i-th power in the last piece. From there on,
everything that compares degrees compares gauges. `duality.py` tests those coefficients one by one.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import TypeAlias

from lpbound.base import limits
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, simplest_type, to_float
from lpbound.core.envelope.cells import unit_for
from lpbound.core.envelope.types import FarSides, Terms
from lpbound.core.gauge import CONSTANT, Gauge, whole_power
from lpbound.core.polynomials.polynomial import ZERO, shift, trim
from lpbound.core.polynomials.spline import Spline, combined
from lpbound.core.problem import Enclosure, Ranking

#: A function on one ray, and its far sides if it has any.
OnRay: TypeAlias = tuple[Enclosure, FarSides | None]


def ranking_of(functions: Sequence[OnRay]) -> Ranking | None:
    """For the functions on the rays of one endless branch. None unless one of them has far sides."""
    distances = {far.distance for _, far in functions if far is not None}
    if not distances:
        return None
    if len(distances) > 1:
        raise CertificateError("The far sides of the envelopes on one branch must start at one distance.")
    edge = Fraction(distances.pop())
    sides = [side for g, far in functions for side in _sides(g, far, edge) if side is not None]
    gauges = sorted({CONSTANT, *(gauge for _, terms in sides for gauge in terms)})
    if gauges[0] < CONSTANT or len(gauges) > limits.DEGREE + 1:
        raise CertificateError(f"The far sides must use at most {limits.DEGREE} gauges, none of which falls.")
    last_break = max(edge, *(_distance(g, -1) for g, _ in sides))
    return Ranking(
        edge=edge,
        gauges=tuple(gauges),
        multiples=_multiples(gauges),
        last_break=last_break,
        unit=unit_for(to_float(last_break)),
    )


def ranked(g: Enclosure, far: FarSides | None, ranking: Ranking) -> Enclosure:
    """The function, frozen beyond the edge and with its steps in its last piece. One that is bounded stays as it is."""
    lower, upper = (side and _with_steps(*side, ranking) for side in _sides(g, far, ranking.edge))
    if g.exact:
        return replace(g, lower=upper, upper=upper)
    near = g.near if lower is None or upper is None else None
    g = replace(g, lower=lower, upper=upper, near=near)
    return g if far is None else replace(g, horizon=min(g.horizon, g.start + float(ranking.edge)))


_Side: TypeAlias = tuple[Spline, dict[Gauge, Fraction]]


def _sides(g: Enclosure, far: FarSides | None, edge: Fraction) -> tuple[_Side | None, _Side | None]:
    """Each side as a bounded spline, and the sum of gauges that is added to it beyond the edge."""
    near = g.near[0] if g.near and g.near[1] >= edge else g
    below, above = (None, None) if far is None else (far.lower, far.upper)
    return (
        _split(g.lower, near.lower, below, edge),
        _split(g.upper, near.upper, above, edge),
    )


def _split(whole: Spline | None, near: Spline | None, terms: Terms | None, edge: Fraction) -> _Side | None:
    """`near` holds up to the edge, the `terms` beyond it, and `whole` everywhere."""
    if near is not None and terms is not None:
        return _cut_off(near, edge), {gauge: Fraction(c) for gauge, c in terms}
    if whole is None:
        return None
    if not whole.growth:
        return whole, {}
    if whole.offset:
        raise CertificateError("An envelope that grows cannot have an offset.")
    # The last piece, in the distance from the start. In t, its j-th term gains the factor edgeʲ.
    unit, last_break = Fraction(whole.units[-1]), _distance(whole, -1)
    last = shift([Fraction(c) / unit**j for j, c in enumerate(whole.pieces[-1])], -last_break)
    powers = {whole_power(j): c * edge**j for j, c in enumerate(last) if c}
    if last_break <= edge:
        return _cut_off(whole, edge), powers
    beyond_edge = Spline((ZERO, edge), ((), tuple(shift(last, edge))), units=(1.0, 1.0), points=(ZERO, ZERO))
    return combined([(Fraction(1), whole), (Fraction(-1), beyond_edge)]), powers


def _distance(g: Spline, position: int) -> Fraction:
    return Fraction(g.breaks[position]) - Fraction(g.breaks[0])


def _place(g: Spline, distance: Fraction) -> Rational:
    return simplest_type(Fraction(g.breaks[0]) + distance)


def _cut_off(g: Spline, edge: Fraction) -> Spline:
    """The same up to the edge and at it, and zero beyond."""
    place = _place(g, edge)
    kept = bisect_left(g.breaks, place)
    return Spline(
        breaks=(*g.breaks[:kept], place),
        pieces=(*g.pieces[:kept], ()),
        units=(*g.units[:kept], 1.0),
        points=(*g.points[:kept], g.beyond(place).points[0]),
    )


def _multiples(gauges: list[Gauge]) -> tuple[Fraction, ...]:
    """What each gauge is multiplied by, so as to lie above the one before. That is 1 unless the two are close."""
    from lpbound.core.envelope.interval.asymptotic import supremum  # with it comes python-flint
    from lpbound.core.envelope.interval.ranges import float_above, precision

    multiples = [Fraction(1)]
    with precision():
        for slower, faster in pairwise(gauges):
            most = float_above(supremum(slower.over(faster)).upper())
            if not math.isfinite(most):
                raise CertificateError("Two gauges of the far sides cannot be compared in floats.")
            multiples.append(multiples[-1] * Fraction(most))
    return tuple(multiples)


def _with_steps(g: Spline, terms: dict[Gauge, Fraction], ranking: Ranking) -> Spline:
    """A bounded spline, plus S₀ beyond the edge, plus the other sums as powers beyond the branch's last break."""
    if not terms:
        return g
    factors = [terms.get(gauge, ZERO) / m for gauge, m in zip(ranking.gauges, ranking.multiples, strict=True)]
    frozen, *steps = reversed(list(accumulate(reversed(factors))))
    edge, last_break = _place(g, ranking.edge), _place(g, ranking.last_break)
    g = _with_break(_with_break(g, edge), last_break)
    first = g.breaks.index(edge)
    raised = [
        trim([Fraction(p[0] if p else 0) + frozen, *(Fraction(c) for c in p[1:])]) for p in g.pieces[first:]
    ]
    last = trim([*(raised[-1] or (ZERO,)), *steps])
    return Spline(
        breaks=g.breaks,
        pieces=(*g.pieces[:first], *raised[:-1], last),
        units=(*g.units[:-1], ranking.unit),
        points=(*g.points[: first + 1], *(Fraction(value) + frozen for value in g.points[first + 1 :])),
    )


def _with_break(g: Spline, place: Rational) -> Spline:
    kept, rest = bisect_left(g.breaks, place), g.beyond(place)
    return Spline(
        breaks=(*g.breaks[:kept], *rest.breaks),
        pieces=(*g.pieces[:kept], *rest.pieces),
        units=(*g.units[:kept], *rest.units),
        points=(*g.points[:kept], *rest.points),
    )
