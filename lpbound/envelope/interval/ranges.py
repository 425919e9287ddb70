"""Interval arithmetic with ends that may be infinite. Arb encloses each end, and it is rounded outwards.

A range holds every value of an operation where that is defined. Where it is defined nowhere, the range is
UNDEFINED, which every later operation passes on.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from flint import arb, ctx, fmpq

from lpbound.model.payoffs.syntax import Step
from lpbound.model.spline import Rational

#: Of the Taylor polynomials.
DEGREE = 12
INF = arb.pos_inf()
_LOCK = threading.RLock()


@contextmanager
def precision() -> Iterator[None]:
    """Flint's settings are global, so one thread at a time borrows them."""
    with _LOCK:
        before = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = 128, DEGREE + 2
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before


class Range(NamedTuple):
    """Both ends are exact. `low` is never +∞, nor `high` −∞."""

    low: arb
    high: arb

    @property
    def finite(self) -> bool:
        return self.low.is_finite() and self.high.is_finite()

    @property
    def single(self) -> bool:
        return self.low == self.high


ZERO, ONE, WHOLE = Range(arb(0), arb(0)), Range(arb(1), arb(1)), Range(-INF, INF)
UNIT, POSITIVE = Range(arb(0), arb(1)), Range(arb(0), INF)
#: Known by its identity. To anything that overlooks it, it is the whole line.
UNDEFINED = Range(-INF, INF)
_SIGNED = Range(arb(-1), arb(1))
# The domain and a range that holds the image, for each function that only rises or only falls.
_MONOTONE = {
    **dict.fromkeys(("floor", "sinh", "atan"), (WHOLE, WHOLE)),
    **dict.fromkeys(("erf", "tanh"), (WHOLE, _SIGNED)),
    **dict.fromkeys(("asin", "acos"), (_SIGNED, WHOLE)),
    "exp": (WHOLE, POSITIVE),
    "expm1": (WHOLE, Range(arb(-1), INF)),
    "erfc": (WHOLE, Range(arb(0), arb(2))),
    "log": (POSITIVE, WHOLE),
    "log1p": (Range(arb(-1), INF), WHOLE),
    "sqrt": (POSITIVE, POSITIVE),
    "cosh": (POSITIVE, Range(arb(1), INF)),
}


def ball(value: Rational) -> arb:
    return arb(value) if isinstance(value, float) else arb(fmpq(value.numerator, value.denominator))


def between(low: arb, high: arb) -> Range:
    """From the bottom of one ball to the top of another. A ball that says nothing opens its side."""
    return Range(low.lower() if low.is_finite() else -INF, high.upper() if high.is_finite() else INF)


def around(value: arb) -> Range:
    return between(value, value)


def float_above(value: arb) -> float:
    """A float that is not below an exact value."""
    result = float(value)
    while not arb(result) >= value:
        result = math.nextafter(result, math.inf)
    return result


def meet(a: Range, b: Range) -> Range:
    """What two ranges of one quantity have in common."""
    low, high = max(a.low, b.low), min(a.high, b.high)
    return Range(low, high) if low <= high else WHOLE


def hull(a: Range, b: Range) -> Range:
    return Range(min(a.low, b.low), max(a.high, b.high))


def negate(a: Range) -> Range:
    # Not neg(exact=True), which in python-flint 0.8 returns its argument unchanged.
    return between(-a.high, -a.low)


def absolute(a: Range) -> Range:
    minus = negate(a)
    return Range(max(a.low, minus.low, ZERO.low), max(a.high, minus.high))


def add(a: Range, b: Range) -> Range:
    return between(a.low + b.low, a.high + b.high)


def multiply(a: Range, b: Range) -> Range:
    corners = [_product(p, q) for p in a for q in b]
    return Range(min(low for low, _ in corners), max(high for _, high in corners))


