"""Numbers with a suffix that the grammar reads in one way, and a person may well mean in another."""

from __future__ import annotations

from collections.abc import Iterator

from lpbound.core.payoffs.constructors import CONSTRUCTORS
from lpbound.core.payoffs.tokens import WRAPPERS, Token, Tokens

PERCENT_ADVICE = "Write a percentage in brackets, as in (5%) - x, and a remainder with spaces, as in 5 % x."

# A bare number below the smallest suffix, k, may be meant in the units of the number next to it.
_SMALL = 1000


def refuse_unclear_numbers(tokens: Tokens) -> None:
    # 5% - x is a remainder in version 1. So it stays one, with a warning, in a formula that version 1 reads.
    remainder = doubtful_remainder(tokens)
    if remainder is not None and any(map(_is_newer_than_version_1, tokens.all)):
        tokens.fail(remainder, "A % may be a percentage or a remainder", PERCENT_ADVICE)
    for before, token, after in _triples(tokens):
        if not (before.is_number and after.is_number):
            continue
        if token.text == "/" and after.text.endswith("%") and not before.text.endswith("%"):
            advice = "Write 0.5% for half of one percent, or 1/(2%) to divide by a percentage."
            tokens.fail(after, "A % may apply to the whole fraction or to its divisor", advice)
        if token.text == "xs" and (_may_borrow_suffix(before, after) or _may_borrow_suffix(after, before)):
            advice = "Give both a suffix, as in 5m xs 10m or 0.5k xs 1k, or neither."
            tokens.fail(token, "One suffix may be meant for both sides of xs", advice)


def doubtful_remainder(tokens: Tokens) -> Token | None:
    """The first % that takes a remainder but is written like a percentage, as in 5% - x and unlike 7%3."""
    for before, token, after in _triples(tokens):
        ends_a_number = token.text == "%" and before.is_number and before.end == token.start
        if ends_a_number and not (after.is_number and after.start == token.end):
            return token
    return None


def _triples(tokens: Tokens) -> Iterator[tuple[Token, Token, Token]]:
    return zip(tokens.all, tokens.all[1:], tokens.all[2:], strict=False)


def _is_newer_than_version_1(token: Token) -> bool:
    return token.has_suffix or token.text in (*WRAPPERS, *CONSTRUCTORS, "xs")


def _may_borrow_suffix(number: Token, other: Token) -> bool:
    """Whether `number` is like the 5 of 5 xs 10m."""
    return other.has_suffix and not number.has_suffix and 0 < float(number.text) < _SMALL
