"""Exact evaluation of the steps of a formula that are piecewise polynomials."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import takewhile

from lpbound.base import limits
from lpbound.base.errors import InputError
from lpbound.base.numbers import bits_of, to_float
from lpbound.core.payoffs.chains import Link, long_chains
from lpbound.core.payoffs.piecewise import ARITHMETIC, ONE, Piecewise, constant, power
from lpbound.core.payoffs.steps import Program, Step
from lpbound.core.polynomials import polynomial as poly
from lpbound.core.polynomials.polynomial import ZERO, Polynomial

# Exact root finding slows steeply with the size of a polynomial; past this many bits times
# degree squared, a comparison is left to the numerical method.
_ROOT_WORK = 100_000

_NEGATIVE, _NOUGHT, _POSITIVE = -1, 0, 1
# The signs of a − b at which each comparison holds, and at which min and max choose a.
_SIGNS = {
    "<": (_NEGATIVE,),
    "<=": (_NEGATIVE, _NOUGHT),
    "==": (_NOUGHT,),
    "min": (_NEGATIVE,),
    "max": (_POSITIVE,),
}


def recognise(program: Program) -> list[Piecewise | None]:
    """Each step as a piecewise polynomial with rational breaks, or None where it is not one.

    The partial results inside a long sum, or another long chain, are left as None too.
    """
    chains = {chain[-1].position: chain for chain in long_chains(program)}
    in_a_chain = {link.position for chain in chains.values() for link in chain}
    results: list[Piecewise | None] = [None] * len(program)
    for position, step in enumerate(program):
        if position in chains:
            _recognise_chain(program, chains[position], results)
        elif position not in in_a_chain:
            results[position] = _result(step, [results[i] for i in step.args])
    return results


def _result(step: Step, inputs: Sequence[Piecewise | None]) -> Piecewise | None:
    args = [f for f in inputs if f is not None]
    result = _apply(step, args) if len(args) == len(inputs) else None
    return None if result is None or _bits(result) > limits.NUMBER_BITS else result


def _recognise_chain(program: Program, chain: list[Link], results: list[Piecewise | None]) -> None:
    """Fill in the last link up to which every operand is a piecewise polynomial."""
    operands = [results[chain[0].earlier]]
    links = list(takewhile(lambda link: results[link.later] is not None, chain))
    if not links:
        return
    for link in links:
        operand = results[link.later]
        is_subtracted = program[link.position].op == "-"
        operands.append(_result(Step("neg"), [operand]) if is_subtracted else operand)
    with suppress(InputError):
        results[links[-1].position] = _in_pairs(chain[0].operation, operands)
    if results[links[-1].position] is None:
        # Pairs can meet an irrational crossing, or too high a degree, that the written order avoids.
        for link in links:
            step = program[link.position]
            results[link.position] = _result(step, [results[i] for i in step.args])


def _in_pairs(operation: str, operands: list[Piecewise | None]) -> Piecewise | None:
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    a, b = _in_pairs(operation, operands[:half]), _in_pairs(operation, operands[half:])
    match operation:
        case "or":
            return _result(Step("where"), [a, constant(ONE), b])
        case "and":
            return _result(Step("where"), [a, b, constant(ZERO)])
    return _result(Step(operation), [a, b])


def with_constants_folded(program: Program, recognised: list[Piecewise | None]) -> Program:
    """The program with each rational constant as one number, so that floats round it only once."""
    values = (None if f is None else _constant(f) for f in recognised)
    return tuple(
        step if value is None else Step(op="number", value=to_float(value))
        for step, value in zip(program, values, strict=True)
    )


def _bits(f: Piecewise) -> int:
    """The length of the longest numerator or denominator in f."""
    numbers = (c for piece in (f.left, f.breaks, f.points, *f.pieces) for c in piece)
    return max(map(bits_of, numbers))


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
            # The divisor is a step function that is nowhere zero.
            return a.merge(b, lambda p, q: tuple(c / q[0] for c in p))
        case "^", [a, b]:
            exponent = _constant(b)
            if exponent is not None and exponent.denominator == 1:
                return _power(a, exponent.numerator)
        case "floor", [a]:
            value = _constant(a)
            if value is not None:
                return constant(Fraction(math.floor(value)))
        case "<" | "<=" | "==", [a, b]:
            return _indicator(_minus(a, b), _SIGNS[step.op])
        case "min" | "max", [a, b]:
            takes_first = _indicator(_minus(a, b), _SIGNS[step.op])
            return _select(takes_first, a, b)
        case "abs", [a]:
            is_negative = _indicator(a, (_NEGATIVE,))
            return _select(is_negative, _minus(constant(ZERO), a), a)
        case "where", [condition, a, b]:
            holds = _indicator(condition, (_NEGATIVE, _POSITIVE))
            return _select(holds, a, b)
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
    value = _constant(base)
    if value is not None:
        return constant(value**n) if value or n >= 0 else None
    if not 0 <= n <= limits.DEGREE:
        return None
    result = constant(ONE)
    for _ in range(n):
        result = result.merge(base, poly.multiply)
    return result


def _select(indicator: Piecewise | None, a: Piecewise, b: Piecewise) -> Piecewise | None:
    """a where the indicator is 1 and b where it is 0, as indicator · (a − b) + b."""
    if indicator is None:
        return None
    excess = indicator.merge(_minus(a, b), poly.multiply)
    return excess.merge(b, poly.add)


def _indicator(f: Piecewise, signs: tuple[int, ...]) -> Piecewise | None:
    """1 where the sign of f is one of `signs`; None if f has an irrational root."""
    if _bits(f) * f.degree**2 > _ROOT_WORK:
        return None
    breaks = _breaks_and_roots(f)
    if breaks is None:
        return None

    def beside_zero(p: Polynomial, direction: int = 1) -> Fraction:
        """The indicator just right (or left) of 0, from the lowest term of p."""
        lowest = next((c * direction**j for j, c in enumerate(p) if c), ZERO)
        return ONE if _sign(lowest) in signs else ZERO

    pieces = tuple(poly.trim([beside_zero(f.right_of(b))]) for b in breaks)
    points = tuple(beside_zero((f.at(b),)) for b in breaks)
    left = poly.trim([beside_zero(f.left_of(breaks[0]), direction=-1)])
    return Piecewise(breaks=breaks, pieces=pieces, points=points, left=left).pruned()


def _breaks_and_roots(f: Piecewise) -> tuple[Fraction, ...] | None:
    """Every point at which f can change sign, in order; None if one is irrational."""
    widths = [after - before for before, after in zip(f.breaks, f.breaks[1:], strict=False)]
    # Each piece with its origin, and its span measured from there. None is an open end.
    spans = [
        (f.breaks[0], f.left, None, ZERO),
        *zip(f.breaks, f.pieces, [ZERO] * len(f.breaks), [*widths, None], strict=True),
    ]
    found = set(f.breaks)
    for origin, piece, low, high in spans:
        roots = poly.exact_roots(piece, low, high)
        if roots is None:
            return None
        found.update(origin + root for root in roots)
    return tuple(sorted(found))


def _sign(value: Fraction) -> int:
    if value == 0:
        return _NOUGHT
    return _POSITIVE if value > 0 else _NEGATIVE
