"""A formula far out as a short sum of gauges, each times a range. So log(3x)² keeps its lower terms exactly."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from lpbound.base import limits
from lpbound.base.numbers import Rational, round_up
from lpbound.core.envelope.cells import ABOVE, BELOW
from lpbound.core.envelope.interval import ranges
from lpbound.core.envelope.interval.asymptotic import Growth, HalfLine, range_of
from lpbound.core.envelope.interval.ranges import ONE, ZERO, Interval, float_above, point, precision
from lpbound.core.envelope.types import FarSides, Terms
from lpbound.core.gauge import CONSTANT, LINEAR, LOG_UNIT, LOGARITHM, Gauge, whole_power
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.program import CHOICES, Step, walk
from lpbound.core.polynomials.polynomial import shift

#: The claim that a quantity lies in the sum of each gauge times its range.
_Sum: TypeAlias = dict[Gauge, Interval]
# A sum keeps so many gauges. Slower ones are merged into the last of them.
_MOST_TERMS = 6
# A whole power up to this one is multiplied out.
_MULTIPLIED_OUT = 4


def far_sides(f: Formula, start: Rational, distance: float) -> FarSides:
    """Sums of gauges below and above f, beyond this distance from the start."""
    return FarSides(distance, *_sides(f, start, Fraction(start) + Fraction(distance)))


def polynomial_sides(
    f: Formula, start: Rational, edge: Rational, unit: float
) -> dict[int, list[float] | None]:
    """By its sign, a polynomial in (x − edge)/unit above sign · f, where f is a sum of whole powers."""
    slope, found = Fraction(unit) / (Fraction(edge) - Fraction(start)), {}
    for sign, terms in zip((BELOW, ABOVE), _sides(f, start, Fraction(edge)), strict=True):
        found[sign] = None if terms is None else _polynomial(terms, sign, slope)
    return found


def _polynomial(terms: Terms, sign: int, slope: Fraction) -> list[float] | None:
    """At least sign times the terms, in the coordinate (t − 1)/slope."""
    if not all(gauge.is_whole_power and gauge.power <= limits.DEGREE for gauge, _ in terms):
        return None
    factors = {int(gauge.power): sign * Fraction(c) for gauge, c in terms}
    in_t = [factors.get(j, Fraction(0)) for j in range(max(factors, default=0) + 1)]
    rounded = [round_up(c * slope**j) for j, c in enumerate(shift(in_t, Fraction(1)))]
    return rounded if all(map(math.isfinite, rounded)) else None


def _sides(f: Formula, start: Rational, edge: Fraction) -> tuple[Terms | None, Terms | None]:
    with precision():
        line = HalfLine(f, start, edge, origin=start)

        def rule(step: Step, operands: list[_Sum], earlier: list[_Sum]) -> _Sum:
            known = line.steps[len(earlier)]
            if known.polynomial is not None:
                in_t = shift(known.polynomial, Fraction(-1))
                return _sum((whole_power(j), point(c)) for j, c in enumerate(in_t))
            found = _apply(step.op, operands, [line.steps[i] for i in step.args])
            if found is None or not all(factor.finite for factor in found.values()):
                is_level = known.values.finite and known.gauge >= CONSTANT
                return {CONSTANT: known.values} if is_level else {known.gauge: known.factor}
            return found

        whole = walk(f.program, rule)[-1]
        return _side(whole, line.result.values, BELOW), _side(whole, line.result.values, ABOVE)


def _apply(op: str, operands: list[_Sum], known: list[Growth]) -> _Sum | None:
    """None where there is no rule. `known` has what `asymptotic` found of each operand."""
    if op in CHOICES:
        position = ranges.chosen(op, [operand.values for operand in known])
        return None if position is None else operands[position]
    match op, operands:
        case "+", [a, b]:
            return _sum([*a.items(), *b.items()])
        case "-", [a, b]:
            return _sum([*a.items(), *_negated(b).items()])
        case "neg", [a]:
            return _negated(a)
        case "abs", [a] if known[0].values.low >= 0:
            return a
        case "abs", [a] if known[0].values.high <= 0:
            return _negated(a)
        case "*", [a, b]:
            return _product(a, b)
        case "/", [a, b]:
            return _product(a, _power(b, Fraction(-1)))
        case "^", [a, _] if known[1].constant is not None:
            return _power(a, known[1].constant)
        case "sqrt", [a]:
            return _power(a, Fraction(1, 2))
        case "log", [a]:
            return _log(a)
        case "log1p", [a]:
            return _log(_sum([*a.items(), (CONSTANT, ONE)]))
    return None


def _sum(terms: Iterable[tuple[Gauge, Interval]]) -> _Sum:
    total: _Sum = {}
    for gauge, factor in terms:
        total[gauge] = ranges.add(total.get(gauge, ZERO), factor)
    fastest_first = sorted((gauge for gauge, factor in total.items() if factor != ZERO), reverse=True)
    kept = {gauge: total[gauge] for gauge in fastest_first[: _MOST_TERMS - 1]}
    if slower := {gauge: total[gauge] for gauge in fastest_first[_MOST_TERMS - 1 :]}:
        kept[max(slower)] = _over(slower, max(slower))
    return kept


def _over(a: _Sum, gauge: Gauge) -> Interval:
    """The range of a sum divided by a gauge."""
    return reduce(ranges.add, (ranges.multiply(c, range_of(own.over(gauge))) for own, c in a.items()), ZERO)


def _negated(a: _Sum) -> _Sum:
    return {gauge: ranges.negate(factor) for gauge, factor in a.items()}


def _product(a: _Sum, b: _Sum) -> _Sum:
    return _sum((g.times(h), ranges.multiply(c, d)) for g, c in a.items() for h, d in b.items())


def _power(a: _Sum, exponent: Fraction) -> _Sum:
    if exponent in range(1, _MULTIPLIED_OUT + 1):
        return reduce(_product, [a] * int(exponent))
    fastest = max(a, default=CONSTANT)
    return {fastest.to_the(exponent): ranges.power(_over(a, fastest), point(exponent))}


def _log(a: _Sum) -> _Sum | None:
    """log factor + q (t − 1) + p log t, where log t is 16 times the gauge of the logarithm, less 16."""
    q, p, log = fastest = max(a, default=CONSTANT)
    if log:
        return None
    log_factor = ranges.elementary("log", _over(a, fastest))
    constant = ranges.add(log_factor, point(-q - LOG_UNIT * p))
    return _sum([(CONSTANT, constant), (LINEAR, point(q)), (LOGARITHM, point(LOG_UNIT * p))])


def _side(whole: _Sum, values: Interval, sign: int) -> Terms | None:
    """The slowest first, rounded outwards. Gauges that do not grow are merged into a constant."""

    def outer_end(factor: Interval) -> float:
        return sign * float_above((factor if sign == ABOVE else ranges.negate(factor)).high) + 0.0

    constant = _over({gauge: c for gauge, c in whole.items() if gauge <= CONSTANT}, CONSTANT)
    factors = {CONSTANT: constant} | {gauge: whole[gauge] for gauge in sorted(whole) if gauge > CONSTANT}
    terms = tuple((gauge, c) for gauge, factor in factors.items() if (c := outer_end(factor)))
    finite = all(math.isfinite(c) for _, c in terms)
    grows_outwards = bool(terms) and sign * terms[-1][1] > 0
    if math.isfinite(outer_end(values)) and (grows_outwards or not finite):
        return ((CONSTANT, outer_end(values)),)
    return terms if finite else None
