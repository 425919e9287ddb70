"""What each construct of the formula language means: the steps that it becomes, and the kind of thing that it is.

P(...) and E[...] add no step: every bound is on the expectation of its formula. So they may stand only
where taking the expectation last changes nothing, which is in sums of multiples of them.

A constructor, such as layer(50, 150), is checked by the Python function of that name, so both refuse the same
things in the same words. Its steps refer to the arguments as they were typed, so that a jump whose place depends
on how a decimal rounds can still be found.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum, auto
from fractions import Fraction
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, simplest_type
from lpbound.core.payoffs.evaluation import evaluate_exactly
from lpbound.core.payoffs.functions import DEFINED, ELEMENTARY
from lpbound.core.payoffs.piecewise import (
    Piecewise,
    exceedance,
    interpolate,
    interval,
    layer,
    piecewise,
    power,
)
from lpbound.core.payoffs.program import Program, Step, part_for, walk

#: The comparisons as they are written. A program has only <, <= and ==.
RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
_LOGIC = ("and", "or", "not")


class Kind(Enum):
    """What a term is, which decides what it may be combined with."""

    #: It has no x.
    CONSTANT = auto()
    #: A comparison with x, or several joined by and, or and not.
    CONDITION = auto()
    #: Any other function of x.
    FUNCTION = auto()
    #: A sum of multiples of P(...) and E[...].
    EXPECTATION = auto()


class Form(Enum):
    """How a term is written, which decides whether it is clear next to xs."""

    #: One number, perhaps with a sign, or anything in brackets.
    SINGLE = auto()
    #: 150 xs 50, with no brackets around it.
    LAYER = auto()
    OTHER = auto()


class Term(NamedTuple):
    """A part of a formula that has been read."""

    #: The position of the step that holds its value.
    position: int
    kind: Kind
    form: Form = Form.OTHER


class Refusal(Exception):
    """A fault in a formula. The parser adds where it is."""

    def __init__(self, problem: str, advice: str = "") -> None:
        self.problem, self.advice = problem, advice


def kind_of(op: str, operands: Sequence[Term]) -> Kind:
    """The kind of an operator's or a function's result. Raises Refusal if an expectation is misused."""
    kinds = [term.kind for term in operands]
    if Kind.EXPECTATION in kinds:
        _require_linear(op, kinds)
        return Kind.EXPECTATION
    if set(kinds) == {Kind.CONSTANT}:
        return Kind.CONSTANT
    if op in RELATIONS or (op in _LOGIC and set(kinds) == {Kind.CONDITION}):
        return Kind.CONDITION
    return Kind.FUNCTION


def _require_linear(op: str, kinds: list[Kind]) -> None:
    is_sum = op in ("+", "-")
    is_multiple = (op == "*" and Kind.CONSTANT in kinds) or (op == "/" and kinds[1] is Kind.CONSTANT)
    if is_multiple or (is_sum and set(kinds) == {Kind.EXPECTATION}):
        return
    if is_sum and Kind.CONSTANT in kinds:
        raise Refusal(
            "A number is added to or taken from P(...) or E[...]",
            "It would be averaged too, and over a tail that multiplies it by the tail's mass. "
            "Apply it to the result, or move it inside, as in E[x - 5].",
        )
    if op in RELATIONS:
        raise Refusal(
            "P(...) or E[...] is compared with something",
            "A formula names one quantity. To limit that quantity, state it as a moment.",
        )
    if Kind.FUNCTION in kinds or Kind.CONDITION in kinds:
        raise Refusal("P(...) or E[...] is combined with an x outside it", "Put all of it inside one E[...].")
    raise Refusal(
        f"{op!r} is applied to P(...) or E[...]",
        "These can be added, subtracted, and multiplied or divided by a number. "
        "The whole formula may also be one ratio, as in E[x^2] / E[x].",
    )


def expectation_of(wrapper: str, inner: Term) -> Term:
    """P(inner) or E[inner]."""
    if wrapper == "P" and inner.kind is not Kind.CONDITION:
        raise Refusal("P needs a condition on X", "Write one such as P(X > 100), or E[...] for an average.")
    return Term(position=inner.position, kind=Kind.EXPECTATION)


# How many arguments each of these functions takes. None is two or more. Those in `functions` take one.
_ARITY = {"abs": 1, "floor": 1, "pow": 2, "where": 3, "clip": 3, "min": None, "max": None}


def arities() -> dict[str, int | None]:
    """Every function of the language, and how many arguments it takes."""
    return dict.fromkeys((*ELEMENTARY, *DEFINED), 1) | _ARITY


class Builder:
    """A program that grows. Its methods take and return the positions of steps."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._positions: dict[Step, int] = {}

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
        return evaluate_exactly(part_for(self._steps, position))[-1]

    def substitute(self, definition: Program, argument: int) -> int:
        """The steps of `definition`, with `argument` in place of its x."""

        def copy(step: Step, operands: list[int], _: object) -> int:
            return argument if step.op == "x" else self.emit(step.op, *operands, value=step.value)

        return walk(definition, copy)[-1]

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
        match name, args:
            case "min" | "max", _:
                return reduce(partial(self.emit, name), args)
            case "clip", [a, low, high]:
                return self.emit("min", self.emit("max", a, low), high)
            case "pow", _:
                return self.emit("^", *args)
        return self.emit(name, *args)


