"""A stand-in for x that writes down what a callable does with it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from contextlib import suppress
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from lpbound.core.payoffs.operations import COMPARISONS, NUMPY
from lpbound.core.payoffs.steps import UNARY, Program, Step

# A callable that takes more steps than this is cut off, so that no loop on the stand-in is endless.
_MOST_STEPS = 2000
# Helper functions are followed to this depth in the search for calls to `math`.
_HELPER_DEPTH = 3

_ARITHMETIC = NUMPY | {"erf": math.erf, "erfc": math.erfc}


class Trace(NamedTuple):
    """What a callable did at one point."""

    steps: Program
    #: The position of each comparison among the steps, and how it came out.
    branches: tuple[tuple[int, bool], ...]
    #: The position of the value returned. None if the call failed, or took a number out of sight.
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
        if self.length > _MOST_STEPS:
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
        return float(_ARITHMETIC[op](*values))
    position = tape.record(op, *operands)
    if op in COMPARISONS:
        tape.branches[position] = COMPARISONS[op](*values)
        return tape.branches[position]
    return _StandIn(tape, position, float(_ARITHMETIC[op](*values)))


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


def _softplus_of_two(a: Any, b: Any) -> Any:
    return _apply("max", a, b) + _apply("log1p", _apply("exp", -abs(a - b)))


#: Functions of `math`, and NumPy's ufuncs, by name.
_FUNCTIONS: dict[str, Callable[..., Any]] = {op: _step(op) for op in UNARY} | {
    "add": _step("+"),
    "subtract": _step("-"),
    "multiply": _step("*"),
    "divide": _step("/"),
    "power": _step("^"),
    "pow": _step("^"),
    "negative": _step("neg"),
    "minimum": _step("min"),
    "maximum": _step("max"),
    "absolute": _step("abs"),
    "fabs": _step("abs"),
    "arcsin": _step("asin"),
    "arccos": _step("acos"),
    "arctan": _step("atan"),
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
    "logaddexp": _softplus_of_two,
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
        """What becomes of the float is out of sight, but something may happen where it passes zero."""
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
