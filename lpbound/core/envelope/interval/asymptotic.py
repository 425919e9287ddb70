"""A formula on a half-line (edge, ∞), where plain ranges would lose x·exp(−x) to ∞ · 0.

Put t = (x − origin) / (edge − origin), which runs from 1 to ∞. Each step is enclosed twice: by a range, and by
a range times a gauge exp(q (t − 1)) tᵖ. Gauges are pairs (q, p), and compare as their growth does. A step that
is close to a straight line is also enclosed as one, so that its growth can cancel.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from lpbound.base.numbers import Rational
from lpbound.core.envelope.interval import ranges
from lpbound.core.envelope.interval.lines import Line, line_of_polynomial, line_of_root, line_of_step
from lpbound.core.envelope.interval.ranges import (
    INF,
    POSITIVE,
    UNIT,
    Interval,
    around,
    ball,
    between,
    float_above,
)
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.steps import Step
from lpbound.core.polynomials.polynomial import Polynomial

# A steeper decay is weakened to this one, which is still a float.
_STEEPEST_DECAY = -1e300
# log t ≤ 6 t^(1/16), since the largest value of t^(−1/16) log t is 16/e = 5.89.
_LOG_FACTOR = 6
_LOG_POWER = Fraction(1, 16)


class _Gauge(NamedTuple):
    """The function exp(q (t − 1)) tᵖ, with the rate q and the power p."""

    rate: Fraction = Fraction(0)
    power: Fraction = Fraction(0)

    def times(self, other: _Gauge) -> _Gauge:
        return _Gauge(rate=self.rate + other.rate, power=self.power + other.power)

    def over(self, other: _Gauge) -> _Gauge:
        return _Gauge(rate=self.rate - other.rate, power=self.power - other.power)

    def inverse(self) -> _Gauge:
        return _Gauge(rate=-self.rate, power=-self.power)

    def supremum(self) -> arb:
        """Over t ≥ 1."""
        if self > _CONSTANT:
            return INF
        q, p = self.rate, self.power
        if p <= -q:
            return arb(1)
        # The peak is at t = −p/q, which lies beyond 1.
        log_peak = ball(p) * ball(-p / q).log() - ball(p + q)
        return log_peak.exp()

    def values(self) -> Interval:
        """Over t ≥ 1."""
        infimum = 1 / self.inverse().supremum()
        return ranges.meet(between(infimum, self.supremum()), POSITIVE)


_CONSTANT = _Gauge()
_LINEAR = _Gauge(power=Fraction(1))


class _Quantity(NamedTuple):
    """On the half-line it lies in `values`, and also in `factor` times `gauge`."""

    values: Interval
    factor: Interval
    gauge: _Gauge

    def over(self, gauge: _Gauge) -> Interval:
        """The range of the quantity divided by a gauge."""
        from_factor = ranges.multiply(self.factor, self.gauge.over(gauge).values())
        from_values = ranges.multiply(self.values, gauge.inverse().values())
        return ranges.meet(from_factor, from_values)


def _plain(values: Interval) -> _Quantity:
    return _Quantity(values=values, factor=values, gauge=_CONSTANT)


def _gauged(factor: Interval, gauge: _Gauge) -> _Quantity:
    return _Quantity(values=ranges.multiply(factor, gauge.values()), factor=factor, gauge=gauge)


def _number(value: Rational) -> _Quantity:
    return _plain(around(ball(value)))


def _faster_gauge(a: _Quantity, b: _Quantity) -> _Gauge:
    """Zero fits under any gauge, so its own does not count."""
    return max((each.gauge for each in (a, b) if each.values != ranges.ZERO), default=_CONSTANT)


def _add(a: _Quantity, b: _Quantity) -> _Quantity:
    gauge = _faster_gauge(a, b)
    factor = ranges.add(a.over(gauge), b.over(gauge))
    return _Quantity(values=ranges.add(a.values, b.values), factor=factor, gauge=gauge)


def _either(a: _Quantity, b: _Quantity) -> _Quantity:
    """A quantity that equals a at some points and b at the others."""
    gauge = _faster_gauge(a, b)
    return _gauged(ranges.hull(a.over(gauge), b.over(gauge)), gauge)


def _multiply(a: _Quantity, b: _Quantity) -> _Quantity:
    return _Quantity(
        values=ranges.multiply(a.values, b.values),
        factor=ranges.multiply(a.factor, b.factor),
        gauge=a.gauge.times(b.gauge),
    )


def _negate(a: _Quantity) -> _Quantity:
    return _multiply(a, _number(-1.0))


def _absolute(a: _Quantity) -> _Quantity:
    return _Quantity(values=ranges.absolute(a.values), factor=ranges.absolute(a.factor), gauge=a.gauge)


def _power(a: _Quantity, exponent: Fraction) -> _Quantity:
    exponent_range = around(ball(exponent))
    return _Quantity(
        values=ranges.power(a.values, exponent_range),
        factor=ranges.power(a.factor, exponent_range),
        gauge=_Gauge(rate=a.gauge.rate * exponent, power=a.gauge.power * exponent),
    )


def _exp(a: _Quantity, polynomial: Polynomial | None = None) -> _Quantity:
    """`polynomial` is the argument in powers of t − 1, if it is one."""
    if polynomial is not None and len(polynomial) == 2:
        height, slope = polynomial
        return _gauged(ranges.monotone("exp", around(ball(height))), _Gauge(rate=slope))
    powers = [Fraction(1)]
    if a.gauge.power > 0:
        powers.append(a.gauge.power)
    for p in powers:
        c = max(float_above(a.over(_Gauge(power=p)).high), _STEEPEST_DECAY)
        if c < 0:
            # The argument is at most c tᵖ, and tᵖ ≥ 1 + p log t.
            gauge = _Gauge(rate=Fraction(c)) if p == 1 else _Gauge(power=Fraction(c) * p)
            return _gauged(between(arb(0), arb(c).exp()), gauge)
    c = -float_above(ranges.negate(a.over(_LINEAR)).high)
    if 0 < c < math.inf:
        # The argument is at least c t.
        return _gauged(between(arb(c).exp(), INF), _Gauge(rate=Fraction(c)))
    return _plain(ranges.monotone("exp", a.values))


def _hyperbolic(name: str, a: _Quantity, polynomial: Polynomial | None) -> _Quantity:
    """sinh or cosh, from two exponentials."""
    negated = None if polynomial is None else tuple(-c for c in polynomial)
    first = _exp(a, polynomial)
    second = _exp(_negate(a), negated)
    if name == "sinh":
        second = _negate(second)
    return _multiply(_add(first, second), _number(0.5))


def _log(a: _Quantity) -> _Quantity:
    """log factor + q (t − 1) + p log t, where t − 1 lies between 0 and t, and log t below a small power."""
    t_minus_one = _gauged(UNIT, _LINEAR)
    log_t = _gauged(between(arb(0), arb(_LOG_FACTOR)), _Gauge(power=_LOG_POWER))
    result = _plain(ranges.monotone("log", a.factor))
    result = _add(result, _multiply(_number(a.gauge.rate), t_minus_one))
    return _add(result, _multiply(_number(a.gauge.power), log_t))


def _over_t(line: Line) -> Interval:
    """(slope · (t − 1) + rest)/t is a weighted mean of the slope and the rest."""
    return ranges.hull(around(ball(line.slope)), line.rest)


class HalfLine:
    """Polynomials on either side of a formula between `edge`, which must lie past `start`, and `stop`."""

    def __init__(self, f: Formula, start: Rational, edge: Rational, stop: Rational = math.inf) -> None:
        self.edge, self.stop = Fraction(edge), stop
        self.origin = Fraction(0 if edge > 0 else start)
        self.reach = self.edge - self.origin
        self.polynomial_steps = f.polynomial_steps
        quantities: list[_Quantity] = []
        lines: list[Line | None] = []
        for position, step in enumerate(f.program):
            quantity = self._enclose(position, step, [quantities[i] for i in step.args])
            if quantity.factor == ranges.WHOLE:
                # Its gauge says nothing, and would only spoil the steps that follow.
                quantity = _plain(quantity.values)
            line = self._line(position, step, quantities, lines)
            if line is not None and line.slope == 0 and line.rest.finite:
                # Its growth has cancelled.
                values = ranges.meet(quantity.values, line.rest)
                quantity = quantity._replace(values=values) if quantity.gauge <= _CONSTANT else _plain(values)
            elif line is not None and line.rest.finite and quantity.gauge == _LINEAR:
                quantity = quantity._replace(factor=ranges.meet(quantity.factor, _over_t(line)))
            elif line is None and quantity.values.finite:
                line = Line(slope=Fraction(0), rest=quantity.values)
            quantities.append(quantity)
            lines.append(line)
        self.result = quantities[-1]

    def piece(self, sign: int, degree: int, unit: float) -> list[float] | None:
        """The coefficients in (x − edge) / unit of a multiple of t^degree above sign · f; None if none is found."""
        factor = self.result.over(_Gauge(power=Fraction(degree)))
        multiple = factor.high if sign > 0 else ranges.negate(factor).high
        # The binomial expansion of t = 1 + slope · (x − edge) / unit.
        slope = ball(Fraction(unit) / self.reach)
        terms = [multiple * math.comb(degree, j) * slope**j for j in range(degree + 1)]
        coefficients = [float_above(around(term).high) for term in terms]
        return coefficients if all(map(math.isfinite, coefficients)) else None

    def most_over(self, other: HalfLine, sign: int) -> float:
        """A positive λ with sign · f ≤ λ g, or infinity. `other` is that of g, from the same edge."""
        gauge = other.result.gauge
        ours, theirs = self.result.over(gauge), other.result.over(gauge)
        most = ours.high if sign > 0 else ranges.negate(ours).high
        if not (most.is_finite() and theirs.low > 0):
            return math.inf
        return max(float_above(around(most / theirs.low).high), math.ulp(0.0))

    def outgrows(self, power: Fraction, sign: int) -> bool:
        """Whether sign · f is at least a positive multiple of t^power."""
        factor = self.result.over(_Gauge(power=power))
        return bool(factor.low > 0 if sign > 0 else factor.high < 0)

    def _line(
        self, position: int, step: Step, quantities: list[_Quantity], lines: list[Line | None]
    ) -> Line | None:
        polynomial = self._polynomial(position)
        if polynomial is not None:
            return line_of_polynomial(polynomial)
        if not step.args:
            return None
        a, argument = quantities[step.args[0]], self._polynomial(step.args[0])
        if step.op in ("log", "log1p"):
            a = _add(a, _number(1.0)) if step.op == "log1p" else a
            if a.gauge.power == 0 and a.factor.low > 0:
                return Line(slope=a.gauge.rate, rest=ranges.monotone("log", a.factor))
        if step.op == "sqrt" and argument is not None:
            return line_of_root(argument)
        constants = [self._polynomial(i) for i in step.args]
        return line_of_step(step.op, [lines[i] for i in step.args], constants)

    def _polynomial(self, position: int) -> Polynomial | None:
        """A step as a polynomial in t − 1, if it is one from the edge to the stop."""
        g = self.polynomial_steps[position]
        if g is None or (any(self.edge < b < self.stop for b in g.breaks) and not g.unbroken):
            return None
        return tuple(c * self.reach**j for j, c in enumerate(g.right_of(self.edge)))

    def _enclose(self, position: int, step: Step, args: list[_Quantity]) -> _Quantity:
        """One step, with the better of its plain range and the range that its gauge gives."""
        if step.op == "x":
            return _add(_gauged(around(ball(self.reach)), _LINEAR), _number(self.origin))
        polynomial = self._polynomial(position)
        if polynomial is not None and len(polynomial) <= 1:
            return _number(polynomial[0] if polynomial else Fraction(0))
        values = ranges.apply(step, [a.values for a in args])
        if values is ranges.UNDEFINED:
            return _plain(values)
        quantity = self._with_gauge(step, args)
        if quantity is None:
            quantity = _plain(values)
        return quantity._replace(values=ranges.meet(values, quantity.over(_CONSTANT)))

    def _with_gauge(self, step: Step, args: list[_Quantity]) -> _Quantity | None:
        """The step with its gauge; None where a plain range is all that is known."""
        match step.op, args:
            case "+", [a, b]:
                return _add(a, b)
            case "-", [a, b]:
                return _add(a, _negate(b))
            case "*", [a, b]:
                return _multiply(a, b)
            case "/", [a, b]:
                return _multiply(a, _power(b, Fraction(-1)))
            case "neg", [a]:
                return _negate(a)
            case "abs", [a]:
                return _absolute(a)
            case "floor", [a]:
                return _add(a, _plain(ranges.negate(UNIT)))
            case "sqrt", [a]:
                return _power(a, Fraction(1, 2))
            case "^", [a, b]:
                exponent = self._polynomial(step.args[1])
                if exponent is not None and len(exponent) == 1:
                    return _power(a, exponent[0])
                return _exp(_multiply(b, _log(a))) if a.values.low > 0 else None
            case "log", [a]:
                return _log(a)
            case "log1p", [a]:
                return _log(_add(a, _number(1.0)))
            case "erfc", [a] if a.values.low >= 0:
                # 0 ≤ erfc(a) ≤ exp(−a²) for a ≥ 0.
                square = _power(a, Fraction(2))
                return _multiply(_plain(UNIT), _exp(_negate(square)))
            case "exp", [a]:
                return _exp(a, self._polynomial(step.args[0]))
            case "expm1", [a]:
                return _add(_exp(a, self._polynomial(step.args[0])), _number(-1.0))
            case "sinh" | "cosh", [a]:
                return _hyperbolic(step.op, a, self._polynomial(step.args[0]))
            case "min" | "max" | "where", [*_, a, b]:
                position = ranges.chosen(step.op, [arg.values for arg in args])
                return _either(a, b) if position is None else args[position]
        return None
