"""Exact polynomials: tuples of rational coefficients, constant term first, no trailing zero."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import TypeAlias, TypeVar

from lpbound.base.numbers import to_float

Polynomial: TypeAlias = tuple[Fraction, ...]
ZERO = Fraction(0)

# A root is closed in on to this many bits. A rational one with a denominator of at most `_SIMPLE` is then the
# simplest fraction in its bracket.
_ROOT_BITS = 160
_SIMPLE = 2**70

_Number = TypeVar("_Number", int, Fraction, float)


def trim(coefficients: Iterable[Fraction]) -> Polynomial:
    result = list(coefficients)
    while result and not result[-1]:
        result.pop()
    return tuple(result)


def add(p: Polynomial, q: Polynomial) -> Polynomial:
    return trim(a + b for a, b in zip_longest(p, q, fillvalue=ZERO))


def multiply(p: Polynomial, q: Polynomial) -> Polynomial:
    product = [ZERO] * (len(p) + len(q) - 1)
    for i, a in enumerate(p):
        for j, b in enumerate(q):
            product[i + j] += a * b
    return trim(product)


def derivative(p: Polynomial) -> Polynomial:
    return tuple(j * c for j, c in enumerate(p) if j)


def evaluate(p: Sequence[Fraction], t: Fraction) -> Fraction:
    value = ZERO
    for c in reversed(p):
        value = value * t + c
    return value


def shift(p: Sequence[_Number], by: _Number) -> list[_Number]:
    """The coefficients of p(t + by), by Horner's scheme."""
    c = list(p)
    if by:
        top = len(c) - 1
        for low in range(top):
            for j in range(top - 1, low - 1, -1):
                c[j] += by * c[j + 1]
    return c


def divide(p: Polynomial, q: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder."""
    rest = list(p)
    quotient = [ZERO] * max(len(p) - len(q) + 1, 0)
    for i in reversed(range(len(quotient))):
        quotient[i] = rest[i + len(q) - 1] / q[-1]
        for j, c in enumerate(q):
            rest[i + j] -= quotient[i] * c
    return trim(quotient), trim(rest)


def root_brackets(
    p: Polynomial, low: Fraction | None, high: Fraction | None
) -> list[tuple[Fraction, Fraction]]:
    """Each distinct real root in the open interval (low, high), in order; None is an open end.

    A root that was found to be rational comes as (root, root), any other as a bracket whose
    relative width is 2⁻¹⁶⁰. Roots are counted with Sturm's sequence of the square-free part.
    """
    if len(p) < 2:
        return []
    if len(p) == 2:
        root = -p[0] / p[1]
        return [(root, root)] if (low is None or low < root) and (high is None or root < high) else []
    chain = _sturm(p)
    if len(chain[-1]) > 1:
        return root_brackets(divide(p, chain[-1])[0], low, high)
    if not p[0]:
        at_zero = root_brackets((ZERO, Fraction(1)), low, high)
        return sorted(at_zero + root_brackets(p[1:], low, high))

    def changes(t: Fraction) -> int:
        signs = [value > 0 for q in chain if (value := evaluate(q, t))]
        return sum(a != b for a, b in pairwise(signs))

    cauchy = Fraction(2) ** math.ceil(1 + max(abs(c / p[-1]) for c in p)).bit_length()
    pending = [(-cauchy if low is None else low, cauchy if high is None else high)]
    found = []
    while pending:
        left, right = pending.pop()
        count = changes(left) - changes(right)  # roots in (left, right]
        if count == 1:
            found.append(_narrow(p, left, right))
        elif count > 1:
            middle = (left + right) / 2
            pending += [(middle, right), (left, middle)]
    return [bracket for bracket in found if bracket[0] != high]


def _sturm(p: Polynomial) -> list[Polynomial]:
    chain = [p, derivative(p)]
    while rest := divide(chain[-2], chain[-1])[1]:
        chain.append(tuple(-c / abs(rest[-1]) for c in rest))
    return chain


def _narrow(p: Polynomial, left: Fraction, right: Fraction) -> tuple[Fraction, Fraction]:
    """Bisect to the one simple, non-zero root in (left, right]."""
    at_right = evaluate(p, right)
    while at_right and (right - left) * 2**_ROOT_BITS > abs(right):
        middle = (left + right) / 2
        value = evaluate(p, middle)
        if not value or (value > 0) == (at_right > 0):
            right, at_right = middle, value
        else:
            left = middle
    if not at_right:
        return right, right
    nearest_float = to_float(right)
    guesses = [Fraction(nearest_float)] if math.isfinite(nearest_float) else []
    for guess in (*guesses, right.limit_denominator(_SIMPLE)):
        if left < guess <= right and not evaluate(p, guess):
            return guess, guess
    return left, right
