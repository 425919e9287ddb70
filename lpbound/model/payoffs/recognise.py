"""Exact evaluation of the steps of a formula that are piecewise polynomials."""

from __future__ import annotations

import math
from fractions import Fraction

from lpbound.base import limits
from lpbound.base.errors import InputError
from lpbound.model import polynomial as poly
from lpbound.model.payoffs.piecewise import ARITHMETIC, ONE, Piecewise, constant, power
from lpbound.model.payoffs.syntax import Program, Step
from lpbound.model.polynomial import ZERO, Polynomial

# Exact root finding slows steeply with the size of a polynomial; past this many bits times
# degree squared, a comparison is left to the numerical method.
_ROOT_WORK = 100_000


def recognise(program: Program) -> list[Piecewise | None]:
    """Each step as a piecewise polynomial with rational breaks, or None where it is not one."""
    results: list[Piecewise | None] = []
    for step in program:
        args = [found for i in step.args if (found := results[i]) is not None]
        result = _apply(step, args) if len(args) == len(step.args) else None
        results.append(result if result is not None and _bits(result) <= limits.NUMBER_BITS else None)
    return results


def _bits(f: Piecewise) -> int:
    numbers = (c for piece in (f.left, f.breaks, f.points, *f.pieces) for c in piece)
    return max(max(c.numerator.bit_length(), c.denominator.bit_length()) for c in numbers)


def _apply(step: Step, args: list[Piecewise]) -> Piecewise | None:
    match step.op, args:
        case "number", []:
            return constant(Fraction(step.value))
        case "x", []:
            return power(1)
        case "neg", [a]:
            return _minus(constant(ZERO), a)
        case "+" | "-" | "*", [a, b]:
            return a.merge(b, ARITHMETIC[step.op])
        case "/", [a, b] if b.degree == 0 and all((b.left, *b.pieces, *b.points)):
            return a.merge(b, lambda p, q: tuple(c / q[0] for c in p))
        case "^", [a, b] if (n := _constant(b)) is not None and n.denominator == 1:
            return _power(a, n.numerator)
        case "floor", [a] if (c := _constant(a)) is not None:
            return constant(Fraction(math.floor(c)))
        case "<" | "<=" | "==", [a, b]:
            return _indicator(_minus(a, b), {"<": (-1,), "<=": (-1, 0), "==": (0,)}[step.op])
        case "min" | "max", [a, b]:
            return _select(_indicator(_minus(a, b), (-1,) if step.op == "min" else (1,)), a, b)
        case "abs", [a]:
            return _select(_indicator(a, (-1,)), _minus(constant(ZERO), a), a)
        case "where", [condition, a, b]:
            return _select(_indicator(condition, (-1, 1)), a, b)
    return None


def _minus(a: Piecewise, b: Piecewise) -> Piecewise:
    return a.merge(b, ARITHMETIC["-"])


def _constant(f: Piecewise) -> Fraction | None:
    return f.points[0] if f.unbroken and f.degree == 0 else None


def _power(base: Piecewise, n: int) -> Piecewise | None:
    if base.degree * n > limits.DEGREE:
        raise InputError(f"The formula has a power of degree above {limits.DEGREE}, which is the limit.")
    if abs(n) * _bits(base) > limits.NUMBER_BITS:
        return None
    if (value := _constant(base)) is not None:
        return constant(value**n) if value or n >= 0 else None
    if not 0 <= n <= limits.DEGREE:
        return None
    result = constant(ONE)
    for _ in range(n):
        result = result.merge(base, poly.multiply)
    return result


def _select(indicator: Piecewise | None, a: Piecewise, b: Piecewise) -> Piecewise | None:
    return None if indicator is None else indicator.merge(_minus(a, b), poly.multiply).merge(b, poly.add)


def _indicator(f: Piecewise, signs: tuple[int, ...]) -> Piecewise | None:
    """1 where the sign of f is one of `signs`; None if f has an irrational root."""
    if _bits(f) * f.degree**2 > _ROOT_WORK:
        return None
    widths = [after - before for before, after in zip(f.breaks, f.breaks[1:], strict=False)]
    spans = [
        (f.breaks[0], f.left, None, ZERO),
        *zip(f.breaks, f.pieces, [ZERO] * len(f.breaks), [*widths, None], strict=True),
    ]
    breaks = set(f.breaks)
    for origin, piece, low, high in spans:
        for left, right in poly.root_brackets(piece, low, high):
            if left != right:
                return None
            breaks.add(origin + left)

    def test(p: Polynomial, direction: int = 1) -> Fraction:
        """The indicator just right (or left) of 0, from the lowest term of p."""
        lowest = next((c * direction**j for j, c in enumerate(p) if c), ZERO)
        return ONE if (lowest > 0) - (lowest < 0) in signs else ZERO

    starts = tuple(sorted(breaks))
    return Piecewise(
        starts,
        tuple(poly.trim([test(f.right_of(b))]) for b in starts),
        tuple(test((f.at(b),)) for b in starts),
        poly.trim([test(f.left_of(starts[0]), -1)]),
    ).pruned()
