"""The operators of the formula language: how tightly each binds, and those that wait for an operand."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from lpbound.core.payoffs.builder import Builder
from lpbound.core.payoffs.constructors import construct
from lpbound.core.payoffs.terms import COMPARISONS, Form, Kind, Refusal, Term, kind_of
from lpbound.core.payoffs.tokens import Token, Tokens

_OR, _AND, _NOT, _COMPARISON, _SUM, _LAYER, _PRODUCT, _SIGN, _POWER = range(1, 10)
PREFIX = {"not": _NOT, "+": _SIGN, "-": _SIGN}
INFIX = {
    **{"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "xs": _LAYER, "^": _POWER},
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    **dict.fromkeys(("*", "/", "%"), _PRODUCT),
}
_UNCLEAR_LAYER = "It is not clear what belongs to xs"
_BRACKET_THE_LAYER = (
    "Put brackets around the layer, as in 2 * (150 xs 50), or around its limit or attachment."
)


@contextmanager
def pointing_at(token: Token, tokens: Tokens) -> Iterator[None]:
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
    #: None for a prefix. The limit of a layer may be infinite.
    left: Term | float | None = None
    #: In a chain such as a < b < c, the comparisons before this one.
    earlier: Term | None = None
    #: In a sum, the summand just before this operator.
    neighbour: Term | None = None


class Operators:
    """The waiting operators inside one pair of brackets. They are a stack, so only brackets cost recursion."""

    def __init__(self, tokens: Tokens, steps: Builder) -> None:
        self._tokens, self._steps = tokens, steps
        self._stack: list[_Waiting] = []

    def add_prefix(self, token: Token) -> None:
        self._stack.append(_Waiting(token=token, binding=PREFIX[token.text]))

    def add_unlimited_layer(self, token: Token) -> None:
        """The xs of `unlimited xs 50`."""
        if self._stack and self._stack[-1].binding >= _LAYER:
            self._tokens.fail(token, _UNCLEAR_LAYER, _BRACKET_THE_LAYER)
        self._stack.append(_Waiting(token=token, binding=_LAYER, left=float("inf")))

    def add_infix(self, operand: Term, token: Token) -> None:
        """The operator `token`, which comes after `operand`."""
        binding = INFIX[token.text]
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
        with pointing_at(waiting.token, self._tokens):
            if left is None:
                form = Form.SINGLE if op != "not" and right.form is Form.SINGLE else Form.OTHER
                return Term(self._steps.prefix(op, right.position), kind_of(op, [right]), form)
            if op == "xs" or not isinstance(left, Term):
                return self._layer(limit=left, attachment=right)
            if waiting.binding == _SUM and waiting.neighbour is not None:
                _refuse_number_beside_layer(waiting.neighbour, right)
            result = self._binary(op, left, right)
            if waiting.earlier is None:
                return result
            both = self._steps.emit("*", waiting.earlier.position, result.position)
            return Term(both, kind_of("<", [waiting.earlier, result]))

    def _binary(self, op: str, left: Term, right: Term) -> Term:
        return Term(self._steps.binary(op, left.position, right.position), kind_of(op, [left, right]))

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
