"""The steps at which a formula jumps, and which way each goes at a point, in exact arithmetic."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from lpbound.base import limits
from lpbound.base.numbers import bits_of
from lpbound.core.payoffs.operations import COMPARISONS
from lpbound.core.payoffs.steps import Program, Step

SWITCHES = ("<", "<=", "==", "floor", "where")

_EXACT: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    **COMPARISONS,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
}


def switch_outcomes(program: Program, x: Fraction | None) -> list[Fraction | None]:
    """What each switch decides at x; None where that is not known exactly. With no x, only constants are known."""
    results: list[Fraction | None] = []
    outcomes = []
    for step in program:
        inputs = [results[i] for i in step.args]
        result = x if step.op == "x" else exact_step(step, inputs)
        results.append(result)
        if step.op == "where":
            outcomes.append(None if inputs[0] is None else Fraction(inputs[0] != 0))
        elif step.op in SWITCHES:
            outcomes.append(result)
    return outcomes


def exact_step(step: Step, inputs: list[Fraction | None]) -> Fraction | None:
    """The value of a step from those of its arguments; None where it is not known exactly, or is too long."""
    result = _apply(step, inputs)
    return None if result is None or bits_of(result) > limits.NUMBER_BITS else result


def _apply(step: Step, inputs: list[Fraction | None]) -> Fraction | None:
    if step.op == "where" and inputs[0] is not None:
        return inputs[1] if inputs[0] else inputs[2]
    args = [value for value in inputs if value is not None]
    if len(args) < len(inputs):
        return None
    match step.op, args:
        case "number", []:
            return Fraction(step.value)
        case "/", [a, b] if b:
            return a / b
        case "^", [a, b] if (
            b.denominator == 1 and (a or b >= 0) and abs(b) * bits_of(a) <= limits.NUMBER_BITS
        ):
            return a**b.numerator
    return Fraction(_EXACT[step.op](*args)) if step.op in _EXACT else None
