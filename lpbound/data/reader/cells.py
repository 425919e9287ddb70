"""One cell of a table: a number as people write it, a missing value or a user's code for one, or text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats, shown
from lpbound.base.errors import InputError
from lpbound.data.codes import FILL_SIZE, equal_to_code

# A workbook's numbers arrive as floats, so no decimal mark applies to them.
CellValue: TypeAlias = str | float
# The numbers of lines in a file, from 1.
Lines: TypeAlias = NDArray[np.int64]

# The usual spellings of a missing value, in small letters.
_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "missing", "\\n", "?"}
    | {".", "..", "...", "-", "--", "---", "–", "—"}
)
_MISSING_AT_BUOYS = "MM"  # in capitals only, since "mm" is a unit
_LONGEST_NUMBER = 100  # characters; it keeps the patterns below fast on any text
_SHOWN_CHARACTERS = 60  # of a cell, in a message
_LINES_SHOWN = 5  # a message lists so many line numbers
_CACHED_CELLS = 1 << 14  # each stage looks at the cells of the first rows again
# The sign or the code of a currency.
_CURRENCY = (
    r"(?:US|R|A|C|NZ|HK)?[$¢£¤¥\u20a0-\u20c0]|kr\.?|zł|Kč|Fr\."
    r"|USD|EUR|GBP|CHF|JPY|CNY|DKK|SEK|NOK|PLN|CZK|CAD|AUD|NZD|INR|BRL|ZAR"
)
# A number in its parts: sign, currency, sign, digits, exponent, trailing minus, and currency or per cent.
_DRESSED = re.compile(
    rf"([-+]?) *({_CURRENCY})? *([-+]?)([0-9.,](?:[0-9.,' ]*[0-9.,])?)([eE][-+]?[0-9]+)?(-?) *({_CURRENCY}|%)?"
)
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}) *[-—]+|[-—]+ *({_CURRENCY})")  # as in "$ -"
_PLAIN = re.compile(r"[-+]?[0-9]*\.[0-9]{4,}|[-+]?[0-9]+\.[0-9]{1,2}")  # its point groups no thousands
# Turns wide digits, true minus signs and thin spaces into ASCII.
_TYPOGRAPHY = str.maketrans("０１２３４５６７８９．，－−–’\u00a0\u202f\u2009", "0123456789.,---'   ")
# These leave digits as `float` reads them, under a decimal point and under a decimal comma.
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ",' "), str.maketrans(",", ".", ".' ")

Missing: TypeAlias = str | float | Iterable[str | float] | None

_FILL_DIGITS = 1e-5  # a fill value is printed with six digits or more: 9.96921e36, 9.969209968386869e36


def _digits(mark: str, group: str) -> re.Pattern[str]:
    """Unsigned digits: ungrouped, grouped in threes, or grouped the Indian way (12,34,567)."""
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}([{group}' ])(?:[0-9]{{3}}\1)*[0-9]{{3}}|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    if group != ",":
        whole = whole.rpartition("|")[0]
    return re.compile(rf"(?=.*[0-9])(?:{whole})(?:[{mark}][0-9]*)?")


_POINT, _COMMA = _digits(".", ","), _digits(",", ".")  # the digits under each decimal mark


class FileRow(NamedTuple):
    """The cells of a row that is not empty, with its line number from 1 and, in a text file, that line."""

    line: int
    cells: list[CellValue]
    text: str = ""

    def at(self, index: int) -> CellValue:
        return self.cells[index] if index < len(self.cells) else ""


class Number(NamedTuple):
    """A cell's value under each decimal mark (NaN where that mark cannot be meant), and its unit."""

    point: float
    comma: float
    unit: str = ""

    def under(self, mark: str | None) -> float:
        return self.comma if mark == "," else self.point

    @property
    def mark(self) -> str | None:
        """The decimal mark that the cell needs, if only one fits."""
        if math.isnan(self.comma):
            return "."
        return "," if math.isnan(self.point) else None


class Formula(str):
    """The text of a workbook's formula that has no saved result."""


