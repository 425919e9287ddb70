"""Tracing a callable: it is given a stand-in for x, which writes down as a program what is done with it.

Each call shows one path through the callable's branches. The comparisons on the paths give its jumps and kinks.
"""

from __future__ import annotations

import math
import numbers
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from lpbound.base import limits
from lpbound.core.payoffs.evaluation import FLOATS, in_floats
from lpbound.core.payoffs.functions import ELEMENTARY
from lpbound.core.payoffs.program import BY_DIFFERENCE, COMPARISONS, Program, Step, walk

# One call is cut off after this many steps, so that no loop on the stand-in is endless.
_STEPS_PER_TRACE = 2000
# The search for jumps ends when it has followed this many steps in all.
_STEPS_PER_SEARCH = 20_000
# The overhead of one call counts as this many steps.
_COST_OF_CALL = 10
# Helper functions are followed to this depth in the search for calls to `math`.
_HELPER_DEPTH = 3


class Trace(NamedTuple):
    """What a callable did at one point."""

    steps: Program
    #: The position of each comparison among the steps, and how it came out.
    branches: tuple[tuple[int, bool], ...]
    #: The position of the value returned. None if the call failed, or made a plain float of the stand-in.
    result: int | None


class _Tape:
    """The steps taken so far."""

    def __init__(self) -> None:
        self.positions = {Step("x"): 0}
        self.branches: dict[int, bool] = {}
        self.complete = True
        self.length = 0

    def record(self, op: str, *operands: Any) -> int:
        """The position of a step on stand-ins and numbers."""
        self.length += 1
        if self.length > _STEPS_PER_TRACE:
            raise OverflowError("The callable takes too many steps to be followed.")
        step = Step(op, tuple(self.position_of(operand) for operand in operands))
        return self.positions.setdefault(step, len(self.positions))

    def position_of(self, operand: Any) -> int:
        if isinstance(operand, _StandIn):
            return operand.position
        return self.positions.setdefault(Step("number", value=float(operand)), len(self.positions))


def _apply(op: str, *operands: Any) -> Any:
    """One step: a stand-in, or a bool from a comparison. With no stand-in among the operands, a float."""
    tape = next((operand.tape for operand in operands if isinstance(operand, _StandIn)), None)
    values = [operand.value if isinstance(operand, _StandIn) else float(operand) for operand in operands]
    if tape is None:
        return float(in_floats(op, *values))
    position = tape.record(op, *operands)
    if op in COMPARISONS:
        tape.branches[position] = COMPARISONS[op](*values)
        return tape.branches[position]
    return _StandIn(tape, position, float(in_floats(op, *values)))


def _step(op: str) -> Callable[..., Any]:
    return lambda *operands: _apply(op, *operands)


def _swapped(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda left, right: operation(right, left)


def _method(operation: Callable[..., Any]) -> Any:
    """An operator that leaves arrays to NumPy, which comes back with each entry."""
    return lambda left, right: NotImplemented if np.ndim(right) else operation(left, right)


def _clip(x: Any, low: Any = None, high: Any = None) -> Any:
    raised = x if low is None else _apply("max", x, low)
    return raised if high is None else _apply("min", raised, high)


def _floor_divide(a: Any, b: Any) -> Any:
    return _apply("floor", a / b)


def _remainder(a: Any, b: Any) -> Any:
    return a - b * _floor_divide(a, b)


def _logaddexp(a: Any, b: Any) -> Any:
    return _apply("max", a, b) + _apply("log1p", _apply("exp", -abs(a - b)))


_IN_FLOATS = FLOATS | {name: function.floats for name, function in ELEMENTARY.items()}
# The functions of `math` and the ufuncs of NumPy that the stand-in can follow, by their names there.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _step(name) for name in ELEMENTARY},
    **{ufunc.__name__: _step(op) for op, ufunc in _IN_FLOATS.items() if isinstance(ufunc, np.ufunc)},
    "pow": _step("^"),
    "fabs": _step("abs"),
    "less": _step("<"),
    "less_equal": _step("<="),
    "greater": _swapped(_step("<")),
    "greater_equal": _swapped(_step("<=")),
    "equal": _step("=="),
    "square": lambda a: a * a,
    "ceil": lambda a: -_apply("floor", -a),
    "sign": lambda a: float(a > 0) - float(a < 0),
    "heaviside": lambda a, at_zero: at_zero if a == 0 else float(a > 0),
    "hypot": lambda a, b: _apply("sqrt", a * a + b * b),
    "expit": lambda a: 1 / (1 + _apply("exp", -a)),
    "logaddexp": _logaddexp,
}