def _product(p: arb, q: arb) -> tuple[arb, arb]:
    """An infinite end stands for large finite values, so zero times it is zero."""
    if p.is_zero() or q.is_zero():
        return ZERO
    if p.is_finite() and q.is_finite():
        return around(p * q)
    return (INF, INF) if (p > 0) == (q > 0) else (-INF, -INF)


def reciprocal(a: Range) -> Range:
    return WHOLE if a.low < 0 < a.high else between(1 / a.high, 1 / a.low)


def monotone(name: str, a: Range) -> Range:
    domain, image = _MONOTONE[name]
    if a.high < domain.low or a.low > domain.high:
        return UNDEFINED
    ends = [getattr(end, name)() for end in meet(a, domain)]
    return meet(between(*(ends[::-1] if name in ("acos", "erfc") else ends)), image)


def whole_exponent(b: Range) -> int | None:
    """The exponent, if it is exactly one integer of a size that can be multiplied out."""
    return int(float(b.low)) if b.single and b.low.is_integer() and abs(b.low) <= 2**30 else None


def power(a: Range, b: Range) -> Range:
    if (n := whole_exponent(b)) is not None:
        low, high = a if n % 2 else absolute(a)
        result = between(low ** abs(n), high ** abs(n)) if n else ONE
        return reciprocal(result) if n < 0 else result
    if a.high < 0 and b.finite and b.high.floor() < b.low:
        return UNDEFINED
    if a.low < 0:
        # A negative base has powers of either sign, wherever the exponent is whole.
        size = power(absolute(a), b)
        return hull(size, negate(size))
    if a.high.is_zero() and b.low > 0:
        return ZERO
    return monotone("exp", multiply(b, monotone("log", a)))


def truth(a: Range) -> bool | None:
    """Whether the value is not zero; None if it may be either."""
    return True if a.low > 0 or a.high < 0 else False if a.single else None


def chosen(op: str, args: list[Range]) -> int | None:
    """Which argument min, max or where gives throughout, if that is certain."""
    if op == "where":
        return {True: 1, False: 2, None: None}[truth(args[0])]
    least = 0 if args[0].high <= args[1].low else 1 if args[1].high <= args[0].low else None
    return least if least is None or op == "min" else 1 - least


def apply(step: Step, args: list[Range]) -> Range:
    """The range of any step but "x"."""
    if any(a is UNDEFINED for a in (args[:1] if step.op == "where" else args)):
        return UNDEFINED
    match step.op, args:
        case "number", []:
            return around(arb(step.value))
        case "pi", []:
            return around(arb.pi())
        case "e", []:
            return around(arb.const_e())
        case "neg", [a]:
            return negate(a)
        case "abs", [a]:
            return absolute(a)
        case "cosh", [a]:
            return monotone("cosh", absolute(a))
        case "sin" | "cos" | "tan", [a]:
            found = around(getattr(a.low.union(a.high), step.op)()) if a.finite else WHOLE
            return found if step.op == "tan" else meet(found, _SIGNED)
        case name, [a]:
            return monotone(name, a)
        case "where", [_, a, b]:
            pick = chosen("where", args)
            return hull(a, b) if pick is None else args[pick]
    return _binary(step.op, *args)


def _binary(op: str, a: Range, b: Range) -> Range:
    match op:
        case "+":
            return add(a, b)
        case "-":
            return add(a, negate(b))
        case "*":
            return multiply(a, b)
        case "/":
            # One division keeps a quotient such as 6/3 exact.
            if b == ZERO:
                return UNDEFINED
            return around(a.low / b.low) if a.single and b.single else multiply(a, reciprocal(b))
        case "^":
            return power(a, b)
        case "min":
            return Range(min(a.low, b.low), min(a.high, b.high))
        case "max":
            return Range(max(a.low, b.low), max(a.high, b.high))
        case "<":
            return ONE if a.high < b.low else ZERO if a.low >= b.high else UNIT
        case "<=":
            return ONE if a.high <= b.low else ZERO if a.low > b.high else UNIT
    return ZERO if a.high < b.low or b.high < a.low else ONE if a.single and b.single else UNIT
