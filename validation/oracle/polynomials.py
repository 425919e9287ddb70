"""Polynomials in one variable, with coefficients of 80 digits."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise, zip_longest

from validation.oracle.arithmetic import Real, bisect


class Polynomial:
    """The sum of coefficients[j] · sʲ. Zero has no coefficients, and the degree −1."""

    def __init__(self, coefficients: Iterable[Real | float] = ()) -> None:
        self.coefficients = [Real(coefficient) for coefficient in coefficients]
        while self.coefficients and self.coefficients[-1] == 0:
            self.coefficients.pop()

    @classmethod
    def power(cls, degree: int) -> Polynomial:
        return cls([0] * degree + [1])

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    def coefficient(self, degree: int) -> Real:
        return self.coefficients[degree] if degree <= self.degree else Real(0)

    def __call__(self, s: Real) -> Real:
        value = Real(0)
        for coefficient in reversed(self.coefficients):
            value = value * s + coefficient
        return value

    def __add__(self, other: Polynomial) -> Polynomial:
        return Polynomial(a + b for a, b in zip_longest(self.coefficients, other.coefficients, fillvalue=0))

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + other.times(-1)

    def __mul__(self, other: Polynomial) -> Polynomial:
        product = [Real(0)] * (len(self.coefficients) + len(other.coefficients))
        for i, a in enumerate(self.coefficients):
            for j, b in enumerate(other.coefficients):
                product[i + j] += a * b
        return Polynomial(product)

    def times(self, factor: Real | int) -> Polynomial:
        return Polynomial(factor * coefficient for coefficient in self.coefficients)

    def shifted(self, distance: Real) -> Polynomial:
        """The polynomial s ↦ p(s + distance), by Horner's rule."""
        result = Polynomial()
        for coefficient in reversed(self.coefficients):
            result = result * Polynomial([distance, 1]) + Polynomial([coefficient])
        return result

    def derivative(self) -> Polynomial:
        return Polynomial(j * self.coefficients[j] for j in range(1, len(self.coefficients)))

    def antiderivative(self, start: Real, value: Real) -> Polynomial:
        """The one that has this value at `start`."""
        from_zero = Polynomial([0, *(c / (j + 1) for j, c in enumerate(self.coefficients))])
        return from_zero + Polynomial([value - from_zero(start)])

    def sign_changes(self, low: Real, high: Real) -> list[Real]:
        """All of them between two positive numbers. By Rolle's theorem, those of the derivative separate them."""
        if self.degree < 1:
            return []
        turns = [low, *self.derivative().sign_changes(low, high), high]
        return [bisect(self, a, b) for a, b in pairwise(turns) if (self(a) < 0) != (self(b) < 0)]
