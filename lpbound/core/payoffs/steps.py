"""The flat program that a formula becomes."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from lpbound.base.numbers import Rational


class Step(NamedTuple):
    """One operation on the results of earlier steps, given by their positions.

    No arguments: "number" (its `value`), "x", "pi", "e". One: "neg" and the names in UNARY.
    Two: "+", "-", "*", "/", "^", "min", "max", and "<", "<=", "==", which give 1 or 0.
    Three: "where", the second argument if the first is not zero, else the third.
    """

    op: str
    args: tuple[int, ...] = ()
    value: Rational = 0.0


#: The last step is the formula's value. Equal subexpressions are one step.
Program: TypeAlias = tuple[Step, ...]

UNARY = (
    *("abs", "floor", "sqrt", "exp", "expm1", "log", "log1p", "erf", "erfc"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)


def part_for(program: Program, position: int) -> Program:
    """The program of one step: that step and those that it depends on."""
    needed, pending = {position}, [position]
    while pending:
        found = set(program[pending.pop()].args) - needed
        needed |= found
        pending += found
    moved = {old: new for new, old in enumerate(sorted(needed))}
    return tuple(program[i]._replace(args=tuple(moved[j] for j in program[i].args)) for i in moved)
