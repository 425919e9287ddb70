"""A formula on one bounded cell: its range, and a Taylor polynomial with Lagrange's remainder."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce

from flint import arb, arb_poly, arb_series

from lpbound.envelope.interval import ranges
from lpbound.envelope.interval.ranges import DEGREE, ZERO, Range, around, ball, between
from lpbound.model.payoffs.formula import Formula
from lpbound.model.spline import Rational

_ROUGH = ("abs", "floor", "min", "max", "where", "<", "<=", "==")
_ARITHMETIC: dict[str, Callable[..., arb_series]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
}


@dataclass(frozen=True)
class Model:
    """Between `left` and `right` the formula lies in `values`.

    If it is analytic there, it is also within `remainder` of `taylor`, a polynomial in the coordinate v
    that runs from −1 to 1.
    """

    left: Fraction
    right: Fraction
    values: Range
    taylor: arb_poly | None = None
    remainder: arb = field(default_factory=arb.pos_inf)

    def minus(self, piece: Sequence[Rational], origin: Rational, unit: float) -> Range:
        """The range of the formula minus Σⱼ piece[j] ((x − origin) / unit)ʲ."""
        middle, radius = (self.left + self.right) / 2 - Fraction(origin), (self.right - self.left) / 2
        u = arb_poly([ball(middle) / unit, ball(radius) / unit])
        given = arb_poly([ball(c) for c in piece])(u)
        found = ranges.add(self.values, ranges.negate(_extent(given, arb(0))))
        if self.taylor is None:
            return found
        return ranges.meet(found, _extent(self.taylor - given, self.remainder))


def _extent(p: arb_poly, spread: arb) -> Range:
    """The range of p on [−1, 1], widened by `spread`."""
    spread = sum((abs(c).upper() for c in p.coeffs()[1:]), spread)
    return between(p[0] - spread, p[0] + spread)


class Expander:
    """Makes models of a formula, on cells that have none of its `cuts` strictly inside."""

    def __init__(self, f: Formula) -> None:
        self.program = f.program
        # Jumps and kinks of piecewise polynomials are known exactly. The others are closed in on.
        self.exact = {
            i: g
            for i, (step, g) in enumerate(zip(f.program, f.polynomial_steps, strict=True))
            if g is not None and (step.op in _ROUGH or (g.degree == 0 and step.args))
        }
        self.cuts = sorted({b for g in self.exact.values() for b in g.breaks})

    def at(self, x: Rational) -> Range:
        return self._ranges(Fraction(x), Fraction(x))[-1]

    def model(self, left: Rational, right: Rational, *, expand: bool = True) -> Model:
        left, right = Fraction(left), Fraction(right)
        found = self._ranges(left, right)
        if expand and not found[-1].single:
            middle, radius = ball((left + right) / 2), ball((right - left) / 2)
            anywhere = self._series(arb_series([ball(left).union(ball(right)), radius]), left, found)[-1]
            if anywhere is not None and anywhere.prec > DEGREE + 1:
                centre = self._series(arb_series([middle, radius]), left, found)[-1]
                if centre is not None and centre.prec > DEGREE:
                    taylor = arb_poly(centre.coeffs()[: DEGREE + 1])
                    return Model(left, right, found[-1], taylor, abs(anywhere[DEGREE + 1]).upper())
        return Model(left, right, found[-1])

    def _ranges(self, left: Fraction, right: Fraction) -> list[Range]:
        """Of each step: on the open cell, or at the point if left = right."""
        found: list[Range] = []
        for i, step in enumerate(self.program):
            args = [found[j] for j in step.args]
            if (g := self.exact.get(i)) is not None:
                t, value = between(arb(0), ball(right - left)), ZERO
                for c in reversed(g.right_of(left) if left < right else (g.at(left),)):
                    value = ranges.add(ranges.multiply(value, t), around(ball(c)))
            elif step.op == "x":
                value = between(ball(left), ball(right))
            else:
                value = ranges.apply(step, args)
                if step.op == "/" and left < right and not value.finite and value is not ranges.UNDEFINED:
                    value = ranges.meet(value, self._zero_over_zero(step.args, left, right, found))
            found.append(value)
        return found

    def _zero_over_zero(
        self, args: tuple[int, ...], left: Fraction, right: Fraction, found: list[Range]
    ) -> Range:
        """Where a and b both vanish to order n at an end of the cell, a/b = a⁽ⁿ⁾(ξ) / b⁽ⁿ⁾(ζ) inside it."""

        def expansions(x: arb) -> list[arb_series]:
            series = self._series(arb_series([x, 1]), left, found)
            return [s for i in args if (s := series[i]) is not None and s.prec > DEGREE]

        inside = expansions(ball(left).union(ball(right)))
        for end in (left, right) if len(inside) == 2 else ():
            if len(there := expansions(ball(end))) == 2:
                n = next((j for j in range(DEGREE) if not all(s[j].is_zero() for s in there)), DEGREE)
                if n:
                    return around(inside[0][n] / inside[1][n])
        return ranges.WHOLE

    def _series(self, x: arb_series, left: Fraction, found: list[Range]) -> list[arb_series | None]:
        """Each step that `found` covers, as a power series; None unless it is surely analytic there."""
        series: list[arb_series | None] = []
        for i, (step, values) in enumerate(zip(self.program, found, strict=False)):
            args, known = [series[j] for j in step.args], [found[j] for j in step.args]
            result: arb_series | None = None
            if (g := self.exact.get(i)) is not None:
                result, t = arb_series([]), x - ball(left)
                for c in reversed(g.right_of(left)):
                    result = result * t + ball(c)
            elif step.op == "x":
                result = x
            elif values.single or not args:
                result = arb_series([values.low.union(values.high)])
            elif step.op in ("min", "max", "where"):
                pick = ranges.chosen(step.op, known)
                result = None if pick is None else args[pick]
            elif len(given := [a for a in args if a is not None]) == len(args):
                result = _smooth(step.op, given, known)
            series.append(result)
        return series


def _smooth(op: str, args: list[arb_series], known: list[Range]) -> arb_series | None:
    a, b = args[0], args[-1]
    result: arb_series | None
    match op:
        case "+" | "-" | "*" | "neg":
            return _ARITHMETIC[op](*args)
        case "abs":
            return a if known[0].low >= 0 else -a if known[0].high <= 0 else None
        case "floor" | "<" | "<=" | "==":
            return None
        case "/":
            result = _divide(a, b)
        case "^":
            n = ranges.whole_exponent(known[1])
            result = (b * a.log()).exp() if n is None and a[0] > 0 else None if n is None else _power(a, n)
        case "expm1":
            result = a.exp() - 1
        case "log1p":
            result = (a + 1).log()
        case "sinh" | "cosh":
            result = (a.exp() + (-a).exp() * (1 if op == "cosh" else -1)) / 2
        case "tanh":
            sign = 1 if known[0].low >= 0 else -1
            small = (a * (-2 * sign)).exp()
            result = _divide((1 - small) * sign, 1 + small)
        case _:
            result = getattr(a, op)()
    # Arb answers with NaN where its argument may touch a pole or a branch point.
    return result if result is not None and all(c.is_finite() for c in result.coeffs()) else None


def _divide(a: arb_series, b: arb_series) -> arb_series | None:
    return a / b if b[0] > 0 or b[0] < 0 else None


def _power(a: arb_series, n: int) -> arb_series | None:
    result = reduce(lambda p, bit: p * p * a if bit == "1" else p * p, f"{abs(n):b}", arb_series([1]))
    return result if n >= 0 else _divide(arb_series([1]), result)
