"""The formula language: text in, a flat program out. Nothing is ever passed to `eval`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NoReturn

from lpbound.base import limits
from lpbound.base.checks import shown, suggestion
from lpbound.base.errors import InputError
from lpbound.base.numbers import is_finite, number_in_text
from lpbound.core.payoffs.ambiguity import refuse_unclear_numbers
from lpbound.core.payoffs.builder import ARITY, Builder
from lpbound.core.payoffs.constructors import CONSTRUCTORS, Argument, construct
from lpbound.core.payoffs.operators import INFIX, PREFIX, Operators, pointing_at
from lpbound.core.payoffs.steps import UNARY, Program, Step
from lpbound.core.payoffs.terms import Form, Kind, Term, expectation_of, kind_of
from lpbound.core.payoffs.tokens import WRAPPERS, Token, Tokens, with_numbers_replaced

__all__ = ["UNARY", "Program", "Step", "parse", "with_integers_rounded"]

_CLOSING = {"(": ")", "[": "]"}
_HINTS = {
    "&": "Write 'and'.",
    "|": "Write 'or', or abs(...).",
    "=": "Write '==' to compare.",
    ",": "Numbers take no thousands separator, and their decimal mark is a point.",
    "[": "Group with round brackets.",
}
_THOUSANDS_ADVICE = "Write 1500 or 1.5 for one number, and put a space between two."


def parse(text: str) -> Program:
    """Compile a formula in x, or raise an InputError that says where it went wrong."""
    if not isinstance(text, str):
        raise InputError(f"A formula must be text, not {shown(text)}.")
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"The formula has {len(text):,} characters; the limit is {limits.FORMULA_LENGTH:,}.")
    tokens = Tokens(text)
    if not tokens.all:
        raise InputError("The formula is empty.")
    refuse_unclear_numbers(tokens)
    return _Parser(tokens).program()


def with_integers_rounded(text: str) -> str:
    """The formula with each integer that no float holds written as a float, which is how version 1 read it."""

    def rounded(token: str) -> str:
        is_long = token.isdigit() and float(token) < math.inf
        return f"{token}." if is_long and isinstance(number_in_text(token), Fraction) else token

    return with_numbers_replaced(text, rounded)


class _Parser:
    """Reads operands, and leaves what stands between them to `Operators`."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.steps = Builder()
        self.depth = 0
        self.inside_expectation = False

    def program(self) -> Program:
        result = self.formula()
        if self.tokens.peek().text:
            self.unexpected()
        return self.steps.program(result.position)

    def unexpected(self) -> NoReturn:
        token = self.tokens.peek()
        if not token.text:
            self.tokens.fail(token, "Something is missing")
        juxtaposed = token.text == "(" or (token.text[0].isalnum() and token.text not in INFIX)
        advice = "Is a '*' missing?" if juxtaposed else _HINTS.get(token.text, "")
        if token.text.lower() in ("k", "m", "b", "bn", "mn", "mm"):
            advice = "The suffixes are k, m and bn, with no space before them."
        self.tokens.fail(token, f"Unexpected {shown(token.text)}", advice)

    @contextmanager
    def brackets(self) -> Iterator[None]:
        """Take the opening bracket that comes next, and afterwards the one that closes it."""
        opening = self.tokens.take()
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            self.tokens.fail(opening, f"Nesting passes the limit of {limits.FORMULA_DEPTH} levels")
        yield
        self.depth -= 1
        closing = _CLOSING[opening.text]
        if not self.tokens.peek().text:
            self.tokens.fail(self.tokens.peek(), f"A {closing!r} is missing")
        if not self.tokens.accept(closing):
            self.unexpected()

    def formula(self) -> Term:
        """Operands with operators between them, as far as they go."""
        operators = Operators(self.tokens, self.steps)
        while True:
            if self.tokens.peek().text in PREFIX:
                operators.add_prefix(self.tokens.take())
            elif self.tokens.peek().text == "inf" and self.tokens.peek(1).text == "xs":
                self.tokens.take()
                operators.add_unlimited_layer(self.tokens.take())
            else:
                operand = self.operand()
                if self.tokens.peek().text not in INFIX:
                    return operators.close(operand)
                operators.add_infix(operand, self.tokens.take())

    def operand(self) -> Term:
        token = self.tokens.peek()
        if token.text == "(":
            with self.brackets():
                inner = self.formula()
            return inner._replace(form=Form.SINGLE)
        if token.is_number:
            return self.number(self.tokens.take())
        if not token.text.isidentifier() or token.text in INFIX:
            self.unexpected()
        self.tokens.take()
        if token.text in ("x", "pi", "e"):
            kind = Kind.FUNCTION if token.text == "x" else Kind.CONSTANT
            return Term(self.steps.emit(token.text), kind, Form.SINGLE)
        if token.text in WRAPPERS:
            return self.expectation(token)
        if token.text in ARITY:
            return self.function(token)
        if token.text in CONSTRUCTORS:
            return self.constructor(token)
        self.unknown(token)

    def unknown(self, name: Token) -> NoReturn:
        if name.text == "inf":
            advice = "It can only be an end of interval(...) or the limit of a layer."
            self.tokens.fail(name, "Infinity is not a value", advice)
        advice = suggestion(name.text, (*ARITY, *CONSTRUCTORS)) or "The variable is x."
        if name.text.lower() in ("p", "pr", "prob"):
            advice = "Write a probability as P(X > 100)."
        self.tokens.fail(name, f"Unknown name {shown(name.text)}", advice)

    def number(self, token: Token) -> Term:
        value = number_in_text(token.text)
        if not is_finite(value):
            self.tokens.fail(token, f"The number {shown(token.text)} is too large")
        return Term(self.steps.constant(value), Kind.CONSTANT, Form.SINGLE)

    def require_brackets(self, name: Token, openings: tuple[str, ...] = ("(",)) -> None:
        if self.tokens.peek().text not in openings:
            self.tokens.fail(self.tokens.peek(), f"{name.text} needs its arguments in brackets")

    def expectation(self, name: Token) -> Term:
        """P(...) or E[...], with either kind of bracket."""
        self.require_brackets(name, tuple(_CLOSING))
        if self.inside_expectation:
            advice = "That would not be linear in the distribution. Write a number for the inner one."
            self.tokens.fail(name, "P(...) or E[...] has another inside it", advice)
        with self.brackets():
            self.inside_expectation = True
            inner = self.formula()
            self.inside_expectation = False
            after = self.tokens.peek()
            if after.text == "|":
                advice = (
                    "It is a ratio of two expectations, and a bound is on one. Bound the two separately. "
                    "For either of two conditions, write 'or'."
                )
                self.tokens.fail(after, "A conditional probability or expectation is asked for", advice)
            if after.text in (",", ";"):
                advice = f"Write P(X > 1 and X < 2), or E[x * (x > 1)]. {_HINTS[',']}"
                self.tokens.fail(after, f"{name.text} takes one argument, but there is another", advice)
        with pointing_at(name, self.tokens):
            return expectation_of(name.text, inner)

    def function(self, name: Token) -> Term:
        self.require_brackets(name)
        arity, commas = ARITY[name.text], []
        with self.brackets():
            args = [self.formula()]
            while self.tokens.peek().text == ",":
                commas.append(self.tokens.take())
                args.append(self.formula())
            if arity is None and len(args) > 2:
                # min(x, 1,500) would be the least of x, 1 and 500.
                self.refuse_commas(commas, followed_by="[0-9]")
            right_count = len(args) >= 2 if arity is None else len(args) == arity
            if self.tokens.peek().text == ")" and not right_count:
                problem = f"{name.text} takes {arity or 'at least 2'} argument(s), not {len(args)},"
                self.tokens.fail(self.tokens.peek(), problem)
        with pointing_at(name, self.tokens):
            kind = kind_of(name.text, args)
        return Term(self.steps.function(name.text, [term.position for term in args]), kind)

    def refuse_commas(self, commas: list[Token], followed_by: str) -> None:
        """Refuse a comma that comes between a digit and this pattern, since it may be part of a number."""
        inside_a_number = re.compile(f"(?<=[0-9]),{followed_by}")
        for comma in commas:
            if inside_a_number.match(self.tokens.text, comma.start):
                self.tokens.fail(comma, "A comma sits between digits", _THOUSANDS_ADVICE)

    def constructor(self, name: Token) -> Term:
        self.require_brackets(name)
        arguments: list[tuple[str | None, Argument]] = []
        with self.brackets():
            while not arguments or self.tokens.accept(","):
                keyword = None
                if self.tokens.peek(1).text == "=":
                    keyword = self.tokens.take().text
                    self.tokens.take()
                arguments.append((keyword, self.argument()))
        with pointing_at(name, self.tokens):
            return construct(self.steps, name.text, arguments)

    def argument(self) -> Argument:
        """One argument of a constructor: a list, an infinity, or a formula."""
        first = self.tokens.peek().text
        if first == "[":
            return self.list_of_arguments()
        sign_length = 1 if first in ("+", "-") else 0
        if self.tokens.peek(sign_length).text != "inf":
            return self.formula()
        for _ in range(sign_length + 1):
            self.tokens.take()
        return -math.inf if first == "-" else math.inf

    def list_of_arguments(self) -> list[Argument]:
        commas = []
        with self.brackets():
            items = [] if self.tokens.peek().text == "]" else [self.argument()]
            while self.tokens.peek().text == ",":
                commas.append(self.tokens.take())
                items.append(self.argument())
        # A list has any length, so nothing else would tell [1,500] from [1500].
        self.refuse_commas(commas, followed_by="[0-9]{3}(?![0-9])")
        return items
