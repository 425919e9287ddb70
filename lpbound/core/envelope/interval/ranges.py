"""Interval arithmetic with ends that may be infinite. Arb encloses each end, and it is rounded outwards.

A range holds every value of an operation where that is defined. Where it is defined nowhere, the range is
UNDEFINED, which every later operation passes on.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from flint import arb, ctx, fmpq

from lpbound.base.numbers import Rational
from lpbound.base.rationals import working_precision
from lpbound.core.payoffs.functions import ELEMENTARY, Trend
from lpbound.core.payoffs.program import Step

#: The degree of the Taylor polynomials.
DEGREE = 12
INF = arb.pos_inf()
# The precision of balls is far more than a float's 53 bits, so that their rounding is negligible beside the tolerance.
_BITS = 128
# A larger whole exponent is treated like any other, through exp and log.
_LARGEST_WHOLE_EXPONENT = 2**30


@contextmanager
def precision() -> Iterator[None]:
    """Set the precision of balls and the length of power series. Everything in this package needs both."""
    with working_precision(_BITS):
        ctx.cap = DEGREE + 2  # the terms of the Taylor polynomial, and one more for the remainder
        yield


class Interval(NamedTuple):
    """The range of a quantity. Both ends are exact. `low` is never +∞, nor `high` −∞."""

    low: arb
    high: arb

    @property
    def finite(self) -> bool:
        return self.low.is_finite() and self.high.is_finite()

    @property
    def single(self) -> bool:
        """Whether it holds just one number."""
        return self.low == self.high


ZERO = Interval(arb(0), arb(0))
ONE = Interval(arb(1), arb(1))
UNIT = Interval(arb(0), arb(1))
NONNEGATIVE = Interval(arb(0), INF)
WHOLE = Interval(-INF, INF)
#: Test for this one with `is`. It equals WHOLE, so code that does not test for it is still safe.
UNDEFINED = Interval(-INF, INF)


def ball(value: Rational) -> arb:
    """A ball that holds `value`. For a float it is exact."""
    if isinstance(value, float):
        return arb(value)
    return arb(fmpq(value.numerator, value.denominator))


def between(low: arb, high: arb) -> Interval:
    """From the bottom of one ball to the top of another. A ball that says nothing opens its side."""
    return Interval(low.lower() if low.is_finite() else -INF, high.upper() if high.is_finite() else INF)


def around(value: arb) -> Interval:
    """The range that a ball covers."""
    return between(value, value)


def point(value: Rational) -> Interval:
    """A narrow range that holds one number."""
    return around(ball(value))


def float_above(value: arb) -> float:
    """A float that is not below an exact value."""
    result = float(value)
    while not arb(result) >= value:
        result = math.nextafter(result, math.inf)
    return result


def meet(a: Interval, b: Interval) -> Interval:
    """What two ranges of one quantity have in common. They can be disjoint only where it is undefined."""
    low, high = max(a.low, b.low), min(a.high, b.high)
    return Interval(low, high) if low <= high else WHOLE


def hull(a: Interval, b: Interval) -> Interval:
    """The least range that holds both."""
    return Interval(min(a.low, b.low), max(a.high, b.high))


def negate(a: Interval) -> Interval:
    # Not neg(exact=True), which in python-flint 0.8 returns its argument unchanged.
    return between(-a.high, -a.low)


def absolute(a: Interval) -> Interval:
    minus = negate(a)
    return Interval(max(a.low, minus.low, ZERO.low), max(a.high, minus.high))


def add(a: Interval, b: Interval) -> Interval:
    return between(a.low + b.low, a.high + b.high)


def multiply(a: Interval, b: Interval) -> Interval:
    if a.low > 0 and b.low > 0:
        return between(a.low * b.low, a.high * b.high)
    corners = [_product(p, q) for p in a for q in b]
    return Interval(min(low for low, _ in corners), max(high for _, high in corners))


def _product(p: arb, q: arb) -> tuple[arb, arb]:
    """An infinite end stands for large finite values, so zero times it is zero."""
    if p.is_zero() or q.is_zero():
        return ZERO
    if p.is_finite() and q.is_finite():
        return around(p * q)
    return (INF, INF) if (p > 0) == (q > 0) else (-INF, -INF)


def reciprocal(a: Interval) -> Interval:
    if a.low < 0 < a.high:
        return WHOLE
    return between(1 / a.high, 1 / a.low)


@cache
def _from_floats(low: float, high: float) -> Interval:
    return Interval(arb(low), arb(high))


def elementary(name: str, a: Interval) -> Interval:
    """The range of an elementary function: from the ends of a if it is monotone, and else from one ball."""
    function = ELEMENTARY[name]
    domain = _from_floats(*function.domain)
    if a.high < domain.low or a.low > domain.high:
        return UNDEFINED
    a = meet(a, domain)
    if function.trend is Trend.RISES_FROM_ZERO:
        a = absolute(a)
    if function.trend is None:
        values = around(function.of_ball(a.low.union(a.high))) if a.finite else WHOLE
    else:
        at_low, at_high = function.of_ball(a.low), function.of_ball(a.high)
        values = between(at_high, at_low) if function.trend is Trend.FALLS else between(at_low, at_high)
    return meet(values, _from_floats(*function.image))


def whole_exponent(b: Interval) -> int | None:
    """The exponent, if it is exactly one integer of a size that can be multiplied out."""
    if b.single and b.low.is_integer() and abs(b.low) <= _LARGEST_WHOLE_EXPONENT:
        return int(float(b.low))
    return None


def _whole_power(a: Interval, n: int) -> Interval:
    if n == 0:
        return ONE
    # An odd power rises with a, and an even one with |a|.
    base = a if n % 2 == 1 else absolute(a)
    result = between(base.low ** abs(n), base.high ** abs(n))
    return reciprocal(result) if n < 0 else result


def power(a: Interval, b: Interval) -> Interval:
    """The range of a to the power b."""
    n = whole_exponent(b)
    if n is not None:
        return _whole_power(a, n)
    if a.high < 0 and b.finite and b.high.floor() < b.low:
        # The base is negative, and the exponent is nowhere whole.
        return UNDEFINED
    if a.low < 0:
        # A negative base has powers of either sign, wherever the exponent is whole.
        size = power(absolute(a), b)
        return hull(size, negate(size))
    if a.high.is_zero() and b.low > 0:
        return ZERO
    return elementary("exp", multiply(b, elementary("log", a)))


def chosen(op: str, args: list[Interval]) -> int | None:
    """The position of the argument that min, max or where gives throughout, if that is certain."""
    if op == "where":
        condition = args[0]
        if condition.low > 0 or condition.high < 0:
            return 1
        return 2 if condition.single else None
    first, second = args
    if first.high <= second.low:
        return 0 if op == "min" else 1
    if second.high <= first.low:
        return 1 if op == "min" else 0
    return None


def _where(condition: Interval, a: Interval, b: Interval) -> Interval:
    operands = [condition, a, b]
    position = chosen("where", operands)
    return hull(a, b) if position is None else operands[position]


def _divide(a: Interval, b: Interval) -> Interval:
    if b == ZERO:
        return UNDEFINED
    if a.single and b.single:
        # One division keeps a quotient such as 6/3 exact.
        return around(a.low / b.low)
    return multiply(a, reciprocal(b))


def _condition(*, always: bool, never: bool) -> Interval:
    """The range of a comparison, which is worth 1 or 0. `always` counts only where `never` is false."""
    if never:
        return ZERO
    return ONE if always else UNIT


def _equal(a: Interval, b: Interval) -> Interval:
    return _condition(always=a.single and b.single, never=a.high < b.low or b.high < a.low)


# The operators on ranges.
_RANGES: dict[str, Callable[..., Interval]] = {
    "pi": lambda: around(arb.pi()),
    "e": lambda: around(arb.const_e()),
    "+": add,
    "-": lambda a, b: add(a, negate(b)),
    "*": multiply,
    "/": _divide,
    "^": power,
    "neg": negate,
    "abs": absolute,
    "floor": lambda a: between(a.low.floor(), a.high.floor()),
    "<": lambda a, b: _condition(always=a.high < b.low, never=a.low >= b.high),
    "<=": lambda a, b: _condition(always=a.high <= b.low, never=a.low > b.high),
    "==": _equal,
    "min": lambda a, b: Interval(min(a.low, b.low), min(a.high, b.high)),
    "max": lambda a, b: Interval(max(a.low, b.low), max(a.high, b.high)),
    "where": _where,
}


def apply(step: Step, operands: list[Interval]) -> Interval:
    """The range of any step but "x"."""
    if step.op == "number":
        return point(step.value)
    # The branch of a `where` that is not taken may be undefined.
    needed = operands[:1] if step.op == "where" else operands
    if any(a is UNDEFINED for a in needed):
        return UNDEFINED
    return _RANGES[step.op](*operands) if step.op in _RANGES else elementary(step.op, *operands)
