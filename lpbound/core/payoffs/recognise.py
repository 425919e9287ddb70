"""Exact evaluation of the steps of a formula that are piecewise polynomials.

A chain is a long run of one associative operation, such as a sum of a thousand terms. Taken from the left, every
partial result is built, which costs the square of the length. So a chain is combined in pairs.
"""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

from lpbound.base import limits
from lpbound.base.errors import InputError
from lpbound.base.numbers import bits_of, to_float
from lpbound.core.payoffs.piecewise import ON_PIECES, ONE, Piecewise, constant, power
from lpbound.core.payoffs.program import Program, Step, walk
from lpbound.core.polynomials import polynomial as poly
from lpbound.core.polynomials.polynomial import ZERO, Polynomial

# Exact root finding slows steeply with the size of a polynomial; past this many bits times
# degree squared, a comparison is left to the numerical method.
_ROOT_WORK = 100_000

# A shorter chain costs little. Its partial results are kept, and can make an enclosure sharper.
_LONG_CHAIN = 16


class _Link(NamedTuple):
    """The step of a chain at `position`, which is `earlier` combined with `later`. All three are positions."""

    position: int
    #: "+", which stands for a difference too, "*", "min", "max", "and" or "or".
    operation: str
    earlier: int
    later: int


def recognise(program: Program) -> list[Piecewise | None]:
    """Each step as a piecewise polynomial with rational breaks, or None where it is not one.

    The partial results inside a long chain are left as None too.
    """
    chains = {chain[-1].position: chain for chain in _long_chains(program)}
    of_links: dict[int, Piecewise | None] = {
        link.position: None for chain in chains.values() for link in chain
    }

    def rule(
        step: Step, operands: list[Piecewise | None], earlier: list[Piecewise | None]
    ) -> Piecewise | None:
        position = len(earlier)
        if position in chains:
            of_links.update(_recognise_chain(program, chains[position], earlier))
        if position in of_links:
            return of_links[position]
        if step.op == "number":
            return _unless_too_long(constant(Fraction(step.value)))
        return _apply(step.op, *operands)

    return [of_links.get(position, f) for position, f in enumerate(walk(program, rule))]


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


def _unless_too_long(f: Piecewise | None) -> Piecewise | None:
    return None if f is None or _bits(f) > limits.NUMBER_BITS else f


def _apply(op: str, *operands: Piecewise | None) -> Piecewise | None:
    if op not in _PIECEWISE or any(f is None for f in operands):
        return None
    return _unless_too_long(_PIECEWISE[op](*operands))


def _negate(a: Piecewise) -> Piecewise:
    return _minus(constant(ZERO), a)


def _minus(a: Piecewise, b: Piecewise) -> Piecewise:
    return a.merge(b, ON_PIECES["-"])


def _constant(f: Piecewise) -> Fraction | None:
    """The value of f, if it has only one."""
    return f.points[0] if f.unbroken and f.degree == 0 else None


def _product(a: Piecewise, b: Piecewise) -> Piecewise | None:
    """None if a piece would pass the highest degree. The formula is then enclosed like any other."""
    too_high = False

    def multiply(p: Polynomial, q: Polynomial) -> Polynomial:
        nonlocal too_high
        too_high |= len(p) + len(q) - 2 > limits.DEGREE
        return () if too_high else poly.multiply(p, q)

    product = a.merge(b, multiply)
    return None if too_high else product


def _divide(a: Piecewise, b: Piecewise) -> Piecewise | None:
    is_nonzero_step_function = b.degree == 0 and all((b.left, *b.pieces, *b.points))
    return a.merge(b, lambda p, q: tuple(c / q[0] for c in p)) if is_nonzero_step_function else None


def _floor(a: Piecewise) -> Piecewise | None:
    value = _constant(a)
    return None if value is None else constant(Fraction(math.floor(value)))


def _power(base: Piecewise, b: Piecewise) -> Piecewise | None:
    exponent = _constant(b)
    if exponent is None or exponent.denominator != 1:
        return None
    n = exponent.numerator
    if base.degree * n > limits.DEGREE or abs(n) * _bits(base) > limits.NUMBER_BITS:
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


