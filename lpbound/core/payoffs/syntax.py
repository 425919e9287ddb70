"""The grammar of the formula language: text in, a flat program out. Nothing is ever passed to `eval`.

Operands are read by recursive descent, and the operators between them by precedence, on a stack. Text that the
grammar reads in one way, and a person may well mean in another, is refused.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple, NoReturn

from lpbound.base import limits
from lpbound.base.checks import shown, suggestion
from lpbound.base.errors import InputError
from lpbound.base.numbers import is_finite, number_in_text
from lpbound.core.payoffs.functions import DEFINED
from lpbound.core.payoffs.program import Program
from lpbound.core.payoffs.semantics import (
    CONSTRUCTORS,
    RELATIONS,
    Argument,
    Builder,
    Form,
    Kind,
    Refusal,
    Term,
    arities,
    construct,
    expectation_of,
    kind_of,
)
from lpbound.core.payoffs.tokens import WRAPPERS, Token, Tokens, doubtful_remainder, with_numbers_replaced
from lpbound.wording.formulas import PERCENT_ADVICE

# How tightly each kind of operator binds, from the loosest to the tightest.
_OR, _AND, _NOT, _COMPARISON, _SUM, _LAYER, _PRODUCT, _SIGN, _POWER = range(1, 10)
_PREFIX = {"not": _NOT, "+": _SIGN, "-": _SIGN}
_INFIX = {
    **{"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "xs": _LAYER, "^": _POWER},
    **dict.fromkeys(RELATIONS, _COMPARISON),
    **dict.fromkeys(("*", "/", "%"), _PRODUCT),
}
_UNCLEAR_LAYER = "It is not clear what belongs to xs"
_BRACKET_THE_LAYER = (
    "Put brackets around the layer, as in 2 * (150 xs 50), or around its limit or attachment."
)
_CLOSING = {"(": ")", "[": "]"}
# What to say about a sign that the language lacks, or does not allow where it stands.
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
    parser = _Parser(_tokens_of(text))
    return parser.steps.program(parser.whole().position)


def kind_of_formula(text: str) -> Kind:
    """Such as a condition or an expectation. It raises what `parse` does."""
    return _Parser(_tokens_of(text)).whole().kind


def check_text(text: object) -> None:
    if not isinstance(text, str):
        raise InputError(f"A formula must be text, not {shown(text)}.")
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"The formula has {len(text):,} characters; the limit is {limits.FORMULA_LENGTH:,}.")


def _tokens_of(text: str) -> Tokens:
    check_text(text)
    tokens = Tokens(text)
    if not tokens.all:
        raise InputError("The formula is empty.")
    _refuse_unclear_numbers(tokens)
    return tokens


def is_reserved(name: str) -> bool:
    """Whether a word already means something in a formula, in any of its spellings."""
    word = Tokens(name).peek().text
    return word in ("x", "pi", "e", "inf", *WRAPPERS, *_PREFIX, *_INFIX, *arities(), *CONSTRUCTORS)


def with_integers_rounded(text: str) -> str:
    """The formula with each integer that no float holds written as a float, which is how version 1 read it."""

    def rounded(token: str) -> str:
        is_long = token.isdigit() and float(token) < math.inf
        return f"{token}." if is_long and isinstance(number_in_text(token), Fraction) else token

    return with_numbers_replaced(text, rounded)


class _Parser:
    """Reads operands, and leaves what stands between them to `_Operators`."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.steps = Builder()
        self.arities = arities()
        self.depth = 0
        self.inside_expectation = False

    def whole(self) -> Term:
        result = self.formula()
        if self.tokens.peek().text:
            self.unexpected()
        return result

    def unexpected(self) -> NoReturn:
        token = self.tokens.peek()
        if not token.text:
            self.tokens.fail(token, "Something is missing")
        juxtaposed = token.text == "(" or (token.text[0].isalnum() and token.text not in _INFIX)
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
        operators = _Operators(self.tokens, self.steps)
        while True:
            if self.tokens.peek().text in _PREFIX:
                operators.add_prefix(self.tokens.take())
            elif self.tokens.peek().text == "inf" and self.tokens.peek(1).text == "xs":
                self.tokens.take()
                operators.add_unlimited_layer(self.tokens.take())
            else:
                operand = self.operand()
                if self.tokens.peek().text not in _INFIX:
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
        if not token.text.isidentifier() or token.text in _INFIX:
            self.unexpected()
        self.tokens.take()
        if token.text in ("x", "pi", "e"):
            kind = Kind.FUNCTION if token.text == "x" else Kind.CONSTANT
            return Term(self.steps.emit(token.text), kind, Form.SINGLE)
        if token.text in WRAPPERS:
            return self.expectation(token)
        if token.text in self.arities:
            return self.function(token)
        if token.text in CONSTRUCTORS:
            return self.constructor(token)
        self.unknown(token)

    def unknown(self, name: Token) -> NoReturn:
        if name.text == "inf":
            advice = "It can only be an end of interval(...) or the limit of a layer."
            self.tokens.fail(name, "Infinity is not a value", advice)
        advice = suggestion(name.text, (*self.arities, *CONSTRUCTORS)) or "The variable is x."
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
                    "It must be the whole formula, as in E[X | X > 50], with one |. "
                    "For either of two conditions, write 'or'."
                )
                self.tokens.fail(after, "A conditional value cannot stand", advice)
            if after.text in (",", ";"):
                advice = f"Write P(X > 1 and X < 2), or E[x * (x > 1)]. {_HINTS[',']}"
                self.tokens.fail(after, f"{name.text} takes one argument, but there is another", advice)
        with _pointing_at(name, self.tokens):
            return expectation_of(name.text, inner)

    def function(self, name: Token) -> Term:
        self.require_brackets(name)
        arity, commas = self.arities[name.text], []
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
        with _pointing_at(name, self.tokens):
            kind = kind_of(name.text, args)
        if name.text in DEFINED:
            return Term(self.steps.substitute(parse(DEFINED[name.text]), args[0].position), kind)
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
        with _pointing_at(name, self.tokens):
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


