"""FLINT's rationals and balls. Importing this module imports python-flint, so it is done only where needed."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from flint import arb, ctx, fmpq, fmpq_mat

from lpbound.base.numbers import printable

_LOCK = threading.RLock()
_ZERO = fmpq()


def rational(value: float | Fraction) -> fmpq:
    """The same number, exactly."""
    return fmpq(*value.as_integer_ratio()) if value else _ZERO


def fraction(value: fmpq) -> Fraction:
    """The same number, exactly."""
    return printable(Fraction(int(value.p), int(value.q)))


def middle(ball: arb) -> fmpq:
    """The midpoint of a finite ball, exactly."""
    mantissa, exponent = ball.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def convergents(x: fmpq) -> Iterator[fmpq]:
    """Those of the continued fraction of x, ending with x itself."""
    numerator, denominator = int(x.p), int(x.q)
    p_before, p, q_before, q = 0, 1, 1, 0
    while denominator:
        whole, rest = divmod(numerator, denominator)
        numerator, denominator = denominator, rest
        p_before, p = p, whole * p + p_before
        q_before, q = q, whole * q + q_before
        yield fmpq(p, q)


def inverse(matrix: Sequence[Sequence[float | Fraction]]) -> list[list[Fraction]]:
    """The exact inverse of a matrix that has one."""
    inverted = fmpq_mat([[rational(entry) for entry in row] for row in matrix]).inv()
    return [[fraction(entry) for entry in row] for row in inverted.tolist()]


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """FLINT's settings are global, so one thread at a time borrows them."""
    with _LOCK:
        before = ctx.prec, ctx.cap
        ctx.prec = bits
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before
