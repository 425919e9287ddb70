"""Names that stand for numbers in a formula, as k does in max(x - k, 0).

They are written into its text. So a label or a certificate states the whole payoff, with no names left over.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from lpbound.base.checks import shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number, written
from lpbound.core.payoffs.syntax import check_text, is_reserved
from lpbound.core.payoffs.tokens import Token, Tokens

# Beside these signs, a number that has no brackets is still read as that number alone.
_PLAIN_NEIGHBOURS = {"", *"()[],+-*/^<>|", "<=", ">=", "==", "!=", "and", "or"}


def with_numbers(text: str, values: Mapping[str, Rational]) -> str:
    """The formula with each name replaced by its number, exactly."""
    check_text(text)
    numbers = {_checked_name(name): written(exact_number(value, name)) for name, value in values.items()}
    characters = list(text)
    for before, token, after in _uses(text):
        if token.text in numbers:
            number = numbers[token.text]
            is_plain = re.fullmatch("[0-9.]+", number) and {before.text, after.text} <= _PLAIN_NEIGHBOURS
            word = number if is_plain else f"({number})"
            characters[token.start : token.end] = [word] + [""] * (token.end - token.start - 1)
        elif token.text == "," and token.end == after.start and {before.text, after.text} & set(numbers):
            characters[token.start] = ", "  # between two digits it would look like part of a number
    return "".join(characters)


def names_in(text: str) -> set[str]:
    """The words of a formula that mean nothing until they are given a number."""
    check_text(text)
    words = {token.text for _, token, _ in _uses(text) if token.text.isidentifier()}
    return {word for word in words if not is_reserved(word)}


def _uses(text: str) -> list[tuple[Token, Token, Token]]:
    """Each token between its neighbours, unless it is a keyword, as limit is in layer(5, limit=2)."""
    tokens = Tokens(text).all
    padded = [Token("", 0, 0), *tokens, Token("", len(text), len(text))]
    return [triple for triple in zip(padded, tokens, padded[2:], strict=False) if triple[2].text != "="]


def _checked_name(name: object) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z_]\w*", name)):
        raise InputError(f"A name in a formula is a word that starts with a letter, not {shown(name)}.")
    if is_reserved(name):
        raise InputError(f"The name {shown(name)} already means something in a formula. Choose another.")
    return name
