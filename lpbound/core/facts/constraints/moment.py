"""One expectation, known exactly or within limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from lpbound.base.numbers import Range, ends, exact_range, range_in_words
from lpbound.core.facts.constraints.protocol import Constraint, Decoder, checked_name
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.problem import Box


@dataclass(frozen=True, init=False)
class Moment(Constraint):
    """The fact that E[function(X); X in the tail] equals a number, or lies between two.

    The expectation is over the tail only, and is not divided by the tail's mass.

    Parameters
    ----------
    function : payoff, formula or callable
        Anything that can be a payoff.
    value : number or (low, high)
        None leaves a side open. A Fraction, a Decimal or a large integer stays exact.
    name : str, optional
        What the constraint is called in shadow prices and conflicts. By default, its function.

    Raises
    ------
    InputError
        If the function cannot be read, or the limits are reversed.

    Examples
    --------
    Markov's inequality:

    >>> import lpbound as lb
    >>> tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", (None, 1), "mean")])
    >>> round(lb.upper_bound("x >= 4", tail).value, 9)
    0.25
    """

    function: Payoff
    value: Range
    name: str | None

    KEYS = ("function", "value", "name")

    def __init__(self, function: PayoffLike, value: Range, name: str | None = None) -> None:
        payoff = as_payoff(function, "function")
        limits = exact_range(value, f"the value of the moment {name or payoff.label}")
        vars(self).update(function=payoff, functions=(payoff,), value=limits, name=checked_name(name))

    @property
    def limits(self) -> Box:
        return [ends(self.value)]

    @property
    def default_name(self) -> str:
        return self.function.label

    def in_words(self, moments: Sequence[str]) -> str:
        return f"{moments[0]} {range_in_words(self.value)}"

    @classmethod
    def from_json(cls, spec: dict[str, Any], decoder: Decoder, where: str) -> Self:
        return cls(
            decoder.function(spec["function"], where), decoder.numbers(spec["value"], "value"), spec["name"]
        )
