"""Why a function's value is not finite, and how to say so."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.payoffs.formula import Formula, evaluate
from lpbound.core.payoffs.payoff import Combination, Function, Payoff
from lpbound.core.payoffs.syntax import parse


def overflows(f: Payoff | Rational, x: float) -> bool:
    """Whether something passes the largest float on the way to f(x)."""
    if isinstance(f, Formula):
        return _formula_overflows(f, x)
    if not isinstance(f, Function):
        return False
    if isinstance(f.f, Combination):
        return any(overflows(part, f.direction * x) for part in (f.f.left, f.f.right))
    return _callable_overflows(f, x)


def _formula_overflows(f: Formula, x: float) -> bool:
    """Whether a step makes an infinity of finite arguments, other than at a pole such as 1/0 or log 0."""
    results = evaluate(f.program, np.float64(x))
    for step, result in zip(f.program, results, strict=True):
        arguments = [results[i] for i in step.args]
        becomes_infinite = np.isinf(result) and all(np.isfinite(argument) for argument in arguments)
        at_pole = step.op in ("log", "log1p") or any(argument == 0 for argument in arguments)
        if becomes_infinite and not at_pole:
            return True
    return False


def _callable_overflows(f: Function, x: float) -> bool:
    point = f.direction * x
    for argument in (np.float64(point), np.full(2, point)):
        try:
            with np.errstate(all="ignore", over="raise"):
                f.f(argument)
        except (OverflowError, FloatingPointError):
            return True
        except Exception:  # a callable may take only numbers, or only arrays
            continue
    return False


def shown_at(f: Payoff, x: float) -> str:
    """A point as the user knows it, although f may have been mirrored for a lower tail."""
    if isinstance(f, Formula) and f.program != parse(f.text):
        x = -x
    elif isinstance(f, Function):
        x = f.direction * x
    return f"x = {x + 0.0:.10g}"  # adding zero turns −0 into 0


def pole_error(f: Payoff, x: float) -> InputError:
    return InputError(
        f"The function {f.label} is infinite at or next to {shown_at(f, x)}. "
        "Cap it with min or max, or keep that point out of the tail."
    )


def not_finite_error(f: Payoff, x: Floats, y: Floats) -> InputError:
    """Names the leftmost of the points x at which the value y is not finite."""
    first = np.where(np.isfinite(y), math.inf, x).argmin()
    if np.isinf(y[first]):
        return pole_error(f, x[first])
    return InputError(
        f"The function {f.label} is NaN at {shown_at(f, x[first])}. It must be defined on the whole tail."
    )