def parse_number(cell: CellValue) -> Number | None:
    """Both readings of `cell`, or None if it has neither."""
    if isinstance(cell, float):
        return Number(cell, cell)
    if len(cell) > _LONGEST_NUMBER:
        return None
    if _PLAIN.fullmatch(cell):
        return Number(float(cell), math.nan)
    text = cell.translate(_TYPOGRAPHY).removeprefix("'")
    if zero := _ACCOUNTING_ZERO.fullmatch(text):
        return Number(0.0, 0.0, zero[1] or zero[2])
    if bracketed := re.fullmatch(r"([^(0-9]*)\(([^)]*)\)([^0-9]*)", text):
        text = "-" + "".join(bracketed.groups()).strip()
    match = _DRESSED.fullmatch(text)
    if match is None:
        return None
    outer, prefix, inner, digits, exponent, trailing, suffix = match.groups("")
    sign = outer + inner + trailing
    if len(sign) > 1 or (prefix and suffix):
        return None
    if suffix == "%":
        exponent = f"e{int(exponent[1:] or 0) - 2}"
    point, comma = (
        float(sign + digits.translate(table) + exponent) if pattern.fullmatch(digits) else math.nan
        for pattern, table in ((_POINT, _FROM_POINT), (_COMMA, _FROM_COMMA))
    )
    return None if math.isnan(point) and math.isnan(comma) else Number(point, comma, prefix or suffix)


@lru_cache(maxsize=_CACHED_CELLS)
def is_number(cell: CellValue) -> bool:
    return parse_number(cell) is not None


def is_missing(cell: CellValue) -> bool:
    return isinstance(cell, str) and (cell.lower() in _MISSING or cell == _MISSING_AT_BUOYS)


def is_text(cell: CellValue) -> bool:
    return not is_missing(cell) and not is_number(cell)


def has_number(row: FileRow) -> bool:
    return any(map(is_number, row.cells))


def starts_with_digit(cell: CellValue) -> bool:
    """Whether a cell is like a date, a time or a row number, as opposed to a name."""
    return isinstance(cell, float) or cell[:1].isdigit()


def quoted(cell: CellValue) -> str:
    """A cell as a message shows it."""
    return repr(label(cell)[:_SHOWN_CHARACTERS])


def listed_lines(lines: Sequence[int] | Lines) -> str:
    more = ", ..." if len(lines) > _LINES_SHOWN else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_LINES_SHOWN]))}{more}"


def label(cell: CellValue) -> str:
    """A cell as a column's name."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def folded(cell: CellValue) -> str:
    """A name without its letter case, its spacing and its Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", label(cell)).casefold().replace("_", " ").split())


@dataclass(frozen=True)
class MissingCodes:
    """Texts match in any letter case, and numbers by their value."""

    texts: frozenset[str]
    numbers: frozenset[float]

    def has_text(self, cell: CellValue) -> bool:
        return isinstance(cell, str) and cell.casefold() in self.texts

    def has_number(self, number: Number) -> bool:
        """Whether a cell is a code under every decimal mark that fits it."""
        if number.mark is not None:
            return number.under(number.mark) in self.numbers
        return number.point in self.numbers and number.comma in self.numbers

    def among(self, values: Floats) -> NDArray[np.bool_]:
        """Which of the values are codes."""
        found = np.zeros(len(values), dtype=bool)
        for code in self.numbers:
            if abs(code) >= FILL_SIZE:
                found |= np.abs(values / code - 1) <= _FILL_DIGITS
            else:
                found |= equal_to_code(values, code)
        return found


def missing_codes(missing: Missing) -> MissingCodes:
    """The argument `missing` of `read_sample`, checked."""
    if missing is None:
        missing = []
    is_list = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    codes: list[object] = list(missing) if is_list else [missing]  # type: ignore[arg-type]
    texts, numbers = set(), set()
    for code in codes:
        if isinstance(code, bool) or not isinstance(code, str | Real | Decimal):
            raise InputError(
                f"missing (--missing) must be a text, a number or a list of them, not {shown(code)}."
            )
        text = str(code).strip()
        number = parse_number(text)
        value = math.nan if number is None else number.under(number.mark)
        listed = [parse_number(part) for part in re.split(r"[,; ]+", text)]
        if math.isfinite(value):
            numbers.add(value)
        elif all(listed):  # "-9999,-999" is no number, but two
            numbers.update(part.point for part in listed if part)
        else:
            texts.add(text.casefold())
    return MissingCodes(texts=frozenset(texts), numbers=frozenset(numbers))
