"""A formula on one bounded cell: its range, and a Taylor polynomial with Lagrange's remainder."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias

from flint import arb, arb_poly, arb_series

from lpbound.base.numbers import Rational
from lpbound.base.rationals import rational
from lpbound.core.envelope.interval import ranges
from lpbound.core.envelope.interval.asymptotic import Zero, towards_a_point
from lpbound.core.envelope.interval.ranges import DEGREE, ZERO, Interval, around, ball, between, point
from lpbound.core.envelope.types import Domain
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.functions import ELEMENTARY
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.program import ARITHMETIC, CHOICES, NONSMOOTH, Step, walk

# None stands for a step that may fail to be analytic on the cell.
_Series: TypeAlias = arb_series | None
# A limit is taken on a cell this share of a float's step wide, whose ends the balls still hold exactly.
_BESIDE = Fraction(1, 2**60)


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
    _differences: dict[Any, Interval] = field(default_factory=dict, compare=False, repr=False)

    def minus(self, higher: tuple[Rational, ...], origin: Rational, unit: float) -> Interval:
        """The range of the formula minus Σⱼ higher[j − 1] ((x − origin) / unit)ʲ. Both sides of a cell share it."""
        if not higher and self.taylor is None:
            return self.values
        key = higher, origin, unit
        if key not in self._differences:
            left, right = rational(self.left), rational(self.right)
            middle, radius = (left + right) / 2 - rational(origin), (right - left) / 2
            # The piece's coordinate, and then the piece, as polynomials in v.
            coordinate = arb_poly([arb(middle) / unit, arb(radius) / unit])
            given = arb_poly([arb(0), *map(ball, higher)])(coordinate)
            found = ranges.add(self.values, ranges.negate(_extent(given, arb(0))))
            if self.taylor is not None:
                found = ranges.meet(found, _extent(self.taylor - given, self.remainder))
            self._differences[key] = found
        return self._differences[key]


def _extent(p: arb_poly, widening: arb) -> Interval:
    """The range of p on [−1, 1], widened on each side."""
    radius = sum(map(abs, p.coeffs()[1:]), widening).upper()
    return between(p[0] - radius, p[0] + radius)


class Expander:
    """Makes Taylor models of a formula, on cells that have none of its `cuts` strictly inside."""

    def __init__(self, f: Formula, domain: Domain | None = None) -> None:
        self.f, self.program = f, f.program
        #: The ends of the domain, each with the direction of its inside.
        self._inwards = {} if domain is None else domain.inwards
        #: By position, the piecewise polynomial steps that jump, bend, or work out to constants.
        #: Their breaks are known exactly. Those of other steps are found by halving cells.
        self.exact: dict[int, Piecewise] = {}
        for i, (step, g) in enumerate(zip(f.program, f.polynomial_steps, strict=True)):
            if g is not None and (step.op in NONSMOOTH or (g.degree == 0 and step.args)):
                self.exact[i] = g
        self.cuts = sorted({b for g in self.exact.values() for b in g.breaks})
        #: By position, the ranges of the steps that are one rational everywhere.
        self._constants = {
            i: point(g.points[0])
            for i, g in enumerate(f.polynomial_steps)
            if g and g.unbroken and not g.degree
        }
        self._models: dict[tuple[Rational, Rational, bool], TaylorModel] = {}
        self._values: dict[Rational, Interval] = {}

    def at(self, x: Rational) -> Interval:
        """The formula's value at one point. At an end of the domain, a step that has none takes its limit."""
        if x not in self._values:
            self._values[x] = self._at(x)
        return self._values[x]

    def _at(self, x: Rational) -> Interval:
        here = Fraction(x)
        plain = self._plain_ranges(here, here)
        if x not in self._inwards or all(values.finite for values in plain):
            return plain[-1]
        beside = self._ranges(*self._cell_beside(here, self._inwards[x]))

        def rule(step: Step, operands: list[Interval], earlier: list[Interval]) -> Interval:
            position = len(earlier)
            if position in self.exact or not operands:
                return plain[position]
            values = ranges.apply(step, operands)
            return beside[position] if not values.finite or _is_indeterminate(step.op, operands) else values

        return walk(self.program, rule)[-1]

    def _cell_beside(self, end: Fraction, inwards: int) -> tuple[Fraction, Fraction]:
        """So narrow that the range on it is all but the limit at the end."""
        width = Fraction(math.ulp(end)) * _BESIDE
        width = min([width, *(abs(cut - end) for cut in self.cuts if inwards * (cut - end) > 0)])
        return (end, end + width) if inwards > 0 else (end - width, end)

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
        low, high = rational(left), rational(right)
        middle, radius = arb((low + high) / 2), arb((high - low) / 2)
        # Lagrange's remainder is the next term of the series about some point of the cell.
        whole_cell = arb(low).union(arb(high))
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
        """The range of each step on an open cell. If one is infinite, a pole at an end may cancel in a later step."""
        found = self._plain_ranges(left, right)
        for end in (left, right):
            is_singular = not all(values.finite for values in found)
            if is_singular and not all(values.finite for values in self._plain_ranges(end, end)):
                found = towards_a_point(self.f, *self._zeros_at(end, left, right, found), found)
        return found

    def _zeros_at(
        self, end: Fraction, left: Fraction, right: Fraction, step_ranges: list[Interval]
    ) -> tuple[list[Zero | None], list[Zero | None]]:
        """For each step that is analytic on the cell, its zero at an end; and the same for each step's logarithm."""
        across = ball(right - left if end == left else left - right)
        at_end = self._series(arb_series([ball(end), across]), left, step_ranges)
        inside = self._series(arb_series([ball(left).union(ball(right)), across]), left, step_ranges)
        pairs = list(zip(at_end, inside, strict=True))
        return [_zero(a, b) for a, b in pairs], [_zero(_log(a), _log(b)) for a, b in pairs]

    def _plain_ranges(self, left: Fraction, right: Fraction) -> list[Interval]:
        """The range of each step: on the open cell, or at the point if left = right."""

        def rule(step: Step, operands: list[Interval], earlier: list[Interval]) -> Interval:
            if len(earlier) in self._constants:
                return self._constants[len(earlier)]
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
            if position in self.exact and position not in self._constants:
                return _polynomial_series(self.exact[position], left, x)
            if step.op == "x":
                return x
            values = step_ranges[position]
            if values.single or not operands or position in self._constants:
                return arb_series([values.low.union(values.high)])
            return _apply(step.op, operands, [step_ranges[i] for i in step.args])

        return walk(self.program[: len(step_ranges)], rule)


def _zero(at_end: _Series, inside: _Series) -> Zero | None:
    """From the series about the end and about any point of the cell, by Taylor's theorem."""
    if at_end is None or inside is None or min(at_end.prec, inside.prec) <= DEGREE:
        return None
    order = _shared_zeros(at_end, at_end)
    return Zero(factor=around(inside[order]), order=order)


def _log(a: _Series) -> _Series:
    return _if_finite(a.log()) if a is not None and a[0] > 0 else None


def _is_indeterminate(op: str, operands: list[Interval]) -> bool:
    """Whether the operation may be one like 0 · ∞ or 0/0, whose limit does not follow from those of its operands."""
    may_divide_by_zero = op == "/" and operands[1].low <= 0 <= operands[1].high
    return may_divide_by_zero or (op in ("*", "/", "^") and not all(a.finite for a in operands))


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