@contextmanager
def _pointing_at(token: Token, tokens: Tokens) -> Iterator[None]:
    """Turn a Refusal into an InputError that says where it arose."""
    try:
        yield
    except Refusal as refusal:
        tokens.fail(token, refusal.problem, refusal.advice)


class _Waiting(NamedTuple):
    """An operator whose right operand is still being read."""

    token: Token
    #: An operator that binds more tightly than this belongs to the right operand.
    binding: int
    #: The left operand, which a prefix lacks. It is infinite for the limit of an unlimited layer.
    left: Term | float | None = None
    #: In a chain such as a < b < c, the comparisons before this one.
    earlier: Term | None = None
    #: In a sum, the summand just before this operator.
    neighbour: Term | None = None


class _Operators:
    """The waiting operators inside one pair of brackets. They are a stack, so only brackets cost recursion."""

    def __init__(self, tokens: Tokens, steps: Builder) -> None:
        self._tokens, self._steps = tokens, steps
        self._stack: list[_Waiting] = []

    def add_prefix(self, token: Token) -> None:
        self._stack.append(_Waiting(token=token, binding=_PREFIX[token.text]))

    def add_unlimited_layer(self, token: Token) -> None:
        """The xs of `unlimited xs 50`."""
        if self._stack and self._stack[-1].binding >= _LAYER:
            self._tokens.fail(token, _UNCLEAR_LAYER, _BRACKET_THE_LAYER)
        self._stack.append(_Waiting(token=token, binding=_LAYER, left=float("inf")))

    def add_infix(self, operand: Term, token: Token) -> None:
        """The operator `token`, which comes after `operand`."""
        binding = _INFIX[token.text]
        operand = self.close(operand, tighter_than=binding)
        # "^" groups to the right, and its exponent may carry a sign.
        waiting = _Waiting(token=token, binding=_SIGN if binding == _POWER else binding, neighbour=operand)
        if self._stack and self._stack[-1].binding == binding:
            result = self._apply(self._stack.pop(), operand)
            if binding == _COMPARISON:  # a < b < c means a < b and b < c
                waiting = waiting._replace(earlier=result)
            else:
                operand = result
        self._stack.append(waiting._replace(left=operand))

    def close(self, operand: Term, tighter_than: int = 0) -> Term:
        """Apply the operators that end with `operand`."""
        while self._stack and self._stack[-1].binding > tighter_than:
            operand = self._apply(self._stack.pop(), operand)
        return operand

    def _apply(self, waiting: _Waiting, right: Term) -> Term:
        op, left = waiting.token.text, waiting.left
        with _pointing_at(waiting.token, self._tokens):
            if left is None:
                form = Form.SINGLE if op != "not" and right.form is Form.SINGLE else Form.OTHER
                return Term(self._steps.prefix(op, right.position), kind_of(op, [right]), form)
            if op == "xs" or not isinstance(left, Term):
                return self._layer(limit=left, attachment=right)
            if waiting.binding == _SUM and waiting.neighbour is not None:
                _refuse_number_beside_layer(waiting.neighbour, right)
            result = Term(self._steps.binary(op, left.position, right.position), kind_of(op, [left, right]))
            if waiting.earlier is None:
                return result
            both = self._steps.emit("*", waiting.earlier.position, result.position)
            return Term(both, kind_of("<", [waiting.earlier, result]))

    def _layer(self, limit: Term | float, attachment: Term) -> Term:
        """2 * 150 xs 50 may be twice a layer or a layer twice as wide, so each side must be a single term."""
        if any(isinstance(side, Term) and side.form is not Form.SINGLE for side in (limit, attachment)):
            raise Refusal(_UNCLEAR_LAYER, _BRACKET_THE_LAYER)
        layer = construct(self._steps, "layer", [("attachment", attachment), ("limit", limit)])
        return layer._replace(form=Form.LAYER)


