"""Exact polynomials: tuples of rational coefficients, constant term first, no trailing zero."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from lpbound.base.numbers import to_float

if TYPE_CHECKING:
    from flint import fmpq_poly

Polynomial: TypeAlias = tuple[Fraction, ...]
ZERO = Fraction(0)

# `_is_simple` closes in on a root to this many bits.
_BISECTION_BITS = 160
# `_is_simple` then tries the nearest fraction whose denominator is at most this.
_LARGEST_DENOMINATOR = 2**70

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


def exact_roots(p: Polynomial, low: Fraction | None, high: Fraction | None) -> list[Fraction] | None:
    """The distinct real roots in the open interval (low, high), where None is an open end.

    The result is None if one of them is irrational, or is too complicated a fraction for `_is_simple`.
    """
    if len(p) < 2:
        return []
    # Cauchy's bound on the roots, raised to a power of two, closes an open end.
    beyond_all = Fraction(2) ** math.ceil(1 + max(abs(c / p[-1]) for c in p)).bit_length()
    low, high = -beyond_all if low is None else low, beyond_all if high is None else high
    if len(p) == 2:
        root = -p[0] / p[1]
        return [root] if low < root < high else []

    from flint import fmpq_poly

    from lpbound.base.rationals import fraction, rational

    _, factors = fmpq_poly([rational(c) for c in p]).factor()
    rational_roots = [fraction(-q[0] / q[1]) for q, _ in factors if q.degree() == 1]
    nonlinear = [q for q, _ in factors if q.degree() > 1]
    if any(_has_root_between(q, low, high) for q in nonlinear):
        return None
    inside = sorted(root for root in rational_roots if low < root < high)
    nonzero = [root for root in rational_roots if root]
    has_one_root = len(nonzero) == 1 and not nonlinear  # apart from zero, and it may be any fraction
    if has_one_root or all(_is_simple(root, nonzero, low, high) for root in inside if root):
        return inside
    return None


def _has_root_between(irreducible: fmpq_poly, low: Fraction, high: Fraction) -> bool:
    """The roots are irrational, so enough bits tell each of them from both ends."""
    from lpbound.base.rationals import rational, working_precision

    left, right, bits = rational(low), rational(high), 64
    while True:
        with working_precision(bits):
            with_multiplicities: list[Any] = irreducible.complex_roots()
            # FLINT gives a root an imaginary part of exactly zero if and only if it is real.
            roots = [z.real for z, _ in with_multiplicities if z.imag.is_zero()]
            if any(root > left and root < right for root in roots):
                return True
            if all(root < left or root > right for root in roots):
                return False
        bits *= 2


def _is_simple(root: Fraction, roots: list[Fraction], left: Fraction, right: Fraction) -> bool:
    """Whether bisection of (left, right] meets this one of the `roots`, or ends beside a short form of it.

    Only simple roots become breaks of a recognised formula. A saved certificate holds its formulas as text, and
    has envelopes for just those that were not recognised, so this rule is part of the file format.
    """
    while right != root and (
        (right - left) * 2**_BISECTION_BITS > abs(right) or sum(left < r <= right for r in roots) > 1
    ):
        middle = (left + right) / 2
        left, right = (left, middle) if root <= middle else (middle, right)
    return root in (right, to_float(right), right.limit_denominator(_LARGEST_DENOMINATOR))