#: A term, an infinity, or a list of arguments.
Argument: TypeAlias = Term | float | list["Argument"]


def _exceedance(steps: Builder, level: Term) -> int:
    return steps.binary(">", steps.emit("x"), level.position)


def _interval(steps: Builder, low: Term | float, high: Term | float) -> int:
    x = steps.emit("x")
    above = steps.emit("<", low.position, x) if isinstance(low, Term) else steps.constant(1)
    below = steps.emit("<", x, high.position) if isinstance(high, Term) else steps.constant(1)
    return steps.emit("*", above, below)


def _layer(steps: Builder, attachment: Term, limit: Term | float) -> int:
    excess = steps.emit("max", _distance(steps, attachment), steps.constant(0))
    return steps.emit("min", excess, limit.position) if isinstance(limit, Term) else excess


def _power(steps: Builder, k: Term) -> int:
    return steps.emit("^", steps.emit("x"), k.position)


def _piecewise(steps: Builder, breaks: list[Term], pieces: list[list[Term]]) -> int:
    values = [steps.constant(0)]
    for start, coefficients in zip(breaks, pieces, strict=True):
        value, *lower = [c.position for c in reversed(coefficients)] or [steps.constant(0)]
        for coefficient in lower:
            value = steps.emit("+", coefficient, steps.emit("*", value, _distance(steps, start)))
        values.append(value)
    return _choice(steps, breaks, values)


def _interpolate(steps: Builder, xs: list[Term], ys: list[Term]) -> int:
    values = [ys[0].position]
    for x0, x1, y0, y1 in zip(xs, xs[1:], ys, ys[1:], strict=False):
        rise, run = steps.emit("-", y1.position, y0.position), steps.emit("-", x1.position, x0.position)
        climb = steps.emit("*", steps.emit("/", rise, run), _distance(steps, x0))
        values.append(steps.emit("+", y0.position, climb))
    return _choice(steps, xs, [*values, ys[-1].position])


def _distance(steps: Builder, start: Term) -> int:
    return steps.emit("-", steps.emit("x"), start.position)


def _choice(steps: Builder, breaks: list[Term], values: list[int]) -> int:
    """values[0] left of breaks[0], and values[i + 1] from breaks[i] on, chosen by bisection."""
    if not breaks:
        return values[0]
    middle = len(breaks) // 2
    left = _choice(steps, breaks[:middle], values[: middle + 1])
    right = _choice(steps, breaks[middle + 1 :], values[middle + 1 :])
    return steps.emit("where", steps.emit("<", steps.emit("x"), breaks[middle].position), left, right)


class Constructor(NamedTuple):
    """A payoff that is built by name, both in Python and in a formula."""

    in_python: Callable[..., Piecewise]
    as_steps: Callable[..., int]
    parameters: tuple[str, ...]
    kind: Kind = Kind.FUNCTION


CONSTRUCTORS = {
    "exceedance": Constructor(exceedance, _exceedance, ("level",), Kind.CONDITION),
    "interval": Constructor(interval, _interval, ("low", "high"), Kind.CONDITION),
    "layer": Constructor(layer, _layer, ("attachment", "limit")),
    "power": Constructor(power, _power, ("k",)),
    "piecewise": Constructor(piecewise, _piecewise, ("breaks", "pieces")),
    "interpolate": Constructor(interpolate, _interpolate, ("xs", "ys")),
}


def construct(steps: Builder, name: str, arguments: Sequence[tuple[str | None, Argument]]) -> Term:
    """The payoff `name`, from arguments that each come with a keyword or with None. Raises Refusal."""
    constructor = CONSTRUCTORS[name]
    parameters = constructor.parameters
    signature = f"{name}({', '.join(parameters)})"
    given = {
        keyword or parameter: value
        for (keyword, value), parameter in zip(arguments, parameters, strict=False)
    }
    if len(arguments) != len(parameters) or set(given) != set(parameters):
        raise Refusal(f"The arguments do not fit {signature}", "Numbers take no thousands separator.")
    ordered = [given[parameter] for parameter in parameters]
    try:
        constructor.in_python(*(_value(steps, argument) for argument in ordered))
    except InputError as error:
        raise Refusal(f"An argument of {signature} is wrong", str(error)) from None
    return Term(position=constructor.as_steps(steps, *ordered), kind=constructor.kind)


def _value(steps: Builder, argument: Argument) -> Rational | list[Any]:
    if isinstance(argument, list):
        return [_value(steps, item) for item in argument]
    if not isinstance(argument, Term):
        return argument
    value = steps.exact_value(argument.position) if argument.kind is Kind.CONSTANT else None
    if value is None:
        raise InputError("Each must be a rational number, such as 50, 1.5k or 1/3, with no x in it.")
    return simplest_type(value)