class _StandIn:
    """A number that depends on x. Its comparisons give plain bools, as a Python float's do."""

    def __init__(self, tape: _Tape, position: int, value: float) -> None:
        self.tape = tape
        self.position = position
        self.value = value

    __add__, __radd__ = _method(_step("+")), _method(_swapped(_step("+")))
    __sub__, __rsub__ = _method(_step("-")), _method(_swapped(_step("-")))
    __mul__, __rmul__ = _method(_step("*")), _method(_swapped(_step("*")))
    __truediv__, __rtruediv__ = _method(_step("/")), _method(_swapped(_step("/")))
    __pow__, __rpow__ = _method(_step("^")), _method(_swapped(_step("^")))
    __lt__, __gt__ = _method(_step("<")), _method(_swapped(_step("<")))
    __le__, __ge__ = _method(_step("<=")), _method(_swapped(_step("<=")))
    __floordiv__, __mod__ = _method(_floor_divide), _method(_remainder)
    __eq__ = _method(_step("=="))
    __neg__, __abs__ = _step("neg"), _step("abs")
    clip = _clip

    def __pos__(self) -> _StandIn:
        return self

    def __bool__(self) -> bool:
        return not _apply("==", self, 0)

    def __float__(self) -> float:
        """What is done with the float cannot be traced. A tanh step makes sampling look closely at its zeros."""
        self.tape.complete = False
        self.tape.record("tanh", self)
        return self.value

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> Any:
        return round(float(self), digits)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        known = _FUNCTIONS.get(ufunc.__name__)
        if known is None or method != "__call__" or options:
            return getattr(ufunc, method)(*map(_plain, inputs), **options)
        if not any(isinstance(operand, (np.ndarray, list, tuple)) and np.ndim(operand) for operand in inputs):
            return known(*inputs)
        boxed = [np.array(operand, dtype=object) for operand in inputs]
        return np.array(np.frompyfunc(known, len(inputs), 1)(*boxed).tolist())

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.ndim:
            return 0
        if function is np.clip and not options:
            return _clip(*args)
        if function is np.where:
            condition, if_true, if_false = args
            return if_true if condition else if_false
        if function in (np.zeros_like, np.ones_like):
            return function(self.value)
        if function in (np.interp, np.digitize, np.searchsorted):
            knots = args[0] if function is np.searchsorted else args[1]
            for knot in knots:
                _apply("<", self, knot)
        return function(*map(_plain, args), **options)


numbers.Real.register(_StandIn)


def _plain(operand: Any) -> Any:
    return float(operand) if isinstance(operand, _StandIn) else operand


def _watched(function: Any) -> Any:
    """A function of `math` that passes stand-ins on, where the original would make floats of them."""
    known = _FUNCTIONS.get(function.__name__)
    if known is None:
        return function

    def call(*args: Any) -> Any:
        if any(isinstance(arg, _StandIn) for arg in args):
            with suppress(TypeError):  # the form with more arguments, such as log(x, base)
                if len(args) == 1 or function in (math.pow, math.hypot):
                    return known(*args)
        return function(*args)

    return call


_WATCHED_MATH = SimpleNamespace(
    **{
        name: _watched(value) if callable(value) else value
        for name, value in vars(math).items()
        if name[0] != "_"
    }
)


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def followable(f: Any, depth: int = _HELPER_DEPTH) -> Any:
    """A copy of f whose calls to `math` keep the stand-in. Neither f nor its module is changed."""
    if f is math:
        return _WATCHED_MATH
    if isinstance(f, np.vectorize):
        return followable(f.pyfunc, depth)
    if type(f) is type(math.exp) and f.__module__ == "math":
        return _watched(f)
    if not isinstance(f, FunctionType) or depth == 0:
        return f
    used = _names_in(f.__code__) & f.__globals__.keys()
    names = f.__globals__ | {name: followable(f.__globals__[name], depth - 1) for name in used}
    copy = FunctionType(f.__code__, names, f.__name__, f.__defaults__, f.__closure__)
    copy.__kwdefaults__ = f.__kwdefaults__
    return copy


