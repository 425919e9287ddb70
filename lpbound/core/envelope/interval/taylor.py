"""A formula on one bounded cell: its range, and a Taylor polynomial with Lagrange's remainder."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from flint import arb, arb_poly, arb_series

from lpbound.base.numbers import Rational
from lpbound.core.envelope.interval import ranges
from lpbound.core.envelope.interval.ranges import DEGREE, ZERO, Interval, around, ball, between
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.piecewise import Piecewise

# The operations that can make a jump or a kink.
_ROUGH = ("abs", "floor", "min", "max", "where", "<", "<=", "==")
_ARITHMETIC: dict[str, Callable[..., arb_series]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
}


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
    """Makes models of a formula, on cells that have none of its `cuts` strictly inside."""

    def __init__(self, f: Formula) -> None:
        self.program = f.program
        #: By position, the piecewise polynomial steps that jump, bend, or work out to constants.
        #: Their breaks are known exactly. Those of other steps are closed in on.
        self.exact: dict[int, Piecewise] = {}
        for i, (step, g) in enumerate(zip(f.program, f.polynomial_steps, strict=True)):
            if g is not None and (step.op in _ROUGH or (g.degree == 0 and step.args)):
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
        """Of each step: on the open cell, or at the point if left = right."""
        step_ranges: list[Interval] = []
        for i, step in enumerate(self.program):
            if i in self.exact:
                values = _polynomial_range(self.exact[i], left, right)
            elif step.op == "x":
                values = between(ball(left), ball(right))
            else:
                values = ranges.apply(step, [step_ranges[j] for j in step.args])
                if step.op == "/" and left < right and not values.finite and values is not ranges.UNDEFINED:
                    values = ranges.meet(values, self._zero_over_zero(step.args, left, right, step_ranges))
            step_ranges.append(values)
        return step_ranges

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

    def _series(self, x: arb_series, left: Fraction, step_ranges: list[Interval]) -> list[arb_series | None]:
        """Each step that has a range so far, as a power series; None unless it is surely analytic there."""
        series: list[arb_series | None] = []
        for i, (step, values) in enumerate(zip(self.program, step_ranges, strict=False)):
            args = [series[j] for j in step.args]
            arg_ranges = [step_ranges[j] for j in step.args]
            result: arb_series | None
            if i in self.exact:
                result = _polynomial_series(self.exact[i], left, x)
            elif step.op == "x":
                result = x
            elif values.single or not args:
                result = arb_series([values.low.union(values.high)])
            elif step.op in ("min", "max", "where"):
                position = ranges.chosen(step.op, arg_ranges)
                result = None if position is None else args[position]
            else:
                analytic = [a for a in args if a is not None]
                result = _operate(step.op, analytic, arg_ranges) if len(analytic) == len(args) else None
            series.append(result)
        return series


def _polynomial_range(g: Piecewise, left: Fraction, right: Fraction) -> Interval:
    """By Horner's rule, on an open cell with no break of g inside, or at a point."""
    coefficients = g.right_of(left) if left < right else (g.at(left),)
    distance = between(arb(0), ball(right - left))
    values = ZERO
    for c in reversed(coefficients):
        values = ranges.add(ranges.multiply(values, distance), around(ball(c)))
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


def _operate(op: str, args: list[arb_series], arg_ranges: list[Interval]) -> arb_series | None:
    """One operation on power series; None unless it is surely analytic over the arguments' ranges."""
    a, b = args[0], args[-1]
    result: arb_series | None
    match op:
        case "+" | "-" | "*" | "neg":
            return _ARITHMETIC[op](*args)
        case "abs":
            if arg_ranges[0].low >= 0:
                return a
            return -a if arg_ranges[0].high <= 0 else None
        case "floor" | "<" | "<=" | "==":
            return None
        case "/":
            result = _divide(a, b)
        case "^":
            result = _power(a, b, arg_ranges[1])
        case "expm1":
            result = a.exp() - 1
        case "log1p":
            result = (a + 1).log()
        case "sinh" | "cosh":
            sign = 1 if op == "cosh" else -1
            result = (a.exp() + (-a).exp() * sign) / 2
        case "tanh":
            # Through exp(−2|a|), which stays small however large a is.
            sign = 1 if arg_ranges[0].low >= 0 else -1
            small = (a * (-2 * sign)).exp()
            result = _divide((1 - small) * sign, 1 + small)
        case _:
            result = getattr(a, op)()
    # Arb answers with NaN where its argument may touch a pole or a branch point.
    if result is None or not all(c.is_finite() for c in result.coeffs()):
        return None
    return result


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
