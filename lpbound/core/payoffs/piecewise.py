"""Piecewise polynomials with exact rational coefficients, and their constructors."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from lpbound.base import limits
from lpbound.base.checks import Floats, sequence, whole_number
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number, to_float, written
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.tokens import without_wrappers
from lpbound.core.polynomials import polynomial as poly
from lpbound.core.polynomials.polynomial import ZERO, Polynomial
from lpbound.core.polynomials.spline import Spline

ONE = Fraction(1)
# The label of a sum or a product spells out its parts only while it fits on a line.
_LABEL_LENGTH = 100


@dataclass(frozen=True, repr=False)
class Piecewise(Payoff, Spline):
    """A payoff that is a piecewise polynomial on the whole line. Bounds on it are proved exactly.

    Build one with `piecewise`, `interval`, `exceedance`, `layer`, `power` or `expression`. It is a spline
    with one more piece, to the left of its first break.

    `pieces[i]` holds from `breaks[i]` to the next break, and `left` below `breaks[0]`; each is a
    polynomial in the distance x − break. `points[i]` is the value at `breaks[i]` itself, so that
    x > 3 and x ≥ 3 stay apart for distributions with atoms.
    """

    breaks: tuple[Fraction, ...]
    pieces: tuple[Polynomial, ...]
    units: tuple[float, ...] = field(init=False, compare=False)
    points: tuple[Fraction, ...]
    offset: tuple[Fraction, ...] = field(default=(), init=False, compare=False)
    left: Polynomial = ()
    label: str = field(default="piecewise(x)", compare=False)

    def __post_init__(self) -> None:
        vars(self)["units"] = (1.0,) * len(self.breaks)
        if len(self.breaks) > limits.PIECES:
            raise InputError(f"A function has {len(self.breaks):,} pieces; the limit is {limits.PIECES:,}.")
        if self.degree > limits.DEGREE:
            raise InputError(f"A polynomial has degree {self.degree}; the limit is {limits.DEGREE}.")

    @cached_property
    def degree(self) -> int:
        return max(len(self.left), *map(len, self.pieces), 1) - 1

    @cached_property
    def breakpoints(self) -> tuple[float, ...]:
        return tuple(map(to_float, self.breaks))

    @property
    def unbroken(self) -> bool:
        """Whether this is one plain polynomial: it has one break, at which nothing changes."""
        return (
            len(self.breaks) == 1
            and self.left == self.pieces[0]
            and self.points[0] == poly.evaluate(self.left, ZERO)
        )

    def right_of(self, x: Fraction) -> Polynomial:
        """The piece just right of x, as a polynomial in the distance from x."""
        i = bisect_right(self.breaks, x) - 1
        piece = self.pieces[i] if i >= 0 else self.left
        return tuple(poly.shift(piece, x - self.breaks[max(i, 0)])) if len(piece) > 1 else piece

    def left_of(self, x: Fraction) -> Polynomial:
        """The piece just left of x, as a polynomial in the signed distance from x."""
        i = bisect_left(self.breaks, x) - 1
        return tuple(poly.shift(self.pieces[i] if i >= 0 else self.left, x - self.breaks[max(i, 0)]))

    def at(self, x: Fraction) -> Fraction:
        """The exact value at x."""
        i = bisect_right(self.breaks, x) - 1
        if i >= 0 and self.breaks[i] == x:
            return self.points[i]
        return poly.evaluate(self.pieces[i] if i >= 0 else self.left, x - self.breaks[max(i, 0)])

    def beyond(self, start: Rational) -> Spline:
        """The same function on [start, ∞), for any `start`."""
        x = Fraction(start)
        if x >= self.breaks[0]:
            return super().beyond(start)
        first = self.right_of(x)
        return Spline(
            breaks=(start, *self.breaks),
            pieces=(first, *self.pieces),
            units=(1.0, *self.units),
            points=(first[0] if first else ZERO, *self.points),
        )

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        table = np.zeros((len(self.pieces) + 1, self.degree + 1))
        for row, piece in zip(table, (self.left, *self.pieces), strict=True):
            row[: len(piece)] = [to_float(c) for c in piece]
        return np.array(self.breakpoints), table, np.array([to_float(value) for value in self.points])

    def values(self, x: Floats) -> Floats:
        breaks, table, points = self._arrays
        row = np.searchsorted(breaks, x, side="right")
        origin = np.maximum(row - 1, 0)
        t = x - breaks[origin]
        result = table[row, -1]
        with np.errstate(all="ignore"):
            for j in reversed(range(self.degree)):
                result = np.where(result == 0, 0.0, result * t) + table[row, j]
        return np.where(np.isnan(x), np.nan, np.where(t == 0, points[origin], result))

    def mirrored(self) -> Piecewise:
        def flip(p: Polynomial) -> Polynomial:
            return tuple(-c if j % 2 else c for j, c in enumerate(p))

        breaks = self.breaks[::-1]
        pieces = tuple(flip(self.left_of(b)) for b in breaks)
        return Piecewise(
            tuple(-b for b in breaks), pieces, self.points[::-1], flip(self.pieces[-1]), self.label
        )

    def merge(self, other: Piecewise, apply: Callable[[Polynomial, Polynomial], Polynomial]) -> Piecewise:
        """`apply`, piece by piece. Values at breaks go through it as constant polynomials."""
        breaks = sorted({*self.breaks, *other.breaks})
        pieces = [apply(self.right_of(b), other.right_of(b)) for b in breaks]
        points = [
            poly.evaluate(apply(poly.trim([self.at(b)]), poly.trim([other.at(b)])), ZERO) for b in breaks
        ]
        left = apply(self.left_of(breaks[0]), other.left_of(breaks[0]))
        return Piecewise(tuple(breaks), tuple(pieces), tuple(points), left).pruned()

    def pruned(self) -> Piecewise:
        """Without the breaks at which nothing changes."""
        keep = [
            i
            for i, (b, piece) in enumerate(zip(self.breaks, self.pieces, strict=True))
            if self.points[i] != (piece[0] if piece else ZERO) or self.left_of(b) != piece
        ] or [0]
        return Piecewise(
            tuple(self.breaks[i] for i in keep),
            tuple(self.pieces[i] for i in keep),
            tuple(self.points[i] for i in keep),
            self.left_of(self.breaks[keep[0]]),
        )

    def same_as(self, other: Payoff) -> bool:
        """Whether `other` is this very function, whatever its breaks."""
        if not isinstance(other, Piecewise):
            return False
        difference = self.merge(other, ON_PIECES["-"])
        return not (difference.left or any(difference.pieces) or any(difference.points))

    def _combine(self, other: Payoff | Rational, symbol: str) -> Payoff:
        if not isinstance(other, Payoff):
            other = constant(Fraction(other))
        if not isinstance(other, Piecewise):
            return super()._combine(other, symbol)
        label = f"({self.label}) {symbol} ({other.label})"
        label = without_wrappers(label) if len(label) < _LABEL_LENGTH else "piecewise(x)"
        return replace(self.merge(other, ON_PIECES[symbol]), label=label)

    def __truediv__(self, divisor: Rational) -> Payoff:
        by = _fraction(divisor, "A payoff's divisor")
        if not by:
            raise InputError("A payoff's divisor is zero.")
        return self * constant(1 / by)


#: The operators that `Piecewise.merge` applies to two pieces.
ON_PIECES: dict[str, Callable[[Polynomial, Polynomial], Polynomial]] = {
    "+": poly.add,
    "-": lambda p, q: poly.add(p, tuple(-c for c in q)),
    "*": poly.multiply,
}


def constant(value: Fraction) -> Piecewise:
    piece = poly.trim([value])
    return Piecewise((ZERO,), (piece,), (value,), piece, written(to_float(value)))


def _fraction(value: Any, name: str) -> Fraction:
    return Fraction(exact_number(value, name))


def piecewise(breaks: Iterable[Rational], pieces: Iterable[Iterable[Rational]]) -> Piecewise:
    """A payoff from its polynomial pieces.

    It is 0 left of `breaks[0]`, and Σⱼ pieces[i][j] (x − breaks[i])ʲ from `breaks[i]` up to the next break.

    Parameters
    ----------
    breaks : increasing numbers
        Where each piece begins. The last piece runs to infinity.
    pieces : lists of numbers
        The coefficients of each piece, the constant first.

    Returns
    -------
    Piecewise

    Raises
    ------
    InputError
        If the breaks do not increase, or there are not as many pieces as breaks.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.piecewise([1, 3], [[0, 1], [2]])([0, 2, 10]).tolist()
    [0.0, 1.0, 2.0]
    """
    starts = tuple(_fraction(b, "Each of breaks") for b in sequence(breaks, "breaks"))
    rows = sequence(pieces, "pieces")
    if not starts or len(starts) != len(rows):
        raise InputError(
            f"breaks and pieces must have the same length, at least 1; they have {len(starts)} and {len(rows)}."
        )
    for before, after in pairwise(starts):
        if after <= before:
            raise InputError(f"breaks must increase, but {float(after):g} follows {float(before):g}.")
    polynomials = tuple(
        poly.trim(_fraction(c, "Each coefficient in pieces") for c in sequence(row, "Each of pieces"))
        for row in rows
    )
    return Piecewise(starts, polynomials, points=tuple(p[0] if p else ZERO for p in polynomials))


def exceedance(level: Rational) -> Piecewise:
    """The payoff whose expectation is P(X > level).

    Parameters
    ----------
    level : number

    Returns
    -------
    Piecewise
        1 where x > level, and 0 elsewhere.

    Raises
    ------
    InputError
        If `level` is not a finite number.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.exceedance(3)([3, 3.5]).tolist()
    [0.0, 1.0]
    """
    level = exact_number(level, "level")
    return Piecewise(
        breaks=(Fraction(level),), pieces=((ONE,),), points=(ZERO,), label=f"x > {written(level)}"
    )


def interval(low: Rational, high: Rational) -> Piecewise:
    """The payoff whose expectation is P(low < X < high).

    Parameters
    ----------
    low, high : number
        Either may be infinite.

    Returns
    -------
    Piecewise
        1 where low < x < high, and 0 elsewhere.

    Raises
    ------
    InputError
        If `low` is not less than `high`.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.interval(4, 5)
    <payoff 4 < x < 5>
    """
    low, high = exact_number(low, "low", infinite=True), exact_number(high, "high", infinite=True)
    if low >= high:
        raise InputError(
            f"The interval is reversed or empty: low ({written(low)}) must be less than high ({written(high)})."
        )
    if high == math.inf:
        return constant(ONE) if low == -math.inf else exceedance(low)
    if low == -math.inf:
        return Piecewise(
            breaks=(Fraction(high),), pieces=((),), points=(ZERO,), left=(ONE,), label=f"x < {written(high)}"
        )
    label = f"{written(low)} < x < {written(high)}"
    return Piecewise(
        breaks=(Fraction(low), Fraction(high)), pieces=((ONE,), ()), points=(ZERO, ZERO), label=label
    )


def layer(attachment: Rational, limit: Rational) -> Piecewise:
    """What a reinsurance layer pays: min(max(x − attachment, 0), limit).

    Parameters
    ----------
    attachment : number
        The loss from which the layer pays.
    limit : number
        The most that it pays. An infinite limit gives a stop-loss.

    Returns
    -------
    Piecewise

    Raises
    ------
    InputError
        If `limit` is not positive.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.layer(50, 150)([40, 60, 500]).tolist()
    [0.0, 10.0, 150.0]
    """
    attachment, limit = exact_number(attachment, "attachment"), exact_number(limit, "limit", infinite=True)
    if limit <= 0:
        raise InputError(f"limit, the width of the layer, must be positive, not {written(limit)}.")
    start, label = Fraction(attachment), f"max(x - {written(attachment)}, 0)"
    if limit == math.inf:
        return Piecewise(breaks=(start,), pieces=((ZERO, ONE),), points=(ZERO,), label=label)
    top = Fraction(limit)
    return Piecewise(
        breaks=(start, start + top),
        pieces=((ZERO, ONE), (top,)),
        points=(ZERO, top),
        label=f"min({label}, {written(limit)})",
    )


def power(k: int) -> Piecewise:
    """The payoff xᵏ, on the whole line.

    Parameters
    ----------
    k : int
        From 0 to 30.

    Returns
    -------
    Piecewise

    Raises
    ------
    InputError
        If `k` is not a whole number in that range.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.power(2)([-3, 4]).tolist()
    [9.0, 16.0]
    """
    k = whole_number(k, "k", 0, limits.DEGREE)
    piece = (ZERO,) * k + (ONE,)
    label = "x" if k == 1 else f"x^{k}"
    return Piecewise(breaks=(ZERO,), pieces=(piece,), points=(piece[0],), left=piece, label=label)


def interpolate(xs: Iterable[Rational], ys: Iterable[Rational]) -> Piecewise:
    """A payoff from a table: straight between the points, and level beyond them on both sides.

    Parameters
    ----------
    xs : increasing numbers
        The outcomes at which the payoff is given.
    ys : numbers
        The payoff at each of them.

    Returns
    -------
    Piecewise
        It passes through every point exactly, so its bounds are proved exactly.

    Raises
    ------
    InputError
        If an entry is not a finite number, the two lists are empty or differ in length, or `xs` does not
        increase.

    Examples
    --------
    >>> import lpbound as lb
    >>> damage = lb.interpolate([1, 2, 4], [0, 10, 30])
    >>> damage([0, 1.5, 3, 100]).tolist()
    [0.0, 5.0, 20.0, 30.0]
    """
    outcomes = [exact_number(x, "Each of xs") for x in sequence(xs, "xs")]
    heights = tuple(Fraction(exact_number(y, "Each of ys")) for y in sequence(ys, "ys"))
    if not outcomes or len(outcomes) != len(heights):
        raise InputError(
            f"xs and ys must have the same length, at least 1; they have {len(outcomes)} and {len(heights)}."
        )
    for before, after in pairwise(outcomes):
        if after <= before:
            advice = "For a jump, use piecewise." if after == before else "Sort the table by xs."
            raise InputError(f"xs must increase, but {written(after)} follows {written(before)}. {advice}")
    breaks = tuple(Fraction(x) for x in outcomes)
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(zip(breaks, heights, strict=True))]
    return Piecewise(
        breaks=breaks,
        pieces=tuple(poly.trim(piece) for piece in zip(heights, [*slopes, poly.ZERO], strict=True)),
        points=heights,
        left=poly.trim(heights[:1]),
        label="interpolate(x)",
    )
