"""The function whose expectation escapes, in floats and in words.

Its *rate* is a `Gauge` (q, p, l), read here as exp(q d) dᵖ (log d)ˡ for the distance d from the origin.
"""

from __future__ import annotations

import math
from fractions import Fraction

from lpbound.base.numbers import Rational, to_float
from lpbound.core.gauge import CONSTANT, LOG_UNIT, Gauge
from lpbound.core.payoffs.formula import Formula

# An exponential is followed until it has grown by e to this power.
_MOST_EXPONENT = 200.0


def in_distance(gauge: Gauge, edge: Fraction) -> tuple[Gauge, Fraction]:
    """The rate of a gauge in t = d/edge, and about the limit of the gauge over the function of that rate."""
    if gauge.is_whole_power:
        return gauge, edge**-gauge.power.numerator
    q, p, log = map(to_float, gauge)
    twos = (-q - p * math.log(edge) - log * math.log(LOG_UNIT)) / math.log(2)
    factor = Fraction(2) ** math.floor(twos) * Fraction(2 ** (twos % 1))
    return gauge._replace(rate=gauge.rate / edge), factor


def within_floats(rate: Gauge, distance: float) -> float:
    """The distance, or a shorter one at which an exponential has not yet overflowed."""
    return min(distance, _MOST_EXPONENT / to_float(rate.rate)) if rate.rate > 0 else distance


def under_ramp(rate: Gauge, length: float, order: int) -> float:
    """To leading order, the expectation of the function under a long ramp of probability 1."""
    q, p, log = map(to_float, rate)
    share = math.prod(j / (q * length if q else p + j) for j in range(1, order + 1))
    return float(math.exp(q * length) * length**p * abs(math.log(length)) ** log * share)


def leading_terms(f: Formula, start: Rational, distance: float) -> list[tuple[Gauge, float] | None]:
    """The rate and the factor of each side of a formula beyond a distance. None where a side is not known."""
    from lpbound.core.envelope.interval.expansion import far_sides  # with it comes python-flint

    far, found = far_sides(f, start, distance), list[tuple[Gauge, float] | None]()
    for terms in (far.lower, far.upper):
        gauge, c = terms[-1] if terms else (CONSTANT, 0.0)
        rate, factor = in_distance(gauge, Fraction(distance))
        found.append(None if terms is None else (rate, to_float(Fraction(c) * factor)))
    return found


def in_words(rate: Gauge) -> str:
    q, p, log = map(to_float, rate)
    factors = [f"exp({q:g}|X|)"] if q else []
    factors += [f"|X|^{p:g}"] if p or not (q or log) else []
    factors += ["log|X|" if log == 1 else f"(log|X|)^{log:g}"] if log else []
    return " ".join(factors)
