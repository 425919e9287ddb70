"""A ratio of two expectations, and how a formula for one comes apart. A conditional value is such a ratio."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import accumulate
from typing import NoReturn

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.semantics import Kind
from lpbound.core.payoffs.syntax import kind_of_formula
from lpbound.core.payoffs.tokens import WRAPPERS, Token, Tokens


@dataclass(frozen=True, repr=False)
class Ratio(Payoff):
    """E[numerator(X)] / E[denominator(X)]. Build it with `ratio`, or from a formula such as "E[X | X > 50]".

    It goes wherever a payoff is bounded. It is no function of x, so it cannot be called, added to, or be a moment.

    Attributes
    ----------
    numerator, denominator : Payoff
        For E[f | c] they are f where c holds, and c itself.
    label : str
        How it is written in messages and pictures.
    """

    numerator: Payoff
    denominator: Payoff
    label: str = field(compare=False)

    def refuse(self, role: str) -> NoReturn:
        """Raise the InputError for a ratio that stands where a function of x must."""
        raise InputError(
            f"{shown(self.label)} is a ratio of two expectations, and {role} must be a function of x. "
            'A limit on a ratio is one moment: E[X | X > 5] <= 8 says that "(x - 8) * (x > 5)" is at most 0.'
        )

    def values(self, x: Floats) -> Floats:
        self.refuse("what is evaluated")

    def _combine(self, other: Payoff | Rational, symbol: str) -> Payoff:
        self.refuse(f"an operand of {symbol}")

    def _reflected(self, other: Payoff, symbol: str) -> Payoff | None:
        self.refuse(f"an operand of {symbol}")

    def mirrored(self) -> Ratio:
        return Ratio(self.numerator.mirrored(), self.denominator.mirrored(), self.label)

    @property
    def breakpoints(self) -> tuple[float, ...]:
        return tuple(sorted({*self.numerator.breakpoints, *self.denominator.breakpoints}))


def formulas_of_ratio(text: str) -> tuple[str, str] | None:
    """Those of the numerator and the denominator, if the whole text is E[f | c], P(a | c) or E[f] / E[g]."""
    tokens = Tokens(text).all
    if not any(token.text in WRAPPERS for token in tokens):
        return None
    return _conditional(text, tokens) or _quotient(text, tokens)


def _conditional(text: str, tokens: list[Token]) -> tuple[str, str] | None:
    bars = [token for token, depth in _with_depths(tokens) if token.text == "|" and depth == 1]
    if len(bars) != 1 or tokens[0].text not in WRAPPERS or not _is_in_brackets(tokens[1:]):
        return None
    (bar,), opening, closing = bars, tokens[1], tokens[-1]
    averaged, condition = text[opening.end : bar.start].strip(), text[bar.end : closing.start].strip()
    if not (averaged and condition):
        return None
    position = tokens.index(bar)
    if (
        _is_in_brackets(tokens[2:position])
        and _is_in_brackets(tokens[position + 1 : -1])
        and kind_of_formula(averaged) is Kind.CONDITION
    ):
        raise InputError(
            f"The | in {shown(text)} may mean 'given' or 'or'. For either of two conditions, write 'or'. "
            "For a conditional value, leave out the brackets around one side."
        )
    kind_of_formula(text[: bar.start].rstrip() + closing.text)
    if kind_of_formula(condition) is not Kind.CONDITION:
        raise InputError(f"What follows the | in {shown(text)} must be a condition on X, such as X > 50.")
    return f"where({condition}, {averaged}, 0)", condition


def _quotient(text: str, tokens: list[Token]) -> tuple[str, str] | None:
    outermost = [token for token, depth in _with_depths(tokens) if depth == 0]
    slashes = [token for token in outermost if token.text == "/"]
    # In E[f] + E[g] / E[h], the quotient is only one summand.
    if not slashes or any(token.text in ("+", "-") and token != tokens[0] for token in outermost):
        return None
    position = tokens.index(slashes[-1])
    above, below = tokens[:position], tokens[position + 1 :]
    if not all(any(token.text in WRAPPERS for token in part) for part in (above, below)):
        return None
    if not _is_in_brackets(below[1:] if below[0].text in WRAPPERS else below):
        return None
    return text[: slashes[-1].start].strip(), text[slashes[-1].end :].strip()


def _with_depths(tokens: list[Token]) -> list[tuple[Token, int]]:
    """Each token, and how many brackets are open after it."""
    changes = ((token.text in ("(", "[")) - (token.text in (")", "]")) for token in tokens)
    return list(zip(tokens, accumulate(changes), strict=True))


def _is_in_brackets(tokens: list[Token]) -> bool:
    """Whether the first token opens a bracket that only the last one closes."""
    depths = [depth for _, depth in _with_depths(tokens)]
    return len(depths) > 1 and min(depths[:-1]) > 0 and depths[-1] == 0
