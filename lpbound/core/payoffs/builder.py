"""Writes the operators and functions of the formula language as steps."""

from __future__ import annotations

from fractions import Fraction

from lpbound.base.numbers import Rational
from lpbound.core.payoffs.steps import UNARY, Program, Step
from lpbound.core.payoffs.switches import exact_step

_REWRITTEN = ("ceil", "sign", "log2", "log10", "normcdf", "logistic")
#: How many arguments each function takes. None is two or more.
ARITY: dict[str, int | None] = {
    **dict.fromkeys((*UNARY, *_REWRITTEN), 1),
    **{"pow": 2, "where": 3, "clip": 3, "min": None, "max": None},
}


class Builder:
    """A program that grows. Its methods take and return the positions of steps."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._positions: dict[Step, int] = {}
        self._values: list[Fraction | None] = []

    def program(self, result: int) -> Program:
        return tuple(self._steps[: result + 1])

    def emit(self, op: str, *args: int, value: Rational = 0.0) -> int:
        """The position of this step, which is added unless an equal one exists."""
        step = Step(op, args, value)
        if step not in self._positions:
            self._positions[step] = len(self._steps)
            self._steps.append(step)
        return self._positions[step]

    def constant(self, value: Rational) -> int:
        return self.emit("number", value=value)

    def exact_value(self, position: int) -> Fraction | None:
        """The value of a step, if it is a rational constant."""
        for step in self._steps[len(self._values) : position + 1]:
            self._values.append(exact_step(step, [self._values[i] for i in step.args]))
        return self._values[position]

    def prefix(self, op: str, a: int) -> int:
        if op == "not":
            return self.emit("where", a, self.constant(0), self.constant(1))
        return self.emit("neg", a) if op == "-" else a

    def binary(self, op: str, a: int, b: int) -> int:
        match op:
            case ">" | ">=":
                return self.emit(op.replace(">", "<"), b, a)
            case "!=":
                return self.emit("-", self.constant(1), self.emit("==", a, b))
            case "and":
                return self.emit("where", a, self.truth(b), self.constant(0))
            case "or":
                return self.emit("where", a, self.constant(1), self.truth(b))
            case "%":
                quotient = self.emit("floor", self.emit("/", a, b))
                return self.emit("-", a, self.emit("*", b, quotient))
        return self.emit(op, a, b)

    def truth(self, a: int) -> int:
        return self.emit("where", a, self.constant(1), self.constant(0))

    def function(self, name: str, args: list[int]) -> int:
        """A function of `args`, in terms of the operations that a Step can have."""
        a = args[0]
        match name:
            case "min" | "max":
                for b in args[1:]:
                    a = self.emit(name, a, b)
                return a
            case "clip":
                return self.emit("min", self.emit("max", a, args[1]), args[2])
            case "pow":
                return self.emit("^", *args)
            case "ceil":
                return self.emit("neg", self.emit("floor", self.emit("neg", a)))
            case "sign":
                zero = self.constant(0)
                return self.emit("-", self.emit("<", zero, a), self.emit("<", a, zero))
            case "log2" | "log10":
                logarithm = self.emit("log", a)
                base = self.constant(float(name.removeprefix("log")))
                return self.emit("/", logarithm, self.emit("log", base))
            case "normcdf":
                # Unlike 1 + erf, this keeps its digits far to the left.
                two = self.constant(2.0)
                scaled = self.emit("/", self.emit("neg", a), self.emit("sqrt", two))
                return self.emit("/", self.emit("erfc", scaled), two)
            case "logistic":
                # Where the exponential overflows, the quotient is 0 and not NaN.
                one = self.constant(1.0)
                return self.emit("/", one, self.emit("+", one, self.emit("exp", self.emit("neg", a))))
        return self.emit(name, *args)
