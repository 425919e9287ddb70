"""The repeated integral of a spline, exactly. Both sides of every proof read their functions from it."""

from __future__ import annotations

import math
from bisect import bisect_right
from itertools import accumulate

from flint import fmpq, fmpq_poly

from lpbound.base.numbers import Rational
from lpbound.base.rationals import rational
from lpbound.core.polynomials.spline import Spline


class Integral:
    """G(s), the `order`-fold integral of a spline g over the distance s from its first break.

    Where g changes from one polynomial to the next, at the distance b, G gains the integral of that change
    from b. So from `breaks[i]` on, G is the sum of `gains[0]` to `gains[i]`, all of them polynomials in s itself.
    """

    def __init__(self, g: Spline, order: int) -> None:
        self.order = order
        start = rational(g.breaks[0])
        self.breaks = [rational(b) - start for b in g.breaks]
        self.gains: list[fmpq_poly] = []
        #: By how much the value at each break exceeds the limit from the right. Only atoms see that.
        self.spikes: list[fmpq] = []
        before = fmpq_poly()
        for b, piece, unit, point in zip(self.breaks, g.pieces, g.units, g.points, strict=True):
            after = _in_distance(piece, b, unit)
            gain = after - before
            for _ in range(order if gain else 0):
                gain = gain.integral()
                gain -= gain(b)
            self.gains.append(gain)
            if order == 0:
                self.spikes.append(rational(point) - after(b))
            before = after
        if g.offset:
            self.gains[-1] += _in_distance(g.offset, self.breaks[-1], 1.0)
        self.pieces: list[fmpq_poly] = list(accumulate(self.gains))

    def at(self, s: fmpq) -> fmpq:
        """G(s), for s ≥ 0."""
        i = bisect_right(self.breaks, s) - 1
        value: fmpq = self.pieces[i](s)
        return value + self.spikes[i] if self.order == 0 and s == self.breaks[i] else value

    def far_out(self, degree: int) -> fmpq | float:
        """What E[g(X)] gains when one unit of E[|X|^degree] escapes: a rational, or an infinite float.

        That is the limit of G(s) over the same integral of x^degree, which is s^power degree!/power!.
        """
        last, power = self.pieces[-1], degree + self.order
        if last.degree() > power:
            return math.inf if last[last.degree()] > 0 else -math.inf
        return last[power] * math.perm(power, self.order)


def _in_distance(piece: tuple[Rational, ...], origin: fmpq, unit: float) -> fmpq_poly:
    """Σⱼ piece[j] ((s − origin) / unit)ʲ as a polynomial in s."""
    p = fmpq_poly([rational(c) for c in piece])
    return p(fmpq_poly([-origin, 1]) / rational(unit)) if len(piece) > 1 else p
