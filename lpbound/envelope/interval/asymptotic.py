"""A formula on a half-line (edge, ∞), where plain ranges would lose x·exp(−x) to ∞ · 0.

Put t = (x − origin) / (edge − origin), which runs from 1 to ∞. Each step is enclosed twice: by a range, and by
a range times a gauge exp(q (t − 1)) tᵖ. Gauges are pairs (q, p), and compare as their growth does.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from flint import arb

from lpbound.envelope.interval import ranges
from lpbound.envelope.interval.ranges import INF, POSITIVE, UNIT, Range, around, ball, between, float_above
from lpbound.model.payoffs.formula import Formula
from lpbound.model.polynomial import Polynomial
from lpbound.model.spline import Rational

_Gauge: TypeAlias = tuple[Fraction, Fraction]
_0, _1 = Fraction(0), Fraction(1)


def _supremum(q: Fraction, p: Fraction) -> arb:
    """Of the gauge, which peaks at t = −p/q."""
    if (q, p) > (_0, _0):
        return INF
    return (ball(p) * ball(-p / q).log() - ball(p + q)).exp() if p > -q else arb(1)


def _span(q: Fraction, p: Fraction) -> Range:
    return ranges.meet(between(1 / _supremum(-q, -p), _supremum(q, p)), POSITIVE)


class _Far(NamedTuple):
    values: Range
    factor: Range
    gauge: _Gauge = (_0, _0)

    def under(self, q: Fraction, p: Fraction) -> Range:
        """The range of the quantity divided by the gauge (q, p)."""
        scaled = ranges.multiply(self.factor, _span(self.gauge[0] - q, self.gauge[1] - p))
        return ranges.meet(scaled, ranges.multiply(self.values, _span(-q, -p)))


def _plain(values: Range) -> _Far:
    return _Far(values, values)


def _gauged(factor: Range, q: Fraction, p: Fraction) -> _Far:
    return _Far(ranges.multiply(factor, _span(q, p)), factor, (q, p))


def _number(value: Rational) -> _Far:
    return _plain(around(ball(value)))


def _common(a: _Far, b: _Far) -> tuple[Range, Range, _Gauge]:
    """Both under the faster gauge. Zero fits under any."""
    gauge = max((c.gauge for c in (a, b) if c.values != ranges.ZERO), default=(_0, _0))
    return a.under(*gauge), b.under(*gauge), gauge


def _add(a: _Far, b: _Far) -> _Far:
    first, second, gauge = _common(a, b)
    return _Far(ranges.add(a.values, b.values), ranges.add(first, second), gauge)


def _multiply(a: _Far, b: _Far) -> _Far:
    gauge = (a.gauge[0] + b.gauge[0], a.gauge[1] + b.gauge[1])
    return _Far(ranges.multiply(a.values, b.values), ranges.multiply(a.factor, b.factor), gauge)


def _negate(a: _Far) -> _Far:
    return _multiply(a, _number(-1.0))


def _power(a: _Far, c: Fraction) -> _Far:
    values, factor = (ranges.power(part, around(ball(c))) for part in (a.values, a.factor))
    return _Far(values, factor, (a.gauge[0] * c, a.gauge[1] * c))


def _exp(a: _Far, line: Polynomial | None = None) -> _Far:
    """`line` is the argument as α + β (t − 1), if it is one."""
    if line is not None:
        return _gauged(ranges.monotone("exp", around(ball(line[0]))), line[1], _0)
    for p in (_1, *([a.gauge[1]] if a.gauge[1] > 0 else [])):
        if (most := max(float_above(a.under(_0, p).high), -1e300)) < 0:
            # The argument is at most c tᵖ with c < 0, and tᵖ ≥ 1 + p log t.
            factor, c = between(arb(0), arb(most).exp()), Fraction(most)
            return _gauged(factor, c, _0) if p == 1 else _gauged(factor, _0, c * p)
    return _plain(ranges.monotone("exp", a.values))


def _log(a: _Far) -> _Far:
    """log factor + q (t − 1) + p log t, where t − 1 ≤ t and log t ≤ 6 t^(1/16)."""
    result = _plain(ranges.monotone("log", a.factor))
    terms = _gauged(UNIT, _0, _1), _gauged(between(arb(0), arb(6)), _0, Fraction(1, 16))
    for weight, term in zip(a.gauge, terms, strict=True):
        result = _add(result, _multiply(_number(weight), term))
    return result


class HalfLine:
    """Polynomials on either side of a formula beyond `edge`, which must lie past `start`."""

    def __init__(self, f: Formula, start: float, edge: Rational) -> None:
        self.edge, origin = Fraction(edge), Fraction(0 if edge > 0 else start)
        self.reach = self.edge - origin
        self.polynomials = f.polynomial_steps
        found: list[_Far] = []
        for i, step in enumerate(f.program):
            args = [found[j] for j in step.args]
            if step.op == "x":
                far = _add(_gauged(around(ball(self.reach)), _0, _1), _number(origin))
            elif (piece := self._piece(i)) is not None and len(piece) <= 1:
                far = _number(piece[0] if piece else _0)
            elif (values := ranges.apply(step, [a.values for a in args])) is ranges.UNDEFINED:
                far = _plain(values)
            else:
                far = self._step(step.op, args, step.args) or _plain(values)
                far = far._replace(values=ranges.meet(values, far.under(_0, _0)))
            found.append(far if far.factor != ranges.WHOLE else _plain(far.values))
        self.result = found[-1]

    def piece(self, sign: int, degree: int, unit: float) -> list[float] | None:
        """The coefficients in (x − edge) / unit of a multiple of t^degree above sign · f; None if none is found."""
        factor = self.result.under(_0, Fraction(degree))
        most = (factor if sign > 0 else ranges.negate(factor)).high
        step = ball(Fraction(unit) / self.reach)
        terms = (around(most * math.comb(degree, j) * step**j) for j in range(degree + 1))
        coefficients = [float_above(term.high) for term in terms]
        return coefficients if all(map(math.isfinite, coefficients)) else None

    def _piece(self, position: int) -> Polynomial | None:
        """A step as a polynomial in t − 1, if it is one on the whole half-line."""
        g = self.polynomials[position]
        if g is None or (g.breaks[-1] > self.edge and not g.unbroken):
            return None
        return tuple(c * self.reach**j for j, c in enumerate(g.right_of(self.edge)))

    def _step(self, op: str, args: list[_Far], positions: tuple[int, ...]) -> _Far | None:
        """The step with its gauge; None where a plain range is all that is known."""
        match op, args:
            case "+", [a, b]:
                return _add(a, b)
            case "-", [a, b]:
                return _add(a, _negate(b))
            case "*", [a, b]:
                return _multiply(a, b)
            case "/", [a, b]:
                return _multiply(a, _power(b, -_1))
            case "neg", [a]:
                return _negate(a)
            case "abs", [a]:
                return _Far(ranges.absolute(a.values), ranges.absolute(a.factor), a.gauge)
            case "floor", [a]:
                return _add(a, _plain(ranges.negate(UNIT)))
            case "sqrt", [a]:
                return _power(a, Fraction(1, 2))
            case "^", [a, _] if (c := self._piece(positions[1])) is not None and len(c) == 1:
                return _power(a, c[0])
            case "^", [a, b] if a.values.low > 0:
                return _exp(_multiply(b, _log(a)))
            case "log", [a]:
                return _log(a)
            case "log1p", [a]:
                return _log(_add(a, _number(1.0)))
            case "erfc", [a] if a.values.low >= 0:
                return _multiply(_plain(UNIT), _exp(_negate(_power(a, 2 * _1))))
            case "exp" | "expm1" | "sinh" | "cosh", [a]:
                line = self._piece(positions[0])
                line = line if line is not None and len(line) == 2 else None
                up = _exp(a, line)
                if op in ("exp", "expm1"):
                    return up if op == "exp" else _add(up, _number(-1.0))
                down = _exp(_negate(a), line and (-line[0], -line[1]))
                return _multiply(_add(up, down if op == "cosh" else _negate(down)), _number(0.5))
            case "min" | "max" | "where", [*_, a, b]:
                if (pick := ranges.chosen(op, [arg.values for arg in args])) is not None:
                    return args[pick]
                first, second, gauge = _common(a, b)
                return _gauged(ranges.hull(first, second), *gauge)
        return None
