"""The values of a formula's steps at a point: in floats, and exactly where they are rational."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from lpbound.base import limits
from lpbound.base.checks import Floats
from lpbound.base.numbers import bits_of
from lpbound.core.payoffs.functions import ELEMENTARY
from lpbound.core.payoffs.program import ARITHMETIC, COMPARISONS, Program, Step, walk


def _compare(op: str, a: Any, b: Any) -> Any:
    return np.where(np.isnan(a) | np.isnan(b), np.nan, COMPARISONS[op](a, b))


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


#: The operators in floats. NaN passes through comparisons, but not from the unused branch of `where`.
FLOATS: dict[str, Callable[..., Any]] = {
    "pi": lambda: np.float64(np.pi),
    "e": lambda: np.float64(np.e),
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "abs": np.absolute,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
    "where": _where,
    **{op: partial(_compare, op) for op in COMPARISONS},
}


def in_floats(op: str, *operands: Any) -> Any:
    """One operator or elementary function, on floats or arrays."""
    return FLOATS[op](*operands) if op in FLOATS else ELEMENTARY[op].floats(*operands)


def evaluate(program: Program, x: Any) -> list[Any]:
    """The value of every step at x, in floats. Steps that do not depend on x come as scalars."""

    def rule(step: Step, operands: list[Any], earlier: list[Any]) -> Any:
        if step.op == "x":
            return x
        if step.op == "number":
            return np.float64(step.value)
        value = in_floats(step.op, *operands)
        if step.op == "/" and all(program[i].op == "log" for i in step.args):
            argument, base = (earlier[program[i].args[0]] for i in step.args)
            return _exact_at_powers(value, argument, base)
        return value

    with np.errstate(all="ignore"):
        return walk(program, rule)


def values_of(program: Program, x: Floats) -> Floats:
    """The value of the last step at each of the points x."""
    return np.broadcast_to(evaluate(program, x)[-1], x.shape).astype(float)


def _exact_at_powers(logarithm: Any, argument: Any, base: Any) -> Any:
    """log(argument)/log(base), made whole at each power of the base and kept on the right side of it nearby."""
    whole = np.rint(logarithm)
    power = np.where(whole >= 0, base**whole, 1 / base**-whole)
    below = np.minimum(logarithm, np.nextafter(whole, -np.inf))
    above = np.maximum(logarithm, np.nextafter(whole, np.inf))
    corrected = np.select([argument < power, argument > power], [below, above], default=whole)
    applies = (base > 1) & (power > 0) & np.isfinite(power) & np.isfinite(logarithm)
    return np.where(applies, corrected, logarithm)[()]


def _exact_power(a: Fraction, b: Fraction) -> Fraction | None:
    is_rational = b.denominator == 1 and (a != 0 or b >= 0)
    return a**b.numerator if is_rational and abs(b) * bits_of(a) <= limits.NUMBER_BITS else None


# The operators on fractions. None is a value that is undefined, irrational or too long.
_FRACTIONS: dict[str, Callable[..., Any]] = {
    **ARITHMETIC,
    **COMPARISONS,
    "/": lambda a, b: a / b if b else None,
    "^": _exact_power,
    "floor": math.floor,
    "min": min,
    "max": max,
}


def evaluate_exactly(program: Program, x: Fraction | None = None) -> list[Fraction | None]:
    """The value of every step at x, or None where it is not known exactly. With no x, only constants are known."""

    def rule(step: Step, operands: list[Fraction | None], _: object) -> Fraction | None:
        if step.op == "x":
            return x
        if step.op == "where" and operands[0] is not None:
            value = operands[1] if operands[0] else operands[2]
        elif step.op == "number":
            value = Fraction(step.value)
        elif step.op in _FRACTIONS and None not in operands:
            value = _FRACTIONS[step.op](*operands)
        else:
            value = None
        return None if value is None or bits_of(Fraction(value)) > limits.NUMBER_BITS else Fraction(value)

    return walk(program, rule)