def trace(f: Callable[[Any], Any], x: float, direction: float = 1.0) -> Trace:
    """The steps of f(direction · x), as far as a stand-in gets."""
    tape = _Tape()
    stand_in = _StandIn(tape, 0, x)
    result = None
    # A callable may refuse the stand-in in any way. Its real faults show when it is given floats.
    with suppress(Exception), np.errstate(all="ignore"):
        returned = np.asarray(f(stand_in if direction > 0 else -stand_in)).item()
        result = tape.position_of(returned)
    return Trace(
        steps=tuple(tape.positions),
        branches=tuple(tape.branches.items()),
        result=result if tape.complete else None,
    )


class _Affine(NamedTuple):
    """A step that is height + slope · x near the point traced."""

    height: float
    slope: float

    def at(self, x: float) -> float:
        return self.height + self.slope * x

    def times(self, factor: float) -> _Affine:
        return _Affine(height=factor * self.height, slope=factor * self.slope)

    def plus(self, other: _Affine) -> _Affine:
        return _Affine(height=self.height + other.height, slope=self.slope + other.slope)


def find_jumps(f: Callable[[Any], Any]) -> tuple[float, ...]:
    """Where a linear expression in x changes the outcome of a comparison, min, max or abs, in order.

    Each stretch between the points found so far is traced in turn, so that every branch is followed.
    """
    followed = followable(f)
    found: set[float] = set()
    stretches = deque([(0.0, math.inf), (-math.inf, 0.0)])
    work = 0
    while stretches and work < _STEPS_PER_SEARCH:
        left, right = stretches.popleft()
        x = _point_between(left, right)
        path = trace(followed, x)
        work += _COST_OF_CALL + len(path.steps)
        crossings = set(_crossings(path, x))
        found |= crossings
        inside = sorted(point for point in crossings if left < point < right)
        if inside:
            stretches.extend(zip([left, *inside], [*inside, right], strict=True))
    return tuple(sorted(sorted(found, key=abs)[: limits.PIECES]))


def _point_between(left: float, right: float) -> float:
    if right == math.inf:
        return left + max(1.0, abs(left))
    if left == -math.inf:
        return right - max(1.0, abs(right))
    return left / 2 + right / 2


def _crossings(path: Trace, x: float) -> Iterator[float]:
    """Where the two sides of each choice on the path meet, if both are linear."""
    lines = walk(path.steps, partial(_as_affine, x))
    for step in path.steps:
        match [lines[i] for i in step.args]:
            case [_Affine() as a, _Affine() as b] if step.op in BY_DIFFERENCE:
                gap = a.plus(b.times(-1))
            case [_Affine() as a] if step.op == "abs":
                gap = a
            case _:
                continue
        if gap.slope != 0 and math.isfinite(gap.height / gap.slope):
            yield 0.0 - gap.height / gap.slope


def _as_affine(x: float, step: Step, operands: list[_Affine | None], _: object) -> _Affine | None:
    """One step near the point x, or None if it is not linear there."""
    args = [line for line in operands if line is not None]
    match step.op, args:
        case "x", []:
            return _Affine(height=0.0, slope=1.0)
        case "number", []:
            return _Affine(height=float(step.value), slope=0.0)
        case "+" | "-", [a, b]:
            return a.plus(b if step.op == "+" else b.times(-1))
        case "neg", [a]:
            return a.times(-1)
        case "abs", [a]:
            return a.times(math.copysign(1, a.at(x)))
        case "*", [a, b] if a.slope == 0 or b.slope == 0:
            return b.times(a.height) if a.slope == 0 else a.times(b.height)
        case "/", [a, b] if b.slope == 0 and b.height != 0:
            return _Affine(height=a.height / b.height, slope=a.slope / b.height)
        case "min" | "max", [a, b]:
            return a if (a.at(x) < b.at(x)) == (step.op == "min") else b
    return None
