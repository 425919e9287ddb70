"""What kind of thing each part of a formula is, and which kinds may be combined.

P(...) and E[...] add no step: every bound is on the expectation of its formula. So they may stand only
where taking the expectation last changes nothing, which is in sums of multiples of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LOGIC = ("and", "or", "not")


class Kind(Enum):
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
    #: Of the step that holds its value.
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
    if op in COMPARISONS or (op in _LOGIC and set(kinds) == {Kind.CONDITION}):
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
    if op in COMPARISONS:
        raise Refusal(
            "P(...) or E[...] is compared with something",
            "A formula names one quantity. To limit that quantity, state it as a moment.",
        )
    if Kind.FUNCTION in kinds or Kind.CONDITION in kinds:
        raise Refusal("P(...) or E[...] is combined with an x outside it", "Put all of it inside one E[...].")
    raise Refusal(
        f"{op!r} is applied to P(...) or E[...]",
        "A bound is on one expectation, so these can only be added, subtracted, and multiplied or divided "
        "by a number. Bound each of them separately.",
    )


def expectation_of(wrapper: str, inner: Term) -> Term:
    """P(inner) or E[inner]."""
    if wrapper == "P" and inner.kind is not Kind.CONDITION:
        raise Refusal("P needs a condition on X", "Write one such as P(X > 100), or E[...] for an average.")
    return Term(position=inner.position, kind=Kind.EXPECTATION)
