"""A payoff's values as an envelope needs them, free of the rounding and overflow of the steps that are known.

The steps are a formula's own, or those that tracing sees a callable take. A sample is spoilt if the rounding of
those steps could move it far. It is then computed again in ball arithmetic, with more digits.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, partial, reduce
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.envelope.cells import EPSILON, LEAST_SIZE
from lpbound.core.payoffs.evaluation import evaluate, in_floats
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.functions import ELEMENTARY
from lpbound.core.payoffs.payoff import Combination, Function, Payoff, caller_of, check_bounds
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.program import ARITHMETIC, COMPARISONS, NONSMOOTH, Program, Step, walk
from lpbound.core.payoffs.tracing import Trace, followable, trace

# A callable is traced down at most this many of its paths.
_MOST_PATHS = 32
# No further path is traced once the paths have this many steps in all.
_MOST_STEPS = 600
# A value is spoilt if rounding may have moved it by this share of its size: a fifth of the usual tolerance.
_SPOILT = 2e-13
# Rounding the argument of a periodic function, floor or a comparison by up to this share only shifts a phase.
_HARMLESS_SHIFT = 1e-9
# Ball arithmetic starts from this precision.
_BITS = 128
# Successive attempts add these multiples of the binary exponent of x to the precision.
_EXPONENT_MULTIPLES = (1, 3, 9)
# A ball stands for one float if it is right to so many bits, of its own value or of the function's size.
_GOOD_BITS = 56
# A float that a fraction with no larger denominator rounds to is taken to mean that fraction.
_SIMPLE_DENOMINATOR = 10**6
_WHOLE_FLOATS = 2.0**53
_LARGEST = sys.float_info.max
_SMALLEST = math.ulp(0.0)


@dataclass(frozen=True)
class Sampler:
    """A payoff and the paths that it takes. One that combines payoffs has a sampler for each, and no paths."""

    f: Payoff
    paths: tuple[Trace, ...] = ()
    #: Whether every step to every value is known.
    complete: bool = True
    parts: tuple[Sampler, ...] = ()
    #: How many values each call has computed again.
    recomputed: list[int] = field(default_factory=list, compare=False)

    @classmethod
    def of(cls, f: Payoff, x: Floats) -> Sampler:
        """The sampler with the paths that f takes at the points x."""
        if isinstance(f, Formula):
            return cls(f=f, paths=(Trace(steps=f.program, branches=(), result=len(f.program) - 1),))
        if not isinstance(f, Function):
            return cls(f=f, complete=isinstance(f, Piecewise))
        if isinstance(f.f, Combination):
            sides = [side for side in (f.f.left, f.f.right) if isinstance(side, Payoff)]
            parts = tuple(cls.of(side if f.direction > 0 else side.mirrored(), x) for side in sides)
            return cls(f=f, complete=all(part.complete for part in parts), parts=parts)
        followed = followable(f.f)
        paths: list[Trace] = []
        while x.size and len(paths) < _MOST_PATHS and sum(len(path.steps) for path in paths) < _MOST_STEPS:
            paths.append(trace(followed, float(x[0]), f.direction))
            x = x[1:][~_takes(paths[-1], x[1:])]
        complete = x.size == 0 and all(path.result is not None for path in paths)
        return cls(f=f, paths=tuple(paths), complete=complete)

    @property
    def leaves(self) -> list[Sampler]:
        """The samplers of the payoffs inside f that combine no others."""
        return [leaf for part in self.parts for leaf in part.leaves] or [self]

    @property
    def programs(self) -> list[Program]:
        return [path.steps for leaf in self.leaves for path in leaf.paths]

    @property
    def callables(self) -> list[Function]:
        return [leaf.f for leaf in self.leaves if isinstance(leaf.f, Function)]

    def values(self, x: Floats, size: float | None) -> Floats:
        """f at x. Rounding is measured against `size` where f is smaller. With None, no value is computed again."""
        f = self.f
        if isinstance(f, Function) and isinstance(f.f, Combination):
            with np.errstate(all="ignore"):
                return f.f.of_values(*(part.values(x, size) for part in self.parts))
        y = caller_of(f).values(f.direction * x + 0.0) if isinstance(f, Function) else f.values(x)
        if size is None:
            return y
        y, count = _recomputed(self.paths, x, y, max(size, LEAST_SIZE))
        self.recomputed.append(count)
        if isinstance(f, Function):
            finite = np.isfinite(y)
            check_bounds(f, f.direction * x[finite], y[finite])
        return y


def _takes(path: Trace, x: Floats) -> NDArray[np.bool_]:
    """At which points every comparison comes out as it did on the path."""
    taken = np.ones(x.shape, dtype=bool)
    if path.branches:
        results = evaluate(path.steps, x)
        for position, outcome in path.branches:
            taken &= (results[position] == 1) == outcome
    return taken


def _recomputed(paths: Sequence[Trace], x: Floats, y: Floats, size: float) -> tuple[Floats, int]:
    """The values y at x, with the spoilt ones computed again wherever the steps to them are known; and how many."""
    y, count = y.copy(), 0
    followed = [path for path in paths if path.result is not None]
    for path in followed:
        here = np.flatnonzero(_takes(path, x))
        if here.size == 0:
            continue
        # Rounding may also have sent a point down the wrong path.
        candidates = [path, *(other for other in followed if other is not path)]
        with np.errstate(all="ignore"):
            spoilt = here[_is_spoilt(path, x[here], y[here], size)]
        count += len(spoilt)
        for i in spoilt.tolist():
            attempts = (_in_balls(candidate, float(x[i]), size) for candidate in candidates)
            value = next((attempt for attempt in attempts if attempt is not None), math.nan)
            if not math.isnan(value):
                y[i] = value
    return y, count


def _is_spoilt(path: Trace, x: Floats, y: Floats, size: float) -> NDArray[np.bool_]:
    """Where rounding may have moved the value too far, or changed the outcome of a comparison."""
    assert path.result is not None
    ranges = _rounding_ranges(path.steps, x)
    low, high = ranges[path.result][0], ranges[path.result][-1]
    allowed = _SPOILT * np.maximum(np.abs(y), size)
    unsound = ~(np.isfinite(y) & (high - low <= allowed))
    for position, _ in path.branches:
        unsound |= ranges[position][0] != ranges[position][-1]
    # A callable may treat a float and the stand-in differently. Then its own value stands.
    contradicted = np.isfinite(y) & ((y < low - allowed) | (y > high + allowed))
    spoilt: NDArray[np.bool_] = unsound & ~contradicted
    return spoilt


def _rounding_ranges(program: Program, x: Floats) -> list[tuple[Any, ...]]:
    """How low and how high each step comes when its arguments move within their rounding.

    The steps that are exact, x and the constants, have just their value.
    """
    values, remainders = evaluate(program, x), _remainders(program)

    def rule(step: Step, operands: list[tuple[Any, ...]], earlier: list[tuple[Any, ...]]) -> tuple[Any, ...]:
        value = values[len(earlier)]
        if all(np.ndim(a[0]) == 0 for a in operands):
            return (value,)
        corners = [in_floats(step.op, *corner) for corner in product(*operands)]
        low, high = reduce(np.minimum, corners), reduce(np.maximum, corners)
        is_periodic = step.op in ELEMENTARY and ELEMENTARY[step.op].periodic
        if is_periodic or step.op in (*COMPARISONS, "floor") or step in remainders:
            harmless = reduce(np.logical_and, [a[-1] - a[0] <= _HARMLESS_SHIFT * abs(a[0]) for a in operands])
            low, high = np.where(harmless, value, low), np.where(harmless, value, high)
        is_exact_in_floats = step.op == "neg" or step.op in NONSMOOTH
        if is_exact_in_floats:
            return low, high
        exact = step.op in ("+", "-", "*") and reduce(
            np.logical_and, map(_is_whole, [*operands, (low, high)])
        )
        return np.where(exact, low, -_rounded_up(-low)), np.where(exact, high, _rounded_up(high))

    return walk(program, rule)


def _is_whole(ends: tuple[Any, ...]) -> Any:
    """Where a step is surely one integer that floats hold exactly. Sums and products of such are not rounded."""
    return (ends[0] == ends[-1]) & (ends[0] == np.floor(ends[0])) & (np.abs(ends[0]) < _WHOLE_FLOATS)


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
    return finite + EPSILON * np.abs(finite) + _SMALLEST


def _in_balls(path: Trace, x: float, size: float) -> float | None:
    """The result in ball arithmetic, as a float. NaN if no attempt pins it down, and None if x leaves the path."""
    from flint import arb

    from lpbound.base.rationals import working_precision

    assert path.result is not None
    exponent = abs(math.frexp(x)[1])
    for multiple in _EXPONENT_MULTIPLES:
        with working_precision(_BITS + multiple * exponent):
            balls = walk(path.steps, partial(_ball, arb, x))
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


def _ball(arb: Any, x: float, step: Step, operands: list[Any], _: object) -> Any:
    """One step at the point x, as a `flint.arb`. It is NaN where the precision does not decide a comparison."""
    op = step.op
    if op in ARITHMETIC:
        return ARITHMETIC[op](*operands)
    if op in ELEMENTARY:
        try:
            return ELEMENTARY[op].of_ball(*operands)
        except InputError:  # the function has no form in balls, so its value in floats stands
            return arb.nan()
    match op, operands:
        case "x", []:
            return arb(x)
        case "number", [] if math.isfinite(step.value):
            numerator, denominator = _as_meant(step.value)
            return arb(numerator) / denominator
        case "number", []:
            return arb(float(step.value))
        case "pi" | "e", []:
            return arb.pi() if op == "pi" else arb.const_e()
        case "floor", [a]:
            return a.floor()
        case "where", [condition, if_true, if_false]:
            return if_false if condition == 0 else if_true if condition != 0 else arb.nan()
        case "min" | "max", [a, b] if a != b:  # on balls, != says that they are surely apart
            return a if (a < b) == (op == "min") else b
        case "min" | "max", [a, b]:
            return a.min(b) if op == "min" else a.max(b)
    # What remains is a comparison. Sides that round to one float are equal, as in the samples around this one.
    a, b = operands
    if _nearest_float(a) == _nearest_float(b) and math.isfinite(_nearest_float(a)):
        return arb(int(op != "<"))
    return arb(int(COMPARISONS[op](a, b))) if a != b else arb.nan()


@lru_cache(maxsize=1024)
def _as_meant(number: Rational) -> tuple[int, int]:
    """The ratio that a constant stands for, so that x/10 and 0.1·x cancel."""
    if not isinstance(number, float):
        return number.as_integer_ratio()
    simple = Fraction(number).limit_denominator(_SIMPLE_DENOMINATOR)
    return (simple if float(simple) == number else Fraction(repr(number))).as_integer_ratio()
