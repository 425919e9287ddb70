"""Payoffs written as text."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.payoffs.evaluation import evaluate, values_of
from lpbound.core.payoffs.named_numbers import with_numbers
from lpbound.core.payoffs.payoff import Payoff, function
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.program import Program, Step
from lpbound.core.payoffs.ratio import Ratio, formulas_of_ratio
from lpbound.core.payoffs.recognise import recognise, with_constants_folded
from lpbound.core.payoffs.syntax import check_text, parse
from lpbound.core.payoffs.tokens import without_wrappers

PayoffLike: TypeAlias = Payoff | str | Callable[[Any], Any]


@dataclass(frozen=True, repr=False)
class Formula(Payoff):
    """A formula that is not recognised as a piecewise polynomial. Build it with `expression`.

    Attributes
    ----------
    text : str
        The formula as it was written.
    program : tuple
        The steps that compute it.
    label : str
        How it is written in messages and pictures.
    """

    text: str
    program: Program
    label: str

    def values(self, x: Floats) -> Floats:
        return values_of(self._folded, x)

    @cached_property
    def _folded(self) -> Program:
        return with_constants_folded(self.program, self.polynomial_steps)

    @cached_property
    def polynomial_steps(self) -> list[Piecewise | None]:
        """Each step as a piecewise polynomial, where it is one."""
        return recognise(self.program)

    @cached_property
    def breakpoints(self) -> tuple[float, ...]:
        parts = [f for f in self.polynomial_steps if f is not None]
        return tuple(sorted({b for f in parts for b in f.breakpoints if np.isfinite(b)}))

    def mirrored(self) -> Formula:
        # A new first step holds x, so the old steps move down by one, and the old x becomes its negative.
        steps = [Step("x")]
        for step in self.program:
            moved = step._replace(args=tuple(i + 1 for i in step.args))
            steps.append(Step("neg", (0,)) if step.op == "x" else moved)
        return Formula(text=self.text, program=tuple(steps), label=self.label)

    def _combine(self, other: Payoff | Rational, symbol: str) -> Payoff:
        return _joined(self, symbol, other) or super()._combine(other, symbol)

    def _reflected(self, other: Payoff, symbol: str) -> Payoff | None:
        return _joined(other, symbol, self)


def text_of(f: Payoff) -> str | None:
    """A formula that reads back as exactly f, if f was written as one."""
    try:
        if isinstance(f, Formula):
            return f.text if parse(f.text) == f.program else None
        return f.label if isinstance(f, Piecewise) and f.same_as(function_in(f.label)) else None
    except InputError:
        return None


def _text_of_number(value: Rational) -> str | None:
    """None for a fraction whose integers are beyond floats, as no constant in a formula may be."""
    is_too_long = (
        isinstance(value, Fraction) and max(abs(value.numerator), value.denominator) > sys.float_info.max
    )
    return None if is_too_long else str(value)


def _joined(left: Payoff, symbol: str, right: Payoff | Rational) -> Payoff | None:
    """left `symbol` right as one formula, or None unless both can be written as formulas."""
    left_text = text_of(left)
    right_text = text_of(right) if isinstance(right, Payoff) else _text_of_number(right)
    if left_text is None or right_text is None:
        return None
    return function_in(without_wrappers(f"({left_text}) {symbol} ({right_text})"))


def expression(text: str, **values: Rational) -> Piecewise | Formula | Ratio:
    """A payoff from a formula in x, such as "4 < x < 5" or "exp(-x/10) * cos(2*x)".

    Parameters
    ----------
    text : str
        The formula. A comparison is 1 where it holds and 0 elsewhere. It may also be written as
        "P(X > 100)", "layer(50, 150)" or "150k xs 50k". The text is parsed, and never run as Python.
    **values : number
        What each further name in the formula stands for.

    Returns
    -------
    Piecewise, Formula or Ratio
        A `Piecewise` if the formula is recognised as a piecewise polynomial with rational breaks,
        whose bounds are proved exactly. Any other is a `Formula`, which is enclosed
        in ball arithmetic, or else sampled. "E[f | c]", "P(a | c)" and "E[f] / E[g]" give a `Ratio`.

    Raises
    ------
    InputError
        If the formula is malformed, is past a limit, or has a constant that is undefined.

    Examples
    --------
    >>> import lpbound as lb
    >>> capped = lb.expression("min(max(x - 5, 0), 10)")
    >>> capped([0, 7, 100]).tolist()
    [0.0, 2.0, 10.0]
    >>> isinstance(capped, lb.Piecewise), isinstance(lb.expression("exp(-x)"), lb.Formula)
    (True, True)
    >>> lb.expression("max(x - k, 0)", k=3)
    <payoff max(x - 3, 0)>
    """
    check_text(text)
    text = with_numbers(text, values) if values else text
    parts = formulas_of_ratio(text)
    if parts is None:
        return function_in(text)
    return Ratio(function_in(parts[0]), function_in(parts[1]), label=" ".join(text.split()))


def function_in(text: str) -> Piecewise | Formula:
    """The function of x that a formula with no names and no ratio stands for."""
    program = parse(text)
    # Given an array for x, exactly the constant steps stay scalar.
    constants = [value for value in evaluate(program, np.zeros(1)) if np.ndim(value) == 0]
    if not np.isfinite(constants).all():
        raise InputError(f"A constant in the formula {shown(text)} is undefined or too large for a float.")
    formula = Formula(text=text, program=program, label=" ".join(text.split()))
    recognised = formula.polynomial_steps[-1]
    return formula if recognised is None else replace(recognised, label=formula.label)


def ratio(numerator: PayoffLike, denominator: PayoffLike) -> Ratio:
    """The quantity E[numerator(X)] / E[denominator(X)], to be bounded like any payoff.

    Its bounds are over the distributions in which the denominator's expectation is positive.

    Parameters
    ----------
    numerator, denominator : payoff, formula or callable

    Returns
    -------
    Ratio

    Raises
    ------
    InputError
        If either is malformed, or is a ratio itself.

    Examples
    --------
    >>> import lpbound as lb
    >>> gains_over_losses = lb.ratio("max(x, 0)", "max(-x, 0)")
    >>> round(lb.lower_bound(gains_over_losses, lb.Family(mean=0.75, variance=1)).value, 6)
    4.0
    """
    f, g = as_payoff(numerator, "numerator"), as_payoff(denominator, "denominator")
    return Ratio(f, g, label=f"E[{without_wrappers(f.label)}] / E[{without_wrappers(g.label)}]")


def as_quantity(payoff: PayoffLike, name: str = "payoff") -> Payoff:
    """A payoff or a ratio as it is, a string through `expression`, a callable through `function`."""
    if isinstance(payoff, Payoff):
        return payoff
    if isinstance(payoff, str):
        return expression(payoff)
    if callable(payoff):
        return function(payoff)
    raise InputError(f"{name} must be a payoff, a formula or a callable, not {shown(payoff)}.")


def as_payoff(payoff: PayoffLike, name: str = "payoff") -> Payoff:
    """As `as_quantity`, where only a function of x will do."""
    found = as_quantity(payoff, name)
    if isinstance(found, Ratio):
        found.refuse(f"here {name.lower()}")
    return found
