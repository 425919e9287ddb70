"""A formula on a half-line (edge, ∞), where plain ranges would lose x·exp(−x) to ∞ · 0.

Put t = (x − origin) / (edge − origin), which runs from 1 to ∞. Each step is enclosed twice: by a range, and by
a range times a gauge function exp(q (t − 1)) tᵖ.

A step that keeps close to a straight line is also enclosed as one. Its slope is exact, so the growth of
log(1 + exp(x)) − x or of x − floor(x) cancels.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

from flint import arb

from lpbound.base.numbers import Rational
from lpbound.core.envelope.interval import ranges
from lpbound.core.envelope.interval.ranges import (
    INF,
    NONNEGATIVE,
    UNIT,
    Interval,
    ball,
    between,
    float_above,
    point,
)
from lpbound.core.gauge import CONSTANT, LINEAR, LOG_UNIT, Gauge, whole_power
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.functions import ELEMENTARY
from lpbound.core.payoffs.program import ARITHMETIC, CHOICES, Step, walk
from lpbound.core.polynomials.polynomial import Polynomial

# A steeper decay is weakened to this one, which is still a float.
_STEEPEST_DECAY = -1e300


def supremum(gauge: Gauge) -> arb:
    """A ball that holds at least the supremum over t ≥ 1."""
    if gauge > CONSTANT:
        return INF
    # The logarithm of a gauge is at least 1, and at most t^(1/16).
    q, p = gauge.rate, gauge.power + max(gauge.log, Fraction(0)) / LOG_UNIT
    if p <= -q:
        return arb(1)
    if q:
        # The peak is at t = −p/q, which lies beyond 1.
        return (ball(p) * ball(-p / q).log() - ball(p + q)).exp()
    # The power falls, but only slowly. The peak is where the logarithm has this value.
    peak = -gauge.log / (LOG_UNIT * gauge.power)
    return (ball(gauge.power * LOG_UNIT * (peak - 1)) + ball(gauge.log) * ball(peak).log()).exp()


@lru_cache(maxsize=256)
def range_of(gauge: Gauge) -> Interval:
    """The range over t ≥ 1."""
    infimum = 1 / supremum(gauge.to_the(-1))
    return ranges.meet(between(infimum, supremum(gauge)), NONNEGATIVE)


class _Asymptote(NamedTuple):
    """The claim that a quantity minus slope · (t − 1) lies in `rest`."""

    slope: Fraction
    rest: Interval

    def times(self, factor: Fraction) -> _Asymptote:
        return _Asymptote(slope=self.slope * factor, rest=ranges.multiply(self.rest, point(factor)))

    def plus(self, other: _Asymptote) -> _Asymptote:
        return _Asymptote(slope=self.slope + other.slope, rest=ranges.add(self.rest, other.rest))

    def over_t(self) -> Interval:
        """(slope · (t − 1) + rest)/t is a weighted mean of the slope and the rest."""
        return ranges.hull(point(self.slope), self.rest)


def _asymptote_of_polynomial(polynomial: Polynomial) -> _Asymptote | None:
    if len(polynomial) > 2:
        return None
    height, slope = (*polynomial, Fraction(0), Fraction(0))[:2]
    return _Asymptote(slope=slope, rest=point(height))


def _asymptote_of_root(polynomial: Polynomial) -> _Asymptote | None:
    """That of √(c + bu + a²u²) for a rational a, where u = t − 1.

    With h = b/2a > 0 and d = c − h², the root is √((h + au)² + d). It differs from h + au by d over the sum
    of the two, and that sum is at least h.
    """
    if len(polynomial) != 3 or min(polynomial) <= 0:
        return None
    c, b, square = polynomial
    a = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
    if a * a != square:
        return None
    h = b / (2 * a)
    excess = ranges.hull(ranges.ZERO, point((c - h * h) / h))
    return _Asymptote(slope=a, rest=ranges.add(point(h), excess))


@dataclass(frozen=True)
class Growth:
    """A quantity on the half-line. It lies in `values`, and also in `factor` times `gauge`.

    It is a kind of number: its operators and methods enclose their results, and accept a rational as an operand.
    """

    values: Interval
    factor: Interval
    gauge: Gauge
    asymptote: _Asymptote | None = None
    #: The quantity itself in powers of t − 1, if it is known to be a polynomial.
    polynomial: Polynomial | None = None

    @property
    def constant(self) -> Fraction | None:
        """The quantity itself, if it is known to be a rational other than zero."""
        return self.polynomial[0] if self.polynomial is not None and len(self.polynomial) == 1 else None

    def over(self, gauge: Gauge) -> Interval:
        """The range of the quantity divided by a gauge."""
        from_factor = ranges.multiply(self.factor, range_of(self.gauge.over(gauge)))
        from_values = ranges.multiply(self.values, range_of(gauge.to_the(-1)))
        return ranges.meet(from_factor, from_values)

    def __add__(self, other: Growth | Rational) -> Growth:
        a, b = self, _as_growth(other)
        gauge = _faster_gauge(a, b)
        return Growth(
            values=ranges.add(a.values, b.values),
            factor=ranges.add(a.over(gauge), b.over(gauge)),
            gauge=gauge,
            asymptote=a.asymptote.plus(b.asymptote) if a.asymptote and b.asymptote else None,
        )

    def __mul__(self, other: Growth | Rational) -> Growth:
        a, b = self, _as_growth(other)
        return Growth(
            values=ranges.multiply(a.values, b.values),
            factor=ranges.multiply(a.factor, b.factor),
            gauge=a.gauge.times(b.gauge),
            asymptote=a._asymptote_times(b.constant) or b._asymptote_times(a.constant),
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Growth:
        polynomial = None if self.polynomial is None else tuple(-c for c in self.polynomial)
        return replace(self * -1, asymptote=self._asymptote_times(Fraction(-1)), polynomial=polynomial)

    def __sub__(self, other: Growth | Rational) -> Growth:
        return self + -other

    def __rsub__(self, other: Rational) -> Growth:
        return -self + other

    def __truediv__(self, other: Growth | Rational) -> Growth:
        divisor = _as_growth(other)
        reciprocal = 1 / divisor.constant if divisor.constant else None
        return replace(self * divisor**-1, asymptote=self._asymptote_times(reciprocal))

    def __rtruediv__(self, other: Rational) -> Growth:
        return self**-1 * other

    def __pow__(self, exponent: Rational) -> Growth:
        k, exponent_range = Fraction(exponent), point(exponent)
        return Growth(
            values=ranges.power(self.values, exponent_range),
            factor=ranges.power(self.factor, exponent_range),
            gauge=self.gauge.to_the(k),
        )

    def __abs__(self) -> Growth:
        return Growth(
            values=ranges.absolute(self.values), factor=ranges.absolute(self.factor), gauge=self.gauge
        )

    def _asymptote_times(self, factor: Fraction | None) -> _Asymptote | None:
        return None if self.asymptote is None or factor is None else self.asymptote.times(factor)

    def or_nearer_zero(self) -> Growth:
        """Any quantity that lies between zero and this one."""
        return self * _in_range(UNIT)

    def sqrt(self) -> Growth:
        asymptote = None if self.polynomial is None else _asymptote_of_root(self.polynomial)
        return replace(self ** Fraction(1, 2), asymptote=asymptote)

    def exp(self) -> Growth:
        if self.polynomial is not None and len(self.polynomial) == 2:
            height, slope = self.polynomial
            return _gauged(ranges.elementary("exp", point(height)), Gauge(rate=slope))
        powers = [Fraction(1), self.gauge.power] if self.gauge.power > 0 else [Fraction(1)]
        for p in powers:
            c = max(float_above(self.over(Gauge(power=p)).high), _STEEPEST_DECAY)
            if c < 0:
                # The argument is at most c tᵖ, and tᵖ ≥ 1 + p log t.
                gauge = Gauge(rate=Fraction(c)) if p == 1 else Gauge(power=Fraction(c) * p)
                return _gauged(between(arb(0), arb(c).exp()), gauge)
        c = -float_above(ranges.negate(self.over(LINEAR)).high)
        if 0 < c < math.inf:
            # The argument is at least c t.
            return _gauged(between(arb(c).exp(), INF), Gauge(rate=Fraction(c)))
        return _in_range(ranges.elementary("exp", self.values))

    def log(self) -> Growth:
        """log factor + q (t − 1) + p log t."""
        q, p, _ = self.gauge  # which has no logarithm here: only `expansion` keeps those
        log_factor = ranges.elementary("log", self.factor)
        t_minus_one = _gauged(UNIT, LINEAR)
        # log t ≤ 6 t^(1/16), since the largest value of t^(−1/16) log t is 16/e = 5.89.
        log_t = _gauged(between(arb(0), arb(6)), Gauge(power=Fraction(1, 16)))
        asymptote = _Asymptote(slope=q, rest=log_factor) if p == 0 and self.factor.low > 0 else None
        return replace(_in_range(log_factor) + t_minus_one * q + log_t * p, asymptote=asymptote)


def _in_range(values: Interval) -> Growth:
    """A quantity of which only the range is known."""
    return Growth(values=values, factor=values, gauge=CONSTANT)


def _gauged(factor: Interval, gauge: Gauge) -> Growth:
    return Growth(values=ranges.multiply(factor, range_of(gauge)), factor=factor, gauge=gauge)


def _as_growth(operand: Growth | Rational) -> Growth:
    return operand if isinstance(operand, Growth) else _in_range(point(operand))


def _faster_gauge(a: Growth, b: Growth) -> Gauge:
    """Zero fits under any gauge, so its own does not count."""
    return max((each.gauge for each in (a, b) if each.values != ranges.ZERO), default=CONSTANT)


def _power(base: Growth, exponent: Growth) -> Growth | None:
    if exponent.constant is not None:
        return base**exponent.constant
    return (exponent * base.log()).exp() if base.values.low > 0 else None


def _floor(a: Growth) -> Growth:
    """floor(a) − a lies between −1 and 0."""
    shortfall = ranges.negate(UNIT)
    return a + replace(_in_range(shortfall), asymptote=_Asymptote(slope=Fraction(0), rest=shortfall))


def _choice(op: str, *operands: Growth) -> Growth:
    """The operand that is chosen throughout, or else a quantity that may equal either at any point."""
    position = ranges.chosen(op, [operand.values for operand in operands])
    if position is not None:
        return replace(operands[position], asymptote=None)
    a, b = operands[-2:]
    gauge = _faster_gauge(a, b)
    return _gauged(ranges.hull(a.over(gauge), b.over(gauge)), gauge)


# The operators on the half-line. Where one is missing, or gives None, the range is all that is known.
_GROWTH: dict[str, Callable[..., Growth | None]] = {
    **ARITHMETIC,
    "^": _power,
    "floor": _floor,
    **{op: partial(_choice, op) for op in CHOICES},
}


def _apply(step: Step, operands: list[Growth]) -> Growth:
    """One step, with the better of its plain range and the range that its gauge gives."""
    values = ranges.apply(step, [a.values for a in operands])
    if values is ranges.UNDEFINED:
        return _in_range(values)
    rule = ELEMENTARY[step.op].growth if step.op in ELEMENTARY else _GROWTH.get(step.op)
    result = (rule and rule(*operands)) or _in_range(values)
    return replace(result, values=ranges.meet(values, result.over(CONSTANT)))


def _sharpened(a: Growth, asymptote: _Asymptote | None) -> Growth:
    """The same quantity, with what its asymptote adds to the range or to the factor."""
    if a.factor == ranges.WHOLE:
        # The gauge says nothing, and would only spoil the steps that follow.
        a = _in_range(a.values)
    if asymptote is None or not asymptote.rest.finite:
        return a
    if asymptote.slope == 0:
        # The growth has cancelled.
        values = ranges.meet(a.values, asymptote.rest)
        return replace(a, values=values) if a.gauge <= CONSTANT else _in_range(values)
    return replace(a, factor=ranges.meet(a.factor, asymptote.over_t())) if a.gauge == LINEAR else a


class HalfLine:
    """Polynomials on either side of a formula between `edge`, which must lie past `start`, and `stop`."""

    def __init__(
        self,
        f: Formula,
        start: Rational,
        edge: Rational,
        stop: Rational = math.inf,
        *,
        origin: Rational | None = None,
    ) -> None:
        self.edge, self.stop = Fraction(edge), stop
        self.origin = Fraction((0 if edge > 0 else start) if origin is None else origin)
        #: The length in x of one unit of t.
        self.reach = self.edge - self.origin
        self.polynomial_steps = f.polynomial_steps
        self.steps = walk(f.program, self._enclose)
        self.result = self.steps[-1]

    def piece(self, sign: int, degree: int, unit: float) -> list[float] | None:
        """The coefficients in (x − edge) / unit of a multiple of t^degree above sign · f; None if none is found."""
        factor = self.result.over(whole_power(degree))
        multiple = factor.high if sign > 0 else ranges.negate(factor).high
        # The binomial expansion of t = 1 + slope · (x − edge) / unit.
        slope = ball(Fraction(unit) / self.reach)
        terms = [multiple * math.comb(degree, j) * slope**j for j in range(degree + 1)]
        coefficients = [float_above(ranges.around(term).high) for term in terms]
        return coefficients if all(map(math.isfinite, coefficients)) else None

    def most_over(self, other: HalfLine, sign: int) -> float:
        """A positive λ with sign · f ≤ λ g, or infinity. `other` is that of g, from the same edge."""
        gauge = other.result.gauge
        ours, theirs = self.result.over(gauge), other.result.over(gauge)
        most = ours.high if sign > 0 else ranges.negate(ours).high
        if not (most.is_finite() and theirs.low > 0):
            return math.inf
        return max(float_above(ranges.around(most / theirs.low).high), math.ulp(0.0))

    def _enclose(self, step: Step, operands: list[Growth], earlier: list[Growth]) -> Growth:
        polynomial = self._polynomial(len(earlier))
        if step.op == "x":
            result = _gauged(point(self.reach), LINEAR) + self.origin
        elif polynomial is not None and len(polynomial) <= 1:
            result = _as_growth(polynomial[0] if polynomial else 0.0)
        else:
            result = _apply(step, operands)
        asymptote = result.asymptote if polynomial is None else _asymptote_of_polynomial(polynomial)
        result = _sharpened(result, asymptote)
        if asymptote is None and result.values.finite:
            asymptote = _Asymptote(slope=Fraction(0), rest=result.values)
        return replace(result, asymptote=asymptote, polynomial=polynomial)

    def _polynomial(self, position: int) -> Polynomial | None:
        """A step as a polynomial in t − 1, if it is one from the edge to the stop."""
        g = self.polynomial_steps[position]
        if g is None or (any(self.edge < b < self.stop for b in g.breaks) and not g.unbroken):
            return None
        return tuple(c * self.reach**j for j, c in enumerate(g.right_of(self.edge)))


class Zero(NamedTuple):
    """The claim that a quantity lies in `factor` times t to the power −`order`."""

    factor: Interval
    order: int

    @property
    def growth(self) -> Growth:
        return _gauged(self.factor, whole_power(-self.order))


def towards_a_point(
    f: Formula, zeros: list[Zero | None], zeros_of_logs: list[Zero | None], known: list[Interval]
) -> list[Interval]:
    """The range of each step on a cell, by its rate of growth towards one end, so that x log x is not lost to 0 · ∞.

    Here t is the cell's width over the distance to that end. The zeros are those of the steps that are analytic on
    the cell, and of their logarithms. `known` has a range for every step.
    """

    def rule(step: Step, operands: list[Growth], earlier: list[Growth]) -> Growth:
        position = len(earlier)
        zero, g = zeros[position], f.polynomial_steps[position]
        if known[position] is ranges.UNDEFINED or (zero is None and not operands):
            return _in_range(known[position])
        if zero is not None:
            result = zero.growth
        elif step.op == "^" and (log := zeros_of_logs[step.args[0]]):
            exponent = operands[1] * log.growth
            result = replace(exponent, values=ranges.meet(exponent.values, exponent.over(CONSTANT)))
            result = _apply(Step("exp"), [result])
        else:
            result = _apply(step, operands)
        constant = g.left if g is not None and g.unbroken and g.degree == 0 else None
        result = replace(result, values=ranges.meet(result.values, known[position]))
        return replace(_sharpened(result, None), asymptote=None, polynomial=constant)

    return [step.values for step in walk(f.program, rule)]
