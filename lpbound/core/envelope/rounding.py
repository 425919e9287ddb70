"""Samples that rounding or overflow has spoilt, found by their spread and computed again with more digits."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational
from lpbound.core.envelope.paths import Paths, takes
from lpbound.core.payoffs.formula import evaluate, evaluate_step
from lpbound.core.payoffs.operations import COMPARISONS
from lpbound.core.payoffs.standin import Trace
from lpbound.core.payoffs.steps import Program, Step

# A value is spoilt if rounding may have moved it by this share of its size: a fifth of the usual tolerance.
_SPOILT = 2e-13
# Keeps the allowed error of a function that is zero from underflowing.
_LEAST_SIZE = 1e-290
_EPSILON = sys.float_info.epsilon
_LARGEST = sys.float_info.max
_SMALLEST = math.ulp(0.0)
_EXACT_STEPS = ("neg", "abs", "min", "max", "where", "floor", "<", "<=", "==")
# These take an argument as it is, unless it has lost this share: a shifted phase is no fault.
_PHASE_STEPS = ("sin", "cos", "tan", "floor", "<", "<=", "==")
_LOST_SHARE = 1e-9

# Each attempt has so many bits, and a multiple of the binary exponent of x on top.
_BITS = 128
_EXPONENT_MULTIPLES = (1, 3, 9)
# A ball stands for one float if it is right to so many bits, or far smaller than the function.
_GOOD_BITS = 56
# A float that a fraction with no larger denominator rounds to is taken to mean that fraction.
_SIMPLE_DENOMINATOR = 10**6
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "abs": operator.abs,
}


def mended(paths: Paths, x: Floats, y: Floats, size: float) -> Floats:
    """The values y at x, with the spoilt ones computed again wherever the steps to them are known."""
    y = y.copy()
    size = max(size, _LEAST_SIZE)
    followed = [path for path in paths.traces if path.result is not None]
    for path in followed:
        here = np.flatnonzero(takes(path, x))
        if here.size == 0:
            continue
        # Rounding may also have sent a point down the wrong path.
        candidates = [path, *(other for other in followed if other is not path)]
        with np.errstate(all="ignore"):
            spoilt = here[_is_spoilt(path, x[here], y[here], size)]
        for i in spoilt.tolist():
            attempts = (_precise(candidate, float(x[i]), size) for candidate in candidates)
            value = next((attempt for attempt in attempts if attempt is not None), math.nan)
            if not math.isnan(value):
                y[i] = value
    return y


def _is_spoilt(path: Trace, x: Floats, y: Floats, size: float) -> NDArray[np.bool_]:
    assert path.result is not None
    ranges = _spreads(path.steps, x)
    low, high = ranges[path.result][0], ranges[path.result][-1]
    allowed = _SPOILT * np.maximum(np.abs(y), size)
    unsound = ~(np.isfinite(y) & (high - low <= allowed))
    for position, _ in path.branches:
        unsound |= ranges[position][0] != ranges[position][-1]
    # A callable may treat a float and the stand-in differently. Then its own value stands.
    contradicted = np.isfinite(y) & ((y < low - allowed) | (y > high + allowed))
    spoilt: NDArray[np.bool_] = unsound & ~contradicted
    return spoilt


def _spreads(program: Program, x: Floats) -> list[tuple[Any, ...]]:
    """How low and how high each step comes when its arguments move within their rounding.

    The steps that are exact, x and the constants, have just their value.
    """
    ranges: list[tuple[Any, ...]] = []
    remainders = _remainders(program)
    for step, value in zip(program, evaluate(program, x), strict=True):
        args = [ranges[i] for i in step.args]
        if all(np.ndim(arg[0]) == 0 for arg in args):
            ranges.append((value,))
            continue
        corners = [evaluate_step(step, list(corner), x) for corner in product(*args)]
        low, high = reduce(np.minimum, corners), reduce(np.maximum, corners)
        if step.op in _PHASE_STEPS or step in remainders:
            kept = reduce(np.logical_and, [arg[-1] - arg[0] <= _LOST_SHARE * abs(arg[0]) for arg in args])
            low, high = np.where(kept, value, low), np.where(kept, value, high)
        if step.op not in _EXACT_STEPS:
            low, high = -_rounded_up(-low), _rounded_up(high)
        ranges.append((low, high))
    return ranges


def _remainders(program: Program) -> set[Step]:
    """Steps such as x − 3 floor(x/3), whose rounding only shifts the phase of a sawtooth."""
    multiples: set[int] = set()
    for position, step in enumerate(program):
        if step.op == "floor" or (step.op in ("*", "neg") and multiples.intersection(step.args)):
            multiples.add(position)
    return {step for step in program if step.op == "-" and len(multiples.intersection(step.args)) == 1}


def _rounded_up(value: Any) -> Any:
    """An overflow to minus infinity stands for any number below the least float."""
    finite = np.maximum(value, -_LARGEST)
    return finite + _EPSILON * np.abs(finite) + _SMALLEST


def _precise(path: Trace, x: float, size: float) -> float | None:
    """The result in ball arithmetic, as a float. NaN if no attempt pins it down, and None if x leaves the path."""
    from flint import arb

    from lpbound.base.rationals import working_precision

    assert path.result is not None
    exponent = abs(math.frexp(x)[1])
    for multiple in _EXPONENT_MULTIPLES:
        with working_precision(_BITS + multiple * exponent):
            balls: list[Any] = []
            for step in path.steps:
                balls.append(_ball(step, [balls[i] for i in step.args], x, arb))
            if any(balls[position] == int(not outcome) for position, outcome in path.branches):
                return None
            if not all(balls[position].is_finite() for position, _ in path.branches):
                continue
            result = balls[path.result]
            if result.rel_accuracy_bits() >= _GOOD_BITS or result.rad() < math.ldexp(size, -_GOOD_BITS):
                return _nearest_float(result)
    return math.nan


def _nearest_float(ball: Any) -> float:
    if not ball.is_finite():
        return math.nan
    middle = ball.mid()
    if abs(middle) > _LARGEST:
        return math.inf if middle > 0 else -math.inf
    return 0.0 if abs(middle) < _SMALLEST else float(middle)


def _ball(step: Step, args: list[Any], x: float, arb: Any) -> Any:
    op = step.op
    if op in _OPERATORS:
        return _OPERATORS[op](*args)
    if op == "x":
        return arb(x)
    if op == "number":
        if not math.isfinite(step.value):
            return arb(step.value)
        numerator, denominator = _as_meant(step.value)
        return arb(numerator) / denominator
    if op in ("pi", "e"):
        return arb.pi() if op == "pi" else arb.const_e()
    if op == "where":
        condition, if_true, if_false = args
        return if_false if condition == 0 else if_true if condition != 0 else arb("nan")
    if op in COMPARISONS:
        left, right = args
        # Sides that round to one float are equal, as they are in the samples around this one.
        if _nearest_float(left) == _nearest_float(right) and math.isfinite(_nearest_float(left)):
            return arb(int(op != "<"))
        return arb(int(COMPARISONS[op](left, right))) if left != right else arb("nan")
    if op in ("min", "max"):
        left, right = args
        if left != right:
            return left if (left < right) == (op == "min") else right
    return getattr(args[0], op)(*args[1:])


@lru_cache(maxsize=1024)
def _as_meant(number: Rational) -> tuple[int, int]:
    """The ratio that a constant stands for, so that x/10 and 0.1·x cancel."""
    if not isinstance(number, float):
        return number.as_integer_ratio()
    simple = Fraction(number).limit_denominator(_SIMPLE_DENOMINATOR)
    return (simple if float(simple) == number else Fraction(repr(number))).as_integer_ratio()