def _indicator(f: Piecewise, relation: Callable[[Fraction, int], bool]) -> Piecewise | None:
    """1 where `relation(f, 0)` holds, and 0 elsewhere. None if the roots of f are not known exactly."""
    if _bits(f) * f.degree**2 > _ROOT_WORK:
        return None
    breaks = _breaks_and_roots(f)
    if breaks is None:
        return None

    def beside_zero(p: Polynomial, direction: int = 1) -> Fraction:
        """The indicator just right (or left) of 0, from the lowest term of p."""
        lowest = next((c * direction**j for j, c in enumerate(p) if c), ZERO)
        return ONE if relation(lowest, 0) else ZERO

    pieces = tuple(poly.trim([beside_zero(f.right_of(b))]) for b in breaks)
    points = tuple(beside_zero((f.at(b),)) for b in breaks)
    left = poly.trim([beside_zero(f.left_of(breaks[0]), direction=-1)])
    return Piecewise(breaks=breaks, pieces=pieces, points=points, left=left).pruned()


def _breaks_and_roots(f: Piecewise) -> tuple[Fraction, ...] | None:
    """Every point at which f can change sign, in order; None if one is not known exactly."""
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


# The operators on piecewise polynomials. No elementary function gives one.
_PIECEWISE: dict[str, Callable[..., Piecewise | None]] = {
    "x": lambda: power(1),
    "+": lambda a, b: a.merge(b, poly.add),
    "-": _minus,
    "*": _product,
    "/": _divide,
    "^": _power,
    "neg": _negate,
    "abs": lambda a: _select(_indicator(a, operator.lt), _negate(a), a),
    "floor": _floor,
    "<": lambda a, b: _indicator(_minus(a, b), operator.lt),
    "<=": lambda a, b: _indicator(_minus(a, b), operator.le),
    "==": lambda a, b: _indicator(_minus(a, b), operator.eq),
    "min": lambda a, b: _select(_indicator(_minus(a, b), operator.lt), a, b),
    "max": lambda a, b: _select(_indicator(_minus(a, b), operator.gt), a, b),
    "where": lambda condition, a, b: _select(_indicator(condition, operator.ne), a, b),
}


def _long_chains(program: Program) -> list[list[_Link]]:
    """Each long run of links in which nothing but the next link uses a partial result."""
    uses = Counter(i for step in program for i in step.args)
    by_last_position: dict[int, list[_Link]] = {}
    for position in range(len(program)):
        link = _link_at(program, position)
        if link is None:
            continue
        before = by_last_position.get(link.earlier)
        continues = before is not None and before[-1].operation == link.operation and uses[link.earlier] == 1
        chain = by_last_position.pop(link.earlier) if continues else []
        chain.append(link)
        by_last_position[position] = chain
    return [chain for chain in by_last_position.values() if len(chain) >= _LONG_CHAIN]


def _link_at(program: Program, position: int) -> _Link | None:
    step = program[position]
    if step.op in ("+", "-", "*", "min", "max"):
        return _Link(position, "+" if step.op == "-" else step.op, *step.args)
    if step.op == "where":
        condition, if_true, if_false = step.args
        if program[if_true] == Step("number", value=1):
            return _Link(position, "or", condition, if_false)
        if program[if_false] == Step("number", value=0):
            return _Link(position, "and", condition, if_true)
    return None


def _recognise_chain(
    program: Program, chain: list[_Link], earlier: list[Piecewise | None]
) -> dict[int, Piecewise | None]:
    """By position, the last link up to which every operand is a piecewise polynomial, or else each such link."""
    links = list(takewhile(lambda link: earlier[link.later] is not None, chain))
    if not links:
        return {}
    operands = [earlier[chain[0].earlier]]
    for link in links:
        is_subtracted = program[link.position].op == "-"
        operands.append(_apply("neg", earlier[link.later]) if is_subtracted else earlier[link.later])
    with suppress(InputError):
        whole = _in_pairs(chain[0].operation, operands)
        if whole is not None:
            return {links[-1].position: whole}
    # Pairs can meet an irrational crossing, or too high a degree, that the written order avoids.
    found: dict[int, Piecewise | None] = {}
    for link in links:
        step = program[link.position]
        found[link.position] = _apply(step.op, *(found.get(i, earlier[i]) for i in step.args))
    return found


def _in_pairs(operation: str, operands: list[Piecewise | None]) -> Piecewise | None:
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    a, b = _in_pairs(operation, operands[:half]), _in_pairs(operation, operands[half:])
    match operation:
        case "or":
            return _apply("where", a, constant(ONE), b)
        case "and":
            return _apply("where", a, b, constant(ZERO))
    return _apply(operation, a, b)
