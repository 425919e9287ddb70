"""The parts of an envelope, however it is made: cells up to an edge, and last pieces beyond it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from lpbound.base.numbers import Rational
from lpbound.core.polynomials.spline import Spline

#: The sides of an envelope, as the sign s for which s · spline ≥ s · f.
BELOW, ABOVE = -1, 1
#: A falling density puts at most width/distance of its mass in a cell. So a narrow cell is allowed a further
#: error of tolerance × distance/width over this divisor, a judgement that allows for the errors of cells adding up.
NARROW_CELL_DIVISOR = 256
#: Cells end where the function is this many times its size, so that the engine can still multiply
#: the pieces by powers of the distance.
GREATEST_HEIGHT = 1e60
#: A function that falls without bound is kept below a falling power, of this degree at most.
STEEPEST_FALL = 8
#: The spacing of floats at 1.
EPSILON = 2.0**-52
#: The least size that samples are measured against. It keeps the allowed error from underflowing.
LEAST_SIZE = 1e-290
# Two constants that lie within this many tolerances of each other count as tight.
_TIGHT_TOLERANCES = 4


class Cell(NamedTuple):
    """Between `left` and `right`, f − Σⱼ higher[j − 1] ((x − left) / unit)ʲ lies in [low, high]."""

    left: Rational
    right: Rational
    low: float
    high: float
    higher: tuple[float, ...] = ()
    unit: float = 1.0


class LastPiece(NamedTuple):
    """Σⱼ coefficients[j] ((x − edge) / unit)ʲ, from the edge where the cells end. `offset` is as in Spline."""

    coefficients: tuple[float, ...]
    unit: float
    offset: tuple[float, ...] = ()


class Ending(NamedTuple):
    """The last pieces of an envelope. A side is None where no polynomial bounds the function."""

    below: LastPiece | None
    above: LastPiece | None

    @classmethod
    def between(cls, low: float, high: float, unit: float) -> Ending:
        """Two constants."""
        return cls(
            below=LastPiece(coefficients=(low,), unit=unit), above=LastPiece(coefficients=(high,), unit=unit)
        )

    @property
    def constants(self) -> tuple[float, float] | None:
        """The lower and the upper piece, if both are constant."""
        if self.below is None or self.above is None:
            return None
        if len(self.below.coefficients) > 1 or len(self.above.coefficients) > 1:
            return None
        return self.below.coefficients[0], self.above.coefficients[0]

    @property
    def width(self) -> float:
        """How far apart the two pieces are. Infinite unless both are constant."""
        if self.constants is None:
            return math.inf
        low, high = self.constants
        return high - low

    def is_tight(self, tolerance: float, size: float) -> bool:
        """Whether the pieces are about as close as the cells' sides, so that no more cells are needed."""
        if self.constants is None:
            return False
        low, high = self.constants
        return high - low <= _TIGHT_TOLERANCES * tolerance * max(size, abs(high))


def unit_for(width: Rational) -> float:
    """The least power of two above `width`."""
    _, exponent = math.frexp(width)
    return math.ldexp(1.0, exponent)


def without_trailing_zeros(coefficients: Sequence[float]) -> tuple[float, ...]:
    length = len(coefficients)
    while length > 0 and coefficients[length - 1] == 0:
        length -= 1
    return tuple(coefficients[:length])


def breaks_of(cells: Sequence[Cell]) -> tuple[Rational, ...]:
    """Where each cell starts, and the edge where the last one ends, unless that is at infinity."""
    starts = tuple(cell.left for cell in cells)
    edge = cells[-1].right
    return starts if edge == math.inf else (*starts, edge)


def spline_of(cells: Sequence[Cell], sign: int, last: LastPiece | None, points: Sequence[float]) -> Spline:
    """One side of an envelope, with the values `points` at its breaks.

    `last` is None if the cells themselves reach infinity.
    """
    pieces = [(cell.high if sign == ABOVE else cell.low, *cell.higher) for cell in cells]
    units = [cell.unit for cell in cells]
    if last is not None:
        pieces.append(last.coefficients)
        units.append(last.unit)
    return Spline(
        breaks=breaks_of(cells),
        pieces=tuple(piece if any(piece) else () for piece in pieces),
        units=tuple(units),
        points=tuple(points),
        offset=() if last is None else last.offset,
    )