def _refuse_number_beside_layer(a: Term, b: Term) -> None:
    """In 150 xs 50 + 10, the 10 may be added to the attachment or to the payment."""
    if Form.LAYER in (a.form, b.form) and Kind.CONSTANT in (a.kind, b.kind):
        raise Refusal(_UNCLEAR_LAYER, _BRACKET_THE_LAYER)


def _refuse_unclear_numbers(tokens: Tokens) -> None:
    """Refuse a % or a suffix that can be read in two ways."""
    # Files of version 1 read 5% - x as a remainder. It stays one, with a warning, in any formula that they can hold.
    remainder = doubtful_remainder(tokens)
    if remainder is not None and any(map(_is_newer_than_version_1, tokens.all)):
        tokens.fail(remainder, "A % may be a percentage or a remainder", PERCENT_ADVICE)
    for before, token, after in tokens.triples():
        if not (before.is_number and after.is_number):
            continue
        if token.text == "/" and after.text.endswith("%") and not before.text.endswith("%"):
            advice = "Write 0.5% for half of one percent, or 1/(2%) to divide by a percentage."
            tokens.fail(after, "A % may apply to the whole fraction or to its divisor", advice)
        if token.text == "xs" and (_may_borrow_suffix(before, after) or _may_borrow_suffix(after, before)):
            advice = "Give both a suffix, as in 5m xs 10m or 0.5k xs 1k, or neither."
            tokens.fail(token, "One suffix may be meant for both sides of xs", advice)


def _is_newer_than_version_1(token: Token) -> bool:
    return token.has_suffix or token.text in (*WRAPPERS, *CONSTRUCTORS, "xs")


def _may_borrow_suffix(number: Token, other: Token) -> bool:
    """Whether `number` is like the 5 of 5 xs 10m: bare, and below the smallest suffix, which is k."""
    return other.has_suffix and not number.has_suffix and 0 < float(number.text) < 1000
