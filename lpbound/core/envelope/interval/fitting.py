"""The parts of an interval envelope, rounded outwards to floats: a cell, a value at a break, an ending."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from typing import NamedTuple

from flint import arb_poly

from lpbound.base import limits
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.envelope.cells import (
    ABOVE,
    BELOW,
    NARROW_CELL_DIVISOR,
    STEEPEST_FALL,
    Cell,
    Ending,
    LastPiece,
    unit_for,
    without_trailing_zeros,
)
from lpbound.core.envelope.failures import shown_at
from lpbound.core.envelope.interval.asymptotic import HalfLine
from lpbound.core.envelope.interval.ranges import Interval, ball, float_above, meet, negate
from lpbound.core.envelope.interval.taylor import Expander, TaylorModel
from lpbound.core.envelope.types import Domain
from lpbound.core.payoffs.formula import Formula

# Balls are kept below this where they become floats, so that nothing overflows.
_LARGEST = 1e280
# The highest terms of a Taylor polynomial are dropped while each is below this share of the allowed width.
_DROPPED_SHARE = 1 / 128
# A margin lets another version of Arb, which rounds otherwise, prove the same. It is made of a share
# of the cell's own width, two spacings of floats, and a share of the allowed width.
_MARGIN_OF_WIDTH = 1 / 64
_MARGIN_OF_ALLOWED = 1 / 4096
# A number below about this share of the tolerance is a speck.
_SPECK_SHARE = 1 / 1024


class Fit(NamedTuple):
    cell: Cell
    #: How far apart its sides are, over what is allowed. Infinite if the formula was not bounded.
    looseness: float


class Fitter:
    """Encloses a formula to a tolerance that is relative to `size`. Use it under `precision`."""

    def __init__(self, f: Formula, domain: Domain, size: float) -> None:
        self.f = f
        self.domain = domain
        self.size = size
        self.expander = Expander(f)
        self._speck = unit_for(size * domain.tolerance) * _SPECK_SHARE

    def next_cut(self, left: Rational) -> Rational:
        """The first known jump or kink after `left`, which no cell may cross. Infinite if there is none."""
        cuts = self.expander.cuts
        following = bisect_right(cuts, left)
        return cuts[following] if following < len(cuts) else math.inf

    def fit(self, left: Rational, right: Rational, *, expand: bool) -> Fit:
        """The better of a constant and, with `expand`, the Taylor polynomial."""
        domain = self.domain
        model = self.expander.model(left, right, expand=expand)
        values = model.values
        if not expand and left > domain.start:
            # On a wide cell, rates of growth may cancel where plain ranges do not.
            values = meet(values, HalfLine(self.f, domain.start, left, right).result.values)
        low, high = self._rounded_outwards(values)
        cell = Cell(left=left, right=right, low=low, high=high)
        size = max(self.size, low, -high)
        if domain.order > 0:
            narrowness = float(left - domain.start) / exact_width(left, right)
            size += self.size * (narrowness / NARROW_CELL_DIVISOR)
        allowed = domain.tolerance * size

        constant_will_do = high - low <= allowed
        if not constant_will_do and model.taylor is not None and model.remainder < _LARGEST:
            middle_height = min(abs(float(model.taylor[0])), _LARGEST)
            allowed = max(allowed, domain.tolerance * middle_height)
            cell = self._with_polynomial(cell, model, model.taylor, allowed)
        width = cell.high - cell.low
        return Fit(cell=cell, looseness=width / allowed if math.isfinite(width) else math.inf)

    def joined(self, last: Cell, cell: Cell) -> Cell | None:
        """Two equal constant cells as one, if the same constants can be proved on it at once."""
        if last.higher or cell.higher or (last.low, last.high, last.unit) != (cell.low, cell.high, cell.unit):
            return None
        cuts = self.expander.cuts
        if bisect_right(cuts, last.left) < bisect_left(cuts, cell.right):
            return None
        if self._plain_range(last.left, cell.right) != (cell.low, cell.high):
            return None
        return last._replace(right=cell.right)

    def plateau(self, left: Rational, right: Rational) -> Cell | None:
        """One constant cell, if the formula has settled by `left` and only a later cut keeps it from ending."""
        if self.next_cut(left) == math.inf:
            return None
        low, high = self._rounded_outwards(HalfLine(self.f, self.domain.start, left, right).result.values)
        allowed = self.domain.tolerance * max(self.size, min(abs(low), abs(high)))
        if not high - low <= allowed < math.inf:
            return None
        return Cell(left=left, right=right, low=low, high=high)

    def at_break(self, x: Rational) -> tuple[float, float]:
        """Bounds on the value at a break, which matters only to atoms."""
        if self.domain.order > 0:
            return 0.0, 0.0
        low, high = self._rounded_outwards(self.expander.at(x))
        if not math.isfinite(high - low):
            raise self.unbounded_error(x)
        return low, high

    def ending(self, edge: Rational) -> Ending:
        """The last pieces, if the cells were to end at `edge`."""
        start, end = self.domain.start, self.domain.end
        unit = unit_for(edge - start)
        if edge == end and self._fits_floats(end):
            low, high = self.at_break(edge)
            return Ending.between(low, high, unit)
        line = HalfLine(self.f, start, edge)
        below = self._last_piece(line, BELOW, unit)
        above = self._last_piece(line, ABOVE, unit)
        if (below is None or above is None) and edge < end < math.inf and self.next_cut(edge) >= end:
            # What no polynomial bounds for ever may still have a range up to the end.
            low, high = self._plain_range(edge, end)
            if math.isfinite(high - low):
                low_at_end, high_at_end = self.at_break(end)
                return Ending.between(min(low, low_at_end), max(high, high_at_end), unit)
        return Ending(below=below, above=above)

    def unbounded_error(self, x: Rational) -> InputError:
        return InputError(
            f"Interval arithmetic finds no bound on {self.f.label} at {shown_at(self.f, float(x))}. "
            "If it is defined there, give it one with clip(..., low, high), or do without prove."
        )

    def _fits_floats(self, x: Rational) -> bool:
        return self.domain.order > 0 or all(map(math.isfinite, self._rounded_outwards(self.expander.at(x))))

    def _with_polynomial(self, constant: Cell, model: TaylorModel, taylor: arb_poly, allowed: float) -> Cell:
        """The same cell with the Taylor polynomial, if that brings its sides closer."""
        terms = taylor.coeffs()
        while len(terms) > 1 and abs(terms[-1]) < allowed * _DROPPED_SHARE:
            terms.pop()
        radius = (model.right - model.left) / 2
        unit = unit_for(2 * radius)
        # The model's coordinate v, as a polynomial in (x − left) / unit.
        coordinate = arb_poly([-1, unit / ball(radius)])
        shifted = arb_poly(terms)(coordinate)
        higher = without_trailing_zeros([float(c) for c in shifted.coeffs()[1:]])
        if not all(map(math.isfinite, higher)):
            return constant
        low, high = self._rounded_outwards(model.minus([0.0, *higher], model.left, unit))
        if not high - low < constant.high - constant.low:
            return constant
        margin = (high - low) * _MARGIN_OF_WIDTH + 2 * math.ulp(high) + allowed * _MARGIN_OF_ALLOWED
        return constant._replace(low=low - margin, high=high + margin, higher=higher, unit=unit)

    def _last_piece(self, line: HalfLine, sign: int, unit: float) -> LastPiece | None:
        piece = _best_power(line, sign, unit)
        if piece is None:
            return None
        constant, *higher = piece
        above_signed = (self._without_speck(constant), *higher)
        # Adding zero turns −0 into 0.
        return LastPiece(coefficients=tuple(sign * c + 0.0 for c in above_signed), unit=unit)

    def _plain_range(self, left: Rational, right: Rational) -> tuple[float, float]:
        return self._rounded_outwards(self.expander.model(left, right, expand=False).values)

    def _rounded_outwards(self, values: Interval) -> tuple[float, float]:
        minus_low = float_above(negate(values).high)
        high = float_above(values.high)
        return -self._without_speck(minus_low), self._without_speck(high)

    def _without_speck(self, value: float) -> float:
        """Specks are rounded up: their long fractions would slow the exact check."""
        if abs(value) >= self._speck:
            return value
        return self._speck if value > 0 else 0.0


def exact_width(left: Rational, right: Rational) -> float:
    """right − left, rounded only once, so that it is not zero between a float and a fraction beside it."""
    return float(Fraction(right) - Fraction(left))


def _best_power(line: HalfLine, sign: int, unit: float) -> list[float] | None:
    """Above sign · f: the steepest falling power, or else a constant, or else the slowest rising power."""
    constant = line.piece(sign, 0, unit)
    if constant is None:
        for degree in range(1, limits.DEGREE + 1):
            rising = line.piece(sign, degree, unit)
            if rising is not None:
                return rising
    elif constant[0] < 0:
        for degree in range(STEEPEST_FALL, 0, -1):
            falling = line.piece(sign, degree, unit)
            if falling is not None and falling[-1] < 0:
                return falling
    return constant
