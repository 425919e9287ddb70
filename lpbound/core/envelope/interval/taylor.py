"""A formula on one bounded cell: its range, and a Taylor polynomial with Lagrange's remainder."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from flint import arb, arb_poly, arb_series

from lpbound.base.numbers import Rational
from lpbound.core.envelope.interval import ranges
from lpbound.core.envelope.interval.ranges import DEGREE, ZERO, Interval, around, ball, between, point
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.functions import ELEMENTARY
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.program import ARITHMETIC, CHOICES, NONSMOOTH, Step, walk

# None stands for a step that may fail to be analytic on the cell.
_Series: TypeAlias = arb_series | None


@dataclass(frozen=True)
class TaylorModel:
    """Between `left` and `right` the formula lies in `values`.

    If it is analytic there, it is also within `remainder` of `taylor`, a polynomial in the coordinate v
    that runs from −1 to 1.
    """

    left: Fraction
    right: Fraction
    values: Interval
    taylor: arb_poly | None = None
    remainder: arb = field(default_factory=arb.pos_inf)

    def minus(self, piece: Sequence[Rational], origin: Rational, unit: float) -> Interval:
        """The range of the formula minus Σⱼ piece[j] ((x − origin) / unit)ʲ."""
        middle = (self.left + self.right) / 2 - Fraction(origin)
        radius = (self.right - self.left) / 2
        # The piece's coordinate, and then the piece, as polynomials in v.
        coordinate = arb_poly([ball(middle) / unit, ball(radius) / unit])
        given = arb_poly([ball(c) for c in piece])(coordinate)
        from_ranges = ranges.add(self.values, ranges.negate(_extent(given, arb(0))))
        if self.taylor is None:
            return from_ranges
        return ranges.meet(from_ranges, _extent(self.taylor - given, self.remainder))


def _extent(p: arb_poly, widening: arb) -> Interval:
    """The range of p on [−1, 1], widened on each side."""
    radius = widening
    for c in p.coeffs()[1:]:
        radius += abs(c).upper()
    return between(p[0] - radius, p[0] + radius)


class Expander:
    """Makes Taylor models of a formula, on cells that have none of its `cuts` strictly inside."""

    def __init__(self, f: Formula) -> None:
        self.program = f.program
        #: By position, the piecewise polynomial steps that jump, bend, or work out to constants.
        #: Their breaks are known exactly. Those of other steps are found by halving cells.
        self.exact: dict[int, Piecewise] = {}
        for i, (step, g) in enumerate(zip(f.program, f.polynomial_steps, strict=True)):
            if g is not None and (step.op in NONSMOOTH or (g.degree == 0 and step.args)):
                self.exact[i] = g
        self.cuts = sorted({b for g in self.exact.values() for b in g.breaks})
        self._models: dict[tuple[Rational, Rational, bool], TaylorModel] = {}

    def at(self, x: Rational) -> Interval:
        """The formula's value at one point."""
        return self._ranges(Fraction(x), Fraction(x))[-1]

    def model(self, left: Rational, right: Rational, *, expand: bool = True) -> TaylorModel:
        """The model on an open cell. Without `expand` it has only a range, which is much quicker."""
        key = left, right, expand
        if key not in self._models:
            self._models[key] = self._model(Fraction(left), Fraction(right), expand=expand)
        return self._models[key]

    def _model(self, left: Fraction, right: Fraction, *, expand: bool) -> TaylorModel:
        step_ranges = self._ranges(left, right)
        values = step_ranges[-1]
        plain = TaylorModel(left=left, right=right, values=values)
        if not expand or values.single:
            return plain
        middle, radius = ball((left + right) / 2), ball((right - left) / 2)
        # Lagrange's remainder is the next term of the series about some point of the cell.
        whole_cell = ball(left).union(ball(right))
        about_any_point = self._series(arb_series([whole_cell, radius]), left, step_ranges)[-1]
        if about_any_point is None or about_any_point.prec <= DEGREE + 1:
            return plain
        about_middle = self._series(arb_series([middle, radius]), left, step_ranges)[-1]
        if about_middle is None or about_middle.prec <= DEGREE:
            return plain
        return TaylorModel(
            left=left,
            right=right,
            values=values,
            taylor=arb_poly(about_middle.coeffs()[: DEGREE + 1]),
            remainder=abs(about_any_point[DEGREE + 1]).upper(),
        )

    def _ranges(self, left: Fraction, right: Fraction) -> list[Interval]:
        """The range of each step: on the open cell, or at the point if left = right."""

        def rule(step: Step, operands: list[Interval], earlier: list[Interval]) -> Interval:
            if len(earlier) in self.exact:
                return _polynomial_range(self.exact[len(earlier)], left, right)
            if step.op == "x":
                return between(ball(left), ball(right))
            values = ranges.apply(step, operands)
            if step.op == "/" and left < right and not values.finite and values is not ranges.UNDEFINED:
                return ranges.meet(values, self._zero_over_zero(step.args, left, right, earlier))
            return values

        return walk(self.program, rule)

    def _zero_over_zero(
        self, positions: tuple[int, ...], left: Fraction, right: Fraction, step_ranges: list[Interval]
    ) -> Interval:
        """Where a and b both vanish to order n at an end of the cell, a/b = a⁽ⁿ⁾(ξ) / b⁽ⁿ⁾(ζ) inside it."""

        def expand_both(x: arb) -> tuple[arb_series, arb_series] | None:
            series = self._series(arb_series([x, 1]), left, step_ranges)
            a, b = (series[i] for i in positions)
            if a is None or b is None or min(a.prec, b.prec) <= DEGREE:
                return None
            return a, b

        inside = expand_both(ball(left).union(ball(right)))
        if inside is None:
            return ranges.WHOLE
        numerator, denominator = inside
        for end in (left, right):
            at_end = expand_both(ball(end))
            n = 0 if at_end is None else _shared_zeros(*at_end)
            if n > 0:
                return around(numerator[n] / denominator[n])
        return ranges.WHOLE

    def _series(self, x: arb_series, left: Fraction, step_ranges: list[Interval]) -> list[_Series]:
        """Each step that has a range so far, as a power series; None unless it is surely analytic there."""

        def rule(step: Step, operands: list[_Series], earlier: list[_Series]) -> _Series:
            position = len(earlier)
            if position in self.exact:
                return _polynomial_series(self.exact[position], left, x)
            if step.op == "x":
                return x
            values = step_ranges[position]
            if values.single or not operands:
                return arb_series([values.low.union(values.high)])
            return _apply(step.op, operands, [step_ranges[i] for i in step.args])

        return walk(self.program[: len(step_ranges)], rule)


