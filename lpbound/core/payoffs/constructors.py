"""The payoffs that Python builds by name, written as steps of a formula.

The Python constructor checks the arguments, so both refuse the same things in the same words. The steps
refer to the arguments as they were typed, so that a jump that hangs on a decimal can still be found.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, simplest_type
from lpbound.core.payoffs.builder import Builder
from lpbound.core.payoffs.interpolation import interpolate
from lpbound.core.payoffs.piecewise import Piecewise, exceedance, interval, layer, piecewise, power
from lpbound.core.payoffs.terms import Kind, Refusal, Term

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
