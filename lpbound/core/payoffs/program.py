"""The flat program that a formula becomes, and the one walk that evaluates it in any kind of number.

Each kind of number has a table of the operators: floats and fractions in `evaluation`, piecewise polynomials in
`recognise`, and ranges, power series and rates of growth in `envelope.interval`. For an elementary function, such
as exp, they all consult its record in `functions`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from lpbound.base.numbers import Rational

_Number = TypeVar("_Number")

#: The operators of arithmetic, for any kind of number that implements Python's.
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "abs": operator.abs,
}
#: The comparisons, which are worth 1 where they hold and 0 elsewhere.
COMPARISONS: dict[str, Callable[..., Any]] = {"<": operator.lt, "<=": operator.le, "==": operator.eq}
#: The operators whose value is one of their last two operands.
CHOICES = ("min", "max", "where")
#: The operators that go one way or the other by the sign of the difference of their two operands.
BY_DIFFERENCE = (*COMPARISONS, "min", "max")
#: The operators that can make a jump.
SWITCHES = (*COMPARISONS, "floor", "where")
#: The operators that can make a jump or a kink.
NONSMOOTH = (*SWITCHES, "abs", "min", "max")


class Step(NamedTuple):
    """One operation on the results of earlier steps, given by their positions.

    No arguments: "number" (its `value`), "x", "pi", "e". One: "neg", "abs", "floor" and the elementary functions.
    Two: "+", "-", "*", "/", "^", "min", "max" and the comparisons.
    Three: "where", the second argument if the first is not zero, else the third.
    """

    op: str
    args: tuple[int, ...] = ()
    value: Rational = 0.0


#: The last step is the formula's value. Equal subexpressions are one step.
Program: TypeAlias = tuple[Step, ...]


def walk(program: Program, rule: Callable[[Step, list[_Number], list[_Number]], _Number]) -> list[_Number]:
    """The result of every step, each as `rule(step, operands, earlier)` gives it.

    `earlier` holds the results of all the steps before, so its length is the position of the step.
    """
    results: list[_Number] = []
    for step in program:
        results.append(rule(step, [results[i] for i in step.args], results))
    return results


def part_for(program: Sequence[Step], position: int) -> Program:
    """The program of one step: that step and those that it depends on."""
    needed, pending = {position}, [position]
    while pending:
        found = set(program[pending.pop()].args) - needed
        needed |= found
        pending += found
    moved = {old: new for new, old in enumerate(sorted(needed))}
    return tuple(program[i]._replace(args=tuple(moved[j] for j in program[i].args)) for i in moved)
