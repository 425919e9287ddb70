"""The one order of growth at infinity: logarithms, then powers, then exponentials."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

#: The logarithm in a gauge is 1 + (log t)/16, which starts at 1 and stays below every power from the 16th root up.
LOG_UNIT = 16


class Gauge(NamedTuple):
    """The function exp(q (t − 1)) tᵖ (1 + (log t)/16)ˡ of t ≥ 1. Gauges compare as their growth does."""

    rate: Fraction = Fraction(0)
    power: Fraction = Fraction(0)
    log: Fraction = Fraction(0)

    def times(self, other: Gauge) -> Gauge:
        return Gauge(self.rate + other.rate, self.power + other.power, self.log + other.log)

    def to_the(self, exponent: Fraction | int) -> Gauge:
        return Gauge(self.rate * exponent, self.power * exponent, self.log * exponent)

    def over(self, other: Gauge) -> Gauge:
        return self.times(other.to_the(-1))

    @property
    def is_whole_power(self) -> bool:
        return not self.rate and not self.log and self.power.denominator == 1


CONSTANT = Gauge()
LINEAR = Gauge(power=Fraction(1))
LOGARITHM = Gauge(log=Fraction(1))


def whole_power(degree: int) -> Gauge:
    return Gauge(power=Fraction(degree))
