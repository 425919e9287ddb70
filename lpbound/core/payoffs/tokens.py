"""The words, numbers and signs of a formula, and errors that point at one of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn

from lpbound.base.checks import shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import DECIMAL, MAGNITUDE

#: The names in P(...) and E[...], which wrap a function of x and leave it unchanged.
WRAPPERS = ("P", "E")
# Other ways to write a token, and the usual one.
_SPELLINGS = {
    **{"**": "^", "−": "-", "×": "*", "≤": "<=", "≥": ">=", "X": "x", "Pr": "P", "XS": "xs", "Xs": "xs"},
    **dict.fromkeys(("∞", "Inf", "unlimited", "Unlimited", "UNLIMITED"), "inf"),
    **{"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "minimum": "min", "maximum": "max"},
}
# A % after a number is a percentage only where it cannot be a remainder, because no operand follows.
_PERCENT = r"\s*+%(?=\s*+(?:$|[)\],;|*×/^<>=!≤≥]|(?:and|or|xs|XS|Xs)\b))"
_TOKEN = re.compile(rf"{DECIMAL}(?:{MAGNITUDE}|{_PERCENT})?|[A-Za-z_]\w*|\*\*|[<>=!]=|\S")
_NUMBER = re.compile(r"\.?[0-9]")
# An error quotes a formula whole if it is no longer than this.
_QUOTED_LENGTH = 80


class Token(NamedTuple):
    #: In its usual spelling. It is empty at the end of the formula.
    text: str
    start: int
    end: int

    @property
    def is_number(self) -> bool:
        return bool(_NUMBER.match(self.text))

    @property
    def has_suffix(self) -> bool:
        return self.is_number and self.text[-1] not in "0123456789."


class Tokens:
    """A formula, read from left to right."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.all = [Token(_SPELLINGS.get(m[0], m[0]), m.start(), m.end()) for m in _TOKEN.finditer(text)]
        self._position = 0

    def peek(self, ahead: int = 0) -> Token:
        position = self._position + ahead
        return self.all[position] if position < len(self.all) else Token("", len(self.text), len(self.text))

    def take(self) -> Token:
        token = self.peek()
        self._position += 1
        return token

    def accept(self, text: str) -> bool:
        """Take the next token if it is this one."""
        found = self.peek().text == text
        if found:
            self.take()
        return found

    def triples(self) -> Iterator[tuple[Token, Token, Token]]:
        """Each token but the first and the last, between its neighbours."""
        return zip(self.all, self.all[1:], self.all[2:], strict=False)

    def fail(self, token: Token, problem: str, advice: str = "") -> NoReturn:
        quoted = repr(self.text) if len(self.text) <= _QUOTED_LENGTH else shown(self.text)
        sentence = f"{problem} at character {token.start + 1} of the formula {quoted}."
        raise InputError(f"{sentence} {advice.strip()}".strip()) from None


def with_numbers_replaced(text: str, replacement: Callable[[str], str]) -> str:
    """The formula with each of its numbers rewritten, suffix included, and all else as it was."""
    return _TOKEN.sub(lambda token: replacement(token[0]) if _NUMBER.match(token[0]) else token[0], text)


def without_wrappers(text: str) -> str:
    """The function of x that a formula averages: P(...) and E[...] become plain brackets."""
    tokens = Tokens(text).all
    characters = list(text)
    closers: list[str] = []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.text in ("(", "["):
            if before is not None and before.text in WRAPPERS:
                characters[before.start : before.end] = [""] * (before.end - before.start)
                characters[token.start] = "("
            closers.append(")" if characters[token.start] == "(" else "]")
        elif token.text in (")", "]") and closers:
            characters[token.start] = closers.pop()
    return "".join(characters)


def doubtful_remainder(tokens: Tokens) -> Token | None:
    """The first % that takes a remainder but is written like a percentage, as in 5% - x and unlike 7%3."""
    for before, token, after in tokens.triples():
        ends_a_number = token.text == "%" and before.is_number and before.end == token.start
        if ends_a_number and not (after.is_number and after.start == token.end):
            return token
    return None
