"""Steps of a formula that keep close to a straight line on a half-line, in the distance u = t − 1 ≥ 0.

Slopes are exact, so the growth of log(1 + exp(x)) − x or of x − floor(x) cancels.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from lpbound.core.envelope.interval import ranges
from lpbound.core.envelope.interval.ranges import UNIT, ZERO, Interval, around, ball
from lpbound.core.polynomials.polynomial import Polynomial


class Line(NamedTuple):
    """The quantity minus slope · u lies in `rest`."""

    slope: Fraction
    rest: Interval

    def times(self, factor: Fraction) -> Line:
        return Line(slope=self.slope * factor, rest=ranges.multiply(self.rest, around(ball(factor))))

    def plus(self, other: Line) -> Line:
        return Line(slope=self.slope + other.slope, rest=ranges.add(self.rest, other.rest))


def line_of_polynomial(polynomial: Polynomial) -> Line | None:
    if len(polynomial) > 2:
        return None
    height, slope = (*polynomial, Fraction(0), Fraction(0))[:2]
    return Line(slope=slope, rest=around(ball(height)))


def line_of_root(polynomial: Polynomial) -> Line | None:
    """Of √(c + bu + a²u²) for a rational a. With h = b/2a > 0, that is √((h + au)² + d) for d = c − h².

    It differs from h + au by d over the sum of the two, and that sum is at least h.
    """
    if len(polynomial) != 3 or min(polynomial) <= 0:
        return None
    c, b, square = polynomial
    a = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
    if a * a != square:
        return None
    h = b / (2 * a)
    excess = ranges.hull(ZERO, around(ball((c - h * h) / h)))
    return Line(slope=a, rest=ranges.add(around(ball(h)), excess))


def line_of_step(op: str, lines: list[Line | None], polynomials: list[Polynomial | None]) -> Line | None:
    """From its arguments, as lines and as polynomials."""
    match op, lines, polynomials:
        case "+", [Line() as a, Line() as b], _:
            return a.plus(b)
        case "-", [Line() as a, Line() as b], _:
            return a.plus(b.times(Fraction(-1)))
        case "neg", [Line() as a], _:
            return a.times(Fraction(-1))
        case ("*", [Line() as a, _], [_, (Fraction() as factor,)]) | (
            "*",
            [_, Line() as a],
            [(Fraction() as factor,), _],
        ):
            return a.times(factor)
        case "/", [Line() as a, _], [_, (Fraction() as divisor,)] if divisor:
            return a.times(1 / divisor)
        case "floor", [Line() as a], _:
            return a.plus(Line(slope=Fraction(0), rest=ranges.negate(UNIT)))
    return None