def _polynomial_range(g: Piecewise, left: Fraction, right: Fraction) -> Interval:
    """By Horner's rule, on an open cell with no break of g inside, or at a point."""
    coefficients = g.right_of(left) if left < right else (g.at(left),)
    distance = between(arb(0), ball(right - left))
    values = ZERO
    for c in reversed(coefficients):
        values = ranges.add(ranges.multiply(values, distance), point(c))
    return values


def _polynomial_series(g: Piecewise, left: Fraction, x: arb_series) -> arb_series:
    """The piece of g to the right of `left`, at the series x."""
    distance = x - ball(left)
    result = arb_series([])
    for c in reversed(g.right_of(left)):
        result = result * distance + ball(c)
    return result


def _shared_zeros(a: arb_series, b: arb_series) -> int:
    """How many of the first coefficients are exactly zero in both, up to DEGREE."""
    for j in range(DEGREE):
        if not (a[j].is_zero() and b[j].is_zero()):
            return j
    return DEGREE


def _apply(op: str, operands: list[_Series], operand_ranges: list[Interval]) -> _Series:
    """One operation on power series; None unless it is surely analytic over the operands' ranges."""
    if op in CHOICES:
        position = ranges.chosen(op, operand_ranges)
        return None if position is None else operands[position]
    analytic = [a for a in operands if a is not None]
    if len(analytic) < len(operands):
        return None
    first_range = operand_ranges[0]
    match op, analytic:
        case "+" | "-" | "*" | "neg", _:
            result: arb_series = ARITHMETIC[op](*analytic)
            return result
        case "abs", [a] if first_range.low >= 0:
            return a
        case "abs", [a] if first_range.high <= 0:
            return -a
        case "/", [a, b]:
            return _if_finite(_divide(a, b))
        case "^", [a, b]:
            return _if_finite(_power(a, b, operand_ranges[1]))
        case _, [a] if op in ELEMENTARY:
            with suppress(ValueError, ZeroDivisionError):  # FLINT's answer to a divisor that may be zero
                return _if_finite(ELEMENTARY[op].of_series(a, nonnegative=first_range.low >= 0))
    return None


def _if_finite(series: _Series) -> _Series:
    """Arb answers with NaN where its argument may touch a pole or a branch point."""
    return series if series is not None and all(c.is_finite() for c in series.coeffs()) else None


def _divide(a: arb_series, b: arb_series) -> arb_series | None:
    # A ball that holds zero is neither above it nor below it.
    return a / b if b[0] > 0 or b[0] < 0 else None


def _power(a: arb_series, b: arb_series, exponent_range: Interval) -> arb_series | None:
    n = ranges.whole_exponent(exponent_range)
    if n is None:
        return (b * a.log()).exp() if a[0] > 0 else None
    # Square and multiply, from the highest bit down.
    result = arb_series([1])
    for bit in f"{abs(n):b}":
        result = result * result
        if bit == "1":
            result = result * a
    return result if n >= 0 else _divide(arb_series([1]), result)
