"""The exact form of a piecewise polynomial. `table.py` has the float form."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from lpbound.base.numbers import Rational, simplest_type
from lpbound.core.polynomials.polynomial import shift

if TYPE_CHECKING:
    from flint import fmpq


@dataclass(frozen=True)
class Spline:
    """A function g on [breaks[0], ∞), and through it the k-fold integral G of g from breaks[0].

    Strictly between breaks[i] and the next break, g(x) = Σⱼ pieces[i][j] ((x − breaks[i]) / units[i])ʲ.
    The last piece runs to infinity. No piece ends in a zero coefficient, so zero is ().
    `units` are powers of two, which keep float coefficients in range on very wide or narrow pieces.
    g(breaks[i]) = points[i], which matters only when k = 0.

    From the last break b on, Σⱼ offset[j] (x − b)ʲ is added to G, with j < k. It lets a spline bound
    the integrals of a function that oscillates for ever, although it bounds only its average. It also
    gives the rows of the density and its slope, whose G is no integral of a function.
    """

    breaks: tuple[Rational, ...]
    pieces: tuple[tuple[Rational, ...], ...]
    units: tuple[float, ...]
    points: tuple[Rational, ...]
    offset: tuple[Rational, ...] = ()

    @staticmethod
    def constant(value: Rational, start: Rational) -> Spline:
        return Spline(breaks=(start,), pieces=((value,) if value else (),), units=(1.0,), points=(value,))

    @property
    def growth(self) -> int:
        """The degree of the last piece: 0 for a bounded function."""
        return max(len(self.pieces[-1]) - 1, 0)

    @property
    def leading(self) -> Rational:
        """The highest coefficient of the last piece, whose sign is that of g far out."""
        return self.pieces[-1][-1] if self.pieces[-1] else 0.0

    def negated(self) -> Spline:
        """The spline of −g."""
        return Spline(
            breaks=self.breaks,
            pieces=tuple(tuple(-c for c in piece) for piece in self.pieces),
            units=self.units,
            points=tuple(-value for value in self.points),
            offset=tuple(-c for c in self.offset),
        )

    def beyond(self, start: Rational) -> Spline:
        """The same function on [start, ∞). `start` is not before the first break, nor past one with an offset."""
        i = bisect_right(self.breaks, start) - 1
        piece, point = self.pieces[i], self.points[i]
        if self.breaks[i] != start:
            distance = (Fraction(start) - Fraction(self.breaks[i])) / Fraction(self.units[i])
            piece = tuple(shift([Fraction(c) for c in piece], distance))
            point = piece[0] if piece else 0.0
        return Spline(
            breaks=(start, *self.breaks[i + 1 :]),
            pieces=(piece, *self.pieces[i + 1 :]),
            units=self.units[i:],
            points=(point, *self.points[i + 1 :]),
            offset=self.offset,
        )


def combined(terms: Sequence[tuple[Fraction, Spline]]) -> Spline:
    """Σ factor · g, each g read at the same distance from its first break. None may have an offset.

    The result starts where the first of them does.
    """
    assert not any(g.offset for _, g in terms)
    from flint import fmpq, fmpq_poly

    from lpbound.base.rationals import fraction, rational

    own_distances = [[rational(b) - rational(g.breaks[0]) for b in g.breaks] for _, g in terms]
    distances = sorted({s for own in own_distances for s in own})
    units = [_unit(after - before) for before, after in pairwise(distances)]
    units.append(units[-1] if units else 1.0)
    sums, points = [fmpq_poly() for _ in distances], [fmpq() for _ in distances]
    for (factor, g), own in zip(terms, own_distances, strict=True):
        pieces = [fmpq_poly([rational(c) for c in piece]) * rational(factor) for piece in g.pieces]
        for j, (s, unit) in enumerate(zip(distances, units, strict=True)):
            i = bisect_right(own, s) - 1
            here = pieces[i](fmpq_poly([s - own[i], rational(unit)]) / rational(g.units[i]))
            sums[j] += here
            points[j] += rational(factor) * rational(g.points[i]) if s == own[i] else here[0]
    start = rational(terms[0][1].breaks[0])
    return Spline(
        breaks=tuple(simplest_type(fraction(start + s)) for s in distances),
        pieces=tuple(tuple(map(fraction, piece.coeffs())) for piece in sums),
        units=tuple(units),
        points=tuple(map(fraction, points)),
    )


def _unit(width: fmpq) -> float:
    """A power of two near the width, and within the range of floats."""
    exponent = width.p.bit_length() - width.q.bit_length()
    return 2.0 ** min(max(exponent, -1000), 1000)
