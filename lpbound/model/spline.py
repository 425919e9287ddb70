"""A piecewise polynomial on a half-line: the one form that the engine and the checker read."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

#: Either type stands for the rational number that it holds, exactly.
Rational: TypeAlias = float | Fraction


@dataclass(frozen=True)
class Spline:
    """A function g on [breaks[0], ∞), and through it the k-fold integral G of g from breaks[0].

    Strictly between breaks[i] and the next break, g(x) = Σⱼ pieces[i][j] ((x − breaks[i]) / units[i])ʲ.
    The last piece runs to infinity. No piece ends in a zero coefficient, so zero is ().
    `units` are powers of two, which keep float coefficients in range on very wide or narrow pieces.
    g(breaks[i]) = points[i], which matters only when k = 0.

    From the last break b on, Σⱼ offset[j] (x − b)ʲ is added to G, with j < k. It lets a spline bound
    the integrals of a function that oscillates for ever, although it bounds only its average.
    """

    breaks: tuple[Rational, ...]
    pieces: tuple[tuple[Rational, ...], ...]
    units: tuple[float, ...]
    points: tuple[Rational, ...]
    offset: tuple[Rational, ...] = ()

    @property
    def growth(self) -> int:
        """The degree of the last piece: 0 for a bounded function."""
        return max(len(self.pieces[-1]) - 1, 0)

    def __neg__(self) -> Spline:
        return Spline(
            self.breaks,
            tuple(tuple(-c for c in piece) for piece in self.pieces),
            self.units,
            tuple(-value for value in self.points),
            tuple(-c for c in self.offset),
        )
